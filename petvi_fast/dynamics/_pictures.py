"""Pictures of a spectrum with its mode, and of a field in time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._basis import Basis
from .._model import Model
from .._support.arrays import Array
from .._support.figures import finish, new_figure
from .._support.files import PathLike

_LEAST = 400  # points across a picture


def _seen(model: Model, u: Array) -> tuple[list[Array], Array]:
    """The axes, and fields as (leading, component, x[, y]). 3-D is cut through the last peak."""
    basis = model.basis
    if not basis.is_grid:
        return [np.arange(u.shape[-1])], u[:, None]
    u = u.reshape(len(u), model.components, *basis.shape)
    if basis.ndim == 3:
        u = u[..., abs(u[-1]).max((0, 1, 2)).argmax()]
        basis = Basis(basis.axes[:2])
    finer = basis.refined(-(-_LEAST // max(basis.shape)))
    return [x.ravel() for x in finer.x], basis.resample(u, finer)


def _image(axes: Any, x: Array, y: Array, values: Array, top: float, is_signed: bool) -> Any:
    style = {"cmap": "RdBu_r", "vmin": -top} if is_signed else {"vmin": 0}
    return axes.pcolormesh(x, y, values, shading="nearest", vmax=top, rasterized=True, **style)


def _shown(u: Array, name: str) -> tuple[Array, str, bool]:
    """The values to draw, their label, and whether both signs matter."""
    if u.dtype.kind == "c":
        return abs(u), f"|{name}|", False
    return u, name, bool(u.min() < -0.05 * u.max())


def draw_evolution(model: Model, t: Array, u: Array, status: str, path: PathLike | None) -> Any:
    """See `Evolution.plot`."""
    is_a_line, names = not model.basis.is_grid or model.basis.ndim == 1, model.unknowns
    picks = np.unique(np.linspace(0, len(t) - 1, 1000 if is_a_line else 4).round().astype(int))
    (x, *y), u = _seen(model, u[picks])
    columns = 2 if is_a_line else len(picks)
    figure = new_figure(
        path, 10 if is_a_line else 1 + 2.8 * columns, (4 if is_a_line else 3) * len(names)
    )
    for i, row in enumerate(figure.subplots(len(names), columns, squeeze=False)):
        values, label, is_signed = _shown(u[:, i], names[i])
        top = float(abs(values).max()) or 1.0
        if is_a_line:
            figure.colorbar(_image(row[0], x, t[picks], values, top, is_signed), label=label)
            row[0].set(xlabel="x" if model.basis.is_grid else "index", ylabel="t")
            for at in dict.fromkeys([0, len(picks) - 1]):
                row[1].plot(x, values[at], "-" if at else "--", label=f"t = {t[picks[at]]:.4g}")
            row[1].set(xlabel=row[0].get_xlabel(), ylabel=label)
            row[1].legend()
            continue
        for axes, frame, time in zip(row, values, t[picks], strict=True):
            image = _image(axes, x, y[0], frame.T, top, is_signed)
            axes.set(
                xlabel="x",
                title=f"t = {time:.4g}",
                box_aspect=np.clip(np.ptp(y[0]) / np.ptp(x), 0.4, 1.5),
            )
        row[0].set(ylabel="y")
        figure.colorbar(image, ax=list(row), label=label, shrink=0.8)
    if status != "completed":
        figure.suptitle(f"FAILED: {status}")
    return finish(figure, path)


def _draw_mode(axes: Any, model: Model, u: Array, mode: Array) -> None:
    (x, *y), (wave, change) = _seen(model, np.array([u, mode]))
    wave, change = (f[abs(change).reshape(len(change), -1).max(1).argmax()] for f in (wave, change))
    if y:
        # The change of the modulus is what an experiment would see.
        values = (
            (change * wave.conj()).real / abs(wave).max() if change.dtype.kind == "c" else change
        )
        image = _image(axes, x, y[0], values.T, float(abs(values).max()) or 1.0, True)
        axes.figure.colorbar(
            image, label="change of |u|²" if change.dtype.kind == "c" else "change of u"
        )
        axes.set(xlabel="x", ylabel="y", box_aspect=np.clip(np.ptp(y[0]) / np.ptp(x), 0.4, 1.5))
        return
    axes.plot(x, _shown(wave, "")[0] / abs(wave).max(), color="0.7", label="wave, over its peak")
    axes.plot(x, change.real, label="real part" if change.dtype.kind == "c" else "mode")
    if change.dtype.kind == "c":
        axes.plot(x, change.imag, "--", label="imaginary part")
    axes.set(xlabel="x" if model.basis.is_grid else "index")
    axes.legend()


def draw_stability(
    model: Model,
    u: Array,
    values: Array,
    mode: tuple[complex, Array] | None,
    growth: Mapping[str, tuple[Array, Array]],
    verdict: str,
    path: PathLike | None,
) -> Any:
    """See `Stability.plot`. `growth` has the rates against any parameter that varies."""
    figure = new_figure(path, 4.6 * (2 + len(growth)), 4.2)
    *rest, plane, shape = figure.subplots(1, 2 + len(growth))
    for axes, (name, (x, rates)) in zip(rest, growth.items(), strict=True):
        axes.plot(x, rates, ".-")
        axes.set(xlabel=name, ylabel="growth rate")
    plane.axvline(0, color="0.7", lw=1)
    for chosen, colour in ((values.real <= 0, "C0"), (values.real > 0, "crimson")):
        plane.plot(values[chosen].real, values[chosen].imag, "o", color=colour, ms=4)
    reach = max(1.2 * abs(values.real).max(initial=0), 0.1 * abs(values).max(initial=0)) or 1.0
    plane.set(xlabel="Re λ", ylabel="Im λ", xlim=(-reach, reach), title=verdict)
    if mode:
        _draw_mode(shape, model, u, mode[1])
        shape.set(
            title=f"leading mode, λ = {mode[0].real:.4g}"
            + f" {mode[0].imag:+.4g}i" * bool(mode[0].imag)
        )
    return finish(figure, path)
