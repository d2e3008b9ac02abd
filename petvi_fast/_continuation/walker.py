"""Pseudo-arclength continuation: predict a step along the curve, correct it, and choose the next.

All lengths are relative, as `CurvePoint.weights` makes them.
"""

import math
from dataclasses import replace

import numpy as np

from .._basis import Basis
from .._engine import Trend, flat
from .._refinement import Errors, Grids
from .._strategy import Status
from .._support.arrays import Array, Map, dot, norm
from .._support.machine import team
from .arc import Arc
from .curve import ORDINARY_TANGENT, SHARP_TANGENT, CurvePoint, LostError, TurnedComplexError

#: The angle, in radians, by which a step aims to turn the tangent. The chord halves that angle,
#: and a step is refused if either tangent is further than this from its chord.
_TURN = 0.15
#: The length of the first step, and the bounds on that of any other.
_FIRST, _SHORTEST, _LONGEST = 0.03, 1e-7, 0.3
#: A step that fails is divided by this.
_SHORTENING = 2.5
#: A step may grow only if its correction took fewer of Newton's steps than this.
_SLOW_CORRECTION = 5
#: A correction may be this share of the step. A longer one has probably reached another curve.
_CORRECTION = 0.3
#: From a branch point it may be this multiple, since the new branch's direction is unknown.
_LEAVING_CORRECTION = 10.0
#: A step shorter than this is not refused for its angle, so that a corner can be passed.
_CORNER = 1e-6
#: On a shorter arc than this, the change of the tangent is too much its own error to extrapolate.
_SHORTEST_BEND = 1e-4
#: Two turns within a step count if the slope between them is this many times the noise.
_CLEAR_OF_NOISE = 10

#: If the parameter's scale is far too large, the place where u turns back looks like a cusp. Steps
#: towards it fall below this length, while the parameter's slope rises...
_CRAMPED = 1e-3
#: ...but is still below this. The scale is then multiplied by this too, which rounds the cusp.
_SLIGHT_SLOPE = 0.1
#: A limit on the scale is doubled after a full step whose slope is above this, as u hardly changed.
_STEEP_SLOPE = 0.95

#: A wave that needs more points than this, in 1 to 3 dimensions, is nearing a singularity.
_MOST_POINTS = {1: 1 << 17, 2: 1 << 20, 3: 1 << 22}
#: But a grid may always grow to this multiple of the first, if it leaves the same room in memory.
_ROOM = 4
#: The most changes of grid for one step.
_MOST_REGRIDS = 4
#: A wave's error is reported as these multiples of its grid's estimate and of its residual.
_GRID_SAFETY, _RESIDUAL_SAFETY = 3, 100
#: No error is claimed, or aimed for, below this.
_ROUNDING = 1e-15
#: A new grid aims this many times below the error that is allowed, so that it lasts some steps.
_HEADROOM = 10
#: A grid whose error is this many times below that which is allowed may give way to a smaller one.
_WASTEFUL = 1e4
#: The correction that a point may need on a new grid.
_REGRID_CORRECTION = 0.1


class FamilyError(Exception):
    """The user's family, or a function in it, raised the error that is this one's cause."""


def _unit(vector: Array) -> Array:
    return vector / norm(vector)


def _carried(point: CurvePoint, like: Array, basis: Basis | None, carry: Map) -> CurvePoint:
    """Carry a point and its tangent to another grid or type, without correcting them."""
    old = point.curve
    curve = replace(old, like=like, regrid=basis)
    scalars = slice(-1 - len(old.bordering), None)
    x, tangent = [np.append(flat(carry(old.u_of(v))), v[scalars]) for v in (point.x, point.tangent)]
    wave = replace(point.wave, model=curve.model(point.value, point.wave.model))
    return curve.point(x, tangent, wave, point.height)


def _hides_two_folds(arc: Arc) -> bool:
    """Return whether the parameter turns back and forth within an arc."""
    if len(arc.turns()) < 2:
        return False
    slope = abs(arc.derivative(0.5)[-1]) * arc.a.weights[-1]
    return bool(slope > _CLEAR_OF_NOISE * arc.b.noise)


class Walker:
    """Takes steps whose length follows the curve's bending, and changes the grid as it must.

    `propose` gives a step. The caller then calls `accept`, or `shorten` and proposes again.

    Attributes
    ----------
    point : CurvePoint
        Where the next step begins.
    is_leaving : bool
        Whether that is a branch point. Its tangent is then only a direction off the old branch.
    length, longest : float
        The length of the next step, and the most that it may grow to.
    """

    def __init__(self, point: CurvePoint, is_leaving: bool = False) -> None:
        self.is_leaving = is_leaving
        self.length = _FIRST
        self.longest = _LONGEST
        self._stand_at(point)
        basis = point.curve.regrid
        self.most_points = 0 if basis is None else max(_ROOM * basis.size, _MOST_POINTS[basis.ndim])

    def _stand_at(self, point: CurvePoint, behind: Arc | None = None) -> None:
        """Go to a point. The arc `behind` it, if there is one, shows how the curve bends."""
        self.point = point
        self.tangents = Trend(point.x.size, 1)  # weighted, as a function of the length from here
        if behind is not None:
            self.tangents.note(_unit(behind.a.tangent * point.weights), -behind.length)
        self.tangents.note(point.tangent * point.weights, 0.0)

    def _predicted(self) -> tuple[Array, Array]:
        """Return the point and the tangent after the next step, on a parabola."""
        point = self.point
        tangent = self.tangents.predict(self.length) / point.weights
        return point.x + self.length / 2 * (point.tangent + tangent), tangent

    def _step(self, limit: float) -> Arc:
        """Try one step, which ends at the parameter `limit` if it would pass that."""
        a = self.point
        x, tangent = self._predicted()
        at_limit = (x[-1] - limit) * (a.value - limit) <= 0 and not self.is_leaving
        if at_limit:
            self.length = min(self.length, abs((limit - a.value) / a.tangent[-1]))
            x, tangent = self._predicted()
            x[-1] = limit
        share = _LEAVING_CORRECTION if self.is_leaving else _CORRECTION
        # A turn may be a branch point, beside which an ordinary tangent's slope has any sign.
        is_near_a_turn = abs(tangent[-1]) < abs(tangent[-1] - a.tangent[-1]) / 2
        error = SHARP_TANGENT if is_near_a_turn else ORDINARY_TANGENT
        b = a.corrected(x, tangent, share * self.length + _SHORTEST, at_limit, error)

        chord = _unit((b.x - a.x) * a.weights)
        first, last = _unit(a.tangent * a.weights), _unit(b.tangent * a.weights)
        if self.is_leaving and dot(chord, last) > math.cos(_TURN):
            # On a circle, the tangent at a is the mirror image in the chord of that at b.
            first = 2 * dot(chord, last) * chord - last
            if first[-1] * last[-1] <= 0:  # a pitchfork's own turn is no fold
                first[-1] = 0.0
            return Arc(replace(a, tangent=first / a.weights), b)
        arc = Arc(a, b)
        is_bent = min(dot(chord, first), dot(chord, last)) < math.cos(_TURN)
        if self.length > _CORNER and (is_bent or _hides_two_folds(arc)):
            raise LostError
        return arc

    def propose(self, limit: float) -> Arc:
        """Return the next step, which goes no further than the parameter `limit`.

        Raises
        ------
        LostError, FamilyError
            If no step is short enough.
        """
        regrids = 0
        while True:
            try:
                arc = self._step(limit)
                if regrids == _MOST_REGRIDS or not self._regrid_for(arc.b, not regrids):
                    return arc
                regrids += 1
            except TurnedComplexError:
                curve = self.point.curve
                self._stand_at(
                    _carried(self.point, curve.like + 0j, curve.regrid, lambda u: u + 0j)
                )
            except LostError:
                if not self.shorten():
                    raise
            except Exception as error:  # a family need not be defined as far as a step overshoots
                if not self.shorten():
                    raise FamilyError from error

    def shorten(self) -> bool:
        """Shorten the next step, and return whether it is still worth trying."""
        self.length /= _SHORTENING
        return self.length >= _SHORTEST

    def accept(self, arc: Arc) -> None:
        """Go to the end of a step, and choose the length of the next."""
        a, b = arc.a, arc.b
        cosine = dot(_unit(a.tangent * b.weights), _unit(b.tangent * b.weights))
        angle = math.acos(min(cosine, 1.0))
        most = 2.0 if b.wave.nit < _SLOW_CORRECTION else 1.0
        growth = max(_TURN / angle, 0.5) if most * angle > _TURN else most
        self.length = min(self.length * growth, self.longest)
        shows_the_bend = not self.is_leaving and arc.length >= _SHORTEST_BEND
        point = self._rescaled(arc)
        self._stand_at(point, arc if shows_the_bend and point is b else None)
        self.is_leaving = False

    def _rescaled(self, arc: Arc) -> CurvePoint:
        """Return the end of a step, with a new scale for the parameter if the step needs one."""
        a, b = arc.a, arc.b
        scale = b.curve.scale(b.value)
        is_rising = a.slope * b.slope > a.slope**2
        if self.length < _CRAMPED and is_rising and b.noise < abs(b.slope) < _SLIGHT_SLOPE:
            scale *= _SLIGHT_SLOPE
        elif scale < b.curve.largest_scale or self.length < self.longest:
            return b
        elif abs(b.slope) > _STEEP_SLOPE:
            scale *= 2
        else:
            return b
        return replace(b.curve, largest_scale=scale).point(b.x, b.tangent, b.wave, b.height)

    def _regrid_for(self, ahead: CurvePoint, is_first_try: bool) -> bool:
        """Carry the present point to another grid if this one does not suit the wave ahead.

        Return whether it was carried. This also sets that wave's `error`.
        """
        wave = ahead.wave
        accuracy = ahead.curve.settings.accuracy
        if not (accuracy and ahead.curve.regrid is not None and wave.status is Status.CONVERGED):
            return False
        errors = Errors(wave)
        wave.error = (
            _GRID_SAFETY * errors.total + _RESIDUAL_SAFETY * wave.relative_residual + _ROUNDING
        )
        allowed = max(accuracy / _GRID_SAFETY, _GRID_SAFETY * _ROUNDING)
        if allowed / _WASTEFUL < errors.total < allowed or self.is_leaving:
            return False

        grids = Grids(wave.model, None)
        old = errors.basis
        step = errors.step(max(allowed / _HEADROOM, _ROUNDING))
        new = grids.after(old, step)
        if old.is_unbounded and is_first_try and errors.total > allowed:
            new = errors.at_a_smaller_scale(step) or new
        is_too_large = new.size > min(grids.most_points / _ROOM, self.most_points)
        is_too_large |= new.effort() > 1 / _ROOM
        saves_too_little = errors.total < allowed and new.size > old.size / 2
        if is_too_large or saves_too_little:
            return False
        like = np.zeros((*wave.u.shape[: -new.ndim], *new.shape), wave.u.dtype)
        rough = _carried(
            self.point, like, new, lambda u: old.resample(u, new, team(new.size), True)
        )
        self._stand_at(rough.corrected(rough.x, rough.tangent, _REGRID_CORRECTION))
        return True
