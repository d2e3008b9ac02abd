"""The traces of functions that read nothing but numbers and NumPy, kept for the next solve.

On a short line a trace takes longer than several steps, and a sweep repeats it at every point.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from types import CodeType, FunctionType

import numpy as np

from .graph import POINTWISE, Node
from .operations import OPERATIONS
from .recorder import Recorder

_PLAIN = {float, int, complex, np.float64}
_FIXED = {*OPERATIONS, "abs", "array", "clip", "conj", "e", "pi", "square", "stack"}
_MOST = 256


@dataclass(slots=True)
class Kept:
    """`confirmed` says that a call of the function has since agreed with it."""

    nodes: tuple[Node, ...]
    numbers: tuple[complex, ...]
    outputs: tuple[int, ...]
    keeps_real: bool
    confirmed: bool = False


_kept: dict[Hashable, Kept] = {}


def identity(function: object, u: Hashable) -> Hashable:
    """All that a trace depends on, where `u` describes the argument. None if that is unknown."""
    if type(function) is not FunctionType:
        own = getattr(function, "trace_identity", None)  # a typed equation knows its own
        return own and (own, u)
    if function.__kwdefaults__:
        return None
    code, scope, read = function.__code__, function.__globals__, [*(function.__defaults__ or ())]
    if CodeType in map(type, code.co_consts):  # an inner function has names of its own
        return None
    for name in code.co_names:
        value = scope.get(name, np if name in _FIXED else None)
        if value is not np:
            read.append(value)
    try:
        for cell in function.__closure__ or ():
            read.append(cell.cell_contents)
    except ValueError:  # a variable that is not bound yet
        return None
    if not _PLAIN.issuperset(map(type, read)):
        return None
    return code, u, *map(repr, read)


def recalled(key: Hashable) -> Kept | None:
    return _kept.get(key)


def keep(key: Hashable, recorder: Recorder, outputs: list[int]) -> Kept | None:
    """Note a trace, which must be all that the recorder holds."""
    if key is None or not all(node[0] in POINTWISE for node in recorder.nodes):
        return None
    if len(_kept) >= _MOST:
        _kept.clear()
    real = "c" not in map(recorder.kind, outputs)
    kept = _kept[key] = Kept(tuple(recorder.nodes), tuple(recorder.numbers), tuple(outputs), real)
    return kept
