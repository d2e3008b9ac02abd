"""The entry point: check the arguments, find the first wave, and follow it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._continuation import Curve, LostError
from .._model import DEFAULT_ACCURACY, FixedPower, Model, require_one_flow
from .._refinement import Grids, chooses_its_grid, has_algebraic_tails, roughly_unbounded
from .._strategy import Wave
from .._support.arrays import integer, number
from .._support.interrupts import interruptible
from ..dynamics import moving_model
from ..grid import Grid
from ..solvers import ConvergenceError, start_of
from ..sweeps import Family, Measures, as_family, checked_axes, prepare, require_continuous
from ._result import Branch, BranchOptions, checked_bounds, checked_direction
from ._starts import beginning


@interruptible
def branch(
    family: Family | str,
    name: str,
    start: float,
    u0: ArrayLike | None = None,
    *,
    bounds: tuple[float, float],
    direction: int = 1,
    max_steps: int = 1000,
    stability: bool = False,
    measure: Measures | None = None,
    grid: Grid | None = None,
    fixed: Mapping[str, Any] | None = None,
    power: FixedPower | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Branch:
    """Follow the wave at ``name=start`` by arclength, round its folds, and find its events.

    Ctrl-C, or an error in `family`, ends the branch and keeps what was found. Inside a sweep or
    another branch, Ctrl-C stops that instead.

    Parameters
    ----------
    family : callable or str
        As in `sweep`. It must vary smoothly with the parameter.
    name : str
    start : float
    u0 : text, array, Solution or function of the coordinates, optional
        As in `solve`, for the first wave. A constant stands for a flat state. If a branch leaves
        that state near `start`, that branch is followed, and otherwise the flat state itself.
    bounds : (float, float)
        The branch ends where the parameter reaches either. One may be infinite.
    direction : {1, -1}
        1 raises the parameter at first.
    max_steps : int
    stability : bool
        Whether to judge each wave under the problem's flow, and locate Hopf points.
    measure, grid, fixed, power, progress
        As in `sweep`.
    **options
        `tol`, `threads`, `accuracy`, `free` and `where`, as in `sweep`. With `accuracy` the grid
        changes along the branch. `method`, `factor`, `maxiter` and `callback` serve the first wave
        alone. `flow` replaces the problem's own, unless that is a PDE. For a text also `ndim`,
        `periodic`, `radial`, `charge`, `unbounded`, `time`, `speed`, `frequency` and `background`.

    Raises
    ------
    ConvergenceError
        If there is no first wave.
    """
    start = number(start, "start")
    direction = checked_direction(direction)
    bounds = checked_bounds(bounds, start)
    max_steps = integer(max_steps, "max_steps", 0)
    given = as_family(family, grid, fixed, options)
    require_continuous(given, name)
    options["power"] = power
    flow = options.pop("flow", None)
    recipe, _ = prepare(given, checked_axes({name: [start]}), None, measure, False, options)
    settings = recipe.settings
    first = recipe.family(**{name: start})
    require_one_flow(first, flow)
    if stability:
        moving_model(first, flow)  # which refuses a bad flow before any work is done
    if chooses_its_grid(first, settings):
        settings = replace(settings, accuracy=settings.accuracy or DEFAULT_ACCURACY)
    # The shape and the type of u are not known until there is a first wave.
    curve = Curve(lambda value: recipe.family(**{name: value}), settings, bounds, np.zeros(0))
    try:
        walker, event = beginning(
            curve.starting_at(start), name, start, start_of(u0, first), direction
        )
    except LostError:
        raise ValueError(
            f"the wave at {name} = {start:g} cannot be followed: Newton's method did not take it "
            f"to tol = {settings.tol:g}. Start at another value, or use a larger tol"
        ) from None
    chosen = BranchOptions(name, recipe, bounds, max_steps, progress, bool(stability), flow)
    wave = walker.point.wave
    found = chosen.follow(walker, event)
    if found.reason != "grid" or not _needs_no_box(first, wave, walker.point.wave):
        return found
    try:  # its waves must share one kind of grid, so it begins again
        again = beginning(curve.starting_at(start), name, start, roughly_unbounded(wave), direction)
    except (LostError, ConvergenceError, ValueError):
        return found
    return max(found, chosen.follow(*again), key=_progress)


def _needs_no_box(model: Model, first: Wave, last: Wave) -> bool:
    """Return whether a branch that outgrew its boxes may go further on unbounded grids."""
    may_leave = bool(model.scales) and first.success and Grids(model, None).may_leave_the_box
    return may_leave and has_algebraic_tails(last)


def _progress(branch: Branch) -> tuple[bool, float]:
    return branch.reason == "bound", float(abs(np.diff(branch.values)).sum())
