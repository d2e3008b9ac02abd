"""The greatest modulus of a wave's interpolant, on a basis whose points may miss its crest."""

import itertools
from collections.abc import Sequence

import numpy as np

from .._support.arrays import Array
from .dense import DenseAxis

#: The search ends with a step below this share of a cell. A crest is level to the square of that.
_SETTLED = 1e-5
#: Each parabola is fitted on at least this share of a cell, lest rounding hide its curvature.
_LEAST_REACH = 1e-3
#: From within a cell of a crest, Newton's method needs about four steps.
_MOST_STEPS = 12
#: A cube of values that is symmetric to this share stands on the crest, however wide it is.
_LEVEL = 1e-12
_STENCIL = np.array([-1.0, 0.0, 1.0])


def _squares_round(u: Array, axes: Sequence[DenseAxis], site: Array, reach: Array) -> Array:
    """``|u|**2`` on a cube of three points a side."""
    for axis, middle, step in zip(axes[::-1], site[::-1], reach[::-1], strict=True):
        u = np.moveaxis(axis.at(u, middle + step * _STENCIL), -1, 0)
    return np.asarray((u * u.conj()).real)


def _step_uphill(squares: Array) -> Array:
    """The step to the top of the parabola through a cube of values, in units of their spacing."""
    ndim = squares.ndim
    middle, units = np.ones(ndim, int), np.eye(ndim, dtype=int)

    def at(step: Array) -> float:
        return float(squares[tuple(middle + step)])

    slope = np.array([at(unit) - at(-unit) for unit in units]) / 2
    curvature = np.diag([at(unit) + at(-unit) - 2 * at(0 * unit) for unit in units])
    for (i, a), (j, b) in itertools.combinations(enumerate(units), 2):
        curvature[i, j] = curvature[j, i] = (at(a + b) + at(-a - b) - at(a - b) - at(b - a)) / 4
    values, vectors = np.linalg.eigh(curvature)
    along = slope @ vectors
    # Where it does not bend down, as in the dimple of a flat top, go as far as the cube reaches.
    steps = np.divide(-along, values, out=np.where(along < 0, -1.0, 1.0), where=values < 0)
    return np.asarray(vectors @ steps)


def greatest_modulus(u: Array, axes: Sequence[DenseAxis], index: tuple[int, ...]) -> float:
    """The top of the crest of one component that lies beside the point with this index."""
    starts, cells = [], []
    for axis, i in zip(axes, index, strict=True):
        x, (before, after) = axis.points, axis.neighbours
        cells.append(max(x[after[i]] - x[i], x[i] - x[before[i]]))
        # Most crests lie on the centre, where the first step then finds nothing to do.
        starts.append(x[i] if abs(x[i]) > cells[-1] else 0.0)
    site, cell = np.array(starts, float), np.array(cells)
    size = abs(u[index])
    u, best, share = u / size, 1.0, 0.5
    for _ in range(_MOST_STEPS):
        squares = _squares_round(u, axes, site, share * cell)
        best = max(best, float(squares.max()))
        is_level = np.allclose(squares, np.flip(squares), _LEVEL, 0)
        step = (share * _step_uphill(squares)).clip(-1, 1)
        if (moved := abs(step).max()) < _SETTLED and (share == _LEAST_REACH or is_level):
            break
        site, share = site + step * cell, min(max(moved / 8, _LEAST_REACH), share)
    return float(size * np.sqrt(best))
