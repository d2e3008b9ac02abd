"""Folds and branch points, found from the eigenvalues that cross zero along an arc."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Array, dot, norm
from ..analysis import Lowest, lowest, real_parts
from ..solvers import Arc, Jacobian, LostError, Node, Solution

FOLD, BRANCH_POINT = "fold", "branch point"

_BRACKET = 2e-5  # the length of an arc on which an eigenvalue is linear to rounding


@dataclass(frozen=True, eq=False)
class Event:
    """A special point of a branch.

    Attributes
    ----------
    kind : {"fold", "branch point"}
    value : float
        Of the parameter.
    wave : Solution
    """

    kind: str
    value: float
    wave: Solution

    def __repr__(self) -> str:
        return f"<{self.kind} at {self.value:.10g}>"


class Found(NamedTuple):
    """An event's node, and at a branch point the rows that span the Jacobian's null space."""

    kind: str
    node: Node
    modes: Array


def spectrum(node: Node, before: Lowest | None) -> Lowest:
    """The Jacobian's lowest eigenvalues, of any parity, without the symmetries' zeros."""
    with Jacobian(node, node.x, folded=False) as near:
        rng, size = np.random.default_rng(abs(hash(node.value))), abs(near.u)
        bell = (size + (0.1 * size.max() or 1.0)).ravel().repeat(near.size // size.size)
        return lowest(
            near.constrained, lambda: near.near.damp(bell * rng.normal(size=near.size)), before
        )


class _Crossings:
    """The eigenvalues along an arc, but for the one that its turning point accounts for."""

    def __init__(self, arc: Arc, turn: Node | None, ends: tuple[Lowest, Lowest]) -> None:
        self.arc, self.known, self.last = arc, {arc.a: ends[0], arc.b: ends[1]}, ends[1]
        self.turn = turn.tangent[: ends[0].vectors.shape[1]] if turn else None

    def split(self, node: Node) -> tuple[Lowest, float]:
        """The others, and that one, which is positive if it is not among the lowest."""
        if node not in self.known:
            self.last = self.known[node] = spectrum(node, self.last)
        values, vectors = found = self.known[node]
        if self.turn is None:
            return found, 1.0
        likeness = abs(vectors @ self.turn) / norm(self.turn)
        if likeness[own := int(likeness.argmax())] < 0.5:
            return found, 1.0
        return Lowest(np.delete(values, own), np.delete(vectors, own, 0)), values[own].real

    def value(self, node: Node, index: int) -> complex:
        return complex(np.append(self.split(node)[0].values, np.ones(index + 1))[index])

    def located(self, index: int) -> Found | None:
        """None if it is only noise, or a complex pair, which leaves the Jacobian regular."""

        def side(node: Node) -> float:
            return self.value(node, index).real

        def guess(arc: Arc) -> float:
            return side(arc.a) / (side(arc.a) - side(arc.b))

        arc = self.arc
        if abs(side(arc.a) - side(arc.b)) < 3 * arc.b.noise:
            return None
        for length in (arc.length / 10, _BRACKET):
            ends = [self.value(end, index) for end in (arc.a, arc.b)]
            if min(abs(z.imag) for z in ends) > max(abs(ends[0] - ends[1]) / 4, 1e-7):
                return None
            arc = arc.narrowed(side, guess, length)
        size = max(abs(self.value(end, index)) for end in (arc.a, arc.b))
        if size > 1e3 * _BRACKET:  # the eigenvalue jumps, so the step has changed branch
            raise LostError
        chord = arc.b.x - arc.a.x
        node = arc.a.corrected(arc.a.x + guess(arc) * chord, chord, 1e-3, False, 0.0)
        values, vectors = self.split(arc.b)[0]
        null = abs(values) <= max(3 * size, 1e-5)
        return Found(BRANCH_POINT, node, real_parts(values, vectors)[null])


def events_on(arc: Arc, turn: Node | None, ends: tuple[Lowest, Lowest] | None) -> list[Found]:
    """In order. Without the spectra of its `ends`, every turning point is taken for a fold."""
    none = np.zeros((0, 0))
    if ends is None:
        return [Found(FOLD, turn, none)] if turn else []
    crossings, found = _Crossings(arc, turn, ends), []
    (before, first), (after, last) = map(crossings.split, (arc.a, arc.b))
    if turn:  # a branch also turns where it passes through the one that it came from
        found.append(Found(FOLD if first * last < 0 else BRANCH_POINT, turn, none))
    index, end = sorted([before.negative, after.negative])
    while index < end:
        event = crossings.located(index)
        found += [event] if event else []
        index += max(len(event.modes), 1) if event else 1
    chord = (arc.b.x - arc.a.x) * arc.a.weights**2
    return sorted(found, key=lambda event: dot(event.node.x, chord))
