"""Trapped condensates: the Gross-Pitaevskii equation."""

import numpy as np

from .._basis import FALLOFF, KERNELS
from .._support.arrays import Array
from ..grid import Grid, basis_of
from ..problem import Problem
from ._catalogue import Range, amended, model
from ._profiles import k_squared

_ANY, _POSITIVE, _NOT_NEGATIVE = Range(), Range(0), Range(0, closed="low")


@model(
    "(|k|^2 / 2 + V + shift) u = -(beta |u|^2 + dipolar D |u|^2 + lhy |u|^3) u + omega Lz u,  "
    "V = sum of (gamma_x x)^2 / 2 + depth sin^2(pi x / spacing),  D = 3 kz^2 / |k|^2 - 1",
    Grid(256, 32.0),
    (1, 2, 3),
    beta=_ANY,
    gamma_x=_NOT_NEGATIVE,
    gamma_y=_NOT_NEGATIVE,
    gamma_z=_NOT_NEGATIVE,
    depth=_ANY,
    spacing=_POSITIVE,
    omega=_ANY,
    dipolar=_ANY,
    lhy=_NOT_NEGATIVE,
    flow="schrodinger",
)
def gpe(
    grid: Grid,
    beta: float = 100.0,
    gamma_x: float = 1.0,
    gamma_y: float = 1.0,
    gamma_z: float = 1.0,
    depth: float = 0.0,
    spacing: float = 4.0,
    omega: float = 0.0,
    dipolar: float = 0.0,
    lhy: float = 0.0,
) -> Problem:
    """Condensate in a trap. `solve` gives its ground state at power 1, with mu = -shift."""
    gammas = (gamma_x, gamma_y, gamma_z)
    if omega and grid.ndim == 1:
        raise ValueError("gpe rotates about the z axis, so omega needs a grid of 2 or 3 dimensions")
    if omega and abs(omega) >= min(gammas[:2]):
        raise ValueError(
            f"gpe has no ground state for omega={omega:g}: it must be smaller in size than "
            "gamma_x and gamma_y, or the rotation throws the cloud out of the trap"
        )
    if dipolar and grid.ndim < 3:
        raise ValueError("gpe's dipolar term needs a grid of 3 dimensions")
    convolve = grid.multiplier(KERNELS["dipolar"](basis_of(grid))) if dipolar else None

    def potential(*x: Array) -> Array:
        lines = zip(gammas, x, strict=False)
        wells = [(g * a) ** 2 / 2 + depth * np.sin(np.pi * a / spacing) ** 2 for g, a in lines]
        return np.asarray(sum(wells))

    def terms(u: Array) -> Array:
        density = abs(u) ** 2
        field = beta * density + lhy * abs(u) ** 3 if lhy else beta * density
        value: Array = -(field + dipolar * convolve(density) if convolve else field) * u
        if omega:
            x, y = grid.x[:2]
            value = value - 1j * omega * (x * grid.derivative(u, 1) - y * grid.derivative(u, 0))
        return value

    problem = Problem(grid, lambda *k: k_squared(k) / 2, terms, potential=potential)
    return amended(problem, power=1.0, falloff=FALLOFF["dipolar"] if dipolar else 0)
