"""A solve at every point of a product of parameters."""

import dataclasses
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, dot, finite_array, integer, norm
from .._files import PathLike
from .._machine import processors, require_memory
from .._progress import progress_bar
from .._spelling import unknown
from .._tables import space_of
from .._text import TextFamily
from ..grid import Grid
from ..problem import AnyProblem, require_problem, statement_of
from ..solvers import Settings, Status, chooses_its_grid
from ._batch import Recipe
from ._identity import identify
from ._result import Sweep, warned
from ._space import RESERVED, Block, block_shape, blocks, check_name, checked_axes
from ._store import Layout, Store
from ._table import Measures, Table
from ._workers import checked_executor, run_blocks

Family = Callable[..., AnyProblem]


def _point(axes: Mapping[str, Array], index: Iterable[int]) -> dict[str, Any]:
    return {name: values[i].item() for (name, values), i in zip(axes.items(), index, strict=True)}


def as_family(
    family: Family | str,
    grid: Grid | None,
    fixed: Mapping[str, Any] | None,
    options: dict[str, Any],
) -> Family:
    """A function, or a text with the other arguments of `equation`, which leave the options."""
    if isinstance(family, str):
        if not (fixed is None or (isinstance(fixed, Mapping) and {*map(type, fixed)} <= {str})):
            raise TypeError("fixed must be a dict of each parameter's name to its value")
        values, names = dict(fixed or {}), ("ndim", "periodic", "flow")
        own = {name: at.pop(name) for at in (values, options) for name in names if name in at}
        return TextFamily(family, grid, values, **own)
    if grid is not None or fixed is not None:
        raise TypeError("grid and fixed are for a family given as text: a function sets its own")
    return family


def _check_family(family: Family, names: Iterable[str]) -> None:
    """Refuse at once a family that every point would call wrongly."""
    if isinstance(family, TextFamily):
        family.check(names)
        return
    if not callable(family):
        raise TypeError(
            "family must be an equation's text, or a function that returns a problem, not "
            f"{type(family).__name__}"
        )
    try:
        signature = inspect.signature(family)
    except ValueError:
        return
    try:
        signature.bind_partial(**dict.fromkeys(names))
    except TypeError as error:
        wrong = [name for name in names if name not in signature.parameters]
        raise TypeError(
            unknown("parameter of family", wrong[0], signature.parameters) if wrong else str(error)
        ) from None


def prepare(
    family: Family,
    axes: Mapping[str, Array],
    u0: ArrayLike | None,
    measure: Measures | None,
    keep: bool,
    options: dict[str, Any],
) -> tuple[Recipe, AnyProblem | None]:
    """Check a study's arguments. Return its recipe, and the first problem that can be built."""
    _check_family(family, axes)
    options.pop("check", None)  # a failed point is always recorded
    valid = [field.name for field in dataclasses.fields(Settings)]
    for name in options.keys() - valid:
        if name in ("store", "workers", "executor", "progress"):
            raise TypeError(f"continuation solves in order and in memory: {name} is for sweep")
        raise TypeError(unknown("option", name, valid))
    settings = Settings(**options)
    if not (
        measure is None or (isinstance(measure, Mapping) and all(map(callable, measure.values())))
    ):
        raise TypeError("measure must be a dict of name to function of a Solution")
    for name in measure or ():
        if check_name(name, "measurement") in (*RESERVED, *axes):
            raise ValueError(
                f"the measurement {name!r} has the name of a parameter or a result: rename it"
            )

    first = None
    for index in np.ndindex(*map(len, axes.values())):
        try:
            first = require_problem(family(**_point(axes, index)))
            break
        except Exception:  # it is recorded when the point's turn comes
            continue
    start = (
        None
        if u0 is None
        else finite_array(u0, "the start u0", first.shape if first else None).copy()
    )
    if start is not None and not start.any():
        raise ValueError("the start u0 is zero everywhere: give a bump, or leave u0 out")
    profile = None
    if keep and first is not None and not chooses_its_grid(first, settings):
        profile = (
            first.shape,
            complex
            if statement_of(first).is_complex or (start is not None and start.dtype.kind == "c")
            else float,
        )
    ndim = first.grid.ndim if first and first.grid else 0
    return Recipe(family, start, settings, dict(measure or {}), ndim, profile), first


def table_in_memory(recipe: Recipe, shape: tuple[int, ...]) -> Table:
    """A table with room for every profile."""
    if recipe.profile:
        size = (
            math.prod(shape) * math.prod(recipe.profile[0]) * np.dtype(recipe.profile[1]).itemsize
        )
        require_memory(1.1 * size, "keeping every profile", "pass store=, or keep_profiles=False")
    return recipe.table(shape)


def _imbalance(problem: AnyProblem, u: Array) -> float:
    """The relative residual's part along u, which a stiff L's rounding error does not reach."""
    right = problem.nonlinear(u)
    return abs(dot(problem.linear(u) - right, u)) / (norm(right) * norm(u) or math.nan)


def _resume(store: Store, recipe: Recipe, axes: Mapping[str, Array], table: Table) -> None:
    """Read what is done, and check that a wave from the interior still solves its problem."""
    store.read(table)
    if "u" not in store.arrays:
        return
    profiles, solved = store.arrays["u"], np.argwhere(table.success)
    pending = int((table.columns["status"] == Status.PENDING.value).sum())
    store.require_disk(pending * (profiles.nbytes // table.success.size))
    if len(solved) > 1:
        index = tuple(solved[len(solved) * 5 // 8].tolist())
        try:
            problem = recipe.family(**_point(axes, index))
        except Exception:  # which says nothing either way
            return
        u = profiles[index]
        if not np.isfinite(u).all():
            raise store.refuse("is damaged: a stored wave is missing")
        if problem.shape != u.shape or _imbalance(problem, u) > max(
            100 * recipe.settings.tol, 1e-7
        ):
            raise store.refuse("belongs to a different study: its waves do not solve this equation")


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
    **options: Any,
) -> Sweep:
    """Solve ``family(**point)`` at every point of the product of `parameters`.

    A failed point, or an exception in `family`, is recorded with its reason.

    Parameters
    ----------
    family : callable or str
        Returns a problem. Without an `executor` it is never called from two threads at once.
        Or it is the text of an `equation`.
    parameters : dict
        The values of each parameter, by name.
    u0 : array, optional
        A start for every point.
    workers : int, optional
        Threads on this machine; the default is every processor. With an `executor`, how many
        tasks it runs at once. The results do not depend on it.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Runs the blocks of points. It must be able to pickle `family` and `measure`.
    store : path, optional
        A Zarr store to write results to as they arrive. The same call again resumes it.
    progress : bool, optional
        Whether to show a bar. By default a long run does, in a terminal or a notebook.
    measure : dict, optional
        Functions of a `Solution` that each return a real number, by name.
    keep_profiles : bool
        Whether to keep u. It is never kept where each point chooses its own grid.
    retry : bool
        On a resume, solve again the blocks in which a point or a measurement failed.
    grid, fixed : Grid and dict, optional
        For a text: its grid, and the values of its other parameters. Without a grid each point
        chooses its own.
    **options
        `method`, `factor`, `tol`, `maxiter`, `threads`, `callback` and `accuracy`, as in `solve`.
        For a text also `ndim`, `periodic` and `flow`, as in `equation`.
    """
    axes, family = checked_axes(parameters), as_family(family, grid, fixed, options)
    shape, capacity = tuple(map(len, axes.values())), processors()
    if executor is not None:
        executor, capacity = checked_executor(executor)
    count = min(capacity if workers is None else integer(workers, "workers", 1), math.prod(shape))
    if count > 1 and options.get("threads") is None:
        options["threads"] = 1 if executor is not None else max(processors() // count, 1)
    disk = None if store is None else Store(store)
    recipe, first = prepare(family, axes, u0, measure, keep_profiles, options)
    sides = block_shape(shape, 8 * math.prod(first.shape) if first else 0)
    table = recipe.table(shape, profiles=False) if disk else table_in_memory(recipe, shape)

    with ExitStack() as stack:
        if disk:
            stack.callback(disk.close)
            study, blank = identify(recipe, axes, first), recipe.table((1,) * len(shape))
            disk.open(Layout(study, axes, space_of(first), blank, sides))
            _resume(disk, recipe, axes, table)
            sides = disk.sides
        pending = table.columns["status"] == Status.PENDING.value
        if retry:
            pending |= table.columns["message"] != ""
        todo = [block for block in blocks(shape, sides) if pending[block].any()]
        done = pending.size - sum(pending[block].size for block in todo)
        advance = stack.enter_context(progress_bar(progress, pending.size, done))

        def collect(block: Block, part: Table) -> None:
            if disk:
                disk.write(block, part)
            table.insert(block, part)
            advance(part.columns["nit"].size)

        run_blocks(recipe, axes, todo, count, executor, collect)
    return warned(Sweep(axes, table, recipe.measures, first, disk.path if disk else None), 3)
