"""Matrix-free Newton-Krylov, on the exact derivative."""

import math

from .._arrays import Array
from .._engine import Form, Mixing, ProgramWorkspace, Rules, Scheme, Vector, gmres
from ._descent import at_radius, imbalance, report
from ._job import Job, Run
from ._run import run


def _scheme(form: Form, at_power: bool, homogeneous: bool) -> None:
    """The residual of the modes "state", and maps of "image", the linear solve's unknown."""
    form.load_and_finish(lambda v: v, lambda v: at_radius(form, v) if at_power else v)
    form.phase("measure", eager=True)
    v = at_radius(form, form.read("state")) if at_power else form.read("state")
    u = form.points(v)
    found = imbalance(form, v, u, at_power)
    form.write(image=found.residual)
    report(form, u, found)
    # Zero solves every problem here. Dividing the residual by |u| to a power between the
    # degrees of L and N makes it large at both zero and infinity.
    degree = form.number("degree") if homogeneous else form.degree(u)
    form.report(size=form.norm(v), order=0.0 if at_power else (1 + degree) / 2)

    def tangent(w: Vector) -> Vector:
        return w - v * (form.dot(w, v) / form.dot(v, v)) if at_power else w

    def change() -> Vector:
        z = form.read("image")
        if at_power:
            return tangent(
                form.smoothed(z, u, found.shift, form.stiffness(found.residual, v, found.shift))
            )
        return form.lowered(form.modes(form.softened(form.points(z))) if form.has_potential else z)

    form.phase("jacobian")
    w = change()
    p = form.points(w)
    image = form.symbol(w) + w * found.shift + form.modes(form.potential(p) - form.slope(u, p))
    form.write(image=tangent(image))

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

    def __init__(self, work: ProgramWorkspace, tol: float) -> None:
        self.work, self.tol = work, tol
        self.state, self.image = work.modes()

    def measure(self, state: Array) -> tuple[float, float, float, float, float]:
        self.state[:] = state
        self.work.run("measure")
        return self.work["residual"], self.work["norm"], 1.0, 1.0, self.work["floor"]

    def _apply(self, phase: str, unknown: Array) -> Array:
        self.image[:] = unknown
        self.work.run(phase)
        return self.image.copy()

    def advance(self) -> Array | None:
        work, state = self.work, self.state.copy()
        error, size, order = work["residual"], work["size"], work["order"]
        relative = error / work["norm"]
        forcing = min(max(relative, 0.1 * self.tol / relative, 1e-5), 1e-2)
        steps = 200 if relative > work["floor"] else 20  # there is little to gain from noise
        solved = gmres(lambda z: self._apply("jacobian", z), -self.image, forcing, steps)
        change = self._apply("change", solved)
        if not 0 < work["length"] < math.inf:
            return None
        # Newton's step for residual / |u|**order is a multiple of that for the residual.
        divisor = 1 + order * work["outward"] / size**2
        length = math.copysign(1 / max(abs(divisor), 2 * work["length"] / size), divisor)
        for attempt in range(10):
            residual = self.measure(state + length * change)[0]
            if residual < (1 - 1e-3 / 2**attempt) * error * (work["size"] / size) ** order:
                return self.state
            length /= 2
        self.measure(state)
        return None


def newton(job: Job, power: float | None = None) -> Run:
    """Newton's method, at a fixed frequency or on the sphere of a given power."""
    tol, degree = job.settings.tol, job.equation.degree
    scheme = Scheme(_scheme, (power is not None, degree is not None), inverts=power is None)
    work = job.equation.open(
        scheme, job.fold, tol, {"power": power or 0.0, "degree": degree or 0.0}
    )
    try:
        work.load(job.start)
        rules = Rules(tol, job.settings.maxiter, Mixing.PLAIN, 0.0, 12)
        found = run(job, work, "newton", rules, False, work.driven_by(_Newton(work, tol)))
        found.shift = work["shift"]
        return found
    finally:
        work.close()
