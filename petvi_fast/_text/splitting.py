"""Rearrange a typed equation, whose terms may stand anywhere, into (L + V) u = N(u).

The equation's linear part at u = 0 goes to the left. Terms with constant coefficients make the
symbol of L, and a function of x times u makes the potential V. All other terms go to N. So N has
no linear part that L or V could hold, which is what Petviashvili's iteration needs: for example,
sin(u) gives u to the left side and sin(u) - u to N.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .linear_part import DX, distributed, parts_at_zero
from .tokens import TextError
from .tree import (
    ONE,
    POSITION,
    UNKNOWN,
    ZERO,
    Expr,
    I,
    add,
    base_of,
    expanded,
    factors,
    minus,
    mul,
    multiplier,
    over,
    power,
    substituted,
    terms,
    whole,
)

KX = Expr("k", (), 0)
#: Rewrites the symbols of derivatives in terms of the wavenumbers.
_IN_K = {Expr("ik", (), axis): mul(I, Expr("k", (), axis)) for axis in range(3)}

#: How strongly an equation holds an unknown: not in L at all, as a multiple, or under an operator.
_ABSENT, _MULTIPLE, _DIFFERENTIATED = 0, 1, 2
#: The score of giving an unknown an equation whose L lacks it, low enough to be a last resort.
_ABSENT_SCORE = -99
#: A bonus that breaks ties in favour of the order in which the equations were typed.
_TYPED_ORDER_BONUS = 0.01


class Row(NamedTuple):
    """One equation: the symbol that acts on each unknown, the potential on its own, and N."""

    symbols: tuple[Expr, ...]
    potential: Expr
    nonlinear: Expr

    def scaled(self, factor: Expr) -> "Row":
        """Return the equation with both sides multiplied by a constant."""
        symbols = tuple(add(mul(factor, symbol)) for symbol in self.symbols)
        return Row(symbols, *[add(mul(factor, e)) for e in (self.potential, self.nonlinear)])


def _is_local(e: Expr) -> bool:
    """Whether e is free of multipliers and convolutions."""
    return all(node.op not in ("op", "coulomb", "dipolar") for node in e.walk())


def _acting(term: Expr) -> tuple[Expr, Expr, Expr]:
    """Write a term as ``coefficient * op(symbol, f)``, and return those three."""
    f = mul(*[a for a in factors(term) if a.uses & UNKNOWN])
    coefficient = mul(*[a for a in factors(term) if not a.uses & UNKNOWN])
    return (coefficient, f.args[0], f.args[1]) if f.op == "op" else (coefficient, ONE, f)


class PowerOfU(NamedTuple):
    """The term ``op(symbol, coefficient * u^degree)`` of N.

    If `modulus` is true, the power is ``|u|^(degree - 1) * u`` instead.
    """

    degree: Expr
    coefficient: Expr
    symbol: Expr
    modulus: bool


def as_powers(nonlinear: Expr) -> list[PowerOfU] | None:
    """Return N as a sum of powers of its one unknown, or None if it has any other form."""
    found = []
    for outer, symbol, f in map(_acting, expanded(nonlinear)):
        for inner, nested, g in map(_acting, expanded(f)):
            # The term is outer * op(symbol, inner * op(nested, g)). g must be u^p or |u|^q u.
            pairs = list(map(base_of, factors(g)))
            of_u = add(*[n for base, n in pairs if base.op == "unknown"])
            of_abs = [n for base, n in pairs if base.op == "abs" and base.args[0].op == "unknown"]
            if len(pairs) != len(of_abs) + 1 or of_u is ZERO or (of_abs and of_u is not ONE):
                return None
            degree = add(of_u, *of_abs)
            coefficient = mul(outer, inner)
            if degree.uses or nested is not ONE or not _is_local(coefficient):
                return None
            if outer.uses and symbol is not ONE:  # a function of x does not commute with a symbol
                return None
            found.append(PowerOfU(degree, coefficient, symbol, bool(of_abs)))
    return found


def _under_derivatives(e: Expr, symbol: Expr = ONE) -> list[tuple[Expr, Expr]]:
    """List the terms of `op(symbol, e)`, each as a symbol and its operand.

    Every derivative that can be is moved into the symbol. That includes the one in u^n u_x, which
    is the derivative of u^(n + 1) / (n + 1).
    """
    found = []
    for coefficient, inner, f in map(_acting, expanded(e)):
        bases = dict(map(base_of, factors(f)))
        u = next((base for base in bases if base.op == "unknown"), ONE)
        if coefficient.uses:
            found.append((symbol, mul(coefficient, multiplier(inner, f))))
        elif inner is not ONE:
            found += _under_derivatives(mul(coefficient, f), mul(symbol, inner))
        elif len(bases) == 2 and bases.get(Expr("op", (DX, u))) is ONE and not bases[u].uses:
            degree = add(bases[u], ONE)
            found.append((mul(symbol, DX), over(mul(coefficient, power(u, degree)), degree)))
        else:
            found.append((symbol, mul(coefficient, f)))
    return found


def _order_in_x(symbol: Expr) -> int:
    """Count the derivatives along x among a symbol's factors."""
    exponents = dict(map(base_of, factors(symbol)))
    return whole(exponents.get(DX, ZERO)) or 0


def _integrated(row: Row) -> Row:
    """Integrate an equation along x as often as all its terms allow, with zero constants.

    So KdV's -c u_x + u_xxx + 6 u u_x = 0 becomes -c u + u_xx + 3 u² = 0, whose L is invertible.
    """
    linear = [term for symbol in row.symbols for term in terms(symbol)]
    if row.potential is not ZERO or not all(term.uses for term in linear):
        return row
    pieces = _under_derivatives(row.nonlinear)
    order = min((_order_in_x(symbol) for symbol, _ in pieces), default=0)
    if order < 1:
        return row
    divisor = power(DX, order)
    symbols = tuple(distributed(power(_IN_K[DX], -order), symbol) for symbol in row.symbols)
    return Row(symbols, ZERO, add(*[multiplier(over(symbol, divisor), f) for symbol, f in pieces]))


def _strength(symbol: Expr) -> int:
    if symbol is ZERO:
        return _ABSENT
    return _DIFFERENTIATED if symbol.uses else _MULTIPLE


def _matched(strengths: list[list[int]], unknowns: Sequence[str]) -> list[int]:
    """Choose an equation for each unknown: one with a derivative of it, or else a linear term.

    `strengths[i][j]` says how strongly equation i holds unknown j.
    """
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
                f"no equation has a term of its own that is linear in {unknowns[j]} with a "
                f"constant coefficient, such as {unknowns[j]}_xx, so there is no L. Divide by "
                "the coefficient of the highest derivative"
            )
    return rows


class _SortedTerms(NamedTuple):
    """The terms of one residual: a symbol and a potential for each unknown, and all the others."""

    symbols: dict[Expr, Expr]
    potentials: dict[Expr, Expr]
    others: list[Expr]


def _sorted_terms(residual: Expr, names: list[Expr], ndim: int) -> _SortedTerms:
    parts = parts_at_zero(residual, ndim)
    symbols = dict.fromkeys(names, ZERO)
    potentials = dict.fromkeys(names, ZERO)
    others = [parts.rest, parts.constant]
    for term in expanded(parts.linear):
        coefficient, symbol, f = _acting(term)
        if f in symbols and not coefficient.uses & POSITION:
            symbols[f] = add(symbols[f], distributed(coefficient, add(substituted(symbol, _IN_K))))
        elif f in symbols and symbol is ONE and _is_local(coefficient):
            potentials[f] = add(potentials[f], coefficient)
        else:
            others.append(term)
    return _SortedTerms(symbols, potentials, others)


def split(residuals: Sequence[Expr], unknowns: Sequence[str], ndim: int) -> tuple[Row, ...]:
    """Return the equation of each unknown, in their order, with the signs as they were typed."""
    names = [Expr("unknown", (), name) for name in unknowns]
    equations = [_sorted_terms(residual, names, ndim) for residual in residuals]
    strengths = [[_strength(s) for s in equation.symbols.values()] for equation in equations]
    rows = []
    for u, i in zip(names, _matched(strengths, unknowns), strict=True):
        symbols, potentials, others = equations[i]
        # The potential is diagonal, so a function of x times another unknown belongs to N.
        couplings = [mul(potential, v) for v, potential in potentials.items() if v is not u]
        nonlinear = minus(ZERO, *others, *couplings)
        rows.append(_integrated(Row(tuple(symbols.values()), potentials[u], nonlinear)))
    return tuple(rows)
