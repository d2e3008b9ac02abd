"""The models of one block of a sweep, and the stacks that they form."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from itertools import compress, product
from typing import NamedTuple

import numpy as np

from .._model import Coefficients, Model, ModelStack, coefficients_of, stacked
from .._support.arrays import Array
from .._text import spelled, typed_stack, usual_points
from ._recipe import Recipe
from ._space import point_at

#: A text is evaluated at all of a block's points at once only if that takes at most so many values
#: for each coefficient, which bounds the memory of a worker.
_MOST_VALUES = 1 << 23
#: With fewer points, building each one's model is quicker than evaluating them at once.
FEWEST_STACKED = 3
#: A row that was evaluated with the others agrees with its own model to this share of each value.
_SAME = 1e-11


class Group(NamedTuple):
    """A stack of models, with the place of each row."""

    places: Array
    stack: ModelStack


class Points:
    """A point's *place* is its index in the C order of the product of `axes`.

    Attributes
    ----------
    errors : dict
        What the family has raised so far, by place.
    """

    def __init__(self, recipe: Recipe, axes: Mapping[str, Array]) -> None:
        self.recipe, self.axes = recipe, axes
        self.shape = tuple(map(len, axes.values()))
        self.size = math.prod(self.shape)
        self.models: dict[int, Model] = {}
        self.errors: dict[int, Exception] = {}
        self._typed: dict[bool, Group | None] = {}

    def __getitem__(self, place: int) -> Model:
        """The model at a place. It raises what the family does."""
        if place not in self.models:
            self.models[place] = self.recipe.family(**point_at(self.axes, place))
        return self.models[place]

    def built(self, wanted: Array) -> Iterator[tuple[int, Model]]:
        """The models at the marked places, but for those at which the family raises."""
        family, names, models = self.recipe.family, list(self.axes), self.models
        points = enumerate(product(*[axis.tolist() for axis in self.axes.values()]))
        for place, values in compress(points, wanted.ravel().tolist()):
            if place not in models and place not in self.errors:
                try:
                    models[place] = family(**dict(zip(names, values, strict=False)))
                except Exception as error:  # the user's function may raise anything
                    self.errors[place] = error
            if place in models:
                yield place, models[place]

    def others(self, group: Group | None) -> Array:
        """Marks the places that are not in a group."""
        marks = np.ones(self.size, bool)
        if group:
            marks[group.places] = False
        return marks

    def typed_group(self, is_complex: bool) -> Group | None:
        """A text at all the points where it has its usual form, without a model for each."""
        if is_complex not in self._typed:
            self._typed[is_complex] = self._broadcast(is_complex)
        return self._typed[is_complex]

    def _first_built(self, wanted: Array) -> tuple[int, Model] | None:
        return next(self.built(wanted), None)

    def _broadcast(self, is_complex: bool) -> Group | None:
        text, axes = self.recipe.text, {spelled(name): line for name, line in self.axes.items()}
        is_real = all(line.dtype.kind in "iuf" for line in axes.values())
        if not (text and text.basis is not None and is_real and self.size >= FEWEST_STACKED):
            return None
        if self.size * text.basis.size > _MOST_VALUES:
            return None
        some = self._first_built(np.ones(self.size, bool))
        first = some and self._first_built(usual_points(some[1], axes))
        found = first and typed_stack(first[1], axes, is_complex)
        if not found:
            return None
        stack, usual = found
        if self.recipe.sweeps_power:
            powers = np.meshgrid(*axes.values(), indexing="ij")[list(axes).index("power")]
            stack = replace(stack, powers=powers.reshape(-1, 1).astype(float))
            usual &= stack.powers[:, 0] > 0
        places = np.flatnonzero(usual)
        if not (places.size and self._is_row_of(stack, int(places[-1]), is_complex)):
            return None
        return Group(places, stack if usual.all() else stack[places])

    def _is_row_of(self, stack: ModelStack, place: int, is_complex: bool) -> bool:
        """Whether a point's own model has the coefficients of its row, limits at 0/0 and all."""
        found = self._first_built(np.arange(self.size) == place)
        own = found and coefficients_of(found[1], is_complex, False)
        if not own or own.structure != stack.structure:
            return False
        expected, row = stacked([own]).arrays, stack[place : place + 1].arrays
        return len(expected) == len(row) and all(
            a.shape == b.shape and (np.array_equal(a, b) or np.allclose(a, b, _SAME, 0))
            for a, b in zip(expected, row, strict=True)
        )

    def groups(
        self, wanted: Iterator[tuple[int, Model]], is_complex: bool, order: Array
    ) -> list[Group]:
        """Some models, sorted into stacks of one kind, whose rows follow an order of the places.

        Models that are not all data are left out.
        """
        kinds: dict[Hashable, dict[int, Coefficients]] = {}
        for place, model in wanted:
            try:
                own = coefficients_of(model, is_complex, self.recipe.u0 is None)
            except Exception:  # the user's guess may raise anything, which its solve then records
                continue
            if own:
                kinds.setdefault(own.kind, {})[place] = own
        groups = []
        for each in kinds.values():
            if len(each) >= FEWEST_STACKED:
                places = order[np.isin(order, list(each))]
                groups.append(Group(places, stacked([each[place] for place in places.tolist()])))
        return groups
