"""Hand blocks to this machine's threads, or to the user's executor."""

import itertools
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pickle import PicklingError
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.machine import processors
from ._batch import solve_block
from ._cluster import Cluster, WorkerDiedError
from ._identity import FATAL
from ._recipe import Recipe
from ._space import Block, blocks, in_words, point_at, values_in
from ._table import Table

Collect = Callable[[Block, Table], None]
"""Takes a solved block, in the thread that called `sweep`."""

#: Each worker has one block to solve and one waiting, so that it is never idle.
_BLOCKS_PER_WORKER = 2
#: An executor that does not say how many workers it has is taken to have at least so many.
_ASSUMED_WORKERS = 16
#: The longest wait for a result, in seconds, before looking whether the cluster is still there.
_LONGEST_WAIT = 0.2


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


def _gather(
    submit: Callable[[Block], Future[Table]],
    todo: Iterator[Block],
    most: int,
    collect: Collect,
    cluster: Cluster | None = None,
) -> list[Block]:
    """Submit the blocks and collect their results. Return the blocks whose workers died.

    No more than `most` are in flight at once, so results never pile up in memory.
    """
    flying: dict[Future[Table], Block] = {}
    fatal: list[Block] = []
    try:
        while True:
            for block in itertools.islice(todo, most - len(flying)):
                flying[submit(block)] = block
            if not flying:
                return fatal
            done = wait(flying, _LONGEST_WAIT, FIRST_COMPLETED).done
            # Collect the blocks that succeeded before raising for one that failed.
            for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
                block = flying.pop(future)
                try:
                    part = future.result()
                except WorkerDiedError:
                    fatal.append(block)
                except (PicklingError, AttributeError) as error:
                    raise TypeError(
                        f"the executor could not send the job ({error}): define family and "
                        "measure at module level, not as lambdas"
                    ) from error
                else:
                    collect(block, part)
            if cluster is not None:
                cluster.check_alive()
    finally:
        for future in flying:
            future.cancel()


def _run_on_executor(
    executor: Any,
    recipe: Recipe,
    axes: Mapping[str, Array],
    todo: Iterable[Block],
    most: int,
    collect: Collect,
) -> list[Block]:
    """Solve blocks on the user's executor. Return those whose workers died."""

    def submit(block: Block) -> Future[Table]:
        future: Future[Table] = executor.submit(solve_block, recipe, values_in(block, axes))
        return future

    cluster = executor if isinstance(executor, Cluster) else None
    return _gather(submit, iter(todo), most, collect, cluster)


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
    cancel = threading.Event()  # ends the running blocks early, after an error or Ctrl-C
    with ThreadPoolExecutor(workers, "petvi_fast") as pool:

        def submit(block: Block) -> Future[Table]:
            return pool.submit(solve_block, recipe, values_in(block, axes), guard, cancel)

        try:
            _gather(submit, iter(todo), _BLOCKS_PER_WORKER * workers, collect)
        finally:
            cancel.set()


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
            collect(block, solve_block(recipe, values_in(block, axes)))
    else:
        _run_on_threads(recipe, axes, todo, workers, collect)
