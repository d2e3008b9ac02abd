"""Shift a field, and find the shifts at which two fields overlap most.

The overlap of u with ``v(x + s)`` is the Fourier series ``C(s) = Σ û conj(v̂) exp(-i k·s)``. One
transform gives it at every shift by whole cells, and Newton's method then finds its peaks between.
An unbounded basis has other wavenumbers in the sum, which is then taken directly at its points.
"""

import math

import numpy as np

from .._support.arrays import Array
from .product import Basis
from .shapes import centroid

#: On the grid, a wave packet may overlap its neighbouring crest better than its own. So this many
#: of the highest peaks are refined.
_MOST_PEAKS = 4
#: A peak below this share of the highest is not worth refining. It is empirical.
_LOWEST_PEAK = 0.7
#: Peaks whose heights agree to so many decimals are equal, and are taken in the grid's order.
_DECIMALS = 12
#: Newton's method needs some five steps. This limit only ends a search on a plateau.
_MOST_STEPS = 30
#: A step of less than this share of a cell is rounding error.
_LEAST_STEP = 1e-12
#: The least relative curvature. Along an axis on which a field is constant there is none.
_LEAST_CURVATURE = 1e-11


def shifted_modes(basis: Basis, modes: Array, shift: Array) -> Array:
    """Return the modes of ``v(x + shift)``, given those of v."""
    ramps = [np.exp(1j * axis.wavenumbers * s) for axis, s in zip(basis.axes, shift, strict=True)]
    return np.asarray(modes * basis.product_of(ramps))


def settled(basis: Basis, u: Array) -> Array:
    """Return u with its centre on the nearest point, or midway between two, along each axis.

    A grid pulls a wave that it does not quite resolve towards some of these places, with the force
    of Peierls and Nabarro. At all of them that force vanishes, by symmetry.
    """
    modulus = np.linalg.norm(u.reshape(-1, *basis.shape), axis=0)
    shift = [
        math.remainder(centre - axis.points[0], axis.resolution / 2)
        for axis, centre in zip(basis.axes, centroid(modulus, basis), strict=True)
    ]
    moved = basis.backward(shifted_modes(basis, basis.forward(u), np.array(shift)))
    return moved if u.dtype.kind == "c" else moved.real.copy()


def correlation_peaks(basis: Basis, u_modes: Array, v_modes: Array) -> list[Array]:
    """Return the shifts s at which ``v(x + s)`` may best match u.

    The overlap is summed over any components, and its phase is ignored. In a periodic box each
    shift is within half its length. A radial field has only the shift 0.
    """
    if basis.ball:
        return [np.zeros(1)]
    cross = (u_modes * v_modes.conj()).reshape(-1, *basis.shape).sum(0)
    overlap, sites = _overlaps(basis, cross)
    is_peak = overlap >= _LOWEST_PEAK * overlap.max()
    for axis in range(basis.ndim):
        is_peak &= (overlap >= np.roll(overlap, 1, axis)) & (overlap >= np.roll(overlap, -1, axis))
    heights = np.round(overlap[is_peak] / (overlap.max() or 1), _DECIMALS)
    cells = np.argwhere(is_peak)[np.argsort(-heights, kind="stable")]

    starts = [np.array(list(map(np.take, sites, cell))) for cell in cells[:_MOST_PEAKS]]
    shifts = [_climb(basis, cross, start) for start in starts]
    if basis.is_unbounded:
        return shifts
    length = np.array(basis.length)
    return [(shift + length / 2) % length - length / 2 for shift in shifts]


def _overlaps(basis: Basis, cross: Array) -> tuple[Array, list[Array]]:
    """Return ``|C|``, in any units, on a grid of shifts, and those shifts along each axis."""
    if not basis.is_unbounded:
        return abs(basis.forward(cross)), [np.arange(a.size) * a.resolution for a in basis.axes]
    for axis in basis.axes:
        cross = np.tensordot(cross, np.exp(-1j * np.outer(axis.wavenumbers, axis.points)), (0, 0))
    return abs(cross), [axis.points for axis in basis.axes]


def _derivatives(basis: Basis, cross: Array, shift: Array) -> tuple[complex, Array, Array]:
    """Return C at a shift, with its gradient and its Hessian in units of a cell."""
    # table[i, j, ...] becomes the derivative of order i along axis 0, j along axis 1, and so on.
    table, orders = cross, np.array([0, 1, 2])
    for axis, s in zip(basis.axes, shift, strict=True):
        slope = -1j * axis.wavenumbers[:, None]
        factors = np.exp(slope * s) * (slope * axis.resolution) ** orders
        table = np.tensordot(table, factors, (0, 0))
    units = np.eye(basis.ndim, dtype=int)
    gradient = np.array([table[tuple(a)] for a in units])
    hessian = np.array([[table[tuple(a + b)] for b in units] for a in units])
    return table.flat[0], gradient, hessian


def _climb(basis: Basis, cross: Array, shift: Array) -> Array:
    """Return the maximum of ``|C|²/2`` that is nearest to a shift, by Newton's method."""
    for _ in range(_MOST_STEPS):
        value, first, second = _derivatives(basis, cross, shift)
        gradient = (value.conjugate() * first).real
        hessian = (value.conjugate() * second + np.outer(first.conj(), first)).real
        # Dividing by the modulus of each curvature makes every step go uphill.
        curvatures, directions = np.linalg.eigh(hessian)
        least = _LEAST_CURVATURE * abs(value) ** 2 + np.finfo(float).tiny
        step = directions @ (gradient @ directions / np.maximum(abs(curvatures), least))
        shift = shift + np.clip(step, -0.5, 0.5) * basis.resolution
        if abs(step).max() < _LEAST_STEP:
            break
    return shift
