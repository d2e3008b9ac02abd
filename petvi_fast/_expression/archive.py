"""A graph as plain data, for a file, and the checks that one from a file must pass."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basis import Function, Symbol
from .._support.arrays import Array, as_array
from .fields import Field, on_points
from .graph import ARITY, LARGEST_EXPONENT, MOST_NODES, Graph, Node, Structure
from .recorder import Recorder, UntraceableError
from .trace import Trace

if TYPE_CHECKING:
    from ..grid import Grid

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
    packed: Packed, inputs: int, grid: Grid | None, fields: list[Field], symbols: list[Symbol]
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
        Structure(tuple(nodes), tuple(packed["outputs"])), grid, numbers, fields, symbols, []
    )


def _are_nodes(indices: list[object], count: int) -> bool:
    return all(type(i) is int and 0 <= i < count for i in indices)


def _formula(graph: Graph, *axes: Array) -> Array | list[Array]:
    values = graph.values(axes)
    return values[0] if len(values) == 1 else values


def pack_formula(source: object, grid: Grid | None, values: Array, of_k: bool) -> Packed | None:
    """A function of x or k as a graph, if it has one that still gives these values."""
    if grid is None or not callable(source):
        return None
    axes, recorder = grid.k if of_k else grid.x, Recorder(None, grid.shape, grid.ndim, False)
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
    return _pack(graph) if reproduces_values(partial(_formula, graph), grid, values, of_k) else None


def reproduces_values(function: Function, grid: Grid, values: Array, of_k: bool) -> bool:
    """Whether a function of k or x has these values on the grid."""
    try:
        if of_k:
            again = Symbol.of(function, grid, "symbol").full()
        else:
            again = on_points(function, grid, values.shape, "formula")
    except ValueError:
        return False
    size = abs(values[np.isfinite(values)]).max(initial=0.0)
    return bool(np.allclose(again, values, 1e-12, 1e-15 * size))


def unpack_formula(
    packed: Packed | None, grid: Grid | None, values: Array, of_k: bool
) -> Array | Function:
    """The function that `pack_formula` packed, which must give these values; or else they."""
    if packed is None or grid is None:
        return values
    graph = _unpack(packed, grid.ndim, None, [], [])
    function = partial(_formula, graph)
    if not reproduces_values(function, grid, values, of_k):
        raise ValueError("a formula in its equation does not give the values stored with it")
    return function


def pack_graph(graph: Graph, prefix: str, arrays: dict[str, Array]) -> Packed:
    """A portable graph. Its fields and symbols go into `arrays`."""
    formulas = []
    arrays |= {f"{prefix}_field_{i}": field.values for i, field in enumerate(graph.fields)}
    for i, symbol in enumerate(graph.symbols):
        arrays[f"{prefix}_multiplier_{i}"] = values = symbol.full()
        formulas.append(pack_formula(symbol.source, graph.grid, values, True))
    return _pack(graph) | {"fields": len(graph.fields), "multipliers": formulas}


def unpack_graph(
    packed: Packed,
    prefix: str,
    arrays: Mapping[str, Array],
    grid: Grid | None,
    shape: tuple[int, ...],
) -> Graph:
    """The graph that `pack_graph` packed, checked against the shape of u."""
    space = grid.shape if grid else shape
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
        if grid is None:
            raise ValueError("its equation has a Fourier multiplier, and no grid")
        source = unpack_formula(formula, grid, arrays[f"{prefix}_multiplier_{i}"], True)
        symbols.append(Symbol.of(source, grid, "multiplier"))
    components = shape[0] if shape != space else 1
    if len(packed["outputs"]) != components:
        raise ValueError("its equation does not have one result for each component")
    return _unpack(packed, components, grid, fields, symbols)
