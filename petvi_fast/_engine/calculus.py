"""The graph's pointwise operations, and their derivatives, in terms of the kernel's real ones.

The kernel knows only real numbers, so a complex value is a `Pair` of real ones. Each of those is a
`Dual`: a value together with its derivative along one direction v. Evaluating N on duals therefore
gives both N(u) and N'(u) v, which is forward-mode automatic differentiation. N need not be
analytic, since the real and imaginary parts are differentiated separately.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from .values import Value


def _finite(slope: Value) -> Value:
    """Replace an infinite or undefined slope by 0.

    Such a slope arises where u is zero, and there it is multiplied by a zero, as in |u| u.
    """
    return slope.apply("finite")


def _root(x: Value) -> Value:
    """Return 1 / sqrt(x)."""
    return _finite(1 / x.apply("sqrt"))


#: The partial derivatives of each operation, given its result f and its operands a and b.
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
#: The operations that are piecewise constant, and so have the derivative 0.
_STEPS = {"sign", "floor", "ceil", "rint", "less", "equal"}


@dataclass(frozen=True, slots=True)
class Dual:
    """A real value, and its derivative along one direction, which is called its `change`."""

    value: Value
    change: Value

    @classmethod
    def fixed(cls, value: Value) -> Dual:
        """Return a dual that does not depend on u."""
        return cls(value, value.builder.constant(0))

    def through(self, linear: Callable[[Value], Value]) -> Dual:
        """Apply a linear map, which acts alike on the value and on its change."""
        return Dual(linear(self.value), linear(self.change))

    def apply(self, op: str, *others: Dual | float) -> Dual:
        """Apply one of the kernel's operations, and the chain rule."""
        builder = self.value.builder
        args = [self]
        for other in others:
            args.append(other if isinstance(other, Dual) else Dual.fixed(builder.constant(other)))
        values = [x.value for x in args]
        changes = [x.change for x in args]
        result = builder.apply(op, *values)
        if op in _STEPS or all(change.equals(0) for change in changes):
            return Dual.fixed(result)
        if op in ("add", "subtract"):
            return Dual(result, builder.apply(op, *changes))
        if op == "where":
            return Dual(result, builder.apply(op, values[0], *changes[1:]))
        if op in ("maximum", "minimum"):  # the change is that of whichever operand is chosen
            chosen = changes[::-1] if op == "maximum" else changes
            return Dual(result, builder.apply("less", *values).apply("where", *chosen))
        if op == "divide":  # (a/b)' = (a' - (a/b) b') / b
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
    """A complex value. A real one has the constant 0 for `im`, which the builder folds away."""

    re: Dual
    im: Dual

    @classmethod
    def real(cls, re: Dual) -> Pair:
        return cls(re, re * 0.0)

    @property
    def is_real(self) -> bool:
        return self.im.value.equals(0) and self.im.change.equals(0)

    def each(self, function: Callable[[Dual], Dual]) -> Pair:
        """Apply a function to the real and to the imaginary part."""
        return Pair(function(self.re), function(self.im))

    def squared_modulus(self) -> Dual:
        return self.re * self.re + self.im * self.im


def times(a: Pair, b: Pair) -> Pair:
    """Return the complex product a b."""
    return Pair(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re)


def _over(a: Pair, b: Pair) -> Pair:
    """Return the complex quotient a / b, as a conj(b) / |b|²."""
    if b.is_real:
        return a.each(lambda x: x / b.re)
    return times(a, Pair(b.re, -b.im)).each(lambda x: x / b.squared_modulus())


def integer_power(z: Pair, n: int) -> Pair:
    """Return z**n for n other than 0, by squaring."""
    if n < 0:
        one = Pair.real(z.re * 0.0 + 1.0)
        return _over(one, integer_power(z, -n))
    if n == 1:
        return z
    half = integer_power(z, n // 2)
    return times(times(half, half), z) if n % 2 else times(half, half)


def _modulus(z: Pair) -> Dual:
    return z.re.apply("absolute") if z.is_real else z.squared_modulus().apply("sqrt")


def _exp(z: Pair) -> Pair:
    size = z.re.apply("exp")
    return Pair(size * z.im.apply("cos"), size * z.im.apply("sin"))


def _log(z: Pair) -> Pair:
    return Pair(z.squared_modulus().apply("log") * 0.5, z.im.apply("atan2", z.re))


def _addition_formula(first: str, second: str, sign: float = 1.0) -> Callable[[Pair], Pair]:
    """Extend sin, cos, sinh or cosh to complex arguments.

    Each has the form ``first(a + ib) = first(a) even(b) + i sign second(a) odd(b)``. For example,
    sin(a + ib) = sin(a) cosh(b) + i cos(a) sinh(b).
    """
    even, odd = ("cos", "sin") if first.endswith("h") else ("cosh", "sinh")
    return lambda z: Pair(
        z.re.apply(first) * z.im.apply(even), z.re.apply(second) * z.im.apply(odd) * sign
    )


def _truth(z: Pair) -> Dual:
    """Return 1 where z is not zero, and 0 where it is."""
    return -_equal(z, z.each(lambda x: x * 0.0)) + 1.0


def _equal(a: Pair, b: Pair) -> Dual:
    same = a.re.apply("equal", b.re)
    return same if a.is_real and b.is_real else same * a.im.apply("equal", b.im)


def _where(test: Pair, a: Pair, b: Pair) -> Pair:
    condition = test.re if test.is_real else _truth(test)
    return Pair(condition.apply("where", a.re, b.re), condition.apply("where", a.im, b.im))


#: The operations that have one formula for real and for complex values.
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
    "where": _where,
}

#: The other operations that may have a complex result.
_ON_COMPLEX: dict[str, Callable[..., Pair]] = {
    "sign": lambda z: z.each(lambda x: (x / _modulus(z)).apply("finite")),
    "sqrt": lambda z: _exp(_log(z).each(lambda x: x * 0.5)),
    "power": lambda z, w: _exp(times(w, _log(z))),
    "exp": _exp,
    "exp2": lambda z: _exp(z.each(lambda x: x * math.log(2))),
    "log": _log,
    "log2": lambda z: _log(z).each(lambda x: x / math.log(2)),
    "log10": lambda z: _log(z).each(lambda x: x / math.log(10)),
    "sin": _addition_formula("sin", "cos"),
    "cos": _addition_formula("cos", "sin", -1.0),
    "sinh": _addition_formula("sinh", "cosh"),
    "cosh": _addition_formula("cosh", "sinh"),
    "tan": lambda z: _over(_ON_COMPLEX["sin"](z), _ON_COMPLEX["cos"](z)),
    "tanh": lambda z: _over(_ON_COMPLEX["sinh"](z), _ON_COMPLEX["cosh"](z)),
}

#: The real operations that the kernel lacks, in terms of those that it has.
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
    """Apply one of the graph's `OPERATIONS`. `is_complex` says if NumPy's result is complex."""
    if op in _ON_EITHER:
        return _ON_EITHER[op](*args)
    if is_complex:
        return _ON_COMPLEX[op](*args)
    first, *rest = [z.re for z in args]
    if op in _ON_REAL:
        return Pair.real(_ON_REAL[op](first, *rest))
    # The kernel has all the others under C's names, in which "arcsin" is "asin".
    return Pair.real(first.apply(op.replace("arc", "a"), *rest))
