"""The arrays and attributes that a study's store has."""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._model import Model
from .._output import space_of
from .._support.arrays import Array
from ._chunks import Metadata, described
from ._identity import options_of
from ._recipe import Recipe
from ._space import BYTES_PER_POINT, label


def digest(values: Array) -> int:
    """Of a parameter's values, of which 1 and 1.0 are the same."""
    plain = values if values.dtype.kind in "OU" else values.astype(complex) + 0
    return zlib.crc32(repr(plain.tolist()).encode())


class Layout:
    """What a store is made for. `study` is what a resume compares, and `coords` the axes."""

    def __init__(self, recipe: Recipe, axes: Mapping[str, Array], first: Model | None) -> None:
        self.recipe, self.axes, self.shape = recipe, axes, tuple(map(len, axes.values()))
        self.coords = {label(name): values for name, values in axes.items()}
        blank, dims = recipe.table((1,) * len(axes)).finished(), tuple(self.coords)
        self.columns = blank.labelled(axes)
        further = {"box_length": ("box_axis",), "u": tuple(space_of(first))}
        if blank.u is not None:
            self.columns["u"], self.coords = blank.u, self.coords | space_of(first)
        self.dims = {
            name: dims + further.get(name, ("component",))[: column.ndim - len(dims)]
            for name, column in self.columns.items()
        }
        self.bytes_per_point = BYTES_PER_POINT + (0 if blank.u is None else blank.u.nbytes)
        self.study: dict[str, Any] = {
            "parameters": list(axes),
            "values": [digest(values) for values in axes.values()],
            "measurements": sorted(recipe.measures),
            "keep_profiles": blank.u is not None,
            "options": options_of(recipe),
            "grid": first
            and [list(first.shape), repr(first.basis) if first.basis.is_grid else "None"],
        }

    def arrays(self, sides: tuple[int, ...]) -> dict[str, Metadata]:
        """Each one's metadata, for blocks with these sides."""
        found = {
            name: described(np.zeros((), values.dtype), values.shape, values.shape, [name])
            for name, values in self.coords.items()
        }
        for name, column in self.columns.items():
            rest, fill = column.shape[len(sides) :], column.ravel()[:1]
            found[name] = described(fill, self.shape + rest, sides + rest, self.dims[name])
        return found

    def difference(self, stored: Mapping[str, Any]) -> str | None:
        """What makes a store another study's, whatever its points hold."""
        names = ["parameters", "measurements"]
        names += ["keep_profiles"] if stored["grid"] and self.study["grid"] else []
        for name in names:
            if stored[name] != self.study[name]:
                return f"it has the {name} {stored[name]}, not {self.study[name]}"
        values = zip(self.axes, stored["values"], self.study["values"], strict=True)
        return next((f"its values of {name} differ" for name, a, b in values if a != b), None)
