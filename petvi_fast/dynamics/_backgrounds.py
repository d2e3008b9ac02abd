"""A model that moves in time, put on the background of the problem that it came from.

The flow is stated for the whole u first. What follows then sees only w, which is u less its
background, and an equation ``R(w)`` from which the states' own residuals have been taken out. That
changes no flow as long as J takes those residuals to zero.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from .._basis import Basis, Function, Symbol
from .._engine import probe_near
from .._expression import Background, Deviation, Entries, Statement, Terms, far_equations
from .._model import Eliminated, Model, Motion, on_background
from .._support.arrays import Array, Map, norm
from ..nonlinearities import Nonlinearity
from ._first_order import about_zero, j_table
from ._implicit_fields import ImplicitFields, with_implicit_fields
from ._multipliers import at_zero
from ._phase import with_a_phase

#: A state's residual is zero below this share of the equation's terms, as polishing leaves it.
_AT_REST = 1e-9
#: The residuals of a kink's two states are the same if they agree to this share, which is rounding.
_SAME_FLUX = 1e-12
#: The terms of an equation are measured at these multiples of its states, where they do not cancel.
_BESIDE_A_STATE = 0.7, 1.3
#: Two values of an equation agree to this share if a symmetry relates them.
_SAME_VALUE = 1e-9

_Fields = Callable[[Array, Basis], Array]


def moving_on_a_background(moving: Model, model: Model, of_a_wave: bool) -> Model:
    """Return a `moving` form of a model's plain equation, on that model's background.

    Raises
    ------
    ValueError
        If the states are not at rest under the flow.
    """
    plain, background = model.plain, model.background
    assert plain is not None
    assert background is not None
    states = background.states
    if plain.eliminated:
        states = np.array([_far_values(plain, plain.whole, state) for state in states])
    # A leak stands for the tail of one front, and is no part of the equation.
    whole = replace(background, states=states, leak=background.leak * of_a_wave)
    if _implicit(moving) and (background.is_kink or moving.basis.is_dense):
        raise ValueError(
            "a field with no time derivative follows from an equation that is not linear in it. "
            "On a background, the flow can find such a field only on a periodic Grid, and with "
            "one state"
        )
    own = _own_rows(whole, moving)
    residuals, size = _residuals(moving.statement, own)
    J = j_table(about_zero(moving.statement), cast(Motion, moving.motion))
    J_at_zero = at_zero(J, moving.components)
    if abs(residuals @ J_at_zero.T).max() > _AT_REST * size * abs(J_at_zero).max():
        raise ValueError(
            f"the background {background} is not at rest under this flow, in which a field with no "
            "time derivative takes another value far away. Write the equations for that field "
            "less its background"
        )
    if not of_a_wave and abs(residuals[-1] - residuals[0]).max() > _SAME_FLUX * size:
        moving = _with_j_in_its_rows(moving)
    return _on(moving, whole).changed(**model.task)


def following_a_wave(moving: Model, wave_model: Model) -> Model:
    """Return a moving model with the free parameters and the background that a solve has found.

    Both change a little from one grid to another.
    """
    plain = moving.plain or moving
    if wave_model.basis != plain.basis:
        plain = plain.on(wave_model.basis)
    if wave_model.free:
        plain = plain.bind({name: wave_model.parameters[name] for name in wave_model.free.names})
    plain = plain.changed(motion=moving.motion, is_chain=moving.is_chain)
    return moving_on_a_background(plain, wave_model, True) if wave_model.background else plain


def _far_values(model: Model, function: Map, state: Array) -> Array:
    """Return the rows that a function of the model's u has on a constant state."""
    field = np.repeat(state, model.basis.size).reshape(model.shape)
    return function(field).reshape(-1, model.basis.size)[:, -1]


def _own_rows(whole: Background, model: Model) -> Background:
    """Return a background without the values of a model's eliminated fields."""
    kept = list(model.eliminated.kept) if model.eliminated else slice(None)
    return replace(whole, states=whole.states[:, kept])


def _residuals(statement: Statement, background: Background) -> tuple[Array, float]:
    """Return ``L u - N(u)`` on each state, and the size of its terms."""
    states = background.states + (0j if statement.is_complex else 0.0)
    ends = list(zip(far_equations(statement, states), states, strict=True))
    beside = [end.nonlinear(factor * state) for end, state in ends for factor in _BESIDE_A_STATE]
    terms = np.nan_to_num([*beside, *(end.matrix @ state for end, state in ends)])
    return np.array([end.residual(state) for end, state in ends]), float(abs(terms).max()) or 1.0


def _on(moving: Model, whole: Background) -> Model:
    """Return the model for w. `whole` has a value for each eliminated field too."""
    motion, own = cast(Motion, moving.motion), _own_rows(whole, moving)
    if implicit := _implicit(moving):  # which are found last, so that N keeps its exact derivative
        every = _on(implicit.model.changed(motion=motion), whole)
        model = with_implicit_fields(every, moving.unknowns)
        assert model.eliminated is not None
        fields = partial(_of_the_deviation, model.eliminated.fields, own.on(moving.basis))
        return model.changed(
            statement=replace(model.statement, background=own, plain=moving.statement),
            plain=moving,
            definition=partial(_define, moving, whole),
            eliminated=replace(model.eliminated, fields=fields),
        )
    extended = moving.changed(statement=with_a_phase(moving.statement, motion))
    model = on_background(extended, own)
    statement = model.statement
    if whole.is_kink:  # for a solve's sake, an odd symbol was given a value on the highest mode
        symbols = {
            place: Symbol.of(symbol.source, model.basis, "symbol") if symbol.source else symbol
            for place, symbol in statement.symbols.items()
        }
        statement = replace(statement, symbols=symbols)
    return model.changed(
        statement=statement,
        plain=moving,
        definition=partial(_define, moving, whole),
        eliminated=moving.eliminated and _with_far_fields(moving, whole),
    )


def _define(moving: Model, whole: Background, basis: Basis, *_: object) -> Model:
    """The `Definition` of a moving model on a background, which is asked only for other bases."""
    return _on(moving.on(basis).changed(motion=moving.motion), whole)


# Fields with no time derivative.


def _implicit(moving: Model) -> ImplicitFields | None:
    fields = moving.eliminated and moving.eliminated.fields
    return fields if isinstance(fields, ImplicitFields) else None


def _of_the_deviation(fields: _Fields, far: Array, u: Array, basis: Basis) -> Array:
    return fields(u - far, basis)


def _one_field(eliminated: Eliminated, index: int, u: Any) -> Any:
    """Return one eliminated field in the shape of u, so that it can stand for an N."""
    fields, count = eliminated.fields(u, eliminated.basis), len(eliminated.kept)
    field = fields[index] if len(fields.shape) > eliminated.basis.ndim else fields
    return field if count == 1 else np.stack([field] * count)


def _stacked(functions: list[Map], w: Array, basis: Basis) -> Array:
    return np.array([each(w).reshape(-1, *basis.shape)[0] for each in functions])


def _raised(fields: _Fields, by: Array, u: Array, basis: Basis) -> Array:
    return np.asarray((fields(u, basis).reshape(-1, *basis.shape).T + by).T)


def _with_far_fields(moving: Model, whole: Background) -> Eliminated:
    """Return the eliminated fields, so that they tend to their own states.

    A formula such as that of Poisson's equation leaves a constant open.
    """
    eliminated, basis, own = moving.eliminated, moving.basis, _own_rows(whole, moving)
    assert eliminated is not None
    wanted = np.delete(whole.states, eliminated.kept, 1)
    if not (whole.is_kink or basis.is_dense):  # then the whole u has a transform
        found = _far_values(moving, lambda u: eliminated.fields(u, basis), own.states[0])
        return replace(eliminated, fields=partial(_raised, eliminated.fields, wanted[0] - found))
    functions: list[Map] = []
    for index, levels in enumerate(wanted.T):
        N = Nonlinearity(partial(_one_field, eliminated, index))
        field = replace(moving.statement, terms=Terms(N, basis, moving.shape))
        ends = far_equations(field, own.states)
        given = [end.nonlinear(state)[0] for end, state in zip(ends, own.states, strict=True)]
        lacking = [own.between(levels - np.array(given), basis)] * moving.components
        functions.append(Deviation(field, own, {}, lacking))
    return replace(
        eliminated, fields=partial(_of_the_deviation, partial(_stacked, functions), own.on(basis))
    )


# Two states with unequal fluxes.


def _sum_of_products(pairs: list[tuple[Function, Function]], *k: Array) -> Any:
    return -sum((np.multiply(a(*k), b(*k)) for a, b in pairs), 0.0 * k[0])


def _less_j_times(J: Entries, N: Map, potential: Array | None, u: Any) -> Any:
    """Return ``-J (N(u) - potential u)``, in operations that can be traced."""
    value = N(u) if potential is None else N(u) - potential * u
    if len(J) == 1:
        return -J[0, 0](value)
    rows = sorted({i for i, _ in J})
    return np.stack([-sum(s(value[j]) for (i, j), s in J.items() if i == row) for row in rows])


def _with_j_in_its_rows(moving: Model) -> Model:
    """Return the same flow with ``-J R`` for R, and so with -1 for J.

    If J is a derivative, R may have other values at a kink's two ends. That jump drives the kink
    along, and no R that decays could stand for it.
    """
    statement, basis, motion = moving.statement, moving.basis, cast(Motion, moving.motion)
    J, symbols = motion.j_entries(statement), {}
    for i, j in np.ndindex(moving.components, moving.components):
        pairs = [
            (J[i, n].function(), symbol.function())
            for (n, column), symbol in statement.symbols.items()
            if column == j and (i, n) in J
        ]
        if pairs or i == j:
            symbols[i, j] = Symbol.of(partial(_sum_of_products, pairs), basis, "symbol")
    graph = statement.graph(statement.is_complex).without_potential()
    terms = graph if graph.portable else statement.terms
    N = Nonlinearity(partial(_less_j_times, J, terms, statement.potential))
    return moving.changed(
        statement=Statement(basis, moving.shape, Terms(N, basis, moving.shape), symbols),
        motion=replace(motion, J=-1.0),
        definition=partial(_define_with_j, moving),
        parameters={},
    )


def _define_with_j(moving: Model, basis: Basis, values: Mapping[str, Any], _: object) -> Model:
    return _with_j_in_its_rows(moving.on(basis).changed(motion=moving.motion))


# The seam.


@np.errstate(all="ignore")
def has_a_seam(statement: Statement) -> bool:
    """Whether the ends of a kink's box meet with two states that the equation can tell apart.

    Sine-Gordon's cannot, since adding the jump to u changes nothing.
    """
    background, plain = statement.background, statement.plain
    if not (background and plain and background.is_kink and statement.basis.holds_constants):
        return False
    left, right = (
        np.repeat(state, plain.basis.size).reshape(plain.shape) for state in background.states
    )
    ripple = probe_near(right - left) - (right - left)
    first, second = (
        plain.linear(each + ripple) - plain.terms(each + ripple) for each in (left, right)
    )
    return not norm(first - second) <= _SAME_VALUE * norm(plain.terms(left + ripple))
