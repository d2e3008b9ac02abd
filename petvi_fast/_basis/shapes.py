"""Measures of a field's shape that depend on how the ends of each axis are joined."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .._support.arrays import Array
from .product import Basis

#: A loop is sampled at this many times the points of the longest axis, so that it skips no cell.
_LOOP_SAMPLING = 8


def count_maxima(values: Array, level: float) -> int:
    """Count the local maxima above a level. The two ends of an axis are neighbours."""
    index = np.array(np.unravel_index(np.flatnonzero(values > level), values.shape))
    no_step = (0,) * values.ndim
    for step in itertools.product((0, 1, -1), repeat=values.ndim):
        if step == no_step:
            continue
        places = np.ravel_multi_index(tuple(index + np.array(step)[:, None]), values.shape, "wrap")
        own, beside = values[tuple(index)], values.flat[places]
        # Of two equal neighbours, only the first counts.
        index = index[:, own >= beside if step > no_step else own > beside]
    return int(index.shape[1])


def centroid(u: Array, basis: Basis) -> list[float]:
    """Return the coordinates of the centre of ``|u|**2``, for one component."""
    density = abs(u) ** 2
    return [
        axis.centroid(density.swapaxes(index, 0).reshape(axis.size, -1).sum(1))
        for index, axis in enumerate(basis.axes)
    ]


def loops(u: Array, basis: Basis) -> Iterator[Array]:
    """Yield one component's values along closed curves, on each of which its phase may wind.

    A line is itself such a curve. Otherwise there is an ellipse round the centroid in each plane,
    which has the mean radii of ``|u|**2`` and so runs along a vortex's ring.
    """
    if basis.ndim == 1:
        yield np.append(u, u[0])
        return
    centre, density = centroid(u, basis), abs(u) ** 2
    radii = [math.sqrt(2 * (x * x * density).sum() / density.sum()) for x in basis.offsets(centre)]
    angles = np.linspace(0, 2 * np.pi, _LOOP_SAMPLING * max(basis.shape) + 1)
    for a, b in itertools.combinations(range(basis.ndim), 2):
        curve = np.repeat(np.array(centre)[:, None], angles.size, 1)
        curve[a] += radii[a] * np.cos(angles)
        curve[b] += radii[b] * np.sin(angles)
        yield u[tuple([axis.nearest(x) for axis, x in zip(basis.axes, curve, strict=True)])]


def aligned(u: Array, target: Array, basis: Basis) -> Array:
    """Shift a real periodic wave by whole points, to where it is most like the target."""
    correlation = basis.backward(basis.forward(target) * basis.forward(u).conj()).real
    for index, steps in enumerate(np.unravel_index(correlation.argmax(), basis.shape)):
        u = basis.shifted(u, index, int(steps))
    return u


def repetitions(is_present: Array) -> list[int]:
    """Return how many times a field repeats along each axis, given which modes it has.

    The count is 0 along an axis on which it is constant.
    """
    modes = zip(np.nonzero(is_present), is_present.shape, strict=True)
    return [int(np.gcd.reduce(np.minimum(j, n - j))) for j, n in modes]
