"""The points of a sweep, and their division into blocks."""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from .._arrays import Array
from .._machine import require_memory

Block = tuple[slice, ...]

BYTES_PER_POINT = 128  # of a point's results, its profile apart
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


def block_shape(shape: tuple[int, ...], profile_bytes: int) -> tuple[int, ...]:
    """The points that are solved, and stored, together.

    It depends on the study alone, so that neither the workers nor a resume change which
    point starts from which. Small studies get small blocks, to share out and to save early.
    """
    room = max(min(math.prod(shape) // 32, 256, (4 << 20) // max(profile_bytes, 1)), 1)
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


def snake(shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Every index of a block, in an order in which each is next to the one before."""
    path: list[tuple[int, ...]] = [()]
    for n in reversed(shape):
        path = [(i, *rest) for i in range(n) for rest in (path[::-1] if i % 2 else path)]
    return path
