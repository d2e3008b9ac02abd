"""Waves of a given frequency, on the job's own basis."""

import numpy as np
from numpy.typing import ArrayLike

from .._engine import Outcome
from .._methods import Job, Settings, anderson, plain, polished
from .._model import Model
from .jobs import new_job, with_true_traces
from .plans import auto, guided_newton
from .verdict import judge
from .wave import Wave
from .ways import PATIENCE


def solvable_job(model: Model, u0: ArrayLike | None, settings: Settings) -> Job:
    """A `Job` for the Petviashvili family, which needs |p| > 1."""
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
    wave = with_true_traces(auto if job.settings.method == "auto" else _by_one_method, job)
    return _unless_constant(job, wave) if wave.edge > 0.5 and wave.success else wave


def _unless_constant(job: Job, wave: Wave) -> Wave:
    """Where a branch leaves a constant, a ripple of height h has a residual of only h**3.

    So a low ripple counts only if it outlasts Newton's method, taken to rounding error.
    """
    ripple = (np.ptp(wave.u.real) + np.ptp(wave.u.imag)) / wave.peak
    if not ripple < 30 * job.settings.tol ** (1 / 3) or job.model.components > 1:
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


def _by_one_method(job: Job) -> Wave:
    method = job.settings.method
    if method == "newton":
        return guided_newton(job)
    if method == "anderson":
        return judge(job, anderson(job, 5 * PATIENCE, shortcuts=False))
    return judge(job, plain(job, method))
