"""The order in which a block's points are solved, and which may start from which."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from .._engine import PowerEquation, power_equations
from .._model import Model
from .._support.arrays import Array
from .._text import TextFamily
from ._chains import can_chain, power_link
from ._points import Points
from ._recipe import Recipe
from ._space import snake

# The kinds of point. Those with the hand-written step have others, which are odd if pinned.
_GENERAL, _ALONE = 0, 2


class Chain(NamedTuple):
    """Neighbouring places, with their equations if the hand-written step takes them."""

    places: Array
    equations: Sequence[PowerEquation] | None
    is_pinned: bool


def _has_a_link(recipe: Recipe, model: Model) -> bool:
    settings = recipe.settings
    with suppress(Exception):  # which each solve then records
        return can_chain(model, settings) and bool(power_link(model, recipe.u0, settings))
    return False


def is_quick(recipe: Recipe, first: Model | None, count: int) -> bool:
    """Whether so many points like the first cost less than a small block's own Python."""
    is_many = count >= 4096 or isinstance(recipe.family, TextFamily)
    return bool(first and is_many and not recipe.measures and _has_a_link(recipe, first))


def _links_of_rows(points: Points) -> tuple[Array, list[Any]]:
    """A text's kinds, which are negative, and its equations."""
    rows, size = points.rows, points.listed.size
    like = rows and points[int(points.listed.argmax())]
    if not (rows and like and _has_a_link(points.recipe, like)) or points.recipe.settings.factor:
        return np.full(size, _ALONE), [None] * size
    p, signs = rows.terms[..., 0], rows.terms[..., 1] > 0
    with np.errstate(all="ignore"):
        gammas = np.where(np.ptp(p, axis=1) == 0, p[:, 0] / (p[:, 0] - 1), np.nan)
    kinds = -2 * (signs @ 2 ** np.arange(p.shape[1])) - 2 - (p.shape[1] == 1)
    return np.where(points.listed, kinds, _ALONE), power_equations(points.like.shape, *rows, gammas)


def _links(points: Points, cancel: Event) -> tuple[Array, list[Any]]:
    """Each place's kind, and its equation for the hand-written step."""
    recipe, (kinds, equations) = points.recipe, _links_of_rows(points)
    last, kind, settings = None, _ALONE, recipe.settings
    for place, model in points.built(kinds == _ALONE):  # each while it is still in cache
        if cancel.is_set():
            raise KeyboardInterrupt
        try:
            fits = not recipe.profile or recipe.profile[0] == model.shape
            basis = model.basis if fits and can_chain(model, settings) else None
            if basis is not None and basis.ndim == recipe.axes:
                equations[place], own = power_link(model, recipe.u0, settings) or (None, None)
                if own and own != last:
                    last, kind = own, (kind | 1) + 1 + bool(own[0])
                kinds[place] = kind if own else _GENERAL
        except Exception:  # which its solve then records
            continue
    return kinds, equations


def chains(points: Points, cancel: Event) -> Iterator[Chain]:
    """Every point that has a problem, once."""
    (kinds, equations), rows = _links(points, cancel), snake(points.axes)
    order = rows.ravel()
    kinds = kinds[order]
    # A chain that is checked at its ends keeps to one row, which seldom crosses a border twice.
    turns = (np.arange(1, order.size) % rows.shape[1] == 0) & (kinds[1:] % 2 == 0)
    ends = np.flatnonzero((np.diff(kinds) != 0) | (kinds[1:] == _ALONE) | turns) + 1
    for places, kind in zip(np.split(order, ends), kinds[np.append(0, ends)], strict=True):
        if places[0] not in points.errors:
            own = [*map(equations.__getitem__, places.tolist())]
            yield Chain(places, None if kind in (_GENERAL, _ALONE) else own, bool(kind % 2))
