"""The stability of a branch's waves, and the Hopf points at which it changes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._continuation import Arc, CurvePoint
from .._model import Flow
from .._strategy import Status
from .._support.arrays import Array
from ..dynamics import stability
from ..solvers import solution_of
from ._events import HOPF, Found


class Growth:
    def __init__(self, flow: Flow | None) -> None:
        self.flow, self.count = flow, 4
        self.known: dict[CurvePoint, tuple[Array, str]] = {}

    def at(self, node: CurvePoint) -> tuple[Array, str]:
        """Every eigenvalue that grows, with some that do not; and the verdict."""
        while node not in self.known:
            found = stability(
                solution_of(replace(node.wave, status=Status.CONVERGED)),
                self.flow,
                count=self.count,
            )
            if (found.eigenvalues.real > 0).sum() + 2 > self.count and self.count < 100:
                self.count *= 2
            else:
                self.known[node] = found.eigenvalues, found.verdict
        return self.known[node]

    def _pair(self, node: CurvePoint, index: int) -> complex:
        """Among the oscillating modes, by falling growth."""
        values = self.at(node)[0]
        return complex(np.append(values[values.imag > 0], np.zeros(index + 1))[index])

    def _located(self, arc: Arc, index: int) -> Found | None:
        def side(node: CurvePoint) -> float:
            return self._pair(node, index).real or -1e-300

        def guess(arc: Arc) -> float:
            """A Hamiltonian flow's neutral side says nothing of where growth begins."""
            a, b = side(arc.a), side(arc.b)
            return a / (a - b) if min(abs(a), abs(b)) > 1e-300 else 0.5

        arc = arc.narrowed(side, guess, 2e-3)
        arc = arc.narrowed(side, guess, 1e-6 if guess(arc) == 0.5 else 1e-4)
        first, last = (self._pair(end, index) for end in (arc.a, arc.b))
        s, growing = guess(arc), first if first.real > 0 else last
        if growing.real > 0.05 * growing.imag:  # two real modes have met
            return None
        frequency = growing.imag if s == 0.5 else first.imag + s * (last.imag - first.imag)
        return Found(HOPF, arc.node(s, 0.0), np.zeros((0, 0)), frequency)

    def hopf_points(self, arc: Arc) -> list[Found]:
        ends = [self.at(end)[0] for end in (arc.a, arc.b)]
        growing = [values[values.real > 0] for values in ends]
        low, high = sorted(int((values.imag > 0).sum()) for values in growing)
        found: list[Found] = []
        for index in range(low, high) if len(growing[0]) != len(growing[1]) else ():
            event = self._located(arc, index)
            if event and not any(np.allclose(event.node.x, e.node.x, 1e-6) for e in found):
                found.append(event)
        return found

    def columns(self, nodes: Sequence[CurvePoint], events: Sequence[Found]) -> dict[str, Array]:
        """An event has a mode that neither grows nor decays, so it is marginal at best."""
        special, rates, verdicts = {event.node for event in events}, [], []
        for i, node in enumerate(nodes):
            values, verdict = self.at(node)
            rate = values.real.max() if len(values) else 0.0
            beside = [
                self.at(other)[1] for other in nodes[max(i - 1, 0) : i + 2] if other is not node
            ]
            is_an_edge = node in special and "stable" in beside
            rates.append(0.0 if is_an_edge else rate)
            verdicts.append("marginal" if is_an_edge else verdict)
        found = np.array(verdicts, object)
        return {"growth_rate": np.array(rates), "verdict": found, "stable": found == "stable"}
