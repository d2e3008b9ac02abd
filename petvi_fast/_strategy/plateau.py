"""Flat-topped waves, where competing terms cap the height and the width takes up the rest.

The plain iteration fails on them for two reasons. On the plateau N'(u) is large and negative, so
steps must be damped. And the unstable direction is the width, not the height, so a factor with
the usual exponent overcorrects: its exponent must be just above 1.

The numbers here were fitted to Gardner's equation and the cubic-quintic one near their limits.
"""

import copy
import math

import numpy as np

from .._engine import Mixing, Outcome, Rules
from .._methods import Job, Run, iterate
from .._support.arrays import Array
from ..factors import InnerProductFactor
from .start import natural_profile

#: The share of the way to its image that a step goes.
_DAMPING = 0.6
#: The factor's exponent. With 1 the width would not move at all.
_GENTLE_EXPONENT = 1.1
#: Steps without gain before damped mixing is given up. It is slower than undamped mixing.
_PATIENCE = 60
#: A plateau of a given width is relaxed only until its factor is known.
_RELAXATION = Rules(1e-9, 30, Mixing.BOLD, damping=_DAMPING)
#: The widest plateau's radius, as a share of the box. It leaves room for the edges.
_WIDEST = 0.45
#: The radius is found to this share of the edge's width. Mixing does the rest.
_RADIUS_TOLERANCE = 0.02


def _with_exponent(job: Job, gamma: float) -> Job:
    job = copy.copy(job)
    job.factor = InnerProductFactor(gamma=gamma)
    return job


def damped(job: Job, mixing: Mixing) -> Run:
    """Run Anderson mixing on short steps, under a gentle factor."""
    settings = job.settings
    rules = Rules(settings.tol, settings.maxiter, mixing, patience=_PATIENCE, damping=_DAMPING)
    return iterate(_with_exponent(job, _GENTLE_EXPONENT), "anderson", rules, shortcuts=True)


def plateau_start(job: Job) -> Array | None:
    """Return a relaxed plateau of about the right radius, or None if none fits the box.

    With the exponent 1 a plateau keeps its radius, and settles to ``Lu = s N(u)``. The narrower
    it is, the larger s must be to hold it up. So the wave's radius is a root of s - 1.
    """
    from scipy.optimize import brentq

    basis = job.basis
    if not basis.is_grid:
        return None
    bump = natural_profile(job.equation.statement)[0]._replace(carrier=())
    axes = zip(basis.length, bump.widths_on(basis), strict=True)
    widest = _WIDEST * min(length / width for length, width in axes)
    height = job.start.flat[abs(job.start).argmax()]
    relaxed = job.start

    def excess(radius: float) -> float:
        """Relax a plateau of this radius, and return its s - 1."""
        nonlocal relaxed
        plateau = height * bump._replace(flat_top=radius).on(basis)
        trial = job.unseen().restarted(np.broadcast_to(plateau, job.model.shape))
        trial = _with_exponent(trial, 1.0)
        run = iterate(trial, "anderson", _RELAXATION, shortcuts=True, coarsen=False)
        relaxed = run.u
        return float(run.table[-1, 1]) - 1 if run.outcome < Outcome.DIVERGED else math.inf

    # Double the radius until the root is bracketed.
    narrow, wide = None, min(2.0, widest)
    while (value := excess(wide)) > 0:
        if wide >= widest:
            return None
        narrow = wide if value < math.inf else None
        wide = min(2 * wide, widest)
    if narrow is not None:
        # The root itself is not needed: the search's last trial leaves its plateau in `relaxed`.
        brentq(lambda r: min(excess(r), 1.0), narrow, wide, xtol=_RADIUS_TOLERANCE, disp=False)
    return relaxed if np.isfinite(relaxed).all() and relaxed.any() else None
