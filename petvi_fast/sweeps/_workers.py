"""Hand blocks to this machine's threads, or to the user's executor."""

import itertools
import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from pickle import PicklingError
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.interrupts import LONGEST_WAIT, check_stop, interruptible, uninterrupted
from .._support.machine import processors
from ._batch import solve_block
from ._cluster import Cluster, WorkerDiedError
from ._identity import FATAL
from ._recipe import Recipe
from ._space import Block, blocks, in_words, point_at, values_in
from ._stops import DaskStop, FileStop, WorkersStop
from ._table import Table

Collect = Callable[[Block, Table], None]
"""Takes a solved block, in the thread that called `sweep`."""

#: Each worker has one block to solve and one waiting, so that it is never idle.
_BLOCKS_PER_WORKER = 2
#: An executor that does not say how many workers it has is taken to have at least so many.
_ASSUMED_WORKERS = 16
#: A sweep that is cut short waits so many seconds for its workers. One that takes longer is deep in
#: the user's own code, and is left to end by itself.
_GRACE = 0.5


def checked_executor(executor: Any) -> tuple[Any, int]:
    """Return an executor with the standard interface, and how many tasks it runs at once."""
    if hasattr(executor, "get_executor"):  # a Dask client
        cluster = Cluster(executor)
        return cluster, cluster.capacity
    if not hasattr(executor, "submit"):
        raise TypeError(
            f"executor must be a concurrent.futures executor or a Dask Client, not {executor!r}"
        )
    return executor, getattr(executor, "_max_workers", None) or max(processors(), _ASSUMED_WORKERS)


def _solve_unless_stopped(
    recipe: Recipe,
    axes: Mapping[str, Array],
    guard: AbstractContextManager[object] | None,
    stop: WorkersStop,
) -> Table | None:
    """A worker's task. It returns None for an interrupt, which if raised would kill Dask's."""
    try:
        return interruptible(solve_block, stop)(recipe, axes, guard)
    except KeyboardInterrupt:
        return None


def _table_from(future: Future[Table | None]) -> Table:
    """Return the table of a task that has ended, or raise what ended it."""
    try:
        part = future.result()
    except (PicklingError, AttributeError) as error:
        raise TypeError(
            f"the executor could not send the job ({error}): define family and "
            "measure at module level, not as lambdas"
        ) from error
    if part is None:
        raise KeyboardInterrupt
    return part


def _has_no_table(future: Future[Table | None]) -> bool:
    return future.cancelled() or future.exception() is not None or future.result() is None


def _call_off(flying: Iterable[Future[Table | None]], stop: WorkersStop) -> None:
    """Cancel the tasks that have not begun, and stop the others."""
    running = [future for future in flying if not future.cancel()]
    stop.announce(running)
    wait(running, _GRACE)


def _run_on_executor(
    executor: Any,
    recipe: Recipe,
    axes: Mapping[str, Array],
    todo: Iterable[Block],
    most: int,
    collect: Collect,
    guard: AbstractContextManager[object] | None = None,
) -> list[Block]:
    """Submit the blocks and collect their results. Return the blocks whose workers died.

    No more than `most` are in flight at once, so results never pile up in memory. Only the sweep's
    own threads have a `guard`.
    """
    cluster = executor if isinstance(executor, Cluster) else None
    stop = WorkersStop() if guard else DaskStop() if cluster else FileStop()
    waiting = iter(todo)
    flying: dict[Future[Table | None], Block] = {}
    fatal: list[Block] = []

    def submit_and_wait() -> set[Future[Table | None]]:
        for block in itertools.islice(waiting, most - len(flying)):
            values = values_in(block, axes)
            flying[executor.submit(_solve_unless_stopped, recipe, values, guard, stop)] = block
        return wait(flying, LONGEST_WAIT, FIRST_COMPLETED).done

    try:
        while True:
            done = uninterrupted(submit_and_wait)
            check_stop()
            if not flying:
                return fatal
            # Collect the blocks that succeeded before raising for one that failed.
            for future in sorted(done, key=_has_no_table):
                block = flying.pop(future)
                try:
                    part = _table_from(future)
                except WorkerDiedError:
                    fatal.append(block)
                else:
                    collect(block, part)
            if cluster:
                cluster.check_alive()
    finally:
        uninterrupted(_call_off, flying, stop)


def _solve_point_by_point(
    executor: Any, recipe: Recipe, axes: Mapping[str, Array], most: int
) -> Table:
    """Solve a block whose workers died, with a task for each point, and record the fatal points."""
    shape = tuple(map(len, axes.values()))
    table = recipe.table(shape)
    table.identity = np.full(shape, FATAL)
    table.maxiter = recipe.settings.maxiter
    points = blocks(shape, (1,) * len(shape))
    fatal = _run_on_executor(executor, recipe, axes, points, most, table.insert)
    if len(fatal) > 1:  # some may only have shared a worker with the culprit, so try each alone
        fatal = _run_on_executor(executor, recipe, axes, fatal, 1, table.insert)
    for point in fatal:
        table.fail(
            tuple([side.start for side in point]),
            f"the point {in_words(point_at(values_in(point, axes), 0))} killed each worker "
            "that took it: it may need more memory than a worker has, or crash the family",
        )
    return table.finished()


def _run_on_threads(
    recipe: Recipe, axes: Mapping[str, Array], todo: Iterable[Block], workers: int, collect: Collect
) -> None:
    guard = threading.Lock()  # the user's family is never called from two threads at once
    pool = ThreadPoolExecutor(workers, "petvi_fast")
    try:
        _run_on_executor(pool, recipe, axes, todo, _BLOCKS_PER_WORKER * workers, collect, guard)
    except BaseException:
        pool.shutdown(wait=False)
        raise
    pool.shutdown()


def run_blocks(
    recipe: Recipe,
    axes: Mapping[str, Array],
    todo: Iterable[Block],
    workers: int,
    executor: Any,
    collect: Collect,
) -> None:
    """Solve each block, and pass it to `collect` in this thread as it arrives."""
    if executor is not None:
        most = _BLOCKS_PER_WORKER * workers
        for block in _run_on_executor(executor, recipe, axes, todo, most, collect):
            collect(block, _solve_point_by_point(executor, recipe, values_in(block, axes), most))
    elif workers == 1:
        for block in todo:
            collect(block, interruptible(solve_block)(recipe, values_in(block, axes)))
    else:
        _run_on_threads(recipe, axes, todo, workers, collect)
