"""The paper's problems and runs."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .. import (
    Grid,
    NormFactor,
    Power,
    Problem,
    Solution,
    Sweep,
    continuation,
    models,
    solve,
    solve_at_power,
)

LINE = Grid(512, 60.0)
PLANE = Grid((512, 512), (256.0, 128.0))
GAMMAS = (0.0, 0.5, 0.9, 0.95, 0.99)
#: The power of the double well's odd state at mu = 1.43.
ODD_STATE_POWER = 9.9815766


def double_well(mu: float) -> Problem:
    """Return U'' + V U - mu U - U^3 = 0, with V = 6 (sech^2(x - 1) + sech^2(x + 1))."""
    (x,) = LINE.x
    wells = 6 / np.cosh(x - 1) ** 2 + 6 / np.cosh(x + 1) ** 2
    return Problem(
        LINE, lambda k: mu + k**2, Power(3, -1), potential=-wells, guess=x * np.exp(-(x**2) / 3)
    )


def moving_soliton(sigma: float) -> tuple[Problem, NDArray[np.complex128]]:
    """Return the NLS problem whose frequency and speed are 1, and its exact wave."""
    problem = models.nls(LINE, mu=1.0, sigma=sigma, speed=1.0)
    assert problem.exact is not None
    return problem, problem.exact


class Experiments:
    """The solves that the tables and figures share. Each is made when it is first needed."""

    @cached_property
    def lumps(self) -> Sweep:
        """The Benjamin lumps, by continuation from the KP-I lump."""
        return continuation(lambda Gamma: models.benjamin2d(PLANE, Gamma=Gamma), "Gamma", GAMMAS)

    @cached_property
    def factors(self) -> dict[str, Solution]:
        """The last lump, solved from the one before it with each of three factors."""
        assert self.lumps.u is not None
        problem = models.benjamin2d(PLANE, Gamma=GAMMAS[-1])
        start = self.lumps.u[-2]
        factors = {"Petviashvili": None, "norm, r = 2": NormFactor(2), "norm, r = 1": NormFactor(1)}
        return {
            name: solve(problem, start, method="petviashvili", factor=f, tol=1e-12)
            for name, f in factors.items()
        }

    @cached_property
    def single_well(self) -> Solution:
        """The ground state of the single well, from a Gaussian."""
        start = np.exp(-(LINE.x[0] ** 2))
        return solve(models.nls_potential(LINE, mu=1.3), start, method="petviashvili", tol=3e-13)

    @cached_property
    def odd_state(self) -> Solution:
        """The odd state of the double well. It repels the iteration, so its power is fixed."""
        return solve_at_power(double_well(0.0), ODD_STATE_POWER)

    def perturbed_soliton(self, slope: float) -> Solution:
        """Solve for the NLS soliton U from the start U + 0.2i U + slope U'."""
        problem, exact = moving_soliton(1)
        start = exact * (1 + 0.2j) + slope * LINE.derivative(exact)
        return solve(problem, start, method="petviashvili", tol=1e-13)
