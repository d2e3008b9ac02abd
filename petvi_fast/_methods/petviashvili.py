"""The classical, Petviashvili and Anderson iterations."""

import math
from collections.abc import Hashable
from functools import partial, reduce

import numpy as np

from .._engine import (
    Form,
    Hook,
    Mixing,
    PowerWorkspace,
    ProgramWorkspace,
    Reflection,
    Rules,
    Scheme,
    Value,
    Vector,
    Workspace,
)
from .._support.arrays import Array
from ..factors import CustomFactor, Factor, InnerProductFactor, NormFactor, factor_value
from .driver import run
from .job import Job, Run
from .levels import MIX_BELOW

#: How exactly the paper's iterates solve with an L that has a potential.
_EXACT = 1e-13

Scaling = tuple[float, float]
"""A factor's exponent and the order of its norm, which is 0 for the inner product."""


def _grid_norm(form: Form, f: Vector, order: Value | None) -> Value:
    """The norm of this order, or else the largest modulus."""
    sizes = form.moduli(f)
    top = reduce(Value.maximum, map(form.builder.top, sizes))
    if order is None:
        return top
    shares = Vector(tuple(size / top for size in sizes))  # so that a high order cannot overflow
    return top * form.dot(shares.apply("power", order - 1), shares).apply("power", 1 / order)


def _scheme(form: Form, factor: str, homogeneous: bool, exact: bool) -> None:
    """The step ``L u_next = s(u) N(u)``.

    The state is P u, where P is the preconditioner, so that a stiff P magnifies no rounding error.
    A potential would need a solve with L in each step. Unless that is to be `exact`, an M that is
    easy to invert stands for L: ``u_next = u + (s N(u) - L u) / M`` has the same fixed points.

    `factor` is "inner", "norm" or "peak" for a ratio that the kernel finds, and "weighted" or
    "custom" for one that Python does. Unless N is `homogeneous`, each step measures its degree.
    """
    form.weigh_modes()
    form.load_and_finish(form.apply_preconditioner, form.solve_preconditioner)

    form.phase("measure")
    state = form.read("state") * form.recall("scale")
    v = form.solve_preconditioner(state)
    u = form.points(v)
    # Lu and N(u) are compared on the points if there is a potential, and else on the modes.
    if form.has_potential:
        lu, nu, weight = form.points(state) + form.rest(u), form.free(form.nonlinear(u)), u
        on_grid = lu, nu
    else:
        lu, nu, weight = form.reapply_preconditioner(state, v), form.modes(form.nonlinear(u)), v
        on_grid = form.points(lu), form.points(nu)
    size, ratio = form.norm(nu), form.dot(lu, weight) / form.dot(nu, weight)
    degree = form.number("degree") if homogeneous else form.degree(u)
    if factor in ("custom", "weighted"):
        s = form.call("factor", u, *on_grid, degree)[1]
    else:
        order = form.number("order") if factor == "norm" else None
        left, right = (_grid_norm(form, f, order) for f in on_grid)
        gamma = form.number("gamma") if homogeneous else degree / (degree - 1)
        s = abs(ratio if factor == "inner" else left / right).apply("power", gamma)
    form.report(residual=form.norm(lu - nu), norm=size, ratio=1.0 if factor == "custom" else ratio)
    form.report(factor=s, floor=form.floor(u, size))
    if not form.has_potential:
        form.write(image=nu)
        form.report(gain=s)
        return

    form.phase("propose")
    if exact:
        image, gain = form.call("inner solve", nu * s, form.points(state), lu)
        form.write(image=form.modes(image))
        form.report(gain=gain)
    else:
        state = form.read("state") * form.recall("scale")
        form.write(image=state + form.modes(form.softened(nu * s - lu)))


def scaling(factor: Factor | None, degree: float | None) -> Scaling | None:
    """How the kernel finds a factor, or None if it must call Python.

    The classical iteration has no factor, and so the exponent 0. The exponent is NaN if it is to
    follow N's rate of growth.
    """
    if factor is None:
        return 0.0, 0.0
    if isinstance(factor, CustomFactor) or (isinstance(factor, InnerProductFactor) and factor.f):
        return None
    best = math.nan if degree is None or degree == 1 else degree / (degree - 1)
    order = factor.r if isinstance(factor, NormFactor) else 0.0
    return best if factor.gamma is None else factor.gamma, order


def exponents_for(factor: Factor, degrees: Array) -> Array:
    """The exponent of `scaling` for each row of the degrees of a sum of powers."""
    if (gamma := getattr(factor, "gamma", None)) is not None:
        return np.array([gamma])
    p = degrees[:, 0]
    return np.where((degrees == p[:, None]).all(1), p / (p - 1), np.nan)


def power_workspace(job: Job, factor: Scaling | None, folded: bool) -> PowerWorkspace | None:
    """A workspace of the hand-written step, if that suits the equation and the start."""
    if factor is None:
        return None
    return job.equation.open_powers(*factor, job.start, job.survey, folded, job.settings.tol)


def program_workspace(
    job: Job, factor: Factor | None, reflection: Reflection | None, rtol: float | None = None
) -> ProgramWorkspace:
    """A workspace of the step as a program. With `rtol`, it solves with L to that accuracy."""
    equation = job.equation
    hooks: dict[Hashable, Hook] = {}
    if (found := scaling(factor, equation.degree)) is None:
        assert factor is not None
        kind = "custom" if isinstance(factor, CustomFactor) else "weighted"
        homogeneous = equation.degree is not None
        numbers = {"degree": equation.degree or 0.0}
        hooks["factor"] = partial(factor_value, factor, job.basis)
    else:
        gamma, order = found
        kind = {0: "inner", math.inf: "peak"}.get(order, "norm")
        homogeneous = not math.isnan(gamma)
        numbers = {"gamma": gamma, "order": order}
    if rtol is not None:

        def solve(f: Array, state: Array, lu: Array) -> Array | None:
            return equation.inner_solver.next_state(f, state, lu, rtol)

        hooks["inner solve"] = solve
    scheme = Scheme(_scheme, (kind, homogeneous, rtol is not None), inverts=True)
    return equation.open(scheme, reflection, job.settings.tol, numbers, hooks, rtol is None)


def iterate(
    job: Job,
    method: str,
    rules: Rules,
    *,
    shortcuts: bool,
    coarsen: bool = True,
    rtol: float | None = None,
) -> Run:
    """One run of the iteration.

    The `shortcuts` are to fold the grid by the start's reflections and, if it may `coarsen`, to
    take the first steps on coarser grids. With `rtol`, each step solves with L to that accuracy.
    """
    factor = None if method == "classical" else job.factor
    work: Workspace | None = power_workspace(job, scaling(factor, job.equation.degree), shortcuts)
    if work is None:
        work = program_workspace(job, factor, job.reflection if shortcuts else None, rtol)
    try:
        work.load(job.start)
        coarsen &= shortcuts and work.path == "compiled" and rtol is None
        return run(job, work, method, rules, coarsen)
    finally:
        work.close()


def plain(job: Job, method: str) -> Run:
    """The paper's iterates, with no shortcut."""
    rules = Rules(job.settings.tol, job.settings.maxiter, Mixing.PLAIN)
    return iterate(job, method, rules, shortcuts=False, rtol=_EXACT)


def anderson(job: Job, patience: int, shortcuts: bool, mixing: Mixing = Mixing.CAUTIOUS) -> Run:
    """Anderson mixing of Petviashvili's steps. It stalls after `patience` steps without gain."""
    rules = Rules(job.settings.tol, job.settings.maxiter, mixing, MIX_BELOW, patience)
    # A wave that only bold mixing reaches has slow modes, which a coarse grid's error would excite.
    coarsen = mixing == Mixing.CAUTIOUS
    return iterate(job, "anderson", rules, shortcuts=shortcuts, coarsen=coarsen)
