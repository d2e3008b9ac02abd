"""Rearrange a typed equation, whose terms may stand anywhere, into (L + V) u = N(u).

The equation's linear part at u = 0 goes to the left. Terms with constant coefficients make the
symbol of L, and a function of x times u makes the potential V. All other terms go to N. So N has
no linear part that L or V could hold, which is what Petviashvili's iteration needs: for example,
sin(u) gives u to the left side and sin(u) - u to N.
"""

from collections.abc import Sequence

from .common_factors import integrated
from .leading_terms import with_leading_terms
from .rows import Row, SortedTerms, sorted_terms
from .tokens import TextError
from .tree import ZERO, Expr, as_unknowns

#: How strongly an equation holds an unknown: not in L at all, as a multiple, or under an operator.
_ABSENT, _MULTIPLE, _DIFFERENTIATED = 0, 1, 2
#: The score of giving an unknown an equation whose L lacks it, low enough to be a last resort.
_ABSENT_SCORE = -99
#: A bonus that breaks ties in favour of the order in which the equations were typed.
_TYPED_ORDER_BONUS = 0.01


def _strength(symbol: Expr) -> int:
    if symbol is ZERO:
        return _ABSENT
    return _DIFFERENTIATED if symbol.uses else _MULTIPLE


def _assigned(equations: list[SortedTerms], unknowns: Sequence[str]) -> list[int]:
    """Choose an equation for each unknown: one with a derivative of it, or else a linear term."""
    # strengths[i][j] says how strongly equation i holds unknown j.
    strengths = [[_strength(s) for s in equation.symbols.values()] for equation in equations]
    rows = list(range(len(strengths)))
    if not all(strengths[i][i] == max(strengths[i]) for i in rows):
        from scipy.optimize import linear_sum_assignment

        scores = [[float(strengths[i][j] or _ABSENT_SCORE) for i in rows] for j in rows]
        for i in rows:
            scores[i][i] += _TYPED_ORDER_BONUS
        rows = linear_sum_assignment(scores, maximize=True)[1].tolist()
    for j, i in enumerate(rows):
        if strengths[i][j] == _ABSENT:
            raise TextError(
                f"no equation has a term of its own that is linear in {unknowns[j]}, such as "
                f"{unknowns[j]}_xx, so there is no L. The highest derivative's coefficient must "
                f"not vanish at {unknowns[j]} = 0"
            )
    return rows


def matched(
    residuals: Sequence[Expr], unknowns: Sequence[str], ndim: int
) -> tuple[list[SortedTerms], list[int]]:
    """Return the terms of each equation, and the index of the one that goes with each unknown."""
    names = as_unknowns(unknowns)
    equations = [sorted_terms(residual, names, ndim) for residual in residuals]
    try:
        order = _assigned(equations, unknowns)
    except TextError:  # every linear term of some unknown has a coefficient that depends on x
        equations = [with_leading_terms(equation, ndim) for equation in equations]
        order = _assigned(equations, unknowns)
    return equations, order


def split(residuals: Sequence[Expr], unknowns: Sequence[str], ndim: int) -> tuple[Row, ...]:
    """Return the equation of each unknown, in their order, with the signs as they were typed."""
    equations, order = matched(residuals, unknowns, ndim)
    chosen = zip(as_unknowns(unknowns), order, strict=True)
    return tuple(integrated(equations[i].row_for(u, residuals[i])) for u, i in chosen)


def own_row(u: str, residual: Expr, unknowns: Sequence[str], ndim: int) -> Row:
    """Return a residual as the equation of the unknown u, with nothing cancelled."""
    names = as_unknowns(unknowns)
    equation = with_leading_terms(sorted_terms(residual, names, ndim), ndim)
    return equation.row_for(Expr("unknown", (), u), residual)
