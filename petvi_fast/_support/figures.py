"""Making a figure and writing it to a file. This needs the `plot` extra."""

from pathlib import Path
from typing import Any

from .files import PathLike, atomic, writable
from .machine import optional


def file_type(path: PathLike) -> str:
    """The picture format that `path` names, if it can be written."""
    kind = Path(path).suffix.lower().lstrip(".") or "png"
    known = optional("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    if kind not in known:
        raise ValueError(f"cannot draw to .{kind}: name the file .png, .pdf or .svg")
    writable(path)
    return kind


def new_figure(path: PathLike | None, width: float, height: float) -> Any:
    """A figure for a file needs no display, and stays out of pyplot's list of open ones."""
    make = (
        optional("matplotlib.pyplot", "plot").figure
        if path is None
        else optional("matplotlib.figure", "plot").Figure
    )
    return make(figsize=(width, height), layout="constrained")


def finish(figure: Any, path: PathLike | None) -> Any:
    if path is not None:
        kind = file_type(path)
        with atomic(path) as file:
            figure.savefig(file, format=kind, dpi=110)
    return figure
