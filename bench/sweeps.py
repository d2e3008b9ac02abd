"""A sweep against a loop over the textbook solver, and with a store: python -m bench.sweeps"""

import itertools
import tempfile
import time
import warnings

import numpy as np

import petvi_fast as pv

from .baselines import textbook
from .cases import LINE, fractional, fractional_points
from .timing import heading, in_new_process, memory, race, row


def loop() -> list[float]:
    start, points = np.exp(-(LINE.x[0] ** 2)), itertools.product(*fractional_points().values())
    return [textbook(c + abs(LINE.k[0]) ** alpha, 2, start)[0].max() for c, alpha in points]


def typed() -> np.ndarray:
    return pv.sweep("c*u + op(|k|^alpha, u) = u^2", fractional_points(), grid=LINE).peak


def with_a_store(speeds: int = 100) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        return pv.sweep(fractional, fractional_points(speeds), store=folder).peak


def stored(speeds: int) -> tuple[float, int]:
    warnings.simplefilter("ignore", pv.DomainWarning)
    with_a_store(1)
    started = time.perf_counter()
    with_a_store(speeds)
    return time.perf_counter() - started, memory("VmHWM")


def main() -> None:
    warnings.simplefilter("ignore", pv.DomainWarning)
    contenders = {
        "textbook loop": loop,
        "text": typed,
        "function": lambda: pv.sweep(fractional, fractional_points()).peak,
        "function, with a store": with_a_store,
    }
    times = race(contenders, 3)
    slow, expected = times["textbook loop"]
    heading(["10,000 points", "s", "× textbook loop"])
    for name, (seconds, peaks) in times.items():
        np.testing.assert_allclose(np.ravel(peaks), expected, rtol=1e-8)
        row(name, f"{seconds:.3g}", f"{slow / seconds:.0f}")
    heading(["points, with a store", "s", "peak memory of the process, MiB"])
    for speeds in (10, 100, 1000):
        seconds, peak = in_new_process("sweeps", "stored", speeds)
        row(100 * speeds, f"{seconds:.2f}", peak >> 20)


if __name__ == "__main__":
    main()
