"""The picture of an analysis. It needs the `plot` extra."""

from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.figures import finish, new_figure
from .._support.files import PathLike

#: The figure's width and height, in inches.
_SIZE = 8, 4
#: Eigenvalues that agree to so many decimals overlap in the picture, and get a label such as "×3".
_DECIMALS = 3
#: That label's offset from its eigenvalue, in points.
_LABEL_OFFSET = 4, 9


def draw_spectra(S: Array, F: Array, title: str, path: PathLike | None) -> Any:
    """Draw the eigenvalues of S and F' against the unit circle. See `Analysis.plot`."""
    figure = new_figure(path, *_SIZE)
    axes = figure.subplots()
    circle = np.exp(2j * np.pi * np.linspace(0, 1, num=200))
    axes.fill(circle.real, circle.imag, color="0.94", edgecolor="0.4", label="unit circle")
    axes.plot(S.real, S.imag, "o", markerfacecolor="none", markersize=10, label="S")
    axes.plot(F.real, F.imag, "x", label="F′")
    values, counts = np.unique(np.round(S, _DECIMALS), return_counts=True)
    for value, count in zip(values[counts > 1], counts[counts > 1], strict=True):
        place = value.real, value.imag
        axes.annotate(f"×{count}", place, _LABEL_OFFSET, textcoords="offset points")
    axes.set_aspect("equal", "datalim")
    axes.set(xlabel="Re λ", ylabel="Im λ", title=title)
    axes.legend()
    return finish(figure, path)
