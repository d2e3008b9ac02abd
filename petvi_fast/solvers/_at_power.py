"""Waves of a given power."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._engine import Outcome, Reflection, reflect
from .._support.arrays import Array, finite_array, norm, positive
from ..problem import AnyProblem, guess_of, statement_of
from ._accuracy import deliver
from ._descent import minimise
from ._grids import portable
from ._ground_state import best_start, descend
from ._job import Callback, Job, Powers, Run, Settings, with_true_traces
from ._ladder import chooses_its_grid, to_accuracy
from ._newton import newton
from ._power_start import excited_start
from ._run import with_a_bar
from ._spikes import collapse
from ._verdict import AT_POWER, judge
from .solution import Solution, Status

States = Iterable[ArrayLike] | Solution


def _listed(states: States, problem: AnyProblem) -> Iterable[ArrayLike]:
    if isinstance(states, np.ndarray) and states.shape == problem.shape:
        return [states]
    return [states] if isinstance(states, Solution) else states


def orthonormal(states: States, problem: AnyProblem) -> list[Array]:
    """An orthonormal basis of the states to avoid, which may be arrays or solutions."""
    shape, basis = statement_of(problem).shape, list[Array]()
    for state in _listed(states, problem):
        given = finite_array(state, "each state in orthogonal_to", shape)
        v = given - sum(np.vdot(b, given) * b for b in basis)
        if norm(v) > 1e-10 * norm(given):
            basis.append(v / norm(v))
    return basis


def checked_powers(power: float | Sequence[float], problem: AnyProblem) -> Powers:
    """The total power, or one for each component."""
    if isinstance(power, str) or not np.iterable(power):
        return (positive(power, "power"),)
    if len(power) != problem.components:
        raise ValueError(
            f"power has {len(power)} values, but there are {problem.components} component(s): "
            "give one for each, or one number for their total"
        )
    return tuple([positive(value, "each power") for value in power])


def power_job(
    problem: AnyProblem, u0: ArrayLike | None, avoid: list[Array], settings: Settings
) -> Job:
    """A job whose start has no part along the states to avoid."""
    u0 = problem.guess if u0 is None and not avoid else u0
    job = Job(
        problem, excited_start(statement_of(problem), len(avoid)) if u0 is None else u0, settings
    )
    job.given = u0 is not None
    if not 1e-100 < job.survey.largest < 1e100:  # its square would leave the range of numbers
        job = job.restarted(job.start / abs(job.start).max())
    if not avoid:
        return job
    start = job.field() - sum(np.vdot(v, job.start) * v for v in avoid)
    if norm(start) <= 1e-9 * norm(job.start):
        raise ValueError("the start lies in the span of orthogonal_to: give one with more nodes")
    return Job(problem, start, settings)


def _within_symmetry(job: Job, avoid: list[Array]) -> tuple[Reflection | None, list[Array]]:
    """The start's fold, and the real directions to avoid that share it.

    A state of the other parity is avoided anyway, and one with none rules that axis out.
    """
    reflection, space, phases = (
        job.reflection,
        job.equation.statement.space,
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


def _find(powers: Powers, avoid: list[Array], checked: bool, job: Job) -> Solution:
    if avoid:
        return judge(job, _excited_state(job, powers, avoid))
    given, job = job.given, job if job.given or job.warm else job.restarted(best_start(job, powers))
    wave = judge(job, descend(job, powers, checked, given))
    checked &= wave.status is not Status.STOPPED and not job.settings.accuracy  # which refines
    if checked and (message := collapse(wave, powers)):
        wave.status, wave.message = Status.COLLAPSED, message
    return wave


def run_at_power(job: Job, powers: Powers, avoid: list[Array], checked: bool = True) -> Solution:
    """Solve, without raising or warning. Unless it is `checked`, the wave may be a saddle."""
    if len(powers) > 1 and not job.start.reshape(len(powers), -1).any(1).all():
        raise ValueError("a component of the start u0 is zero everywhere, but must have a power")
    return with_true_traces(partial(_find, powers, avoid, checked), job)


def attempt_at_power(
    problem: AnyProblem,
    u0: ArrayLike | None,
    settings: Settings,
    power: float | Sequence[float],
    states: States = (),
) -> Solution:
    """`solve_at_power`, without raising or warning."""
    if not chooses_its_grid(problem, settings):
        avoid, powers = orthonormal(states, problem), checked_powers(power, problem)
        return run_at_power(power_job(problem, u0, avoid, settings), powers, avoid)
    powers, given = checked_powers(power, problem), u0 is not None or guess_of(problem) is not None
    lower = [portable(u, problem, "each state in orthogonal_to") for u in _listed(states, problem)]

    def on_one_grid(problem: AnyProblem, u0: Any, settings: Settings, warm: bool) -> Solution:
        assert problem.grid is not None
        if warm and lower:
            job = Job(problem, u0, settings)
            found = with_true_traces(lambda job: newton(job, powers), job)
            found.method = AT_POWER[0]
            return judge(job, found)
        avoid = orthonormal([cast(Array, state(problem.grid)) for state in lower], problem)
        job = power_job(problem, u0, avoid, settings)
        return run_at_power(job.warmed(given) if warm else job, powers, avoid)

    return to_accuracy(problem, u0, settings, on_one_grid)


def solve_at_power(
    problem: AnyProblem,
    power: float | Sequence[float],
    u0: ArrayLike | None = None,
    *,
    orthogonal_to: States = (),
    tol: float = 1e-10,
    maxiter: int = 1000,
    threads: int | None = None,
    callback: Callback | None = None,
    check: bool = True,
    accuracy: float | None = None,
    progress: bool | None = None,
) -> Solution:
    """Find u and `Solution.shift` with ``(L + shift) u = N(u)`` and ``integral |u|**2 = power``.

    The wave is a ground state: each step lowers `Solution.energy`, and the result is checked to
    be a local minimum of it. That is among all states, unless the start is exactly even, odd or
    a centred vortex: then it is among those that are so too. L may be singular or indefinite,
    but must be bounded below.

    Parameters
    ----------
    problem : Problem or MatrixProblem
    power : float, or one for each component
        The integral of ``|u|**2``, or the sum for a matrix. With one for each component,
        `shift` is an array.
    u0 : array, optional
        The start. Its height does not matter. Without one, several are tried if the equation
        has several wells or components, or rotates, and the lowest is followed.
    orthogonal_to : sequence of arrays or solutions
        Lower states to keep away from, which leads to an excited one. The wave returned
        solves the equation, and so is exactly orthogonal only to states of another parity.
    tol, maxiter, threads, callback, check, accuracy, progress
        As in `solve`.
    """
    settings = Settings("auto", None, tol, maxiter, threads, callback, accuracy)
    found = with_a_bar(progress, attempt_at_power, problem, u0, settings, power, orthogonal_to)
    return deliver(found, check)
