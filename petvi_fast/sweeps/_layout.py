"""Which arrays and attributes a study's store has."""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._model import Model
from .._output import column_dimensions, space_of
from .._support.arrays import Array
from ._chunks import Metadata, array_metadata
from ._identity import options_of
from ._recipe import Recipe
from ._space import BYTES_PER_POINT, label


def digest(values: Array) -> int:
    """Return a checksum of a parameter's values, for which 1 and 1.0 are the same."""
    plain = values if values.dtype.kind in "OU" else values.astype(complex) + 0  # -0.0 becomes 0.0
    return zlib.crc32(repr(plain.tolist()).encode())


class Layout:
    """The store that a study needs.

    Attributes
    ----------
    coords : dict
        The values along each dimension: the parameters, and then the wave's own.
    columns : dict
        Each array of results, for one blank point. This gives its type, and its fill value.
    dims : dict
        The names of each column's dimensions.
    is_dense : bool
        Whether the first point's grid is radial or unbounded.
    study : dict
        What identifies the study. It is stored as JSON, and a resume compares it.
    """

    def __init__(self, recipe: Recipe, axes: Mapping[str, Array], first: Model | None) -> None:
        self.recipe, self.axes = recipe, axes
        self.shape = tuple(map(len, axes.values()))
        self.coords = {label(name): values for name, values in axes.items()}
        dims = tuple(self.coords)
        blank = recipe.table((1,) * len(axes)).finished()
        self.columns = blank.labelled(axes)
        self.dims = {
            name: column_dimensions(name, column, dims) for name, column in self.columns.items()
        }
        self.bytes_per_point = BYTES_PER_POINT
        if blank.u is not None:
            space = space_of(first, taken=[*self.coords, *self.columns])
            self.coords |= space
            self.columns["u"] = blank.u
            self.dims["u"] = (*dims, *space)
            self.bytes_per_point += blank.u.nbytes
        self.is_dense = first is not None and first.basis.is_dense
        grid = None  # if the family raises at every point
        if first is not None:
            grid = [list(first.shape), repr(first.basis) if first.basis.is_grid else "None"]
        self.study: dict[str, Any] = {
            "parameters": list(axes),
            "values": [digest(values) for values in axes.values()],
            "measurements": sorted(recipe.measures),
            "keep_profiles": blank.u is not None,
            "options": options_of(recipe),
            "grid": grid,
        }

    def arrays(self, sides: tuple[int, ...]) -> dict[str, Metadata]:
        """Return each array's metadata, for blocks with these sides."""
        found = {
            name: array_metadata(np.zeros((), values.dtype), values.shape, values.shape, [name])
            for name, values in self.coords.items()
        }
        for name, column in self.columns.items():
            per_point = column.shape[len(sides) :]
            shape, chunks = self.shape + per_point, sides + per_point
            found[name] = array_metadata(column.ravel()[:1], shape, chunks, self.dims[name])
        return found

    def difference(self, stored: Mapping[str, Any]) -> str | None:
        """Say how a stored `study` differs in what no retry can mend, or return None."""
        keys = ["parameters", "measurements"]
        if stored["grid"] and self.study["grid"]:  # without any problem there are no profiles
            keys.append("keep_profiles")
        for key in keys:
            if stored[key] != self.study[key]:
                return f"it has the {key} {stored[key]}, not {self.study[key]}"
        for name, old, new in zip(self.axes, stored["values"], self.study["values"], strict=True):
            if old != new:
                return f"its values of {name} differ"
        return None
