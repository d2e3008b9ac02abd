"""Radial and unbounded grids: python -m bench.dense [PYTHON]

PYTHON is an interpreter that has an earlier release, which then runs the periodic contenders.
"""

import importlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

import petvi_fast as pv

from . import dense_baselines as numpy_axes
from .timing import heading, in_new_process, memory, milliseconds, race, row

KP = "(u - u_xx - u^2)_xx + u_yy = 0"
NLS = "u - lap(u) = |u|^2*u"


def lump(x, y):
    return 12 * (3 - x * x + y * y) / (3 + x * x + y * y) ** 2


def bump(*x):
    return 2 * np.exp(-sum(a * a for a in x) / 2)


def ring(r):
    return (r / 3.5) ** 3 / np.cosh(r - 3.5) / (1 + (r / 3.5) ** 3)


def kp_symbol(gamma: float, kx, ky):
    return 1 - 2 * gamma * abs(kx) + kx * kx + (ky / kx) ** 2


# The iteration, against NumPy's on the same axes.


class SameAxes(NamedTuple):
    """`sizes` are the arguments of a radial axis, or of an unbounded half-line in the plane."""

    sizes: tuple[int, ...]
    symbol: Callable[..., np.ndarray]
    power: int
    start: Callable[..., np.ndarray] = bump

    def contenders(self) -> dict[str, Callable[[], float]]:
        """Each has its transforms ready, evaluates the symbol and the start, and returns P."""
        if len(self.sizes) > 2:
            grid, axes = pv.RadialGrid(*self.sizes), [numpy_axes.radial_axis(*self.sizes)]
        else:
            half, scale = self.sizes
            grid = pv.UnboundedGrid((2 * half, 2 * half), scale)
            axes = [numpy_axes.unbounded_axis(half, scale)] * 2

        def ours() -> float:
            problem = pv.Problem(grid, self.symbol, pv.Power(self.power))
            return pv.solve(problem, self.start, tol=1e-12).power

        def theirs() -> float:
            return numpy_axes.petviashvili(axes, self.symbol, self.power, self.start)[1]

        return {"ours": ours, "NumPy": theirs}


SAME_AXES = {
    "Townes, 200": SameAxes((200, 28, 2), lambda k: 1 + k * k, 3),
    "3-D ground state, 600": SameAxes((600, 32, 3), lambda k: 1 + k * k, 3),
    "vortex of charge 3, 400": SameAxes((400, 36, 2, 3), lambda k: 1 + k * k, 3, ring),
    "KP lump, 64²": SameAxes((64, 8), partial(kp_symbol, 0.0), 2),
    "KP lump, 256²": SameAxes((256, 20), partial(kp_symbol, 0.0), 2),
    "Benjamin lump, 256²": SameAxes((256, 20), partial(kp_symbol, 0.5), 2),
}


def iteration() -> None:
    heading(["case", "ms", "NumPy, ms", "ratio"])
    for name, case in SAME_AXES.items():
        times = race(case.contenders(), 3)
        (ours, power), (theirs, expected) = times["ours"], times["NumPy"]
        assert abs(power / expected - 1) < 1e-10
        row(name, milliseconds(ours), milliseconds(theirs), f"{theirs / ours:.1f}")


# The 3-D ground state, against collocation.


def ground_state() -> pv.Solution:
    return pv.solve(pv.equation(NLS, ndim=3, radial=True), accuracy=1e-10)


@cache
def _exact_ground_state() -> tuple[np.ndarray, np.ndarray]:
    r = np.linspace(0, 14, 1401)
    return r, pv.solve(pv.equation(NLS, pv.RadialGrid(800, 36, 3)), tol=1e-14).at(r)


def error_of_ground_state(u: Callable[[np.ndarray], np.ndarray]) -> float:
    r, exact = _exact_ground_state()
    return float(abs(u(r) - exact).max() / exact[0])


def ground_state_contenders() -> dict[str, Callable[[], Callable[..., np.ndarray]]]:
    """Collocation gets the loosest tolerance that meets the accuracy, which its user must guess."""
    solver = numpy_axes.ground_state_by_collocation
    tols = np.geomspace(1e-5, 1e-10, 21)
    tol = next(tol for tol in tols if error_of_ground_state(solver(tol)) <= 1e-10)
    return {"ours": lambda: ground_state().at, "solve_bvp": partial(solver, tol)}


def first_call(solver: str, tol: float = 0.0) -> float:
    """The seconds of the first solve in a process that has imported both solvers."""
    importlib.import_module("scipy.integrate")
    start = time.perf_counter()
    _ = ground_state() if solver == "ours" else numpy_axes.ground_state_by_collocation(tol)
    return time.perf_counter() - start


def collocation() -> None:
    heading(["solver", "error", "ms", "first call, ms"])
    contenders = ground_state_contenders()
    times = race(contenders, 3)
    for name, (seconds, u) in times.items():
        tol = contenders["solve_bvp"].args
        first = min(in_new_process("dense", "first_call", name, *map(float, tol)) for _ in range(3))
        row(name, f"{error_of_ground_state(u):.1e}", milliseconds(seconds), milliseconds(first))
    row("ratio", "", f"{times['solve_bvp'][0] / times['ours'][0]:.1f}", "")


# Against periodic boxes.


def whole_plane_lump() -> pv.Solution:
    return pv.solve(pv.equation(KP), accuracy=1e-7)


def error_of_lump(wave: pv.Solution) -> float:
    """Over the whole plane, and between the points."""
    sites = np.ix_(*[8 * np.tan(np.linspace(0, np.pi / 2, 1500, endpoint=False))] * 2)
    return float(abs(wave.at(*sites) - lump(*sites)).max() / 4)


def first_lump() -> tuple[float, float, int, tuple[int, ...]]:
    """The seconds, the error, the process's peak bytes and the shape."""
    start = time.perf_counter()
    wave = whole_plane_lump()
    seconds, most = time.perf_counter() - start, memory("VmHWM")
    return seconds, error_of_lump(wave), most, wave.grid.shape


#: Programs for any release. Each leaves a `result`.
PERIODIC = {
    "lump": f"""
wave = pv.solve(pv.equation({KP!r}, pv.Grid((256, 256), 100.0)), accuracy=3e-5)
result = wave.u.size""",
    "3-D ground state": f"""
wave = pv.solve(pv.equation({NLS!r}, pv.Grid((128, 128, 128), 20.0), flow="schrodinger"))
result = pv.stability(wave).growth_rate""",
    "vortex": f"""
problem = pv.equation({NLS!r}, pv.Grid((256, 256), 40.0), flow="schrodinger")
wave = pv.solve(problem, lambda x, y: (x + 1j * y) * np.exp(-(x * x + y * y) / 4))
result = pv.stability(wave).growth_rate""",
}


def periodic(python: str, name: str) -> tuple[float, float]:
    """The seconds and the result of a periodic contender, in a process of its own."""
    code = (
        f"import json, time, numpy as np, petvi_fast as pv\nstart = time.perf_counter()"
        f"{PERIODIC[name]}\nprint(json.dumps([time.perf_counter() - start, result]))"
    )
    here = python == sys.executable
    with tempfile.TemporaryDirectory() as elsewhere:  # lest the checkout hide that release
        folder = None if here else elsewhere
        done = subprocess.run([python, "-c", code], cwd=folder, stdout=subprocess.PIPE, check=True)
    return tuple(json.loads(done.stdout))


GROWTH = {"3-D ground state": ({"ndim": 3}, 5.4990692168), "vortex": ({"charge": 1}, 1.9717762202)}


def growth_rate(name: str) -> float:
    problem = pv.equation(NLS, radial=True, flow="schrodinger", **GROWTH[name][0])
    return pv.stability(pv.solve(problem, accuracy=1e-10)).growth_rate


def first_growth_rate(name: str) -> tuple[float, float]:
    start = time.perf_counter()
    rate = growth_rate(name)
    return time.perf_counter() - start, rate


def against_boxes(python: str) -> None:
    heading(["task", "error", "first call, ms", "again, ms", "periodic", "its ms", "ratios"])

    def compare(name: str, error: float, first: float, again: float, box: str, slow: float) -> None:
        times = [milliseconds(each) for each in (first, again)]
        ratios = f"{slow / first:.0f}, {slow / again:.0f}"
        row(name, f"{error:.1e}", *times, box, milliseconds(slow), ratios)

    first, error, most, shape = in_new_process("dense", "first_lump")
    again, (slow, points) = race({"": whole_plane_lump}, 2)[""][0], periodic(python, "lump")
    name = f"KP lump, {shape[0]} x {shape[1]}, {most / 2**20:.0f} MiB"
    compare(name, error, first, again, f"3e-5 on {points:.2g} points", slow)
    for name, (_, exact) in GROWTH.items():
        first, rate = in_new_process("dense", "first_growth_rate", name)
        again = race({"": partial(growth_rate, name)}, 2)[""][0]
        slow, rough = periodic(python, name)
        box = f"error {abs(rough - exact):.1e}"
        compare(f"growth rate, {name}", abs(rate - exact), first, again, box, slow)


def main() -> None:
    iteration()
    collocation()
    against_boxes(sys.argv[1] if len(sys.argv) > 1 else sys.executable)


if __name__ == "__main__":
    main()
