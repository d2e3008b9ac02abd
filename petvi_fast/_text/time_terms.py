"""The time derivatives of a PDE, and the symbols that act on them."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from .linear_part import distributed, parts_at_zero
from .printing import written
from .rows import acting, degree_in_k
from .tree import (
    ONE,
    ZERO,
    Expr,
    FormulaError,
    add,
    base_of,
    expanded,
    factors,
    mul,
    multiplier,
    number,
    over,
    power,
    rebuilt,
    scale_of,
    substituted,
    terms,
    whole,
)

DT = Expr("ik", (), 3)
"""The symbol of the derivative in time."""

#: A quotient of two typed numbers is rounded to so many digits, so that scaling an equation and
#: scaling it back leaves no trace, such as an imaginary part.
_DIGITS = 15


class TimeTerms(NamedTuple):
    """The terms of one equation that have a time derivative.

    Attributes
    ----------
    symbols : dict
        For an unknown's name and an order, the symbol that acts on that derivative.
    are_linear : bool
        Whether that is all of them. It is not if one has a coefficient that depends on u or on x.
    """

    symbols: dict[tuple[str, int], Expr]
    are_linear: bool

    @property
    def scale(self) -> complex:
        """The number on the highest derivative, whichever order the terms were typed in."""
        if not self.symbols:
            return 1.0
        leading = self.symbols[min(self.symbols, key=lambda key: (-key[1], key[0]))]
        pairs = map(scale_of, terms(leading))
        return min(pairs, key=lambda pair: (degree_in_k(pair[1]) or 0, written(pair[1], 3)))[0]


def has_time(e: Expr) -> bool:
    """Whether a tree has a time derivative."""
    return any(node.op == "dt" or node is DT for node in e.walk())


def by_order(symbol: Expr) -> dict[int, Expr]:
    """Return the coefficient of each power of `DT` in a symbol."""
    if not has_time(symbol):
        return {0: symbol}
    found: dict[int, Expr] = defaultdict(lambda: ZERO)
    base, exponent = base_of(symbol)
    if symbol is DT:
        found[1] = ONE
    elif symbol.op == "add":
        for order, coefficient in (item for a in symbol.args for item in by_order(a).items()):
            found[order] = add(found[order], coefficient)
    elif symbol.op == "mul" or (symbol.op == "pow" and (n := whole(exponent) or 0) > 1):
        first, *others = factors(symbol) if symbol.op == "mul" else [base] * n
        rest = by_order(mul(*others) if symbol.op == "mul" else power(base, n - 1))
        for i, a in by_order(first).items():
            for j, b in rest.items():
                found[i + j] = add(found[i + j], distributed(a, b))
    else:
        raise FormulaError("a derivative in time must have a whole, positive order")
    return dict(found)


def with_plain_time_derivatives(e: Expr) -> Expr:
    """Take each time derivative out of the symbol that it stands in, as in (∂ₜ² - ∂ₓ²)u."""
    found: dict[Expr, Expr] = {}
    for node in e.walk():
        args = [found[arg] for arg in node.args]
        if node.op == "op" and has_time(args[0]):
            parts = [
                multiplier(symbol, reduce(lambda f, _: Expr("dt", (f,)), range(order), args[1]))
                for order, symbol in by_order(args[0]).items()
            ]
            found[node] = add(*parts)
        else:
            found[node] = node if args == list(node.args) else rebuilt(node, args)
    return found[e]


def time_terms(residual: Expr, ndim: int) -> TimeTerms:
    """Find the terms of a residual that have a time derivative."""
    changes: dict[Expr, Expr] = {}
    for node in residual.walk():
        if node.op == "dt":
            changes[node] = multiplier(DT, substituted(node.args[0], changes))
    parts = parts_at_zero(substituted(residual, changes), ndim)
    symbols: dict[tuple[str, int], Expr] = {}
    are_linear = not has_time(parts.rest)
    for term in filter(has_time, expanded(parts.linear)):
        coefficient, symbol, f = acting(term)
        if f.op != "unknown" or coefficient.uses:
            are_linear = False
            continue
        for order, own in by_order(symbol).items():
            key = f.value, order
            symbols[key] = add(symbols.get(key, ZERO), *expanded(mul(coefficient, own)))
    return TimeTerms({key: s for key, s in symbols.items() if s is not ZERO}, are_linear)


def _over(residual: Expr, scale: complex) -> Expr:
    """Divide each term by a number."""
    if scale in (1, -1, 1j, -1j):
        return add(over(residual, number(scale)))
    found = []
    for own, rest in map(scale_of, terms(residual)):
        z = own / scale
        parts = [
            float(f"{a:.{_DIGITS}g}") if abs(a) > abs(z) / 10**_DIGITS else 0
            for a in (z.real, z.imag)
        ]
        found.append(mul(number(complex(*parts)), rest))
    return add(*found)


def _without_common_parameters(residual: Expr) -> Expr:
    """Cancel the constant factors that every term has, as a(u_t - u_xx) has a."""
    first, *others = [factors(term) for term in terms(residual) or [ONE]]
    shared = [a for a in first if not a.uses and a.op != "number" and all(a in f for f in others)]
    return add(*[over(term, mul(*shared)) for term in terms(residual)]) if shared else residual


def normalised(residuals: Sequence[Expr], ndim: int) -> list[Expr]:
    """Divide a PDE by the number on its time derivative, so that no scaling of it matters.

    The equations of a system keep the sizes that they have beside one another, since authors
    choose those to give the system an energy.
    """
    residuals = list(map(_without_common_parameters, residuals))
    scales = [time_terms(residual, ndim).scale for residual in residuals]
    least = min(abs(s) for s, e in zip(scales, residuals, strict=True) if has_time(e))
    return [
        _over(e, s / abs(s) * least if abs(s) != least else s)
        for e, s in zip(residuals, scales, strict=True)
    ]
