"""The equations that Newton's method solves: the residual and its Jacobian J, on u's modes.

At fixed powers, each power is an equation and its shift is an unknown. The program eliminates both
exactly. It scales u to the powers, takes the shifts that leave the least residual, and keeps every
step tangent to the sphere of those powers. Any other scalar unknowns are added by `borders.py`.
"""

from collections.abc import Hashable
from typing import Self

from .._engine import Equation, Form, Hook, ProgramWorkspace, Reflection, Scheme, Vector
from .._model import Powers
from .._support.arrays import Array, norm
from .descent import at_radius, hessian, imbalance, power_numbers, report, tangent

#: Near the linear limit N(u) sinks below the rounding error of L u. So a damped system measures
#: its residual against at least this share of L u's scale, as `imbalance` does at a fixed power.
_LEAST_GAIN = 1e-3


def _scheme(
    form: Form, groups: int, is_homogeneous: bool, is_damped: bool, has_well: bool, is_banded: bool
) -> None:
    """Write the phase "measure", for the modes "state", and linear maps that act on "image".

    There are two preconditioners. The usual one stands on the right of J, so that GMRES minimises
    the true residual. At a fixed frequency it solves with L, which must then be regular.

    The other is `Form.damped`, which allows a singular L. It stands on the left, so that the
    unknown and the product both have the units of u, and borders can be weighed against them.
    Its phases leave grid values in "u", for the borders' rows.

    If it `has_well`, N gains the well of the variable "trial", times the number "depth". If it
    `is_banded`, `Form.nearly_solved` takes the place of either preconditioner.
    """
    if has_well:
        form.added_to_n = lambda w: form.well(form.read("trial"), w) * form.recall("depth")
    form.load_and_finish(lambda v: v, lambda v: at_radius(form, v, groups))

    form.phase("measure", eager=True)
    v = at_radius(form, form.read("state"), groups)
    u = form.points(v)
    found = imbalance(form, v, u, groups)
    if is_damped:
        level = form.number("level" if form.outline.ndim else "gain")
        found = found._replace(size=found.size.maximum(_LEAST_GAIN * level * form.norm(v)))
        form.write(u=u)
    form.write(image=found.residual)
    report(form, u, found, groups)
    if groups or is_damped:
        form.report(size=form.norm(v), order=0.0)
    else:
        # Zero is a solution too. To keep away from it, the residual is divided by |u| to an order
        # between the degrees of L and N, which makes it large at both zero and infinity.
        degree = form.number("degree") if is_homogeneous else form.degree(u)
        form.report(size=form.norm(v), order=(1 + degree) / 2)

    def on_the_right(z: Vector) -> Vector:
        if is_damped:
            return tangent(form, z, v, groups)
        if is_banded:
            return form.nearly_solved(z)
        if groups:
            stiffness = form.stiffness(found.residual, v, found.shift)
            return tangent(form, form.smoothed(z, u, found.shifts, stiffness), v, groups)
        if form.has_potential:
            z = form.modes(form.softened(form.points(z)))
        return form.solve_preconditioner(z)

    def on_the_left(f: Vector) -> Vector:
        f = tangent(form, f, v, groups)
        if not is_damped:
            return f
        return form.nearly_solved(f) if is_banded else tangent(form, form.damped(f), v, groups)

    form.phase("jacobian")
    w = on_the_right(form.read("image"))
    values = form.points(w)
    form.write(image=on_the_left(hessian(form, u, found.shifts, w, values)))
    if is_damped:
        form.write(u=values)

    form.phase("change")
    w = on_the_right(form.read("image"))
    form.write(image=w)
    form.report(length=form.norm(w), outward=form.dot(w, v))

    if is_damped:
        form.phase("damp")
        form.write(image=on_the_left(form.read("image")))
        form.phase("to modes")
        form.write(image=form.modes(form.read("u")))
        form.phase("to points")
        form.write(u=form.points(form.read("image")))
    if is_damped and groups:
        form.phase("scale to the powers")
        form.write(state=at_radius(form, form.read("state"), groups))


def newton_workspace(
    equation: Equation,
    powers: Powers,
    reflection: Reflection | None,
    tol: float,
    gain: float | None = None,
    has_well: bool = False,
) -> ProgramWorkspace:
    """Open a workspace for Newton's method. It is damped if it has a `gain`, as in `gain_of`."""
    numbers = power_numbers(powers)
    # A branch needs the definite M, whose quotient keeps the Jacobian's inertia.
    inverse = equation.near_inverse if has_well or (gain is None and not powers) else None
    if gain is not None:
        options = len(powers), False, True, has_well, bool(inverse)
    else:
        options = len(powers), equation.degree is not None, False, False, bool(inverse)
        numbers["degree"] = equation.degree or 0.0
    scheme = Scheme(_scheme, options, inverts=gain is not None or not powers)
    hooks: dict[Hashable, Hook] = {"inner solve": inverse} if inverse else {}
    return equation.open(scheme, reflection, tol, numbers, hooks, gain=gain)


class NewtonSystem:
    """The equations for u alone, in a workspace that holds the start. Close it after use.

    A point is a flat vector of all the unknowns. The attributes and the linear maps all belong to
    the point that was measured last.

    Attributes
    ----------
    point : array
        A view, which the next measurement overwrites.
    error : float
        The norm of the residual.
    yardstick : float
        What the error is divided by to make it relative, which is about the norm of N(u).
    least_size : float
        Steps are limited as if u were at least this large. A kink's is far larger than its own u.
    """

    least_size = 0.0

    def __init__(self, work: ProgramWorkspace) -> None:
        self.work = work
        self.state, self.image = work.modes()
        self.point = self.state
        self.start = self.state.copy()
        self.error = self.yardstick = 1.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.work.close()

    def measure(self, point: Array) -> None:
        """Move to a point, and find its residual."""
        self.state[:] = point
        self.work.run("measure")
        self.error = self.work["residual"]
        self.yardstick = self.work["norm"]

    def merit(self, yardstick: float) -> float:
        """Return the error as a line search compares it, with the yardstick of its first point."""
        return self.error

    def is_within(self, distance: float) -> bool:
        """Return whether the point is this near the start, as a share of the start's size."""
        return not norm(self.state - self.start) > distance * norm(self.start)

    def linearise(self, rtol: float) -> Array:
        """Get ready for a linear solve to `rtol`, and return the right side of Newton's step."""
        return -self.image

    def product(self, unknown: Array) -> Array:
        """Apply the preconditioned Jacobian."""
        return self._apply("jacobian", unknown)

    def change(self, unknown: Array) -> Array:
        """Convert the solution of the linear solve to a change of the point."""
        return self._apply("change", unknown)

    def _apply(self, phase: str, modes: Array) -> Array:
        self.image[:] = modes
        self.work.run(phase)
        return self.image.copy()
