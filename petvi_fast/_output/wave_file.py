"""Write a wave to a file. docs/formats.md describes the formats, and storage.py reads them."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from .._strategy import Wave
from .._support.files import PathLike, atomic
from .stored_model import pack_model
from .tables import wave_to_csv

WAVE_FORMAT = "petvi_fast.solution"
#: Version 3 adds radial and unbounded grids, and backgrounds. Any other wave is written as version
#: 2, so that earlier releases can open it.
WAVE_VERSION = 3
_PERIODIC_VERSION = 2
#: The attributes of a wave that are stored as one real number each.
STORED_NUMBERS = ("relative_residual", "peak", "power", "spectral_tail", "edge")
#: The attributes that are stored in the JSON entry.
_STORED_TEXT = ("message", "method", "path", "status", "shortcuts", "fallbacks")


def wave_format(path: PathLike) -> str:
    """Return "npz", "mat" or "csv" for the path's suffix, and refuse any other suffix."""
    suffix = Path(path).suffix.lower()
    if suffix not in ("", ".npz", ".mat", ".csv"):
        raise ValueError(
            f"cannot save a wave as {suffix}: name the file .npz, .mat for MATLAB, or .csv for a "
            "table of a 1-D wave"
        )
    return suffix.removeprefix(".") or "npz"


def write_wave(wave: Wave, path: PathLike) -> None:
    """Write a wave in the format that the path's suffix names, whole or not at all."""
    kind = wave_format(path)
    if kind == "csv":
        wave_to_csv(wave, path)
        return
    entries = _entries(wave)
    file: Any
    with atomic(path) as file:
        if kind == "mat":
            from scipy.io import savemat

            savemat(file, entries, oned_as="column")
        else:
            np.savez(file, **entries)


def _entries(wave: Wave) -> dict[str, Any]:
    """Return the entries of a wave's `.npz` or `.mat` file."""
    history, background, wave = wave.history, wave.model.background, wave.plain()
    arrays = {"u": wave.u, "residual": history.residual, "factor": history.factor}
    for i, residuals in enumerate(history.coarse):
        arrays[f"coarse_{i}"] = residuals
    info = {name: getattr(wave, name) for name in _STORED_TEXT}
    for name in (*STORED_NUMBERS, "shift", "nit", "success"):
        arrays[name] = np.array(getattr(wave, name))
    if wave.error is not None:
        arrays["error"] = np.array(wave.error)
    info["problem"] = pack_model(wave.model, wave.portable_graph, background, arrays)
    info["shapes"] = {name: array.shape for name, array in arrays.items()}
    version = WAVE_VERSION if wave.basis.is_dense or background else _PERIODIC_VERSION
    return {"format": WAVE_FORMAT, "version": version, "info": json.dumps(info), **arrays}
