"""Saving and loading a `Solution`. docs/formats.md describes the files."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._output import STORED_NUMBERS, STORED_TEXT, WAVE_FORMAT, WAVE_VERSION
from ._stored_problem import unpack_problem
from ._strategy import History, Status, Wave
from ._support.arrays import as_array
from ._support.files import PathLike
from ._support.machine import TooLargeError, require_memory
from .problem import model_of
from .solvers import Solution, solution_of

__all__ = ["load", "save"]


def save(solution: Solution, path: PathLike) -> None:
    """Write a solution and its problem to `.npz` or `.mat`, whole or not at all.

    A traced function is stored as data, as it stood in the solve. One that cannot be traced,
    and a matrix-free L, are missing after `load`. A `.csv` file gets only the points and values
    of a 1-D wave, and cannot be loaded.
    """
    if not isinstance(solution, Solution):
        raise TypeError(f"save takes a Solution, not {type(solution).__name__}")
    solution.save(path)


def load(path: PathLike) -> Solution:
    """Read a file that `save` wrote. Nothing in it is unpickled or imported.

    Raises
    ------
    ValueError
        If the file is damaged, foreign, or from a newer release.
    """
    if Path(path).is_dir():
        raise ValueError(f"{path} is a folder, not a wave: open a sweep with xarray.open_zarr")
    with open(Path(path).expanduser(), "rb") as file:
        try:
            contents = _read(file)
            found = str(np.ravel(contents.get("format", ""))[0])
            version = int(np.ravel(contents["version"])[0]) if found == WAVE_FORMAT else None
            if version in range(1, WAVE_VERSION + 1):
                return _unpack(contents)
        except TooLargeError:
            raise
        except Exception as error:  # a damaged archive can fail in any of its parsers' ways
            raise ValueError(
                f"{path} is damaged, or is not a wave saved by petvi_fast "
                f"({type(error).__name__}: {error})"
            ) from error
    if version is None:
        table = ": a .csv file lacks its equation" * (Path(path).suffix.lower() == ".csv")
        raise ValueError(f"{path} is not a wave saved by petvi_fast{table}")
    raise ValueError(
        f"{path} has format version {version}, but this release reads up to {WAVE_VERSION}: upgrade"
    )


def _read(file: Any) -> dict[str, Any]:
    magic = file.read(6)
    file.seek(0)
    if magic == b"MATLAB":
        from scipy.io import loadmat

        return dict(loadmat(file))
    if not magic.startswith(b"PK"):
        return {}
    with np.load(file, allow_pickle=False) as archive:
        size = sum(entry.file_size for entry in archive.zip.infolist())
        require_memory(2 * size, "this file", "load it on a larger machine")
        return dict(archive)


def _unpack(contents: Mapping[str, Any]) -> Solution:
    info = json.loads(str(np.ravel(contents["info"])[0]))
    # MATLAB has no arrays of fewer than two dimensions.
    arrays = {
        name: as_array(contents[name], name).reshape(shape)
        for name, shape in info["shapes"].items()
    }
    u, status, stated = arrays["u"], Status(info["status"]), info["problem"]
    # Before anything is built to the size that the file claims.
    count = stated.get("components", 1)
    if u.shape != (count,) * (count != 1) + tuple(stated["shape"]):
        raise ValueError(f"u has shape {u.shape}, and does not fit its problem")
    problem = unpack_problem(stated, arrays)
    if u.shape != problem.shape or (status is Status.CONVERGED and not np.isfinite(u).all()):
        raise ValueError("u does not fit its problem")
    coarse = tuple(array for name, array in arrays.items() if name.startswith("coarse_"))
    fields: dict[str, Any] = {name: str(info[name]) for name in STORED_TEXT} | {
        name: float(arrays[name]) for name in STORED_NUMBERS
    }
    shift = arrays["shift"]
    if shift.shape not in ((), (problem.components,)):
        raise ValueError("shift does not fit its problem")
    fields["explanation"] = fields.pop("message")
    wave = Wave(
        shift=shift if shift.ndim else float(shift),
        error=float(arrays["error"]) if "error" in arrays else None,
        u=u,
        model=model_of(problem),
        status=status,
        nit=int(arrays["nit"]),
        history=History(arrays["residual"], arrays["factor"], coarse),
        shortcuts=tuple(info["shortcuts"]),
        fallbacks=tuple(info["fallbacks"]),
        **fields,
    )
    return solution_of(wave)
