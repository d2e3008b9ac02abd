"""The equations of a PDE that have no time derivative. Each gives a field that follows at once."""

import itertools
from collections.abc import Sequence

from .common_factors import cancelled, integrated, order_at_zero
from .elimination import EliminatedField, is_a_slope_along_x, replaced
from .linear_part import with_multipliers
from .rows import sorted_terms
from .splitting import own_row
from .time_terms import has_time
from .tree import (
    MINUS,
    ONE,
    UNKNOWN,
    ZERO,
    Expr,
    add,
    as_unknowns,
    mul,
    multiplier,
    over,
    power,
    substituted,
    terms,
)


def with_later_fields(
    fields: Sequence[EliminatedField],
    later: Sequence[EliminatedField],
    order: Sequence[str],
    ndim: int,
) -> list[EliminatedField]:
    """Join two lists of fields in this order of names, with the later ones put into the others."""
    for new in later:
        v, value = Expr("unknown", (), new.name), list(terms(new.value))
        fields = [field._replace(value=replaced(field.value, v, value, ndim)) for field in fields]
    return sorted([*fields, *later], key=lambda field: order.index(field.name))


def _definition(v: Expr, constraint: Expr, names: list[Expr], ndim: int) -> Expr | None:
    """Return v's value, if the equation has v only as a constant multiple, as m = u - u_xx has."""
    equation = sorted_terms(constraint, names, ndim)
    operator = equation.symbols[v]
    operands = [node.args[-1] for node in constraint.walk() if node.op in ("d", "lap", "op")]
    if operator is ZERO or operator.uses or equation.potentials[v] is not ZERO:
        return None
    if any(v in e.walk() for e in (*equation.others, *operands)):
        return None
    value = add(over(mul(MINUS, substituted(constraint, {v: ZERO})), operator))
    return value if value.uses & UNKNOWN else None


def without_definitions(
    residuals: list[Expr], candidates: Sequence[str], unknowns: Sequence[str], ndim: int
) -> tuple[list[Expr], list[EliminatedField]]:
    """Write each of the `candidates` that is only a name for an expression into the equations."""
    names, fields = as_unknowns(unknowns), list[EliminatedField]()
    for v in as_unknowns(sorted(candidates)):
        for constraint in itertools.filterfalse(has_time, residuals):
            if value := _definition(v, constraint, names, ndim):
                residuals = [substituted(e, {v: value}) for e in residuals if e is not constraint]
                new = EliminatedField(v.value, ONE, with_multipliers(value, ndim), False, False)
                fields = with_later_fields(fields, [new], unknowns, ndim)
                break
    return residuals, fields


def has_no_regular_form(residual: Expr, unknowns: Sequence[str], ndim: int) -> bool:
    """Whether an equation's linear terms all vanish at k = 0, whatever factor is cancelled."""
    row = cancelled(integrated(own_row(unknowns[0], residual, unknowns, ndim)), ndim)
    return row.potential is ZERO and all(order_at_zero(s, -1, ndim) > 0 for s in row.symbols)


def _solved_for(v: Expr, constraint: Expr, names: list[Expr], ndim: int) -> EliminatedField | None:
    """Return v in the other fields, if the equation is linear in it with constant coefficients."""
    row = cancelled(integrated(sorted_terms(constraint, names, ndim).row_for(v)), ndim)
    symbols = dict(zip(names, row.symbols, strict=True))
    operator = symbols.pop(v)
    if operator is ZERO or row.potential is not ZERO or v in row.nonlinear.walk():
        return None
    is_singular = order_at_zero(operator, -1, ndim) > 0
    inverse = Expr("mean_free", (operator,)) if is_singular else power(operator, -1)
    # The pole of an integral along x stays, as in KP's v_x = u_y, and holds its modes at zero.
    of_linear = power(operator, -1) if is_a_slope_along_x(operator) else inverse
    linear = [mul(MINUS, multiplier(mul(s, of_linear), u)) for u, s in symbols.items()]
    value = add(*linear, multiplier(inverse, row.nonlinear))
    return EliminatedField(v.value, operator, value, False, row.nonlinear is ZERO)


def without_constraints(
    residuals: list[Expr],
    constraints: list[Expr],
    unknowns: Sequence[str],
    following: Sequence[str],
    in_free_space: Sequence[EliminatedField],
    ndim: int,
) -> tuple[list[Expr], list[Expr], list[EliminatedField]]:
    """Eliminate each of the `following` fields that a constraint gives linearly.

    Returns the residuals and the constraints that are left, and the fields. One that the solver
    takes `in_free_space` from that equation is taken so here, to keep its wave at rest.
    """
    names, fields = as_unknowns(unknowns), list[EliminatedField]()
    known = {(field.name, field.equation): field for field in in_free_space}
    for v in as_unknowns(following):
        for used in constraints:
            if new := _solved_for(v, used, names, ndim):
                new = known.get((new.name, used), new)
                value = list(terms(new.value))
                constraints = [replaced(e, v, value, ndim) for e in constraints if e is not used]
                residuals = [replaced(e, v, value, ndim) for e in residuals]
                fields = with_later_fields(fields, [new], unknowns, ndim)
                break
    return residuals, constraints, fields
