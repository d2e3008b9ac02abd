"""Descent to a minimum: of the energy at a fixed power, or of the action at a fixed frequency."""

from collections.abc import Sequence
from typing import NamedTuple

from .._arrays import Array
from .._engine import Fold, Form, Mixing, Rules, Scheme, Value, Vector
from ._job import Job, Run
from ._run import run


class Imbalance(NamedTuple):
    """The modes of ``(L + shift) u - N(u)``, and the size that it is measured against."""

    residual: Vector
    shift: Value
    size: Value


def imbalance(form: Form, v: Vector, u: Vector, at_power: bool) -> Imbalance:
    """For u with the modes v. At a fixed power the shift is the one that leaves the least."""
    value, stiff = form.nonlinear(u), form.symbol(v)
    local, size = form.potential(u) - value, form.norm(form.free(value))
    if not at_power:
        return Imbalance(stiff + form.modes(local), form.builder.constant(0), size)
    shift = -(form.dot(stiff, v) + form.dot(local, u)) / form.dot(v, v)
    # Near the linear limit N(u) is no yardstick: it is below the rounding error of Lu.
    size = size.maximum(1e-3 * abs(shift) * form.norm(v))
    return Imbalance(stiff + v * shift + form.modes(local), shift, size)


def report(form: Form, u: Vector, found: Imbalance) -> None:
    """Tell the loop how far u is from a wave."""
    form.report(residual=form.norm(found.residual), norm=found.size, shift=found.shift)
    form.report(floor=form.floor(u, found.size))


def at_radius(form: Form, v: Vector) -> Vector:
    """v, scaled to the power."""
    return v * (form.number("power") / form.number("cell") / form.dot(v, v)).apply("sqrt")


def _conjugate_gradients(form: Form, at_power: bool, on_ridge: bool, avoided: int) -> None:
    """Preconditioned Polak-Ribière, with a Newton step along each direction.

    At a fixed power a step follows a great circle. Under a focusing N at a fixed frequency the
    ground state lies `on_ridge`: it is a maximum in height, and a minimum otherwise.

    A step is taken at the start of the next measurement, which saves a pass, and on values and
    modes alike, which saves a transform.
    """
    form.phase("avoid", eager=True)
    others = [form.modes(form.read(f"avoid {i}")) for i in range(avoided)]

    def clear(v: Vector) -> Vector:
        for other in others:
            v = v - other * form.dot(other, v)
        return v

    form.load_and_finish(lambda v: v, lambda v: v)
    form.phase("begin")
    v = clear(form.read("state"))
    v = at_radius(form, v) if at_power else v
    form.write(state=v, u=form.points(v), direction=v * 0.0, along=v * 0.0, before=v * 0.0)
    form.report(stay=1.0, move=0.0, slope=float("inf"))

    form.phase("measure")
    stay, move = form.recall("stay"), form.recall("move")
    v = form.read("state") * stay + form.read("direction") * move
    u = form.read("u") * stay + form.read("along") * move
    form.identify(u, v)
    form.write(state=v, u=u)
    form.report(stay=1.0, move=0.0)
    found = imbalance(form, v, u, at_power)
    r, shift = clear(found.residual), found.shift
    report(form, u, found._replace(residual=r))
    stiffness = form.stiffness(r, v, shift)
    form.report(stiffness=stiffness)  # so that its sums share this phase's passes

    def hessian(a: Vector, a_values: Vector, b: Vector, b_values: Vector) -> Value:
        local = form.potential(a_values) - form.slope(u, a_values)
        return form.dot(b, form.symbol(a)) + form.dot(b_values, local) + shift * form.dot(a, b)

    form.phase("propose")
    smooth = form.smoothed(r, u, shift, stiffness)
    slope = form.dot(r, smooth)
    memory = (slope - form.dot(form.read("before"), smooth)) / form.recall("slope")
    last, memory = form.read("direction"), memory.apply("finite").maximum(0.0)
    d = last * memory - clear(smooth)
    if at_power:
        d = d - v * ((form.dot(last, v) * memory - form.dot(smooth, v)) / form.dot(v, v))
    p = form.points(d)
    fall, curvature = -form.dot(r, d), hessian(d, p, d, p)
    if on_ridge:  # eliminate the height from the quadratic model
        bend, cross = -abs(hessian(v, u, v, u)), hessian(v, u, d, p)
        fall, curvature = fall + form.dot(r, v) * cross / bend, curvature - cross * cross / bend
    reach = form.norm(v) / form.norm(d)
    angle = (fall / abs(curvature) / reach).clip(*((-0.1, 0.1) if on_ridge else (-0.5, 0.5)))
    form.write(direction=d, along=p, before=r)
    form.report(slope=slope, gain=(angle - angle) + 1.0)  # NaN if there is no direction left
    if at_power:
        form.report(stay=angle.apply("cos"), move=angle.apply("sin") * reach)
    else:
        growth = -(form.dot(r, v) + angle * reach * cross) / bend if on_ridge else angle * 0.0
        form.report(stay=1 + growth.clip(-0.2, 0.25), move=angle * reach)


def minimise(
    job: Job,
    rules: Rules,
    fold: Fold | None,
    power: float | None = None,
    avoid: Sequence[Array] = (),
    on_ridge: bool = False,
) -> Run:
    """Conjugate gradients, clear of the states to avoid, which are orthonormal over the reals."""
    scheme = Scheme(_conjugate_gradients, (power is not None, on_ridge, len(avoid)))
    work = job.equation.open(scheme, fold, rules.tol, {"power": power or 0.0})
    try:
        for i, state in enumerate(avoid):
            work.put(f"avoid {i}", state)
        work.run("avoid")
        work.load(job.start)
        found = run(job, work, "descent" if power is None else "cg", rules, not (avoid or on_ridge))
        found.shift = work["shift"]
        return found
    finally:
        work.close()


def descend(job: Job, focusing: bool) -> Run:
    """Descent of the action. Under a defocusing N the ground state is simply its minimum."""
    rules = Rules(job.settings.tol, job.settings.maxiter, Mixing.PLAIN, 0.0, 200)
    return minimise(job, rules, job.fold, on_ridge=focusing)
