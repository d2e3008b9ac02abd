"""What the radial and the unbounded grid are timed against.

The first is Petviashvili's iteration in NumPy, on the same axes. Each has points `x`, quadrature
weights, wavenumbers `k` and an orthogonal matrix that takes ``sqrt(weights) * u`` to the modes.
The second is SciPy's solver of boundary value problems.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import gamma, jv


@dataclass(frozen=True)
class Axis:
    x: np.ndarray
    weights: np.ndarray
    k: np.ndarray
    transform: np.ndarray
    modes_at_origin: np.ndarray  # u(0) is their dot product with u's modes

    def forward(self, u, axis=0):
        return _along(self.transform, u * self._root_weights(u, axis), axis)

    def backward(self, modes, axis=0):
        return _along(self.transform.T, modes, axis) / self._root_weights(modes, axis)

    def _root_weights(self, array, axis):
        return np.sqrt(self.weights).reshape(-1, *[1] * (array.ndim - 1 - axis))


def _along(matrix, array, axis):
    return matrix @ array if axis == 0 else array @ matrix.T


def bessel_zeros(order, count):
    """McMahon's estimate, then Newton's method. Checked for orders up to 5."""
    zeros = (np.arange(1, count + 1) + order / 2 - 0.25) * np.pi
    zeros -= (4 * order**2 - 1) / (8 * zeros)
    for _ in range(10):
        zeros -= jv(order, zeros) / (jv(order - 1, zeros) - order / zeros * jv(order, zeros))
    return zeros


def radial_axis(points, radius, ndim, charge=0):
    """The Fourier-Bessel series of a radial field that is zero at `radius`."""
    order = ndim / 2 - 1 + abs(charge)
    *zeros, last = bessel_zeros(order, points + 1)
    zeros = np.array(zeros)
    norms = abs(jv(order + 1, zeros))
    transform = 2 * jv(order, np.outer(zeros, zeros) / last) / (last * np.outer(norms, norms))
    # That is nearly orthogonal. One Newton-Schulz step makes it so to rounding.
    transform = 1.5 * transform - 0.5 * transform @ transform @ transform
    r, k = zeros * radius / last, zeros / radius
    sphere = 2 * np.pi ** (ndim / 2) / gamma(ndim / 2)
    weights = 2 * sphere * (radius / (last * norms)) ** 2 * r ** (ndim - 2)
    at_origin = np.sqrt(2 / sphere) / (radius * norms) * (k / 2) ** order / gamma(order + 1)
    return Axis(r, weights, k, transform, at_origin * (charge == 0))


def unbounded_axis(points, scale):
    """Even fields on the whole line, by Malmquist and Takenaka's rational functions.

    At ``x = scale * tan(angle / 2)`` their coefficients are a cosine transform. Their Fourier
    transforms are Laguerre functions, on which |k| is tridiagonal; its eigenvectors are the modes.
    Odd fields take the sine transform, with the same k.
    """
    n = np.arange(points)
    angle = (n + 0.5) * np.pi / points
    cosines = np.sqrt(2 / points) * np.cos(np.outer(n + 0.5, angle))
    k, vectors = eigh_tridiagonal(n + 0.5, n[1:] / 2)
    weights = scale * np.pi / points / np.cos(angle / 2) ** 2
    at_origin = vectors.sum(axis=0) * np.sqrt(2 / (np.pi * scale))
    return Axis(scale * np.tan(angle / 2), weights, k / scale, vectors.T @ cosines, at_origin)


def petviashvili(axes, symbol, p, start, tol=1e-12, maxiter=5000):
    """Solve ``symbol(D) u = u**p`` on one or two axes. Return u(0) and the integral of u**2."""

    def each(method, array):
        for i, axis in enumerate(axes):
            array = method(axis, array, i)
        return array

    L = symbol(*np.ix_(*[axis.k for axis in axes]))
    modes = each(Axis.forward, start(*np.ix_(*[axis.x for axis in axes])))
    for _ in range(maxiter):
        image = each(Axis.forward, each(Axis.backward, modes) ** p)
        if np.linalg.norm(L * modes - image) <= tol * np.linalg.norm(image):
            centre = modes
            for axis in axes:
                centre = axis.modes_at_origin @ centre
            return centre, np.vdot(modes, modes)
        modes = (np.vdot(L * modes, modes) / np.vdot(image, modes)) ** (p / (p - 1)) * image / L
    raise RuntimeError("no convergence")


def ground_state_by_collocation(tol):
    """``u'' + 2 u'/r - u + u**3 = 0`` as a function of r, with exact Jacobians and a fair start."""
    from scipy.integrate import solve_bvp  # which would add to the memory of the other benchmarks

    radius = 14.0  # beyond which the cubic term is below 1e-18, and the tail is exp(-r)/r

    def slopes(r, y):
        return np.array([y[1], y[0] - y[0] ** 3])

    def jacobian(r, y):
        return np.array([[0 * r, 1 + 0 * r], [1 - 3 * y[0] ** 2, 0 * r]])

    def ends(inner, outer):
        return np.array([inner[1], outer[1] + (1 + 1 / radius) * outer[0]])

    r = np.linspace(0, radius, 100)
    start = 4 / np.cosh(2 * r)
    guess, singular = np.array([start, np.gradient(start, r)]), np.diag([0.0, -2.0])
    found = solve_bvp(
        slopes, ends, r, guess, S=singular, fun_jac=jacobian, tol=tol, max_nodes=100_000
    )
    return lambda r: found.sol(r)[0]
