"""FFTW plans, made once and shared: a plan may run on many arrays and threads at a time."""

import importlib
import importlib.util
import math
import os
import sys
import threading
from types import ModuleType
from weakref import WeakValueDictionary

import numpy as np

from .arrays import Array

#: The number of complex lines in a tile, which one plan transforms together.
_LINES = 4
#: Longer lines transform faster if each one's output is contiguous, and not interleaved.
_LONGEST_INTERLEAVED = 128
#: The bytes in a cache line, to which the arrays of a plan are aligned.
_CACHE_LINE = 64
_COMPLEX_PER_CACHE_LINE = _CACHE_LINE // np.dtype(complex).itemsize
#: An upper estimate of the bytes in FFTW's own tables, for each point of a line.
_TABLE_BYTES = 32


def _import_bridge() -> ModuleType:
    """Import `_fftw` with pyFFTW's compiled module alone.

    pyFFTW's `__init__` imports its SciPy and Dask interfaces, which takes most of a second.
    So an empty module takes the package's place during this import, and is then removed.
    A later `import pyfftw` runs as usual.
    """
    spec = None if "pyfftw" in sys.modules else importlib.util.find_spec("pyfftw")
    if spec is not None:
        sys.modules["pyfftw"] = importlib.util.module_from_spec(spec)
    try:
        return importlib.import_module(".._fftw", __package__)
    finally:
        if spec is not None:
            del sys.modules["pyfftw"]
            sys.modules.pop("pyfftw.pyfftw", None)


_fftw = _import_bridge()

# A child forked while another thread makes or frees a plan would inherit FFTW's planner half
# changed, and pyFFTW's own lock held.
_planning = threading.RLock()
os.register_at_fork(
    before=_planning.acquire, after_in_parent=_planning.release, after_in_child=_planning.release
)


def _aligned(count: int, dtype: type) -> Array:
    """Return an empty array that begins at the start of a cache line."""
    size = count * np.dtype(dtype).itemsize
    block = np.empty(size + _CACHE_LINE, np.uint8)
    skip = -block.ctypes.data % _CACHE_LINE
    return block[skip : skip + size].view(dtype)


def _arrays(n: int, kind: str) -> tuple[Array, Array, int]:
    """Return a transform's input and output, and the doubles from one output line to the next.

    That distance is given as 0 for a single line, and for interleaved lines.
    """
    if kind == "real":
        return _aligned(n, float), _aligned(n // 2 + 1, complex), 0
    if kind == "complex":
        return _aligned(n, complex), _aligned(n, complex), 0
    tile = _aligned(n * _LINES, complex).reshape(n, _LINES)
    if n <= _LONGEST_INTERLEAVED:
        return tile, _aligned(n * _LINES, complex).reshape(n, _LINES), 0
    # Lines that lie an odd number of cache lines apart do not compete for the same cache sets.
    cache_lines = math.ceil(n / _COMPLEX_PER_CACHE_LINE) | 1
    pitch = cache_lines * _COMPLEX_PER_CACHE_LINE
    return tile, _aligned(_LINES * pitch, complex).reshape(_LINES, -1)[:, :n].T, 2 * pitch


class Plan:
    """A forward transform of one "real" or "complex" line, or of a "tile" of four.

    The kernel runs it by calling the C function at `function` with the plan at `address`.
    `nbytes` is an upper estimate of the memory that it holds.
    """

    def __init__(self, n: int, kind: str) -> None:
        source, target, self.gap = _arrays(n, kind)
        self.nbytes = source.nbytes + target.nbytes + _TABLE_BYTES * n
        self._guard = _planning  # at exit, `__del__` may run after the module's names are gone
        with _planning:
            self._owner, self.function, self.address = _fftw.plan(source, target)

    def __del__(self) -> None:
        if hasattr(self, "_owner"):
            with self._guard:
                del self._owner


_in_use: WeakValueDictionary[tuple[int, str], Plan] = WeakValueDictionary()


def plan(n: int, kind: str) -> Plan:
    """Return the shared plan of this length and kind. It lives while a workspace holds it."""
    return _in_use.get((n, kind)) or _in_use.setdefault((n, kind), Plan(n, kind))
