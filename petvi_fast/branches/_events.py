"""Folds and branch points, found from the eigenvalues that cross zero along an arc."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._continuation import SHARP_TANGENT, Arc, CurvePoint, LostError
from .._engine import Lowest, real_span, vector_of
from .._support.arrays import Array, dot, norm
from ..solvers import Solution
from ._jacobian import Jacobian, spectrum

FOLD, BRANCH_POINT, HOPF = "fold", "branch point", "hopf"

#: At a fold, a measure of u's size changes by more than this along the unit tangent.
_SIZE_CHANGES = 1e-4
#: A fold's own eigenvector has at least this cosine with the tangent.
_ALONG_THE_TANGENT = 0.5

#: A crossing is first narrowed to an arc of this length, where most false ones show themselves.
ROUGH_BRACKET = 2e-3
#: It is then narrowed to this length, on which an eigenvalue is linear to rounding error,
_BRACKET = 2e-5
#: and to at most this share of the step, so that a jump can be told from a crossing.
_BRACKET_SHARE = 1 / 30
#: An eigenvalue jumps if it changes by more than this share as much on that arc as on the longer.
_JUMP = 0.3
#: The factor by which a change must exceed the noise, or one small number another, to count.
_CLEARLY = 3
#: An imaginary part below this may be the error of a repeated real eigenvalue.
_LEAST_IMAGINARY = 1e-7
#: Every eigenvalue below this belongs to the branch point's null space.
_NULL = 1e-5
#: A null vector is a symmetry's if its cosine with the symmetries' directions is above this.
_ALONG_A_SYMMETRY = 0.02
#: The correction that the interpolated branch point may need.
_CORRECTION = 1e-3
#: On leaving a branch point, others are sought from this distance on. Its own eigenvalue grows as
#: the square of the distance, and is then well above rounding error.
_CLEAR_OF_THE_START = 3e-4


@dataclass(frozen=True, eq=False)
class Event:
    """A special point of a branch.

    Attributes
    ----------
    kind : {"fold", "branch point", "hopf"}
    value : float
        The parameter there.
    wave : Solution
    frequency : float or None
        At a Hopf point, the frequency of the mode that begins to grow.
    """

    kind: str
    value: float
    wave: Solution
    frequency: float | None = None

    def __repr__(self) -> str:
        return f"<{self.kind} at {self.value:.10g}>"


class Found(NamedTuple):
    """An event as a point of the curve. A branch point's `modes` are rows that span K's null space.

    Each is a vector of the `Jacobian`. They are None if the branch point was found as a turn of the
    parameter.
    """

    kind: str
    point: CurvePoint
    modes: Array | None = None
    frequency: float | None = None


def _is_a_fold(turn: CurvePoint) -> bool:
    """Tell a fold from the turn that a branch makes as it passes through a more symmetric one.

    There the two halves are mirror images, so no measure of u's size can change. The measures that
    are tried are the integrals of |u|**2 and of |u|**4, since the first may be a fixed power.
    """
    u = turn.u
    change = turn.curve.u_of(turn.tangent * turn.weights**2)
    squares = (abs(u) / max(turn.wave.peak, turn.height)) ** 2
    return max(abs(dot(u, change)), abs(dot(u * squares, change))) > _SIZE_CHANGES


class _Crossings:
    """The eigenvalues along an arc, but for the one that belongs to a turning point on it.

    `spectra` holds those of the points so far, and is added to. An end of the arc that is
    `beside_a_branch_point` has eigenvalues near zero that belong to that point.
    """

    def __init__(
        self,
        arc: Arc,
        turn: CurvePoint | None,
        spectra: dict[CurvePoint, Lowest],
        beside_a_branch_point: CurvePoint | None = None,
    ) -> None:
        self.doubtful_end = beside_a_branch_point
        self.arc = arc
        self.turn = turn
        self.spectra = spectra

    def _spectrum(self, point: CurvePoint) -> Lowest:
        """Return the lowest eigenvalues at a point, without the turning point's own."""
        if point not in self.spectra:
            latest = next(reversed(self.spectra.values()))
            self.spectra[point] = spectrum(point, latest)
        found = self.spectra[point]
        if self.turn is None:
            return found
        tangent = vector_of(self.turn.curve.u_of(self.turn.tangent), self.turn.wave.basis)
        cosines = abs(found.vectors[:, : tangent.size] @ tangent) / norm(tangent)
        own = int(cosines.argmax())
        if cosines[own] < _ALONG_THE_TANGENT:  # it is not among the lowest
            return found
        return Lowest(np.delete(found.values, own), np.delete(found.vectors, own, 0))

    def _eigenvalue(self, point: CurvePoint, index: int) -> complex:
        """Return an eigenvalue, or its conjugate. One beyond those that are known counts as 1."""
        values = self._spectrum(point).values
        value = values[index] if index < len(values) else 1.0
        return complex(value.real, abs(value.imag))

    def _located(self, index: int) -> Found | None:
        """Find where an eigenvalue crosses zero.

        Return None if the Jacobian stays regular, as when noise or a complex pair crosses.
        """

        def side(point: CurvePoint) -> float:
            return self._eigenvalue(point, index).real

        def secant(arc: Arc) -> float:
            return side(arc.a) / (side(arc.a) - side(arc.b))

        arc = self.arc
        if abs(side(arc.a) - side(arc.b)) < _CLEARLY * arc.b.noise:
            return None
        if self.doubtful_end and abs(side(self.doubtful_end)) < _CLEARLY * arc.b.noise:
            return None
        gaps = [abs(self._eigenvalue(arc.a, index) - self._eigenvalue(arc.b, index))]
        for length in (ROUGH_BRACKET, min(_BRACKET, _BRACKET_SHARE * arc.length)):
            arc = arc.narrowed(side, secant, length)
            first, last = self._eigenvalue(arc.a, index), self._eigenvalue(arc.b, index)
            gaps.append(abs(first - last))
            # The end at which it is positive may have missed a repeated eigenvalue.
            negative = min(first, last, key=lambda z: z.real)
            if negative.imag > max(-_CLEARLY * negative.real, _LEAST_IMAGINARY):
                return None
        if gaps[-1] > _JUMP * max(gaps[:-1]):  # the step has gone over to another branch
            raise LostError

        values, vectors = self._spectrum(min(arc.a, arc.b, key=side))
        modes = real_span(values, vectors)[abs(values) <= max(_CLEARLY * gaps[-1], _NULL)]
        if not len(modes) or _are_symmetries(modes, arc.b):
            return None
        chord = arc.b.x - arc.a.x
        x = arc.a.x + secant(arc) * chord
        return Found(
            BRANCH_POINT, arc.a.corrected(x, chord, _CORRECTION, tangent_error=None), modes
        )

    def events(self) -> Iterator[Found]:
        """Yield a branch point for each change in the number of negative eigenvalues."""
        index, end = sorted(self._spectrum(point).negative for point in (self.arc.a, self.arc.b))
        while index < end:
            event = self._located(index)
            if event is None or event.modes is None:
                index += 1
            else:
                yield event
                index += len(event.modes)


def _are_symmetries(modes: Array, point: CurvePoint) -> bool:
    """Return whether all these null vectors come from the symmetries.

    With gain or loss, a symmetry's eigenvalue can be double, and yet have only its own vector.
    """
    with Jacobian(point) as jacobian:
        cosines = np.linalg.norm(modes[:, : jacobian.size] @ jacobian.neutral.T, axis=1)
    return bool(cosines.min() > _ALONG_A_SYMMETRY)


def events_on(arc: Arc, turn: CurvePoint | None, ends: tuple[Lowest, Lowest] | None) -> list[Found]:
    """Return an arc's folds and branch points, in order.

    `turn` is its turning point, if it has one. Without the spectra of its `ends`, only that counts.
    """
    found = []
    spectra = {arc.a: ends[0], arc.b: ends[1]} if ends else {}
    pieces = [_Crossings(arc, None, spectra)]
    if turn:
        near = arc.about_the_turn
        before, after = Arc(arc.a, near.a), Arc(near.b, arc.b)
        if _is_a_fold(turn):
            found.append(Found(FOLD, turn))
            # Only very near a fold can its eigenvalue be told from a branch point's.
            parts = [(before, None), (near, turn), (after, None)]
            pieces = [_Crossings(part, own_turn, spectra) for part, own_turn in parts]
        else:
            found.append(Found(BRANCH_POINT, turn))
            # The two halves are mirror images, so on the whole arc their crossings would cancel.
            halves = [(before, near.a), (after, near.b)]
            pieces = [_Crossings(half, turn, spectra, end) for half, end in halves]
    if ends:
        found += [event for piece in pieces for event in piece.events()]
    return in_order(arc, found)


def events_on_leaving(arc: Arc, end: Lowest) -> list[Found]:
    """Return the further branch points on an arc that begins at one. `end` is the last spectrum."""
    try:
        first = arc.point(min(_CLEAR_OF_THE_START / arc.length, 0.5), SHARP_TANGENT)
        return list(_Crossings(Arc(first, arc.b), None, {arc.b: end}, first).events())
    except LostError:  # a shorter step would only be nearer to the singular point
        return []


def in_order(arc: Arc, found: list[Found]) -> list[Found]:
    """Sort events by how far they lie along an arc's chord."""
    chord = (arc.b.x - arc.a.x) * arc.a.weights**2
    return sorted(found, key=lambda event: dot(event.point.x, chord))
