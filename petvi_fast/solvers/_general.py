"""Running a job on a step written in Python, and the Petviashvili step in that form."""

import math

import numpy as np

from .. import _core
from .._arrays import Array, dot, norm
from .._fourier import spectral_tail
from ..factors import CustomFactor, Factor
from ._job import Job, Run
from ._operators import Operator, operator_of

Measure = tuple[float, float, float, float, float]


class Stepper:
    """Measures an iterate for the loop. A subclass says which iterate comes next."""

    shift = 0.0

    def __init__(self, job: Job, operator: Operator | None = None) -> None:
        self.terms, self.threads = job.problem._terms, job.settings.threads
        self.operator = operator or operator_of(job.problem, self.threads)
        self.tol = job.settings.tol

    def nonlinear(self, u: Array) -> Array:
        return self.operator.free(self.terms(u, self.threads)).astype(u.dtype, copy=False)

    def place(self, state: Array) -> None:
        """Take up a state: set u, Lu, N(u) and the residual."""
        self.state, self.u = state, self.operator.lower(state)
        self.lu, self.nu = self.operator.linear(state, self.u), self.nonlinear(self.u)
        self.residual, self.scale = self.lu - self.nu, norm(self.nu)

    def floor(self) -> float:
        return 2e-13 + float(np.divide(self.operator.floor(self.u), self.scale))

    def measure(self, state: Array) -> Measure:
        self.place(state)
        return norm(self.residual), self.scale, 1.0, 1.0, self.floor()

    def advance(self) -> Array | None:
        raise NotImplementedError


def effective_degree(u: Array, nu: Array, stretched: Array) -> float:
    """The degree to iterate a non-homogeneous N with, given N(u) and N(1.001 u).

    A low degree would call for a huge exponent, which is unsafe far from the wave.
    """
    growth = float(np.divide(dot(stretched, u), dot(nu, u)))
    return max(math.log(growth, 1.001), 1.5) if 0 < growth < math.inf else 2.0


class Petviashvili(Stepper):
    """L u_next = s(u) N(u). A `factor` of None is the classical iteration's, 1."""

    def __init__(self, job: Job, factor: Factor | None, rtol: float) -> None:
        super().__init__(job)
        self.factor, self.rtol, self.value = factor, rtol, 1.0

    def measure(self, state: Array) -> Measure:
        self.place(state)
        u, lu, nu = self.u, self.lu, self.nu
        if self.factor is not None and math.isfinite(self.scale):
            degree = self.terms.degree or effective_degree(u, nu, self.terms(1.001 * u, self.threads))
            self.value = self.factor._value(u, lu, nu, degree)
        ratio = 1.0 if isinstance(self.factor, CustomFactor) else dot(lu, u) * dot(nu, u)
        return norm(self.residual), self.scale, ratio, self.value, self.floor()

    def advance(self) -> Array:
        return self.operator.solve(self.value * self.nu, self.state, self.lu, self.rtol)


def run_general(job: Job, stepper: Stepper, method: str, rules: _core.Rules) -> Run:
    """Run the loop on a Python step."""
    callback, grid = job.settings.callback, job.problem.grid
    with np.errstate(all="ignore"):
        step = _core.GeneralStep(stepper, np.ascontiguousarray(stepper.operator.lift(job.field())))
        outcome = step.run(rules, callback and (lambda n, residual: callback(n, stepper.u.copy(), residual) is True))
        u = np.ascontiguousarray(stepper.u)
        tail = 0.0 if grid is None else spectral_tail(u, grid.shape, job.settings.threads)
    used = ("anderson",) if method == "anderson" else ()
    return Run(u, outcome, step.history(), step.relative_residual, tail, method, "general", used, stepper.shift)
