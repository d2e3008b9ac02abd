"""Trees as functions of k or of x."""

from __future__ import annotations

import cmath
import math
import operator
import zlib
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from .._expression import PerPoint
from .._support.arrays import Array
from .printing import written
from .series import mended_quotient
from .tree import (
    FUNCTIONS,
    MINUS,
    Expr,
    K,
    R,
    scale_of,
    terms,
)

_LENGTH = Expr("abs", (K,))
#: The rounding error of a sum, as a share of its terms' sizes, with a margin.
_ROUNDING = 1e-14
#: The weight of each multiple of the step, in a first derivative of order 6.
_STENCIL = {1: 3 / 4, -1: -3 / 4, 2: -3 / 20, -2: 3 / 20, 3: 1 / 60, -3: -1 / 60}
#: That step is a share of r, or near the origin a share of the first radius. It is far below a
#: cell, and yet so long that a second derivative keeps ten digits.
_STEP, _LEAST_STEP = 2.0**-12, 1 / 16

Values = Mapping[str, Any]
"""The parameters: numbers, and arrays or functions of the coordinates."""


class Evaluation:
    """The values of nodes, each found once. `axes` are the coordinates or the wavenumbers."""

    def __init__(self, values: Values, axes: Sequence[Array] = ()) -> None:
        self.values, self.axes = values, axes
        self.found: dict[Expr, Any] = {}

    def __call__(self, e: Expr) -> Any:
        if e.op == "number":
            return e.value
        if e.op == "parameter":
            return self.values[e.value]
        if e not in self.found:
            value = self.of(e)
            if not e.uses and isinstance(value, complex | float):
                if not cmath.isfinite(value):
                    raise ValueError(f"{written(e, 1)} is {value} for these parameters")
                value = complex(value) if isinstance(value, complex) else float(value)
            self.found[e] = value
        return self.found[e]

    def sum(self, terms: Sequence[Expr]) -> Any:
        """A negated term is subtracted, which saves a product."""
        total = self(terms[0])
        for term in terms[1:]:
            is_negated = term.op == "mul" and term.args[0] is MINUS
            total = total - self(scale_of(term)[1]) if is_negated else total + self(term)
        return total

    def product(self, factors: Sequence[Expr]) -> Any:
        """A reciprocal is divided by, which keeps 0/0 as it is for its limit to be taken."""
        divisors = [f for f in factors if f.op == "pow" and f.args[1] is MINUS]
        numerator = reduce(operator.mul, [self(f) for f in factors if f not in divisors] or [1.0])
        return reduce(np.divide, [self(f.args[0]) for f in divisors], numerator)

    def of(self, e: Expr) -> Any:
        """The value of a node that has not been found yet."""
        if e.op == "add":
            return self.sum(e.args)
        if e.op == "mul":
            return self.product(e.args)
        if e.op == "pow":
            return self.power(e.args[0], self(e.args[1]))
        if e is K:
            return np.sqrt(self.power(K, 2.0))
        if e is R:  # a probe for scales runs along a whole diameter
            return abs(self.axes[0])
        if e.op in ("x", "k"):
            return self.axes[e.value]
        if e.op == "ik":
            return 1j * self.axes[e.value]
        if e.op == "given":
            given = self.values[e.value]
            if not callable(given):
                return given
            return given(*(map(self, e.args) if e.args else self.axes))
        if e.op == "given_slope":
            return self.slope(e.args[0])
        if e.op == "green":
            return np.divide(1.0, self(e.args[0]))
        if e.op == "mean_free":
            return np.nan_to_num(np.divide(1.0, self(e.args[0])), posinf=0, neginf=0)
        if e.op == "quotient":
            return self.quotient(e)
        if e.op == "at_origin":
            return _at_the_origin(e.args[0], self.values, e.value)
        return FUNCTIONS[e.op][0](self(e.args[0]))

    def slope(self, f: Expr) -> Any:
        """The derivative along r of a user's function, by central differences."""
        if any(type(self.values[n.value]) is np.ndarray for n in f.walk() if n.op == "given"):
            raise ValueError(
                f"{written(f, 1)} is differentiated, so give it as a function of r, not an array"
            )
        r = abs(self.axes[0])
        step = np.maximum(_STEP * r, _LEAST_STEP * r.min())
        sides = [Evaluation(self.values, [r + n * step])(f) for n in _STENCIL]
        return sum(map(operator.mul, _STENCIL.values(), sides)) / step

    def quotient(self, e: Expr) -> Any:
        """Two symbols that both vanish are divided as series there."""
        top, bottom = e.args
        noise = _ROUNDING * sum(abs(self(term)) for term in terms(top)) / abs(self(bottom))
        return mended_quotient(e, self.axes, self, self(top) / self(bottom), noise)

    def power(self, base: Expr, exponent: Any) -> Any:
        """A power of |k|, or an even one of ik, comes from the squares, and so is exactly even."""
        if base in (K, _LENGTH) and isinstance(exponent, float):
            squares = reduce(operator.add, [axis * axis for axis in self.axes])
            return squares if exponent == 2 else squares ** (exponent / 2)
        if base.op == "ik" and exponent % 2 == 0:
            return (-(self.axes[base.value] ** 2)) ** (exponent / 2)
        value = self(base)
        is_fraction = type(exponent) is PerPoint or (
            isinstance(exponent, float) and not exponent.is_integer()
        )
        if is_fraction and base.op == "unknown" and value.dtype.kind == "f":
            # As in `Power`: rounding leaves tails below zero.
            return np.sign(value) * abs(value) ** exponent
        return value**exponent if base.uses else np.power(value, exponent)


def _at_the_origin(f: Expr, values: Values, ndim: int) -> Any:
    """The value of a function of x at the origin. An array gives its middle value."""
    at_a_point = {
        name: value[tuple(n // 2 for n in value.shape)] if type(value) is np.ndarray else value
        for name, value in values.items()
    }
    found = np.asanyarray(Evaluation(at_a_point, [np.zeros((1,) * ndim)] * ndim)(f))
    return found.item() if found.size == 1 else found


def generic_values(e: Expr) -> Values:
    """Values between 1 and 2 for the parameters of e, between which no relation is likely."""
    names = [node.value for node in e.walk() if node.op in ("parameter", "given")]
    return {name: 1 + math.sin(zlib.crc32(name.encode())) ** 2 for name in names}


@np.errstate(all="ignore")
def generic_value(e: Expr) -> Any:
    """The value of an expression in the parameters, for their `generic_values`."""
    try:
        return constant(e, generic_values(e))
    except ValueError:  # it is undefined for those, and any other number is as general
        return math.e


@np.errstate(all="ignore")
def constant(e: Expr, values: Values) -> Any:
    """The value of an expression in the parameters alone."""
    return Evaluation(values)(e)


class Formula:
    """A function of k or of x. Given lists of expressions, it returns lists."""

    def __init__(self, tree: Expr | Sequence[Any], values: Values) -> None:
        self.tree, self.values = tree, values

    def __call__(self, *axes: Array) -> Any:
        evaluation = Evaluation(self.values, axes)

        def each(tree: Expr | Sequence[Any]) -> Any:
            return evaluation(tree) if isinstance(tree, Expr) else list(map(each, tree))

        return each(self.tree)
