"""How far a wave is from the equation's own: the effect of more steps, more points and more box."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from .._support.arrays import Array, part
from .._support.machine import team
from ..grid import Grid, refined
from ..problem import on_grids
from ._auto import auto
from ._forecast import carried
from ._grids import Grids
from ._ground_state import descend
from ._job import Job, Powers, Settings, with_true_traces
from ._newton import newton, polished
from ._verdict import AT_POWER, judge
from .solution import ConvergenceError, Solution, Status, equation_of, graph_of, solved_problem


class _Parts(NamedTuple):
    resolution: float
    domain: float


class ErrorEstimate(_Parts):
    """The largest change in u, over its peak, with twice the points or twice the box.

    It is the pair `resolution` and `domain`, which is 0 for a periodic wave, whose box is part of
    the question. Beside them, `iteration` is the change from iterating on to rounding error.
    """

    iteration = 0.0

    def __new__(cls, resolution: float, domain: float, iteration: float = 0.0) -> Self:
        estimate = super().__new__(cls, resolution, domain)
        estimate.iteration = iteration
        return estimate

    @property
    def total(self) -> float:
        """The three together."""
        return self.resolution + self.domain + self.iteration

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, iteration={self.iteration!r})"


def _powers(wave: Solution) -> Powers:
    if wave.method not in AT_POWER:
        return ()
    rows = wave.u.reshape(np.size(wave.shift), -1)
    return tuple((wave.power * np.vecdot(rows, rows).real / np.vdot(rows, rows).real).tolist())


def iteration_error(wave: Solution) -> tuple[float, Array]:
    """The error that `tol` has left, over the peak, and the wave without it."""
    job = Job(wave.problem, wave.u, Settings(), equation_of(wave))
    exact = polished(job, wave.u, _powers(wave)).u
    return max(float(abs(exact - wave.u).max()) / wave.peak, 2e-16), exact


def _solve_on(wave: Solution, grid: Grid, start: Array) -> Array:
    """At a fixed power it stops early, or vortices would turn to suit the grid."""
    problem, powers = on_grids(wave.problem, graph_of(wave))(grid), _powers(wave)

    def solve(job: Job) -> Solution:
        job.settings = Settings(maxiter=0)
        before = newton(job, powers).relative_residual
        job.settings = Settings(tol=min(max(before * (1e-4 if powers else 1e-7), 1e-13), 1e-6))
        return judge(job, descend(job, powers, False)) if powers else auto(job)

    again = with_true_traces(solve, Job(problem, start, Settings()))
    if again.status not in (Status.CONVERGED, Status.ROUNDOFF):
        again.message = f"no error estimate, since on {grid!r} {again.message}"
        raise ConvergenceError(again)
    return again.u


def change_with_more_points(wave: Solution, u: Array, between: float = 0.0) -> float:
    """How far u moves on twice the points, over the peak. `between` weighs the new ones."""
    grid = wave.problem.grid
    assert grid is not None
    finer = refined(grid, 2)
    start = grid.resample(u, finer)
    change = abs(_solve_on(wave, finer, start) - start) / wave.peak
    return float(
        max(part(change, [slice(None, None, 2)] * grid.ndim).max(), between * change.max())
    )


def change_with_a_longer_box(wave: Solution, u: Array) -> float:
    """How far u moves in twice the box, over the peak."""
    grid = wave.problem.grid
    assert grid is not None
    shape = [n + n // 2 * 2 for n in grid.shape]
    lengths = [m * h for m, h in zip(shape, grid.spacing, strict=True)]
    margins = [(0, 0)] * (u.ndim - grid.ndim) + [(n // 2, n // 2) for n in grid.shape]
    common = _solve_on(wave, Grid(shape, lengths, center=grid.center), np.pad(u, margins))
    common = part(common, [slice(n // 2, n // 2 + n) for n in grid.shape])
    return float(abs(common - u).max()) / wave.peak


def estimate_error(wave: Solution) -> ErrorEstimate:
    """See `Solution.error_estimate`."""
    if wave.problem.grid is None:
        raise ValueError("a MatrixProblem has no grid to refine")
    if not wave.success:
        raise ValueError(f"only a converged wave has an error estimate: {wave.message}")
    iteration, u = iteration_error(wave)
    resolution = change_with_more_points(wave, u)
    domain = 0.0 if wave.problem.periodic else change_with_a_longer_box(wave, u)
    return ErrorEstimate(resolution, domain, iteration)


def solved_again(wave: Solution, longer: Sequence[float], finer: float) -> Solution:
    """The wave at rounding error, with each axis and the highest wavenumber so many times larger.

    It is at a fixed frequency, with any shift in its problem.
    """
    problem, u, old = solved_problem(wave), wave.u, wave.problem.grid
    if old and (finer != 1 or max(longer) != 1):
        grids = Grids(problem, u)
        shape, lengths = grids.after(old, (list(longer), [finer] * old.ndim))
        new = Grid(shape, lengths, center=old.center)
        problem, u = grids.problem_on(new), carried(u, old, new, team(new.size))
    job = Job(problem, u, Settings())
    found = polished(job, u)
    return judge(job, found, Status.CONVERGED if found.relative_residual < 1e-9 else None)
