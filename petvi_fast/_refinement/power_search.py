"""The wave of a given power, where the frequency or speed of a PDE is no shift of its L.

The parameter is then varied within a gap of the linear waves, and each solve starts from the
nearest wave so far. The search steps outwards until two waves bracket the power, and closes in.
"""

import math
from collections.abc import Callable
from typing import Any

from .._model import Model
from .._strategy import Status, Wave
from .._text import frame_parameters
from .bands import Interval, lies_in
from .frame_ranges import FrameRange, advice_on_the_frame, is_singular, ranges_of
from .singular_forms import fault_of_form

Solver = Callable[[Model, Any], Wave]
"""Solves a model from a start."""

#: The search goes by the *place*, which is about the logarithm of the distance from a gap's edge.
#: These are its first step, its longest, and the shortest that is tried after a failure.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.25, 1.0, 0.02
#: It goes no farther than this from its first wave: a factor of about a million either way.
_REACH = 14.0
#: The places, from the first, at which a wave is sought with no other to start from.
_FIRST_TRIES = 0.0, -1.5, 1.5, -4.0, 4.0
#: The most solves in one gap. A power that is there takes about ten.
_MOST_SOLVES = 80
#: The power may miss by this many times the solves' tolerance, which is about their own error.
_SLACK = 10.0


def _value_at(place: float, gap: Interval) -> float:
    """Map the whole line onto a gap."""
    low, high = gap
    if math.isfinite(high - low):
        return low + (high - low) / (1 + math.exp(-place))
    if math.isfinite(low):
        return low + math.exp(place)
    return high - math.exp(place) if math.isfinite(high) else math.sinh(place)


def _first_place(value: float, gap: Interval) -> float:
    """Return the place of the user's own value if they gave one in the gap, or else a usual one."""
    low, high = gap
    is_given = bool(value) and lies_in(value, gap)
    if math.isfinite(high - low):  # the middle may be a point of symmetry, where the power is level
        return math.log((value - low) / (high - value)) if is_given else 1.0
    if math.isfinite(low) or math.isfinite(high):
        edge = low if math.isfinite(low) else high
        return math.log(abs(value - edge) if is_given else abs(edge) / 2 or 1.0)
    return math.asinh(value)


class _GapSearch:
    """The solves in one gap.

    Attributes
    ----------
    waves : dict
        Those that were found, by their place.
    failures : dict
        What came of the other places. It is None where L is singular.
    """

    def __init__(
        self, model: Model, name: str, gap: Interval, power: float, solver: Solver
    ) -> None:
        self.model, self.name, self.gap, self.power, self.solver = model, name, gap, power, solver
        self.origin = _first_place(model.parameters[name], gap)
        self.waves: dict[float, Wave] = {}
        self.failures: dict[float, Wave | None] = {}

    def miss(self, place: float) -> float:
        return math.log(self.waves[place].power / self.power)

    def _solve(self, place: float, u0: Any) -> Wave | None:
        nearest = min(self.waves, key=lambda known: abs(known - place), default=None)
        model = self.model.bind({self.name: _value_at(place, self.gap)})
        try:
            wave = self.solver(model, u0 if nearest is None else self.waves[nearest])
        except ValueError:
            if not is_singular(model):
                raise
            self.failures[place] = None
            return None
        if wave.success and nearest is not None:  # only the user's own start has traits to lack
            wave.lacks = self.waves[nearest].lacks
        (self.waves if wave.success else self.failures)[place] = wave
        return wave

    def _between(self, low: float, high: float) -> float:
        """Return where the secant of the two best waves meets the power, or else bisect."""
        a, b = sorted(self.waves, key=lambda place: abs(self.miss(place)))[:2]
        slope = (self.miss(b) - self.miss(a)) / (b - a)
        place = a - self.miss(a) / slope if slope else low
        if not low < place < high or place in self.failures:
            place = (low + min([high, *[p for p in self.failures if low < p < high]])) / 2
        return place

    def _beyond(self, places: list[float], sign: int) -> float | None:
        """Return the next place past the end of some that ascend, or for the sign -1 descend."""
        end = places[-1]
        step = min(2 * abs(end - places[-2]), _LONGEST_STEP) if len(places) > 1 else _FIRST_STEP
        failed = [sign * (place - end) for place in self.failures if sign * (place - end) > 0]
        # A failure that was reached by a long step may be passed by short ones.
        step = min([step, *[distance / 2 for distance in failed]])
        is_open = step >= _SHORTEST_STEP and abs(end - self.origin) < _REACH
        return end + sign * step if is_open else None

    def _next_place(self) -> float | None:
        places = sorted(self.waves)
        if not places:
            tries = [self.origin + offset for offset in _FIRST_TRIES]
            return next((place for place in tries if place not in self.failures), None)
        misses = list(map(self.miss, places))
        for i in range(len(places) - 1):
            if misses[i] * misses[i + 1] < 0:
                return self._between(places[i], places[i + 1])
        best = min(range(len(places)), key=lambda i: abs(misses[i]))
        if 0 < best < len(places) - 1:  # the power turns round here, perhaps past the one sought
            wider = max(places[best - 1], places[best + 1], key=lambda p: abs(p - places[best]))
            middle = (wider + places[best]) / 2
            if abs(middle - wider) >= _SHORTEST_STEP and middle not in self.failures:
                return middle
        ends = [self._beyond(places, 1), self._beyond(places[::-1], -1)]
        ends = ends if abs(misses[-1]) <= abs(misses[0]) else ends[::-1]
        return next((place for place in ends if place is not None), None)

    def run(self, u0: Any, tolerance: float) -> Wave | None:
        """Return the wave of the power, or one that the callback stopped, or else None."""
        for _ in range(_MOST_SOLVES):
            place = self._next_place()
            if place is None or place in self.waves:
                break
            wave = self._solve(place, u0)
            if wave and wave.status is Status.STOPPED:
                return wave
            if wave and wave.success and abs(self.miss(place)) <= tolerance:
                return wave
        return None


def _free_range(model: Model) -> FrameRange:
    """Return the parameter that is to be found, with the gaps in which to seek it."""
    frequencies, speeds = frame_parameters(model)
    if len(frequencies) > 1 or not frequencies + speeds:
        raise ValueError(
            "one power sets one frequency or speed, and this PDE has no single one that is free. "
            "Leave frequency out, or give it as one number"
        )
    every = ranges_of(model)
    if not every:
        return FrameRange((frequencies + speeds)[0], [(-math.inf, math.inf)], False)
    found = next((each for each in every[0] if each.gaps), None)
    if found is None:
        advice = advice_on_the_frame(model, every)
        raise ValueError(f"no wave of this power can be sought: {advice and advice.text}")
    return found


def _failure(searches: list[_GapSearch], free: FrameRange, power: float) -> Wave:
    """Return the wave that came nearest, as a failure."""
    waves = [wave for search in searches for wave in search.waves.values()]
    said = f"no {free.name} was found at which the wave has the power {power:g}"
    if waves:
        wave = min(waves, key=lambda wave: abs(math.log(wave.power / power)))
        values = [each.model.parameters[free.name] for each in waves]
        seen = f"The only wave found was at {values[0]:.6g}, with the power {wave.power:.6g}"
        if len(waves) > 1:
            powers = [each.power for each in waves]
            seen = (
                f"The waves at {len(waves)} values from {min(values):.6g} to {max(values):.6g} had "
                f"powers from {min(powers):.6g} to {max(powers):.6g}"
            )
        wave.status, wave.explanation = Status.STALLED, f"{said}. {seen}"
        return wave
    for wave in filter(None, (wave for search in searches for wave in search.failures.values())):
        value = wave.model.parameters[free.name]
        wave.explanation = f"{said}, nor any wave. At {free.name} {value:.6g}, {wave.explanation}"
        return wave
    first = searches[0]
    fault = fault_of_form(first.model.bind({free.name: _value_at(first.origin, first.gap)}))
    since = f", since {fault}" if fault else ""
    raise ValueError(f"{said}: L is singular at every value that was tried{since}")


def at_power_by_search(model: Model, u0: Any, power: float, tol: float, solver: Solver) -> Wave:
    """Return the wave of this power, with its model at the frequency or speed that was found."""
    free = _free_range(model)
    gaps = sorted(free.gaps, key=lambda gap: not lies_in(model.parameters[free.name], gap))
    searches = [_GapSearch(model, free.name, gap, power, solver) for gap in gaps]
    for search in searches:
        if wave := search.run(u0, _SLACK * tol):
            wave.notes += (
                f"{free.name} = {wave.model.parameters[free.name]:.10g} was found by a search for "
                "the power, and the wave is not checked to be a minimum of the energy",
            )
            return wave
    return _failure(searches, free, power)
