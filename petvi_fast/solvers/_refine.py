"""How far a wave is from the equation's own: the effect of a finer grid and a longer box."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from ..grid import Grid
from ..problem import Problem, on_grid
from ._at_power import run_at_power
from ._job import Job, Settings
from ._solve import run_job
from ._verdict import AT_POWER
from .solution import ConvergenceError, Solution, graph_of


class ErrorEstimate(NamedTuple):
    """The largest change in u, over its peak, with twice the points or twice the box.

    `domain` is 0 for a periodic wave, whose box is part of the question.
    """

    resolution: float
    domain: float

    @property
    def total(self) -> float:
        """The two together."""
        return self.resolution + self.domain


def _solve_on(wave: Solution, problem: Problem, grid: Grid, start: Array) -> Array:
    settings = Settings(tol=max(min(10 * wave.relative_residual, 1e-10), 1e-12))
    job = Job(on_grid(problem, grid, graph_of(wave)), start, settings)
    if wave.method in AT_POWER:
        again = run_at_power(job, wave.power, [])
    else:
        job.settings.method = "newton" if wave.method == "newton" else "auto"
        again = run_job(job)
    if not again.success and again.status != "roundoff":
        again.message = f"no error estimate, since on {grid!r} {again.message}"
        raise ConvergenceError(again)
    return again.u


def estimate_error(wave: Solution) -> ErrorEstimate:
    """See `Solution.error_estimate`."""
    problem = wave.problem
    if not isinstance(problem, Problem):
        raise ValueError("a MatrixProblem has no grid to refine")
    if not wave.success:
        raise ValueError(f"only a converged wave has an error estimate: {wave.message}")
    grid = problem.grid
    finer = Grid([2 * n for n in grid.shape], grid.length, center=grid.center)
    whole = (slice(None),) * (wave.u.ndim - grid.ndim)
    shared = whole + (slice(None, None, 2),) * grid.ndim
    common = _solve_on(wave, problem, finer, grid.resample(wave.u, finer))[shared]
    resolution = float(abs(common - wave.u).max()) / wave.peak
    if problem.periodic:
        return ErrorEstimate(resolution, 0.0)
    shape = [n + n // 2 * 2 for n in grid.shape]
    longer = Grid(
        shape, [m * h for m, h in zip(shape, grid.spacing, strict=True)], center=grid.center
    )
    margins = [(0, 0)] * len(whole) + [(n // 2, n // 2) for n in grid.shape]
    shared = whole + tuple(slice(n // 2, n // 2 + n) for n in grid.shape)
    common = _solve_on(wave, problem, longer, np.pad(wave.u, margins))[shared]
    return ErrorEstimate(resolution, float(abs(common - wave.u).max()) / wave.peak)
