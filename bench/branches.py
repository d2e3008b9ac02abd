"""Branches, against the package bice with a dense Jacobian: python -m bench.branches"""

import contextlib
import io
from functools import cache

import numpy as np

import petvi_fast as pv

from .timing import heading, race, row

GRID = pv.Grid(800, 60 * np.pi)
FOLDS = [-0.7004588657, -0.6259623019]


def snake(r: float) -> pv.Problem:
    return pv.Problem(GRID, lambda k: (1 - k**2) ** 2 - r, pv.Power(3, 2) + pv.Power(5, -1))


@cache
def start() -> np.ndarray:
    return pv.solve(snake(-0.04), lambda x: 0.23 * np.cos(x) / np.cosh(x / 10)).u


def ours() -> list[float]:
    found = pv.branch(snake, "r", -0.04, start(), bounds=(-0.8, 0), direction=-1, max_steps=50)
    return [event.value for event in found.events if event.kind == "fold"][:2]


def with_bice(dense_solves: bool) -> list[float]:
    """Steps alone: no eigenvalues, and each fold from a parabola through three points.

    bice hands a dense Jacobian to a sparse solver. `dense_solves` gives it to LAPACK instead.
    """
    import bice
    from scipy.linalg import circulant

    stiff = circulant(np.fft.ifft((1 - GRID.k[0] ** 2) ** 2).real)
    # Its Newton's method fails on the wave's two neutral odd modes, unless they are pinned.
    pin = 5 * (np.eye(GRID.size) - np.eye(GRID.size)[-np.arange(GRID.size)])

    class SwiftHohenberg(bice.Equation):
        r = -0.04

        def rhs(self, u: np.ndarray) -> np.ndarray:
            return self.r * u - stiff @ u + 2 * u**3 - u**5

        def jacobian(self, u: np.ndarray) -> np.ndarray:
            return np.diag(self.r + 6 * u**2 - 5 * u**4) - stiff - pin

    equation, problem = SwiftHohenberg(GRID.shape), bice.Problem()
    equation.u = start().copy()
    problem.add_equation(equation)
    problem.continuation_parameter, problem.settings.neigs = (equation, "r"), 0
    stepper = problem.continuation_stepper
    stepper.ds, stepper.ds_max, stepper.ndesired_newton_steps = -0.03, 0.3, 5
    stepper.convergence_tolerance, stepper.fd_epsilon = 1e-6, 1e-6
    if dense_solves:
        stepper._linear_solve = lambda A, b, *_: np.linalg.solve(A.toarray(), b)
    lengths, values, folds = [0.0], [equation.r], []
    while len(folds) < 2 and len(values) < 300:
        before = problem.u.copy()
        with contextlib.redirect_stdout(io.StringIO()):
            problem.continuation_step()
        lengths.append(lengths[-1] + float(np.linalg.norm(problem.u - before)))
        values.append(equation.r)
        if len(values) > 2 and np.prod(np.diff(values[-3:])) < 0:
            a, b, c = np.polyfit(lengths[-3:], values[-3:], 2)
            folds.append(c - b * b / (4 * a))
    return folds


def spot() -> pv.Branch:
    """A spot of the planar Swift-Hohenberg equation, through its fold and back."""
    return pv.branch(
        "u + 2*lap(u) + lap(lap(u)) - r*u = 1.6*u^2 - u^3",
        "r",
        -0.2,
        lambda x, y: 1.3 * np.cos(0.8 * np.hypot(x, y)) * np.exp(-(x**2 + y**2) / 20),
        bounds=(-1, -0.2),
        direction=-1,
        grid=pv.Grid((256, 256), 80.0),
    )


def main() -> None:
    contenders = {
        "branch": ours,
        "bice": lambda: with_bice(False),
        "bice, with LAPACK": lambda: with_bice(True),
    }
    times = race(contenders, 2)
    heading(["two folds", "s", "over ours", "error of the folds"])
    for name, (seconds, folds) in times.items():
        error = abs(np.subtract(folds, FOLDS)).max()
        row(name, f"{seconds:.3g}", f"{seconds / times['branch'][0]:.1f}", f"{error:.0e}")
    seconds, found = race({"spot": spot}, 2)["spot"]
    print(f"\nA spot on 256²: {seconds:.2g} s for {len(found)} waves, and {found.events}")


if __name__ == "__main__":
    main()
