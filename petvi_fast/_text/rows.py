"""One equation in the form (L + V) u = N(u), and the kinds of term that it is made of."""

from typing import NamedTuple

from .linear_part import DX, distributed, parts_at_zero
from .tree import (
    NONLOCAL,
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
)

KX = Expr("k", (), 0)
#: Rewrites the symbols of derivatives in terms of the wavenumbers.
IN_K = {Expr("ik", (), axis): mul(I, Expr("k", (), axis)) for axis in range(3)}


class Row(NamedTuple):
    """One equation: the symbol that acts on each unknown, the potential on its own, and N.

    `typed` is the residual that it was split from, unless a factor has been cancelled since.
    That residual is ``op(factor, (L + V) u - N(u))``. If the row `is_real`, that holds
    only for real fields.
    """

    symbols: tuple[Expr, ...]
    potential: Expr
    nonlinear: Expr
    typed: Expr | None = None
    factor: Expr = ONE
    is_real: bool = False

    def scaled(self, factor: Expr) -> "Row":
        """Return the equation with both sides multiplied by a constant."""
        symbols = tuple(add(mul(factor, symbol)) for symbol in self.symbols)
        potential, nonlinear = (add(mul(factor, e)) for e in (self.potential, self.nonlinear))
        return Row(
            symbols, potential, nonlinear, self.typed, over(self.factor, factor), self.is_real
        )


def is_local(e: Expr) -> bool:
    """Whether e is free of multipliers and convolutions."""
    return all(node.op not in NONLOCAL for node in e.walk())


def acting(term: Expr) -> tuple[Expr, Expr, Expr]:
    """Write a term as ``coefficient * op(symbol, f)``, and return those three."""
    f = mul(*[a for a in factors(term) if a.uses & UNKNOWN])
    coefficient = mul(*[a for a in factors(term) if not a.uses & UNKNOWN])
    return (coefficient, f.args[0], f.args[1]) if f.op == "op" else (coefficient, ONE, f)


def is_in_free_space(symbol: Expr) -> bool:
    """Whether a symbol holds the Green's function of an eliminated field."""
    return any(node.op == "green" for node in symbol.walk())


def degree_in_k(term: Expr) -> float | None:
    """Return the degree of a product of powers of the wavenumbers, or None for any other term."""
    degree = 0.0
    for base, exponent in map(base_of, factors(term)):
        if base.uses:
            inner = degree_in_k(base.args[0]) if base.op in ("abs", "sqrt") else None
            own = (
                1.0 if base.op in ("k", "ik") else degree_in_k(base) if base.op == "pow" else inner
            )
            if own is None or exponent.op != "number" or exponent.value.imag:
                return None
            degree += own * exponent.value / (2 if base.op == "sqrt" else 1)
        elif exponent.uses:
            return None
    return degree


def lowest_degree(symbol: Expr) -> float:
    """Return the degree near k = 0 of a symbol of powers and Green's functions.

    Any other factor counts as neither vanishing nor growing there.
    """
    if symbol.op == "green":
        return -lowest_degree(symbol.args[0])
    if symbol.op == "add":
        return min(map(lowest_degree, symbol.args))
    if symbol.op == "mul":
        return sum(map(lowest_degree, symbol.args))
    if symbol.op == "pow" and symbol.args[1].op == "number":
        return float(symbol.args[1].value.real * lowest_degree(symbol.args[0]))
    return degree_in_k(symbol) or 0.0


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
    for outer, symbol, f in map(acting, expanded(nonlinear)):
        for inner, nested, g in map(acting, expanded(f)):
            # The term is outer * op(symbol, inner * op(nested, g)). g must be u^p or |u|^q u.
            pairs = list(map(base_of, factors(g)))
            of_u = add(*[n for base, n in pairs if base.op == "unknown"])
            of_abs = [n for base, n in pairs if base.op == "abs" and base.args[0].op == "unknown"]
            if len(pairs) != len(of_abs) + 1 or of_u is ZERO or (of_abs and of_u is not ONE):
                return None
            degree = add(of_u, *of_abs)
            coefficient = mul(outer, inner)
            if degree.uses or nested is not ONE or not is_local(coefficient):
                return None
            if outer.uses and symbol is not ONE:  # a function of x does not commute with a symbol
                return None
            if is_in_free_space(symbol):  # its values depend on the box
                return None
            found.append(PowerOfU(degree, coefficient, symbol, bool(of_abs)))
    return found


def under_derivatives(e: Expr, symbol: Expr = ONE) -> list[tuple[Expr, Expr]]:
    """List the terms of `op(symbol, e)`, each as a symbol and its operand.

    Every derivative that was written round a term is moved into the symbol. So is the one in
    u^n u_x, which counts as a spelling of (u^(n + 1))_x / (n + 1), whether or not L is singular.
    """
    found = []
    for coefficient, inner, f in map(acting, expanded(e)):
        bases = dict(map(base_of, factors(f)))
        u = next((base for base in bases if base.op == "unknown"), ONE)
        if coefficient.uses:
            found.append((symbol, mul(coefficient, multiplier(inner, f))))
        elif inner is not ONE:
            found += under_derivatives(mul(coefficient, f), mul(symbol, inner))
        elif len(bases) == 2 and bases.get(Expr("op", (DX, u))) is ONE and not bases[u].uses:
            degree = add(bases[u], ONE)
            found.append((mul(symbol, DX), over(mul(coefficient, power(u, degree)), degree)))
        else:
            found.append((symbol, mul(coefficient, f)))
    return found


class SortedTerms(NamedTuple):
    """The terms of one residual: a symbol and a potential for each unknown, and all the others."""

    symbols: dict[Expr, Expr]
    potentials: dict[Expr, Expr]
    others: list[Expr]

    def row_for(self, u: Expr, typed: Expr | None = None) -> Row:
        """Return the terms as the equation of one unknown."""
        # The potential is diagonal, so a function of x times another unknown belongs to N.
        couplings = [mul(potential, v) for v, potential in self.potentials.items() if v is not u]
        nonlinear = minus(ZERO, *self.others, *couplings)
        return Row(tuple(self.symbols.values()), self.potentials[u], nonlinear, typed)


def sorted_terms(residual: Expr, names: list[Expr], ndim: int) -> SortedTerms:
    """Sort a residual's terms by whether a symbol or a potential can hold them."""
    parts = parts_at_zero(residual, ndim)
    symbols = dict.fromkeys(names, ZERO)
    potentials = dict.fromkeys(names, ZERO)
    others = [parts.rest, parts.constant]
    for term in expanded(parts.linear):
        coefficient, symbol, f = acting(term)
        if f in symbols and not coefficient.uses & POSITION and not is_in_free_space(symbol):
            symbols[f] = add(symbols[f], distributed(coefficient, add(substituted(symbol, IN_K))))
        elif f in symbols and symbol is ONE and is_local(coefficient):
            potentials[f] = add(potentials[f], coefficient)
        else:
            others.append(term)
    return SortedTerms(symbols, potentials, others)
