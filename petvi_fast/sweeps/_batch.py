"""Solving one block of points: in chains from waves of `solve`, and else one by one."""

import gc
import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from typing import Any

import numpy as np

from .._engine import Equation, energy, is_gradient, watch
from .._refinement import DomainWarning, ResolutionWarning, attempt
from .._strategy import Status, Wave, recalled_wave
from .._support.arrays import Array
from .._text import TextFamily
from ._chains import can_lead, neighbours, power_chain
from ._order import Chain, chains
from ._points import Points
from ._recipe import Recipe
from ._table import Table

_UNCHECKED = 32  # the most points of a chain between two that `solve` confirms


class _Batch:
    def __init__(
        self, points: Points, guard: AbstractContextManager[object], cancel: threading.Event
    ) -> None:
        self.points, self.recipe, self.guard, self.cancel = points, points.recipe, guard, cancel
        self.table = self.recipe.table(points.shape)
        for place, error in points.errors.items():
            self.table.fail(self.index(place), error)

    def index(self, places: Any) -> tuple[Any, ...]:
        return np.unravel_index(places, self.points.shape)

    def record(self, place: int, wave: Wave, energy: float | None = None) -> None:
        index = self.index(place)
        if self.table.record(index, wave, energy) and self.recipe.measures:
            with self.guard:
                self.table.measure(index, wave, self.recipe.measures)

    def solve_alone(self, place: int) -> Wave | None:
        """Return the wave, if a chain can follow from it."""
        if self.cancel.is_set():
            raise KeyboardInterrupt
        try:
            wave = attempt(self.points[place], self.recipe.u0, self.recipe.settings)
        except Exception as error:
            self.table.fail(self.index(place), error)
            return None
        finally:
            self.points.models.pop(place, None)  # which frees any factorisation
        self.record(place, wave)
        return wave if can_lead(wave) else None

    def record_all(self, found: Sequence[tuple[Wave, Equation]], places: Array) -> None:
        """A family has an energy everywhere or at isolated points, so a few stand for all."""
        tried = [found[i] for i in {0, len(places) // 2, len(places) - 1}]
        has_energy = False
        with suppress(Exception):  # each point then finds its own
            has_energy = all(is_gradient(equation, wave.u) for wave, equation in tried)
        for place, (wave, equation) in zip(places.tolist(), found, strict=False):
            self.record(place, wave, energy(equation, wave.u) if has_energy else None)

    def record_rows(self, waves: Array, found: Mapping[str, Array], places: Array) -> None:
        points, table, where = self.points, self.table, self.index(places)
        shared = [points.like.basis] if points.listed[places].all() else None
        grids = shared or [points[place].basis for place in places.tolist()]
        lengths = np.array([basis.length for basis in grids])
        cells = lengths.prod(1) / waves[0].size
        for name, column in found.items():
            scale = cells if name in ("power", "energy") else 1
            table.columns[name][where] = column[: len(places)] * scale
        table.columns["box_length"][where], table.columns["shift"][where] = lengths, 0.0
        table.columns["status"][where] = np.array(Status.CONVERGED, object)
        table.keep(where, waves[: len(places)])

        def wave(i: int) -> Wave:
            numbers = table.numbers_at(self.index(places[i]))
            return recalled_wave(waves[i], points[int(places[i])], **numbers)

        worst = {"spectral_tail": ResolutionWarning, "edge": DomainWarning}
        asked = [found[name][: len(places)] for name in worst if worst[name] not in table.doubts]
        for i in {int(column.argmax()) for column in asked if column.max() > 1e-10}:
            table.note_doubts(wave(i))
        for i in range(len(places) if self.recipe.measures else 0):
            with self.guard:
                table.measure(self.index(places[i]), wave(i), self.recipe.measures)

    def ahead(
        self, chain: Chain, at: int, first: Wave
    ) -> tuple[Sequence[Array] | Array, Callable[[Array], None]]:
        """The waves that follow from that `at` an index, and how to record the first few."""
        end, recipe = None if chain.is_pinned else at + 1 + _UNCHECKED, self.recipe
        if chain.equations is not None:
            rows, found = power_chain(first, chain.equations[at:end], recipe.settings)
            return rows, partial(self.record_rows, rows, found)
        waves, places = [], chain.places[at + 1 : end].tolist()
        models = map(self.points.__getitem__, places * (len(places) > 1))
        with suppress(Exception):  # which that point's own solve then records
            for pair in neighbours(first, models, recipe.u0, recipe.settings):
                waves.append(pair)
        return [wave.u for wave, _ in waves], partial(self.record_all, waves)

    def follow(self, chain: Chain, at: int, first: Wave) -> tuple[int, Wave | None]:
        """Go on to the next point that is solved alone. Return its index and its wave."""
        (waves, record), places = self.ahead(chain, at, first), chain.places[at + 1 :]
        count = len(waves) if chain.is_pinned else max(len(waves) - 1, 0)
        last = self.solve_alone(int(places[count])) if count < len(places) else None
        slack = min(1e3 * self.recipe.settings.tol + 1e-12, 0.05)
        if count and (
            chain.is_pinned or (last and abs(waves[-1] - last.u).max() < slack * last.peak)
        ):
            record(places[:count])
        else:
            for place in places[:count].tolist():
                self.solve_alone(place)
        return at + 1 + count, last

    def solve(self, chain: Chain) -> None:
        at, wave = 0, self.solve_alone(int(chain.places[0]))
        while at + 1 < len(chain.places):
            if wave is None:
                at, wave = at + 1, self.solve_alone(int(chain.places[at + 1]))
            else:
                at, wave = self.follow(chain, at, wave)


@contextmanager
def _uncollected(points: int) -> Iterator[None]:
    """The collector would go over a large block's problems many times, and find no garbage."""
    pause = points > 256 and gc.isenabled()
    try:
        if pause:
            gc.disable()
        yield
    finally:
        if pause:
            gc.enable()


def solve_block(
    recipe: Recipe,
    axes: Mapping[str, Array],
    guard: AbstractContextManager[object] | None = None,
    cancel: threading.Event | None = None,
) -> Table:
    """Solve the product of `axes`.

    `guard` is held while the family or a measurement runs. Python code is no faster on two
    threads, so one thread builds its problems while the others are in the compiled loop.
    """
    is_ours = isinstance(recipe.family, TextFamily) and recipe.family.is_all_numbers
    guard, stop = guard or nullcontext(), cancel or threading.Event()
    watch(cancel)
    try:
        with nullcontext() if is_ours else guard, _uncollected(math.prod(map(len, axes.values()))):
            points = Points(recipe, axes)
            found = list(chains(points, stop))
            identity = points.identities() if recipe.identifies else None
        batch = _Batch(points, guard, stop)
        for chain in found:
            batch.solve(chain)
    finally:
        watch(None)
    batch.table.identity, batch.table.maxiter = identity, recipe.settings.maxiter
    return batch.table.finished()
