"""A whole solve: on the model's own basis, or on the one that an accuracy calls for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._methods import Settings, newton
from .._model import DEFAULT_ACCURACY, NO_SHIFT, FixedPower, Model, checked_powers, refreshed
from .._strategy import (
    States,
    Wave,
    judge,
    listed_states,
    needs_borders,
    new_job,
    orthonormal,
    power_job,
    run_at_power,
    run_job,
    solvable_job,
    with_true_traces,
)
from .._support.arrays import Array
from .._text import with_its_own_scales
from .division import by_division
from .drifts import with_a_word_on_dark_solitons, with_advice_to_free, with_its_phases_checked
from .endings import with_a_word_on_traps
from .frame_ranges import has_no_range, refuse_with_advice, with_advice
from .free_parameters import at_free_parameters, on_its_grids
from .grids import Grids, carried, portable
from .ladder import chooses_its_grid, to_accuracy
from .pairs import unless_two_kinks
from .power_search import at_power_by_search
from .shifted_form import for_shifts, takes_a_shift
from .unasked import require_settled_coefficients, with_any_background

#: A grid of no more points than this costs too little to be worth a second solve.
_FEW_POINTS = 512
#: So does one with less than this many times the points that it needs, along each axis.
_OVERSIZED = 2
#: A smaller grid does not hold a wave if it loses more than this share of the peak. The wave may be
#: flat-topped or off the centre, which the equation's scales do not show.
_MOST_LOST = 1e-3


def attempt(model: Model, u0: ArrayLike | None, settings: Settings) -> Wave:
    """Do what `solve` does, but return a failure instead of raising it, and give no warning."""
    if model.background:
        require_settled_coefficients(model)
        return _on_its_background(refreshed(model), u0, settings)
    return with_any_background(model, u0, settings, _on_its_background)


def _on_its_background(model: Model, u0: ArrayLike | None, settings: Settings) -> Wave:
    if model.free:
        wave = at_free_parameters(model, model.kept(u0), settings, _on_its_background)
    else:
        wave = _at_its_parameters(model, u0, settings)
    if model.background:
        wave = unless_two_kinks(with_its_phases_checked(wave, model))
        wave = wave if wave.success or model.is_kink else with_a_word_on_dark_solitons(wave)
    if wave.success or wave.should_free or (model.free and model.free.conditions):
        return wave
    return with_advice_to_free(wave, model.guess if u0 is None else model.kept(u0), settings)


def _at_its_parameters(model: Model, u0: ArrayLike | None, settings: Settings) -> Wave:
    power = model.power
    if power is not None:
        if settings.method != "auto" or settings.factor:
            raise ValueError(
                "this model is stated at a fixed power, where method and factor do not apply. To "
                "fix its chemical potential mu instead, solve problem.shifted(-mu)"
            )
        return attempt_at_power(model, u0, settings, power)
    if not model.is_pde or model.background:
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
    u0 = model.kept(u0)
    if model.divided:
        return by_division(model, u0, settings, lambda form: _at_its_frequency(form, u0, settings))
    if needs_borders(model):
        return on_its_grids(model, u0, settings)
    if not chooses_its_grid(model, settings):
        return with_a_word_on_traps(run_job(solvable_job(model, carried(u0, model), settings)))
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
    if model.background:
        raise ValueError(NO_SHIFT)
    if not model.is_pde:
        return _by_a_shift(model, u0, settings, power, states)
    is_a_shift = takes_a_shift(model, power)
    wave = (_by_a_shift if is_a_shift else _by_search)(model, u0, settings, power, states)
    if not wave.success:
        # Without a range, no shift could have escaped the linear waves.
        return with_advice(wave, model) if is_a_shift and has_no_range(model) else wave
    start = _on_a_plain_grid(wave, settings) if model.scales else None
    if start is None:
        return wave
    if is_a_shift:
        again = _by_a_shift(model, start, settings, power, states)
    else:
        again = _by_search(start.model, start, settings, power, states)
    again.lacks = wave.lacks
    return again if again.success and again.basis.size < wave.basis.size else wave


def _on_a_plain_grid(wave: Wave, settings: Settings) -> Wave | None:
    """Return the wave on the first grid of a solve at its frequency, if that is far smaller.

    The wave's own grid grew from one that was chosen before the frequency was known.
    """
    own = wave.basis
    if own.size <= _FEW_POINTS or own.is_unbounded:  # its ladder has chosen the scale anew
        return None
    plain = with_its_own_scales(wave.solved_model())
    basis = Grids(plain, None).first(settings.accuracy or DEFAULT_ACCURACY)
    if own.size <= _OVERSIZED**own.ndim * basis.size or basis.center != own.center:
        return None
    u = own.resample(wave.u, basis)
    if abs(basis.resample(u, own, decays=True) - wave.u).max() > _MOST_LOST * wave.peak:
        return None
    return replace(wave, u=u, model=plain.on(basis).changed(scales=plain.scales))


def _by_a_shift(
    model: Model, u0: ArrayLike | None, settings: Settings, power: FixedPower, states: States
) -> Wave:
    model = for_shifts(model, power)
    if model.eliminated:
        u0, states = model.kept(u0), [*map(model.kept, listed_states(model.kept(states), model))]
    if not chooses_its_grid(model, settings):
        u0 = carried(u0, model)
        avoid = orthonormal([carried(u, model) for u in listed_states(states, model)], model)
        powers = checked_powers(power, model.components)
        job = power_job(model, u0, avoid, settings)
        return with_a_word_on_traps(run_at_power(job, powers, avoid))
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
