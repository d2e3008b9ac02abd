"""The search for a first grid that holds the wave roughly.

Until a grid does, its wave's decay forecasts nothing, and its wave is no start for the next. So
each solve here starts afresh, and the grid changes by fixed factors.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._basis import Basis, Stretch
from .._strategy import Status, Wave, may_be_singular
from . import endings
from .errors import RINGING, Errors
from .grids import Grids

#: A grid holds a wave roughly if it leaves less error than this.
ROUGH = 0.01
#: Each of the three kinds of error may take this much of that.
_ROUGH_SHARE = ROUGH / 3
#: The square of a peak beyond this, or below its inverse, is outside the range of a double.
_LARGEST_PEAK = 1e150
#: The factor by which a step refines an axis, by the number of dimensions.
_REFINEMENT = {1: 4.0, 2: 2.0, 3: 2.0}
#: The factor by which a box that gave only a constant is lengthened, on the same points.
_ESCAPE_FROM_CONSTANT = 4.0
#: An axis with less resolution error than this can be doubled in length on the same points.
_WELL_RESOLVED = 1e-6
#: A spike's body is where it is above this share of its own error, or of `ROUGH`.
_BODY_LEVEL = 0.1
#: A box that is cut down round a spike keeps this many times its body.
_ROOM_ROUND_A_BODY = 1.5


@dataclass(frozen=True)
class _Iterates:
    """What the end of a solve that found no solitary wave still shows. The numbers are fitted."""

    #: A coarse grid pins a wave, which then creeps along it with a residual below this.
    creeping_residual: float = 1e-5
    #: Below this residual an iterate is near enough to a wave for its spectrum to count.
    near_residual: float = 0.1
    #: An iterate with more than this share of its peak at the edge fills the box.
    filling_edge: float = 0.1

    def creeps(self, wave: Wave) -> bool:
        return wave.status is Status.STALLED and wave.relative_residual < self.creeping_residual

    def fills_the_box(self, wave: Wave) -> bool:
        return wave.edge > self.filling_edge

    def is_unresolved(self, wave: Wave, errors: Errors) -> bool:
        return wave.relative_residual < self.near_residual and max(errors.resolution) > ROUGH


@dataclass(frozen=True)
class _Patience:
    """How long the search goes on. These limits make a hopeless problem quick to answer."""

    most_grids: int = 30
    #: The most grids on which the iteration may fail.
    most_failures: int = 5
    #: The greatest factor on the first length. A wave that outgrows it is not localized.
    most_stretch: float = 1e9
    #: A resolved wave's error falls by much more than this from grid to grid. A spike's does not.
    least_gain: float = 1.7
    #: Above this an error estimate is itself unreliable.
    largest_error: float = 0.1

    def is_progress(self, error: float, best: float) -> bool:
        return error < min(best / self.least_gain, self.largest_error)


_ITERATES = _Iterates()
_PATIENCE = _Patience()
#: The most points that are tried while nothing shows that there is a wave, by dimension.
_MOST_POINTS = {1: 1 << 16, 2: 1 << 18, 3: 1 << 21}
#: How many times finer than the first grid a spike is followed, if it may be singular.
_MOST_REFINED = {1: 100, 2: 60, 3: 30}


class _FirstWaveSearch:
    """What the grids tried so far have shown.

    Attributes
    ----------
    failures : list of Wave
        The solves that ended on nothing like a solitary wave.
    spike : Wave or None
        The latest wave, if it was as narrow as its grid allows.
    least_error : float
        Of any converged wave.
    is_promising : bool
        Whether there is reason to think that enough points will find a wave.
    has_grown : bool
        Whether the box was ever lengthened. It is then never cut, or the search could go round.
    """

    def __init__(self, grids: Grids, first: Basis) -> None:
        self.grids = grids
        self.first = first
        self.ndim = first.ndim
        self.failures: list[Wave] = []
        self.spike: Wave | None = None
        self.least_error = math.inf
        self.is_promising = False
        self.has_grown = False

    def record(self, wave: Wave, errors: Errors | None) -> None:
        """Take note of a wave that its grid does not hold."""
        is_constant = wave.status is Status.CONSTANT
        if errors and not is_constant and (wave.is_settled or wave.at_power):
            self.spike = wave if max(errors.resolution) > _ROUGH_SHARE else None
        self.is_promising = False
        if errors and wave.is_settled:
            self.is_promising = _PATIENCE.is_progress(errors.total, self.least_error)
            self.least_error = min(self.least_error, errors.total)
        # A descent that ends on a constant or a spike has shown which way the grid must change.
        has_descended = wave.at_power and (is_constant or self.spike is wave)
        if not (wave.is_settled or has_descended):
            self.failures.append(wave)

    def next_step(self, wave: Wave, errors: Errors | None, room: list[float]) -> Stretch | None:
        """The change of grid to try after this wave, or None if no change is likely to help."""
        is_constant = wave.status is Status.CONSTANT
        if errors is None or (wave in self.failures and not is_constant):
            return self._step_after_a_failure(wave, errors)
        if is_constant and not wave.model.periodic:
            return [_ESCAPE_FROM_CONSTANT] * self.ndim, [1 / _ESCAPE_FROM_CONSTANT] * self.ndim
        factors = [self._step_along(axis, errors, room[axis]) for axis in range(self.ndim)]
        return [longer for longer, _ in factors], [finer for _, finer in factors]

    def _step_after_a_failure(self, wave: Wave, errors: Errors | None) -> Stretch | None:
        """A finer grid if the iterate is unresolved, and a longer one if the wave may be wide."""
        statement = wave.model.statement
        same = [1.0] * self.ndim
        if errors and _ITERATES.is_unresolved(wave, errors):
            return same, [_REFINEMENT[self.ndim]] * self.ndim
        if statement.potential is not None and not wave.at_power:
            return None  # the potential has set the scales, so the grid is not to blame
        may_be_flat_topped = statement.degree is None  # and so of any width
        if not wave.model.periodic and (may_be_flat_topped or _ITERATES.fills_the_box(wave)):
            return [2.0] * self.ndim, same
        return None

    def _step_along(self, axis: int, errors: Errors, room: float) -> tuple[float, float]:
        """The factors on the length and on the highest wavenumber of one axis."""
        is_coarse = errors.resolution[axis] > _ROUGH_SHARE / self.ndim
        tail = errors.domain[axis] - RINGING * errors.decay[axis].resolution
        longer = room
        if max(tail, errors.truncation[axis]) > _ROUGH_SHARE:
            longer = max(room, 2.0)
        elif is_coarse and room == 1 and not (self.has_grown or errors.model.periodic):
            longer = self._share_round_a_spike(axis, errors)
        if is_coarse:
            return longer, _REFINEMENT[self.ndim]
        if longer > 1 and errors.resolution[axis] < _WELL_RESOLVED:
            return longer, 1 / longer
        return longer, 1.0

    def _share_round_a_spike(self, axis: int, errors: Errors) -> float:
        """The share of an axis that a narrow wave needs, or 1 if that is more than half."""
        decay = errors.decay[axis]
        outward = errors.basis.axes[axis].outward(decay.profile)
        body = np.flatnonzero(outward > _BODY_LEVEL * max(decay.resolution, ROUGH))
        extent = (int(body.max(initial=0)) + 1) / max(outward.size - 1, 1)
        share = max(_ROOM_ROUND_A_BODY * extent, 1 / _REFINEMENT[self.ndim])
        return share if share <= 0.5 else 1.0

    def is_worth_trying(self, wave: Wave, basis: Basis) -> bool:
        """Whether to go on from this wave to another basis."""
        first = self.first
        if basis == wave.basis or len(self.failures) >= _PATIENCE.most_failures:
            return False
        if basis.size > self.grids.most_points:
            return False
        if basis.length[0] > _PATIENCE.most_stretch * first.length[0]:
            return False
        is_cheap = basis.size <= max(_MOST_POINTS[self.ndim], 2**self.ndim * first.size)
        if self.is_promising or self.spike is not wave:
            return self.is_promising or is_cheap
        refined = np.divide(first.resolution, wave.basis.resolution).max()
        if is_cheap and refined < _MOST_REFINED[self.ndim]:
            return True
        # A wave that cannot be singular has a width of its own, which enough points will find.
        self.is_promising = not may_be_singular(wave.equation(), wave.u, wave.at_power)
        return self.is_promising

    def give_up(self, last: Wave, tried: int) -> Wave:
        """The wave to report, with the reason why no grid held one."""
        if self.is_promising:
            return endings.too_large(last, None, None)
        if self.spike is not None:
            return endings.stays_a_spike(self.spike)
        if last.is_settled:
            return endings.does_not_decay(last, self.grids.is_boxed_in)
        return endings.failed_on_all(self.failures[0] if self.failures else last, last, tried)


def find_first_wave(
    grids: Grids, basis: Basis, solve: Callable[[Basis], Wave]
) -> tuple[Wave, Errors | None]:
    """Search from this basis on. Return a wave that its grid holds, or a failure and None."""
    search = _FirstWaveSearch(grids, basis)
    tried = 0
    while True:
        wave = solve(basis)
        tried += 1
        if wave.status in (Status.STOPPED, Status.RESONANT):  # which no grid would change
            return wave, None
        errors = Errors(wave) if 1 / _LARGEST_PEAK < wave.peak < _LARGEST_PEAK else None
        room = grids.room_for(wave) if wave.is_settled else [1.0] * basis.ndim
        is_wave = wave.is_settled or _ITERATES.creeps(wave)
        if errors and is_wave and max(room) == 1 and errors.own < ROUGH:
            return wave, errors
        search.record(wave, errors)
        step = search.next_step(wave, errors, room)
        if step is None or tried == _PATIENCE.most_grids:
            return search.give_up(wave, tried), None
        search.has_grown |= max(step[0]) > 1
        basis = grids.after(basis, step)
        if not search.is_worth_trying(wave, basis):
            return search.give_up(wave, tried), None
