"""The entry point: check the arguments, run a method, judge the result."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine import Outcome
from ..factors import Factor
from ..problem import AnyProblem, guess_of, origin_of
from ._accuracy import deliver
from ._at_power import attempt_at_power
from ._auto import auto, guided_newton
from ._job import Callback, Job, Settings, with_true_traces
from ._ladder import chooses_its_grid, to_accuracy
from ._newton import polished
from ._petviashvili import anderson, plain
from ._run import with_a_bar
from ._verdict import judge
from ._ways import PATIENCE
from .solution import Solution


def solve(
    problem: AnyProblem,
    u0: ArrayLike | None = None,
    *,
    method: str = "auto",
    factor: Factor | None = None,
    tol: float = 1e-10,
    maxiter: int = 1000,
    threads: int | None = None,
    callback: Callback | None = None,
    check: bool = True,
    accuracy: float | None = None,
    progress: bool | None = None,
) -> Solution:
    """Solve ``L u = N(u)`` for a wave.

    Parameters
    ----------
    problem : Problem or MatrixProblem
    u0 : array, Solution or function of the coordinates, optional
        The start. The default is the problem's guess, or else a bump scaled to the equation.
    method : {"auto", "petviashvili", "classical", "anderson", "newton"}
        `"petviashvili"` is ``L u_next = s(u) N(u)``, step for step, and `"classical"` has
        s = 1. `"auto"` is the fastest safe way to the wave that the start is near, or else to
        the plain iteration's.
    factor : InnerProductFactor, NormFactor or CustomFactor, optional
        s(u). The default is Petviashvili's, with the best exponent.
    tol : float
        Stop at ``||Lu - N(u)|| <= tol * ||N(u)||``.
    maxiter : int
        The most steps of a method. Each fallback of `"auto"` may take this many.
    threads : int, optional
        For 2-D and 3-D grids. The default is every processor. The result does not depend on it.
    callback : callable, optional
        Called as ``callback(n, u, residual)`` on each iterate. Returning True stops the solve.
    check : bool
        If False, return a failed `Solution` instead of raising.
    accuracy : float, optional
        Choose the points and the box so that u, over its peak, is this near the continuum's wave.
        `Solution.problem` has the grid, and `Solution.error` the estimate. The default is the
        problem's own grid, or 1e-6 for an `equation` that has none.
    progress : bool, optional
        Whether to show a bar. By default a long solve does, in a terminal or a notebook.

    Raises
    ------
    ConvergenceError
        If no wave was found. Its `solution` holds the last iterate.
    ValueError, TypeError
        For a bad argument or a singular L.

    Warns
    -----
    ResolutionWarning, DomainWarning
        If the grid is too coarse, or the box too short, for the wave found.
    StartWarning
        If `"auto"` found a wave that lacks the start's sign, parity, winding number or period.
    """
    settings = Settings(method, factor, tol, maxiter, threads, callback, accuracy)
    return deliver(with_a_bar(progress, attempt, problem, u0, settings), check)


def attempt(problem: AnyProblem, u0: ArrayLike | None, settings: Settings) -> Solution:
    """`solve`, without raising or warning."""
    power = origin_of(problem).power
    if power is not None:
        if settings.method != "auto" or settings.factor:
            raise ValueError(
                "this model is stated at a fixed power, where method and factor do not apply. To "
                "fix its chemical potential mu instead, solve problem.shifted(-mu)"
            )
        return attempt_at_power(problem, u0, settings, power)
    if not chooses_its_grid(problem, settings):
        return run_job(solvable_job(problem, u0, settings))
    given = u0 is not None or guess_of(problem) is not None

    def on_one_grid(problem: AnyProblem, u0: Any, settings: Settings, warm: bool) -> Solution:
        job = solvable_job(problem, u0, settings)
        return run_job(job.warmed(given) if warm else job)

    return to_accuracy(problem, u0, settings, on_one_grid)


def solvable_job(problem: AnyProblem, u0: ArrayLike | None, settings: Settings) -> Job:
    """A `Job` for the Petviashvili family, which needs |p| > 1."""
    job = Job(problem, u0, settings)
    degree = job.equation.degree
    if degree is not None and abs(degree) <= 1:
        raise ValueError(
            f"the nonlinearity has degree {degree:g}, and the iteration needs |p| > 1. "
            "A linear term belongs in L"
        )
    return job


def run_job(job: Job) -> Solution:
    """Solve at a fixed frequency on the job's own grid, without raising or warning."""
    wave = with_true_traces(auto if job.settings.method == "auto" else _by_one_method, job)
    return _unless_constant(job, wave) if wave.edge > 0.5 and wave.success else wave


def _unless_constant(job: Job, wave: Solution) -> Solution:
    """Where a branch leaves a constant, a ripple of height h has a residual of only h**3.

    So a low ripple counts only if it outlasts Newton's method, taken to rounding error.
    """
    ripple = (np.ptp(wave.u.real) + np.ptp(wave.u.imag)) / wave.peak
    if not ripple < 30 * job.settings.tol ** (1 / 3) or job.problem.components > 1:
        return wave
    found = polished(job, wave.u)
    left = (np.ptp(found.u.real) + np.ptp(found.u.imag)) / wave.peak
    if left < 4 * max(found.relative_residual, 1e-16) ** (1 / 3) and left < 0.9 * ripple:
        found.u = np.full_like(found.u, found.u.mean())
    elif not (left < 0.99 * ripple and found.relative_residual < wave.relative_residual):
        return wave
    found.outcome = Outcome.CONVERGED
    again = judge(job, found)
    return again if job.settings.method == "auto" or not again.success else wave


def _by_one_method(job: Job) -> Solution:
    method = job.settings.method
    if method == "newton":
        return guided_newton(job)
    if method == "anderson":
        return judge(job, anderson(job, 5 * PATIENCE, shortcuts=False))
    return judge(job, plain(job, method))
