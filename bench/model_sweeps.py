"""Sweeps with a potential, a rational N or two fields: python -m bench.model_sweeps

Each has 2000 points on one grid, and races the expert's solver, called at each point.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import petvi_fast as pv

from .field_baselines import Case, expert, gaussian
from .timing import heading, race, row

POINTS, SHAPE, LENGTH = 2000, (512,), (60.0,)
GRID = pv.Grid(SHAPE, LENGTH)


def well(c, a, g, power=None):
    return Case(
        SHAPE, LENGTH, lambda k: c + k**2, lambda _: lambda u: g * u * u * u, gaussian(1, 1),
        potential=lambda x: -a / np.cosh(x) ** 2, power=power, gamma=1.5,
    )  # fmt: skip


def saturable(c, s, power=None):
    return Case(
        SHAPE, LENGTH, lambda k: c + k**2, lambda _: lambda u: u * u * u / (1 + s * u * u),
        gaussian(1.5, 1.5), potential=power and np.zeros_like, power=power, gamma=2,
    )  # fmt: skip


def harmonics(c, alpha, g, power=None):
    return Case(
        SHAPE, LENGTH, lambda k: [c + k**2, alpha + k**2],
        lambda _: lambda w: np.array([g * w[0] * w[1], g * w[0] * w[0] / 2]),
        lambda x: [gaussian(2, 1.5)(x), gaussian(1, 1.5)(x)],
        potential=power and np.zeros_like, power=power, gamma=2,
    )  # fmt: skip


TEXTS = {
    well: "c*u - u_xx - a*sech(x)^2*u = g*u^3",
    saturable: "c*u - u_xx = u^3/(1 + s*u^2)",
    harmonics: "c*u - u_xx = g*u*v; alpha*v - v_xx = g*u^2/2",
}


@dataclass(frozen=True)
class Study:
    """One parameter of an equation goes over a range, and the others are `fixed`."""

    case: Callable[..., Case]
    name: str
    ends: tuple[float, float]
    fixed: dict[str, float]

    @property
    def values(self) -> np.ndarray:
        return np.linspace(*self.ends, POINTS)

    def typed(self, workers: int | None = None) -> np.ndarray:
        fixed = dict(self.fixed)
        options = {"power": fixed.pop("power", None), "workers": workers}
        text = TEXTS[self.case]
        return pv.sweep(text, {self.name: self.values}, grid=GRID, fixed=fixed, **options).peak

    def function(self) -> np.ndarray:
        fixed = dict(self.fixed)
        power = fixed.pop("power", None)

        def family(value: float) -> pv.Problem:
            case = self.case(**fixed, **{self.name: value})
            components = 2 if self.case is harmonics else 1
            N = case.nonlinearity(None)
            return pv.Problem(GRID, case.symbol, N, potential=case.potential, components=components)

        return pv.sweep(family, {"value": self.values}, power=power).peak

    def loop(self) -> list[float]:
        cases = (self.case(**self.fixed, **{self.name: value}) for value in self.values.tolist())
        return [abs(expert(case)[0]).max() for case in cases]


STUDIES = {
    "well, in the symbol": Study(well, "c", (1.1, 2.0), {"a": 1.0, "g": 1.0}),
    "well, in the potential": Study(well, "a", (0.1, 1.0), {"c": 1.3, "g": 1.0}),
    "well, in N": Study(well, "g", (0.5, 2.0), {"c": 1.3, "a": 1.0}),
    "saturable, in the symbol": Study(saturable, "c", (0.3, 0.8), {"s": 0.5}),
    "saturable, in N": Study(saturable, "s", (0.1, 1.0), {"c": 0.5}),
    "harmonics, in the symbol": Study(harmonics, "alpha", (0.8, 2.5), {"c": 1.0, "g": 1.0}),
    "harmonics, in N": Study(harmonics, "g", (0.5, 2.0), {"c": 1.0, "alpha": 2.0}),
    "well at a power": Study(well, "a", (0.5, 1.5), {"c": 0.0, "g": 1.0, "power": 2.0}),
    "saturable at a power": Study(saturable, "s", (0.1, 0.5), {"c": 0.0, "power": 4.0}),
    "harmonics at a power": Study(
        harmonics, "alpha", (0.2, 1.5), {"c": 0.0, "g": 1.0, "power": 15.0}
    ),
}


def main() -> None:
    heading(["parameter", "expert, s", "text, ms", "× expert", "on one thread", "as a function"])
    for name, study in STUDIES.items():
        contenders = {
            "expert": study.loop,
            "text": study.typed,
            "one thread": lambda study=study: study.typed(1),
            "function": study.function,
        }
        (slow, expected), *ours = race(contenders, 2).values()
        for _, peaks in ours:
            np.testing.assert_allclose(peaks, expected, rtol=1e-7)
        ratios = [f"{slow / seconds:.0f}" for seconds, _ in ours]
        row(name, f"{slow:.2f}", f"{1e3 * ours[0][0]:.0f}", *ratios)


if __name__ == "__main__":
    main()
