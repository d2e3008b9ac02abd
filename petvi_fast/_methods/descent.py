"""Descent to a minimum: of the energy at a fixed power, or of the action at a fixed frequency.

A scheme's `groups` is the number of powers that it holds fixed: none, the total, or one for each
component. In the formulas v is the modes of u, r those of the residual, and d the direction.
"""

import math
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

#: Near the linear limit N(u) falls below the rounding error of Lu, and is no yardstick for the
#: residual. The yardstick is then this share of the shift's term.
_LINEAR_LIMIT = 1e-3
#: A step turns u by at most this angle.
_WIDEST_TURN = 0.5
#: A step is accepted if the energy rises at its end by less than this share of how it fell at the
#: start. On a parabola any share below 1 means that the energy has gone down.
_STEEPEST_RISE = 0.7
#: A rejected step is cut to the secant's root, but to within these shares of its length.
_SHORTENING = 0.2, 0.6
#: Below this angle the quadratic model is exact, and the slopes are mostly rounding error.
_TINY_TURN = 1e-7
#: Steps without gain, after which a descent has stalled.
_PATIENCE = 50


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
    size = size.maximum(_LINEAR_LIMIT * abs(shift) * form.norm(v))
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


class _ConjugateGradients:
    """Preconditioned Polak-Ribière, with a Newton step along each direction.

    A step that ends on too steep a rise is shortened, so that each one lowers the energy. Slopes
    tell this even where energies differ by less than their rounding error.

    A step is only planned, as ``stay * u + move * d``, and is taken at the start of the next
    measurement. That saves a pass. It is taken on the values and on the modes alike, which saves
    a transform. The variable "along" holds d's values, and "before" the last residual.
    """

    def __init__(self, form: Form, groups: int, avoided: int) -> None:
        self.form, self.groups = form, groups
        self.count = max(groups, 1)  # of the numbers that a step's factors have
        form.phase("avoid", eager=True)
        self.avoided = [form.modes(form.read(f"avoid {i}")) for i in range(avoided)]
        self.ones = form.uniform(1.0)

    def cleared(self, v: Vector) -> Vector:
        """v, without its parts along the states to avoid."""
        for other in self.avoided:
            v = v - other * self.form.dot(other, v)
        return v

    def rescaling(self, length: Value, turn: Vector) -> Vector:
        """The factor that restores the powers after a step, where `turn` is |d|^2 / |v|^2."""
        if not self.groups:
            return self.ones
        return self.ones / (self.ones + turn * (length * length)).apply("sqrt")

    def plan(self, stay: Vector, move: Vector) -> None:
        self.form.remember("stay", stay, self.count)
        self.form.remember("move", move, self.count)

    def begin(self) -> None:
        """Scale the start to the powers, and forget any direction."""
        form = self.form
        form.phase("begin")
        v = at_radius(form, self.cleared(form.read("state")), self.groups)
        form.write(state=v, u=form.points(v), direction=v * 0.0, along=v * 0.0, before=v * 0.0)
        form.report(slope=math.inf, length=0.0, steepest=math.inf)
        form.remember("turn", v * 0.0, self.count)
        self.plan(self.ones, v * 0.0)

    def measure(self) -> None:
        """Take the planned step and find the residual. If it went too far, plan the way back."""
        form = self.form
        form.phase("measure")
        stay, move, turn = (form.recalled(name, self.count) for name in ("stay", "move", "turn"))
        self.v = v = form.read("state") * stay + form.read("direction") * move
        self.u = u = form.read("u") * stay + form.read("along") * move
        form.identify(u, v)
        form.write(state=v, u=u)
        found = imbalance(form, v, u, self.groups)
        self.r, self.shifts = self.cleared(found.residual), found.shifts
        report(form, u, found._replace(residual=self.r), self.groups)
        self.stiffness = form.stiffness(self.r, v, found.shift)
        form.report(stiffness=self.stiffness)  # so that its sums share this phase's passes

        length, steepest = form.recall("length"), form.recall("steepest")
        rise = form.dot(self.r, form.read("direction")) * length.apply("sign")
        accepted = rise.apply("less", steepest).maximum(steepest.apply("equal", math.inf))
        share = (steepest / (steepest + rise)).apply("finite").clip(*_SHORTENING)
        shorter = accepted.apply("where", length, length * share)
        scale = self.rescaling(shorter, turn)
        self.plan(scale / self.rescaling(length, turn), scale * (shorter - length))
        form.report(accepted=accepted, length=shorter)

    def curvature(self, d: Vector, values: Vector) -> Value:
        """<d, H d> for the Hessian H, from d's modes and its values, with no transform."""
        form = self.form
        local = form.potential(values) - form.slope(self.u, values)
        return form.dot(d, form.symbol(d) + d * self.shifts) + form.dot(values, local)

    def direction(self) -> Vector:
        """The preconditioned gradient, plus Polak and Ribière's share of the last direction."""
        form, groups, v = self.form, self.groups, self.v
        smooth = form.smoothed(self.r, self.u, self.shifts, self.stiffness)
        slope = form.dot(self.r, smooth)
        memory = (slope - form.dot(form.read("before"), smooth)) / form.recall("slope")
        memory = memory.apply("finite").maximum(0.0)
        last = form.read("direction")
        d = last * memory - self.cleared(smooth)
        if groups:  # as `tangent`, but with sums that need not wait for `memory`
            along = form.dots(last, v, groups) * memory - form.dots(smooth, v, groups)
            d = d - v * (along / form.dots(v, v, groups))
        form.report(slope=slope)
        return d

    def propose(self) -> None:
        """Plan the step to the minimum of the quadratic model along a new direction."""
        form, v, r = self.form, self.v, self.r
        form.phase("propose")
        d = self.direction()
        values = form.points(d)
        turn = form.dots(d, d, self.count) / form.dots(v, v, self.count)
        fall, curvature = -form.dot(r, d), self.curvature(d, values)
        pace = turn.largest().apply("sqrt")  # the angle through which a unit step turns u
        angle = (fall / abs(curvature) * pace).clip(-_WIDEST_TURN, _WIDEST_TURN)
        length = angle / pace
        form.write(direction=d, along=values, before=r)
        form.remember("turn", turn, self.count)
        form.report(length=length, gain=(length - length) + 1.0)  # NaN if there is no way on
        scale = self.rescaling(length, turn)
        self.plan(scale, scale * length)
        is_tiny = abs(angle).apply("less", _TINY_TURN)
        form.report(steepest=is_tiny.apply("where", math.inf, _STEEPEST_RISE * abs(fall)))


def _conjugate_gradients(form: Form, groups: int, avoided: int) -> None:
    method = _ConjugateGradients(form, groups, avoided)
    form.load_and_finish(lambda v: v, lambda v: v)
    method.begin()
    method.measure()
    method.propose()


def power_numbers(powers: Powers) -> dict[str, float]:
    """The powers, under the names by which a scheme reads them."""
    return {f"power {i}": power for i, power in enumerate(powers)}


def shifts_found(work: ProgramWorkspace, powers: Powers) -> tuple[float, ...]:
    """The shifts at a workspace's last measurement."""
    return tuple([work[f"shift {i}"] for i in range(len(powers))])


def descent_workspace(
    equation: Equation,
    reflection: Reflection | None,
    tol: float,
    powers: Powers,
    avoided: int = 0,
) -> ProgramWorkspace:
    """A workspace of conjugate gradients, which keeps clear of so many states."""
    scheme = Scheme(_conjugate_gradients, (len(powers), avoided))
    return equation.open(scheme, reflection, tol, power_numbers(powers))


def minimise(
    job: Job,
    tol: float,
    maxiter: int,
    reflection: Reflection | None,
    powers: Powers = (),
    avoid: Sequence[Array] = (),
    coarsen: bool = True,
) -> Run:
    """Conjugate gradients, clear of the states to avoid, which are orthonormal over the reals."""
    rules = Rules(tol, maxiter, Mixing.PLAIN, 0.0, _PATIENCE)
    work = descent_workspace(job.equation, reflection, tol, powers, len(avoid))
    try:
        for i, state in enumerate(avoid):
            work.put(f"avoid {i}", state)
        work.run("avoid")
        work.load(job.start)
        coarsen &= not avoid
        found = run(job, work, "cg" if powers else "descent", rules, coarsen)
        found.shifts = shifts_found(work, powers)
        found.is_descent = True
        return found
    finally:
        work.close()
