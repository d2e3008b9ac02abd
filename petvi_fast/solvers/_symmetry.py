"""Finding the axes along which a problem and its start are even, so that half is enough."""

import numpy as np

from .. import _core
from ..problem import Problem
from ._job import Job


def problem_axes(problem: Problem, width: int, threads: int) -> tuple[tuple[bool, ...], bool]:
    """The axes that the equation is even along, and whether it is so about every point."""
    shape = problem.shape
    if len(shape) == 1 and (width == 2 or shape[0] % 2):
        return (False,), False  # a lone line of these kinds gains nothing
    even, uniform = problem._entries[0, 0].even, True
    for term in problem._terms.powers:
        if term.symbol is not None:
            even = _both(even, term.symbol.even)
        if type(term.coefficient) is not float:
            survey = _core.Survey(term.coefficient, (), threads)
            even, uniform = _both(even, survey.even(1e-14 * survey.largest)), False
    return even, uniform


def _both(a: tuple[bool, ...], b: tuple[bool, ...]) -> tuple[bool, ...]:
    return tuple(map(min, a, b))


def even_axes(job: Job, problem: Problem, width: int) -> tuple[tuple[bool, ...], tuple[int, ...]]:
    """The axes to fold, and the index to fold them about.

    The iteration keeps an even start even, so folding changes no iterate. It also stops
    rounding error from moving the wave.
    """
    allowed, uniform = problem_axes(problem, width, job.threads)
    slack = 1e-13 * job.survey.largest
    even = _both(allowed, job.survey.even(slack))
    if even == allowed or not uniform:
        return even, ()
    # The start may be even about its own summit instead.
    start = job.start
    row = start.reshape(-1, start.shape[-1])[job.survey.summit]
    summit = np.unravel_index(job.survey.summit * row.size + abs(row).argmax(), start.shape)
    origin = tuple(0 if e else int(i) for e, i in zip(even, summit, strict=True))
    return _both(allowed, _core.Survey(start, origin, job.threads).even(slack)), origin
