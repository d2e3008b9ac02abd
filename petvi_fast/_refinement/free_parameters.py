"""`free=` and `where=`: first any wave, and then by continuation the one that meets the conditions.

The first wave is that of a plain solve at the guesses, if there is a condition for each free
parameter. Otherwise the equation itself must fix the rest, and Newton's method finds those with it.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._methods import (
    NEARLY_ZERO,
    RANGE_OF_FRONTS,
    Gauge,
    Job,
    Settings,
    Stated,
    UndeterminedError,
    bordering_of,
    excess_tails,
    joins_unlike_states,
    least_response,
    with_equal_fluxes,
    with_scalars_of,
)
from .._model import DEFAULT_ACCURACY, Freedom, Model, on_states
from .._strategy import (
    ERROR_LIMIT,
    VANISHED,
    Status,
    Wave,
    in_its_place,
    needs_borders,
    new_job,
    run_job,
    solved_near,
)
from .._support.arrays import Array
from .._support.spelling import counted
from .errors import Errors
from .frame_ranges import is_singular
from .grids import Grids, carried
from .ladder import chooses_its_grid, to_accuracy

PlainSolve = Callable[[Model, Any, Settings], Wave]

#: The parameters are undetermined if the conditions respond to them by less than this, which is
#: the error of their differences, or by less than this multiple of the grid's errors.
_NO_RESPONSE, _RESPONSE_PER_ERROR = 1e-6, 30.0
#: Above this response they are determined, however rough the grid is.
_PLAIN_RESPONSE = 0.01


class _Approach:
    """The continuation from the first wave to the conditions. Its numbers are empirical."""

    #: A step changes no condition's left side by more than this factor.
    most_factor = 1.6
    #: Newton's method may move this share of u's size from the prediction, in so many steps.
    #: Further than that, it may have reached another branch.
    max_distance, maxiter = 0.3, 8
    #: The waves on the way need only this residual, and grids that leave about this error.
    tol, error = 1e-6, 1e-5
    #: A grid is changed once its error is this many times that.
    slack = 30.0
    #: It gives up when a step is below this share of the longest, or after so many solves.
    shortest, most_solves = 1e-3, 200
    #: A wave with more error than this is the grid's, and the way ends there.
    largest_error = 0.05


def on_its_grids(model: Model, u0: Any, settings: Settings) -> Wave:
    """Run the bordered Newton's method on the model's grid, or on those that an accuracy needs."""
    if not chooses_its_grid(model, settings):
        return run_job(new_job(model, carried(u0, model), settings))
    given, last = u0 is not None or model.guess is not None, model

    def on_one_grid(model: Model, u0: Any, settings: Settings, warm: bool) -> Wave:
        nonlocal last
        job = new_job(with_scalars_of(model, last) if warm else model, u0, settings)
        wave = run_job(job.warmed(given) if warm else job)
        last = wave.model if wave.is_settled else last
        return wave

    return to_accuracy(model, u0, settings, on_one_grid)


def is_isolated(wave: Wave) -> bool:
    """Whether the free parameters of a wave could take no other values nearby."""
    model = wave.model
    if wave.method == "anderson":  # mixing has found a drift, which a range of speeds would not fix
        return True
    bordering = bordering_of(model, wave.u)
    kinds = set(map(type, bordering.conditions))
    if Stated not in kinds and (bordering.has_leak or Gauge not in kinds):
        return True
    # A box changes a parameter by the square of the tail that it cuts off, but an integral by more.
    cut = 0.0 if model.periodic else wave.edge ** (1 if Stated in kinds else 2)
    least = _RESPONSE_PER_ERROR * (wave.spectral_tail + cut + wave.relative_residual)
    response = least_response(Job(model, wave.u, Settings()), bordering)
    return response > min(max(least, _NO_RESPONSE), _PLAIN_RESPONSE)


def _require_bistability(model: Model) -> None:
    """Refuse to seek the one speed of a front that joins a stable state to an unstable one."""
    if not model.is_kink or any(model.integrated):
        return
    if joins_unlike_states(model) and excess_tails(model) != 0:
        raise UndeterminedError(RANGE_OF_FRONTS)


def _isolated_wave(model: Model, u0: Any, settings: Settings, plain_solve: PlainSolve) -> Wave:
    """The wave of a model that has no conditions, whose equation fixes its free parameters."""
    _require_bistability(model)
    wave = on_its_grids(model, u0, settings)
    if wave.success or wave.status is Status.STOPPED or needs_borders(model.changed(free=None)):
        return wave
    # The plain solve has more ways. It may find a wave at the guesses, or stall beside one.
    try:
        near = plain_solve(model.changed(free=None), u0, settings)
    except ValueError:  # L is singular
        return wave
    if not 0 < near.peak < math.inf:
        return wave
    again = on_its_grids(model, near, settings)
    again.lacks = near.lacks
    return again if again.success else wave


def _first_wave(model: Model, u0: Any, settings: Settings, plain_solve: PlainSolve) -> Wave:
    """A wave with as few free parameters as the conditions leave, or a failure."""
    free = model.free
    assert free is not None
    spare = len(free.names) - len(free.conditions)
    if not spare:
        return plain_solve(model.changed(free=None), u0, settings)
    names = sorted(free.names, key=lambda name: not name.startswith(("speed", "frequency")))
    failures, why = [], None
    for chosen in itertools.combinations(names, spare):
        try:
            wave = _isolated_wave(model.changed(free=Freedom(chosen)), u0, settings, plain_solve)
        except UndeterminedError as error:
            why = str(error)
            continue
        if wave.status is Status.STOPPED or (wave.success and is_isolated(wave)):
            return wave
        if wave.success:
            why = f"a whole range of values of {' and '.join(chosen)} has waves"
        failures.append(wave)
    if why:
        raise ValueError(
            f"too few conditions: free has {counted(len(names), 'parameter')} "
            f"({', '.join(free.names)}), where has {counted(len(free.conditions), 'condition')}, "
            f"and {why}. Give one more condition, such as where='power = 1', or give a parameter "
            "its value and leave it out of free"
        )
    return failures[0]


def _easing(sides: Array, share: float) -> tuple[tuple[float, float], ...]:
    """`Freedom.easing` after a share of the way from these sides. Ratios go in even steps."""
    return tuple(
        ((left / right) ** (1 - share), 0.0)
        if left * right > 0
        else (1.0, (left - right) * (1 - share))
        for left, right in sides.tolist()
    )


def _regridded(wave: Wave, errors: Errors, grids: Grids) -> Wave | None:
    """A wave on a grid that suits it better, if its own no longer does."""
    if errors.total < _Approach.slack * _Approach.error:
        return None
    basis = grids.after(wave.basis, errors.step(_Approach.error))
    if basis == wave.basis or grids.load(basis) > 1:
        return None
    u = wave.basis.resample(wave.u, basis, decays=True)
    return replace(wave, u=u, model=wave.model.on(basis), graph=None)


def _towards_the_conditions(first: Wave, model: Model, settings: Settings) -> tuple[Wave, bool]:
    """Go from a wave to the model's conditions. Return the last wave, and whether it is there."""
    free = model.free
    assert free is not None
    wave = replace(first, model=first.model.changed(free=free))
    sides = np.array([Stated(i).sides(wave.model, wave.u) for i in range(len(free.conditions))])
    folds = [abs(math.log(a / b)) if a * b > 0 else float(a != b) for a, b in sides.tolist()]
    longest = min(1.0, math.log(_Approach.most_factor) / (max(folds) or 1e-16))
    rough = Settings(tol=_Approach.tol, maxiter=_Approach.maxiter, threads=settings.threads)
    grids = Grids(model, None) if chooses_its_grid(model, settings) else None
    if wave.model.can_slide and (moved_u := in_its_place(wave, grids is not None)) is not None:
        wave.u = moved_u  # where the grid does not pull on it
    bordering, before = bordering_of(wave.model, wave.u), None
    done, step = 0.0, longest
    for _ in range(_Approach.most_solves):
        share = min(done + step, 1.0)
        u, values = wave.u, np.array(bordering.values_of(wave.model))
        if before:  # the secant predicts
            ahead = (share - done) / (done - before[0])
            u, values = u + ahead * (u - before[1]), values + ahead * (values - before[2])
        found = None
        with suppress(ValueError):  # the prediction is beyond the parameters' range
            near = bordering.model_at(wave.model, values.tolist())
            near = near.changed(free=replace(free, easing=_easing(sides, share)))
            found = solved_near(Job(near, u, rough), _Approach.max_distance)
        errors = Errors(found) if found and found.success else None
        if not (found and errors and errors.own < _Approach.largest_error):
            step /= 2
            if step < _Approach.shortest * longest:
                break
            continue
        before = done, wave.u, np.array(bordering.values_of(wave.model))
        wave, done, step = found, share, min(2 * step, longest)
        if grids and (moved := _regridded(wave, errors, grids)):
            wave, before = (
                moved,
                (before[0], wave.basis.resample(before[1], moved.basis), before[2]),
            )
        if done == 1:
            return replace(wave, model=wave.model.changed(free=free)), True
    return replace(wave, model=wave.model.changed(free=free)), False


def values_in_words(model: Model, names: Sequence[str], digits: int = 10) -> str:
    """Some parameters and their values. What stands for zero is shown as that."""
    values = {name: model.parameters[name] for name in names}
    shown = {name: 0.0 if value == NEARLY_ZERO else value for name, value in values.items()}
    return " and ".join(f"{name} = {value:.{digits}g}" for name, value in shown.items())


def _short_of_the_conditions(wave: Wave, is_chosen: bool) -> Wave:
    """The failure of a continuation that ended at this wave."""
    free = wave.model.free
    assert free is not None
    sides = [Stated(i).sides(wave.model, wave.u) for i in range(len(free.conditions))]
    reached = "; ".join(
        f"{each.text} has the sides {left:.6g} and {right:.6g}"
        for each, (left, right) in zip(free.conditions, sides, strict=True)
    )
    cure = "There may be no such wave, or one beyond a turn that branch can go round"
    if not is_chosen and Errors(wave).own > ERROR_LIMIT:
        cure = "The grid no longer holds the wave there: give a better one, or accuracy="
    heights = abs(wave.u).reshape(wave.model.components, -1).max(1)
    if empty := [
        u for u, h in zip(wave.model.unknowns, heights, strict=True) if h < VANISHED * wave.peak
    ]:
        cure = f"That wave has no {' or '.join(empty)}: try guesses whose wave has every field"
    wave.status, wave.error = Status.STALLED, None
    wave.explanation = (
        "no wave was found that meets where. The wave of the guess was followed as far as "
        f"{values_in_words(wave.model, free.names)}, where {reached}. {cure}"
    )
    return wave


def _reported(wave: Wave) -> Wave:
    """A success, with the values that it found."""
    model = wave.model
    assert model.free is not None
    wave.notes = (*wave.notes, f"found {values_in_words(model, model.free.names)}")
    return wave


def _at_first_values(model: Model, u0: Any) -> Model:
    """The model to start from. A shock has its speed at once, and then a step that suits that."""
    assert model.free is not None
    if not (model.is_kink and any(model.integrated)):
        return model
    shock = with_equal_fluxes(model)
    if (
        shock is not model
        and shock.plain
        and shock.background
        and u0 is None
        and model.guess is None
    ):
        return on_states(shock.plain.changed(**model.task), shock.background)
    return shock.changed(guess=model.guess, **model.task)


def at_free_parameters(model: Model, u0: Any, settings: Settings, plain_solve: PlainSolve) -> Wave:
    """Find a wave together with the model's free parameters. `plain_solve` holds them fixed."""
    free = model.free
    assert free is not None
    if model.power is not None and any("power" in each.measures for each in free.conditions):
        raise ValueError("this model is stated at a fixed power, so where cannot give it another")
    model = _at_first_values(model, u0)
    if not free.conditions:
        wave = _first_wave(model, u0, settings, plain_solve)
        return _reported(wave) if wave.success else wave

    is_chosen = chooses_its_grid(model, settings)
    accuracy = settings.accuracy or DEFAULT_ACCURACY if is_chosen else None
    rough = replace(settings, callback=None, accuracy=accuracy and max(accuracy, _Approach.error))
    try:
        first = _first_wave(model, u0, rough, plain_solve)
    except ValueError as error:
        if not is_singular(model):
            raise
        guess = values_in_words(model, free.names)
        raise ValueError(f"there is no wave to start from at the guess {guess}: {error}") from None
    if first.should_free:
        count = len(free.conditions)
        raise ValueError(
            f"too many conditions: where has {counted(count, 'condition')}, and the equation "
            f"itself fixes the {' and the '.join(first.should_free)}, since only isolated values "
            f"have a wave. That makes {count + len(first.should_free)}, for "
            f"{counted(len(free.names), 'free parameter')} ({', '.join(free.names)}). Free "
            "another parameter too, or leave a condition out"
        )
    # Only the conditions may pick one wave out of a family, among which a search for a grid drifts.
    drifts = first.status is Status.UNRESOLVED and first.relative_residual <= settings.tol
    if not (first.success or (drifts and Errors(first).own < _Approach.error)):
        first.explanation = (
            f"no wave was found at the guess {values_in_words(model, free.names)}, from which to "
            f"go to the conditions: {first.message}"
        )
        return first
    last, is_there = _towards_the_conditions(first, model, settings)
    if not is_there:
        return _short_of_the_conditions(last, is_chosen)
    found = last.model.changed(scales=model.scales, guess=None)
    wave = on_its_grids(found, last, replace(settings, accuracy=accuracy))
    wave.lacks = first.lacks
    if wave.success and not is_isolated(wave):
        raise ValueError(
            f"too few conditions: free has {counted(len(free.names), 'parameter')} "
            f"({', '.join(free.names)}), and where has {counted(len(free.conditions), 'condition')}"
            f", which {values_in_words(wave.model, free.names, 6)} meets. But so do other values "
            "nearby, as far as this grid shows. Give a condition that tells them apart"
        )
    return _reported(wave) if wave.success else wave
