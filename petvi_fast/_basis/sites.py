"""A field's interpolant at any sites, which need not form a grid."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.interrupts import check_stop
from .axis import MOST_ENTRIES, Axis, Interpolating
from .mirrors import Mirror
from .radial import RadialAxis

#: Sites are taken as part of the grid of their distinct coordinates if that has at most this many
#: times their number. On a grid, each axis is interpolated by itself, which is far less work.
_NEARLY_A_GRID = 4
#: The points in a local polynomial. More would magnify rounding error at the ends of an axis.
_LOCAL_POINTS = 16


@dataclass(frozen=True)
class Locally(Interpolating):
    """An axis, for a smooth function that does not decay, on which its own series would ring."""

    axis: Axis

    def interpolation(self, sites: Array) -> Array:
        """Lagrange's formula on the nearest points. A function of r must be even in r."""
        x, columns = self.axis.points, np.arange(self.size)
        if self.axis.mirror is Mirror.NONE:
            x, columns = np.append(-x[::-1], x), np.append(columns[::-1], columns)
        width, reach = min(_LOCAL_POINTS, x.size), self.axis.length / 2
        sites = sites.clip(self.axis.center - reach, self.axis.center + reach)
        first = (np.searchsorted(x, sites) - width // 2).clip(0, x.size - width)
        stencils = first[:, None] + np.arange(width)
        nodes, matrix = x[stencils], np.zeros((sites.size, self.size))
        for j in range(width):
            others = np.delete(nodes, j, 1)
            factors = (sites[:, None] - others) / (nodes[:, j, None] - others)
            matrix[np.arange(sites.size), columns[stencils[:, j]]] += factors.prod(1)
        return matrix


def _scattered(u: Array, axes: Sequence[Interpolating], sites: Sequence[Array]) -> Array:
    """The values at sites that are given as one flat array for each axis."""
    step = max(MOST_ENTRIES * axes[-1].size // u.size, 1)
    found = []
    for first in range(0, sites[0].size, step):
        check_stop()
        *others, last = (x[first : first + step] for x in sites)
        values = axes[-1].at(u, last)
        for axis, x in reversed(list(zip(axes, others, strict=False))):
            values = np.einsum("...js,sj->...s", values, axis.interpolation(x))
        found.append(values)
    return np.concatenate(found, -1)


def interpolated(u: Array, axes: Sequence[Interpolating], coordinates: Sequence[Array]) -> Array:
    """The values at coordinates that broadcast against each other. Leading dimensions stay."""
    shape = np.broadcast_shapes(*(x.shape for x in coordinates))
    lines, places = zip(*(np.unique(x, return_inverse=True) for x in coordinates), strict=True)
    if math.prod(map(len, lines)) > _NEARLY_A_GRID * math.prod(shape) > 0:
        sites = [np.broadcast_to(x, shape).ravel() for x in coordinates]
        return _scattered(u, axes, sites).reshape(u.shape[: -len(axes)] + shape)
    for i in sorted(range(-len(axes), 0), key=lambda i: len(lines[i])):  # which shrinks u soonest
        u = axes[i].at(u.swapaxes(i, -1), lines[i]).swapaxes(i, -1)
    indices = [place.reshape(x.shape) for place, x in zip(places, coordinates, strict=True)]
    return np.asarray(u[(..., *indices)])


def of_the_length(function: Callable[..., Any], *vector: Array) -> Any:
    """A function of r or |k|, for a vector's components."""
    return function(np.sqrt(np.asarray(sum(a * a for a in vector))))


def on_the_first_axis(function: Callable[..., Any], ndim: int, length: Array) -> Any:
    """A function of a vector's `ndim` components, for a vector of this length along the first."""
    return function(length, *[0 * length] * (ndim - 1))


def in_space(u: Array, ball: RadialAxis, coordinates: Sequence[Array]) -> Array:
    """A radial field at Cartesian coordinates, with the phase of its charge."""
    values: Array = of_the_length(lambda r: interpolated(u, [ball], [r]), *coordinates)
    if not ball.charge:
        return values
    return np.asarray(values * np.exp(1j * ball.charge * np.arctan2(*coordinates[::-1])))
