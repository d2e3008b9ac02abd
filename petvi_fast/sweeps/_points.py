"""The problems of one block: built one by one, or for a text as arrays over all its points."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import reduce

import numpy as np

from .._model import Model
from .._support.arrays import Array
from .._text import PowerRows, TextFamily
from ._identity import UNBUILT, common_share, identify, identities
from ._recipe import Recipe
from ._space import point_at

_MOST_VALUES = 1 << 22  # of the symbols that are held as rows


class Points:
    """A point's *place* is its index in the C order of the product of `axes`.

    Attributes
    ----------
    errors : dict
        What the family has raised so far, by place.
    rows : PowerRows or None
        A text's equations. They hold at the places marked in `listed`, whose problems are built
        only on request. `like` is one of those.
    """

    like: Model

    def __init__(self, recipe: Recipe, axes: Mapping[str, Array]) -> None:
        self.recipe, self.axes = recipe, axes
        self.shape = tuple(map(len, axes.values()))
        self.models: dict[int, Model] = {}
        self.errors: dict[int, Exception] = {}
        self.rows: PowerRows | None = None
        self.listed = np.zeros(math.prod(self.shape), bool)
        if isinstance(recipe.family, TextFamily):
            with suppress(Exception):  # each point then meets its own error
                self._list(recipe.family)

    def built(self, wanted: Array) -> Iterator[tuple[int, Model]]:
        """The problems at the marked places, but for those at which the family raises."""
        family, names, models = self.recipe.family, list(self.axes), self.models
        points = enumerate(itertools.product(*[axis.tolist() for axis in self.axes.values()]))
        for place, values in itertools.compress(points, wanted.ravel().tolist()):
            if place not in models and place not in self.errors:
                try:
                    models[place] = family(**dict(zip(names, values)))  # noqa: B905
                except Exception as error:
                    self.errors[place] = error
            if place in models:
                yield place, models[place]

    def _list(self, family: TextFamily) -> None:
        lines = list(self.axes.values())
        if family.basis is None or self.listed.size < 3 or {v.dtype.kind for v in lines} - {*"iuf"}:
            return
        # A parameter that is zero takes its terms away, which makes another form.
        usual = reduce(np.logical_and.outer, [np.isfinite(v) & (v != 0) for v in lines]).ravel()
        if usual.size * family.basis.size > _MOST_VALUES << family.basis.ndim:
            return
        first = int(usual.argmax())
        self.like = self.models[first] = like = family(**point_at(self.axes, first))
        if (rows := family.rows(like, self.axes)) is None:
            return
        for values in (rows.symbols, rows.multipliers, rows.terms):
            usual &= values is None or np.isfinite(values.reshape(len(usual), -1).sum(1))
        usual &= (rows.symbols.reshape(len(usual), -1).min(1) > 0) & (rows.terms[..., 0] > 1).all(1)
        if all(self._agrees(rows, place) for place in np.flatnonzero(usual)[[0, -1]]):
            self.rows, self.listed = rows, usual

    def _agrees(self, rows: PowerRows, place: int) -> bool:
        """Whether a point's own problem has its row's symbols, limits and all."""
        statement = self[place].statement
        own = statement.diagonal[0], statement.terms.powers[0].symbol
        return all(
            (abs(symbol.values - values[place]) <= 1e-11 * abs(symbol.values)).all()
            for symbol, values in zip(own, rows, strict=False)
            if symbol and values is not None
        )

    def __getitem__(self, place: int) -> Model:
        if place not in self.models:
            self.models[place] = self.recipe.family(**point_at(self.axes, place))
        return self.models[place]

    def identities(self, skipped: Array | bool = False) -> Array:
        """Of every point, in the block's shape."""
        found = np.full(self.listed.size, UNBUILT)
        if self.rows is not None:
            found[self.listed] = identities(self.like, self.rows)[self.listed]
        identify(self.built(~(self.listed | np.ravel(skipped))), self.recipe.u0 is None, found)
        found += common_share(self.recipe)
        return found.reshape(self.shape)
