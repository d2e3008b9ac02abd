"""Solutions that a radial or an unbounded grid has, and that the whole space has not.

Such a grid has no mode k = 0, so L seems definite even if it vanishes there or is a little below
zero. A ball's wall holds up states of its own, and so does the shortest wave of any grid.
"""

import math

import numpy as np

from .._basis import Symbol, on_a_line
from .._engine import Equation, is_gradient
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
def _probed(symbol: Symbol, k: Array = _PROBES) -> Array | None:
    """Return a real symbol along the first axis, if it is known beyond the grid."""
    if symbol.source is None or symbol.values.dtype.kind != "f":
        return None
    try:
        return np.asarray(on_a_line(symbol.source, 0, [0.0] * symbol.basis.ndim, k)[0].real)
    except (ValueError, IndexError):  # the function is written for whole grids
        return None


def _is_isotropic(symbol: Symbol) -> bool:
    along = _probed(symbol, np.sqrt(sum(k * k for k in symbol.basis.k)).ravel())
    values = symbol.full().ravel()
    return along is not None and np.allclose(along, values, _SAME_EXPONENT, 0)


def _orders(equation: Equation) -> Array | None:
    """Return the powers of k with which a positive symbol grows, from each probe to the next."""
    values = _probed(equation.statement.diagonal[0])
    if values is None or not (values.min() > 0 and values.max() < math.inf):
        return None
    return np.asarray(np.diff(np.log(values)) / math.log(_PROBES[1] / _PROBES[0]))


def pohozaev_bound(job: Job) -> float:
    """Return the least power of N that has no wave. The job's L must have such a bound."""
    orders, d = _orders(job.equation), job.basis.dimension
    assert orders is not None
    return float((d + orders.max()) / (d - orders.max()))


def _beyond_the_mean_order(equation: Equation) -> Array | None:
    """Return how far L's order at each probe is above its mean on any wave of ``L u = c u**p``.

    A wave's action does not change as it is stretched. So the mean of ``k L'(k) / L(k)`` over its
    modes, weighted by L, is ``d (p - 1) / (p + 1)``. That is Pohozaev's identity.
    """
    p = equation.degree
    if p is None or p <= 1 or equation.has_fields or not equation.is_local:
        return None
    orders = _orders(equation)
    return None if orders is None else orders - equation.basis.dimension * (p - 1) / (p + 1)


def is_subcritical(equation: Equation) -> bool:
    """Whether a radial equation is ``L u = c u**p``, and L outgrows N on the shortest waves."""
    if not equation.basis.ball or equation.statement.components > 1:
        return False
    excess = _beyond_the_mean_order(equation)
    return excess is not None and excess[-1] > _SAME_EXPONENT


def _by_pohozaev(job: Job) -> Cause | None:
    """Return why no wave decays, if no mode has more than the mean order, or none has less."""
    equation = job.equation
    if (excess := _beyond_the_mean_order(equation)) is None:
        return None
    has_more, has_less = excess.max() > _SAME_EXPONENT, excess.min() < -_SAME_EXPONENT
    if has_more and has_less:
        return None
    if not (_is_isotropic(equation.statement.diagonal[0]) and is_gradient(equation, job.field())):
        return None
    if has_more or has_less:
        return Cause.NO_MASS if has_more else Cause.SUPERCRITICAL
    return Cause.SCALE_FREE if job.basis.ball else None


def _has_long_linear_waves(job: Job) -> bool:
    """Whether L alone rules the tails, and is negative only on waves too long for the grid."""
    statement = job.model.statement
    if statement.potential is not None or len(statement.symbols) > statement.components:
        return False
    for symbol in statement.diagonal:
        values = _probed(symbol)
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
