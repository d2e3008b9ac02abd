"""Whether two arrays are equal but for rounding.

Rounding error is a share of the terms that a value was computed from, and not of the value. Near
k = 1 the symbol ``1 - 1.999 k**2 + k**4`` is a thousandth of its terms, and some processors round
``k**4`` differently at -k. Only the sum is known here, so the terms' size is read from its shape.
"""

import numpy as np

from .._support.arrays import Array
from .._survey import Survey
from .mirrors import Mirror

#: A formula errs by a few units in the last place of terms that may be some ten times their
#: estimate. This is 64 such units.
_UNITS = 64
ROUNDING = _UNITS * np.finfo(float).eps
#: The units in the last place, for each cell, by which a formula such as ``q * x + p`` may err.
_UNITS_OF_X = 4
#: A value that is not in a dip may still be this much smaller than its terms, as at k = 0 in
#: ``1.001 - sqrt(tanh(k) / k)``. A true term below 1e-11 of each value may pass for rounding.
_CANCELLATION = 1000
#: A hard wall or a spike is no term of the values beside it, and must not hide a slight tilt there.
#: So a small value of a function of x is never taken to have larger terms than this. It is not in
#: the equation's units, but if it is too low the only loss is that the solve is not folded.
_HIGHEST_GUESS = 1000.0
#: So many of a function's values are enough to give their typical size.
_TYPICAL = 1000


@np.errstate(invalid="ignore")
def agree(a: Array, b: Array, sizes: Array | float) -> Array:
    """Return where two arrays are equal, or differ only by the rounding of terms of these sizes."""
    both_undefined = (a != a) & (b != b)
    return np.asarray((a == b) | (abs(a - b) <= ROUNDING * sizes) | both_undefined)


def agree_but_for_x(a: Array, b: Array, sizes: Array, axis: int) -> bool:
    """Return whether two functions of x agree, if x itself is rounded too.

    At the ends of n cells, x errs by some n / 2 units in the last place of a cell. That moves a
    value by as many units of its change over a cell, which shows in a long lattice.
    """
    changes = np.minimum(abs(a - np.roll(a, 1, axis)), abs(a - np.roll(a, -1, axis)))
    changes = np.maximum(changes, np.median(changes))  # at a crest the terms' slopes cancel
    return bool(agree(a, b, sizes + changes * a.shape[axis] * _UNITS_OF_X / _UNITS).all())


def term_sizes(values: Array, mirror: Mirror) -> Array:
    """Estimate the size of the terms that each value is the sum of.

    Terms cancel where the values dip, and are about as large there as the dip's lower rim. Each
    half of an axis is taken alone, or the whole of k**2 would count as one dip. Cancellation at
    the end of a half shows no second rim, and gets a fixed allowance. No estimate exceeds the
    largest finite value.
    """
    sizes = np.where(np.isfinite(values), abs(values), 0.0)
    largest = sizes.max()
    filled = np.minimum(sizes, largest / _CANCELLATION) * _CANCELLATION
    for axis, n in enumerate(values.shape):
        kept = mirror.kept(n)
        lines, target = sizes.swapaxes(axis, 0), filled.swapaxes(axis, 0)
        # Both halves begin at the same distance, so a value and its mirror image have like rims.
        halves = [(slice(kept), 0), (slice(n - 1, (n - 1) // 2, -1), int(mirror is Mirror.CYCLIC))]
        for half, skipped in halves[: 1 + (mirror is not Mirror.NONE)]:
            line = np.concatenate([lines[:skipped], lines[half]])
            np.maximum(target[half], _without_dips(line)[skipped:], out=target[half])
    return np.asarray(filled)


def _without_dips(lines: Array) -> Array:
    """Fill each dip along the first dimension to the level of its lower rim."""
    before = np.maximum.accumulate(lines)
    after = np.maximum.accumulate(lines[::-1])[::-1]
    return np.asarray(np.minimum(before, after))


def field_term_sizes(values: Array, survey: Survey, mirror: Mirror) -> Array:
    """Estimate the size of the terms of a function of x, which `survey` describes."""
    faces = (values.take(0, axis) for axis in range(values.ndim))
    if any(abs(face).max() < survey.largest / 2 for face in faces):
        # A hump such as tanh(x + 5) - tanh(x - 5) cancels all along its tails.
        guess: Array | float = survey.largest
    else:
        # A trap such as cosh(x) - 1 cancels at its bottom, where its terms are of its typical size.
        sample = abs(values.ravel()[:: values.size // _TYPICAL + 1])
        guess = np.maximum(term_sizes(values, mirror), np.median(sample))
    return np.asarray(np.minimum(guess, np.maximum(_CANCELLATION * abs(values), _HIGHEST_GUESS)))
