"""How a sweep that has ended tells its workers to leave their blocks."""

import math
import os
import secrets
import tempfile
import time
from collections.abc import Collection
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from .._support.interrupts import LONGEST_WAIT, Stop


class WorkersStop(Stop):
    """The flag that a sweep sends with each block. This one serves the threads of its process."""

    def announce(self, running: Collection[Future[Any]]) -> None:
        """Set the flag for the blocks that have begun, and so could not be cancelled."""
        self.set()


class FileStop(WorkersStop):
    """A flag for any executor. Its copies in other processes see it as a file.

    A worker that does not share this machine's temporary folder finishes its block.
    """

    def __init__(self) -> None:
        self.path = os.path.join(tempfile.gettempdir(), f"petvi_fast-{secrets.token_hex(8)}.stop")
        self.next_look = -math.inf

    def __getstate__(self) -> dict[str, Any]:
        return {"path": self.path, "next_look": -math.inf}

    def is_set(self) -> bool:
        now = time.monotonic()
        if now > self.next_look:
            self.next_look = now + LONGEST_WAIT
            if os.path.exists(self.path):
                self.set()
        return super().is_set()

    def announce(self, running: Collection[Future[Any]]) -> None:
        def remove_after_the_last(_: object) -> None:
            if all(future.done() for future in running):
                with suppress(OSError):
                    os.unlink(self.path)

        self.set()
        if running:
            with suppress(OSError), open(self.path, "x"):  # on a full disk the blocks just finish
                pass
        for future in running:
            future.add_done_callback(remove_after_the_last)


class DaskStop(WorkersStop):
    """A flag that is set once nobody can want its task's result. Dask itself lets the task run on.

    That is when the task is cancelled, or when its worker has left the scheduler.
    """

    def is_set(self) -> bool:
        from distributed import get_worker

        # If this is no worker's thread, or Dask keeps its records in another way, the task runs on.
        with suppress(ValueError, AttributeError, KeyError):
            worker = get_worker()
            has_left = worker.batched_stream.closed()
            if has_left or worker.state.tasks[worker.get_current_task()].state == "cancelled":
                self.set()
        return super().is_set()
