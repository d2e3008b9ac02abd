"""Time against the accelerated expert: python -m bench.fields [--rounds N] [CASE ...]"""

import argparse
from pathlib import Path

import numpy as np

from .field_cases import FIELD_JOBS
from .timing import heading, in_new_process, memory, milliseconds, race, row


def arrays(name: str) -> float:
    """The peak memory of a first solve, beyond the caller's, in arrays of u's size."""
    start = FIELD_JOBS[name].start
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before = memory("VmRSS")
    FIELD_JOBS[name].solve()
    return (memory("VmHWM") - before) / start.nbytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {list(FIELD_JOBS)}")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    heading(["case", "points", "ms", "expert, ms", "× expert", "arrays"])
    for name in args.cases or FIELD_JOBS:
        job = FIELD_JOBS[name]
        times = race({"ours": job.solve, "expert": job.baseline}, args.rounds)
        (ours, wave), (theirs, (u, shift, _)) = times.values()
        np.testing.assert_allclose(np.append(wave.u, wave.shift), np.append(u, shift), atol=1e-7)
        shape = job.case.shape
        points = f"{shape[0]}{['', '²', '³'][len(shape) - 1]}"
        size = f"{in_new_process('fields', 'arrays', name):.1f}" if len(shape) > 1 else ""
        row(name, points, milliseconds(ours), milliseconds(theirs), f"{theirs / ours:.1f}", size)


if __name__ == "__main__":
    main()
