"""What a solve returns, raises and warns of."""

import os
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from .._basis import Symbol
from .._engine import Equation, energy, is_gradient
from .._expression import Graph
from .._support.arrays import Array, as_array
from ..problem import AnyProblem, statement_of, with_statement

if TYPE_CHECKING:
    from ._refine import ErrorEstimate

__all__ = [
    "ConvergenceError",
    "DomainWarning",
    "History",
    "ResolutionWarning",
    "Solution",
    "StartWarning",
    "Status",
]


class Status(StrEnum):
    """How a solve ended. Only `CONVERGED` is a success. Each equals its lower-case name."""

    CONVERGED = "converged"
    MAXITER = "maxiter"
    DIVERGED = "diverged"
    ZERO = "zero"
    NEGATIVE_FACTOR = "negative_factor"
    ROUNDOFF = "roundoff"
    STALLED = "stalled"
    STOPPED = "stopped"
    CONSTANT = "constant"
    RESONANT = "resonant"
    NOT_LOCALIZED = "not_localized"
    ERROR = "error"
    PENDING = "pending"
    COLLAPSED = "collapsed"
    UNRESOLVED = "unresolved"
    FOLD = "fold"


_CONVERGED = Status.CONVERGED  # an enum's members are slow to look up


class History(NamedTuple):
    """The iterates u_0 to u_nit, by their `residual` ``||Lu - N(u)||`` and `factor` s(u).

    `coarse` holds the residuals on each coarser grid that led to u_0, scaled to match.
    """

    residual: Array
    factor: Array
    coarse: tuple[Array, ...] = ()


class _Traced:
    """Holds N as it was traced for the solve: a function's closure may change afterwards."""

    __slots__ = ("_graph",)
    _graph: Graph


@dataclass(eq=False, repr=False)
class Solution(_Traced):
    """A wave, or the iterate at which a solve failed.

    Attributes
    ----------
    u : array
        The grid values.
    problem : Problem or MatrixProblem
    status : Status
    message : str
        What happened and, after a failure, what to change.
    method : str
        The method that produced u. `"auto"` reports the one that it ended with.
    nit : int
        That method's steps on the problem's own grid.
    relative_residual : float
        ``||Lu - N(u)|| / ||N(u)||``, measured on the modes. Under a stiff L, rounding makes
        `Problem.residual` of the grid values larger.
    history : History
    peak, power : float
        ``max |u|``, and the integral of ``|u|**2`` (the sum, for a matrix).
    spectral_tail : float
        The largest Fourier coefficient in the highest eighth of the wavenumbers, over the
        largest of all. Small if the grid resolves the wave.
    edge : float
        The largest ``|u|`` on the edge of the box, over `peak`. Small if the box holds the wave.
    path : str
        `"compiled"` if the kernel ran the whole equation, `"general"` if it called Python for a
        function, a matrix or a factor, or `"reference"`. See `Problem.why_not_compiled`.
    shortcuts : tuple of str
        Which of `"anderson"`, `"symmetry"` and `"coarse-to-fine"` led to u.
    fallbacks : tuple of str
        What `"auto"` tried and gave up, each with its status.
    shift : float or array
        The number added to L: found by `solve_at_power`, and otherwise 0. With a power for each
        component it is an array.
    error : float or None
        With `accuracy`, the estimate of u's largest distance from the continuum's wave, over the
        peak. Otherwise None: see `error_estimate`.
    """

    u: Array
    problem: AnyProblem
    status: Status
    message: str
    method: str
    nit: int
    relative_residual: float
    history: History
    peak: float
    power: float
    spectral_tail: float
    edge: float
    path: str
    shortcuts: tuple[str, ...] = ()
    fallbacks: tuple[str, ...] = ()
    shift: Any = 0.0
    error: float | None = None

    @property
    def success(self) -> bool:
        """Whether u is a wave that meets the tolerance."""
        return self.status is _CONVERGED

    @property
    def energy(self) -> float | None:
        """``<Lu, u> - 2 integral_0^1 <N(t u), u> dt``, without the shift.

        It is None where the equation has none, as with gain or loss.
        """
        equation = equation_of(self)
        u: Array = as_array(self.u, "u").astype(equation.dtype, copy=False)
        return energy(equation, u) if is_gradient(equation, u) else None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """A solution stands for its u wherever an array is wanted."""
        return np.array(self.u, dtype, copy=copy)

    # These import on use: they are conveniences that reach into the layers above.

    def error_estimate(self) -> "ErrorEstimate":
        """Iterate on, solve on a finer grid and in a longer box, and report how far u moves."""
        from ._refine import estimate_error

        return estimate_error(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.npz` file for `load`, a `.mat` file for MATLAB, or a 1-D wave as `.csv`."""
        from ..storage import save

        save(self, path)

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with u over named coordinates, and the numbers as attributes."""
        from .._tables import wave_to_xarray

        return wave_to_xarray(self)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draw the wave and its residual history. Return the figure, saved to `path` if given."""
        from ..plot import plot_solution

        return plot_solution(self, path)

    def __repr__(self) -> str:
        return (
            f"<Solution: {self.status.value}, {self.nit} steps of {self.method}, "
            f"relative residual {self.relative_residual:.2g}, peak {self.peak:.9g}"
            + (">" if self.error is None else f", error {self.error:.1e}>")
        )


def keep_graph(wave: Solution, graph: Graph) -> None:
    wave._graph = graph


def graph_of(wave: Solution) -> Graph | None:
    """The N that the wave solves, if it has functions and they are all data."""
    statement = statement_of(wave.problem)
    if not statement.terms.functions:
        return None
    graph = getattr(wave, "_graph", None) or statement.graph(wave.u.dtype.kind == "c")
    return graph.without_potential() if graph.portable else None


def multipliers_of(wave: Solution) -> list[Symbol]:
    """Those of the N that the wave was solved with."""
    if graph := getattr(wave, "_graph", None):
        return cast(Graph, graph).symbols
    return [term.symbol for term in statement_of(wave.problem).terms.powers if term.symbol]


def solved_problem(wave: Solution) -> AnyProblem:
    """The problem that the wave solves: with its shift, and with N as it stood in the solve."""
    problem, graph = wave.problem, graph_of(wave)
    if graph is not None:
        problem = with_statement(problem, statement_of(problem).with_graph(graph))
    return problem.shifted(wave.shift) if np.any(wave.shift) else problem


def equation_of(wave: Solution) -> Equation:
    """The equation that the wave solves, though a function's closure may have changed since."""
    statement, graph = statement_of(wave.problem), graph_of(wave)
    return Equation(statement.with_graph(graph) if graph else statement, wave.u.dtype.kind == "c")


class ConvergenceError(RuntimeError):
    """The iteration found no wave. `solution` holds its last iterate, status and history."""

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution.message)
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.solution,)


class ResolutionWarning(UserWarning):
    """The grid is too coarse for the wave."""


class DomainWarning(UserWarning):
    """The box is too short for the wave."""


class StartWarning(UserWarning):
    """The wave lacks something that the given start had, such as its sign, parity or period."""
