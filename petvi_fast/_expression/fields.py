"""Functions of x: their grid values, and those values on other grids."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._basis import Source, call
from .._support.arrays import Array, as_array, broadcast, finite_array, real_if_possible
from .._support.lazy import lazy
from .._support.machine import team
from .._survey import Survey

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


def _at(values: Array, axis: int, where: Array, n: int, width: int = _STENCIL) -> Array:
    """Between, or beyond, the n points of an axis, by local polynomials that stop at its faces.

    A trap has a kink there, on which a Fourier series would ring.
    """
    axis, width = axis % values.ndim, min(width, n)
    first = np.clip(np.floor(where).astype(int) - width // 2 + 1, 0, n - width)
    total = np.zeros((*values.shape[:axis], where.size, *values.shape[axis + 1 :]), values.dtype)
    for j in range(width):
        weight = np.prod([(where - first - i) / (j - i) for i in range(width) if i != j], 0)
        term = values.take(first + j, axis)
        term *= np.reshape(weight, (-1, *[1] * (values.ndim - axis - 1)))
        total += term
    return total


def _interpolated(values: Array, axis: int, n: int, m: int, count: int) -> Array:
    """The first `count` of m points in a box of n."""
    if n % m == 0:
        return values[(slice(None),) * axis + (slice(0, count * n // m, n // m),)]
    return _at(values, axis, np.arange(count) * n / m, n)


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


def _is_smooth(lines: Array) -> bool:
    """As a periodic function of the last axis."""
    modes, n = abs(np.fft.fft(lines)), lines.shape[-1]
    return bool(modes[..., n // 2 - 1 : n // 2 + 1].max() <= 1e-6 * modes.max())


def _continuation(lines: Array) -> int | str | None:
    """How the last axis goes on past the box: a polynomial's degree, "wrap", or None if unknown."""
    count, size = max(lines.shape[-1] // 16, 6), abs(lines).max()
    for degree, slack in ((0, 1e-8), (1, 1e-13), (2, 1e-13)):
        ends = (np.diff(end, degree + 1) for end in (lines[..., :count], lines[..., -count:]))
        if all(abs(end).max(initial=0.0) <= slack * size for end in ends):
            return degree
    return "wrap" if _is_smooth(lines) else None


def can_extrapolate(values: Array, axis: int) -> bool:
    """Whether an array shows how it goes on beyond the box, along an axis."""
    return _continuation(np.moveaxis(values, axis, -1)) is not None


def _relined(lines: Array, old: Grid, new: Grid) -> Array:
    """From one line's points to another's, along the last axis."""
    (n,), (m,) = old.shape, new.shape
    extra = math.ceil((new.length[0] / old.length[0] - 1) * n / 2 - 1e-9)
    if extra > 0 and (way := _continuation(lines)) == "wrap":
        extra += -extra % n
        lines = np.tile(lines, 2 * extra // n + 1)
    elif extra > 0:
        beyond, width = np.arange(1.0, extra + 1), int(way or 0) + 1
        before, after = (_at(lines, -1, at, n, width) for at in (-beyond[::-1], n - 1 + beyond))
        lines = np.concatenate([before, lines, after], -1)
    n = lines.shape[-1]
    where = (np.arange(m) - m / 2) * (new.spacing[0] / old.spacing[0]) + n / 2
    if abs(where - where.round()).max() < 1e-9:
        return lines[..., where.round().astype(int)]
    if _is_smooth(lines):
        return type(old)(n, n * old.spacing[0]).resample(lines, new)
    return _at(lines, -1, where, n)


def regridded(values: Array, old: Grid, new: Grid) -> Array:
    """Values on another grid with the same centre.

    Beyond the box a constant, a parabola or a period goes on. Any other array stays as at the face.
    """
    for axis in range(-old.ndim, 0):
        if values.shape[axis] > 1:
            a, b = (type(old)(grid.shape[axis], grid.length[axis]) for grid in (old, new))
            values = np.moveaxis(_relined(np.moveaxis(values, axis, -1), a, b), -1, axis)
    return np.ascontiguousarray(values)
