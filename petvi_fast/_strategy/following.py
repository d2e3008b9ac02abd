"""How far the waves of a chain are those that `solve` would give, and would call a success.

A chain follows one branch, while `solve` starts afresh at every point. The rules here are checked
at every point. Whoever follows a chain also compares some of its waves with `solve`'s own, unless
the chain `is_unique`.
"""

from dataclasses import replace

import numpy as np

from .._methods import Chain, Job, Settings, descent_chain, mixing_chain
from .._model import ModelStack
from .._support.arrays import Array, leading_run
from .exits import EXACT_SYMMETRY
from .spikes import SMOOTH_TAIL
from .verdict import is_evident
from .wave import Wave
from .wells import site_indices

#: Where a point's own start peaks, its wave must reach this share of its peak. Otherwise the start
#: lies in another well, or has another sign.
_UNDER_THE_START = 0.3


def can_lead(wave: Wave) -> bool:
    """Whether `solve` came straight to a plain wave, by a method that a chain can go on with."""
    is_plain = wave.success and not (wave.fallbacks or wave.lacks) and is_evident(wave.edge, 1.0)
    is_plain &= not wave.model.background  # as it has if that was found unasked
    is_plain &= not wave.model.is_divided  # a chain would give it the quotient's energy
    return bool(is_plain and (wave.method == "anderson" or wave.is_checked_minimum))


def _starts(stack: ModelStack, u0: Array | None) -> Array | None:
    """The rows of the given start, each as one line."""
    if u0 is not None:
        return u0.reshape(1, -1)
    return next((rows.reshape(len(rows), -1) for rows in stack.guesses), None)


def _stand_at_their_starts(chain: Chain, stack: ModelStack, u0: Array | None) -> Array:
    """Marks the waves that lie where their points' own starts do."""
    count, basis = len(chain.waves), stack.like.basis
    every, starts = np.arange(count), _starts(stack, u0)
    if starts is not None:
        tops = abs(starts[:count]).argmax(1)
        signs = np.sign(starts[every[: len(tops)], tops]).conj()
        heights = (chain.waves.reshape(count, -1)[every, tops] * signs).real
    else:
        # The default start lies in the deepest well, or where N's coefficient is largest.
        coefficients = [-abs(rows) for rows in stack.fields[:1] if stack.structure is None]
        costs = stack.potential or coefficients
        if not costs:
            return every >= 0
        first_component = costs[0][:count].reshape(-1, costs[0][0].size // basis.size, *basis.shape)
        sites = site_indices(first_component[:, 0], basis)
        heights = abs(chain.waves.reshape(count, -1, basis.size)[every, :, sites]).max(1)
    return np.asarray(heights > _UNDER_THE_START * chain.columns["peak"])


def is_unique(chain: Chain, stack: ModelStack, u0: Array | None) -> bool:
    """Whether the chain's equations have no other wave that `solve` could reach.

    One power of constant sign, under a positive and even symbol, has one even hump of each sign.
    That is not relied on for a radial or an unbounded grid, where rings and groups of lumps are
    even too.
    """
    count = len(chain.waves)
    if (
        not chain.by_hand
        or stack.degrees.shape[1] > 1
        or stack.guesses
        or stack.like.basis.is_dense
    ):
        return False
    signs = np.sign(stack.numbers[:count])
    middle = tuple([n // 2 for n in stack.like.shape])
    is_centred = u0 is None or abs(u0[middle]) == abs(u0).max()
    return bool(is_centred and (signs == signs[0]).all())


def follow(first: Wave, stack: ModelStack, u0: Array | None, settings: Settings) -> Chain:
    """The chain from the wave of a stack's first row, for as long as its waves are plain ones.

    A wave is plain if it meets the tolerance, decays, has no linear waves to resonate with, and
    lies at its start. After a descent it must also be a minimum, and too smooth to be a collapse.
    So must a radial wave, since the origin holds up a spike where the equation has no wave.
    """
    job, stack = Job(first.model, first.u, settings), replace(stack, like=first.model)
    if first.method == "anderson":
        chain = mixing_chain(job, stack)
    else:
        start = first.model.start if u0 is None else u0
        kept = None if start is None else job.equation.reflection(start, slack=EXACT_SYMMETRY)
        chain = descent_chain(job, stack, kept)
    columns = chain.columns
    is_plain = is_evident(columns["edge"] * columns["peak"], columns["peak"])
    is_plain &= _stand_at_their_starts(chain, stack, u0)
    if first.at_power or first.basis.ball:
        is_plain &= columns["spectral_tail"] <= SMOOTH_TAIL
    return chain.first(1 + leading_run(is_plain[1:]))
