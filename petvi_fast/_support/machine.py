"""What this process may use: processors, memory and optional packages."""

import importlib
import math
import os
import resource
from typing import Any

from .cgroups import memory_limit, processor_limit

_POINTS_PER_THREAD = 16384  # with fewer, handing over a pass costs more than it saves
_PAGE = os.sysconf("SC_PAGE_SIZE")
_INSTALLED = _PAGE * os.sysconf("SC_PHYS_PAGES")
_ULIMITS = {resource.RLIMIT_AS: 0, resource.RLIMIT_DATA: 5}  # each one's field in statm


class TooLargeError(ValueError, MemoryError):
    """A job would not fit in memory or on disk."""


def processors() -> int:
    """How many processors to use: the fewest of the affinity, the quota and `OMP_NUM_THREADS`."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    wanted = int(asked) if asked.isdecimal() else 0
    return int(min(count or 1, processor_limit(), wanted or math.inf))


def team(points: int, threads: int | None = None) -> int:
    """How many threads to put on an array of this size."""
    if points < 2 * _POINTS_PER_THREAD:
        return 1
    return min(threads or processors(), points // _POINTS_PER_THREAD, 256)


def _mapped(field: int) -> int:
    try:
        with open("/proc/self/statm") as file:
            return _PAGE * int(file.read().split()[field])
    except OSError:
        return 0


def memory() -> int:
    """Bytes of memory: the machine's, the job's limit, or what is left under `ulimit`."""
    total = min(_INSTALLED, memory_limit())
    for kind, field in _ULIMITS.items():
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            total = min(total, max(limit - _mapped(field), 0))
    return int(total)


def in_units(size: float) -> str:
    """Bytes as people read them."""
    for unit in ("bytes", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024:
            return f"{size:.4g} {unit}"
        size /= 1024
    return f"{size:.4g} PiB"


def require_memory(size: float, what: str, cure: str) -> None:
    """Refuse a job that needs more bytes than there are."""
    if size > memory():
        raise TooLargeError(
            f"{what} needs about {in_units(size)} of memory, and this process may use "
            f"{in_units(memory())}: {cure}"
        )


def optional(module: str, extra: str) -> Any:
    """Import a module that an extra provides."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which did not import ({error}). Install the "
            f'extra {extra}: pip install ".[{extra}]" in a clone, or else '
            f'pip install "petvi_fast[{extra}]" in this environment'
        ) from error
