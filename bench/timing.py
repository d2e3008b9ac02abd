"""Timing contenders against each other, and printing the outcome as Markdown."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from .baselines import best_time


def race(contenders: Mapping[str, Callable[[], Any]], rounds: int) -> dict[str, tuple[float, Any]]:
    """Each one's best time and result. They take turns, so a slow spell hits them all."""
    laps = [{name: best_time(run, 0.5) for name, run in contenders.items()} for _ in range(rounds)]
    return {name: min((lap[name] for lap in laps), key=lambda pair: pair[0]) for name in contenders}


def in_new_process(module: str, function: str, *arguments: object) -> Any:
    """The JSON result of one of these modules' functions, in a process of its own."""
    code = f"import json, bench.{module} as m; print(json.dumps(m.{function}(*{arguments!r})))"
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parent.parent,
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


def memory(name: str) -> int:
    """Bytes of this process's "VmRSS" (now) or "VmHWM" (at its peak), on Linux."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(name))


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:.3g}" if seconds < 0.9 else f"{1e3 * seconds:.0f}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(cells: Iterable[str]) -> None:
    names = list(cells)
    print()
    row(*names)
    row(*["---"] * len(names))
