"""A Dask client behind `concurrent.futures`' interface."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, InvalidStateError
from contextlib import suppress
from typing import Any

from ._table import Table

_PATIENCE = 20.0  # seconds without a worker, in which a dead one may be replaced


class WorkerDiedError(RuntimeError):
    """A task was running on several workers in turn when they died."""


class Cluster:
    """Dask's own `ClientExecutor` fails if a worker dies holding a finished result.

    Here each task has a thread that waits on Dask's future, which waits for the task's next run.
    """

    def __init__(self, client: Any) -> None:
        self.client, self.has_worked = client, False
        self.asked = self.seen = time.monotonic()
        self.capacity = max(self._threads(), 8)

    def _closed(self) -> BrokenExecutor:
        return BrokenExecutor("the Dask cluster is closed, or its scheduler cannot be reached")

    def _threads(self) -> int:
        try:
            if self.client.status in ("closed", "closing"):
                raise self._closed()
            return int(sum(self.client.nthreads().values()))
        except Exception as error:
            raise self._closed() from error

    def look(self) -> None:
        """Raise if the cluster is closed, or has stayed empty with no workers on their way."""
        now, cluster = time.monotonic(), self.client.cluster
        if now < self.asked + 1:
            return
        self.asked = now
        if self._threads():
            self.seen, self.has_worked = now, True
        is_queued = getattr(cluster, "plan", None) and not self.has_worked
        if now > self.seen + _PATIENCE and not (is_queued or getattr(cluster, "_adaptive", None)):
            raise BrokenExecutor(
                f"the Dask cluster is empty: it has had no workers for {_PATIENCE:.0f} s. Add "
                "some, or wait for them first with client.wait_for_workers"
            )

    def submit(self, function: Callable[..., Table], *arguments: object) -> Future[Table]:
        from distributed import KilledWorker

        try:
            task = self.client.submit(function, *arguments, pure=False)
        except Exception:
            self._threads()
            raise
        future: Future[Table] = Future()

        def cancel(future: Future[Table]) -> None:
            with suppress(Exception):  # the client may be closed
                if future.cancelled():
                    task.cancel()

        def relay() -> None:
            with suppress(InvalidStateError):  # the sweep has ended, and cancelled the future
                try:
                    future.set_result(task.result())
                except KilledWorker:
                    future.set_exception(WorkerDiedError())
                except BaseException as error:
                    future.set_exception(error if task.status == "error" else self._closed())

        future.add_done_callback(cancel)
        threading.Thread(target=relay, daemon=True).start()
        return future
