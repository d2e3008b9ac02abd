"""A solve at every point of a product of parameters."""

import math
from collections.abc import Mapping
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._model import FixedPower
from .._support.arrays import integer
from .._support.files import PathLike
from .._support.interrupts import interruptible
from .._support.machine import processors
from .._support.progress import progress_bar
from ..grid import Grid
from ._layout import Layout
from ._order import is_quick
from ._recipe import Family, as_family, prepare
from ._result import Sweep, warned
from ._resume import resume
from ._space import Block, block_shape, blocks, checked_axes
from ._store import Store, checked_path
from ._table import Measures, Table
from ._workers import checked_executor, run_blocks


@interruptible
def sweep(
    family: Family | str,
    parameters: Mapping[str, Any],
    u0: ArrayLike | None = None,
    *,
    workers: int | None = None,
    executor: Any = None,
    store: PathLike | None = None,
    progress: bool | None = None,
    measure: Measures | None = None,
    keep_profiles: bool = True,
    retry: bool = False,
    grid: Grid | None = None,
    fixed: Mapping[str, Any] | None = None,
    power: FixedPower | None = None,
    **options: Any,
) -> Sweep:
    """Solve ``family(**point)`` at every point of the product of `parameters`.

    A failed point, or an exception in `family`, is recorded with its reason. Ctrl-C raises
    KeyboardInterrupt, and a `store` keeps the blocks that were finished.

    Parameters
    ----------
    family : callable or str
        Returns a problem. Without an `executor` it is never called from two threads at once.
        Or it is the text of an `equation`.
    parameters : dict
        The values of each parameter, by name.
    u0 : text, array or function of the coordinates, optional
        A start for every point, on the first point's grid and with its parameters.
    workers : int, optional
        Threads on this machine; the default is every processor that the job may use. With an
        `executor`, how many tasks it runs at once. The results do not depend on it.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Runs the blocks of points. It must be able to pickle `family` and `measure`.
    store : path, optional
        A Zarr store to write results to as they arrive. The same call again resumes it, after
        checking that each stored point is still this study's.
    progress : bool, optional
        Whether to show a bar. By default a long run does, in a terminal or a notebook.
    measure : dict, optional
        Functions of a `Solution` that each return a real number, by name.
    keep_profiles : bool
        Whether to keep u. It is never kept where each point chooses its own grid.
    retry : bool
        On a resume, solve again the blocks in which a point or a measurement failed or differs.
    grid, fixed : Grid and dict, optional
        For a text: its grid, and the values of its other parameters. Without a grid each point
        chooses its own.
    power : float, or one for each component, optional
        Solve each point as `solve_at_power` does. A parameter named "power" sweeps this, unless
        the family has one of that name.
    **options
        `method`, `factor`, `tol`, `maxiter`, `threads`, `callback`, `accuracy`, `free` and `where`,
        as in `solve`. Each free parameter is among the result's `measurements`, and `where` may use
        any name among the `parameters`. For a text also `ndim`, `radial`, `charge`, `unbounded`,
        `periodic`, `flow`, `time`, `speed`, `frequency` and `background`, as in `equation`. A
        background follows the parameters from the first point that has it. With `radial` and no
        grid, `ndim` and `charge` may be among the `parameters`.
    """
    axes, given = checked_axes(parameters), as_family(family, grid, fixed, options)
    shape, capacity = tuple(map(len, axes.values())), processors()
    path = None if store is None else checked_path(store)
    with ExitStack() as stack:
        try:
            if executor is not None:
                executor, capacity = checked_executor(executor)
            count = capacity if workers is None else integer(workers, "workers", 1)
            count = min(count, math.prod(shape))
            if count > 1 and options.get("threads") is None:
                options["threads"] = 1 if executor is not None else max(processors() // count, 1)
            options["power"] = power
            recipe, first = prepare(given, axes, u0, measure, keep_profiles, options)
            recipe = replace(recipe, identifies=path is not None)
            profile_bytes = np.dtype(float).itemsize * math.prod(first.shape) if first else 0
            sides = block_shape(shape, profile_bytes, is_quick(recipe, first, math.prod(shape)))
            table = recipe.table(shape, profiles=path is None)
            disk = path and Store(path, Layout(recipe, axes, first), sides, stack)
            advance = stack.enter_context(progress_bar(progress, math.prod(shape)))
            todo = resume(disk, first, table, retry, advance) if disk else [*blocks(shape, sides)]
            reused = math.prod(shape) - sum(table.columns["nit"][block].size for block in todo)

            def collect(block: Block, part: Table) -> None:
                if disk:
                    disk.write(block, part)
                table.insert(block, part)
                advance(part.columns["nit"].size)

            run_blocks(recipe, axes, todo, count, executor, collect)
        except BrokenExecutor as error:
            how = f"from {path}, by the same call" if path else "if it is given store="
            raise type(error)(
                f"{str(error).rstrip('.')}. The sweep can be resumed {how}"
            ) from error
    return warned(Sweep(axes, table, recipe.measures, first, path, reused), 4)
