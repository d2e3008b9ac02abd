"""The search for a first grid that holds the wave roughly.

Until a grid does, its wave's decay forecasts nothing, and its wave is no start for the next. So
the grid changes by fixed factors, and each solve starts afresh, unless the last wave was a dear one
that only Newton's method reached.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._basis import CHEAP_EFFORT, Basis, Stretch, far_share
from .._methods import PathEnd, WellPath
from .._strategy import (
    NO_KINK,
    POHOZAEV,
    SPIKE_TAIL,
    Cause,
    Status,
    Wave,
    may_be_singular,
    touches_a_singularity,
)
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
#: The factor by which a box is lengthened if nothing has decayed in it.
_ESCAPE = 4.0
#: The factor on the radius of a ball that a wave fills. Its points are only doubled.
_WIDENING = 3.0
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
    #: A tail with more than this share of the peak shows no sign of decay.
    level_tail: float = 0.4

    def creeps(self, wave: Wave) -> bool:
        return wave.status is Status.STALLED and wave.relative_residual < self.creeping_residual

    def fills_the_box(self, wave: Wave) -> bool:
        return wave.edge > self.filling_edge

    def is_held_back_by_the_box(self, wave: Wave, errors: Errors) -> bool:
        """Whether its tails may account for its residual. They do if the ends differ in gain."""
        return wave.relative_residual < min(max(errors.domain), ROUGH)

    def is_unresolved(self, wave: Wave, errors: Errors) -> bool:
        return wave.relative_residual < self.near_residual and max(errors.resolution) > ROUGH


@dataclass(frozen=True)
class _Patience:
    """How long the search goes on. These limits make a hopeless problem quick to answer."""

    most_grids: int = 30
    #: The most grids on which the iteration may fail.
    most_failures: int = 5
    #: The most times that a box is lengthened for a state that does not decay in it.
    most_unbound: int = 2
    #: A grid's error may change the well that a state needs by this many times itself.
    error_weight: float = 10.0
    #: The greatest factor on the first length. A wave that outgrows it is not localized.
    most_stretch: float = 1e9
    #: A resolved wave's error falls by much more than this from grid to grid. A spike's does not.
    least_gain: float = 1.7
    #: Above this an error estimate is itself unreliable.
    largest_error: float = 0.1
    #: At a singularity of N a grid holds up a corner, whose error falls by less than this from grid
    #: to grid. That of a sharp but smooth crest falls faster.
    least_sharpening: float = 1.4

    def has_levelled_off(self, errors: list[float]) -> bool:
        """Whether the errors on ever finer grids have stopped falling."""
        return len(errors) > 2 and errors[-1] * self.least_sharpening > errors[-2]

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
    spike_errors : list of float
        The resolution errors of the latest spikes, on ever finer grids.
    unbound : int
        The number of boxes in which a shallow well's state did not decay.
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
        self.unbound = 0
        self.spike_errors: list[float] = []

    def record(self, wave: Wave, errors: Errors | None) -> None:
        """Take note of a wave that its grid does not hold."""
        is_constant = wave.status is Status.CONSTANT
        if errors and not is_constant and (wave.is_settled or wave.at_power):
            is_finer = self.spike and wave.basis.resolution < self.spike.basis.resolution
            self.spike_errors = [*(self.spike_errors if is_finer else ()), max(errors.resolution)]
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
        if self.spike and wave.cause in (Cause.PATH_LOST, Cause.NEEDS_A_WELL):
            return None  # only the coarser grid let the spike stand
        if errors is None or (wave in self.failures and not is_constant):
            return self._step_after_a_failure(wave, errors)
        if is_constant and not wave.model.periodic:
            return [_ESCAPE] * self.ndim, [1 / _ESCAPE] * self.ndim
        factors = [self._step_along(axis, errors, room[axis]) for axis in range(self.ndim)]
        return [longer for longer, _ in factors], [finer for _, finer in factors]

    def _step_after_a_failure(self, wave: Wave, errors: Errors | None) -> Stretch | None:
        """A finer grid if the iterate is unresolved, and a longer one if the wave may be wide."""
        statement = wave.model.statement
        same = [1.0] * self.ndim
        if wave.cause is Cause.FILLS_THE_BALL:
            return [_WIDENING], [2 / _WIDENING]
        is_pattern = wave.status is Status.NOT_LOCALIZED and not wave.at_power
        if is_pattern or wave.cause is Cause.NOTHING_BOUND:
            return self._step_towards_decay(wave)
        if errors and wave.well_path:
            return self._step_after_a_path(wave.well_path, errors)
        if errors and _ITERATES.is_unresolved(wave, errors):
            return same, [_REFINEMENT[self.ndim]] * self.ndim
        if errors and _ITERATES.is_held_back_by_the_box(wave, errors):
            return [2.0] * self.ndim, same
        if statement.potential is not None and not wave.at_power:
            return None  # the potential has set the scales, so the grid is not to blame
        may_be_flat_topped = statement.degree is None  # and so of any width
        if not wave.model.periodic and (may_be_flat_topped or _ITERATES.fills_the_box(wave)):
            return [2.0] * self.ndim, same
        return None

    def _step_towards_decay(self, wave: Wave) -> Stretch | None:
        """The box in which a tail that falls as this one does would be small.

        If it does not fall at all, one much longer box is tried. Inside a band none would do.
        """
        far = far_share(wave.u, wave.basis)
        longer = math.log(_ROUGH_SHARE) / math.log(min(max(far, ROUGH), _ITERATES.level_tail))
        self.unbound += 1
        if self.unbound > (_PATIENCE.most_unbound if far < _ITERATES.level_tail else 1):
            return None
        return [min(max(longer, 2.0), _ESCAPE)] * self.ndim, [1.0] * self.ndim

    def _step_after_a_path(self, path: WellPath, errors: Errors) -> Stretch | None:
        """Another grid, if this one's errors may account for the well that was still needed."""
        same = [1.0] * self.ndim
        if path.share > 1 / 2 and path.end is PathEnd.NEEDS_THE_WELL:
            return None  # it never came near, as no grid's error would explain
        resolution, domain = max(errors.resolution), max(errors.domain)
        if _PATIENCE.error_weight * max(resolution, domain) < min(path.share, 1):
            return None
        earlier = [failure.well_path.share for failure in self.failures[:-1] if failure.well_path]
        if domain >= resolution:
            has_gained = not earlier or _PATIENCE.least_gain * path.share < earlier[-1]
            return ([2.0] * self.ndim, same) if has_gained else None
        # A state that goes on narrowing with its grid has shown that by the second one.
        is_fine = earlier and errors.basis.resolution < self.first.resolution
        return None if is_fine else (same, [_REFINEMENT[self.ndim]] * self.ndim)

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
        if self.grids.load(basis) > 1:
            return False
        if basis.length[0] > _PATIENCE.most_stretch * first.length[0]:
            return False
        is_cheap = basis.size <= max(_MOST_POINTS[self.ndim], 2**self.ndim * first.size)
        is_cheap = is_cheap and (
            basis.effort() < CHEAP_EFFORT or wave.cause is Cause.FILLS_THE_BALL
        )
        if self.is_promising or self.spike is not wave:
            return self.is_promising or is_cheap
        refined = np.divide(first.resolution, wave.basis.resolution).max()
        is_corner = _PATIENCE.has_levelled_off(self.spike_errors) and touches_a_singularity(wave)
        if is_cheap and refined < _MOST_REFINED[self.ndim] and not is_corner:
            return True
        if basis.effort() > CHEAP_EFFORT:
            return False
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
        # A path shows most on the last grid. Any other failure is plainest on the first.
        has_path = any(failure.well_path for failure in self.failures)
        shown = self.failures[0] if self.failures and not has_path else last
        return endings.failed_on_all(shown, last, tried)


def _can_start(wave: Wave) -> bool:
    """Whether a wave is fit to start the next solve. A spike would only lead to a narrower one."""
    is_shaped = wave.spectral_tail < SPIKE_TAIL and not _ITERATES.fills_the_box(wave)
    return wave.is_settled and is_shaped and not wave.at_power


def find_first_wave(
    grids: Grids, basis: Basis, solve: Callable[[Basis, Wave | None], Wave], last: Wave | None
) -> tuple[Wave, Errors | None]:
    """Search from this basis on. Return a wave that its grid holds, or a failure and None.

    `solve` is given a basis, and the last wave if that is to be its start.
    """
    search = _FirstWaveSearch(grids, basis)
    tried = 0
    while True:
        wave = solve(basis, last)
        last = wave if _can_start(wave) and (last or wave.method == "newton") else None
        tried += 1
        is_proved = wave.cause in (Cause.NO_REST_STATE, *POHOZAEV, *NO_KINK)
        if wave.status in (Status.STOPPED, Status.RESONANT) or is_proved:
            return wave, None  # no grid would change that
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
