"""Equations whose highest derivative has a coefficient that depends on u or on x.

That derivative then stands in N as well as in L, and the iteration diverges on short waves wherever
the coefficient is over twice L's. So the solver divides the equation by it. The quotient has the
same solutions on the grid, as long as the coefficient does not vanish. If the highest derivatives
have different coefficients, the divisor is their trace, which leaves the least of them in N.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .formulas import Formula, generic_values
from .linear_part import distributed, parts_at_zero, slope_of, with_multipliers
from .rows import IN_K, Row, SortedTerms, is_in_free_space, is_local, sorted_terms
from .series import SOME_K
from .tree import (
    MINUS,
    ONE,
    UNKNOWN,
    ZERO,
    Expr,
    FormulaError,
    I,
    add,
    base_of,
    call,
    expanded,
    factors,
    minus,
    mul,
    multiplier,
    number,
    over,
    power,
    scale_of,
    substituted,
    terms,
    whole,
)

Coefficients = dict[Expr, Expr]
"""The coefficient of each symbol that acts on an unknown."""

#: A symbol's order is read from its growth between these wavenumbers. Powers of 2 keep it exact.
_LARGE_K = np.array([2.0**10, 2.0**20])
#: A symbol that grows by a lower power than this is bounded, or only oscillates.
_LEAST_ORDER = 0.25


# The coefficient of each derivative.


def _derivatives(symbol: Expr) -> Coefficients:
    """Write a symbol as a sum of constants times plain symbols, with ik for each power of k."""
    found: Coefficients = {}
    for term in expanded(symbol):
        constants, plain = [], []
        for factor in factors(term):
            base, exponent = base_of(factor)
            if base.op == "k" and base.value >= 0 and (n := whole(exponent)):
                constants.append(number((-1j) ** n))
                plain.append(power(Expr("ik", (), base.value), n))
            else:
                (plain if factor.uses else constants).append(factor)
        if not scale_of(mul(*constants))[0].real and any(a.op != "ik" for a in plain):
            constants, plain = [*constants, number(-1j)], [I, *plain]  # i tanh(k) keeps u real
        plain.sort(key=lambda a: base_of(a)[0].value if base_of(a)[0].op == "ik" else -1)
        found = _merged(found, {mul(*plain): mul(*constants)})
    return found


def _merged(*each: Coefficients) -> Coefficients:
    symbols = dict.fromkeys(symbol for one in each for symbol in one)
    sums = {symbol: add(*[one.get(symbol, ZERO) for one in each]) for symbol in symbols}
    return {symbol: total for symbol, total in sums.items() if total is not ZERO}


def _times(factor: Expr, coefficients: Coefficients) -> Coefficients:
    return {symbol: mul(factor, own) for symbol, own in coefficients.items()}


def _cofactors(e: Expr) -> list[tuple[Expr, Expr]]:
    """List each factor of a product, with the product of the others."""
    return [(a, mul(*e.args[:i], *e.args[i + 1 :])) for i, a in enumerate(e.args)]


def _linearised(e: Expr, u: Expr, conjugate: bool = False) -> Coefficients:
    """Return the derivative of e in u, or in its conjugate, with every coefficient frozen.

    That leaves out the derivatives of the coefficients, so only the highest order is exact.
    """
    if not e.uses & UNKNOWN or e.op == "unknown":
        return {ONE: ONE} if e is u and not conjugate else {}
    if e.op == "add":
        return _merged(*[_linearised(term, u, conjugate) for term in e.args])
    if e.op == "mul":
        return _merged(*[_times(b, _linearised(a, u, conjugate)) for a, b in _cofactors(e)])
    if e.op == "op" and not is_in_free_space(e.args[0]):
        inner = _linearised(e.args[1], u, conjugate).items()
        return _merged(*[_times(c, _derivatives(mul(e.args[0], symbol))) for symbol, c in inner])
    if e.op == "conj":
        inner = _linearised(e.args[0], u, not conjugate).items()
        return {symbol: call("conj", coefficient) for symbol, coefficient in inner}
    if e.op == "pow" and e.args[0].op == "abs":  # |f|^p = (f conj(f))^(p/2)
        f = e.args[0].args[0]
        slope = mul(number(0.5), e.args[1], power(e.args[0], minus(e.args[1], number(2))))
        return _times(slope, _linearised(mul(f, call("conj", f)), u, conjugate))
    try:
        outer = slope_of(e, e.args[0])
    except FormulaError:
        return {}
    return {} if outer is None else _times(outer, _linearised(e.args[0], u, conjugate))


def _bare(e: Expr, u: Expr, symbols: Sequence[Expr]) -> tuple[Coefficients, Expr]:
    """Write e as a sum of coefficients times these symbols acting on u itself, and a remainder."""
    if e.op == "op" and e.args[1] is u:
        own = _derivatives(e.args[0])
        if taken := {symbol: own.pop(symbol) for symbol in symbols if symbol in own}:
            return taken, _applied(own, u)
    if e.op == "add":
        each, remainders = zip(*[_bare(term, u, symbols) for term in e.args], strict=True)
        return _merged(*each), add(*remainders)
    for factor, others in _cofactors(e) if e.op == "mul" else ():
        taken, remainder = _bare(factor, u, symbols)
        if taken:
            return _times(others, taken), mul(others, remainder)
    return {}, e


def _applied(coefficients: Coefficients, u: Expr) -> Expr:
    return add(*[mul(own, multiplier(symbol, u)) for symbol, own in coefficients.items()])


# Which derivatives are the highest.


@np.errstate(all="ignore")
def _at_large_k(symbol: Expr, direction: Sequence[float] | Array) -> Array:
    formula = Formula(symbol, generic_values(symbol))
    return np.broadcast_to(formula(*np.outer(direction, _LARGE_K)), _LARGE_K.shape)


@np.errstate(all="ignore")
def _highest(coefficients: Coefficients, ndim: int) -> Coefficients:
    """Return those of the highest order, or none if no symbol grows with k."""
    orders = {}
    for symbol in coefficients:
        low, high = abs(_at_large_k(symbol, SOME_K[:ndim]))
        order = np.log2(high / low) / np.log2(_LARGE_K[1] / _LARGE_K[0])
        is_power = np.isfinite(order) and order > _LEAST_ORDER and _grows_steadily(symbol)
        orders[symbol] = round(float(order), 2) if is_power else 0.0
    top = max(orders.values(), default=0.0)
    return {symbol: own for symbol, own in coefficients.items() if orders[symbol] == top > 0}


def _grows_steadily(symbol: Expr) -> bool:
    """Whether two wavenumbers can show its order, as they cannot if it oscillates."""
    return not any(node.op in ("sin", "cos", "tan", "given") for node in symbol.walk())


def _trace(highest: Coefficients, ndim: int) -> Expr:
    """Return the mean of the coefficients, each weighed by its symbol's values along the axes."""
    weights = {
        symbol: np.nan_to_num(
            [_at_large_k(symbol, axis)[0] for axis in np.eye(ndim)], posinf=0
        ).sum()
        for symbol in highest
    }
    first = next(filter(None, weights.values()), 1.0)
    total = sum(map(abs, weights.values())) or 1.0
    shares = [complex(weight / first * abs(first) / total) for weight in weights.values()]
    return add(*map(mul, map(number, shares), highest.values()))


def _at_zero(coefficient: Expr, ndim: int) -> Expr:
    return parts_at_zero(coefficient, ndim).constant


def at_the_origin(coefficient: Expr, ndim: int) -> Expr:
    """Return the constant that a coefficient is at u = 0 and x = 0."""
    known = _at_zero(coefficient, ndim)
    if not is_local(known):
        return ZERO  # it has no value at a single point
    return Expr("at_origin", (known,), ndim) if known.uses else known


def _has_an_operator(trees: Sequence[Expr]) -> bool:
    return any(node.op == "op" for tree in trees for node in tree.walk())


def with_leading_terms(equation: SortedTerms, ndim: int) -> SortedTerms:
    """Give L each highest derivative that it lacks, since its coefficient depends on x.

    It gets the coefficient at the origin, and N keeps the difference.
    """
    if not _has_an_operator(equation.others):
        return equation
    symbols, others = dict(equation.symbols), list(equation.others)
    linear = parts_at_zero(add(*others), ndim).linear
    for u, symbol in equation.symbols.items():
        own = _derivatives(symbol)
        highest = _highest(_merged(own, _linearised(linear, u)), ndim)
        if highest.keys().isdisjoint(own):
            moved = {s: at_the_origin(coefficient, ndim) for s, coefficient in highest.items()}
            in_k = [mul(coefficient, substituted(s, IN_K)) for s, coefficient in moved.items()]
            symbols[u] = add(symbol, *in_k)
            others.append(mul(MINUS, _applied(moved, u)))
    return SortedTerms(symbols, equation.potentials, others)


# The division.


def residual_of(row: Row, names: Sequence[Expr], u: Expr) -> Expr:
    linear = [
        _applied(_derivatives(symbol), v) for symbol, v in zip(row.symbols, names, strict=True)
    ]
    return minus(add(*linear, mul(row.potential, u)), row.nonlinear)


def _collected(linear: Expr, names: Sequence[Expr]) -> Expr:
    """Write a linear part with one coefficient for each unknown, if it has no operator."""
    if not is_local(linear):
        return linear
    return add(*[_applied(_linearised(linear, v), v) for v in names])


def _over(remainder: Expr, trace: Expr, names: Sequence[Expr], ndim: int) -> tuple[Expr, Expr]:
    """Return the terms below the highest derivative over its coefficient, and their linear part.

    Only pointwise terms are expanded about u = 0, which keeps the digits of a small wave. Expanding
    the derivatives too, or the quotient, would lose those of a large one.
    """
    pointwise = parts_at_zero(add(*filter(is_local, terms(remainder))), ndim)
    derivatives = add(*[term for term in terms(remainder) if not is_local(term)])
    linear = _collected(pointwise.linear, names)
    whole = add(pointwise.constant, linear, pointwise.rest, derivatives)
    linear = add(linear, parts_at_zero(derivatives, ndim).linear)
    return over(whole, trace), over(linear, _at_zero(trace, ndim))


class DividedRows(NamedTuple):
    """A row after its division, and the divisor, which is 1 at u = 0 and x = 0.

    The highest derivative `is_extra` if the undivided L lacks it, but has some other operator. Its
    term may then be a small addition to an equation that can do without it.
    """

    row: Row
    divisor: Expr = ONE
    is_extra: bool = False


def divided(row: Row, names: list[Expr], u: Expr, ndim: int) -> DividedRows:
    """Divide the equation of u by the coefficient of its highest derivative, if that varies.

    A coefficient that is zero at u = 0 is left alone.
    """
    if not _has_an_operator([row.nonlinear]):
        return DividedRows(row)
    try:
        residual = with_multipliers(row.typed, ndim) if row.typed else residual_of(row, names, u)
        highest = _highest(_linearised(residual, u), ndim)
        trace = _trace(highest, ndim)
        level = at_the_origin(trace, ndim)
        if level is ZERO or not trace.uses:
            return DividedRows(row)
        bare, remainder = _bare(residual, u, list(highest))
        leading = _applied({symbol: _ratio(own, trace) for symbol, own in bare.items()}, u)
        if trace.uses & UNKNOWN:
            lower, linear = _over(remainder, trace, names, ndim)
            linear = add(linear, parts_at_zero(leading, ndim).linear)
            found = with_leading_terms(sorted_terms(linear, names, ndim), ndim)
            found.others.append(minus(add(leading, lower), linear))
        else:
            lower = distributed(power(trace, -1), add(*expanded(remainder)))
            found = with_leading_terms(sorted_terms(add(leading, lower), names, ndim), ndim)
        own = row.symbols[names.index(u)]
        is_extra = bool(own.uses) and highest.keys().isdisjoint(_derivatives(own))
        return DividedRows(
            found.row_for(u)._replace(is_real=row.is_real).scaled(level),
            over(trace, level),
            is_extra,
        )
    except FormulaError:  # the quotient is too large a tree
        return DividedRows(row)


def _ratio(a: Expr, b: Expr) -> Expr:
    """Return a/b, as a number if each term of a is the same multiple of one of b."""
    scales = {rest: scale for scale, rest in map(scale_of, terms(b))}
    scale, first = scale_of(terms(a)[0])
    multiple = number(scale / scales.get(first, 1.0))
    return multiple if minus(a, mul(multiple, b)) is ZERO else over(a, b)
