"""The entry point: check the arguments, run a method, judge the result."""

from numpy.typing import ArrayLike

from ..factors import Factor
from ..problem import AnyProblem
from ._auto import PATIENCE, auto, guided_newton
from ._job import Callback, Job, Settings, with_true_traces
from ._petviashvili import anderson, plain
from ._verdict import deliver, judge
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
) -> Solution:
    """Solve ``L u = N(u)`` for a wave.

    Parameters
    ----------
    problem : Problem or MatrixProblem
    u0 : array, Solution or function of the coordinates, optional
        The start. The default is the problem's guess, or else a bump scaled to the equation.
    method : {"auto", "petviashvili", "classical", "anderson", "newton"}
        `"petviashvili"` is ``L u_next = s(u) N(u)``, step for step, and `"classical"` has
        s = 1. `"auto"` is the fastest safe way to the same wave.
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
    """
    settings = Settings(method, factor, tol, maxiter, threads, callback)
    return deliver(run_job(solvable_job(problem, u0, settings)), check)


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
    """Solve, without raising or warning."""
    return with_true_traces(auto if job.settings.method == "auto" else _by_one_method, job)


def _by_one_method(job: Job) -> Solution:
    method = job.settings.method
    if method == "newton":
        return guided_newton(job)
    if method == "anderson":
        return judge(job, anderson(job, 5 * PATIENCE, shortcuts=False))
    return judge(job, plain(job, method))
