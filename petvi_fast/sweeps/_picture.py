"""Draw a sweep of one parameter as a curve, and a sweep of two as a map."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.figures import finish, new_figure
from .._support.files import PathLike
from .._support.spelling import unknown

#: Values beyond this, such as an infinite depth, are drawn as labels and not on a scale.
_LARGEST_ON_A_SCALE = 1e300
_MOST_LABELS = 16
#: Values in a geometric sequence get a logarithmic scale if they span at least this ratio.
_LEAST_LOGARITHMIC_SPAN = 10
#: The size of the cross that marks a failed point, in points. On a fine map it shrinks.
_CROSS_SIZE = 7


def drawn_axes(parameters: Mapping[str, Array]) -> list[str]:
    """Return the parameters that a picture shows: those with several values, or the first."""
    names = [name for name, values in parameters.items() if len(values) > 1] or list(parameters)[:1]
    if len(names) > 2:
        raise ValueError(
            f"a picture shows one or two parameters, not {len(names)}: select from to_xarray()"
        )
    return names


def _labels(values: Array) -> list[str] | None:
    """Return a label for each value, or None if the values can be placed on a scale."""
    if values.dtype.kind in "iuf" and (abs(values) < _LARGEST_ON_A_SCALE).all():
        return None
    words = [str(v) if isinstance(v, str | bool) else f"{v:g}" for v in values.tolist()]
    return [word.replace("$", r"\$") for word in words]  # Matplotlib reads $...$ as a formula


def _is_geometric(values: Array) -> bool:
    """Whether rising values have a constant ratio, and span enough for a logarithmic scale."""
    if len(values) <= 2 or not 0 < _LEAST_LOGARITHMIC_SPAN * values[0] <= values[-1]:
        return False
    return bool(np.allclose(np.diff(np.log(values), 2), 0))


class _DrawnAxis:
    """One parameter as an axis of the picture.

    `order` sorts its values, and `positions` says where the sorted values are drawn.
    """

    def __init__(self, values: Array) -> None:
        self.order = np.argsort(values, kind="stable")
        ordered = values[self.order]
        self.labels = _labels(ordered)
        self.positions = ordered if self.labels is None else np.arange(len(values))
        self.is_logarithmic = _is_geometric(self.positions)

    def cell_edges(self) -> Array:
        """Return the points halfway between the positions, on the scale that they are drawn in."""
        scaled = np.log(self.positions) if self.is_logarithmic else self.positions.astype(float)
        padded = np.pad(scaled, 1, "reflect", reflect_type="odd")
        edges: Array = (padded[1:] + padded[:-1]) / 2
        return np.exp(edges) if self.is_logarithmic else edges

    def set_ticks(self, panel: Any, letter: str) -> None:
        """Give the panel's x or y axis this parameter's labels, or its scale."""
        if self.labels is not None:
            shown = slice(None, None, math.ceil(len(self.labels) / _MOST_LABELS))
            panel.set(**{f"{letter}ticks": self.positions[shown]})
            panel.set(**{f"{letter}ticklabels": self.labels[shown]})
        elif self.is_logarithmic:
            panel.set(**{f"{letter}scale": "log"})


def _mark_failures(panel: Any, axes: list[_DrawnAxis], failed: Array) -> None:
    """Put a cross on each failed cell of a map, or along the foot of a curve's panel."""
    places = [axis.positions[i] for axis, i in zip(axes, np.nonzero(failed), strict=True)]
    if len(axes) == 1:
        places.append(np.full(failed.sum(), 0.04))  # as a share of the panel's height
        transform = panel.get_xaxis_transform()
        size = float(_CROSS_SIZE)
    else:
        transform = panel.transData
        size = float(np.clip(200 / max(failed.shape), 1.5, _CROSS_SIZE))
    panel.plot(*places, "x", color="crimson", ms=size, transform=transform, label="failed")
    panel.figure.legend(loc="outside upper right", markerscale=_CROSS_SIZE / size)


def draw_sweep(
    parameters: Mapping[str, Array],
    columns: Mapping[str, Array],
    quantity: str,
    path: PathLike | None,
) -> Any:
    """Draw one of the columns against the parameters. See `Sweep.plot`."""
    if quantity not in columns:
        raise ValueError(unknown("quantity", quantity, columns))
    names = drawn_axes(parameters)
    axes = [_DrawnAxis(parameters[name]) for name in names]
    shape = [len(axis.order) for axis in axes]
    order = np.ix_(*(axis.order for axis in axes))
    success = columns["success"].reshape(shape)[order]
    values = columns[quantity].reshape(shape)[order]
    values = np.where(success & np.isfinite(values), values, np.nan)

    figure = new_figure(path, 6.5, 4.5)
    panel = figure.subplots()
    if len(axes) == 1:
        panel.plot(axes[0].positions, values, ".-")
        panel.set(ylabel=quantity)
    else:
        edges = [axis.cell_edges() for axis in axes]
        figure.colorbar(panel.pcolormesh(*edges, np.ma.masked_invalid(values.T)), label=quantity)
        panel.set(ylabel=names[1])
    for letter, axis in zip("xy", axes, strict=False):
        axis.set_ticks(panel, letter)
    if not success.all():
        _mark_failures(panel, axes, ~success)
    panel.set(xlabel=names[0], title=f"{success.sum()} of {success.size} converged")
    return finish(figure, path)
