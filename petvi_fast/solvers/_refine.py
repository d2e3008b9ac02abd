"""How far a wave is from the equation's own: the effect of a finer grid and a longer box."""

import copy
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from ..grid import Grid
from ..nonlinearities import Power, Sum
from ..problem import Problem
from ._aitem import run_at_power
from ._job import Job, Settings
from ._solve import run_job
from .solution import ConvergenceError, Solution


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


def _padded(values: Array, old: Grid, new: Grid, mode: Any) -> Array:
    """Grid values on a finer grid or in a longer box."""
    if new.length == old.length:
        return old.resample(values, new)
    return np.pad(values, [(0, 0)] * (values.ndim - old.ndim) + _margins(old, new), mode)


def _margins(old: Grid, new: Grid) -> list[tuple[int, int]]:
    return [((m - n) // 2,) * 2 for n, m in zip(old.shape, new.shape, strict=True)]


def _regridded(problem: Problem, grid: Grid) -> Problem:
    if problem._rebuild is not None:
        return problem._rebuild(grid)
    old, terms = problem.grid, [copy.copy(term) for term in problem.nonlinearity._terms()]
    powers = [term for term in terms if isinstance(term, Power)]
    if problem._sources is None or any(
        t.multiplier is not None and not callable(t.multiplier) for t in powers
    ):
        raise ValueError(
            "an error estimate needs the symbol, and any multiplier, on other grids: "
            "give them as functions of the wavenumbers, not as arrays"
        )
    for term, bound in zip(powers, problem._terms.powers, strict=True):
        if isinstance(term.coefficient, np.ndarray):
            term.coefficient = _padded(bound.coefficient, old, grid, "edge")
    symbol, potential = problem._sources
    if isinstance(potential, np.ndarray):
        potential = _padded(potential, old, grid, "edge")
    return Problem(
        grid,
        symbol,
        Sum(*terms),
        potential=potential,
        components=problem.components,
        periodic=problem.periodic,
    )


def _solve_on(wave: Solution, problem: Problem, grid: Grid) -> Array:
    settings = Settings(tol=max(min(10 * wave.relative_residual, 1e-10), 1e-12))
    job = Job(_regridded(problem, grid), _padded(wave.u, problem.grid, grid, "constant"), settings)
    if wave.method == "aitem":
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
    shared: Any = (..., *[slice(None, None, 2)] * grid.ndim)
    common = _solve_on(wave, problem, finer)[shared]
    resolution = float(abs(common - wave.u).max()) / wave.peak
    if problem.periodic:
        return ErrorEstimate(resolution, 0.0)
    shape = [n + n // 2 * 2 for n in grid.shape]
    longer = Grid(
        shape, [m * h for m, h in zip(shape, grid.spacing, strict=True)], center=grid.center
    )
    shared = (..., *[slice(margin, -margin) for margin, _ in _margins(grid, longer)])
    common = _solve_on(wave, problem, longer)[shared]
    return ErrorEstimate(resolution, float(abs(common - wave.u).max()) / wave.peak)
