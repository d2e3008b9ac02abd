"""A graph's derivative in NumPy: about a constant state, and as the gradient of an integral.

N need not be analytic, so a small change dz changes a node by ``p dz + q conj(dz)``. The pair
(p, q) is that node's *partial* in one of its operands.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._basis import Symbol
from .._support.arrays import Array
from .graph import Graph, Node

Partial = tuple[Any, Any]

#: The partials that need no differences, from the operands' values.
_EXACT: dict[str, Callable[..., list[Partial]]] = {
    "add": lambda a, b: [(1.0, 0.0), (1.0, 0.0)],
    "subtract": lambda a, b: [(1.0, 0.0), (-1.0, 0.0)],
    "multiply": lambda a, b: [(b, 0.0), (a, 0.0)],
    "divide": lambda a, b: [(np.divide(1, b), 0.0), (-np.divide(a, b * b), 0.0)],
    "negative": lambda a: [(-1.0, 0.0)],
    "conjugate": lambda a: [(0.0, 1.0)],
    "real": lambda a: [(0.5, 0.5)],
    "imag": lambda a: [(-0.5j, 0.5j)],
    "where": lambda test, a, b: [(0.0, 0.0), (test * 1.0, 0.0), (1.0 - test, 0.0)],
}
#: These vary on the scale 1. Any other function does on that of its operand, as a root does.
_OF_UNIT_SCALE = re.compile(r"exp.*|log1p|(arc)?(sin|cos|tan)h?|erfc?")
#: A difference of the fourth order, over this share of the scale, errs by about 1e-13.
_STEP = 5e-4
#: The scale at an operand of zero. A power above the first then has no slope, but for rounding.
_AT_ZERO = 1e-100
_WEIGHTS = {1: 2 / 3, -1: -2 / 3, 2: -1 / 12, -2: 1 / 12}


def partial_by_differences(function: Callable[[Any], Any], at: Any, scale: Any) -> Partial:
    """The partial of a function of one value. It is zero where it is not defined."""

    def along(direction: complex) -> Any:
        h = _STEP * scale
        change = sum(weight * function(at + n * h * direction) for n, weight in _WEIGHTS.items())
        return np.where(np.isfinite(change) & (h > 0), change / h, 0.0)

    if not np.iscomplexobj(at):
        return along(1.0), 0.0
    real, imaginary = along(1.0), along(1j)
    return (real - 1j * imaginary) / 2, (real + 1j * imaginary) / 2


def _partials(graph: Graph, node: Node, values: Sequence[Any]) -> list[Partial]:
    """Those of a pointwise node. `values` are those of all the nodes."""
    op, args, datum, kind = node
    operands = [values[i] for i in args]
    if kind == "b":
        return [(0.0, 0.0)] * len(args)
    if op in _EXACT:
        return _EXACT[op](*operands)
    if op == "integer_power":
        return [(datum * np.power(operands[0] * 1.0, datum - 1), 0.0)]

    def in_operand(place: int) -> Partial:
        def function(value: Any) -> Any:
            return graph.value(op, datum, [*operands[:place], value, *operands[place + 1 :]])

        at = operands[place]
        is_exponent = place == 1 and "power" in op
        scale = 1.0 if is_exponent or _OF_UNIT_SCALE.fullmatch(op) else abs(at) + _AT_ZERO
        return partial_by_differences(function, at, scale)

    return list(map(in_operand, range(len(args))))


class Linearisation:
    """N'(b) for a constant state b, as a function of the wavenumbers.

    `levels` are the values of the graph's nodes there. A real u gives a square matrix of symbols.
    A complex one gives twice the columns: those that act on w, and then those on conj(w).
    """

    @np.errstate(all="ignore")
    def __init__(self, graph: Graph, levels: Sequence[Any]) -> None:
        self.nodes, self.outputs, _ = graph.structure
        self.symbols, self.is_complex = graph.symbols, self.nodes[0][3] == "c"
        self.partials: dict[int, list[Partial]] = {}  # of the nodes that depend on u
        self._matrix: Array | None = None  # if it is the same for every wavenumber
        for index, node in enumerate(self.nodes):
            if node[0] == "u" or any(i in self.partials for i in node[1]):
                is_pointwise = node[0] not in ("u", "multiplier")
                self.partials[index] = _partials(graph, node, levels) if is_pointwise else []
        if all(self.nodes[index][0] != "multiplier" for index in self.partials):
            self._matrix = self()

    @np.errstate(all="ignore")
    def __call__(self, *k: Array) -> Array:
        """The matrices, in the last two dimensions."""
        if self._matrix is not None:
            return self._matrix
        count = len(self.outputs)
        unit = np.eye(2 * count if self.is_complex else count)
        changes: dict[int, Partial] = {}  # of each node, and of its conjugate
        for index, partials in self.partials.items():
            op, args, datum, _ = self.nodes[index]
            if op == "u":
                changes[index] = unit[datum], unit[datum - count]
            elif op == "multiplier":
                ahead, behind = on_both_sides(self.symbols[datum], k)
                own, mirror = changes[args[0]]
                changes[index] = ahead[..., None] * own, behind[..., None] * mirror
            else:
                own = mirror = 0 * unit[0]
                for (p, q), i in zip(partials, args, strict=True):
                    if i in changes and (p or q):
                        a, b = changes[i]
                        own = own + p * a + q * b
                        mirror = mirror + p.conjugate() * b + q.conjugate() * a
                changes[index] = own, mirror
        rows = [changes.get(i, [0 * unit[0]])[0] for i in self.outputs]
        return np.stack(np.broadcast_arrays(*rows), -2)


def on_both_sides(symbol: Symbol, k: Sequence[Array]) -> tuple[Array, Array]:
    """A symbol at k, and the one that acts there on a conjugate field: ``conj(symbol(-k))``.

    A radial symbol is the same on both sides. One that is only an array has its value at k = 0.
    """
    if symbol.source is None:
        return np.asarray(symbol.values.flat[0]), np.conj(symbol.values.flat[0])
    ahead = np.asarray(symbol.source(*k))
    behind = ahead if symbol.basis.ball else symbol.source(*[-each for each in k])
    return ahead, np.conj(behind)


@np.errstate(all="ignore")
def gradient_of_integral(graph: Graph, u: Array) -> Array:
    """The g for which a change du changes the real part of the first output's integral by <g, du>.

    This is reverse-mode differentiation: each node hands its own gradient back to its operands.
    """
    nodes, outputs, _ = graph.structure
    parts, values = u.reshape(-1, *graph.basis.shape), list[Array]()
    for op, args, datum, _ in nodes:
        values.append(
            parts[datum] if op == "u" else graph.value(op, datum, [values[i] for i in args])
        )
    gradients: dict[int, Any] = {outputs[0]: np.ones(graph.basis.shape)}
    for index in reversed(range(len(parts), len(nodes))):
        op, args, datum, kind = nodes[index]
        if index not in gradients:
            continue
        own = gradients[index] if kind == "c" else np.real(gradients[index])
        if op == "multiplier":
            back = [graph.symbols[datum].changed(np.conj)(own)]
        else:
            partials = _partials(graph, nodes[index], values) if args else []
            back = [np.conj(p) * own + q * np.conj(own) for p, q in partials]
        for i, each in zip(args, back, strict=True):
            gradients[i] = gradients.get(i, 0.0) + each
    found = np.reshape([gradients.get(i, 0.0) + 0 * part for i, part in enumerate(parts)], u.shape)
    return np.ascontiguousarray(found if u.dtype.kind == "c" else found.real)
