"""Solving one block of points: in chains from waves of `solve`, and else one by one."""

import gc
import math
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext

import numpy as np

from .._methods import Chain
from .._model import ModelStack
from .._refinement import DomainWarning, ResolutionWarning, attempt
from .._strategy import Status, Wave, can_lead, follow, is_unique, recalled_wave
from .._support.arrays import Array
from .._support.interrupts import check_stop
from ._identity import identities
from ._order import Path, paths
from ._points import FEWEST_STACKED, Points
from ._recipe import Recipe
from ._table import Table

#: Two solves of one wave differ by at most this many times the tolerance, over its peak.
_SAME_WAVE = 1e3
#: The least and the most that this may allow: rounding error, and what tells two branches apart.
_LEAST_SLACK, _MOST_SLACK = 1e-12, 0.05
#: After a chain has broken off, the next may be this many times as long. That bounds the work which
#: is thrown away where chains keep breaking.
_REGROWTH = 8
#: A wave whose spectral tail and edge are below this deserves no warning for them.
_BEYOND_DOUBT = 1e-10
#: Points, above which a block is built with the garbage collector paused.
_MANY_OBJECTS = 256


class _Batch:
    """The solves of one block, and the table that they fill."""

    def __init__(self, points: Points, guard: AbstractContextManager[object]) -> None:
        self.points, self.recipe, self.guard = points, points.recipe, guard
        self.table = self.recipe.table(points.shape)
        for place, error in points.errors.items():
            self.table.fail(self.index(place), error)

    def index(self, places: int | Array) -> tuple[Array, ...]:
        return tuple(np.unravel_index(places, self.points.shape))

    # Single points.

    def attempt(self, place: int) -> Wave | Exception:
        """What `solve` gives at a place, or raises."""
        check_stop()
        try:
            return attempt(self.points[place], self.recipe.u0, self.recipe.settings)
        except Exception as error:  # the user's functions may raise anything, which is recorded
            return error
        finally:
            self.points.models.pop(place, None)  # which frees any factorisation

    def record(self, place: int, found: Wave | Exception) -> None:
        index = self.index(place)
        if isinstance(found, Exception):
            self.table.fail(index, found)
        elif self.table.record(index, found):
            self.measure(index, found)

    def measure(self, index: tuple[Array, ...], wave: Wave) -> None:
        if self.recipe.measures:
            with self.guard:
                self.table.measure(index, wave, self.recipe.measures)

    # Chains.

    def record_chain(self, places: Array, chain: Chain, stack: ModelStack) -> None:
        """Record each of a chain's waves but the first."""
        table, rest = self.table, slice(1, len(chain.waves))
        where = self.index(places[rest])
        for name, column in chain.columns.items():
            table.columns[name][where] = column[rest]
        boxes = stack.boxes if len(stack.boxes) == 1 else stack.boxes[rest]
        table.record_boxes(where, stack.like.basis, boxes)
        table.columns["status"][where] = np.array(Status.CONVERGED, object)
        table.keep(where, chain.waves[rest])

        def wave(row: int) -> Wave:
            numbers = table.numbers_at(self.index(places[row]))
            return recalled_wave(chain.waves[row], self.points[int(places[row])], **numbers)

        # A sweep gives one warning of each kind, so only the worst wave of each needs a look.
        signs = {ResolutionWarning: "spectral_tail", DomainWarning: "edge"}
        columns = [
            chain.columns[name][rest] for kind, name in signs.items() if kind not in table.doubts
        ]
        worst = {1 + int(c.argmax()) for c in columns if c.max(initial=0) > _BEYOND_DOUBT}
        if stack.multipliers and DomainWarning not in table.doubts and rest.stop > 1:
            worst.add(rest.stop - 1)  # a kernel may reach round the box, however the wave decays
        for row in worst:
            table.note_doubts(wave(row))
        for row in range(1, rest.stop if self.recipe.measures else 0):
            self.measure(self.index(places[row]), wave(row))

    def is_same(self, u: Array, found: Wave | Exception) -> bool:
        """Whether `solve` came straight to a chain's wave."""
        if isinstance(found, Exception) or not can_lead(found) or found.u.shape != u.shape:
            return False
        slack = min(_SAME_WAVE * self.recipe.settings.tol + _LEAST_SLACK, _MOST_SLACK)
        return bool(abs(u - found.u).max() < slack * found.peak)

    def confirmed(self, path: Path, chain: Chain) -> tuple[int, int]:
        """How many of a chain's waves `solve` confirms, and the row at which it first differs.

        It is asked at the end of each line, since a line seldom crosses a border between two kinds
        of wave twice, and at even distances of at most the recipe's `stride` in between.
        """
        last, known = len(chain.waves) - 1, 0
        for end in [*np.flatnonzero(path.is_last_of_line[:last]).tolist(), last]:
            count = math.ceil((end - known) / self.recipe.stride)
            for row in np.linspace(known, end, count + 1)[1:].round().astype(int).tolist():
                if not self.is_same(chain.waves[row], self.attempt(int(path.places[row]))):
                    return known + 1, row
                known = row
        return last + 1, last + 1

    def follow(self, path: Path, first: Wave) -> tuple[int, int]:
        """Record the chain from a path's first wave. Return its length, and the row to go on at.

        The rows in between are those that `solve` could not confirm, and are solved alone.
        """
        recipe = self.recipe
        assert path.stack is not None
        try:
            chain = follow(first, path.stack, recipe.u0, recipe.settings)
        except Exception:  # a user's factor may raise anything, which that point's solve records
            if not recipe.settings.factor:
                raise
            return 1, 1
        kept = end = len(chain.waves)
        if not is_unique(chain, path.stack, recipe.u0):
            kept, end = self.confirmed(path, chain)
        self.record_chain(path.places, chain.first(kept), path.stack)
        for place in path.places[kept:end].tolist():
            self.record(place, self.attempt(place))
        return kept, end

    def solve(self, path: Path) -> None:
        """Solve every point of a path."""
        row, reach = 0, len(path.places)
        while row < len(path.places):
            place, rows = int(path.places[row]), slice(row, row + reach)
            self.record(place, found := self.attempt(place))
            is_long = len(path.places) - row >= FEWEST_STACKED
            if path.stack and is_long and isinstance(found, Wave) and can_lead(found):
                ahead = Path(path.places[rows], path.stack[rows], path.is_last_of_line[rows])
                kept, end = self.follow(ahead, found)
                row, reach = row + end, _REGROWTH * kept
            else:
                row += 1


@contextmanager
def _uncollected(points: int) -> Iterator[None]:
    """Pause the collector, which would go over a large block's models many times for nothing."""
    pause = points > _MANY_OBJECTS and gc.isenabled()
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
) -> Table:
    """Solve the product of `axes`.

    `guard` is held while the user's family or a measurement runs. Python code is no faster on two
    threads, so one thread builds its models while the others are in the compiled loop.
    """
    calls_no_user = recipe.text is not None and recipe.text.is_all_numbers
    guard = guard or nullcontext()
    points = Points(recipe, axes)
    with nullcontext() if calls_no_user else guard, _uncollected(points.size):
        found = list(paths(points))
        identity = identities(points) if recipe.identifies else None
    batch = _Batch(points, guard)
    for path in found:
        batch.solve(path)
    batch.table.identity, batch.table.maxiter = identity, recipe.settings.maxiter
    return batch.table.finished()
