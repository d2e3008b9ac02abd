"""Time to solution against the baselines: python -m bench.ratios [--rounds N] [CASE ...]"""

import argparse
from functools import partial

import petvi_fast as pv

from .baselines import CASES
from .cases import JOBS
from .timing import heading, milliseconds, race, row

BASELINES = ("textbook", "jitted", "tuned", "expert")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {list(JOBS)}")
    parser.add_argument("--rounds", type=int, default=2)
    args = parser.parse_args()
    print(f"instructions: {pv.instructions()}")
    heading(["case", "method", "ms", *(f"× {name}" for name in BASELINES), "baselines, ms"])
    for name in args.cases or JOBS:
        job, methods = JOBS[name], ["petviashvili", "auto"] if name in CASES else ["auto"]
        for baseline in BASELINES:
            job.baseline(baseline, maxiter=1)  # compiling is not counted
        contenders = {b: partial(job.baseline, b) for b in BASELINES}
        times = race(contenders | {m: partial(job.solve, m) for m in methods}, args.rounds)
        if (
            pv.fit_orbit(
                job.problem().grid, times["expert"][1][0], times["textbook"][1][0]
            ).distance
            > 1e-7
        ):
            raise SystemExit(f"{name}: the baselines found different waves")
        theirs = " / ".join(milliseconds(times[b][0]) for b in BASELINES)
        for method in methods:
            seconds, wave = times[method]
            if pv.fit_orbit(wave.problem.grid, wave.u, times["textbook"][1][0]).distance > 1e-7:
                raise SystemExit(f"{name}: {method} found another wave than the baseline's")
            row(
                name,
                method,
                milliseconds(seconds),
                *(f"{times[b][0] / seconds:.1f}" for b in BASELINES),
                theirs,
            )


if __name__ == "__main__":
    main()
