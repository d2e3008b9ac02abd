"""Newton's method for a wave together with its scalar unknowns, from a start that may be rough."""

import math
from functools import lru_cache
from typing import NamedTuple

from .._engine import Equation, for_statement
from .._model import Model
from .._support.arrays import Array
from .bordering import Bordering
from .borders import BorderedSystem, Member
from .descent import shifts_found
from .job import Job, Run
from .newton_krylov import Newton

#: The products with the Jacobian that one run may take, which bounds the cost of a failure.
_PRODUCTS = 3000
#: The tolerance of the linear solves that show whether the scalars are determined. The differences
#: in those scalars are no more exact.
_RESPONSE_TOL = 1e-8


class _WithinRange(BorderedSystem):
    """A system whose scalars may leave the equation's range. A step there gains nothing."""

    is_outside = False

    def measure(self, point: Array) -> None:
        try:
            super().measure(point)
            self.is_outside = False
        except ValueError:
            if self.point is self.start:
                raise
            self.is_outside, self.error = True, math.inf

    def merit(self, yardstick: float) -> float:
        return math.inf if self.is_outside else super().merit(yardstick)


def _system(job: Job, bordering: Bordering) -> BorderedSystem:
    u = job.start.astype(complex if bordering.is_complex else float)

    @lru_cache(len(bordering) + 1)
    def member(values: tuple[float, ...]) -> Member:
        model = bordering.model_at(job.model, values)
        return Member(model, Equation(model.statement, bordering.is_complex, job.settings.threads))

    scalars = bordering.scalars(member, tuple(bordering.values_of(job.model)), u)
    symmetries = [for_statement(s, job.model.statement) for s in bordering.symmetries]
    background, basis = job.model.background, job.basis
    if not (background and background.is_kink):
        return _WithinRange(member, u, scalars, symmetries)
    system = _WithinRange(member, u, scalars, symmetries, basis.norm(background.relief(u, basis)))
    system.least_size = system.unit
    return system


class Arrival(NamedTuple):
    """The end of a run, and the model that has its values of the scalars."""

    run: Run
    model: Model
    equation: Equation


def bordered_newton(job: Job, bordering: Bordering, max_distance: float = math.inf) -> Arrival:
    """Run from the job's start and its model's values. It stalls beyond `max_distance`."""
    settings = job.settings
    with _system(job, bordering) as system:

        def observer(n: int, residual: float) -> bool:
            assert settings.callback is not None
            u = system.member.model.with_far_values(system.u)
            return settings.callback(n, u, residual) is True

        newton = Newton(system, settings.tol, max_distance, _PRODUCTS)
        run = newton.solve(settings.maxiter, settings.callback and observer)
        system.work.confirm(run.u)
        run.shifts = shifts_found(system.work, job.model.powers)
        return Arrival(run, *system.member)


def least_response(job: Job, bordering: Bordering) -> float:
    """`BorderedSystem.least_response`, for a job whose start is a wave."""
    with _system(job, bordering) as system:
        system.measure(system.start)
        return system.least_response(_RESPONSE_TOL)
