"""Progress bars. By default only a long run that somebody watches shows one."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

#: The seconds that a solve, and a counted job such as a sweep, run before a bar shows unasked.
PATIENCE = 2.0
_COUNT_PATIENCE = 1.0
#: The least time between two updates of a solve's bar, in seconds.
_REFRESH = 0.2


def _is_wanted(shown: bool | None) -> bool:
    """Follow the user's choice, or without one show a bar only in a terminal or a notebook."""
    if shown is not None:
        return shown
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def progress_bar(
    shown: bool | None, total: int | None, unit: str = "waves"
) -> Iterator[Callable[[int], Any]]:
    """Open a bar, and yield a function that advances it by a count of finished items."""
    if not _is_wanted(shown):
        yield lambda count: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, unit=f" {unit}", delay=0 if shown else _COUNT_PATIENCE) as bar:
        yield bar.update


class SolveBar:
    """The bar of one solve. It shows log(residual) / log(tol), the share of digits gained."""

    __slots__ = ("bar", "due", "shown", "started")

    def __init__(self, shown: bool | None) -> None:
        self.shown = shown
        self.started = time.monotonic()
        self.bar: Any = None
        self.due = self.started + (0.0 if shown else PATIENCE)
        if shown:
            self(step=0, residual=1.0, tol=1.0)  # draw the empty bar at once

    def __call__(self, step: int, residual: float, tol: float) -> None:
        now = time.monotonic()
        if now < self.due or not _is_wanted(self.shown):
            return
        if self.bar is None:
            from tqdm.auto import tqdm

            layout = "solving: {percentage:3.0f}%|{bar}| {desc}"
            self.bar = tqdm(total=1.0, bar_format=layout, leave=False)
        bar = self.bar
        if 0 < residual < 1 and tol < 1:
            bar.n = min(math.log(residual) / math.log(tol), 1.0)
        else:
            bar.n = 0.0
        bar.set_description_str(f"{now - self.started:.0f} s, step {step}, residual {residual:.1e}")
        self.due = now + _REFRESH

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
