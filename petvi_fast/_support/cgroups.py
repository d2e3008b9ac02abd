"""The limits that Linux's control groups, of either version, put on this process."""

import math
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_SELF = Path("/proc/self")


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _mounts(controller: str) -> Iterator[tuple[str, Path, Path]]:
    """The controller's hierarchies: each one's name, the group at its top, and its folder."""
    for line in _text(_SELF / "mountinfo").splitlines():
        place, _, system = (part.split() for part in line.partition(" - "))
        unified = system[:1] == ["cgroup2"]
        if unified or (system[:1] == ["cgroup"] and controller in system[-1].split(",")):
            top, folder = (re.sub(r"\\(\d{3})", lambda m: chr(int(m[1], 8)), p) for p in place[3:5])
            yield "" if unified else controller, Path(top), Path(folder)


def _folders(controller: str) -> Iterator[Path]:
    """Of this process's group and of each above it, whose limits all hold."""
    lines = [line.split(":", 2) for line in _text(_SELF / "cgroup").splitlines()]
    groups = {name: Path(line[-1]) for line in lines for name in line[1].split(",")}
    for name, top, folder in _mounts(controller):
        group = groups.get(name, top)
        inner = group.relative_to(top) if group.is_relative_to(top) else Path()
        yield from (folder / part for part in (inner, *inner.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """Those in some files. Without a limit a file holds "max" or -1."""
    words = [word for name in names for word in _text(folder / name).split()]
    return [int(word) for word in words if word.isdecimal()]


@cache
def memory_limit() -> float:
    """In bytes."""
    names = "memory.max", "memory.limit_in_bytes"
    found = [limit for folder in _folders("memory") for limit in _numbers(folder, *names)]
    return min(found, default=math.inf)


@cache
def processor_limit() -> float:
    """The quota of time, in whole processors."""
    names = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"
    found = [_numbers(folder, *names) for folder in _folders("cpu")]
    return min((math.ceil(pair[0] / pair[1]) for pair in found if len(pair) == 2), default=math.inf)
