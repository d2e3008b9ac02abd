"""With no start and no grid, is it the fundamental wave? python tests/typed_judge.py COUNT FIRST

A problem that has a wave is solved, false (a success that is not the wave, with no warning), warned
(a success with a warning) or failed. A hopeless one is refused, false (any success) or failed (out
of time, or a crash). A failure also misleads if its message denies a wave that exists.
"""

import argparse
import re
import signal
import time
import warnings
from collections import Counter, defaultdict
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from random_judge import in_parallel
from scipy.signal import resample
from typed_problems import FAMILIES, Case, draw, family_of
from typed_truth import invariants

import petvi_fast as pv

OUTCOMES = ("solved", "refused", "false", "warned", "failed")
#: The seconds of process time after which a solve is stopped.
TIME_LIMIT = 10.0
#: The crest is found on so many times the points.
FINER = 16
#: So many of the slowest hopeless problems are listed.
SLOWEST = 5
#: Words that deny a wave. "Zero, which is no wave" and "no wave was found" do not.
DENIAL = re.compile(
    r"resonat|there (is|can be) (probably )?no (\w+ )?wave|no (\w+ )?wave (can )?exists?"
    r"|no smooth wave(?! was)|no wave can join",
    re.IGNORECASE,
)


class OutOfTime(BaseException):
    """Like an interrupt, this passes the package's handlers."""


@dataclass
class Verdict:
    case: Case
    outcome: str
    detail: str
    seconds: float
    misleads: bool = False
    crashed: bool = False
    is_late: bool = False

    def __str__(self):
        truth = " or ".join(dict.fromkeys(map(str, self.case.waves))) or "no wave"
        outcome = self.outcome + " and misleads" * self.misleads
        return (
            f"({self.case.kind}) {outcome}, in {self.seconds:.2f} s\n"
            f"    {self.case}\n    right: {truth}\n    given: {self.detail}"
        )


@contextmanager
def time_limit(seconds):
    def stop(*_):
        raise OutOfTime

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def measured(wave):
    """The invariants of a solution, between its points too."""
    fields = np.atleast_2d(wave.u)
    fine = resample(fields, FINER * fields.shape[1], axis=1)
    sign = int(np.sign(fine.flat[abs(fine).argmax()].real))
    return invariants((abs(fine) ** 2).sum(0), wave.problem.grid.cell / FINER, sign)


def solve(case):
    return pv.solve(pv.equation(case.text, **case.values))


def compare(case, wave):
    """Whether the solution is one of the case's waves, and what it is."""
    found = measured(wave)
    return any(right.accepts(found) for right in case.waves), str(found)


def judge(case, limit=TIME_LIMIT, solver=solve, compare=compare):
    """Solve a case, and say what came of it."""
    started = time.process_time()

    def failure(message, is_an_answer, is_late=False):
        outcome = "refused" if is_an_answer and (case.has_poor_grid or not case.waves) else "failed"
        misleads = bool(case.waves and DENIAL.search(message))
        seconds = time.process_time() - started
        return Verdict(
            case, outcome, message, seconds, misleads, not (is_an_answer or is_late), is_late
        )

    try:
        with warnings.catch_warnings(record=True) as caught, time_limit(limit):
            warnings.simplefilter("always")
            wave = solver(case)
    except OutOfTime:
        return failure("out of time", is_an_answer=False, is_late=True)
    except Exception as error:  # A crash of the code under test must not end the run.
        is_an_answer = isinstance(error, pv.ConvergenceError) or type(error) is ValueError
        return failure(f"{type(error).__name__}: {error}", is_an_answer)
    seconds = time.process_time() - started
    is_right, found = compare(case, wave)
    if not is_right:  # NumPy's own warnings tell the user nothing about the wave
        caught = [warning for warning in caught if warning.category is not RuntimeWarning]
    if caught and (case.waves or case.may_warn):
        warning = f"{caught[0].category.__name__}: {caught[0].message}"
        detail = f"{found}, which is {'right' if is_right else 'wrong'}. {warning}"
        return Verdict(case, "warned", detail, seconds)
    return Verdict(case, "solved" if is_right else "false", found, seconds)


@cache
def warm_up():
    """Let no seed's time include the package's first imports."""
    pv.solve(pv.equation("u - u_xx - sech(x)^2*u/2 = u^3"))


def verdict(seed, limit=TIME_LIMIT):
    warm_up()
    return judge(draw(seed), limit)


def print_counts(groups):
    width = max(map(len, groups))
    print(" " * width, *(f"{name:>8}" for name in ("problems", *OUTCOMES, "misleads")))
    for name, verdicts in groups.items():
        counts = Counter(one.outcome for one in verdicts)
        row = len(verdicts), *map(counts.__getitem__, OUTCOMES), sum(v.misleads for v in verdicts)
        print(name.ljust(width), *(f"{count:8}" for count in row))


def print_summary(verdicts, by_kind, family_of):
    groups = defaultdict(list)
    for seed, one in verdicts.items():
        groups[family_of(seed) + f": {one.case.kind}" * by_kind].append(one)
    print_counts(dict(sorted(groups.items())) | {"all": list(verdicts.values())})
    crashes = sum(one.crashed for one in verdicts.values())
    slow = sum(one.is_late for one in verdicts.values())
    print(f"{crashes} crashed, and {slow} ran out of time")
    fair = [one for one in verdicts.values() if one.case.waves and not one.case.has_poor_grid]
    times = [one.seconds for one in fair if one.outcome == "solved"]
    hopeless = {seed: one for seed, one in verdicts.items() if not one.case.waves}
    if times:
        share = len(times) / len(fair)
        print(f"solved {share:.2%} of those with a wave, in a median of {np.median(times):.4f} s")
    for seed in sorted(hopeless, key=lambda seed: -hopeless[seed].seconds)[:SLOWEST]:
        one = hopeless[seed]
        multiple = f", {one.seconds / np.median(times):.0f} times the median" if times else ""
        print(f"hopeless {seed} ({one.case.kind}) took {one.seconds:.2f} s{multiple}")


def main(description, verdict, families, family_of):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("count", type=int, nargs="?", default=100, help="how many seeds")
    parser.add_argument("first", type=int, nargs="?", default=0, help="the first of them")
    parser.add_argument("--family", choices=families, help="skip the seeds of the other families")
    parser.add_argument("--seed", type=int, help="judge this seed alone")
    parser.add_argument("--limit", type=float, default=TIME_LIMIT, help="seconds for each solve")
    parser.add_argument("--workers", type=int, help="processes; by default one for each core")
    parser.add_argument("--kinds", action="store_true", help="count each kind within a family")
    options = parser.parse_args()
    if options.seed is not None:
        print(options.seed, verdict(options.seed, options.limit))
        return
    seeds = range(options.first, options.first + options.count)
    seeds = [seed for seed in seeds if options.family in (None, family_of(seed))]
    verdicts = {}
    for seed, one in in_parallel(partial(verdict, limit=options.limit), seeds, options.workers):
        verdicts[seed] = one
        is_expected = one.outcome == "warned" and one.case.has_poor_grid
        if one.misleads or not (is_expected or one.outcome in ("solved", "refused")):
            print(seed, one, flush=True)
    print_summary(verdicts, options.kinds, family_of)


if __name__ == "__main__":
    main(__doc__, verdict, FAMILIES, family_of)
