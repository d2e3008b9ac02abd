"""The classical, Petviashvili and Anderson iterations."""

import math
from collections.abc import Hashable
from functools import partial, reduce

from .._engine import Form, Hook, Mixing, Rules, Scheme, Value, Vector, Workspace
from .._support.arrays import Array
from ..factors import CustomFactor, Factor, InnerProductFactor, NormFactor, factor_value
from .driver import run
from .job import Job, Run


def _grid_norm(form: Form, f: Vector, order: Value | None) -> Value:
    """The norm of this order, or the largest modulus."""
    sizes = form.moduli(f)
    top = reduce(Value.maximum, map(form.builder.top, sizes))
    if order is None:
        return top
    shares = Vector(tuple(size / top for size in sizes))
    return top * form.dot(shares.apply("power", order - 1), shares).apply("power", 1 / order)


def _scheme(form: Form, factor: str, homogeneous: bool, exact: bool) -> None:
    """L u_next = s(u) N(u), on the state P u. A stiff P then magnifies no rounding error.

    A potential would need a solve with L in each step. Unless that is to be `exact`, a
    preconditioner M stands for L: ``u_next = u + (s N(u) - L u) / M`` has the same waves.
    """
    form.weigh_modes()
    form.load_and_finish(form.apply_preconditioner, form.solve_preconditioner)

    form.phase("measure")
    state = form.read("state") * form.recall("scale")
    v = form.solve_preconditioner(state)
    u = form.points(v)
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
        norms = [
            _grid_norm(form, f, form.number("order") if factor == "norm" else None) for f in on_grid
        ]
        base = ratio if factor == "inner" else norms[0] / norms[1]
        s = abs(base).apply("power", form.number("gamma") if homogeneous else degree / (degree - 1))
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


def scaling(factor: Factor | None, degree: float | None) -> tuple[float, float] | None:
    """A factor's exponent and order, unless it calls Python. None is the classical factor, 1.

    The exponent is NaN if it follows N's rate of growth. The inner product has the order 0.
    """
    if factor is None:
        return 0.0, 0.0
    if isinstance(factor, CustomFactor) or (isinstance(factor, InnerProductFactor) and factor.f):
        return None
    best = math.nan if degree is None else degree / (degree - 1)
    order = factor.r if isinstance(factor, NormFactor) else 0.0
    return best if factor.gamma is None else factor.gamma, order


def workspace(job: Job, factor: Factor | None, folded: bool, rtol: float | None) -> Workspace:
    equation, tol = job.equation, job.settings.tol
    found = scaling(factor, equation.degree)
    hooks: dict[Hashable, Hook] = {}
    if found is None:
        assert factor is not None
        kind = "custom" if isinstance(factor, CustomFactor) else "weighted"
        fixed = equation.degree is not None
        numbers, hooks["factor"] = {"degree": equation.degree or 0.0}, partial(factor_value, factor)
    else:
        gamma, order = found
        if work := equation.open_powers(gamma, order, job.start, job.survey, folded, tol):
            return work
        kind, fixed = {0: "inner", math.inf: "peak"}.get(order, "norm"), not math.isnan(gamma)
        numbers = {"gamma": gamma, "order": order}
    if rtol is not None:

        def solve(f: Array, state: Array, lu: Array) -> Array | None:
            return equation.inner_solver.next_state(f, state, lu, rtol)

        hooks["inner solve"] = solve
    scheme = Scheme(_scheme, (kind, fixed, rtol is not None), inverts=True)
    return equation.open(
        scheme, job.reflection if folded else None, tol, numbers, hooks, rtol is None
    )


def iterate(
    job: Job,
    method: str,
    rules: Rules,
    *,
    shortcuts: bool,
    coarsen: bool = True,
    rtol: float | None = None,
) -> Run:
    """One run. With `rtol`, each step solves with L to that accuracy."""
    work = workspace(job, None if method == "classical" else job.factor, shortcuts, rtol)
    try:
        work.load(job.start)
        coarsen &= shortcuts and work.path == "compiled" and rtol is None
        return run(job, work, method, rules, coarsen)
    finally:
        work.close()


def plain(job: Job, method: str) -> Run:
    """The paper's iterates, with no shortcut."""
    rules = Rules(job.settings.tol, job.settings.maxiter, Mixing.PLAIN)
    return iterate(job, method, rules, shortcuts=False, rtol=1e-13)


def anderson(
    job: Job,
    patience: int,
    shortcuts: bool,
    mixing: Mixing = Mixing.CAUTIOUS,
) -> Run:
    """Anderson mixing of Petviashvili's steps."""
    rules = Rules(job.settings.tol, job.settings.maxiter, mixing, 0.3, patience)
    # A wave that only bold mixing reaches has slow modes, which a coarse grid's error would excite.
    coarsen = mixing == Mixing.CAUTIOUS
    return iterate(job, "anderson", rules, shortcuts=shortcuts, coarsen=coarsen)
