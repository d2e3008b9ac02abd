"""Flat-topped waves, where competing terms cap the height and the width takes up the rest.

The plain iteration fails on them twice over. On the plateau N'(u) is large and negative, so
steps must be damped. And the unstable direction is the width, not the height, so a factor
with the usual exponent overcorrects: it must be just above 1.
"""

import copy
import math

import numpy as np

from .._engine import Mixing, Outcome, Rules
from .._methods import Job, Run, iterate
from .._support.arrays import Array
from ..factors import InnerProductFactor
from .start import scaled_radius

_DAMPING = 0.6


def _with_exponent(job: Job, gamma: float) -> Job:
    job = copy.copy(job)
    job.factor = InnerProductFactor(gamma=gamma)
    return job


def damped(job: Job, mixing: Mixing) -> Run:
    """Anderson mixing of short steps under a gentle factor."""
    rules = Rules(job.settings.tol, job.settings.maxiter, mixing, 0.3, 60, _DAMPING)
    return iterate(_with_exponent(job, 1.1), "anderson", rules, shortcuts=True)


def plateau_start(job: Job) -> Array | None:
    """A relaxed plateau of about the right width, if there is one that fits the box.

    With the exponent 1 a plateau keeps its width, and settles to Lu = s N(u). The narrower
    it is, the larger s must be to hold it up, so the width is a root of s - 1.
    """
    from scipy.optimize import brentq

    model = job.model
    if not model.basis.is_grid:
        return None
    radius, widest = scaled_radius(job.equation.statement, model.basis)
    height = job.start.flat[abs(job.start).argmax()]
    rules = Rules(1e-9, 30, Mixing.BOLD, 0.3, 0, _DAMPING)
    relaxed = job.start

    def excess(width: float) -> float:
        nonlocal relaxed
        profile = height * (1 - np.tanh(0.6 * (radius - width))) / 2
        trial = job.unseen().restarted(np.broadcast_to(profile, model.shape))
        run = iterate(_with_exponent(trial, 1.0), "anderson", rules, shortcuts=True, coarsen=False)
        relaxed = run.u
        return float(run.table[-1, 1]) - 1 if run.outcome < Outcome.DIVERGED else math.inf

    narrow, wide = None, min(2.0, widest)
    while (value := excess(wide)) > 0:
        if wide >= widest:
            return None
        narrow, wide = wide if value < math.inf else None, min(1.7 * wide, widest)
    if narrow is not None:
        brentq(
            lambda width: min(excess(width), 1.0), narrow, wide, xtol=0.02, maxiter=20, disp=False
        )
    return relaxed if np.isfinite(relaxed).all() and relaxed.any() else None
