"""A start for a user who gives none: a bump whose width, height and sign suit the equation."""

import math
from functools import partial

import numpy as np

from .._basis import Basis, Symbol
from .._engine import Equation, ray
from .._expression import Statement
from .._support.arrays import Array, Map, norm

MOST_WELLS = 8  # that are tried for a start

# A formula that cancels, as exp(u) - 1 - u does, may balance below this height by rounding alone.
_ROUNDING = 1e-13


def default_start(equation: Equation) -> Array:
    """A Gaussian as wide as the symbol suggests, scaled so that Lu and N(u) balance."""
    model, basis, terms = equation.statement, equation.basis, equation.statement.terms
    with np.errstate(all="ignore"):
        if not basis.is_grid:
            shape = matrix_starts(model)[0]
            scaled = balanced(equation, shape)
            return shape if scaled is None else scaled
        if len(terms.parts) == len(terms.powers) == model.components == 1:
            # One power fixes its own height in a step; this only keeps that step in range.
            shape, level = _bump(model, basis)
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
            scaled = balanced(equation, _bump(model, basis, stretch)[0])
            if scaled is not None:
                return scaled
        return _bump(model, basis)[0]


def matrix_starts(model: Statement) -> list[Array]:
    """A broad start, and one in each of the deepest wells of L's diagonal.

    Of sites that are alike, that is the nearest to the middle.
    """
    (n,) = model.shape
    broad = np.sin(np.pi * np.arange(1, n + 1) / (n + 1))
    diagonal = np.real(getattr(model.matrix, "diagonal", lambda: np.zeros(n))())
    order = np.lexsort((abs(np.arange(n) - n // 2), diagonal))
    beside = np.append(np.inf, diagonal[:-1]), np.append(diagonal[1:], np.inf)
    order = order[(diagonal <= np.minimum(*beside))[order]]
    sites = order[np.unique(diagonal[order], return_index=True)[1][:MOST_WELLS]]
    return [broad, *[np.eye(1, n, site)[0] + 1e-6 * broad for site in sites]]


def _band(model: Statement, basis: Basis, symbol: Symbol) -> tuple[list[float], list[float], float]:
    """About the least |L|: the centre and half-width of the band where it doubles, and itself."""
    size = abs(symbol.values)
    multiplier = model.terms.parts[0].symbol
    if multiplier is not None and len(model.terms.parts) == 1:
        size = abs(symbol.full() / multiplier.full())
        size[np.isnan(size)] = np.inf
    if model.potential is not None:
        depth = float(np.ptp(model.potential.real))
        size = size + (math.sqrt(depth) if depth else abs(model.potential).max())
    lowest = size.argmin()
    level = float(size.flat[lowest])
    inside = size <= 2 * level
    centres, widths = [], []
    for axis, wavenumbers in enumerate(basis.k):
        k = wavenumbers.ravel()
        others = tuple([a for a in range(basis.ndim) if a != axis])
        band = k[np.flatnonzero(inside.any(others) if others else inside)]
        centre = 0.0
        if not (symbol.keeps_real or symbol.even >> axis & 1):
            centre = float(k[np.unravel_index(lowest, size.shape)[axis]])
        step = 2 * math.pi / basis.length[axis]
        reach = float(abs(band - centre).max()) if band.size else 0.0
        centres.append(centre)
        widths.append(max(min(reach + step / 2, step * k.size / 10), step))
    return centres, widths, level


def site_of(model: Statement, basis: Basis) -> tuple[float, ...]:
    """The middle of the box, or the deepest well, or else a lone barrier's top."""
    cost = model.potential
    if cost is None:
        fields = [
            t.coefficient for t in model.terms.powers if isinstance(t.coefficient, np.ndarray)
        ]
        if not fields:
            return basis.center
        cost = -abs(fields[0])
    index = np.unravel_index(
        site_indices(cost.reshape(-1, *basis.shape)[:1], basis)[0], basis.shape
    )
    offsets = [x.flat[i] - c for x, i, c in zip(basis.x, index, basis.center, strict=True)]
    axes = zip(offsets, basis.center, basis.resolution, strict=True)
    return tuple(
        float(c + offset) if abs(offset) > 0.6 * h else c for offset, c, h in axes
    )  # half a cell is no offset


def site_indices(costs: Array, basis: Basis) -> Array:
    """For each of several potentials, the flat index of its deepest well or its lone barrier."""
    costs = costs.real
    rows = costs.reshape(len(costs), -1)
    least = rows.min(1)
    depth = rows.max(1) - least
    far = np.max([rim.reshape(len(rows), -1).max(1) for rim in basis.rims(costs)], 0)
    # If the lowest ground is far away, nothing would hold the wave there, so take the top.
    sign = np.where(far - least < 0.01 * depth, -1.0, 1.0)
    axes = zip(basis.x, basis.center, basis.length, strict=True)
    remoteness = np.ravel(sum(((x - c) / size) ** 2 for x, c, size in axes))
    ranks = rows * (sign / np.where(depth, depth, 1.0))[:, None]
    ranks += 1e-3 * remoteness  # of wells that are alike, the nearest to the middle
    return np.asarray(ranks.argmin(1))


def _bump(model: Statement, basis: Basis, stretch: float = 1) -> tuple[Array, float]:
    """A Gaussian of height 1 for each component, and the least |L|."""
    parts, site, level = [], site_of(model, basis), 1.0
    for i in range(model.components):
        carriers, widths, level = _band(model, basis, model.symbols[i, i])
        bump = None
        for x, middle, carrier, width in zip(basis.x, site, carriers, widths, strict=True):
            offset = x - middle if middle else x
            exponent = offset * offset
            exponent *= -0.5 * (width / stretch) ** 2
            line = np.exp(np.maximum(exponent, -200.0, out=exponent), out=exponent)
            line = line * np.exp(1j * carrier * offset) if carrier else line
            bump = line if bump is None else bump * line
        assert bump is not None
        parts.append(bump)
    return parts[0] if len(parts) == 1 else np.array(parts), level


def scaled_radius(model: Statement, basis: Basis) -> tuple[Array, float]:
    """The distance from the wave's site in widths of the default start, and the most that fits."""
    widths = _band(model, basis, model.symbols[0, 0])[1]
    squares = sum(
        ((x - c) * k) ** 2 for x, c, k in zip(basis.x, site_of(model, basis), widths, strict=True)
    )
    return np.sqrt(squares), 0.45 * min(
        size * k for size, k in zip(basis.length, widths, strict=True)
    )


@np.errstate(all="ignore")
def balanced(equation: Equation, shape: Array, keep_sign: bool = False) -> Array | None:
    """The smallest multiple of `shape` with <Lu, u> = <N(u), u>, if any.

    With `keep_sign`, a positive multiple comes before any negative one.
    """
    statement = equation.statement
    shape = statement.free(shape.astype(equation.dtype, copy=False) / abs(shape).max())
    if len(statement.symbols) > statement.components and not keep_sign:
        # Coupled components have natural ratios, which one solve with L brings out.
        shape = equation.inverse(shape, 1e-3)
        shape = shape / abs(shape).max()
    if not norm(shape) > 0:
        return None
    with ray(equation, shape, equation.reflection(shape)) as at:

        def ratio(sign: float, heights: Array) -> Array:
            if equation.degree is None:
                return np.array([np.divide(*at(sign * height)) for height in heights])
            return np.asarray(np.divide(*at(sign)) * heights ** (equation.degree - 1))

        found = [
            (h * (1 - 1e-9 * s), s * h) for s in (1.0, -1.0) if (h := _search(partial(ratio, s)))
        ]
    found = [entry for entry in found if entry[0] > _ROUNDING] or found
    return (found[0] if keep_sign else min(found))[1] * shape if found else None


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
    clear = passed[coarse[passed] > _ROUNDING]
    passed = clear if clear.size else passed
    # With no crossing, look closer about the highest value: the window may be narrow.
    i = passed[0] + 1 if passed.size else np.nan_to_num(values, nan=-np.inf).argmax()
    fine = coarse[i] * 2.0 ** np.arange(-4, 4.1, 0.25)
    return _first_crossing(fine, ratio(fine))
