"""Finding L, the potential and N in an equation whose terms stand anywhere.

L and the potential are the equation's linear part at u = 0, as far as they can hold it. So N has
none, which is what Petviashvili's iteration needs: sin(u) gives u to L, and sin(u) - u to N.
"""

from collections.abc import Sequence
from functools import cache, reduce
from typing import NamedTuple

from .tokens import TextError
from .tree import (
    FUNCTIONS,
    MINUS,
    ONE,
    POSITION,
    UNKNOWN,
    ZERO,
    Expr,
    FormulaError,
    I,
    K,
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
    rebuilt,
    substituted,
    terms,
    whole,
)

KX, DX = Expr("k", (), 0), Expr("ik", (), 0)
_IN_K = {Expr("ik", (), axis): mul(I, Expr("k", (), axis)) for axis in range(3)}


class Row(NamedTuple):
    """One equation: the symbol that acts on each unknown, the potential on its own one, and N."""

    symbols: tuple[Expr, ...]
    potential: Expr
    nonlinear: Expr

    def scaled(self, factor: Expr) -> "Row":
        symbols = tuple(add(mul(factor, symbol)) for symbol in self.symbols)
        return Row(symbols, *[add(mul(factor, e)) for e in (self.potential, self.nonlinear)])


class _Parts(NamedTuple):
    """An expression, and its shares of degree 0, of degree 1 and of all others in the unknowns."""

    whole: Expr
    constant: Expr
    linear: Expr
    rest: Expr

    @property
    def varying(self) -> Expr:
        return add(self.linear, self.rest)


def _only_rest(e: Expr) -> _Parts:
    return _Parts(e, ZERO, ZERO, e)


def _times(coefficient: Expr, linear: Expr) -> Expr:
    return add(*[mul(coefficient, term) for term in terms(linear)])


def _product(a: _Parts, b: _Parts) -> _Parts:
    a, b = (b, a) if a.constant is not ZERO else (a, b)
    linear = add(_times(a.constant, b.linear), _times(b.constant, a.linear))
    rest = add(mul(a.rest, b.whole), mul(a.linear, b.varying), mul(a.constant, b.rest))
    return _Parts(mul(a.whole, b.whole), mul(a.constant, b.constant), linear, rest)


def _reciprocal(a: _Parts) -> _Parts:
    """In a form that does not cancel for small u."""
    value, level = power(a.whole, -1), power(a.constant, -1)
    rest = mul(level, value, minus(mul(level, a.linear, a.varying), a.rest))
    return _Parts(value, level, _times(mul(MINUS, level, level), a.linear), rest)


def _tangent(e: Expr, a: _Parts) -> _Parts:
    """The parts of a function, or a power, of `a`."""
    value = rebuilt(e, [a.whole, *e.args[1:]])
    if a.constant is ZERO and e.op == "pow":
        return _only_rest(value)
    try:
        level = rebuilt(e, [a.constant, *e.args[1:]])
        slope = ZERO if a.linear is ZERO else _slope(e, a.constant) or ZERO
    except FormulaError:  # it is singular at u = 0
        return _only_rest(value)
    linear = _times(slope, a.linear)
    return _Parts(value, level, linear, minus(value, level, linear))


def _slope(e: Expr, at: Expr) -> Expr | None:
    if e.op == "pow":
        return mul(e.args[1], power(at, minus(e.args[1], ONE)))
    slope = FUNCTIONS[e.op][1] if e.op in FUNCTIONS else None
    return slope and slope(at)


def _derivative(f: Expr, axis: int) -> Expr:
    """Of a function of x, exactly where that can be done: a trap or a kink is not periodic."""
    if not f.uses:
        return ZERO
    if f.op == "x":
        return number(f.value == axis)
    if f.op == "add":
        return add(*[_derivative(term, axis) for term in f.args])
    if f.op == "mul":
        others = [(*f.args[:i], *f.args[i + 1 :]) for i in range(len(f.args))]
        return add(*[mul(_derivative(a, axis), *b) for a, b in zip(f.args, others, strict=True)])
    if f.args and not any(arg.uses for arg in f.args[1:]) and (slope := _slope(f, f.args[0])):
        return mul(slope, _derivative(f.args[0], axis))
    return multiplier(Expr("ik", (), axis), f)


def _operator(e: Expr, a: _Parts, ndim: int) -> _Parts:
    if e.op == "d":
        symbol, level = Expr("ik", (), e.value), _derivative(a.constant, e.value)
    elif e.op == "lap":
        symbol = mul(MINUS, power(K, 2)) if ndim > 1 else power(DX, 2)
        level = add(*[_derivative(_derivative(a.constant, i), i) for i in range(ndim)])
    else:
        symbol, level = e.args[0], multiplier(e.args[0], a.constant)
    linear = add(*[multiplier(symbol, term) for term in terms(a.linear)])
    value = add(level, multiplier(symbol, a.varying))
    return _Parts(value, level, linear, multiplier(symbol, a.rest))


def _parts(residual: Expr, ndim: int) -> _Parts:
    @cache
    def of(e: Expr) -> _Parts:
        if e.op == "unknown":
            return _Parts(e, ZERO, e, ZERO)
        if e.op in ("d", "lap", "op"):
            return _operator(e, of(e.args[-1]), ndim)
        given = list(map(of, e.args))
        value = rebuilt(e, [a.whole for a in given]) if given else e
        if not value.uses & UNKNOWN:
            return _Parts(value, value, ZERO, ZERO)
        if e.op == "add":
            return _Parts(*[add(*shares) for shares in zip(*given, strict=True)])
        if e.op == "mul":
            found = reduce(_product, given)
            return _only_rest(value) if found.constant is found.linear is ZERO else found
        if e.op == "pow" and e.args[1].uses & UNKNOWN:
            return of(call("exp", mul(call("log", e.args[0]), e.args[1])))
        n = whole(e.args[1]) if e.op == "pow" and given[0].constant is not ZERO else None
        if n and abs(n) <= 8:
            return reduce(_product, [given[0] if n > 0 else _reciprocal(given[0])] * abs(n))
        return _tangent(Expr(e.op, (e.args[0], *[a.whole for a in given[1:]])), given[0])

    return of(residual)


def _acting(term: Expr) -> tuple[Expr, Expr, Expr]:
    """A term as a coefficient, a symbol, and what that acts on."""
    f = mul(*[a for a in factors(term) if a.uses & UNKNOWN])
    coefficient = mul(*[a for a in factors(term) if not a.uses & UNKNOWN])
    return (coefficient, f.args[0], f.args[1]) if f.op == "op" else (coefficient, ONE, f)


class PowerOfU(NamedTuple):
    """``op(symbol, coefficient * u^degree)``, or with ``|u|^(degree - 1) * u`` if `modulus`."""

    degree: Expr
    coefficient: Expr
    symbol: Expr
    modulus: bool


def as_powers(nonlinear: Expr) -> list[PowerOfU] | None:
    """N as a sum of powers of its one unknown, if it is one."""
    found = []
    for outer, symbol, f in map(_acting, expanded(nonlinear)):
        for inner, nested, g in map(_acting, expanded(f)):
            pairs = list(map(base_of, factors(g)))
            plain = add(*[n for base, n in pairs if base.op == "unknown"])
            sizes = [n for base, n in pairs if base.op == "abs" and base.args[0].op == "unknown"]
            if len(pairs) != len(sizes) + 1 or plain is ZERO or (sizes and plain is not ONE):
                return None
            degree, coefficient = add(plain, *sizes), mul(outer, inner)
            if degree.uses or nested is not ONE or (outer.uses and symbol is not ONE):
                return None
            if any(node.op in ("op", "coulomb", "dipolar") for node in coefficient.walk()):
                return None
            found.append(PowerOfU(degree, coefficient, symbol, bool(sizes)))
    return found


def _under_derivatives(e: Expr, symbol: Expr = ONE) -> list[tuple[Expr, Expr]]:
    """The terms of `op(symbol, e)` as symbols and operands, with u^n u_x as a derivative too."""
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


def _integrated(row: Row) -> Row:
    """An equation all of whose terms are derivatives, integrated along x with the constant 0."""
    linear = [term for symbol in row.symbols for term in terms(symbol)]
    if row.potential is not ZERO or not all(term.uses for term in linear):
        return row
    pieces = _under_derivatives(row.nonlinear)
    orders = [whole(dict(map(base_of, factors(symbol))).get(DX, ZERO)) or 0 for symbol, _ in pieces]
    if (order := min(orders, default=0)) < 1:
        return row
    divisor = power(DX, order)
    symbols = tuple(_times(power(_IN_K[DX], -order), symbol) for symbol in row.symbols)
    return Row(symbols, ZERO, add(*[multiplier(over(symbol, divisor), f) for symbol, f in pieces]))


def _matched(orders: list[list[int]], unknowns: Sequence[str]) -> list[int]:
    """For each unknown, the equation in which it has a derivative, or at least a linear term."""
    rows = list(range(len(orders)))
    if not all(orders[i][i] == max(orders[i]) for i in rows):
        from scipy.optimize import linear_sum_assignment

        gains = [[(orders[i][j] or -99) + 0.01 * (i == j) for i in rows] for j in rows]
        rows = linear_sum_assignment(gains, maximize=True)[1].tolist()
    for j, i in enumerate(rows):
        if not orders[i][j]:
            raise TextError(
                f"no equation has a term of its own that is linear in {unknowns[j]} with a "
                f"constant coefficient, such as {unknowns[j]}_xx, so there is no L. Divide by "
                "the coefficient of the highest derivative"
            )
    return rows


def split(residuals: Sequence[Expr], unknowns: Sequence[str], ndim: int) -> tuple[Row, ...]:
    """The equation of each unknown, with the signs as they were typed."""
    names, found = [Expr("unknown", (), name) for name in unknowns], []
    for residual in residuals:
        parts = _parts(residual, ndim)
        symbols, wells = dict.fromkeys(names, ZERO), dict.fromkeys(names, ZERO)
        others = [parts.rest, parts.constant]
        for term in expanded(parts.linear):
            coefficient, symbol, f = _acting(term)
            local = all(a.op not in ("op", "coulomb", "dipolar") for a in coefficient.walk())
            if f in symbols and not coefficient.uses & POSITION:
                symbols[f] = add(symbols[f], _times(coefficient, add(substituted(symbol, _IN_K))))
            elif f in symbols and symbol is ONE and local:
                wells[f] = add(wells[f], coefficient)
            else:
                others.append(term)
        found.append((tuple(symbols.values()), wells, others))
    orders = [[(s is not ZERO) + bool(s.uses) for s in symbols] for symbols, _, _ in found]
    rows = []
    for u, i in zip(names, _matched(orders, unknowns), strict=True):
        own, wells, others = found[i]
        others += [mul(well, v) for v, well in wells.items() if v is not u]
        rows.append(_integrated(Row(own, wells[u], minus(ZERO, *others))))
    return tuple(rows)
