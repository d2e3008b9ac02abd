"""A chain: the equations of a stack in turn, each started from the waves before it.

One workspace stays alive, and the kernel goes from row to row without returning to Python.
"""

from contextlib import closing
from typing import NamedTuple

import numpy as np

from .._basis import Basis
from .._engine import (
    Mixing,
    PowerWorkspace,
    ProgramWorkspace,
    Reflection,
    Rows,
    Rules,
    energies,
    power_chain,
    program_chain,
)
from .._model import ModelStack
from .._support.arrays import Array, leading_run
from .curvature import count_minima
from .descent import descent_workspace
from .job import Job
from .levels import ALWAYS_MIX
from .petviashvili import exponents_for, power_workspace, program_workspace, scaling

#: A prediction with a larger relative residual may lie nearer to another branch than to its own.
_FARTHEST_START = 0.3
#: A neighbour takes a few steps. One that takes more than this is left to a solve of its own.
_MOST_STEPS = 60


class Chain(NamedTuple):
    """The waves of a stack's first rows, and a column for each of a `Solution`'s numbers.

    The first row is the wave that the chain began with, and its numbers are not filled in.
    """

    waves: Array
    columns: dict[str, Array]
    by_hand: bool = False  # whether the step was the hand-written one

    def first(self, count: int) -> "Chain":
        """The chain up to a row."""
        columns = {name: column[:count] for name, column in self.columns.items()}
        return self._replace(waves=self.waves[:count], columns=columns)


def _rules(job: Job, mixing: Mixing) -> Rules:
    maxiter = min(job.settings.maxiter, _MOST_STEPS)
    return Rules(job.settings.tol, maxiter, mixing, ALWAYS_MIX, reach=_FARTHEST_START)


def _measured(basis: Basis, waves: Array) -> dict[str, Array]:
    """The columns that the kernel finds only for a periodic box, as `Basis.measures` has them."""
    count = len(waves)
    rows, weighted = waves.reshape(count, -1), basis.weighted(waves).reshape(count, -1)
    rims = [abs(rim).reshape(count, -1).max(1) for rim in basis.rims(waves)]
    return {
        "largest": basis.peaks(waves.reshape(-1, *basis.shape)).reshape(count, -1).max(1),
        "squares": np.vecdot(rows, weighted).real,
        "edge": np.max(rims, 0),
    }


@np.errstate(all="ignore")
def _described(stack: ModelStack, waves: Array, found: dict[str, Array]) -> Chain:
    """From the kernel's columns."""
    basis, cells = stack.like.basis, stack.mean_weights[: len(waves)]
    if basis.is_dense:
        found = found | _measured(basis, waves)
    columns = {
        "nit": found["nit"].astype(int),
        "relative_residual": found["residual"],
        "peak": found["largest"],
        "power": found["squares"] * cells,
        "spectral_tail": found["tail"],
        "edge": found["edge"] / found["largest"],
        "energy": found["energy"] * cells,
        "shift": np.zeros(len(waves)),
    }
    return Chain(waves, columns)


def _by_program(
    job: Job, rows: Rows, work: ProgramWorkspace, numbers: dict[str, Array], rules: Rules
) -> Chain:
    """It ends before a row whose L has linear waves, which needs the full verdict."""
    names = [f"shift {i}" for i in range(rows.stack.powers.shape[1])]
    script = rows.script(work, slice(None), numbers)
    waves, found = program_chain(work, script, job.field(), rules, names)
    chain = _described(rows.stack, waves, found)
    shifts = np.transpose([found[name] for name in names] or [chain.columns["shift"]])
    chain.columns["shift"] = shifts if len(names) > 1 else shifts[:, 0]
    chain = chain.first(1 + leading_run(~rows.resonates(shifts.min(1))[1:]))
    if len(chain.waves) > 1:
        chain.columns["energy"] = energies(rows, chain.waves)
    return chain


def mixing_chain(job: Job, stack: ModelStack) -> Chain:
    """By Anderson mixing. The job's start is the wave of the first row."""
    rules, factor = _rules(job, Mixing.CAUTIOUS), scaling(job.factor, job.equation.degree)
    gammas = exponents_for(job.factor, stack.degrees) if stack.structure is None else None
    is_real = not job.equation.is_complex
    work = power_workspace(job, factor, True) if is_real else None
    if isinstance(work, PowerWorkspace) and factor and gammas is not None:
        with closing(work):
            if work.link.width == 1 and not any(work.reflection.origin):
                waves, found = power_chain(work, stack, (gammas, factor[1]), job.start, rules)
                is_even = work.reflection.axes + 1 == 1 << job.basis.ndim
                return _described(stack, waves, found)._replace(by_hand=is_even)
    rows = Rows(job.equation, stack, job.reflection, inverts=True)
    numbers = {} if gammas is None or np.isnan(gammas).any() else {"gamma": gammas}
    with program_workspace(job, job.factor, job.reflection) as live:
        return _by_program(job, rows, live, numbers, rules)


def descent_chain(job: Job, stack: ModelStack, kept: Reflection | None) -> Chain:
    """By conjugate gradients, as far as each wave is a minimum among those of `kept` parity."""
    rows, powers = Rows(job.equation, stack, job.reflection, inverts=False), stack.powers
    numbers = {f"power {i}": column for i, column in enumerate(powers.T)}
    with descent_workspace(
        job.equation, job.reflection, job.settings.tol, tuple(powers[0].tolist())
    ) as work:
        chain = _by_program(job, rows, work, numbers, _rules(job, Mixing.PLAIN))
    return chain.first(count_minima(rows, chain.waves, powers.shape[1], kept))
