"""Waves as labelled arrays: an xarray dataset, or a CSV table."""

import csv
import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._support.arrays import Array
from ._support.files import PathLike, atomic
from ._support.machine import optional
from .problem import AnyProblem, component_names, origin_of
from .solvers import Solution


def space_of(problem: AnyProblem | None) -> dict[str, Array]:
    """The named axes of a wave, with their coordinates."""
    if problem is None:
        return {}
    if problem.grid is None:
        return {"index": np.arange(problem.shape[0])}
    components = {"component": np.arange(problem.components)} if problem.components > 1 else {}
    return components | {name: x.ravel() for name, x in zip("xyz", problem.grid.x, strict=False)}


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


def require_a_line(problem: AnyProblem) -> None:
    if problem.grid is not None and problem.grid.ndim > 1:
        raise ValueError(
            f"a .csv file holds a 1-D wave, and this one has {problem.grid.ndim} dimensions: name "
            "the file .npz, or .mat for MATLAB"
        )


def wave_to_csv(wave: Solution, path: PathLike) -> None:
    """The points, and each component, as two columns if it is complex."""
    require_a_line(wave.problem)
    columns = dict([space_of(wave.problem).popitem()])
    names = component_names(wave.problem)
    for name, row in zip(names, wave.u.reshape(len(names), -1), strict=True):
        parts = {f"{name}_real": row.real, f"{name}_imag": row.imag}
        columns |= parts if row.dtype.kind == "c" else {name: row}
    write_csv(path, columns)


def wave_to_xarray(wave: Solution) -> Any:
    """See `Solution.to_xarray`."""
    space, origin = space_of(wave.problem), origin_of(wave.problem)
    names = ("message", "method", "nit", "relative_residual", "peak", "power", "shift", "error")
    attributes = {name: getattr(wave, name) for name in names} | {"status": wave.status.value}
    attributes |= {"model": getattr(wave.problem, "model", None)}
    attributes |= {"equation": origin.form and origin.form.text}
    attributes |= {"components": " ".join(component_names(wave.problem))}
    attributes |= {f"parameter_{name}": value for name, value in origin.parameters.items()}
    return optional("xarray", "io").Dataset(
        {"u": (tuple(space), wave.u.copy())},
        space,
        {name: value for name, value in attributes.items() if value is not None},
    )
