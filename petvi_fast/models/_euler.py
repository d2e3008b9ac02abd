"""Steady gravity waves of the full Euler equations, in Babenko's conformal form (g = 1).

The unknown is the height y of the surface against the conformal coordinate, with
``C = k coth(k D)`` for the conformal depth D. The physical abscissa has the slope 1 + C y.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._expression import Cosines
from .._support.arrays import Array
from ..grid import Grid, basis_of, on_this_grid
from ..nonlinearities import Nonlinearity
from ..problem import Problem
from ._catalogue import Range, entry
from ._profiles import sech

#: The steps of Newton's method for the conformal depth. A traced function cannot test for
#: convergence, so the number is fixed. The start is within a tenth of the depth, and five steps
#: that each square the error reach rounding.
_DEPTH_STEPS = 5


@entry(
    "F^2*op(k*coth(k), u) - u = op(k*coth(k), u^2)/2 + u*op(k*coth(k), u)",
    Grid(2048, 80.0),
    F=Range(1, 1.2943),
)
def euler_solitary(grid: Grid, F: float = 1.1) -> None:
    """Solitary wave of the Euler equations at the Froude number F (Babenko's equation)."""


class _PeriodicBabenko:
    """Babenko's equation for a periodic wave of given height, on its cosine coefficients.

    On the non-zero modes it reads ``(b C - 1) u = C(u^2) / 2 + u C u``, where u is measured
    from the trough. The number b and the depth D are functions of u.

    The crest is at the centre of the grid, and the trough at its first point. A trace cannot index
    u, so a value there is taken as the sum of u times `at_crest` or `at_trough`.
    """

    def __init__(self, grid: Grid, kd: float, steepness: float) -> None:
        if basis_of(grid).is_dense:
            raise ValueError(f"a periodic wave needs a periodic Grid, not {grid!r}")
        (self.size,) = grid.shape
        if self.size % 2 or self.size < 4:
            raise ValueError("euler_periodic needs an even number of points, 4 at least")
        self.wavenumber = 2 * math.pi / grid.length[0]
        self.depth = kd / self.wavenumber
        self.height = 2 * steepness / self.wavenumber
        self.cosines = Cosines(basis_of(grid))
        self.at_crest = np.eye(1, self.size, self.size // 2)[0]
        self.at_trough = np.eye(1, self.size)[0]

    def conformal_symbol(self, k: Array, modes: Array) -> tuple[Array, Array]:
        """Return C, and the mean of the height y over the conformal coordinate.

        That mean is D less the depth. The mean of y over x is zero, so it equals -<y C y>.
        """
        mean_product = self.cosines.mean_product
        if self.depth == math.inf:
            return k, -mean_product(modes, k * modes)
        # Solve mean + <y C y> = 0 by Newton's method, with dC/dD = k^2 - C^2.
        mean = np.zeros(())
        for _ in range(_DEPTH_STEPS):
            # The maximum only avoids 0/0 at k = 0.
            C = k / np.tanh(np.maximum(k, self.wavenumber) * (self.depth + mean))
            slope = 1 - mean_product(modes, (C * C - k * k) * modes)
            mean = mean - (mean + mean_product(modes, C * modes)) / slope
        return C, mean

    def terms(self, u: Array) -> tuple[Array, Array, Array, Array]:
        """Return C, the coefficients of the right-hand side, b, and the conformal mean.

        b is the number with which the equation holds in its inner product with u.
        """
        cosines = self.cosines
        k = cosines.wavenumbers(u)
        modes = cosines.coefficients(u) * (k > 0)
        C, mean = self.conformal_symbol(k, modes)
        right = C * cosines.coefficients(u * u) / 2
        right = right + cosines.coefficients(u * cosines.values(C * modes))
        b = cosines.mean_product(modes, modes + right) / cosines.mean_product(modes, C * modes)
        return C, right, b, mean

    def __call__(self, u: Array) -> Array:
        """Return N(u) for the equation u = N(u): one fixed-point step at the given height.

        The result is scaled by the square of u's own height over the given one. N then has the
        degree 2, and a fixed point has the right height.
        """
        u = u.real - np.sum(u.real * self.at_trough)
        scale = np.sum(u * self.at_crest) / self.height
        C, right, b, _ = self.terms(u / scale)
        image = self.cosines.values(right / (b * C - 1))
        image = image - np.sum(image * self.at_trough)
        scaled: Array = image * (scale**2 * self.height / np.sum(image * self.at_crest))
        return scaled

    def guess(self, x: Array) -> Array:
        """Return a cosine, which in finite depth is narrowed by a solitary wave of that height."""
        offset = x - x[self.size // 2]
        bump = (1 + np.cos(self.wavenumber * offset)) / 2
        if self.depth < math.inf:
            decay = (0.75 * self.height / (self.depth + self.height)) ** 0.5 / self.depth
            bump *= sech(decay * offset) ** 2
        return np.asarray(self.height * bump)


@entry(
    "(b C - 1) u = C(u^2) / 2 + u C u,  C = k coth(k D);  b and D follow from the height",
    Grid(512, 2 * math.pi),
    kd=Range(0, math.inf, "high"),
    steepness=Range(0, 0.4432),
)
def euler_periodic(grid: Grid, kd: float = math.inf, steepness: float = 0.3) -> Problem:
    """Periodic Euler wave, one period long: kd is wavenumber times depth, steepness is kH/2."""
    step = _PeriodicBabenko(grid, kd, steepness)
    return Problem(grid, lambda k: 1.0, Nonlinearity(step, 2), guess=step.guess, periodic=True)


@dataclass(eq=False)
class PeriodicWave:
    """A periodic Euler wave in physical terms, with g = 1 and unit density.

    Attributes
    ----------
    zs, ws : array
        The surface x + iy over one period from the crest, and the complex velocity on it in
        the frame of the wave. The mean level is y = 0.
    ce, cs : float
        Stokes's first celerity (no mean current) and his second (no mean flux).
    """

    zs: Array
    ws: Array
    depth: float
    wavenumber: float
    wave_height: float
    ce: float
    cs: float
    bernoulli: float
    crest_height: float
    trough_height: float
    impulse: float
    potential_energy: float
    kinetic_energy: float
    radiation_stress: float
    momentum_flux: float
    energy_flux: float
    group_velocity: float


def periodic_wave(grid: Grid, u: Array, kd: float) -> PeriodicWave:
    """Return the surface, speeds and integral quantities of a wave u of `euler_periodic`.

    The quantities are defined as in Clamond and Dutykh (2018), J. Fluid Mech. 844.
    """
    equation = _PeriodicBabenko(grid, kd, 0.0)
    cosines, d = equation.cosines, equation.depth
    u = np.roll(on_this_grid(grid, u, "u") - u[0], equation.size // 2)  # the crest comes first
    C, _, *numbers = equation.terms(u)
    b, mean = map(float, numbers)
    k, modes = cosines.wavenumbers(u), cosines.coefficients(u)
    trough = mean - modes[0]
    y = u + trough
    bernoulli = b + 2 * trough
    if not bernoulli > 2 * y[0]:
        raise ValueError("this is no steady wave: its crest is above the stagnation level")

    # The surface z = x + iy has the tangent 1 + C y + i y' in the conformal coordinate, and x is
    # the integral of its real part.
    tangent = 1 + cosines.values(C * modes) + 1j * cosines.values(1j * k * modes)
    displacement = cosines.values(-1j * C / np.maximum(k, k[1]) * modes)
    x = np.arange(equation.size) * grid.spacing[0] + displacement
    ce = math.sqrt(bernoulli / (1 / tangent).real.mean())
    impulse = -ce * mean
    kinetic = ce * impulse / 2
    potential = float((y**2 * tangent.real).mean()) / 2
    excess = (bernoulli - ce**2) * d if d < math.inf else 0.0  # from the flow along the bottom
    stress = 2 * (ce * impulse - potential) + excess
    flux = ce * (excess / 2 + kinetic - 2 * potential) + impulse * (bernoulli + ce**2) / 2
    return PeriodicWave(
        zs=x + 1j * y,
        ws=-ce / tangent,
        depth=d,
        wavenumber=float(k[1]),
        wave_height=float(u[0]),
        ce=ce,
        cs=ce * (1 + mean / d),
        bernoulli=bernoulli,
        crest_height=float(y[0]),
        trough_height=-float(trough),
        impulse=impulse,
        potential_energy=potential,
        kinetic_energy=kinetic,
        radiation_stress=stress,
        momentum_flux=stress - potential + d**2 / 2,
        energy_flux=flux,
        group_velocity=flux / (kinetic + potential),
    )
