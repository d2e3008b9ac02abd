"""Building a graph, a node at a time."""

from __future__ import annotations

from typing import NoReturn, TypeVar

from .._basis import Basis, Symbol
from .fields import Field
from .graph import LARGEST_EXPONENT, MOST_NODES, Graph, Node, Opaque, Structure
from .operations import OPERATIONS, Kind

Entry = TypeVar("Entry")


class UntraceableError(Exception):
    """A function did something that a graph cannot hold. The message says what."""


class Recorder:
    """A graph in the making, over fields on a basis. Its first nodes are u's components."""

    def __init__(self, basis: Basis, components: int, is_complex: bool) -> None:
        self.basis, self.space, self.components = basis, basis.shape, components
        self.nodes: list[Node] = [
            ("u", (), i, "c" if is_complex else "f") for i in range(components)
        ]
        self.numbers: list[complex] = []
        self.fields: list[Field] = []
        self.symbols: list[Symbol] = []
        self.functions: list[Opaque] = []
        self.obstacle: str | None = None
        self.tracing = False

    def refuse(self, what: str) -> NoReturn:
        """End a trace. The reason is kept, since the function may catch the exception."""
        self.obstacle = self.obstacle or what
        raise UntraceableError(what)

    def add(self, op: str, args: tuple[int, ...], datum: int, kind: Kind) -> int:
        self.nodes.append((op, args, datum, kind))
        return len(self.nodes) - 1

    def kind(self, node: int) -> Kind:
        return self.nodes[node][3]

    def number(self, value: complex) -> int:
        is_complex = isinstance(value, complex)
        self.numbers.append(complex(value) if is_complex else float(value.real))
        kind: Kind = "c" if is_complex else "b" if isinstance(value, bool) else "f"
        return self.add("number", (), len(self.numbers) - 1, kind)

    def field(self, field: Field, kind: Kind | None = None) -> int:
        kind = kind or ("c" if field.values.dtype.kind == "c" else "f")
        return self.add("field", (), _index(self.fields, field), kind)

    def symbol(self, symbol: Symbol) -> int:
        """The index of a symbol."""
        return _index(self.symbols, symbol)

    def multiplier(self, symbol: Symbol, node: int) -> int:
        real = symbol.keeps_real and self.kind(node) != "c"
        return self.add("multiplier", (node,), self.symbol(symbol), "f" if real else "c")

    def reduction(self, op: str, node: int) -> int:
        """An "integral" or a "mean" over the grid."""
        return self.add(op, (node,), 0, "c" if self.kind(node) == "c" else "f")

    def power(self, node: int, exponent: float) -> int:
        """A power with a constant, real exponent."""
        if float(exponent).is_integer() and 0 < abs(exponent) <= LARGEST_EXPONENT:
            kind: Kind = "c" if self.kind(node) == "c" else "f"
            return self.add("integer_power", (node,), int(exponent), kind)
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
        first = _index(self.functions, function) * self.components
        return [self.add("opaque", (), first + i, kind) for i in range(self.components)]

    def graph(self, outputs: list[int], potential: tuple[int, ...] = ()) -> Graph:
        structure = Structure(tuple(self.nodes), tuple(outputs), potential)
        return Graph(structure, self.basis, self.numbers, self.fields, self.symbols, self.functions)


_ON_TRUTH_VALUES = {"add": "logical_or", "multiply": "logical_and"}


def _index(table: list[Entry], entry: Entry) -> int:
    if entry not in table:
        table.append(entry)
    return table.index(entry)
