"""Pseudo-arclength: steps along a curve of waves, and the points between two of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._basis import Basis
from .._engine import flat
from .._refinement import Errors, Grids
from .._strategy import Status
from .._support.arrays import Array, dot, norm
from .._support.lazy import lazy
from .._support.machine import team
from .curve import CurvePoint, LostError, TurnedComplexError

_TURN = 0.15  # the angle between two tangents that a step aims for. Twice as much is refused.
_SHORTEST = 1e-7
# A wave that needs more points is nearing a singularity.
_MOST_POINTS = {1: 1 << 17, 2: 1 << 20, 3: 1 << 22}


def _cosine(a: Array, b: Array) -> float:
    return dot(a, b) / (norm(a) * norm(b))


@dataclass(eq=False)
class Arc:
    """The curve between two nodes, as a cubic in a share s of the way."""

    a: CurvePoint
    b: CurvePoint

    @lazy
    def length(self) -> float:
        return norm((self.b.x - self.a.x) * self.a.weights)

    @lazy
    def _cubic(self) -> Array:
        """The coefficients of 1, s, s**2 and s**3."""
        chord, weights = self.b.x - self.a.x, self.a.weights
        out, back = (
            end.tangent * self.length**2 / dot(end.tangent * weights, chord * weights)
            for end in (self.a, self.b)
        )
        return np.array([self.a.x, out, 3 * chord - 2 * out - back, out + back - 2 * chord])

    def point(self, s: float) -> Array:
        return np.asarray(s ** np.arange(4) @ self._cubic)

    def slope(self, s: float) -> Array:
        return np.asarray(np.array([1, 2 * s, 3 * s * s]) @ self._cubic[1:])

    def _roots(self, coefficients: Array) -> list[float]:
        roots = np.roots(coefficients[::-1])
        return sorted(s.real for s in roots if abs(s.imag) < 1e-9 and 0 <= s.real <= 1)

    def turns(self) -> list[float]:
        """Where the parameter seems to turn back."""
        return self._roots(self._cubic[1:, -1] * [1, 2, 3])

    @property
    def is_folded(self) -> bool:
        first, last = (end.tangent[-1] * end.weights[-1] for end in (self.a, self.b))
        return bool(first * last < 0 and abs(first - last) > self.b.noise)

    def node(self, s: float, sharpness: float = 1e-9) -> CurvePoint:
        return self.a.corrected(self.point(s), self.slope(s), self.length / 3, False, sharpness)

    def narrowed(
        self, side: Callable[[CurvePoint], float], guess: Callable[[Arc], float], length: float
    ) -> Arc:
        """An arc of at most this length, on which `side` changes sign.

        Its ends lie on either side of each guess, since the Jacobian may be singular at the root.
        """
        arc = self
        for _ in range(60):
            if arc.length <= length:
                break
            reach = max(0.02, 0.3 * length / arc.length)
            s = min(max(guess(arc), 0.0), 1.0)
            inner = [
                arc.node(at) for at in (s - reach, s + reach) if reach / 4 < at < 1 - reach / 4
            ]
            ends = [arc.a, *inner, arc.b]
            at = next((i for i, end in enumerate(ends) if side(end) * side(arc.a) <= 0), 1)
            arc = Arc(ends[max(at, 1) - 1], ends[max(at, 1)])
        return arc

    def _turn(self) -> float:
        return (self.turns() or [0.5])[0]

    @lazy
    def about_the_turn(self) -> Arc:
        """A very short arc that holds the turning point."""
        return self.narrowed(lambda node: node.tangent[-1], Arc._turn, min(self.length / 10, 3e-4))

    def turning_point(self) -> CurvePoint:
        node = self.about_the_turn.node(self.about_the_turn._turn(), 0.0)
        return replace(node, tangent=np.append(node.tangent[:-1], 0.0))

    def at(self, value: float) -> CurvePoint:
        """The node at a value between the ends', on an arc that does not turn."""
        for end in (self.a, self.b):
            if end.value == value:
                return end

        def guess(arc: Arc) -> float:
            return (arc._roots(arc._cubic[:, -1] - [value, 0, 0, 0]) or [0.5])[0]

        # Beside a fold, a fixed parameter holds Newton's method to one side only from very near.
        slopes = [abs(end.tangent[-1] * end.weights[-1]) for end in (self.a, self.b)]
        is_steep = min(slopes) < 0.3 * max(slopes)
        arc = self.narrowed(lambda n: n.value - value, guess, 1e-4) if is_steep else self
        x = arc.point(s := guess(arc))
        x[-1] = value
        return arc.a.corrected(x, arc.slope(s), self.length / 3, True, 0.0 if is_steep else 1e-5)


def _moved(
    node: CurvePoint, like: Array, basis: Basis | None, move: Callable[[Array], Array]
) -> CurvePoint:
    """A node's point and tangent on another grid, or in another type, still uncorrected."""
    curve = replace(node.curve, like=like, regrid=basis)
    x, tangent = (
        np.concatenate([flat(move(u)), shifts, [value]])
        for u, shifts, value in map(node.curve.split, (node.x, node.tangent))
    )
    wave = replace(node.wave, model=curve.model(node.value))
    return curve.node(x, tangent, wave, node.height)


class Walker:
    """Takes steps whose length follows the curve's bending, and changes the grid as it must.

    `arc` proposes a step, which is then accepted, or shortened and proposed again.
    """

    longest = 0.3

    def __init__(self, node: CurvePoint, is_leaving: bool = False) -> None:
        """`is_leaving` a branch point, it knows only a direction that crosses the new branch."""
        self.node, self.is_leaving, self.length = node, is_leaving, 0.03
        self.bend: Array | float = 0.0
        basis = node.curve.regrid
        self.most_points = max(4 * basis.size, _MOST_POINTS[basis.ndim]) if basis is not None else 0

    def _try(self, limit: float) -> Arc:
        """A step that ends at the parameter `limit`, if it would pass it."""
        a, h, weights = self.node, self.length, self.node.weights
        x, slope = a.x + h * a.tangent + h * h / 2 * self.bend, a.tangent + h * self.bend
        fixed = (x[-1] - limit) * (a.value - limit) <= 0 and not self.is_leaving
        if fixed:
            self.length = h = min(h, abs((limit - a.value) / a.tangent[-1]))
            x = a.x + h * a.tangent + h * h / 2 * self.bend
            x[-1] = limit
        b = a.corrected(x, slope, (10.0 if self.is_leaving else 0.3) * h + 1e-7, fixed)
        arc, chord = Arc(a, b), (b.x - a.x) * weights
        cosines = [_cosine(chord, end.tangent * weights) for end in (b, a)]
        if self.is_leaving and cosines[0] > math.cos(_TURN):
            # On a circle, the chord halves the angle between the tangents.
            out = 2 * cosines[0] * chord / norm(chord) - b.tangent * weights / norm(
                b.tangent * weights
            )
            out[-1] *= out[-1] * b.tangent[-1] > 0
            return Arc(replace(a, tangent=out / weights), b)
        if h > 1e-6 and (min(cosines) < math.cos(_TURN) or self._hides_two_folds(arc)):
            raise LostError
        return arc

    def _hides_two_folds(self, arc: Arc) -> bool:
        return (
            len(arc.turns()) > 1 and abs(arc.slope(0.5)[-1]) * arc.a.weights[-1] > 10 * arc.b.noise
        )

    def shorten(self, error: Exception) -> None:
        """Or else raise the error."""
        self.length /= 2.5
        if self.length < _SHORTEST:
            raise error

    def arc(self, limit: float) -> Arc:
        """Raises `LostError`, or the family's own error, if no step is short enough."""
        regrids = 0
        while True:
            try:
                arc = self._try(limit)
                if regrids == 4 or not self._refined(arc.b):
                    return arc
                regrids += 1
            except TurnedComplexError:
                curve, self.bend = self.node.curve, 0.0
                self.node = _moved(self.node, curve.like + 0j, curve.regrid, lambda u: u + 0j)
            except Exception as error:  # a family need not be defined as far as a step overshoots
                self.shorten(error)

    def accept(self, arc: Arc) -> None:
        a, b = arc.a, arc.b
        angle = math.acos(min(_cosine(a.tangent * b.weights, b.tangent * b.weights), 1.0))
        growth = min(max(_TURN / (angle + 1e-9), 0.5), 2.0 if b.wave.nit < 5 else 1.0)
        change = b.tangent - a.tangent / norm(a.tangent * b.weights)
        self.bend = 0.0 if self.is_leaving or arc.length < 1e-4 else change / arc.length
        self.node, self.length, self.is_leaving = b, min(self.length * growth, self.longest), False

    def _refined(self, ahead: CurvePoint) -> bool:
        """Carry the present node to another grid, if the wave ahead is ill served by this one."""
        node, wave, accuracy = self.node, ahead.wave, ahead.curve.settings.accuracy
        if not (accuracy and ahead.curve.regrid is not None and wave.status is Status.CONVERGED):
            return False
        errors, grids = Errors(wave), Grids(wave.model, None)
        wave.error = 3 * errors.total + 100 * wave.relative_residual + 1e-15
        goal = max(accuracy / 3, 3e-15)
        if goal / 1e4 < errors.total < goal or self.is_leaving:
            return False
        new = grids.after(errors.basis, errors.step(max(goal / 10, 1e-15)))
        growth = new.size / errors.basis.size
        if new.size > min(grids.most_points / 4, self.most_points) or (
            errors.total < goal and growth > 0.5
        ):
            return False
        old = errors.basis
        like = np.zeros((*wave.u.shape[: -new.ndim], *new.shape), wave.u.dtype)
        moved = _moved(node, like, new, lambda u: old.resample(u, new, team(new.size), True))
        self.node, self.bend = moved.corrected(moved.x, moved.tangent, 0.1), 0.0
        return True
