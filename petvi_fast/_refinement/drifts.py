"""Advice on a solve that has stalled because its wave would move or turn."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from .._engine import Equation, directions, is_gradient, symmetries, vector_of
from .._expression import has_a_free_phase, state_in_words
from .._methods import RANGE_OF_FRONTS, Bordering, Settings, joins_unlike_states
from .._model import Freedom, Model
from .._strategy import NO_KINK, Cause, Status, Wave, new_job, run_job
from .._support.arrays import norm
from .._text import frame_parameters
from .free_parameters import is_isolated, values_in_words
from .grids import portable

#: These failures say nothing of the speed or the frequency.
_BLAMELESS = (Status.CONVERGED, Status.STOPPED, Status.ROUNDOFF, Status.MAXITER)
#: The trial with a free frame is only for advice, so it gets few steps, and no large grid.
_TRIAL, _MOST_VALUES = Settings(tol=1e-9, maxiter=30), 1 << 16
#: A parameter has changed in that trial if it has by more than this share of its size, or of 1.
_CHANGED = 1e-10
#: A residual lies along a direction if their cosine is above this.
_ALONG = 0.5
#: A state with a larger relative residual than this is too far from any wave to show anything.
_NEAR_A_WAVE = 0.3
#: A grey soliton's states are those that were asked for if their phases turned by less than this.
_NEAR_PHASE = 0.05


def _frames(model: Model) -> list[tuple[str, ...]]:
    """The sets of a PDE's frequencies and speeds that are not yet free, with the largest first."""
    frequencies, speeds = frame_parameters(model.plain or model)
    taken = model.free.names if model.free else ()
    names = [name for name in (*speeds, *frequencies) if name not in taken]
    sizes = range(len(names), 0, -1)
    return [chosen for size in sizes for chosen in itertools.combinations(names, size)]


@np.errstate(all="ignore")
def _wave_in_another_frame(failure: Wave, u0: Any) -> Wave | None:
    """The wave that the start, or the failed iterate, leads to if the frame is free."""
    model, is_kink = failure.model, failure.model.is_kink
    taken = model.free.names if model.free else ()
    starts = [portable(u0, model, "the start u0")(model.basis)]
    starts += [failure.u] if 0 < failure.peak < np.inf and not is_kink else []
    for names in _frames(model):
        free = replace(model.free or Freedom(()), names=(*taken, *names))
        try:
            bordering = Bordering(names)
            trial = bordering.model_at(model, bordering.values_of(model)).changed(free=free)
            jobs = [new_job(trial, start, _TRIAL) for start in starts]
            u, others = jobs[0].field(), [other for other, _ in bordering.probed(trial)]
            equations = [Equation(each.statement, u.dtype.kind == "c") for each in others]
            if not is_kink and all(is_gradient(each, u.astype(each.dtype)) for each in equations):
                return None  # with an energy, a wave has a whole range of frames if it has one
            for job in jobs:
                wave = run_job(job.warmed(False))
                if wave.success and is_isolated(wave):
                    return wave
            return None
        except ValueError:  # so many cannot be free, or the equation cannot move
            continue
    return None


@np.errstate(all="ignore")
def _symmetries_along_the_residual(wave: Wave) -> list[str]:
    """The names of the frame's parameters whose symmetries a failure's residual lies along."""
    if not (wave.status is Status.STALLED and wave.relative_residual < _NEAR_A_WAVE):
        return []
    equation, basis, u = wave.equation(), wave.basis, wave.u
    residual = vector_of(equation.linear(u) - equation.nonlinear(u), basis)
    names = []
    for symmetry in symmetries(equation, basis, u):
        for direction in directions([symmetry], u, basis).values():
            if symmetry.is_exact and abs(direction @ residual) > _ALONG * norm(residual):
                names.append("speed" if symmetry.axes else "frequency")
    return list(dict.fromkeys(names))


def _free_argument(names: list[str], model: Model) -> str:
    every = [*(model.free.names if model.free else ()), *names]
    return f'free="{every[0]}"' if len(every) == 1 else f"free={every}".replace("'", '"')


def with_advice_to_free(wave: Wave, u0: Any, settings: Settings) -> Wave:
    """Say of a failure which of the speed and the frequency to free, if that can be shown."""
    model = wave.model
    is_worth_it = model.basis.is_grid and not (wave.at_power or settings.is_continuing)
    if wave.status in _BLAMELESS or not is_worth_it or settings.method not in ("auto", "newton"):
        return wave
    if model.is_pde and wave.u.size <= _MOST_VALUES and (other := _wave_in_another_frame(wave, u0)):
        assert other.model.free is not None
        old, new = model.parameters, other.model.parameters
        names = [
            name
            for name in other.model.free.names[len(model.free.names) if model.free else 0 :]
            if abs(new[name] - old[name]) > _CHANGED * max(abs(old[name]), 1.0)
        ]
        if names:
            wave.should_free = tuple(names)
            if wave.cause not in NO_KINK:
                states = f" that joins the states {model.background}" if model.is_kink else ""
                wave.explanation = f"no wave{states} was found at {values_in_words(model, names)}"
            wave.explanation += (
                f". There is one at about {values_in_words(other.model, names, 6)}: "
                f"to find it, pass {_free_argument(names, model)}"
            )
    elif model.is_kink and not any(model.integrated) and joins_unlike_states(model):
        if wave.cause is Cause.NO_KINK_FOUND:
            wave.explanation += f". Note that {RANGE_OF_FRONTS}: try a higher one"
    elif names := _symmetries_along_the_residual(wave):
        moves = " and ".join({"speed": "translation", "frequency": "phase"}[n] for n in names)
        cure = f"pass {_free_argument(names, model)}"
        if not model.is_pde:
            cure = (
                f"type the equation with its time derivative and {cure}, or free its own parameter"
            )
        wave.explanation += (
            f". The residual lies along the {moves}, so the wave may need one exact "
            f"{' and '.join(names)}: {cure}"
        )
    return wave


def with_a_word_on_dark_solitons(wave: Wave) -> Wave:
    """Add to a failure on a line that the state's phase is free, so that the ends may differ."""
    background = wave.model.background
    if not (background and wave.basis.dimension == 1) or wave.status in _BLAMELESS:
        return wave
    if has_a_free_phase(wave.model.statement):
        left, right = (state_in_words(sign * background.states[0], 4) for sign in (-1, 1))
        wave.explanation += (
            ". A dark soliton has another phase at each end: for that, give two states, as in "
            f"background=({left}, {right})"
        )
    return wave


def with_its_phases_checked(wave: Wave, asked: Model) -> Wave:
    """Deny success to a grey soliton whose jump in phase is not the one that was asked for."""
    found, given = wave.model.background, asked.background
    if not (wave.success and found and given and given.is_given) or asked.free or found is given:
        return wave
    if abs(found.turns - given.turns).max() > _NEAR_PHASE:
        wave.status, wave.error = Status.STALLED, None
        wave.explanation = (
            f"no wave was found that joins the states {given} at these parameters, which set its "
            f"jump in phase. The wave that was found joins {found}: pass that as the background"
            + (', or pass free="speed"' if asked.is_pde else "")
        )
        wave.should_free = ("speed",)
    return wave
