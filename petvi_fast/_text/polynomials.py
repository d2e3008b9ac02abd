"""Expressions as sums of products of powers, in which equal terms are seen to be equal.

A tree keeps the order and the brackets that were typed. A polynomial has neither, so it can show
that a difference is zero. Its exponents are any fractions, and its bases are of these kinds:

| op | is |
|---|---|
| "jet" | a variable: a field's derivative along x, whose order is the node's value |
| "group" | a sum or a product that has a negative or a fractional power |
| "pow" | a base to the power of a parameter. So u^(2p + 1) is (u^p)² u. |
| any other | a parameter, or a function of a polynomial |
"""

import cmath
import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache, reduce

from .printing import written
from .tree import FUNCTIONS, Expr, FormulaError, add, call, mul, number, power

Monomial = tuple[tuple[Expr, Fraction], ...]
Polynomial = dict[Monomial, complex]
"""The coefficient of each product of powers. None is changed once it has been made."""
Rates = Callable[[Expr], Polynomial]
"""Gives the derivative of each variable."""

UNIT: Polynomial = {(): 1.0}

#: A sum below this share of its terms is rounding error, as 3 (1/3) - 1 may be.
_CANCELLED = 1e-13
#: An exponent is the nearest fraction with a denominator up to this, so that 4/3 - 1 is 1/3.
_LARGEST_DENOMINATOR = 10**12
#: No polynomial may have more terms than this, nor any sum a higher power. It bounds the time.
_MOST_TERMS, _HIGHEST_POWER = 200, 16


@lru_cache(1024)
def _rank(base: Expr) -> str:
    """Order the bases alike in every run, since stored sweeps hash the trees that result."""
    return f"{written(base, 3)} {base.op}"


def total(pairs: Iterable[tuple[Monomial, complex]]) -> Polynomial:
    """Collect like terms."""
    shares: dict[Monomial, list[complex]] = {}
    for monomial, coefficient in pairs:
        if not cmath.isfinite(coefficient) or len(shares) > _MOST_TERMS:
            raise FormulaError("the sum is too large")
        shares.setdefault(monomial, []).append(coefficient)
    sums = [(monomial, sum(each), sum(map(abs, each))) for monomial, each in shares.items()]
    return {monomial: c for monomial, c, size in sums if abs(c) > _CANCELLED * size}


def plus(*each: Polynomial) -> Polynomial:
    return total(pair for p in each for pair in p.items())


def less(a: Polynomial, b: Polynomial) -> Polynomial:
    return plus(a, {monomial: -c for monomial, c in b.items()})


def _merged(a: Monomial, b: Monomial) -> Monomial:
    exponents = dict(a)
    for base, n in b:
        exponents[base] = exponents[base] + n if base in exponents else n
    return tuple(
        (base, exponents[base]) for base in sorted(exponents, key=_rank) if exponents[base]
    )


def _product(a: Polynomial, b: Polynomial) -> Polynomial:
    if len(a) * len(b) > _MOST_TERMS:
        raise FormulaError("the product has too many terms")
    return total((_merged(m, n), c * d) for m, c in a.items() for n, d in b.items())


def times(*each: Polynomial) -> Polynomial:
    return reduce(_product, each)


def atom(base: Expr, exponent: Fraction | int = 1) -> Polynomial:
    """Return a power of one base."""
    return {((base, Fraction(exponent)),): 1.0} if exponent else UNIT


def _as_base(p: Polynomial) -> Expr:
    e = tree_of(p)
    return e if p == atom(e) and e.op != "pow" else Expr("group", (e,))


def raised(p: Polynomial, n: Fraction | int) -> Polynomial:
    """Return a power of a polynomial, of which as much as is whole is multiplied out."""
    if n.denominator == 1 and len(p) == 1:
        ((monomial, c),) = p.items()
        scale = power(number(c), int(n)).value
        return {tuple((base, own * n) for base, own in monomial if n): scale}
    if n.denominator == 1 and 0 <= n <= _HIGHEST_POWER:
        return times(UNIT, *[p] * int(n))
    whole = math.floor(n) if len(p) == 1 else 0
    return times(raised(p, whole), atom(_as_base(p), n - whole))


def _fraction(x: float) -> Fraction:
    return Fraction(x).limit_denominator(_LARGEST_DENOMINATOR)


def _power(base: Expr, exponent: Expr) -> Polynomial:
    if exponent.uses:
        return polynomial_of(call("exp", mul(exponent, call("log", base))))
    p, found = polynomial_of(base), [UNIT]
    for monomial, c in polynomial_of(exponent).items():
        share = Fraction(1) if c.imag else _fraction(c.real)
        rest = {monomial: c if c.imag else 1.0}
        is_number = rest == UNIT
        found.append(
            raised(p, share)
            if is_number
            else atom(Expr("pow", (_as_base(p), tree_of(rest))), share)
        )
    return times(*found)


@lru_cache(1024)
def polynomial_of(e: Expr) -> Polynomial:
    """Multiply out a tree, in which nothing varies but the nodes "jet"."""
    if e.op == "number":
        return {(): e.value} if e.value else {}
    if e.op in ("add", "mul"):
        return (plus if e.op == "add" else times)(*map(polynomial_of, e.args))
    if e.op == "sqrt":
        return raised(polynomial_of(e.args[0]), Fraction(1, 2))
    if e.op == "pow":
        return _power(*e.args)
    if e.op in FUNCTIONS:
        return atom(Expr(e.op, (tree_of(polynomial_of(e.args[0])),)))
    return atom(e)


def tree_of(p: Polynomial) -> Expr:
    """Return the one tree that stands for a polynomial and for all that equal it term by term."""
    ordered = sorted(p, key=lambda monomial: [(_rank(base), n) for base, n in monomial])
    return add(*[mul(number(p[m]), *[_raw_power(base, n) for base, n in m]) for m in ordered])


def _raw_power(base: Expr, n: Fraction) -> Expr:
    if base.op == "pow":
        return power(_raw_power(base.args[0], Fraction(1)), mul(number(float(n)), base.args[1]))
    inner = base.args[0] if base.op == "group" else base
    return inner if n == 1 else Expr("pow", (inner, number(float(n))))


def _relative_rate(base: Expr, rates: Rates) -> Polynomial:
    """Return the derivative of a base, over that base."""
    if base.op == "jet":
        return times(rates(base), atom(base, -1))
    if base.op == "pow":
        return times(polynomial_of(base.args[1]), _relative_rate(base.args[0], rates))
    inner = polynomial_of(base.args[0])
    if base.op == "group":
        return times(derivative(inner, rates), raised(inner, -1))
    slope = FUNCTIONS[base.op][1]
    assert slope is not None
    return times(polynomial_of(slope(base.args[0])), derivative(inner, rates), atom(base, -1))


def derivative(p: Polynomial, rates: Rates) -> Polynomial:
    """Differentiate by the rules for products and chains."""
    shares = [
        times({monomial: c * float(n)}, _relative_rate(base, rates))
        for monomial, c in p.items()
        for base, n in monomial
        if base.uses
    ]
    return plus(*shares)


def opened(p: Polynomial) -> Polynomial:
    """Multiply out the whole part of each group's positive power."""
    found = []
    for monomial, c in p.items():
        wholes = [(b, math.floor(n)) for b, n in monomial if b.op == "group" and n >= 1]
        if any(n > _HIGHEST_POWER for _, n in wholes):
            raise FormulaError("the product has too many terms")
        sums = [times(atom(b, -n), raised(polynomial_of(b.args[0]), n)) for b, n in wholes]
        term = times({monomial: c}, *sums)
        found.append(opened(term) if sums else term)
    return plus(*found)


def is_zero(p: Polynomial) -> bool:
    """Whether p vanishes for all values, as it shows once its denominators are cleared."""
    p = opened(p)
    while below := [(n, b) for monomial in p for b, n in monomial if b.op == "group" and n < 0]:
        n, base = min(below, key=lambda pair: (-pair[1].size, pair[0]))  # the outermost first
        p = opened(times(p, atom(base, -math.floor(n))))
    return not p
