"""Folds and branch points, found from the eigenvalues that cross zero along an arc."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._continuation import Arc, CurvePoint, Jacobian, LostError
from .._engine import Lowest, lowest, real_span
from .._support.arrays import Array, dot, norm
from ..solvers import Solution

FOLD, BRANCH_POINT, HOPF = "fold", "branch point", "hopf"

_BRACKET = 2e-5  # the length of an arc on which an eigenvalue is linear to rounding


@dataclass(frozen=True, eq=False)
class Event:
    """A special point of a branch.

    Attributes
    ----------
    kind : {"fold", "branch point", "hopf"}
    value : float
        Of the parameter.
    wave : Solution
    frequency : float or None
        At a Hopf point, that of the mode which begins to grow.
    """

    kind: str
    value: float
    wave: Solution
    frequency: float | None = None

    def __repr__(self) -> str:
        return f"<{self.kind} at {self.value:.10g}>"


class Found(NamedTuple):
    """An event's node, and at a branch point the rows that span the Jacobian's null space."""

    kind: str
    node: CurvePoint
    modes: Array
    frequency: float | None = None


def spectrum(node: CurvePoint, before: Lowest | None) -> Lowest:
    """The Jacobian's lowest eigenvalues, of any parity, without the symmetries' zeros."""
    with Jacobian(node, node.x, folded=False) as near:
        rng = np.random.default_rng(abs(hash(node.value)))
        return lowest(near.constrained, lambda: near.near.noise(rng), before)


def _is_a_fold(turn: CurvePoint) -> bool:
    """A branch also turns where it passes through a more symmetric one. There the two halves are
    mirror images, so nothing that the mirror keeps can change.
    """
    (u, _, _), (change, shifts, _) = map(turn.curve.split, (turn.x, turn.tangent))
    sizes = [dot(u * (abs(u) / max(turn.wave.peak, turn.height)) ** n, change) for n in (0, 2)]
    rates = [
        *np.multiply(sizes, turn.weights[0] ** 2),
        *shifts * turn.weights[-1 - shifts.size : -1],
    ]
    return bool(max(map(abs, rates)) > 1e-4)


class _Crossings:
    """The eigenvalues along an arc, but for the one that a turning point on it accounts for."""

    def __init__(self, arc: Arc, turn: CurvePoint | None, known: dict[CurvePoint, Lowest]) -> None:
        self.arc, self.turn, self.known = arc, turn, known

    def others(self, node: CurvePoint) -> Lowest:
        if node not in self.known:
            self.known[node] = spectrum(node, next(reversed(self.known.values())))
        values, vectors = found = self.known[node]
        if self.turn is None:
            return found
        along = self.turn.tangent[: vectors.shape[1]]
        likeness = abs(vectors @ along) / norm(along)
        if likeness[own := int(likeness.argmax())] < 0.5:  # it is not among the lowest
            return found
        return Lowest(np.delete(values, own), np.delete(vectors, own, 0))

    def value(self, node: CurvePoint, index: int) -> complex:
        value = np.append(self.others(node).values, np.ones(index + 1))[index]
        return complex(value.real, abs(value.imag))

    def located(self, index: int) -> Found | None:
        """None if what crosses leaves the Jacobian regular, as noise or a complex pair does."""

        def side(node: CurvePoint) -> float:
            return self.value(node, index).real

        def guess(arc: Arc) -> float:
            return side(arc.a) / (side(arc.a) - side(arc.b))

        arc, gaps = self.arc, []
        if abs(side(arc.a) - side(arc.b)) < 3 * arc.b.noise:
            return None
        for length in (math.inf, 2e-3, min(_BRACKET, arc.length / 30)):
            arc = arc.narrowed(side, guess, length)
            ends = [self.value(end, index) for end in (arc.a, arc.b)]
            gaps.append(abs(ends[0] - ends[1]))
            low = min(ends, key=lambda z: z.real)  # the other end may have missed a repeated value
            if length < 1 and low.imag > max(-3 * low.real, 1e-7):
                return None
        if gaps[-1] > 0.3 * max(gaps[:-1]):  # the eigenvalue jumps, so the step has changed branch
            raise LostError
        values, vectors = self.others(min(arc.a, arc.b, key=side))
        modes = real_span(values, vectors)[abs(values) <= max(3 * gaps[-1], 1e-5)]
        with Jacobian(arc.b, arc.b.x, folded=False) as near:
            # With gain or loss, a symmetry's zero can be double and yet have only its own vector.
            if not len(modes) or np.linalg.norm(modes @ near.pins.T, axis=1).min() > 0.02:
                return None
        chord = arc.b.x - arc.a.x
        return Found(
            BRANCH_POINT,
            arc.a.corrected(arc.a.x + guess(arc) * chord, chord, 1e-3, False, 0.0),
            modes,
        )

    def events(self) -> Iterator[Found]:
        index, end = sorted(self.others(node).negative for node in (self.arc.a, self.arc.b))
        while index < end:
            if event := self.located(index):
                yield event
            index += len(event.modes) if event else 1


def events_on(arc: Arc, turn: CurvePoint | None, ends: tuple[Lowest, Lowest] | None) -> list[Found]:
    """In order. Without the spectra of its `ends`, only a turning point is found."""
    kind = FOLD if turn and _is_a_fold(turn) else BRANCH_POINT
    found, pieces = [Found(kind, turn, np.zeros((0, 0)))] if turn else [], [(arc, turn)]
    if kind == FOLD:  # only very near it can its eigenvalue be told from another's
        near = arc.about_the_turn
        pieces = [(Arc(arc.a, near.a), None), (near, turn), (Arc(near.b, arc.b), None)]
    known = dict(zip((arc.a, arc.b), ends or (), strict=False))
    for piece, own in pieces if ends else ():
        found += _Crossings(piece, own, known).events()
    return in_order(arc, found)


def in_order(arc: Arc, found: list[Found]) -> list[Found]:
    chord = (arc.b.x - arc.a.x) * arc.a.weights**2
    return sorted(found, key=lambda event: dot(event.node.x, chord))
