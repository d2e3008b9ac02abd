"""What this process may use: processors, memory and optional packages."""

import importlib
import math
import os
import resource
from typing import Any

from .cgroups import memory_limit, processor_limit

#: With fewer points than this, handing a pass to another thread costs more than it saves.
_POINTS_PER_THREAD = 16384
#: The most threads that work on one array.
_MOST_THREADS = 256
_PAGE = os.sysconf("SC_PAGE_SIZE")
_INSTALLED = _PAGE * os.sysconf("SC_PHYS_PAGES")
#: For each `ulimit` on memory, the field of /proc/self/statm that counts the pages used under it.
_ULIMITS = {resource.RLIMIT_AS: 0, resource.RLIMIT_DATA: 5}


class TooLargeError(ValueError, MemoryError):
    """A job would not fit in memory or on disk."""


def processors() -> int:
    """Count the processors to use: the least of the affinity, quota and `OMP_NUM_THREADS`."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    wanted = int(asked) if asked.isdecimal() else 0
    return int(min(count or 1, processor_limit(), wanted or math.inf))


def team(points: int, threads: int | None = None) -> int:
    """Return how many threads to put on an array of this size, and at most `threads`."""
    if points < 2 * _POINTS_PER_THREAD:
        return 1
    return min(threads or processors(), points // _POINTS_PER_THREAD, _MOST_THREADS)


def _mapped(field: int) -> int:
    """Return the bytes that one field of /proc/self/statm counts, or 0 without that file."""
    try:
        with open("/proc/self/statm") as file:
            return _PAGE * int(file.read().split()[field])
    except OSError:
        return 0


def memory() -> int:
    """Return the usable bytes: the least of the machine's, the job's, and what `ulimit` leaves."""
    total = min(_INSTALLED, memory_limit())
    for kind, field in _ULIMITS.items():
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            total = min(total, max(limit - _mapped(field), 0))
    return int(total)


def in_units(size: float) -> str:
    """Write a number of bytes in a convenient unit, as in "1.5 GiB"."""
    for unit in ("bytes", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024:
            return f"{size:.4g} {unit}"
        size /= 1024
    return f"{size:.4g} PiB"


def require_memory(size: float, what: str, cure: str) -> None:
    """Raise `TooLargeError` if `what` needs more bytes than there are. `cure` is the advice."""
    if size > memory():
        raise TooLargeError(
            f"{what} needs about {in_units(size)} of memory, and this process may use "
            f"{in_units(memory())}: {cure}"
        )


def optional(module: str, extra: str) -> Any:
    """Import an optional module. If it is missing, the error says which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which did not import ({error}). Install the "
            f'extra {extra}: pip install ".[{extra}]" in a clone, or else '
            f'pip install "petvi_fast[{extra}]" in this environment'
        ) from error
