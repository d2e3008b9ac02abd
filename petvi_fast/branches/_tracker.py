"""Following one branch until there is a reason to stop."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from .._continuation import FLAT, Arc, CurvePoint, FamilyError, LostError, Walker
from .._engine import Lowest, TooManyError
from .._refinement import grid_errors
from .._strategy import ERROR_LIMIT, Status
from .._support.interrupts import check_stop
from ._events import Found, events_on, events_on_leaving, in_order
from ._growth import Growth
from ._jacobian import spectrum

#: The longest step. Two crossings of one eigenvalue within a step cancel, and are missed.
_LONGEST = 0.15
#: A direction whose `slope` is above this changes hardly anything but the parameter.
_LEVEL = 0.999
#: A box that is too short is blamed unless the error of resolution is this many times its own.
_RESOLUTION_DOMINATES = 10
#: The box makes a branch of its own once its push is this share of the parameter's. At about 1 the
#: branch has passed the last value that has a wave in free space.
_BOX_DRIVES = 0.01
#: A relative change of the equation below this is rounding error.
_ROUNDING = 1e-14
#: If a crossing cannot be located even on a step of the first length, it is passed with a warning,
#: and the next step has the second length.
_HOPELESS_STEP, _RESUMING_STEP = 1e-5, 0.01

#: A loop takes more than so many arcs, so until then a return to the start is not looked for.
_FEWEST_ARCS = 4
#: An arc can hold the first wave only if its ends' powers are within this share of that wave's.
_NEAR_POWER = 0.1
#: A wave is the first again if the powers agree to this, plus this multiple of `accuracy`,
_SAME_POWER, _POWER_PER_ACCURACY = 1e-6, 10
#: and the peaks agree to this. That is loose, since an image may peak between the grid's points.
_SAME_PEAK = 0.02


def _flattened(point: CurvePoint) -> CurvePoint:
    """Make a nearly flat point exactly so, in order that the flat state can be followed from it."""
    x = point.x.copy()
    u = point.curve.u_of(x)
    u -= point.relief.reshape(u.shape)
    if abs(u).max() <= FLAT * point.height:
        u[...] = 0.0
    status = Status.CONSTANT if u.any() else Status.ZERO
    peak = float(abs(u).max())
    wave = replace(point.wave, u=u, peak=peak, status=status, explanation="a flat state")
    return replace(point, x=x, wave=wave)


def _is_driven_by_the_box(arc: Arc, edge_error: float) -> bool:
    """Whether the wave changes along an arc because it nears its images, whatever the parameter.

    As a wave widens without limit, the parameter tends to a last value, and has ever less to do.
    The wave's periodic images act on it as the square of its `edge_error`, which is that at the
    arc's end. Slight as that is, it would in the end carry the parameter past that value.
    """
    push = edge_error**2
    if push < _BOX_DRIVES * _ROUNDING or arc.is_folded or arc.b.wave.model.power is not None:
        return False
    push -= grid_errors(arc.a.wave)[1] ** 2
    u, old, new = arc.b.u, arc.a.wave.model.statement, arc.b.wave.model.statement
    terms, norm = new.terms(u), new.basis.norm
    change = norm(new.linear(u) - old.linear(u) - terms + old.terms(u)) / norm(terms)
    return push > _BOX_DRIVES * max(change, _ROUNDING)


class Tracker:
    """Takes a walker's steps, finds the events on them, and decides where the branch ends.

    Attributes
    ----------
    points : list of CurvePoint
        Those found so far, with the events' own.
    arcs : list of Arc
        The curve, cut at each turning point.
    events : list of Found
    reason, message : str
        Why the branch ended, as in `Branch`. They are empty until it does.
    notes : list of str
        What the user is to be warned of.
    is_flat : bool
        Whether the branch is that of a flat state.
    origin : CurvePoint or None
        The point to which a loop would come back.
    """

    def __init__(
        self,
        walker: Walker,
        name: str,
        bounds: tuple[float, float],
        growth: Growth | None = None,
        examine: Callable[[CurvePoint], object] = lambda point: None,
    ) -> None:
        """`examine` is called for each point, before any but the first joins `points`."""
        self.walker = walker
        self.name = name
        self.bounds = bounds
        self.growth = growth
        self.examine = examine
        walker.longest = _LONGEST
        first = walker.point
        self.is_flat = first.is_flat and (abs(first.slope) > _LEVEL or not walker.is_leaving)
        self.points = [first] if first.wave.success or self.is_flat else []
        self.arcs: list[Arc] = []
        self.events: list[Found] = []
        self.notes: list[str] = []
        self.reason = self.message = ""
        self.origin = None if walker.is_leaving else first
        self.last_spectrum: tuple[CurvePoint, Lowest] | None = None
        self.has_spectra = True
        # A first wave that is already in doubt gets its warning, and may be followed.
        resolution, domain = grid_errors(first.wave)
        self.resolution_limit = max(ERROR_LIMIT, 2 * resolution)
        self.domain_limit = max(ERROR_LIMIT, 2 * domain)

    def run(self, steps: int, advance: Callable[[int], object], to_an_event: bool = False) -> Self:
        """Follow the branch, and tell `advance` of each step. Nothing that was found is lost."""
        if self.walker.point.value == self._bound_ahead() and not self.walker.is_leaving:
            self._end("bound", "that is a bound, and direction leads out of it")
        for point in self.points:
            self.examine(point)
        done = 0
        try:
            while not (self.reason or (to_an_event and self.events)):
                if done == steps:
                    self._end("max_steps", f"it has taken max_steps = {steps}")
                    break
                try:
                    self._step()
                except LostError:
                    if not self.walker.shorten():
                        raise
                else:
                    done += 1
                    advance(1)
        except LostError:
            self._end("stalled", "Newton's method found no next wave, on the shortest step either")
            self.notes.append(self.message)
        except Exception as error:  # each step calls the user's family, and perhaps their flow
            cause = error.__cause__ if isinstance(error, FamilyError) else error
            self._end("error", f"the next step raised {type(cause).__name__}: {cause}")
            self.notes.append(self.message)
        return self

    def interrupt(self) -> None:
        """End the branch at the last whole step, after Ctrl-C."""
        self._end("interrupted", "it was interrupted")

    def _end(self, reason: str, words: str) -> None:
        last = self.points[-1] if self.points else self.walker.point
        self.reason = reason
        self.message = f"the branch ends at {self.name} = {last.value:.10g}: {words}"

    def _bound_ahead(self) -> float:
        low, high = self.bounds
        return high if self.walker.point.slope > 0 else low

    @np.errstate(all="ignore")
    def _step(self) -> None:
        """Take one step. Nothing is recorded until all of it has succeeded."""
        arc, turn = self._within_bounds(self.walker.propose(self._bound_ahead()))
        if ending := self._objection(arc):
            self._end(*ending)
            return

        pieces = [Arc(arc.a, turn), Arc(turn, arc.b)] if turn else [arc]
        for i, piece in enumerate(pieces):
            if last := self._return_to_the_origin(piece):
                pieces = [*pieces[:i], Arc(piece.a, last)]
                arc = Arc(arc.a, last)
                turn = turn if i else None
                ending = "closed loop", "it has come back to its start"
                break

        events = self._events(arc, turn)
        points = [*(event.point for event in events), arc.b]
        for i, event in enumerate(events):
            if event.point.is_flat and not self.is_flat:
                events[i:] = [event._replace(point=_flattened(event.point))]
                points = points[:i]
                pieces = [Arc(arc.a, event.point)]
                ending = "flat", f"it meets a flat state at {self.name} = {event.point.value:.10g}"
                break

        for point in points:
            self.examine(point)
        check_stop()
        self.origin = self.origin or arc.b
        # One statement, so that Ctrl-C cannot leave an event without its point.
        self.arcs, self.events, self.points = (
            self.arcs + pieces,
            self.events + events,
            self.points + points,
        )
        self.walker.accept(arc)
        if ending:
            self._end(*ending)
        elif arc.b.value in self.bounds:
            self._end("bound", "that is a bound")

    def _within_bounds(self, arc: Arc) -> tuple[Arc, CurvePoint | None]:
        """Return the arc, cut short at a bound, and its turning point if it still has one."""
        low, high = self.bounds

        def cut(a: CurvePoint, b: CurvePoint) -> Arc:
            return Arc(arc.a, Arc(a, b).at(min(max(b.value, low), high)))

        turn = arc.turning_point() if arc.is_folded else None
        if turn and not low <= turn.value <= high:
            return cut(arc.a, turn), None
        if not low <= arc.b.value <= high:
            return cut(turn or arc.a, arc.b), turn
        return arc, turn

    def _objection(self, arc: Arc) -> tuple[str, str] | None:
        """Return the reason and the words for ending short of a step, or None if it is good."""
        wave = arc.b.wave
        is_flat_state = self.is_flat and wave.status in (Status.ZERO, Status.CONSTANT)
        if not (wave.success or is_flat_state):
            return wave.status.value, f"beyond it {wave.message}"
        accuracy = self.walker.point.curve.settings.accuracy
        if wave.error and accuracy and wave.error > accuracy:
            return "grid", "no grid of a fitting size holds the wave to this accuracy beyond it"
        if is_flat_state:
            return None
        resolution, domain = grid_errors(wave)
        or_accuracy = "" if accuracy else ", or accuracy="
        if domain > resolution / _RESOLUTION_DOMINATES:
            region, _, larger, _ = wave.basis.words
            if domain > self.domain_limit:
                return "box", f"the {region} no longer holds the wave. Use {larger}{or_accuracy}"
            if not self.walker.is_leaving and _is_driven_by_the_box(arc, domain):
                return "box", (
                    f"the wave widens while {self.name} hardly changes, and beyond this the "
                    f"{region} would decide {self.name}. {larger.capitalize()} holds wider waves"
                )
        if resolution > self.resolution_limit:
            return "grid", f"the grid no longer resolves the wave. Use more points{or_accuracy}"
        return None

    def _spectra(self, arc: Arc) -> tuple[Lowest, Lowest] | None:
        """Return the Jacobian's lowest eigenvalues at both ends of an arc, if they are followed."""
        if not self.has_spectra:
            return None
        try:
            if self.walker.is_leaving:  # the Jacobian is singular at the first end
                return (spectrum(arc.b, None),) * 2
            if self.last_spectrum is None or self.last_spectrum[0] is not arc.a:
                self.last_spectrum = arc.a, spectrum(arc.a, None)
            _, first = self.last_spectrum
            return first, spectrum(arc.b, first)
        except TooManyError as error:
            self.has_spectra = False
            self.notes.append(
                f"branch points are not sought beyond {self.name} = {arc.a.value:.10g}, where the "
                f"Jacobian has more than {error} negative eigenvalues"
            )
            return None

    def _events(self, arc: Arc, turn: CurvePoint | None) -> list[Found]:
        """Return all the events on an arc, in order."""
        ends = self._spectra(arc)
        try:
            if self.walker.is_leaving and ends and not turn:
                found = events_on_leaving(arc, ends[1])
            else:
                found = events_on(arc, turn, None if self.walker.is_leaving else ends)
        except LostError:
            if self.walker.length > _HOPELESS_STEP:
                raise
            self.walker.length = _RESUMING_STEP
            found = events_on(arc, turn, None)
            self.notes.append(
                f"the Jacobian changes its index near {self.name} = {arc.b.value:.6g}, but no "
                "branch point could be located there"
            )
        if self.growth and not self.walker.is_leaving:
            found = in_order(arc, found + self.growth.hopf_points(arc))
        self.last_spectrum = (arc.b, ends[1]) if ends else None
        return found

    def _return_to_the_origin(self, arc: Arc) -> CurvePoint | None:
        """Return the point at which an arc meets the first wave, or an image of it, if it does.

        The arc must pass there in the direction in which the branch began.
        """
        origin = self.origin
        rise = arc.b.value - arc.a.value
        if origin is None or len(self.arcs) < _FEWEST_ARCS or rise * origin.slope <= 0:
            return None
        if not 0 < (origin.value - arc.a.value) / rise <= 1:
            return None
        least, most = sorted([arc.a.wave.power, arc.b.wave.power])
        if not (1 - _NEAR_POWER) * least <= origin.wave.power <= (1 + _NEAR_POWER) * most:
            return None
        point = arc.at(origin.value)
        slack = _SAME_POWER + _POWER_PER_ACCURACY * (origin.curve.settings.accuracy or 0)
        same_power = math.isclose(point.wave.power, origin.wave.power, rel_tol=slack)
        same_peak = math.isclose(point.wave.peak, origin.wave.peak, rel_tol=_SAME_PEAK)
        return point if same_power and same_peak else None
