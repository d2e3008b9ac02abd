"""The lengths that an equation suggests before it is solved, and a first grid from them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Array
from .limits import Function
from .periodic import fast_size
from .product import Basis

_K = np.geomspace(1e-9, 1e9, 201)
_X = np.geomspace(1e-8, 1e8, 1601)
_BOTH_K, _BOTH_X = (np.concatenate([-side[::-1], side]) for side in (_K, _X))
_FAR = 100  # the last probes on each side, which stand for infinity
_MOST_POINTS = {1: 4096, 2: 128, 3: 48}  # along an axis of a first grid

Symbols = Mapping[tuple[int, int], Function]


class Scales(NamedTuple):
    """Along one axis. Past `extent` a tail falls by e over `decay`, or as a Gaussian of `trap`."""

    extent: float
    decay: float
    trap: float
    carrier: float  # the wavenumber about which the spectrum lies
    band: float  # and its half-width


def first_basis(scales: Sequence[Scales], center: Sequence[float], error: float) -> Basis:
    """One on which a sech or a Gaussian of these scales has about this error."""
    shape, lengths, folds = [], [], math.log(1 / error) + 2.5
    for extent, decay, trap, carrier, band in scales:
        length = 2.2 * (extent + min(decay * folds, trap * math.sqrt(2 * folds)))
        unit = 2.0 ** (math.frexp(length)[1] - 4)
        lengths.append(math.ceil(length / unit) * unit)
        # A carrier's harmonics lie beyond gaps, in which a spectrum seems to have ended.
        points = lengths[-1] * (4.5 * carrier + 0.75 * folds * band) / math.pi
        if carrier > band and points > _MOST_POINTS[len(scales)]:
            lengths[-1] *= _MOST_POINTS[len(scales)] / points
        shape.append(fast_size(min(points, _MOST_POINTS[len(scales)])))
    return Basis.periodic(shape, lengths, center)


def along(function: Function, line: Array, axis: int, point: Sequence[float]) -> Array:
    """A function's values on a line through a point. One of a system gives a row for each."""
    axes = (
        [line]
        if len(point) == 1
        else np.ix_(*[line if a == axis else [at] for a, at in enumerate(point)])
    )
    given: Any = function(*axes)
    if type(given) is np.ndarray and given.size == line.size:
        return given.reshape(1, -1)
    rows = given if isinstance(given, list | tuple) or np.ndim(given) > len(point) else [given]
    return np.array([np.broadcast_to(np.ravel(row), line.shape) for row in rows])


def _dispersions(symbols: Symbols, axis: int, point: Sequence[float]) -> Iterator[Array]:
    """Each symbol along an axis, rising with k, and the determinant of coupled ones."""
    lines = {at: along(symbol, _BOTH_K, axis, point)[0] for at, symbol in symbols.items()}
    found = [line for (i, j), line in lines.items() if i == j]
    if len(found) < len(lines):
        matrices = np.zeros((_BOTH_K.size, len(found), len(found)), complex)
        for (i, j), line in lines.items():
            matrices[:, i, j] = line
        found.append(np.linalg.det(matrices))
    for line in found:
        line = abs(line) if line.dtype.kind == "c" and line.imag.any() else line.real
        yield np.fmin(-line if line[-1] < 0 else line, np.inf)


def _band(line: Array, rise: float) -> tuple[float, float] | None:
    """Where a symbol is least, and how far from there it has risen by so much."""
    lowest = line.argmin()
    least = line.item(lowest)
    rise = min(rise, (line.item(-1) - least) / 2)
    if not (math.isfinite(least) and rise > 1e-14 * abs(least)):
        return None
    inside = np.flatnonzero(line <= least + rise)
    reach = 1.11 * max(-_BOTH_K.item(inside[0]), _BOTH_K.item(inside[-1]))
    carrier = abs(_BOTH_K.item(lowest)) if line.item(_K.size) > least + 1e-3 * rise else 0.0
    return (carrier, reach - carrier) if reach > 10 * _K[0] else None


def _farthest(marked: Array) -> float:
    """The distance of the last marked probe, or 0 if they go on for ever."""
    sides = marked[: _X.size][::-1] | marked[_X.size :]
    return 0.0 if sides[-_FAR:].any() else float(_X[sides].max(initial=0.0))


def _extent_of_features(values: Array) -> float:
    """How far out a function differs from its limits, if it has limits."""
    gaps = abs(values - np.where(_BOTH_X < 0, values[0], values[-1]))
    gaps[~np.isfinite(gaps)] = 0.0
    far = max(gaps[:_FAR].max(), gaps[-_FAR:].max())
    return _farthest(gaps > 0.1 * gaps.max()) if far < 1e-3 * gaps.max() else 0.0


@np.errstate(all="ignore")
def allowed_extent(
    potential: Function, energy: float, axis: int, center: float, site: Sequence[float]
) -> float:
    """How far from the centre the potential is below an energy: a wave may lie anywhere there."""
    wells = along(potential, center + _BOTH_X, axis, site).real
    return _farthest(np.fmin.reduce(wells) < energy)


def _in_a_potential(V: Array, line: Array) -> tuple[Scales, float] | None:
    """The scales of a trap, a well or a lattice, and the level that it adds to the symbol."""
    V = np.fmin(V.real, np.inf)
    least, bottom, far = line.min(), V.min(), np.append(V[:_FAR], V[-_FAR:])
    ripple, inner = np.ptp(far), V[3 * _FAR : -3 * _FAR]
    is_lattice = far.min() - bottom < 0.1 * ripple < np.inf and ripple < 2 * np.ptp(inner)
    slack = 0.05 * ripple if is_lattice else 1e-12 * abs(bottom)
    lowest = _BOTH_X[np.less_equal(V, bottom + slack)]
    # The width at which the symbol's rise over 1/width is the potential's over width.
    distance = abs(_BOTH_X - lowest[abs(lowest).argmin()])
    order = distance.argsort()
    rises = np.maximum.accumulate(V[order]) - bottom
    outer = np.maximum.accumulate(np.maximum(line[_K.size :], line[: _K.size][::-1]))
    held = np.flatnonzero(
        (rises >= np.interp(1 / distance[order], _K, outer) - least) & (rises > 0)
    )
    if not held.size:
        return None
    width, rise = max(distance[order][held[0]], distance[order][1]), rises[held[0]]
    if is_lattice:  # L may be indefinite, so its symbol says little
        return Scales(0.0, 2 * width, math.inf, 0.0, 1 / width), max(bottom, rise / 4 - least)
    if far.min() - bottom > 1e6 * rise:
        energy = max(V[_X.size], -least, bottom + rise / 2)
        return Scales(
            _farthest(np.less_equal(V, energy)), math.inf, width, 0.0, 0.6 / width
        ), bottom
    return Scales(_extent_of_features(V), width, math.inf, 0.0, 1 / width), far.min()


@np.errstate(all="ignore")
def scales_of(
    symbols: Symbols,
    potential: Function | None,
    fields: Iterable[Function],
    center: Sequence[float],
    site: Sequence[float],
) -> list[Scales | None]:
    """Those of each axis, if anything sets them. `fields` are the functions of x in N."""
    result: list[Scales | None] = []
    for axis, middle in enumerate(center):
        lines = list(_dispersions(symbols, axis, [0.0] * len(center)))
        if lines[0].item(_K.size + 20) == np.inf:  # as in KP, whose modes all have some kx
            others = [known.band if known else 1.0 for known in result] + [1.0] * len(center)
            lines = list(_dispersions(symbols, axis, others[: len(center)]))
        wells = list(along(potential, middle + _BOTH_X, axis, site)) if potential else []
        found = [pair for V in wells if (pair := _in_a_potential(V, lines[0]))]
        held = [scales for scales, _ in found]
        floor = min([level for _, level in found] or [V.real[-1] for V in wells] or [0.0])
        bands = [band for line in lines if (band := _band(line, abs(line.min() + floor)))]
        if not bands and not held:
            result.append(None)
            continue
        extents = [
            _extent_of_features(row)
            for field in fields
            for row in along(field, middle + _BOTH_X, axis, site)
        ]
        result.append(
            Scales(
                max([0.0, *extents, *(scales.extent for scales in held)]),
                math.inf
                if any(scales.trap < math.inf for scales in held) and lines[0].min() + floor < 0
                else max([1 / width for _, width in bands] or [scales.decay for scales in held]),
                max((scales.trap for scales in held), default=math.inf),
                max((carrier for carrier, _ in bands), default=0.0),
                max([width for _, width in bands] + [scales.band for scales in held]),
            )
        )
    return result
