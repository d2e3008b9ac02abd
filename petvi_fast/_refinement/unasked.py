"""A background that the user did not name: one that a start stands on, or the only one there is."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._expression import Background, far_equations, has_linear_waves, state_in_words
from .._methods import Settings
from .._model import (
    Model,
    ends_of,
    on_states,
    states_in_words,
    states_near,
    states_of,
    without_background,
)
from .._strategy import Lack, Status, Trait, Wave, is_forced
from .._support.arrays import Array
from .frame_ranges import is_singular
from .ladder import chooses_its_grid

Attempt = Callable[[Model, Any, Settings], Wave]

#: A start's end counts as zero, and its two ends as one, below this share of its largest value.
_SAME_END = 1e-3
#: A wave has lost its start's background if it falls below this share of its peak, and that
#: background is twice as high.
_PLAIN_PEDESTAL = 0.025


def _can_have_a_background(model: Model) -> bool:
    is_solitary = model.basis.is_grid and not (model.periodic or model.basis.charge)
    return is_solitary and not (
        model.background or model.eliminated or model.power or model.obstacle
    )


def _fits(plain: Model, states: Array) -> bool:
    """Whether tails could decay to these states, which they cannot among linear waves."""
    return not any(map(has_linear_waves, far_equations(plain.statement, states), states))


def require_settled_coefficients(model: Model) -> None:
    """Refuse a background that solves the equation only at the very ends of the grid."""
    if not (model.can_slide or model.is_lattice) and is_forced(model):
        raise ValueError(
            f"the background {model.background} does not solve the equation all over the rim of "
            "this grid, where a coefficient still varies. Use a longer box if it settles further "
            "out. Otherwise leave the background out, and give a start and periodic=True"
        )


def _basis_of(u0: Any, model: Model) -> Any:
    return u0.basis if isinstance(u0, Wave) else model.basis


def _under_the_start(model: Model, u0: Any) -> Model | None:
    """The model on the states that a start's ends stand for, if they are flat and not zero."""
    if isinstance(u0, np.ndarray) and u0.size:  # most starts plainly decay, and this is quick
        middle = u0.item(u0.size // (2 * model.components))
        if max(abs(u0.item(0)), abs(u0.item(-1))) < _SAME_END * abs(middle) and u0.ndim == 1:
            return None
    try:
        ends, is_flat = ends_of(u0, model, _basis_of(u0, model))
    except Exception:  # the user's start is wrong, which its solve says, or suits only one grid
        return None
    size = abs(ends).max()
    if not (is_flat and size > 0):
        return None
    is_kink = model.basis.dimension == 1 and abs(ends[0] - ends[1]).max() > _SAME_END * size
    states = states_near(model, ends if is_kink else ends[1:])
    if states is None or not states.any() or not _fits(model, states):
        return None
    found = on_states(model, Background(states))
    return None if is_forced(found) else found


def _solved_on(found: Model, model: Model, u0: Any, settings: Settings, solve: Attempt) -> Wave:
    """Solve on a background, from the start that was given for the plain model."""
    basis = _basis_of(u0, model)
    start = without_background(u0, found, basis)
    if isinstance(u0, Wave):
        start = replace(u0, u=start)
    elif isinstance(start, np.ndarray) and found.basis != basis:
        start = basis.resample(start, found.basis)
    wave = solve(found, start, settings)
    words = f"the background {wave.model.background} was not given, but found"
    wave.notes = (*wave.notes, words)
    if not wave.success:
        wave.explanation += f". Note that {words}"
    return wave


def _fitting_states(model: Model) -> tuple[list[Array], list[Array]]:
    """The constant states, and those of them that can hold a wave's tails."""
    states = states_of(model)
    if not model.can_slide:  # a coefficient that never settles leaves none
        states = [
            state for state in states if not is_forced(on_states(model, Background(state[None])))
        ]
    return states, [state for state in states if state.any() and _fits(model, state[None])]


def _how_to_choose(model: Model, fitting: list[Array]) -> str:
    first, *others = [state_in_words(state, 4) for state in fitting]
    kink = f", or background=({first}, {others[0]}) for a kink between two" if others else ""
    return f"pass background={first} for a wave on that{kink if model.basis.dimension == 1 else ''}"


def _without_a_rest_state(model: Model, states: list[Array], fitting: list[Array]) -> str:
    said = "u = 0 does not solve the equation, so no wave decays to zero. "
    if not states:
        return said + (
            "No constant solution was found either. If there is one, pass it as background=. For a "
            "periodic wave, give a grid, a start and periodic=True"
        )
    said += f"Its constant states are {states_in_words(states)}. "
    if not fitting:
        return said + (
            "Each has linear waves, with which a tail would resonate. To try one even so, pass it "
            "as background=. For a periodic wave, give a grid, a start and periodic=True"
        )
    which = "each" if len(fitting) == len(states) else states_in_words(fitting)
    return said + f"A tail can decay to {which}, so choose: {_how_to_choose(model, fitting)}"


def with_any_background(model: Model, u0: Any, settings: Settings, solve: Attempt) -> Wave:
    """Solve a model as it stands, or else on the background that it plainly needs.

    A wave that is found without one stays as it is, unless its start was a kink. In a box that
    includes a driven wave, whose peak and power then count its background.
    """
    if not _can_have_a_background(model):
        return solve(model, u0, settings)
    start = model.guess if u0 is None else u0
    under = None if start is None else _under_the_start(model, start)
    # No search for a grid would end on a driven wave, and no condition would be met as it is meant.
    must_have_one = (model.free or chooses_its_grid(model, settings)) and is_forced(model)
    if under and under.background and (under.background.is_kink or must_have_one):
        return _solved_on(under, model, start, settings, solve)
    wave, error = None, None
    try:
        wave = None if must_have_one else solve(model, u0, settings)
    except ValueError as raised:  # L may be singular at u = 0 alone
        if not (under or is_forced(model)) or not is_singular(model):
            raise
        error = raised
    if wave and (wave.success or wave.status in (Status.STOPPED, Status.ROUNDOFF)):
        if under and under.background and wave.success and wave.edge < _PLAIN_PEDESTAL:
            is_lost = abs(under.background.states).max() > 2 * _PLAIN_PEDESTAL * wave.peak
            wave.lacks += (Lack(Trait.BACKGROUND),) * bool(is_lost)
        return wave
    if under:
        return _solved_on(under, model, start, settings, solve)
    if wave and not is_forced(model):
        return _with_other_states(wave, model)
    states, fitting = _fitting_states(model)
    if len(fitting) == 1:
        return _solved_on(
            on_states(model, Background(fitting[0][None])), model, start, settings, solve
        )
    if error:
        raise ValueError(_without_a_rest_state(model, states, fitting)) from None
    wave = wave or solve(model, u0, settings)
    if not wave.success:
        wave.explanation = _without_a_rest_state(model, states, fitting)
    return wave


def _with_other_states(wave: Wave, model: Model) -> Wave:
    """Add to a failure among the linear waves of u = 0 that other states have none."""
    if wave.status is Status.RESONANT and not any(model.integrated):
        _, fitting = _fitting_states(model)
        if fitting:
            wave.explanation += (
                f". A tail could decay to the constant {states_in_words(fitting)} instead: "
                + _how_to_choose(model, fitting)
            )
    return wave
