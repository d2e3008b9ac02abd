"""Judge a wave that is as narrow as its grid allows: would more points resolve it?

They would not if the equation has no smooth wave, or if its energy falls without end as the wave
narrows. A scaling argument says whether that is possible, and solves on finer grids then decide.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .._basis import CHEAP_EFFORT, Symbol, on_a_line, powers_at_the_origin
from .._engine import Equation, Outcome, ray
from .._methods import Job, Run, Settings, anderson, minimise, newton
from .._model import Powers
from .._support.arrays import Array
from .jobs import with_true_traces
from .obstructions import is_subcritical
from .resolution import ERROR_LIMIT, decay_errors
from .wave import Wave

#: A wave whose spectral tail is above this may owe its low energy to the grid.
SPIKE_TAIL = 0.05
#: A wave whose estimated error is above this may be a spike that only the grid holds up.
_SPIKE_ERROR = 0.02
#: With a tail below this a wave is far from that error, which then need not be estimated.
SMOOTH_TAIL = 1e-4

#: At Pohozaev's bound a spike may have a tail, and seem to have an error, as small as this.
_FAINT_TAIL = 1e-6
#: On a grid that is finer by the first factor it then grows by more than the second share.
_FINER, _MOVED = 1.4, 0.1

#: The width, in cells, of the narrowest bump that a grid still integrates well.
_NARROW = 1.2
#: A dense axis has no point at its centre, and would miss a high power of so narrow a bump.
_NARROW_IF_DENSE = 4.0
#: An axis with fewer points cannot hold a bump of twice that width.
_FEWEST_POINTS = 12
#: A long bump is this many times longer than it is wide.
_ELONGATION = 3
#: The height of a bump over the wave's, at which N's term of highest degree leads.
_TALL = 100.0
#: An exponent beyond this would give subnormal numbers, which are slow.
_DEEPEST_EXPONENT = 200
#: L's order is lowered by this much, so that the critical case counts in spite of the error in the
#: measured exponents: over an octave sqrt(1 + k**2) seems to be of order above 1. The first margin
#: is for a fixed power, and the second for a fixed frequency.
_MARGIN_AT_POWER, _MARGIN = 0.1, 0.02

#: A wave that a singularity of N has stopped is within this factor of it.
_A_LITTLE_TALLER = 1.02

#: The most points of a trial on a finer grid, for each number of dimensions. They bound its time.
_MOST_POINTS = {1: 1 << 17, 2: 1 << 18, 3: 1 << 21}
#: Each trial has twice the points along an axis, or on a line, where they are cheap, this many.
_GROWTH_ON_A_LINE = 4
#: A trial's tolerance and steps, and the steps without gain after which its mixing is given up.
_TRIAL_TOL, _TRIAL_STEPS, _TRIAL_PATIENCE = 1e-7, 200, 40
_TRIAL = Settings(tol=_TRIAL_TOL, maxiter=_TRIAL_STEPS)
#: A trial starts from the spike, blurred by a Gaussian that is so many cells wide. From the spike
#: itself the iteration may return to one, even where there is a smooth wave.
_BLUR = 4
#: A finer grid helps if it divides the error by this. A spike's error stays where it is.
_GAIN = 100


class _Scaling(NamedTuple):
    """How <N(u), u> grows on a bump of height h and width w: as h**(2 + excess) w**(d - order)."""

    excess: float
    order: float


class _FinerGrids(NamedTuple):
    """Whether any finer grid was tried, and the shape of the first that helped, if one did."""

    was_made: bool
    shape: tuple[int, ...] = ()

    @property
    def points(self) -> str:
        return " x ".join(map(str, self.shape))


def _scalings(equation: Equation, u: Array) -> Iterator[_Scaling]:
    """Measure N on tall, narrow bumps at u's summit. Yield the result for each that it focuses."""
    basis = equation.basis
    rows = u.reshape(equation.statement.components, -1)
    summit = abs(rows).max(0).argmax()
    index = np.unravel_index(summit, basis.shape)
    site = [x.flat[i] for x, i in zip(basis.x, index, strict=True)]
    offsets = basis.offsets(basis.center if basis.ball else site)  # only there can it be a point
    cells = [x / h for x, h in zip(offsets, basis.resolution, strict=True)]
    sign = 1 if equation.is_bounded_below else -1
    width = _NARROW_IF_DENSE if basis.is_dense else _NARROW

    def works(squares: Array, width: float) -> tuple[float, float]:
        """Return <N(h v), v> / h for a bump v, at a great height h and at twice that."""
        exponent = squares / width**2 / 2
        if charge := abs(basis.charge):
            # A vortex vanishes as r**charge, and has that many more turns for the grid to resolve.
            exponent /= charge * (1 + math.sqrt(charge) / 2) ** 2 / 2
            exponent = charge / 2 * (exponent - 1 - np.log(exponent))
        bump = np.exp(-np.minimum(exponent, _DEEPEST_EXPONENT))
        with ray(equation, np.multiply.outer(rows[:, summit], bump).reshape(u.shape)) as at:
            return np.float64(sign * at(_TALL)[0]), np.float64(sign * at(2 * _TALL)[0])

    # A dipolar term does nothing to a round bump, so a nonlocal N also meets a long one each way.
    shapes = [np.ones(basis.ndim)]
    if basis.ndim > 1 and not equation.is_local:
        shapes += list(1 + (_ELONGATION - 1) * np.eye(basis.ndim))
    for lengths in shapes:
        squares = np.asarray(sum((x / side) ** 2 for x, side in zip(cells, lengths, strict=True)))
        narrow, taller = works(squares, width)
        if math.isnan(narrow):  # N is not defined on so tall a bump, and may be infinite below it
            yield _Scaling(math.inf, math.inf)
        elif narrow > 0:
            wide, _ = works(squares, 2 * width)
            yield _Scaling(np.log2(taller / narrow), basis.dimension - np.log2(wide / narrow))


def _order(symbol: Symbol, ndim: int) -> float:
    """Return the least power of k with which a symbol grows over the last octave of any axis."""
    orders = []
    for axis in range(ndim):
        line = symbol.along(axis).real
        rise = abs(line - line[0])
        growth = rise[-1] / (rise[len(rise) // 2] + np.finfo(float).tiny)
        k = abs(symbol.basis.axes[axis].wavenumbers[: len(rise)])
        octaves = np.log2(k[-1] / k[len(rise) // 2]) if symbol.basis.is_unbounded else 1.0
        orders.append(np.log2(max(growth, 1.0)) / octaves)
    return float(min(orders))


@np.errstate(all="ignore")
def may_be_singular(equation: Equation, u: Array, at_power: bool) -> bool:
    """Whether N keeps up with L as a bump narrows. If not, every wave has a width of its own.

    Notes
    -----
    On a bump of height h and width w in d dimensions, <Lu, u> grows as h**2 w**(d - s), where s is
    L's order. At a fixed power h**2 = w**-d, so N leads as w falls if d * excess > 2 (s - order).
    At a fixed frequency, Pohozaev's identity rules out a wave if that holds with d - s for d.
    """
    basis = equation.basis
    if not basis.is_grid or min(basis.shape) < _FEWEST_POINTS:
        return False
    symbol = equation.statement.diagonal[0]
    if symbol.is_finite_difference_symbol:  # then the grid is the model
        return False
    if not at_power and is_subcritical(equation):  # which is exact, and needs no margin
        return False
    s = _order(symbol, basis.ndim) - (_MARGIN_AT_POWER if at_power else _MARGIN)
    d = basis.dimension if at_power else basis.dimension - s
    return any(
        order == math.inf or d * excess > 2 * (s - order)
        for excess, order in _scalings(equation, u)
    )


def is_supercritical(wave: Wave) -> bool:
    """Whether N is one plain power, which keeps up with L as a wave narrows.

    A spike then suggests that there is no smooth wave, as in Pohozaev's argument.
    A potential, a coefficient that varies or a
    second term may defeat it, so with any of those a spike shows nothing about the equation.
    """
    equation = wave.equation()
    is_plain = equation.degree is not None and equation.is_local and not equation.has_fields
    return is_plain and may_be_singular(equation, wave.u, wave.at_power)


@np.errstate(all="ignore")
def touches_a_singularity(wave: Wave) -> bool:
    """Whether N is not defined on a wave that is a little taller."""
    return not np.isfinite(wave.model.statement.terms(_A_LITTLE_TALLER * wave.u)).all()


def _try_finer_grids(wave: Wave, powers: Powers, error: float) -> _FinerGrids:
    """Solve on ever finer grids, until one has a much smaller error than this."""
    basis = finer = wave.basis
    squares = sum((k * h) ** 2 for k, h in zip(basis.k, basis.resolution, strict=True))
    start = Symbol.of(np.exp(-squares * _BLUR**2 / 2), basis, "multiplier")(wave.u)
    growth = _GROWTH_ON_A_LINE if basis.ndim == 1 and not basis.is_dense else 2

    def solve(job: Job) -> Run:
        if powers:
            return minimise(job, _TRIAL_TOL, _TRIAL_STEPS, job.reflection, powers)
        return anderson(job, _TRIAL_PATIENCE, True)

    while finer.size * growth**basis.ndim <= _MOST_POINTS[basis.ndim]:
        if finer.effort([growth * size for size in finer.shape]) > CHEAP_EFFORT:
            break
        finer = finer.refined(growth)
        try:
            model = wave.traced_model().on(finer)
            job = Job(model, basis.resample(start, finer), _TRIAL)
        except ValueError:  # the equation has no form on other grids
            return _FinerGrids(was_made=False)
        run = with_true_traces(solve, job)
        left = decay_errors(run.u, model.statement, min(run.shifts, default=0.0))[0]
        if run.outcome == Outcome.CONVERGED and left < max(ERROR_LIMIT, error / _GAIN):
            return _FinerGrids(was_made=True, shape=finer.shape)
    return _FinerGrids(was_made=finer is not basis)


def collapse(wave: Wave, powers: Powers) -> str | None:
    """Return the explanation if a descent has ended on a spike that only the grid holds up."""
    if not (wave.spectral_tail > SMOOTH_TAIL and 0 < wave.peak < math.inf):
        return None
    error = decay_errors(wave.u, wave.model.statement, wave.first_shift)[0]
    # Finer radial grids cost little, so there any wave that would draw a warning is tried on them.
    limit = ERROR_LIMIT if wave.basis.ball else _SPIKE_ERROR
    if not (error > limit and may_be_singular(wave.equation(), wave.u, True)):
        return None
    trial = _try_finer_grids(wave, powers, error)
    if error <= _SPIKE_ERROR and (trial.shape or not trial.was_made):
        return None
    spike = "the wave collapses to a spike as narrow as the grid allows"
    if not trial.shape:
        return (
            f"{spike}: the energy falls without end, and there is no ground state. Lower the power "
            "or the attraction"
        )
    if wave.spectral_tail < SPIKE_TAIL:  # it is a narrow wave, which gets its warning
        return None
    return (
        f"{spike}, though on {trial.points} points a wider start leads to a smooth one. Use more "
        "points"
    )


def narrows_with_its_grid(wave: Wave, change: float) -> bool:
    """Whether a radial wave is a spike, given how far a finer grid moved one that seemed resolved.

    At Pohozaev's bound every width nearly solves the equation, so the grid's small error sets it.
    """
    is_moved = wave.basis.ball is not None and change > _MOVED and wave.spectral_tail > _FAINT_TAIL
    return is_moved and may_be_singular(wave.equation(), wave.u, wave.at_power)


def _change_on_a_finer_grid(wave: Wave) -> float:
    """Return how far Newton's method moves a wave, over its peak, or 0 if that cannot be tried."""
    finer = wave.basis.stretched(([1.0], [_FINER]))
    try:
        job = Job(wave.traced_model().on(finer), wave.basis.resample(wave.u, finer), _TRIAL)
    except ValueError:  # the equation has no form on other grids
        return 0.0
    run = with_true_traces(partial(newton, products=_TRIAL_STEPS), job)
    return finer.largest(run.u - job.start) / wave.peak if run.outcome == Outcome.CONVERGED else 1.0


def is_held_up_by_its_grid(wave: Wave) -> bool:
    """Whether a radial wave at a fixed frequency is a spike, and may be no wave of its equation."""
    if not (wave.is_settled and wave.spectral_tail > _FAINT_TAIL):
        return False
    error = decay_errors(wave.u, wave.model.statement, 0.0)[0]
    if not (error > _FAINT_TAIL and may_be_singular(wave.equation(), wave.u, False)):
        return False
    return error > _MOVED or _change_on_a_finer_grid(wave) > _MOVED


def cusp_advice(wave: Wave) -> str:
    """Return the sentences that end a refusal for size, if a radial potential has a pole."""
    ball, potential = wave.basis.ball, wave.model.statement.potential_source
    if not (ball and potential):
        return ""
    power = powers_at_the_origin(partial(on_a_line, potential, 0, [0.0]), ball.resolution).min()
    if power >= 0:
        return ""
    cause = ". The potential's pole gives the wave a cusp at r = 0, which more points mend slowly"
    if power != -1 or not wave.equation().is_local:
        return cause
    return (
        f"{cause}. It is smooth as a function of sqrt(r): put r^2 for r and lap(u)/(4*r^2) for "
        f"lap(u), multiply by 4*r^2, and pass ndim={2 * ball.dimension - 2}"
        + (f" and charge={2 * ball.charge}" if ball.charge else "")
    )


def cure_for_coarseness(wave: Wave, error: float) -> str:
    """Return the advice for a wave that has this error for want of points."""
    if np.any(wave.shift) or not may_be_singular(wave.equation(), wave.u, False):
        return f"Use more points, or {wave.basis.words.smaller}"
    trial = _try_finer_grids(wave, (), error)
    if trial.shape:
        return f"Use more points: {trial.points} or more"
    if error <= _SPIKE_ERROR:
        return "Use more points"
    if not is_supercritical(wave):
        return (
            "It was as narrow on each finer grid that was tried"
            if trial.was_made
            else "Use more points"
        )
    if not trial.was_made:
        return "If it stays a spike on a finer grid, there is probably no smooth wave"
    return (
        "More points will not help, since it stays a spike, and N keeps up with L as it narrows: "
        "there is probably no smooth wave"
    )
