"""Pictures of a field in time, and of a spectrum with its mode. They need the `plot` extra."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._basis import Basis
from .._model import Model
from .._support.arrays import Array, part
from .._support.figures import finish, new_figure
from .._support.files import PathLike

#: A field is interpolated to at least this many points across, so that it looks smooth.
_LEAST_POINTS = 400
#: The most times that are drawn: as rows of an image in 1-D, and as frames otherwise.
_MOST_ROWS, _MOST_FRAMES = 1000, 4
#: The width and height in inches of one component's row in 1-D, of a frame, and of each panel
#: beside a spectrum.
_ROW_SIZE, _FRAME_SIZE, _PANEL_SIZE = (10.0, 4.0), (2.8, 3.0), (4.6, 4.2)
#: A frame has the shape of the box, but its height over its width stays within these limits.
_ASPECTS = 0.4, 1.5
#: A field can be seen where it is above this share of its height. A roomy box is cut down to that.
_VISIBLE = 0.01
#: A field gets colours for both signs if it dips below zero by this share of its peak.
_VISIBLE_DIP = 0.05
#: A real field beside complex ones, such as Zakharov's density, is imaginary to this share.
_ROUNDING = 1e-10
#: The real axis reaches this multiple of the largest real part...
_MARGIN = 1.2
#: ...and at least this share of the largest modulus, so that rounding does not look like growth.
_LEAST_REACH = 0.1
#: The real axis has at most so many ticks, since their labels may have many decimals.
_MOST_TICKS = 5
#: An unbounded grid is shown over its `length` divided by this, which holds 70% of its points.
_UNBOUNDED_VIEW = 4


def draw_evolution(
    model: Model, names: list[str], t: Array, u: Array, title: str | None, path: PathLike | None
) -> Any:
    """Draw a row of panels for each of the named components. See `Evolution.plot`."""
    is_a_line, time = model.basis.ndim == 1, model.time
    most = _MOST_ROWS if is_a_line else _MOST_FRAMES
    picks = np.unique(np.linspace(0, len(t) - 1, most).round().astype(int))
    coordinates, fields = _for_drawing(model, u[picks])
    if is_a_line:
        columns, shown = 2, _part_in_use(fields, model)
        coordinates, fields = [coordinates[0][shown]], fields[..., shown]
        width, height = _ROW_SIZE
    else:
        columns = len(picks)
        width, height = 1 + _FRAME_SIZE[0] * columns, _FRAME_SIZE[1]  # an inch for the colour bar
    figure = new_figure(path, width, height * len(names))
    for i, row in enumerate(figure.subplots(len(names), columns, squeeze=False)):
        values, label = fields[:, i], names[i]
        if abs(values.imag).max() > _ROUNDING * abs(values).max():
            values, label = abs(values), f"|{label}|"
        values = values.real
        if is_a_line:
            _draw_history(row, coordinates[0], t[picks], values, (model.letters[0], time, label))
        else:
            _draw_frames(row, coordinates, t[picks], values, (*model.letters[:2], time, label))
    if title:
        figure.suptitle(title)
    return finish(figure, path)


def _part_in_use(fields: Array, model: Model) -> slice:
    """Return the points of a line on which any field can be seen, with half as many again round."""
    sizes = abs(fields if model.basis.ball else fields - fields[..., :1])
    if model.background:  # how far each value is from the nearer state
        from_the_end = abs(fields - fields[..., -1:])
        sizes = from_the_end if model.basis.ball else np.minimum(sizes, from_the_end)
    sizes = sizes.max(0)
    (seen,) = (sizes > _VISIBLE * sizes.max(1, keepdims=True)).any(0).nonzero()
    if not seen.size:
        return slice(None)
    margin = (seen[-1] - seen[0]) // 4 + 1
    return slice(max(seen[0] - margin, 0), seen[-1] + margin + 1)


def _draw_history(
    row: Any, x: Array, t: Array, values: Array, labels: tuple[str, str, str]
) -> None:
    """Draw a field over x and t, and beside it the first and the last profile."""
    x_label, time, label = labels
    plane, profiles = row
    plane.figure.colorbar(_image(plane, x, t, values, _colours(values)), label=label)
    plane.set(xlabel=x_label, ylabel=time)
    profiles.plot(x, values[0], "--", label=f"{time} = {t[0]:.4g}")
    if len(t) > 1:
        profiles.plot(x, values[-1], label=f"{time} = {t[-1]:.4g}")
    profiles.set(xlabel=x_label, ylabel=label)
    profiles.legend()


def _draw_frames(
    row: Any, coordinates: list[Array], t: Array, values: Array, labels: tuple[str, ...]
) -> None:
    """Draw a field in the plane at each time, with one scale of colours."""
    (x, y), (x_label, y_label, time, label) = coordinates, labels
    colours = _colours(values)
    for axes, frame, now in zip(row, values, t, strict=True):
        image = _image(axes, x, y, frame.T, colours)
        axes.set(xlabel=x_label, title=f"{time} = {now:.4g}", box_aspect=_aspect(x, y))
    row[0].set(ylabel=y_label)
    row[0].figure.colorbar(image, ax=list(row), label=label, shrink=0.8)


def draw_stability(
    model: Model,
    u: Array,
    values: Array,
    orders: Array | None,
    leading: tuple[complex, Array] | None,
    growth: Mapping[str, tuple[Array, Array]],
    verdict: str,
    path: PathLike | None,
) -> Any:
    """Draw eigenvalues, and the `leading` one's mode beside the wave u. See `Stability.plot`.

    `growth` has the values of each parameter that varies, with the growth rates along it. On a
    radial grid, `orders` has the angular orders of the first of the `values`.
    """
    columns = len(growth) + 2
    width, height = _PANEL_SIZE
    figure = new_figure(path, width * columns, height)
    *curves, plane, shape = figure.subplots(1, columns)
    for axes, (name, (parameter, rates)) in zip(curves, growth.items(), strict=True):
        axes.plot(parameter, rates, ".-")
        axes.set(xlabel=name, ylabel="growth rate")

    plane.axvline(0, color="0.7", linewidth=1)
    for chosen, colour in ((values.real <= 0, "C0"), (values.real > 0, "crimson")):
        plane.plot(values[chosen].real, values[chosen].imag, "o", color=colour, markersize=4)
    reach = np.maximum(_MARGIN * abs(values.real), _LEAST_REACH * abs(values)).max(initial=0) or 1.0
    title = verdict if orders is None else f"{verdict} (numbers are angular orders)"
    plane.set(xlabel="Re λ", ylabel="Im λ", xlim=(-reach, reach), title=title)
    plane.locator_params("x", nbins=_MOST_TICKS)
    for value, order in zip(values, () if orders is None else orders, strict=False):
        if value.imag >= 0:
            place = value.real, value.imag
            plane.annotate(str(order), place, (3, 3), textcoords="offset points", fontsize=9)

    if leading:
        value, mode = leading
        _draw_mode(shape, model, u, mode)
        frequency = f" {value.imag:+.4g}i" if value.imag else ""
        order = "" if orders is None else f", l = {orders[values.real[: len(orders)].argmax()]}"
        shape.set(title=f"leading mode{order}, λ = {value.real:.4g}{frequency}")
    return finish(figure, path)


def _draw_mode(axes: Any, model: Model, u: Array, mode: Array) -> None:
    """Draw the component in which a mode is largest."""
    coordinates, (waves, changes) = _for_drawing(model, np.array([u, mode]))
    largest = np.nan_to_num(abs(changes)).reshape(len(changes), -1).max(1).argmax()
    wave, change = waves[largest], changes[largest]
    is_complex = change.dtype.kind == "c"
    if len(coordinates) == 2:
        x, y = coordinates
        label = "change of u"
        if is_complex:  # an experiment would see the change of the intensity
            change, label = (change * wave.conj()).real / abs(wave).max(), "change of |u|²"
        image = _image(axes, x, y, change.T, _colours(change, is_signed=True))
        axes.figure.colorbar(image, label=label)
        axes.set(xlabel="x", ylabel="y", box_aspect=_aspect(x, y))
        return
    (x,) = coordinates
    profile = abs(wave) if is_complex else wave
    axes.plot(x, profile / abs(wave).max(), color="0.7", label="wave, over its peak")
    axes.plot(x, change.real, label="real part" if is_complex else "mode")
    if is_complex:
        axes.plot(x, change.imag, "--", label="imaginary part")
    axes.set(xlabel=model.letters[0])
    axes.legend()


def _for_drawing(model: Model, fields: Array) -> tuple[list[Array], Array]:
    """Return one or two coordinates, and a stack of fields as ``[field, component, x(, y)]``.

    A field in three dimensions is cut at the z of the last field's peak.
    """
    basis = model.basis
    if not basis.is_grid:
        return [np.arange(basis.size)], fields[:, None]
    fields = fields.reshape(len(fields), -1, *basis.shape)
    if basis.ball:  # its series suits neither a mode of another order nor a potential
        return _by_a_spline(basis.x[0], fields, 0.0)
    if model.background and model.background.is_kink:  # which is not periodic
        (x,), reach = basis.x, basis.length[0] / (2 * _UNBOUNDED_VIEW)
        is_seen = (abs(x - basis.center[0]) < reach) | (not basis.is_unbounded)
        return _by_a_spline(x[is_seen], fields[..., is_seen], x[is_seen][0])
    if basis.is_unbounded:  # its outer points are so far out that they would hide the wave
        box = Basis.periodic(
            basis.shape, [side / _UNBOUNDED_VIEW for side in basis.length], basis.center
        )
        far = part(fields, [slice(1)] * basis.ndim) if model.background else 0.0
        basis, fields = box, basis.resample(fields - far, box) + far
    if basis.ndim > 2:
        peak_at_each_z = abs(fields[-1]).max((0, 1, 2))
        fields = fields[..., peak_at_each_z.argmax()]
        basis = Basis(basis.axes[:2])
    finer = basis.refined(math.ceil(_LEAST_POINTS / max(basis.shape)))
    return [x.ravel() for x in finer.x], basis.resample(fields, finer)


def _by_a_spline(x: Array, fields: Array, first: float) -> tuple[list[Array], Array]:
    """Return more points from the `first` on, and the fields there. A row with a NaN is blank."""
    from scipy.interpolate import CubicSpline

    finer = np.linspace(first, x[-1], max(_LEAST_POINTS, len(x)))
    is_known = np.isfinite(fields).all(-1, keepdims=True)
    values = CubicSpline(x, np.where(is_known, fields, 0), axis=-1)(finer)
    return [finer], np.where(is_known, values, np.nan)


def _aspect(x: Array, y: Array) -> float:
    return float(np.clip(np.ptp(y) / np.ptp(x), *_ASPECTS))


def _colours(values: Array, is_signed: bool = False) -> dict[str, Any]:
    """Return a scale of colours for real values, which is centred on zero if both signs matter."""
    top = float(abs(values).max()) or 1.0
    if is_signed or values.min() < -_VISIBLE_DIP * values.max():
        return {"cmap": "RdBu_r", "vmin": -top, "vmax": top}
    return {"vmin": 0, "vmax": top}


def _image(axes: Any, x: Array, y: Array, values: Array, colours: dict[str, Any]) -> Any:
    return axes.pcolormesh(x, y, values, shading="nearest", rasterized=True, **colours)
