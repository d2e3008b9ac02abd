"""Decide which of a store's blocks can be reused: those that are whole, and fit today's study."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._model import Model
from .._refinement import attempt
from .._strategy import Status, Wave, recalled_wave
from .._support.arrays import Array
from .._support.interrupts import check_stop
from ..solvers import Solution
from . import _version1 as version1
from ._batch import solve_block
from ._identity import FATAL, SLACK, exact_identities, identities
from ._points import Points
from ._space import Block, blocks, in_words, point_at, shape_of, values_in
from ._store import Store
from ._table import Table, measured

_AGAIN = "Pass retry=True to solve what differs again, or choose another path"

#: A measurement that agrees with its stored value to this relative error is unchanged.
_SAME_MEASUREMENT = 1e-10
#: A wave's error is taken to be this many times its residual, or times the floor if that is larger.
_ERROR_PER_RESIDUAL = 100
_RESIDUAL_FLOOR = 1e-12
#: A measurement may move by this many times what one sample of such an error moves it.
_NOISE_MARGIN = 3


def _is_complex(values: Array | None) -> bool:
    return values is not None and values.dtype.kind == "c"


def _wave_at(points: Points, part: Table, place: int) -> Wave:
    """Return a stored point's wave. Without its profile or parameters, it is solved again."""
    recipe = points.recipe
    if part.u is None or points[place].free:
        return attempt(points[place], recipe.u0, recipe.settings)
    index = np.unravel_index(place, points.shape)
    u = points[place].own(part.u[index])
    is_complex = u.imag.any() or (recipe.profile and recipe.profile[1] is complex)
    if not is_complex:  # another point may have made the whole store complex
        u = u.real.copy()
    return recalled_wave(u, points[place], **part.numbers_at(index))


def _still_gives(function: Callable[[Solution], float], wave: Wave, stored: float) -> bool:
    """Whether a measurement gives its stored value, to within the effect of the solve's error."""
    value = measured(function, wave)
    if math.isclose(value, stored, rel_tol=_SAME_MEASUREMENT):
        return True
    if math.isnan(value) and math.isnan(stored):
        return True
    error = _ERROR_PER_RESIDUAL * max(wave.relative_residual, _RESIDUAL_FLOOR)
    noise = 1 + error * np.random.default_rng(0).uniform(0, 2, wave.u.shape)
    effect = abs(measured(function, replace(wave, u=wave.u * noise)) - value)
    return abs(value - stored) <= _NOISE_MARGIN * effect


class _Resume:
    """Compares a store's blocks with today's study.

    Attributes
    ----------
    cause : str
        The reason to give if a point's identity differs.
    mended : int
        The number of points so far at which the family used to raise an error, and no longer does.
    measures_differ : bool
        Whether a measurement has been found to differ, in any block so far.
    """

    def __init__(self, store: Store, first: Model | None, retry: bool) -> None:
        self.store, self.recipe, self.retry = store, store.layout.recipe, retry
        self.mended = 0
        self.measures_differ = False
        self.cause = "the equation or the start differs"
        old, new = store.study["options"], store.layout.study["options"]
        if store.version == 1:
            self.same_options = version1.has_same_options(store.study, self.recipe, first)
            if not self.same_options:
                self.cause = "the options or the start differ"
        elif old != new:
            self.cause = f"the options (method, tol, factor, accuracy) were {old}, not {new}"

    def refuse_unless_retrying(self, points: Points, place: int, cause: str) -> None:
        """Raise for a point that differs, unless it is to be solved again."""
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
        """Whether any measurement differs at one point, which moves on with the block's `turn`."""
        places = np.flatnonzero(part.success & (part.columns["message"] == ""))
        if not (places.size and self.recipe.measures):
            return False
        place = int(places[-1 - turn % places.size])
        wave = _wave_at(points, part, place)
        fresh = None
        for name, function in self.recipe.measures.items():
            stored = part.measured[name].flat[place]
            # The user's function may need the history, which is not stored. If it fails here it is
            # called again below, where its error is recorded.
            with suppress(Exception):
                if _still_gives(function, wave, stored):
                    continue
            fresh = fresh or solve_block(self.recipe, points.axes)
            value = fresh.measured[name].flat[place]
            if not np.isclose(value, stored, rtol=_SAME_MEASUREMENT, atol=0, equal_nan=True):
                self.refuse_unless_retrying(points, place, f"the measurement {name} differs")
                return True
        return False

    def is_stale(self, block: Block, part: Table, turn: int) -> bool:
        """Whether an equation or a measurement has changed since the block was stored."""
        points = Points(self.recipe, values_in(block, self.store.layout.axes))
        changed = np.flatnonzero(self.changed_equations(points, part))
        if changed.size:
            place = int(changed[0])
            error = points.errors.get(place)
            cause = f"the family now raises {error!r}" if error else self.cause
            self.refuse_unless_retrying(points, place, cause)
            return True
        self.measures_differ = self.measures_differ or self.changed_measurement(points, part, turn)
        return self.measures_differ

    def reusable(self, block: Block, turn: int) -> Table | None:
        """Return a block's table, or None if the block is missing, damaged or stale."""
        part = None if self.measures_differ else self.store.read(block)
        if part is None or (self.store.version == 1 and not version1.is_whole(part)):
            return None
        if self.is_stale(block, part, turn) or self.is_wrongly_complex(block, part):
            return None
        return part

    def is_wrongly_complex(self, block: Block, part: Table) -> bool:
        """Whether the block holds a complex wave of an equation and a start that are real.

        A release gave such waves where rounding made a symbol look uneven.
        """
        if part.u is None or not _is_complex(part.u) or _is_complex(self.recipe.u0):
            return False
        points = Points(self.recipe, values_in(block, self.store.layout.axes))
        is_complex = part.u.imag.reshape(points.size, -1).any(1) & part.success.ravel()
        return any(
            not (model.statement.is_complex or _is_complex(model.start))
            for _, model in points.built(is_complex)
        )

    def has_failures_to_retry(self, part: Table) -> bool:
        """Whether the block has failed points, and a reason to try them again."""
        if self.retry or self.store.version == 1:
            return bool((part.columns["message"] != "").any())
        gave_up = ~part.success & (part.columns["status"] != Status.ERROR.value)
        return self.recipe.settings.maxiter > part.maxiter and bool(gave_up.any())


def _require_fit(store: Store, retry: bool) -> None:
    """Refuse to empty a store whose waves have another shape, unless `retry` allows it."""
    layout = store.layout
    if store.fits or not store.study["grid"]:
        return
    if not layout.study["grid"]:
        raise store.refuse("holds waves, but the family now raises an error at every point")
    if not retry:
        raise store.refuse(
            f"belongs to a different study: at {in_words(point_at(layout.axes, 0))} and every "
            "other point the kind of grid, or the shape of the wave or of its shift differs. "
            + _AGAIN
        )


def resume(
    store: Store,
    first: Model | None,
    table: Table,
    retry: bool,
    advance: Callable[[int], object],
) -> list[Block]:
    """Fill the table with what can be reused, and return the blocks that are left to solve.

    Every block is checked before the store is changed, so a refused store is left as it was.
    `advance` moves the progress bar by a number of points.
    """
    _require_fit(store, retry)
    check = _Resume(store, first, retry)
    every = list(blocks(store.layout.shape, store.sides))
    dropped: list[Block] = []  # these are cleared now
    retried: list[Block] = []  # these stay in the store until they have been solved again
    to_upgrade: list[tuple[Block, Table]] = []
    for turn, block in enumerate(every):
        part = check.reusable(block, turn)
        check_stop()
        if part is None:
            dropped.append(block)
        elif check.has_failures_to_retry(part):
            retried.append(block)
        else:
            part.u = None
            table.insert(block, part)
            advance(part.success.size)
            if store.version == 1:
                to_upgrade.append((block, part))
    if check.measures_differ:
        # A measurement has changed, so its agreement at one point of a block proves nothing.
        advance(-int((table.columns["status"] != Status.PENDING.value).sum()))
        dropped, retried, to_upgrade = every, [], []
    if check.mended and not retry:
        warnings.warn(
            f"the family no longer raises an error at {check.mended} stored point(s): pass "
            "retry=True to solve them",
            stacklevel=4,
        )
    new_blocks = [block for block in dropped if not store.holds(block)]
    store.require_disk(sum(math.prod(shape_of(block)) for block in new_blocks))
    for block, part in to_upgrade:
        store.upgrade(block, part)
    store.begin(dropped)
    return sorted(dropped + retried, key=lambda block: [side.start for side in block])
