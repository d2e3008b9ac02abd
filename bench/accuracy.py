"""What choosing the grid costs, and what typing the equation does: python -m bench.accuracy"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import petvi_fast as pv

from .timing import heading, milliseconds, race, row


@dataclass
class Case:
    text: str
    ndim: int
    accuracy: float
    power: float | None = None

    def solve(self, grid: pv.Grid | None = None, tol: float = 1e-10) -> pv.Solution:
        """On a grid, or else to the accuracy."""
        problem = pv.equation(self.text, grid, ndim=self.ndim)
        options = {"tol": tol, "accuracy": None if grid else self.accuracy}
        if self.power is None:
            return pv.solve(problem, **options)
        return pv.solve_at_power(problem, self.power, **options)

    def contenders(self) -> dict[str, Callable[[], pv.Solution]]:
        """The search, and one solve to the same residual on the grid that it ends with."""
        wave = self.solve()
        tol = min(1e-10, max(self.accuracy / 1000, wave.relative_residual))
        return {"search": self.solve, "one": lambda: self.solve(wave.problem.grid, tol)}


CASES = {
    "KdV soliton": Case("u/1000 - u_xx = u^2/2", 1, 1e-10),
    "flat top": Case("u - u_xx = 3u^2 - 1.98u^3", 1, 1e-10),
    "Benjamin-Ono": Case("u + op(|k|, u) = u^2/2", 1, 1e-7),
    "Whitham": Case("1.2u - op(sqrt(tanh(k)/k), u) = 3u^2/4", 1, 1e-10),
    "condensate, 1-D": Case("-u_xx/2 + x^2*u/2 = -400u^3", 1, 1e-10, 1.0),
    "Townes": Case("u - lap(u) = |u|^2*u", 2, 1e-10),
    "saturable beam": Case("u/2 - lap(u) = u^3/(1 + u^2)", 2, 1e-10),
    "KP lump": Case("u - u_xx + op(ky^2/kx^2, u) = u^2", 2, 1e-3),
    "condensate, 2-D": Case("-lap(u)/2 + (x^2 + y^2)*u/2 = -500u^3", 2, 1e-10, 1.0),
    "ground state, 3-D": Case("u - lap(u) = u^2", 3, 1e-6),
    "condensate, 3-D": Case("-lap(u)/2 + (x^2 + y^2 + 4z^2)*u/2 = -500u^3", 3, 1e-8, 1.0),
}


def typed_against_traced() -> None:
    heading(["points", "typed, ms", "traced, ms"])
    for grid in (pv.Grid(1024, 80.0), pv.Grid((512, 512), 80.0)):

        def traced(grid: pv.Grid = grid) -> pv.Solution:
            return pv.solve(
                pv.Problem(grid, lambda *k: 0.5 + sum(a**2 for a in k), lambda u: u**3 / (1 + u**2))
            )

        typed = partial(replace(CASES["saturable beam"], ndim=grid.ndim).solve, grid)
        times = race({"typed": typed, "traced": traced}, 3)
        (first, one), (second, other) = times.values()
        np.testing.assert_allclose(one.u, other.u, atol=1e-8)
        row(" x ".join(map(str, grid.shape)), milliseconds(first), milliseconds(second))


def main() -> None:
    heading(["case", "accuracy", "points chosen", "ms", "one solve there, ms", "ratio"])
    for name, case in CASES.items():
        (search, wave), (one, _) = race(case.contenders(), 3).values()
        times = milliseconds(search), milliseconds(one), f"{search / one:.1f}"
        row(name, f"{case.accuracy:.0e}", " x ".join(map(str, wave.u.shape)), *times)
    typed_against_traced()


if __name__ == "__main__":
    main()
