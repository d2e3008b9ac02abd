"""Waves of a given frequency, on the job's own basis."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._engine import Outcome
from .._methods import Job, Settings, anderson, plain, polished
from .._model import Model
from .._support.arrays import Array
from .bordered import bordered_wave, needs_borders
from .jobs import new_job, with_true_traces
from .messages import explanation
from .search import auto, guided_newton
from .spikes import is_held_up_by_its_grid
from .traits import VANISHED, Lack, Trait, copies
from .verdict import judge
from .wave import Cause, Status, Wave
from .ways import PATIENCE

#: `method="anderson"` has no other way to fall back on, so it waits longer than `auto` does.
_LONE_PATIENCE = 5 * PATIENCE
#: Where a branch leaves a constant, a ripple of height h has a residual of only about h**3. So a
#: ripple is in doubt if it is within this many times the cube root of the tolerance.
_DOUBTFUL_RIPPLE = 30.0
#: After polishing, it is gone if it is within this many times the cube root of the residual.
_VANISHED_RIPPLE = 4.0
#: A ripple that keeps this share of its height when it is polished was a wave already.
_UNCHANGED = 0.99
#: A smaller relative residual than this is rounding error.
_ROUNDING = 1e-16


def solvable_job(model: Model, u0: ArrayLike | None, settings: Settings) -> Job:
    """Return a job for Petviashvili's iteration, and refuse an N whose degree has |p| <= 1."""
    job = new_job(model, u0, settings)
    degree = job.equation.degree
    if degree is not None and abs(degree) <= 1:
        raise ValueError(
            f"the nonlinearity has degree {degree:g}, and the iteration needs |p| > 1. "
            "A linear term belongs in L"
        )
    return job


def run_job(job: Job) -> Wave:
    """Solve at a fixed frequency on the job's own grid, without raising or warning."""
    if needs_borders(job.model):
        return bordered_wave(job)
    method = job.settings.method
    wave = with_true_traces(auto if method == "auto" else _ONE_METHOD[method], job)
    if not (method == "auto" or job.given or job.warm) and wave.success:
        _note_any_copies(job, wave)
    if job.model.components > 1 and method == "auto" and not (job.given or job.warm):
        wave = _with_every_turning_field(job, wave)
    if job.basis.ball and not job.settings.accuracy and is_held_up_by_its_grid(wave):
        wave.status, wave.cause = Status.UNRESOLVED, Cause.SPIKE
        wave.explanation = explanation(wave, job)
    if wave.edge > 0.5 and wave.success and job.model.components == 1:
        return _with_ripple_checked(job, wave)
    return wave


def _empty_turning_fields(wave: Wave) -> list[int]:
    """Return the components that are zero, although a PDE gives each a frequency of its own."""
    model = wave.model
    turning = [i for i, u in enumerate(model.unknowns) if model.numbers.get(f"frequency_{u}")]
    return [i for i in turning if abs(wave.u[i]).max() < VANISHED * wave.peak]


def _with_every_turning_field(job: Job, wave: Wave) -> Wave:
    """Seek the wave that a list of frequencies asks for, if this one lacks some of its fields."""
    if not (job.model.is_pde and wave.success and (empty := _empty_turning_fields(wave))):
        return wave
    start = wave.u.copy()
    start[empty] = abs(wave.u).max(0)
    other = with_true_traces(
        auto, job.restarted(start * (wave.power / job.basis.inner(start, start)) ** 0.5)
    )
    if other.success and not _empty_turning_fields(other):
        other.lacks = ()  # the user gave no start to lack anything of
        return other
    wave.lacks = (Lack(Trait.TURNING_FIELD, empty[0]),)
    return wave


def _note_any_copies(job: Job, wave: Wave) -> None:
    """Mark a wave of separate copies, which one method alone may reach from the default start."""
    equation = job.equation
    is_unique = equation.degree is not None and job.model.statement.potential is None
    if not (is_unique or job.model.periodic) and job.basis.is_grid:
        count = copies(wave.u, job.basis.ndim)
        wave.lacks = (Lack(Trait.SINGLE_PULSE, 1, count),) if count > 1 else wave.lacks


#: How each method but "auto" is run and judged.
_ONE_METHOD: dict[str, Callable[[Job], Wave]] = {
    "petviashvili": lambda job: judge(job, plain(job, "petviashvili")),
    "classical": lambda job: judge(job, plain(job, "classical")),
    "anderson": lambda job: judge(job, anderson(job, _LONE_PATIENCE, shortcuts=False)),
    "newton": guided_newton,
}


def _with_ripple_checked(job: Job, wave: Wave) -> Wave:
    """Deny success to a low ripple on a constant, unless it outlasts Newton's method.

    Such a ripple may meet the tolerance while it is still dying away, so it is polished to
    rounding error. If that only lowers it, `auto` returns the polished wave, and any other method
    returns its own last iterate.
    """

    def ripple(u: Array) -> float:
        return float(np.ptp(u.real) + np.ptp(u.imag)) / wave.peak

    before = ripple(wave.u)
    if not before < _DOUBTFUL_RIPPLE * math.cbrt(job.settings.tol):
        return wave
    found = polished(job, wave.u)
    after = ripple(found.u)
    if not after < _UNCHANGED * before:
        return wave
    if after < _VANISHED_RIPPLE * math.cbrt(max(found.relative_residual, _ROUNDING)):
        found.u = np.full_like(found.u, found.u.mean())
    elif not found.relative_residual < wave.relative_residual:
        return wave
    found.outcome = Outcome.CONVERGED
    again = judge(job, found)
    return again if job.settings.method == "auto" or not again.success else wave
