"""The split ``L u = N(u)`` of an equation, with its coefficients evaluated on one basis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Protocol, cast

import numpy as np

from .._basis import Basis, Function, Symbol, call
from .._support.arrays import Array, as_array, finite_array, picklable
from .._support.lazy import lazy
from ..nonlinearities import Nonlinearity
from .background import Background
from .fields import Field, by_component, on_points, reproduces_values
from .graph import Graph
from .recorder import UntraceableError, new_recorder
from .terms import Terms

Entries = dict[tuple[int, int], Symbol]
"""A matrix of symbols, by row and column. Missing entries are zero."""


class Matrix(Protocol):
    """A dense or sparse matrix, or a `LinearOperator`, which has `matvec`."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> np.dtype[Any]: ...
    def __matmul__(self, u: Array, /) -> Array: ...


@dataclass(eq=False)
class Statement:
    """``L u = N(u)``, with L given by `symbols` and `potential` on a grid, or else by `matrix`.

    `diagonal` lists the symbols on the diagonal, and `potentials` the potential of each component.
    `cache` is for what the engine derives from L, and does not travel in a pickle.

    With a `background`, this is the equation of `deviation.py` for u less that, and `plain` is the
    one for u itself.
    """

    basis: Basis
    shape: tuple[int, ...]
    terms: Terms
    symbols: Entries = field(default_factory=dict)
    potential: Array | None = None
    potential_source: Function | None = None
    matrix: Matrix | None = None
    background: Background | None = None
    plain: Statement | None = None
    cache: dict[object, Any] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.components = self.shape[0] if len(self.shape) > self.basis.ndim else 1
        self.potentials: list[Field] = []
        self.diagonal: list[Symbol] = []
        other = self.potential if self.matrix is None else self.matrix
        self.real_operator = other is None or np.dtype(other.dtype).kind != "c"
        holds_no_mode = True
        for (i, j), symbol in self.symbols.items():
            self.real_operator &= symbol.keeps_real
            if i == j:
                self.diagonal.append(symbol)
                holds_no_mode &= symbol.survey.largest < np.inf
        if holds_no_mode:  # which saves nearly every solve two lazy attributes
            self.finite, self.masks = self.symbols, {}
        if self.potential is not None:
            self.potentials = by_component(self.potential, self.basis, self.components)

    def __reduce__(self) -> tuple[type[Statement], tuple[object, ...]]:
        given = self.basis, self.shape, self.terms, self.symbols, self.potential
        source = picklable(self.potential_source)
        return Statement, (*given, source, self.matrix, self.background, self.plain)

    @property
    def is_complex(self) -> bool:
        """Whether the equation turns a real u complex."""
        return not (self.real_operator and self.terms.keeps_real)

    def graph(self, is_complex: bool) -> Graph:
        """N and the potential, with each function traced as it stands now."""
        recorder = new_recorder(self.basis, self.shape, is_complex)
        outputs: list[int] = []
        for part in self.terms.parts:
            try:
                nodes = part.record(recorder)
            except UntraceableError:  # the term has noted that, and will now record a call
                return self.graph(is_complex)
            if outputs:
                nodes = list(map(partial(recorder.apply, "add"), outputs, nodes))
            outputs = nodes
        return recorder.graph(outputs, tuple(map(recorder.field, self.potentials)))

    @lazy
    def degree(self) -> float | None:
        """The degree p of N, or None if N is not homogeneous."""
        return self.terms.degree()

    def with_graph(self, graph: Graph) -> Statement:
        """The equation with this N."""
        return replace(self, terms=Terms(Nonlinearity(graph), self.basis, self.shape))

    def shifted(self, shifts: Sequence[float]) -> Statement:
        """The equation with a number added to L, for each component."""
        if self.matrix is not None:
            return replace(self, matrix=_shifted_matrix(self.matrix, shifts[0]))
        diagonal = {(i, i): symbol.shifted(shifts[i]) for i, symbol in enumerate(self.diagonal)}
        return replace(self, symbols=self.symbols | diagonal)

    def on(
        self, basis: Basis, graph: Graph | None = None, symbols_checked: bool = False
    ) -> Statement:
        """The equation on another basis with the same centre. `graph`, if given, is its N.

        Values that this statement holds already are taken from it. Any others come from the
        user's functions, if those still give this statement's values.
        """
        old, shape = self.basis, (*self.shape[: -self.basis.ndim], *basis.shape)
        if not (symbols_checked or old.has_modes_of(basis)):
            self.require_symbol_functions()
        symbols = {place: symbol.on(old, basis, "symbol") for place, symbol in self.symbols.items()}
        potential, source = self.potential, self.potential_source
        if potential is not None:
            source = source and old.function_for(basis, source)
            if graph or basis.is_sample_of(old) or not self._has_potential_function():
                potential, source = old.sample(potential, basis), None if graph else source
            else:
                potential = on_points(cast(Function, source), basis, shape, "potential").copy()
        N = Nonlinearity(graph.on(basis)) if graph else self.terms.on(old, basis)
        terms = Terms(N, basis, shape)
        return Statement(
            basis, shape, terms, symbols, potential, source, None, self.background, self.plain
        )

    def symbol_values(self) -> Array:
        """L's symbol. A system's has one leading dimension if it is diagonal, and else two."""
        if self.components == 1:
            return self.symbols[0, 0].full()
        if len(self.symbols) == self.components:
            return np.array([symbol.full() for symbol in self.diagonal])
        values = {place: symbol.full() for place, symbol in self.symbols.items()}
        zero, rows = np.zeros(self.basis.shape), range(self.components)
        return np.array([[values.get((i, j), zero) for j in rows] for i in rows])

    def why_not_compiled(self) -> str | None:
        """`Problem.why_not_compiled`"""
        self.graph(self.is_complex)  # which finds any obstacle to a trace
        return self.obstacle(False) or self.obstacle(True)

    def require_symbol_functions(self) -> None:
        """Refuse an equation whose symbols are not known between and beyond its wavenumbers."""
        symbols = self.symbols.values()
        if not all(reproduces_values(s.function(), self.basis, s.full(), True) for s in symbols):
            raise ValueError(
                "the symbol's function no longer gives this problem's symbol: has a variable that "
                "it reads changed? Bind it, as in lambda k, c=c: c + k**2"
            )

    def _has_potential_function(self) -> bool:
        source, values = self.potential_source, self.potential
        return bool(source and reproduces_values(source, self.basis, cast(Array, values), False))

    def obstacle(self, is_complex: bool) -> str | None:
        """Why the kernel has to call Python, if it does."""
        for term in self.terms.functions:
            if reason := term.obstacles.get(False) or term.obstacles.get(is_complex):
                return f"the nonlinearity is not traced, since {reason}"
        return None if self.matrix is None else "L is a matrix, which NumPy or SciPy applies"

    @lazy
    def finite(self) -> Entries:
        """The symbols, with zero on the modes that an infinite one holds at zero."""
        if not self.masks:
            return self.symbols
        return {place: symbol.finite() for place, symbol in self.symbols.items()}

    @lazy
    def masks(self) -> Entries:
        """1 on the free modes and 0 on the held ones. It is empty if all are free."""
        if not any(symbol.holds_modes for symbol in self.diagonal):
            return {}
        return {
            (i, i): s.changed(lambda v: np.isfinite(v) * 1.0) for i, s in enumerate(self.diagonal)
        }

    def checked(self, u: object) -> Array:
        """A user's u, in a type that the equation keeps."""
        values = finite_array(u, "u", self.shape)
        return values.astype(complex, copy=False) if self.is_complex else values

    def _applied(self, entries: Entries, u: Array) -> Array:
        parts = u.reshape(-1, *self.basis.shape)
        rows = [
            sum(symbol(parts[j]) for (i, j), symbol in entries.items() if i == row)
            for row in range(self.components)
        ]
        return np.asarray(rows[0] if len(rows) == 1 else rows)

    def free(self, f: Array) -> Array:
        """f without the held modes, by NumPy."""
        return self._applied(self.masks, f) if self.masks else f

    def nonlinear(self, u: Array) -> Array:
        """N(u), by NumPy."""
        return self.free(self.terms(u))

    def linear(self, u: Array) -> Array:
        """L u, by NumPy."""
        L = self.matrix
        if L is None:
            result = self._applied(self.finite, u)
            return result if self.potential is None else result + self.free(self.potential * u)
        if not hasattr(L, "matvec"):
            return np.asarray(L @ u)
        if u.dtype.kind == "c" and np.dtype(L.dtype).kind != "c":
            return self.linear(u.real) + 1j * self.linear(u.imag)
        return as_array(L.matvec(u.copy()), "L's result").reshape(u.shape).copy()


def _shifted_matrix(matrix: Any, shift: float) -> Any:
    from scipy.sparse import csc_array, eye_array
    from scipy.sparse.linalg import aslinearoperator

    identity: Any = shift * eye_array(matrix.shape[0])
    if hasattr(matrix, "matvec"):
        return aslinearoperator(matrix) + aslinearoperator(identity)
    return matrix + identity if isinstance(matrix, np.ndarray) else csc_array(matrix + identity)


def _picked(source: Function, path: tuple[int, ...], *k: Array) -> Any:
    """One entry of what a system's function gives."""
    value: Any = source(*k)
    for index in path:
        value = value[index]
    return value


def system_entries(source: Any, basis: Basis, components: int) -> Entries:
    """The symbols of a system: one for all, a list or a nested list, or a function giving one."""
    table: Any = call(source, basis.k, "symbol") if callable(source) else source

    def is_list(value: Any) -> bool:
        if isinstance(value, list | tuple) or np.ndim(value) > basis.ndim:
            if len(value) != components:
                raise ValueError(
                    f"symbol has {len(value)} entries in a row or column, but there are "
                    f"{components} components"
                )
            return True
        return False

    def entry(*path: int) -> Symbol:
        given, name = _picked(lambda: table, path), "symbol" + "".join(f"[{i}]" for i in path)
        if callable(source):
            return Symbol.of(partial(_picked, source, path), basis, name, given)
        return Symbol.of(given, basis, name)

    rows = range(components)
    if not is_list(table):
        return dict.fromkeys([(i, i) for i in rows], entry())
    nested = [is_list(row) for row in table]
    if not any(nested):
        return {(i, i): entry(i) for i in rows}
    if not all(nested):
        raise ValueError(
            "symbol mixes rows and single entries: give a list or a square nested list"
        )
    entries = {(i, j): entry(i, j) for i in rows for j in rows}
    if any(i != j and symbol.holds_modes for (i, j), symbol in entries.items()):
        raise ValueError("symbol is infinite off its diagonal: only a diagonal entry may be")
    return {(i, j): s for (i, j), s in entries.items() if i == j or s.values.any()}
