"""Turn a graph into plain data for a file, and check one that comes back from a file.

A *formula* is the graph of a function of x or k, such as a potential or a symbol. It is stored
beside the function's values, so that a loaded problem can be put on another grid.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .._basis import Basis, Function, Symbol
from .._support.arrays import Array, as_array
from .fields import Field, reproduces_values
from .graph import ARITY, LARGEST_EXPONENT, MOST_NODES, Graph, Node, Structure
from .recorder import Recorder, UntraceableError
from .trace import Trace

Packed = dict[str, Any]
"""A graph in the types that JSON can hold."""


def _pack(graph: Graph) -> Packed:
    structure = graph.structure
    return {
        "nodes": [[operation, datum, *args] for operation, args, datum, _ in structure.nodes],
        "outputs": structure.outputs,
        "numbers": [[z.real, z.imag] if isinstance(z, complex) else [z] for z in graph.numbers],
    }


def _are_nodes(indices: list[object], count: int) -> bool:
    """Whether each index is that of one of the first `count` nodes."""
    return all(type(i) is int and 0 <= i < count for i in indices)


def _is_valid_datum(operation: str, datum: object, table_sizes: Mapping[str, int]) -> bool:
    """Whether a node's datum is an exponent within the limit, or an index within its table."""
    if type(datum) is not int:
        return False
    if operation == "integer_power":
        return 0 < abs(datum) <= LARGEST_EXPONENT
    if operation in table_sizes:
        return 0 <= datum < table_sizes[operation]
    return datum == 0


def _unpack(
    packed: Packed, inputs: int, basis: Basis, fields: list[Field], symbols: list[Symbol]
) -> Graph:
    """Rebuild a graph, and check that it refers only to known operations and its own tables."""
    numbers = [complex(*map(float, z)) if len(z) == 2 else float(*z) for z in packed["numbers"]]
    sizes = {"u": inputs, "number": len(numbers), "field": len(fields), "multiplier": len(symbols)}
    if len(packed["nodes"]) > 2 * MOST_NODES:
        raise ValueError(f"its equation has more than {2 * MOST_NODES} operations")
    nodes: list[Node] = []
    for operation, datum, *args in packed["nodes"]:
        if ARITY.get(operation) != len(args):
            raise ValueError(
                f"its equation has an unknown operation, {operation!r} of {len(args)} values"
            )
        if not (_is_valid_datum(operation, datum, sizes) and _are_nodes(args, len(nodes))):
            raise ValueError(f"node {len(nodes)} of its equation refers to something that it lacks")
        # The kind is a placeholder. The graph is traced again before it is compiled.
        nodes.append((operation, tuple(args), datum, "f"))
    if not _are_nodes(packed["outputs"], len(nodes)):
        raise ValueError("its equation's result is no node")
    structure = Structure(tuple(nodes), tuple(packed["outputs"]))
    return Graph(structure, basis, numbers, fields, symbols, [])


def _evaluate_formula(graph: Graph, *axes: Array) -> Array | list[Array]:
    values = graph.values([np.array(a) if np.isscalar(a) else a for a in axes])
    return values[0] if len(values) == 1 else values


def _traced(
    source: Function, space: tuple[int, ...], shapes: list[tuple[int, ...]]
) -> Graph | None:
    """Return the graph of a function, if it is traceable and pointwise, and holds no array."""
    recorder = Recorder(Basis((), space), len(shapes), False)
    try:
        outputs, _ = Trace(recorder).run(source, shapes)
    except UntraceableError:
        return None
    graph = recorder.graph(outputs)
    has_sums = any(node[0] in ("integral", "mean") for node in recorder.nodes)
    return None if graph.fields or graph.symbols or has_sums else graph


def pack_function(source: Function, arguments: int, points: int) -> Packed | None:
    """Return the formula of a function that is called on arrays of so many points, or None."""
    graph = _traced(source, (points,), [(points,)] * arguments)
    return _pack(graph) | {"arguments": arguments} if graph else None


def unpack_function(packed: Packed) -> Function:
    """Return the function that `pack_function` described."""
    return partial(_evaluate_formula, _unpack(packed, packed["arguments"], Basis((), ()), [], []))


def pack_formula(source: object, basis: Basis, values: Array, *, of_k: bool) -> Packed | None:
    """Return the formula of a function of x or k, or None if it has none.

    It must still give `values`, which it may not if its closure has changed since the problem was
    built.
    """
    if not basis.is_grid or not callable(source):
        return None
    graph = _traced(source, basis.shape, [axis.shape for axis in (basis.k if of_k else basis.x)])
    if not (graph and reproduces_values(partial(_evaluate_formula, graph), basis, values, of_k)):
        return None
    return _pack(graph)


def unpack_formula(
    packed: Packed | None, basis: Basis, values: Array, *, of_k: bool
) -> Array | Function:
    """Return a formula as a function, which must give `values`. Without one, return `values`."""
    if packed is None or not basis.is_grid:
        return values
    function = partial(_evaluate_formula, _unpack(packed, basis.ndim, basis, [], []))
    if not reproduces_values(function, basis, values, of_k):
        raise ValueError("a formula in its equation does not give the values stored with it")
    return function


def pack_graph(graph: Graph, arrays: dict[str, Array]) -> Packed:
    """Return the portable graph of N as data, and add its fields and multipliers to `arrays`."""
    for i, field in enumerate(graph.fields):
        arrays[f"graph_field_{i}"] = field.values
    formulas = []
    for i, symbol in enumerate(graph.symbols):
        values = symbol.full()
        arrays[f"graph_multiplier_{i}"] = values
        formulas.append(pack_formula(symbol.source, graph.basis, values, of_k=True))
    return _pack(graph) | {"fields": len(graph.fields), "multipliers": formulas}


def unpack_graph(
    packed: Packed, arrays: Mapping[str, Array], basis: Basis, shape: tuple[int, ...]
) -> Graph:
    """Rebuild the graph of N, and check that it fits a wave of this shape."""
    fields = []
    for i in range(packed["fields"]):
        values = as_array(arrays[f"graph_field_{i}"], "a field")
        spread = np.broadcast_shapes(values.shape, basis.shape)
        if values.ndim != basis.ndim or spread != basis.shape:
            raise ValueError("an array in its equation does not fit the grid")
        fields.append(Field(values, basis.mirror))
    symbols = []
    for i, formula in enumerate(packed["multipliers"]):
        if not basis.is_grid:
            raise ValueError("its equation has a Fourier multiplier, and no grid")
        source = unpack_formula(formula, basis, arrays[f"graph_multiplier_{i}"], of_k=True)
        symbols.append(Symbol.of(source, basis, "multiplier"))
    components = 1 if shape == basis.shape else shape[0]
    if len(packed["outputs"]) != components:
        raise ValueError("its equation does not have one result for each component")
    return _unpack(packed, components, basis, fields, symbols)
