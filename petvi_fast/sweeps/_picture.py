"""A sweep as a branch or a map."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import Array
from .._files import PathLike
from .._spelling import unknown
from ..plot import _figure, _finish


def drawn_axes(parameters: Mapping[str, Array]) -> list[str]:
    """The parameters that a picture shows: those with more than one value."""
    names = [name for name, values in parameters.items() if len(values) > 1] or list(parameters)[:1]
    if len(names) > 2:
        raise ValueError(
            f"a picture shows one or two parameters, not {len(names)}: select from to_xarray()"
        )
    return names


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
    values, good = (columns[c].reshape([len(v) for v in x])[order] for c in (quantity, "success"))
    values = np.where(good, values, np.nan)

    figure = _figure(path, 6.5, 4.5)
    axes = figure.subplots()
    failed: tuple[Array, ...]
    if len(names) == 1:
        axes.plot(x[0], values, ".-")
        failed, frame = (x[0][~good], np.full((~good).sum(), 0.04)), axes.get_xaxis_transform()
    else:
        mesh = axes.pcolormesh(x[0], x[1], np.ma.masked_invalid(values.T), shading="nearest")
        figure.colorbar(mesh, label=quantity)
        failed, frame = (
            tuple(v[i] for v, i in zip(x, np.nonzero(~good), strict=True)),
            axes.transData,
        )
    if not good.all():
        size = float(np.clip(200 / max(good.shape), 1.5, 7)) if len(names) == 2 else 7
        axes.plot(*failed, "x", color="crimson", ms=size, transform=frame, label="failed")
        figure.legend(loc="outside upper right", markerscale=7 / size)
    axes.set(
        xlabel=names[0],
        ylabel=names[1] if len(names) == 2 else quantity,
        title=f"{good.sum()} of {good.size} converged",
    )
    return _finish(figure, path)
