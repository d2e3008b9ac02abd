"""Long waves in water and plasma."""

from functools import partial

import numpy as np

from .._basis import Function
from .._support.arrays import Array
from ..grid import Grid
from ..problem import Problem, typed_problem
from ._catalogue import POSITIVE, Range, amended, entry
from ._profiles import sech, soliton, table_top

ABOVE_ONE = Range(1)
SUBCRITICAL = Range(0, 1, "low", resonant=True)

#: The one speed at which the Kawahara wave has a closed form.
_KAWAHARA_SPEED = 36 / 169


# The catalogue's listing prints the docstring of a flow.


def _bbm_flow(k: Array) -> Array:
    """J = ik/(1 + k^2)"""
    J: Array = 1j * k / (1 + k**2)
    return J


def _boussinesq_flow(k: Array) -> list[Array]:
    """J = ik, ik/(1 + k^2/3)"""
    return [1j * k, 1j * k / (1 + k**2 / 3)]


@entry("c*u - u_xx = u^p", Grid(1024, 60.0), c=POSITIVE, p=ABOVE_ONE, flow="kdv")
def gkdv(grid: Grid, c: float = 1.0, p: float = 2) -> Function:
    """Generalized Korteweg-de Vries soliton."""
    return lambda x: soliton(x, c, p)


@entry(
    "c*u + op(|k|^alpha, u) = u^p",
    Grid(4096, 200.0),
    c=POSITIVE,
    alpha=Range(1 / 3),
    p=ABOVE_ONE,
    flow="kdv",
)
def fractional_kdv(grid: Grid, c: float = 1.0, alpha: float = 1.5, p: float = 2) -> None:
    """Fractional Korteweg-de Vries wave, with algebraic tails."""


@entry("c*u + op(|k|, u) = u^2/2", Grid(8192, 800.0), c=POSITIVE, flow="kdv")
def benjamin_ono(grid: Grid, c: float = 1.0) -> Function:
    """Benjamin-Ono soliton."""
    return lambda x: 4 * c / (1 + (c * x) ** 2)


@entry(
    "c*u - 2*Gamma*op(|k|, u) - u_xx = u^2",
    Grid(4096, 400.0),
    c=POSITIVE,
    Gamma=SUBCRITICAL,
    flow="kdv",
)
def benjamin1d(grid: Grid, c: float = 1.0, Gamma: float = 0.5) -> None:
    """Benjamin's interfacial wave, with oscillating tails. It needs Gamma < sqrt(c)."""


@entry(
    "c*u + op(k*coth(depth*k) - 1/depth, u) = u^2/2",
    Grid(1024, 60.0),
    c=POSITIVE,
    depth=POSITIVE,
    flow="kdv",
)
def ilw(grid: Grid, c: float = 1.0, depth: float = 1.0) -> Function:
    """Intermediate long wave soliton."""

    def exact(x: Array) -> Array:
        from scipy.optimize import brentq

        # The wave's inverse width a / depth solves 1 - a cot(a) = c depth, with 0 < a < pi.
        a = brentq(lambda a: 1 - a / np.tan(a) - c * depth, 1e-9, np.pi - 1e-12, xtol=1e-15)
        bump = sech(a * x / depth)
        return np.asarray(2 * a / depth * np.sin(a) * bump / (1 + np.cos(a) * bump))

    return exact


@entry("c*u - u_xx + u_xxxx = u^2/2", Grid(512, 120.0), c=POSITIVE, flow="kdv")
def kawahara(grid: Grid, c: float = _KAWAHARA_SPEED) -> Function | None:
    """Kawahara (fifth-order KdV) wave, in closed form at the default speed."""
    if c != _KAWAHARA_SPEED:
        return None
    return lambda x: 105 / 169 * sech(x / 52**0.5) ** 4


@entry("(c - 1)*u - c*u_xx = u^2/2", Grid(1024, 100.0), c=ABOVE_ONE, flow=_bbm_flow)
def bbm(grid: Grid, c: float = 1.5) -> Function:
    """Benjamin-Bona-Mahony soliton."""
    return lambda x: 2 * c * soliton(x, (c - 1) / c, 2)


@entry("c*u - op(sqrt(tanh(k)/k), u) = 3*u^2/4", Grid(1024, 100.0), c=Range(1, 1.23), flow="kdv")
def whitham(grid: Grid, c: float = 1.1) -> None:
    """Whitham's wave, with the full linear dispersion of water."""


@entry("u - u_xx = 3*u^2 + 2*beta*u^3", Grid(1024, 80.0), beta=Range(-1), flow="kdv")
def gardner(grid: Grid, beta: float = -0.9) -> Function:
    """Gardner soliton, flat-topped as beta nears -1."""
    return lambda x: table_top(x, (1 + beta) ** 0.5)


@entry(
    "c*eta - u = eta*u;  c*(u - u_xx/3) - eta = u^2/2",
    Grid(1024, 80.0),
    c=ABOVE_ONE,
    flow=_boussinesq_flow,
)
def boussinesq(grid: Grid, c: float = 1.2) -> None:
    """Elevation and velocity in the classical Boussinesq system."""


@entry("c*u - lap(u) = u^p", Grid((256, 256), 50.0), (2, 3), c=POSITIVE, p=ABOVE_ONE, flow="kdv")
def zakharov_kuznetsov(grid: Grid, c: float = 1.0, p: float = 2) -> None:
    """Zakharov-Kuznetsov ion-acoustic wave, in two or three dimensions."""


_KP = "c*u - u_xx + op(ky^2/kx^2, u) = u^2"
_BENJAMIN = "c*u - 2*Gamma*op(|kx|, u) - u_xx + op(ky^2/kx^2, u) = u^2"


def _lump(c: float, x: Array, y: Array) -> Array:
    """Return the closed-form lump of the KP-I equation."""
    return np.asarray(12 * c * (3 - c * x**2 + (c * y) ** 2) / (3 + c * x**2 + (c * y) ** 2) ** 2)


@entry(_KP, Grid((1024, 512), (256.0, 256.0)), c=POSITIVE, flow="kdv")
def kp1(grid: Grid, c: float = 1.0) -> Problem:
    """Kadomtsev-Petviashvili I lump."""
    lump = partial(_lump, c)
    return amended(typed_problem(_KP, grid, {"c": c}), guess=lump, exact=lump)


@entry(_BENJAMIN, Grid((512, 512), (256.0, 128.0)), c=POSITIVE, Gamma=SUBCRITICAL, flow="kdv")
def benjamin2d(grid: Grid, c: float = 1.0, Gamma: float = 0.9) -> Problem:
    """Lump of the two-dimensional Benjamin equation. It needs Gamma < sqrt(c)."""
    problem = typed_problem(_BENJAMIN, grid, {"c": c, "Gamma": Gamma})
    lump = partial(_lump, c)  # with Gamma = 0 the equation is KP-I
    return amended(problem, guess=lump, exact=None if Gamma else lump)
