"""Functions of x: their grid values, and those values on other grids."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Array, as_array, broadcast, finite_array, real_if_possible
from .._lazy import lazy
from .._machine import team
from .._survey import Survey
from ._limits import Source, call

if TYPE_CHECKING:
    from ..grid import Grid

_STENCIL = 10  # points in a local interpolation


class Field:
    """Values that nobody changes, with an axis for each of the grid's. One may have length 1."""

    def __init__(self, values: Array) -> None:
        self.values = values

    @lazy
    def survey(self) -> Survey:
        return Survey(self.values, (), team(self.values.size))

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
    values = as_array(source, name)
    if not (
        values.size
        and Survey(values.reshape(-1, *values.shape[-1:]), None, team(values.size)).squares < np.inf
    ):
        finite_array(values, name)
    values = real_if_possible(values)
    shared = grid is not None and values.ndim <= grid.ndim
    return broadcast(values, grid.shape if grid and shared else shape, name)


def _interpolated(values: Array, axis: int, n: int, m: int, count: int) -> Array:
    """The first `count` of m points in a box of n, by local polynomials that stop at its faces.

    A trap has a kink there, on which a Fourier series would ring.
    """
    axis %= values.ndim
    if n % m == 0:
        return values[(slice(None),) * axis + (slice(0, count * n // m, n // m),)]
    width, where = min(_STENCIL, n), np.arange(count) * n / m
    first = np.clip(where.astype(int) - width // 2 + 1, 0, n - width)
    total = np.zeros((*values.shape[:axis], count, *values.shape[axis + 1 :]), values.dtype)
    for j in range(width):
        weight = np.prod([(where - first - i) / (j - i) for i in range(width) if i != j], 0)
        term = values.take(first + j, axis)
        term *= weight.reshape(-1, *[1] * (values.ndim - axis - 1))
        total += term
    return total


def coarsened(values: Array, shape: tuple[int, ...], folded: int) -> Array:
    """A field on the same box with this many points: on the first half, along `folded` axes."""
    if values.shape[-len(shape) :] == shape:
        return values
    if values.ndim > len(shape):
        return np.array([coarsened(component, shape, folded) for component in values])
    sizes, counts = (
        values.shape,
        [m // 2 + 1 if folded >> a & 1 else m for a, m in enumerate(shape)],
    )
    values = values[
        tuple(slice(n // 2 + _STENCIL if folded >> a & 1 else n) for a, n in enumerate(sizes))
    ]
    for axis, (n, m, count) in enumerate(zip(sizes, shape, counts, strict=True)):
        values = values if n == 1 else _interpolated(values, axis, n, m, count)
    result = np.zeros(shape, values.dtype)
    result[tuple(map(slice, counts))] = values
    return result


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
            lines = type(old)(n, 1.0).resample(np.moveaxis(values, axis, -1), type(old)(m, 1.0))
            values = np.moveaxis(lines, -1, axis)
        else:
            values = _interpolated(values, axis, n, m, m)
    return np.ascontiguousarray(values)
