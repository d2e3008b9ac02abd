"""The model that a flow acts on: the rows of `flows.py`, bound to values and a basis."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from .._basis import Basis, Function
from .._model import Model, Motion
from .binding import fields_of, statement_of, with_positive_symbols
from .chains import steps_of, symbols_of_a_chain
from .flows import Symbols, factored, flow_of_pde, flow_of_steady
from .formulas import Formula, Values, constant
from .tree import ZERO, mul
from .typed_equation import TypedEquation, parameters_in

#: Two evaluations of one equation agree to this share, which is rounding error with a margin.
_SAME = 1e-12
#: They are compared on a field of about this height, at which any usual N is defined.
_PROBE_HEIGHT = 0.1


def _bound(
    equation: TypedEquation, basis: Basis, values: Values, like: Model | None = None
) -> Model:
    """The `Definition` of a model whose rows are these, at these values."""
    return Model(
        statement_of(equation, values, basis, None, set()),
        values,
        partial(_bound, equation),
        equation,
        eliminated=fields_of(equation, values, basis) if equation.eliminated else None,
    )


def _in_other_rows(model: Model, equation: TypedEquation) -> Model:
    """Return the model with these rows, unless a function of the user's has changed since."""
    names = [name for name, value in model.parameters.items() if callable(value)]
    if names:
        split, old = cast(TypedEquation, model.written), model.statement
        new = statement_of(split, model.parameters, model.basis, None, set())
        u = _PROBE_HEIGHT * (2 + np.cos(np.arange(math.prod(model.shape)))).reshape(model.shape)
        before, now = ([0 if s.potential is None else s.potential, s.terms(u)] for s in (old, new))
        if any(
            abs(a - b).max() > _SAME * abs(a).max()
            for a, b in zip(map(np.asarray, before), now, strict=True)
        ):
            raise ValueError(
                f"the function {' or '.join(names)} no longer gives this problem's values: has a "
                "variable that it reads changed? Bind it, as in lambda x, a=a: a*x**2"
            )
    return _bound(equation, model.basis, model.parameters)


def _as_given(matrix: Symbols, values: Values) -> complex | Function:
    """Return a matrix of symbols as `Motion` takes it: as one number if it is no more than that."""
    diagonal = {row[i] for i, row in enumerate(matrix)}
    others = {a for i, row in enumerate(matrix) for j, a in enumerate(row) if i != j}
    if len(diagonal) > 1 or others - {ZERO}:
        return Formula(matrix, values)
    (symbol,) = diagonal
    return Formula(symbol, values) if symbol.uses else cast(complex, constant(symbol, values))


def _in_its_frame(equation: TypedEquation, values: Values) -> str:
    assert equation.pde is not None
    trees = [*equation.pde.frame.speeds, *equation.pde.frame.rates]
    moving = [f"{name} {values[name]:.10g}" for name in sorted(parameters_in(trees), reverse=True)]
    text = " ".join(equation.text.strip().replace("\n", " ; ").split())
    clauses = [text, f"in the frame of {' and '.join(moving)}"] if moving else [text]
    for field in equation.eliminated:
        if any(node.op == "mean_free" for node in field.value.walk()):
            clauses.append(f"with the mean of {field.name}'s source left out")
    return ", ".join(clauses)


def _frequency_of_sites(equation: TypedEquation, values: Values) -> float:
    """Return the angular frequency at which a chain's sites pass its wave, or 0 for no chain."""
    assert equation.pde is not None
    symbols = symbols_of_a_chain(equation.pde.residuals)
    if equation.ndim > 1 or not symbols:
        return 0.0
    speed = abs(constant(equation.pde.frame.speeds[0], values))
    return max((2 * math.pi * speed / step for step in steps_of(symbols, values, 1)), default=0.0)


def _has_sites(equation: TypedEquation, values: Values) -> bool:
    """Whether it is a chain at rest, on whatever grid."""
    return bool(equation.chain_symbols and steps_of(equation.chain_symbols, values, equation.ndim))


def moving_pde(model: Model, as_solved: bool) -> tuple[Model, list[str]]:
    """Return the model of a PDE's own flow, with its `motion`, and the fields that this moves.

    Any other field of the model has no time derivative, and an equation that is not linear in it.
    """
    typed, values = cast(TypedEquation, model.written), model.parameters
    equation, inertia = flow_of_pde(typed, _has_sites(typed, values), as_solved)
    equation = with_positive_symbols(equation, values)
    factors = [equation.rows[equation.unknowns.index(u)].factor for u in inertia.orders]
    J = [list(map(mul, line, factors)) for line in inertia.response]
    is_damped = any(symbol is not ZERO for line in inertia.damping for symbol in line)
    G = inertia.damping if len(J) > 1 else inertia.damping[0][0]
    motion = Motion(
        "pde",
        _in_its_frame(equation, values),
        _as_given(J, values),
        tuple(inertia.orders.values()),
        Formula(G, values) if is_damped else None,
        _frequency_of_sites(typed, values),
    )
    return _in_other_rows(model, equation).changed(motion=motion), list(inertia.orders)


class AsTyped(NamedTuple):
    """A steady text's equations as a named flow takes them, before the solver rewrote them.

    Attributes
    ----------
    model : Model
    factors : list of complex or functions of k
        Each typed equation is its factor times the model's row of ``Lu - N(u)``.
    signs : tuple of complex
        The number that makes each typed equation's symbol positive at large k.
    sides, signed_sides : list of str
        Each typed equation as text with all its terms on one side, and that times its sign.
    changes : list of str
        What the solver's split did besides: "reordered", "integrated", or both.
    """

    model: Model
    factors: list[complex | Function]
    signs: tuple[complex, ...]
    sides: list[str]
    signed_sides: list[str]
    changes: list[str]


def as_typed(model: Model, integrates: bool) -> AsTyped:
    """Undo what the solver did to a steady text. A flow that `integrates` keeps the integration."""
    split, values = cast(TypedEquation, model.written), model.parameters
    typed, changes = flow_of_steady(split, integrates)
    signed = equation = with_positive_symbols(typed, values)
    if changes:
        rows = tuple(factored(row, typed, _has_sites(split, values)) for row in typed.rows)
        equation = with_positive_symbols(replace(typed, rows=rows), values)
        model = _in_other_rows(model, equation)
    factors = [_as_given([[row.factor]], values) for row in equation.rows]
    return AsTyped(model, factors, signed.factors, typed.sides, signed.sides, changes)
