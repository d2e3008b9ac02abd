"""Whether a field that can be followed no further is blowing up.

A run alone cannot show that. A shock, a field that only focuses, and a growing ripple all outrun a
coarse grid in much the same way. So the field must be seen to grow, and its equation must also have
nothing that would stop it at a far greater height.
"""

import numpy as np

from .._engine import gain_of
from .._expression import Statement
from .._model import Model, Motion
from .._support.arrays import Array, dot, norm
from ._phase import with_a_phase
from ._short_waves import SHRINKING, in_a_tiny_box, symbol_range

#: A shock's peak does not grow, but for an overshoot that is usually below this factor.
_LEAST_PEAK_GROWTH = 1.2
#: In a blow-up N(u) over u grows by more than this empirical factor.
_LEAST_GAIN_GROWTH = 4.0
#: N is tried on a field that is higher by this factor, where its leading term dominates.
_HIGHER = 1000.0
#: N has saturated there if its gain rose by less than this over the last factor of ten.
_SATURATED = 1.2
#: N feeds or drains u if the cosine between u and N's part of u_t is beyond this. A smaller one
#: may be the aliasing that is left in a term that only moves u or turns its phase.
_LEAST_COSINE = 0.05


def peak_growth(first: Array, last: Array) -> float:
    """Return the factor by which the peak has grown."""
    return float(abs(last).max() / (abs(first).max() or 1.0))


def is_blow_up(model: Model, motion: Motion, first: Array, last: Array) -> bool:
    """Whether a run that began with u = `first`, and had to stop at `last`, is blowing up."""
    statement = with_a_phase(model.statement, motion)
    has_grown = peak_growth(first, last) > _LEAST_PEAK_GROWTH and (
        gain_of(statement, last) > _LEAST_GAIN_GROWTH * gain_of(statement, first)
    )
    if model.basis.is_grid:  # drop the upper half of the modes, whose aliasing may feed anything
        half = model.basis.resized([max(size // 2, 2) for size in model.basis.shape])
        last = half.resample(model.basis.resample(last, half), model.basis)
    high = _HIGHER * last
    if not has_grown or gain_of(statement, high) < _SATURATED * gain_of(statement, high / 10):
        return False
    cosine = dot(_direction(high), _direction_of_push(statement, motion, high))
    if abs(cosine) > _LEAST_COSINE:
        return cosine > 0
    is_conservative = not motion.values(statement).real.any()
    return is_conservative and model.basis.is_grid and _can_collapse(model, motion, last)


def _direction(u: Array) -> Array:
    """Return u over its norm. If some values overflowed, as exp(u) does, only those count."""
    u = np.where(np.isinf(u), np.sign(u), 0) if np.isinf(u).any() else u / abs(u).max()
    return u / norm(u)


def _direction_of_push(statement: Statement, motion: Motion, u: Array) -> Array:
    """Return the direction of N's part of u_t, or of u_tt under "wave"."""
    J, terms = motion.values(statement), _direction(statement.terms(u))
    push = -statement.basis.apply(J.reshape(u.shape), terms) if J.ndim else -J * terms
    return _direction(push if u.dtype.kind == "c" else push.real)


def _can_collapse(model: Model, motion: Motion, u: Array) -> bool:
    """Whether N still outweighs dispersion when u is squeezed into a tiny box at its own power.

    A flow that keeps the power can blow up only so. For ``|u|**(p - 1) u`` and the Laplacian in d
    dimensions, this is the condition ``(p - 1) d >= 4``.
    """
    tiny = in_a_tiny_box(model, model.basis.shape)
    if tiny is None:
        return False
    statement = with_a_phase(tiny.statement, motion)
    # Dispersion must have one sign, and must rise with k, or else the field just breaks.
    low, high = symbol_range(statement)
    own = max(map(abs, symbol_range(model.statement)))
    if not min(-low, high) <= own < max(-low, high) / 2:
        return False
    squeezed = u * SHRINKING ** (model.basis.ndim / 2)
    dispersion = dot(statement.linear(squeezed), squeezed)
    return dot(statement.terms(squeezed), squeezed) / dispersion > 1
