"""Draw a wave and its residual history. This needs the `plot` extra.

Throughout, `parts` is u less any background, with one leading row for each component, and a `panel`
is one of Matplotlib's axes. A background does not decay, and so is added after interpolation.
"""

import math
import textwrap
from collections.abc import Callable, Container
from typing import Any

import numpy as np

from .._basis import Basis, DenseAxis
from .._expression import state_in_words
from .._model import Model
from .._strategy import Wave
from .._support.arrays import Array
from .._support.figures import finish, new_figure
from .._support.files import PathLike
from .tables import numbers_of

#: A curve, and each side of an image, is interpolated to at least so many points.
_CURVE_POINTS = 800
_IMAGE_POINTS = 200
#: Interpolation makes no more values than this, which bounds its memory.
_MOST_VALUES = 1 << 23
#: The picture is cropped to where the wave exceeds this share of its peak. A surface or an image
#: shows small values less well than a curve does.
_VISIBLE_ON_A_CURVE = 1e-3
_VISIBLE_IN_A_PLANE = 0.015
#: With a larger spectral tail the interpolant would ring, so a 1-D wave's points are just joined.
_LARGEST_SMOOTH_TAIL = 0.05
#: A diverged iterate's values beyond this are left out, since Matplotlib's scales would overflow.
_LARGEST_DRAWN = 1e200
#: The phase fades where the modulus is below this share of the peak, since it means little there.
_PHASE_FADES_BELOW = 0.1
#: A tail is drawn down to this share of the peak, below which there is only rounding error.
_LEAST_DRAWN = 1e-16
#: The digits of a background's states in the title.
_STATE_DIGITS = 6

_Curve = tuple[str, Callable[[Array], Array], dict[str, Any]]
#: The curves of one component. Each has a label, the part that it shows, and a style.
_REAL_CURVES: list[_Curve] = [("{}", np.real, {})]
_COMPLEX_CURVES: list[_Curve] = [
    ("Re {}", np.real, {"lw": 1}),
    ("Im {}", np.imag, {"ls": "--", "lw": 1}),
    ("|{}|", np.abs, {}),
]


def draw_wave(wave: Wave, path: PathLike | None = None) -> Any:
    """Draw a wave, its cross sections and its residual history. See `Solution.plot`."""
    figure = new_figure(path, 10, 3.8)
    u = np.where(abs(wave.u) < _LARGEST_DRAWN, wave.u, 0)
    parts = u.reshape(wave.model.components, *wave.basis.shape)
    if wave.basis.ndim == 1:
        profile_panel, *tail_panels, history_panel = figure.subplots(1, 2 + wave.basis.is_unbounded)
        _draw_profile(profile_panel, wave, parts)
        for panel in tail_panels:
            figure.set_figwidth(13)
            _draw_tails(panel, wave.model, _relief(wave.model, parts))
    else:
        history_panel = _draw_field(figure, wave.model, parts)
    _draw_history(history_panel, wave)
    figure.suptitle(_title(wave, figure.get_figwidth()))
    return finish(figure, path)


def _title(wave: Wave, inches: float) -> str:
    """Name the equation, its parameters and the outcome, in lines that fit the figure."""
    model = wave.model
    name = model.name or (model.written.text if model.written else "")
    name = textwrap.shorten(name.replace("\n", "; "), 160, placeholder=" …")
    numbers = numbers_of(wave)
    free = model.free.names if model.free else ()
    found = [f"{key} = {numbers.pop(key):.8g}" for key in free]
    if model.is_pde:  # a wave at rest needs no word on its frame
        numbers = {key: z for key, z in numbers.items() if z or key not in ("speed", "frequency")}
    values = [f"{key} = {value:g}" for key, value in numbers.items()]
    values += [f"{each} ({'found' if wave.success else 'free'})" for each in found]
    outcome = f"peak {wave.peak:.8g}"
    if background := model.background:
        states = [state_in_words(state, _STATE_DIGITS) for state in background.states]
        values.append(
            f"from {states[0]} to {states[1]}"
            if background.is_kink
            else f"on the background {states[0]}"
        )
        outcome = "" if background.is_kink else f"{outcome} from it"
    if not wave.success:
        outcome = f"FAILED: {wave.status.value}"
    if ball := wave.basis.ball:
        values.append(f"radial in {ball.dimension} dimensions")
        values += [f"charge {ball.charge}"] if ball.charge else []
    elif wave.basis.is_unbounded:
        values.append("on an unbounded grid")
    title = ", ".join(filter(None, [name, *values, outcome]))
    # Matplotlib would read $...$ as a formula. About ten characters fit in an inch.
    return textwrap.fill(title.replace("$", ""), int(10 * inches))


def _relief(model: Model, parts: Array) -> Array:
    """Return how far the wave is from its background, or for a kink from the nearer state."""
    if not model.background:
        return parts
    return model.background.relief(parts.reshape(model.shape), model.basis).reshape(parts.shape)


def _with_background(model: Model, parts: Array, *x: Array) -> Array:
    """Return u itself, where `parts` has been interpolated to these coordinates."""
    return parts + model.background.at(*x) if model.background else parts


def _window(basis: Basis, modulus: Array, axis: int) -> slice:
    """Return the part of an axis in which the wave can be seen, with a margin."""
    others = tuple(other for other in range(modulus.ndim) if other != axis)
    outline = modulus.max(others)
    # On an unbounded grid the tails have a panel of their own.
    share = _VISIBLE_IN_A_PLANE if others or basis.is_unbounded else _VISIBLE_ON_A_CURVE
    first, last = np.flatnonzero(outline >= share * outline.max())[[0, -1]]
    if basis.is_unbounded:  # a few points more could reach a hundred times as far
        x = basis.axes[axis].points
        reach = max((x[last] - x[first]) / 6, basis.resolution[axis])
        first, stop = np.searchsorted(x, [x[first] - reach, x[last] + reach])
        return slice(max(min(first, stop - 2), 0), max(stop, 2))
    margin = max((last - first) // 6, 2)
    first = 0 if basis.ball else max(first - margin, 0)
    return slice(first, min(last + margin + 1, outline.size))


def _interpolated(
    basis: Basis, axis: int, lines: Array, window: slice, points: int
) -> tuple[Array, Array]:
    """Return at least `points` coordinates across a window of an axis, and the lines there."""
    if isinstance(own := basis.axes[axis], DenseAxis):
        low, high = own.points[window][[0, -1]]
        x = np.linspace(0 if basis.ball else low, high, points)
        return x, own.at(lines, x)
    wanted = math.ceil(points / (window.stop - window.start))
    times = min(wanted, max(_MOST_VALUES // lines.size, 1))
    coarse = Basis([basis.axes[axis]])
    fine = coarse.refined(times)
    shown = slice(times * window.start, times * (window.stop - 1) + 1)
    return fine.x[0][shown], coarse.resample(lines, fine)[..., shown]


def _through_the_peak(basis: Basis, parts: Array, kept: Container[int]) -> Array:
    """Return the line or the plane along the `kept` axes that passes through the highest point."""
    summit = np.unravel_index(abs(parts).max(0).argmax(), basis.shape)
    for index in reversed([index for index in range(basis.ndim) if index not in kept]):
        axis, lines = basis.axes[index], np.moveaxis(parts, 1 + index, -1)
        # An unbounded axis has no point at its centre, where most waves have their crest.
        if isinstance(axis, DenseAxis) and abs(axis.points[summit[index]]) < axis.resolution:
            parts = axis.at(lines, np.zeros(1))[..., 0]
        else:
            parts = lines[..., summit[index]]
    return parts


def _draw_tails(panel: Any, model: Model, parts: Array) -> None:
    """Draw the modulus on the points of each axis, on scales that make a power law straight."""
    for axis, letter in enumerate(model.letters):
        x, lines = model.basis.axes[axis].points, _through_the_peak(model.basis, parts, [axis])
        for name, line in zip(model.unknowns, abs(lines), strict=True):
            shown = np.where(line > _LEAST_DRAWN * line.max(), line, np.nan)
            label = f"|{name}{' − background' if model.background else ''}|, {letter} > 0"
            (curve,) = panel.plot(x[x > 0], shown[x > 0], ".-", ms=3, label=label)
            panel.plot(-x[x < 0], shown[x < 0], ":", color=curve.get_color())
    if parts.any():
        panel.set(xscale="log", yscale="log")
    panel.set(xlabel="distance from 0", title="tails (dotted: the negative side)")
    panel.legend()


def _draw_curves(panel: Any, x: Array, parts: Array, model: Model) -> None:
    """Draw each component, and mark the states of any background by dotted lines."""
    names, background = model.unknowns, model.background
    fields = _with_background(model, parts, x)
    is_complex = fields.dtype.kind == "c"
    for index, (name, field) in enumerate(zip(names, fields, strict=True)):
        for label, part_of, style in _COMPLEX_CURVES if is_complex else _REAL_CURVES:
            (curve,) = panel.plot(x, part_of(field), label=label.format(name), **style)
            for level in set(part_of(background.states[:, index])) if background else ():
                panel.axhline(level, ls=":", lw=0.8, color=curve.get_color(), zorder=1)
    if background:
        panel.plot(
            [], [], ":", lw=0.8, color="0.3", label="states" if background.is_kink else "background"
        )
    panel.set(ylabel=", ".join(names))
    if len(parts) > 1 or is_complex or background:
        panel.legend()


def _draw_profile(panel: Any, wave: Wave, parts: Array) -> None:
    """Draw a 1-D wave, or the vector of a matrix problem."""
    basis = wave.basis
    window = _window(basis, abs(_relief(wave.model, parts)).max(0), 0)
    if basis.is_grid and wave.spectral_tail < _LARGEST_SMOOTH_TAIL:
        x, curves = _interpolated(basis, 0, parts, window, _CURVE_POINTS)
    else:
        points = basis.x[0] if basis.is_grid else np.arange(basis.size)
        x, curves = points[window], parts[:, window]
    _draw_curves(panel, x, curves, wave.model)
    panel.set(xlabel=wave.model.letters[0], title="wave")
    if basis.ball:
        panel.set(xlabel="r", xlim=(0, x[-1]))


def _draw_history(panel: Any, wave: Wave) -> None:
    """Draw the residuals on any coarser grids, and then those on the wave's own."""
    history = wave.history
    first_step = 0
    for level, residuals in enumerate(history.coarse):
        steps = first_step + np.arange(len(residuals))
        panel.plot(steps, residuals, ".-", color="0.6", label=None if level else "coarser grids")
        first_step += len(residuals)
    residuals = np.where(history.residual < _LARGEST_DRAWN, history.residual, np.nan)
    panel.plot(first_step + np.arange(len(residuals)), residuals, "o-", ms=3, label="this grid")
    if (residuals > 0).any():
        panel.set_yscale("log")
    panel.set(xlabel="step", ylabel="‖Lu − N(u)‖", title="residual")
    panel.xaxis.get_major_locator().set_params(integer=True)
    if history.coarse:
        panel.legend()


class _Panels:
    """Hands out the panels of a figure that has two rows, in reading order."""

    def __init__(self, figure: Any, count: int) -> None:
        self.figure = figure
        self.columns = math.ceil(count / 2)
        self.used = 0
        width = 5.2 if self.columns <= 2 else 4.4
        figure.set_size_inches(width * self.columns, 8)

    def add(self, **options: Any) -> Any:
        """Return the next panel."""
        self.used += 1
        return self.figure.add_subplot(2, self.columns, self.used, **options)

    def add_last(self) -> Any:
        """Return one panel that fills the rest of the figure."""
        return self.figure.add_subplot(2, self.columns, (self.used + 1, 2 * self.columns))


def _draw_surface(panel: Any, x: Array, y: Array, plane: Array, name: str) -> None:
    style = {"cmap": "viridis", "rcount": 140, "ccount": 100, "lw": 0, "antialiased": False}
    panel.plot_surface(x[:, None], y[None], plane, **style)
    panel.set(title=name)


def _draw_modulus_and_phase(pair: list[Any], x: Array, y: Array, plane: Array, name: str) -> None:
    def draw(panel: Any, values: Array, title: str, **style: Any) -> None:
        is_squarish = 1 / 3 < np.ptp(x) / np.ptp(y) < 3
        image = panel.imshow(
            values,
            origin="lower",
            extent=(x[0], x[-1], y[0], y[-1]),
            aspect="equal" if is_squarish else "auto",
            interpolation="nearest",
            **style,
        )
        panel.figure.colorbar(image, ax=panel)
        panel.set(title=title)

    modulus, phase = abs(plane.T), np.angle(plane.T)  # an image's rows run along x
    opacity = np.sqrt(np.minimum(modulus / (_PHASE_FADES_BELOW * modulus.max() or 1.0), 1.0))
    draw(pair[0], modulus, f"|{name}|", vmin=0)
    draw(
        pair[1], phase, f"phase of {name}", cmap="twilight", vmin=-np.pi, vmax=np.pi, alpha=opacity
    )


def _second_axis(basis: Basis, windows: list[slice], is_complex: bool) -> int:
    """Choose the axis that is drawn against x: y, or z for a real wave that is not round in y, z.

    A complex wave is always seen along the z axis, which is the axis of a condensate's vortices.
    """
    if basis.ndim == 2 or is_complex:
        return 1
    _, along_y, along_z = (
        np.ptp(axis.points[window]) for window, axis in zip(windows, basis.axes, strict=True)
    )
    return 1 if 0.9 < along_z / along_y < 1.1 else 2


def _draw_field(figure: Any, model: Model, parts: Array) -> Any:
    """Draw each component over a plane, and a section along each axis, all through the peak.

    Return the panel that is left for the history.
    """
    basis, names, letters = model.basis, model.unknowns, model.letters
    is_complex = parts.dtype.kind == "c"
    modulus = abs(parts).max(0)
    windows = [_window(basis, modulus, axis) for axis in range(basis.ndim)]
    second = _second_axis(basis, windows, is_complex)
    planes = 2 * len(parts) if is_complex else len(parts)
    panels = _Panels(figure, planes + basis.ndim + 1 + basis.is_unbounded)

    levels = model.background.states[0] if model.background else np.zeros(len(parts))
    cuts = _through_the_peak(basis, parts, (0, second))
    for name, plane, level in zip(names, cuts, levels, strict=True):
        y, plane = _interpolated(basis, second, plane, windows[second], _IMAGE_POINTS)
        x, transposed = _interpolated(basis, 0, plane.T, windows[0], _IMAGE_POINTS)
        if is_complex:
            drawn = [panels.add(), panels.add()]
            _draw_modulus_and_phase(drawn, x, y, transposed.T + level, name)
        else:
            drawn = [panels.add(projection="3d")]
            _draw_surface(drawn[0], x, y, transposed.T + level, name)
        where = "" if basis.ndim == 2 else ", plane through the peak"
        for panel in drawn:
            panel.set(xlabel=letters[0], ylabel=letters[second], title=panel.get_title() + where)

    # Beside a surface in 2-D the history comes first, which leaves the sections side by side.
    is_first = basis.ndim == 2 and not (is_complex or basis.is_unbounded)
    history_panel = panels.add() if is_first else None
    for axis, letter in enumerate(letters):
        lines = _through_the_peak(basis, parts, [axis])
        x, curves = _interpolated(basis, axis, lines, windows[axis], _CURVE_POINTS)
        panel = panels.add(xlabel=letter, title=f"section along {letter} through the peak")
        _draw_curves(panel, x, curves, model)
    if basis.is_unbounded:
        _draw_tails(panels.add(), model, parts)
    return history_panel or panels.add_last()
