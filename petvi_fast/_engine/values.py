"""Symbolic real values, in which a method is written and from which its program is made.

Arithmetic on a `Value` computes nothing. It asks the `Builder` for a new node, so that running a
method's step once leaves a graph of all that the step does. `timetable.py` and `schedule.py` then
turn that graph into a program. These words are used throughout:

domain
    Where a value lives: it is a scalar, a field on the grid's points, or a field on its modes.
    A transform is a "send" from one of the last two domains and a "receive" in the other.
phase
    A part of the program that is run as a whole, such as "setup", "load" or "measure".
folded axis
    An axis along which the wave is even or odd, so that only half of it is stored. Every value
    must then be even or odd too. A set of axes is held as a mask, with a bit for each.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

#: The domains, numbered as in kernel/program.h. Only a call of Python has the last.
SCALARS, POINTS, MODES, PYTHON = range(4)

Key = tuple[Hashable, ...]
"""Names an array or a scalar that a program is given, or keeps between its phases."""

#: The index, among the results of a call of Python, of the number that it returns.
NUMBER_RESULT = -1

_EVEN_FUNCTIONS = {"absolute", "cos", "cosh"}
_ODD_FUNCTIONS = {"copy", "finite", "sign", "rint", "cbrt", "erf", "sin", "sinh", "tan", "tanh"}
_ODD_FUNCTIONS |= {"asin", "asinh", "atan", "atanh"}


@dataclass(eq=False, slots=True)
class Value:
    """A symbolic number, or a symbolic real field on the points or the modes.

    Attributes
    ----------
    op, args
        The operation that gives it, and the values that this acts on.
    datum
        What else the operation needs, such as a constant's number or a variable's key.
    odd
        The mask of the folded axes along which it is odd.
    phase
        The index of the first phase in which it could be computed.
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
        """Apply one of the kernel's operations, with this value as its first operand."""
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
    """A symbolic field such as u. It has a real part for each component, or two if complex."""

    parts: tuple[Value, ...]

    def __iter__(self) -> Iterator[Value]:
        return iter(self.parts)

    def __add__(self, other: Vector) -> Vector:
        return Vector(tuple(a + b for a, b in zip(self, other, strict=True)))

    def __sub__(self, other: Vector) -> Vector:
        return Vector(tuple(a - b for a, b in zip(self, other, strict=True)))

    def __mul__(self, other: Vector | Value | float) -> Vector:
        """Multiply the real parts one by one. This is not the product of complex fields."""
        factors = other.parts if isinstance(other, Vector) else (other,) * len(self.parts)
        return Vector(tuple(a * b for a, b in zip(self, factors, strict=True)))

    def __truediv__(self, other: Vector) -> Vector:
        return Vector(tuple(a / b for a, b in zip(self, other, strict=True)))

    def largest(self) -> Value:
        """Return the maximum of the parts, at each point."""
        return reduce(Value.maximum, dict.fromkeys(self.parts))

    def apply(self, op: str, *others: Value | float) -> Vector:
        return Vector(tuple(part.apply(op, *others) for part in self))


class Phase(NamedTuple):
    """A phase of a program. An `eager` one computes all it can, even what only later ones use."""

    name: str
    eager: bool


class Builder:
    """Records the graph of values, making each distinct value only once.

    It also follows the parity of each value along the `folded` axes. `broken` gathers the axes
    along which some value is neither even nor odd. Those axes cannot be folded.
    """

    def __init__(self, folded: int) -> None:
        self.folded = folded
        self.broken = 0
        self.values: dict[Hashable, Value] = {}  # in the order in which they were made
        self.spectra: dict[Value, Value] = {}  # the modes of grid values, where they are known
        self.phases = [Phase("setup", eager=True)]

    def make(
        self,
        op: str,
        args: tuple[Value, ...],
        datum: Hashable,
        domain: int,
        odd: int,
        phase: int = 0,
    ) -> Value:
        """Return the value with these attributes, which is new only if there is none yet."""
        phase = max([phase, *(arg.phase for arg in args)])
        key = op, args, datum, domain, odd, phase
        if key not in self.values:
            self.values[key] = Value(self, *key)
        return self.values[key]

    def constant(self, number: Value | float) -> Value:
        """Return the value for a number. A `Value` is returned as it is."""
        if isinstance(number, Value):
            return number
        return self.make("constant", (), float(number), SCALARS, 0)

    def given(self, key: Key, domain: int, odd: int = 0) -> Value:
        """Return an input that Python fills in before the setup phase, and that then stays."""
        return self.make("input", (), key, domain, odd)

    def read(self, key: Key, domain: int, odd: int = 0) -> Value:
        """Return a variable, as it stands when the present phase begins."""
        return self.make("input", (), key, domain, odd, len(self.phases) - 1)

    def write(self, key: Key, domain: int, odd: int, value: Value) -> None:
        """Set a variable in the present phase. Only what leads to a write is ever computed."""
        if not value.equals(0):
            self.broken |= odd ^ value.odd
        if value.op == "input":  # another write of the same pass may replace it
            value = self.make("copy", (value,), None, value.domain, value.odd, len(self.phases) - 1)
        self.make("write", (value,), key, domain, odd, len(self.phases) - 1)

    def apply(self, op: str, *operands: Value | float) -> Value:
        """Apply one of the kernel's pointwise operations."""
        args = tuple(map(self.constant, operands))
        simpler = self._simplified(op, *args)
        if simpler is not None:
            return simpler
        domains = {arg.domain for arg in args} - {SCALARS}
        assert len(domains) <= 1, "points and modes do not combine"
        return self.make(op, args, None, max(domains, default=SCALARS), self._parity(op, args))

    def _simplified(self, op: str, a: Value, *rest: Value) -> Value | None:
        """Return a cheaper equivalent of an operation, or None if no rule applies."""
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
            return a * (1 / rest[0])  # one division, and not one at every point
        elif (op == "divide" or op in _ODD_FUNCTIONS) and a.equals(0):
            return a
        elif op == "where" and rest[0] is rest[1]:
            return rest[0]
        return None

    def _parity(self, op: str, args: tuple[Value, ...]) -> int:
        """Return the axes along which a result is odd, and note those where it has no parity."""
        if op in ("multiply", "divide"):
            return args[0].odd ^ args[1].odd
        if op in _EVEN_FUNCTIONS:
            return 0
        if op in _ODD_FUNCTIONS:
            return args[0].odd
        # The operands of a sum, a choice or an equality must share one parity, and those of any
        # other operation must be even. Zero has every parity.
        operands = args[1:] if op == "where" else args
        masks = [arg.odd for arg in operands if not arg.equals(0)]
        common = masks[0] if masks and op in ("add", "subtract", "where", "equal") else 0
        for mask in masks:
            self.broken |= mask ^ common
        return 0 if op == "equal" else common

    def spread(self, value: Value, domain: int) -> Value:
        """Return the value as a field in this domain. A scalar becomes a constant field."""
        return value if value.domain == domain else self.make("copy", (value,), None, domain, 0)

    def _transformed(self, value: Value, source: int, target: int) -> Value:
        if value.equals(0):
            return value
        if value.op == "receive":  # it came from the target's domain, so the transforms cancel
            return value.args[0].args[0]
        sent = self.make("send", (self.spread(value, source),), None, source, value.odd)
        return self.make("receive", (sent,), None, target, value.odd)

    def backward(self, modes: Value) -> Value:
        """Transform modes to grid values."""
        return self._transformed(modes, MODES, POINTS)

    def forward(self, points: Value) -> Value:
        """Transform grid values to modes, leaving out any terms whose modes are known."""
        known, rest = self._with_known_modes(points)
        return known + self._transformed(rest, POINTS, MODES)

    def _with_known_modes(self, value: Value) -> tuple[Value, Value]:
        """Split grid values into the modes of the terms whose modes are known, and the rest.

        A transform is linear, so this looks inside sums and products with a scalar.
        """
        zero = self.constant(0)
        if value in self.spectra:
            return self.spectra[value], zero
        if value.op == "receive":
            return value.args[0].args[0], zero
        scalars = [arg for arg in value.args if arg.domain == SCALARS]
        linear_operations = ("multiply",) if scalars else ("add", "subtract")
        if value.domain == SCALARS or value.op not in linear_operations:
            return zero, value
        splits = [(a, a) if a in scalars else self._with_known_modes(a) for a in value.args]
        known, rest = (self.apply(value.op, *side) for side in zip(*splits, strict=True))
        return (zero, value) if known.equals(0) else (known, rest)

    def mirror(self, modes: Value, axes: int) -> Value:
        """Return the modes at -k along these axes. Along a folded axis that is just a sign."""
        sign = (-1.0) ** (axes & modes.odd).bit_count()
        if axes & ~self.folded and modes.domain == MODES:
            modes = self.make("mirror", (modes,), axes & ~self.folded, MODES, modes.odd)
        return modes * sign

    def dot(self, a: Value, b: Value, domain: int = POINTS) -> Value:
        """Return the sum of a * b over the grid's points.

        By Parseval's identity, a and b may be modes instead. Two scalars count as constant fields
        in `domain`. Fields of different parities are orthogonal.
        """
        if a.equals(0) or b.equals(0) or a.odd != b.odd:
            return self.constant(0)
        if (a.domain, b.domain) != (SCALARS, SCALARS):
            domain = max(a.domain, b.domain)
        return self.make("dot", (self.spread(a, domain), b), None, SCALARS, 0)

    def top(self, sizes: Value) -> Value:
        """Return the maximum over the grid of a field that is nowhere negative."""
        return self.make("top", (self.spread(sizes, POINTS),), None, SCALARS, 0)

    def call(
        self, name: Hashable, arguments: tuple[Vector | Value, ...], odd: tuple[int, ...]
    ) -> tuple[Vector, Value]:
        """Call the Python function `name` with grid values and numbers.

        Return its two results: a field whose parts have the parities `odd`, and a number.
        """
        operands: list[Value] = []
        sizes = []  # the number of parts in each argument, or 0 for a scalar
        for argument in arguments:
            if isinstance(argument, Vector):
                operands += [self.spread(part, POINTS) for part in argument]
                sizes.append(len(argument.parts))
            else:
                operands.append(argument)
                sizes.append(0)
        call = self.make("call", tuple(operands), (name, tuple(sizes)), PYTHON, 0)
        parts = [self.make("result", (call,), i, POINTS, mask) for i, mask in enumerate(odd)]
        return Vector(tuple(parts)), self.make("result", (call,), NUMBER_RESULT, SCALARS, 0)
