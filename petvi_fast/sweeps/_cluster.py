"""A Dask client, given the interface of a `concurrent.futures` executor."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future, InvalidStateError
from contextlib import suppress
from typing import Any, TypeVar

Result = TypeVar("Result")

#: A cluster may be without workers for so many seconds, in which a dead one can be replaced.
_PATIENCE = 20.0
#: The scheduler is asked for its workers no more often than this, in seconds.
_POLL_INTERVAL = 1.0
#: Enough tasks are sent for at least so many threads, since more workers may yet join.
_LEAST_CAPACITY = 8

#: What a client raises once it has lost its scheduler. While it reconnects, its `scheduler` is
#: None, which gives the last.
_UNREACHABLE = (OSError, RuntimeError, CancelledError, AttributeError)


class WorkerDiedError(RuntimeError):
    """Dask has given up on a task, since each worker that ran it died."""


def _closed_error() -> BrokenExecutor:
    return BrokenExecutor("the Dask cluster is closed, or its scheduler cannot be reached")


class Cluster:
    """Runs blocks on a Dask cluster. `capacity` is how many it can take at once.

    Dask's own `ClientExecutor` fails if a worker dies while it holds a finished result. Here a
    thread waits on each of Dask's futures, and so waits on while Dask runs the task again.
    """

    def __init__(self, client: Any) -> None:
        self.client = client
        self.has_had_workers = False
        self.last_asked = self.last_seen_working = time.monotonic()
        self.capacity = max(self._threads(), _LEAST_CAPACITY)

    @property
    def _is_closed(self) -> bool:
        return self.client.status in ("closed", "closing", "failed")

    def _threads(self) -> int:
        """Return the number of the workers' threads. Raise if the cluster is closed."""
        if self._is_closed:
            raise _closed_error()
        try:
            return int(sum(self.client.nthreads().values()))
        except _UNREACHABLE as error:
            raise _closed_error() from error

    def _expects_workers(self) -> bool:
        """Whether the cluster is adaptive, or its first jobs are still in a batch queue."""
        cluster = self.client.cluster
        is_queued = getattr(cluster, "plan", None) and not self.has_had_workers
        return bool(is_queued or getattr(cluster, "_adaptive", None))

    def check_alive(self) -> None:
        """Raise if the cluster is closed, or has stayed empty with no workers on their way."""
        now = time.monotonic()
        if now < self.last_asked + _POLL_INTERVAL:
            return
        self.last_asked = now
        if self._threads():
            self.last_seen_working = now
            self.has_had_workers = True
        elif now > self.last_seen_working + _PATIENCE and not self._expects_workers():
            raise BrokenExecutor(
                f"the Dask cluster is empty: it has had no workers for {_PATIENCE:.0f} s. Add "
                "some, or wait for them first with client.wait_for_workers"
            )

    def submit(self, function: Callable[..., Result], *arguments: object) -> Future[Result]:
        """Start a task, and return a standard future for its result."""
        from distributed import KilledWorker

        if self._is_closed:
            raise _closed_error()
        try:
            task = self.client.submit(function, *arguments, pure=False)
        except _UNREACHABLE:
            self._threads()  # which raises a plainer error if the cluster has gone
            raise
        future: Future[Result] = Future()

        def pass_on_cancellation(future: Future[Result]) -> None:
            if future.cancelled() and not self._is_closed:
                with suppress(*_UNREACHABLE):
                    task.cancel()

        def pass_on_result() -> None:
            with suppress(InvalidStateError):  # the sweep has ended, and cancelled the future
                try:
                    future.set_result(task.result())
                except KilledWorker:
                    future.set_exception(WorkerDiedError())
                except BaseException as error:  # it is raised again in the sweep's own thread
                    future.set_exception(error if task.status == "error" else _closed_error())

        future.add_done_callback(pass_on_cancellation)
        threading.Thread(target=pass_on_result, daemon=True).start()
        return future
