"""What the kernel and each shortcut give: python -m bench.levers"""

import time
from functools import partial

import numpy as np
import pyfftw

import petvi_fast as pv
from petvi_fast._engine import Mixing, Rules
from petvi_fast._methods import Job, Settings
from petvi_fast._methods.petviashvili import iterate
from petvi_fast._support.machine import team
from petvi_fast.problem import model_of

from .baselines import CASES
from .cases import JOBS, SUMS
from .timing import heading, in_new_process, milliseconds, race, row


def with_symmetry_alone(name: str) -> None:
    """Mixing and folding without the coarse grids, which `solve` does not offer."""
    job = Job(model_of(JOBS[name].problem()), JOBS[name].arrays[1], Settings())
    iterate(
        job,
        "anderson",
        Rules(1e-10, 1000, Mixing.CAUTIOUS),
        shortcuts=True,
        coarsen=False,
    )


def fft_pair(shape: tuple[int, ...]) -> object:
    """FFTW's own real transform and its inverse, with measured plans and as many threads."""
    values = pyfftw.empty_aligned(shape)
    modes = pyfftw.empty_aligned((*shape[:-1], shape[-1] // 2 + 1), complex)
    options = {"axes": tuple(range(len(shape))), "threads": team(values.size)}
    forward = pyfftw.FFTW(values, modes, **options)
    backward = pyfftw.FFTW(modes, values, direction="FFTW_BACKWARD", **options)
    pyfftw.forget_wisdom()  # or the kernel's later plans would gain from the measuring
    values[...] = 0
    return lambda: (forward.execute(), backward.execute())


def first_solve(name: str) -> float:
    JOBS[name].arrays  # noqa: B018
    started = time.perf_counter()
    JOBS[name].solve()
    return time.perf_counter() - started


def main() -> None:
    heading(
        [
            "case",
            "textbook",
            "kernel",
            "+ Anderson",
            "+ symmetry",
            "+ coarse to fine",
            "first solve",
        ]
    )
    steps = {}
    for name, case in CASES.items():
        job = JOBS[name]
        contenders = {
            "textbook": partial(job.baseline, "textbook"),
            "kernel": partial(job.solve, "petviashvili"),
            "anderson": partial(job.solve, "anderson"),
            "symmetry": partial(with_symmetry_alone, name),
            "auto": job.solve,
        }
        times = race(contenders, 2)
        first = min(in_new_process("levers", "first_solve", name) for _ in range(3))
        row(name, *(milliseconds(seconds) for seconds, _ in times.values()), milliseconds(first))

        run = partial(pv.solve, job.problem(), job.arrays[1], method="petviashvili", check=False)
        laps = race(
            {
                "long": partial(run, maxiter=30),
                "short": partial(run, maxiter=0),
                "pair": fft_pair(case.shape),
            },
            4,
        )
        steps[name] = (laps["long"][0] - laps["short"][0]) / 30, laps["pair"][0]
    heading(["case", "a step, ms", "bare FFT pair, ms", "ratio"])
    for name, (step, pair) in steps.items():
        row(name, milliseconds(step), milliseconds(pair), f"{step / pair:.2f}")
    heading(["sum of powers", "grid", "auto, ms"])
    for name, build in SUMS.items():
        seconds, wave = race({name: lambda build=build: pv.solve(build())}, 2)[name]
        row(name, " x ".join(map(str, np.shape(wave.u))), milliseconds(seconds))


if __name__ == "__main__":
    main()
