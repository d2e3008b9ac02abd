"""Potentials, systems and nonlocal terms, with N as a plain Python function."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import petvi_fast as pv

from .field_baselines import CASES, Box, Case, expert, gaussian, squared


def thermal(multiplier):
    heat = multiplier(lambda *k: 1 / (1 + squared(*k)))
    return lambda u: u * heat(u * u)


def flat_dipolar(multiplier):
    convolve = multiplier(lambda kx, ky: 2 - 3 * kx**2 / (1 + kx**2 + ky**2))
    return lambda u: -(300 * u * u + 100 * convolve(u * u)) * u


def tilted(x, y, z=0):
    """A trap that is off the grid's centre, and turned against its axes."""
    x, y, z = x - 0.7, y + 0.4, z - 0.3
    return (x**2 + 1.5 * y**2 + 0.6 * x * y + 2 * z**2 + 0.5 * y * z) / 2


MORE = {
    "thermal-2d": Case(
        (512, 512), (50.0, 50.0), lambda *k: 1 + squared(*k), thermal, gaussian(3, 1.5), gamma=1.5
    ),
    "dipolar-2d": replace(CASES["trap-2d"], nonlinearity=flat_dipolar),
    "skew-trap-2d": replace(CASES["trap-2d"], potential=tilted),
    "skew-trap-3d": replace(CASES["trap-3d"], potential=tilted),
}


@dataclass
class FieldJob:
    """A case of the field baselines, from the same start as theirs."""

    case: Case

    @cached_property
    def start(self) -> np.ndarray:
        return np.array(self.case.start(*Box(self.case.shape, self.case.length).x))

    def solve(self) -> pv.Solution:
        """The grid, the symbol, the potential and the multipliers are all built here."""
        case, grid = self.case, pv.Grid(self.case.shape, self.case.length)
        problem = pv.Problem(
            grid,
            case.symbol,
            case.nonlinearity(grid.multiplier),
            potential=case.potential,
            components=self.start.size // grid.size,
        )
        if case.power is None:
            return pv.solve(problem, self.start)
        return pv.solve_at_power(problem, case.power, self.start)

    def baseline(self) -> tuple[np.ndarray, float, int]:
        return expert(self.case)


FIELD_JOBS = {name: FieldJob(case) for name, case in (CASES | MORE).items()}
