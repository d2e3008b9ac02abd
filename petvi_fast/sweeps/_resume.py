"""Which of a store's blocks may be used again: those that are whole, and still the study's."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._model import Model
from .._refinement import attempt
from .._strategy import Status, Wave, recalled_wave
from .._support.arrays import Array
from ..solvers import Solution
from . import _version1 as version1
from ._batch import solve_block
from ._identity import FATAL, SLACK, exact_identities, identities
from ._points import Points
from ._space import Block, blocks, in_words, point_at, values_in
from ._store import Store
from ._table import Table, measured

_AGAIN = "Pass retry=True to solve what differs again, or choose another path"


def _wave_at(points: Points, part: Table, place: int) -> Wave:
    recipe, index = points.recipe, np.unravel_index(place, points.shape)
    if part.u is None:
        return attempt(points[place], recipe.u0, recipe.settings)
    u = part.u[index]  # of a store that another point may have made complex
    is_complex = u.imag.any() or (recipe.profile and recipe.profile[1] is complex)
    return recalled_wave(
        u if is_complex else u.real.copy(), points[place], **part.numbers_at(index)
    )


def _still_gives(function: Callable[[Solution], float], wave: Wave, stored: float) -> bool:
    """To within what the solve's own error would change it by."""
    value = measured(function, wave)
    if math.isclose(value, stored, rel_tol=1e-10) or (math.isnan(value) and math.isnan(stored)):
        return True
    level = 100 * max(wave.relative_residual, 1e-12)
    noise = 1 + level * np.random.default_rng(0).uniform(0, 2, wave.u.shape)
    return abs(value - stored) <= 3 * abs(
        measured(function, replace(wave, u=wave.u * noise)) - value
    )


class _Resume:
    def __init__(self, store: Store, first: Model | None, retry: bool) -> None:
        self.store, self.recipe, self.retry = store, store.layout.recipe, retry
        self.cause = "the equation or the start differs"
        if store.version == 1:
            self.same_options = version1.has_same_options(store.study, self.recipe, first)
            self.cause = self.cause if self.same_options else "the options or the start differ"
        elif (old := store.study["options"]) != (new := store.layout.study["options"]):
            self.cause = f"the options (method, tol, factor, accuracy) were {old}, not {new}"
        self.mended, self.measures_differ = 0, False

    def differs(self, points: Points, place: int, cause: str) -> None:
        """Refuse, unless the point is to be solved again."""
        if not self.retry:
            where = in_words(point_at(points.axes, place))
            raise self.store.refuse(f"belongs to a different study: at {where} {cause}. {_AGAIN}")

    def changed_equations(self, points: Points, part: Table) -> Array:
        if part.identity is None:
            return version1.differing(points, part) if self.same_options else part.success
        now, known = identities(points, part.identity == FATAL), np.isfinite(part.identity)
        self.mended += int((np.isnan(part.identity) & np.isfinite(now)).sum())
        differs = (known | part.success) & ~(abs(now - part.identity) <= SLACK)
        if differs.any():
            differs &= ~(abs(exact_identities(points, differs) - part.identity) <= SLACK)
        return np.asarray(differs)

    def changed_measurement(self, points: Points, part: Table, turn: int) -> bool:
        """Take each again, at one point. Which one goes round from block to block."""
        places = np.flatnonzero(part.success & (part.columns["message"] == ""))
        if not (places.size and self.recipe.measures):
            return False
        place = int(places[-1 - turn % places.size])
        wave, fresh = _wave_at(points, part, place), None
        for name, function in self.recipe.measures.items():
            stored = part.measured[name].flat[place]
            try:
                if _still_gives(function, wave, stored):
                    continue
            except Exception:  # it may need a history, which is not stored
                pass
            fresh = fresh or solve_block(self.recipe, points.axes)
            if not np.isclose(fresh.measured[name].flat[place], stored, 1e-10, 0, True):
                self.differs(points, place, f"the measurement {name} differs")
                return True
        return False

    def is_stale(self, block: Block, part: Table, turn: int) -> bool:
        points = Points(self.recipe, values_in(block, self.store.layout.axes))
        for place in np.flatnonzero(self.changed_equations(points, part))[:1].tolist():
            error = points.errors.get(place)
            self.differs(points, place, f"the family now raises {error!r}" if error else self.cause)
            return True
        self.measures_differ = self.measures_differ or self.changed_measurement(points, part, turn)
        return self.measures_differ

    def deserves_more(self, part: Table) -> bool:
        """Whether it has failures, and they are to be tried again."""
        if self.retry or self.store.version == 1:
            return bool((part.columns["message"] != "").any())
        gave_up = ~part.success & (part.columns["status"] != Status.ERROR.value)
        return self.recipe.settings.maxiter > part.maxiter and bool(gave_up.any())


def _require_a_fit(store: Store, retry: bool) -> None:
    layout = store.layout
    if store.fits or not store.study["grid"]:
        return
    if not layout.study["grid"]:
        raise store.refuse("holds waves, but the family now raises an error at every point")
    if not retry:
        raise store.refuse(
            f"belongs to a different study: at {in_words(point_at(layout.axes, 0))} and every "
            f"other point the shape of the wave or of its shift differs. {_AGAIN}"
        )


def resume(
    store: Store,
    first: Model | None,
    table: Table,
    retry: bool,
    advance: Callable[[int], object],
) -> list[Block]:
    """Fill the table with what can be used again, and return the blocks that are left to solve."""
    _require_a_fit(store, retry)
    layout, check = store.layout, _Resume(store, first, retry)
    every = list(blocks(layout.shape, store.sides))
    dropped, retried, unsealed = list[Block](), list[Block](), list[tuple[Block, Table]]()
    for turn, block in enumerate(every):
        part = None if check.measures_differ else store.read(block)
        is_whole = part and (store.version > 1 or version1.is_whole(part))
        if not (part and is_whole) or check.is_stale(block, part, turn):
            dropped.append(block)
        elif check.deserves_more(part):
            retried.append(block)
        else:
            part.u = None
            table.insert(block, part)
            unsealed += [(block, part)] * (store.version == 1)
            advance(part.success.size)
    if check.measures_differ:  # a function has changed, and one point of a block cannot clear it
        advance(-int((table.columns["status"] != Status.PENDING.value).sum()))
        dropped, retried, unsealed = every, [], []
    if check.mended and not retry:
        warnings.warn(
            f"the family no longer raises an error at {check.mended} stored point(s): pass "
            "retry=True to solve them",
            stacklevel=3,
        )
    store.require_disk(
        sum(table.columns["nit"][block].size for block in dropped if not store.holds(block))
    )
    for block, part in unsealed:
        store.seal(block, part)
    store.begin(dropped)
    return sorted(dropped + retried, key=lambda block: [part.start for part in block])
