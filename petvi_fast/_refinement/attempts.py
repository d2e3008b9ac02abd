"""A whole solve: on the model's own basis, or on the one that an accuracy calls for."""

from collections.abc import Sequence
from typing import Any, cast

from numpy.typing import ArrayLike

from .._methods import Settings, newton
from .._model import Model, checked_powers
from .._strategy import (
    States,
    Wave,
    judge,
    listed_states,
    new_job,
    orthonormal,
    power_job,
    run_at_power,
    run_job,
    solvable_job,
    with_true_traces,
)
from .._support.arrays import Array
from .division import by_division
from .grids import portable
from .ladder import chooses_its_grid, to_accuracy
from .shifted_form import for_shifts


def attempt(model: Model, u0: ArrayLike | None, settings: Settings) -> Wave:
    """Do what `solve` does, but return a failure instead of raising it, and give no warning."""
    power = model.power
    if power is not None:
        if settings.method != "auto" or settings.factor:
            raise ValueError(
                "this model is stated at a fixed power, where method and factor do not apply. To "
                "fix its chemical potential mu instead, solve problem.shifted(-mu)"
            )
        return attempt_at_power(model, u0, settings, power)
    if model.obstacle:
        raise ValueError(model.obstacle)
    if model.eliminated and model.periodic:  # it was made periodic later, and has no free space
        model = model.unrewritten()
    u0 = model.own(u0)
    if model.divided:
        return by_division(model, u0, settings, lambda form: attempt(form, u0, settings))
    if not chooses_its_grid(model, settings):
        return run_job(solvable_job(model, u0, settings))
    given = u0 is not None or model.guess is not None

    def on_one_grid(model: Model, u0: Any, settings: Settings, warm: bool) -> Wave:
        job = solvable_job(model, u0, settings)
        return run_job(job.warmed(given) if warm else job)

    return to_accuracy(model, u0, settings, on_one_grid)


def attempt_at_power(
    model: Model,
    u0: ArrayLike | None,
    settings: Settings,
    power: float | Sequence[float],
    states: States = (),
) -> Wave:
    """Do what `solve_at_power` does, but return a failure, and give no warning."""
    model = for_shifts(model, power)
    if model.eliminated:
        u0, states = model.own(u0), [*map(model.own, listed_states(model.own(states), model))]
    if not chooses_its_grid(model, settings):
        avoid = orthonormal(states, model)
        powers = checked_powers(power, model.components)
        return run_at_power(power_job(model, u0, avoid, settings), powers, avoid)
    powers = checked_powers(power, model.components)
    given = u0 is not None or model.guess is not None
    lower = [
        portable(u, model, "each state in orthogonal_to") for u in listed_states(states, model)
    ]

    def on_one_grid(model: Model, u0: Any, settings: Settings, warm: bool) -> Wave:
        if warm and lower:
            # The lower states are only as accurate as their own grids. Newton's method needs
            # none of them to stay on the excited state that it starts from.
            job = new_job(model, u0, settings)
            found = with_true_traces(lambda job: newton(job, powers), job)
            found.method = "cg"  # which found the state on the first grid
            return judge(job, found)
        avoid = orthonormal([cast(Array, state(model.basis)) for state in lower], model)
        job = power_job(model, u0, avoid, settings)
        return run_at_power(job.warmed(given) if warm else job, powers, avoid)

    return to_accuracy(model, u0, settings, on_one_grid)
