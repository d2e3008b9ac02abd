"""`evolve` against rkstiff's ETD4, and the times of `stability`: python -m bench.dynamics"""

import time
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy.fft

import petvi_fast as pv

from .timing import heading, milliseconds, race, row

LINE, PLANE = pv.Grid(512, 80.0), pv.Grid((256, 256), 32.0)


def two_solitons(x: np.ndarray, t: float) -> np.ndarray:
    """Of ``u_t + 6 u u_x + u_xxx = 0``, with the speeds 2.25 and 1. They meet near t = 5."""
    a, b = 1.5, 1.0
    f, g = np.exp(a * (x + 11) - a**3 * t), np.exp(b * (x + 5) - b**3 * t)
    both = ((a - b) / (a + b)) ** 2 * f * g
    tau, slope = 1 + f + g + both, a * f + b * g + (a + b) * both
    return 2 * ((a * a * f + b * b * g + (a + b) ** 2 * both) / tau - (slope / tau) ** 2)


@dataclass
class Case:
    """rkstiff takes `steps`, and ours the fewest that err no more."""

    problem: pv.Problem
    start: np.ndarray
    time: float
    steps: int

    def ours(self, steps: int) -> np.ndarray:
        return pv.evolve(self.problem, self.time, self.start, snapshots=2, dt=self.time / steps).u[
            -1
        ]

    @cached_property
    def exact(self) -> np.ndarray:
        return self.ours(4 * self.steps)

    def error(self, u: np.ndarray) -> float:
        return abs(u - self.exact).max()

    def matching_steps(self) -> int:
        goal = self.error(self.theirs())
        steps = int(self.steps * (self.error(self.ours(self.steps)) / goal) ** 0.25)
        while self.error(self.ours(steps)) > goal:
            steps += steps // 20 + 1
        return steps

    def theirs(self) -> np.ndarray:
        from rkstiff.etd4 import ETD4

        grid, fft = self.problem.grid, scipy.fft
        if grid.ndim == 1:
            k = abs(grid.k[0][: grid.size // 2 + 1])
            slope = -3j * k
            solver = ETD4(1j * k**3, lambda v: slope * fft.rfft(fft.irfft(v) ** 2))
            modes, back = fft.rfft(self.start), fft.irfft
        else:

            def back(v: np.ndarray) -> np.ndarray:
                return fft.ifft2(v.reshape(grid.shape), workers=-1)

            def force(v: np.ndarray) -> np.ndarray:
                u = back(v)
                return fft.fft2(1j * (u.real**2 + u.imag**2) * u, workers=-1).ravel()

            solver = ETD4(-1j * (grid.k[0] ** 2 + grid.k[1] ** 2).ravel(), force)
            modes = fft.fft2(self.start).ravel()
        for _ in range(self.steps):
            modes = solver.step(modes, self.time / self.steps)
        return back(modes)


def beam(tilt: float) -> Case:
    x, y = PLANE.x
    start = 1.5 * np.exp(-(x**2 + y**2 / 2) / 2 + 1j * tilt * (x + y / 2))
    return Case(pv.equation("-lap(u) = |u|^2*u", PLANE, flow="schrodinger"), start, 2.0, 400)


CASES = {
    "KdV collision, 512": lambda: Case(
        pv.equation("-u_xx = 3*u^2", LINE, flow="kdv"), two_solitons(LINE.x[0], 0), 10.0, 10000
    ),
    "Schrödinger beam, 256²": lambda: beam(0.0),
    "the same, with no symmetry": lambda: beam(0.5),
}


def vortex() -> pv.Solution:
    problem = pv.equation("u - lap(u) = |u|^2*u", pv.Grid((256, 256), 40.0), flow="schrodinger")
    return pv.solve(problem, lambda x, y: (x + 1j * y) * np.exp(-(x**2 + y**2) / 4))


WAVES = {
    "KdV soliton of u⁶, 1024": lambda: pv.solve(pv.models.gkdv(p=6)),
    "vortex, 256²": vortex,
    "ground state, 128³": lambda: pv.solve(pv.models.nls(pv.Grid((128,) * 3, 20.0))),
}


def main() -> None:
    heading(["case", "evolve, ms", "rkstiff, ms", "ratio", "steps", "errors"])
    for name, make in CASES.items():
        steps = (case := make()).matching_steps()
        times = race({"ours": partial(case.ours, steps), "theirs": case.theirs}, 3)
        (fast, u), (slow, v) = times.values()
        errors, counts = f"{case.error(u):.1e} / {case.error(v):.1e}", f"{steps} / {case.steps}"
        row(name, milliseconds(fast), milliseconds(slow), f"{slow / fast:.1f}", counts, errors)
    heading(["wave", "stability, s", "growth rate"])
    for name, make in WAVES.items():
        wave, started = make(), time.perf_counter()
        rate = pv.stability(wave).growth_rate
        row(name, f"{time.perf_counter() - started:.2g}", f"{rate:.7g}")


if __name__ == "__main__":
    main()
