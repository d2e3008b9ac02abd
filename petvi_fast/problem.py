"""What is to be solved: ``L u = N(u)`` on a grid, or for a matrix."""

import copy
import dataclasses
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ._basis import Function, Source, Symbol
from ._expression import (
    Graph,
    Matrix,
    Statement,
    Terms,
    on_points,
    regridded,
    reproduces_values,
    system_entries,
)
from ._scales import Scales
from ._support.arrays import Array, dot, finite_array, frozen, integer, norm, number, picklable
from ._support.lazy import lazy
from ._support.spelling import unknown
from .grid import Grid
from .nonlinearities import AnyNonlinearity, as_nonlinearity

__all__ = ["MatrixProblem", "Problem"]


DEFAULT_ACCURACY = 1e-6  # of a problem typed without a grid
FLOWS = ("schrodinger", "kdv", "wave", "gradient")

Flow = str | Function


class Typed(Protocol):
    """An equation that was given as text. Printed, it shows its L and N."""

    @property
    def text(self) -> str: ...
    @property
    def unknowns(self) -> tuple[str, ...]: ...
    @property
    def factors(self) -> tuple[complex, ...]:
        """By which each equation was multiplied, to make its symbol positive."""


class Origin(NamedTuple):
    """What the catalogue, or `equation`, knows of a problem that it has built."""

    parameters: Mapping[str, float] = {}
    exact: Function | None = None
    rebuild: "Callable[[Grid], Problem] | None" = None
    power: float | Sequence[float] | None = None  # if the frequency is left to be found
    form: "Typed | None" = None
    text: str | None = None  # if it and the parameters state the whole equation
    scales: tuple[Scales, ...] = ()  # if the grid is only a first guess from these
    fields: tuple[Function, ...] = ()  # the functions of x in a typed N
    falloff: int = 0  # of a kernel in N that is truncated to the box


class _Equation:
    """What the two kinds of problem share."""

    shape: tuple[int, ...]
    nonlinearity: AnyNonlinearity
    _statement: Statement
    _guess: Array | Function | None
    _origin = Origin()

    @lazy
    def degree(self) -> float | None:
        """The degree p of N, or None if N is not homogeneous."""
        return self._statement.terms.degree()

    @property
    def why_not_compiled(self) -> str | None:
        """What makes the kernel call Python for this equation, or None if nothing does."""
        statement = self._statement
        statement.graph(statement.is_complex)
        return statement.obstacle(False) or statement.obstacle(True)

    @lazy
    def guess(self) -> Array | None:
        """The problem's own start, if it has one."""
        given = self._guess
        return frozen(self._on_points(given, "guess")) if callable(given) else given

    def _on_points(self, function: Function, name: str) -> Array:
        values = on_points(function, self._statement.grid, self.shape, name)
        return np.broadcast_to(values, self.shape).copy()

    def linear(self, u: ArrayLike) -> Array:
        """L u, without any modes that an infinite symbol holds at zero."""
        return self._statement.linear(self._statement.checked(u))

    def nonlinear(self, u: ArrayLike) -> Array:
        """N(u), without any modes that an infinite symbol holds at zero."""
        return self._statement.free(self._statement.terms(self._statement.checked(u)))

    def residual(self, u: ArrayLike) -> float:
        """``||Lu - N(u)|| / ||N(u)||``, computed afresh from the grid values.

        L magnifies their rounding error, by up to the symbol's largest value over its smallest.
        With ``k**4`` on a fine grid this is far above `Solution.relative_residual`, which is
        measured on the modes.
        """
        left, right = self.linear(u), self.nonlinear(u)
        if self._origin.power is not None and right.any():  # with the shift that fits best
            u = self._statement.checked(u)
            left = left + dot(u, right - left) / dot(u, u) * u
        return norm(left - right) / norm(right) if right.any() else np.inf


class Problem(_Equation):
    """``L u = N(u)`` on a periodic grid, with ``L u = ifft(symbol * fft(u)) + potential * u``.

    Parameters
    ----------
    grid : Grid
    symbol : array or callable
        L's values in FFT order, or a function of the wavenumbers. Where a function gives
        0/0 its limit is taken. A mode with an infinite symbol is held at zero. For a system
        it gives a list (a diagonal L) or a nested list (a matrix).
    nonlinearity : function of u, Power, ModulusPower, Nonlinearity or a sum of them
    potential : array or callable, optional
        Its grid values, or a function of the coordinates.
    guess : array or callable, optional
        The start that `solve` takes when it is given none.
    components : int
        The number of equations. With more than one, u has shape ``(components, *grid.shape)``.
    periodic : bool
        True if the wave is meant to fill the box: its size at the edge then draws no warning.
    flow : {"schrodinger", "kdv", "wave", "gradient"} or callable, optional
        The evolution under which the wave is at rest, with ``R = Lu - N(u)``: ``i u_t = R``,
        ``u_t = R_x``, ``u_tt = -R`` or ``u_t = -R``, or a function J of k for ``u_t = J R``.

    Attributes
    ----------
    shape : tuple
        The shape of u.
    model : str or None
        The catalogue entry that built the problem, with its `parameters`.
    """

    model: str | None = None

    def __init__(
        self,
        grid: Grid,
        symbol: Source,
        nonlinearity: AnyNonlinearity | Callable[[Array], ArrayLike],
        *,
        potential: Source | None = None,
        guess: Source | None = None,
        components: int = 1,
        periodic: bool = False,
        flow: Flow | None = None,
    ) -> None:
        if not isinstance(grid, Grid):
            raise TypeError(f"grid must be a Grid, not {type(grid).__name__}")
        if not (flow is None or callable(flow) or flow in FLOWS):
            raise ValueError(unknown("flow", str(flow), FLOWS) + ", or a function of k")
        self.grid, self.periodic, self.flow = grid, bool(periodic), flow
        self.nonlinearity = as_nonlinearity(nonlinearity)
        self.components = integer(components, "components", 1)
        if self.components == 1:
            self.shape, symbols = (
                grid.shape,
                {(0, 0): Symbol.of(symbol, grid, "symbol")},
            )
        else:
            self.shape, symbols = (
                (self.components, *grid.shape),
                system_entries(symbol, grid, self.components),
            )
        terms = Terms(self.nonlinearity, grid, self.shape)
        self.potential: Array | None = None
        if potential is not None:
            self.potential = frozen(on_points(potential, grid, self.shape, "potential").copy())
        source = potential if callable(potential) else None
        self._statement = Statement(grid, self.shape, terms, symbols, self.potential, source)
        if guess is None or callable(guess):
            self._guess = guess
        else:
            self._guess = frozen(finite_array(guess, "guess", self.shape).copy())

    @property
    def symbol(self) -> Array:
        """L's symbol in FFT order. A system has one leading axis if diagonal, and else two."""
        entries, rows = self._statement.symbols, range(self.components)
        if self.components == 1:
            return entries[0, 0].full()
        if len(entries) == self.components:
            return np.array([entries[i, i].full() for i in rows])
        zero = np.zeros(self.grid.shape)
        return np.array(
            [[entries[i, j].full() if (i, j) in entries else zero for j in rows] for i in rows]
        )

    @property
    def exact(self) -> Array | None:
        """A catalogue model's closed-form wave on the grid, where one is known."""
        exact = self._origin.exact
        return None if exact is None else self._on_points(exact, "the exact wave")

    @property
    def parameters(self) -> dict[str, float]:
        """The numbers that a catalogue model or a typed equation was built with."""
        return dict(self._origin.parameters)

    def shifted(self, shift: float | Sequence[float]) -> "Problem":
        """The problem with ``L + shift`` for L: the one that `solve_at_power`'s wave solves.

        A system may have a shift for each component.
        """
        count, other = self.components, copy.copy(self)
        each = np.iterable(shift) and not isinstance(shift, str)
        shifts = finite_array(shift, "shift", (count,)) if each else [shift] * count
        symbols = {
            (i, j): s.shifted(number(shifts[i], "shift")) if i == j else s
            for (i, j), s in self._statement.symbols.items()
        }
        other._statement = dataclasses.replace(self._statement, symbols=symbols)
        origin = self._origin
        rebuild = origin.rebuild and partial(_shifted, origin.rebuild, copy.deepcopy(shift))
        other.model = None
        kept = {name: getattr(origin, name) for name in ("scales", "fields", "falloff")}
        other._origin = Origin(rebuild=rebuild, **kept)
        return other

    def __copy__(self) -> "Problem":
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__)
        return other

    def __getstate__(self) -> dict[str, object]:
        # Functions of k and x are kept only to refine the grid, so a lambda may stay behind.
        exact, rebuild = picklable(self._origin.exact), picklable(self._origin.rebuild)
        origin, guess = self._origin._replace(exact=exact, rebuild=rebuild), self.guess
        origin = origin._replace(fields=tuple(filter(picklable, origin.fields)))
        return {**self.__dict__, "_guess": guess, "_origin": origin, "flow": picklable(self.flow)}

    def __repr__(self) -> str:
        origin = self._origin
        values = [f"{name}={value:g}" for name, value in origin.parameters.items()]
        if self.model or not origin.form:
            words = [repr(self.grid), *(values or [repr(self.nonlinearity)])]
            return f"{self.model or 'Problem'}({', '.join(words)})"
        where = f"ndim={self.grid.ndim}" if origin.scales else repr(self.grid)
        return f"equation({', '.join([repr(origin.form.text), where, *values])})"

    def __str__(self) -> str:
        return repr(self) + (f"\n{self._origin.form}" if self._origin.form else "")


def _shifted(rebuild: Callable[[Grid], Problem], shift: Any, grid: Grid) -> Problem:
    return rebuild(grid).shifted(shift)


class MatrixProblem(_Equation):
    """``L u = N(u)`` for a vector u.

    Parameters
    ----------
    L : array, sparse matrix or LinearOperator
        Square. A dense or sparse L is factorised once; an operator is solved by GMRES.
    nonlinearity : function of u, Power, ModulusPower, Nonlinearity or a sum of them
    guess : array, optional
        The start that `solve` takes when it is given none.
    """

    grid = None
    components = 1
    periodic = False
    flow = None

    def __init__(
        self,
        L: Matrix | ArrayLike,
        nonlinearity: AnyNonlinearity | Callable[[Array], ArrayLike],
        *,
        guess: ArrayLike | None = None,
    ) -> None:
        sparse = sys.modules.get("scipy.sparse")  # whoever holds a sparse matrix has imported it
        self.L: Any  # an array, a sparse array or a LinearOperator, as the caller chose
        if sparse is not None and sparse.issparse(L):
            self.L = sparse.csc_array(
                L, dtype=np.result_type(cast(Matrix, L).dtype, float), copy=True
            )
            finite_array(self.L.data, "L")
        elif hasattr(L, "matvec") and hasattr(L, "shape"):
            self.L = L
        else:
            self.L = frozen(finite_array(L, "L").copy())
        if len(self.L.shape) != 2 or self.L.shape[0] != self.L.shape[1] or not self.L.shape[0]:
            raise ValueError(f"L must be a square matrix, but has shape {self.L.shape}")
        self.shape, self.nonlinearity = (int(self.L.shape[0]),), as_nonlinearity(nonlinearity)
        self._statement = Statement(
            None, self.shape, Terms(self.nonlinearity, None, self.shape), matrix=self.L
        )
        self._guess = (
            None if guess is None else frozen(finite_array(guess, "guess", self.shape).copy())
        )

    def shifted(self, shift: float) -> "MatrixProblem":
        """The problem with ``L + shift`` for L: the one that `solve_at_power`'s wave solves."""
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import aslinearoperator

        identity: Any = number(shift, "shift") * eye_array(self.shape[0])
        if hasattr(self.L, "matvec"):
            return MatrixProblem(
                aslinearoperator(self.L) + aslinearoperator(identity), self.nonlinearity
            )
        return MatrixProblem(self.L + identity, self.nonlinearity)

    def __repr__(self) -> str:
        return f"MatrixProblem(<{self.shape[0]} x {self.shape[0]}>, {self.nonlinearity!r})"


AnyProblem = Problem | MatrixProblem
Either = TypeVar("Either", bound=AnyProblem)


def require_problem(problem: object) -> AnyProblem:
    """Refuse anything but a problem."""
    if not isinstance(problem, (Problem, MatrixProblem)):
        raise TypeError(
            f"problem must be a Problem or a MatrixProblem, not {type(problem).__name__}"
        )
    return problem


def statement_of(problem: AnyProblem) -> Statement:
    """What the rest of the package may know of a problem's equation."""
    return (problem if isinstance(problem, _Equation) else require_problem(problem))._statement


def origin_of(problem: AnyProblem) -> Origin:
    return (problem if isinstance(problem, _Equation) else require_problem(problem))._origin


def fields_of(problem: AnyProblem) -> list[Function]:
    """The functions of x in N, as far as they are known."""
    given = [term.source.coefficient for term in problem._statement.terms.powers]
    return [*problem._origin.fields] or [c for c in given if callable(c)]


def component_names(problem: AnyProblem) -> list[str]:
    """A typed equation's unknowns, and else u, or u0, u1 and so on."""
    form, count = problem._origin.form, problem.components
    return list(form.unknowns) if form else ["u"] if count == 1 else [f"u{i}" for i in range(count)]


def with_statement(problem: AnyProblem, statement: Statement) -> AnyProblem:
    """A copy, whose N is the statement's."""
    other = copy.copy(problem)
    other._statement, other.nonlinearity = statement, statement.terms.parts[0].source
    vars(other).pop("degree", None)
    return other


def with_guess(problem: Problem, guess: Function) -> Problem:
    """Give a new problem a start of its own."""
    problem._guess = guess
    return problem


def guess_of(problem: AnyProblem) -> Array | Function | None:
    """The problem's own start, as it was given."""
    return problem._guess


def note_origin(problem: Either, **known: Any) -> Either:
    """Set some of a problem's `Origin`."""
    problem._origin = problem._origin._replace(**known)
    return problem


def subtract_background(
    problem: AnyProblem, graph: Graph, level: float, slope: Array, free: Array
) -> Problem:
    """The equation for ``u - level``, on the `free` modes. `slope` is the symbol of N' there."""
    assert isinstance(problem, Problem)
    grid, N = problem.grid, graph if graph.portable else problem._statement.terms
    linear, flat = grid.multiplier(slope), N(np.full(grid.shape, level))
    symbol = np.where(free, problem.symbol - slope, np.inf)
    return Problem(grid, symbol, lambda v: N(level + v) - flat - linear(v), periodic=True)


def _rebuilt(problem: Problem, rebuild: Callable[[Grid], Problem], grid: Grid) -> Problem:
    other = rebuild(grid)
    other.periodic, other.flow = problem.periodic, problem.flow
    return other


def on_grids(problem: AnyProblem, graph: Graph | None) -> Callable[[Grid], Problem]:
    """The same equation on any grid with the same centre. `graph`, if given, is its N."""
    assert isinstance(problem, Problem)
    if problem._origin.rebuild is not None:
        return partial(_rebuilt, problem, problem._origin.rebuild)
    statement, rows, old = problem._statement, range(problem.components), problem.grid
    entries = {place: symbol.function() for place, symbol in statement.symbols.items()}
    if not all(
        reproduces_values(entries[at], old, s.full(), True) for at, s in statement.symbols.items()
    ):
        raise ValueError(
            "the symbol's function no longer gives this problem's symbol: has a variable that it "
            "reads changed? Bind it, as in lambda k, c=c: c + k**2"
        )
    symbol = [[entries.get((i, j), 0.0) for j in rows] for i in rows]
    values, source = problem.potential, statement.potential_source
    if values is not None and not (source and reproduces_values(source, old, values, False)):
        source = None

    def on(grid: Grid) -> Problem:
        return Problem(
            grid,
            symbol if len(rows) > 1 else entries[0, 0],
            graph.on(grid) if graph else statement.terms.on(old, grid),
            potential=source if source or values is None else regridded(values, old, grid),
            components=problem.components,
            periodic=problem.periodic,
            flow=problem.flow,
        )

    return on
