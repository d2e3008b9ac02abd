"""The real roots of a dispersion relation over all wavenumbers, and the gaps that they leave.

The roots are sampled on a geometric grid in each orthant of k. The ends of each band are then
sharpened: by a finer grid round an extremum, and by extrapolation towards k = 0 and infinity.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._basis import Basis
from .._support.arrays import Array

Relation = Callable[..., list[Array]]
"""Gives a polynomial's coefficients, from the constant upwards, at the wavenumbers."""
Interval = tuple[float, float]

#: The wavenumbers run between these multiples of the box's lowest. Below the first, a symbol such
#: as 2 - 2 cos k loses its digits. The second is far beyond any grid.
_LOWEST_K, _HIGHEST_K = 1e-2, 1e9
#: The samples along each axis, by the number of dimensions.
_SAMPLES = {1: 400, 2: 60, 3: 20}
#: An imaginary part below this share is rounding error, which splits a triple root by about 1e-5.
_REAL_ROOT = 1e-4
#: Coefficients with a larger share of an imaginary part show gain or loss.
_REAL_COEFFICIENT = 1e-9
#: Each round takes a third of the last one's span. Where two roots meet, the error is the square
#: root of the last span, which these bring below `_RESOLUTION`.
_ROUNDS, _OFFSETS = 26, np.linspace(-1, 1, 7)
#: Ends that differ by less than this share are the same.
_RESOLUTION = 1e-5
#: A root has a limit if each step towards it is less than this share of the one before.
_CONVERGING = 0.99
#: A limit below this share of the samples that led to it is taken for zero.
_VANISHED = 0.25


class Bands(NamedTuple):
    """The closed `intervals` of real roots. There are none if the relation `is_dissipative`."""

    intervals: list[Interval]
    is_dissipative: bool


@np.errstate(all="ignore")
def _monic(relation: Relation, k: Sequence[Array]) -> Array:
    """Return the coefficients over the highest one, without that one, along a last axis."""
    *lower, highest = relation(*k)
    return np.stack([coefficient / highest for coefficient in lower], -1)


def _real_roots(monic: Array) -> Array:
    """Return the roots in the order of their real parts, with NaN for any that is not real."""
    degree, is_known = monic.shape[-1], np.isfinite(monic).all(-1, keepdims=True)
    companions = np.zeros((*monic.shape, degree)) + np.eye(degree, k=-1)
    companions[..., -1] = np.where(is_known, -monic.real, 0)
    roots = np.sort(np.linalg.eigvals(companions)) if degree > 1 else companions[..., 0]
    return np.where(is_known & (abs(roots.imag) <= _REAL_ROOT * abs(roots)), roots.real, np.nan)


def _limit(first: float, second: float, third: float) -> float:
    """Extrapolate by Aitken's rule, which is exact for a power of k."""
    before, after = second - first, third - second
    if not (before * after > 0 and abs(after) > _RESOLUTION**2 * abs(third)):
        return first
    if abs(after) > _CONVERGING * abs(before):
        return math.copysign(math.inf, after)
    limit = third + after * after / (before - after)
    return 0.0 if abs(limit) < _VANISHED * abs(third) else limit


def _greatest(branch: Callable[..., Array], axes: Sequence[Array], index: Sequence[int]) -> float:
    """Return the least upper bound of a function of k, near the sample where it is greatest."""
    point = [float(axis[i]) for axis, i in zip(axes, index, strict=True)]
    outwards = [{0: 0.5, len(a) - 1: 2.0}.get(i, 1.0) for a, i in zip(axes, index, strict=True)]
    span = math.log(axes[0][1] / axes[0][0])
    for _ in range(_ROUNDS if 1.0 in outwards else 0):
        factors = np.exp(span * _OFFSETS)
        lines = [
            k * factors if f == 1 else np.array([k]) for k, f in zip(point, outwards, strict=True)
        ]
        values = np.nan_to_num(branch(*np.ix_(*lines)), nan=-np.inf)
        best = np.unravel_index(values.argmax(), values.shape)
        point, span = [float(line[i]) for line, i in zip(lines, best, strict=True)], span / 3
    ray = branch(*[k * f ** np.arange(6) for k, f in zip(point, outwards, strict=True)])
    is_rising = bool((np.diff(ray) > 0).all())  # and so does not oscillate, as a chain's root does
    return _limit(*ray[:3].tolist()) if is_rising else float(ray[0])


def _intervals(relation: Relation, axes: Sequence[Array], roots: Array) -> Iterable[Interval]:
    """Yield the range of each root, over each connected set of k on which it is real."""
    from scipy.ndimage import label

    for j in range(roots.shape[-1]):
        pieces, count = label(np.isfinite(roots[..., j]))
        for piece in range(1, count + 1):
            ends = []
            for sign in (-1, 1):

                def branch(*k: Array, j: int = j, sign: int = sign) -> Array:
                    return sign * _real_roots(_monic(relation, k))[..., j]

                values = np.where(pieces == piece, sign * roots[..., j], -np.inf)
                index = [*map(int, np.unravel_index(values.argmax(), values.shape))]
                ends.append(sign * float(np.fmax(_greatest(branch, axes, index), values.max())))
            yield ends[0], ends[1]


def bands_of(relation: Relation, basis: Basis) -> Bands:
    """Find the values of a parameter at which a relation holds for some real k."""
    sizes = np.geomspace(_LOWEST_K, _HIGHEST_K, _SAMPLES[basis.ndim])
    lines = [2 * np.pi / length * sizes for length in basis.length]
    # A speed is a frequency over kx, so only the other wavenumbers may be zero.
    lines[1:] = [np.append(0.0, line) for line in lines[1:]]
    found: list[Interval] = []
    for signs in itertools.product([1, -1], repeat=basis.ndim):
        axes = [sign * line for sign, line in zip(signs, lines, strict=True)]
        monic = _monic(relation, np.ix_(*axes))
        if (abs(monic.imag) > _REAL_COEFFICIENT * abs(monic)).any():
            return Bands([], True)
        found += _intervals(relation, axes, _real_roots(monic))
    return Bands(found, False)


def gaps_between(intervals: Sequence[Interval]) -> list[Interval]:
    """Return the open intervals that none of these covers, from the highest down."""
    size = max((abs(end) for pair in intervals for end in pair if math.isfinite(end)), default=0)
    gaps, reached = [], -math.inf
    for pair in [*sorted(intervals), (math.inf, math.inf)]:
        low, high = (0.0 if abs(end) <= _RESOLUTION * size else end for end in pair)
        if low > reached and not math.isclose(low, reached, rel_tol=_RESOLUTION):
            gaps.append((reached, low))
        reached = max(reached, high)
    return gaps[::-1]


def lies_in(value: float, gap: Interval) -> bool:
    """Whether a value is inside a gap, and not on its edge."""
    is_on_an_edge = any(math.isclose(value, end, rel_tol=_RESOLUTION) for end in gap)
    return gap[0] < value < gap[1] and not is_on_an_edge
