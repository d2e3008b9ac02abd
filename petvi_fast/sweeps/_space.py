"""The points of a sweep, and their division into blocks."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.machine import require_memory

Block = tuple[slice, ...]

BYTES_PER_POINT = 160  # of a point's results, its profile apart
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
RESERVED = (*COLUMNS, "u", "box_length", "box_axis", "component", "index", "x", "y", "z")


def check_name(name: object, kind: str) -> str:
    """Refuse a name that cannot stand beside the results' own."""
    if not (isinstance(name, str) and name.isidentifier()):
        raise ValueError(f"the name of a {kind} must be a Python identifier, not {name!r}")
    return name


def label(name: str) -> str:
    """A parameter's name in a dataset or table, where the results have names of their own."""
    return f"{name}_parameter" if name in RESERVED else name


def check_labels(parameters: Iterable[str], measures: Iterable[str]) -> None:
    """Refuse names that would give two columns one label."""
    taken: dict[str, str] = {}
    for name in parameters:
        if (other := taken.setdefault(label(name), name)) != name:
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


def checked_axes(parameters: object) -> dict[str, Array]:
    """Each parameter's values, as a 1-D array of numbers or of strings."""
    if not isinstance(parameters, Mapping):
        raise TypeError(
            f"parameters must be a dict of name to values, not {type(parameters).__name__}"
        )
    if not parameters:
        raise ValueError("parameters is empty: name at least one, with its values")
    require_points(
        math.prod(len(v) for v in parameters.values() if isinstance(v, (range, list, tuple)))
    )
    axes = {}
    for name, given in parameters.items():
        listed = list(given) if isinstance(given, Iterator) else given
        values = np.array(listed)
        mixed = values.dtype.kind == "U" and not all(isinstance(v, str) for v in listed)
        if values.ndim != 1 or not values.size or values.dtype.kind not in "biufcU" or mixed:
            raise ValueError(
                f"the values of {name} must be a non-empty list of numbers or of strings"
            )
        if values.dtype.kind in "fc" and np.isnan(values).any():
            raise ValueError(f"the values of {name} contain NaN")
        axes[check_name(name, "parameter")] = values
    require_points(math.prod(map(len, axes.values())))
    return axes


def block_shape(shape: tuple[int, ...], profile_bytes: int, is_quick: bool) -> tuple[int, ...]:
    """The points that are solved, and stored, together.

    It depends on the study alone, so that neither the workers nor a resume change which
    point starts from which. Small studies get small blocks, to share out and to save early.
    """
    share, most, size = (10, 2048, 8 << 20) if is_quick else (32, 256, 4 << 20)
    room = max(min(math.prod(shape) // share, most, size // max(profile_bytes, 1)), 1)
    sides: list[int] = []
    for n in reversed(shape):
        sides.insert(0, math.ceil(n / math.ceil(n / room)))
        room = max(room // n, 1)
    return tuple(sides)


def blocks(shape: tuple[int, ...], sides: tuple[int, ...]) -> Iterator[Block]:
    """Every block, in C order."""
    ranges = [
        [slice(i, min(i + side, n)) for i in range(0, n, side)]
        for n, side in zip(shape, sides, strict=True)
    ]
    return itertools.product(*ranges)


def shape_of(block: Block) -> tuple[int, ...]:
    return tuple([part.stop - part.start for part in block])


def values_in(block: Block, axes: Mapping[str, Array]) -> dict[str, Array]:
    return {name: axis[part] for (name, axis), part in zip(axes.items(), block, strict=True)}


def point_at(axes: Mapping[str, Array], place: int) -> dict[str, Any]:
    """The parameters at a place in the C order of their product."""
    index = np.unravel_index(place, tuple(map(len, axes.values())))
    return {name: values[i].item() for (name, values), i in zip(axes.items(), index, strict=True)}


def in_words(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in point.items())


def snake(axes: Mapping[str, Array]) -> Array:
    """Every place, in rows along the longest numeric axis. Each is next to the one before."""
    lines = list(axes.values())
    places = np.arange(math.prod(map(len, lines))).reshape(tuple(map(len, lines)))
    places = places[np.ix_(*[np.argsort(line, kind="stable") for line in lines])]
    lengths = [len(line) * (line.dtype.kind in "iuf") for line in lines]
    along = len(lines) - 1 - int(np.argmax(lengths[::-1]))
    rows = np.moveaxis(places, along, -1).reshape(-1, len(lines[along])).copy()
    rows[1::2] = rows[1::2, ::-1]
    return rows if lengths[along] else rows.reshape(-1, 1)
