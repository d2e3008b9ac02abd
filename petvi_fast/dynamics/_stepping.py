"""Step a state through a list of times, with a fixed step or with steps chosen for a tolerance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from .._support.arrays import Array, norm
from .._support.interrupts import check_stop
from ._evolution import CannotStepError, Ending
from ._exponential import Integrator
from ._watch import Watch

#: Above this spectral tail the grid does not resolve a field.
UNRESOLVED_TAIL = 1e-3
#: A start may be rough already. Its tail may then grow by this factor...
_TAIL_GROWTH = 10
#: ...but to no more than twice its size plus this, since even noise has a tail of only about 1.
_TAIL_MARGIN = 0.1

#: The state is checked after at most so many pairs of steps. Three steps estimate the error, so
#: that costs about 2%.
_MOST_PAIRS = 64
#: On a large grid it is checked sooner, after so many pairs times values, so Ctrl-C loses little.
_MOST_WORK = 1 << 21
#: A time within this share of a fixed step from the end of a step is at that end.
_SAME_TIME = 1e-9
#: What is left of a fixed step is rounded to so many decimals, so that equal remainders share a
#: workspace.
_DECIMALS = 11
#: A watched field is checked each time that t has grown by this share. What took the time t to come
#: near the edge cannot cross the rim unseen in that, however long the steps could be.
_WATCHED_SHARE = 0.2

#: The method is of the fourth order, so halving the step divides the error by this.
_GAIN_OF_HALVING = 2**4
#: The time between two snapshots is halved at most so many times. A step is then near the rounding
#: error of t, which only a singularity asks for.
_MOST_HALVINGS = 44
#: The error of two steps cannot be measured below this, which is some ten units of rounding.
_ROUNDING = 2e-15


@dataclass(frozen=True)
class _StepControl:
    """When the step is halved or doubled. Each `error` is in units of what is allowed."""

    #: The share of the tolerance that is aimed at, since the error is sampled only between batches.
    safety: float = 0.7
    #: A batch that ends with a larger error than this is taken again in shorter batches. One that
    #: ends between 1 and this is kept, since its error was below 1 when it began.
    worst_kept: float = 4.0
    #: Doubling multiplies the error by 16. Below this it will then be well under 1, so the step
    #: does not flip back and forth.
    doubles_below: float = 1 / 40
    #: The most halvings at once. A step far too long has an error that says little, or is infinite.
    most_halvings: int = 4
    #: After a doubling the batch is cut to this, so that the step can soon double again. That saves
    #: a sixth of the steps as a rough start smooths out.
    batch_after_doubling: int = 16

    def halvings(self, error: float) -> int:
        """Return the number of halvings that should bring an error below 1."""
        return math.ceil(min(math.log(error, _GAIN_OF_HALVING), self.most_halvings))


_CONTROL = _StepControl()


class TimeStepper:
    """Advances a state in batches of steps, and checks it after each batch.

    Attributes
    ----------
    state : array
        The latest state that was accepted.
    now : float
        Its time.
    steps : int
        The number of steps that led to it.
    first_tail : float
        The start's spectral tail. It is 0 on a lattice or a matrix, which resolve any field.
    """

    def __init__(
        self, integrator: Integrator, state: Array, is_discrete: bool, watch: Watch | None
    ) -> None:
        """`state` must be the one that the integrator last returned."""
        self._integrator, self._watch = integrator, watch
        # In this time no linear wave turns by more than a radian, or moves more than a few cells.
        rate = integrator.linear_part.fastest_rate() if watch else 0.0
        self._first_span = 1 / rate if rate else math.inf
        self.state, self.now, self.steps = state, 0.0, 0
        self.first_tail = 0.0 if is_discrete else integrator.tail()
        self._largest_tail = math.inf if is_discrete else _largest_tail(self.first_tail)
        self._longest_batch = 2 * min(max(_MOST_WORK // state.size, 1), _MOST_PAIRS)

    def with_fixed_steps(self, times: Array, dt: float) -> Iterator[Array]:
        """Yield the state at each time.

        A time between two steps is reached by a shorter step aside, from which the run does not go
        on. So the choice of snapshots does not change the run.
        """
        for t in times.tolist():
            whole_steps = math.floor(t / dt + _SAME_TIME)
            while self.steps < whole_steps:
                unchecked = max(self._span() / dt, 1)
                steps = int(min(whole_steps - self.steps, self._longest_batch, unchecked))
                state = self._integrator.advanced(self.state, dt, steps)
                self._accept(state, self._integrator.tail(), dt, steps)
            remainder = round(t / dt - self.steps, _DECIMALS)
            if remainder > _SAME_TIME:
                yield _finite(self._integrator.advanced(self.state, remainder * dt, 1))
            else:
                yield self.state

    def with_chosen_steps(self, times: Array, tol: float) -> Iterator[Array]:
        """Yield the state at each of evenly spaced times, with a total error below `tol`.

        A step is the interval between snapshots over ``2**level``, so that a few workspaces serve
        the whole run. The error is estimated at both ends of each batch of steps.
        """
        interval = float(times[0])
        error_rate = _CONTROL.safety * tol / times[-1]
        level, batch = 1, 2
        error = math.inf  # at the present state and level. It is infinite until it is measured.
        for _ in times:
            left = 2**level  # steps to the next snapshot, which are always even in number
            while left:
                if level > _MOST_HALVINGS:
                    raise CannotStepError(Ending.DIVERGED)
                h = interval / 2**level
                pairs = self._span() / (2 * h)
                if pairs < 1 and level < _MOST_HALVINGS:
                    level, left = level + 1, 2 * left
                    continue
                if error > 1:
                    error = self._error(self.state, h, error_rate)
                if error > 1:
                    halvings = _CONTROL.halvings(error)
                    level, left = level + halvings, left << halvings
                    continue

                steps = _steps_of_batch(2 * int(min(batch / 2, max(pairs, 1))), left)
                state = self._integrator.advanced(self.state, h, steps)
                tail = self._integrator.tail()
                error_before, error = error, self._error(state, h, error_rate)
                if error > _CONTROL.worst_kept and steps > 2:
                    batch = 2
                    continue
                self._accept(state, tail, h, steps)
                left -= steps
                batch = min(2 * batch, self._longest_batch)
                is_too_short = max(error_before, error) < _CONTROL.doubles_below
                if is_too_short and level > 1 and _can_double(left) and 4 * h <= self._span():
                    level, left, error = level - 1, left // 2, math.inf
                    batch = min(batch, _CONTROL.batch_after_doubling)
            yield self.state

    def _span(self) -> float:
        """Return how long the field may go unchecked from now."""
        return max(self._first_span, _WATCHED_SHARE * self.now)

    def _error(self, state: Array, h: float, error_rate: float) -> float:
        """Return the error of two steps from a state, in units of what they are allowed.

        It is Richardson's estimate, from one step of twice the length. `error_rate` is the
        relative error that is allowed in a unit of time.
        """
        long = self._integrator.advanced(state, 2 * h, 1)
        short = self._integrator.advanced(state, h, 2)
        size = (norm(state) + norm(short)) / 2 or 1.0
        error = norm(long - short) / (_GAIN_OF_HALVING - 1) / size
        if not math.isfinite(error):
            return math.inf
        return error / max(2 * h * error_rate, _ROUNDING)

    def _accept(self, state: Array, tail: float, h: float, steps: int) -> None:
        """Go on from a state, unless it is not finite or its grid has lost it."""
        check_stop()
        # One statement, so that Ctrl-C cannot part a state from its time.
        self.state, self.now, self.steps = _finite(state), self.now + h * steps, self.steps + steps
        if self._watch:
            self._watch.check(self._integrator.fields(state, self.now)[0], self.now, self.steps)
        if tail > self._largest_tail:
            raise CannotStepError(Ending.UNRESOLVED)


def _finite(state: Array) -> Array:
    if not math.isfinite(norm(state)):
        raise CannotStepError(Ending.DIVERGED)
    return state


def _largest_tail(first_tail: float) -> float:
    """Return the spectral tail above which the grid has lost a field that began with this one."""
    return min(max(UNRESOLVED_TAIL, _TAIL_GROWTH * first_tail), 2 * first_tail + _TAIL_MARGIN)


def _can_double(left: int) -> bool:
    """Whether steps of twice the length would reach the snapshot in whole pairs."""
    return left % 4 == 0


def _steps_of_batch(batch: int, left: int) -> int:
    """Return about `batch` of the steps that are left, ending where the step can double."""
    steps = min(batch, left)
    return steps - 2 if steps > 2 and not _can_double(left - steps) else steps
