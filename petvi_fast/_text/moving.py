"""The model that a flow acts on: the rows of `flows.py`, bound to values and a basis."""

from functools import partial
from typing import NamedTuple, cast

from .._basis import Basis, Function
from .._model import Model, Motion
from .binding import fields_of, statement_of, with_positive_symbols
from .flows import Symbols, flow_of_pde, flow_of_steady
from .formulas import Formula, Values, constant
from .tree import ZERO, Expr, mul, scale_of
from .typed_equation import TypedEquation, parameters_in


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
    return f"{text}, in the frame of {' and '.join(moving)}" if moving else text


def moving_pde(model: Model) -> Model:
    """Return the model of a PDE's own flow, with its `motion`."""
    typed, values = cast(TypedEquation, model.written), model.parameters
    equation, inertia = flow_of_pde(typed, values)
    equation = with_positive_symbols(equation, values)
    J = [
        [mul(a, row.factor) for a, row in zip(line, equation.rows, strict=True)]
        for line in inertia.response
    ]
    is_damped = any(symbol is not ZERO for line in inertia.damping for symbol in line)
    G = inertia.damping if len(J) > 1 else inertia.damping[0][0]
    motion = Motion(
        "pde",
        _in_its_frame(typed, values),
        _as_given(J, values),
        inertia.orders,
        Formula(G, values) if is_damped else None,
    )
    return _bound(equation, model.basis, values).changed(motion=motion)


class AsTyped(NamedTuple):
    """A steady text's equations as a named flow takes them, before the solver rewrote them.

    Attributes
    ----------
    model : Model
        Its residual R has each symbol positive at large k, and is otherwise as typed.
    factors : tuple of complex
        The number that each typed equation was multiplied by, to give R.
    sides, solver_sides : list of str
        Each typed equation as text, with all its terms on one side, and each row of R.
    changes : list of str
        What else the solver's split did: "reordered", "integrated", or both.
    """

    model: Model
    factors: tuple[complex, ...]
    sides: list[str]
    solver_sides: list[str]
    changes: list[str]


def _cancelled_factors(equation: TypedEquation) -> set[Expr]:
    return {scale_of(row.factor)[1] for row in equation.rows}


def as_typed(model: Model, integrates: bool) -> AsTyped:
    """Undo what the solver did to a steady text. A flow that `integrates` keeps the integration."""
    split, values = cast(TypedEquation, model.written), model.parameters
    typed, is_reordered = flow_of_steady(split, integrates)
    equation = with_positive_symbols(typed, values)
    is_integrated = _cancelled_factors(split) != _cancelled_factors(typed)
    changes = ["reordered"] * is_reordered + ["integrated"] * is_integrated
    moving = _bound(equation, model.basis, values) if changes else model
    return AsTyped(moving, equation.factors, typed.sides, equation.sides, changes)
