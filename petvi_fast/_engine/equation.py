"""An equation as the methods use it: it opens workspaces for them, and maps arrays."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache, partial
from operator import attrgetter
from typing import Any, cast

import numpy as np

from .._basis import Parity, Symbol
from .._expression import Entries, Graph, Opaque, Statement
from .._support.arrays import Array, Map
from .._support.lazy import lazy
from .._survey import Survey
from .banded import banded_inverse
from .form import Form
from .inverse import PotentialSolver
from .lowering import Outline
from .matrices import MatrixSolver
from .operator import Operator
from .powers import PowerWorkspace, even_reflection, link
from .scheme import Scheme, broken_axes, compiled
from .symmetry import START_SLACK, Reflection, field_parity, find_reflection, shared_reflection
from .workspace import (
    Binding,
    Hook,
    MistracedError,
    ProgramWorkspace,
    Request,
    Workspace,
    threads_for,
)

#: The relative residual of a solve with L that is to count as exact.
_EXACT = 1e-12

_SIGNATURE = attrgetter("signature")


def _map(form: Form, name: str) -> None:
    """The map of this name between arrays, in place on the variable "u". A slope is taken "at"."""
    form.phase("prepare", eager=True)
    at = form.read("at")
    form.phase("apply")
    u = form.read("u")
    if name == "linear":
        form.write(u=form.points(form.symbol(form.modes(u))) + form.free(form.potential(u)))
    elif name == "precondition":
        form.write(u=form.points(form.solve_preconditioner(form.modes(u))))
    elif name == "nonlinear":
        form.write(u=form.free(form.nonlinear(u)))
    else:
        form.write(u=form.free(form.slope(at, u)))


def _slope(function: Opaque, u: Array, v: Array) -> Array:
    return function.slope(u)(v)


@lru_cache(256)
def _outline(places: tuple[tuple[tuple[int, int], ...], ...], *rest: Any) -> Outline:
    """An outline, which is cached since every solve needs one.

    `places` lists the entries of each table of symbols: L's, the free modes', the inverse's, and
    then the method's own. `rest` holds the outline's other fields, the last of which lists every
    symbol. The tables' symbols stand in order at its end.
    """
    indices = itertools.count(len(rest[-1]) - sum(map(len, places)))
    stiff, free, inverse, *own = [tuple(zip(table, indices, strict=False)) for table in places]
    return Outline._make([*rest, stiff, free, inverse, tuple(own)])


class Equation:
    """``L u = N(u)``, with its functions traced as they stand now.

    A method states its steps on a `Form`, and `open` gives it a workspace to run them in.
    The maps between arrays are for work that is not worth a program of its own.

    Attributes
    ----------
    is_complex : bool
        Whether u is complex: because it was asked for, or because the equation makes it so.
    degree : float or None
        N's degree, if it is known to have one.
    threads : int
        How many to use on the whole grid.
    """

    def __init__(
        self, statement: Statement, is_complex: bool = False, threads: int | None = None
    ) -> None:
        self.statement, self.basis, self.shape = statement, statement.basis, statement.shape
        terms, self.is_complex = statement.terms, is_complex or statement.is_complex
        self.threads = threads_for(self.basis, self.basis.shape, threads)
        self.degree = terms.stated_degree
        if terms.functions:
            graph = self.graph = statement.graph(self.is_complex)
            if not self.is_complex and (graph.functions or not graph.keeps_real):
                terms.find_type()  # a function may have turned complex since the problem was made
                if statement.is_complex:
                    self.is_complex, self.graph = True, statement.graph(True)
            found = self.graph.degree()
            self.degree = self.degree if found is None else found
        self.dtype: type = complex if self.is_complex else float

    @lazy
    def graph(self) -> Graph:
        """N and the potential."""
        return self.statement.graph(self.is_complex)

    @property
    def obstacle(self) -> str | None:
        """Why the kernel has to call Python, if it does."""
        return self.statement.obstacle(self.is_complex)

    @lazy
    def operator(self) -> Operator | None:
        """L's range and split, on a grid."""
        cache = self.statement.cache
        if "operator" not in cache:
            cache["operator"] = Operator(self.statement) if self.basis.is_grid else None
        operator: Operator | None = cache["operator"]
        return operator

    @property
    def can_coarsen(self) -> bool:
        """Whether the equation has a meaning on coarser grids, whose modes are among its own."""
        return self.has_levels and not self.basis.is_unbounded

    @property
    def has_levels(self) -> bool:
        """Whether the equation has a meaning on any coarser grids.

        Those of an unbounded grid have other wavenumbers, so they need each symbol as a function.
        """
        statement, basis = self.statement, self.basis
        if not basis.is_grid or (statement.terms.functions and not self.graph.portable):
            return False
        symbols = (*statement.symbols.values(), *self.graph.symbols) if basis.is_unbounded else ()
        return all(symbol.source for symbol in symbols)

    @property
    def has_fields(self) -> bool:
        """Whether it has arrays over x, which a coarser grid may not resolve."""
        return bool(self.graph.fields)

    def is_plainly_definite(self, shift: float) -> bool:
        """Whether L + shift has one symbol, and is positive even in its deepest well."""
        symbols, potentials = self.statement.symbols, self.statement.potentials
        shift += potentials[0].survey.least if potentials else 0.0
        return len(symbols) == 1 and symbols[0, 0].survey.least + shift > 0

    @property
    def is_bounded_below(self) -> bool:
        """Whether L is mostly positive, as it is unless the whole equation has been negated."""
        return self.operator.bounded_below if self.operator else self._matrix.mean > 0

    @property
    def is_local(self) -> bool:
        """Whether it is one equation on a grid, whose N at a point depends on u there alone."""
        return self.basis.is_grid and self.statement.components == 1 and self.graph.is_pointwise

    @property
    def is_plainly_gradient(self) -> bool:
        """Whether it is one real equation with an even symbol and a pointwise N."""
        return self.is_local and not self.is_complex and self.statement.diagonal[0].separable

    def coarsened(self, shape: tuple[int, ...]) -> Equation:
        """The equation on this many points of the same box, if it `can_coarsen`."""
        if shape == self.basis.shape:
            return self
        statement = self.statement.on(self.basis.resized(shape), self.graph.without_potential())
        return Equation(statement, self.is_complex, self.threads)

    def level(self, work: Workspace, shape: tuple[int, ...]) -> Workspace:
        """The iteration of one of its workspaces, on this many points, if it `has_levels`."""
        if not self.basis.is_unbounded:
            return work.on(shape)
        graph = self.graph.without_potential() if self.statement.terms.functions else None
        statement = self.statement.on(self.basis.resized(shape), graph, symbols_checked=True)
        if isinstance(work, PowerWorkspace):
            found = link(statement, self.is_complex, *work.link.factor)
            assert found is not None
            return work.on(shape, found)
        old = cast(ProgramWorkspace, work).binding
        other = Equation(statement, self.is_complex, self.threads)
        binding = other._binding(old.request, dict(old.numbers), old.reflection, old.tol)
        return ProgramWorkspace(binding, shape)

    # Workspaces.

    def open_powers(
        self, gamma: float, order: float, start: Array, survey: Survey, folded: bool, tol: float
    ) -> PowerWorkspace | None:
        """The hand-written Petviashvili step, if it suits. `_core.Equation` explains the factor."""
        found = link(self.statement, self.is_complex, gamma, order)
        if found is None:
            return None
        reflection = even_reflection(found, start, survey, self.threads) if folded else Reflection()
        return reflection and PowerWorkspace(
            found, self.shape, reflection, self.dtype, self.threads, tol
        )

    def open(
        self,
        scheme: Scheme,
        reflection: Reflection | None = None,
        tol: float = 1.0,
        numbers: Mapping[str, float] | None = None,
        hooks: Mapping[Hashable, Hook] | None = None,
        softened: bool = True,
        gain: float | None = None,
        tables: Sequence[Entries] = (),
    ) -> ProgramWorkspace:
        """A workspace for a method, with its own numbers and the functions that it calls.

        One that uses `Form.damped` needs the `gain`, which is about N(u) over u. `tables` are
        the symbols for `Form.multiplied`.
        """
        operator = self.operator
        known = {"least_degree": self.statement.terms.least_degree, **(numbers or {})}
        if operator is None:
            known.update(noise=self._matrix.noise, gain=gain or 0.0)
        else:
            known.update(
                operator.split(softened) if gain is None else operator.damping(gain),
                least=operator.least,
                deepest=operator.deepest,
                highest=operator.highest,
                step=operator.step,
            )
        reflection = reflection or Reflection(
            odd=(0,) * (self.statement.components << self.is_complex)
        )
        binding = self._binding(Request(scheme, hooks or {}, tables), known, reflection, tol)
        return ProgramWorkspace(binding, self.basis.shape)

    def move_into(self, work: ProgramWorkspace, numbers: Mapping[str, float] | None = None) -> bool:
        """Let a live workspace go over to this equation, which must be near the one that it has.

        Only the coefficients that differ are copied. The state stays, and so do the numbers of the
        preconditioner, and any of the method's own that are not given anew. Phases that depend on
        the equation must be run again. Returns False, and changes nothing, if this equation needs
        another program, as it does if it has other terms or lacks the workspace's reflection.
        """
        old = work.binding
        if (self.shape, self.is_complex) != (old.shape, old.is_complex):
            return False
        if old.reflection.axes and not self.has_reflection(old.reflection):
            return False
        known = {**old.numbers, **(numbers or {})}
        binding = self._binding(old.request, known, old.reflection, old.tol)
        if binding.program is not old.program:
            return False
        work.take_up(binding)
        return True

    def has_reflection(self, reflection: Reflection) -> bool:
        """Whether the equation keeps the parities of a reflection that was found for another."""
        if any(reflection.origin) and (self.graph.fields or self.graph.functions):
            return False
        if reflection.axes & ~self._axes_with_parity():
            return False
        return not self._broken_axes(reflection)

    def _binding(
        self, request: Request, numbers: dict[str, float], reflection: Reflection, tol: float
    ) -> Binding:
        """The program for a request, with this equation's data."""
        operator, graph, inverse = self.operator, self.graph, {}
        calls = dict(request.hooks)
        for i, function in enumerate(graph.functions):
            calls["function", i], calls["slope", i] = function.borrow, partial(_slope, function)
        if operator is None:
            calls.update(self._matrix.hooks.items())
            calls["damp"] = partial(self._matrix.damp, numbers["gain"])
        elif request.scheme.inverts:
            inverse = operator.inverse(numbers["lift"])
        outline, symbols = self._outline(reflection, inverse, request.tables)
        return Binding(
            compiled(request.scheme, outline), graph, self.statement.terms, symbols, numbers, calls,
            reflection, self.basis, self.shape, self.is_complex, self.threads, tol, request,
        )  # fmt: skip

    def _outline(
        self, reflection: Reflection, inverse: Entries, tables: Sequence[Entries] = ()
    ) -> tuple[Outline, list[Symbol]]:
        """All that a program depends on, and the symbols in the order in which it lists them."""
        statement, graph = self.statement, self.graph
        stiff, free = statement.finite, statement.masks
        symbols = [*graph.symbols, *stiff.values(), *free.values(), *inverse.values()]
        symbols += [symbol for table in tables for symbol in table.values()]
        fields = ((0, 0),) * len(graph.fields)
        if reflection.axes and fields and not self._keeps_even:
            fields = tuple(
                [
                    (reflection.axes & ~re[0], reflection.axes & ~im[0])
                    for re, im in self._field_parities
                ]
            )
        outline = _outline(
            (tuple(stiff), tuple(free), tuple(inverse), *map(tuple, tables)),
            graph.structure,
            len(self.basis.axes),
            self.is_complex,
            not statement.terms.functions,
            reflection.axes,
            reflection.odd,
            fields,
            tuple(map(_SIGNATURE, symbols)),
        )
        return outline, symbols

    @lazy
    def _field_parities(self) -> list[tuple[Parity, Parity]]:
        return [field_parity(field) for field in self.graph.fields]

    @lazy
    def _keeps_even(self) -> bool:
        """Whether it is one equation, and all in it is even along every axis."""
        graph, every = self.graph, (1 << len(self.shape)) - 1
        found = self.statement.components == 1 and not graph.functions
        for symbol in (*graph.symbols, *self.statement.diagonal):
            found &= symbol.separable
        for field in graph.fields:
            found &= field.survey.even(0.0) == every
        return found

    def _axes_with_parity(self) -> int:
        """The mask of the axes along which each part of every array over x is even or odd."""
        axes = (1 << self.basis.ndim) - 1
        for real, imaginary in self._field_parities:
            axes &= (real.even | real.odd) & (imaginary.even | imaginary.odd)
        return axes

    def _broken_axes(self, reflection: Reflection) -> int:
        return broken_axes(self._outline(reflection, {})[0])

    def reflection(
        self, u: Array, survey: Survey | None = None, axes: int = 7, slack: float = START_SLACK
    ) -> Reflection | None:
        """Return the reflection, among `axes`, that the equation shares with u. A matrix has none.

        u must have its parities to `slack` times its peak. `survey` is u's, if there is one.
        """
        basis = self.basis
        if not basis.is_grid:
            return None
        graph, u = self.graph, u.astype(self.dtype, copy=False)
        may_move = not (graph.fields or graph.functions)
        own = find_reflection(u, survey, basis, self.threads, may_move, slack).along(axes)
        if own.odd == (0,) and self._keeps_even:  # one real part, which is even
            return own
        own = own.along(self._axes_with_parity())
        return shared_reflection(own, u, basis, self._broken_axes, graph.functions, slack)

    # Maps between arrays.

    def _mapping(self, name: str, at: Array | None = None) -> Map:
        work = self.open(Scheme(_map, (name,), name == "precondition"), softened=False)
        if at is not None and "at" in work.program.variables:
            work.put("at", at)
            work.run("prepare")

        def apply(u: Array) -> Array:
            work.put("u", u)
            work.run("apply")
            return work.get("u")

        return apply

    @lazy
    def linear(self) -> Map:
        """The map from u to L u."""
        return self._mapping("linear")

    @lazy
    def nonlinear(self) -> Map:
        """The map from u to N(u)."""
        return self._mapping("nonlinear")

    def derivative(self, u: Array) -> Map:
        """The map from v to N'(u)v, which is linear over the reals."""
        return self._mapping("slope", u)

    @lazy
    def precondition(self) -> Map:
        """The inverse of P, under the split for exact solves."""
        return self._mapping("precondition")

    def inverse(self, f: Array, rtol: float = _EXACT) -> Array:
        """The u with L u = f."""
        if self.statement.potential is None:
            return self.precondition(f)
        return self.precondition(self.inner_solver.state(self.statement.free(f), rtol))

    @lazy
    def inner_solver(self) -> PotentialSolver:
        """Solves with an L that has a potential."""
        assert self.operator is not None
        return PotentialSolver(
            self.statement, self.precondition, self.operator.split(False)["lift"]
        )

    @lazy
    def near_inverse(self) -> Map | None:
        """The hook for `Form.nearly_solved`, if L may be indefinite and has a `banded_inverse`."""
        if self.operator is None or self.is_plainly_definite(0.0):
            return None
        return banded_inverse(self.statement)

    @lazy
    def _matrix(self) -> MatrixSolver:
        assert self.statement.matrix is not None
        return MatrixSolver(self.statement, self.statement.matrix)

    def confirmed(self, u: Array) -> Equation:
        """This equation if its traces agree with its functions at u, or one that calls them."""
        work = self.open(Scheme(_map, ("nonlinear",)))
        try:
            work.confirm(np.asarray(u, self.dtype))
        except MistracedError:
            return Equation(self.statement, self.is_complex, self.threads).confirmed(u)
        finally:
            work.close()
        return self
