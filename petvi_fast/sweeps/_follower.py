"""From one value of `continuation` to the next, without leaving the branch.

There are three ways, each tried if the one before fails. A stride steps in the parameter alone,
with the quick methods of `solve`. A walk goes by arclength, and finds where the branch ends. A jump
solves from the last wave, for a family that cannot be followed between its values.

Where tails fall as a power, exact waves are dear, so a rough walk is tried before an exact one.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._continuation import Arc, Curve, CurvePoint, LostError, Walker
from .._engine import Trend, flat
from .._methods import Settings, with_scalars_of
from .._model import DEFAULT_ACCURACY, Model, on_the_background_of
from .._refinement import (
    Grids,
    attempt,
    chooses_its_grid,
    grid_errors,
    has_algebraic_tails,
    roughly_unbounded,
)
from .._strategy import Status, Wave, needs_borders
from .._support.arrays import Array, dot, norm
from ._recipe import Recipe

Solver = Callable[[Model, Any, Settings], Wave]

#: At this error of resolution, a wave that began smooth is the grid's and not the equation's.
_SPIKE = 0.02
#: A first wave began smooth if its error was below this.
_SMOOTH = _SPIKE / 10
#: A wave whose spectral tail is below this is resolved, and needs no estimate of its error.
_RESOLVED_TAIL = 1e-6

# Strides. Changes of u are shares of its norm. These numbers are empirical.

#: The prediction is the parabola through the last three waves.
_ORDER = 2
#: The solves are at least this exact, so that their errors do not spoil the prediction.
_STRIDE_TOL = 1e-10
#: A stride is given up after so many steps, or so many refusals, and a solve after so many steps.
_MOST_STRIDES, _MOST_REFUSALS, _STRIDE_MAXITER = 200, 3, 100
#: With one wave there is no prediction, so the first step is only this share of the way,
_FIRST_SHARE = 1e-5
#: and may change u by this much. The second may then be this many times as long.
_FIRST_CHANGE, _FIRST_GROWTH = 2e-4, 1e3
#: A step that is predicted to change u by more than the first number is cut to the second.
_LARGEST_CHANGE, _CUT_CHANGE = 0.3, 0.25
#: A wave may miss its prediction by this share of the predicted change, and this multiple of tol.
_MISS_PER_CHANGE, _MISS_PER_TOL = 0.08, 100
#: A wave that misses by this many times as much is on another branch.
_FAR_MISS = 10
#: The next step is this share of the longest that should pass, and grows at most by this factor.
_SAFETY, _MOST_GROWTH = 0.7, 10
#: A stride ends when u has shrunk to this share, since steps relative to u cannot pass zero.
_NEAR_ZERO = 0.01

# Walks and jumps.

#: The loosest tolerance of a walk, whose tangents need exact waves.
_WALK_TOL = 1e-8
#: The length of its first step, and that below which it gives up.
_FIRST_STEP, _SHORTEST_STEP = 0.1, 1e-6
_MOST_STEPS = 5000
#: To tell a jump, the residual's change is taken over these shares of the parameter's scale.
#: If the family is smooth, the first change is a tenth of the second.
_NARROW, _WIDE = 1e-5, 1e-4
#: It jumps if the first is above this share of the second, and that is above this share of N(u).
_JUMP, _NEGLIGIBLE = 0.7, 1e-9
#: After a jump, a wave is unlike the last if the cosine between them is below this.
_ALIKE = 0.7
#: The user's solver has kept to a walk's wave if it changes u by less than this share.
_SAME_WAVE = 1e-3
#: The accuracy of a rough walk, which is the loosest at which the errors' estimates hold.
_ROUGH_ACCURACY = 1e-3
#: Its last wave is still the same if refining changes the peak by less than this share.
_SAME_ROUGH_WAVE = 10 * _ROUGH_ACCURACY


class Reached(NamedTuple):
    """A wave, with its value of the parameter."""

    value: float
    wave: Wave


def _on_grid_of(model: Model, wave: Wave) -> Array:
    """Return a wave's u, on as many points as a model has. It stretches with a periodic box."""
    old, new = wave.basis, model.basis
    is_other = old != new if old.is_unbounded else old.is_grid and old.shape != new.shape
    return old.resample(wave.u, new) if is_other else wave.u


def _resolution_error(wave: Wave) -> float:
    return grid_errors(wave)[0] if wave.spectral_tail > _RESOLVED_TAIL else 0.0


def _has_dear_tails(last: Wave, model: Model) -> bool:
    """Return whether the error may fall only as a power of the points, from a wave to a model's."""
    if not model.scales or last.basis.is_dense:
        return last.basis.is_unbounded
    ahead = replace(last, model=model.on(last.basis), graph=None)
    return Grids(model, None).may_leave_the_box and any(map(has_algebraic_tails, (last, ahead)))


def _is_forced(wave: Wave) -> bool:
    """Return whether no flat state solves the equation, so that a branch can pass through one."""
    model = wave.model
    if model.is_kink:
        return True
    force = model.statement.nonlinear(np.zeros(model.shape)).reshape(model.components, -1)
    if model.basis.is_grid:
        force = force - force[:, :1]  # a constant state can balance a uniform force
    return bool(np.nan_to_num(force).any())


def _jumps_at(point: CurvePoint) -> bool:
    """Return whether the equation itself changes abruptly at a point's value."""
    curve, u = point.curve, point.wave.u

    def change(share: float) -> float:
        reach = share * curve.scale(point.value)
        values = np.clip([point.value - reach, point.value + reach], *curve.bounds)
        statements = [curve.model(value, point.wave.model).statement for value in values]
        below, above = [each.linear(u) - each.nonlinear(u) for each in statements]
        return norm(above - below)

    return change(_NARROW) > _JUMP * change(_WIDE) > _NEGLIGIBLE * point.gain * norm(u)


class Follower:
    """Reaches the values of a parameter one after another, on the branch of the first wave.

    Attributes
    ----------
    known : list of Reached
        The last few waves, at different values, with the newest last.
    end : Reached or None
        The failure at which the branch was found to end. It stands for any value beyond it.
    stride : float
        The change of the parameter that the next stride may make.
    roughest : float
        The largest error of resolution that a wave may have.
    """

    def __init__(self, recipe: Recipe, name: str, values: Array, solver: Solver) -> None:
        self.recipe = recipe
        self.name = name
        self.solver = solver
        self.settings = recipe.settings
        self.bounds = float(values.min()), float(values.max())
        self.known: list[Reached] = []
        self.end: Reached | None = None
        self.stride = math.inf
        self.roughest = _SPIKE

    def model(self, value: float) -> Model:
        return self.recipe.family(**{self.name: value})

    def reach(self, target: float) -> Wave:
        """Return the wave at the next value, or a failure that says why there is none."""
        model = self.model(target)
        before = self.known
        wave = self._next(target, model) if before else self._first(model)
        if wave.success:
            self._note(target, wave)
        elif before:
            # The waves on the way to a failure lie too near its cause to go on from.
            self.known = before
            self.stride = math.inf
            if wave.status not in (Status.FOLD, Status.STOPPED) and not needs_borders(wave.model):
                own = self.solver(model, None, Settings(maxiter=0))  # it may say more, or raise
                if own.status is Status.RESONANT:
                    return own
        return wave

    def _note(self, value: float, wave: Wave) -> None:
        others = [reached for reached in self.known if reached.value != value]
        self.known = [*others[-_ORDER:], Reached(value, wave)]

    def _first(self, model: Model) -> Wave:
        if chooses_its_grid(model, self.settings):
            accuracy = self.settings.accuracy or DEFAULT_ACCURACY
            self.settings = replace(self.settings, accuracy=accuracy)
        wave = self.solver(model, self.recipe.u0, self.settings)
        self.settings = replace(self.settings, is_continuing=wave.success)
        if wave.success and _resolution_error(wave) > _SMOOTH:
            self.roughest = math.inf
        return wave

    def _next(self, target: float, model: Model) -> Wave:
        value, last = self.known[-1]
        if target == value:
            return self._solve_from(last, model)
        if self.end and (target - self.end.value) * (self.end.value - value) > 0:
            return self.end.wave
        try:
            is_walked = self.settings.accuracy or needs_borders(last.model)
            wave = None if is_walked else self._stride_to(target, model)
            if self.settings.accuracy and _has_dear_tails(last, model):
                wave = self._by_a_rough_walk(target, model)
            if wave is not None:
                return wave
            wave = self._walk_to(target, self.known[-1].wave, self.settings.accuracy)
        except Exception as error:  # the user's family jumps, or is undefined between its values
            wave = self._jump(last, model)
            wave.fallbacks = (f"following the branch: {error!r}", *wave.fallbacks)
            return wave
        return self._by_own_solver(wave, model) if wave.is_settled else wave

    def _solve_from(self, near: Wave, model: Model) -> Wave:
        """Solve by the user's own method, from a wave."""
        model = with_scalars_of(model, near.model)
        chooses_grid = self.settings.accuracy and near.basis.is_grid and not model.periodic
        if chooses_grid and model.is_defined_everywhere:
            # That basis suits the start better than the model's own. The scales let it leave a box.
            model = model.on(near.basis).changed(scales=model.scales)
        return self.solver(model, _on_grid_of(model, near), self.settings)

    # Strides.

    def _predicted(self, value: float) -> Array:
        """Extrapolate the known waves to a value."""
        last = self.known[-1].wave.u
        dtype = np.result_type(*[wave.u for _, wave in self.known])
        vectors = [flat(wave.u.astype(dtype, copy=False)) for _, wave in self.known]
        trend = Trend(vectors[-1].size, _ORDER)
        for vector, (at, _) in zip(vectors, self.known, strict=True):
            trend.note(vector, at)
        return trend.predict(value).view(dtype).reshape(last.shape)

    def _stride_to(self, target: float, model: Model) -> Wave | None:
        """Step in the parameter alone. Return None if that does not get to the target.

        A wave counts only if it is so near its prediction that it cannot be on another branch.
        """
        tol = min(self.settings.tol, _STRIDE_TOL)
        least = _NEAR_ZERO * norm(self.known[-1].wave.u)
        refusals = 0
        for _ in range(_MOST_STRIDES):
            value, last = self.known[-1]
            size = norm(last.u)
            if size < least:
                return None
            order = len(self.known) - 1
            stride = self.stride if order else _FIRST_SHARE * abs(target - value)
            at = target
            if abs(target - value) > stride:
                at = value + math.copysign(stride, target - value)
            try:
                start = self._predicted(at)
                change = norm(start - last.u) / size
                if change > _LARGEST_CHANGE:
                    self.stride = abs(at - value) * _CUT_CHANGE / change
                    continue
                wave = self._solve_at(at, model if at == target else None, start, tol)
            except (ValueError, ArithmeticError):  # as for a singular L, which a walk allows
                return None
            if wave.status is Status.STOPPED:
                return wave

            allowed = _MISS_PER_CHANGE * change + _MISS_PER_TOL * tol if order else _FIRST_CHANGE
            miss = norm(wave.u - start) / size / allowed
            if not (wave.success and miss < _FAR_MISS and _resolution_error(wave) <= self.roughest):
                return None
            self.stride = abs(at - value) * _growth(miss, order)
            if miss > 1:
                refusals += 1
                if not order or refusals > _MOST_REFUSALS:
                    return None
            elif at == target:
                return wave
            else:
                self._note(at, wave)
        return None

    def _solve_at(self, value: float, target: Model | None, start: Array, tol: float) -> Wave:
        """Solve the `target` model, or else the one at a value on the way, with no callback."""
        model = on_the_background_of(target or self.model(value), self.known[-1].wave.model)
        if target is None:
            settings = replace(self.settings, callback=None, tol=tol, maxiter=_STRIDE_MAXITER)
            return self.solver(model, start, settings)
        settings = self.settings if tol == self.settings.tol else replace(self.settings, tol=tol)
        return self.solver(model, start, settings)

    # Walks.

    def _by_a_rough_walk(self, target: float, model: Model) -> Wave | None:
        """Walk on small unbounded grids, and refine only the last wave. None leaves it in doubt."""
        last, end = self.known[-1].wave, self.end
        try:
            rough = self._walk_to(target, roughly_unbounded(last), _ROUGH_ACCURACY)
        except (LostError, ValueError):  # such a grid does not hold this wave, or this equation
            return None
        self.end = end  # only an exact walk says where the branch ends
        if not rough.success:
            return None
        if last.basis.is_unbounded:
            wave = self._solve_from(rough, model)
        else:  # a start that is a function leaves the kind of grid to the search, as in `solve`
            wave = self.solver(model, lambda *x: rough.basis.at(rough.u, x), self.settings)
        is_refined = wave.success or wave.status is Status.UNRESOLVED
        has_stayed = is_refined and math.isclose(wave.peak, rough.peak, rel_tol=_SAME_ROUGH_WAVE)
        return wave if has_stayed or wave.status is Status.STOPPED else None

    @np.errstate(all="ignore")
    def _walk_to(self, target: float, wave: Wave, accuracy: float | None) -> Wave:
        """Return the wave at the target, or a failure that says where the branch ends.

        The walk begins at `wave`, which stands for the last one that is known.
        """
        value = self.known[-1].value
        basis = wave.basis if accuracy else None
        settings = replace(self.settings, tol=min(self.settings.tol, _WALK_TOL), accuracy=accuracy)
        curve = Curve(self.model, settings, self.bounds, wave.u, basis)
        walker = Walker(curve.first(wave, value, math.copysign(1, target - value)))
        walker.length = _FIRST_STEP
        for _ in range(_MOST_STEPS):
            try:
                arc = walker.propose(target)
                turn = arc.turning_point() if arc.is_folded else None
                point = turn or arc.b
                is_there = (point.value - target) * (target - value) >= 0
                if is_there:
                    point = Arc(arc.a, point).at(target)
            except LostError:
                if walker.length < _SHORTEST_STEP:
                    break
                walker.shorten()
                continue
            if failure := self._failure_between(arc.a, point, is_there):
                return failure
            if is_there:
                return point.wave
            if turn:
                words = (
                    f"the branch turns back at a fold, at {self._where(turn)}, and has no wave "
                    "beyond it. Use branch to go round it"
                )
                return self._ends_at(turn, Status.FOLD, words)
            walker.accept(arc)
        words = f"the branch cannot be followed beyond {self._where(walker.point)}"
        return self._ends_at(walker.point, Status.STALLED, words)

    def _failure_between(self, a: CurvePoint, b: CurvePoint, is_target: bool) -> Wave | None:
        """Return the failure that a step from a to b meets, if b is no wave of the branch."""
        where = self._where(b)
        passes_flat = b.is_flat or dot(a.relief, b.relief) < 0
        if passes_flat and not _is_forced(a.wave):
            return self._ends_at(b, Status.CONSTANT, f"the branch meets a flat state near {where}")
        if is_target and b.is_flat:
            return replace(b.wave, status=Status.ZERO, explanation="the wave passes through zero")
        if not b.wave.is_settled:
            return self._ends_at(b, b.wave.status, f"at {where} on the way, {b.wave.message}")
        if _resolution_error(b.wave) > self.roughest:
            words = (
                f"the wave narrows to a spike of the grid near {where}. With more points the "
                "branch may go on, or show a fold"
            )
            return self._ends_at(b, Status.UNRESOLVED, words)
        return None

    def _where(self, point: CurvePoint) -> str:
        return f"{self.name} = {point.value:.10g}"

    def _ends_at(self, point: CurvePoint, status: Status, explanation: str) -> Wave:
        """Record that the branch ends at a point, and return that failure."""
        if _jumps_at(point):
            raise ValueError("the family jumps here, so this is no end of the branch")
        failure = replace(point.wave, status=status, explanation=explanation)
        self.end = Reached(point.value, failure)
        return failure

    def _by_own_solver(self, walked: Wave, model: Model) -> Wave:
        """Finish a walk's wave as the user asked, unless that leads away from it."""
        settings = self.settings
        asks_more = self.solver is not attempt or settings.callback or settings.accuracy
        if walked.success and not asks_more:
            return walked
        wave = self._solve_from(walked, model)
        u = _on_grid_of(walked.model, wave)
        stayed = wave.success and (settings.accuracy or norm(u - walked.u) < _SAME_WAVE * norm(u))
        return wave if stayed or wave.status is Status.STOPPED else walked

    # Jumps.

    def _jump(self, last: Wave, model: Model) -> Wave:
        """Solve from the last wave, and fail if the result is unlike it."""
        wave = self._solve_from(last, model)
        u, before = wave.u, _on_grid_of(wave.model, last)
        is_unlike = u.shape == before.shape and dot(u, before) < _ALIKE * norm(u) * norm(before)
        if wave.success and is_unlike:
            words = (
                "the family cannot be followed between its values, and this one's wave is unlike "
                "the last"
            )
            return replace(wave, status=Status.STALLED, explanation=words)
        return wave


def _growth(miss: float, order: int) -> float:
    """Return the factor for the next stride, after a `miss` that is 1 if it only just passed.

    A prediction of this order misses by a share of its change that goes as the stride**order.
    """
    if not order:
        return _FIRST_GROWTH
    return min(_SAFETY / miss ** (1 / order), _MOST_GROWTH) if miss else _MOST_GROWTH
