"""Writing a wave to a file. docs/formats.md describes the formats."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from .._strategy import Wave
from .._support.files import PathLike, atomic
from .stored_model import pack_model
from .tables import wave_to_csv

WAVE_FORMAT, WAVE_VERSION = "petvi_fast.solution", 2
STORED_TEXT = ("message", "method", "path")
STORED_NUMBERS = ("relative_residual", "peak", "power", "spectral_tail", "edge")


def wave_format(path: PathLike) -> str:
    """ "npz", "mat" or "csv". Refuses a suffix that promises another format."""
    suffix = Path(path).suffix.lower()
    if suffix not in ("", ".npz", ".mat", ".csv"):
        raise ValueError(
            f"cannot save a wave as {suffix}: name the file .npz, .mat for MATLAB, or .csv for a "
            "table of a 1-D wave"
        )
    return suffix[1:] or "npz"


def write_wave(wave: Wave, path: PathLike) -> None:
    """See `save`."""
    kind, history = wave_format(path), wave.history
    if kind == "csv":
        return wave_to_csv(wave, path)
    arrays = {"u": wave.u, "residual": history.residual, "factor": history.factor}
    arrays |= {f"coarse_{i}": residuals for i, residuals in enumerate(history.coarse)}
    info = {
        name: getattr(wave, name) for name in (*STORED_TEXT, "status", "shortcuts", "fallbacks")
    }
    info["problem"] = pack_model(wave.model, wave.portable_graph, arrays)
    arrays |= {
        name: np.array(getattr(wave, name)) for name in (*STORED_NUMBERS, "shift", "nit", "success")
    }
    if wave.error is not None:
        arrays["error"] = np.array(wave.error)
    info["shapes"] = {name: array.shape for name, array in arrays.items()}
    contents: dict[str, Any] = {
        "format": WAVE_FORMAT,
        "version": WAVE_VERSION,
        "info": json.dumps(info),
        **arrays,
    }
    with atomic(path) as file:
        if kind == "mat":
            from scipy.io import savemat

            stream: Any = file
            savemat(stream, contents, oned_as="column")
        else:
            np.savez(file, **contents)
