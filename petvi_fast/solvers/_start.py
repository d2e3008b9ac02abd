"""A start for a user who gives none: a bump whose width, height and sign suit the equation."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from .._arrays import Array, Map, dot, norm
from .._engine import Equation, Fold, Form, Scheme
from .._expression import Statement, Symbol, reflected
from ..grid import Grid


def default_start(equation: Equation) -> Array:
    """A Gaussian as wide as the symbol suggests, scaled so that Lu and N(u) balance."""
    problem, grid, terms = equation.statement, equation.grid, equation.statement.terms
    with np.errstate(all="ignore"):
        if grid is None:
            shape = np.sin(np.pi * np.arange(1, problem.shape[0] + 1) / (problem.shape[0] + 1))
            scaled = balanced(equation, shape)
            return shape if scaled is None else scaled
        if len(terms.parts) == len(terms.powers) == problem.components == 1:
            # One power fixes its own height in a step; this only keeps that step in range.
            shape, level = _bump(problem, grid)
            term = terms.powers[0]
            c = (
                term.coefficient
                if type(term.coefficient) is float
                else np.abs(term.coefficient).max()
            )
            height = (level / abs(c)) ** min(1 / (term.degree - 1), 2) if c and level else 1.0
            return np.multiply(shape, 1.5 * height if 1e-150 < height < 1e150 else 1.0, out=shape)
        # Competing terms may balance only on a wider bump, which costs L less.
        for stretch in (1, 2, 4, 8):
            scaled = balanced(equation, _bump(problem, grid, stretch)[0])
            if scaled is not None:
                return scaled
        return _bump(problem, grid)[0]


def _band(problem: Statement, grid: Grid, symbol: Symbol) -> tuple[list[float], list[float], float]:
    """About the least |L|: the centre and half-width of the band where it doubles, and itself."""
    size = abs(symbol.values)
    multiplier = problem.terms.parts[0].symbol
    if multiplier is not None and len(problem.terms.parts) == 1:
        size = abs(symbol.full() / multiplier.full())
        size[np.isnan(size)] = np.inf
    if problem.potential is not None:
        depth = float(np.ptp(problem.potential.real))
        size = size + (math.sqrt(depth) if depth else abs(problem.potential).max())
    lowest = size.argmin()
    level = float(size.flat[lowest])
    inside = size <= 2 * level
    centres, widths = [], []
    for axis, wavenumbers in enumerate(grid.k):
        k = wavenumbers.ravel()
        others = tuple([a for a in range(grid.ndim) if a != axis])
        band = k[np.flatnonzero(inside.any(others) if others else inside)]
        centre = 0.0
        if not (symbol.keeps_real or symbol.even >> axis & 1):
            centre = float(k[np.unravel_index(lowest, size.shape)[axis]])
        step = 2 * math.pi / grid.length[axis]
        reach = float(abs(band - centre).max()) if band.size else 0.0
        centres.append(centre)
        widths.append(max(min(reach + step / 2, step * k.size / 10), step))
    return centres, widths, level


def _site(problem: Statement, grid: Grid) -> tuple[float, ...]:
    """The middle of the box, or the deepest well, or else a lone barrier's top."""
    cost = problem.potential
    if cost is None:
        fields = [
            t.coefficient for t in problem.terms.powers if isinstance(t.coefficient, np.ndarray)
        ]
        if not fields:
            return grid.center
        cost = -abs(fields[0])
    cost = cost.real.reshape(-1, *grid.shape)[0]
    offsets = [(x - c) / size for x, c, size in zip(grid.x, grid.center, grid.length, strict=True)]
    if max(cost.take(0, a).max() for a in range(grid.ndim)) - cost.min() < 0.01 * np.ptp(cost):
        cost = -cost  # the lowest ground is far away, where nothing would hold the wave
    cost = cost + 1e-3 * np.ptp(cost) * sum(offset**2 for offset in offsets)
    index = np.unravel_index(cost.argmin(), grid.shape)
    if not np.ptp(cost):
        return grid.center
    # Half a cell is no offset.
    return tuple(
        float(x.flat[i]) if abs(offset.flat[i]) > 0.6 / n else c
        for x, offset, i, c, n in zip(grid.x, offsets, index, grid.center, grid.shape, strict=True)
    )


def _bump(problem: Statement, grid: Grid, stretch: float = 1) -> tuple[Array, float]:
    """A Gaussian of height 1 for each component, and the least |L|."""
    parts, site, level = [], _site(problem, grid), 1.0
    for i in range(problem.components):
        carriers, widths, level = _band(problem, grid, problem.symbols[i, i])
        bump = None
        for x, middle, carrier, width in zip(grid.x, site, carriers, widths, strict=True):
            offset = x - middle if middle else x
            exponent = offset * offset
            exponent *= -0.5 * (width / stretch) ** 2
            line = np.exp(np.maximum(exponent, -200.0, out=exponent), out=exponent)
            line = line * np.exp(1j * carrier * offset) if carrier else line
            bump = line if bump is None else bump * line
        assert bump is not None
        parts.append(bump)
    return parts[0] if len(parts) == 1 else np.array(parts), level


def scaled_radius(problem: Statement, grid: Grid) -> tuple[Array, float]:
    """The distance from the wave's site in widths of the default start, and the most that fits."""
    widths = _band(problem, grid, problem.symbols[0, 0])[1]
    squares = sum(
        ((x - c) * k) ** 2 for x, c, k in zip(grid.x, _site(problem, grid), widths, strict=True)
    )
    return np.sqrt(squares), 0.45 * min(
        size * k for size, k in zip(grid.length, widths, strict=True)
    )


def _along_a_ray(form: Form) -> None:
    """<Lu, u> for the free modes of "u", and <N(h u), u> / h for the "height" h."""
    form.phase("prepare", eager=True)
    u = form.free(form.read("u"))
    v = form.modes(u)
    form.report(energy=form.dot(form.symbol(v), v) + form.dot(form.potential(u), u))
    form.phase("work")
    height = form.recall("height")
    form.report(work=form.dot(form.nonlinear(u * height), u) / height)


@contextmanager
def ray(
    equation: Equation, u: Array, fold: Fold | None
) -> Iterator[Callable[[float], tuple[float, float]]]:
    """A function of a height h that gives <N(h u), u> / h and <Lu, u>."""
    work = equation.open(Scheme(_along_a_ray), fold)

    def at(height: float) -> tuple[float, float]:
        work["height"] = height
        work.run("work")
        return work["work"], work["energy"]

    try:
        work.put("u", u)
        work.run("prepare")
        yield at
    finally:
        work.close()


def balanced(equation: Equation, shape: Array) -> Array | None:
    """The smallest multiple of `shape`, of either sign, with <Lu, u> = <N(u), u>, if any."""
    statement = equation.statement
    shape = statement.free(shape.astype(equation.dtype, copy=False) / abs(shape).max())
    if len(statement.symbols) > statement.components:
        # Coupled components have natural ratios, which one solve with L brings out.
        shape = equation.inverse(shape, 1e-3)
        shape = shape / abs(shape).max()
    if not norm(shape) > 0:
        return None
    with ray(equation, shape, equation.fold(shape)) as at:

        def ratio(sign: float, heights: Array) -> Array:
            if equation.degree is None:
                return np.array([np.divide(*at(sign * height)) for height in heights])
            return np.asarray(np.divide(*at(sign)) * heights ** (equation.degree - 1))

        found = [
            (h * (1 - 1e-9 * s), s * h) for s in (1.0, -1.0) if (h := _search(partial(ratio, s)))
        ]
    return min(found)[1] * shape if found else None


def _first_crossing(heights: Array, ratio: Array) -> float | None:
    """Where <N, u> / <Lu, u> first passes 1."""
    known = np.isfinite(ratio)
    crossings = np.flatnonzero(((ratio[1:] >= 1) != (ratio[:-1] >= 1)) & known[1:] & known[:-1])
    if not crossings.size:
        return None
    i = crossings[0]
    share = (1 - ratio[i]) / (ratio[i + 1] - ratio[i])
    return float(heights[i] + share * (heights[i + 1] - heights[i]))


def _search(ratio: Map) -> float | None:
    """`_first_crossing`, with few heights."""
    coarse: Array = 16.0 ** np.arange(-20, 21)
    values = ratio(coarse)
    passed = np.flatnonzero(
        np.isfinite(values[1:] + values[:-1]) & ((values[1:] >= 1) != (values[:-1] >= 1))
    )
    # With no crossing, look closer about the highest value: the window may be narrow.
    i = passed[0] + 1 if passed.size else np.nan_to_num(values, nan=-np.inf).argmax()
    fine = coarse[i] * 2.0 ** np.arange(-4, 4.1, 0.25)
    return _first_crossing(fine, ratio(fine))


def power_start(problem: Statement, nodes: int) -> Array:
    """A start for `solve_at_power`, whose L says nothing yet of the wave's width."""
    grid, potential = problem.grid, problem.potential
    if grid is None:
        n = problem.shape[0]
        return np.sin(np.pi * (nodes + 1) * np.arange(1, n + 1) / (n + 1))
    site = _site(problem, grid)
    if potential is not None:
        # Between twin wells the states are even or odd, and the start must be too.
        slack = 1e-9 * abs(potential).max()
        twin = [
            abs(potential - reflected(potential, a)).max() <= slack for a in range(-grid.ndim, 0)
        ]
        site = tuple(c if t else s for c, s, t in zip(grid.center, site, twin, strict=True))
    offsets = [
        (x - middle) / max(size / 20, 2 * h)
        for x, middle, size, h in zip(grid.x, site, grid.length, grid.spacing, strict=True)
    ]
    bump = np.exp(-sum(offset**2 for offset in offsets) / 2)
    if nodes:  # in more dimensions the lower states may have used up the first axis
        bump = bump * sum(0.7**a * offset for a, offset in enumerate(offsets)) ** nodes
        bump = bump if grid.ndim == 1 else bump + np.exp(-sum((o - 0.5) ** 2 for o in offsets))
    bump = np.broadcast_to(bump, problem.shape).copy()
    with np.errstate(all="ignore"):  # an even power may focus only a depression
        return -bump if -dot(problem.terms(-bump), bump) > dot(problem.terms(bump), bump) else bump
