"""Matrix-free Newton-Krylov, on the exact derivative."""

import math

import numpy as np

from .._engine import Form, Mixing, ProgramWorkspace, Rules, Scheme, Vector, gmres
from .._model import Powers
from .._support.arrays import Array, dot, norm
from .descent import at_radius, hessian, imbalance, power_numbers, report, shifts_found, tangent
from .driver import run
from .job import Job, Run, Settings

_POLISH = 0.1  # a leash so short that the wave is not to move along its orbit


def _scheme(form: Form, groups: int, homogeneous: bool) -> None:
    """The residual of the modes "state", and maps of "image", the linear solve's unknown."""
    form.load_and_finish(lambda v: v, lambda v: at_radius(form, v, groups))
    form.phase("measure", eager=True)
    v = at_radius(form, form.read("state"), groups)
    u = form.points(v)
    found = imbalance(form, v, u, groups)
    form.write(image=found.residual)
    report(form, u, found, groups)
    # Zero solves every problem here. Dividing the residual by |u| to a power between the
    # degrees of L and N makes it large at both zero and infinity.
    degree = form.number("degree") if homogeneous else form.degree(u)
    form.report(size=form.norm(v), order=0.0 if groups else (1 + degree) / 2)

    def change() -> Vector:
        z = form.read("image")
        if groups:
            stiffness = form.stiffness(found.residual, v, found.shift)
            return tangent(form, form.smoothed(z, u, found.shifts, stiffness), v, groups)
        return form.solve_preconditioner(
            form.modes(form.softened(form.points(z))) if form.has_potential else z
        )

    form.phase("jacobian")
    w = change()
    form.write(image=tangent(form, hessian(form, u, found.shifts, w, form.points(w)), v, groups))

    form.phase("change")
    w = change()
    form.write(image=w)
    form.report(length=form.norm(w), outward=form.dot(w, v))


class _Newton:
    """Damped, inexact Newton steps.

    Each symmetry of the wave gives the Jacobian an eigenvalue as small as the residual, but
    the residual's component along it is smaller still by the same order. GMRES is stopped
    above that level, so it never moves along the orbit, and no direction need be known.
    """

    def __init__(
        self, work: ProgramWorkspace, tol: float, max_distance: float, products: float
    ) -> None:
        self.work, self.tol, self.products = work, tol, products
        self.state, self.image = work.modes()
        self.start, self.max_distance = self.state.copy(), max_distance * norm(self.state)

    def measure(self, state: Array) -> tuple[float, float, float, float, float]:
        self.state[:] = state
        self.work.run("measure")
        return self.work["residual"], self.work["norm"], 1.0, 1.0, self.work["floor"]

    def _apply(self, phase: str, unknown: Array) -> Array:
        self.image[:] = unknown
        self.work.run(phase)
        return self.image.copy()

    def _step(self, ignored: Array | None = None) -> Array | None:
        """From the state last measured. It leaves the residual's part along a unit vector."""
        work, size = self.work, self.work["size"]
        relative = work["residual"] / work["norm"]
        forcing = min(max(relative, 0.1 * self.tol / relative, 1e-5), 1e-2)
        steps = 200 if relative > work["floor"] else 20  # there is little to gain from noise
        if not (self.products > 0 and relative < math.inf):
            return None

        def rest(f: Array) -> Array:
            return f if ignored is None else f - dot(f, ignored) * ignored

        def product(unknown: Array) -> Array:
            self.products -= 1
            return rest(self._apply("jacobian", unknown))

        change = self._apply("change", gmres(product, rest(-self.image), forcing, steps))
        if not 0 < work["length"] < math.inf:
            return None
        # Newton's step for residual / |u|**order is a multiple of that for the residual.
        divisor = 1 + work["order"] * work["outward"] / size**2
        return change * math.copysign(1 / max(abs(divisor), 2 * work["length"] / size), divisor)

    @np.errstate(all="ignore")
    def advance(self) -> Array | None:
        work, state = self.work, self.state.copy()
        error, size, order = work["residual"], work["size"], work["order"]
        near = self.max_distance > _POLISH and work["floor"] < error / work["norm"] < 0.02
        force = self.image / norm(self.image)
        step = self._step()
        if step is None:
            return None

        def gains(trial: Array, share: float) -> bool:
            return bool(self.measure(trial)[0] < share * error * (work["size"] / size) ** order)

        if gains(state + step, 0.999):
            return self._leashed()
        if near:
            # A long step from near a wave leaves a curved valley, as when a pulse has to move.
            # Shorter ones would creep, so first see if a few more regain its floor.
            for reach in (0.2, 0.05):
                self.measure(state + step * min(reach * norm(state) / norm(step), 5 * reach))
                for _ in range(4):
                    back = self._step(force)
                    if back is not None and gains(self.state + back, 0.95):
                        return self._leashed()
        for attempt in range(1, 10):
            if gains(state + step / 2**attempt, 1 - 1e-3 / 2**attempt):
                return self._leashed()
        self.measure(state)
        return None

    def _leashed(self) -> Array | None:
        return None if norm(self.state - self.start) > self.max_distance else self.state


def newton(
    job: Job, powers: Powers = (), max_distance: float = math.inf, products: float = math.inf
) -> Run:
    """Newton's method, at a fixed frequency or at given powers.

    It stalls beyond the share `max_distance` of the start's size, or after so many `products`.
    """
    tol, degree = job.settings.tol, job.equation.degree
    scheme = Scheme(_scheme, (len(powers), degree is not None), inverts=not powers)
    work = job.equation.open(
        scheme, job.reflection, tol, power_numbers(powers) | {"degree": degree or 0.0}
    )
    try:
        work.load(job.start)
        rules = Rules(tol, job.settings.maxiter, Mixing.PLAIN, 0.0, 12)
        found = run(
            job,
            work,
            "newton",
            rules,
            False,
            work.driven_by(_Newton(work, tol, max_distance, products)),
        )
        found.shifts = shifts_found(work, powers)
        return found
    finally:
        work.close()


def polished(job: Job, u: Array, powers: Powers = ()) -> Run:
    """A wave, taken on to rounding error."""
    settings = Settings(tol=2e-16, maxiter=40, threads=job.settings.threads)
    found = newton(Job(job.model, u, settings, job.equation), powers, _POLISH, 1000)
    if powers and job.equation.is_complex:  # on the sphere, noise can turn the phase for free
        rows = found.u.reshape(len(powers), -1)
        rows *= np.exp(1j * np.angle(np.vecdot(rows, u.reshape(rows.shape))))[:, None]
    return found
