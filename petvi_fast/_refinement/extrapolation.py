"""How much further a spectrum or a tail must be followed for its error to meet a goal.

The sizes are continued as ``exp(-rate * s**shape)``, where s runs from 0 to 1 over those that are
known. The shape is 1 for an exponential, and its limit 0 stands for a power of s.

A poor forecast costs another solve, or points that were not needed. It cannot make a wave wrong,
since the next grid tests it. The numbers here were fitted to the cases of `bench.accuracy`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array

#: Sizes below this share of the largest are rounding error.
ROUNDING = 1e-15
#: Added to a size before its logarithm is taken.
_TINY = 1e-300
#: The least factor by which an axis grows, and the room that is kept when it is cut.
LEAST_GROWTH = 1.1
#: An unbounded axis's reach grows by at least this factor, since its error may fall too slowly for
#: a smaller step to show.
_LEAST_REACH = 2.0
#: The logarithm of the greatest factor, which keeps a hopeless forecast from overflowing.
_MOST_FOLDS = 40.0
#: The shape that stands for a power of s.
_POWER_LAW = 1e-3


@dataclass(frozen=True)
class _Trimming:
    """When an axis that already meets its goal is cut, so that the other errors cost less."""

    #: Sizes are kept down to the goal over this, since many small ones add up.
    margin: float = 30.0
    #: A cut that would keep more than this share is not worth the change of grid.
    most_kept: float = 0.75

    def share_to_keep(self, sizes: Array, goal: float) -> float:
        needed = np.count_nonzero(sizes > goal / self.margin) + 1
        share = LEAST_GROWTH * needed / (sizes.size - 1)
        return share if share < self.most_kept else 1.0


@dataclass(frozen=True)
class _Fitting:
    """Where the decay is measured, and which law it is taken to follow."""

    #: The fit ends at this s, short of the last sizes, which aliasing or the edge distorts.
    end: float = 0.9
    #: A tail's images reach further in, so its fit ends here,
    end_of_a_tail: float = 0.6
    #: provided that it has fallen to this share of the peak by then.
    tail_level: float = 0.05
    #: The images lift a whole tail by about this share of its last value.
    images: float = 1 / 3
    #: A measured shape below this is taken for a power of s.
    power_below: float = 0.4
    #: One above this is a Gaussian's.
    gaussian_above: float = 1.6
    #: The shape that is used for that. It is less than 2, since such a tail may slow down.
    gaussian: float = 1.5

    def shape(self, inner_drop: float, outer_drop: float, may_be_slow: Callable[[], bool]) -> float:
        """The shape, from the falls in log size over two successive doublings of s."""
        measured = math.log2(outer_drop / max(inner_drop, _POWER_LAW))
        if measured >= self.gaussian_above:
            return self.gaussian
        if measured >= 1 or not may_be_slow():
            return 1.0
        return _POWER_LAW if measured < self.power_below else measured


_TRIMMING = _Trimming()
_FITTING = _Fitting()


def _envelope(sizes: Array) -> Array:
    """The largest size at or beyond each place, over the largest of all. It has no nodes."""
    return np.asarray(np.maximum.accumulate(sizes[::-1])[::-1] / sizes.max())


def _reach(
    sizes: Array,
    error: float,
    goal: float,
    end: float,
    noise: float,
    may_be_slow: Callable[[], bool],
) -> float:
    """The s at which falling sizes leave an error of `goal`, where now they leave `error`."""
    last = sizes.size - 1
    clean = np.count_nonzero(sizes > noise) / last
    s = max(min(end, clean), 4 / last)  # so that the innermost of the three is not at 0
    places = [s * last / 4, s * last / 2, s * last]
    inner, middle, outer = np.log(np.interp(places, np.arange(last + 1), sizes) + _TINY).tolist()
    drop = max(middle - outer, math.log(2))  # they fall at least as 1/s
    shape = _FITTING.shape(inner - middle, drop, may_be_slow)
    rate = drop / (s**shape - (s / 2) ** shape)
    if clean >= end:  # the error falls as the sizes do, from its present value at s = 1
        start, folds = 1.0, math.log(error / goal)
    else:  # the present error is mostly noise, so take e times the last clean size
        start, folds = s, max(outer + 1 - math.log(goal), 0.0)
    log_reach = math.log(start**shape + folds / rate) / shape
    return max(math.exp(min(log_reach, _MOST_FOLDS)), LEAST_GROWTH)


def reach_of_spectrum(spectrum: Array, error: float, goal: float) -> float:
    """The factor on the highest wavenumber that should take the resolution error to a goal."""
    sizes = _envelope(spectrum)
    if error <= goal:
        return _TRIMMING.share_to_keep(sizes, goal)
    return _reach(sizes, error, goal, _FITTING.end, ROUNDING, lambda: True)


def reach_of_far_spectrum(spectrum: Array, error: float, goal: float, rings: bool) -> float:
    """The factor on an unbounded axis's reach that should take the error of the tails to a goal.

    If the spectrum `rings`, its last sizes come from an unresolved crest, and are left out.
    """
    sizes = _envelope(spectrum)
    if error <= goal:
        return _TRIMMING.share_to_keep(sizes, goal)
    noise = 2 * sizes[int(_FITTING.end * (sizes.size - 1))] if rings else 0.0
    reach = _reach(sizes, error, goal, _FITTING.end_of_a_tail, max(noise, ROUNDING), lambda: True)
    return max(reach, _LEAST_REACH)


def reach_of_tail(
    tail: Array, error: float, goal: float, noise: float, may_be_slow: Callable[[], bool]
) -> float:
    """The factor on the length that should take the domain error to a goal.

    `tail` runs from the centre to the edge, and says nothing where it is below `noise`.
    `may_be_slow` tells whether the equation allows a tail that is slower than an exponential.
    """
    sizes = _envelope(tail)
    if error <= goal:
        return _TRIMMING.share_to_keep(sizes, goal)
    has_fallen = sizes[int(_FITTING.end_of_a_tail * (sizes.size - 1))] < _FITTING.tail_level
    end = _FITTING.end_of_a_tail if has_fallen else _FITTING.end
    images = _FITTING.images * sizes[-1]
    return _reach(sizes - images, error, goal, end, max(noise, ROUNDING) - images, may_be_slow)
