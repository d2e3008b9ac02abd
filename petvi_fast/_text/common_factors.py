"""Cancel a factor that both sides of an equation share, and that makes L singular at k = 0.

KdV's -c u_x + u_xxx + 6 u u_x = 0 becomes -c u + u_xx + 3 u² = 0, and a chain of particles loses a
factor k². Each constant of integration is zero, as a solitary wave's is.
"""

from collections.abc import Iterable

import numpy as np

from .antiderivatives import antiderivative
from .formulas import Formula, generic_value, generic_values
from .linear_part import DX, distributed, parts_at_zero
from .rows import IN_K, Row, degree_in_k, is_in_free_space, is_local, under_derivatives
from .series import SOME_K, NoSeriesError, Rays
from .tree import (
    ONE,
    ZERO,
    Expr,
    K,
    add,
    base_of,
    call,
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

Pieces = list[tuple[Expr, Expr]]
"""The terms of N, each as a symbol and its operand."""


def _divided(symbol: Expr, divisor: Expr, axis: int) -> Expr:
    """Divide a symbol by a power of the wavenumber along an axis, or of |k| for the axis -1.

    Terms that do not show the factor become a "quotient" node, which is accurate where it is 0/0.
    """
    inverse = power(divisor, -1)

    def shows_the_factor(term: Expr) -> bool:
        pairs = map(base_of, factors(mul(inverse, term)))
        return not any(base.uses and n.op == "number" and n.value.real < 0 for base, n in pairs)

    hidden = [term for term in terms(symbol) if not shows_the_factor(term)]
    if None not in map(degree_in_k, hidden):  # powers of k lose no digits
        return distributed(inverse, symbol)
    plain = distributed(inverse, add(*filter(shows_the_factor, terms(symbol))))
    return add(plain, Expr("quotient", (add(*hidden), divisor), axis))


def _order_in_x(symbol: Expr) -> int:
    """Count the derivatives along x among a symbol's factors."""
    exponents = dict(map(base_of, factors(symbol)))
    return whole(exponents.get(DX, ZERO)) or 0


def integrated(row: Row) -> Row:
    """Cancel the derivatives along x that every term of N was written with.

    This much counts as the equation that was typed: a flow such as KdV's acts on the result.
    """
    linear = [term for symbol in row.symbols for term in terms(symbol)]
    if row.potential is not ZERO or not all(term.uses for term in linear):
        return row
    pieces = under_derivatives(row.nonlinear)
    order = min((_order_in_x(symbol) for symbol, _ in pieces), default=0)
    if order < 1:
        return row
    symbols = tuple(_divided(symbol, power(IN_K[DX], order), 0) for symbol in row.symbols)
    divisor = power(DX, order)
    nonlinear = add(*[multiplier(over(symbol, divisor), f) for symbol, f in pieces])
    return Row(symbols, ZERO, nonlinear, factor=mul(row.factor, divisor))


def order_at_zero(symbol: Expr, axis: int, ndim: int) -> float:
    """Return the power by which a symbol vanishes along an axis, or outwards for the axis -1.

    It holds for general values of the parameters. It is at most 0 if none can be shown.
    """
    if symbol is ZERO:
        return np.inf
    try:
        order, coefficients = Rays(axis, SOME_K[:ndim], generic_value)(symbol)
    except NoSeriesError:
        orders = [order_at_zero(part, axis, ndim) for part in symbol.args]
        return {"add": min(orders, default=0), "mul": sum(orders)}.get(symbol.op, 0)
    return order if np.isfinite(coefficients[0]).all() else 0


def grouped(nonlinear: Expr) -> Pieces:
    """Return N's terms with one symbol for each operand, and then one operand for each symbol."""
    by_operand: dict[Expr, Pieces] = {}
    for symbol, f in under_derivatives(nonlinear):
        constant = mul(*[a for a in factors(f) if not a.uses])
        f = over(f, constant)
        if f.op == "op" and f.args[1] is ONE:  # as op(s, exp(u)) leaves at u = 0
            symbol, f = mul(symbol, f.args[0]), ONE
        by_operand.setdefault(f, []).append((symbol, constant))
    by_symbol: dict[Expr, Expr] = {}
    for f, pairs in by_operand.items():
        if len({symbol for symbol, _ in pairs}) > 1:  # as in op(2*cos(k), f) - 2*f
            pairs = [(add(*[distributed(constant, symbol) for symbol, constant in pairs]), ONE)]
        for symbol, constant in pairs:
            by_symbol[symbol] = add(by_symbol.get(symbol, ZERO), mul(constant, f))
    return [(symbol, f) for symbol, f in by_symbol.items() if ZERO not in (symbol, f)]


def _is_even(symbol: Expr, axis: int, ndim: int) -> bool:
    """Whether a symbol's leading term is the same on both sides of its zero."""
    points = [[k, -k if axis in (-1, own) else k] for own, k in enumerate(SOME_K[:ndim])]
    try:
        ahead, behind = Rays(axis, points, generic_value)(symbol).coefficients[0]
    except NoSeriesError:
        return True
    return bool(abs(ahead - behind) < abs(ahead + behind))


def _shared_power(symbols: list[Expr], most: float, axis: int, ndim: int) -> Expr:
    """Return the highest power of a wavenumber, up to the `most`, that all the symbols share."""
    lowest = min(symbols, key=lambda symbol: order_at_zero(symbol, axis, ndim))
    order = min(order_at_zero(lowest, axis, ndim), most)
    if order <= 0:
        return ONE
    if axis < 0:
        return power(K, order) if _is_even(lowest, axis, ndim) else ONE
    if order % 2 == 0 or (order % 2 == 1 and not _is_even(lowest, axis, ndim)):
        return power(Expr("ik", (), axis), order)
    return power(call("abs", Expr("k", (), axis)), order)


def _written_factor(symbols: Iterable[Expr]) -> Expr:
    """Return the factors other than powers of k that every term shows, such as |k|^s or sin(k)."""
    first, *others = [factors(term) for symbol in symbols for term in terms(symbol)]
    shared = [a for a in first if a.uses and all(a in other for other in others)]
    return mul(*[a for a in shared if degree_in_k(a) is None])


def _has_a_varying_order(symbol: Expr, ndim: int) -> bool:
    """Whether a parameter sets the power by which a symbol vanishes, as s does in |k|^s."""
    powers = [node.args for node in symbol.walk() if node.op == "pow"]
    return any(n.op != "number" and order_at_zero(base, -1, ndim) for base, n in powers)


def _is_plainly_regular(row: Row) -> bool:
    return row.potential is not ZERO or any(map(_has_a_constant_term, row.symbols))


def cancelled_as_written(row: Row, ndim: int) -> Row:
    """Cancel what L and N's multipliers share at their zeros. A regular L's row stays as it is."""
    if _is_plainly_regular(row):
        return row
    symbols, pieces, factor = list(row.symbols), grouped(row.nonlinear), row.factor

    def spare_order() -> float:
        return min(order_at_zero(symbol, -1, ndim) for symbol in symbols)

    if set(symbols) == {ZERO}:  # as u_t = 0 has at rest
        return row
    if spare_order() <= 0 or any(is_in_free_space(symbol) for symbol, _ in pieces):
        return row
    written = _written_factor([*symbols, *[symbol for symbol, _ in pieces]])
    if order_at_zero(written, -1, ndim) > 0:
        factor = mul(factor, written)
        symbols = [distributed(power(written, -1), symbol) for symbol in symbols]
        pieces = [(distributed(power(written, -1), symbol), f) for symbol, f in pieces]
    for axis in range(ndim) if ndim == 1 else [*range(ndim), -1]:
        deciding = [symbol for symbol, _ in pieces] or symbols
        if any(_has_a_varying_order(symbol, ndim) for symbol in deciding):
            break
        divisor = _shared_power(deciding, spare_order(), axis, ndim)
        if divisor is not ONE:
            factor = mul(factor, divisor)
            symbols = [_divided(s, substituted(divisor, IN_K), axis) for s in symbols]
            pieces = [(_divided(symbol, divisor, axis), f) for symbol, f in pieces]
    if symbols == list(row.symbols):
        return row
    nonlinear = [multiplier(symbol, less_its_level(f, ndim)) for symbol, f in pieces]
    return Row(tuple(symbols), ZERO, add(*nonlinear), factor=factor, is_real=row.is_real)


def _under_one_more_derivative(row: Row, ndim: int, is_real: bool) -> Row | None:
    """Write each term of N that has no derivative along x around it as one, if their sum is."""
    by_symbol: dict[Expr, Expr] = {}
    for symbol, f in under_derivatives(row.nonlinear):
        by_symbol[symbol] = add(by_symbol.get(symbol, ZERO), f)
    found = []
    for symbol, f in by_symbol.items():
        if order_at_zero(symbol, 0, ndim) > 0:
            found.append(multiplier(symbol, f))
        elif (integral := antiderivative(f, is_real)) is not None:
            found.append(multiplier(mul(symbol, DX), integral))
        else:
            return None
    return row._replace(nonlinear=add(*found), is_real=is_real or row.is_real)


@np.errstate(all="ignore")
def _looks_real(row: Row, ndim: int) -> bool:
    """Whether N has no conjugate, and L takes real fields to real ones."""
    if any(node.op in ("conj", "real", "imag") for node in row.nonlinear.walk()):
        return False
    points = np.outer(SOME_K[:ndim], [1, -1])
    pairs = [Formula(s, generic_values(s))(*points) + np.zeros(2) for s in row.symbols]
    return all(np.isclose(ahead, behind.conjugate()) for ahead, behind in pairs)


def cancelled(row: Row, ndim: int, may_be_real: bool = False) -> Row:
    """Cancel the factors that a row shows, and then integrate it for as long as L is singular.

    If the fields `may_be_real`, a term such as |u| u_x is integrated too, and the row `is_real`.
    """
    row = cancelled_as_written(row, ndim)
    while not (_is_plainly_regular(row) or is_local(row.nonlinear)):
        if min(order_at_zero(symbol, -1, ndim) for symbol in row.symbols) <= 0:
            break
        exact = _under_one_more_derivative(row, ndim, False)
        if exact is None and may_be_real and _looks_real(row, ndim):
            exact = _under_one_more_derivative(row, ndim, True)
        if exact is None or (lower := cancelled_as_written(exact, ndim)) is exact:
            break
        row = lower
    return row


def _has_a_constant_term(symbol: Expr) -> bool:
    """Whether a symbol is plainly not zero at k = 0, as nearly every one is."""
    degrees = [degree_in_k(term) for term in terms(symbol)]
    return 0 in degrees and None not in degrees


def less_its_level(f: Expr, ndim: int) -> Expr:
    """Return f less the constant that it has at u = 0, which the cancelled factor annihilated."""
    return minus(f, *[term for term in terms(parts_at_zero(f, ndim).constant) if not term.uses])
