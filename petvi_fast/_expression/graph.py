"""The expression graph, its degree, and its value by NumPy."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from .._basis import Basis, Symbol
from .._support.arrays import Array, Map, integer_power
from .fields import Field
from .operations import OPERATIONS, ZERO, Degree, Kind

#: A trace with more operations would take longer to compile than to call.
MOST_NODES = 2000
#: A whole exponent up to this is taken by repeated multiplication.
LARGEST_EXPONENT = 64
#: The step of a central difference, over the size of its argument. Its error is then about 1e-10.
_DIFFERENCE_STEP = 1e-5
#: Degrees that agree to so many decimals are the same, as 2 * 1.1 and 1.1 + 1.1 should be.
_DEGREE_DECIMALS = 12

Node = tuple[str, tuple[int, ...], int, Kind]
"""An operation, the earlier nodes that it acts on, a datum, and the kind of its value.

| operation | datum |
|---|---|
| one of `OPERATIONS`, "integral" or "mean" | none |
| "u" | the component |
| "number", "field", "multiplier" | the index in the graph's numbers, fields or symbols |
| "integer_power" | the exponent |
| "opaque" | the function's index times the components, plus the component |
| those of `Cosines` | the symbol's index for "wavenumber", and otherwise none |
"""

ARITY = {name: operation.arity for name, operation in OPERATIONS.items()}
ARITY |= {"u": 0, "number": 0, "field": 0}
ARITY |= {"multiplier": 1, "integral": 1, "mean": 1, "integer_power": 1}
"""Every operation that means the same on another grid, and so may stand in a file."""

POINTWISE = {*OPERATIONS, "u", "number", "integer_power"}
"""Those that act on each point alone, and on all alike."""


class Structure(NamedTuple):
    """A graph without its data: equal structures compile to the same program."""

    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]  # N(u), by component
    potential: tuple[int, ...] = ()  # V, by component


class Opaque(Protocol):
    """A term of N that could not be traced, and stands in a graph as a call of Python."""

    def __call__(self, u: Array) -> Array: ...
    def borrow(self, u: Array) -> Array: ...
    def slope(self, u: Array) -> Map: ...
    def degree_now(self) -> float | None: ...


@dataclasses.dataclass(slots=True)
class Graph:
    """A function of u. Called on an array it runs in NumPy, and on a stand-in it is traced."""

    structure: Structure
    basis: Basis
    numbers: list[complex]
    fields: list[Field]
    symbols: list[Symbol]
    functions: list[Opaque]

    @property
    def portable(self) -> bool:
        """Whether the graph is all data, and not tied to its own grid."""
        return all(node[0] in ARITY for node in self.structure.nodes)

    @property
    def suits_a_sample(self) -> bool:
        """Whether N is pointwise and the same at every point, but for its multipliers."""
        return all(node[0] in POINTWISE or node[0] == "multiplier" for node in self.structure.nodes)

    @property
    def is_pointwise(self) -> bool:
        """Whether N at a point depends on u at that point alone."""
        return all(node[0] in POINTWISE or node[0] == "field" for node in self.structure.nodes)

    @property
    def keeps_real(self) -> bool:
        """Whether every output is real."""
        nodes, outputs, _ = self.structure
        return "c" not in [nodes[i][3] for i in outputs]

    def equals(self, other: Graph) -> bool:
        """Whether the two do the same operations on the same data."""
        if (self.structure, self.numbers) != (other.structure, other.numbers):
            return False
        arrays = (
            [f.values for f in g.fields] + [s.values for s in g.symbols] for g in (self, other)
        )
        return all(a is b or np.array_equal(a, b) for a, b in zip(*arrays, strict=True))

    def degree(self) -> float | None:
        """p, if the graph's form shows that N(a u) = a**p N(u) for every a > 0."""
        opaque = tuple([f.degree_now() for f in self.functions]) if self.functions else ()
        return _degree(self.structure, tuple(self.numbers), opaque)

    def gain(self) -> float:
        """The most by which a chain of multipliers can magnify rounding error."""
        found: list[float] = []
        for op, args, datum, _ in self.structure.nodes:
            own = max(self.symbols[datum].survey.largest, 1.0) if op == "multiplier" else 1.0
            found.append(own * max([found[i] for i in args], default=1.0))
        return max(found)

    def values(self, inputs: Sequence[Array]) -> list[Array]:
        """The outputs for these components of u. A constant output is a number."""
        nodes, outputs, _ = self.structure
        found: dict[int, Array] = {}
        last_use = {i: index for index, node in enumerate(nodes) for i in node[1]}
        for index, (op, args, datum, _) in enumerate(nodes):
            found[index] = inputs[datum] if op == "u" else self._value(op, datum, found, args)
            for i in set(args).difference(outputs):
                if last_use[i] == index:
                    del found[i]
        return [found[i] for i in outputs]

    def _value(self, op: str, datum: int, found: dict[int, Array], args: tuple[int, ...]) -> Array:
        return self.value(op, datum, [found[i] for i in args])

    def value(self, op: str, datum: int, given: Sequence[Array]) -> Array:
        """The value of any node but u's, from those of its operands."""
        if op == "number":
            return np.array(self.numbers[datum])
        if op == "field":
            return self.fields[datum].values
        if op == "integer_power":
            return integer_power(given[0] * 1.0 if given[0].dtype == bool else given[0], datum)
        if op == "multiplier":
            return self.symbols[datum](given[0])
        if op == "integral":
            total: Array = self.basis.integrate(given[0])
            return total
        return _function(op)(*given)

    def tangents(
        self, u: Array, changes: Sequence[Array], multiply: Callable[..., Sequence[Array]]
    ) -> list[Array]:
        """N'(u) on some changes of u, none of which changes an integral.

        `multiply(index, *changes)` takes them together through the multiplier of that index, so
        that the caller may mix them there, as a Floquet factor does.
        """
        nodes, outputs, _ = self.structure
        space = self.basis.shape
        values: dict[int, Array] = {}
        slopes: dict[int, Sequence[Array]] = {}  # of the nodes that depend on u
        for index, (op, args, datum, _) in enumerate(nodes):
            if op == "u":
                values[index] = u.reshape(-1, *space)[datum]
                slopes[index] = [change.reshape(-1, *space)[datum] for change in changes]
                continue
            values[index] = self._value(op, datum, values, args)
            moving = {i: slopes[i] for i in args if i in slopes}
            if op == "multiplier" and moving:
                slopes[index] = multiply(datum, *slopes[args[0]])
            elif moving and op != "integral" and values[index].dtype != bool:
                slopes[index] = self._differences(nodes[index], values, moving)
        zero = [np.zeros(space)] * len(changes)
        by_change = zip(*[slopes.get(i, zero) for i in outputs], strict=True)
        return [np.reshape(components, u.shape) for components in by_change]

    def _differences(
        self, node: Node, values: dict[int, Array], moving: dict[int, Sequence[Array]]
    ) -> list[Array]:
        """A pointwise node's slope along each change of its operands, by central differences."""
        op, args, datum, _ = node
        rates = [
            max(abs(slope).max() for slope in slopes) / (abs(values[i]).max() or 1)
            for i, slopes in moving.items()
        ]
        h = _DIFFERENCE_STEP / (max(rates) or 1.0)

        def moved(change: int, step: float) -> Array:
            operands = {i: values[i] + step * slopes[change] for i, slopes in moving.items()}
            return self._value(op, datum, values | operands, args)

        count = len(next(iter(moving.values())))
        return [(moved(change, h) - moved(change, -h)) / (2 * h) for change in range(count)]

    def __call__(self, u: Array) -> Array:
        parts = [u] if len(self.structure.outputs) == 1 else list(u)
        shape = parts[0].shape
        whole = [v if v.shape == shape else v + np.zeros(shape) for v in self.values(parts)]
        return whole[0] if len(whole) == 1 else np.stack(whole)

    def without_potential(self) -> Graph:
        """N alone. The potential's nodes and fields are the last."""
        nodes, outputs, potential = self.structure
        if not potential:
            return self
        structure = Structure(nodes[: potential[0]], outputs)
        return dataclasses.replace(
            self, structure=structure, fields=self.fields[: nodes[potential[0]][2]]
        )

    def on(self, basis: Basis) -> Graph:
        """The same function on another basis."""
        return dataclasses.replace(
            self,
            basis=basis,
            fields=[
                Field(self.basis.sample(field.values, basis), basis.mirror) for field in self.fields
            ],
            symbols=[symbol.on(self.basis, basis, "multiplier") for symbol in self.symbols],
        )


@lru_cache(256)
def _degree(
    structure: Structure, numbers: tuple[complex, ...], opaque: tuple[Degree, ...]
) -> float | None:
    """Each node's degree follows from its operands'. `opaque` has those of the untraced terms."""
    nodes, outputs, _ = structure
    found: list[Degree] = []
    for op, args, datum, _ in nodes:
        given = [*map(found.__getitem__, args)]
        if op == "u":
            degree: Degree = 1.0
        elif op == "opaque":
            degree = opaque[datum // len(outputs)]
        elif op == "number" and not 0 < abs(numbers[datum]) < np.inf:
            degree = ZERO if numbers[datum] == 0 else None
        elif not args:
            degree = 0.0
        elif given[0] is None or None in given:
            degree = None
        elif op == "integer_power":
            degree = given[0] * datum
        elif op == "power" and nodes[args[1]][0] == "number" and nodes[args[1]][3] != "c":
            degree = given[0] * numbers[nodes[args[1]][2]].real
        elif op in OPERATIONS:
            degree = OPERATIONS[op].degree(*given)
        else:  # the rest are linear in each argument
            degree = sum(filter(None, given))
        found.append(degree)
    ends = {None if (p := found[i]) is None else round(p, _DEGREE_DECIMALS) for i in outputs} - {
        ZERO
    }
    only = ends.pop() if len(ends) == 1 else None
    return only if only is not None and abs(only) < ZERO else None


def _function(name: str) -> Callable[..., Array]:
    """NumPy's or SciPy's function for one of `OPERATIONS`."""
    if name in ("erf", "erfc"):
        import scipy.special

        special: Callable[..., Array] = getattr(scipy.special, name)
        return special
    function: Callable[..., Array] = getattr(np, name)
    return function
