"""Waves of a given power."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._engine import Outcome, Reflection, reflect
from .._methods import Job, Run, Settings, minimise, newton
from .._model import Model, Powers
from .._support.arrays import Array, finite_array, norm
from .ground_state import best_start, descend
from .jobs import new_job, with_true_traces
from .power_start import excited_start
from .spikes import collapse
from .verdict import judge
from .wave import Status, Wave

States = Iterable[ArrayLike] | Wave


def listed_states(states: States, model: Model) -> Iterable[ArrayLike]:
    if isinstance(states, np.ndarray) and states.shape == model.shape:
        return [states]
    return [states] if isinstance(states, Wave) else states


def orthonormal(states: States, model: Model) -> list[Array]:
    """An orthonormal basis of the states to avoid, which may be arrays or solutions."""
    shape, basis = model.statement.shape, list[Array]()
    for state in listed_states(states, model):
        given = finite_array(state, "each state in orthogonal_to", shape)
        v = given - sum(np.vdot(b, given) * b for b in basis)
        if norm(v) > 1e-10 * norm(given):
            basis.append(v / norm(v))
    return basis


def power_job(model: Model, u0: ArrayLike | None, avoid: list[Array], settings: Settings) -> Job:
    """A job whose start has no part along the states to avoid."""
    u0 = model.start if u0 is None and not avoid else u0
    job = new_job(model, excited_start(model.statement, len(avoid)) if u0 is None else u0, settings)
    job.given = u0 is not None
    if not 1e-100 < job.survey.largest < 1e100:  # its square would leave the range of numbers
        job = job.restarted(job.start / abs(job.start).max())
    if not avoid:
        return job
    start = job.field() - sum(np.vdot(v, job.start) * v for v in avoid)
    if norm(start) <= 1e-9 * norm(job.start):
        raise ValueError("the start lies in the span of orthogonal_to: give one with more nodes")
    return Job(model, start, settings)


def _within_symmetry(job: Job, avoid: list[Array]) -> tuple[Reflection | None, list[Array]]:
    """The start's fold, and the real directions to avoid that share it.

    A state of the other parity is avoided anyway, and one with none rules that axis out.
    """
    reflection, space, phases = (
        job.reflection,
        job.equation.statement.basis.shape,
        (1, 1j)[: 1 + job.equation.is_complex],
    )
    states: list[Array] = [
        np.asarray(phase * v, job.equation.dtype) for v in avoid for phase in phases
    ]
    for axis in range(len(space)):
        if reflection is not None and reflection.axes >> axis & 1:
            gaps = [norm(v - reflect(v, reflection, axis, space)) for v in states]
            if all(gap < 1e-6 or gap > 2 - 1e-12 for gap in gaps):
                states = [v for v, gap in zip(states, gaps, strict=True) if gap < 1]
            else:
                reflection = job.equation.reflection(
                    job.start, job.survey, reflection.axes & ~(1 << axis)
                )
    return reflection, states


def _excited_state(job: Job, powers: Powers, avoid: list[Array]) -> Run:
    """Nonlinear states are only nearly orthogonal, so Newton's method finishes without that."""
    reflection, states = _within_symmetry(job, avoid)
    first = minimise(
        job, max(job.settings.tol, 1e-5), job.settings.maxiter, reflection, powers, states
    )
    if first.outcome == Outcome.STOPPED:
        return first
    start = first.u if 0 < norm(first.u) < math.inf else job.start
    return first.then(newton(job.after(first, start, True), powers), True)


def _find(powers: Powers, avoid: list[Array], checked: bool, job: Job) -> Wave:
    if avoid:
        return judge(job, _excited_state(job, powers, avoid))
    given, job = job.given, job if job.given or job.warm else job.restarted(best_start(job, powers))
    wave = judge(job, descend(job, powers, checked, given))
    checked &= wave.status is not Status.STOPPED and not job.settings.accuracy  # which refines
    if checked and (message := collapse(wave, powers)):
        wave.status, wave.explanation = Status.COLLAPSED, message
    return wave


def run_at_power(job: Job, powers: Powers, avoid: list[Array], checked: bool = True) -> Wave:
    """Solve, without raising or warning. Unless it is `checked`, the wave may be a saddle."""
    if len(powers) > 1 and not job.start.reshape(len(powers), -1).any(1).all():
        raise ValueError("a component of the start u0 is zero everywhere, but must have a power")
    return with_true_traces(partial(_find, powers, avoid, checked), job)
