"""FFTW plans, made once and shared: a plan may run on many arrays and threads at a time."""

import importlib
import importlib.util
import os
import sys
import threading
from functools import lru_cache
from types import ModuleType

import numpy as np

from ._arrays import Array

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
        return importlib.import_module("._fftw", __package__)
    finally:
        if spec is not None:
            del sys.modules["pyfftw"]
            sys.modules.pop("pyfftw.pyfftw", None)


_fftw = _import_bridge()

# A child forked while another thread plans would inherit FFTW's planner half changed.
_planning = threading.RLock()
os.register_at_fork(
    before=_planning.acquire, after_in_parent=_planning.release, after_in_child=_planning.release
)


def _aligned(count: int, dtype: type) -> Array:
    size = count * np.dtype(dtype).itemsize
    block = np.empty(size + 64, np.uint8)
    skip = -block.ctypes.data % 64
    return block[skip : skip + size].view(dtype)


@lru_cache(maxsize=128)
def plan(n: int, kind: str) -> tuple[object, int, int, int]:
    """Plan a forward transform of one "real" or "complex" line, or of a "tile" of four.

    Returns the plan's owner, the addresses that run it, and the doubles between its lines.
    """
    gap = 0
    if kind == "real":
        arrays = [_aligned(n, float), _aligned(n // 2 + 1, complex)]
    elif kind == "complex":
        arrays = [_aligned(n, complex) for _ in range(2)]
    elif n <= _LONGEST_INTERLEAVED:
        arrays = [_aligned(n * _LINES, complex).reshape(n, _LINES) for _ in range(2)]
    else:
        pitch = (-(-n // 4) | 1) * 4  # an odd number of cache lines
        lines = _aligned(_LINES * pitch, complex).reshape(_LINES, -1)[:, :n]
        arrays, gap = [_aligned(n * _LINES, complex).reshape(n, _LINES), lines.T], 2 * pitch
    with _planning:
        owner, function, address = _fftw.plan(*arrays)
    return owner, function, address, gap
