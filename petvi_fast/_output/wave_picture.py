"""The picture of a wave. It needs the `plot` extra."""

import textwrap
from typing import Any

import numpy as np

from .._basis import Basis
from .._strategy import Wave
from .._support.arrays import Array
from .._support.figures import finish, new_figure
from .._support.files import PathLike

_CURVE, _IMAGE = 800, 200  # the least points across a picture


def _window(size: Array, axis: int) -> slice:
    """The part of an axis where the wave can be seen."""
    profile = size.max(tuple(a for a in range(size.ndim) if a != axis))
    seen = np.flatnonzero(profile >= (0.015 if size.ndim > 1 else 1e-3) * profile.max())
    margin = max((seen[-1] - seen[0]) // 6, 2)
    return slice(max(seen[0] - margin, 0), min(seen[-1] + margin + 1, profile.size))


def _smooth(
    basis: Basis, axis: int, lines: Array, window: slice, least: int
) -> tuple[Array, Array]:
    """The points of a window on an axis, and the lines along it, interpolated spectrally."""
    line = Basis([basis.axes[axis]])
    times = min(-(-least // (window.stop - window.start)), max((1 << 23) // lines.size, 1))
    finer = line.refined(times)
    shown = slice(times * window.start, times * (window.stop - 1) + 1)
    return finer.x[0][shown], line.resample(lines, finer)[..., shown]


def _draw_lines(axes: Any, x: Array, parts: Array, names: list[str]) -> None:
    for name, part in zip(names, parts, strict=True):
        if part.dtype.kind == "c":
            axes.plot(x, part.real, lw=1, label=f"Re {name}")
            axes.plot(x, part.imag, "--", lw=1, label=f"Im {name}")
            axes.plot(x, abs(part), label=f"|{name}|")
        else:
            axes.plot(x, part, label=name)
    axes.set(ylabel=", ".join(names))
    if len(parts) > 1 or parts.dtype.kind == "c":
        axes.legend()


def _draw_history(axes: Any, wave: Wave) -> None:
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


def _draw_images(panels: list[Any], x: Array, y: Array, plane: Array, name: str) -> None:
    """The modulus, and the phase, which fades where there is too little wave to have one."""
    size = abs(plane.T)
    seen = np.sqrt(np.minimum(size / (0.1 * size.max() or 1.0), 1.0))
    phase = {"cmap": "twilight", "vmin": -np.pi, "vmax": np.pi, "alpha": seen}
    shown: list[tuple[Array, str, dict[str, Any]]] = [
        (size, f"|{name}|", {"vmin": 0}),
        (np.angle(plane.T), f"phase of {name}", phase),
    ]
    for axes, (values, title, style) in zip(panels, shown, strict=True):
        alike = 1 / 3 < np.ptp(x) / np.ptp(y) < 3
        image = axes.imshow(
            values,
            origin="lower",
            extent=(x[0], x[-1], y[0], y[-1]),
            aspect="equal" if alike else "auto",
            interpolation="nearest",
            **style,
        )
        axes.figure.colorbar(image, ax=axes)
        axes.set(title=title)


def _draw_field(figure: Any, basis: Basis, parts: Array, names: list[str]) -> Any:
    """Each component over a plane, and a section along each axis. Returns the last panel."""
    size, is_complex = abs(parts).max(0), parts.dtype.kind == "c"
    summit = np.unravel_index(size.argmax(), size.shape)
    windows = [_window(size, axis) for axis in range(basis.ndim)]
    # In 3-D show the plane in which a real wave is least round, and else look down the z axis.
    spans = [(w.stop - w.start) * h for w, h in zip(windows, basis.resolution, strict=True)]
    up = 2 if basis.ndim == 3 and not is_complex and not 0.9 < spans[2] / spans[1] < 1.1 else 1
    columns = (len(parts) * (1 + is_complex) + basis.ndim + 2) // 2
    figure.set_size_inches(5.2 * columns if columns < 3 else 4.4 * columns, 8)
    places = iter(range(1, 2 * columns + 1))
    for name, part in zip(names, parts, strict=True):
        plane = part if basis.ndim == 2 else part.take(summit[3 - up], 3 - up)
        y, plane = _smooth(basis, up, plane, windows[up], _IMAGE)
        x, plane = _smooth(basis, 0, plane.T, windows[0], _IMAGE)
        if is_complex:
            panels = [figure.add_subplot(2, columns, next(places)) for _ in range(2)]
            _draw_images(panels, x, y, plane.T, name)
        else:
            panels = [figure.add_subplot(2, columns, next(places), projection="3d", title=name)]
            style = {"cmap": "viridis", "rcount": 140, "ccount": 100, "lw": 0, "antialiased": False}
            panels[0].plot_surface(x[:, None], y[None], plane.T, **style)
        for axes in panels:
            through = ", plane through the peak" if basis.ndim == 3 else ""
            axes.set(xlabel="x", ylabel="xyz"[up], title=axes.get_title() + through)
    last = None if is_complex or basis.ndim == 3 else figure.add_subplot(2, columns, next(places))
    for axis, letter in enumerate("xyz"[: basis.ndim]):
        axes = figure.add_subplot(2, columns, next(places))
        lines = parts[(slice(None), *summit[:axis], slice(None), *summit[axis + 1 :])]
        _draw_lines(axes, *_smooth(basis, axis, lines, windows[axis], _CURVE), names)
        axes.set(xlabel=letter, title=f"section along {letter} through the peak")
    return last or figure.add_subplot(2, columns, (next(places), 2 * columns))


def _title(wave: Wave, inches: float) -> str:
    model = wave.model
    name = model.name or (model.written and model.written.text) or ""
    values = [f"{key} = {value:g}" for key, value in model.numbers.items()]
    outcome = f"peak {wave.peak:.8g}" if wave.success else f"FAILED: {wave.status.value}"
    words = [textwrap.shorten(name.replace("\n", "; "), 160, placeholder=" …"), *values, outcome]
    return textwrap.fill(", ".join(filter(None, words)).replace("$", ""), int(10 * inches))


def draw_wave(wave: Wave, path: PathLike | None = None) -> Any:
    """Draw a wave, its cross sections and its residual history. See `Solution.plot`."""
    figure, model = new_figure(path, 10, 3.8), wave.model
    basis, names = model.basis, model.unknowns
    u = np.where(abs(wave.u) < 1e200, wave.u, 0)  # a failed iterate is drawn too
    parts = u.reshape(model.components, *(basis.shape if basis.is_grid else u.shape))
    if basis.is_grid and basis.ndim > 1:
        last = _draw_field(figure, basis, parts, names)
    else:
        axes, last = figure.subplots(1, 2)
        window = _window(abs(parts).max(0), 0)
        if basis.is_grid and wave.spectral_tail < 0.05:
            _draw_lines(axes, *_smooth(basis, 0, parts, window, _CURVE), names)
        else:  # a spike, or a lattice's wave, has no values between its points
            x = basis.x[0] if basis.is_grid else np.arange(u.size)
            _draw_lines(axes, x[window], parts[:, window], names)
        axes.set(xlabel="x" if basis.is_grid else "index", title="wave")
    _draw_history(last, wave)
    figure.suptitle(_title(wave, figure.get_figwidth()))
    return finish(figure, path)
