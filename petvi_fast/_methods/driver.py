"""One run of the kernel's loop, on any workspace."""

import math

from .._engine import Mixing, Outcome, ProgramWorkspace, Rules, Step, Workspace
from .._support.arrays import Array
from .job import Job, Run
from .levels import ALWAYS_MIX, refine_start, worth_coarsening

#: A coarse wave with a larger relative residual on the user's grid has missed a fine feature.
_TRUSTED = 0.1
#: On a line, a wave from coarser levels that ends with a larger spectral tail may be a spike.
_SMOOTH = 1e-6
#: After these the last iterate is no field to check a trace on.
_LOST = (Outcome.DIVERGED, Outcome.ZERO)


def _from_coarser_levels(job: Job, work: Workspace, rules: Rules) -> tuple[int, list[Array]] | None:
    """The outcome of a run that coarser levels start, and their residuals.

    If they do not help, or mislead, it returns None and leaves the job's start in the workspace.
    """
    coarse = refine_start(job, work, rules)
    if not coarse:
        return None
    has_fields = isinstance(work, ProgramWorkspace) and job.equation.has_fields
    reach = _TRUSTED if has_fields else math.inf
    outcome = work.step.run(
        rules.changed(rules.tol, rules.maxiter, ALWAYS_MIX, rules.patience, reach)
    )
    # On a line, a level that passes for resolved may have led to a spike, or across a fold.
    on_a_line = len(work.shape) == 1 and rules.mixing != Mixing.PLAIN
    is_astray = on_a_line and (outcome == Outcome.STALLED or max(work.tails()) > _SMOOTH)
    if work.step.first_residual > reach or is_astray:
        work.load(job.start)
        return None
    return outcome, coarse


def _can_coarsen(job: Job, work: Workspace) -> bool:
    """A callback is to see every step on its own grid, and a warm start needs no shaping."""
    if not worth_coarsening(job.basis, isinstance(work, ProgramWorkspace)):
        return False
    is_wanted = job.settings.callback is None and not job.warm
    return is_wanted and not work.reflection.between and job.equation.has_levels


def run(
    job: Job, work: Workspace, method: str, rules: Rules, coarsen: bool, step: Step | None = None
) -> Run:
    """Iterate from the start that is loaded in `work`, by its own step or by the given one."""
    callback, step = job.settings.callback, step or work.step
    used: tuple[str, ...] = ("anderson",) if method == "anderson" else ()
    if work.reflection.axes:
        used += ("symmetry",)
    found = _from_coarser_levels(job, work, rules) if coarsen and _can_coarsen(job, work) else None
    if found:
        outcome, coarse = found
        used += ("coarse-to-fine",)
    elif callback:
        outcome = step.run(
            rules,
            lambda n, residual: (
                callback(n, job.model.with_far_values(work.values()), residual) is True
            ),
        )
        coarse = []
    else:
        outcome, coarse = step.run(rules), []
    u, tail = work.values(), max(work.tails())
    work.confirm(job.field() if outcome in _LOST else u)
    table, residual = step.history(), step.relative_residual
    return Run(u, outcome, table, residual, tail, method, work.path, used, coarse)
