"""Separate an expression into its constant, linear and nonlinear parts at u = 0.

This is a Taylor expansion to first order, with the remainder kept exactly. It is worked out from
the leaves of the tree upwards, by one rule for each kind of node.
"""

from functools import cache, lru_cache, reduce
from typing import NamedTuple

from .tree import (
    FUNCTIONS,
    MINUS,
    ONE,
    UNKNOWN,
    ZERO,
    Expr,
    FormulaError,
    K,
    add,
    call,
    factors,
    minus,
    mul,
    multiplier,
    over,
    power,
    rebuilt,
    terms,
    whole,
)

DX = Expr("ik", (), 0)
"""The symbol of the derivative along x."""
LAPLACIAN = mul(MINUS, power(K, 2))
"""The symbol of the Laplacian."""

#: Whole powers up to this are multiplied out, which leaves a remainder that does not cancel for
#: small u. Each factor enlarges the tree, so higher powers are treated like any other function.
_MOST_MULTIPLIED_OUT = 8


class Parts(NamedTuple):
    """An expression as ``whole = constant + linear + rest``, by degree in the unknowns."""

    whole: Expr
    constant: Expr
    linear: Expr
    rest: Expr

    @property
    def varying(self) -> Expr:
        """All that depends on the unknowns."""
        return add(self.linear, self.rest)


def _only_rest(e: Expr) -> Parts:
    return Parts(e, ZERO, ZERO, e)


def distributed(coefficient: Expr, e: Expr) -> Expr:
    """Multiply each term of e by the coefficient."""
    return add(*[mul(coefficient, term) for term in terms(e)])


def _product(a: Parts, b: Parts) -> Parts:
    """Return the parts of a * b."""
    if a.constant is not ZERO:  # the remainder is shorter if `a` is the one without a constant
        a, b = b, a
    linear = add(distributed(a.constant, b.linear), distributed(b.constant, a.linear))
    rest = add(mul(a.rest, b.whole), mul(a.linear, b.varying), mul(a.constant, b.rest))
    return Parts(mul(a.whole, b.whole), mul(a.constant, b.constant), linear, rest)


def _reciprocal(a: Parts) -> Parts:
    """Return the parts of 1 / a, with the remainder in a form that does not cancel for small u."""
    # For a = c + l + r:  1/a = 1/c - l/c² + (l (l + r)/c - r) / (c a).
    value = power(a.whole, -1)
    constant = power(a.constant, -1)
    rest = mul(constant, value, minus(mul(constant, a.linear, a.varying), a.rest))
    return Parts(value, constant, distributed(mul(MINUS, constant, constant), a.linear), rest)


def _chain_rule(e: Expr, a: Parts) -> Parts:
    """Return the parts of f(a), where f is the function or power at the root of e."""
    # For a = c + l + r:  f(a) = f(c) + f'(c) l + the remainder.
    value = rebuilt(e, [a.whole, *e.args[1:]])
    if a.constant is ZERO and e.op == "pow":
        return _only_rest(value)
    try:
        constant = rebuilt(e, [a.constant, *e.args[1:]])
        slope = None if a.linear is ZERO else slope_of(e, a.constant)
    except FormulaError:  # f is singular at u = 0
        return _only_rest(value)
    linear = distributed(slope or ZERO, a.linear)
    return Parts(value, constant, linear, minus(value, constant, linear))


def slope_of(e: Expr, at: Expr) -> Expr | None:
    """Return f'(at) for the function or power f at the root of e, or None if f is not analytic."""
    if e.op == "pow":
        return mul(e.args[1], power(at, minus(e.args[1], ONE)))
    slope = FUNCTIONS[e.op][1] if e.op in FUNCTIONS else None
    return None if slope is None else slope(at)


def _derivative(f: Expr, axis: int) -> Expr:
    """Differentiate a known function of x, symbolically where that can be done.

    A Fourier derivative is the last resort, since a trap or a kink is not periodic.
    """
    if not f.uses:
        return ZERO
    if f.op == "x":
        return ONE if f.value == axis else ZERO
    if f.op == "add":
        return add(*[_derivative(term, axis) for term in f.args])
    if f.op == "mul":
        others = [(*f.args[:i], *f.args[i + 1 :]) for i in range(len(f.args))]
        return add(*[mul(_derivative(a, axis), *b) for a, b in zip(f.args, others, strict=True)])
    if f.args and not any(arg.uses for arg in f.args[1:]):
        slope = slope_of(f, f.args[0])
        if slope is not None:
            return mul(slope, _derivative(f.args[0], axis))
    return multiplier(Expr("ik", (), axis), f)


def _symbol_of(e: Expr, ndim: int) -> Expr:
    """Return the symbol of a derivative, a Laplacian or a multiplier."""
    if e.op == "d":
        return Expr("ik", (), e.value)
    if e.op == "lap":
        return LAPLACIAN if ndim > 1 else power(DX, 2)
    return e.args[0]


def _operator(e: Expr, a: Parts, ndim: int) -> Parts:
    """Return the parts of e, which is a derivative, a Laplacian or a multiplier that acts on a."""
    symbol = _symbol_of(e, ndim)
    if e.op == "d":
        constant = _derivative(a.constant, e.value)
    elif e.op == "lap":
        constant = add(*[_derivative(_derivative(a.constant, i), i) for i in range(ndim)])
    else:
        constant = multiplier(symbol, a.constant)
    linear = add(*[multiplier(symbol, term) for term in terms(a.linear)])
    value = add(constant, multiplier(symbol, a.varying))
    return Parts(value, constant, linear, multiplier(symbol, a.rest))


def parts_at_zero(residual: Expr, ndim: int) -> Parts:
    """Return the parts of an expression, with its derivatives of unknowns as multipliers."""

    @cache
    def parts_of(e: Expr) -> Parts:
        if e.op == "unknown":
            return Parts(e, ZERO, e, ZERO)
        if e.op in ("d", "lap", "op"):
            return _operator(e, parts_of(e.args[-1]), ndim)
        operands = [parts_of(arg) for arg in e.args]
        value = rebuilt(e, [a.whole for a in operands]) if operands else e
        if not value.uses & UNKNOWN:
            return Parts(value, value, ZERO, ZERO)
        if e.op == "add":
            return Parts(*[add(*shares) for shares in zip(*operands, strict=True)])
        if e.op == "mul":
            found = reduce(_product, operands)
            return _only_rest(value) if found.constant is found.linear is ZERO else found
        if e.op == "pow" and e.args[1].uses & UNKNOWN:  # a^b = exp(b log a)
            return parts_of(call("exp", mul(call("log", e.args[0]), e.args[1])))
        first, *others = operands
        n = whole(e.args[1]) if e.op == "pow" and first.constant is not ZERO else None
        if n and abs(n) <= _MOST_MULTIPLIED_OUT:
            factor = first if n > 0 else _reciprocal(first)
            return reduce(_product, [factor] * abs(n))
        return _chain_rule(Expr(e.op, (e.args[0], *[a.whole for a in others])), first)

    return parts_of(residual)


@lru_cache(128)
def level_of(f: Expr) -> Expr:
    """Return the constant that f tends to, where the unknowns and any functions of x vanish."""
    return add(*[term for term in terms(parts_at_zero(f, 2).constant) if not term.uses])


def _differentiated(f: Expr, axis: int) -> Expr:
    """Differentiate by Leibniz's rule each term that has a formula in x as a factor.

    Such a factor may grow too fast for a transform of the product to keep any digits.
    """
    symbol, found, others = Expr("ik", (), axis), [], []
    for term in terms(f):
        known = mul(*[a for a in factors(term) if not a.uses & UNKNOWN])
        slope = _derivative(known, axis)
        if known.uses and not any(node.op in ("op", "given") for node in add(known, slope).walk()):
            rest = over(term, known)
            found += [mul(slope, rest), mul(known, multiplier(symbol, rest))]
        else:
            others.append(term)
    return add(*found, multiplier(symbol, add(*others)))


def with_multipliers(residual: Expr, ndim: int) -> Expr:
    """Return an expression with its derivatives as multipliers, but not expanded about u = 0."""
    found: dict[Expr, Expr] = {}
    for e in residual.walk():
        if e.op not in ("d", "lap"):
            found[e] = rebuilt(e, [found[arg] for arg in e.args]) if e.args else e
        elif parts_at_zero(e.args[0], ndim).constant.uses:  # which may not be periodic
            found[e] = parts_at_zero(e, ndim).whole
        elif e.op == "d":
            found[e] = _differentiated(found[e.args[0]], e.value)
        else:
            found[e] = multiplier(_symbol_of(e, ndim), found[e.args[0]])
    return found[residual]
