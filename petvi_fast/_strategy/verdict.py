"""The verdict on a finished run: is it a wave, and if not, what has been shown to be wrong?

The rules here give a `Status` and a `Cause`. The words for them are in `messages`.
"""

import math
from typing import Any

import numpy as np

from .._engine import Outcome
from .._methods import Job, PathEnd, Run
from .._model import Model
from .._support.arrays import Array
from .._survey import Survey
from .kink_rules import objection_to_a_kink
from .messages import explanation
from .obstructions import obstruction
from .profiles import Profile
from .resolution import decay_errors
from .wave import Cause, History, Status, Wave

#: A solitary wave falls below this share of its peak.
DECAY_LIMIT = 0.1
#: Below this peak the square of a residual underflows, so a small residual shows nothing.
_TINY = 1e-140
#: Below this share of its background, a wave may be the response to that background's rounding
#: error. A true one so small would keep only a few digits.
_LOST_IN_A_STATE = 1e-9
#: A component below this share of the peak is on its way to zero, and its shape means nothing.
_NEGLIGIBLE = 1e-6
#: An iterate that tends to a constant still varies, by up to about this many times the tolerance.
_VARIATION_PER_TOL = 100
#: Whatever the tolerance, less variation than the first is a constant, and more than the second is
#: not. Both are shares of the peak.
_ALWAYS_FLAT, _NEVER_FLAT = 1e-6, 0.05
#: Where L has linear waves, a solitary wave must show none above this share of its peak. The
#: default tolerance leaves errors well below it.
_RADIATION = 1e-7
#: N is tested on a bump of this share of the box, whose tail has this share of its height.
_BUMP, _FAR_TAIL = 0.03, 1e-10
#: N is negligible in that tail if its derivative there is below this share of L.
_NEGLIGIBLE_IN_TAILS = 0.01
#: A smaller N(0) may be the rounding error of constants that cancel, as in 0.1 + 0.2 - 0.3.
_ROUNDED_ZERO = 1e-13
#: N's sign is tested on constants of both signs from 1e-12 to 1e12, unless it has a degree.
_HEIGHTS = [sign * 2.0**n for n in range(-40, 41) for sign in (1, -1)]

_CONVERGED = Status.CONVERGED  # looking up an enum's member takes as long as a small array's pass
_PATH_CAUSES = {
    PathEnd.NEEDS_THE_WELL: Cause.NEEDS_A_WELL,
    PathEnd.LOST: Cause.PATH_LOST,
    PathEnd.UNBOUND: Cause.NOTHING_BOUND,
}
_STATUS = {int(outcome): Status[outcome.name] for outcome in Outcome}


def judge(job: Job, run: Run, status: Status | None = None) -> Wave:
    """Return the record of a run, and deny success to what is no wave.

    A `status` that is given takes the place of the run's own outcome.
    """
    model, u, basis, equation = job.model, run.u, job.basis, job.equation
    status = status or _STATUS[run.outcome]
    is_kink = model.is_kink
    relief, corner, added = u, 0.0, 0.0
    if model.background and is_kink:
        relief, corner, added = model.background.with_corners(u, basis, model.is_lattice)
    if model.components == 1:
        parts = [Survey(relief, None, equation.threads)]
        peak, power, edge = basis.measures(relief, parts[0])
    else:
        parts = [Survey(part, None, equation.threads) for part in relief]
        peaks, powers, edges = zip(*map(basis.measures, relief, parts), strict=True)
        peak, power, edge = max(peaks), sum(powers), max(edges)
        parts = [part for part in parts if part.largest >= _NEGLIGIBLE * peak]
    if is_kink:  # its relief jumps, and so has no interpolant to find a crest on
        peak, power = max([corner, *[part.largest for part in parts]]), power + added
    if math.isnan(power):
        peak = math.nan
    least = (
        _LOST_IN_A_STATE * abs(model.background.states).max()
        if model.background and not is_kink
        else 0.0
    )
    if peak < max(least, _TINY) and status is _CONVERGED:
        status = Status.ZERO

    # Nearly every run ends on one decaying wave under a definite L, and needs no closer look.
    shift = run.shifts[0] if run.shifts else 0.0
    evident = status is _CONVERGED and len(parts) == 1 and is_evident(parts[0].smallest, peak)
    if not (is_kink or (evident and equation.is_plainly_definite(shift))):
        status = _scrutinized(job, status, run, parts)
    if basis.is_unbounded and edge > DECAY_LIMIT * peak:  # it is as wide as the grid allows
        if run.shifts and status in (_CONVERGED, Status.RESONANT):
            status = Status.CONSTANT  # as near to one as this grid has
        elif status is _CONVERGED:
            status = Status.NOT_LOCALIZED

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
        power=power,
        spectral_tail=run.tail,
        edge=edge / peak if basis.is_grid and peak else 0.0,
        path=run.path,
        shortcuts=run.shortcuts,
        shift=np.array(run.shifts) if len(run.shifts) > 1 else shift,
        is_checked_minimum=run.is_checked_minimum and status is _CONVERGED,
    )
    if equation.statement.terms.functions:
        wave.graph = equation.graph
    if is_kink:
        wave.status, wave.cause = objection_to_a_kink(job, wave) or (status, None)
    elif basis.is_dense and (found := obstruction(job, run, wave)):
        wave.status, wave.cause, wave.is_checked_minimum = *found, False
    elif status is not _CONVERGED:
        wave.well_path = run.well_path
        wave.cause = _cause(job, run, wave)
    elif run.note or run.path == "general":
        obstacle = equation.obstacle if run.path == "general" and basis.is_grid else None
        wave.notes = tuple(note for note in (obstacle, run.note) if note)
    wave.explanation = explanation(wave, job)
    return wave


def is_evident(low: Any, peak: Any) -> Any:
    """Return whether a wave that falls as `low` as this is plainly solitary, if L is definite.

    It takes numbers, or arrays for a chain of waves.
    """
    return (low < DECAY_LIMIT * peak) & (peak >= _TINY)


# Solutions that are not the kind of wave that was asked for.


def _scrutinized(job: Job, status: Status, run: Run, parts: list[Survey]) -> Status:
    """Return the status after a closer look. `parts` surveys the components that matter."""
    operator = job.equation.operator
    if operator is None or status is Status.STOPPED:  # a matrix's wave may have any shape
        return status
    is_settled = status in (Status.CONVERGED, Status.ROUNDOFF)
    if is_settled and _is_constant(job, run.u, parts):
        status = Status.CONSTANT
    if job.model.periodic:
        return status

    # At a fixed power, the shift is part of L, and means something only if the run converged.
    knows_l = status is Status.CONVERGED or not run.shifts
    if knows_l and operator.resonates(min(run.shifts, default=0.0)) and _l_rules_the_tails(job):
        is_embedded = is_settled and not _radiates(run, job)
        return status if is_embedded else Status.RESONANT
    if status is Status.CONVERGED and job.equation.degree is None and _has_background(parts):
        return Status.NOT_LOCALIZED
    return status


def _on_the_rim(job: Job, values: Array) -> float:
    return float(np.max([abs(rim).max() for rim in job.basis.rims(values)]))


@np.errstate(all="ignore")
def forcing_of(job: Job) -> Array | None:
    """Return N(0), or None if that is zero or not defined."""
    if not job.equation.statement.terms.functions:
        return None
    forcing = job.equation.nonlinear(np.zeros(job.model.shape, job.equation.dtype))
    return forcing if abs(forcing).max() > _ROUNDED_ZERO else None


@np.errstate(all="ignore")
def is_forced(model: Model) -> bool:
    """Return whether N(0) reaches to the box's rim, so that no wave can decay to zero."""
    statement = model.statement
    if not statement.terms.functions:
        return False
    forcing = statement.nonlinear(np.zeros(model.shape, complex if statement.is_complex else float))
    return model.basis.edge(forcing) > max(DECAY_LIMIT * abs(forcing).max(), _ROUNDED_ZERO)


@np.errstate(all="ignore")
def _l_rules_the_tails(job: Job) -> bool:
    """Return whether N is negligible beside L far from a bump, so that the tails are L's waves.

    It is not if N has a constant or a linear term, or holds a field that grows with the distance.
    """
    equation, statement = job.equation, job.equation.statement
    if not statement.terms.functions:
        return True
    tail: Array = np.full(job.model.shape, _FAR_TAIL * job.survey.largest, equation.dtype)
    bump = Profile(job.basis.center, tuple(_BUMP * side for side in job.basis.length))
    bump_and_tail = tail * (1 + bump.on(job.basis) / _FAR_TAIL)
    slope = _on_the_rim(job, equation.derivative(bump_and_tail)(tail)) / abs(tail.flat[0])
    size_of_l = max(abs(symbol.values.flat[0]) for symbol in statement.finite.values()) or 1.0
    return not (slope > _NEGLIGIBLE_IN_TAILS * size_of_l or is_forced(job.model))


def _is_constant(job: Job, u: Array, parts: list[Survey]) -> bool:
    """Return whether each component has one modulus, as far as the tolerance can tell.

    A plane wave has one too, but it counts as a wave if a periodic one was asked for.
    """
    allowed = min(max(_ALWAYS_FLAT, _VARIATION_PER_TOL * job.settings.tol), _NEVER_FLAT)
    if not all(part.largest - part.smallest <= allowed * part.largest for part in parts):
        return False
    if not job.model.periodic or job.model.components > 1:
        return True
    winds = np.ptp(u.real) + np.ptp(u.imag) > parts[0].largest / 2
    return not winds


def _radiates(run: Run, job: Job) -> bool:
    """Return whether linear waves show in the highest modes, or near the faces of the box."""
    if run.tail > _RADIATION:
        return True
    basis, size = job.basis, abs(run.u)
    if basis.is_unbounded:  # they end where the points grow too sparse, far short of the rim
        return sum(decay_errors(run.u, job.model.statement, 0.0)) > _RADIATION
    return any(rim.max() > _RADIATION * size.max() for rim in basis.rims(size))


def _has_background(parts: list[Survey]) -> bool:
    """Return whether a component nowhere decays, like a dip or a ripple on a constant state."""
    peak = max(part.largest for part in parts)
    return any(part.smallest > DECAY_LIMIT * peak for part in parts)


# Why a run failed.


def _cause(job: Job, run: Run, wave: Wave) -> Cause | None:
    """Return the cause of a failure, if more is known than its status says."""
    status = wave.status
    is_solitary = job.basis.is_grid and not job.model.periodic and status is not Status.STOPPED
    if is_solitary and is_forced(job.model):
        return Cause.NO_REST_STATE
    if run.well_path:
        return _PATH_CAUSES[run.well_path.end]
    if status is Status.DIVERGED and wave.nit == 0:
        return Cause.UNDEFINED_AT_START
    if wave.at_power:
        if status is Status.STALLED:
            return Cause.DESCENT_STALLED
        if status is not Status.STOPPED and not job.equation.is_bounded_below:
            return Cause.UNBOUNDED_ENERGY
        if status is Status.CONSTANT:
            return Cause.SPREAD_OUT
    if status is Status.ZERO and run.is_descent and not wave.at_power:
        return Cause.NOTHING_HOLDS_IT
    if status is Status.ZERO and wave.nit == 0:
        return Cause.N_VANISHES_AT_START
    if status is Status.NEGATIVE_FACTOR and _n_opposes_l(job):
        return Cause.N_OPPOSES_L
    return None


def _n_opposes_l(job: Job) -> bool:
    """Return whether ``<Lu, u>`` is positive for every u, and ``<N(u), u>`` for none."""
    equation, statement = job.equation, job.equation.statement
    if not (equation.is_plainly_definite(0.0) and equation.is_local):
        return False
    ones = np.ones(statement.shape)  # N is pointwise, so constants show all that it does
    heights = _HEIGHTS if equation.degree is None else [1.0, -1.0]
    with np.errstate(all="ignore"):
        return not any((statement.terms(h * ones).real * h > 0).any() for h in heights)
