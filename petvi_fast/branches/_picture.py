"""A bifurcation diagram."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.figures import finish, new_figure
from .._support.files import PathLike
from .._support.spelling import unknown
from ..solvers import Solution
from ._events import BRANCH_POINT, FOLD, HOPF, Event

#: The figure's width and height, in inches.
_SIZE = 6.5, 4.8
_STABLE: dict[str, Any] = {"lw": 2.5}
_NOT_STABLE: dict[str, Any] = {"ls": "--", "lw": 1}
_MARKS: dict[str, dict[str, Any]] = {
    FOLD: {"marker": "o", "color": "black", "ms": 4},
    BRANCH_POINT: {"marker": "s", "color": "crimson", "mfc": "none", "ms": 8},
    HOPF: {"marker": "D", "color": "darkgreen", "ms": 6},
}


class Drawn(NamedTuple):
    """What is drawn of one branch. `verdicts` is None if its stability is not known."""

    values: Array
    columns: Mapping[str, Array]
    events: Sequence[Event]
    waves: Sequence[Solution]
    verdicts: Array | None


def _draw_line(axes: Any, branch: Drawn, heights: Array, index: int) -> None:
    """Draw a branch in its own colour. Only the first one is named in the legend."""
    color = f"C{index}"
    if branch.verdicts is None:
        axes.plot(branch.values, heights, color=color)
        return
    dashed, solid = ("not stable", "stable") if index == 0 else ("", "")
    axes.plot(branch.values, heights, color=color, label=dashed, **_NOT_STABLE)
    # A stable part runs up to the marginal waves at its ends.
    stable = np.pad(branch.verdicts == "stable", 1)
    is_beside_stable = stable[:-2] | stable[2:]
    shown = stable[1:-1] | (is_beside_stable & (branch.verdicts == "marginal"))
    axes.plot(branch.values, np.where(shown, heights, np.nan), color=color, label=solid, **_STABLE)


def draw_branch(name: str, branches: Sequence[Drawn], quantity: str, path: PathLike | None) -> Any:
    """Draw the picture of `Branch.plot`, and return the figure."""
    for branch in branches:
        numeric = [key for key, c in branch.columns.items() if c.dtype != object and c.ndim == 1]
        if quantity not in numeric:
            raise ValueError(unknown("quantity", quantity, numeric))
    figure = new_figure(path, *_SIZE)
    axes = figure.subplots()
    marks: dict[str, list[tuple[float, Any]]] = {}
    for index, branch in enumerate(branches):
        heights = branch.columns[quantity]
        _draw_line(axes, branch, heights, index)
        height_of = dict(zip(map(id, branch.waves), heights, strict=True))
        for event in branch.events:  # a flat state is not among the waves
            height = height_of.get(id(event.wave), getattr(event.wave, quantity, None))
            marks.setdefault(event.kind, []).append((event.value, height))
    for kind, points in marks.items():
        axes.plot(*zip(*points, strict=True), ls="", label=kind, **_MARKS[kind])
    axes.set(xlabel=name, ylabel=quantity)
    handles, _ = axes.get_legend_handles_labels()
    if handles:
        figure.legend(loc="outside upper center", ncols=len(handles), frameon=False)
    return finish(figure, path)
