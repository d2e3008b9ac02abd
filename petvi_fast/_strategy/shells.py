"""Radial states with nodes: whether a wave should have any, and the way to one that does."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from .._methods import Job, Run
from .._support.arrays import Array, Map
from .balance import USUAL_DEGREE
from .traits import lobes_of, radial_nodes
from .ways import limited_newton, scaled

#: L keeps a field positive if its inverse leaves no more than this share of the peak below zero.
_UNDERSHOOT = 1e-3


def unwanted_nodes(job: Job, u: Array) -> int:
    """Count the nodes of a wave that should be the fundamental one, unless L itself makes them.

    It does so if it has a gap, or if its tails oscillate, as those of a fourth derivative do.
    """
    count = radial_nodes(u, job.basis)
    if not (count and job.equation.is_plainly_definite(0.0)) or job.equation.is_complex:
        return 0
    response = job.basis.balanced(job.equation.inverse(abs(u) ** USUAL_DEGREE))
    return count if response.min() > -_UNDERSHOOT * response.max() else 0


@dataclass(frozen=True)
class _Shells:
    """How a state with nodes is shaped, until Newton's method can finish it."""

    most_steps: int = 300
    #: The nodes creep, so a step must be this small beside u before the wave is near.
    settled: float = 1e-4
    #: After a step that is shorter than this, u goes on by the second share of its last change.
    short: float = 0.05
    momentum: float = 0.8
    #: A shell's height changes by no more than this factor at once.
    largest_factor: float = 2.0
    #: The relative change of height by which N's degree on a shell is measured.
    nudge: float = 1e-3
    #: A lower degree than this would overcorrect the height of a saturated shell.
    least_degree: float = 1.2


_SHELLS = _Shells()


def _shells_of(u: Array, marks: Array) -> Array:
    """Return a row for each shell, which is 1 on its points. `marks` has a point in each.

    The components of u are laid end to end, and no shell reaches from one into the next.
    """
    line, size = u.ravel(), u.shape[-1]
    sums, starts = np.cumsum(np.sign(line)), []
    for a, b in itertools.pairwise(marks):
        node = a + 1 + (np.sign(line[a]) * sums[a:b]).argmax()
        starts.append(node if a // size == b // size else b - b % size)
    owners = np.searchsorted(starts, np.arange(line.size), "right")
    return np.equal.outer(np.arange(marks.size), owners)


@np.errstate(all="ignore")
def shell_by_shell(job: Job) -> Run | None:
    """Take Petviashvili's steps with a factor for each shell, and then run Newton's method.

    N(u) is cut into a part f_i on each shell. The next u is ``sum(r_i L^-1 f_i)``, whose ratios
    make it agree with the last when both are tested against each f_j. So no shell can vanish. Each
    is then scaled by the power of its ratio that would balance it.
    """
    equation, basis, rules = job.equation, job.basis, _SHELLS
    rows = scaled(job).field().reshape(-1, basis.size)
    phases = np.sign(np.take_along_axis(rows, abs(rows).argmax(1)[:, None], 1))
    if not phases.all() or abs((rows / phases).imag).max() > rules.nudge * abs(rows).max():
        return None

    def real(apply: Map, u: Array) -> Array:
        """Apply L's inverse or N to the field that has the start's phases, and take them off."""
        return np.asarray((apply((phases * u).reshape(job.model.shape)) / phases).real)

    u = before = (rows / phases).real
    marks = np.concatenate([i * basis.size + lobes_of(row, basis) for i, row in enumerate(u)])
    signs, shells = np.sign(u.flat[marks])[:, None], _shells_of(u, marks)
    for _ in range(rules.most_steps):
        parts = shells.reshape(-1, *u.shape) * real(equation.nonlinear, u)
        images = np.array([real(equation.inverse, part).ravel() for part in parts])
        tests = basis.weighted(parts).reshape(images.shape)
        if not np.isfinite(gram := tests @ images.T).all() or not np.diag(gram).all():
            return None
        works, sizes = tests @ u.ravel(), np.sqrt(abs(np.diag(gram)))
        ratios = np.linalg.lstsq(gram / np.outer(sizes, sizes), works / sizes)[0] / sizes
        nudged = real(equation.nonlinear, (1 + rules.nudge) * u)
        taller = shells @ basis.weighted(u * nudged).ravel()
        degrees = np.fmax(np.log(taller / works) / math.log1p(rules.nudge), rules.least_degree)
        factors = np.maximum(ratios, 0) ** (1 / (degrees - 1))
        last, u = u, (ratios @ images).reshape(u.shape)
        marks = np.where(shells, signs * u.ravel(), -np.inf).argmax(1)
        shells = _shells_of(u, marks)
        factors = factors.clip(1 / rules.largest_factor, rules.largest_factor)
        u = u * (factors @ shells).reshape(u.shape)
        if not basis.norm(u - last) > rules.settled * basis.norm(u):
            break
        # Momentum speeds the creep, once the steps are short and keep their direction.
        move, earlier, before = u - last, u - before, u
        if basis.dot(move, earlier) > 0 and basis.norm(move) < rules.short * basis.norm(u):
            u = u + rules.momentum * earlier
    start = (phases * u).reshape(job.model.shape)
    return limited_newton(job.restarted(start)) if 0 < basis.norm(u) < math.inf else None
