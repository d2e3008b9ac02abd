"""Waves of a given power: the accelerated imaginary-time evolution method (Yang and Lakoba)."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Array, dot, finite_array, norm, positive
from .._symbols import reflected
from ..problem import AnyProblem
from ._descent import Descent
from ._general import Stepper, run_general
from ._job import Callback, Job, Run, Settings, require_problem
from ._krylov import Map
from ._newton import Newton
from ._start import power_start
from ._verdict import deliver, judge
from .solution import Solution


class _AtPower(Descent):
    """An iterate scaled to the power, with the shift that leaves the least residual."""

    def __init__(self, job: Job, power: float) -> None:
        super().__init__(job)
        self.size = math.sqrt(power / (job.problem.grid.cell if job.problem.grid else 1.0))

    def place(self, state: Array) -> None:
        state = self.constrain(state)
        u = self.operator.lower(state)
        scale = np.divide(self.size, norm(u))
        self.state, self.u = scale * state, scale * u
        self.lu, self.nu = self.operator.linear(self.state, self.u), self.nonlinear(self.u)
        self.shift = dot(self.nu - self.lu, self.u) / self.size**2
        self.residual = self.lu + self.shift * self.u - self.nu
        # Near the linear limit N(u) is no yardstick: it is below the rounding error of Lu.
        self.scale = max(norm(self.nu), 1e-3 * norm(self.lu))

    def tangent(self, state: Array, along: Array) -> Array:
        """Remove from a change of state the multiple of `along` that would change the power."""
        lower = self.operator.lower
        return state - dot(lower(state), self.u) / dot(lower(along), self.u) * along


class _Aitem(_AtPower):
    """Preconditioned descent of the energy at fixed power, clear of the states to avoid."""

    def __init__(self, job: Job, power: float, avoid: list[Array]) -> None:
        super().__init__(job, power)
        self.avoid = [(v, self.operator.lift(v)) for v in avoid]
        if self.parity is not None:  # a state to avoid must not bring in the other parity
            self.parity.mirrors = [
                (axis, signs)
                for axis, signs in self.parity.mirrors
                if all(
                    min(norm(v - s * reflected(v, axis)) for s in (signs, -signs)) < 1e-6
                    for v in avoid
                )
            ]

    def constrain(self, state: Array) -> Array:
        state = super().constrain(state)
        u = self.operator.lower(state) if self.avoid else state
        for v, lifted in self.avoid:
            state = state - np.vdot(v, u) * lifted
        return state

    def place(self, state: Array) -> None:
        super().place(state)
        for v, _ in self.avoid:
            self.residual = self.residual - np.vdot(v, self.residual) * v

    def advance(self) -> Array:
        smooth = self.smoother()
        return self.constrain(self.state - self.tangent(smooth(self.residual), smooth(self.u)))


class _NewtonAtPower(Newton, _AtPower):
    """Newton's method on the sphere of the given power."""

    def jacobian(self) -> Map:
        self.smooth, u, shift = self.smoother(), self.u, self.shift
        operator, slope = self.operator, self.terms.derivative(u, self.threads)

        def apply(unknown: Array) -> Array:
            change = self.to_state(unknown)
            v = operator.lower(change)
            image = operator.linear(change, v) + shift * v - operator.free(slope(v))
            return image - dot(image, u) / self.size**2 * u

        return apply

    def deflation(self) -> float:
        return 0.0

    def to_state(self, solved: Array) -> Array:
        change = self.smooth(solved)
        return change - dot(self.operator.lower(change), self.u) / self.size**2 * self.state


def orthonormal(states: Iterable[Any], problem: AnyProblem) -> list[Array]:
    """An orthonormal basis of the states to avoid, which may be arrays or solutions."""
    if (
        isinstance(states, Solution)
        or np.shape(states if isinstance(states, np.ndarray) else 0) == problem.shape
    ):
        states = [states]
    basis: list[Array] = []
    for state in states:
        given = finite_array(state, "each state in orthogonal_to", problem.shape)
        v = given - sum(np.vdot(b, given) * b for b in basis)
        if norm(v) > 1e-10 * norm(given):
            basis.append(v / norm(v))
    return basis


def power_job(problem: AnyProblem, u0: Any, avoid: list[Array], settings: Settings) -> Job:
    """A job whose start has no part along the states to avoid."""
    u0 = problem.guess if u0 is None and not avoid else u0
    job = Job(problem, power_start(problem, len(avoid)) if u0 is None else u0, settings)
    start = job.field() - sum(np.vdot(v, job.start) * v for v in avoid)
    if norm(start) <= 1e-9 * norm(job.start):
        raise ValueError("the start lies in the span of orthogonal_to: give one with more nodes")
    return job.restarted(start)


def run_at_power(job: Job, power: float, avoid: list[Array]) -> Solution:
    """Descend, and let Newton's method finish where descent cannot."""
    settings = job.settings
    avoid = [v.astype(job.field().dtype) for v in avoid]

    def run(job: Job, stepper: Stepper, mixing: _core.Mixing, tol: float, patience: int) -> Run:
        rules = _core.Rules(tol, job.settings.maxiter, mixing, 0.3, patience)
        return run_general(job, stepper, "aitem", rules)

    # Nonlinear states are only nearly orthogonal, so the constraint must go before the end.
    goal = max(settings.tol, 1e-5) if avoid else settings.tol
    with np.errstate(all="ignore"):
        descent = _Aitem(job, power, avoid)
    first = run(job, descent, _core.Mixing.CAUTIOUS, goal, 60)
    outcome = _core.Outcome(first.outcome)
    if outcome is _core.Outcome.STOPPED or (outcome is _core.Outcome.CONVERGED and not avoid):
        return judge(job, first)
    left = max(settings.maxiter - len(first.table) + 1, 0)
    again = job.restarted(first.u) if 0 < norm(first.u) < math.inf else job
    again.settings = replace(settings, maxiter=left)
    last = run(again, _NewtonAtPower(again, power), _core.Mixing.PLAIN, settings.tol, 12)
    last.table = np.concatenate([first.table[:-1], last.table])
    return judge(job, last)


def solve_at_power(
    problem: AnyProblem,
    power: float,
    u0: ArrayLike | None = None,
    *,
    orthogonal_to: Iterable[Any] = (),
    tol: float = 1e-10,
    maxiter: int = 1000,
    threads: int | None = None,
    callback: Callback | None = None,
    check: bool = True,
) -> Solution:
    """Find u and `Solution.shift` with ``(L + shift) u = N(u)`` and ``integral |u|**2 = power``.

    This descends the energy, so it finds the ground state among those with the start's
    parity. L may be singular or indefinite, but must be bounded below.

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
    power, avoid = positive(power, "power"), orthonormal(orthogonal_to, require_problem(problem))
    return deliver(run_at_power(power_job(problem, u0, avoid, settings), power, avoid), check)
