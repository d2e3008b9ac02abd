"""A PDE against its steady form: python -m bench.pdes"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import petvi_fast as pv

from .timing import heading, milliseconds, race, row

GRID = pv.Grid(512, 60.0)


class Pair(NamedTuple):
    """Two texts with the same waves. In the steady one, the speed is a plain parameter."""

    pde: str
    steady: str
    speeds: tuple[float, float]
    fixed: dict[str, float]

    def on_a_grid(self, text: str) -> float:
        return pv.solve(pv.equation(text, GRID, speed=self.speeds[1], **self.fixed)).peak

    def with_no_grid(self, text: str) -> float:
        return pv.solve(pv.equation(text, speed=self.speeds[1], **self.fixed)).peak

    def swept(self, text: str) -> np.ndarray:
        speeds = {"speed": np.linspace(*self.speeds, 2000)}
        return pv.sweep(text, speeds, grid=GRID, fixed=self.fixed, workers=1).peak

    def contenders(self, task: str) -> dict[str, Callable[[], object]]:
        run = TASKS[task]
        return {"PDE": partial(run, self, self.pde), "steady": partial(run, self, self.steady)}


PAIRS = {
    "KdV": Pair("u_t + 6*u*u_x + u_xxx = 0", "speed*u - u_xx = 3*u^2", (1.0, 4.0), {}),
    "NLS": Pair(
        "I*u_t + u_xx/2 + |u|^2*u = 0",
        "frequency*u + I*speed*u_x - u_xx/2 = |u|^2*u",
        (0.1, 0.5),
        {"frequency": 1.0},
    ),
}
TASKS = {
    "build and solve": Pair.on_a_grid,
    "with no grid": Pair.with_no_grid,
    "2000 speeds": Pair.swept,
}


def main() -> None:
    heading(["equation", "task", "PDE, ms", "steady, ms", "ratio"])
    for name, pair in PAIRS.items():
        for task in TASKS:
            times = race(pair.contenders(task), 3)
            (ours, peak), (steady, expected) = times["PDE"], times["steady"]
            np.testing.assert_allclose(peak, expected, rtol=1e-6)
            row(name, task, milliseconds(ours), milliseconds(steady), f"{ours / steady:.2f}")


if __name__ == "__main__":
    main()
