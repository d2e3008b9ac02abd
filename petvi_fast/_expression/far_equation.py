"""An equation as it stands far from its wave, where every field is constant."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from .._basis import Basis, on_a_constant
from .._support.arrays import Array, norm
from .graph import Graph, Structure
from .slopes import Linearisation, on_both_sides, partial_by_differences
from .statement import Statement

#: A function and its trace do the same operations, and so agree to this share.
_SAME_VALUES = 1e-10
#: A residual below this share of the terms that it came from is their rounding error.
_ROUNDING = 1e-15


@np.errstate(all="ignore")
def _graph_for_constants(statement: Statement, is_complex: bool) -> Graph | None:
    """N as a graph whose every node has a value on a constant, or None if it has no such form."""
    graph = statement.graph(is_complex).without_potential()
    if not graph.portable or any(node[0] in ("integral", "mean") for node in graph.structure.nodes):
        return None
    if all(term.is_pure for term in statement.terms.functions):
        return graph
    probe = np.resize([0.3, 0.4, 0.25], statement.shape) + (0.1j if is_complex else 0.0)
    value = statement.terms(probe)
    return None if norm(graph(probe) - value) > _SAME_VALUES * norm(value) else graph


class _FarN:
    """N at one end of the grid. It remembers its last single state, which is asked for often."""

    def __init__(self, graph: Graph, end: int) -> None:
        self.graph, self.end, self.factors = graph, end, list(map(on_a_constant, graph.symbols))
        self.last: tuple[bytes, list[Any], list[Linearisation]] = b"", [], []

    @np.errstate(all="ignore")
    def _evaluated(self, state: Array) -> list[Any]:
        graph, found = self.graph, list[Any]()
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

    def _record(self, state: Array) -> tuple[bytes, list[Any], list[Linearisation]]:
        last = self.last
        if last[0] != state.tobytes():
            last = self.last = state.tobytes(), self._evaluated(state), []
        return last

    def levels(self, state: Array) -> list[Any]:
        return self._evaluated(state) if state.ndim > 1 else self._record(state)[1]

    def slope(self, state: Array) -> Linearisation:
        _, levels, slopes = self._record(state)
        if not slopes:
            slopes.append(Linearisation(self.graph, levels))
        return slopes[0]


@lru_cache(16)
def _pointwise_far_n(structure: Structure, numbers: tuple[complex, ...], end: int) -> _FarN:
    """One for all the models whose N is this function of u alone, whatever their L and basis."""
    return _FarN(
        Graph(structure, Basis.periodic([2], [1.0], [0.0]), list(numbers), [], [], []), end
    )


def _far_n(statement: Statement, is_complex: bool, end: int) -> tuple[Graph, _FarN] | None:
    graph = _graph_for_constants(statement, is_complex)
    if graph is None:
        return None
    if graph.fields or graph.symbols:
        return graph, _FarN(graph, end)
    return graph, _pointwise_far_n(graph.structure, tuple(graph.numbers), end)


class FarEquation:
    """A statement at one `end` of its grid, which is 0 for the left and -1 for any other.

    A *state* is an array with a value for each component. Further dimensions list many states.
    If N has no `graph`, it is called on constant fields and taken to be pointwise.
    """

    def __init__(self, statement: Statement, is_complex: bool, end: int) -> None:
        self.statement, self.end, cache = statement, end, statement.terms.cache
        if (is_complex, end) not in cache:
            cache[is_complex, end] = _far_n(statement, is_complex, end)
        self.graph: Graph | None
        self._n: _FarN | None
        self.graph, self._n = cache[is_complex, end] or (None, None)
        count = statement.components
        self.potentials = [field.values.item(end) for field in statement.potentials] or [0] * count
        rows: list[list[complex]] = [[0.0] * count for _ in range(count)]
        for (i, j), symbol in statement.symbols.items():
            rows[i][j] = on_a_constant(symbol) + (i == j) * self.potentials[i]
        self.matrix = np.array(rows)

    def levels(self, state: Array) -> list[Any]:
        """The value of each of the graph's nodes."""
        assert self._n is not None
        return self._n.levels(state)

    def nonlinear(self, state: Array) -> Array:
        """N, for each component."""
        if self.graph:
            levels = self.levels(state)
            return np.array([levels[i] + 0 * state[0] for i in self.graph.structure.outputs])
        if state.ndim > 1:
            return np.stack([self.nonlinear(each) for each in state.T], -1)
        field = np.repeat(state, self.statement.basis.size).reshape(self.statement.shape)
        with np.errstate(all="ignore"):
            return self.statement.terms(field).reshape(len(state), -1)[:, self.end]

    def residual(self, state: Array) -> Array:
        """``L u - N(u)``"""
        return np.asarray(self.matrix @ state - self.nonlinear(state))

    def solves(self, state: Array, rows: Array) -> bool:
        """Whether a state solves the marked equations, but for rounding."""
        linear = self.matrix @ state
        return bool((abs(linear - self.nonlinear(state)) * rows <= _ROUNDING * abs(linear)).all())

    def slope_of_n(self, state: Array) -> Callable[..., Array]:
        """N' on a state, as a `Linearisation` gives it."""
        if self._n:
            return self._n.slope(state)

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
    is_complex = states.dtype.kind == "c"
    return [FarEquation(statement, is_complex, end) for end in (0, -1)[-len(states) :]]
