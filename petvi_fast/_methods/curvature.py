"""Is a wave a minimum of the energy, or is there a direction in which it curves down?

Linear conjugate gradients solve ``H x = b``, for the Hessian H and a random b. They cannot reduce
b's part along a mode of negative curvature without meeting a direction that has it. So if they
converge, no such mode exists, unless b happened to miss it.
"""

from collections.abc import Sequence

import numpy as np

from .._basis import enough_points
from .._engine import Equation, Form, Mixing, Outcome, Reflection, Rules, Scheme, Vector
from .._support.arrays import Array, Map
from .descent import hessian, imbalance, tangent

_RULES = Rules(1e-5, 400, Mixing.PLAIN, 0.0, 0)


def _scheme(form: Form, groups: int) -> None:
    """The solve's residual is "state", and its x is "before". H is raised by the "margin"."""
    form.phase("prepare", eager=True)
    u = form.read("at")
    v = form.modes(u)
    found = imbalance(form, v, u, groups)
    unit = found.size / form.norm(v)
    stiffness = form.stiffness(v * (1e-3 * unit), v, found.shift)
    form.report(unit=unit, error=form.norm(found.residual) / found.size)

    def begin(b: Vector) -> None:
        form.write(state=b, direction=b * 0.0, before=b * 0.0)
        form.report(slope=float("inf"), norm=0.0, floor=0.0)

    form.phase("load")
    noise = form.smoothed(form.modes(form.read("u")), u, found.shifts, stiffness)
    begin(tangent(form, noise, v, groups))
    form.phase("load the gradient")
    begin(found.residual * -1.0)

    form.phase("measure")
    r = form.read("state")
    smooth = form.smoothed(r, u, found.shifts, stiffness)
    slope = form.dot(r, smooth)
    d = tangent(form, smooth, v, groups) + form.read("direction") * (slope / form.recall("slope"))
    image = hessian(form, u, found.shifts, d, form.points(d)) + d * form.recall("margin")
    curvature, size = form.dot(d, image), slope.apply("sqrt")
    length = slope / abs(curvature)
    form.write(state=r - tangent(form, image, v, groups) * length, direction=d)
    form.write(before=form.read("before") + d * length)
    form.report(slope=slope, residual=size, norm=size.maximum(form.recall("norm")))
    form.report(gain=curvature.apply("sqrt") * 1e-300 + 1.0)  # NaN ends the run

    form.phase("finish")
    form.write(u=form.points(form.read("direction")))
    form.phase("solution")
    form.write(u=form.points(form.read("before")))


def newton_step(equation: Equation, u: Array, groups: int, reflection: Reflection | None) -> Array:
    """Newton's step, but downhill along a direction of negative curvature if it meets one."""
    work = equation.open(Scheme(_scheme, (groups,)), reflection)
    try:
        work.put("at", u)
        work.run("prepare")
        work["margin"] = 0.0
        work.run("load the gradient")
        work.step.run(_RULES.changed(1e-3, 1000, 0.0, 0))
        work.run("solution")
        return work.get("u")
    finally:
        work.close()


def _search(
    equation: Equation,
    u: Array,
    groups: int,
    reflection: Reflection | None,
    kept: Sequence[Map],
    side: int,
) -> Array | None:
    """A direction with less curvature than u's error allows (`side` 1), or leaves in doubt (-1)."""
    noise = np.random.default_rng(0).random(u.view(float).shape).view(u.dtype)
    noise -= noise.mean()
    noise *= abs(u) + 0.1 * abs(u).max()
    for project in kept:
        noise = project(noise)
    work = equation.open(Scheme(_scheme, (groups,)), reflection)
    try:
        work.put("at", u)
        work.run("prepare")
        work["margin"] = side * work["unit"] * max(3 * work["error"], 1e-8 if side > 0 else 2e-3)
        work.load(noise)
        if work.step.run(_RULES) in (Outcome.CONVERGED, Outcome.MAXITER):
            return None
        direction = work.values()
    finally:
        work.close()
    for project in kept:
        direction = project(direction)
    return direction


def coarse(equation: Equation, u: Array, level: float) -> tuple[Equation, Array]:
    """The equation and the wave on a grid that holds its spectrum down to `level`."""
    if not equation.basis.is_grid or not equation.can_coarsen or u.size <= 1024:
        return equation, u
    shape = enough_points(u, equation.basis, level)
    small = equation.coarsened(shape)
    return small, equation.basis.sample(u, small.basis)


def way_down(
    equation: Equation, u: Array, groups: int, reflection: Reflection | None, kept: Sequence[Map]
) -> Array | None:
    """A direction of negative curvature that has the fold's parity and is `kept` by each map.

    A coarse grid settles the question if the curvature is clearly positive there.
    """
    if kept or (reflection and any(reflection.origin)):  # these belong to the user's own grid
        return _search(equation, u, groups, reflection, kept, 1)
    level, wave = coarse(equation, u, 1e-4)
    if level is not equation:
        if _search(level, wave, groups, reflection, kept, -1) is None:
            return None
        level, wave = coarse(equation, u, 1e-8)
    direction = _search(level, wave, groups, reflection, kept, 1)
    if direction is None or level is equation:
        return direction
    return level.basis.resample(direction, equation.basis)
