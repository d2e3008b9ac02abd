"""From a finished run to a `Solution`: is it a wave, can it be trusted, and if not, why?"""

import math
import warnings

from .._arrays import Array
from .._engine import Outcome, rims
from .._survey import Survey
from ._job import Job, Run
from .solution import (
    ConvergenceError,
    DomainWarning,
    History,
    ResolutionWarning,
    Solution,
    Status,
    keep_graph,
)

TAIL_LIMIT = 2e-3
EDGE_LIMIT = 2e-3
DECAY_LIMIT = 0.1  # a solitary wave falls below this share of its peak
AT_POWER = ("cg", "aitem")  # the methods that find a shift: ours, and the reference's

_CONVERGED = Status.CONVERGED  # looking up an enum's member takes as long as a small array's pass
_STATUS = {int(outcome): Status[outcome.name] for outcome in Outcome}


def _is_flat(smallest: float, largest: float, tol: float) -> bool:
    """Whether moduli between these bounds are one constant, as far as `tol` can tell."""
    return largest - smallest <= min(max(1e-6, 100 * tol), 0.05) * largest


def _radiates(u: Array, ndim: int) -> bool:
    """Whether ripples reach the outer tenth of the box, where the edge itself may be a node."""
    size = abs(u)
    return any(rim.max() > 1e-7 * size.max() for rim in rims(size, ndim))


def _scrutinized(job: Job, status: Status, run: Run, parts: list[Survey]) -> Status:
    """The status of a run on a grid. `parts` surveys the components that are not negligible."""
    operator, periodic = job.equation.operator, job.problem.periodic
    if operator is None or status is Status.STOPPED:
        return status
    settled = status in (Status.CONVERGED, Status.ROUNDOFF)
    if settled and all(_is_flat(s.smallest, s.largest, job.settings.tol) for s in parts):
        status = Status.CONSTANT
    if periodic:
        return status
    # The shift of a failed run at fixed power means nothing.
    if (status is Status.CONVERGED or run.method not in AT_POWER) and operator.resonates(run.shift):
        if not settled or run.tail > 1e-7 or _radiates(run.u, operator.grid.ndim):
            return Status.RESONANT
    elif status is Status.CONVERGED and job.equation.degree is None:
        # Competing terms also have dips and ripples on a constant state as solutions.
        peak = max(s.largest for s in parts)
        if any(s.smallest > DECAY_LIMIT * peak for s in parts):
            return Status.NOT_LOCALIZED
    return status


def judge(job: Job, run: Run) -> Solution:
    """Describe a run, and deny success to anything that is not a wave."""
    problem, u, grid = job.problem, run.u, job.problem.grid
    status = _STATUS[run.outcome]
    if problem.components == 1:
        survey = Survey(u, None, job.equation.threads)
        parts, peak, squares, edge = [survey], survey.largest, survey.squares, survey.edge
    else:
        parts = [Survey(part, None, job.equation.threads) for part in u]
        peak, squares = max(s.largest for s in parts), sum(s.squares for s in parts)
        edge = max(s.edge for s in parts)
        parts = [s for s in parts if s.largest >= 1e-6 * peak]
    if math.isnan(squares):
        peak = math.nan

    # Nearly every run ends on one decaying wave under a definite L, and can skip the search.
    evident = status is _CONVERGED and len(parts) == 1 and parts[0].smallest < DECAY_LIMIT * peak
    if not (evident and job.equation.is_plainly_definite(run.shift)):
        status = _scrutinized(job, status, run, parts)

    solution = Solution(
        u=u,
        problem=problem,
        status=status,
        message="",
        method=run.method,
        nit=len(run.table) - 1,
        relative_residual=run.relative_residual,
        history=History(run.table[:, 0], run.table[:, 1], tuple(run.coarse)),
        peak=peak,
        power=squares * (grid.cell if grid else 1.0),
        spectral_tail=run.tail,
        edge=edge / peak if grid and peak else 0.0,
        path=run.path,
        shortcuts=run.shortcuts,
        shift=run.shift,
    )
    if job.equation.statement.terms.functions:
        keep_graph(solution, job.equation.graph)
    solution.message = _message(solution, job)
    return solution


def _message(wave: Solution, job: Job) -> str:
    status, settings, grid = wave.status, job.settings, wave.problem.grid
    reached = (
        f"a relative residual of {max(wave.relative_residual, 1e-16):.2g} after {wave.nit} steps"
    )
    if status is _CONVERGED:
        obstacle = wave.path == "general" and grid and job.equation.obstacle
        return f"converged to {reached}" + (f"; {obstacle}" if obstacle else "")
    cure = "Try another start" + ("" if settings.method == "auto" else ', or method="auto"')
    if wave.method == "classical":
        cure = 'The classical iteration multiplies an error in height by p: use method="auto"'
    if status is Status.DIVERGED and wave.nit == 0:
        return (
            "N(u) or the factor is not finite at the start. Check that the nonlinearity is "
            "defined there (a fractional power of a negative value is not), or rescale the start"
        )
    if wave.method in AT_POWER and status in (Status.CONSTANT, Status.STALLED):
        return (
            f"the descent ended {status.value}, with {reached}. It finds only waves that are "
            "stable at their power, and excited states only from a start near them. Check the "
            "sign of N and the length of the box, or fix the shift and use solve"
        )
    if status is Status.NEGATIVE_FACTOR and job.equation.statement.potential is not None:
        return (
            "the factor <Lu, u> / <N(u), u> is negative, step after step. Is the sign of N right? "
            "If it is, the potential may make L indefinite: start nearer the wave, with its nodes"
        )
    box = " x ".join(f"{size:g}" for size in grid.length) if grid else ""
    return {
        Status.MAXITER: f"the iteration did not converge within maxiter: it had {reached}, "
        f"and tol is {settings.tol:g}. Raise maxiter if the residual is still falling. {cure}",
        Status.DIVERGED: f"the iteration diverged to infinity or NaN at step {wave.nit}. {cure}",
        Status.ZERO: f"the iteration collapsed to zero, which is no wave, at step {wave.nit}. "
        f"Check that N(u) is not zero. {cure}",
        Status.NEGATIVE_FACTOR: "the factor <Lu, u> / <N(u), u> is negative, step after step. "
        "Is the sign of N right? If it is, there may be no wave at these parameters",
        Status.ROUNDOFF: f"the iteration stopped at round-off, with {reached}: tol = "
        f"{settings.tol:g} is below what double precision allows here. Raise tol",
        Status.STALLED: f"the iteration stalled at {reached}. There may be no wave at these "
        f"parameters. {cure}, or approach them in small steps with continuation",
        Status.STOPPED: f"the callback stopped the iteration, at {reached}",
        Status.CONSTANT: f"the iteration reached a constant (of size {wave.peak:.6g}), not a wave. "
        f"The box (length {box}) is too short to hold one, or the start is too flat, or there is "
        "none: try a longer box",
        Status.RESONANT: "the symbol changes sign, so the wave resonates with linear waves and "
        "cannot decay. Choose a speed outside the range of the linear waves' speeds, or pass "
        "periodic=True to Problem for a periodic wave",
        Status.NOT_LOCALIZED: "the iteration reached a solution that nowhere decays to zero. "
        "There may be no solitary wave at these parameters: else try a longer box, or pass "
        "periodic=True to Problem for a periodic wave",
    }[status]


def doubts(tail: float, edge: float, periodic: bool) -> list[Warning]:
    """The warnings that a converged wave deserves."""
    found: list[Warning] = []
    if tail > TAIL_LIMIT:
        found.append(
            ResolutionWarning(
                f"the grid does not resolve the wave: its spectrum falls only to {tail:.1e} of "
                "its peak. Use more points, or a shorter box"
            )
        )
    if edge > EDGE_LIMIT and not periodic:
        found.append(
            DomainWarning(
                f"the wave is still {edge:.1e} of its peak at the edge of the box. Use a longer "
                "box, or pass periodic=True to Problem if a periodic wave is meant"
            )
        )
    return found


def deliver(solution: Solution, check: bool) -> Solution:
    """Raise or warn on behalf of the public function that calls this."""
    if solution.status is not _CONVERGED:
        if check:
            raise ConvergenceError(solution)
    elif solution.problem.grid:
        for warning in doubts(solution.spectral_tail, solution.edge, solution.problem.periodic):
            warnings.warn(warning, stacklevel=3)
    return solution
