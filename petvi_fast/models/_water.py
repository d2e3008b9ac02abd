"""Long waves in water and plasma."""

from collections.abc import Callable

import numpy as np

from .._arrays import Array
from ..grid import Grid
from ..nonlinearities import Nonlinearity, Power
from ..problem import Problem
from ._catalogue import Range, known, model
from ._profiles import k_squared, sech, soliton, table_top

POSITIVE, ABOVE_ONE = Range(0), Range(1)
SUBCRITICAL = Range(0, 1, "low", resonant=True)


@model("(c + k^2) u = u^p", Grid(1024, 60.0), c=POSITIVE, p=ABOVE_ONE)
def gkdv(grid: Grid, c: float = 1.0, p: float = 2) -> Problem:
    """Generalized Korteweg-de Vries soliton."""
    return known(Problem(grid, lambda k: c + k**2, Power(p)), lambda x: soliton(x, c, p))


@model("(c + |k|^alpha) u = u^p", Grid(4096, 200.0), c=POSITIVE, alpha=Range(1 / 3), p=ABOVE_ONE)
def fractional_kdv(grid: Grid, c: float = 1.0, alpha: float = 1.5, p: float = 2) -> Problem:
    """Fractional Korteweg-de Vries wave, with algebraic tails."""
    return Problem(grid, lambda k: c + abs(k) ** alpha, Power(p))


@model("(c + |k|) u = u^2 / 2", Grid(8192, 800.0), c=POSITIVE)
def benjamin_ono(grid: Grid, c: float = 1.0) -> Problem:
    """Benjamin-Ono soliton."""
    problem = Problem(grid, lambda k: c + abs(k), Power(2, 0.5))
    return known(problem, lambda x: 4 * c / (1 + (c * x) ** 2))


@model("(c - 2 Gamma |k| + k^2) u = u^2", Grid(4096, 400.0), c=POSITIVE, Gamma=SUBCRITICAL)
def benjamin1d(grid: Grid, c: float = 1.0, Gamma: float = 0.5) -> Problem:
    """Benjamin's interfacial wave, with oscillating tails. It needs Gamma < sqrt(c)."""
    return Problem(grid, lambda k: c - 2 * Gamma * abs(k) + k**2, Power(2))


@model(
    "(c + k coth(depth k) - 1 / depth) u = u^2 / 2", Grid(1024, 60.0), c=POSITIVE, depth=POSITIVE
)
def ilw(grid: Grid, c: float = 1.0, depth: float = 1.0) -> Problem:
    """Intermediate long wave soliton."""

    def exact(x: Array) -> Array:
        from scipy.optimize import brentq

        a = brentq(lambda a: 1 - a / np.tan(a) - c * depth, 1e-9, np.pi - 1e-12, xtol=1e-15)
        bump = sech(a * x / depth)
        return np.asarray(2 * a / depth * np.sin(a) * bump / (1 + np.cos(a) * bump))

    return known(
        Problem(grid, lambda k: c + k / np.tanh(depth * k) - 1 / depth, Power(2, 0.5)), exact
    )


@model("(c + k^2 + k^4) u = u^2 / 2", Grid(512, 120.0), c=POSITIVE)
def kawahara(grid: Grid, c: float = 36 / 169) -> Problem:
    """Kawahara (fifth-order KdV) wave, in closed form at the default speed."""
    problem = Problem(grid, lambda k: c + k**2 + k**4, Power(2, 0.5))
    return known(problem, (lambda x: 105 / 169 * sech(x / 52**0.5) ** 4) if c == 36 / 169 else None)


@model("(c - 1 + c k^2) u = u^2 / 2", Grid(1024, 100.0), c=ABOVE_ONE)
def bbm(grid: Grid, c: float = 1.5) -> Problem:
    """Benjamin-Bona-Mahony soliton."""
    problem = Problem(grid, lambda k: c - 1 + c * k**2, Power(2, 0.5))
    return known(problem, lambda x: 2 * c * soliton(x, 1 - 1 / c, 2))


@model("(c - sqrt(tanh(k) / k)) u = 3 u^2 / 4", Grid(1024, 100.0), c=Range(1, 1.23))
def whitham(grid: Grid, c: float = 1.1) -> Problem:
    """Whitham's wave, with the full linear dispersion of water."""
    return Problem(grid, lambda k: c - np.sqrt(np.tanh(k) / k), Power(2, 0.75))


@model("(1 + k^2) u = 3 u^2 + 2 beta u^3", Grid(1024, 80.0), beta=Range(-1))
def gardner(grid: Grid, beta: float = -0.9) -> Problem:
    """Gardner soliton, flat-topped as beta nears -1."""
    problem = Problem(grid, lambda k: 1 + k**2, Power(2, 3.0) + Power(3, 2 * beta))
    return known(problem, lambda x: table_top(x, (1 + beta) ** 0.5))


@model("c eta - u = eta u;  c (1 + k^2 / 3) u - eta = u^2 / 2", Grid(1024, 80.0), c=ABOVE_ONE)
def boussinesq(grid: Grid, c: float = 1.2) -> Problem:
    """Elevation and velocity in the classical Boussinesq system."""
    terms = Nonlinearity(lambda w: np.array([w[0] * w[1], w[1] ** 2 / 2]), degree=2)
    return Problem(grid, lambda k: [[c, -1], [-1, c * (1 + k**2 / 3)]], terms, components=2)


@model("(c + |k|^2) u = u^p", Grid((256, 256), 50.0), (2, 3), c=POSITIVE, p=ABOVE_ONE)
def zakharov_kuznetsov(grid: Grid, c: float = 1.0, p: float = 2) -> Problem:
    """Zakharov-Kuznetsov ion-acoustic wave, in two or three dimensions."""
    return Problem(grid, lambda *k: c + k_squared(k), Power(p))


def _lump(c: float) -> Callable[[Array, Array], Array]:
    return lambda x, z: np.asarray(
        12 * c * (3 - c * x**2 + (c * z) ** 2) / (3 + c * x**2 + (c * z) ** 2) ** 2
    )


@model("(c + kx^2 + kz^2 / kx^2) u = u^2", Grid((1024, 512), (256.0, 256.0)), c=POSITIVE)
def kp1(grid: Grid, c: float = 1.0) -> Problem:
    """Kadomtsev-Petviashvili I lump."""
    problem = Problem(grid, lambda kx, kz: c + kx**2 + kz**2 / kx**2, Power(2), guess=_lump(c))
    return known(problem, _lump(c))


@model(
    "(c - 2 Gamma |kx| + kx^2 + kz^2 / kx^2) u = u^2",
    Grid((512, 512), (256.0, 128.0)),
    c=POSITIVE,
    Gamma=SUBCRITICAL,
)
def benjamin2d(grid: Grid, c: float = 1.0, Gamma: float = 0.9) -> Problem:
    """Lump of the two-dimensional Benjamin equation. It needs Gamma < sqrt(c)."""

    def symbol(kx: Array, kz: Array) -> Array:
        return np.asarray(c - 2 * Gamma * abs(kx) + kx**2 + kz**2 / kx**2)

    return known(Problem(grid, symbol, Power(2), guess=_lump(c)), None if Gamma else _lump(c))
