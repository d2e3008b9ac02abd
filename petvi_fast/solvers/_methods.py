"""The named methods, each as one run of the loop."""

import numpy as np

from .. import _core
from ._descent import Descent, NehariDescent
from ._fused import run_fused
from ._general import Petviashvili, run_general
from ._job import Job, Run
from ._newton import Newton

Mixing = _core.Mixing


def iterate(
    job: Job, method: str, rules: _core.Rules, *, shortcuts: bool, coarsen: bool = True
) -> Run:
    """The classical, Petviashvili or Anderson iteration, compiled where the job allows."""
    run = run_fused(job, method, rules, shortcuts, shortcuts and coarsen)
    if run is not None:
        return run
    # The paper's iterates need exact solves with L; mixed ones only need good directions.
    rtol = 1e-13 if rules.mixing == Mixing.PLAIN else 1e-3
    stepper = Petviashvili(job, None if method == "classical" else job.factor, rtol, shortcuts)
    return run_general(job, stepper, method, rules)


def plain(job: Job, method: str, patience: int = 0) -> Run:
    """The paper's iterates, with no shortcut."""
    rules = _core.Rules(job.settings.tol, job.settings.maxiter, Mixing.PLAIN, 0.0, patience)
    return iterate(job, method, rules, shortcuts=False)


def anderson(job: Job, patience: int, shortcuts: bool, mixing: Mixing = Mixing.CAUTIOUS) -> Run:
    """Anderson mixing of Petviashvili's steps."""
    rules = _core.Rules(job.settings.tol, job.settings.maxiter, mixing, 0.3, patience)
    return iterate(job, "anderson", rules, shortcuts=shortcuts)


def newton(job: Job) -> Run:
    """Newton's method."""
    rules = _core.Rules(job.settings.tol, job.settings.maxiter, Mixing.PLAIN, 0.0, 12)
    return run_general(job, Newton(job, keep_parity=True), "newton", rules)


def descend(job: Job, focusing: bool) -> Run:
    """Descent of the action, with Anderson mixing."""
    rules = _core.Rules(job.settings.tol, job.settings.maxiter, Mixing.CAUTIOUS, 0.1, 80)
    with np.errstate(all="ignore"):
        stepper = NehariDescent(job) if focusing else Descent(job)
    return run_general(job, stepper, "descent", rules)
