"""The stability of a branch's waves, and the Hopf points at which it changes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._continuation import Arc, CurvePoint, LostError
from .._model import Flow
from .._strategy import Status
from .._support.arrays import Array
from ..dynamics import stability
from ..solvers import solution_of
from ._events import HOPF, ROUGH_BRACKET, Found

#: The number of eigenvalues that are sought at first, and that beyond which it stops doubling.
_FIRST_COUNT, _MOST_COUNT = 4, 100
#: A Hopf point is narrowed to an arc of the first length if the growth rate can be interpolated on
#: it, and to the second if it can only be bisected.
_SECANT_BRACKET, _BISECTION_BRACKET = 1e-4, 1e-6
#: So near a Hopf point, the growth rate is below this share of the frequency.
_SLOW_GROWTH = 0.05
#: Two Hopf points that agree to this relative error are one, with a repeated eigenvalue.
_SAME_POINT = 1e-6


class Judgement(NamedTuple):
    """Every eigenvalue that grows with some that do not, and the rest as in `Stability`."""

    eigenvalues: Array
    verdict: str
    slope: float | None


#: What stands for a first wave if Ctrl-C came before it was judged.
_UNJUDGED = Judgement(np.array([np.nan]), "", None)


class Growth:
    """Judges the stability of points under a flow, and remembers the results."""

    def __init__(self, flow: Flow | None) -> None:
        self.flow = flow
        self.count = _FIRST_COUNT
        self.known: dict[CurvePoint, Judgement] = {}

    def at(self, point: CurvePoint) -> Judgement:
        while point not in self.known:
            wave = replace(point.wave, status=Status.CONVERGED)  # a flat state is judged too
            found = stability(solution_of(wave), self.flow, count=self.count)
            may_have_more = (found.eigenvalues.real > 0).sum() + 2 > self.count
            if may_have_more and self.count < _MOST_COUNT:
                self.count *= 2
            else:
                self.known[point] = Judgement(found.eigenvalues, found.verdict, found.slope)
        return self.known[point]

    def _oscillation(self, point: CurvePoint, index: int) -> complex:
        """Return the eigenvalue of one of the oscillating modes, or 0 if there are too few."""
        values = self.at(point).eigenvalues
        values = values[values.imag > 0]
        return complex(values[index]) if index < len(values) else 0j

    def _located(self, arc: Arc, index: int) -> Found | None:
        """Find where an oscillating mode begins to grow, or None if it is born growing."""

        def rate(point: CurvePoint) -> float:
            return self._oscillation(point, index).real

        def side(point: CurvePoint) -> float:
            return math.copysign(1, rate(point) or -1)

        def can_interpolate(arc: Arc) -> bool:
            """A Hamiltonian flow's rate is zero on one side, which does not say where it ends."""
            return bool(rate(arc.a) and rate(arc.b))

        def guess(arc: Arc) -> float:
            return rate(arc.a) / (rate(arc.a) - rate(arc.b)) if can_interpolate(arc) else 0.5

        arc = arc.narrowed(side, guess, ROUGH_BRACKET)
        length = _SECANT_BRACKET if can_interpolate(arc) else _BISECTION_BRACKET
        arc = arc.narrowed(side, guess, length)
        first, last = self._oscillation(arc.a, index), self._oscillation(arc.b, index)
        growing = first if first.real > 0 else last
        if growing.real > _SLOW_GROWTH * growing.imag:  # two real modes have met
            return None
        s = guess(arc)
        frequency = growing.imag
        if can_interpolate(arc):
            frequency = first.imag + s * (last.imag - first.imag)
        return Found(HOPF, arc.point(s), frequency=frequency)

    def hopf_points(self, arc: Arc) -> list[Found]:
        """Return the points of an arc at which an oscillating mode begins or ceases to grow."""
        ends = [self.at(end).eigenvalues for end in (arc.a, arc.b)]
        growing = [values[values.real > 0] for values in ends]
        if len(growing[0]) == len(growing[1]):
            return []
        fewer, more = sorted(int((values.imag > 0).sum()) for values in growing)
        found: list[Found] = []
        for index in range(fewer, more):
            event = self._located(arc, index)
            if event and not any(np.allclose(event.point.x, e.point.x, _SAME_POINT) for e in found):
                found.append(event)
        return found

    @np.errstate(all="ignore")
    def critical_value(self, arc: Arc) -> float | None:
        """Return the parameter at which the slope criterion changes its answer, if it does."""

        def slope(point: CurvePoint) -> float:
            return self.at(point).slope or math.nan

        def secant(arc: Arc) -> float:
            return slope(arc.a) / (slope(arc.a) - slope(arc.b))

        try:
            if slope(arc.a) * slope(arc.b) < 0:
                arc = arc.narrowed(slope, secant, ROUGH_BRACKET)
        except LostError:
            return None
        return float(arc.interpolated(secant(arc))[-1]) if slope(arc.a) * slope(arc.b) < 0 else None

    def columns(self, points: Sequence[CurvePoint], events: Sequence[Found]) -> dict[str, Array]:
        """Return the growth rate and the verdict at each point, and whether it is stable.

        An event has a mode that neither grows nor decays, so beside a stable wave it is marginal.
        """
        special = {event.point for event in events}
        judged = [self.known.get(point, _UNJUDGED) for point in points]
        rates = np.array([max(each.eigenvalues.real, default=0.0) for each in judged])
        verdicts = np.array([each.verdict for each in judged], object)
        for i, point in enumerate(points):
            beside = [judged[j].verdict for j in (i - 1, i + 1) if 0 <= j < len(points)]
            if point in special and "stable" in beside:
                rates[i] = 0.0
                verdicts[i] = "marginal"
        return {"growth_rate": rates, "verdict": verdicts, "stable": verdicts == "stable"}
