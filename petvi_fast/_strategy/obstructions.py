"""Solutions that a radial or an unbounded grid has, and that the whole space has not.

Such a grid has no mode k = 0, so L seems definite even if it vanishes there or is a little below
zero. A ball's wall holds up states of its own, and so does the shortest wave of any grid.
"""

import math

import numpy as np

from .._basis import on_a_line
from .._engine import is_gradient
from .._methods import Job, Run
from .._support.arrays import Array
from .wave import Cause, Status, Wave

#: A wave whose spectral tail and edge are both below this owes nothing to its grid.
_HELD = 1e-7
#: A state with more than this share of its peak in the rim of a ball is shaped by the wall.
_AGAINST_THE_WALL = 0.5
#: The wavenumbers at which a symbol is probed, which allow for any choice of units.
_PROBES = np.geomspace(1e-30, 1e30, 241)
#: Two exponents that differ by less than this are the same but for rounding.
_SAME_EXPONENT = 1e-9


@np.errstate(all="ignore")
def _probed(job: Job, component: int, k: Array = _PROBES) -> Array | None:
    """Return a real symbol along the first axis, if it is known beyond the grid."""
    symbol = job.model.statement.diagonal[component]
    if symbol.source is None or symbol.values.dtype.kind != "f":
        return None
    try:
        return np.asarray(on_a_line(symbol.source, 0, [0.0] * job.basis.ndim, k)[0].real)
    except (ValueError, IndexError):  # the function is written for whole grids
        return None


def _is_isotropic(job: Job) -> bool:
    along = _probed(job, 0, np.sqrt(sum(k * k for k in job.basis.k)).ravel())
    values = job.model.statement.diagonal[0].full().ravel()
    return along is not None and np.allclose(along, values, _SAME_EXPONENT, 0)


def _orders(job: Job) -> Array | None:
    """Return the powers of k with which a positive symbol grows, from each probe to the next."""
    values = _probed(job, 0)
    if values is None or not (values.min() > 0 and values.max() < math.inf):
        return None
    return np.asarray(np.diff(np.log(values)) / np.diff(np.log(_PROBES)))


def pohozaev_bound(job: Job) -> float:
    """Return the power of N from which on there is no wave, for a job that has one."""
    orders, d = _orders(job), job.basis.dimension
    assert orders is not None
    return float((d + orders.max()) / (d - orders.max()))


def _by_pohozaev(job: Job) -> Cause | None:
    """Return why ``L u = c u**p`` has no wave that decays, if Pohozaev's identity shows that.

    A wave's action does not change as it is stretched. So the mean of ``k L'(k) / L(k)`` over its
    modes, weighted by L, is ``d (p - 1) / (p + 1)``. Some mode must then have more, and some less.
    """
    equation, p = job.equation, job.equation.degree
    if p is None or p <= 1 or equation.has_fields or not equation.is_local:
        return None
    if (orders := _orders(job)) is None:
        return None
    excess = orders - job.basis.dimension * (p - 1) / (p + 1)
    has_more, has_less = excess.max() > _SAME_EXPONENT, excess.min() < -_SAME_EXPONENT
    if (has_more and has_less) or not (_is_isotropic(job) and is_gradient(equation, job.field())):
        return None
    if has_more or has_less:
        return Cause.NO_MASS if has_more else Cause.SUPERCRITICAL
    return Cause.SCALE_FREE if job.basis.ball else None


def _has_long_linear_waves(job: Job) -> bool:
    """Whether L alone rules the tails, and is negative only on waves too long for the grid."""
    statement = job.model.statement
    if statement.potential is not None or len(statement.symbols) > statement.components:
        return False
    for component, symbol in enumerate(statement.diagonal):
        values = _probed(job, component)
        if values is not None and values[0] < 0 < symbol.survey.least:
            return True
    return False


def obstruction(job: Job, run: Run, wave: Wave) -> tuple[Status, Cause | None] | None:
    """Return the status and the cause of a run, if it cannot have found a solitary wave."""
    if (
        wave.at_power
        or job.model.periodic
        or wave.status in (Status.STOPPED, Status.NEGATIVE_FACTOR)
    ):
        return None
    if wave.is_settled and max(wave.spectral_tail, wave.edge) < _HELD:
        return None
    if cause := _by_pohozaev(job):
        return Status.NOT_LOCALIZED if cause is Cause.NO_MASS else Status.COLLAPSED, cause
    if wave.status in (Status.RESONANT, Status.DIVERGED, Status.ZERO):
        return None
    if wave.edge > _HELD and _has_long_linear_waves(job):
        return Status.RESONANT, None
    if job.basis.ball and (wave.is_settled or run.is_descent) and wave.edge > _AGAINST_THE_WALL:
        return Status.NOT_LOCALIZED, Cause.FILLS_THE_BALL
    return None
