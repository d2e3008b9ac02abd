"""The piece of a curve between two of its points, and the search for a point within it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._support.arrays import Array, dot, norm
from .._support.lazy import lazy
from .curve import ORDINARY_TANGENT, SHARP_TANGENT, CurvePoint

#: A point that is interpolated on an arc may be corrected by this share of the arc's length.
_CORRECTION = 1 / 3
#: A root of a cubic counts as real if its imaginary part is below this.
_REAL = 1e-9

#: `narrowed` brackets its guess by at least this share of the arc on each side,
_LEAST_REACH = 0.02
#: and by this share of the length that it wants, so that a good guess ends the search.
_LAST_REACH = 0.3
#: A point that is nearer to an end than this share of the reach is not worth a solve.
_TOO_NEAR = 0.25
#: It gives up after so many rounds. A good guess needs two or three.
_MOST_ROUNDS = 60

#: A turning point is interpolated on an arc of at most this length, and this share of the step.
_TURN_LENGTH, _TURN_SHARE = 3e-4, 0.1
#: An arc is beside a fold if the parameter's slope at one end is below this share of the other.
_BESIDE_A_FOLD = 0.3
#: There a point at a given value is interpolated on an arc of this length.
_VALUE_LENGTH = 1e-4


def _roots(coefficients: Array) -> list[float]:
    """Return a polynomial's roots between 0 and 1, in order. Its constant term comes first."""
    roots = np.roots(coefficients[::-1])
    return sorted(s.real for s in roots if abs(s.imag) < _REAL and 0 <= s.real <= 1)


@dataclass(eq=False)
class Arc:
    """The curve from a to b, as Hermite's cubic in the share s of the way."""

    a: CurvePoint
    b: CurvePoint

    @lazy
    def length(self) -> float:
        """The length of the chord."""
        return norm((self.b.x - self.a.x) * self.a.weights)

    @lazy
    def _cubic(self) -> Array:
        """The coefficients of 1, s, s**2 and s**3, as rows."""
        chord = self.b.x - self.a.x
        # s measures the way along the chord, which fixes the length of the derivative at each end.
        along = chord * self.a.weights**2 / self.length**2
        first = self.a.tangent / dot(self.a.tangent, along)
        last = self.b.tangent / dot(self.b.tangent, along)
        return np.array([self.a.x, first, 3 * chord - 2 * first - last, first + last - 2 * chord])

    def interpolated(self, s: float) -> Array:
        """Return the cubic's value."""
        return np.asarray(np.array([1, s, s**2, s**3]) @ self._cubic)

    def derivative(self, s: float) -> Array:
        """Return the cubic's derivative."""
        return np.asarray(np.array([0, 1, 2 * s, 3 * s**2]) @ self._cubic)

    def turns(self) -> list[float]:
        """Return each s at which the cubic's parameter turns back."""
        return _roots(self._cubic[1:, -1] * [1, 2, 3])

    @property
    def is_folded(self) -> bool:
        """Whether the parameter moves in opposite directions at the two ends, beyond doubt."""
        first, last = self.a.slope, self.b.slope
        return first * last < 0 and abs(first - last) > self.b.noise

    def point(self, s: float, tangent_error: float | None = None) -> CurvePoint:
        """Return the curve's own point at s. By default its tangent is only the cubic's."""
        distance = _CORRECTION * self.length
        return self.a.corrected(
            self.interpolated(s), self.derivative(s), distance, tangent_error=tangent_error
        )

    def narrowed(
        self,
        side: Callable[[CurvePoint], float],
        guess: Callable[[Arc], float],
        length: float,
        tangent_error: float | None = None,
    ) -> Arc:
        """Return a part of the arc, of at most this length, on which `side` changes sign.

        `guess` estimates the s of the root on an arc. Points are solved for on either side of it,
        and never at it, since the Jacobian may be singular at the root.
        """
        arc = self
        for _ in range(_MOST_ROUNDS):
            if arc.length <= length:
                break
            reach = max(_LEAST_REACH, _LAST_REACH * length / arc.length)
            margin = _TOO_NEAR * reach
            s = min(max(guess(arc), 0.0), 1.0)
            inner = [at for at in (s - reach, s + reach) if margin < at < 1 - margin]
            points = [arc.a, *[arc.point(at, tangent_error) for at in inner], arc.b]
            beyond = (i for i in range(1, len(points)) if side(points[i]) * side(arc.a) <= 0)
            end = next(beyond, 1)
            arc = Arc(points[end - 1], points[end])
        return arc

    def _first_turn(self) -> float:
        return (self.turns() or [0.5])[0]

    @lazy
    def about_the_turn(self) -> Arc:
        """A very short part of a folded arc, which holds the turning point."""
        length = min(_TURN_SHARE * self.length, _TURN_LENGTH)
        return self.narrowed(lambda point: point.slope, Arc._first_turn, length, SHARP_TANGENT)

    def turning_point(self) -> CurvePoint:
        """Return the point of a folded arc at which the parameter turns back."""
        near = self.about_the_turn
        point = near.point(near._first_turn())
        return replace(point, tangent=np.append(point.tangent[:-1], 0.0))

    def at(self, value: float) -> CurvePoint:
        """Return the point at a value between those of the ends. The arc must not be folded."""
        for end in (self.a, self.b):
            if end.value == value:
                return end

        def guess(arc: Arc) -> float:
            return (_roots(arc._cubic[:, -1] - [value, 0, 0, 0]) or [0.5])[0]

        arc = self
        tangent_error: float | None = ORDINARY_TANGENT
        flatter, steeper = sorted([abs(self.a.slope), abs(self.b.slope)])
        if flatter < _BESIDE_A_FOLD * steeper:
            # The fold's other side has a wave at this value too, so start from very near.
            arc = self.narrowed(
                lambda point: point.value - value, guess, _VALUE_LENGTH, SHARP_TANGENT
            )
            tangent_error = None
        s = guess(arc)
        x = arc.interpolated(s)
        x[-1] = value
        return arc.a.corrected(x, arc.derivative(s), _CORRECTION * self.length, True, tangent_error)
