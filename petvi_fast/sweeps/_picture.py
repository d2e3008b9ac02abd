"""A sweep as a branch or a map."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.figures import finish, new_figure
from .._support.files import PathLike
from .._support.spelling import unknown


def drawn_axes(parameters: Mapping[str, Array]) -> list[str]:
    """The parameters that a picture shows: those with more than one value."""
    names = [name for name, values in parameters.items() if len(values) > 1] or list(parameters)[:1]
    if len(names) > 2:
        raise ValueError(
            f"a picture shows one or two parameters, not {len(names)}: select from to_xarray()"
        )
    return names


def _labels(values: Array) -> list[str] | None:
    """For values that have no place on a line. Matplotlib would read $...$ as a formula."""
    if values.dtype.kind in "iuf" and (abs(values) < 1e300).all():
        return None
    words = [str(v) if isinstance(v, str | bool) else f"{v:g}" for v in values.tolist()]
    return [word.replace("$", r"\$") for word in words]


def _is_geometric(values: Array) -> bool:
    if values.dtype.kind not in "iuf" or len(values) < 3 or not 0 < 10 * values[0] <= values[-1]:
        return False
    return bool(np.allclose(np.diff(np.log(values), 2), 0))


def _cell_edges(values: Array) -> Array:
    """Halfway between the values, on the scale that they are drawn in."""
    logarithmic = _is_geometric(values)
    padded = np.pad(
        np.log(values) if logarithmic else values * 1.0, 1, "reflect", reflect_type="odd"
    )
    edges: Array = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if logarithmic else edges


def draw_sweep(
    parameters: Mapping[str, Array],
    columns: Mapping[str, Array],
    quantity: str,
    path: PathLike | None,
) -> Any:
    """See `Sweep.plot`."""
    if quantity not in columns:
        raise ValueError(unknown("quantity", quantity, columns))
    names = drawn_axes(parameters)
    order = np.ix_(*(np.argsort(parameters[name], kind="stable") for name in names))
    x = [parameters[name][index.ravel()] for name, index in zip(names, order, strict=True)]
    labels = list(map(_labels, x))
    x = [v if text is None else np.arange(len(v)) for v, text in zip(x, labels, strict=True)]
    values, good = (columns[c].reshape([len(v) for v in x])[order] for c in (quantity, "success"))
    values = np.where(good & np.isfinite(values), values, np.nan)

    figure = new_figure(path, 6.5, 4.5)
    axes = figure.subplots()
    failed: tuple[Array, ...]
    if len(names) == 1:
        axes.plot(x[0], values, ".-")
        failed, frame = (x[0][~good], np.full((~good).sum(), 0.04)), axes.get_xaxis_transform()
    else:
        mesh = axes.pcolormesh(_cell_edges(x[0]), _cell_edges(x[1]), np.ma.masked_invalid(values.T))
        figure.colorbar(mesh, label=quantity)
        failed, frame = (
            tuple(v[i] for v, i in zip(x, np.nonzero(~good), strict=True)),
            axes.transData,
        )
    for letter, points, text in zip("xy", x, labels, strict=False):
        if text is not None:
            shown = slice(None, None, -(-len(text) // 16))
            axes.set(**{f"{letter}ticks": points[shown], f"{letter}ticklabels": text[shown]})
        elif _is_geometric(points):
            axes.set(**{f"{letter}scale": "log"})
    if not good.all():
        size = float(np.clip(200 / max(good.shape), 1.5, 7)) if len(names) == 2 else 7
        axes.plot(*failed, "x", color="crimson", ms=size, transform=frame, label="failed")
        figure.legend(loc="outside upper right", markerscale=7 / size)
    axes.set(
        xlabel=names[0],
        ylabel=names[1] if len(names) == 2 else quantity,
        title=f"{good.sum()} of {good.size} converged",
    )
    return finish(figure, path)
