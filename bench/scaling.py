"""Time and memory from 256 x 256 to 4096 x 4096: python -m bench.scaling [CHART.png]"""

import math
import sys
import warnings
from pathlib import Path

from .cases import lump
from .timing import heading, in_new_process, memory, milliseconds, race, row

SIDES = (256, 512, 1024, 2048, 4096)


def measure(side: int, method: str) -> tuple[float, float]:
    """The time, and the peak memory beyond the caller's in arrays of the grid's size."""
    warnings.simplefilter("ignore")
    job = lump(side)
    start = job.arrays[1]
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before = memory("VmRSS")
    job.solve(method)
    arrays = (memory("VmHWM") - before) / start.nbytes
    return race({method: lambda: job.solve(method).nit}, 3)[method][0], arrays


def draw(results: dict[str, list[list[float]]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 3.4), layout="constrained")
    times, sizes = figure.subplots(1, 2)
    for method, rows in results.items():
        times.loglog(SIDES, [seconds for seconds, _ in rows], "o-", label=method)
        sizes.semilogx(SIDES, [arrays for _, arrays in rows], "o-")
    work = [side**2 * math.log(side) for side in SIDES]
    times.loglog(
        SIDES,
        [w / work[2] * results["auto"][2][0] / 2 for w in work],
        ":",
        color="0.4",
        label="n log n",
    )
    times.legend()
    for axes, label in ((times, "time to solution, s"), (sizes, "peak memory, in arrays")):
        axes.set_xticks(SIDES, [f"{side}²" for side in SIDES])
        axes.set_xticks([], minor=True)
        axes.set(xlabel="points n", ylabel=label)
    sizes.set_ylim(0, 12)
    figure.savefig(path, dpi=90)


def main() -> None:
    results = {
        m: [in_new_process("scaling", "measure", side, m) for side in SIDES]
        for m in ("auto", "petviashvili")
    }
    heading(
        [
            "points",
            *(f"{m}, {unit}" for m in results for unit in ("ms", "ns / (n log₂ n)", "arrays")),
        ]
    )
    for i, side in enumerate(SIDES):
        work = side**2 * math.log2(side**2)
        cells = [
            (milliseconds(t), f"{1e9 * t / work:.1f}", f"{arrays:.1f}")
            for t, arrays in (r[i] for r in results.values())
        ]
        row(f"{side}²", *cells[0], *cells[1])
    if len(sys.argv) > 1:
        draw(results, sys.argv[1])


if __name__ == "__main__":
    main()
