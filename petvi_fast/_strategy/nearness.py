"""Whether the first wave that `auto` finds is plainly the one that its start asked for.

Most are, and the solve then ends at once. Otherwise Newton's method looks for a nearer wave, and
the start's traits are compared with the wave's. So a wrong "no" costs only time, while a wrong
"yes" may return another wave than the user's.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._methods import Job
from .._support.arrays import dot
from .traits import (
    LARGEST_WHOLE,
    alignment,
    copies,
    humps,
    likeness,
    radial_nodes,
    sampled,
    twin_crests,
)
from .verdict import DECAY_LIMIT
from .wave import Wave

#: A real start has nodes if its lesser sign reaches this share of its greater.
LOBE_HEIGHT = 0.2


@dataclass(frozen=True)
class _Nearness:
    """The rule's thresholds. They were fitted to `tests/test_starts.py` and the random judge.

    A cosine is that of the angle between the wave and the start. The more waves of its kind lie
    close together, the nearer to 1 it must be.
    """

    #: For a wave that fills the box. Its background makes up most of any cosine.
    periodic_cosine: float = 0.9999
    #: For a start that is complex or has nodes.
    shaped_cosine: float = 0.98
    #: For a start of one sign.
    plain_cosine: float = 0.9
    #: For each component of a system, which must also keep this share of the peak.
    component_cosine: float = 0.8
    component_height: float = 1e-3

    #: A start with a smaller relative residual than this is near some wave.
    near_residual: float = 0.02
    #: That wave lies within so many times the residual, or within rounding in the cosine.
    distance_per_residual: float = 10.0
    least_distance: float = 1e-6

    #: A start with a larger relative residual than this is near no wave.
    far_residual: float = 0.3
    #: If it is one hump, the wave needs only this cosine, and its peak where the start has this
    #: share of its own.
    far_cosine: float = 0.3
    summit: float = 0.9


_RULE = _Nearness()


def matches_initial_guess(job: Job, wave: Wave) -> bool:
    """Return whether the wave is like the start, so that no other can be much nearer to it."""
    model, survey, u, start = job.model, job.survey, wave.u, job.start
    basis, ndim = model.basis, model.basis.ndim
    if basis.is_dense:
        squares = basis.dot(start, start) * wave.power / basis.mean_weight
    elif u.size > LARGEST_WHOLE:
        u, start = sampled(u, ndim), sampled(start, ndim)
        squares = dot(start, start) * dot(u, u)
    else:
        squares = survey.squares * wave.power / basis.mean_weight
    overlap = basis.dot if basis.is_dense else dot  # which spares a small solve two calls
    cosine = overlap(u, start) / math.sqrt(squares) if 0 < squares < math.inf else 0.0
    if basis.ball:
        nodes = radial_nodes(u, basis)
        if nodes != radial_nodes(start, basis):
            return False
        if nodes and u.ndim == 1 and job.equation.degree and not depends_on_x(job):
            return alignment(u, start, basis) > 0  # one power has one such state of each sign
    fills_box = model.periodic or wave.edge > DECAY_LIMIT
    if not job.given:
        # Of two separate copies, only one can overlap a bump, so their cosine is at most 0.71.
        is_single = cosine > _RULE.plain_cosine or copies(u, ndim) == 1
        if is_single and cosine < _RULE.shaped_cosine and depends_on_x(job):
            is_single = twin_crests(u, start, ndim) == 1
        return cosine > 0 and is_single and not fills_box

    at_start, after_a_step = _early_residuals(wave)
    if _has_left_a_wave(min(at_start, after_a_step), cosine):
        return False
    if fills_box:
        return cosine > _RULE.periodic_cosine
    if start.dtype.kind == "c" or survey.least < -LOBE_HEIGHT * survey.most:
        return cosine > _RULE.shaped_cosine
    if model.components > 1:
        return all(
            abs(part).max() > _RULE.component_height * wave.peak
            and likeness(part, its_start, basis) > _RULE.component_cosine
            for part, its_start in zip(u, start, strict=True)
        )
    if cosine > _RULE.plain_cosine:
        return True
    # One hump that is far from any wave has only its place and its sign to keep.
    is_far = at_start > _RULE.far_residual
    is_in_place = start.flat[abs(u).argmax()] > _RULE.summit * start.max()
    return cosine > _RULE.far_cosine and is_far and is_in_place and humps(start, ndim) == 1


def depends_on_x(job: Job) -> bool:
    """Return whether the equation on a grid differs from place to place."""
    statement = job.model.statement
    if statement.potential is not None:
        return True
    if statement.terms.functions:
        return job.basis.is_grid and job.equation.has_fields
    return any(isinstance(term.coefficient, np.ndarray) for term in statement.terms.powers)


def _early_residuals(wave: Wave) -> tuple[float, float]:
    """Return the residuals of the start and of the first step, relative to the wave's size.

    The first step corrects the height, so it shows whether the start had a wave's shape.
    """
    last, _, coarse = wave.history
    early = coarse[0] if coarse else last
    scale = wave.relative_residual / (last.item(-1) or 1)
    return scale * early.item(0), scale * early.item(min(1, early.size - 1))


def _has_left_a_wave(residual: float, cosine: float) -> bool:
    """Return whether a start that nearly solved the equation has been left far behind."""
    if not residual < _RULE.near_residual:
        return False
    reach = max(_RULE.distance_per_residual * residual, _RULE.least_distance)
    return 2 - 2 * cosine > reach**2  # the left side is the squared distance of unit vectors
