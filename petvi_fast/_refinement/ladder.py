"""`accuracy=`: solves on a ladder of grids, each chosen from the wave on the one before.

The first rung is a grid that holds the wave roughly (first_wave.py). The wave's decay then gives an
estimate of its error, and a forecast of the grid that would meet the accuracy (errors.py). The wave
is the start on that grid, and how far it moves there tests the estimate (evidence.py).

If the user gave no grid, and the tails would outgrow every box that fits in memory, the ladder goes
on with unbounded grids.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._basis import CHEAP_EFFORT, Basis, Stretch, unbounded_round
from .._methods import Settings, has_a_massless_state
from .._model import DEFAULT_ACCURACY, Model
from .._strategy import (
    Cause,
    Lack,
    Status,
    Wave,
    can_be_radial,
    may_be_singular,
    narrows_with_its_grid,
)
from .._support.arrays import Array
from .._support.machine import team
from . import endings
from .errors import Errors, has_algebraic_tails
from .evidence import TRUST, Rung, error_of_eliminated_fields, has_sech_wave
from .extrapolation import ROUNDING
from .first_wave import find_first_wave
from .grids import Grids, portable, rough_start
from .warning_rules import is_two_kinks

Solver = Callable[[Model, Any, Settings, bool], Wave]
"""One solve. The last argument says that the start is the wave of another grid."""

#: A looser accuracy is tightened to this, above which the estimates are unreliable.
_LOOSEST = 1e-3
#: No grid is sought for a tighter accuracy than this, which rounding error would hide.
_TIGHTEST = 1e-14
#: The least residual that is asked of an iteration.
_LEAST_TOL = 4e-15
#: The residual that is asked, as a share of the accuracy. It leaves most of that to the grid.
_TOL_PER_ACCURACY = 1e-3
#: Beyond one dimension, a first wave is only iterated to this residual, to save time.
_ROUGH_TOL = 1e-7
#: A goal that must be met at the first try is aimed at with this factor to spare.
_SPARE = 10.0
#: An error that could be a third of the accuracy is measured rather than estimated.
_NEGLIGIBLE_SHARE = 1 / 3
#: The greatest factor on an axis's points in one step, by the number of dimensions.
_MOST_GROWTH = {1: 64.0, 2: 10.0, 3: 4.0}
#: A step that goes only part of the way leaves at least this factor to the next.
_LEAST_LEFT = 3.0
#: A forecast that the goal will not fit in memory is believed from a grid with this many points.
_POINTS_TO_REFUSE = {1: 1 << 15, 2: 1 << 18, 3: 1 << 19}
#: Beyond this load a forecast plainly does not fit. One errs by up to a fifth along each axis.
_PLAINLY_OVER = 1.2**3
#: The load up to which an unbounded grid is tried only to make sure of a refusal, with its witness.
_LOAD_TO_REFUSE = 10 * CHEAP_EFFORT
#: An unbounded grid that is too large is cut down in steps of this share of a test's growth.
_CUT = 0.1
#: The user of a box with more points than this is told if an unbounded grid would need fewer.
_LARGE_BOX = 1_000_000
#: An accuracy that is offered instead should need no more than this share of the points that fit.
_OFFERED_SHARE = 1 / 3
#: On an unbounded grid it may need this share, since a forecast that proves too large is cut down.
_OFFERED_EFFORT = 2 / 3


@dataclass(frozen=True)
class _Stagnation:
    """When the ladder is given up."""

    most_rungs: int = 16
    #: The error must halve within this many rungs.
    patience: int = 4
    #: An error that stays below this is put down to rounding, and a larger one to the equation.
    rounding: float = 1e-9

    def has_set_in(self, errors: list[float]) -> bool:
        earlier, recent = errors[: -self.patience], errors[-self.patience :]
        is_level = bool(earlier) and min(recent) > min(earlier) / 2
        return is_level or len(errors) > self.most_rungs


_STAGNATION = _Stagnation()


class _Ladder:
    """One search for a grid. A method that returns a `Wave` in place of a `Rung` has ended it.

    Attributes
    ----------
    accuracy : float
        The largest error that counts as success.
    goal : float
        The error that the grids aim at. It is the accuracy, unless rounding would hide that.
    tol : float
        The residual that each solve aims at.
    lacks : tuple of Lack
        The traits of the user's start that were lost on the way.
    """

    def __init__(self, model: Model, u0: Any, settings: Settings, solver: Solver) -> None:
        self.grids = Grids(model, u0)
        self.solver = solver
        self.settings = settings
        self.accuracy = min(settings.accuracy or DEFAULT_ACCURACY, _LOOSEST)
        self.goal = max(self.accuracy, _TIGHTEST)
        self.tol = min(settings.tol, max(_TOL_PER_ACCURACY * self.goal, _LEAST_TOL))
        self.start = portable(model.guess if u0 is None else u0, model, "the start u0")
        self.ndim = model.basis.ndim
        self.is_sech = has_sech_wave(model)
        self.lacks: tuple[Lack, ...] = ()

    def climb(self) -> Wave:
        """The wave that meets the accuracy, or else the last one, with the reason why not."""
        first = self._first_rung(self._first_basis())
        return self._climb_from(first) if isinstance(first, Rung) else first

    def _climb_from(self, first: Rung) -> Wave:
        rung: Rung | Wave = first
        history: list[float] = []  # each rung's error, raised to how far its wave then moved
        may_leave = self.grids.may_leave_the_box and not first.wave.basis.is_dense
        while isinstance(rung, Rung):
            if is_two_kinks(rung.wave):
                return endings.has_no_width(rung.wave)
            if narrows_with_its_grid(rung.wave, rung.moved):
                return endings.stays_a_spike(rung.wave)
            best = self._measured(rung) if TRUST.is_worth_measuring(rung) else rung.candidate
            if best and best.error <= self.goal and (result := self._result(best, first.wave)):
                return result
            if history:
                history[-1] = max(history[-1], rung.moved)
            history.append(rung.error)
            if _STAGNATION.has_set_in(history):
                return self._stagnant(rung)
            basis = self._next_basis(rung)
            if may_leave and self._outgrows_every_box(rung, first.wave, basis is None):
                return self._without_a_box(first.wave)
            if self._is_a_very_long_kink(rung) and has_a_massless_state(rung.wave.model):
                return endings.has_a_slow_tail(rung.wave, rung.errors.total)
            if basis is None:
                return self._too_large(rung)
            rung = self._next_rung(rung, basis)
        return rung

    def _without_a_box(self, rough: Wave) -> Wave:
        """Climb a ladder of unbounded grids, from a wave that a small box holds roughly."""
        first = self._first_rung(unbounded_round(rough.u, rough.basis), rough)
        return self._climb_from(first) if isinstance(first, Rung) else first

    # Solving.

    def _solve(self, basis: Basis, start: Array | None, tol: float, is_warm: bool) -> Wave:
        settings = replace(self.settings, tol=tol, accuracy=self.accuracy)
        return self.solver(self.grids.model_on(basis), start, settings, is_warm)

    def _solve_roughly(self, basis: Basis, last: Wave | None) -> Wave:
        """The wave that the `last` one becomes on this basis, or failing that a fresh one."""
        # On a line a step costs little, and the first grid may be the last.
        tol = self.tol if self.ndim == 1 else max(self.tol, _ROUGH_TOL)
        if last:
            wave = self._solve(basis, rough_start(last, basis), tol, True)
            was_followed = wave.cause in (Cause.PATH_LOST, Cause.NEEDS_A_WELL)
            if wave.is_settled or was_followed or wave.status is Status.STOPPED:
                wave.lacks = last.lacks or wave.lacks
                return wave
        return self._solve(basis, self.start(basis), tol, False)

    def _measured(self, rung: Rung) -> Rung:
        """A radial wave with its distance from a better ball's, if that is below its estimate."""
        wave, growth = rung.wave, [TRUST.growth_after_a_surprise]
        basis = self.grids.after(wave.basis, (growth, growth))
        start = wave.basis.resample(wave.u, basis)
        better = self._solve(basis, start, self.tol, True)
        if not better.success or wave.relative_residual > self.tol:
            return rung
        before, after = (each.basis.at(each.u, [np.zeros(1)]) for each in (wave, better))
        change = max(abs(start - better.u).max(), abs(before - after).max())
        error = float(change) / wave.peak + Errors(better).total
        return replace(rung, error=min(error, rung.error))

    def _first_rung(self, basis: Basis, last: Wave | None = None) -> Rung | Wave:
        wave, errors = find_first_wave(self.grids, basis, self._solve_roughly, last)
        if errors is None:
            return wave
        self.lacks = wave.lacks
        return TRUST.first_rung(wave, errors, self.is_sech)

    def _next_rung(self, last: Rung, basis: Basis) -> Rung | Wave:
        threads = team(basis.size, self.settings.threads)
        start = last.wave.basis.resample(last.wave.u, basis, threads, decays=True)
        wave = self._solve(basis, start, self.tol, True)
        is_pushed = wave.cause is last.wave.cause is Cause.NO_KINK_FOUND  # by more than its grid?
        if wave.status is Status.STOPPED or (
            is_pushed and wave.relative_residual > last.wave.relative_residual / 2
        ):
            return wave
        errors = Errors(wave) if wave.is_settled else None
        if errors is None or errors.own > TRUST.largest_error:
            return self._first_rung(basis)  # the last wave existed only on its own grid
        self.lacks = self.lacks or wave.lacks
        return TRUST.next_rung(last, start, wave, errors)

    # Choosing grids.

    def _first_basis(self) -> Basis:
        if self.is_sech:
            return self.grids.first(self.goal / _SPARE)
        return self.grids.first(DEFAULT_ACCURACY if self.ndim == 1 else _LOOSEST)

    def _forecast(self, rung: Rung, accuracy: float) -> Stretch:
        return rung.errors.step(max(accuracy / rung.underestimate, ROUNDING))

    def _needs(self, rung: Rung, accuracy: float) -> list[float]:
        """The points along each axis of the largest grid that this accuracy calls for."""
        basis = rung.wave.basis
        test = TRUST.test_growth if basis.is_unbounded else (1.0, 1.0)
        factors = zip(basis.axes, *self._forecast(rung, accuracy), strict=True)
        return [axis.size * axis.growth(a * test[0], b * test[1]) for axis, a, b in factors]

    def _load(self, rung: Rung, accuracy: float) -> float:
        return self.grids.load(rung.wave.basis, self._needs(rung, accuracy))

    def _may_fit(self, rung: Rung) -> bool:
        """Whether the goal seems within reach. An unbounded grid can be cut down to fit."""
        if not rung.wave.basis.is_unbounded:
            return self._load(rung, self.goal) <= 1
        return TRUST.may_do(rung, self.goal) or self._load(rung, self.goal) <= _PLAINLY_OVER

    def _outgrows_every_box(self, rung: Rung, first: Wave, is_refused: bool) -> bool:
        """Whether algebraic tails need a box that does not fit, and another kind of grid may do.

        The `first` wave shows such tails best: in a huge box their images are lost in rounding.
        """
        errors = rung.errors
        if max(errors.domain) + errors.images < self.goal:
            return False
        if rung.wave.model.is_kink:
            return self._is_a_very_long_kink(rung) and has_algebraic_tails(first)
        # Beyond a line, the boxes on the way to a refusal take seconds, so a lower bound decides.
        if is_refused or self.ndim == 1:
            return is_refused and has_algebraic_tails(first)
        least = errors.least_points(self.goal / rung.underestimate)
        return least > self.grids.most_points and has_algebraic_tails(rung.wave)

    def _is_a_very_long_kink(self, rung: Rung) -> bool:
        """Whether a kink needs a large box. Its tail may fall as 1/x, or more slowly still."""
        if not rung.wave.model.is_kink or max(rung.errors.domain) < self.goal:
            return False
        return rung.errors.least_points(self.goal / rung.underestimate) > _POINTS_TO_REFUSE[1]

    def _is_forecast_believed(self, basis: Basis) -> bool:
        return basis.size >= _POINTS_TO_REFUSE[self.ndim] or basis.effort() > CHEAP_EFFORT

    def _needs_a_radial_grid(self, rung: Rung) -> bool:
        """Whether a round wave in space plainly will not fit, so that its user need not wait."""
        if self.ndim < 3 or rung.wave.basis.is_dense or self._load(rung, self.goal) < _PLAINLY_OVER:
            return False
        is_round = self.grids.u0 is None and can_be_radial(self.grids.model)
        return is_round and not has_algebraic_tails(rung.wave)

    def _next_basis(self, rung: Rung) -> Basis | None:
        """The grid to try next, or None if the goal does not fit in memory."""
        basis = rung.wave.basis
        longer, finer = self._forecast(rung, self.goal)
        growths = [a * b for a, b in zip(longer, finer, strict=True)]
        if self._is_forecast_believed(basis) and not self._may_fit(rung):
            return None
        if self._needs_a_radial_grid(rung):
            return None
        share = 1.0
        if max(growths) > _MOST_GROWTH[self.ndim]:  # go part of the way, and look again
            allowed = min(_MOST_GROWTH[self.ndim], max(growths) / _LEAST_LEFT)
            share = math.log(allowed) / math.log(max(growths))
        least_longer, least_finer = TRUST.least_growth(rung, self.goal)
        finer = [max(factor**share, least_finer) for factor in finer]
        if not rung.wave.model.periodic:
            longer = [max(factor**share, least_longer) for factor in longer]
        if basis.is_unbounded:
            other = self._within_reach(rung, (longer, finer))
        else:
            other = self.grids.after(basis, (longer, finer))
        return other if self.grids.load(other) <= 1 else None

    def _within_reach(self, rung: Rung, step: Stretch) -> Basis:
        """The unbounded grid that a step leads to, cut down until its own witness would fit.

        If that leaves nothing larger than the rung's grid, it is the rung's witness.
        """
        basis, load = rung.wave.basis, self.grids.load
        other = basis.stretched(step)
        if TRUST.may_do(rung, self.goal) and load(other) <= 1:
            return other
        most = 1 if self._may_fit(rung) else _LOAD_TO_REFUSE
        longer, finer = np.power(TRUST.test_growth, -_CUT).tolist()
        while load(TRUST.witness_for(other)) > most:
            step = [longer * factor for factor in step[0]], [finer * factor for factor in step[1]]
            other = basis.stretched(step)
            if other.size <= basis.size:
                return TRUST.witness_for(basis)
        return other

    def _shape_for(self, rung: Rung, accuracy: float) -> tuple[int, ...]:
        if rung.wave.basis.is_unbounded:
            return tuple(map(math.ceil, self._needs(rung, accuracy)))
        return self.grids.after(rung.wave.basis, self._forecast(rung, accuracy)).shape

    # Ending.

    def _result(self, rung: Rung, first: Wave) -> Wave | None:
        """The result on a grid that is good enough, or None if the wave needs more steps."""
        wave = rung.wave
        if not wave.is_settled or wave.relative_residual > self.settings.tol:
            return wave if wave.status is Status.ROUNDOFF else None
        beside = rung.error if rung.witness else self.accuracy
        if wave.basis.ball:  # whose grid is often far better than was asked
            beside = min(beside, TRUST.tolerance * rung.error)
        # The distance from a witness shows this wave's iteration error, but not the witness's own.
        left = TRUST.iteration_error(rung.witness or wave, _NEGLIGIBLE_SHARE * beside)
        wave.error = rung.error + left + ROUNDING
        if wave.error <= self.accuracy:
            wave.lacks = self.lacks
            return endings.meets_the_accuracy(wave, self._remark(rung, first))
        if left > rung.error and wave.success and self.tol > _LEAST_TOL:
            self.tol = max(wave.relative_residual * self.goal / left / _SPARE, _LEAST_TOL)
        elif left > rung.error or self.accuracy < self.goal:
            return endings.rounds_off(wave)
        return None

    def _remark(self, rung: Rung, first: Wave) -> str:
        """What else the user should know of a wave that meets the accuracy."""
        wave = rung.wave
        if rung.witness and wave.model.eliminated:
            error = error_of_eliminated_fields(wave, rung.witness)
            return endings.rough_fields(wave, error) if error > self.accuracy else ""
        is_large = wave.basis.size > _LARGE_BOX and self.grids.may_leave_the_box
        return endings.SUITS_NO_BOX if is_large and has_algebraic_tails(first) else ""

    def _least_tested(self, rung: Rung) -> float:
        """An accuracy that is safely met on this unbounded grid, or on the one that it tested."""
        errors = [rung.tested.error] if rung.tested else []
        if self.grids.load(TRUST.witness_for(rung.wave.basis)) <= 1:
            errors.append(rung.underestimate * rung.errors.total)
        return 2 * min(errors, default=rung.moved)

    def _too_large(self, rung: Rung) -> Wave:
        """The failure for want of memory, with an accuracy that can be had instead."""
        if endings.is_lost_in_rounding(rung.wave, rung.error):
            return self._stagnant(rung)
        rung.wave.error = reached = min(rung.error, TRUST.tolerance * rung.errors.total)
        share = _OFFERED_SHARE
        if rung.wave.basis.is_unbounded:
            reached, share = min(self._least_tested(rung), _LOOSEST), _OFFERED_EFFORT
        load = partial(self.grids.load, rung.wave.basis)
        offer = endings.rounded_up(2 * self.goal)
        while offer < reached and load(self._shape_for(rung, offer)) > share:
            offer = endings.rounded_up(1.5 * offer)
        needed = self._shape_for(rung, self.goal)
        if rung.wave.basis.ball and offer > _LOOSEST:  # which would be tightened, and fail again
            is_spike = may_be_singular(rung.wave.equation(), rung.wave.u, rung.wave.at_power)
            return (
                endings.stays_a_spike(rung.wave)
                if is_spike
                else endings.too_large(rung.wave, needed, None)
            )
        return endings.too_large(rung.wave, needed, offer, has_algebraic_tails(rung.wave))

    def _stagnant(self, rung: Rung) -> Wave:
        """The failure of an error that has stopped falling."""
        wave = rung.wave
        wave.error = rung.error
        if self.grids.is_boxed_in and rung.underestimate * max(rung.errors.domain) > self.goal / 2:
            return endings.does_not_decay(wave, True)
        if rung.error < _STAGNATION.rounding:
            return endings.rounds_off(wave)
        return endings.does_not_settle(wave)


def chooses_its_grid(model: Model, settings: Settings) -> bool:
    """Whether a solve searches for its grid: an accuracy was asked for, or no grid was given."""
    return bool(settings.accuracy or model.scales)


def to_accuracy(model: Model, u0: Any, settings: Settings, solver: Solver) -> Wave:
    """Solve on the grid that the accuracy calls for, without raising or warning."""
    with np.errstate(all="ignore"):
        return endings.with_a_word_on_traps(_Ladder(model, u0, settings, solver).climb())
