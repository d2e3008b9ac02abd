"""How far a wave is from the equation's own: the effect of more steps, more points and more box."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from .._basis import Basis
from .._methods import Job, Settings, newton, polished
from .._strategy import NoWaveError, Status, Wave, auto, descend, judge, with_true_traces
from .._support.arrays import Array, part
from .._support.machine import team
from .grids import Grids


class _GridErrors(NamedTuple):
    resolution: float
    domain: float


class ErrorEstimate(_GridErrors):
    """The largest change in u, over its peak, with twice the points or twice the box.

    It is the pair `resolution` and `domain`, which is 0 for a periodic wave, whose box is part of
    the question. Beside them, `iteration` is the change from iterating on to rounding error.
    """

    iteration = 0.0

    def __new__(cls, resolution: float, domain: float, iteration: float = 0.0) -> Self:
        estimate = super().__new__(cls, resolution, domain)
        estimate.iteration = iteration
        return estimate

    @property
    def total(self) -> float:
        """The three together."""
        return self.resolution + self.domain + self.iteration

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, iteration={self.iteration!r})"


def iteration_error(wave: Wave) -> tuple[float, Array]:
    """The error that `tol` has left, over the peak, and the wave without it."""
    job = Job(wave.model, wave.u, Settings(), wave.equation())
    exact = polished(job, wave.u, wave.powers).u
    return max(float(abs(exact - wave.u).max()) / wave.peak, 2e-16), exact


def _solve_on(wave: Wave, basis: Basis, start: Array) -> Array:
    """At a fixed power it stops early, or vortices would turn to suit the grid."""
    model, powers = wave.traced_model().on(basis), wave.powers

    def solve(job: Job) -> Wave:
        job.settings = Settings(maxiter=0)
        before = newton(job, powers).relative_residual
        job.settings = Settings(tol=min(max(before * (1e-4 if powers else 1e-7), 1e-13), 1e-6))
        return judge(job, descend(job, powers, False)) if powers else auto(job)

    again = with_true_traces(solve, Job(model, start, Settings()))
    if again.status not in (Status.CONVERGED, Status.ROUNDOFF):
        again.explanation = f"no error estimate, since on {basis!r} {again.message}"
        raise NoWaveError(again)
    return again.u


def change_with_more_points(wave: Wave, u: Array, between: float = 0.0) -> float:
    """How far u moves on twice the points, over the peak. `between` weighs the new ones."""
    basis = wave.basis
    finer = basis.refined(2)
    start = basis.resample(u, finer)
    change = abs(_solve_on(wave, finer, start) - start) / wave.peak
    return float(
        max(part(change, [slice(None, None, 2)] * basis.ndim).max(), between * change.max())
    )


def change_with_a_longer_box(wave: Wave, u: Array) -> float:
    """How far u moves in twice the box, over the peak."""
    basis = wave.basis
    shape = [n + n // 2 * 2 for n in basis.shape]
    lengths = [m * h for m, h in zip(shape, basis.resolution, strict=True)]
    margins = [(0, 0)] * (u.ndim - basis.ndim) + [(n // 2, n // 2) for n in basis.shape]
    common = _solve_on(wave, basis.resized(shape, lengths), np.pad(u, margins))
    common = part(common, [slice(n // 2, n // 2 + n) for n in basis.shape])
    return float(abs(common - u).max()) / wave.peak


def estimate_error(wave: Wave) -> ErrorEstimate:
    """See `Solution.error_estimate`."""
    if not wave.basis.is_grid:
        raise ValueError("a MatrixProblem has no grid to refine")
    if not wave.success:
        raise ValueError(f"only a converged wave has an error estimate: {wave.message}")
    iteration, u = iteration_error(wave)
    resolution = change_with_more_points(wave, u)
    domain = 0.0 if wave.model.periodic else change_with_a_longer_box(wave, u)
    return ErrorEstimate(resolution, domain, iteration)


def solved_again(wave: Wave, longer: Sequence[float], finer: float) -> Wave:
    """The wave at rounding error, with each axis and the highest wavenumber so many times larger.

    It is at a fixed frequency, with any shift in its problem.
    """
    model, u, old = wave.solved_model(), wave.u, wave.basis
    if old.is_grid and (finer != 1 or max(longer) != 1):
        grids = Grids(model, u)
        new = grids.after(old, (list(longer), [finer] * old.ndim))
        model, u = grids.model_on(new), old.resample(u, new, team(new.size), True)
    job = Job(model, u, Settings())
    found = polished(job, u)
    return judge(job, found, Status.CONVERGED if found.relative_residual < 1e-9 else None)
