"""Anderson mixing of the classical steps ``L w_next = N(w)``, for a kink.

Its states fix a kink's height, so no mode grows that Petviashvili's factor would have to check. But
the kink may move. So each step is taken in a frame with a *drift*,

    L w_next = N(w) + drift * u_x,

whose value keeps u as it is at the kink's middle. At a fixed point the drift is the speed that the
equation lacks, and so it is zero for a true wave.
"""

from functools import lru_cache

import numpy as np

from .._basis import Basis, Symbol
from .._engine import Form, Mixing, Rules, Scheme
from .._support.arrays import Array
from .driver import run
from .job import Job, Run
from .levels import ALWAYS_MIX

#: A run for the speed goes on to this share of the tolerance, since any error in the speed stays in
#: the residual of the equation that is given that speed.
_FOR_THE_DRIFT = 0.02


def _scheme(form: Form, may_slide: bool, is_free: bool) -> None:
    """Write the step. If the speed `is_free`, the residual is that of the moving frame.

    Otherwise the drift must end at zero, so the step's slope can stand for u_x. The weights that
    give the drift are then found only once. They hold the middle exactly if L is symmetric.
    """
    form.weigh_modes()
    form.load_and_finish(form.apply_preconditioner, form.solve_preconditioner)
    if may_slide:
        form.phase("pin")
        slope, middle = (form.modes(form.read(name)) for name in ("slope", "middle"))
        if not is_free:
            middle = form.solve_preconditioner(middle)
            middle = middle * (1 / form.dot(slope, middle))
        form.write(direction=slope, before=middle)

    form.phase("measure")
    state = form.read("state") * form.recall("scale")
    v = form.solve_preconditioner(state)
    u = form.points(v)
    value = form.nonlinear(u)
    image = right = form.modes(value - form.rest(u) if form.has_potential else value)
    size = form.norm(right)
    if may_slide and is_free:
        motion = form.multiplied(0, v) + form.read("direction")
        changes = (form.solve_preconditioner(each) for each in (state - right, motion))
        excess, rate = (form.dot(change, form.read("before")) for change in changes)
        image = right = right + motion * (excess / rate)
        form.report(drift=excess / rate)
    elif may_slide:
        image = right + form.read("direction") * form.dot(state - right, form.read("before"))
    form.report(residual=form.norm(state - right), norm=size, ratio=1.0, factor=1.0, gain=1.0)
    form.report(floor=form.floor(u, size))
    form.write(image=image)


@lru_cache(8)
def derivative_on(basis: Basis) -> Symbol:
    """The symbol of d/dx on a line."""
    return Symbol(1j * basis.k[0], basis)


def _middle(job: Job) -> Array:
    """A field that is the jump at the point where the start is nearest to half way, and else 0."""
    background = job.model.background
    assert background is not None
    if not job.given:
        return background.at_its_middle(job.basis)
    middle = np.zeros(job.model.shape)
    point = abs(background.share(job.start, job.basis) - 1 / 2).argmin()
    middle.reshape(-1, job.basis.size)[:, point] = background.jump
    return middle


def relaxation(job: Job, patience: int, is_free: bool = False) -> tuple[Run, float]:
    """Iterate on a real kink, and return the run and its last drift.

    Only if the speed `is_free` is that drift measured, and the run converges whatever it is.
    """
    model, tol = job.model, job.settings.tol * (_FOR_THE_DRIFT if is_free else 1.0)
    assert model.background is not None
    may_slide = model.can_slide
    scheme = Scheme(_scheme, (may_slide, is_free), inverts=True)
    derivative = {(i, i): derivative_on(job.basis) for i in range(model.components)}
    tables = [derivative] * is_free
    with job.equation.open(scheme, None, tol, softened=False, tables=tables) as work:
        work.load(job.start)
        if may_slide:
            work.put("slope", model.background.slope(job.basis))
            work.put("middle", _middle(job))
            work.run("pin")
        rules = Rules(tol, job.settings.maxiter, Mixing.BOLD, ALWAYS_MIX, patience)
        return run(job, work, "anderson", rules, coarsen=False), work["drift"] if is_free else 0.0
