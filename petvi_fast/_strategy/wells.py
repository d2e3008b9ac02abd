"""The one finder of wells, which says where a start should stand on a grid or on a matrix.

A *cost* is a real field that is low where a wave would like to be: a potential, a matrix's
diagonal, or the negative of a coefficient in N.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce

import numpy as np

from .._basis import Basis, on_a_line
from .._expression import Statement
from .._support.arrays import Array
from .profiles import Site

#: Each well that is tried costs a solve.
_MOST_WELLS = 8
#: Costs that agree to this share of their range are the same but for rounding.
_ROUNDING = 1e-10
#: A grid samples a lattice's equal wells at different points, so their depths differ a little.
#: Where only one well is chosen, distance from the middle outweighs about this share of the range.
_SAMPLING_ERROR = 1e-3
#: If the box's rim is within this share of the range from the least cost, there is no well.
_LEVEL_RIM = 0.01
#: Two stretches of a lattice have the same least and greatest values to this share of its depth,
#: although a grid samples them differently, and the lattice may be quasiperiodic.
_SAME_RANGE = 0.2
#: In lengths of the box, how far out a function is looked at. Any trap shows there.
_BEYOND = 100
#: In cells. On a grid of odd size the centre is half a cell from the nearest points, and a site
#: that near is taken to be the centre, so that the start keeps the equation's symmetry.
_NEAR_CENTRE = 0.6


def _geometry(basis: Basis) -> tuple[Sequence[Array], Sequence[float], Sequence[float]]:
    """Return the coordinates, the middle and the lengths. A matrix's coordinate is its row."""
    if basis.is_grid:
        return basis.x, basis.center, basis.length
    return (np.arange(basis.size),), (basis.size // 2,), (basis.size,)


def _remoteness(basis: Basis) -> Array:
    """Return each point's squared distance from the middle, in box lengths, as a flat array."""
    axes = zip(*_geometry(basis), strict=True)
    squares: list[Array] = [np.square((x - middle) / length) for x, middle, length in axes]
    return reduce(np.add, squares).ravel()


def _site_at(flat_index: int, basis: Basis) -> Site:
    coordinates = _geometry(basis)[0]
    if basis.ball and not flat_index:  # the innermost point stands for the origin
        return basis.center
    if basis.ndim == 1:  # a small solve would notice the time that unravelling takes
        return (float(coordinates[0][flat_index]),)
    index = np.unravel_index(flat_index, basis.shape)
    return tuple([float(x.item(i)) for x, i in zip(coordinates, index, strict=True)])


def levelled(cost: Array, basis: Basis) -> Array:
    """Return a cost without the heights that it reaches only far out on an unbounded basis.

    Beside those of a trap, all the wells in the middle would seem to have one depth.
    """
    if not basis.is_unbounded:
        return cost
    is_near = basis.product_of([1.0 * (abs(a.points) <= a.length / 2) for a in basis.axes]) > 0
    ceiling = cost.max(tuple(range(-basis.ndim, 0)), keepdims=True, where=is_near, initial=-np.inf)
    return np.asarray(np.minimum(cost, ceiling))


def wells(cost: Array, basis: Basis) -> list[Site]:
    """Return the deepest local minima of a cost, the deepest first.

    Of wells that are alike, only the nearest to the middle is listed. So a constant cost has one
    well, which is the middle.
    """
    span = np.ptp(cost)
    if not span:
        return [tuple(_geometry(basis)[1])]
    cost = levelled(np.broadcast_to(cost - cost.min(), basis.shape), basis)
    cost = cost / (cost.max() or span)
    is_lowest = cost == basis.over_neighbours(np.minimum, cost)
    indices = np.flatnonzero(is_lowest & (cost < 1 - _ROUNDING))  # the level top is no well
    # Two wells are alike if they have one depth and one shape, which the sum round them shows.
    depths, shapes = cost.flat[indices], basis.over_neighbours(np.add, cost).flat[indices]
    remoteness = _remoteness(basis)[indices]
    sites: list[Site] = []
    left = np.ones(indices.size, bool)
    while left.any() and len(sites) < _MOST_WELLS:
        deepest = np.where(left, depths, np.inf).argmin()
        alike = abs(depths - depths[deepest]) + abs(shapes - shapes[deepest]) <= _ROUNDING
        sites.append(_site_at(indices[np.where(alike, remoteness, np.inf).argmin()], basis))
        left &= ~alike
    return sites


def site_indices(costs: Array, basis: Basis) -> Array:
    """Return, for each of a stack of costs, the flat index of its deepest well.

    A cost that is lowest at the rim of the box has no well that would hold a wave, and the index
    is then that of its highest barrier. The deepest well is the global minimum, so this needs
    none of the search in `wells`.
    """
    costs = levelled(costs.real, basis)
    rows = costs.reshape(len(costs), -1)
    least = rows.min(1)
    span = rows.max(1) - least
    on_rim = reduce(np.maximum, [rim.reshape(len(rows), -1).max(1) for rim in basis.rims(costs)])
    has_well = on_rim - least >= _LEVEL_RIM * span
    span[span == 0] = np.inf  # under a constant cost, remoteness alone decides
    ranks = rows / np.where(has_well, span, -span)[:, None]
    if basis.is_dense and has_well.all():
        # Uneven points sample equal wells unequally. A parabola's bottom lies below the nearest
        # point by up to an eighth of the rise to the next, so any that may be the deepest counts.
        rise = basis.over_neighbours(np.maximum, costs).reshape(rows.shape) - rows
        if basis.ball:  # its first point may be further from the origin than from the next
            rise[:, 0] *= 8
        ranks = np.maximum(rows - rise / 8, least[:, None]) / span[:, None]
    ranks += _SAMPLING_ERROR * _remoteness(basis)
    return np.asarray(ranks.argmin(1))


def diagonal_of(statement: Statement) -> Array:
    """Return the real part of a matrix's diagonal, which a LinearOperator does not show."""
    diagonal = getattr(statement.matrix, "diagonal", lambda: np.zeros(statement.basis.size))()
    return np.real(diagonal).astype(float)


def is_lattice(statement: Statement) -> bool:
    """Return whether the potential has wells and barriers far out like those in the box's middle.

    A weak trap may hardly show beside a deep lattice. So a potential that is known as a function
    is looked at far beyond the box, and an array only in the outer quarter of each axis.
    """
    basis, source = statement.basis, statement.potential_source
    if statement.matrix is not None:
        V, basis = diagonal_of(statement), basis.as_grid
    elif statement.potential is not None:
        V = statement.potential.real.reshape(-1, *basis.shape)[0]
    else:
        return False
    for axis, offsets in enumerate(basis.offsets(basis.center)):
        length = basis.length[axis]
        line = V[tuple(slice(None) if a == axis else n // 2 for a, n in enumerate(V.shape))]
        inner, far = (
            line[abs(offsets.ravel()) < length / 4],
            line[abs(offsets.ravel()) > 3 * length / 8],
        )
        # Walls show at once that this is a trap, which saves a call of the function.
        if source and far.max(initial=-np.inf) < inner.max(initial=-np.inf) + np.ptp(line) / 2:
            with np.errstate(all="ignore"), suppress(ValueError, IndexError):  # as for whole grids
                beyond = _BEYOND * length + offsets.ravel()
                far = on_a_line(source, axis, basis.center, beyond)[0].real
        if _has_range_of(inner, far):
            return True
    return False


def first_ring(statement: Statement) -> Site | None:
    """Return the innermost well of a radial lattice that is not at the origin, if there is one."""
    if statement.potential is None or not is_lattice(statement):
        return None
    V = statement.potential.real.reshape(-1, statement.basis.size)[0]
    (lowest,) = np.nonzero((V[1:-1] < V[:-2]) & (V[1:-1] <= V[2:]))
    return _site_at(lowest[0] + 1, statement.basis) if lowest.size else None


def _has_range_of(inner: Array, far: Array) -> bool:
    if not (inner.size and far.size):
        return False
    misfit = max(abs(far.min() - inner.min()), abs(far.max() - inner.max()))
    return bool(misfit < _SAME_RANGE * np.ptp(inner))


def site_of(statement: Statement, basis: Basis) -> Site:
    """Return where the default start stands on a grid.

    That is the potential's deepest well, or else where a coefficient of N is strongest, or else
    the centre of the box.
    """
    cost = statement.potential
    if cost is None:
        powers = statement.terms.powers
        first = next((term for term in powers if isinstance(term.coefficient, np.ndarray)), None)
        if first is None:
            return basis.center
        # A text such as (1 - cos(x)/2) u^3 comes as two terms of one degree.
        cost = -abs(np.asarray(sum(t.coefficient for t in powers if t.degree == first.degree)))
    first_component = cost.reshape(-1, *basis.shape)[:1]
    site = _site_at(site_indices(first_component, basis).item(), basis)
    axes = zip(site, basis.center, basis.resolution, strict=True)
    return tuple([x if abs(x - c) > _NEAR_CENTRE * cell else c for x, c, cell in axes])
