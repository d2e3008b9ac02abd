"""From a finished run to a `Solution`: is it a wave, can it be trusted, and if not, why?"""

import math
from typing import Any

import numpy as np

from .._basis import Basis
from .._engine import Outcome
from .._methods import Job, Run
from .._support.arrays import Array
from .._survey import Survey
from .wave import History, Status, Wave

DECAY_LIMIT = 0.1  # a solitary wave falls below this share of its peak
_TINY = 1e-140  # below this the square of a residual underflows
_CONVERGED = Status.CONVERGED  # looking up an enum's member takes as long as a small array's pass
_STATUS = {int(outcome): Status[outcome.name] for outcome in Outcome}


def _is_flat(smallest: float, largest: float, tol: float) -> bool:
    """Whether moduli between these bounds are one constant, as far as `tol` can tell."""
    return largest - smallest <= min(max(1e-6, 100 * tol), 0.05) * largest


def _radiates(u: Array, basis: Basis) -> bool:
    """Whether ripples reach the outer tenth of the box, where the edge itself may be a node."""
    size = abs(u)
    return any(rim.max() > 1e-7 * size.max() for rim in basis.rims(size))


def _scrutinized(job: Job, status: Status, run: Run, parts: list[Survey]) -> Status:
    """The status of a run on a grid. `parts` surveys the components that are not negligible."""
    operator, periodic = job.equation.operator, job.model.periodic
    if operator is None or status is Status.STOPPED:
        return status
    settled = status in (Status.CONVERGED, Status.ROUNDOFF)
    if settled and all(_is_flat(s.smallest, s.largest, job.settings.tol) for s in parts):
        winds = periodic and np.ptp(run.u.real) + np.ptp(run.u.imag) > 0.5 * parts[0].largest
        status = status if winds and job.model.components == 1 else Status.CONSTANT
    if periodic:
        return status
    # The shift of a failed run at fixed power means nothing.
    if (status is Status.CONVERGED or not run.shifts) and operator.resonates(
        min(run.shifts, default=0.0)
    ):
        if not settled or run.tail > 1e-7 or _radiates(run.u, job.basis):
            return Status.RESONANT
    elif status is Status.CONVERGED and job.equation.degree is None:
        # Competing terms also have dips and ripples on a constant state as solutions.
        peak = max(s.largest for s in parts)
        if any(s.smallest > DECAY_LIMIT * peak for s in parts):
            return Status.NOT_LOCALIZED
    return status


def is_evident(low: Any, peak: Any) -> Any:
    """Whether a wave under a definite L needs no closer look, if it falls as `low` as this.

    It takes numbers, or arrays for a chain of waves.
    """
    return (low < DECAY_LIMIT * peak) & (peak >= _TINY)


def judge(job: Job, run: Run, status: Status | None = None) -> Wave:
    """Describe a run, whose `status` may be overruled, and deny success to what is no wave."""
    model, u, basis = job.model, run.u, job.basis
    status = status or _STATUS[run.outcome]
    if model.components == 1:
        survey = Survey(u, None, job.equation.threads)
        parts, peak, squares, edge = [survey], survey.largest, survey.squares, survey.edge
    else:
        parts = [Survey(part, None, job.equation.threads) for part in u]
        peak, squares = max(s.largest for s in parts), sum(s.squares for s in parts)
        edge = max(s.edge for s in parts)
        parts = [s for s in parts if s.largest >= 1e-6 * peak]
    if math.isnan(squares):
        peak = math.nan
    if peak < _TINY and status is _CONVERGED:
        status = Status.ZERO

    # Nearly every run ends on one decaying wave under a definite L, and can skip the search.
    shift = run.shifts[0] if run.shifts else 0.0
    evident = status is _CONVERGED and len(parts) == 1 and is_evident(parts[0].smallest, peak)
    if not (evident and job.equation.is_plainly_definite(shift)):
        status = _scrutinized(job, status, run, parts)

    wave = Wave(
        u=u,
        model=model,
        status=status,
        at_power=bool(run.shifts),
        method=run.method,
        nit=len(run.table) - 1,
        relative_residual=run.relative_residual,
        history=History(run.table[:, 0], run.table[:, 1], tuple(run.coarse)),
        peak=peak,
        power=squares * (basis.mean_weight),
        spectral_tail=run.tail,
        edge=edge / peak if basis.is_grid and peak else 0.0,
        path=run.path,
        shortcuts=run.shortcuts,
        shift=np.array(run.shifts) if len(run.shifts) > 1 else shift,
    )
    if job.equation.statement.terms.functions:
        wave.graph = job.equation.graph
    wave.explanation = _message(wave, job)
    if status is _CONVERGED and (run.note or run.path == "general"):
        obstacle = run.path == "general" and basis.is_grid and job.equation.obstacle
        wave.notes = tuple(filter(None, [obstacle or "", run.note]))
    return wave


def opposes(job: Job) -> bool:
    """Whether L is positive and N only ever pushes against it, so that there can be no wave."""
    equation, statement = job.equation, job.equation.statement
    if not (equation.is_plainly_definite(0.0) and equation.is_local):
        return False
    probe = np.full(statement.shape, 1.0)  # N is pointwise, so constants show all that it does
    with np.errstate(all="ignore"):
        heights = [s * 2.0**n for n in range(-40, 41) for s in (1, -1)]
        heights = heights if equation.degree is None else [1.0, -1.0]
        return not any((statement.terms(h * probe).real * h > 0).any() for h in heights)


def _message(wave: Wave, job: Job) -> str:
    status, settings, basis = wave.status, job.settings, wave.basis
    reached = (
        f"a relative residual of {max(wave.relative_residual, 1e-16):.2g} after {wave.nit} steps"
    )
    if status is _CONVERGED:
        return f"converged to {reached}"
    cure = "Try another start" + ("" if settings.method == "auto" else ', or method="auto"')
    if wave.spectral_tail > 1e-5 and wave.relative_residual < 0.1:
        cure = "The grid barely resolves the last iterate, so use more points. " + cure
    if wave.method == "classical":
        cure = 'The classical iteration multiplies an error in height by p: use method="auto"'
    if status is Status.DIVERGED and wave.nit == 0:
        return (
            "N(u) or the factor is not finite at the start. Check that the nonlinearity is "
            "defined there (a fractional power of a negative value is not, nor is 1/x at x = 0), "
            "or give another start"
        )
    if wave.at_power and status is Status.STALLED:
        return (
            f"the descent stalled at {reached}. It finds only waves that are stable at their "
            "power, and excited states only from a start near them. Try another start, or fix "
            "the shift and use solve"
        )
    if wave.at_power and not job.equation.is_bounded_below and status != "stopped":
        return (
            "the symbol falls with k, so the energy has no minimum but on the grid's shortest "
            "waves. Negate the whole equation"
        )
    if wave.at_power and status is Status.CONSTANT:
        return (
            "the descent spread the wave evenly over the box. That constant may be the ground "
            "state, but is no wave. If N focuses, try a longer box or more power"
        )
    if wave.method == "descent" and status is Status.ZERO:
        return (
            "the descent fell to zero, which is no wave. N spreads the wave, so L must have a "
            "negative eigenvalue to hold it: deepen the well or lower the symbol, or check the "
            "sign of N"
        )
    if status is Status.NEGATIVE_FACTOR and opposes(job):
        return (
            "the factor <Lu, u> / <N(u), u> is negative for every u, so there is no wave. "
            "Check the sign of N"
        )
    box = " x ".join(f"{size:g}" for size in basis.length) if basis.is_grid else ""
    return {
        Status.MAXITER: f"the iteration did not converge within maxiter: it had {reached}, "
        f"and tol is {settings.tol:g}. Raise maxiter if the residual is still falling. {cure}",
        Status.DIVERGED: f"the iteration diverged to infinity or NaN at step {wave.nit}. {cure}",
        Status.ZERO: f"the iteration collapsed to zero, which is no wave, at step {wave.nit}. "
        + (cure if wave.nit else "N(u) is zero at the start: check N, or give another start"),
        Status.NEGATIVE_FACTOR: "the factor <Lu, u> / <N(u), u> is negative, step after step: "
        f"N works against L on these iterates. {cure}, or approach these parameters in small "
        "steps with continuation",
        Status.ROUNDOFF: f"the iteration stopped at round-off, with {reached}: tol = "
        f"{settings.tol:g} is below what double precision allows here. Raise tol",
        Status.STALLED: f"the iteration stalled at {reached}. {cure}, or approach "
        "these parameters in small steps with continuation",
        Status.STOPPED: f"the callback stopped the iteration, at {reached}",
        Status.CONSTANT: f"the iteration reached a constant (of size {wave.peak:.6g}), not a wave. "
        f"The box (length {box}) may be too short to hold one, or the start too flat: try a "
        "longer box",
        Status.RESONANT: "the symbol changes sign, so the wave resonates with linear waves and "
        "cannot decay. Choose a speed outside the range of the linear waves' speeds, or pass "
        "periodic=True for a periodic wave",
        Status.NOT_LOCALIZED: "the iteration reached a solution that nowhere decays to zero. "
        "Try another start or a longer box, or pass "
        "periodic=True for a periodic wave",
    }[status]
