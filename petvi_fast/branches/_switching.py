"""Leaving a branch point along the other branch."""

import math
from dataclasses import replace

import numpy as np

from .._basis import Basis
from .._continuation import CurvePoint, FamilyError, LostError, Walker
from .._engine import (
    CONJUGATION,
    Action,
    combined,
    field_of,
    flat,
    reflection_of,
    shaped,
    swap_of,
    symmetry_factor,
    vector_of,
)
from .._support.arrays import Array, dot, norm
from .._support.arrays import part as part_of
from ._events import Found

#: A wave has a mirror's symmetry if it differs from its image by less than this share.
_SYMMETRIC = 1e-6
#: A mode's even or odd part is used if it is at least this share of the mode,
_LEAST_PART = 0.02
#: and if this share of it lies in the null space.
_IN_THE_NULL_SPACE = 0.999
#: A value of a mode is a crest if it is above this share of the largest.
_CREST = 0.9

#: The share of the parameter's scale over which L's rate of change is taken.
_NUDGE = 1e-3
#: N matters when its departure from linearity is this share of L's change over that whole scale.
_NONLINEAR = 0.2
#: The heights that are tried for a wave that leaves zero.
_HEIGHTS = 2.0 ** np.arange(-40, 40)
#: The null vector is the old branch's own tangent if less than this share of it lies across that.
_ACROSS = 0.1


def _mirrors(u: Array, basis: Basis) -> list[Action]:
    """Return the reflections that a wave may have, each also with conjugation if u is complex."""
    ndim = len(basis.axes)
    mirrors = [reflection_of(basis, axis) for axis in range(ndim)]
    if ndim > 1 and basis.shape[-1] == basis.shape[-2]:
        mirrors.append(swap_of(basis, ndim - 2, ndim - 1))
    if u.dtype.kind == "c":
        mirrors += [combined(mirror, CONJUGATION) for mirror in mirrors]
    return mirrors


def _symmetric_mode(point: CurvePoint, modes: Array) -> Array:
    """Return the null vector that keeps the most of the wave's reflections, with its crest up."""
    u, basis = point.u, point.wave.basis
    null = np.linalg.qr(modes.T).Q.T
    mode = field_of(np.cos(np.arange(len(null))) @ null, u, basis)  # with no special direction
    for mirror in _mirrors(u, basis):
        sign = symmetry_factor(mirror, u, _SYMMETRIC)
        if not sign:
            continue
        image = sign * mirror.apply(mode)
        for part in (mode + image, mode - image):
            is_null = norm(null @ vector_of(part, basis)) > _IN_THE_NULL_SPACE * basis.norm(part)
            if is_null and basis.norm(part) > _LEAST_PART * basis.norm(mode):
                mode = part
                break
    # The sign is that of the crest at the centre of the box, or else of the first crest.
    mode = mode / abs(flat(mode)).max()
    centre = part_of(mode, [n // 2 for n in basis.shape]) if basis.is_grid else mode
    values = np.append(flat(centre), flat(mode))
    return np.asarray(flat(mode) * np.sign(values[(abs(values) > _CREST).argmax()]))


def _height(point: CurvePoint, mode: Array) -> float:
    """Return the height at which N matters as much as the parameter does, for a mode about zero."""
    curve, size = point.curve, point.wave.basis.norm
    u = shaped(mode, curve.like)
    here = point.wave.model.statement
    beside = curve.model(curve.beside(point.value, _NUDGE), point.wave.model).statement
    rate = size(beside.linear(u) - here.linear(u)) / _NUDGE or size(u)
    for height in _HEIGHTS:
        departure = size(here.terms(2 * height * u) - 2 * here.terms(height * u))
        if not departure < _NONLINEAR * height * rate:
            return float(height)
    return 1.0


@np.errstate(all="ignore")
def leaving(event: Found, direction: int) -> Walker:
    """Return a walker along the other branch at a branch point.

    It takes the half that moves the parameter in this direction. If both halves move it the same
    way, as at a pitchfork, the direction is the sign of the mode instead.
    """
    point = event.point
    away = np.zeros(point.x.size)
    if event.modes is not None:
        size = flat(point.u).size
        of_u, of_scalars = event.modes[:, :size], event.modes[:, size:]
        mode = _symmetric_mode(point, of_u)
        if not point.wave.peak:
            point = point.curve.point(point.x, point.tangent, point.wave, _height(point, mode))
        away[:size] = mode
        if of_scalars.size:
            shares = np.linalg.lstsq(of_u.T, vector_of(shaped(mode, point.u), point.wave.basis))[0]
            away[size:-1] = shares @ of_scalars / (point.size * point.weights[size:-1])
        away /= norm(away * point.weights)
        away -= dot(away * point.weights**2, point.tangent) * point.tangent
    if norm(away * point.weights) < _ACROSS:
        # This branch is the one that left, so the other goes along the parameter.
        away[:-1] = 0.0
        away[-1] = 1.0
    away /= norm(away * point.weights)

    def walker(sign: int) -> Walker:
        return Walker(replace(point, tangent=sign * away), is_leaving=True)

    for sign in (direction, -direction):
        try:
            first = walker(sign).propose(math.nan).b
        except (LostError, FamilyError):  # if this half is taken, its tracker reports the same
            continue
        if (first.value - point.value) * direction > 0:
            return walker(sign)
    return walker(direction)
