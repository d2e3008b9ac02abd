"""Kinks against solitons, and a front against SciPy: python -m bench.kinks"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import solve_bvp

import petvi_fast as pv

from .timing import heading, milliseconds, race, row

SOLITON = "u - u_xx = u^3", {}
KINKS = {
    "quartic": ("u_xx + 2*u*(1 - u^2) = 0", {"background": (-1, 1)}),
    "sine-Gordon": ("u_xx = sin(u)", {"background": (0, 2 * np.pi)}),
    "sextic": ("u_xx = u*(1 - u^2)*(1 - 3*u^2)", {"background": (0, 1)}),
}
NAGUMO, THRESHOLD = "u_t = u_xx + u*(1 - u)*(u - a)", 0.2
#: A front's error is taken within this distance, where its tails are 6e-10.
REACH = 30.0


def typed(case: tuple[str, dict[str, Any]], points: int) -> pv.Problem:
    return pv.equation(case[0], pv.Grid(points, 60.0), **case[1])


def typed_and_solved(case: tuple[str, dict[str, Any]], points: int) -> pv.Solution:
    return pv.solve(typed(case, points))


def against_solitons() -> None:
    heading(["kink", "points", "ms", "× a soliton", "with `equation`, ms", "× a soliton"])
    for points in (512, 1024, 4096):
        cases = {"soliton": SOLITON, **KINKS}
        alone = {name: partial(pv.solve, typed(case, points)) for name, case in cases.items()}
        whole = {name: partial(typed_and_solved, case, points) for name, case in cases.items()}
        laps = race(alone, 5), race(whole, 5)
        for name in KINKS:
            cells = [
                cell
                for lap in laps
                for cell in (milliseconds(lap[name][0]), f"{lap[name][0] / lap['soliton'][0]:.1f}")
            ]
            row(name, points, *cells)


Front = tuple[float, Callable[[np.ndarray], np.ndarray]]
"""A speed, and the profile as a function of x."""


def nagumo(grid: pv.Grid | None) -> pv.Problem:
    return pv.equation(NAGUMO, grid, a=THRESHOLD, background=(1, 0))


def our_front(problem: pv.Problem, **options: float) -> Front:
    wave = pv.solve(problem, free="speed", **options)
    return wave.parameters["speed"], wave.at


def scipy_front(tol: float, reach: float) -> Front:
    """The unknowns are u and its slope at -x and at x, so that u(0) = 1/2 is a boundary value."""
    a = THRESHOLD

    def slopes(x: np.ndarray, y: np.ndarray, c: np.ndarray) -> np.ndarray:
        left, right = (c[0] * y[i + 1] + y[i] * (1 - y[i]) * (y[i] - a) for i in (0, 2))
        return np.array([-y[1], left, y[3], -right])

    def jacobians(x: np.ndarray, y: np.ndarray, c: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        in_y, in_c = np.zeros((4, 4, x.size)), np.zeros((4, 1, x.size))
        for i, sign in ((0, 1), (2, -1)):
            in_y[i, i + 1] = -sign
            in_y[i + 1, i] = sign * (2 * (1 + a) * y[i] - 3 * y[i] ** 2 - a)
            in_y[i + 1, i + 1] = sign * c[0]
            in_c[i + 1, 0] = sign * y[i + 1]
        return in_y, in_c

    def ends(middle: np.ndarray, far: np.ndarray, c: np.ndarray) -> np.ndarray:
        joined = [middle[0] - 0.5, middle[2] - 0.5, middle[1] - middle[3]]
        return np.array([*joined, far[0] - 1, far[2]])

    x = np.linspace(0, reach, 41)
    rise, slope = np.tanh(x / 2) / 2, -0.25 / np.cosh(x / 2) ** 2
    start = np.array([0.5 + rise, slope, 0.5 - rise, slope])
    found = solve_bvp(slopes, ends, x, start, [0.0], fun_jac=jacobians, tol=tol, max_nodes=10**5)
    return found.p[0], lambda x: np.where(x < 0, found.sol(abs(x))[0], found.sol(abs(x))[2])


def error_of(front: Front) -> float:
    speed, profile = front
    x = np.linspace(-REACH, REACH, 1999)[1:-1]
    misfit = abs(profile(x) - 1 / (1 + np.exp(x / np.sqrt(2)))).max()
    return max(misfit, abs(speed - (1 - 2 * THRESHOLD) / np.sqrt(2)))


def scipy_within(error: float) -> Callable[[], Front]:
    """`solve_bvp` with a reach whose tails are below an error, and the loosest tolerance for it."""
    reach = max(np.sqrt(2) * np.log(2 / error), REACH)
    tolerances = np.logspace(-5, -11, 49)
    tol = next(tol for tol in tolerances if error_of(scipy_front(tol, reach)) < error)
    return partial(scipy_front, tol, reach)


def against_scipy() -> None:
    grid = pv.Grid(192, 2 * REACH)
    ours = {
        "on 192 points": partial(our_front, nagumo(grid), tol=1e-8),
        "the same with `equation`": lambda: our_front(nagumo(grid), tol=1e-8),
        "with `equation`, and no grid": lambda: our_front(nagumo(None)),
    }
    heading(["`solve`", "error", "ms", "`solve_bvp`'s error", "its ms", "ratio"])
    for name, run in ours.items():
        laps = race({"ours": run, "scipy": scipy_within(error_of(run()))}, 5).values()
        cells = [c for time, front in laps for c in (f"{error_of(front):.1e}", milliseconds(time))]
        (own, _), (other, _) = laps
        row(name, *cells, f"{other / own:.1f}")


if __name__ == "__main__":
    against_solitons()
    against_scipy()
