"""A graph as plain data, for a file, and the checks that one from a file must pass."""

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
"""What JSON can hold."""


def _pack(graph: Graph) -> Packed:
    nodes, outputs, _ = graph.structure
    return {
        "nodes": [[op, datum, *args] for op, args, datum, _ in nodes],
        "outputs": outputs,
        "numbers": [[z.real, z.imag] if isinstance(z, complex) else [z] for z in graph.numbers],
    }


def _unpack(
    packed: Packed, inputs: int, basis: Basis, fields: list[Field], symbols: list[Symbol]
) -> Graph:
    """Nothing in the result can reach outside the graph's own tables and operations."""
    numbers = [complex(*map(float, z)) if len(z) == 2 else float(*z) for z in packed["numbers"]]
    sizes = {"u": inputs, "number": len(numbers), "field": len(fields), "multiplier": len(symbols)}
    if len(packed["nodes"]) > 2 * MOST_NODES:
        raise ValueError(f"its equation has more than {2 * MOST_NODES} operations")
    nodes: list[Node] = []
    for op, datum, *args in packed["nodes"]:
        if ARITY.get(op) != len(args):
            raise ValueError(f"its equation has an unknown operation, {op!r} of {len(args)} values")
        valid = (
            0 < abs(datum) <= LARGEST_EXPONENT
            if op == "integer_power"
            else 0 <= datum < sizes.get(op, 1)
        )
        if type(datum) is not int or not valid or not _are_nodes(args, len(nodes)):
            raise ValueError(f"node {len(nodes)} of its equation refers to something that it lacks")
        nodes.append((op, tuple(args), datum, "f"))  # a trace of the graph finds the true kinds
    if not _are_nodes(packed["outputs"], len(nodes)):
        raise ValueError("its equation's result is no node")
    return Graph(
        Structure(tuple(nodes), tuple(packed["outputs"])), basis, numbers, fields, symbols, []
    )


def _are_nodes(indices: list[object], count: int) -> bool:
    return all(type(i) is int and 0 <= i < count for i in indices)


def _formula(graph: Graph, *axes: Array) -> Array | list[Array]:
    values = graph.values(axes)
    return values[0] if len(values) == 1 else values


def pack_formula(source: object, basis: Basis, values: Array, of_k: bool) -> Packed | None:
    """A function of x or k as a graph, if it has one that still gives these values."""
    if not basis.is_grid or not callable(source):
        return None
    axes, recorder = (
        basis.k if of_k else basis.x,
        Recorder(Basis((), basis.shape), basis.ndim, False),
    )
    try:
        nodes, _ = Trace(recorder).run(source, [a.shape for a in axes])
    except UntraceableError:
        return None
    graph = recorder.graph(nodes)
    if (
        graph.fields
        or graph.symbols
        or any(node[0] in ("integral", "mean") for node in recorder.nodes)
    ):
        return None
    return (
        _pack(graph) if reproduces_values(partial(_formula, graph), basis, values, of_k) else None
    )


def unpack_formula(
    packed: Packed | None, basis: Basis, values: Array, of_k: bool
) -> Array | Function:
    """The function that `pack_formula` packed, which must give these values; or else they."""
    if packed is None or not basis.is_grid:
        return values
    graph = _unpack(packed, basis.ndim, basis, [], [])
    function = partial(_formula, graph)
    if not reproduces_values(function, basis, values, of_k):
        raise ValueError("a formula in its equation does not give the values stored with it")
    return function


def pack_graph(graph: Graph, prefix: str, arrays: dict[str, Array]) -> Packed:
    """A portable graph. Its fields and symbols go into `arrays`."""
    formulas = []
    arrays |= {f"{prefix}_field_{i}": field.values for i, field in enumerate(graph.fields)}
    for i, symbol in enumerate(graph.symbols):
        arrays[f"{prefix}_multiplier_{i}"] = values = symbol.full()
        formulas.append(pack_formula(symbol.source, graph.basis, values, True))
    return _pack(graph) | {"fields": len(graph.fields), "multipliers": formulas}


def unpack_graph(
    packed: Packed,
    prefix: str,
    arrays: Mapping[str, Array],
    basis: Basis,
    shape: tuple[int, ...],
) -> Graph:
    """The graph that `pack_graph` packed, checked against the shape of u."""
    space = basis.shape
    fields = [
        Field(as_array(arrays[f"{prefix}_field_{i}"], "a field")) for i in range(packed["fields"])
    ]
    if any(
        f.values.ndim != len(space) or np.broadcast_shapes(f.values.shape, space) != space
        for f in fields
    ):
        raise ValueError("an array in its equation does not fit the grid")
    symbols = []
    for i, formula in enumerate(packed["multipliers"]):
        if not basis.is_grid:
            raise ValueError("its equation has a Fourier multiplier, and no grid")
        source = unpack_formula(formula, basis, arrays[f"{prefix}_multiplier_{i}"], True)
        symbols.append(Symbol.of(source, basis, "multiplier"))
    components = shape[0] if shape != space else 1
    if len(packed["outputs"]) != components:
        raise ValueError("its equation does not have one result for each component")
    return _unpack(packed, components, basis, fields, symbols)
