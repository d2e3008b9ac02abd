"""What the decay of a wave's spectrum and of its tails says of its error."""

import math

import numpy as np

from ._arrays import Array
from ._expression import Statement, Symbol, on_points, regridded
from ._machine import team
from ._survey import Survey
from .grid import Grid

ERROR_LIMIT = 1.2e-3  # the estimate that draws a warning. It must part errors of 1e-4 and 3e-3.

_ALL_LINES = 1 << 14  # points, above which a sample of the lines stands for them all


def _summit(part: Array) -> tuple[np.intp, ...]:
    row, n = Survey(part, None, team(part.size)).summit, part.shape[-1]
    return np.unravel_index(row * n + abs(part.reshape(-1, n)[row]).argmax(), part.shape)


def _lines_of(u: Array, ndim: int) -> list[Array]:
    """For each axis, lines of u along it. They include those through each component's peak."""
    space, picks, found = u.shape[-ndim:], [], []
    parts = u.reshape(-1, *space)
    if ndim > 1 and parts[0].size > _ALL_LINES:
        count, tops = 16 if ndim == 2 else 6, zip(*map(_summit, parts), strict=True)
        picks = [[*range(0, n, -(-n // count)), *top] for n, top in zip(space, tops, strict=True)]
    for axis, n in enumerate(space):
        lines = np.moveaxis(parts, 1 + axis, -1)
        if picks:
            lines = lines[(slice(None), *np.ix_(*picks[:axis], *picks[axis + 1 :]))]
        found.append(lines.reshape(-1, n))
    return found


def _amplitudes(lines: Array) -> Array:
    """The largest amplitude on any line of each wavenumber, from zero to the highest."""
    n = lines.shape[-1]
    if lines.dtype.kind == "f":
        return np.asarray(abs(np.fft.rfft(lines)).max(0) / n)
    sizes, half = abs(np.fft.fft(lines)).max(0) / n, np.arange(n // 2 + 1)
    return np.asarray((sizes[half] + sizes[-half]) / 2)


def enough_points(u: Array, ndim: int, level: float) -> tuple[int, ...]:
    """u's points along each axis, halved for as long as they hold its spectrum down to `level`."""
    shape = []
    for lines in _lines_of(u, ndim):
        n, sizes = lines.shape[-1], _amplitudes(lines)
        needed = max(2 * int(np.flatnonzero(sizes >= level * sizes.max()).max(initial=0)), 16)
        while n // 2 >= needed:
            n //= 2
        shape.append(n)
    return tuple(shape)


def _band(values: Array, low: float, high: float) -> float:
    """The largest value between two shares of the way along, and never zero."""
    top = values.size - 1
    return float(values[int(low * top) : math.ceil(high * top) + 1].max()) + 1e-300


def _resolution_error(lines: Array, symbol: Array) -> float:
    """The error from too few points along one axis, where `symbol` is the size of L.

    Two things are lost. One is the modes beyond the highest. The other is those of L u near twice
    the highest, which alias onto the longest waves, where L damps them least. Both are found by
    continuing the spectrum at its last rate of decay.
    """
    sizes = _amplitudes(lines)
    forces = sizes * symbol
    last, force = _band(sizes, 0.875, 1), _band(forces, 0.875, 1)
    rate = max(math.log(_band(sizes, 0.5, 0.625) / last + 1e-300) / 0.375, 1.0)
    fall: float = min(force / _band(forces, 0.5, 0.625), 1.0) ** (1 / 0.375)
    missing = 3 * (sizes.size - 1) * last * math.exp(-rate / 8) / rate
    return missing + float(sizes.sum()) * (force / _band(forces, 0, 1)) * fall


def _domain_error(lines: Array, ndim: int) -> float:
    """The error from too short a box along one axis: the tail of the wave's periodic image.

    The edge may be a node, so the tail is also continued to it from further in.
    """
    depth = np.arange(lines.shape[-1] // 8 + 1)
    sizes = np.maximum(abs(lines[:, depth]), abs(lines[:, -depth])).max(0)

    def continued(share: float) -> float:
        outer, inner = _band(sizes, 0, share / 2), _band(sizes, share / 2, share)
        return outer * min(outer / inner, 1.0) / share

    # A trap cuts a tail off, which only the nearer bands see.
    tail = max(float(sizes[0]) / 2, min(continued(1), continued(0.25)))
    # On a line, images whose tails are slower than 1/x^2 add up under the wave, and change it.
    return 2.5 * tail if ndim == 1 and sizes[-1] < 1.15 * sizes[0] else tail


def _stiffness(statement: Statement, shift: float, axis: int) -> Array:
    """The size of L along an axis. Beside a potential, that has no zeros."""
    values = statement.diagonal[0].along(axis)
    if not np.isfinite(values).all():  # held modes say nothing of their neighbours
        return np.ones(values.shape)
    if not statement.potentials:
        return np.asarray(abs(values + shift))
    least, deepest = values.real.min(), statement.potentials[0].survey.least
    return np.asarray(abs(values - least) + abs(least + shift + deepest))


@np.errstate(all="ignore")
def decay_errors(u: Array, statement: Statement, shift: float) -> tuple[float, float]:
    """The errors from the points and from the box, over the peak."""
    resolution, domain, peak, ndim = 0.0, 0.0, 1e-300, len(statement.space)
    for axis, lines in enumerate(_lines_of(u, ndim)):
        domain, peak = max(domain, _domain_error(lines, ndim)), max(peak, float(abs(lines).max()))
        if lines.shape[-1] > 3:
            resolution += _resolution_error(lines, _stiffness(statement, shift, axis))
    # Beyond a line a wave is nearer to collapse, and so more easily changed.
    resolution *= 1.0 if ndim == 1 else 1.3
    return resolution / peak, domain / peak


def misses_a_feature(u: Array, statement: Statement) -> bool:
    """Whether a function of x, under the wave, differs between the points from its interpolant.

    A fine ripple can alias onto a long one, of which the wave's spectrum shows nothing.
    """
    grid, powers = statement.grid, statement.terms.powers
    assert grid is not None
    given = [(statement.potential_source, statement.potential)]
    for source, values in given + [(term.source.coefficient, term.coefficient) for term in powers]:
        if callable(source) and isinstance(values, np.ndarray):
            finer = Grid([2 * n for n in grid.shape], grid.length, center=grid.center)
            try:
                true = on_points(source, finer, (*u.shape[: -grid.ndim], *finer.shape), "it")
            except Exception:  # it is written for the one grid
                continue
            gap, weights = abs(true - regridded(values, grid, finer)), abs(u) ** 2
            for axis in range(-grid.ndim, 0):
                weights = weights.repeat(2, axis)
            if (gap * weights).sum() > 1e-3 * (abs(true) * weights).sum():
                return True
    return False


def kernel_error(symbol: Symbol, grid: Grid, width: float) -> float:
    """The share by which a multiplier's effect on a bump this wide changes in twice the box."""
    if not symbol.separable or min(grid.shape) < 8:
        return 0.0
    if symbol.source is None:  # all that can be seen is a pole like 1/k^2, cut off at k = 0
        lines = np.array([abs(symbol.along(axis)[:5]) for axis in range(grid.ndim)])
        steep = (lines[:, 1:3] > 1.8 * lines[:, 2:5:2]).all() and lines[:, 2:].all()
        return width / min(grid.length) if steep and lines[0, 0] < lines[:, 1].min() else 0.0
    # The modes are summed under a Gaussian. A narrower one would only add modes that agree.
    spread = min(
        max(width / 5, max(grid.length) / (60, 24, 16)[grid.ndim - 1]), min(grid.length) / 16
    )
    counts = [2 * min(int(0.8 * size / spread), 48) + 3 for size in grid.length]
    k = np.ix_(*[np.arange(n) * np.pi / size for n, size in zip(counts, grid.length, strict=True)])
    try:
        values = np.array(np.broadcast_to(np.real(symbol.source(*k)), counts), float)
    except Exception:  # it is written for the one grid
        return 0.0
    values.flat[0] = symbol.values.flat[0]
    fine, coarse, size = values, values[(slice(None, None, 2),) * grid.ndim], abs(values)
    for axis in k[::-1]:
        weights = np.exp(-((axis.ravel() * spread) ** 2) / 2)
        weights[0] /= 2
        fine, coarse, size = fine @ weights, coarse @ (2 * weights[::2]), size @ weights
    return float(np.nan_to_num(abs(fine - coarse) / size))
