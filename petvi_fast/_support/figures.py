"""Making a figure and writing it to a file. This needs the `plot` extra."""

from pathlib import Path
from typing import Any

from .files import PathLike, atomic, writable
from .machine import optional

#: The resolution of a picture that is saved as pixels.
_DOTS_PER_INCH = 110


def file_type(path: PathLike) -> str:
    """Return the picture format of `path`, after checking that such a file can be written."""
    kind = Path(path).suffix.lower().lstrip(".") or "png"
    known = optional("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    if kind not in known:
        raise ValueError(f"cannot draw to .{kind}: name the file .png, .pdf or .svg")
    writable(path)
    return kind


def new_figure(path: PathLike | None, width: float, height: float) -> Any:
    """Return an empty figure, whose size is given in inches.

    A figure for a file is made without pyplot, so it needs no display and is not left open.
    """
    if path is None:
        make = optional("matplotlib.pyplot", "plot").figure
    else:
        make = optional("matplotlib.figure", "plot").Figure
    return make(figsize=(width, height), layout="constrained")


def finish(figure: Any, path: PathLike | None) -> Any:
    """Save the figure if there is a path, and return it."""
    if path is not None:
        kind = file_type(path)
        with atomic(path) as file:
            figure.savefig(file, format=kind, dpi=_DOTS_PER_INCH)
    return figure
