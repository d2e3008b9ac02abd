"""Power series of a symbol about a zero, where its formula loses digits to cancellation.

They show how fast a symbol vanishes, and give a quotient such as (2 cos k - 2)/k² to rounding error
however small k is. A series is in the distance t > 0 along some rays. Those leave the origin, or
else leave the plane on which one wavenumber is zero.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Array
from .tree import (
    FUNCTIONS,
    MINUS,
    ONE,
    WAVENUMBER,
    Expr,
    I,
    K,
    add,
    call,
    minus,
    mul,
    number,
    over,
    power,
)

#: The number of terms. The series then serves out to a tenth or so of its radius of convergence,
#: beyond which a formula loses about two digits for each pair of orders that cancel.
_TERMS = 24
#: A sum below this share of its terms is rounding error, and stands for zero.
_CANCELLED = 1e-14
#: A series is used where the last third of its terms is below this share of them all.
_CONVERGED = 1e-15
#: A point in k that no symbol is likely to single out.
SOME_K = (0.8317, 0.4729, 0.2903)


def _even_and_odd(a: Expr, sign: Expr) -> Expr:
    """Return cosh(a) for the sign 1, and sinh(a) for -1."""
    return mul(number(0.5), add(call("exp", a), mul(sign, call("exp", mul(MINUS, a)))))


#: Functions in terms of powers and exponentials. Any other is the integral of its derivative.
_REWRITTEN: dict[str, Callable[[Expr], Expr]] = {
    "cosh": lambda a: _even_and_odd(a, ONE),
    "sinh": lambda a: _even_and_odd(a, MINUS),
    "cos": lambda a: call("cosh", mul(I, a)),
    "sin": lambda a: over(call("sinh", mul(I, a)), I),
    "tan": lambda a: over(call("sin", a), call("cos", a)),
    "tanh": lambda a: over(call("sinh", a), call("cosh", a)),
    "coth": lambda a: over(call("cosh", a), call("sinh", a)),
    "sech": lambda a: power(call("cosh", a), -1),
    "sqrt": lambda a: power(a, 0.5),
    "abs": lambda a: power(mul(a, call("conj", a)), 0.5),
    "sign": lambda a: over(a, call("abs", a)),
    "real": lambda a: mul(number(0.5), add(a, call("conj", a))),
    "imag": lambda a: mul(number(-0.5j), minus(a, call("conj", a))),
}


class NoSeriesError(Exception):
    """The symbol has no such series: it has a logarithm, say, or powers that differ by 1/2."""


class Series(NamedTuple):
    """``t**order`` times a polynomial, with a row for each term and a column for each ray."""

    order: float
    coefficients: Array

    def from_order(self, order: float, length: int) -> Array:
        """Return at most `length` coefficients, beginning at a lower power."""
        gap = self.order - order
        if gap < 0 or gap % 1:
            raise NoSeriesError
        zeros = np.zeros((min(int(gap), length), self.coefficients.shape[1]))
        return np.vstack([zeros, self.coefficients])[:length]


def _stripped(order: float, coefficients: Array) -> Series:
    """Return a series without its leading terms that are zero on every ray."""
    kept = np.flatnonzero(coefficients.any(1))
    if not kept.size:
        raise NoSeriesError
    return Series(order + int(kept[0]), coefficients[kept[0] :])


def _sum(terms: Sequence[Series]) -> Series:
    order = min(term.order for term in terms)
    length = int(min(term.order - order + len(term.coefficients) for term in terms))
    aligned = np.array([term.from_order(order, length) for term in terms])
    total = aligned.sum(0)
    return _stripped(order, np.where(abs(total) <= _CANCELLED * abs(aligned).sum(0), 0, total))


def _product(a: Series, b: Series) -> Series:
    length = min(len(a.coefficients), len(b.coefficients))
    found = np.zeros_like(a.coefficients[:length])
    for n in np.flatnonzero(a.coefficients[:length].any(1)):
        found[n:] += a.coefficients[n] * b.coefficients[: length - n]
    return Series(a.order + b.order, found)


def _power(base: Series, exponent: float) -> Series:
    """Raise a series to a power, by comparing coefficients in a f' = exponent a' f."""
    if exponent >= 1 and exponent % 1 == 0:  # this needs no division by a leading term
        return reduce(_product, [base] * int(exponent))
    a = base.coefficients
    f = np.empty_like(a)
    f[0] = a[0] ** exponent
    for n in range(1, len(a)):
        weights = (exponent + 1) * np.arange(1, n + 1) - n
        f[n] = weights @ (a[1 : n + 1] * f[n - 1 :: -1]) / (n * a[0])
    return Series(base.order * exponent, f)


def _exponential(a: Array) -> Series:
    """Return exp of a Taylor series, by comparing coefficients in f' = a' f."""
    f = np.empty_like(a)
    f[0] = np.exp(a[0])
    for n in range(1, len(a)):
        f[n] = np.arange(1, n + 1) @ (a[1 : n + 1] * f[n - 1 :: -1]) / n
    return Series(0, f)


class Rays:
    """The series of symbols along the rays that lead to some points in k.

    Attributes
    ----------
    distances : array
        How far along its ray each point lies.
    """

    def __init__(self, axis: int, points: Sequence[Any], constant: Callable[[Expr], Any]) -> None:
        """The rays run along one axis, or outwards if that is -1. `constant` evaluates a number."""
        self.constant, self.found = constant, dict[Expr, Series]()
        self.points = np.array(points, float).reshape(len(points), -1)
        self.moves = [axis in (-1, own) for own in range(len(points))]
        self.distances = np.hypot.reduce(abs(self.points[self.moves]))

    def _polynomial(self, order: int, first: Any) -> Series:
        coefficients = np.zeros((_TERMS, self.distances.size), complex)
        coefficients[0] = first
        return Series(order, coefficients)

    def _wavenumber(self, axis: int) -> Series:
        if not self.moves[axis]:
            return self._polynomial(0, self.points[axis])
        return self._polynomial(1, np.where(self.distances, self.points[axis] / self.distances, 1))

    def _function(self, e: Expr) -> Series:
        value, slope = FUNCTIONS[e.op]
        a = self(e.args[0])
        if slope is None:  # it is the conjugate, and t is real
            return Series(a.order, a.coefficients.conj())
        taylor = a.from_order(0, _TERMS)
        if e.op == "exp":
            return _exponential(taylor)
        steps = np.arange(1, len(taylor))[:, None]
        rate = _product(self(slope(e.args[0])), Series(0, steps * taylor[1:]))
        rest = rate.from_order(0, len(steps))
        return _stripped(0, np.vstack([value(taylor[:1]), rest / steps[: len(rest)]]))

    def _series(self, e: Expr) -> Series:
        if not e.uses & WAVENUMBER:
            return self._polynomial(0, self.constant(e))
        if e is K:
            squares = [power(Expr("k", (), axis), 2) for axis in range(len(self.moves))]
            return self(power(add(*squares), 0.5))
        if e.op == "k":
            return self._wavenumber(e.value)
        if e.op == "ik":
            return self(mul(I, Expr("k", (), e.value)))
        if e.op == "add":
            return _sum(list(map(self, e.args)))
        if e.op == "mul":
            return reduce(_product, map(self, e.args))
        if e.op == "quotient":
            return self(over(*e.args))
        if e.op == "pow" and e.args[1].uses:
            return self(call("exp", mul(call("log", e.args[0]), e.args[1])))
        if e.op == "pow" and not (exponent := self.constant(e.args[1])).imag:
            return _power(self(e.args[0]), exponent.real)
        if e.op in _REWRITTEN:
            return self(_REWRITTEN[e.op](e.args[0]))
        if e.op in FUNCTIONS:
            return self._function(e)
        raise NoSeriesError

    @np.errstate(all="ignore")
    def __call__(self, e: Expr) -> Series:
        if e not in self.found:
            self.found[e] = self._series(e)
        return self.found[e]


def _tail(coefficients: Array) -> slice:
    return slice(2 * len(coefficients) // 3, None)


@np.errstate(all="ignore")
def mended_quotient(
    e: Expr, axes: Sequence[Array], constant: Callable[[Expr], Any], values: Array, noise: Array
) -> Array:
    """Return a "quotient" node's `values`, with its series in their place near its zero.

    `noise` bounds their rounding error. The origin itself is left as NaN, since the limit there may
    depend on the direction.
    """
    try:
        sizes = abs(Rays(e.value, SOME_K[: len(axes)], constant)(e).coefficients.ravel())
        reaches = (sizes[0] / sizes[1:]) ** (1 / np.arange(1, len(sizes)))
        radius = np.fmin.reduce(reaches[_tail(reaches)], initial=np.inf)
        moving = axes if e.value < 0 else [axes[e.value]]
        *points, values, noise = np.broadcast_arrays(*axes, values, noise)
        near = np.broadcast_to(sum(k * k for k in moving) < (radius / 4) ** 2, values.shape)
        if not near.any():
            return values
        rays = Rays(e.value, [k[near] for k in points], constant)
        order, coefficients = rays(e)
    except NoSeriesError:
        return values
    powers = rays.distances ** (order + np.arange(len(coefficients)))[:, None]
    terms = np.where(coefficients == 0, 0, coefficients * powers)
    total = np.where(np.isinf(abs(terms)).any(0), np.inf, terms.sum(0))
    # A tail of zeros shows nothing, since a series may have gaps. The formula then has to agree.
    tail = abs(terms[_tail(terms)]).sum(0)
    converges = coefficients[_tail(terms)].any(0) & (tail <= _CONVERGED * abs(terms).sum(0))
    is_good = converges | ~(abs(total - values[near]) > noise[near])
    total = np.where(rays.points.any(0), total if values.dtype.kind == "c" else total.real, np.nan)
    mended = values.copy()
    mended[near] = np.where(is_good & (total == total) | ~rays.points.any(0), total, values[near])
    return mended
