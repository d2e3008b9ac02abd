"""Preconditioned descent of the action, whose minima are the ground states."""

import math

import numpy as np

from .. import _core
from .._arrays import Array, dot, norm
from .._fourier import unfolded_mesh
from ..problem import MatrixProblem, Problem
from ._general import Stepper
from ._job import Job
from ._krylov import Map, gmres
from ._operators import FourierOperator, MatrixOperator, factorised, symbol_range


class _Direct(MatrixOperator):
    """A matrix whose state is u itself, since it may be singular before the shift."""

    def lift(self, u: Array) -> Array:
        return u

    def lower(self, state: Array) -> Array:
        return state

    def linear(self, state: Array, u: Array) -> Array:
        return self.problem._product(u)


class Descent(Stepper):
    """u_next = u - (Lu - N(u)) / M, for an L that is bounded below.

    Under a defocusing N the ground state is the action's minimum, and this is all it takes.
    """

    def __init__(self, job: Job) -> None:
        problem = self.problem = job.problem
        if isinstance(problem, MatrixProblem):
            super().__init__(job, True, _Direct(problem))
        else:
            self.least = symbol_range(problem)[0]
            u = job.field()
            bending = dot(
                problem.linear(u) - (0 if problem.potential is None else problem.potential) * u, u
            )
            self.base = max(bending / dot(u, u) - self.least, 1e-6 * abs(self.least)) or 1.0
            super().__init__(
                job, True, FourierOperator(problem, job.settings.threads, self.base - self.least)
            )

    def smoother(self) -> Map:
        """r -> the state of r / M, for a positive M that bounds the stiffness of the residual."""
        u, problem = self.u, self.problem
        squares = abs(u) ** 2
        gain = (self.nu * u.conj()).real / np.where(squares > 0, squares, 1.0)
        slope = (self.nonlinear(1.001 * u) * u.conj()).real / np.where(squares > 0, squares, 1.0)
        local = self.shift - np.minimum(gain, (slope - gain) / 0.001)
        if isinstance(problem, MatrixProblem):
            return self._matrix_smoother(problem, local)
        local = np.where(squares > 1e-6 * squares.max(), local, self.shift)
        local = self.least + local + (0 if problem.potential is None else problem.potential.real)
        stiffness = max(0.7 * float(local.max()), 0.1 * self.base)
        return lambda r: self._filter(problem, r, stiffness - self.base)

    def _filter(self, problem: Problem, r: Array, extra: float) -> Array:
        """P / (P + extra) on each component."""
        assert isinstance(self.operator, FourierOperator)
        inverse, out = self.operator.inverse, np.empty_like(r)
        width = 1 if inverse.separable and r.dtype.kind == "f" else 2
        mesh = unfolded_mesh(problem.grid.shape, width, self.threads)
        shape = (problem.components, *problem.grid.shape)
        for i, (part, target) in enumerate(zip(r.reshape(shape), out.reshape(shape), strict=True)):
            reciprocal = inverse.entries[i, i].packed(mesh, width)
            mesh.backward(mesh.forward(part) / (1 + extra * reciprocal), target)
        _core.release(mesh)
        return out

    def _matrix_smoother(self, problem: MatrixProblem, local: Array) -> Map:
        from scipy.sparse import diags_array

        # L + shift - gain is singular at the wave; the spread of the gain makes it definite.
        size = norm(self.u)
        weights = abs(self.u / size) ** 2
        mean = float(weights @ local)
        margin = math.sqrt(float(weights @ (local - mean) ** 2)) + norm(self.residual) / size
        diagonal = np.maximum(local, mean) + (margin or 1.0)
        if hasattr(problem.L, "matvec"):
            return lambda r: gmres(lambda v: problem._product(v) + diagonal * v, r, 1e-6, 400)
        return factorised(problem.L + diags_array(diagonal))

    def advance(self) -> Array | None:
        return self.constrain(self.state - self.smoother()(self.residual))


class NehariDescent(Descent):
    """Under a focusing N the ground state is a saddle: a maximum in height, and a minimum
    otherwise. So each iterate is first scaled to the height at which <Lu, u> = <N(u), u>."""

    def place(self, state: Array) -> None:
        from scipy.optimize import brentq

        super().place(state)
        u, energy = self.u, dot(self.lu, self.u)

        def excess(height: float) -> float:
            return dot(self.terms(height * u, self.threads), u) / height - energy

        height, low = 1.0, excess(1.0) < 0
        for _ in range(30):
            before, height = height, height * (1.25 if low else 0.8)
            value = excess(height)
            if math.isfinite(value) and (value < 0) != low:
                super().place(brentq(excess, before, height, xtol=1e-15) * state)
                return
        self.scale = math.nan  # no height balances, which ends the run
