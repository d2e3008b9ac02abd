"""FFTW plans, made once and shared: a plan may run on many arrays and threads at a time."""

import importlib
import importlib.util
import os
import sys
import threading
from types import ModuleType
from weakref import WeakValueDictionary

import numpy as np

from .arrays import Array

_LINES = 4  # complex lines in a tile
_LONGEST_INTERLEAVED = 128  # longer lines transform faster into contiguous output


def _import_bridge() -> ModuleType:
    """Import `_fftw` with pyFFTW's compiled module alone.

    pyFFTW's `__init__` imports its SciPy and Dask interfaces, which takes most of a second.
    The package stands in unexecuted for a moment; a later `import pyfftw` runs as usual.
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
    size = count * np.dtype(dtype).itemsize
    block = np.empty(size + 64, np.uint8)
    skip = -block.ctypes.data % 64
    return block[skip : skip + size].view(dtype)


def _arrays(n: int, kind: str) -> tuple[Array, Array, int]:
    """A transform's input and output, and the doubles between the output's lines."""
    if kind == "real":
        return _aligned(n, float), _aligned(n // 2 + 1, complex), 0
    if kind == "complex":
        return _aligned(n, complex), _aligned(n, complex), 0
    tile = _aligned(n * _LINES, complex).reshape(n, _LINES)
    if n <= _LONGEST_INTERLEAVED:
        return tile, _aligned(n * _LINES, complex).reshape(n, _LINES), 0
    pitch = (-(-n // 4) | 1) * 4  # an odd number of cache lines
    return tile, _aligned(_LINES * pitch, complex).reshape(_LINES, -1)[:, :n].T, 2 * pitch


class Plan:
    """A forward transform of one "real" or "complex" line, or of a "tile" of four.

    `function` and `address` run it. `nbytes` counts its arrays, and FFTW's tables at most.
    """

    def __init__(self, n: int, kind: str) -> None:
        source, target, self.gap = _arrays(n, kind)
        self.nbytes, self._guard = source.nbytes + target.nbytes + 32 * n, _planning
        with _planning:
            self._owner, self.function, self.address = _fftw.plan(source, target)

    def __del__(self) -> None:
        if hasattr(self, "_owner"):
            with self._guard:
                del self._owner


_in_use: WeakValueDictionary[tuple[int, str], Plan] = WeakValueDictionary()


def plan(n: int, kind: str) -> Plan:
    """A plan lives as long as a workspace holds it, so the cache of those bounds both."""
    return _in_use.get((n, kind)) or _in_use.setdefault((n, kind), Plan(n, kind))
