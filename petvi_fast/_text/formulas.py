"""Trees as functions: of k or x on arrays, and of u on arrays or on the tracer's stand-ins."""

from __future__ import annotations

import cmath
import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from .._basis import KERNELS, Basis, Symbol
from .._expression import PerPoint
from .._support.arrays import Array, as_array
from .printing import written
from .tree import FUNCTIONS, MINUS, UNKNOWN, Expr, K, scale_of

_LENGTH = Expr("abs", (K,))

Values = Mapping[str, Any]
"""The parameters: numbers, and arrays or functions of the coordinates."""


class _Evaluation:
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
        if e.op in ("x", "k"):
            return self.axes[e.value]
        if e.op == "ik":
            return 1j * self.axes[e.value]
        if e.op == "given":
            given = self.values[e.value]
            if not callable(given):
                return given
            return given(*(map(self, e.args) if e.args else self.axes))
        return FUNCTIONS[e.op][0](self(e.args[0]))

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


@np.errstate(all="ignore")
def constant(e: Expr, values: Values) -> Any:
    """The value of an expression in the parameters alone."""
    return _Evaluation(values)(e)


class Formula:
    """A function of k or of x. Given lists of expressions, it returns lists."""

    def __init__(self, tree: Expr | Sequence[Any], values: Values) -> None:
        self.tree, self.values = tree, values

    def __call__(self, *axes: Array) -> Any:
        evaluation = _Evaluation(self.values, axes)

        def each(tree: Expr | Sequence[Any]) -> Any:
            return evaluation(tree) if isinstance(tree, Expr) else list(map(each, tree))

        return each(self.tree)


class _OnAGrid(_Evaluation):
    """An evaluation of N, which also has the unknowns and applies multipliers."""

    def __init__(self, terms: TypedTerms, u: dict[Expr, Any]) -> None:
        self.values, self.axes, self.found, self.terms = terms.values, terms.basis.x, u, terms

    def of(self, e: Expr) -> Any:
        if e.op != "op" and e.op not in KERNELS:
            return super().of(e)
        f = self(e.args[-1])
        if not e.uses & UNKNOWN:
            f = np.broadcast_to(as_array(f, "a function of x"), self.terms.basis.shape)
        return self.terms.multiplier(e)(f)


class TypedTerms:
    """N as a function of u. What does not depend on u is found once.

    It `is_pure` if it calls no function of the user's. Equal `trace_identity` means an equal trace.
    """

    def __init__(
        self, rows: tuple[Expr, ...], unknowns: tuple[str, ...], values: Values, basis: Basis
    ) -> None:
        self.rows, self.unknowns, self.values, self.basis = rows, unknowns, values, basis
        self.maps: dict[Hashable, Callable[[Any], Array]] = {}
        self.fixed: dict[Expr, Any] = {}
        plain = all(isinstance(value, float | complex) for value in values.values())
        self.is_pure = not any(map(callable, values.values()))
        self.trace_identity = (rows, unknowns, basis.ndim, *values.items()) if plain else None

    def __reduce__(self) -> tuple[type[TypedTerms], tuple[object, ...]]:
        return TypedTerms, (self.rows, self.unknowns, self.values, self.basis)

    def multiplier(self, e: Expr) -> Callable[[Any], Array]:
        """The map of an "op" node or a free-space kernel, which is built once."""
        key = e.args[0] if e.op == "op" else e.op
        if key not in self.maps:
            symbol = Formula(key, self.values) if e.op == "op" else KERNELS[e.op](self.basis)
            self.maps[key] = Symbol.of(symbol, self.basis, "multiplier")
        return self.maps[key]

    @np.errstate(all="ignore")
    def __call__(self, u: Array) -> Array:
        parts = [u] if len(self.rows) == 1 else list(u)
        names = [Expr("unknown", (), name) for name in self.unknowns]
        evaluation = _OnAGrid(self, self.fixed | dict(zip(names, parts, strict=True)))
        rows = [
            evaluation(e) if e.uses & UNKNOWN else evaluation(e) + 0 * parts[0] for e in self.rows
        ]
        self.fixed = {e: v for e, v in evaluation.found.items() if not e.uses & UNKNOWN}
        return rows[0] if len(rows) == 1 else np.stack(rows)
