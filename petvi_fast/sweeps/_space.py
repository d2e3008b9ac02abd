"""The points of a sweep, and their division into blocks.

`axes` maps each parameter to its values, and the points are their product. A point's *place* is its
index in the C order of that product. A *block* is a box of points, with a slice for each axis.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.arrays import Array, with_plain_numbers
from .._support.machine import require_memory

Block = tuple[slice, ...]

#: About what a point's results take, apart from its profile.
BYTES_PER_POINT = 160
#: The columns that come first in every table of results, in this order.
COLUMNS = (
    "status",
    "success",
    "nit",
    "peak",
    "power",
    "relative_residual",
    "spectral_tail",
    "edge",
    "message",
)
#: The names that results and their dimensions have in a dataset.
RESERVED = (*COLUMNS, "u", "box_length", "box_axis", "component", "index", "x", "y", "z")


@dataclass(frozen=True)
class _BlockLimits:
    """How large a block may be. Large blocks cost less for each point, and make longer chains."""

    #: A study is divided into about so many blocks at least, to share out and to save early.
    least_blocks: int
    #: The most points in a block, which bounds the work that a crash loses.
    most_points: int
    #: The most bytes of profiles in a block, which bounds the memory of the blocks in flight.
    most_bytes: int


_USUAL_BLOCKS = _BlockLimits(least_blocks=32, most_points=256, most_bytes=4 << 20)
#: For points that are solved so quickly that the fixed cost of a block would outweigh them.
_QUICK_BLOCKS = _BlockLimits(least_blocks=10, most_points=2048, most_bytes=8 << 20)


def check_name(name: object, kind: str) -> str:
    """Return the name of a parameter or a measurement, which must be an identifier."""
    if not (isinstance(name, str) and name.isidentifier()):
        raise ValueError(f"the name of a {kind} must be a Python identifier, not {name!r}")
    return name


def label(name: str) -> str:
    """Return a parameter's name in a dataset or a table, where it must differ from a result's."""
    return f"{name}_parameter" if name in RESERVED else name


def check_labels(parameters: Iterable[str], measures: Iterable[str]) -> None:
    """Refuse names that would give two columns one label."""
    taken: dict[str, str] = {}
    for name in parameters:
        other = taken.setdefault(label(name), name)
        if other != name:
            raise ValueError(
                f"the parameters {other!r} and {name!r} would share the column {label(name)}: "
                "rename one"
            )
    for name in measures:
        if check_name(name, "measurement") in (*RESERVED, *taken):
            raise ValueError(
                f"the measurement {name!r} has the name of a parameter's column or of a result: "
                "rename it"
            )


def require_points(count: int) -> None:
    """Refuse more points than there is memory to record."""
    require_memory(BYTES_PER_POINT * count, f"a sweep of {count:,} points", "use fewer values")


def _checked_values(name: object, given: Any) -> Array:
    listed = list(given) if isinstance(given, Iterator) else given
    values = with_plain_numbers(np.array(listed))
    # NumPy would turn the numbers in a mixed list into strings.
    is_mixed = values.dtype.kind == "U" and not all(isinstance(v, str) for v in listed)
    if values.ndim != 1 or not values.size or values.dtype.kind not in "biufcU" or is_mixed:
        raise ValueError(f"the values of {name} must be a non-empty list of numbers or of strings")
    if values.dtype.kind in "fc" and np.isnan(values).any():
        raise ValueError(f"the values of {name} contain NaN")
    return values


def checked_axes(parameters: object) -> dict[str, Array]:
    """Return each parameter's values, as a 1-D array of numbers or of strings."""
    if not isinstance(parameters, Mapping):
        raise TypeError(
            f"parameters must be a dict of name to values, not {type(parameters).__name__}"
        )
    if not parameters:
        raise ValueError("parameters is empty: name at least one, with its values")
    # A huge range is refused before it is written out as an array.
    sequences = [v for v in parameters.values() if isinstance(v, (range, list, tuple))]
    require_points(math.prod(map(len, sequences)))
    axes = {
        check_name(name, "parameter"): _checked_values(name, given)
        for name, given in parameters.items()
    }
    require_points(math.prod(map(len, axes.values())))
    return axes


def block_shape(shape: tuple[int, ...], profile_bytes: int, is_quick: bool) -> tuple[int, ...]:
    """Return the sides of the blocks, whose points are solved and stored together.

    They depend on the study alone, so neither the workers nor a resume change which point starts
    from which.
    """
    limits = _QUICK_BLOCKS if is_quick else _USUAL_BLOCKS
    by_count = math.prod(shape) // limits.least_blocks
    by_memory = limits.most_bytes // max(profile_bytes, 1)
    room = max(min(by_count, by_memory, limits.most_points), 1)
    sides: list[int] = []
    for size in reversed(shape):  # fill the last axis first, and cut an axis into equal pieces
        pieces = math.ceil(size / room)
        sides.insert(0, math.ceil(size / pieces))
        room = max(room // size, 1)
    return tuple(sides)


def blocks(shape: tuple[int, ...], sides: tuple[int, ...]) -> Iterator[Block]:
    """Return every block, in C order."""
    ranges = [
        [slice(i, min(i + side, n)) for i in range(0, n, side)]
        for n, side in zip(shape, sides, strict=True)
    ]
    return itertools.product(*ranges)


def shape_of(block: Block) -> tuple[int, ...]:
    """Return the number of a block's points along each axis."""
    return tuple([part.stop - part.start for part in block])


def values_in(block: Block, axes: Mapping[str, Array]) -> dict[str, Array]:
    """Return the part of each parameter's values that a block covers."""
    return {name: axis[part] for (name, axis), part in zip(axes.items(), block, strict=True)}


def point_at(axes: Mapping[str, Array], place: int) -> dict[str, Any]:
    """Return the value of each parameter at a place."""
    index = np.unravel_index(place, tuple(map(len, axes.values())))
    return {name: values[i].item() for (name, values), i in zip(axes.items(), index, strict=True)}


def in_words(point: Mapping[str, Any]) -> str:
    """Write a point for a message, such as "c=1.0, p=2"."""
    return ", ".join(f"{name}={value!r}" for name, value in point.items())


def snake(axes: Mapping[str, Array]) -> Array:
    """Return every place, in rows along the longest numeric axis.

    A row runs through sorted values, and every other row runs backwards, so that a point can start
    from the one before it. If no axis is numeric, each point is a row by itself.
    """
    lines = list(axes.values())
    shape = tuple(map(len, lines))
    places = np.arange(math.prod(shape)).reshape(shape)
    places = places[np.ix_(*[np.argsort(line, kind="stable") for line in lines])]
    numeric = [axis for axis, line in enumerate(lines) if line.dtype.kind in "iuf"]
    along = max(reversed(numeric), key=shape.__getitem__, default=-1)  # the last, of equals
    rows = np.moveaxis(places, along, -1).reshape(-1, shape[along]).copy()
    rows[1::2] = rows[1::2, ::-1]
    return rows if numeric else rows.reshape(-1, 1)
