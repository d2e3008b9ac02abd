"""Progress bars. By default only a long run that somebody watches shows one."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

PATIENCE = 2.0  # seconds of a solve before its bar shows


def _is_wanted(shown: bool | None) -> bool:
    if shown is not None:
        return shown
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def progress_bar(
    shown: bool | None, total: int | None, unit: str = "waves"
) -> Iterator[Callable[[int], Any]]:
    """A function that counts what is finished."""
    if not _is_wanted(shown):
        yield lambda count: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, unit=f" {unit}", delay=0 if shown else 1.0) as bar:
        yield bar.update


class SolveBar:
    """Shows the digits that the residual has gained of those that `tol` asks for."""

    __slots__ = ("bar", "due", "shown", "started")

    def __init__(self, shown: bool | None) -> None:
        self.shown, self.started = shown, time.monotonic()
        self.bar: Any = None
        self.due = self.started + (0.0 if shown else PATIENCE)
        if shown:
            self(0, 1.0, 0.1)

    def __call__(self, step: int, residual: float, tol: float) -> None:
        now = time.monotonic()
        if now < self.due or not _is_wanted(self.shown):
            return
        if self.bar is None:
            from tqdm.auto import tqdm

            layout = "solving: {percentage:3.0f}%|{bar}| {desc}"
            self.bar = tqdm(total=1.0, bar_format=layout, leave=False)
        bar = self.bar
        bar.n = min(math.log(residual) / math.log(tol), 1.0) if 0 < residual < 1 > tol else 0.0
        bar.set_description_str(f"{now - self.started:.0f} s, step {step}, residual {residual:.1e}")
        self.due = now + 0.2

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
