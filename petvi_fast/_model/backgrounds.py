"""A model on a background: its states, how they follow the parameters, and the starts for it."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._basis import Basis, Function, Scales, basis_for, scales_of
from .._expression import (
    Background,
    FarEquation,
    Terms,
    about,
    constant_states,
    far_equations,
    less,
    linear_part,
    state_in_words,
    state_near,
)
from .._support.arrays import Array, finite_array, real_if_possible
from .model import DEFAULT_ACCURACY, Model

#: A step is this many decay lengths wide. It is then as steep as a tanh with those tails.
_WIDTH = 4 / math.sqrt(math.pi)
#: On a user's grid it spans at least so many points, and at most this share of the box.
_FEWEST_POINTS, _MOST_OF_THE_BOX = 3.0, 1 / 8
#: States are followed in steps of no less than this share of the parameters' change.
_SHORTEST_STEP = 2.0**-20
#: Two states are the same if they differ by less than this share.
_SAME = 1e-6
#: A message lists no more states than this, and gives them to so many digits.
_MOST_LISTED, _DIGITS = 6, 6

Found = TypeVar("Found")

#: While a family builds a member: the user's own values, and the background that they have become.
_STANDING_FOR: ContextVar[tuple[Array | None, Background] | None] = ContextVar("far", default=None)


class NoStateError(ValueError):
    """There is no constant state where a background was asked for."""


# The states.


def _given_states(given: Any, model: Model) -> Array:
    """The argument `background`, as a row for each state."""
    count, names = model.components, ", ".join(model.unknowns)
    wanted = f"a list with a value for each of {names}" if count > 1 else "a number"
    try:
        values = finite_array(given, "background")
    except (TypeError, ValueError) as error:
        raise type(error)(f"{error}. It is {wanted}, or a tuple (left, right) of two") from None
    shape = values.shape if count == 1 or values.shape[-1:] == (count,) else None
    if count > 1 and shape is not None:
        shape = shape[:-1]
    if shape not in ((), (1,), (2,)):
        raise ValueError(f"background must be {wanted}, or for a kink a tuple (left, right) of two")
    states = values.reshape(-1, count).copy()
    if len(states) == 2 and (states[0] == states[1]).all():
        return states[:1]
    if len(states) == 2 and (model.basis.dimension > 1 or model.periodic):
        where = "A periodic wave has no ends" if model.periodic else "Only a line has two ends"
        raise ValueError(f"background has two states, which asks for a kink. {where}: give one")
    if model.basis.charge and states.any():
        raise ValueError(
            "a vortex on a background tends to it only as 1/r^2, and winds round it, which no "
            "grid here can hold. Leave out the charge or the background"
        )
    return states


def _typed_for(states: Array, plain: Model) -> Array:
    return states + 0j if plain.statement.is_complex else real_if_possible(states)


def _polished(plain: Model, states: Array) -> Array | int:
    """The constant solutions near some states, or else the index of one that has none.

    Any constant solves an equation that was integrated, so those equations do not count.
    """
    states, rows = _typed_for(states, plain), ~np.array(plain.integrated)
    size, found = float(abs(states).max()) or 1.0, list[Array]()
    for end, state in zip(far_equations(plain.statement, states), states, strict=True):
        if (near := state_near(end, state, rows, size)) is None:
            return len(found)
        found.append(near)
    has_merged = len(found) == 2 and abs(found[0] - found[1]).max() < _SAME * size
    return 1 if has_merged else np.array(found)


def far_end(plain: Model, is_complex: bool) -> FarEquation:
    """The equation far from a wave that has one background."""
    return far_equations(plain.statement, np.zeros((1, 1), complex if is_complex else float))[0]


def states_of(plain: Model) -> list[Array]:
    """The constant states of an equation, as far as a search finds them."""
    is_complex = plain.statement.is_complex
    return constant_states(far_end(plain, is_complex), is_complex)


def states_in_words(states: list[Array]) -> str:
    """List some states for a message."""
    words = [state_in_words(state, _DIGITS) for state in states[:_MOST_LISTED]]
    return ", ".join(words) + (" and more" if len(states) > _MOST_LISTED else "")


def _refusal(plain: Model, state: Array, is_kink: bool) -> NoStateError:
    states = states_of(plain)
    found = f"Those that were found are {states_in_words(states)}" if states else "None was found"
    own = " of its own" if is_kink else ""
    return NoStateError(
        f"the background {state_in_words(state)} is not near a constant solution{own}, of the "
        f"equation as it stands far away. {found}"
    )


def followed_along(
    member: Callable[[Mapping[str, Any], Found], Found],
    first: Found,
    start: Mapping[str, Any],
    end: Mapping[str, Any],
) -> Found:
    """Go along a straight line in the parameters, in steps so short that no state is lost.

    `member` is given the parameters and its own last result, and may raise `NoStateError`.
    """
    changes = {
        name: end[name] - value
        for name, value in start.items()
        if isinstance(value, float | complex | int) and end.get(name, value) != value
    }
    found, done, step = first, 0.0, 1.0
    while done < 1:
        share = min(done + step, 1.0)
        between = {name: start[name] + share * change for name, change in changes.items()}
        try:
            found = member(end if share == 1 else {**end, **between}, found)
            done, step = share, 2 * step
        except NoStateError:
            step /= 4
            if not (changes and step > _SHORTEST_STEP):
                where = ", ".join(f"{name} = {value:.6g}" for name, value in between.items())
                raise NoStateError(
                    "the background could not be followed"
                    + (f" beyond {where}, where it may meet another state" if where else "")
                ) from None
    return found


def _followed(old: Model, states: Array, new: Model) -> Array:
    """What the states of one plain model become in another."""
    end = new.numbers

    def member(values: Mapping[str, Any], before: Array) -> Array:
        found = states_near(new if values is end else new.bind(values), before)
        if found is None:
            raise NoStateError
        return found

    return followed_along(member, states, old.numbers if new.definition else {}, end)


# The model.


def on_background(plain: Model, background: Background) -> Model:
    """The model for u less a background, whose states are taken as they are."""
    background = replace(background, states=_typed_for(background.states, plain))
    return plain.changed(
        statement=about(plain.statement, background),
        plain=plain,
        definition=partial(_define, plain, background),
        guess=None,
        scales=(),
        **dict.fromkeys(["as_typed", "divided", "divisor", "values_after"]),
    )


def _define(
    plain: Model, background: Background, basis: Basis, parameters: Mapping[str, Any], _: object
) -> Model:
    """The `Definition` of a model on a background."""
    new = plain if basis == plain.basis else plain.on(basis)
    if parameters is not plain.parameters:
        new = new.bind(parameters)
    return on_background(new, following(plain, background, new))


def following(old: Model, background: Background, new: Model) -> Background:
    """What the background of one plain model becomes in another."""
    is_given = background.is_given and old.numbers == new.numbers
    return replace(background, states=_followed(old, background.states, new), is_given=is_given)


def refreshed(model: Model) -> Model:
    """A model on a background, built again if a function of the user's has changed since."""
    plain, background = model.plain, model.background
    if not (plain and background) or all(f.is_pure for f in plain.statement.terms.functions):
        return model
    statement, is_complex = plain.statement, background.states.dtype.kind == "c"
    known = far_end(plain, is_complex).graph
    if known and known.equals(statement.graph(is_complex).without_potential()):
        return model
    terms = Terms(statement.terms.source, plain.basis, plain.shape)
    new = plain.changed(statement=replace(statement, terms=terms))
    states = _polished(new, background.states)
    if not isinstance(states, np.ndarray):
        raise _refusal(new, background.states[states], background.is_kink)
    other = on_background(new, replace(background, states=states))
    return other.changed(guess=model.guess, **model.task)


def with_background(model: Model, background: Background) -> Model:
    """The same task, on another background."""
    other = on_background(model.plain or model, background)
    return other.changed(**model.task)


def _far_scales(plain: Model, states: Array) -> list[tuple[Scales, ...]]:
    """What L and N suggest of the tail at each state, for those that suggest anything."""
    statement, center, found = plain.statement, plain.basis.center, []
    for end, state in zip(far_equations(statement, states), states, strict=True):
        symbols = less(statement, linear_part(end, state))
        functions: dict[tuple[int, int], Function] = {
            place: symbol.source for place, symbol in symbols.items() if symbol.source
        }
        if len(functions) == len(symbols):
            potential, fields = statement.potential_source, plain.functions_of_x
            found.append(scales_of(functions, potential, fields, center, center))
    return [tuple(filter(None, scales)) for scales in found if all(scales)]


def _together(*each: Scales) -> Scales:
    """The scales of a wave that has all these tails."""
    return Scales(*np.max([scales[:-1] for scales in each], 0).tolist())


def _middle(plain: Model, basis: Basis) -> float:
    """Where a kink is first sought: at the point round which its coefficients vary, if they do."""
    if basis.dimension > 1 or plain.can_slide or plain.is_lattice:
        return basis.center[0]
    x, statement = plain.basis.x[0], plain.statement
    fields = [np.resize(f.values, x.size) for f in statement.graph(statement.is_complex).fields]
    steepness = sum(abs(np.diff(f) / (np.ptp(abs(f)) or 1.0)) ** 2 for f in fields) / np.diff(x)
    if not steepness.any():
        return basis.center[0]
    middle = np.average((x[1:] + x[:-1]) / 2, weights=steepness)
    is_off_centre = abs(middle - basis.center[0]) > plain.basis.resolution[0]
    return float(middle) if is_off_centre else basis.center[0]


def on_states(plain: Model, like: Background) -> Model:
    """The model on a background's states, with a step that suits them.

    If its basis is only a guess, that is made anew.
    """
    basis, tails = plain.basis, _far_scales(plain, like.states)
    if plain.scales:
        scales = tuple(map(_together, *tails)) if tails else plain.scales
        basis = basis_for(scales, basis, DEFAULT_ACCURACY)
    lengths = [1 / (each[0].band + each[0].carrier) for each in tails]
    width = _WIDTH * math.prod(lengths) ** (1 / len(lengths)) if lengths else math.inf
    if not plain.scales or plain.is_chain:
        basis, width = plain.basis, max(width, _FEWEST_POINTS * plain.basis.resolution[0])
    width = min(width, _MOST_OF_THE_BOX * basis.length[0])
    background = replace(like, center=_middle(plain, basis), width=width)
    if basis != plain.basis:
        model = _define(plain, background, basis, plain.parameters, None)
    else:
        model = on_background(plain, background)
    return model.changed(**plain.task | {"scales": plain.scales and scales})


def on_the_given_background(plain: Model, given: Any) -> Model:
    """The model for the argument `background`, whose values are polished to constant solutions."""
    if given is None:
        return plain
    values = _given_states(given, plain)
    known, background = _STANDING_FOR.get() or (None, None)
    if background and known is not None and np.array_equal(known, values):
        if (states := states_near(plain, background.states)) is None:
            raise NoStateError
        background = replace(background, states=states, is_given=False)
        if plain.scales:
            return on_states(plain, background)
        return on_background(plain, background)
    found = _polished(plain, values)
    if not isinstance(found, np.ndarray):
        raise _refusal(plain, values[found], len(values) > 1)
    return on_states(plain, Background(found, given=values)) if found.any() else plain


@contextmanager
def standing_for(first: Model, last: Model) -> Iterator[None]:
    """Meanwhile, the background that the `first` model was given stands for that of the `last`.

    So a user's function that names one background for a whole family gets the one that has followed
    the parameters.
    """
    assert first.background is not None
    token = _STANDING_FOR.set((first.background.given, last.background or first.background))
    try:
        yield
    finally:
        _STANDING_FOR.reset(token)


def states_near(plain: Model, values: Array) -> Array | None:
    """The constant solutions near some values, or None if any value is near none."""
    states = _polished(plain, values)
    return states if isinstance(states, np.ndarray) else None


def on_the_background_of(model: Model, like: Model) -> Model:
    """A member of a family, with the background that another member's has become.

    If it has states of its own it keeps them, and takes only the step, so that the two share a w.
    """
    wanted, own = like.background, model.background
    if wanted is None:
        return model
    if own is None:
        assert like.plain is not None
        return with_background(model, following(like.plain, wanted, model))
    if (own.center, own.width) == (wanted.center, wanted.width) or not own.is_kink:
        return model
    return with_background(model, replace(own, center=wanted.center, width=wanted.width))
