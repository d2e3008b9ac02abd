"""The named methods, each as one run of the loop."""

from .. import _core
from ._fused import run_fused
from ._general import Petviashvili, run_general
from ._job import Job, Run
from ._newton import Newton

Mixing = _core.Mixing


def fixed_point(
    job: Job, method: str, mixing: Mixing = Mixing.PLAIN, patience: int = 0, shortcuts: bool = False
) -> Run:
    """The classical, Petviashvili or Anderson iteration, compiled where the job allows."""
    settings = job.settings
    rules = _core.Rules(settings.tol, settings.maxiter, mixing, 0.3, patience)
    run = run_fused(job, method, rules, shortcuts)
    if run is not None:
        return run
    # The paper's iterates need exact solves with L; mixed ones only need good directions.
    rtol = 1e-13 if mixing is Mixing.PLAIN else 1e-3
    stepper = Petviashvili(job, None if method == "classical" else job.factor, rtol)
    return run_general(job, stepper, method, rules)


def newton(job: Job) -> Run:
    """Newton's method."""
    rules = _core.Rules(job.settings.tol, job.settings.maxiter, Mixing.PLAIN, 0.0, 12)
    return run_general(job, Newton(job), "newton", rules)
