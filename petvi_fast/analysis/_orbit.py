"""Where on the orbit of a wave another wave lies."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, finite_array, norm
from ..grid import Grid, basis_of, on_this_grid

_CANDIDATES = 4  # a wave packet's neighbouring crests can fit better on the grid than its own


class OrbitFit(NamedTuple):
    """``u = exp(1j * phase) * reference(x + shift)``, up to the relative error `distance`.

    `shift` has one entry for each axis, and `phase` lies in (-pi, pi].
    """

    shift: Array
    phase: float
    distance: float


def _ramp(grid: Grid, shift: Array) -> Array:
    lines: list[Array] = [np.exp(1j * k * s) for k, s in zip(grid.k, shift, strict=True)]
    return reduce(np.multiply, lines)


def _climb(grid: Grid, cross: Array, shift: Array) -> Array:
    """Newton's method for the nearest maximum of |overlap(shift)|**2."""
    spacing, axes = np.array(basis_of(grid).resolution), range(grid.ndim)
    for _ in range(30):
        # moments[i, j, ...] is the derivative of order i along axis 0, j along axis 1, ...
        moments = cross
        for k, s, h in zip(grid.k, shift, spacing, strict=True):
            factors = np.exp(-1j * k.reshape(-1, 1) * s) * (
                -1j * k.reshape(-1, 1) * h
            ) ** np.arange(3)
            moments = np.tensordot(moments, factors, (0, 0))
        unit, value = np.eye(grid.ndim, dtype=int), moments.flat[0]
        first = np.array([moments[tuple(unit[a])] for a in axes])
        second = np.array([[moments[tuple(unit[a] + unit[b])] for b in axes] for a in axes])
        hessian = (value.conj() * second + np.outer(first.conj(), first)).real
        curvature, directions = np.linalg.eigh(hessian)
        along = (value.conj() * first).real @ directions
        step = directions @ (along / np.maximum(abs(curvature), 1e-11 * abs(value) ** 2 + 1e-300))
        shift = shift + np.clip(step, -0.5, 0.5) * spacing
        if abs(step).max() < 1e-12:
            break
    return shift


def fit_orbit(grid: Grid, u: ArrayLike, reference: ArrayLike) -> OrbitFit:
    """Fit ``u = exp(1j * phase) * reference(x + shift)``, to far below a grid cell.

    The components of a system share one shift and one phase.
    """
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a Grid, not {type(grid).__name__}")
    wave = on_this_grid(grid, finite_array(u, "u"), "u")
    other = finite_array(reference, "reference", wave.shape)
    if not (wave.any() and other.any()):
        raise ValueError("u or the reference is zero everywhere, so it has no position")
    axes, size = tuple(range(-grid.ndim, 0)), abs(wave).max()
    target, modes = basis_of(grid).forward(wave / size), basis_of(grid).forward(other / size)
    cross = (target * modes.conj()).reshape(-1, *grid.shape).sum(0)
    overlap = abs(basis_of(grid).forward(cross))  # at each shift by whole cells
    summit = overlap >= 0.7 * overlap.max()
    for axis in axes:
        summit &= (overlap >= np.roll(overlap, 1, axis)) & (overlap >= np.roll(overlap, -1, axis))
    cells = np.argwhere(summit)[
        np.argsort(-np.round(overlap[summit] / (overlap.max() or 1), 12), kind="stable")
    ]

    fits, length = [], np.array(grid.length)
    for cell in cells[:_CANDIDATES]:
        shift = (
            _climb(grid, cross, cell * np.array(basis_of(grid).resolution)) + length / 2
        ) % length - length / 2
        moved = modes * _ramp(grid, shift)
        phase = float(np.angle(np.vdot(moved, target)))
        if wave.dtype.kind == other.dtype.kind == "f":
            phase = np.pi * (abs(phase) > np.pi / 2)
        fits.append(
            OrbitFit(shift, phase, norm(target - np.exp(1j * phase) * moved) / norm(target))
        )
    return min(fits, key=lambda fit: round(fit.distance, 12))
