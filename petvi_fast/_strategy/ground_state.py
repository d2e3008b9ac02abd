"""Ground states: choose the best of several starts, and descend from it to a checked minimum."""

import math

from .._engine import Outcome, is_gradient
from .._methods import Job, Run, coarse, minimise, newton
from .._model import Powers
from .._support.arrays import Array
from .exits import ROUGH, Exits, relaxed
from .power_start import rival_starts
from .spikes import SPIKE_TAIL, may_be_singular

#: A later rival must be lower by this share of the energy, which is ten times the error of a
#: `ROUGH` descent. Of rivals that lead to one state, the first and plainest is thus kept.
_CLEARLY_LOWER = 1e-7
#: A series of ever more vortices is given up after so many in a row have not gained. The energy
#: does not fall steadily with their number, since some numbers pack better than others.
_MOST_MISSES = 3
#: The steps after which a descent is looked at. One that takes longer is often pushing out a node.
_FIRST_LEG = 150
#: Limits that only ensure an end: on the exits from level states, and on the leaps of one descent.
_MOST_EXITS, _MOST_LEAPS = 30, 50
#: Newton's method may finish a stalled descent from below this residual. From further away it could
#: climb to a saddle.
_NEAR_A_WAVE = 1e-3
#: The products with the Jacobian that it may take.
_PRODUCTS = 5000


def _has_energy(job: Job, u: Array) -> bool:
    """Whether the equation is the gradient of an energy near u.

    A coarse grid can show cheaply that it is. It cannot show that it is not, since aliasing may
    spoil the symmetry of a term.
    """
    equation = job.equation
    u = u.astype(equation.dtype, copy=False)
    return (
        equation.is_plainly_gradient
        or is_gradient(*coarse(equation, u, ROUGH))
        or is_gradient(equation, u)
    )


def _rated(job: Job, start: Array, powers: Powers) -> tuple[float, Array]:
    """Relax a start roughly. Return its energy, which is infinite for a collapse, and its state."""
    value, run = relaxed(job, start, ROUGH, powers)
    if run.tail > SPIKE_TAIL and may_be_singular(job.equation, run.u, True):
        return math.inf, run.u
    return value, run.u


def best_start(job: Job, powers: Powers) -> Array:
    """Return the default start: the only candidate, or the lowest after a rough descent."""
    series = rival_starts(job.equation, powers)
    first = next(series[0][0])
    least, best = None, first
    for starts, is_ordered in series:
        misses = 0
        for start in starts:
            if least is None:  # the first candidate is rated only once it has a rival
                if not _has_energy(job, first):
                    return first
                least, best = _rated(job, first, powers)
            value, u = _rated(job, start, powers)
            misses += 1
            if value + _CLEARLY_LOWER * abs(value) < least:
                least, best, misses = value, u, 0
            if is_ordered and misses == _MOST_MISSES:
                break
    return first if least == math.inf else best


def _continued(job: Job, powers: Powers, run: Run, lower: Array | None) -> Run:
    """Go on with a descent for the rest of its steps: from a `lower` state, or where it ended."""
    repeats = lower is None
    rest = job.after(run, run.u if lower is None else lower, repeats)
    steps = rest.settings.maxiter
    leg = minimise(rest, job.settings.tol, steps, rest.reflection, powers, coarsen=False)
    return run.then(leg, repeats)


def _after_leaps(job: Job, powers: Powers, run: Run) -> Run:
    """Take a stalled descent on by leaps, for as long as they gain. Each counts as one step."""
    for _ in range(_MOST_LEAPS):
        if run.outcome != Outcome.STALLED:
            break
        lower = Exits(job, powers, False, run).along_a_valley()
        if lower is None:
            break
        rest = job.after(run, lower, False)
        # A descent of no steps only measures the new state.
        measured = minimise(rest, job.settings.tol, 0, rest.reflection, powers, coarsen=False)
        run = run.then(measured, False)
        if run.outcome == Outcome.MAXITER and rest.settings.maxiter:
            run.outcome = Outcome.STALLED
    return run


def _downhill(job: Job, powers: Powers, given: bool, check: bool) -> Run:
    """Descend to the nearest state at which the energy is level."""
    maxiter = job.settings.maxiter
    run = minimise(job, job.settings.tol, min(maxiter, _FIRST_LEG), job.reflection, powers)
    if run.outcome not in (Outcome.STALLED, Outcome.MAXITER) or len(run.table) > maxiter:
        return run
    has_energy = _has_energy(job, run.u)
    lower = Exits(job, powers, given, run).without_nodes() if has_energy and check else None
    if lower is not None or run.outcome == Outcome.MAXITER:
        run = _continued(job, powers, run, lower)
    if has_energy:
        run = _after_leaps(job, powers, run)
    if run.outcome != Outcome.STALLED or (has_energy and run.relative_residual > _NEAR_A_WAVE):
        return run
    return run.then(newton(job.after(run, run.u, True), powers, products=_PRODUCTS), True)


def descend(job: Job, powers: Powers, check: bool, given: bool = True) -> Run:
    """Descend from the job's start, at these powers if there are any.

    With `check`, go on until no exit leads lower, and mark the run as a checked minimum. The exits
    keep the exact symmetries of a start that was `given` by the user.
    """
    run = _downhill(job, powers, given, check)
    for _ in range(_MOST_EXITS):
        if not check or run.outcome != Outcome.CONVERGED:
            return run
        if not _has_energy(job, run.u):
            run.note = "the equation has no energy, so the check for a minimum does not apply"
            return run
        lower = Exits(job, powers, given, run).from_a_level_state()
        if lower is None:
            run.is_checked_minimum = True
            return run
        if len(run.table) > job.settings.maxiter:
            run.outcome = Outcome.MAXITER
            return run
        run = run.then(_downhill(job.after(run, lower, False), powers, given, True), False)
    run.outcome = Outcome.STALLED
    return run
