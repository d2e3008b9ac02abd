"""The picture of an analysis. It needs the `plot` extra."""

from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.figures import finish, new_figure
from .._support.files import PathLike


def draw_spectra(S: Array, F: Array, title: str, path: PathLike | None) -> Any:
    """Draw the eigenvalues of S and F' against the unit circle. See `Analysis.plot`."""
    figure = new_figure(path, 8, 4)
    axes, circle = figure.subplots(), np.exp(2j * np.pi * np.linspace(0, 1, 200))
    axes.fill(circle.real, circle.imag, color="0.94", ec="0.4", label="unit circle")
    axes.plot(S.real, S.imag, "o", mfc="none", ms=10, label="S")
    axes.plot(F.real, F.imag, "x", label="F′")
    values, counts = np.unique(np.round(S, 3), return_counts=True)
    for value, count in zip(values[counts > 1], counts[counts > 1], strict=True):
        axes.annotate(f"×{count}", (value.real, value.imag), (4, 9), textcoords="offset points")
    axes.set_aspect("equal", "datalim")
    axes.set(xlabel="Re λ", ylabel="Im λ", title=title)
    axes.legend()
    return finish(figure, path)
