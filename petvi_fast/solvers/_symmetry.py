"""The reflections that a problem and its start share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _core
from .._arrays import Array, norm
from .._symbols import reflected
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


class Fold(NamedTuple):
    """The axes to fold, and the index to fold them about.

    `between` marks a start that may be even about a point between two of the grid's. That
    cannot be folded, and a coarser grid would break it and so move the wave.
    """

    even: tuple[bool, ...]
    origin: tuple[int, ...] = ()
    between: bool = False


def find_fold(job: Job, problem: Problem, width: int) -> Fold:
    """The iteration keeps an even start even, so folding changes no iterate.

    It also stops rounding error from moving the wave.
    """
    allowed, uniform = problem_axes(problem, width, job.threads)
    slack, start = 1e-13 * job.survey.largest, job.start
    even = job.survey.even(slack)
    if False not in even or not uniform:
        return Fold(_both(allowed, even))

    # The start may be even about its own summit instead.
    row = start.reshape(-1, start.shape[-1])[job.survey.summit]
    summit = np.unravel_index(job.survey.summit * row.size + abs(row).argmax(), start.shape)
    origin, between = [], False
    for axis, n in enumerate(start.shape):
        line, i = start[(*summit[:axis], slice(None), *summit[axis + 1 :])], int(summit[axis])
        twin = [j for j in (i - 1, i + 1) if abs(abs(line[j % n]) - abs(line[i])) <= slack]
        if len(twin) == 1 and n % 2:  # half a box from there lies a point with the same mirror
            i = (i + twin[0] + n) // 2 % n
        between |= len(twin) == 1 and n % 2 == 0 and not even[axis]
        origin.append(0 if even[axis] else i)
    even = _core.Survey(start, tuple(origin), job.threads).even(slack)
    return Fold(_both(allowed, even), tuple(origin), between)


class Parity:
    """Keeps a Python step's iterates even or odd along each axis, where the start is.

    Exact arithmetic would do so anyway. But such a wave often repels the iteration in the
    other parity, and rounding error would then carry the iterate off to another wave.
    """

    def __init__(self, job: Job) -> None:
        self.mirrors: list[tuple[int, Array]] = []
        problem, grid = job.problem, job.problem.grid
        if grid is None:
            return
        u = job.field()
        for axis in range(-grid.ndim, 0):
            overlap = (u * reflected(u, axis).conj()).real.sum(
                tuple(range(-grid.ndim, 0)), keepdims=True
            )
            signs = np.where(overlap < 0, -1.0, 1.0)
            if norm(u - signs * reflected(u, axis)) > 1e-9 * norm(u):
                continue
            # The start decays, and so hides what the equation does far from it.
            probe = u * (1 + 0.3 * np.sin(np.arange(u.size)).reshape(u.shape))
            probe += 0.1 * abs(u).max() * np.cos(0.37 * np.arange(u.size)).reshape(u.shape)
            if all(
                self._commutes(f, probe, axis, signs) for f in (problem.linear, problem.nonlinear)
            ):
                self.mirrors.append((axis, signs))

    @staticmethod
    def _commutes(function: Callable[[Array], Array], u: Array, axis: int, signs: Array) -> bool:
        value = function(u)
        mirrored = signs * reflected(function(signs * reflected(u, axis)), axis)
        return norm(value - mirrored) <= 1e-12 * norm(value)

    def __call__(self, field: Array) -> Array:
        for axis, signs in self.mirrors:
            field = (field + signs * reflected(field, axis)) / 2
        return field
