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


def stored(speeds: int) -> tuple[float, int]:
    import zarr  # noqa: F401  (its import is no part of the sweep)

    warnings.simplefilter("ignore", pv.DomainWarning)
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        pv.sweep(fractional, fractional_points(speeds), store=folder)
        return time.perf_counter() - started, memory("VmHWM")


def main() -> None:
    warnings.simplefilter("ignore", pv.DomainWarning)
    times = race({"loop": loop, "sweep": lambda: pv.sweep(fractional, fractional_points()).peak}, 3)
    (slow, expected), (fast, peaks) = times.values()
    np.testing.assert_allclose(peaks.ravel(), expected, rtol=1e-8)
    heading(["points", "sweep, s", "textbook loop, s", "ratio"])
    row(peaks.size, f"{fast:.2f}", f"{slow:.1f}", f"{slow / fast:.0f}")
    heading(["points, with a store", "s", "peak memory of the process, MiB"])
    for speeds in (10, 100, 1000):
        seconds, peak = in_new_process("sweeps", "stored", speeds)
        row(100 * speeds, f"{seconds:.1f}", peak >> 20)


if __name__ == "__main__":
    main()
