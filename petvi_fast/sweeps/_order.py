"""The order in which a block's points are solved, and which may start from which."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._model import Model, ModelStack
from .._refinement import chooses_its_grid
from .._support.arrays import Array
from .._support.interrupts import check_stop
from ._points import Points
from ._recipe import Recipe
from ._space import snake

#: From this many points on, even a function's sweep gains from large blocks.
_MANY = 4096


class Path(NamedTuple):
    """Neighbouring places, in the order in which to solve them.

    `stack` has a row for each, unless they are to be solved alone. `is_last_of_line` marks those
    after which the path turns to the next value of another parameter.
    """

    places: Array
    stack: ModelStack | None
    is_last_of_line: Array


def can_chain(model: Model, recipe: Recipe) -> bool:
    """Whether `solve` would use its usual plan, unwatched, on a grid that the table holds."""
    settings, basis = recipe.settings, model.basis
    if settings.method != "auto" or settings.callback or model.periodic:
        return False
    if model.background or model.free:
        return False
    fits = len(basis.axes) == recipe.axes and (
        not recipe.profile or recipe.profile[0] == model.shape
    )
    return basis.is_grid and fits and not chooses_its_grid(model, settings)


def is_quick(recipe: Recipe, first: Model | None, count: int) -> bool:
    """Whether so many points like the first take so little time that large blocks pay."""
    is_many = count >= _MANY or recipe.text is not None
    return bool(first and is_many and not recipe.measures and can_chain(first, recipe))


def paths(points: Points) -> Iterator[Path]:
    """Paths through every point that has a model. A path ends where the kind of model changes."""
    recipe = points.recipe
    is_complex = recipe.u0 is not None and recipe.u0.dtype.kind == "c"
    typed = points.typed_group(is_complex)

    def chainable() -> Iterator[tuple[int, Model]]:
        for place, model in points.built(points.others(typed)):
            check_stop()
            if can_chain(model, recipe):
                yield place, model

    lines = snake(points.axes)
    groups = points.groups(chainable(), is_complex, lines.ravel())
    if typed and can_chain(typed.stack.like, recipe):
        groups.append(typed)
    group_of, row_of = np.full(points.size, -1), np.zeros(points.size, int)
    for index, group in enumerate(groups):
        group_of[group.places], row_of[group.places] = index, np.arange(len(group.places))

    order, is_last = lines.ravel(), np.arange(1, lines.size + 1) % lines.shape[1] == 0
    has_model = ~np.isin(order, list(points.errors))
    order, is_last = order[has_model], is_last[has_model]
    ends = np.flatnonzero(np.diff(group_of[order])) + 1
    for places, marks in zip(np.split(order, ends), np.split(is_last, ends), strict=True):
        if places.size and (index := group_of[places[0]]) >= 0:
            rows, stack = row_of[places], groups[index].stack
            is_in_order = len(rows) == stack.count and (np.diff(rows) > 0).all()
            yield Path(places, stack if is_in_order else stack[rows], marks)
        else:
            yield Path(places, None, marks)
