"""From a finished run to a `Solution`: is it a wave, can it be trusted, and if not, why?"""

import math
import warnings
from typing import Any

import numpy as np

from .. import _core
from .._arrays import Array
from ..problem import Problem
from ._job import Job, Run
from .solution import ConvergenceError, DomainWarning, History, ResolutionWarning, Solution, Status

TAIL_LIMIT = 2e-3
EDGE_LIMIT = 2e-3

_CONVERGED = Status.CONVERGED  # looking up an enum's member takes as long as a small array's pass
_STATUS = {int(outcome): Status[outcome.name] for outcome in _core.Outcome}


def is_flat(smallest: Any, largest: Any, tol: float) -> Any:
    """Whether moduli between these bounds are one constant, as far as `tol` can tell."""
    return largest - smallest <= min(max(1e-6, 100 * tol), 0.05) * largest


def _rims(values: Array, ndim: int) -> list[Array]:
    """The outer tenth of the box, along each axis."""
    sides = zip(range(-ndim, 0), values.shape[-ndim:], strict=True)
    return [values.take(range(-(n // 20), n // 20 + 1), axis) for axis, n in sides]


def changes_sign(problem: Problem, shift: float) -> bool:
    """Whether linear waves exist, far from any potential, that a solitary wave would feed."""
    if problem.periodic:
        return False
    if problem.potential is not None:
        far = np.concatenate([rim.ravel() for rim in _rims(problem.potential, problem.grid.ndim)])
        if far.dtype.kind == "c" or np.ptp(far) > 1e-4 * np.ptp(problem.potential):
            return False  # a trap or a lattice
        shift += float(far[0])
    if shift:
        problem = problem.shifted(shift)
    if problem.components == 1:
        return problem._entries[0, 0].changes_sign()
    if all(i == j for i, j in problem._entries):
        return any(symbol.changes_sign() for symbol in problem._entries.values())
    with np.errstate(all="ignore"):
        determinant = np.linalg.det(np.moveaxis(problem.symbol, (0, 1), (-2, -1)))
        real = abs(determinant.imag) <= 1e-12 * abs(determinant)
    values = determinant.real[real & np.isfinite(determinant)]
    return bool(values.size > determinant.size / 2 and values.min() < 0 < values.max())


def _radiates(u: Array, ndim: int) -> bool:
    """Whether ripples reach the outer tenth of the box, where the edge itself may be a node."""
    size = abs(u)
    return any(rim.max() > 1e-7 * size.max() for rim in _rims(size, ndim))


def _is_plainly_definite(problem: Problem, shift: float) -> bool:
    simple = problem.components == 1 and problem.potential is None
    return simple and problem._entries[0, 0].survey.least + shift > 0


def _scrutinized(
    status: Status, problem: Problem, run: Run, parts: list[_core.Survey], tol: float
) -> Status:
    """The status of a run on a grid. `parts` surveys the components that are not negligible."""
    if status is Status.STOPPED:
        return status
    settled = status in (Status.CONVERGED, Status.ROUNDOFF)
    if settled and all(is_flat(s.smallest, s.largest, tol) for s in parts):
        status = Status.CONSTANT
    # The shift of a failed run at fixed power means nothing.
    if (status is Status.CONVERGED or run.method != "aitem") and changes_sign(problem, run.shift):
        if not settled or run.tail > 1e-7 or _radiates(run.u, problem.grid.ndim):
            return Status.RESONANT
    elif status is Status.CONVERGED and problem.degree is None and not problem.periodic:
        # Competing terms also have dips and ripples on a constant state as solutions.
        peak = max(s.largest for s in parts)
        if any(s.smallest > 0.1 * peak for s in parts):
            return Status.NOT_LOCALIZED
    return status


def judge(job: Job, run: Run) -> Solution:
    """Describe a run, and deny success to anything that is not a wave."""
    problem, u, grid = job.problem, run.u, job.problem.grid
    status = _STATUS[run.outcome]
    if problem.components == 1:
        survey = _core.Survey(u, None, job.threads)
        parts, peak, squares, edge = [survey], survey.largest, survey.squares, survey.edge
    else:
        parts = [_core.Survey(part, None, job.threads) for part in u]
        peak, squares = max(s.largest for s in parts), sum(s.squares for s in parts)
        edge = max(s.edge for s in parts)
        parts = [s for s in parts if s.largest >= 1e-6 * peak]
    if math.isnan(squares):
        peak = math.nan

    # Nearly every run ends on one decaying wave under a definite L, and can skip the search.
    evident = status is _CONVERGED and len(parts) == 1 and parts[0].smallest < 0.1 * peak
    if isinstance(problem, Problem) and not (evident and _is_plainly_definite(problem, run.shift)):
        status = _scrutinized(status, problem, run, parts, job.settings.tol)

    solution = Solution(
        u,
        problem,
        status,
        "",
        run.method,
        len(run.table) - 1,
        run.relative_residual,
        History(run.table[:, 0], run.table[:, 1], tuple(run.coarse)),
        peak,
        squares * (grid.cell if grid else 1.0),
        run.tail,
        edge / peak if grid and peak else 0.0,
        run.path,
        run.shortcuts,
        (),
        run.shift,
    )
    solution.message = _message(solution, job)
    return solution


def _message(wave: Solution, job: Job) -> str:
    status, settings, grid = wave.status, job.settings, wave.problem.grid
    reached = (
        f"a relative residual of {max(wave.relative_residual, 1e-16):.2g} after {wave.nit} steps"
    )
    if status is _CONVERGED:
        return f"converged to {reached}"
    cure = "Try another start" + ("" if settings.method == "auto" else ', or method="auto"')
    if wave.method == "classical":
        cure = 'The classical iteration multiplies an error in height by p: use method="auto"'
    if status is Status.DIVERGED and wave.nit == 0:
        return (
            "N(u) or the factor is not finite at the start. Check that the nonlinearity is "
            "defined there (a fractional power of a negative value is not), or rescale the start"
        )
    if wave.method == "aitem" and status in (Status.CONSTANT, Status.STALLED):
        return (
            f"the descent ended {status.value}, with {reached}. It finds only waves that are "
            "stable at their power, and excited states only from a start near them. Check the "
            "sign of N and the length of the box, or fix the shift and use solve"
        )
    if status is Status.NEGATIVE_FACTOR and getattr(wave.problem, "potential", None) is not None:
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
    elif isinstance(solution.problem, Problem):
        for warning in doubts(solution.spectral_tail, solution.edge, solution.problem.periodic):
            warnings.warn(warning, stacklevel=3)
    return solution
