"""A whole solve: on the model's own basis, or on the one that an accuracy calls for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._methods import Settings, newton
from .._model import DEFAULT_ACCURACY, FixedPower, Model, checked_powers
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
from .frame_ranges import has_no_range, refuse_with_advice, with_advice
from .grids import portable
from .ladder import chooses_its_grid, to_accuracy
from .power_search import at_power_by_search
from .shifted_form import for_shifts, takes_a_shift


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
    if not model.is_pde:
        return _at_its_frequency(model, u0, settings)
    try:
        wave = _at_its_frequency(model, u0, settings)
    except ValueError as error:
        refuse_with_advice(model, error)
        raise
    return wave if wave.success else with_advice(wave, model)


def _at_its_frequency(model: Model, u0: ArrayLike | None, settings: Settings) -> Wave:
    if model.obstacle:
        raise ValueError(model.obstacle)
    if model.eliminated and model.periodic:  # it was made periodic later, and has no free space
        model = model.unrewritten()
    u0 = model.own(u0)
    if model.divided:
        return by_division(model, u0, settings, lambda form: _at_its_frequency(form, u0, settings))
    if not chooses_its_grid(model, settings):
        return run_job(solvable_job(model, u0, settings))
    given = u0 is not None or model.guess is not None

    def on_one_grid(model: Model, u0: Any, settings: Settings, warm: bool) -> Wave:
        job = solvable_job(model, u0, settings)
        return run_job(job.warmed(given) if warm else job)

    return to_accuracy(model, u0, settings, on_one_grid)


def _by_search(
    model: Model, u0: ArrayLike | None, settings: Settings, power: FixedPower, states: States
) -> Wave:
    """Find the wave of a power by solves at many frequencies or speeds."""
    if np.size(power) > 1:
        raise ValueError(
            "a power for each field needs a frequency for each, which enters that field's equation "
            "only as a multiple of the field. This PDE has none: give one total power"
        )
    if list(listed_states(states, model)):
        raise ValueError(
            "this PDE's wave is found by a search over its frequency or speed, where orthogonal_to "
            "does not apply. Give a start like the wave that you want"
        )
    if model.scales and not settings.accuracy:  # a model at other values has only a fixed grid
        settings = replace(settings, accuracy=DEFAULT_ACCURACY)
    (total,) = checked_powers(power, 1)
    return at_power_by_search(
        model, u0, total, settings.tol, partial(_at_its_frequency, settings=settings)
    )


def attempt_at_power(
    model: Model,
    u0: ArrayLike | None,
    settings: Settings,
    power: float | Sequence[float],
    states: States = (),
) -> Wave:
    """Do what `solve_at_power` does, but return a failure, and give no warning."""
    if not model.is_pde:
        return _by_a_shift(model, u0, settings, power, states)
    if not takes_a_shift(model, power):
        return _by_search(model, u0, settings, power, states)
    wave = _by_a_shift(model, u0, settings, power, states)
    if not wave.success and has_no_range(model):
        return with_advice(wave, model)  # no shift could have escaped the linear waves
    return wave


def _by_a_shift(
    model: Model, u0: ArrayLike | None, settings: Settings, power: FixedPower, states: States
) -> Wave:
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
