"""An equation as it stands far from its wave, where every field is constant."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._basis import on_a_constant
from .._support.arrays import Array, norm
from .graph import Graph
from .slopes import Linearisation, on_both_sides, partial_by_differences
from .statement import Statement

#: A function and its trace do the same operations, and so agree to this share.
_SAME_VALUES = 1e-10


@np.errstate(all="ignore")
def graph_for_constants(statement: Statement, is_complex: bool) -> Graph | None:
    """N as a graph whose every node has a value on a constant, or None if it has no such form."""
    graph = statement.graph(is_complex).without_potential()
    if not graph.portable or any(node[0] in ("integral", "mean") for node in graph.structure.nodes):
        return None
    if all(term.is_pure for term in statement.terms.functions):
        return graph
    probe = np.resize([0.3, 0.4, 0.25], statement.shape) + (0.1j if is_complex else 0.0)
    value = statement.terms(probe)
    return None if norm(graph(probe) - value) > _SAME_VALUES * norm(value) else graph


class FarEquation:
    """A statement at one `end` of its grid, which is 0 for the left and -1 for any other.

    A *state* is an array with a value for each component. Further dimensions list many states.
    If N has no `graph`, it is called on constant fields and taken to be pointwise.
    """

    def __init__(self, statement: Statement, graph: Graph | None, end: int) -> None:
        self.statement, self.graph, self.end = statement, graph, end
        count = statement.components
        self.potentials = [field.values.item(end) for field in statement.potentials] or [0] * count
        self.factors = list(map(on_a_constant, graph.symbols)) if graph else []
        symbols = statement.symbols
        self.matrix = np.diag(self.potentials) + np.array(
            [
                [on_a_constant(symbols[i, j]) if (i, j) in symbols else 0.0 for j in range(count)]
                for i in range(count)
            ]
        )

    @np.errstate(all="ignore")
    def levels(self, state: Array) -> list[Any]:
        """The value of each of the graph's nodes."""
        graph, found = self.graph, list[Any]()
        assert graph is not None
        for op, args, datum, _ in graph.structure.nodes:
            if op == "u":
                found.append(state[datum])
            elif op == "field":
                found.append(graph.fields[datum].values.flat[self.end])
            elif op == "multiplier":
                found.append(self.factors[datum] * found[args[0]])
            else:
                found.append(graph.value(op, datum, [found[i] for i in args]))
        return found

    @np.errstate(all="ignore")
    def nonlinear(self, state: Array) -> Array:
        """N, for each component."""
        if self.graph:
            levels = self.levels(state)
            return np.array([levels[i] + 0 * state[0] for i in self.graph.structure.outputs])
        if state.ndim > 1:
            return np.stack([self.nonlinear(each) for each in state.T], -1)
        field = np.repeat(state, self.statement.basis.size).reshape(self.statement.shape)
        return self.statement.terms(field).reshape(len(state), -1)[:, self.end]

    def residual(self, state: Array) -> Array:
        """``L u - N(u)``"""
        return np.asarray(self.matrix @ state - self.nonlinear(state))

    def slope_of_n(self, state: Array) -> Callable[..., Array]:
        """N' on a state, as a `Linearisation` gives it."""
        if self.graph:
            return Linearisation(self.graph, self.levels(state))

        def along(direction: Array, size: Any) -> Array:
            return self.nonlinear(state + size * direction)

        zero, scale = 0 * state[0], abs(state).max() or 1.0
        with np.errstate(all="ignore"):
            pairs = [
                partial_by_differences(partial(along, row), zero, scale)
                for row in np.eye(len(state))
            ]
        columns = [p for p, _ in pairs] + [q for _, q in pairs if state.dtype.kind == "c"]
        return partial(_same_for_all, np.transpose(columns))

    @np.errstate(all="ignore")
    def hessian(self, state: Array, *k: Array) -> Array:
        """``L - N'`` on a state, as a matrix in the last two dimensions for each wavenumber.

        For a complex state it acts on w and conj(w), and so has twice the rows and columns.
        """
        count, shape, slope = len(state), np.broadcast(*k).shape, self.slope_of_n(state)

        def rows(k: tuple[Array, ...]) -> Array:
            slopes = slope(*k)
            found = np.zeros((*shape, *slopes.shape[-2:]), complex) - slopes
            for (i, j), symbol in self.statement.symbols.items():
                found[..., i, j] += on_both_sides(symbol, k)[0] + (i == j) * self.potentials[i]
            return found

        if state.dtype.kind != "c":
            return rows(k)
        opposite = k if self.statement.basis.ball else tuple(-each for each in k)
        return np.concatenate([rows(k), np.roll(rows(opposite).conj(), count, -1)], -2)


def _same_for_all(matrix: Array, *k: Array) -> Array:
    return matrix


def far_equations(statement: Statement, states: Array) -> list[FarEquation]:
    """The equation where each of a background's states lies. It is complex if they are."""
    graph = graph_for_constants(statement, states.dtype.kind == "c")
    return [FarEquation(statement, graph, end) for end in (0, -1)[-len(states) :]]
