"""From one value of `continuation` to the next, without leaving the branch."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._continuation import Arc, Curve, CurvePoint, LostError, Walker
from .._methods import Settings
from .._model import DEFAULT_ACCURACY, Model
from .._refinement import attempt, chooses_its_grid, grid_errors
from .._strategy import Status, Wave
from .._support.arrays import Array, dot, norm
from ._recipe import Recipe

Solver = Callable[[Model, Array | None, Settings], Wave]

_MOST_STEPS = 5000
_SPIKE = 0.02  # the error at which a wave that began smooth is the grid's, and not the equation's


def _on_grid_of(model: Model, wave: Wave) -> Array:
    old, new = wave.basis, model.basis
    return old.resample(wave.u, new) if old.is_grid and old.shape != new.shape else wave.u


def _coarseness(wave: Wave) -> float:
    return grid_errors(wave)[0] if wave.spectral_tail > 1e-6 else 0.0


def _is_forced(wave: Wave) -> bool:
    """Whether no flat state solves the equation, so that a branch passes through one unharmed."""
    force = wave.model.statement.nonlinear(np.zeros(wave.u.shape)).reshape(
        wave.model.components, -1
    )
    return bool(np.nan_to_num(force - force[:, :1] if wave.basis.is_grid else force).any())


class Follower:
    """`known` holds the last waves reached, and `wall` where the branch ends beyond them."""

    def __init__(self, recipe: Recipe, name: str, values: Array, solver: Solver) -> None:
        self.recipe, self.name, self.solver, self.settings = recipe, name, solver, recipe.settings
        self.bounds = float(values.min()), float(values.max())
        self.known: list[tuple[float, Wave]] = []
        self.wall: tuple[float, Wave] | None = None
        self.roughest, self.reach_of_a_step = _SPIKE, math.inf

    def model(self, value: float) -> Model:
        return self.recipe.family(**{self.name: value})

    def solve(self, model: Model, near: Wave) -> Wave:
        """By the user's own method, from a wave."""
        rebuild, basis = model.is_defined_everywhere, near.basis
        if self.settings.accuracy and rebuild and basis.is_grid and not model.periodic:
            model = model.on(basis)  # which suits the start better than the problem's own
        return self.solver(model, _on_grid_of(model, near), self.settings)

    def note(self, value: float, wave: Wave) -> None:
        self.known = [*[pair for pair in self.known if pair[0] != value][-2:], (value, wave)]

    def _extrapolated(self, value: float) -> Array:
        values, last = [at for at, _ in self.known], self.known[-1][1].u
        return last + sum(
            math.prod((value - b) / (a - b) for b in values if b != a) * (wave.u - last)
            for a, wave in self.known
        )

    def _stride(self, target: float, model: Model) -> Wave | None:
        """Steps in the parameter alone, by the quick methods of `solve`, as far as those hold.

        A wave counts only if it is so near the extrapolation of those before that it is no other.
        """
        misses, tol = 0, min(self.settings.tol, 1e-10)
        on_the_way = replace(self.settings, callback=None, tol=tol, maxiter=100)
        least = 0.01 * norm(self.known[-1][1].u)
        for _ in range(200):
            (value, last), is_first = self.known[-1], len(self.known) == 1
            reach = 1e-5 * abs(target - value) if is_first else self.reach_of_a_step
            at = (
                target
                if abs(target - value) <= reach
                else value + math.copysign(reach, target - value)
            )
            start, size = self._extrapolated(at), norm(last.u)
            if size < least:  # steps relative to u would never pass through zero
                break
            if (step := norm(start - last.u) / size) > 0.3:
                self.reach_of_a_step = abs(at - value) * 0.25 / step
                continue
            if at == target:
                wave = self.solver(model, start, replace(self.settings, tol=tol))
            else:
                wave = self.solver(self.model(at), start, on_the_way)
            if wave.status is Status.STOPPED:
                return wave
            miss = norm(wave.u - start) / size / (2e-4 if is_first else 0.08 * step + 100 * tol)
            if not (wave.success and miss < 10 and _coarseness(wave) <= self.roughest):
                break
            growth = (
                1e3 if is_first else min(0.7 / (miss + 1e-9) ** (1 / (len(self.known) - 1)), 10)
            )
            self.reach_of_a_step, misses = abs(at - value) * growth, misses + (miss > 1)
            if miss <= 1 and at == target:
                return wave
            if miss <= 1:
                self.note(at, wave)
            elif is_first or misses > 3:
                break
        return None

    def _ends(self, node: CurvePoint, status: Status, words: str) -> Wave:
        def change(share: float) -> float:
            reach, u = share * node.curve.scale(node.value), node.wave.u
            ends = map(
                node.curve.model, np.clip([node.value - reach, node.value + reach], *self.bounds)
            )
            return norm(
                np.subtract(*[end.statement.linear(u) - end.statement.nonlinear(u) for end in ends])
            )

        if change(1e-5) > 0.7 * change(1e-4) > 1e-9 * node.gain * norm(node.wave.u):
            raise ValueError("the family jumps here, so this is no end of the branch")
        where = f"{self.name} = {node.value:.10g}"
        self.wall = node.value, replace(node.wave, status=status, explanation=words.format(where))
        return self.wall[1]

    @np.errstate(all="ignore")
    def _walk(self, target: float) -> Wave:
        """The wave at the target, or a failure that says where the branch ends."""
        value, wave = self.known[-1]
        basis = wave.basis if self.settings.accuracy else None
        settings = replace(self.settings, tol=min(self.settings.tol, 1e-8))
        curve = Curve(self.model, settings, self.bounds, wave.u, basis)
        walker = Walker(curve.first(wave, value, math.copysign(1, target - value)))
        walker.length = 0.1
        for _ in range(_MOST_STEPS):
            try:
                arc = walker.arc(target)
                turn = arc.turning_point() if arc.is_folded else None
                end = turn or arc.b
                if is_there := (end.value - target) * (target - value) >= 0:
                    end = Arc(arc.a, end).at(target)
            except LostError as error:
                if walker.length < 1e-6:
                    break
                walker.shorten(error)
                continue
            if (end.is_flat or dot(arc.a.relief, end.relief) < 0) and not _is_forced(arc.a.wave):
                return self._ends(end, Status.CONSTANT, "the branch meets a flat state near {}")
            if is_there and end.is_flat:
                return replace(
                    end.wave, status=Status.ZERO, explanation="the wave passes through zero"
                )
            if end.wave.status not in (Status.CONVERGED, Status.ROUNDOFF):
                words = end.wave.message.replace("{", "{{").replace("}", "}}")
                return self._ends(end, end.wave.status, "at {} on the way, " + words)
            if _coarseness(end.wave) > self.roughest:
                words = "the wave narrows to a spike of the grid near {}. With more points the "
                return self._ends(
                    end, Status.UNRESOLVED, words + "branch may go on, or show a fold"
                )
            if is_there:
                return end.wave
            if turn:
                words = "the branch turns back at a fold, at {}, and has no wave beyond it. "
                return self._ends(turn, Status.FOLD, words + "Use branch to go round it")
            walker.accept(arc)
        return self._ends(walker.node, Status.STALLED, "the branch cannot be followed beyond {}")

    def _next(self, target: float, model: Model) -> Wave:
        value, last = self.known[-1]
        if target == value:
            return self.solve(model, last)
        if self.wall and (target - self.wall[0]) * (self.wall[0] - value) > 0:
            return self.wall[1]
        with suppress(Exception):  # which the walk then meets
            if not self.settings.accuracy and (wave := self._stride(target, model)):
                return wave
        try:
            found = self._walk(target)
        except Exception:  # the family jumps, changes its shape, or is undefined on the way
            found = self.solve(model, last)
            u, before = found.u, _on_grid_of(found.model, last)
            if (
                found.success
                and u.shape == before.shape
                and dot(u, before) < 0.7 * norm(u) * norm(before)
            ):
                words = "the family cannot be followed between its values, and this one's wave is "
                return replace(found, status=Status.STALLED, explanation=words + "unlike the last")
            return found
        if found.status not in (Status.CONVERGED, Status.ROUNDOFF):
            return found
        if (
            found.success
            and self.solver is attempt
            and not (self.settings.callback or self.settings.accuracy)
        ):
            return found
        wave = self.solve(model, found)
        u = _on_grid_of(found.model, wave)
        is_kept = wave.success and (self.settings.accuracy or norm(u - found.u) < 1e-3 * norm(u))
        return wave if is_kept or wave.status is Status.STOPPED else found

    def reach(self, target: float) -> Wave:
        model, before = self.model(target), self.known
        if self.known:
            wave = self._next(target, model)
            if not (wave.success or wave.status in (Status.FOLD, Status.STOPPED)):
                own = self.solver(model, None, Settings(maxiter=0))  # it may say more, or raise
                wave = own if own.status is Status.RESONANT else wave
        else:
            if chooses_its_grid(model, self.settings):
                accuracy = self.settings.accuracy or DEFAULT_ACCURACY
                self.settings = replace(self.settings, accuracy=accuracy)
            wave = self.solver(model, self.recipe.u0, self.settings)
            self.roughest = math.inf if wave.success and _coarseness(wave) > _SPIKE / 10 else _SPIKE
        if wave.success:
            self.note(target, wave)
        elif before:  # the waves on the way to a failure lie too near its cause to go on from
            self.known, self.reach_of_a_step = before, math.inf
        return wave
