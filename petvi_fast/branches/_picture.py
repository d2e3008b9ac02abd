"""A bifurcation diagram."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.figures import finish, new_figure
from .._support.files import PathLike
from .._support.spelling import unknown
from ..solvers import Solution
from ._events import BRANCH_POINT, FOLD, HOPF, Event

_MARKS: dict[str, dict[str, Any]] = {
    FOLD: {"marker": "o", "color": "black", "ms": 4},
    BRANCH_POINT: {"marker": "s", "color": "crimson", "mfc": "none", "ms": 8},
    HOPF: {"marker": "D", "color": "darkgreen", "ms": 6},
}

Drawn = tuple[Array, Mapping[str, Array], Sequence[Event], Sequence[Solution], Array | None]


def draw_branch(name: str, curves: Sequence[Drawn], quantity: str, path: PathLike | None) -> Any:
    """See `Branch.plot`."""
    for _, columns, *_ in curves:
        numeric = [key for key, c in columns.items() if c.dtype != object and c.ndim == 1]
        if quantity not in numeric:
            raise ValueError(unknown("quantity", quantity, numeric))
    figure = new_figure(path, 6.5, 4.8)
    axes = figure.subplots()
    marks: dict[str, list[tuple[float, Any]]] = {}
    for i, (values, columns, events, waves, verdicts) in enumerate(curves):
        style = {"color": f"C{i}", "ls": "--", "lw": 1, "label": "not stable" * (not i)}
        axes.plot(values, columns[quantity], **{"color": f"C{i}"} if verdicts is None else style)
        if verdicts is not None:  # a stable part runs up to the marginal waves at its ends
            stable = np.pad(verdicts == "stable", 1)
            shown = stable[1:-1] | ((stable[:-2] | stable[2:]) & (verdicts == "marginal"))
            heavy = np.where(shown, columns[quantity], np.nan)
            axes.plot(values, heavy, color=f"C{i}", lw=2.5, label="stable" * (not i))
        heights = dict(zip(map(id, waves), columns[quantity], strict=True))
        for event in events:  # a flat state is not among the waves
            height = heights.get(id(event.wave), getattr(event.wave, quantity, None))
            marks.setdefault(event.kind, []).append((event.value, height))
    for kind, points in marks.items():
        axes.plot(*zip(*points, strict=True), ls="", label=kind, **_MARKS[kind])
    axes.set(xlabel=name, ylabel=quantity)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper center", ncols=5, frameon=False)
    return finish(figure, path)
