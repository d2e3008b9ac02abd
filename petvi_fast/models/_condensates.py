"""Trapped condensates: the Gross-Pitaevskii equation."""

import numpy as np

from .._basis import FALLOFF, KERNELS
from .._support.arrays import Array
from ..grid import Grid, RadialGrid, basis_of
from ..problem import Problem
from ._catalogue import ANY, NOT_NEGATIVE, POSITIVE, amended, entry
from ._profiles import sum_of_squares


def _require_radial(gammas: tuple[float, ...], **terms: float) -> None:
    """Refuse a trap that is not round, or any of these terms, which all depend on the angle."""
    if len(set(gammas)) > 1:
        raise ValueError(f"gpe on a radial grid needs a round trap, but its gammas are {gammas}")
    for name, value in terms.items():
        if value:
            raise ValueError(
                f"gpe's term with {name} is not radial: use a Cartesian grid, or leave {name} out"
            )


@entry(
    "(|k|^2 / 2 + V + shift) u = -(beta |u|^2 + dipolar D |u|^2 + lhy |u|^3) u + omega Lz u,  "
    "V = sum of (gamma_x x)^2 / 2 + depth sin^2(pi x / spacing),  D = 3 kz^2 / |k|^2 - 1",
    Grid(256, 32.0),
    (1, 2, 3),
    beta=ANY,
    gamma_x=NOT_NEGATIVE,
    gamma_y=NOT_NEGATIVE,
    gamma_z=NOT_NEGATIVE,
    depth=ANY,
    spacing=POSITIVE,
    omega=ANY,
    dipolar=ANY,
    lhy=NOT_NEGATIVE,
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
    if isinstance(grid, RadialGrid):
        _require_radial(gammas[: grid.ndim], depth=depth, omega=omega, dipolar=dipolar)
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
        wells = [
            (gamma * axis) ** 2 / 2 + depth * np.sin(np.pi * axis / spacing) ** 2
            for gamma, axis in zip(gammas, x, strict=False)
        ]
        return np.asarray(sum(wells))

    def terms(u: Array) -> Array:
        # A term whose coefficient is zero is left out, so that it is not compiled.
        density = abs(u) ** 2
        interaction = beta * density
        if lhy:
            interaction = interaction + lhy * abs(u) ** 3
        if convolve:
            interaction = interaction + dipolar * convolve(density)
        value: Array = -interaction * u
        if omega:  # the angular momentum is Lz = -i (x d/dy - y d/dx)
            x, y = grid.x[:2]
            value = value - 1j * omega * (x * grid.derivative(u, 1) - y * grid.derivative(u, 0))
        return value

    problem = Problem(grid, lambda *k: sum_of_squares(k) / 2, terms, potential=potential)
    return amended(problem, power=1.0, falloff=FALLOFF["dipolar"] if dipolar else 0)
