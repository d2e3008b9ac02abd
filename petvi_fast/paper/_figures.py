"""The paper's six figures.

Each function in `FIGURES` draws on a blank Matplotlib figure, and its docstring is the title.
"""

from typing import Any

import numpy as np

from ._experiments import GAMMAS, LINE, PLANE, Experiments, moving_soliton
from ._tables import phase_line

_X = LINE.x[0]
_SURFACE = {"cmap": "viridis", "rcount": 240, "ccount": 60, "antialiased": False}
_RESIDUAL = {"xlabel": "step", "ylabel": "‖Lu − N(u)‖", "yscale": "log"}


def _draw_lump(surface: Any, sections: Any, u: Any, gamma: float) -> None:
    x, z = (points.ravel() for points in PLANE.x)
    root = (1 - gamma) ** 0.5  # a lump's width grows as 1 / root
    near_x = abs(x) <= 5 / root + 8
    near_z = abs(z) <= 3 / root + 8
    surface.plot_surface(x[near_x, None], z[None, near_z], u[np.ix_(near_x, near_z)], **_SURFACE)
    surface.set(xlabel="X", ylabel="Z", title=f"Γ = {gamma}")
    sections.plot(x, u[:, len(z) // 2], label="X section")
    sections.plot(z, u[len(x) // 2], "-.", label="Z section")
    sections.set(xlabel="X or Z", ylabel="η", xlim=x[near_x][[0, -1]])
    sections.legend()


def lumps(figure: Any, runs: Experiments) -> None:
    """Figure 1: Benjamin lumps and their cross sections."""
    assert runs.lumps.u is not None
    figure.set_size_inches(10, 13)
    shown = list(zip(GAMMAS, runs.lumps.u, strict=True))[1:]
    for row, (gamma, u) in enumerate(shown):
        surface = figure.add_subplot(len(shown), 2, 2 * row + 1, projection="3d")
        sections = figure.add_subplot(len(shown), 2, 2 * row + 2)
        _draw_lump(surface, sections, u, gamma)


def factors(figure: Any, runs: Experiments) -> None:
    """Figure 2: three stabilizing factors on the lump at Γ = 0.99."""
    left = figure.add_subplot(121, xlabel="step", ylabel="|s − 1|", yscale="log")
    right = figure.add_subplot(122, **_RESIDUAL)
    for style, (name, wave) in zip(("-", "--", ":"), runs.factors.items(), strict=True):
        left.plot(np.maximum(abs(wave.history.factor - 1), 1e-16), style, label=name)
        right.plot(wave.history.residual, style)
    left.legend()


def single_well(figure: Any, runs: Experiments) -> None:
    """Figure 3: the ground state of the single well, μ = 1.3."""
    figure.add_subplot(121, **_RESIDUAL).plot(runs.single_well.history.residual, ".-")
    figure.add_subplot(122, xlabel="x", ylabel="U", xlim=(-15, 15)).plot(_X, runs.single_well.u)


def double_well(figure: Any, runs: Experiments) -> None:
    """Figure 4: the odd state of the double well by AITEM, μ = 1.43."""
    figure.add_subplot(xlabel="x", ylabel="U", xlim=(-10, 10)).plot(_X, runs.odd_state.u)


def _against_exact(figure: Any, u: Any) -> None:
    """Draw u and the exact soliton in the first two of three panels."""
    _, exact = moving_soliton(1)
    for place, name, part in ((131, "Re U", np.real), (132, "|U|", np.abs)):
        axes = figure.add_subplot(place, xlabel="x", ylabel=name, xlim=(-8, 8))
        axes.plot(_X, part(u), label="computed")
        axes.plot(_X, part(exact), "--", label="exact")
    axes.legend(loc="upper right")


def rotated_soliton(figure: Any, runs: Experiments) -> None:
    """Figure 5: NLS from U + 0.2iU ends on a rotated wave."""
    wave = runs.perturbed_soliton(0.0)
    _against_exact(figure, wave.u)
    slope, intercept = phase_line(wave)
    near = abs(_X) < 5
    axes = figure.add_subplot(133, xlabel="x", ylabel="phase")
    axes.plot(_X[near][::3], np.angle(wave.u[near][::3]), ".")
    axes.plot(
        _X[near], slope * _X[near] + intercept, lw=1, label=f"{slope:.5f} x + {intercept:.5f}"
    )
    axes.legend()


def shifted_soliton(figure: Any, runs: Experiments) -> None:
    """Figure 6: NLS from U + 0.2iU + 0.2U′ ends on a rotated and shifted wave."""
    wave = runs.perturbed_soliton(0.2)
    _against_exact(figure, wave.u)
    figure.add_subplot(133, **_RESIDUAL).plot(wave.history.residual, ".-")


FIGURES = (lumps, factors, single_well, double_well, rotated_soliton, shifted_soliton)
