"""Pictures of waves, spectra and sweeps. They need the `plot` extra."""

from typing import Any

import numpy as np

from ._arrays import Array
from ._figures import finish, new_figure
from ._files import PathLike
from .analysis import Analysis
from .grid import Grid
from .solvers import Solution

__all__ = ["plot_solution", "plot_spectrum"]


def _window(size: Array, axis: int) -> slice:
    """The part of an axis where the wave can be seen."""
    profile = size.max(tuple(a for a in range(size.ndim) if a != axis))
    seen = np.flatnonzero(profile >= (0.015 if size.ndim > 1 else 1e-3) * profile.max())
    margin = max((seen[-1] - seen[0]) // 6, 2)
    return slice(max(seen[0] - margin, 0), seen[-1] + margin + 1)


def _draw_lines(axes: Any, x: Array, parts: Array) -> None:
    for i, part in enumerate(parts):
        name = "u" if len(parts) == 1 else f"u[{i}]"
        if part.dtype.kind == "c":
            axes.plot(x, part.real, lw=1, label=f"Re {name}")
            axes.plot(x, part.imag, "--", lw=1, label=f"Im {name}")
            axes.plot(x, abs(part), label=f"|{name}|")
        else:
            axes.plot(x, part, label=name)
    if len(parts) > 1 or parts.dtype.kind == "c":
        axes.legend()


def _draw_history(axes: Any, wave: Solution) -> None:
    start = 0
    for i, residuals in enumerate(wave.history.coarse):
        steps = start + np.arange(len(residuals))
        axes.plot(steps, residuals, ".-", color="0.6", label=None if i else "coarser grids")
        start = steps[-1] + 1
    residuals = np.where(wave.history.residual < 1e200, wave.history.residual, np.nan)
    axes.plot(start + np.arange(len(residuals)), residuals, "o-", ms=3, label="this grid")
    if (residuals > 0).any():
        axes.set_yscale("log")
    axes.set(xlabel="step", ylabel="‖Lu − N(u)‖", title="residual")
    axes.xaxis.get_major_locator().set_params(integer=True)
    if wave.history.coarse:
        axes.legend()


def _draw_field(figure: Any, grid: Grid, parts: Array) -> Any:
    """A surface for each component and a section along each axis. Returns the last panel."""
    size = abs(parts).max(0)
    summit = np.unravel_index(size.argmax(), size.shape)
    windows = [_window(size, axis) for axis in range(grid.ndim)]
    x = [points.ravel()[window] for points, window in zip(grid.x, windows, strict=True)]
    names, panels = "xz" if grid.ndim == 2 else "xyz", len(parts) + grid.ndim + 1
    columns = (panels + 1) // 2
    figure.set_size_inches(5.2 * columns, 8)
    for i, part in enumerate(parts):
        plane = part[(*windows[:2], *summit[2:])]
        axes = figure.add_subplot(2, columns, i + 1, projection="3d")
        shown = abs(plane) if plane.dtype.kind == "c" else plane
        axes.plot_surface(
            x[0][:, None],
            x[1][None],
            shown,
            cmap="viridis",
            rcount=140,
            ccount=100,
            lw=0,
            antialiased=False,
        )
        title = ("u" if len(parts) == 1 else f"u[{i}]") + (
            " (modulus)" if shown is not plane else ""
        )
        axes.set(
            xlabel=names[0],
            ylabel=names[1],
            title=title + (", plane through the peak" if grid.ndim == 3 else ""),
        )
    for axis in range(grid.ndim):
        axes = figure.add_subplot(2, columns, len(parts) + axis + 2)
        _draw_lines(
            axes, x[axis], parts[(slice(None), *summit[:axis], windows[axis], *summit[axis + 1 :])]
        )
        axes.set(
            xlabel=names[axis], ylabel="u", title=f"section along {names[axis]} through the peak"
        )
    return figure.add_subplot(2, columns, len(parts) + 1)


def plot_solution(wave: Solution, path: PathLike | None = None) -> Any:
    """Draw a wave, its cross sections and its residual history. See `Solution.plot`."""
    figure, problem = new_figure(path, 10, 3.8), wave.problem
    grid = problem.grid
    u = np.where(abs(wave.u) < 1e200, wave.u, 0)  # a failed iterate is drawn too
    parts = u.reshape(problem.components, *(grid.shape if grid else u.shape))
    if grid is not None and grid.ndim > 1:
        last = _draw_field(figure, grid, parts)
    else:
        axes, last = figure.subplots(1, 2)
        window = _window(abs(parts).max(0), 0)
        _draw_lines(axes, (grid.x[0] if grid else np.arange(u.size))[window], parts[:, window])
        axes.set(xlabel="x" if grid else "index", ylabel="u", title="wave")
    _draw_history(last, wave)
    values = [f"{name} = {value:g}" for name, value in getattr(problem, "parameters", {}).items()]
    outcome = f"peak {wave.peak:.8g}" if wave.success else f"FAILED: {wave.status.value}"
    figure.suptitle(", ".join(filter(None, [getattr(problem, "model", None), *values, outcome])))
    return finish(figure, path)


def plot_spectrum(analysis: Analysis, path: PathLike | None = None) -> Any:
    """Draw the eigenvalues of S and F' against the unit circle. See `Analysis.plot`."""
    figure = new_figure(path, 8, 4)
    axes, circle = figure.subplots(), np.exp(2j * np.pi * np.linspace(0, 1, 200))
    axes.fill(circle.real, circle.imag, color="0.94", ec="0.4", label="unit circle")
    S, F = analysis.iteration_eigenvalues, analysis.jacobian_eigenvalues
    axes.plot(S.real, S.imag, "o", mfc="none", ms=10, label="S")
    axes.plot(F.real, F.imag, "x", label="F′")
    values, counts = np.unique(np.round(S, 3), return_counts=True)
    for value, count in zip(values[counts > 1], counts[counts > 1], strict=True):
        axes.annotate(f"×{count}", (value.real, value.imag), (4, 9), textcoords="offset points")
    axes.set_aspect("equal", "datalim")
    axes.set(xlabel="Re λ", ylabel="Im λ", title=f"{analysis.verdict}, rate {analysis.rate:.4g}")
    axes.legend()
    return finish(figure, path)
