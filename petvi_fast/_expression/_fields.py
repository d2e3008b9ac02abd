"""Functions of x: their grid values, and those values on other grids."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Array, broadcast, finite_array, real_if_possible
from .._machine import team
from .._survey import Survey
from ._limits import Source, call

if TYPE_CHECKING:
    from ..grid import Grid

_STENCIL = 10  # points in a local interpolation


class Field:
    """Values that nobody changes, with an axis for each of the grid's. One may have length 1."""

    __slots__ = ("surveyed", "values")

    def __init__(self, values: Array) -> None:
        self.values = values
        self.surveyed: Survey | None = None

    @property
    def survey(self) -> Survey:
        if self.surveyed is None:
            self.surveyed = Survey(self.values, (), team(self.values.size))
        return self.surveyed

    def __reduce__(self) -> tuple[type[Field], tuple[Array]]:
        return Field, (self.values,)


def on_points(source: Source, grid: Grid | None, shape: tuple[int, ...], name: str) -> Array:
    """The values of an array, or of a function of the coordinates, for a field of `shape`."""
    if callable(source):
        if grid is None:
            raise TypeError(f"{name} must be a number or an array: a matrix has no coordinates")
        source = call(source, grid.x, name)
    if grid is not None and len(shape) > grid.ndim and isinstance(source, list | tuple):
        source = [on_points(part, grid, grid.shape, name) for part in source]
    values = real_if_possible(finite_array(source, name))
    shared = grid is not None and values.ndim <= grid.ndim
    return broadcast(values, grid.shape if grid and shared else shape, name)


def _interpolated(values: Array, axis: int, m: int) -> Array:
    """m points in the same box, by local polynomials that stop at its faces.

    A trap has a kink there, on which a Fourier series would ring.
    """
    n = values.shape[axis]
    if n % m == 0:
        return values[(slice(None),) * (axis % values.ndim) + (slice(None, None, n // m),)]
    width, where = min(_STENCIL, n), np.arange(m) * n / m
    first = np.clip(where.astype(int) - width // 2 + 1, 0, n - width)
    lines, total = np.moveaxis(values, axis, -1), np.zeros(())
    for j in range(width):
        weight = np.prod([(where - first - i) / (j - i) for i in range(width) if i != j], 0)
        total = total + weight * lines[..., first + j]
    return np.moveaxis(total, -1, axis)


def coarsened(values: Array, shape: tuple[int, ...]) -> Array:
    """A field's values on the same box with this many points."""
    for axis, m in enumerate(shape):
        if values.shape[axis] not in (1, m):
            values = _interpolated(values, axis, m)
    return np.ascontiguousarray(np.broadcast_to(values, shape))


def regridded(values: Array, old: Grid, new: Grid) -> Array:
    """Values on a finer grid, or in a longer box, where they stay as at the old one's faces."""
    for axis in range(-old.ndim, 0):
        n, m = old.shape[axis], new.shape[axis]
        if values.shape[axis] == 1:
            continue
        if new.length != old.length:
            margins = [(0, 0)] * values.ndim
            margins[axis] = ((m - n) // 2,) * 2
            values = np.pad(values, margins, "edge")
            continue
        modes = abs(np.fft.fft(values, axis=axis))
        if modes.take([n // 2 - 1, n // 2], axis).max() < 1e-6 * modes.max():
            from scipy.signal import resample

            values = resample(values, m, axis=axis)
        else:
            values = _interpolated(values, axis, m)
    return np.ascontiguousarray(values)
