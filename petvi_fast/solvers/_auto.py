"""`method="auto"`: every shortcut first, and slower, surer ways only as each one fails."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._arrays import dot, norm
from .._engine import Mixing
from ._descent import descend
from ._job import Job, Run
from ._newton import newton
from ._petviashvili import anderson, plain
from ._plateau import damped, plateau_start
from ._start import balanced, default_start, ray
from ._verdict import DECAY_LIMIT, judge
from .solution import Solution, Status

PATIENCE = 40  # steps without gain before mixing is given up

_FINAL = (Status.CONVERGED, Status.ROUNDOFF, Status.STOPPED)
_PAPERS_WAY = ("petviashvili", "anderson with exact solves")


def auto(job: Job) -> Solution:
    """The wave that the plain iteration would reach or, if it reaches none, one near the start."""
    condensate = _is_condensate(job)
    if not condensate:
        first = judge(job, anderson(job, PATIENCE, True))
    else:  # under an indefinite L mixing has no safeguard, and may land on any excited state
        runs = _for_a_condensate(job)
        first = judge(job, next(runs)[1])
    if first.status in _FINAL or (first.status is Status.MAXITER and first.nit <= 2 * PATIENCE):
        return first
    given_up = [f"{first.method}: {first.status.value}"]
    for name, run in runs if condensate else _fallbacks(job, first):
        wave = judge(job, run)
        # A method that seeks any solution may also find a pattern that fills the box.
        stray = name not in _PAPERS_WAY and wave.edge > DECAY_LIMIT and not job.problem.periodic
        if wave.status is Status.STOPPED or (wave.status in _FINAL and not stray):
            wave.fallbacks = tuple(given_up)
            return wave if name in _PAPERS_WAY else _with_sign_of_start(job, wave)
        given_up.append(f"{name}: {(Status.NOT_LOCALIZED if wave.success else wave.status).value}")
    first.fallbacks = tuple(given_up[1:])
    return first


def guided_newton(job: Job) -> Solution:
    """Newton's method. It sees only a little way ahead, so if it fails, `auto` brings it nearer."""
    wave = judge(job, newton(job))
    if wave.status in _FINAL or wave.status is Status.MAXITER:
        return wave
    rough = auto(
        Job(job.problem, job.start, replace(job.settings, tol=1e-3, callback=None), job.equation)
    )
    if not rough.success:
        return wave
    again = judge(job, newton(job.restarted(rough.u)))
    again.fallbacks = (f"newton from the start: {wave.status.value}",)
    return again


def _with_sign_of_start(job: Job, wave: Solution) -> Solution:
    """If N is odd, -u is a wave too: choose the one that looks like the start."""
    if dot(wave.u, job.start) < 0:
        value = job.problem.nonlinear(wave.u)
        with np.errstate(all="ignore"):
            if norm(value + job.problem.nonlinear(-wave.u)) <= 1e-15 * norm(value):
                wave.u = -wave.u
    return wave


def _is_bounded_below(job: Job) -> bool:
    operator = job.equation.operator
    return operator is not None and operator.bounded_below


def _is_condensate(job: Job) -> bool:
    """Whether N defocuses, so that only a potential can hold the wave."""
    statement = job.equation.statement
    if statement.potential is None or not _is_bounded_below(job):
        return False
    if job.equation.is_plainly_definite(0.0):
        return False  # a defocusing N then has no wave at all
    with ray(job.equation, job.start, job.fold) as at:
        return all(at(height)[0] < 0 for height in (1, -1, 0.01))


def _for_a_condensate(job: Job) -> Iterator[tuple[str, Run]]:
    """Descent finds the lowest state of the start's parity; Newton keeps the start's nodes."""
    if job.given and job.start.size <= 4096:  # beyond that, exact solves with L cost minutes
        yield "petviashvili", plain(job, "petviashvili", PATIENCE)
    with np.errstate(all="ignore"):
        scaled = balanced(job.equation, job.start)
    rescaled = job if scaled is None else job.restarted(scaled)
    body = job.start[abs(job.start) > 1e-3 * job.survey.largest]
    nodeless = bool(((body * body[0].conj()).real > 0).all())
    if nodeless:
        yield "descent", descend(rescaled, False)
    yield "newton", newton(rescaled)
    if not nodeless:
        yield "descent", descend(rescaled, False)


def _is_hopeless(job: Job, first: Solution) -> bool:
    """Whether the failure is the equation's own, so that no other method can do better."""
    statement = job.equation.statement
    if first.status is not Status.NEGATIVE_FACTOR:
        return first.status is Status.RESONANT
    if (
        len(statement.symbols) != 1
        or statement.potential is not None
        or len(statement.terms.parts) > 1
    ):
        return False
    uniform = [
        isinstance(t.coefficient, float) and t.symbol is None for t in statement.terms.powers
    ]
    # Under a definite L, a power of the wrong sign has <Lu, u> / <N(u), u> < 0 for every u.
    return any(uniform) and not statement.symbols[0, 0].changes_sign()


def _fallbacks(job: Job, first: Solution) -> Iterator[tuple[str, Run]]:
    """Ways to try in turn: the cheap before the dear, and the user's start before ours."""
    homogeneous, trapped = (
        job.equation.degree is not None,
        job.equation.statement.potential is not None,
    )
    # In a gap of L's spectrum no positive preconditioner can stand for L.
    rtol = 1e-3 if trapped else None
    if trapped:
        yield "anderson with exact solves", anderson(job, PATIENCE, True, rtol=rtol)
    # The plain iteration may idle for hundreds of steps and then converge. Cut it short only
    # where that is both unlikely and dear.
    hasty = first.status is Status.RESONANT or (not homogeneous and job.start.size > 4096)
    yield "petviashvili", plain(job, "petviashvili", PATIENCE if hasty else 0)
    if _is_hopeless(job, first):
        return
    if not homogeneous:
        yield "damped anderson", damped(job, Mixing.CAUTIOUS)
    with np.errstate(all="ignore"):
        scaled = balanced(job.equation, job.start) if job.given else None
    rescaled = job if scaled is None else job.restarted(scaled)
    if scaled is not None:
        yield "anderson from the rescaled start", anderson(rescaled, PATIENCE, True, rtol=rtol)
    if not homogeneous:
        yield from _from_our_own_starts(job)
    elif first.status is Status.CONSTANT:
        return
    if first.relative_residual < 1e-2 and first.status in (Status.STALLED, Status.MAXITER):
        yield "newton from the last iterate", newton(job.restarted(first.u))
    yield "newton", newton(job)
    if scaled is not None:
        yield "newton from the rescaled start", newton(rescaled)
    if _is_bounded_below(job):
        yield "descent", descend(rescaled, True)
    yield "unguarded anderson", anderson(rescaled, PATIENCE, True, Mixing.BOLD, rtol)
    if job.problem.grid and trapped and not job.given:
        # In a gap of L's spectrum the simplest wave may be odd.
        odd = job.restarted(job.problem.grid.derivative(job.start))
        yield "anderson from an odd start", anderson(odd, PATIENCE, True, rtol=rtol)


def _from_our_own_starts(job: Job) -> Iterator[tuple[str, Run]]:
    if job.given:
        job = job.restarted(default_start(job.equation))
        yield "anderson from the default start", anderson(job, PATIENCE, True)
        yield "damped anderson from the default start", damped(job, Mixing.CAUTIOUS)
    start = plateau_start(job)
    if start is not None:
        yield "damped anderson from a plateau", damped(job.restarted(start), Mixing.BOLD)
        yield "newton from a plateau", newton(job.restarted(start))
