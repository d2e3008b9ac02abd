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

MOST_NODES = 2000
LARGEST_EXPONENT = 64  # of those that are taken by repeated multiplication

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
        return all(node[0] in POINTWISE or node[0] == "field" for node in self.structure.nodes)

    @property
    def keeps_real(self) -> bool:
        """Whether every output is real."""
        nodes, outputs, _ = self.structure
        return "c" not in [nodes[i][3] for i in outputs]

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
        given = [found[i] for i in args]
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
        self,
        u: Array,
        changes: Sequence[Array],
        multiply: Callable[..., Sequence[Array]],
    ) -> list[Array]:
        """N'(u) on changes that `multiply(index, *changes)` takes through each multiplier together.

        They are of no integral. Each pointwise operation is differenced, to about 1e-10.
        """
        nodes, outputs, _ = self.structure
        space = u.shape[len(outputs) > 1 :]
        found: dict[int, Array] = {}
        slopes: dict[int, Sequence[Array]] = {}
        for index, (op, args, datum, _) in enumerate(nodes):
            if op == "u":
                found[index], *slopes[index] = (f.reshape(-1, *space)[datum] for f in (u, *changes))
                continue
            found[index], moving = self._value(op, datum, found, args), {*args} & slopes.keys()
            if op == "multiplier" and moving:
                slopes[index] = multiply(datum, *slopes[args[0]])
            elif moving and op != "integral" and found[index].dtype != bool:
                sizes = [
                    max(abs(s).max() for s in slopes[i]) / (abs(found[i]).max() or 1)
                    for i in moving
                ]
                h = 1e-5 / (max(sizes) or 1.0)
                ends = [
                    self._value(
                        op, datum, found | {i: found[i] + step * slopes[i][n] for i in moving}, args
                    )
                    for n in range(len(changes))
                    for step in (h, -h)
                ]
                slopes[index] = [
                    (a - b) / (2 * h) for a, b in zip(ends[::2], ends[1::2], strict=True)
                ]
        zero = [np.zeros(space)] * len(changes)
        return [
            np.reshape(parts, u.shape)
            for parts in zip(*[slopes.get(i, zero) for i in outputs], strict=True)
        ]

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
            fields=[Field(self.basis.sample(field.values, basis)) for field in self.fields],
            symbols=[symbol.on(self.basis, basis, "multiplier") for symbol in self.symbols],
        )


@lru_cache(256)
def _degree(
    structure: Structure, numbers: tuple[complex, ...], opaque: tuple[Degree, ...]
) -> float | None:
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
    ends = {None if (p := found[i]) is None else round(p, 12) for i in outputs} - {ZERO}
    only = ends.pop() if len(ends) == 1 else None
    return only if only is not None and abs(only) < ZERO else None


def _function(name: str) -> Callable[..., Array]:
    if name in ("erf", "erfc"):
        import scipy.special

        special: Callable[..., Array] = getattr(scipy.special, name)
        return special
    function: Callable[..., Array] = getattr(np, name)
    return function
