"""Following one branch until there is a reason to stop."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._continuation import Arc, CurvePoint, LostError, Walker
from .._engine import Lowest, TooManyError
from .._refinement import grid_errors
from .._strategy import ERROR_LIMIT, Status, Wave
from ._events import Found, events_on, in_order, spectrum
from ._growth import Growth

_LONGEST = 0.15  # step


def _flattened(node: CurvePoint) -> CurvePoint:
    """Exactly flat, so that the flat state can be followed from it."""
    x = node.x.copy()
    u = node.curve.split(x)[0]
    u -= node.relief.reshape(u.shape)
    u *= abs(u).max() > 1e-4 * node.height
    status = Status.CONSTANT if u.any() else Status.ZERO
    return replace(
        node,
        x=x,
        wave=replace(
            node.wave, u=u, peak=float(abs(u).max()), status=status, explanation="a flat state"
        ),
    )


class Tracker:
    """`nodes` holds the points so far, events' included, and `arcs` the curve, cut at each turn.

    `reason` is empty until it ends. `notes` are for warnings.
    """

    def __init__(
        self, walker: Walker, name: str, bounds: tuple[float, float], growth: Growth | None = None
    ) -> None:
        self.walker, self.name, self.bounds, first = walker, name, bounds, walker.node
        walker.longest, self.growth = _LONGEST, growth
        is_level = abs(first.tangent[-1]) * first.weights[-1] > 0.999
        self.is_flat = first.is_flat and (is_level or not walker.is_leaving)
        self.nodes = [first] if first.wave.success or self.is_flat else []
        self.arcs: list[Arc] = []
        self.events: list[Found] = []
        self.notes: list[str] = []
        self.reason = self.message = ""
        self.origin = None if walker.is_leaving else first
        self.known: tuple[CurvePoint, Lowest] | None = None
        self.has_spectra = True
        # A first wave that is already in doubt gets its warning, and may be followed.
        self.allowed = [max(ERROR_LIMIT, 2 * error) for error in grid_errors(first.wave)]

    def end(self, reason: str, words: str) -> None:
        value = (self.nodes or [self.walker.node])[-1].value
        self.reason, self.message = (
            reason,
            f"the branch ends at {self.name} = {value:.10g}: {words}",
        )

    def _within_bounds(self, arc: Arc) -> tuple[Arc, CurvePoint | None]:
        """The arc, cut short at a bound, and its turning point."""
        turn, (low, high) = arc.turning_point() if arc.is_folded else None, self.bounds
        for a, b in ((arc.a, turn), (turn or arc.a, arc.b)):
            if b and not low <= b.value <= high:
                end = Arc(a, b).at(min(max(b.value, low), high))
                return Arc(arc.a, end), None if b is turn else turn
        return arc, turn

    def _is_good(self, wave: Wave) -> bool:
        """If not, the branch ends."""
        (resolution, domain), accuracy = grid_errors(wave), self.walker.node.curve.settings.accuracy
        if not (wave.success or (self.is_flat and wave.status in (Status.ZERO, Status.CONSTANT))):
            self.end(wave.status.value, f"beyond it {wave.message}")
        elif wave.error and accuracy and wave.error > accuracy:
            self.end("grid", "no grid of a fitting size holds the wave to this accuracy beyond it")
        elif wave.success and domain > max(self.allowed[1], resolution / 10):
            self.end("box", "the box no longer holds the wave. Use a longer one, or accuracy=")
        elif wave.success and resolution > self.allowed[0]:
            self.end("grid", "the grid no longer resolves the wave. Use more points, or accuracy=")
        return not self.reason

    def _spectra(self, arc: Arc) -> tuple[Lowest, Lowest] | None:
        if self.walker.is_leaving or not self.has_spectra:
            return None
        try:
            if not (self.known and self.known[0] is arc.a):
                self.known = arc.a, spectrum(arc.a, None)
            return self.known[1], spectrum(arc.b, self.known[1])
        except TooManyError as error:
            self.has_spectra = False
            self.notes.append(
                f"branch points are not sought beyond {self.name} = {arc.a.value:.10g}, where the "
                f"Jacobian has more than {error} negative eigenvalues"
            )
            return None

    def _events(self, arc: Arc, turn: CurvePoint | None) -> list[Found]:
        ends = self._spectra(arc)
        try:
            found = events_on(arc, turn, ends)
        except LostError:
            if self.walker.length > 1e-5:
                raise
            self.walker.length = 0.01
            found = events_on(arc, turn, None)
            self.notes.append(
                f"the Jacobian changes its index near {self.name} = {arc.b.value:.6g}, but no "
                "branch point could be located there: the equation may not be smooth"
            )
        if self.growth and not self.walker.is_leaving:
            found = in_order(arc, found + self.growth.hopf_points(arc))
        self.known = ends and (arc.b, ends[1])
        return found

    def _closes(self, arc: Arc) -> CurvePoint | None:
        """The first wave, or an image of it, if the arc comes back there the way that it left."""
        origin, rise = self.origin, arc.b.value - arc.a.value
        if origin is None or len(self.arcs) < 4 or rise * origin.tangent[-1] <= 0:
            return None
        if not 0 < (origin.value - arc.a.value) / rise <= 1:
            return None
        powers = [node.wave.power for node in (arc.a, arc.b)]
        if not 0.9 * min(powers) <= origin.wave.power <= 1.1 * max(powers):
            return None
        node, slack = arc.at(origin.value), 1e-6 + 10 * (origin.curve.settings.accuracy or 0)
        same = math.isclose(node.wave.power, origin.wave.power, rel_tol=slack)
        return (
            node if same and math.isclose(node.wave.peak, origin.wave.peak, rel_tol=0.02) else None
        )

    def step(self) -> None:
        walker = self.walker
        arc, turn = self._within_bounds(walker.arc(self.bounds[int(walker.node.tangent[-1] > 0)]))
        if not self._is_good(arc.b.wave):
            return
        pieces, ending = [Arc(arc.a, turn), Arc(turn, arc.b)] if turn else [arc], None
        for i, piece in enumerate(pieces):
            if last := self._closes(piece):
                pieces, turn = [*pieces[:i], Arc(piece.a, last)], turn if i else None
                arc, ending = Arc(arc.a, last), ("closed loop", "it has come back to its start")
                break
        events = self._events(arc, turn)
        nodes = [*(event.node for event in events), arc.b]
        for i, event in enumerate(events):
            if event.node.is_flat and not self.is_flat:
                events[i:] = [event._replace(node=_flattened(event.node))]
                nodes, pieces = nodes[:i], [Arc(arc.a, event.node)]
                ending = "flat", f"it meets a flat state at {self.name} = {event.node.value:.10g}"
                break
        self.origin = self.origin or arc.b
        self.arcs, self.events, self.nodes = (
            self.arcs + pieces,
            self.events + events,
            self.nodes + nodes,
        )
        walker.accept(arc)
        if ending or arc.b.value in self.bounds:
            self.end(*ending or ("bound", "that is a bound"))

    def run(
        self, steps: int, advance: Callable[[int], object], to_an_event: bool = False
    ) -> "Tracker":
        """Whatever happens, what has been found stays."""
        node, done = self.walker.node, 0
        if node.value == self.bounds[int(node.tangent[-1] > 0)] and not self.walker.is_leaving:
            self.end("bound", "that is a bound, and direction leads out of it")
        try:
            while not (self.reason or (to_an_event and self.events)):
                if done == steps:
                    self.end("max_steps", f"it has taken max_steps = {steps}")
                    break
                try:
                    with np.errstate(all="ignore"):
                        self.step()
                except LostError as error:
                    self.walker.shorten(error)
                else:
                    done += 1
                    advance(1)
        except KeyboardInterrupt:
            self.end("interrupted", "it was interrupted")
        except LostError:
            self.end("stalled", "no step from there converges. The equation may not be smooth")
            self.notes.append(self.message)
        except Exception as error:
            self.end("error", f"the next step raised {type(error).__name__}: {error}")
            self.notes.append(self.message)
        return self
