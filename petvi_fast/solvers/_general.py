"""Running a job on a step written in Python, and the Petviashvili step in that form."""

import math

import numpy as np

from .. import _core
from .._arrays import Array, dot, norm
from .._fourier import spectral_tail
from ..factors import CustomFactor, Factor
from ._job import Job, Run
from ._operators import Operator, operator_of
from ._symmetry import Parity

Measure = tuple[float, float, float, float, float]


class Stepper:
    """Measures an iterate for the loop. A subclass says which iterate comes next."""

    shift = 0.0

    def __init__(self, job: Job, keep_parity: bool, operator: Operator | None = None) -> None:
        self.terms, self.threads = job.problem._terms, job.settings.threads
        self.operator = operator or operator_of(job.problem, self.threads)
        self.tol = job.settings.tol
        with np.errstate(all="ignore"):
            self.parity = Parity(job) if keep_parity else None

    def constrain(self, state: Array) -> Array:
        return state if self.parity is None else self.parity(state)

    def nonlinear(self, u: Array) -> Array:
        return self.operator.free(self.terms(u, self.threads)).astype(u.dtype, copy=False)

    def place(self, state: Array) -> None:
        """Take up a state: set u, Lu, N(u) and the residual."""
        self.state = state = self.constrain(state)
        self.u = self.operator.lower(state)
        self.lu, self.nu = self.operator.linear(state, self.u), self.nonlinear(self.u)
        self.residual, self.scale = self.lu - self.nu, norm(self.nu)

    def floor(self) -> float:
        return min(2e-13 + float(np.divide(self.operator.floor(self.u), self.scale)), 1e-6)

    def measure(self, state: Array) -> Measure:
        self.place(state)
        return norm(self.residual), self.scale, 1.0, 1.0, self.floor()

    def advance(self) -> Array | None:
        raise NotImplementedError


class Petviashvili(Stepper):
    """L u_next = s(u) N(u). A `factor` of None is the classical iteration's, 1."""

    def __init__(self, job: Job, factor: Factor | None, rtol: float, keep_parity: bool) -> None:
        super().__init__(job, keep_parity)
        self.factor, self.rtol, self.value = factor, rtol, 1.0

    def measure(self, state: Array) -> Measure:
        self.place(state)
        u, lu, nu = self.u, self.lu, self.nu
        if self.factor is not None and math.isfinite(self.scale):
            self.value = self.factor._value(u, lu, nu, self.terms.degree_at(u))
        ratio = 1.0 if isinstance(self.factor, CustomFactor) else dot(lu, u) * dot(nu, u)
        return norm(self.residual), self.scale, ratio, self.value, self.floor()

    def advance(self) -> Array | None:
        image = self.operator.solve(self.value * self.nu, self.state, self.lu, self.rtol)
        return None if image is None else self.constrain(image)


def run_general(job: Job, stepper: Stepper, method: str, rules: _core.Rules) -> Run:
    """Run the loop on a Python step."""
    callback, grid = job.settings.callback, job.problem.grid
    with np.errstate(all="ignore"):
        step = _core.GeneralStep(stepper, np.ascontiguousarray(stepper.operator.lift(job.field())))
        outcome = step.run(
            rules,
            callback and (lambda n, residual: callback(n, stepper.u.copy(), residual) is True),
        )
        u = np.ascontiguousarray(stepper.u)
        tail = 0.0 if grid is None else spectral_tail(u, grid.shape, job.settings.threads)
    used: tuple[str, ...] = ("anderson",) if method == "anderson" else ()
    if stepper.parity is not None and stepper.parity.mirrors:
        used += ("symmetry",)
    return Run(
        u,
        outcome,
        step.history(),
        step.relative_residual,
        tail,
        method,
        "general",
        used,
        (),
        stepper.shift,
    )
