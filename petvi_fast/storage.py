"""Save and load a `Solution`. docs/formats.md describes the files."""

import json
import struct
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ._output import STORED_NUMBERS, WAVE_FORMAT, WAVE_VERSION
from ._stored_problem import unpack_freedom, unpack_problem
from ._strategy import History, Status
from ._support.arrays import as_array
from ._support.files import PathLike
from ._support.machine import TooLargeError, require_memory
from .solvers import Solution, with_freedom

__all__ = ["load", "save"]

_MAT_SIGNATURE = b"MATLAB"
_ZIP_SIGNATURE = b"PK"

#: What damaged bytes, or entries of the wrong type or size, raise while they are read.
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    MemoryError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
    struct.error,
    zlib.error,
)


def save(solution: Solution, path: PathLike) -> None:
    """Write a solution and its problem to a `.npz` or `.mat` file, whole or not at all.

    A PDE is stored with its wave. A traced function is stored as data, as it stood in the solve. A
    function of u that cannot be traced is missing after `load`, and so is a matrix-free L. A `.csv`
    file gets only the points and values of a 1-D wave, and cannot be loaded.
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
            version = _version(contents)
            if version in range(1, WAVE_VERSION + 1):
                return _unpack(contents)
        except TooLargeError:
            raise
        except _DAMAGE as error:
            raise ValueError(
                f"{path} is damaged, or is not a wave saved by petvi_fast "
                f"({type(error).__name__}: {error})"
            ) from error
    if version is not None:
        raise ValueError(
            f"{path} has format version {version}, but this release reads up to {WAVE_VERSION}: "
            "upgrade"
        )
    hint = ": a .csv file lacks its equation" if Path(path).suffix.lower() == ".csv" else ""
    raise ValueError(f"{path} is not a wave saved by petvi_fast{hint}")


def _read(file: BinaryIO) -> dict[str, Any]:
    """Return the entries of a `.mat` or `.npz` file. Any other kind of file has none."""
    signature = file.read(len(_MAT_SIGNATURE))
    file.seek(0)
    if signature == _MAT_SIGNATURE:
        return _read_mat(file)
    if signature.startswith(_ZIP_SIGNATURE):
        return _read_npz(file)
    return {}


def _read_mat(file: Any) -> dict[str, Any]:
    from scipy.io.matlab import MatReadError, loadmat

    try:
        return dict(loadmat(file))
    except (MatReadError, UnboundLocalError) as error:  # the second is for an unknown array class
        raise ValueError(error) from error


def _read_npz(file: BinaryIO) -> dict[str, Any]:
    from tokenize import TokenError
    from zipfile import BadZipFile

    try:
        with np.load(file, allow_pickle=False) as archive:
            size = sum(entry.file_size for entry in archive.zip.infolist())
            require_memory(2 * size, "this file", "load it on a larger machine")
            return dict(archive)
    except (BadZipFile, SyntaxError, TokenError) as error:  # an array's header is a Python literal
        raise ValueError(error) from error


def _scalar(entry: Any) -> Any:
    """Return the one value of an entry, which MATLAB's format wraps in an array."""
    return np.ravel(entry)[0]


def _version(contents: Mapping[str, Any]) -> int | None:
    """Return the format's version, or None if this is not a wave's file."""
    if str(_scalar(contents.get("format", ""))) != WAVE_FORMAT:
        return None
    return int(_scalar(contents["version"]))


def _unpack(contents: Mapping[str, Any]) -> Solution:
    """Build the solution from a file's entries, and check that they fit each other."""
    info = json.loads(str(_scalar(contents["info"])))
    # MATLAB has no arrays of fewer than two dimensions, so each true shape is stored too.
    arrays = {
        name: as_array(contents[name], name).reshape(shape)
        for name, shape in info["shapes"].items()
    }
    u, shift = arrays["u"], arrays["shift"]
    status = Status(info["status"])

    # Check the size that the file claims before a grid of that size is built.
    components = info["problem"].get("components", 1)
    points = tuple(info["problem"]["shape"])
    if u.shape != (points if components == 1 else (components, *points)):
        raise ValueError(f"u has shape {u.shape}, and does not fit its problem")
    problem = unpack_problem(info["problem"], arrays)
    if u.shape != problem.shape or (status is Status.CONVERGED and not np.isfinite(u).all()):
        raise ValueError("u does not fit its problem")
    if shift.shape not in ((), (problem.components,)):
        raise ValueError("shift does not fit its problem")

    coarse = tuple(array for name, array in arrays.items() if name.startswith("coarse_"))
    numbers: dict[str, Any] = {name: float(arrays[name]) for name in STORED_NUMBERS}
    solution = Solution(
        u=u,
        problem=problem,
        status=status,
        message=str(info["message"]),
        method=str(info["method"]),
        nit=int(arrays["nit"]),
        history=History(arrays["residual"], arrays["factor"], coarse),
        path=str(info["path"]),
        shortcuts=tuple(info["shortcuts"]),
        fallbacks=tuple(info["fallbacks"]),
        shift=shift if shift.ndim else float(shift),
        error=float(arrays["error"]) if "error" in arrays else None,
        **numbers,
    )
    return with_freedom(solution, unpack_freedom(info["problem"], problem))
