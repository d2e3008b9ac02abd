"""Building a graph, one node at a time."""

from __future__ import annotations

from typing import Any, NoReturn, TypeVar

import numpy as np

from .._basis import Basis, Symbol
from .fields import Field
from .graph import LARGEST_EXPONENT, MOST_NODES, Graph, Node, Opaque, Structure
from .operations import OPERATIONS, Kind

Entry = TypeVar("Entry")

#: What NumPy means by a sum and a product of truth values.
_ON_TRUTH_VALUES = {"add": "logical_or", "multiply": "logical_and"}


class UntraceableError(Exception):
    """A function did something that a graph cannot hold. The message says what."""


class PerPoint(np.ndarray[Any, Any]):
    """A parameter's values at many points of a sweep, or anything computed from them.

    The last dimensions are those of the basis, and any before them run over the points. NumPy
    passes the class on to its results. So one trace of a typed N, with these for its parameters,
    gives the graph's numbers and fields at every point.
    """


def is_general_exponent(exponent: Any) -> Any:
    """Whether a power keeps its exponent as a number, and not as products or a square root."""
    is_whole = (exponent % 1 == 0) & (exponent != 0) & (abs(exponent) <= LARGEST_EXPONENT)
    return np.logical_not(is_whole | (exponent == 0.5))


class Recorder:
    """A graph in the making, over fields on a basis. Its first nodes are u's components.

    Each method that records something returns the index of its node.
    """

    def __init__(self, basis: Basis, components: int, is_complex: bool) -> None:
        self.basis, self.space, self.components = basis, basis.shape, components
        kind: Kind = "c" if is_complex else "f"
        self.nodes: list[Node] = [("u", (), i, kind) for i in range(components)]
        self.numbers: list[Any] = []
        self.fields: list[Field] = []
        self.symbols: list[Symbol] = []
        self.functions: list[Opaque] = []
        self.obstacle: str | None = None
        self.tracing = False

    @property
    def is_empty(self) -> bool:
        """Whether it holds nothing but u."""
        return len(self.nodes) == self.components

    def resume(self, graph: Graph) -> list[int]:
        """Let an empty recorder hold a finished graph. Returns the graph's outputs."""
        self.nodes, self.numbers = list(graph.structure.nodes), list(graph.numbers)
        self.fields, self.symbols = list(graph.fields), list(graph.symbols)
        return list(graph.structure.outputs)

    def refuse(self, what: str) -> NoReturn:
        """End a trace. The reason is kept, since the function may catch the exception."""
        self.obstacle = self.obstacle or what
        raise UntraceableError(what)

    def add(self, op: str, args: tuple[int, ...], datum: int, kind: Kind) -> int:
        self.nodes.append((op, args, datum, kind))
        return len(self.nodes) - 1

    def kind(self, node: int) -> Kind:
        """Whether a node's value is a truth value, real or complex."""
        return self.nodes[node][3]

    def _numeric_kind(self, node: int) -> Kind:
        """The kind of a sum or a power of a node, which is never a truth value."""
        return "c" if self.kind(node) == "c" else "f"

    def number(self, value: complex) -> int:
        kind: Kind = "b" if isinstance(value, bool) else "f"
        if isinstance(value, complex):
            kind = "c"
        self.numbers.append(complex(value) if kind == "c" else float(value.real))
        return self.add("number", (), len(self.numbers) - 1, kind)

    def field(self, field: Field, kind: Kind | None = None) -> int:
        kind = kind or ("c" if field.values.dtype.kind == "c" else "f")
        return self.add("field", (), _index(self.fields, field), kind)

    def constant(self, values: Any, kind: Kind | None = None) -> int:
        """An array of our own as a field, which is shared with any other of the same values."""
        for known in self.fields:
            if known.values.dtype == values.dtype and np.array_equal(known.values, values):
                return self.field(known, kind)
        return self.field(Field(values, self.basis.mirror), kind)

    def per_point(self, values: PerPoint) -> int:
        """A number or a field that has a value at each point of a sweep."""
        if any(length > 1 for length in values.shape[-self.basis.ndim :]):
            return self.constant(np.asarray(values))
        self.numbers.append(np.asarray(values))
        return self.add(
            "number", (), len(self.numbers) - 1, "c" if values.dtype == complex else "f"
        )

    def symbol(self, symbol: Symbol) -> int:
        """Returns the symbol's index among the graph's, and records no node."""
        return _index(self.symbols, symbol)

    def multiplier(self, symbol: Symbol, node: int) -> int:
        kind = self._numeric_kind(node) if symbol.keeps_real else "c"
        return self.add("multiplier", (node,), self.symbol(symbol), kind)

    def reduction(self, op: str, node: int) -> int:
        """An "integral" or a "mean" over the grid."""
        return self.add(op, (node,), 0, self._numeric_kind(node))

    def power(self, node: int, exponent: float) -> int:
        """A power with a constant, real exponent. `is_general_exponent` tells these cases apart."""
        if float(exponent).is_integer() and 0 < abs(exponent) <= LARGEST_EXPONENT:
            return self.add("integer_power", (node,), int(exponent), self._numeric_kind(node))
        if exponent == 0.5:
            return self.apply("sqrt", node)
        return self.apply("power", node, self.number(exponent))

    def apply(self, op: str, *args: int) -> int:
        """One of `OPERATIONS`."""
        operation, kinds = OPERATIONS[op], ""
        for i in args:
            kinds += self.nodes[i][3]
        if "c" in kinds and not operation.takes_complex:
            self.refuse(f"it takes numpy.{op} of complex values")
        if len(self.nodes) > MOST_NODES and self.tracing:
            self.refuse(f"it has more than {MOST_NODES} operations")
        if kinds == "bb" and op in _ON_TRUTH_VALUES:
            return self.add(_ON_TRUTH_VALUES[op], args, 0, "b")
        self.nodes.append((op, args, 0, operation.result or ("c" if "c" in kinds else "f")))
        return len(self.nodes) - 1

    def opaque(self, function: Opaque, kind: Kind) -> list[int]:
        """A call of Python, with a node for each component of its result."""
        first = _index(self.functions, function) * self.components
        return [self.add("opaque", (), first + i, kind) for i in range(self.components)]

    def graph(self, outputs: list[int], potential: tuple[int, ...] = ()) -> Graph:
        """What has been recorded. The graph shares the recorder's lists."""
        structure = Structure(tuple(self.nodes), tuple(outputs), potential)
        return Graph(structure, self.basis, self.numbers, self.fields, self.symbols, self.functions)


def new_recorder(basis: Basis, shape: tuple[int, ...], is_complex: bool) -> Recorder:
    """An empty recorder for a u of this shape."""
    return Recorder(basis, shape[0] if len(shape) > basis.ndim else 1, is_complex)


def _index(table: list[Entry], entry: Entry) -> int:
    """The entry's place in a table, to which it is added if it is new."""
    if entry not in table:
        table.append(entry)
    return table.index(entry)
