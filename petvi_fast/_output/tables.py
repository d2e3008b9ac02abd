"""Waves as labelled arrays: an xarray dataset, or a CSV table."""

import csv
import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._model import Model
from .._strategy import Wave
from .._support.arrays import Array
from .._support.files import PathLike, atomic
from .._support.machine import optional


def space_of(model: Model | None) -> dict[str, Array]:
    """The named axes of a wave, with their coordinates."""
    if model is None:
        return {}
    if not model.basis.is_grid:
        return {"index": np.arange(model.shape[0])}
    components = {"component": np.arange(model.components)} if model.components > 1 else {}
    return components | {name: x.ravel() for name, x in zip("xyz", model.basis.x, strict=False)}


def dataset(
    coords: Mapping[str, Any],
    dims: tuple[str, ...],
    columns: Mapping[str, Array],
    u: Array | None,
    space: Mapping[str, Array],
) -> Any:
    """Many waves over `dims`. A column with a further axis holds the box, or each component's."""
    data = {}
    for name, column in columns.items():
        further = ("box_axis" if name == "box_length" else "component",)[: column.ndim - len(dims)]
        data[name] = dims + further, column.astype(str) if column.dtype == object else column
    if u is not None:
        data["u"], coords = ((*dims, *space), u), {**coords, **space}
    return optional("xarray", "io").Dataset(data, coords)


def _cells(values: Array) -> list[Any]:
    """A spreadsheet would run text that begins like a formula, unless a quote comes first."""
    if values.dtype.kind not in "OU":
        return list(values.tolist())
    return ["'" * text.lstrip().startswith(tuple("=+-@")) + text for text in values.tolist()]


def write_csv(path: PathLike, columns: Mapping[str, Array]) -> None:
    """A header, and a row for each value of the first column, whole or not at all.

    A column with a value for each component becomes several, and the box is left out.
    """
    size, flat = next(iter(columns.values())).size, list[tuple[str, Array]]()
    for name, column in columns.items():
        parts = column.reshape(size, -1).T[: 0 if name == "box_length" else None]
        flat += [(f"{name}[{i}]" if len(parts) > 1 else name, c) for i, c in enumerate(parts)]
    with atomic(path) as file:
        text = io.TextIOWrapper(file, "utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow([name for name, _ in flat])
        for i in range(0, size, 4096):
            writer.writerows(
                zip(*[_cells(column[i : i + 4096]) for _, column in flat], strict=True)
            )
        text.detach()


def require_a_line(model: Model) -> None:
    if model.basis.is_grid and model.basis.ndim > 1:
        raise ValueError(
            f"a .csv file holds a 1-D wave, and this one has {model.basis.ndim} dimensions: name "
            "the file .npz, or .mat for MATLAB"
        )


def wave_to_csv(wave: Wave, path: PathLike) -> None:
    """The points, and each component, as two columns if it is complex."""
    require_a_line(wave.model)
    columns = dict([space_of(wave.model).popitem()])
    names = wave.model.unknowns
    for name, row in zip(names, wave.u.reshape(len(names), -1), strict=True):
        parts = {f"{name}_real": row.real, f"{name}_imag": row.imag}
        columns |= parts if row.dtype.kind == "c" else {name: row}
    write_csv(path, columns)


def wave_to_xarray(wave: Wave) -> Any:
    """See `Solution.to_xarray`."""
    space, model = space_of(wave.model), wave.model
    names = ("message", "method", "nit", "relative_residual", "peak", "power", "shift", "error")
    attributes = {name: getattr(wave, name) for name in names} | {"status": wave.status.value}
    attributes |= {"model": model.name}
    attributes |= {"equation": model.written and model.written.text}
    attributes |= {"components": " ".join(wave.model.unknowns)}
    attributes |= {f"parameter_{name}": value for name, value in model.numbers.items()}
    return optional("xarray", "io").Dataset(
        {"u": (tuple(space), wave.u.copy())},
        space,
        {name: value for name, value in attributes.items() if value is not None},
    )
