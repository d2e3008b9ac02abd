"""Symmetries of an array that hold but for rounding.

Rounding error is a share of the terms that a value was computed from, and not of the value. Near
k = 1 the symbol ``1 - 1.999 k**2 + k**4`` is a thousandth of its terms, and some processors round
``k**4`` differently at -k. Only the sum is known here, so the terms' size is read from its shape.
"""

import numpy as np

from .._support.arrays import Array
from .._survey import Survey

#: A formula errs by a few units in the last place of terms that may be some ten times their
#: estimate. This is 64 such units.
ROUNDING = 64 * np.finfo(float).eps
#: So many of a function's values are enough to give their typical size.
_TYPICAL = 1000

Parity = tuple[int, int]
"""The masks of the axes along which an array is even, and odd. Zero is both."""


def reflected(values: Array, axes: int | tuple[int, ...]) -> Array:
    """``values[-j]``, with a periodic index: the mirror image in x, or in k."""
    for axis in (axes,) if isinstance(axes, int) else axes:
        values = values.take(-np.arange(values.shape[axis]), axis)
    return values


def term_sizes(values: Array) -> Array:
    """An estimate of the size of the terms that each value is the sum of.

    Terms cancel where the values dip, and are about as large there as the dip's lower rim. Each
    half of an axis is taken alone, or the whole of k**2 would count as a dip.
    """
    sizes = np.where(np.isfinite(values), abs(values), 0.0)
    filled = sizes.copy()
    for axis, n in enumerate(values.shape):
        for half in (slice(n // 2 + 1), slice(n // 2, n)):
            part, target = (array.swapaxes(axis, 0)[half] for array in (sizes, filled))
            rims = np.maximum.accumulate(part), np.maximum.accumulate(part[::-1])[::-1]
            np.maximum(target, np.minimum(*rims), out=target)
    return filled


@np.errstate(invalid="ignore")
def agree(a: Array, b: Array, sizes: Array | float) -> Array:
    """Where two arrays are equal, or differ only by the rounding of terms of these sizes."""
    return np.asarray((a == b) | (abs(a - b) <= ROUNDING * sizes) | ((a != a) & (b != b)))


def parity_to_rounding(values: Array, survey: Survey) -> tuple[Parity, Parity]:
    """The parity of the real and imaginary parts of a function of x. `survey` describes it."""
    # Terms also cancel at the bottom of a well, as in cosh(x) - 1, where they are of typical size.
    sample = abs(values.ravel()[:: values.size // _TYPICAL + 1])
    typical = float(np.median(np.nan_to_num(sample, posinf=0.0)))
    sizes: Array | None = None
    summit = summit_of(values, survey)

    def mask(part: Array, sign: int) -> int:
        nonlocal sizes
        found = 0
        for axis in range(part.ndim):
            if sign == 1 and part is values and survey.asymmetry[axis] == 0:
                found |= 1 << axis
                continue
            # One line through the largest value dismisses most, since no term is larger than that.
            line = np.moveaxis(part, axis, -1)[summit[:axis] + summit[axis + 1 :]]
            if not agree(line, sign * reflected(line, 0), survey.largest).all():
                continue
            if sizes is None:
                sizes = np.maximum(term_sizes(values), typical)
            found |= bool(agree(part, sign * reflected(part, axis), sizes).all()) << axis
        return found

    every = (1 << values.ndim) - 1
    real = mask(values.real, 1), mask(values.real, -1)
    if values.dtype.kind == "f":
        return real, (every, every)
    return real, (mask(values.imag, 1), mask(values.imag, -1))


def summit_of(u: Array, survey: Survey) -> tuple[int, ...]:
    """The index of the value of largest modulus."""
    row = u.reshape(-1, u.shape[-1])[survey.summit]
    return tuple(map(int, np.unravel_index(survey.summit * row.size + abs(row).argmax(), u.shape)))
