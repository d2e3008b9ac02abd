"""Known values of radial waves and of slow tails, recomputed: python -m bench.dense_values"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import petvi_fast as pv

from .dense import KP, NLS
from .timing import heading, milliseconds, row


def centre(wave: pv.Solution) -> float:
    return wave.at(0.0)


def action(wave: pv.Solution) -> float:
    """A bubble's action, which by Derrick's identity is the integral of |∇f|², over d."""
    return wave.grid.integrate(wave.grid.derivative(wave.u) ** 2) / wave.grid.ndim


def leading(wave: pv.Solution) -> complex:
    return pv.stability(wave, flow="schrodinger").eigenvalues[0]


MEASURES: dict[str, Callable[[pv.Solution], float]] = {
    "centre": centre,
    "peak": lambda wave: wave.peak,
    "power": lambda wave: wave.power,
    "shift": lambda wave: wave.shift,
    "energy": lambda wave: wave.energy,
    "action": action,
    "growth": lambda wave: leading(wave).real,
    "beat": lambda wave: abs(leading(wave).imag),
}


class Known(NamedTuple):
    """A wave, and some of its `MEASURES` as text, whose digits are all significant."""

    text: str
    space: dict[str, Any]
    values: dict[str, str]
    accuracy: float = 1e-11
    start: str | None = None
    power: float | None = None

    def solve(self) -> pv.Solution:
        problem = pv.equation(self.text, **self.space)
        solver = partial(pv.solve_at_power, power=self.power) if self.power else pv.solve
        return solver(problem, u0=self.start, accuracy=self.accuracy)

    def misses(self, wave: pv.Solution) -> dict[str, float]:
        """How far each measure is from its known value, in units of that value's last digit."""
        return {
            name: abs(MEASURES[name](wave) - float(known)) * 10 ** len(known.partition(".")[2])
            for name, known in self.values.items()
        }


def _radial(ndim: int, charge: int = 0) -> dict[str, Any]:
    return {"radial": True, "ndim": ndim, "charge": charge}


_WHOLE = {"unbounded": True}
_NODE, _BUBBLE = "(1 - r^2)*exp(-r^2/2)", "lap(f) = f^3 - 1.47*f^2 + 0.47*f"
_BENJAMIN = "(u - |D_x|u - u_xx - u^2)_xx + u_yy = 0"

KNOWN = {
    "Townes": Known(NLS, _radial(2), {"centre": "2.2062008647", "power": "11.7008965246"}, 1e-12),
    "3-D": Known(
        NLS,
        _radial(3),
        {"centre": "4.3373876800", "power": "18.8972513026", "growth": "5.4990692168"},
        1e-12,
    ),
    "one node, 2-D": Known(
        NLS, _radial(2), {"centre": "3.331989267", "power": "77.17287928"}, start=_NODE
    ),
    "one node, 3-D": Known(
        NLS, _radial(3), {"centre": "14.10358440", "power": "118.9807147"}, 1e-10, _NODE
    ),
    "4-D": Known(
        "u - lap(u) = u^2", _radial(4), {"centre": "8.6719343000", "power": "408.85688668"}, 3e-12
    ),
    "biharmonic": Known(
        "u + lap(lap(u)) = u^3", _radial(2), {"centre": "1.641888838", "power": "20.36035972"}
    ),
    "charge 1": Known(
        NLS,
        _radial(2, 1),
        {"power": "48.29834986", "growth": "1.9717762202", "beat": "1.6926529823"},
        1e-12,
    ),
    "charge 3": Known(NLS, _radial(2, 3), {"power": "132.4233830"}),
    "charge 5": Known(NLS, _radial(2, 5), {"power": "218.7614643"}),
    "condensate": Known(
        "-lap(u)/2 + r^2*u/2 = -1000*u^3",
        _radial(3),
        {"shift": "-8.6703153557", "energy": "6.3088348622"},
        power=1.0,
    ),
    "bubble, 3-D": Known(_BUBBLE, _radial(3), {"action": "1093.183057"}, 1e-9),
    "bubble, 4-D": Known(_BUBBLE, _radial(4), {"action": "204979.95667"}, 1e-9),
    "Benjamin-Ono": Known(
        "u + |D|u = u^2/2", _WHOLE, {"peak": "4.00000000000", "power": f"{8 * np.pi:.10f}"}, 1e-12
    ),
    "|D|^0.8": Known(
        "u + |D|^0.8 u = u^2/2", _WHOLE, {"peak": "4.73516597", "power": "22.7289146"}, 1e-9
    ),
    "|D|^0.5": Known(
        "u + |D|^0.5 u = u^2/2", _WHOLE, {"peak": "9.37795", "power": "9.25841"}, 3e-7
    ),
    "KP lump": Known(KP, _WHOLE, {"peak": "4.00000000", "power": f"{24 * np.pi:.5f}"}, 5e-9),
    "Benjamin lump": Known(_BENJAMIN, _WHOLE, {"peak": "2.37553569", "power": "31.359923"}, 5e-9),
}


def main() -> None:
    heading(["wave", "points", "ms", "error", "misses, in the last digit"])
    for name, known in KNOWN.items():
        start = time.perf_counter()
        wave = known.solve()
        seconds = time.perf_counter() - start
        misses = [f"{key} {known.values[key]}: {n:.1f}" for key, n in known.misses(wave).items()]
        shape = " x ".join(map(str, wave.grid.shape))
        row(
            name.replace("|", r"\|"),
            shape,
            milliseconds(seconds),
            f"{wave.error:.0e}",
            "; ".join(misses),
        )


if __name__ == "__main__":
    main()
