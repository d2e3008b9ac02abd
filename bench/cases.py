"""The jobs that are timed, each with the building of its problem included."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import petvi_fast as pv

from . import baselines, field_baselines
from .baselines import CASES, Case


@dataclass
class Job:
    """A case of the baselines, from a start that may be moved by some cells along each axis."""

    case: Case
    moved: float = 0

    @cached_property
    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        grid = pv.Grid(self.case.shape, self.case.length)
        offsets = [x - self.moved * h for x, h in zip(grid.x, grid.spacing, strict=True)]
        return self.case.arrays()[0], np.exp(-sum(x**2 for x in offsets))

    def problem(self) -> pv.Problem:
        """The symbol is evaluated here, although the baselines are handed it ready."""
        grid = pv.Grid(self.case.shape, self.case.length)
        return pv.Problem(grid, self.case.symbol, pv.Power(self.case.p))

    def solve(self, method: str = "auto") -> pv.Solution:
        return pv.solve(self.problem(), self.arrays[1], method=method)

    @cached_property
    def for_the_expert(self) -> field_baselines.Case:
        """It knows no infinite symbol, so it gets a huge one, and a start without those modes."""
        (symbol, start), p = self.arrays, self.case.p
        start = np.fft.ifftn(np.fft.fftn(start) * np.isfinite(symbol)).real
        half = np.minimum(symbol, 1e13)[..., : symbol.shape[-1] // 2 + 1]
        power = (lambda u: u * u) if p == 2 else (lambda u: u * u * u)
        given = (
            self.case.shape,
            self.case.length,
            lambda *k: half,
            lambda _: power,
            lambda *x: start,
        )
        return field_baselines.Case(*given, gamma=p / (p - 1))

    def baseline(self, name: str, maxiter: int = 1000) -> tuple[np.ndarray, int]:
        if name == "expert":
            return field_baselines.expert(self.for_the_expert)[::2]
        symbol, start = self.arrays
        return getattr(baselines, name)(symbol, self.case.p, start, maxiter=maxiter)


def helmholtz(kx: np.ndarray, kz: np.ndarray) -> np.ndarray:
    return 1 + kx**2 + kz**2


JOBS = {
    **{name: Job(case) for name, case in CASES.items()},
    "lump-2d, 7 cells off": Job(CASES["lump-2d"], 7),
    "lump-2d, 7.3 cells off": Job(CASES["lump-2d"], 7.3),
    "lump 1000 x 750": Job(Case((1000, 750), (250.0, 200.0), baselines.benjamin, 2)),
    "Townes 945 x 675": Job(Case((945, 675), (60.0, 45.0), helmholtz, 3)),
}

SUMS = {
    "gardner-1d": lambda: pv.models.gardner(beta=-0.9),
    "flat-top-1d": lambda: pv.models.gardner(beta=-0.99),
    "droplet-2d": lambda: pv.models.cubic_quintic_nls(pv.Grid((512, 512), 160.0), mu=0.15),
    "droplet-3d": lambda: pv.models.cubic_quintic_nls(pv.Grid((128,) * 3, 100.0), mu=0.1),
}


def lump(n: int) -> Job:
    """The lump on n x n points at a fixed spacing, so that each point takes the same work."""
    return Job(Case((n, n), (n / 4, n / 4), baselines.benjamin, 2))


LINE, PLANE = pv.Grid(1024, 60.0), pv.Grid((256, 256), 40.0)


def fractional(c: float, alpha: float) -> pv.Problem:
    return pv.Problem(LINE, lambda k: c + abs(k) ** alpha, pv.Power(2))


def fractional_points(speeds: int = 100) -> dict[str, np.ndarray]:
    return {"c": np.linspace(0.5, 2, speeds), "alpha": np.linspace(1.2, 2, 100)}


def ground_state(c: float, p: float) -> pv.Problem:
    return pv.Problem(PLANE, lambda kx, kz: c + kx**2 + kz**2, pv.Power(p))
