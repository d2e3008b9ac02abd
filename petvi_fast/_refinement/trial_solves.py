"""Measuring a wave's errors by solving again: with more steps, more points or a longer box."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from .._basis import Basis
from .._methods import Job, Settings, newton, polished
from .._strategy import (
    Cause,
    NoWaveError,
    Status,
    Wave,
    auto,
    descend,
    judge,
    needs_borders,
    solved_near,
    with_true_traces,
)
from .._support.arrays import Array
from .._support.machine import team
from .grids import Grids

#: A trial lowers the residual that it starts with by this factor, enough to see the change.
_REDUCTION = 1e-7
#: At a fixed power it stops sooner, or vortices would slowly turn to suit the new grid.
_REDUCTION_AT_POWER = 1e-4
#: Its tolerance stays between these.
_TIGHTEST_TOL = 1e-13
_LOOSEST_TOL = 1e-6
#: No error is reported as less than the precision of a double.
_PRECISION = 2e-16
#: A wave that was polished to rounding error has converged if its residual is below this.
_POLISHED_RESIDUAL = 1e-9


class _GridErrors(NamedTuple):
    resolution: float
    domain: float


class ErrorEstimate(_GridErrors):
    """The largest change in u, over its peak, with twice the points or twice the box.

    It is the pair `resolution` and `domain`, which is 0 for a periodic wave, whose box is part of
    the question, and on an `UnboundedGrid`, which has none. Beside them, `iteration` is the change
    from iterating on to rounding error.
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
    if needs_borders(wave.model):  # whose method keeps it from sliding, and frees its parameters
        job.settings = Settings(tol=_TIGHTEST_TOL)
        exact = solved_near(job).u
    else:
        exact = polished(job, wave.u, wave.powers).u
    return max(wave.basis.largest(exact - wave.u) / wave.range, _PRECISION), exact


def _solve_on(wave: Wave, basis: Basis, start: Array) -> Array:
    """The same wave on another basis. Raises `NoWaveError` if it is not found there."""
    model = wave.traced_model().on(basis)
    powers = wave.powers
    reduction = _REDUCTION_AT_POWER if powers else _REDUCTION

    def solve(job: Job) -> Wave:
        if needs_borders(model):
            job.settings = Settings(tol=_TIGHTEST_TOL)
            return solved_near(job)
        job.settings = Settings(maxiter=0)
        before = newton(job, powers).relative_residual
        job.settings = Settings(tol=min(max(before * reduction, _TIGHTEST_TOL), _LOOSEST_TOL))
        return judge(job, descend(job, powers, False)) if powers else auto(job)

    again = with_true_traces(solve, Job(model, start, Settings()))
    if not again.is_settled:
        again.explanation = f"no error estimate, since on {basis!r} {again.message}"
        raise NoWaveError(again)
    return again.u


def change_with_more_points(wave: Wave, u: Array, between: float = 0.0) -> float:
    """How far u moves on twice the points, over the peak.

    The change is taken at the old points, or anywhere with the weight `between`.
    """
    basis = wave.basis
    finer = basis.refined(2)
    start = basis.resample(u, finer)
    change = (_solve_on(wave, finer, start) - start) / wave.range
    if basis.is_dense:  # whose peak lies between its points, and whose tails may lie beyond them
        return finer.largest(change)
    change = abs(change)
    return float(max(finer.sample(change, basis).max(), between * change.max()))


def change_with_a_longer_box(wave: Wave, u: Array) -> float:
    """How far u moves in twice the box, over the peak."""
    basis = wave.basis
    longer = basis.doubled()
    found = _solve_on(wave, longer, basis.resample(u, longer, decays=True))
    common = longer.resample(found, basis, decays=True)
    return basis.largest(common - u) / wave.range


def estimate_error(wave: Wave) -> ErrorEstimate:
    """See `Solution.error_estimate`."""
    if not wave.basis.is_grid:
        raise ValueError("a MatrixProblem has no grid to refine")
    if not wave.success:
        raise ValueError(f"only a converged wave has an error estimate: {wave.message}")
    iteration, u = iteration_error(wave)
    resolution = change_with_more_points(wave, u)
    has_a_box = not (wave.model.periodic or wave.basis.is_unbounded)
    domain = change_with_a_longer_box(wave, u) if has_a_box else 0.0
    return ErrorEstimate(resolution, domain, iteration)


def solved_again(wave: Wave, longer: Sequence[float], finer: float) -> Wave:
    """The wave, polished to rounding error on a grid that is longer and finer by these factors.

    It is solved at a fixed frequency, with any shift as part of its model.
    """
    model, u, old = wave.solved_model(), wave.u, wave.basis
    if old.is_grid and (finer != 1 or max(longer) != 1):
        grids = Grids(model, u)
        new = grids.after(old, (list(longer), [finer] * old.ndim))
        model = grids.model_on(new)
        u = old.resample(u, new, team(new.size), decays=True)
    if needs_borders(model):
        again = solved_near(Job(model, u, Settings(tol=_TIGHTEST_TOL)))
        is_polished = again.cause in (None, Cause.NO_KINK_FOUND)
        if is_polished and again.relative_residual < _POLISHED_RESIDUAL:
            again.status, again.cause = Status.CONVERGED, None
        return again
    job = Job(model, u, Settings())
    found = polished(job, u)
    return judge(
        job, found, Status.CONVERGED if found.relative_residual < _POLISHED_RESIDUAL else None
    )
