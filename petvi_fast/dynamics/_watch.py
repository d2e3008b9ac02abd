"""Watch whether a grid that was chosen for a start still holds the field, and say what would."""

import math

import numpy as np

from .._basis import Basis
from .._support.arrays import Array, part
from ._evolution import CannotStepError, Ending

#: Beyond this share of its peak at the edge, or in the shortest waves, a field has outgrown its
#: grid. It is the error at which a solve warns of its own.
_OUTGROWN = 1e-3
#: A start that is rough, or has long tails, may do this many times worse than it began.
_WORSENING = 10
#: The shortest waves are those in this share of the wavenumbers, as for `Solution.spectral_tail`.
_SHORTEST = 1 / 8
#: A component that varies by less than this share of the largest value may be all rounding error.
_NOISE = 1e-7
#: No share is known to be below this.
_ROUNDING = 1e-16
#: A spectrum falls exponentially, so this factor on the highest wavenumber gains about two digits.
_FINER = 1.4
#: The most points of a chosen grid, by the number of dimensions. On a line more would take too many
#: steps, and otherwise the default snapshots would take gigabytes.
_MOST_POINTS = {1: 1 << 15, 2: 1 << 18, 3: 1 << 19}
#: The same for a radial grid, whose transform then takes 32 MB and some milliseconds.
_MOST_RADII = 1 << 11
#: A radial transform costs as much as a fast one at this size, and then more in proportion.
_AS_FAST = 64


def background_of(u: Array, basis: Basis) -> Array:
    """Return each component's value far away: that in a box's corner, or zero on a ball's wall."""
    corner = part(u, [slice(1)] * basis.ndim)
    return 0 * corner if basis.ball else corner


def work_of_a_step(components: int, basis: Basis) -> float:
    """Return the cost of a step, as a number of values on a periodic grid."""
    return components * basis.size * (max(basis.size / _AS_FAST, 1) if basis.ball else 1)


class Watch:
    """Measures how much of a field lies at the edge of its box, and in its shortest waves.

    Both are shares of a component's height above `background_of` it, which need not be zero or
    stay the same.

    A run is stopped if it outgrows its grid. It is stopped early, as soon as it errs by more than
    the `aim`, if a larger grid would take less than `budget` steps times values in a unit of time.

    Attributes
    ----------
    last : array
        The field that was last checked.
    has_stopped_early : bool
    """

    def __init__(
        self, basis: Basis, start: Array, aim: float, budget: float, is_chain: bool
    ) -> None:
        self._basis, self._budget, self._is_chain = basis, budget, is_chain
        self._heights: Array = np.zeros(1)
        self._shares = self._measured(start)
        self._aims = np.maximum(aim, _WORSENING * self._shares.max(1, keepdims=True))
        self._limits = np.array([[_OUTGROWN], [max(_OUTGROWN, self._aims[1, 0])]])
        self._aims = np.minimum(self._aims, self._limits)
        self._worst, self.last = float(self._shares.max()), start
        self._now, self.has_stopped_early = 0.0, False

    def check(self, u: Array, now: float, steps: int) -> None:
        """Measure the field that so many steps have led to, and stop the run if it must."""
        # A height is remembered, since a standing wave passes through zero. It fades as 1/t, so
        # that a field that spreads is measured against what is left of it.
        self._heights = self._heights * self._now / now
        self._shares, self.last, self._now = self._measured(u), u, now
        self._worst = max(self._worst, float(self._shares.max()))
        larger = self.larger_basis()
        size = work_of_a_step(u.size // self._basis.size, larger) if larger else math.inf
        self.has_stopped_early = steps * size < self._budget * now
        is_short, is_coarse = self._beyond(self._aims if self.has_stopped_early else self._limits)
        if is_coarse.any() or is_short.any():
            raise CannotStepError(Ending.OUTGROWN if is_short.any() else Ending.UNRESOLVED)

    def summary(self) -> str:
        """Return how well the grid has held the field, as a clause."""
        worst = max(self._worst, _ROUNDING)
        return f"whose edge and shortest waves held at most {worst:.0e} of its height"

    def larger_basis(self) -> Basis | None:
        """Return a basis that is longer and finer where the last field lacked that.

        It is None if the field lacked nothing, or if the points would be too many.
        """
        lacks = self._beyond(self._aims)
        if not lacks.any():
            return None
        factor = 2 ** (1 / lacks.sum())  # which doubles the points
        longer, finer = np.where(lacks, [[factor], [min(factor, _FINER)]], 1).tolist()
        larger = self._basis.stretched((longer, finer))
        return (
            larger
            if larger.size <= (_MOST_RADII if larger.ball else _MOST_POINTS[larger.ndim])
            else None
        )

    def _beyond(self, levels: Array) -> Array:
        """Return whether each axis is too short, and whether each is too coarse."""
        is_beyond = self._shares > levels
        edges, tails = self._shares
        is_beyond[0] &= edges > tails.max()  # a field that is not resolved rings all over the box
        return is_beyond

    def _measured(self, u: Array) -> Array:
        """Return the shares at the edge along each axis, and those in the shortest waves."""
        basis = self._basis
        rows = (u - background_of(u, basis)).reshape(-1, basis.size)
        least = _NOISE * abs(u).max()
        self._heights = np.maximum(self._heights, abs(rows).max(1, keepdims=True, initial=least))
        field = (rows / np.where(self._heights, self._heights, 1)).reshape(-1, *basis.shape)
        tails = [0.0] * basis.ndim
        for index, axis in enumerate(() if self._is_chain else basis.axes):  # it resolves anything
            spectrum = axis.amplitudes(np.moveaxis(field, 1 + index, -1).reshape(-1, axis.size))
            tails[index] = 2 * spectrum[-round(_SHORTEST * len(spectrum)) :].sum()  # for +k and -k
        return np.array([[abs(rim).max() for rim in basis.rims(field)], tails])
