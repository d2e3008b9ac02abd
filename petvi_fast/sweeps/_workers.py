"""Handing blocks to this machine's threads, or to the user's executor."""

import itertools
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, InvalidStateError, ThreadPoolExecutor, wait
from contextlib import suppress
from pickle import PicklingError
from typing import Any

from .._arrays import Array
from .._machine import processors
from ._batch import Recipe, solve_block
from ._space import Block
from ._table import Table


class _Cluster:
    """A Dask client behind `concurrent.futures`' interface.

    Dask's own `ClientExecutor` fails if a worker dies holding a finished result. Here each
    task has a thread that waits on Dask's future, which then waits for the task's next run.
    """

    def __init__(self, client: Any) -> None:
        self.client = client

    def submit(self, function: Callable[..., Table], *arguments: object) -> Future[Table]:
        task = self.client.submit(function, *arguments, pure=False)
        future: Future[Table] = Future()
        future.add_done_callback(lambda _: task.cancel() if future.cancelled() else None)

        def relay() -> None:
            with suppress(InvalidStateError):  # the sweep has ended, and cancelled the future
                try:
                    future.set_result(task.result())
                except BaseException as error:
                    future.set_exception(error)

        threading.Thread(target=relay, daemon=True).start()
        return future


def checked_executor(executor: Any) -> tuple[Any, int]:
    """An executor with `concurrent.futures`' interface, and how many tasks it runs at once."""
    if hasattr(executor, "get_executor"):  # a Dask client
        return _Cluster(executor), max(sum(executor.nthreads().values()), 8)
    if not hasattr(executor, "submit"):
        raise TypeError(
            f"executor must be a concurrent.futures executor or a Dask Client, not {executor!r}"
        )
    return executor, getattr(executor, "_max_workers", None) or max(processors(), 16)


def run_blocks(
    recipe: Recipe,
    axes: Mapping[str, Array],
    todo: Iterable[Block],
    workers: int,
    executor: Any,
    collect: Callable[[Block, Table], None],
) -> None:
    """Solve each block, and pass it to `collect` in this thread as it arrives."""

    def values(block: Block) -> dict[str, list[Any]]:
        return {
            name: axis[part].tolist()
            for (name, axis), part in zip(axes.items(), block, strict=True)
        }

    if executor is not None:
        _gather(
            lambda block: executor.submit(solve_block, recipe, values(block)),
            iter(todo),
            workers,
            collect,
        )
    elif workers == 1:
        for block in todo:
            collect(block, solve_block(recipe, values(block)))
    else:
        guard, cancel = threading.Lock(), threading.Event()
        with ThreadPoolExecutor(workers, "petvi_fast") as pool:
            try:
                _gather(
                    lambda block: pool.submit(solve_block, recipe, values(block), guard, cancel),
                    iter(todo),
                    workers,
                    collect,
                )
            finally:
                cancel.set()


def _gather(
    submit: Callable[[Block], Future[Table]],
    todo: Iterator[Block],
    workers: int,
    collect: Callable[[Block, Table], None],
) -> None:
    """Keep few blocks in flight, so that results never pile up in memory."""
    flying: dict[Future[Table], Block] = {}
    try:
        while True:
            for block in itertools.islice(todo, 2 * workers - len(flying)):
                flying[submit(block)] = block
            if not flying:
                return
            done = wait(flying, 0.2, FIRST_COMPLETED).done
            # Keep what has finished before raising for what has not.
            for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
                try:
                    part = future.result()
                except (PicklingError, AttributeError) as error:
                    raise TypeError(
                        f"the executor could not send the job ({error}): define family and "
                        "measure at module level, not as lambdas"
                    ) from error
                collect(flying.pop(future), part)
    finally:
        for future in flying:
            future.cancel()
