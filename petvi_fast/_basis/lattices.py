"""Where the wells of a lattice lie, so that a box can share the lattice's symmetry.

A lattice holds a wide wave so weakly that the ends of a box push it off its site, unless they push
equally. They do if the box is centred on a well. With gain and loss, it must also end where the
two balance, which a whole number of periods ensures.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._support.arrays import Array
from .limits import Function
from .scales import PROBES_IN_X, on_a_line

#: A well is where the potential is within this share of its range from its bottom.
_WELL = 0.05
#: A well's middle is the given point itself if it is off by less than this share of its width.
_CENTRED = 1e-12
#: The period is measured across so many cells, to make its rounding error small.
_CELLS = 32
#: A potential has a period if it repeats to this share of its range.
_REPEATS = 1e-9


class _Line:
    """A potential along one axis, as a function of the offset from a point."""

    def __init__(self, potential: Function, axis: int, point: Sequence[float]) -> None:
        self.potential, self.axis, self.point = potential, axis, point
        V = self(PROBES_IN_X).real
        self.range = float(np.ptp(V))
        self.level = V.min() + _WELL * self.range
        self.is_inside = self.level > V

    def __call__(self, offsets: Array) -> Array:
        line = self.point[self.axis] + offsets
        return np.asarray(on_a_line(self.potential, self.axis, self.point, line)[0])

    def middle_of_well(self, probe: int) -> float:
        """Return the offset half way between the two sides of the well that holds a probe.

        For a symmetric well that is exact to rounding, which a search for the minimum would not be.
        """
        from scipy.optimize import brentq

        def excess(offset: float) -> float:
            return float(self(np.array([offset])).real.item() - self.level)

        outside = np.flatnonzero(~self.is_inside)
        after = int(np.searchsorted(outside, probe))
        if not (self.is_inside[probe] and 0 < after < outside.size):
            return 0.0
        brackets = [PROBES_IN_X[i : i + 2] for i in (outside[after - 1], outside[after] - 1)]
        low, high = [brentq(excess, a, b, xtol=math.ulp(b - a)) for a, b in brackets]
        return float(low + high) / 2 if abs(low + high) > _CENTRED * (high - low) else 0.0


@np.errstate(all="ignore")
def nearest_well(potential: Function, axis: int, point: Sequence[float]) -> float:
    """Return the middle of the deep well that is nearest to a point, along an axis."""
    line, zero = _Line(potential, axis, point), PROBES_IN_X.size // 2
    if line.is_inside[zero] and (line.is_inside == line.is_inside[::-1]).all():
        return point[axis]  # as it is for most lattices, which saves the search
    # Of two wells at one distance the positive one is taken, whatever the rounding.
    distances = np.where(line.is_inside, abs(np.arange(PROBES_IN_X.size) - zero - 2), np.inf)
    return point[axis] + line.middle_of_well(int(distances.argmin()))


@np.errstate(all="ignore")
def period_of(potential: Function, axis: int, well: Sequence[float]) -> float | None:
    """Return the distance from a well to the next along an axis, if the potential then repeats."""
    line = _Line(potential, axis, well)
    entries = np.flatnonzero(line.is_inside[1:] & ~line.is_inside[:-1] & (PROBES_IN_X[1:] > 0))
    if not entries.size:
        return None
    rough = line.middle_of_well(int(entries[0]) + 1)
    far = [at + _CELLS * rough * (a == axis) for a, at in enumerate(well)]
    period = (nearest_well(potential, axis, far) - well[axis]) / _CELLS
    cell = np.linspace(0, period, _CELLS)
    repeats = abs(line(cell + period) - line(cell)).max() < _REPEATS * line.range
    return period if period > 0 and repeats else None
