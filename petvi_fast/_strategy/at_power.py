"""Waves of a given power: ground states, and excited states that avoid the lower ones."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._basis import Basis
from .._engine import Outcome, Reflection, symmetry_factor
from .._methods import Job, Run, Settings, minimise, newton
from .._model import Model, Powers
from .._support.arrays import Array, finite_array, norm
from .ground_state import best_start, descend
from .jobs import new_job, with_true_traces
from .power_start import excited_start
from .spikes import collapse
from .verdict import judge
from .wave import Cause, Status, Wave

States = Iterable[ArrayLike] | Wave

#: A field lies in the span of some states if no more than this share of it is outside. That is ten
#: times the default tolerance, to which such states are known.
_IN_SPAN = 1e-9
#: A start whose peak is beyond this, or below its inverse, is scaled first. Its square or its cube
#: would leave the range of doubles.
_EXTREME = 1e100
#: A state to avoid has a parity if it has it to this share. It may have been found without folding.
_STATE_SLACK = 1e-6
#: The residual at which an excited state's descent hands over to Newton's method.
_HANDOVER = 1e-5
#: A wave has spread out if it has this share as much of its norm at the rim as the ball's lowest
#: mode has. A weak attraction draws that mode in a little. A wave that holds itself has far less.
_SPREAD = 0.5


def listed_states(states: States, model: Model) -> Iterable[ArrayLike]:
    """Return `orthogonal_to` as a collection, though it may be a single array or wave."""
    if isinstance(states, np.ndarray) and states.shape == model.shape:
        return [states]
    return [states] if isinstance(states, Wave) else states


def _without(u: Array, states: list[Array], basis: Basis) -> Array:
    """Return u less its parts along some orthonormal states."""
    return np.asarray(u - sum(np.vdot(basis.weighted(v), u) * v for v in states))


def orthonormal(states: States, model: Model) -> list[Array]:
    """Return orthonormal fields that span the states to avoid."""
    found: list[Array] = []
    size = model.basis.norm
    for state in listed_states(states, model):
        given = finite_array(state, "each state in orthogonal_to", model.shape)
        rest = _without(given, found, model.basis)
        if size(rest) > _IN_SPAN * size(given):
            found.append(rest / size(rest))
    return found


def power_job(model: Model, u0: ArrayLike | None, avoid: list[Array], settings: Settings) -> Job:
    """Return a job whose start has no part along the states to avoid."""
    if u0 is None and not avoid:
        u0 = model.start
    job = new_job(model, excited_start(model.statement, len(avoid)) if u0 is None else u0, settings)
    job.given = u0 is not None
    if not 1 / _EXTREME < job.survey.largest < _EXTREME:
        job = job.restarted(job.start / abs(job.start).max())
    if not avoid:
        return job
    start = _without(job.field(), avoid, model.basis)
    if model.basis.norm(start) <= _IN_SPAN * model.basis.norm(job.start):
        raise ValueError("the start lies in the span of orthogonal_to: give one with more nodes")
    return Job(model, start, settings)


def _within_symmetry(job: Job, avoid: list[Array]) -> tuple[Reflection | None, list[Array]]:
    """Return the reflection to fold by, and the real directions to avoid that have its parity.

    The fold itself avoids a state of the other parity. A state with no parity along an axis rules
    out folding that axis.
    """
    equation, reflection = job.equation, job.reflection
    phases = (1, 1j) if equation.is_complex else (1,)
    states: list[Array] = [np.asarray(z * v, equation.dtype) for v in avoid for z in phases]
    for axis in range(job.basis.ndim):
        if reflection is None or not reflection.axes >> axis & 1:
            continue
        mirror = reflection.action(job.basis, axis)
        factors = [symmetry_factor(mirror, v, _STATE_SLACK) for v in states]
        if None in factors:
            reflection = equation.reflection(job.start, job.survey, reflection.axes & ~(1 << axis))
        else:
            states = [v for v, factor in zip(states, factors, strict=True) if factor == 1]
    return reflection, states


def _excited_state(job: Job, powers: Powers, avoid: list[Array]) -> Run:
    """Descend clear of the lower states, and then finish by Newton's method without them.

    The states of a nonlinear equation are only nearly orthogonal, so the descent alone cannot end
    on one.
    """
    reflection, states = _within_symmetry(job, avoid)
    tol = max(job.settings.tol, _HANDOVER)
    first = minimise(job, tol, job.settings.maxiter, reflection, powers, states)
    if first.outcome == Outcome.STOPPED:
        return first
    start = first.u if 0 < norm(first.u) < math.inf else job.start
    return first.then(newton(job.after(first, start, True), powers), True)


def _fills_its_ball(wave: Wave) -> bool:
    """Whether a radial wave is like its ball's lowest mode, which stands for a box's constant."""
    basis = wave.basis
    if not basis.ball:
        return False
    own, lowest = (
        norm(next(basis.rims(basis.balanced(u)))) / basis.norm(u)
        for u in (wave.u, basis.backward(np.eye(1, basis.size)[0]))
    )
    return own > _SPREAD * lowest


def _find(powers: Powers, avoid: list[Array], checked: bool, job: Job) -> Wave:
    if avoid:
        return judge(job, _excited_state(job, powers, avoid))
    given = job.given
    if not (given or job.warm):
        job = job.restarted(best_start(job, powers))
    wave = judge(job, descend(job, powers, checked, given))
    if wave.success and _fills_its_ball(wave):
        cure = "" if job.settings.accuracy else " or a larger radius"
        wave.status, wave.cause = Status.CONSTANT, Cause.SPREAD_OUT
        wave.explanation = (
            "the descent spread the wave over the whole ball, so that only the wall holds it. If N "
            f"focuses, try more power{cure}"
        )
        wave.is_checked_minimum = False
        return wave
    # A search for an accuracy goes on to finer grids, and judges a spike by those.
    if not checked or wave.status is Status.STOPPED or job.settings.accuracy:
        return wave
    if explanation := collapse(wave, powers):
        wave.status, wave.explanation = Status.COLLAPSED, explanation
        wave.is_checked_minimum = False
    return wave


def run_at_power(job: Job, powers: Powers, avoid: list[Array], checked: bool = True) -> Wave:
    """Solve, without raising or warning on a failure. Unless `checked`, a wave may be a saddle."""
    if len(powers) > 1 and not job.start.reshape(len(powers), -1).any(1).all():
        raise ValueError("a component of the start u0 is zero everywhere, but must have a power")
    return with_true_traces(partial(_find, powers, avoid, checked), job)
