"""The ways to a wave that `auto` chooses among. Each is a method together with its start.

A way returns None if it does not apply, or has found nothing worth judging. Its name is what
`Solution.fallbacks` shows. The limits on steps below were fitted to the tests' problems.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._basis import settled
from .._engine import NEGATION, SIGN_SLACK, Mixing, Outcome, Rules, commutes, ray
from .._methods import Job, Run, anderson, iterate, minimise, newton
from .._support.arrays import Array, norm
from ..factors import InnerProductFactor
from .balance import USUAL_DEGREE, balanced
from .ground_state import descend
from .traits import likeness

#: Steps without gain before mixing is given up.
PATIENCE = 40
#: The plain iteration may idle this long, as one bump outgrows another, and still converge.
_PLAIN_PATIENCE = 400
#: Damped mixing is slower, and waits this long. Its steps go this share of the way to their images.
_DAMPED_PATIENCE, _DAMPING = 60, 0.6
#: The exponent of its factor. With 1 the width of a flat top would not move at all.
_GENTLE_EXPONENT = 1.1
#: Products with the Jacobian that one run of Newton's method may take. It bounds a failure's cost.
_PRODUCTS = 1500
#: A run that stalls below this relative residual is near enough to a wave for Newton's method.
_NEAR_A_WAVE = 0.01
#: How far Newton's method may then go, over the norm of u. A pulse that moves clear of its old
#: place goes the square root of 2.
_FINISHING_DISTANCE = 1.5
#: A wave is near the user's start if it is within this share of the start's norm.
_NEARBY = 0.6
#: A wave from another grid may overshoot the range of N. It is then lowered by one of these shares.
_LOWERINGS = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
#: A long transform may leave the first of these relative errors in u's values. The second is a
#: change that alters all the last bits of N's terms, and is too small to show N's curvature.
_LAST_BITS, _NUDGE = 3e-14, 1e-11
#: A residual within this factor of N's rounding error is put down to it, if it is below the second.
_ROUNDING_MARGIN, _MOST_ROUNDING = 10.0, 1e-6
#: The heights at which N's sign is tested, since competing terms may focus only at some.
_TEST_HEIGHTS = (1, -1, 0.01, 100)
#: The tolerance and the steps of a descent that is to stop before a start's nodes have moved.
_HEALING_TOL, _HEALING_STEPS = 0.03, 30
#: A lobe is a connected region of one sign in which |u| is above this share of its peak.
_LOBE_LEVEL = 0.02
#: Each lobe costs a solve with L in each step, so both are limited.
_MOST_LOBES, _LOBE_STEPS = 12, 12
#: The factors on the width of a radial start among which the linear limit chooses.
_STRETCHES = 2.0 ** np.linspace(-2, 2, 13)

Way = Callable[[Job], Run | None]


# Shared by several ways.


def scaled(job: Job) -> Job:
    """Return the job from the multiple of its start at which Lu and N(u) balance, if any does."""
    start = balanced(job.equation, job.start, keep_sign=True)
    return job if start is None else job.restarted(start)


def defocuses(job: Job) -> bool:
    """Return whether N spreads the start at every height, while L may be able to hold it."""
    equation = job.equation
    if equation.is_plainly_definite(0.0) or not equation.is_bounded_below:
        return False
    with ray(equation, job.start / abs(job.start).max(), job.reflection) as at:
        return all(at(height)[0] < 0 for height in _TEST_HEIGHTS)


def is_odd(job: Job) -> bool:
    """Whether N(-u) = -N(u), to judge by the start."""
    return all(commutes([NEGATION], [job.model.statement.nonlinear], job.start, SIGN_SLACK))


def limited_newton(job: Job, max_distance: float = math.inf) -> Run:
    """Run Newton's method, with a limit on its work."""
    found = newton(job, max_distance=max_distance, products=_PRODUCTS)
    if found.outcome == Outcome.STALLED and _is_rounding_error(job, found):
        found.outcome = Outcome.ROUNDOFF
    return found


@np.errstate(all="ignore")
def _is_rounding_error(job: Job, found: Run) -> bool:
    """Return whether N changes by about the residual when u changes in its last bits.

    N magnifies rounding error beside a singularity, if it holds derivatives, and if it cancels.
    """
    if not found.relative_residual < _MOST_ROUNDING:
        return False
    noise = np.random.default_rng(0).uniform(-1, 1, found.u.shape)
    value, last_bits, above, below = [
        job.equation.nonlinear(found.u * (1 + share * noise))
        for share in (0.0, _LAST_BITS, _NUDGE, -_NUDGE)
    ]
    # In a formula that cancels, a second difference over so short a step is all rounding error.
    size = job.basis.norm
    error = size(last_bits - value) + size(above + below - 2 * value)
    return found.relative_residual * size(value) < _ROUNDING_MARGIN * error


def _finished(job: Job, found: Run) -> Run:
    """Finish by Newton's method a run that has come near a wave and stalled.

    That happens when a pulse has to move, since the forces on it are weak.
    """
    is_slow = found.outcome in (Outcome.STALLED, Outcome.MAXITER)
    has_steps_left = len(found.table) <= job.settings.maxiter
    if not (is_slow and has_steps_left and found.relative_residual < _NEAR_A_WAVE):
        return found
    # If only the grid tells one place from another, its force is too weak for Newton to follow.
    is_free = job.basis.is_grid and not (job.equation.has_fields or job.equation.graph.functions)
    stays = job.basis.is_dense or not (is_free and found.tail > job.settings.tol)
    start = found.u if stays else settled(job.basis, found.u)
    last = limited_newton(job.after(found, start, stays), _FINISHING_DISTANCE)
    has_ended = last.outcome in (Outcome.CONVERGED, Outcome.STOPPED, Outcome.ROUNDOFF)
    return found.then(last, stays) if has_ended else found


# Petviashvili's iteration.


def mixing(job: Job) -> Run:
    """Run Anderson mixing with safeguards, which reaches the plain iteration's wave."""
    return _finished(job, anderson(job, PATIENCE, True))


def bold_mixing(job: Job) -> Run:
    """Run Anderson mixing without safeguards, which can reach a repelling fixed point."""
    return _finished(job, anderson(job, PATIENCE, True, Mixing.BOLD))


def damped_mixing(job: Job) -> Run:
    """Mix the short steps that a flat-topped wave needs.

    On its plateau N'(u) is large and negative, so steps must be damped. And the unstable direction
    is the width, not the height, so a factor with the usual exponent would overcorrect.
    """
    gentle = copy.copy(scaled(job))
    gentle.factor = InnerProductFactor(gamma=_GENTLE_EXPONENT)
    tol, maxiter = job.settings.tol, job.settings.maxiter
    rules = Rules(tol, maxiter, Mixing.CAUTIOUS, patience=_DAMPED_PATIENCE, damping=_DAMPING)
    return _finished(job, iterate(gentle, "anderson", rules, shortcuts=True))


def plain_iteration(job: Job) -> Run:
    """Run the iteration without mixing, from a balanced start, and with great patience."""
    rules = Rules(job.settings.tol, job.settings.maxiter, Mixing.PLAIN, patience=_PLAIN_PATIENCE)
    found = iterate(scaled(job), "petviashvili", rules, shortcuts=True, coarsen=False)
    return _finished(job, found)


# Descent.


def descent(job: Job) -> Run:
    """Minimise the action. Under a defocusing N its minimum is the ground state."""
    return descend(scaled(job), (), not job.model.periodic, job.given)


def finite_descent(job: Job) -> Run | None:
    """Descend on a matrix, whose ends are part of the problem, so that a wave may fill it."""
    return None if job.basis.is_grid else descent(job)


# Newton's method.


@np.errstate(all="ignore")
def _within_range(job: Job) -> Array:
    """Return the start, or if N is not finite there, the lower one with the least residual."""
    equation = job.equation

    def residual(u: Array) -> float:
        return float(np.fmin(job.basis.norm(equation.linear(u) - equation.nonlinear(u)), math.inf))

    if residual(job.field()) < math.inf:
        return job.start
    return min([(1 - share) * job.field() for share in _LOWERINGS], key=residual)


def nearby_newton(job: Job) -> Run | None:
    """Seek a wave near the user's start, whether or not that wave attracts the iteration."""
    if job.warm:
        job = job.restarted(_within_range(job))
    return limited_newton(job, _NEARBY) if job.given else None


def scaled_newton(job: Job) -> Run:
    """Run Newton's method from the balanced start, however far it goes."""
    return limited_newton(scaled(job))


def healed_newton(job: Job) -> Run:
    """Run Newton's method after a short descent, which gives the start its height and cores."""
    unseen = scaled(job).unseen()
    healed = minimise(unseen, _HEALING_TOL, _HEALING_STEPS, job.reflection, coarsen=False).u
    return limited_newton(job.restarted(healed) if 0 < norm(healed) < math.inf else job)


@np.errstate(all="ignore")
def lobe_by_lobe(job: Job) -> Run | None:
    """Take Petviashvili's steps with a factor for each lobe, and then run Newton's method.

    Under a single factor the largest lobe would outgrow the rest. Here N(u) is cut into a part
    f_i on each lobe, and the next iterate is ``sum(r_i**gamma L^-1 f_i)``. The ratios r_i make
    ``sum(r_i L^-1 f_i)`` agree with u when both are tested against each f_j.
    """
    from scipy.ndimage import label

    equation = job.equation
    if equation.is_complex or job.model.components > 1:
        return None
    degree = equation.degree or USUAL_DEGREE
    u = scaled(job).start
    for _ in range(_LOBE_STEPS):
        level = _LOBE_LEVEL * abs(u).max()
        crests, crest_count = label(u > level)
        troughs, trough_count = label(u < -level)
        count = crest_count + trough_count
        if not 1 < count <= _MOST_LOBES:
            return None
        lobes, value = np.where(troughs, troughs + crest_count, crests), equation.nonlinear(u)
        parts = [value * (lobes == i) for i in range(1, count + 1)]
        images = [equation.inverse(part) for part in parts]
        gram = np.array([[job.basis.dot(part, image) for image in images] for part in parts])
        if not np.isfinite(gram).all():
            return None
        ratios = np.linalg.lstsq(gram, np.array([job.basis.dot(part, u) for part in parts]))[0]
        u = np.tensordot(abs(ratios) ** (degree / (degree - 1)), images, 1)
    return limited_newton(job.restarted(u)) if 0 < norm(u) < math.inf else None


@dataclass(frozen=True)
class _Homotopy:
    """How a wave is followed from the linear limit. Fitted to a harmonic trap's excited states."""

    #: Strides are shares of the whole way. Below the least, the wave is taken to be lost.
    first_stride: float = 0.1
    least_stride: float = 0.01
    #: A stride grows by the first factor after a success, and shrinks by the second otherwise.
    growth: float = 1.5
    shrinkage: float = 3.0
    #: A wave on the way is only the next one's start, so it is solved roughly and cheaply.
    tol: float = 1e-4
    maxiter: int = 12
    products: int = 300
    #: The least cosine between one wave and the next. Below it, Newton's method has changed branch.
    likeness: float = 0.9


_HOMOTOPY = _Homotopy()


def _of_least_energy(job: Job, u: Array) -> Array:
    """Return a radial field, stretched to the width at which L binds it best."""
    basis = job.basis
    fields = [basis.at(u, [basis.x[0] / stretch]) for stretch in _STRETCHES]
    return min(fields, key=lambda f: basis.dot(job.equation.linear(f), f) / basis.dot(f, f))


def from_the_linear_limit(job: Job) -> Run | None:
    """Raise L until the start is barely bound, and follow its wave as L comes down again.

    A weak wave holds its nodes firmly. In a strong one they slide, and Newton's method loses them.
    """
    rules, u = _HOMOTOPY, job.start / abs(job.start).max()
    u = _of_least_energy(job, u) if job.basis.ball else u
    with ray(job.equation, u, job.reflection) as at:
        depth = -at(1.0)[1] / job.basis.norm(u) ** 2  # the shift that makes <Lu, u> zero
    if not depth > 0:
        return None
    settings = replace(job.settings, tol=rules.tol, maxiter=rules.maxiter, callback=None)
    reached, stride = 0.0, rules.first_stride
    least_likeness = 0.0  # the user's start need not be very like the first wave
    while reached < 1:
        if stride <= rules.least_stride:
            return None
        share = min(reached + stride, 1.0)
        shifts = [depth * (1 - share)] * job.model.components
        trial = Job(job.model.with_shifts_in_l(shifts), u, settings)
        found = newton(scaled(trial), products=rules.products)
        if found.outcome == Outcome.CONVERGED and likeness(found.u, u, job.basis) > least_likeness:
            u, reached, least_likeness = found.u, share, rules.likeness
            stride *= rules.growth
        else:
            stride /= rules.shrinkage
    return limited_newton(job.restarted(u))
