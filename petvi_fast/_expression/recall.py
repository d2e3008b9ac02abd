"""A cache of traces, for functions that read nothing but plain numbers and NumPy.

On a small grid, tracing takes longer than several steps of the iteration, and a sweep would repeat
it at every point. A trace can be reused only if all that the function reads is known to be the
same, so the key holds the function's code and the values of its variables.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from types import CodeType, FunctionType

import numpy as np

from .graph import POINTWISE, Node
from .operations import OPERATIONS
from .recorder import Recorder

#: The types of value that a cached function may read. They cannot change in place.
_PLAIN = {float, int, complex, np.float64}
#: The names that it may use, as in `np.exp` or `abs`, if they are not global variables of its own.
_NUMPY_NAMES = {*OPERATIONS, "abs", "array", "clip", "conj", "e", "pi", "square", "stack"}
#: The cache is emptied at this many traces, so that a long sweep cannot fill the memory.
_MOST_TRACES = 256


@dataclass(slots=True)
class Kept:
    """A cached trace. It is `confirmed` once a real call of the function has agreed with it."""

    nodes: tuple[Node, ...]
    numbers: tuple[complex, ...]
    outputs: tuple[int, ...]
    keeps_real: bool
    confirmed: bool = False


_kept: dict[Hashable, Kept] = {}


def identity(function: object, u: Hashable) -> Hashable:
    """Return a key for all that a function's trace depends on, or None if that is not known.

    `u` describes the argument on which the function is traced.
    """
    if type(function) is not FunctionType:
        own = getattr(function, "trace_identity", None)  # a typed equation knows its own
        return own and (own, u)
    if function.__kwdefaults__:
        return None
    code = function.__code__
    scope = function.__globals__
    read = list(function.__defaults__ or ())
    if CodeType in map(type, code.co_consts):  # an inner function has names of its own
        return None
    # These are the names of globals, builtins and attributes. Any that is neither a global nor
    # one of NumPy's gives None, which is not plain.
    for name in code.co_names:
        value = scope.get(name, np if name in _NUMPY_NAMES else None)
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
    """Return the trace that is cached under this key, if there is one."""
    return _kept.get(key)


def keep(key: Hashable, recorder: Recorder, outputs: list[int]) -> Kept | None:
    """Cache a trace if it has a key and is pointwise. The recorder must hold nothing else."""
    if key is None or not all(node[0] in POINTWISE for node in recorder.nodes):
        return None
    if len(_kept) >= _MOST_TRACES:
        _kept.clear()
    real = "c" not in map(recorder.kind, outputs)
    kept = _kept[key] = Kept(tuple(recorder.nodes), tuple(recorder.numbers), tuple(outputs), real)
    return kept
