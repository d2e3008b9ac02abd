"""Draw waves and spectra. This needs the `plot` extra."""

from typing import Any

from ._support.files import PathLike
from .analysis import Analysis
from .solvers import Solution

__all__ = ["plot_solution", "plot_spectrum"]


def plot_solution(wave: Solution, path: PathLike | None = None) -> Any:
    """Draw a wave, its cross sections and its residual history. See `Solution.plot`."""
    return wave.plot(path)


def plot_spectrum(analysis: Analysis, path: PathLike | None = None) -> Any:
    """Draw the eigenvalues of S and F' against the unit circle. See `Analysis.plot`."""
    return analysis.plot(path)
