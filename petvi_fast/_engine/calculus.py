"""The graph's pointwise operations in terms of the kernel's real ones, with their derivatives."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from .values import Value


def _finite(slope: Value) -> Value:
    """A slope that is infinite at a zero counts as 0: there it multiplies a zero, as in |u| u."""
    return slope.apply("finite")


def _root(x: Value) -> Value:
    return _finite(1 / x.apply("sqrt"))


# For each operation, its slope along each operand, from its result and the operands.
_SLOPES: dict[str, Callable[..., tuple[Value | float, ...]]] = {
    "multiply": lambda f, a, b: (b, a),
    "absolute": lambda f, a: (a.apply("sign"),),
    "sqrt": lambda f, a: (_finite(0.5 / f),),
    "cbrt": lambda f, a: (_finite(f / (3 * a)),),
    "power": lambda f, a, b: (_finite(b * f / a), _finite(f * a.apply("log"))),
    "exp": lambda f, a: (f,),
    "expm1": lambda f, a: (f + 1,),
    "log": lambda f, a: (_finite(1 / a),),
    "log1p": lambda f, a: (1 / (1 + a),),
    "sin": lambda f, a: (a.apply("cos"),),
    "cos": lambda f, a: (-a.apply("sin"),),
    "tan": lambda f, a: (1 + f * f,),
    "sinh": lambda f, a: (a.apply("cosh"),),
    "cosh": lambda f, a: (a.apply("sinh"),),
    "tanh": lambda f, a: (1 - f * f,),
    "asin": lambda f, a: (_root(1 - a * a),),
    "acos": lambda f, a: (-_root(1 - a * a),),
    "atan": lambda f, a: (1 / (1 + a * a),),
    "asinh": lambda f, a: (_root(a * a + 1),),
    "acosh": lambda f, a: (_root(a * a - 1),),
    "atanh": lambda f, a: (1 / (1 - a * a),),
    "atan2": lambda f, a, b: (_finite(b / (a * a + b * b)), _finite(-a / (a * a + b * b))),
    "erf": lambda f, a: (2 / math.sqrt(math.pi) * (-a * a).apply("exp"),),
    "erfc": lambda f, a: (-2 / math.sqrt(math.pi) * (-a * a).apply("exp"),),
    "finite": lambda f, a: (1.0,),
}
_STEPS = {"sign", "floor", "ceil", "rint", "less", "equal"}


@dataclass(frozen=True, slots=True)
class Dual:
    """A real value, and its change along one direction."""

    value: Value
    change: Value

    @classmethod
    def fixed(cls, value: Value) -> Dual:
        return cls(value, value.builder.constant(0))

    def through(self, linear: Callable[[Value], Value]) -> Dual:
        return Dual(linear(self.value), linear(self.change))

    def apply(self, op: str, *others: Dual | float) -> Dual:
        builder = self.value.builder
        args = [
            self,
            *(x if isinstance(x, Dual) else Dual.fixed(builder.constant(x)) for x in others),
        ]
        values, changes = [x.value for x in args], [x.change for x in args]
        result = builder.apply(op, *values)
        if op in _STEPS or all(change.equals(0) for change in changes):
            return Dual.fixed(result)
        if op in ("add", "subtract"):
            return Dual(result, builder.apply(op, *changes))
        if op == "where":
            return Dual(result, builder.apply(op, values[0], *changes[1:]))
        if op in ("maximum", "minimum"):
            chosen = changes[::-1] if op == "maximum" else changes
            return Dual(result, builder.apply("less", *values).apply("where", *chosen))
        if op == "divide":
            return Dual(result, _finite((changes[0] - result * changes[1]) / values[1]))
        if op == "multiply" and args[0] == args[1]:
            return Dual(result, 2 * values[0] * changes[0])
        terms = [c * s for s, c in zip(_SLOPES[op](result, *values), changes, strict=True)]
        return Dual(result, sum(terms[1:], terms[0]))

    def __add__(self, other: Dual | float) -> Dual:
        return self.apply("add", other)

    def __sub__(self, other: Dual | float) -> Dual:
        return self.apply("subtract", other)

    def __mul__(self, other: Dual | float) -> Dual:
        return self.apply("multiply", other)

    def __truediv__(self, other: Dual | float) -> Dual:
        return self.apply("divide", other)

    def __neg__(self) -> Dual:
        return self * -1.0


class Pair(NamedTuple):
    """A complex value. A real one has the constant 0 for `im`, which costs no operation."""

    re: Dual
    im: Dual

    @classmethod
    def real(cls, re: Dual) -> Pair:
        return cls(re, re * 0.0)

    @property
    def is_real(self) -> bool:
        return self.im.value.equals(0) and self.im.change.equals(0)

    def each(self, function: Callable[[Dual], Dual]) -> Pair:
        return Pair(function(self.re), function(self.im))

    def squared_modulus(self) -> Dual:
        return self.re * self.re + self.im * self.im


def times(a: Pair, b: Pair) -> Pair:
    return Pair(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re)


def _over(a: Pair, b: Pair) -> Pair:
    if b.is_real:
        return a.each(lambda x: x / b.re)
    return times(a, Pair(b.re, -b.im)).each(lambda x: x / b.squared_modulus())


def integer_power(z: Pair, n: int) -> Pair:
    if n < 2:
        return z if n == 1 else _over(Pair.real(z.re * 0.0 + 1.0), integer_power(z, -n))
    half = integer_power(z, n // 2)
    return times(times(half, half), z) if n % 2 else times(half, half)


def _modulus(z: Pair) -> Dual:
    return z.re.apply("absolute") if z.is_real else z.squared_modulus().apply("sqrt")


def _exp(z: Pair) -> Pair:
    size = z.re.apply("exp")
    return Pair(size * z.im.apply("cos"), size * z.im.apply("sin"))


def _log(z: Pair) -> Pair:
    return Pair(z.squared_modulus().apply("log") * 0.5, z.im.apply("atan2", z.re))


def _product_rule(first: str, second: str, sign: float = 1.0) -> Callable[[Pair], Pair]:
    """f(a + ib) = f(a) g(b) + i f'(a) h(b), for the circular and hyperbolic functions."""
    even, odd = ("cos", "sin") if first.endswith("h") else ("cosh", "sinh")
    return lambda z: Pair(
        z.re.apply(first) * z.im.apply(even), z.re.apply(second) * z.im.apply(odd) * sign
    )


def _truth(z: Pair) -> Dual:
    return -_equal(z, z.each(lambda x: x * 0.0)) + 1.0


def _equal(a: Pair, b: Pair) -> Dual:
    same = a.re.apply("equal", b.re)
    return same if a.is_real and b.is_real else same * a.im.apply("equal", b.im)


_ON_EITHER: dict[str, Callable[..., Pair]] = {
    "negative": lambda z: Pair(-z.re, -z.im),
    "conjugate": lambda z: Pair(z.re, -z.im),
    "real": lambda z: Pair.real(z.re),
    "imag": lambda z: Pair.real(z.im),
    "absolute": lambda z: Pair.real(_modulus(z)),
    "angle": lambda z: Pair.real(z.im.apply("atan2", z.re)),
    "add": lambda a, b: Pair(a.re + b.re, a.im + b.im),
    "subtract": lambda a, b: Pair(a.re - b.re, a.im - b.im),
    "multiply": times,
    "divide": _over,
    "equal": lambda a, b: Pair.real(_equal(a, b)),
    "not_equal": lambda a, b: Pair.real(-_equal(a, b) + 1.0),
    "where": lambda test, a, b: Pair(
        *(
            (test.re if test.is_real else _truth(test)).apply("where", x, y)
            for x, y in zip(a, b, strict=True)
        )
    ),
}

_ON_COMPLEX: dict[str, Callable[..., Pair]] = {
    "sign": lambda z: z.each(lambda x: (x / _modulus(z)).apply("finite")),
    "sqrt": lambda z: _exp(_log(z).each(lambda x: x * 0.5)),
    "power": lambda z, w: _exp(times(w, _log(z))),
    "exp": _exp,
    "exp2": lambda z: _exp(z.each(lambda x: x * math.log(2))),
    "log": _log,
    "log2": lambda z: _log(z).each(lambda x: x / math.log(2)),
    "log10": lambda z: _log(z).each(lambda x: x / math.log(10)),
    "sin": _product_rule("sin", "cos"),
    "cos": _product_rule("cos", "sin", -1.0),
    "sinh": _product_rule("sinh", "cosh"),
    "cosh": _product_rule("cosh", "sinh"),
    "tan": lambda z: _over(_ON_COMPLEX["sin"](z), _ON_COMPLEX["cos"](z)),
    "tanh": lambda z: _over(_ON_COMPLEX["sinh"](z), _ON_COMPLEX["cosh"](z)),
}

# The rest are the kernel's own, where "arcsin" is "asin".
_ON_REAL: dict[str, Callable[..., Dual]] = {
    "exp2": lambda a: (a * math.log(2)).apply("exp"),
    "log2": lambda a: a.apply("log") / math.log(2),
    "log10": lambda a: a.apply("log") / math.log(10),
    "trunc": lambda a: a.apply("sign") * a.apply("absolute").apply("floor"),
    "hypot": lambda a, b: (a * a + b * b).apply("sqrt"),
    "heaviside": lambda a, b: a.apply("equal", 0.0).apply("where", b, (-a).apply("less", 0.0)),
    "greater": lambda a, b: b.apply("less", a),
    "less_equal": lambda a, b: a.apply("less", b) + a.apply("equal", b),
    "greater_equal": lambda a, b: b.apply("less", a) + a.apply("equal", b),
    "logical_not": lambda a: a.apply("equal", 0.0),
    "logical_and": lambda a, b: a.apply("where", _truth(Pair.real(b)), 0.0),
    "logical_or": lambda a, b: a.apply("where", 1.0, _truth(Pair.real(b))),
    "logical_xor": lambda a, b: a.apply("where", b.apply("equal", 0.0), _truth(Pair.real(b))),
}


def pointwise(op: str, is_complex: bool, args: list[Pair]) -> Pair:
    """One of the graph's `OPERATIONS`. `is_complex` is the type that NumPy gives its result."""
    if op in _ON_EITHER:
        return _ON_EITHER[op](*args)
    if is_complex:
        return _ON_COMPLEX[op](*args)
    first, *rest = [z.re for z in args]
    return Pair.real(
        _ON_REAL[op](first, *rest) if op in _ON_REAL else first.apply(op.replace("arc", "a"), *rest)
    )
