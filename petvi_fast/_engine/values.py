"""Symbolic real values: what a method is written in, and what a program is made from."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import reduce

SCALARS, POINTS, MODES, PYTHON = range(4)  # as in kernel/program.h

Key = tuple[Hashable, ...]
"""Names an array or a scalar that a program is given, or keeps between its phases."""

_EVEN_FUNCTIONS = {"absolute", "cos", "cosh"}
_ODD_FUNCTIONS = {"copy", "finite", "sign", "rint", "cbrt", "erf", "sin", "sinh", "tan", "tanh"}
_ODD_FUNCTIONS |= {"asin", "asinh", "atan", "atanh"}


@dataclass(eq=False, slots=True)
class Value:
    """A number, or a real field on the points or the modes.

    `odd` is the mask of the folded axes along which it is odd, and `phase` the first phase
    in which it could be computed.
    """

    builder: Builder = field(repr=False)
    op: str
    args: tuple[Value, ...] = field(repr=False)
    datum: Hashable
    domain: int
    odd: int
    phase: int

    def equals(self, number: float) -> bool:
        """Whether it is known to be this number."""
        return self.op == "constant" and self.datum == number

    def apply(self, op: str, *others: Value | float) -> Value:
        """One of the kernel's operations, with this as its first operand."""
        return self.builder.apply(op, self, *others)

    def maximum(self, other: Value | float) -> Value:
        return self.apply("maximum", other)

    def minimum(self, other: Value | float) -> Value:
        return self.apply("minimum", other)

    def clip(self, low: float, high: float) -> Value:
        return self.maximum(low).minimum(high)

    def __add__(self, other: Value | float) -> Value:
        return self.apply("add", other)

    def __sub__(self, other: Value | float) -> Value:
        return self.apply("subtract", other)

    def __mul__(self, other: Value | float) -> Value:
        return self.apply("multiply", other)

    def __truediv__(self, other: Value | float) -> Value:
        return self.apply("divide", other)

    def __rsub__(self, other: float) -> Value:
        return self.builder.apply("subtract", other, self)

    def __rtruediv__(self, other: float) -> Value:
        return self.builder.apply("divide", other, self)

    def __neg__(self) -> Value:
        return self * -1.0

    def __abs__(self) -> Value:
        return self.apply("absolute")

    __radd__, __rmul__ = __add__, __mul__


@dataclass(frozen=True, slots=True)
class Vector:
    """A field of a problem: a value for each component, or two if it is complex."""

    parts: tuple[Value, ...]

    def __iter__(self) -> Iterator[Value]:
        return iter(self.parts)

    def __add__(self, other: Vector) -> Vector:
        return Vector(tuple(a + b for a, b in zip(self, other, strict=True)))

    def __sub__(self, other: Vector) -> Vector:
        return Vector(tuple(a - b for a, b in zip(self, other, strict=True)))

    def __mul__(self, other: Vector | Value | float) -> Vector:
        """Part by part."""
        factors = other.parts if isinstance(other, Vector) else (other,) * len(self.parts)
        return Vector(tuple(a * b for a, b in zip(self, factors, strict=True)))

    def __truediv__(self, other: Vector) -> Vector:
        return Vector(tuple(a / b for a, b in zip(self, other, strict=True)))

    def largest(self) -> Value:
        return reduce(Value.maximum, dict.fromkeys(self.parts))

    def apply(self, op: str, *others: Value | float) -> Vector:
        return Vector(tuple(part.apply(op, *others) for part in self))


class Builder:
    """Makes each distinct value once, and follows its parity along the `folded` axes.

    `broken` gathers the axes along which some value has no parity, and which so cannot be folded.
    """

    def __init__(self, folded: int) -> None:
        self.folded, self.broken = folded, 0
        self.values: dict[Hashable, Value] = {}
        self.spectra: dict[Value, Value] = {}
        self.phases: list[tuple[str, bool]] = [("setup", True)]

    def make(
        self,
        op: str,
        args: tuple[Value, ...],
        datum: Hashable,
        domain: int,
        odd: int,
        phase: int = 0,
    ) -> Value:
        phase = max([phase, *(arg.phase for arg in args)])
        key = op, args, datum, domain, odd, phase
        if key not in self.values:
            self.values[key] = Value(self, *key)
        return self.values[key]

    def constant(self, number: Value | float) -> Value:
        return (
            number
            if isinstance(number, Value)
            else self.make("constant", (), float(number), SCALARS, 0)
        )

    def given(self, key: Key, domain: int, odd: int = 0) -> Value:
        """What is filled in before the setup phase, and never changes."""
        return self.make("input", (), key, domain, odd)

    def read(self, key: Key, domain: int, odd: int = 0) -> Value:
        """A variable, as it stands when the present phase begins."""
        return self.make("input", (), key, domain, odd, len(self.phases) - 1)

    def write(self, key: Key, domain: int, odd: int, value: Value) -> None:
        """Set a variable in the present phase."""
        if not value.equals(0):
            self.broken |= odd ^ value.odd
        if value.op == "input":  # another write of the same pass may replace it
            value = self.make("copy", (value,), None, value.domain, value.odd, len(self.phases) - 1)
        self.make("write", (value,), key, domain, odd, len(self.phases) - 1)

    def apply(self, op: str, *operands: Value | float) -> Value:
        args = tuple(map(self.constant, operands))
        simpler = self._simplified(op, *args)
        if simpler is not None:
            return simpler
        domains = {arg.domain for arg in args} - {SCALARS}
        assert len(domains) <= 1, "points and modes do not combine"
        return self.make(op, args, None, max(domains, default=SCALARS), self._parity(op, args))

    def _simplified(self, op: str, a: Value, *rest: Value) -> Value | None:
        if op == "multiply":
            for x, y in ((a, rest[0]), (rest[0], a)):
                if x.equals(0) or y.equals(1):
                    return x
                if isinstance(x.datum, float) and isinstance(y.datum, float):
                    return self.constant(x.datum * y.datum)
        elif op in ("add", "subtract"):
            if rest[0].equals(0):
                return a
            if a.equals(0):
                return rest[0] if op == "add" else -rest[0]
        elif op == "divide" and rest[0].domain == SCALARS != a.domain:
            return a * (1 / rest[0])
        elif (op == "divide" or op in _ODD_FUNCTIONS) and a.equals(0):
            return a
        elif op == "where" and rest[0] is rest[1]:
            return rest[0]
        return None

    def _parity(self, op: str, args: tuple[Value, ...]) -> int:
        if op in ("multiply", "divide"):
            return args[0].odd ^ args[1].odd
        if op in _EVEN_FUNCTIONS or op in _ODD_FUNCTIONS:
            return args[0].odd * (op in _ODD_FUNCTIONS)
        masks = [arg.odd for arg in args[op == "where" :] if not arg.equals(0)]
        common = masks[0] if masks and op in ("add", "subtract", "where", "equal") else 0
        for mask in masks:
            self.broken |= mask ^ common
        return 0 if op == "equal" else common

    def spread(self, value: Value, domain: int) -> Value:
        """A field, even if the value is a number."""
        return value if value.domain == domain else self.make("copy", (value,), None, domain, 0)

    def _transformed(self, value: Value, source: int, target: int) -> Value:
        if value.equals(0):
            return value
        if value.op == "receive":
            return value.args[0].args[0]
        sent = self.make("send", (self.spread(value, source),), None, source, value.odd)
        return self.make("receive", (sent,), None, target, value.odd)

    def backward(self, modes: Value) -> Value:
        return self._transformed(modes, MODES, POINTS)

    def forward(self, points: Value) -> Value:
        known, rest = self._with_known_modes(points)
        return known + self._transformed(rest, POINTS, MODES)

    def _with_known_modes(self, value: Value) -> tuple[Value, Value]:
        """Split a sum into the modes of the terms that came from modes, and the other terms."""
        zero = self.constant(0)
        if value.op == "receive" or value in self.spectra:
            return self.spectra.get(value) or value.args[0].args[0], zero
        factor = [arg for arg in value.args if arg.domain == SCALARS]
        if value.domain == SCALARS or value.op not in (
            ("multiply",) if factor else ("add", "subtract")
        ):
            return zero, value
        splits = [
            (arg, arg) if arg in factor else self._with_known_modes(arg) for arg in value.args
        ]
        known, rest = (self.apply(value.op, *side) for side in zip(*splits, strict=True))
        return (zero, value) if known.equals(0) else (known, rest)

    def mirror(self, modes: Value, axes: int) -> Value:
        """The modes at -k, along these axes."""
        sign = (-1.0) ** (axes & modes.odd).bit_count()
        if axes & ~self.folded and modes.domain == MODES:
            modes = self.make("mirror", (modes,), axes & ~self.folded, MODES, modes.odd)
        return modes * sign

    def dot(self, a: Value, b: Value, domain: int = POINTS) -> Value:
        """The sum of the product over the grid's points, whichever side it is taken on."""
        if a.equals(0) or b.equals(0) or a.odd != b.odd:
            return self.constant(0)
        return self.make(
            "dot", (self.spread(a, max(a.domain, b.domain) or domain), b), None, SCALARS, 0
        )

    def top(self, sizes: Value) -> Value:
        """The largest of some values that are not negative."""
        return self.make("top", (self.spread(sizes, POINTS),), None, SCALARS, 0)

    def call(
        self, name: Hashable, arguments: tuple[Vector | Value, ...], odd: tuple[int, ...]
    ) -> tuple[Vector, Value]:
        """What Python returns for grid values and numbers: a field of this parity, and a number."""
        groups = [
            tuple(self.spread(part, POINTS) for part in argument)
            if isinstance(argument, Vector)
            else (argument,)
            for argument in arguments
        ]
        sizes = tuple(
            len(g) if isinstance(a, Vector) else 0 for g, a in zip(groups, arguments, strict=True)
        )
        call = self.make("call", sum(groups, ()), (name, sizes), PYTHON, 0)
        parts = [self.make("result", (call,), i, POINTS, mask) for i, mask in enumerate(odd)]
        return Vector(tuple(parts)), self.make("result", (call,), -1, SCALARS, 0)
