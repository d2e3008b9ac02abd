"""The ways to a wave that `auto` chooses among: each is a method with its start.

One that returns None does not apply, or has found nothing worth judging.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._basis import Basis, Symbol
from .._engine import Mixing, Outcome, Rules, ray
from .._expression import Statement, Terms
from .._methods import Job, Run, anderson, iterate, minimise, newton
from .._model import Model
from .._support.arrays import Array, dot, norm
from ..nonlinearities import Nonlinearity
from .ground_state import descend
from .jobs import new_job
from .plateau import damped, plateau_start
from .start import balanced, default_start
from .traits import likeness, periods

PATIENCE = 40  # steps without gain before mixing is given up

_PRODUCTS = 1500  # with the Jacobian, that one run of Newton's method may take
_SLOW = (Outcome.STALLED, Outcome.MAXITER)

Way = Callable[[Job], Run | None]


def scaled(job: Job) -> Job:
    """The job from the multiple of its start at which Lu and N(u) balance."""
    start = balanced(job.equation, job.start, keep_sign=True)
    return job if start is None else job.restarted(start)


def defocuses(job: Job) -> bool:
    """Whether N spreads the start at every height, and yet L may be able to hold it."""
    equation = job.equation
    if equation.is_plainly_definite(0.0) or not equation.is_bounded_below:
        return False
    ordinary = 1e-100 < job.survey.largest < 1e100
    start, top = (
        (job.start, job.survey.largest) if ordinary else (job.start / abs(job.start).max(), 1)
    )
    with ray(equation, start, job.reflection) as at:
        return all(at(height / top)[0] < 0 for height in (1, -1, 0.01, 100))


@np.errstate(all="ignore")
def is_odd(job: Job) -> bool:
    """Whether N(-u) = -N(u), to judge by the start."""
    value = job.model.statement.nonlinear(job.start)
    return norm(value + job.model.statement.nonlinear(-job.start)) <= 1e-13 * norm(value)


def _finished(job: Job, found: Run) -> Run:
    """A run that has come near a wave and stalled, as when a pulse has to move, ends by Newton."""
    if (
        found.outcome not in _SLOW
        or not found.relative_residual < 0.01
        or len(found.table) > job.settings.maxiter
    ):
        return found
    last = newton(job.after(found, found.u, True), max_distance=1.5, products=_PRODUCTS)
    return found.then(last, True) if last.outcome in (Outcome.CONVERGED, Outcome.STOPPED) else found


def mixing(job: Job) -> Run:
    """To the wave that attracts the plain iteration."""
    return _finished(job, anderson(job, PATIENCE, True))


def bold_mixing(job: Job) -> Run:
    """To a wave that need not."""
    return _finished(job, anderson(job, PATIENCE, True, Mixing.BOLD))


def damped_mixing(job: Job) -> Run:
    return _finished(job, damped(scaled(job), Mixing.CAUTIOUS))


def exact_mixing(job: Job) -> Run:
    """In a gap of L's spectrum no positive preconditioner can stand for L."""
    rules = Rules(job.settings.tol, min(job.settings.maxiter, 50), Mixing.CAUTIOUS, 0.3, 15)
    return _finished(job, iterate(scaled(job), "anderson", rules, shortcuts=True, rtol=1e-3))


def odd_mixing(job: Job) -> Run | None:
    """In a gap the simplest wave may be odd."""
    basis = job.basis
    if job.given or not basis.is_grid:
        return None
    return exact_mixing(job.restarted(basis.derivative(job.start)))


def plain_iteration(job: Job) -> Run:
    """It may idle for hundreds of steps, as one bump outgrows another, and then converge."""
    rules = Rules(job.settings.tol, job.settings.maxiter, Mixing.PLAIN, 0.0, 400)
    return _finished(
        job, iterate(scaled(job), "petviashvili", rules, shortcuts=True, coarsen=False)
    )


def nearby_newton(job: Job) -> Run | None:
    """To a wave near the user's start, whether or not it attracts the iteration."""
    return newton(job, max_distance=0.6, products=_PRODUCTS) if job.given else None


def scaled_newton(job: Job) -> Run:
    return newton(scaled(job), products=_PRODUCTS)


def healed_newton(job: Job) -> Run:
    """A short descent gives the start its height and its cores before its nodes have moved."""
    healed = minimise(scaled(job).unseen(), 0.03, 30, job.reflection, coarsen=False).u
    return newton(job.restarted(healed) if 0 < norm(healed) < math.inf else job, products=_PRODUCTS)


@np.errstate(all="ignore")
def lobe_by_lobe(job: Job) -> Run | None:
    """Petviashvili's steps with a factor for each lobe, so that none outgrows the rest."""
    from scipy.ndimage import label

    equation, u = job.equation, scaled(job).start
    if equation.is_complex or job.model.components > 1:
        return None
    degree = equation.degree or 3.0
    for _ in range(12):
        (high, count), (low, more) = (label(s * u > 0.02 * abs(u).max()) for s in (1, -1))
        lobes, value = np.where(low, low + count, high), equation.nonlinear(u)
        if not 1 < count + more <= 12:
            return None
        parts = [value * (lobes == i) for i in range(1, count + more + 1)]
        images = [equation.inverse(part) for part in parts]
        gram = np.array([[dot(part, image) for image in images] for part in parts])
        if not np.isfinite(gram).all():
            return None
        ratios = np.linalg.lstsq(gram, np.array([dot(part, u) for part in parts]))[0]
        u = np.tensordot(abs(ratios) ** (degree / (degree - 1)), images, 1)
    return newton(job.restarted(u), products=_PRODUCTS) if 0 < norm(u) < math.inf else None


def descent(job: Job) -> Run:
    """Under a defocusing N the ground state is simply the action's minimum."""
    return descend(scaled(job), (), not job.model.periodic, job.given)


def ridge_descent(job: Job) -> Run | None:
    """Under a focusing one it is the minimum among waves of balanced height."""
    if not job.equation.is_bounded_below:
        return None
    return minimise(
        scaled(job), job.settings.tol, job.settings.maxiter, job.reflection, on_ridge=True
    )


def from_a_plateau(job: Job) -> Run:
    """For a flat top, and for any wave that the user's start is too narrow to lead to."""
    own = job.restarted(default_start(job.equation))
    start = plateau_start(own)
    if start is None:
        return damped(own, Mixing.CAUTIOUS)
    return _finished(job, damped(job.restarted(start), Mixing.BOLD))


def from_the_linear_limit(job: Job) -> Run | None:
    """Raise L until the start is barely bound, and follow its wave as L comes down again.

    Nodes are stiff in a weak wave. In a strong one they slide, and Newton's method loses them.
    """
    u, reached, stride = job.start / abs(job.start).max(), 0.0, 0.1
    with ray(job.equation, u, job.reflection) as at:
        depth = -at(1.0)[1] / norm(u) ** 2
    settings = replace(job.settings, tol=1e-4, maxiter=12, callback=None)
    while depth > 0 and reached < 1 and stride > 0.01:
        share = min(reached + stride, 1.0)
        trial = Job(job.model.shifted(depth * (1 - share)), u, settings)
        found = newton(scaled(trial), products=_PRODUCTS / 5)
        if found.outcome == Outcome.CONVERGED and likeness(found.u, u) > (0.9 if reached else 0.3):
            u, reached, stride = found.u, share, 1.5 * stride
        else:
            stride /= 3
    return newton(job.restarted(u), products=_PRODUCTS) if reached == 1 else None


def _modes_of(start: Array, basis: Basis, is_odd: bool) -> Array:
    """Those of its period. Under an odd N, a start without even multiples keeps none."""
    free, sizes = np.ones(start.shape, bool), abs(basis.forward(start))
    for count, j, n in zip(
        periods(start, basis), np.indices(start.shape), start.shape, strict=True
    ):
        free &= np.minimum(j, n - j) % (count or n) == 0
        even = np.minimum(j, n - j) % (2 * count or 1) == 0
        if is_odd and sizes[even].max() < 0.05 * sizes.max():
            free &= ~even
    return free


def _without_background(job: Job, level: float, slope: Array, free: Array) -> Model:
    """The equation for ``u - level``, on the `free` modes. `slope` is the symbol of N' there."""
    statement, basis, graph = job.model.statement, job.basis, job.equation.graph
    N = graph if graph.portable else statement.terms
    linear, flat = Symbol.of(slope, basis, "multiplier"), N(np.full(basis.shape, level))
    symbol = Symbol.of(np.where(free, statement.symbol_values() - slope, np.inf), basis, "symbol")
    terms = Terms(Nonlinearity(lambda v: N(level + v) - flat - linear(v)), basis, basis.shape)
    return Model(Statement(basis, basis.shape, terms, {(0, 0): symbol}), periodic=True)


def on_a_constant(job: Job) -> Run | None:
    """A periodic wave rides on zero or on another constant state, about which L is definite.

    The modes that the start's period lacks are held at zero, since rounding would grow in them.
    """
    equation, ones = job.equation, np.ones(job.model.shape)
    if equation.is_complex or equation.has_fields or job.model.components > 1:
        return None
    if job.given and not np.ptp(job.start):
        return None
    free = _modes_of(job.start, job.basis, is_odd(job)) if job.given else ones > 0
    other_flat = balanced(equation, ones)
    for flat in [0 * ones] + ([] if other_flat is None else [other_flat]):
        slope = job.basis.forward(
            equation.derivative(flat)(np.eye(1, ones.size).reshape(ones.shape))
        )
        if not np.isfinite(slope).all():
            continue
        other = _without_background(job, flat.item(0), slope.real, free)
        if other.statement.symbol_values().all() and not other.statement.diagonal[0].changes_sign():
            settings = replace(job.settings, factor=None, callback=None)
            found = mixing(new_job(other, job.start - flat if job.given else None, settings))
            if found.outcome == Outcome.CONVERGED and norm(flat + found.u) > 0:
                return newton(job.restarted(flat + found.u), products=_PRODUCTS)
    return None


def from_a_sine(job: Job) -> Run | None:
    """With no start. It is odd, which keeps a descent from the constant states."""
    basis = job.basis
    if job.given or not basis.is_grid:
        return None
    sine = np.sin(2 * np.pi * (basis.x[0] - basis.center[0]) / basis.length[0])
    job = job.restarted(np.broadcast_to(sine, job.model.shape).astype(job.equation.dtype))
    return descent(job) if defocuses(job) else scaled_newton(job)
