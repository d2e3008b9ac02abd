"""Present waves as labelled arrays: an xarray dataset, or a CSV table."""

import csv
import io
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .._basis import Basis
from .._model import Model
from .._strategy import Wave
from .._support.arrays import Array
from .._support.files import PathLike, atomic
from .._support.machine import optional
from .._text import arguments_of

#: Rows become Python objects this many at a time, so that a long table takes little memory.
_ROWS_AT_ONCE = 4096
#: A spreadsheet runs a cell that begins with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def coordinates(basis: Basis) -> dict[str, Array]:
    """Return the points along each axis of a grid, by the axis's name."""
    names = "r" if basis.ball else "xyz"
    return {name: axis.points for name, axis in zip(names, basis.axes, strict=False)}


def weights_of(basis: Basis) -> dict[str, Array]:
    """Return the volume that each point stands for, as "weights", unless all are the same."""
    if not basis.is_dense:
        return {}
    return {"weights": basis.product_of([axis.weights for axis in basis.axes])}


def weights_along(basis: Basis) -> dict[str, tuple[tuple[str, ...], Array]]:
    """Return those weights as a coordinate for xarray, with the names of their dimensions."""
    return {name: (tuple(coordinates(basis)), each) for name, each in weights_of(basis).items()}


def space_of(
    model: Model | None, whole: bool = True, taken: Collection[str] = ()
) -> dict[str, Array]:
    """Return the name and the coordinates of each dimension of the model's wave.

    The `whole` wave includes any eliminated fields. The radius gets the prefix "wave_" if a
    parameter or a measurement has `taken` its name.
    """
    if model is None:
        return {}
    if not model.basis.is_grid:
        return {"index": np.arange(model.shape[0])}
    count = len(model.whole_unknowns) if whole else model.components
    components = {"component": np.arange(count)} if count > 1 else {}
    space, radius = components | coordinates(model.basis), "r"
    while radius in taken:
        radius = f"wave_{radius}"
    return {radius if name == "r" else name: points for name, points in space.items()}


def column_dimensions(name: str, column: Array, dims: tuple[str, ...]) -> tuple[str, ...]:
    """Name the dimensions of a column of results over `dims`.

    A column may have one more: the box has a length for each axis, and a shift may have a value
    for each component.
    """
    if column.ndim == len(dims):
        return dims
    return (*dims, "box_axis" if name == "box_length" else "component")


def dataset(
    coords: Mapping[str, Any],
    dims: tuple[str, ...],
    columns: Mapping[str, Array],
    u: Array | None,
    space: Mapping[str, Array],
) -> Any:
    """Return an `xarray.Dataset` of columns over `dims`, with the waves u if there are any."""
    data = {}
    for name, column in columns.items():
        values = column.astype(str) if column.dtype == object else column
        data[name] = column_dimensions(name, column, dims), values
    if u is not None:
        data["u"] = (*dims, *space), u
        coords = {**coords, **space}
    return optional("xarray", "io").Dataset(data, coords)


def _cells(values: Array) -> list[Any]:
    """Return a column's cells. A leading quote keeps a spreadsheet from running a text."""
    cells: list[Any] = values.tolist()
    if values.dtype.kind not in "OU":
        return cells
    return ["'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text for text in cells]


def write_csv(path: PathLike, columns: Mapping[str, Array]) -> None:
    """Write a header, and a row for each value of the first column, whole or not at all.

    A column with a value for each component becomes several columns. The box is left out.
    """
    rows = next(iter(columns.values())).size
    header, flat = [], []
    for name, column in columns.items():
        if name != "box_length":
            parts = list(column.reshape(rows, -1 if rows else 1).T)
            header += [name] if len(parts) == 1 else [f"{name}[{i}]" for i in range(len(parts))]
            flat += parts
    with atomic(path) as file:
        text = io.TextIOWrapper(file, "utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow(header)
        for first in range(0, rows, _ROWS_AT_ONCE):
            cells = [_cells(column[first : first + _ROWS_AT_ONCE]) for column in flat]
            writer.writerows(zip(*cells, strict=True))
        text.detach()  # which flushes it, and leaves the file for `atomic` to close


def require_one_dimension(model: Model) -> None:
    """Refuse a model whose wave does not fit a CSV table."""
    if model.basis.ndim > 1:
        raise ValueError(
            f"a .csv file holds a 1-D wave, and this one has {model.basis.ndim} dimensions: name "
            "the file .npz, or .mat for MATLAB"
        )


def wave_to_csv(wave: Wave, path: PathLike) -> None:
    """Write the points, a column for each component or two if it is complex, and any weights."""
    require_one_dimension(wave.model)
    columns = space_of(wave.model)
    columns.pop("component", None)
    names = wave.model.whole_unknowns
    for name, values in zip(names, wave.model.whole(wave.u).reshape(len(names), -1), strict=True):
        if values.dtype.kind == "c":
            columns |= {f"{name}_real": values.real, f"{name}_imag": values.imag}
        else:
            columns[name] = values
    for name, values in weights_of(wave.basis).items():
        columns[f"grid_{name}" if name in columns else name] = values
    write_csv(path, columns)


def numbers_of(wave: Wave) -> dict[str, Any]:
    """Return a wave's parameters, with any frequency or speed that a fixed power has set."""
    has_a_new_frame = wave.model.is_pde and wave.success and np.any(wave.shift)
    return wave.model.numbers | (wave.solved_model().numbers if has_a_new_frame else {})


def wave_to_xarray(wave: Wave) -> Any:
    """Return an `xarray.Dataset` of u, with the wave's numbers as attributes."""
    model = wave.model
    names = ("message", "method", "nit", "relative_residual", "peak", "power", "shift", "error")
    attributes = {
        **{name: getattr(wave, name) for name in names},
        "status": wave.status.value,
        "model": model.name,
        "equation": model.written.text if model.written else None,
        "components": " ".join(model.whole_unknowns),
        "grid": repr(wave.basis) if wave.basis.is_dense else None,
        "background": str(model.background) if model.background else None,
        "free": " ".join(model.free.names) if model.free else None,
        "where": (arguments_of(model.free)["where"] or None) if model.free else None,
        **{f"parameter_{name}": value for name, value in numbers_of(wave).items()},
    }
    known = {name: value for name, value in attributes.items() if value is not None}
    space, u = space_of(model), model.whole(wave.u).copy()
    coords = space | weights_along(wave.basis)
    return optional("xarray", "io").Dataset({"u": (tuple(space), u)}, coords, known)
