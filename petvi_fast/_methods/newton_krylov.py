"""Newton's method, with GMRES on the exact derivative.

It solves a `NewtonSystem`, whose unknown is u, or a `BorderedSystem`, which has scalars too.
`Newton` shortens its steps until they gain, and so can start far from a wave. `Corrector` takes
the same steps whole, from a prediction that is already near one.
"""

import math
from collections.abc import Callable

import numpy as np

from .._engine import Mixing, Outcome, Rules, gmres
from .._model import Powers
from .._support.arrays import Array, dot, norm
from .descent import shifts_found
from .driver import run
from .job import Job, Run, Settings
from .newton_system import NewtonSystem, newton_workspace

#: The range of the linear solve's tolerance, the forcing term. Within it the term equals the
#: relative residual, which keeps the convergence quadratic.
_LEAST_FORCING, _MOST_FORCING = 1e-5, 1e-2
#: A correction starts nearer, and its system is pinned, so a tighter solve often saves it a step.
_LEAST_CORRECTOR_FORCING = 1e-7
#: The last solve need only bring the residual to this share of the tolerance.
_LAST_STEP_MARGIN = 0.1
#: The most products in one linear solve, and the most if the residual may be all rounding error.
_PRODUCTS, _PRODUCTS_ON_NOISE = 200, 20

#: A step must lower the residual by this share, times the share of Newton's step that it takes.
#: This is Armijo's rule.
_LEAST_DECREASE = 1e-3
#: A step is halved at most so many times.
_HALVINGS = 9
#: A run stalls after so many steps that do not lower the residual by a fifth.
_PATIENCE = 12

#: Below this relative residual, a step that fails is taken to have left a curved valley.
#: This and the next three numbers are empirical.
_VALLEY_RESIDUAL = 0.02
#: The leaps to try along a valley. Each is at most a share of u's size, and a share of the step.
_LEAPS = ((0.2, 1.0), (0.05, 0.25))
#: After a leap, so many steps may be taken back to the valley's floor.
_STEPS_TO_THE_FLOOR = 4
#: They must bring the residual below this share of what it was before the leap.
_LEAP_DECREASE = 0.95

#: A polish moves a wave by at most this share of its size.
_POLISH_DISTANCE = 0.1
#: It asks for about the rounding error, within these numbers of steps and of products.
_POLISH_TOL, _POLISH_STEPS, _POLISH_PRODUCTS = 2e-16, 40, 1000

#: A correction gives up after so many steps. From a good prediction it takes two to four.
_CORRECTOR_STEPS = 11
#: Its residual may rise in so many of the first steps, as it does beside a branch point.
_FREE_STEPS = 2
#: Once it is within the tolerance, it goes on only while each step gains this factor.
_QUICK_GAIN = 5


class Newton:
    """Damped, inexact Newton steps, as a `Stepper` for the kernel's loop.

    A symmetry of the wave gives the Jacobian an eigenvalue as small as the residual, but the
    residual's component along it is smaller still by the same order. GMRES is stopped above that
    level, so it does not move along the symmetry, even if the system has not pinned it.

    It stalls beyond the relative `max_distance` from the start, or after so many `products`.
    """

    least_forcing = _LEAST_FORCING

    def __init__(
        self,
        system: NewtonSystem,
        tol: float,
        max_distance: float = math.inf,
        products: float = math.inf,
    ) -> None:
        self.system = system
        self.tol = tol
        self.max_distance = max_distance
        self.products = products
        self.is_measured = False  # whether the system has measured the loop's next point already

    def measure(self, state: Array) -> tuple[float, float, float, float, float]:
        system = self.system
        if not self.is_measured:
            system.measure(state)
        return system.error, system.yardstick, 1.0, 1.0, system.work["floor"]

    @np.errstate(all="ignore")
    def advance(self) -> Array | None:
        self.is_measured = self._move() and self.system.is_within(self.max_distance)
        return self.system.point if self.is_measured else None

    def solve(self, maxiter: int, observer: Callable[[int, float], bool] | None = None) -> Run:
        """Iterate from the system's start, and leave the system at the last point."""
        system = self.system
        loop = system.work.driven_by(self, system.start)
        outcome = loop.run(Rules(self.tol, maxiter, Mixing.PLAIN, 0.0, _PATIENCE), observer)
        work = system.work
        u = work.values()
        return Run(
            u,
            outcome,
            loop.history(),
            loop.relative_residual,
            max(work.tails()),
            "newton",
            work.path,
            shortcuts=("symmetry",) if work.reflection.axes else (),
        )

    def step(self, ignored: Array | None = None) -> Array | None:
        """Return Newton's step from the point last measured, or None if there is none.

        The step leaves the residual's component along the unit vector `ignored` as it is.
        """
        system = self.system
        relative = system.error / system.yardstick
        if not (self.products > 0 and relative < math.inf):
            return None
        forcing = max(relative, _LAST_STEP_MARGIN * self.tol / relative, self.least_forcing)
        forcing = min(forcing, _MOST_FORCING)
        products = _PRODUCTS if relative > system.work["floor"] else _PRODUCTS_ON_NOISE

        def projected(f: Array) -> Array:
            return f if ignored is None else f - dot(f, ignored) * ignored

        def product(unknown: Array) -> Array:
            self.products -= 1
            return projected(system.product(unknown))

        self.right_side = system.linearise(forcing)
        change = system.change(gmres(product, projected(self.right_side), forcing, products))
        return change if 0 < norm(change) < math.inf else None

    def _limited_step(self, ignored: Array | None = None) -> Array | None:
        """Return the step for the residual over |u|**order, cut to half the size of u."""
        change = self.step(ignored)
        if change is None:
            return None
        # Dividing the residual by a function of u only multiplies Newton's step by a number.
        work = self.system.work
        size = max(work["size"], self.system.least_size)
        divisor = 1 + work["order"] * work["outward"] / size**2
        return change * math.copysign(1 / max(abs(divisor), 2 * work["length"] / size), divisor)

    def _move(self) -> bool:
        """Move the system to a point with a lower residual, and return whether there is one."""
        system = self.system
        point = system.point.copy()
        error, yardstick = system.error, system.yardstick
        size, order = system.work["size"], system.work["order"]
        is_near = system.work["floor"] < error / yardstick < _VALLEY_RESIDUAL
        step = self._limited_step()
        if step is None:
            return False

        def gains(trial: Array, share: float) -> bool:
            system.measure(trial)
            growth = np.float64(system.work["size"] / size) ** order
            return bool(system.merit(yardstick) < share * error * growth)

        if gains(point + step, 1 - _LEAST_DECREASE):
            return True
        if is_near:
            # A long step from near a wave leaves a curved valley, as when a pulse has to move.
            # Shorter ones would creep, so first leap, and see if a few more regain the floor.
            # Those ignore the force along the valley, which is the residual before the leap.
            force = self.right_side / norm(self.right_side)
            for of_size, of_step in _LEAPS:
                system.measure(point + step * min(of_size * norm(point) / norm(step), of_step))
                for _ in range(_STEPS_TO_THE_FLOOR):
                    back = self._limited_step(force)
                    if back is not None and gains(system.point + back, _LEAP_DECREASE):
                        return True
        for halvings in range(1, _HALVINGS + 1):
            share = 0.5**halvings
            if gains(point + share * step, 1 - _LEAST_DECREASE * share):
                return True
        system.measure(point)
        return False


class Corrector(Newton):
    """Whole Newton steps from a prediction. It gives up early, since a nearer one can be made.

    It aims for the `goal`, but settles for `tol`, or for rounding error, if it cannot get there.
    """

    least_forcing = _LEAST_CORRECTOR_FORCING

    def __init__(self, system: NewtonSystem, goal: float, tol: float, max_distance: float) -> None:
        super().__init__(system, goal, max_distance)
        self.acceptable = tol
        self.residuals = [math.inf]  # relative ones, before each step

    def _is_acceptable(self, relative: float) -> bool:
        return relative <= max(self.acceptable, self.system.work["floor"])

    def _move(self) -> bool:
        system = self.system
        relative = system.error / system.yardstick
        last = self.residuals[-1]
        if relative <= self.tol or (
            self._is_acceptable(relative) and relative > last / _QUICK_GAIN
        ):
            return False
        if relative > last and len(self.residuals) > _FREE_STEPS + 1:
            return False
        self.residuals.append(relative)
        step = self.step()
        if step is None:
            return False
        system.measure(system.point + step)
        return True

    def correct(self) -> Run | None:
        """Return the run that reaches a solution near the prediction, or None if it fails."""
        found = self.solve(_CORRECTOR_STEPS)
        relative = found.relative_residual
        if not (self._is_acceptable(relative) and self.system.is_within(self.max_distance)):
            return None
        found.outcome = Outcome.CONVERGED if relative <= self.acceptable else Outcome.ROUNDOFF
        return found


def newton(
    job: Job, powers: Powers = (), max_distance: float = math.inf, products: float = math.inf
) -> Run:
    """Run Newton's method for u alone, at a fixed frequency or at the given powers.

    It stalls beyond the share `max_distance` of the start's size, or after so many `products`.
    """
    tol = job.settings.tol
    with newton_workspace(job.equation, powers, job.reflection, tol) as work:
        work.load(job.start)
        system = NewtonSystem(work)
        loop = work.driven_by(Newton(system, tol, max_distance, products), system.start)
        rules = Rules(tol, job.settings.maxiter, Mixing.PLAIN, 0.0, _PATIENCE)
        found = run(job, work, "newton", rules, False, loop)
        found.shifts = shifts_found(work, powers)
        return found


def polished(job: Job, u: Array, powers: Powers = ()) -> Run:
    """Take a wave on until its residual is rounding error."""
    settings = Settings(tol=_POLISH_TOL, maxiter=_POLISH_STEPS, threads=job.settings.threads)
    polish = Job(job.model, u, settings, job.equation)
    found = newton(polish, powers, _POLISH_DISTANCE, _POLISH_PRODUCTS)
    if powers and job.equation.is_complex:
        # On the sphere, rounding error can turn the phase at no cost, so turn it back.
        rows = found.u.reshape(len(powers), -1)
        overlaps = np.vecdot(rows, job.basis.weighted(u).reshape(rows.shape))
        rows *= np.exp(1j * np.angle(overlaps))[:, None]
    return found
