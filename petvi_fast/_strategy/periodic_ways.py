"""The ways of `auto` that serve only a periodic wave, which fills its box."""

import math
from dataclasses import replace

import numpy as np

from .._basis import Basis, Symbol
from .._engine import Outcome
from .._expression import Statement, Terms
from .._methods import Job, Run
from .._model import Model
from .._support.arrays import Array, norm
from ..nonlinearities import Nonlinearity
from .balance import balanced
from .jobs import new_job
from .profiles import sine
from .traits import periods
from .ways import defocuses, descent, is_odd, limited_newton, mixing, scaled_newton

#: A mode below this share of the start's largest is taken to be absent, as `periods` takes it.
_ABSENT = 0.05


def _modes_of_period(start: Array, basis: Basis, under_odd_n: bool) -> Array:
    """Return a mask of the modes that a wave with the start's period may have.

    An odd N makes only odd harmonics from odd ones, so a start without even ones keeps none.
    """
    free, sizes = np.ones(start.shape, bool), abs(basis.forward(start))
    for repeats, k, length in zip(periods(start, basis), basis.k, basis.length, strict=True):
        harmonics = np.broadcast_to(np.rint(abs(k) * length / (2 * math.pi)), start.shape)
        if not repeats:  # the start is constant along this axis
            free &= harmonics == 0
            continue
        free &= harmonics % repeats == 0
        even = harmonics % (2 * repeats) == 0
        if under_odd_n and sizes[even].max() < _ABSENT * sizes.max():
            free &= ~even
    return free


def _subtract_background(job: Job, level: float, slope: Array, free: Array) -> Model:
    """Return the equation for ``v = u - level``, with only the `free` modes.

    `slope` is the symbol of N' at that level. It moves to the left side, which gives
    ``(L - N') v = N(level + v) - N(level) - N' v``.
    """
    statement, basis, graph = job.model.statement, job.basis, job.equation.graph
    N = graph if graph.portable else statement.terms
    linear, constant = Symbol.of(slope, basis, "multiplier"), N(np.full(basis.shape, level))
    # An infinite symbol holds its mode at zero.
    symbol = Symbol.of(np.where(free, statement.symbol_values() - slope, np.inf), basis, "symbol")
    terms = Terms(Nonlinearity(lambda v: N(level + v) - constant - linear(v)), basis, basis.shape)
    return Model(Statement(basis, basis.shape, terms, {(0, 0): symbol}), periodic=True)


def on_a_constant(job: Job) -> Run | None:
    """Mix about a constant solution at which the linearised equation is definite.

    The constant is zero or the balanced one. The modes that the start's period lacks are held at
    zero, since rounding errors would grow in them. Newton's method then finishes on all modes.
    """
    equation, basis = job.equation, job.basis
    if equation.is_complex or equation.has_fields or job.model.components > 1:
        return None
    if job.given and not np.ptp(job.start):
        return None
    ones = np.ones(basis.shape)
    free = _modes_of_period(job.start, basis, is_odd(job)) if job.given else ones > 0
    impulse = np.ascontiguousarray(basis.backward(ones).real)  # each of its modes is 1
    settings = replace(job.settings, factor=None, callback=None)
    for constant in (np.zeros(basis.shape), balanced(equation, ones)):
        if constant is None:
            continue
        slope = basis.forward(equation.derivative(constant)(impulse))
        if not np.isfinite(slope).all():
            continue
        model = _subtract_background(job, constant.item(0), slope.real, free)
        if not model.statement.symbol_values().all() or model.statement.diagonal[0].changes_sign():
            continue
        found = mixing(new_job(model, job.start - constant if job.given else None, settings))
        if found.outcome == Outcome.CONVERGED and norm(constant + found.u) > 0:
            return limited_newton(job.restarted(constant + found.u))
    return None


def from_a_sine(job: Job) -> Run | None:
    """Start from the box's longest sine. It is odd, which keeps a descent from the constants."""
    if job.given:
        return None
    basis = job.basis
    start = sine(basis, basis.center, 2 * math.pi / basis.length[0])
    job = job.restarted(np.broadcast_to(start, job.model.shape).astype(job.equation.dtype))
    return descent(job) if defocuses(job) else scaled_newton(job)
