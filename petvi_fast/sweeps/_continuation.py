"""Following one branch of waves along a parameter."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from .._model import FixedPower
from .._refinement import attempt
from .._support.interrupts import check_stop, interruptible
from .._text import TextFamily
from ..grid import Grid
from ._follower import Follower, Solver
from ._recipe import Family, as_family, prepare, require_continuous
from ._result import Sweep, warned
from ._space import checked_axes
from ._table import Measures


def continuation(
    family: Family | str,
    name: str,
    values: ArrayLike,
    u0: ArrayLike | None = None,
    *,
    measure: Measures | None = None,
    keep_profiles: bool = True,
    grid: Grid | None = None,
    fixed: Mapping[str, Any] | None = None,
    power: FixedPower | None = None,
    **options: Any,
) -> Sweep:
    """Solve ``family(name=value)`` at each value in turn, on the branch of the first wave.

    The branch is followed by arclength between the values, however far apart they are. A value
    beyond a fold fails with the status `fold`, and the next starts from the last wave found.
    To go round folds, use `branch`.

    Parameters
    ----------
    family : callable or str
    name : str
    values : sequence of float
    u0 : text, array or function of the coordinates, optional
        The start at the first value.
    measure, keep_profiles, grid, fixed, power, **options
        As in `sweep`.
    """
    given = as_family(family, grid, fixed, options)
    options["power"] = power
    return follow(attempt, given, name, values, u0, measure, keep_profiles, options)


@interruptible
def follow(
    solver: Solver,
    family: Family | TextFamily,
    name: str,
    values: ArrayLike,
    u0: ArrayLike | None,
    measure: Measures | None,
    keep: bool,
    options: dict[str, Any],
) -> Sweep:
    """Do what `continuation` does, with a given solver."""
    axes = checked_axes({name: values})
    if axes[name].dtype.kind not in "iuf":
        raise ValueError(f"the values of {name} must be real numbers")
    require_continuous(family, name)
    recipe, first = prepare(family, axes, u0, measure, keep, options)
    table = recipe.table(axes[name].shape)
    follower = Follower(recipe, name, axes[name], solver)
    for i, value in enumerate(axes[name].tolist()):
        check_stop()
        try:
            wave = follower.reach(value)
            if table.record((i,), wave):
                table.measure((i,), wave, recipe.measures)
        except Exception as error:  # the user's family or measure failed, at this value alone
            table.fail((i,), error)
    return warned(Sweep(axes, table.finished(), recipe.measures, first), 5)
