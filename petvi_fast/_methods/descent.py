"""Descent to a minimum: of the energy at a fixed power, or of the action at a fixed frequency.

A scheme's `groups` is the number of powers that it holds fixed: none, the total, or one for each
component.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .._engine import (
    Equation,
    Form,
    Mixing,
    ProgramWorkspace,
    Reflection,
    Rules,
    Scheme,
    Value,
    Vector,
)
from .._model import Powers
from .._support.arrays import Array
from .driver import run
from .job import Job, Run


class Imbalance(NamedTuple):
    """The modes of ``(L + shift) u - N(u)``, and the size that it is measured against."""

    residual: Vector
    shifts: Vector
    shift: Value  # their mean
    size: Value


def imbalance(form: Form, v: Vector, u: Vector, groups: int) -> Imbalance:
    """For u with the modes v. At a fixed power the shift is the one that leaves the least."""
    value, stiff = form.nonlinear(u), form.symbol(v)
    local, size = form.potential(u) - value, form.norm(form.free(value))
    if not groups:
        return Imbalance(stiff + form.modes(local), v * 0.0, form.builder.constant(0), size)
    excess = form.dots(stiff, v, groups) + form.dots(local, u, groups)
    shifts = excess * -1.0 / form.dots(v, v, groups)
    shift = -(form.dot(stiff, v) + form.dot(local, u)) / form.dot(v, v)
    # Near the linear limit N(u) is no yardstick: it is below the rounding error of Lu.
    size = size.maximum(1e-3 * abs(shift) * form.norm(v))
    return Imbalance(stiff + v * shifts + form.modes(local), shifts, shift, size)


def report(form: Form, u: Vector, found: Imbalance, groups: int) -> None:
    """Tell the loop how far u is from a wave."""
    form.report(residual=form.norm(found.residual), norm=found.size)
    form.report(floor=form.floor(u, found.size))
    form.remember("shift", found.shifts, groups)


def at_radius(form: Form, v: Vector, groups: int) -> Vector:
    """v, scaled to the powers."""
    if not groups:
        return v
    squares = form.numbers("power", groups) / form.dots(v, v, groups) * (1 / form.number("cell"))
    return v * squares.apply("sqrt")


def tangent(form: Form, w: Vector, v: Vector, groups: int) -> Vector:
    """The part of w that leaves v's powers as they are."""
    return w - v * (form.dots(w, v, groups) / form.dots(v, v, groups)) if groups else w


def hessian(form: Form, u: Vector, shifts: Vector, w: Vector, values: Vector) -> Vector:
    """The modes of ``(L + shift - N'(u)) w``, from w's modes and its values."""
    return form.symbol(w) + w * shifts + form.modes(form.potential(values) - form.slope(u, values))


def _conjugate_gradients(form: Form, groups: int, on_ridge: bool, avoided: int) -> None:
    """Preconditioned Polak-Ribière, with a Newton step along each direction.

    A step that ends on too steep a rise is shortened, so that each one lowers the energy. Slopes
    tell this even where energies differ by less than their rounding error. Under a focusing N at
    a fixed frequency the ground state lies `on_ridge`: it is a maximum in height, and a minimum
    otherwise.

    A step is taken at the start of the next measurement, which saves a pass, and on values and
    modes alike, which saves a transform.
    """
    form.phase("avoid", eager=True)
    others = [form.modes(form.read(f"avoid {i}")) for i in range(avoided)]
    ones, count = form.uniform(1.0), max(groups, 1)

    def clear(v: Vector) -> Vector:
        for other in others:
            v = v - other * form.dot(other, v)
        return v

    def rescaling(length: Value, turn: Vector) -> Vector:
        """What keeps the powers after a step of this length, whose `turn` is |d|^2 / |v|^2."""
        return ones / (ones + turn * (length * length)).apply("sqrt") if groups else ones

    def plan(stay: Vector, move: Vector) -> None:
        form.remember("stay", stay, count)
        form.remember("move", move, count)

    form.load_and_finish(lambda v: v, lambda v: v)
    form.phase("begin")
    v = at_radius(form, clear(form.read("state")), groups)
    form.write(state=v, u=form.points(v), direction=v * 0.0, along=v * 0.0, before=v * 0.0)
    form.report(slope=float("inf"), length=0.0, steepest=float("inf"))
    form.remember("turn", v * 0.0, count)
    plan(ones, v * 0.0)

    form.phase("measure")
    stay, move, turn = (form.recalled(name, count) for name in ("stay", "move", "turn"))
    v = form.read("state") * stay + form.read("direction") * move
    u = form.read("u") * stay + form.read("along") * move
    form.identify(u, v)
    form.write(state=v, u=u)
    found = imbalance(form, v, u, groups)
    r, shifts = clear(found.residual), found.shifts
    report(form, u, found._replace(residual=r), groups)
    stiffness = form.stiffness(r, v, found.shift)
    form.report(stiffness=stiffness)  # so that its sums share this phase's passes
    length, steepest = form.recall("length"), form.recall("steepest")
    rise = form.dot(r, form.read("direction")) * length.apply("sign")
    accepted = rise.apply("less", steepest).maximum(steepest.apply("equal", float("inf")))
    share = (steepest / (steepest + rise)).apply("finite").clip(0.2, 0.6)
    shorter = accepted.apply("where", length, length * share)
    scale = rescaling(shorter, turn)
    plan(scale / rescaling(length, turn), scale * (shorter - length))
    form.report(accepted=accepted, length=shorter)

    def bilinear(a: Vector, a_values: Vector, b: Vector, b_values: Vector) -> Value:
        local = form.potential(a_values) - form.slope(u, a_values)
        return form.dot(b, form.symbol(a) + a * shifts) + form.dot(b_values, local)

    form.phase("propose")
    smooth = form.smoothed(r, u, shifts, stiffness)
    slope = form.dot(r, smooth)
    memory = (slope - form.dot(form.read("before"), smooth)) / form.recall("slope")
    last, memory = form.read("direction"), memory.apply("finite").maximum(0.0)
    d, squares = last * memory - clear(smooth), form.dots(v, v, count)
    if groups:  # as `tangent`, but with sums that need not wait for `memory`
        d = d - v * ((form.dots(last, v, groups) * memory - form.dots(smooth, v, groups)) / squares)
    p, turn = form.points(d), form.dots(d, d, count) / squares
    fall, curvature = -form.dot(r, d), bilinear(d, p, d, p)
    if on_ridge:  # eliminate the height from the quadratic model
        bend, cross = -abs(bilinear(v, u, v, u)), bilinear(v, u, d, p)
        fall, curvature = fall + form.dot(r, v) * cross / bend, curvature - cross * cross / bend
    pace, most = turn.largest().apply("sqrt"), 0.1 if on_ridge else 0.5
    angle = (fall / abs(curvature) * pace).clip(-most, most)
    length = angle / pace
    form.write(direction=d, along=p, before=r)
    form.remember("turn", turn, count)
    form.report(slope=slope, length=length, gain=(length - length) + 1.0)  # NaN if there is no way
    if on_ridge:
        growth = -(form.dot(r, v) + length * cross) / bend
        plan(ones * (1 + growth.clip(-0.2, 0.25)), ones * length)
    else:
        plan(rescaling(length, turn), rescaling(length, turn) * length)
        tiny = abs(angle).apply("less", 1e-7)  # the quadratic model is exact, and slopes are noise
        form.report(steepest=tiny.apply("where", float("inf"), 0.7 * abs(fall)))


def power_numbers(powers: Powers) -> dict[str, float]:
    return {f"power {i}": power for i, power in enumerate(powers)}


def shifts_found(work: ProgramWorkspace, powers: Powers) -> tuple[float, ...]:
    return tuple([work[f"shift {i}"] for i in range(len(powers))])


def descent_workspace(
    equation: Equation,
    reflection: Reflection | None,
    tol: float,
    powers: Powers,
    avoided: int = 0,
    on_ridge: bool = False,
) -> ProgramWorkspace:
    """A workspace of conjugate gradients, which keeps clear of so many states."""
    scheme = Scheme(_conjugate_gradients, (len(powers), on_ridge, avoided))
    return equation.open(scheme, reflection, tol, power_numbers(powers))


def minimise(
    job: Job,
    tol: float,
    maxiter: int,
    reflection: Reflection | None,
    powers: Powers = (),
    avoid: Sequence[Array] = (),
    on_ridge: bool = False,
    coarsen: bool = True,
) -> Run:
    """Conjugate gradients, clear of the states to avoid, which are orthonormal over the reals."""
    rules = Rules(tol, maxiter, Mixing.PLAIN, 0.0, 50)
    work = descent_workspace(job.equation, reflection, tol, powers, len(avoid), on_ridge)
    try:
        for i, state in enumerate(avoid):
            work.put(f"avoid {i}", state)
        work.run("avoid")
        work.load(job.start)
        coarsen &= not (avoid or on_ridge)
        found = run(job, work, "cg" if powers else "descent", rules, coarsen)
        found.shifts = shifts_found(work, powers)
        return found
    finally:
        work.close()
