"""What a solve returns, raises and warns of."""

import os
import warnings
from dataclasses import dataclass, fields, replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._expression import Graph
from .._model import Freedom, Model, without_background
from .._output import draw_wave, wave_to_xarray, write_wave
from .._refinement import (
    DomainWarning,
    ErrorEstimate,
    ResolutionWarning,
    StartWarning,
    doubts,
    estimate_error,
    fields_for,
    moved,
    on_another_background,
    values_at,
)
from .._strategy import History, NoWaveError, Status, Wave
from .._support.arrays import Array, as_array
from .._text import read_start
from ..grid import Grid, basis_of
from ..problem import AnyProblem, model_of, problem_of

__all__ = [
    "ConvergenceError",
    "DomainWarning",
    "History",
    "ResolutionWarning",
    "Solution",
    "StartWarning",
    "Status",
]


class _Traced:
    """Holds N as it was traced, since a closure may change afterwards, and what was free."""

    __slots__ = ("_free", "_graph")
    _free: Freedom | None
    _graph: Graph | None


@dataclass(eq=False, repr=False)
class Solution(_Traced):
    """A wave, or the iterate at which a solve failed.

    Attributes
    ----------
    u : array
        The grid values. They include any field that `equation` eliminated, but `peak`, `power`
        and the other measures of the wave leave such a field out.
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
        ``max |u|``, and the integral of ``|u|**2`` (the sum, for a matrix). On a radial or an
        unbounded grid the peak is the greatest value anywhere, between the points too.
    spectral_tail : float
        The largest mode in the highest eighth of the wavenumbers, over the
        largest of all. Small if the grid resolves the wave.
    edge : float
        The largest ``|u|`` on the edge of the box, over `peak`. Small if the box holds the wave.
        It is read in the outer tenth of a ball, and at an unbounded grid's outermost points.
    path : str
        `"compiled"` if the kernel ran the whole equation, `"general"` if it called Python for a
        function, a matrix or a factor, or `"reference"`. See `Problem.why_not_compiled`.
    shortcuts : tuple of str
        Which of `"anderson"`, `"symmetry"` and `"coarse-to-fine"` led to u.
    fallbacks : tuple of str
        What `"auto"` tried and gave up, each with its status.
    shift : float or array
        The number added to L: found by `solve_at_power`, and otherwise 0. With a power for each
        component it is an array. For a PDE, `parameters` has the frequency or speed that it means.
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
        return self.status is Status.CONVERGED

    @property
    def grid(self) -> Grid | None:
        """The problem's grid, or None for a matrix."""
        return self.problem.grid

    @property
    def x(self) -> tuple[Array, ...]:
        """The coordinates of the problem's grid."""
        if self.grid is None:
            raise AttributeError("the wave of a MatrixProblem has no coordinates")
        return self.grid.x

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each parameter of a typed equation or a catalogue model.

        A PDE has its `speed` and `frequency` among them, as `solve_at_power` found them.
        """
        model = model_of(self.problem)
        if model.is_pde and np.any(self.shift) and np.isfinite(self.shift).all():
            model = model.shifted(self.shift)
        return dict(model.parameters)

    @property
    def energy(self) -> float | None:
        """``<Lu, u> - 2 integral_0^1 <N(t u), u> dt``, without the shift.

        It is None where the equation has none, as with gain or loss. On a background it is that of
        u less that of the background. A kink has one only if its two states have the same.
        """
        return wave_of(self).energy()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """A solution stands for its u wherever an array is wanted."""
        return np.array(self.u, dtype, copy=copy)

    def at(self, *coordinates: ArrayLike) -> Any:
        """u at any places, by the grid's own interpolation.

        The coordinates broadcast against each other, and a system's components come first in the
        result. A radial wave takes r, or else Cartesian coordinates, for which u has the phase of
        its charge. Beyond a box or a ball a solitary wave is zero, or the nearer state of its
        background, and a periodic one repeats.
        """
        return values_at(wave_of(self), as_array(self.u, "u"), coordinates)[()]

    def on(self, grid: Grid) -> "Solution":
        """The wave, with its problem, on another grid of any kind.

        u is interpolated, and `message` says how well the grid holds it. To have that grid's own
        wave instead, call ``solve(moved.problem, moved)``, with any `free` and `where`.

        Raises
        ------
        ValueError
            If the grid has another dimension, if it is radial and the wave is not, or if the
            equation holds only on its own grid, as one does whose symbol is an array.

        Warns
        -----
        ResolutionWarning, DomainWarning
            If the grid loses more than 2% of the peak.
        """
        return solution_of(moved(wave_of(self), basis_of(grid)))

    def error_estimate(self) -> ErrorEstimate:
        """Iterate on, solve on a finer grid and in a longer box, and report how far u moves."""
        try:
            return estimate_error(wave_of(self))
        except NoWaveError as error:
            raise ConvergenceError(solution_of(error.wave)) from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.npz` file for `load`, a `.mat` file for MATLAB, or a 1-D wave as `.csv`."""
        write_wave(wave_of(self), path)

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with u over named coordinates, and the numbers as attributes."""
        return wave_to_xarray(wave_of(self))

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draw the wave and its residual history. Return the figure, saved to `path` if given."""
        return draw_wave(wave_of(self), path)

    def __repr__(self) -> str:
        return (
            f"<Solution: {self.status.value}, {self.nit} steps of {self.method}, "
            f"relative residual {self.relative_residual:.2g}, peak {self.peak:.9g}"
            + (">" if self.error is None else f", error {self.error:.1e}>")
        )


_SHARED = [field.name for field in fields(Solution) if field.name not in ("problem", "message")]
_shared_values = attrgetter(*_SHARED)


def solution_of(wave: Wave) -> Solution:
    """A record as a result to hand to the user."""
    u, status, *rest = _shared_values(wave)
    solution = Solution(wave.model.whole(u), problem_of(wave.model), status, wave.message, *rest)
    solution._graph, solution._free = wave.graph, wave.model.free
    return solution


def with_freedom(solution: Solution, free: Freedom | None) -> Solution:
    """Tell a loaded solution which of its parameters were free, and return it."""
    solution._free = free
    return solution


def wave_of(solution: Solution) -> Wave:
    """The record behind a user's solution, which they may have changed, built or loaded."""
    model, shared = (
        model_of(solution.problem),
        dict(zip(_SHARED, _shared_values(solution), strict=True)),
    )
    shared["u"] = model.own(solution.u)
    if free := getattr(solution, "_free", None):
        model = model.changed(free=free)
    return Wave(
        model=model,
        at_power=bool(np.any(solution.shift)),
        graph=getattr(solution, "_graph", None),
        explanation=solution.message,
        **shared,
    )


def start_of(u0: Any, model: Model | None = None) -> Any:
    """A user's start, with a solution replaced by its record, which knows its basis.

    A text is read as a formula in the coordinates and the numbers of the `model`. That model's
    background is taken away.
    """
    if isinstance(u0, Solution):
        wave = wave_of(u0)
        if model and (model.background or wave.model.background):
            return on_another_background(wave, model)
        if not model or wave.basis.ndim == model.basis.ndim:
            return wave
        # A vortex's uncharged field is eliminated on a radial grid alone.
        is_split_otherwise = wave.model.components != model.components
        if is_split_otherwise and wave.model.whole_unknowns == model.whole_unknowns:
            return replace(wave, u=fields_for(wave, model), model=model)
        return wave
    u0 = read_start(u0, model) if model and isinstance(u0, str | list | tuple) else u0
    return without_background(u0, model) if model and model.background else u0


def deliver(wave: Wave, check: bool) -> Solution:
    """The result of the public function that calls this, on whose behalf it raises or warns."""
    if wave.success:
        for warning in doubts(wave):
            warnings.warn(warning, stacklevel=3)
    elif check:
        raise ConvergenceError(solution_of(wave))
    return solution_of(wave)


class ConvergenceError(RuntimeError):
    """The iteration found no wave. `solution` holds its last iterate, status and history."""

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution.message)
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.solution,)
