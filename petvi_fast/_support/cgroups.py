"""Read the limits that Linux's control groups, of version 1 or 2, put on this process.

Containers and batch schedulers limit a job in this way. Without control groups there is no limit.
"""

import math
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_SELF = Path("/proc/self")


def _text(path: Path) -> str:
    """Return a file's text, or "" if it cannot be read."""
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _unescaped(field: str) -> Path:
    """Return a path from mountinfo, which writes characters such as spaces as octal escapes."""
    return Path(re.sub(r"\\(\d{3})", lambda match: chr(int(match[1], 8)), field))


def _mounts(controller: str) -> Iterator[tuple[str, Path, Path]]:
    """Yield each mounted hierarchy of a controller: its name, its top group and its folder.

    The name is the one in /proc/self/cgroup, which is "" for version 2.
    """
    # A line is: id parent device top folder options ... - type source options
    for line in _text(_SELF / "mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        is_version_2 = system[:1] == ["cgroup2"]
        if is_version_2 or (system[:1] == ["cgroup"] and controller in system[-1].split(",")):
            top, folder = map(_unescaped, mount[3:5])
            yield "" if is_version_2 else controller, top, folder


def _folders(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's group and of those above it, whose limits all apply."""
    lines = [line.split(":", 2) for line in _text(_SELF / "cgroup").splitlines()]
    groups = {name: Path(line[-1]) for line in lines for name in line[1].split(",")}
    for name, top, folder in _mounts(controller):
        group = groups.get(name, top)
        inner = group.relative_to(top) if group.is_relative_to(top) else Path()
        yield from (folder / part for part in (inner, *inner.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """Return the numbers in these files, skipping the "max" or -1 that means no limit."""
    words = [word for name in names for word in _text(folder / name).split()]
    return [int(word) for word in words if word.isdecimal()]


@cache
def memory_limit() -> float:
    """Return the lowest limit on memory in bytes, or infinity if there is none."""
    names = "memory.max", "memory.limit_in_bytes"
    found = [limit for folder in _folders("memory") for limit in _numbers(folder, *names)]
    return min(found, default=math.inf)


@cache
def processor_limit() -> float:
    """Return the lowest quota of time, rounded up to whole processors, or infinity."""
    names = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"
    limit = math.inf
    for folder in _folders("cpu"):
        found = _numbers(folder, *names)
        if len(found) == 2:
            quota, period = found
            limit = min(limit, math.ceil(quota / period))
    return limit
