"""What this computer has: processors, memory and optional packages."""

import importlib
import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_POINTS_PER_THREAD = 16384  # with fewer, handing over a pass costs more than it saves


class TooLargeError(ValueError, MemoryError):
    """A job would not fit in memory or on disk."""


def processors() -> int:
    """How many processors this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def team(points: int, threads: int | None = None) -> int:
    """How many threads to put on an array of this size."""
    if points < 2 * _POINTS_PER_THREAD:
        return 1
    return min(threads or processors(), points // _POINTS_PER_THREAD, 256)


@cache
def memory() -> int:
    """Bytes of memory, or the container's limit if that is lower."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            total = min(total, int(Path("/sys/fs/cgroup", name).read_text()))
    return total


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
            f"{what} needs about {in_units(size)} of memory, and this machine has "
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
