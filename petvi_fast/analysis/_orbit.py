"""`fit_orbit`: find the shift and the phase that take one wave to another."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._basis import correlation_peaks, shifted_modes
from .._support.arrays import Array, finite_array, norm
from ..grid import Grid, basis_of, on_this_grid
from ..problem import model_of
from ..solvers import Solution

#: Fits whose distances agree to so many decimals are equally good, and the first is returned.
_DECIMALS = 12


class OrbitFit(NamedTuple):
    """``u = exp(1j * phase) * reference(x + shift)``, up to the relative error `distance`.

    `shift` has one entry for each axis, and `phase` lies in (-pi, pi].
    """

    shift: Array
    phase: float
    distance: float


def fit_orbit(grid: Grid, u: ArrayLike, reference: ArrayLike) -> OrbitFit:
    """Fit ``u = exp(1j * phase) * reference(x + shift)``, to far below a grid cell.

    The components of a system share one shift and one phase. On a `RadialGrid` the shift is 0.
    """
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a Grid, not {type(grid).__name__}")
    for wave in (u, reference):
        if isinstance(wave, Solution) and model_of(wave.problem).is_kink:
            raise ValueError(
                "a kink does not repeat with the box, so it cannot be shifted round it. Fit the "
                "slopes of the two kinks instead"
            )
    u = on_this_grid(grid, finite_array(u, "u"), "u")
    reference = finite_array(reference, "reference", u.shape)
    if not (u.any() and reference.any()):
        raise ValueError("u or the reference is zero everywhere, so it has no position")
    basis = basis_of(grid)
    peak = abs(u).max()  # dividing by it keeps the products in range
    u_modes, reference_modes = basis.forward(u / peak), basis.forward(reference / peak)

    fits = []
    for shift in correlation_peaks(basis, u_modes, reference_modes):
        # The transform is orthogonal, so angles and relative distances can be read from the modes.
        moved = shifted_modes(basis, reference_modes, shift)
        phase = float(np.angle(np.vdot(moved, u_modes)))
        if u.dtype.kind == reference.dtype.kind == "f":  # real fields can differ only in sign
            phase = np.pi if abs(phase) > np.pi / 2 else 0.0
        distance = norm(u_modes - np.exp(1j * phase) * moved) / norm(u_modes)
        fits.append(OrbitFit(shift, phase, distance))
    return min(fits, key=lambda fit: round(fit.distance, _DECIMALS))
