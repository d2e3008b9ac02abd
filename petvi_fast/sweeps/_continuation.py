"""Following one branch of waves along a parameter."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, dot, norm
from ..grid import Grid
from ..problem import DEFAULT_ACCURACY, AnyProblem, origin_of, require_problem
from ..solvers import Settings, Solution, Status, attempt, chooses_its_grid
from ._recipe import Family, Power, Recipe, as_family, prepare
from ._result import Sweep, warned
from ._space import checked_axes
from ._table import Measures

_SHORTEST = 1 / 64  # of the way from one value to the next

Solver = Callable[[AnyProblem, Array | None, Settings], Solution]


def _on_grid_of(problem: AnyProblem, wave: Solution) -> Array:
    old, new = wave.problem.grid, problem.grid
    return old.resample(wave.u, new) if old and new and old != new else wave.u


class _Branch:
    """The last two waves reached, from which the next is predicted."""

    def __init__(self, recipe: Recipe, name: str, solver: Solver) -> None:
        self.recipe, self.name, self.solver = recipe, name, solver
        self.known: list[tuple[float, Solution]] = []

    def predict(self, value: float, problem: AnyProblem) -> Array | None:
        if not self.known:
            return self.recipe.u0
        waves = [_on_grid_of(problem, wave) for _, wave in self.known]
        before, last = self.known[0][0], self.known[-1][0]
        change = waves[-1] - waves[0]
        if before == last or not change.any():
            return waves[-1]
        # A secant, trusted for no more than a third of the wave's size.
        reach = norm(waves[-1]) / norm(change) / 3
        return np.asarray(
            waves[-1] + np.clip((value - last) / (last - before), -reach, reach) * change
        )

    def attempt(self, value: float) -> tuple[Solution, bool]:
        """Solve at a value. Also say whether the wave is like the one predicted."""
        problem = require_problem(self.recipe.family(**{self.name: value}))
        settings = self.recipe.settings
        if self.known and chooses_its_grid(problem, settings):
            # The last wave's grid suits the start better than the problem's own.
            settings = replace(settings, accuracy=settings.accuracy or DEFAULT_ACCURACY)
            rebuild, last = origin_of(problem).rebuild, self.known[-1][1].problem.grid
            problem = rebuild(last) if rebuild and last and not problem.periodic else problem
        start = self.predict(value, problem)
        wave = self.solver(problem, start, settings)
        if not self.known or start is None:
            return wave, True
        u = _on_grid_of(problem, wave)
        return wave, dot(u, start) >= 0.7 * norm(u) * norm(start)

    def accept(self, value: float, wave: Solution) -> None:
        self.known = [*self.known[-1:], (value, wave)]

    def reach(self, target: float) -> Solution:
        """Solve at `target`, by way of shorter steps if it fails or lands on another branch."""
        wave, alike = self.attempt(target)
        hopeless = wave.status in (Status.RESONANT, Status.ROUNDOFF, Status.STOPPED)
        if self.known and not hopeless and not (wave.success and alike):
            origin, done, stride = self.known[-1][0], 0.0, 0.5
            while done < 1 and stride >= _SHORTEST:
                share = min(done + stride, 1.0)
                value = target if share == 1 else origin + share * (target - origin)
                try:
                    trial, alike = self.attempt(value)
                except Exception:  # the family need not be defined between the values
                    break
                wave = trial if share == 1 and (trial.success or not wave.success) else wave
                if not (trial.success and alike):
                    stride = (share - done) / 2
                    continue
                if share < 1:
                    self.accept(value, trial)
                done, stride = share, 1.5 * stride
        if wave.success:
            self.accept(target, wave)
        return wave


def continuation(
    family: Family | str,
    name: str,
    values: ArrayLike,
    u0: ArrayLike | None = None,
    *,
    measure: Measures | None = None,
    keep_profiles: bool = True,
    grid: Grid | None = None,
    fixed: Mapping[str, Any] | None = None,
    power: Power | None = None,
    **options: Any,
) -> Sweep:
    """Solve ``family(name=value)`` at each value in turn, starting from the waves before.

    The start is extrapolated from the last two waves. If a step fails, or lands on a wave
    unlike its start, it is halved, down to 1/64. A value that cannot be reached is recorded
    as failed, and the next one starts from the last wave found.

    Parameters
    ----------
    family : callable or str
    name : str
    values : sequence of float
    u0 : array, optional
        The start at the first value.
    measure, keep_profiles, grid, fixed, power, **options
        As in `sweep`.
    """
    family, options["power"] = as_family(family, grid, fixed, options), power
    return follow(attempt, family, name, values, u0, measure, keep_profiles, options)


def follow(
    solver: Solver,
    family: Family,
    name: str,
    values: ArrayLike,
    u0: ArrayLike | None,
    measure: Measures | None,
    keep: bool,
    options: dict[str, Any],
) -> Sweep:
    """`continuation`, with a given solver."""
    axes = checked_axes({name: values})
    if axes[name].dtype.kind not in "iuf":
        raise ValueError(f"the values of {name} must be real numbers")
    recipe, first = prepare(family, axes, u0, measure, keep, options)
    table, branch = recipe.table(axes[name].shape), _Branch(recipe, name, solver)
    for i, value in enumerate(axes[name].tolist()):
        try:
            if table.record((i,), wave := branch.reach(value)):
                table.measure((i,), wave, recipe.measures)
        except Exception as error:
            table.fail((i,), error)
    return warned(Sweep(axes, table.finished(), recipe.measures, first), 4)
