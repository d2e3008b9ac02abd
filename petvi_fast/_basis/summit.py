"""The greatest modulus of a wave's interpolant, whose points may miss its crest.

The crest beside the highest point is found by Newton's method on ``|u|**2``. Its derivatives are
differences on a small cube of sites, with three along each axis.
"""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np

from .._support.arrays import Array, times_real
from .axis import Axis
from .dense import DenseAxis

#: The search ends with a step below this share of a cell. A crest is level to the square of that.
_SETTLED = 1e-5
#: The cube reaches at least this share of a cell, lest rounding hide the curvature,
_LEAST_REACH = 1e-3
#: and at most this, since the error of a difference is the square of its reach.
_MOST_REACH = 1 / 16
#: From within a cell of a crest, Newton's method needs about four steps.
_MOST_STEPS = 12
#: Values that agree to this share are the same but for the rounding error of the interpolant.
_ROUNDING = 1e-13
_STENCIL = np.array([-1.0, 0.0, 1.0])


def _round_the_centre(axis: DenseAxis) -> Array:
    """The transposed interpolation to the sides of a cube at the centre. No length changes it."""
    return axis.transform.kept(
        "centre", lambda: axis.interpolation(_MOST_REACH * axis.resolution * _STENCIL).T.copy()
    )


def crest_at_the_centre(u: Array, axes: Sequence[DenseAxis], highest: float) -> float | None:
    """The peak of one component if it lies on the centre, as most do, and else None.

    `highest` is u's largest modulus on the points.
    """
    for axis in reversed(axes):
        u = times_real(u.reshape(-1, axis.size), _round_the_centre(axis)).T
    sizes: list[float] = abs(u).ravel().tolist()
    top, least = sizes[len(sizes) // 2], min(sizes)
    tilt = max(abs(a - b) for a, b in zip(sizes, reversed(sizes), strict=True))
    slack = _ROUNDING * top
    is_crest = max(*sizes, highest) <= top + slack and tilt <= _SETTLED * (top - least) + slack
    return max(top, highest) if is_crest else None


@cache
def _differences(ndim: int) -> tuple[Array, Array]:
    """The matrices that take a flat cube of values to its gradient and its Hessian."""
    by_order = np.array([[0.0, 1.0, 0.0], [-0.5, 0.0, 0.5], [1.0, -2.0, 1.0]])

    def along(*indices: int) -> Array:
        lines = [by_order[indices.count(axis)] for axis in range(ndim)]
        return np.asarray(np.prod(list(itertools.product(*lines)), 1))

    axes = range(ndim)
    gradient = np.array([along(i) for i in axes])
    return gradient.T, np.array([along(i, j) for i in axes for j in axes]).T


def _steps_uphill(squares: Array, ndim: int) -> Array:
    """For each flat cube, the step to the top of its parabola, in units of its reach."""
    gradient, hessian = (squares @ matrix for matrix in _differences(ndim))
    bends, directions = np.linalg.eigh(hessian.reshape(-1, ndim, ndim))
    slopes = np.einsum("ri,rij->rj", gradient, directions)
    # Where it does not bend down, as in the dimple of a flat top, go as far as is allowed.
    steps = np.divide(-slopes, bends, out=np.copysign(1 / _LEAST_REACH, slopes), where=bends < 0)
    return np.asarray(np.einsum("rij,rj->ri", directions, steps))


def crests(rows: Array, axes: Sequence[Axis]) -> Array:
    """The peak of each of a stack of components, which must be finite and not zero."""
    return crests_and_sites(rows, axes)[0]


def crests_and_sites(rows: Array, axes: Sequence[Axis]) -> tuple[Array, Array]:
    """Those peaks, and a row of coordinates for each."""
    count, sizes = len(rows), abs(rows.reshape(len(rows), -1))
    highest = sizes.max(1)
    indices = np.unravel_index(sizes.argmax(1), rows.shape[1:])
    site = np.array([axis.points[i] for axis, i in zip(axes, indices, strict=True)]).T
    cell = np.array([np.gradient(axis.points)[i] for axis, i in zip(axes, indices, strict=True)]).T
    best, reach = np.ones(count), _MOST_REACH
    for _ in range(_MOST_STEPS):
        cube = rows
        for index, axis in reversed(list(enumerate(axes))):
            sites = site[:, index, None] + reach * cell[:, index, None] * _STENCIL
            matrices = axis.interpolation(sites.ravel()).reshape(count, -1, axis.size)
            cube = matrices @ cube.reshape(count, -1, axis.size).swapaxes(1, 2)
        squares = abs(cube.reshape(count, -1) / highest[:, None]) ** 2
        best = np.maximum(best, squares.max(1))
        steps = (reach * _steps_uphill(squares, len(axes))).clip(-1, 1)
        steps[np.ptp(squares, 1) < _ROUNDING] = 0.0  # it is level
        moved = abs(steps).max()
        if moved < _SETTLED and reach == _LEAST_REACH:
            break
        site, reach = site + steps * cell, min(max(moved / 64, _LEAST_REACH), reach)
    return highest * np.sqrt(best), site
