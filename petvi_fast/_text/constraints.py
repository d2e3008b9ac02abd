"""The equations of a PDE that have no time derivative. Each gives a field that follows at once."""

from collections.abc import Sequence

from .common_factors import cancelled, integrated
from .elimination import EliminatedField, replaced
from .rows import sorted_terms
from .tokens import TextError
from .tree import MINUS, ZERO, Expr, add, mul, multiplier, over, power, terms
from .typed_equation import TypedEquation


def _solved_for(v: Expr, constraint: Expr, names: list[Expr], ndim: int) -> EliminatedField | None:
    """Return v in the other fields, if the equation is linear in it with constant coefficients."""
    row = cancelled(integrated(sorted_terms(constraint, names, ndim).row_for(v)), ndim)
    symbols = dict(zip(names, row.symbols, strict=True))
    operator = symbols.pop(v)
    if operator is ZERO or row.potential is not ZERO or v in row.nonlinear.walk():
        return None
    linear = [mul(MINUS, multiplier(over(s, operator), u)) for u, s in symbols.items()]
    value = add(*linear, multiplier(power(operator, -1), row.nonlinear))
    return EliminatedField(v.value, operator, value, False, row.nonlinear is ZERO)


def without_constraints(
    residuals: list[Expr], constraints: list[Expr], moving: Sequence[str], equation: TypedEquation
) -> tuple[list[Expr], list[EliminatedField]]:
    """Return the residuals in the `moving` fields alone, and the other fields in their order.

    A field that the solver takes in free space is taken so here, or the wave would not be at rest.
    """
    ndim, names = equation.ndim, [Expr("unknown", (), u) for u in equation.typed_unknowns]
    in_free_space = {field.name: field for field in equation.eliminated}
    left, fields = [v for v in names if v.value not in moving], list[EliminatedField]()
    while left:
        pairs = ((v, e, _solved_for(v, e, names, ndim)) for v in left for e in constraints)
        v, used, new = next((pair for pair in pairs if pair[2]), (left[0], ZERO, None))
        if new is None:
            raise TextError(
                f"{v.value} has no time derivative, and no equation gives it linearly, with "
                "constant coefficients. The wave can be found, but not run in time"
            )
        new = in_free_space.get(new.name, new)
        value = list(terms(new.value))
        left.remove(v)
        constraints = [replaced(e, v, value, ndim) for e in constraints if e is not used]
        residuals = [replaced(e, v, value, ndim) for e in residuals]
        fields = [new, *[f._replace(value=replaced(f.value, v, value, ndim)) for f in fields]]
    return residuals, sorted(fields, key=lambda field: equation.typed_unknowns.index(field.name))
