"""Is a wave a minimum of the energy, or is there a direction in which it curves down?

Linear conjugate gradients solve ``H x = b``, for the Hessian H and a random b. They cannot reduce
b's part along a mode of negative curvature without meeting a direction that has it. So if they
converge, no such mode exists, unless b happened to miss it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._basis import Basis, enough_points
from .._engine import Equation, Form, Mixing, Outcome, Reflection, Rows, Rules, Scheme, Vector
from .._support.arrays import Array, Map
from .descent import hessian, imbalance, tangent

#: The solve must reduce b to this share, so a mode is missed only if b has less than that of it.
_RULES = Rules(1e-5, 400, Mixing.PLAIN, 0.0, 0)
#: A leap needs only a rough step, but a nearly level valley takes many iterations to show.
_STEP_RULES = Rules(1e-3, 1000, Mixing.PLAIN, 0.0, 0)
#: Far from the wave b has this share of its size, so that it also finds a mode in another well.
_AFAR = 0.1
#: Values, up to which building a coarser equation costs more than it saves.
_SMALL = 1024
#: A wave's residual leaves the Hessian's eigenvalues in doubt by about this many times as much.
_DOUBT = 3
#: The preconditioner takes its scale from a residual. This share of N(u) stands in for one.
_TYPICAL_RESIDUAL = 1e-3


@dataclass(frozen=True)
class _Test:
    """A test of the curvature, on a grid that holds the wave's spectrum down to `level`.

    H is raised by at least `least_margin`, in units of the size of N(u) over u. A negative margin
    asks for a curvature that is clearly positive.
    """

    level: float
    least_margin: float

    def margin(self, unit: Any, error: Any) -> Any:
        """For a wave with this relative residual."""
        size = np.maximum(_DOUBT * error, abs(self.least_margin))
        return unit * np.copysign(size, self.least_margin)


#: A coarse grid settles the question if the curvature there is well above that grid's error.
_ROUGH = _Test(1e-4, -2e-3)
#: Otherwise a finer one does, on which the zero curvature along a symmetry must pass.
_SHARP = _Test(1e-8, 1e-8)


def _scheme(form: Form, groups: int) -> None:
    """The solve's residual is "state", and its x is "before". H is raised by the "margin"."""
    form.phase("prepare", eager=True)
    u = form.read("at")
    v = form.modes(u)
    found = imbalance(form, v, u, groups)
    unit = found.size / form.norm(v)
    stiffness = form.stiffness(v * (_TYPICAL_RESIDUAL * unit), v, found.shift)
    form.report(unit=unit, error=form.norm(found.residual) / found.size)

    def begin(b: Vector) -> None:
        form.write(state=b, direction=b * 0.0, before=b * 0.0)
        form.report(slope=float("inf"), norm=0.0, floor=0.0)

    form.phase("load")
    noise = form.smoothed(form.modes(form.read("u")), u, found.shifts, stiffness)
    begin(tangent(form, noise, v, groups))
    form.phase("load the gradient")
    begin(found.residual * -1.0)

    def raised(d: Vector) -> Vector:
        return hessian(form, u, found.shifts, d, form.points(d)) + d * form.recall("margin")

    # Along a chain the solve begins at the last wave's x. That hides no mode: where a curvature
    # has changed sign, x has the wrong sign too, and the residual has more of the mode than b has.
    form.phase("forget")
    form.write(before=v * 0.0)
    form.phase("load the next")
    noise = form.smoothed(form.modes(form.read("u")), u, found.shifts, stiffness)
    b, x = (tangent(form, y, v, groups) for y in (noise, form.read("before")))
    form.write(state=b - tangent(form, raised(x), v, groups), direction=b * 0.0, before=x)
    size = form.dot(b, form.smoothed(b, u, found.shifts, stiffness)).apply("sqrt")
    form.report(slope=float("inf"), norm=size, floor=0.0)

    form.phase("measure")
    r = form.read("state")
    smooth = form.smoothed(r, u, found.shifts, stiffness)
    slope = form.dot(r, smooth)
    d = tangent(form, smooth, v, groups) + form.read("direction") * (slope / form.recall("slope"))
    image = raised(d)
    curvature, size = form.dot(d, image), slope.apply("sqrt")
    length = slope / abs(curvature)
    form.write(state=r - tangent(form, image, v, groups) * length, direction=d)
    form.write(before=form.read("before") + d * length)
    form.report(slope=slope, residual=size, norm=size.maximum(form.recall("norm")))
    root = curvature.apply("sqrt")
    form.report(gain=(root - root) + 1.0)  # NaN ends the run

    form.phase("finish")
    form.write(u=form.points(form.read("direction")))
    form.phase("solution")
    form.write(u=form.points(form.read("before")))


def newton_step(equation: Equation, u: Array, groups: int, reflection: Reflection | None) -> Array:
    """Return the step to the bottom of the energy's quadratic model, for a leap along a valley.

    It is the check's own solve, with the gradient for b, and it goes downhill along any negative
    curvature that it meets. `Newton.step` cannot serve here. GMRES restarts before it has resolved
    the valley's tiny eigenvalue, so its step falls far short.
    """
    work = equation.open(Scheme(_scheme, (groups,)), reflection)
    try:
        work.put("at", u)
        work.run("prepare")
        work["margin"] = 0.0
        work.run("load the gradient")
        work.step.run(_STEP_RULES)
        work.run("solution")
        return work.get("u")
    finally:
        work.close()


def _noise(waves: Array, basis: Basis) -> Array:
    """For each of some waves, the same random b. It is largest on the wave, and nowhere zero."""
    noise = np.random.default_rng(0).random(waves[0].view(float).shape).view(waves.dtype)
    noise -= noise.mean()
    sizes = abs(basis.balanced(waves))
    sizes += _AFAR * sizes.max(tuple(range(1, sizes.ndim)), keepdims=True)
    return basis.unbalanced(noise * sizes)


def _search(
    equation: Equation,
    u: Array,
    groups: int,
    reflection: Reflection | None,
    kept: Sequence[Map],
    test: _Test,
) -> Array | None:
    """A direction that fails a test, or None."""
    noise = _noise(u[None], equation.basis)[0]
    for project in kept:
        noise = project(noise)
    with equation.open(Scheme(_scheme, (groups,)), reflection) as work:
        work.put("at", u)
        work.run("prepare")
        work["margin"] = test.margin(work["unit"], work["error"])
        work.load(noise)
        if work.step.run(_RULES) in (Outcome.CONVERGED, Outcome.MAXITER):
            return None
        direction = work.values()
    for project in kept:
        direction = project(direction)
    return direction


def coarse(
    equation: Equation, u: Array, level: float, least: Sequence[int] | None = None
) -> tuple[Equation, Array]:
    """The equation and the wave on a grid that holds its spectrum down to `level`.

    No axis is cut to fewer points than `least` gives it. Without that, a small grid is left alone.
    """
    if not equation.can_coarsen or (least is None and u.size <= _SMALL):
        return equation, u
    shape = enough_points(u, equation.basis, level)
    if least is not None:
        shape = tuple(np.clip(least, shape, equation.basis.shape).tolist())
    small = equation.coarsened(shape)
    return small, equation.basis.sample(u, small.basis)


def way_down(
    equation: Equation, u: Array, groups: int, reflection: Reflection | None, kept: Sequence[Map]
) -> Array | None:
    """A direction of negative curvature that has the reflection's parity, or None.

    Each map in `kept` projects onto a further symmetry that the direction must have.
    """
    if kept or (reflection and any(reflection.origin)):  # these belong to the user's own grid
        return _search(equation, u, groups, reflection, kept, _SHARP)
    small, wave = coarse(equation, u, _ROUGH.level)
    if small is not equation:
        if _search(small, wave, groups, reflection, kept, _ROUGH) is None:
            return None
        small, wave = coarse(equation, u, _SHARP.level)
    direction = _search(small, wave, groups, reflection, kept, _SHARP)
    if direction is None or small is equation:
        return direction
    return small.basis.resample(direction, equation.basis)


def count_minima(rows: Rows, waves: Array, groups: int, reflection: Reflection | None) -> int:
    """How many of the first rows' waves have no `way_down`. The first is known to have none."""
    equation, passed = rows.equation, 1
    basis = equation.basis
    can_coarsen = equation.can_coarsen and not (reflection and any(reflection.origin))
    with equation.open(Scheme(_scheme, (groups,)), reflection) as fine:
        for test in (_ROUGH, _SHARP):
            if passed == len(waves):
                break
            some = waves[[passed, (passed + len(waves)) // 2, -1]]
            shape = enough_points(some, basis, test.level) if can_coarsen else basis.shape
            mesh = basis.resized(shape)
            sampled = basis.sample(waves[passed:], mesh)
            with fine.on(shape) as work:
                units, errors = np.empty((2, len(sampled)))
                script = rows.script(work, slice(passed, len(waves))).put("at", sampled)
                script.then("prepare").report("unit", units).report("error", errors).run()
                script.assign("margin", test.margin(units, errors)).put("u", _noise(sampled, mesh))
                work.run("forget")
                passed += script.then("load the next").iterate(_RULES)
    return passed
