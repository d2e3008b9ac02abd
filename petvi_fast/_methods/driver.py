"""One run of the loop, on any workspace."""

import math

from .._engine import Mixing, Outcome, ProgramWorkspace, Rules, Step, Workspace
from .._support.arrays import Array
from .job import Job, Run
from .levels import refine_start, worth_coarsening

_TRUSTED = 0.1  # a coarse wave with a larger residual on the grid has missed a fine feature
_LOST = (Outcome.DIVERGED, Outcome.ZERO)


def run(
    job: Job, work: Workspace, method: str, rules: Rules, coarsen: bool, step: Step | None = None
) -> Run:
    """Iterate from the start that is loaded in `work`, by its own step or the given one."""
    callback, step = job.settings.callback, step or work.step
    used: tuple[str, ...] = ("anderson",) if method == "anderson" else ()
    if work.reflection.axes:
        used += ("symmetry",)
    coarse: list[Array] = []
    coarsen &= worth_coarsening(math.prod(work.shape), isinstance(work, ProgramWorkspace))
    coarsen &= callback is None and not job.warm
    if coarsen and not work.reflection.between and job.equation.can_coarsen:
        coarse = refine_start(work, rules, job.equation.statement.diagonal[0])
    if coarse:
        has_fields = isinstance(work, ProgramWorkspace) and job.equation.has_fields
        reach = _TRUSTED if has_fields else math.inf
        outcome = step.run(rules.changed(rules.tol, rules.maxiter, 2.0, rules.patience, reach))
        # On a line, a level that passes for resolved may have led to a spike, or across a fold.
        on_a_line = len(work.shape) == 1 and rules.mixing != Mixing.PLAIN
        astray = on_a_line and (outcome == Outcome.STALLED or max(work.tails()) > 1e-6)
        if step.first_residual > reach or astray:
            coarse = []
            work.load(job.start)
    if coarse:
        used += ("coarse-to-fine",)
    else:
        outcome = step.run(
            rules, callback and (lambda n, residual: callback(n, work.values(), residual) is True)
        )
    u, tail = work.values(), max(work.tails())
    work.confirm(job.field() if outcome in _LOST else u)
    return Run(
        u, outcome, step.history(), step.relative_residual, tail, method, work.path, used, coarse
    )
