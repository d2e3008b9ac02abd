"""What `branch` returns."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._continuation import CurvePoint, Walker
from .._model import Flow
from .._output import dataset, write_csv
from .._strategy import Status
from .._support.arrays import Array, integer, number
from .._support.files import PathLike
from .._support.interrupts import interruptible, whole_or_part
from .._support.machine import require_memory
from .._support.progress import progress_bar
from ..grid import Grid, basis_of, grid_of
from ..problem import model_of
from ..solvers import Solution, solution_of
from ..sweeps import FoundValue, Measures, Recipe, Sweep, Table, label, warned
from ._drift import with_a_free_speed
from ._events import BRANCH_POINT, Event, Found
from ._growth import Growth
from ._picture import Drawn, draw_branch
from ._stretches import stability_in_words
from ._switching import leaving
from ._tracker import Tracker

#: A number of points that exceeds a whole number by less than this is not rounded up.
_ROUNDING = 1e-9


def checked_direction(direction: object) -> int:
    if direction not in (1, -1):
        raise ValueError(f"direction must be 1 or -1, not {direction!r}")
    return 1 if direction == 1 else -1


def checked_bounds(bounds: Any, start: float) -> tuple[float, float]:
    """Return two different bounds in order, with the start between them."""
    try:
        low, high = sorted(
            float(b) if b in (math.inf, -math.inf) else number(b, "it") for b in bounds
        )
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be two numbers, as in (1.0, 2.0), not {bounds!r}") from None
    if not low <= start <= high or low == high:
        raise ValueError(
            f"the start, {start:g}, must lie between two different bounds, not {bounds}"
        )
    return low, high


def _moved(wave: Solution, old: Grid, new: Grid) -> Array:
    """Return a wave's u on another grid. An eliminated field is found anew there."""
    model = model_of(wave.problem)
    u = old.resample(model.own(wave.u), new)
    return model.on(basis_of(new)).whole(u) if model.eliminated or model.background else u


@dataclass(frozen=True)
class BranchOptions:
    """The options of `branch`, which `Branch.switch` passes on to the next branch."""

    name: str
    recipe: Recipe
    bounds: tuple[float, float]
    max_steps: int
    progress: bool | None
    stability: bool
    flow: Flow | None

    def follow(self, walker: Walker, origin: Found | None) -> Branch:
        """Follow a branch to its end. `origin` is an event to list first."""
        growth = Growth(self.flow) if self.stability else None
        rows: dict[CurvePoint, Table] = {}

        # Each wave is judged and measured as it is found, so Ctrl-C leaves no long work to do.
        @np.errstate(**np.geterr())  # the user's own settings, and not those of a step
        def examine(point: CurvePoint) -> None:
            if growth:
                growth.at(point)
            rows[point] = self._row(point, self.recipe.measures)

        tracker = Tracker(walker, self.name, self.bounds, growth, examine)
        if origin:
            tracker.events.append(origin)

        def result() -> Branch:
            table = self.recipe.table((len(tracker.points),))
            for i, point in enumerate(tracker.points):
                # Only a first wave can lack its row, and then its measurements are NaN.
                table.insert((slice(i, i + 1),), rows.get(point) or self._row(point, {}))
            return Branch(self, tracker, table)

        def whole() -> Branch:
            with progress_bar(self.progress, None) as advance:
                tracker.run(self.max_steps, advance)
            return result()

        def part() -> Branch:
            tracker.interrupt()
            return result()

        found = whole_or_part(whole, part)
        for note in tracker.notes:
            warnings.warn(note, stacklevel=4)
        return warned(found, 5)

    def _row(self, point: CurvePoint, measures: Measures) -> Table:
        """Return the table of one point."""
        row = self.recipe.table((1,))
        # A table keeps the numbers only of a success, but a flat state's are wanted too.
        row.record((0,), replace(point.wave, status=Status.CONVERGED))
        row.measure((0,), point.wave, measures)
        row.columns["status"][0] = point.wave.status
        return row


class Branch(Sweep):
    """The waves along a branch, in order, with those of its events. It has a `Sweep`'s arrays.

    Attributes
    ----------
    values : array
        The parameter at each wave.
    waves : list of Solution
    events : list of Event
        The folds, branch points and Hopf points, in order.
    growth_rate, verdict, stable : array or None
        With `stability=True`, as in `Stability`, and whether the verdict is "stable".
    reason : str
        Why it ended: `"bound"`, `"closed loop"`, `"max_steps"`, `"grid"`, `"box"`, `"flat"`,
        `"interrupted"`, `"error"`, `"stalled"`, or the `Status` of what came next.
    ending : str
        That reason in words, with the place and any cure.
    """

    def __init__(self, study: BranchOptions, trace: Tracker, table: Table) -> None:
        self._options = study
        self._tracker = tracker = trace
        self.values = np.array([point.value for point in tracker.points])
        model = tracker.walker.point.wave.model
        super().__init__({study.name: self.values}, table, study.recipe.measures, model)
        # An event and its place among the waves share one solution.
        points = [*tracker.points, *(event.point for event in tracker.events)]
        self._solutions = {point: solution_of(point.wave) for point in points}
        self.waves = [self._solutions[point] for point in tracker.points]
        self.events = [
            Event(event.kind, event.point.value, self._solutions[event.point], event.frequency)
            for event in tracker.events
        ]
        growth = tracker.growth
        self._dynamics = growth.columns(tracker.points, tracker.events) if growth else {}
        self.growth_rate = self._dynamics.get("growth_rate")
        self.verdict = self._dynamics.get("verdict")
        self.stable = self._dynamics.get("stable")
        self.reason = tracker.reason
        self.ending = tracker.message

    @property
    def _changes_grid(self) -> bool:
        return self._tracker.walker.point.curve.regrid is not None

    @cached_property
    def grid(self) -> Grid | None:
        """The grid of `u`. With `accuracy` it has the waves' longest box and finest spacing."""
        waves = self.waves or [solution_of(self._tracker.walker.point.wave)]
        grids = [wave.problem.grid for wave in waves if wave.problem.grid]
        if not grids:
            return None
        first = grids[0]
        if not self._changes_grid:
            return first
        if self._periodic:
            return Grid(np.max([g.shape for g in grids], 0), first.length, center=first.center)
        bases = list(map(basis_of, grids))
        density = np.max([np.divide(b.shape, b.length) for b in bases], 0)
        length = np.max([b.length for b in bases], 0)
        if bases[0].is_unbounded:  # whose reach is set by its points times its length
            length = np.sqrt(np.max([np.multiply(b.shape, b.length) for b in bases], 0) / density)
        shape = 2 * np.ceil(length * density / 2 - _ROUNDING)  # the next even number
        basis = bases[0].resized(shape.tolist(), length.tolist())
        basis.require_memory()
        return grid_of(basis)

    @cached_property
    def u(self) -> Array:
        """The waves as one array, whose first index is the step along the branch."""
        grid = self.grid
        if not self.waves:  # it ended in its first step away from a branch point
            return np.empty((0, *self._tracker.walker.point.wave.u.shape))
        if not (grid and self._changes_grid):
            return np.array([wave.u for wave in self.waves])
        values = len(self.waves) * grid.size * self._tracker.walker.point.wave.model.components
        size = values * np.dtype(complex).itemsize
        require_memory(size, "putting every wave on one grid", "use waves, which keep their own")
        own = [wave.problem.grid or grid for wave in self.waves]
        if self._periodic:  # the period may vary, so each wave is stretched to the first one's
            own = [Grid(g.shape, grid.length, center=grid.center) for g in own]
        return np.array([_moved(wave, g, grid) for g, wave in zip(own, self.waves, strict=True)])

    @interruptible
    def at(self, value: float) -> list[Solution]:
        """Return every wave of the branch at this value, in order. Each is solved to `tol`."""
        value = number(value, "value")
        points = self._tracker.points
        found = [self._solutions[point] for point in points[:1] if point.value == value]
        for arc in self._tracker.arcs:
            if arc.a.value < value <= arc.b.value or arc.b.value <= value < arc.a.value:
                with np.errstate(all="ignore"):
                    point = arc.at(value)
                found.append(self._solutions.get(point) or solution_of(point.wave))
        repeats = self.reason == "closed loop" and value == points[0].value == points[-1].value
        return found[:-1] if repeats else found

    @interruptible
    def switch(
        self,
        event: Event,
        *,
        direction: int = 1,
        bounds: tuple[float, float] | None = None,
        max_steps: int | None = None,
    ) -> Branch:
        """Follow the other branch at a branch point, with this one's options by default.

        `direction=1` takes the half that raises the parameter. At a pitchfork both halves go one
        way, and -1 gives the mirror image. If a PDE has no energy, a wave that loses its symmetry
        drifts, so the other branch has a free `speed`.
        """
        if event not in self.events:
            raise ValueError(f"event must be one of this branch's events, not {event!r}")
        if event.kind != BRANCH_POINT:
            raise ValueError(f"no other branch of steady waves leaves a {event.kind}")
        found = self._tracker.events[self.events.index(event)]
        options = self._options
        if (drifting := with_a_free_speed(found.point)) is not found.point:
            speed = drifting.curve.bordering.names[-1]
            measures: Measures = {speed: FoundValue(speed), **options.recipe.measures}
            options = replace(options, recipe=replace(options.recipe, measures=measures))
            found = found._replace(point=drifting)
        if bounds is not None:
            options = replace(options, bounds=checked_bounds(bounds, event.value))
        if max_steps is not None:
            options = replace(options, max_steps=integer(max_steps, "max_steps", 0))
        curve = replace(found.point.curve, bounds=options.bounds).starting_at(event.value)
        found = found._replace(point=replace(found.point, curve=curve))
        return options.follow(leaving(found, checked_direction(direction)), None)

    def _columns(self) -> dict[str, Array]:
        kinds = {id(event.wave): event.kind for event in self.events}
        event = np.array([kinds.get(id(wave), "") for wave in self.waves], object)
        return self._table.labelled(self.parameters, **self._dynamics, event=event)

    def to_xarray(self) -> Any:
        """Return an `xarray.Dataset` along `step`, with the parameter as a coordinate."""
        name = label(self._options.name)
        columns = self._columns()
        step = "step_number" if name == "step" or "step" in columns else "step"
        coordinates = self.grid.x if self.grid else ()
        axes = zip(reversed(self._space), reversed(coordinates), strict=False)  # which come last
        space = self._space | {axis: x.ravel() for axis, x in axes}
        data = dataset({name: (step, self.values)}, (step,), columns, self.u, space)
        return data.assign_attrs(reason=self.reason, ending=self.ending)

    def to_csv(self, path: PathLike) -> None:
        """Write a table with one row for each wave, as for a sweep, and the column `event`."""
        write_csv(path, {label(self._options.name): self.values} | self._columns())

    def plot(
        self, path: PathLike | None = None, *, quantity: str = "power", others: Any = ()
    ) -> Any:
        """Draw a numeric attribute or a measurement against the parameter, with the events marked.

        If stability is known, the parts that are not stable are dashed.
        `others` are more branches for the same picture. Returns the figure, saved to `path` if
        that is given.
        """
        every = [self, others] if isinstance(others, Branch) else [self, *others]
        drawn = [Drawn(b.values, b._columns(), b.events, b.waves, b.verdict) for b in every]
        return draw_branch(self._options.name, drawn, quantity, path)

    def __len__(self) -> int:
        return len(self.waves)

    def __repr__(self) -> str:
        return f"<Branch: {len(self)} waves, {len(self.events)} event(s), ended by {self.reason}>"

    def __str__(self) -> str:
        name = self._options.name
        free = self._tracker.walker.point.curve.bordering.names
        lines = [
            f"{e.kind} at {name} = {e.value:.10g}: peak {e.wave.peak:.8g}, power {e.wave.power:.8g}"
            + "".join(f", {each} {e.wave.parameters[each]:.8g}" for each in free)
            for e in self.events
        ]
        return "\n".join([f"{len(self)} waves", *lines, *self._stability_in_words, self.ending])

    @cached_property
    def _stability_in_words(self) -> list[str]:
        if self.verdict is None:
            return []
        return stability_in_words(self._tracker, self.verdict.tolist())
