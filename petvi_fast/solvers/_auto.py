"""`method="auto"`: every shortcut first, and slower, surer ways only as each one fails."""

from collections.abc import Iterator

import numpy as np

from ..problem import Problem
from . import _homotopy
from ._job import Job
from ._methods import Mixing, fixed_point, newton
from ._start import balanced, default_start
from ._verdict import judge
from .solution import Solution, Status

PATIENCE = 40  # steps without gain before mixing is given up

_FINAL = (Status.CONVERGED, Status.ROUNDOFF, Status.STOPPED)


def _accelerated(job: Job, mixing: Mixing = Mixing.CAUTIOUS) -> Solution:
    return judge(job, fixed_point(job, "anderson", mixing, PATIENCE, mixing is Mixing.CAUTIOUS))


def auto(job: Job) -> Solution:
    """The wave that the plain iteration would reach or, if it reaches none, one near the start."""
    first = _accelerated(job)
    if first.status in _FINAL or (first.status is Status.MAXITER and first.nit <= 2 * PATIENCE):
        return first
    given_up = [f"anderson: {first.status.value}"]
    for name, wave in _fallbacks(job, first):
        # A method that seeks any solution may also find a pattern that fills the box.
        stray = name != "petviashvili" and wave.edge > 0.1 and not getattr(job.problem, "periodic", True)
        if wave.status is Status.STOPPED or (wave.status in _FINAL and not stray):
            wave.fallbacks = tuple(given_up)
            return wave
        given_up.append(f"{name}: {(Status.NOT_LOCALIZED if wave.success else wave.status).value}")
    first.fallbacks = tuple(given_up[1:])
    return first


def _is_hopeless(job: Job, first: Solution) -> bool:
    """Whether the failure is the equation's own, so that no other method can do better."""
    problem = job.problem
    if first.status is Status.RESONANT:
        return True
    if not isinstance(problem, Problem) or problem.potential is not None or problem.components > 1:
        return False
    if len(problem._terms.parts) > 1 or not problem._terms.powers:
        return False
    term = problem._terms.powers[0]
    uniform = isinstance(term.coefficient, float) and term.symbol is None
    # Under a definite L, a power of the wrong sign has <Lu, u> / <N(u), u> < 0 for every u.
    definite = not problem._entries[0, 0].changes_sign()
    return uniform and definite and first.status is Status.NEGATIVE_FACTOR


def _fallbacks(job: Job, first: Solution) -> Iterator[tuple[str, Solution]]:
    yield "petviashvili", judge(job, fixed_point(job, "petviashvili", patience=5 * PATIENCE))
    if _is_hopeless(job, first):
        return
    with np.errstate(all="ignore"):
        scaled = balanced(job.problem, job.start) if job.given else None
    rescaled = job if scaled is None else job.restarted(scaled)
    if scaled is not None:
        yield "anderson from the rescaled start", _accelerated(rescaled)
    if first.status is Status.CONSTANT and job.problem.degree is not None:
        return
    if first.relative_residual < 1e-2 and first.status in (Status.STALLED, Status.MAXITER):
        yield "newton from the last iterate", judge(job, newton(job.restarted(first.u)))
    yield "newton", judge(job, newton(job))
    if scaled is not None:
        yield "newton from the rescaled start", judge(job, newton(rescaled))
    yield "unguarded anderson", _accelerated(rescaled, Mixing.BOLD)
    reached = _homotopy.follow(job, _continue)
    if reached is not None:
        yield "homotopy", _continue(job.restarted(reached))
    if job.given and job.problem.degree is None:
        yield "anderson from the default start", _accelerated(job.restarted(default_start(job.problem)))


def _continue(job: Job) -> Solution:
    """Solve from a start that is near the wave."""
    wave = _accelerated(job)
    return wave if wave.status in _FINAL else _accelerated(job, Mixing.BOLD)
