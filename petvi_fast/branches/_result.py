"""What `branch` returns."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._continuation import Walker
from .._model import Flow
from .._output import dataset, write_csv
from .._strategy import Status
from .._support.arrays import Array, integer, number
from .._support.files import PathLike
from .._support.machine import require_memory
from .._support.progress import progress_bar
from ..grid import Grid, basis_of
from ..solvers import Solution, solution_of
from ..sweeps import Recipe, Sweep, Table, label, warned
from ._events import BRANCH_POINT, Event, Found
from ._growth import Growth
from ._picture import draw_branch
from ._starts import leaving
from ._tracker import Tracker


def checked_direction(direction: object) -> int:
    if direction not in (1, -1):
        raise ValueError(f"direction must be 1 or -1, not {direction!r}")
    return 1 if direction == 1 else -1


def checked_bounds(bounds: Any, start: float) -> tuple[float, float]:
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


@dataclass(frozen=True)
class BranchOptions:
    """What the branches of one family share."""

    name: str
    recipe: Recipe
    bounds: tuple[float, float]
    max_steps: int
    progress: bool | None
    stability: bool
    flow: Flow | None

    def follow(self, walker: Walker, origin: Found | None) -> Branch:
        """`origin` is an event to list first."""
        trace = Tracker(
            walker, self.name, self.bounds, Growth(self.flow) if self.stability else None
        )
        with progress_bar(self.progress, None) as advance:
            trace.run(self.max_steps, advance)
        trace.events[:0] = [origin] if origin else []
        table = self.recipe.table((len(trace.nodes),))
        for i, node in enumerate(trace.nodes):
            table.record((i,), replace(node.wave, status=Status.CONVERGED))  # a flat one too
            table.measure((i,), node.wave, self.recipe.measures)
            table.columns["status"][i] = node.wave.status
        for note in trace.notes:
            warnings.warn(note, stacklevel=3)
        return warned(Branch(self, trace, table), 4)


class Branch(Sweep):
    """The waves along a branch, in order, with those of its events. It has a `Sweep`'s arrays.

    Attributes
    ----------
    values : array
        The parameter at each wave.
    waves : list of Solution
    events : list of Event
        In order.
    growth_rate, verdict, stable : array or None
        With `stability=True`, as in `Stability`, and whether the verdict is "stable".
    reason : str
        Why it ended: `"bound"`, `"closed loop"`, `"max_steps"`, `"grid"`, `"box"`, `"flat"`,
        `"interrupted"`, `"error"`, `"stalled"`, or the `Status` of what came next.
    ending : str
        That reason in words, with the place and any cure.
    """

    def __init__(self, study: BranchOptions, trace: Tracker, table: Table) -> None:
        self.values = np.array([node.value for node in trace.nodes])
        points = [*trace.nodes, *(event.node for event in trace.events)]
        self._solutions = solutions = {node: solution_of(node.wave) for node in points}
        self.waves = [solutions[node] for node in trace.nodes]
        problem = trace.walker.node.wave.model
        super().__init__({study.name: self.values}, table, study.recipe.measures, problem)
        self.events = [
            Event(e.kind, e.node.value, solutions[e.node], e.frequency) for e in trace.events
        ]
        self._dynamics = trace.growth.columns(trace.nodes, trace.events) if trace.growth else {}
        self.growth_rate, self.verdict, self.stable = map(
            self._dynamics.get, ("growth_rate", "verdict", "stable")
        )
        self.reason, self.ending, self._study, self._trace = (
            trace.reason,
            trace.message,
            study,
            trace,
        )

    @cached_property
    def grid(self) -> Grid | None:
        """That of `u`. With `accuracy` it has the waves' longest box and finest spacing."""
        node = self._trace.walker.node
        grids = [g for wave in self.waves or [solution_of(node.wave)] if (g := wave.problem.grid)]
        if not (grids and node.curve.regrid is not None):
            return grids[0] if grids else None
        if self._periodic:
            return Grid(
                np.max([g.shape for g in grids], 0), grids[0].length, center=grids[0].center
            )
        length = np.max([g.length for g in grids], 0)
        shape = 2 * np.ceil(length / np.min([basis_of(g).resolution for g in grids], 0) / 2 - 1e-9)
        return Grid(shape.astype(int), length, center=grids[0].center)

    @cached_property
    def u(self) -> Array:
        """The waves, with the step along the branch first."""
        grid = self.grid
        if not (grid and self._trace.walker.node.curve.regrid is not None):
            return np.array([wave.u for wave in self.waves])
        size = 16 * len(self.waves) * grid.size * self._trace.walker.node.wave.model.components
        require_memory(size, "putting every wave on one grid", "use waves, which keep their own")
        own = [wave.problem.grid or grid for wave in self.waves]
        if self._periodic:  # whose period may vary
            own = [Grid(g.shape, grid.length, center=grid.center) for g in own]
        return np.array([g.resample(wave.u, grid) for g, wave in zip(own, self.waves, strict=True)])

    def at(self, value: float) -> list[Solution]:
        """Every wave of the branch at this value, in order. Each is solved there, to `tol`."""
        value, nodes = number(value, "value"), self._trace.nodes
        found = [self._solutions[node] for node in nodes[:1] if node.value == value]
        for arc in self._trace.arcs:
            if arc.a.value < value <= arc.b.value or arc.b.value <= value < arc.a.value:
                with np.errstate(all="ignore"):
                    node = arc.at(value)
                found.append(self._solutions.get(node) or solution_of(node.wave))
        repeats = self.reason == "closed loop" and value == nodes[0].value == nodes[-1].value
        return found[:-1] if repeats else found

    def switch(
        self,
        event: Event,
        *,
        direction: int = 1,
        bounds: tuple[float, float] | None = None,
        max_steps: int | None = None,
    ) -> Branch:
        """The other branch at a branch point, with this one's options unless they are given.

        `direction=1` takes the half that raises the parameter. At a pitchfork both halves go one
        way, and -1 gives the mirror image.
        """
        if event not in self.events:
            raise ValueError(f"event must be one of this branch's events, not {event!r}")
        if event.kind != BRANCH_POINT:
            raise ValueError(f"no other branch of steady waves leaves a {event.kind}")
        found, study = self._trace.events[self.events.index(event)], self._study
        if bounds is not None:
            study = replace(study, bounds=checked_bounds(bounds, event.value))
        if max_steps is not None:
            study = replace(study, max_steps=integer(max_steps, "max_steps", 0))
        node = replace(found.node, curve=replace(found.node.curve, bounds=study.bounds))
        return study.follow(leaving(found._replace(node=node), checked_direction(direction)), None)

    def _columns(self) -> dict[str, Array]:
        kinds = {id(event.wave): event.kind for event in self.events}
        event = np.array([kinds.get(id(wave), "") for wave in self.waves], object)
        return self._table.labelled(self.parameters, **self._dynamics, event=event)

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` over the dimension `step`, with the parameter as a coordinate."""
        name, columns, step = label(self._study.name), self._columns(), "step"
        step += "_number" * (step == name or step in columns)
        space = self._space | {
            a: x.ravel() for a, x in zip("xyz", self.grid.x if self.grid else (), strict=False)
        }
        data = dataset({name: (step, self.values)}, (step,), columns, self.u, space)
        return data.assign_attrs(reason=self.reason, ending=self.ending)

    def to_csv(self, path: PathLike) -> None:
        """Write a table with one row for each wave, as for a sweep, and the column `event`."""
        write_csv(path, {label(self._study.name): self.values} | self._columns())

    def plot(
        self, path: PathLike | None = None, *, quantity: str = "power", others: Any = ()
    ) -> Any:
        """Draw a numeric attribute or a measurement against the parameter, with the events marked.

        If stability is known, the parts that are not stable are dashed.
        `others` are more branches for the same picture. Returns the figure, saved to `path` if
        that is given.
        """
        every = [self, *([others] if isinstance(others, Branch) else others)]
        curves = [(b.values, b._columns(), b.events, b.waves, b.verdict) for b in every]
        return draw_branch(self._study.name, curves, quantity, path)

    def __len__(self) -> int:
        return len(self.waves)

    def __repr__(self) -> str:
        return f"<Branch: {len(self)} waves, {len(self.events)} event(s), ended by {self.reason}>"

    def __str__(self) -> str:
        name = self._study.name
        lines = [
            f"{e.kind} at {name} = {e.value:.10g}: peak {e.wave.peak:.8g}, power {e.wave.power:.8g}"
            for e in self.events
        ]
        return "\n".join([f"{len(self)} waves", *lines, self.ending])
