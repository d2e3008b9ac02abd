"""Waves of a given power."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, finite_array, norm, positive
from .._engine import Fold, Mixing, Outcome, Rules, reflect
from ..problem import AnyProblem, statement_of
from ._descent import minimise
from ._job import Callback, Job, Settings, with_true_traces
from ._newton import newton
from ._start import power_start
from ._verdict import deliver, judge
from .solution import Solution

States = Iterable[ArrayLike] | Solution


def orthonormal(states: States, problem: AnyProblem) -> list[Array]:
    """An orthonormal basis of the states to avoid, which may be arrays or solutions."""
    shape = statement_of(problem).shape
    if isinstance(states, Solution) or (isinstance(states, np.ndarray) and states.shape == shape):
        states = [states]
    basis: list[Array] = []
    for state in states:
        given = finite_array(state, "each state in orthogonal_to", shape)
        v = given - sum(np.vdot(b, given) * b for b in basis)
        if norm(v) > 1e-10 * norm(given):
            basis.append(v / norm(v))
    return basis


def power_job(
    problem: AnyProblem, u0: ArrayLike | None, avoid: list[Array], settings: Settings
) -> Job:
    """A job whose start has no part along the states to avoid."""
    u0 = problem.guess if u0 is None and not avoid else u0
    job = Job(
        problem, power_start(statement_of(problem), len(avoid)) if u0 is None else u0, settings
    )
    if not avoid:
        return job
    start = job.field() - sum(np.vdot(v, job.start) * v for v in avoid)
    if norm(start) <= 1e-9 * norm(job.start):
        raise ValueError("the start lies in the span of orthogonal_to: give one with more nodes")
    return Job(problem, start, settings)


def _within_symmetry(job: Job, avoid: list[Array]) -> tuple[Fold | None, list[Array]]:
    """The start's fold, and the real directions to avoid that share it.

    A state of the other parity is avoided anyway, and one with none rules that axis out.
    """
    fold, space, phases = (
        job.fold,
        job.equation.statement.space,
        (1, 1j)[: 1 + job.equation.is_complex],
    )
    states: list[Array] = [
        np.asarray(phase * v, job.equation.dtype) for v in avoid for phase in phases
    ]
    for axis in range(len(space)):
        if fold is not None and fold.axes >> axis & 1:
            gaps = [norm(v - reflect(v, fold, axis, space)) for v in states]
            if all(gap < 1e-6 or gap > 2 - 1e-12 for gap in gaps):
                states = [v for v, gap in zip(states, gaps, strict=True) if gap < 1]
            else:
                fold = job.equation.fold(job.start, job.survey, fold.axes & ~(1 << axis))
    return fold, states


def _descend(power: float, avoid: list[Array], job: Job) -> Solution:
    settings = job.settings
    # Nonlinear states are only nearly orthogonal, so the constraint must go before the end.
    goal = max(settings.tol, 1e-5) if avoid else settings.tol
    fold, states = _within_symmetry(job, avoid)
    first = minimise(
        job, Rules(goal, settings.maxiter, Mixing.PLAIN, 0.0, 200), fold, power, states
    )
    if first.outcome == Outcome.STOPPED or (first.outcome == Outcome.CONVERGED and not avoid):
        return judge(job, first)
    left = max(settings.maxiter - len(first.table) + 1, 0)
    start = first.u if 0 < norm(first.u) < math.inf else job.start
    last = newton(Job(job.problem, start, replace(settings, maxiter=left), job.equation), power)
    last.method, last.table = first.method, np.concatenate([first.table[:-1], last.table])
    return judge(job, last)


def run_at_power(job: Job, power: float, avoid: list[Array]) -> Solution:
    """Descend, and let Newton's method finish where descent cannot."""
    return with_true_traces(partial(_descend, power, avoid), job)


def solve_at_power(
    problem: AnyProblem,
    power: float,
    u0: ArrayLike | None = None,
    *,
    orthogonal_to: States = (),
    tol: float = 1e-10,
    maxiter: int = 1000,
    threads: int | None = None,
    callback: Callback | None = None,
    check: bool = True,
) -> Solution:
    """Find u and `Solution.shift` with ``(L + shift) u = N(u)`` and ``integral |u|**2 = power``.

    This descends the energy by conjugate gradients, so it finds the ground state among those
    with the start's parity. L may be singular or indefinite, but must be bounded below.

    Parameters
    ----------
    problem : Problem or MatrixProblem
    power : float
        The integral of ``|u|**2``, or the sum for a matrix.
    u0 : array, optional
        The start. Its height does not matter.
    orthogonal_to : sequence of arrays or solutions
        Lower states to keep away from, which leads to an excited one. The wave returned
        solves the equation, and so is exactly orthogonal only to states of another parity.
    tol, maxiter, threads, callback, check
        As in `solve`.
    """
    settings = Settings("auto", None, tol, maxiter, threads, callback)
    power, avoid = positive(power, "power"), orthonormal(orthogonal_to, problem)
    return deliver(run_at_power(power_job(problem, u0, avoid, settings), power, avoid), check)
