"""Handing blocks to this machine's threads, or to the user's executor."""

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


def checked_executor(executor: Any) -> tuple[Any, int]:
    """An executor with `concurrent.futures`' interface, and how many tasks it runs at once."""
    if hasattr(executor, "get_executor"):  # a Dask client
        cluster = Cluster(executor)
        return cluster, cluster.capacity
    if not hasattr(executor, "submit"):
        raise TypeError(
            f"executor must be a concurrent.futures executor or a Dask Client, not {executor!r}"
        )
    return executor, getattr(executor, "_max_workers", None) or max(processors(), 16)


def _gather(
    submit: Callable[[Block], Future[Table]],
    todo: Iterator[Block],
    most: int,
    collect: Collect,
    look: Callable[[], None] = lambda: None,
) -> list[Block]:
    """Keep few blocks in flight, so that results never pile up. Return those whose workers died."""
    flying: dict[Future[Table], Block] = {}
    fatal: list[Block] = []
    try:
        while True:
            for block in itertools.islice(todo, most - len(flying)):
                flying[submit(block)] = block
            if not flying:
                return fatal
            done = wait(flying, 0.2, FIRST_COMPLETED).done
            # Keep what has finished before raising for what has not.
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
            look()
    finally:
        for future in flying:
            future.cancel()


class _Remote:
    """The user's executor."""

    def __init__(self, executor: Any, recipe: Recipe, workers: int) -> None:
        self.executor, self.recipe, self.most = executor, recipe, 2 * workers

    def run(
        self, axes: Mapping[str, Array], todo: Iterable[Block], most: int, collect: Collect
    ) -> list[Block]:
        def submit(block: Block) -> Future[Table]:
            future: Future[Table] = self.executor.submit(
                solve_block, self.recipe, values_in(block, axes)
            )
            return future

        look = self.executor.look if isinstance(self.executor, Cluster) else lambda: None
        return _gather(submit, iter(todo), most, collect, look)

    def point_by_point(self, axes: Mapping[str, Array]) -> Table:
        """A block whose workers died. A point is blamed only if no other can have killed them."""
        shape = tuple(map(len, axes.values()))
        table = self.recipe.table(shape)
        table.identity, table.maxiter = np.full(shape, FATAL), self.recipe.settings.maxiter
        fatal = self.run(axes, blocks(shape, (1,) * len(shape)), self.most, table.insert)
        for point in self.run(axes, fatal, 1, table.insert) if len(fatal) > 1 else fatal:
            table.fail(
                tuple([part.start for part in point]),
                f"the point {in_words(point_at(values_in(point, axes), 0))} killed each worker "
                "that took it: it may need more memory than a worker has, or crash the family",
            )
        return table.finished()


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
        remote = _Remote(executor, recipe, workers)
        for block in remote.run(axes, todo, remote.most, collect):
            collect(block, remote.point_by_point(values_in(block, axes)))
    elif workers == 1:
        for block in todo:
            collect(block, solve_block(recipe, values_in(block, axes)))
    else:
        guard, cancel = threading.Lock(), threading.Event()
        with ThreadPoolExecutor(workers, "petvi_fast") as pool:

            def submit(block: Block) -> Future[Table]:
                return pool.submit(solve_block, recipe, values_in(block, axes), guard, cancel)

            try:
                _gather(submit, iter(todo), 2 * workers, collect)
            finally:
                cancel.set()
