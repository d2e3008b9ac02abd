"""Nonlinear Schrödinger equations, for the envelopes of beams and pulses."""

import numpy as np

from .._basis import Function
from .._support.arrays import Array
from ..grid import Grid
from ..nonlinearities import ModulusPower
from ..problem import Problem
from ._catalogue import ANY, NOT_NEGATIVE, POSITIVE, Range, entry
from ._profiles import sech, soliton, sum_of_squares, table_top

EVERY_DIMENSION = (1, 2, 3)


@entry(
    "mu*u + I*speed*u_x - lap(u) = |u|^(2*sigma)*u",
    Grid(1024, 60.0),
    EVERY_DIMENSION,
    mu=POSITIVE,
    sigma=POSITIVE,
    speed=ANY,
    flow="schrodinger",
)
def nls(grid: Grid, mu: float = 1.0, sigma: float = 1.0, speed: float = 0.0) -> Function | None:
    """Nonlinear Schrödinger ground state, complex if it moves. It needs speed^2 < 4 mu."""

    def exact(x: Array) -> Array:
        return soliton(x, mu - speed**2 / 4, 2 * sigma + 1) * np.exp(0.5j * speed * x)

    return exact if grid.ndim == 1 and speed**2 < 4 * mu else None


@entry(
    "mu*u + op(|k|^alpha, u) = |u|^(2*sigma)*u",
    Grid(4096, 200.0),
    EVERY_DIMENSION,
    mu=POSITIVE,
    alpha=POSITIVE,
    sigma=POSITIVE,
    flow="schrodinger",
)
def fractional_nls(grid: Grid, mu: float = 1.0, alpha: float = 1.5, sigma: float = 1.0) -> None:
    """Fractional Schrödinger ground state, with algebraic tails."""


@entry(
    "mu*u - lap(u) = |u|^2*u - |u|^4*u",
    Grid(1024, 160.0),
    EVERY_DIMENSION,
    mu=Range(0, 3 / 16),
    flow="schrodinger",
)
def cubic_quintic_nls(grid: Grid, mu: float = 0.15) -> Function | None:
    """Cubic-quintic droplet, flat-topped as mu nears 3/16."""

    def exact(x: Array) -> Array:
        return np.sqrt(4 * mu * table_top(2 * mu**0.5 * x, (1 - 16 * mu / 3) ** 0.5))

    return exact if grid.ndim == 1 else None


@entry(
    "mu*u - lap(u) = |u|^2*u/(1 + |u|^2)",
    Grid(1024, 80.0),
    EVERY_DIMENSION,
    mu=Range(0, 1),
    flow="schrodinger",
)
def saturable_nls(grid: Grid, mu: float = 0.5) -> None:
    """Beam in a saturable medium."""


@entry(
    "mu*u - lap(u) - depth*sech(r)^2*u = |u|^2*u,  r = the distance from the origin",
    Grid(512, 60.0),
    EVERY_DIMENSION,
    mu=POSITIVE,
    depth=NOT_NEGATIVE,
    flow="schrodinger",
)
def nls_potential(grid: Grid, mu: float = 1.3, depth: float = 1.0) -> Problem:
    """Ground state in a well. mu must exceed the linear bound state's."""
    return Problem(
        grid,
        lambda *k: mu + sum_of_squares(k),
        ModulusPower(3),
        potential=lambda *x: -depth * sech(np.sqrt(sum_of_squares(x))) ** 2,
    )


@entry(
    "u - lap(u) = conj(u)*v;  alpha*v - lap(v) = u^2/2",
    Grid(1024, 60.0),
    EVERY_DIMENSION,
    alpha=POSITIVE,
    flow="schrodinger",
)
def second_harmonic(grid: Grid, alpha: float = 1.0) -> Function | None:
    """A beam and its second harmonic, in closed form at alpha = 1."""

    def exact(x: Array) -> Array:
        return np.array([2**0.5 * soliton(x, 1, 2), soliton(x, 1, 2)])

    return exact if alpha == 1 and grid.ndim == 1 else None
