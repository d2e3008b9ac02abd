"""Whether an array is even or odd along each axis of a grid.

These functions answer for all the axes at once, from a `Survey`, because every solve asks. A set
of axes is a mask, in which axis i has the bit ``1 << i``.
"""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array, part
from .._survey import Survey
from .mirrors import Mirror
from .rounding import agree, agree_but_for_x, field_term_sizes


class Parity(NamedTuple):
    """The masks of the axes along which an array is even, and odd. Zero is both."""

    even: int
    odd: int


def summit_of(u: Array, survey: Survey) -> tuple[int, ...]:
    """Return the index of the value of largest modulus. `survey` describes u."""
    row = u.reshape(-1, u.shape[-1])[survey.summit]
    return tuple(map(int, np.unravel_index(survey.summit * row.size + abs(row).argmax(), u.shape)))


def _line_through(u: Array, point: tuple[int, ...], axis: int) -> Array:
    index: list[slice | int] = list(point)
    index[axis] = slice(None)
    return part(u, index)


def parity_within(
    values: Array, survey: Survey, slack: float, face: float, mirror: Mirror
) -> Parity:
    """Return the parity of a real array, whose values may each be wrong by `slack`.

    An odd array may be as large as `face` on the box's face. The face is its own mirror image, and
    x times a bump is small there but not zero.
    """
    every = (1 << values.ndim) - 1
    if survey.largest <= slack:
        return Parity(every, every)
    even, odd = survey.even(slack), 0
    if even == every:
        return Parity(even, odd)
    summit = summit_of(values, survey)
    for axis in range(values.ndim):
        opposite = (*summit[:axis], -summit[axis] - mirror, *summit[axis + 1 :])
        if abs(values[summit] + values[opposite]) > slack:  # this one pair dismisses most arrays
            continue
        lines, on_face = values.swapaxes(axis, 0), 0.0
        if mirror is Mirror.CYCLIC:
            lines, on_face = lines[1:], abs(lines[0]).max()
        if abs(lines + lines[::-1]).max() <= slack and on_face <= face:
            odd |= 1 << axis
    return Parity(even, odd)


def parity_to_rounding(values: Array, survey: Survey, mirror: Mirror) -> tuple[Parity, Parity]:
    """Return the parities of the real and imaginary parts of a function of x.

    Each value may be wrong by the rounding of the terms that it was computed from.
    """
    summit = summit_of(values, survey)
    sizes: Array | None = None

    def axes_with(array: Array, sign: int) -> int:
        nonlocal sizes
        found = survey.even(0.0) if sign == 1 else 0
        for axis in range(array.ndim):
            if found >> axis & 1:
                continue
            # No allowance exceeds this one, so one line can dismiss most arrays cheaply.
            line = _line_through(array, summit, axis)
            if not agree(line, sign * mirror.reflected(line, 0), survey.largest * line.size).all():
                continue
            if sizes is None:
                sizes = field_term_sizes(values, survey, mirror)
            image = sign * mirror.reflected(array, axis)
            if agree(array, image, sizes).all() or agree_but_for_x(array, image, sizes, axis):
                found |= 1 << axis
        return found

    real = Parity(axes_with(values.real, 1), axes_with(values.real, -1))
    if values.dtype.kind == "f":
        every = (1 << values.ndim) - 1
        return real, Parity(every, every)
    return real, Parity(axes_with(values.imag, 1), axes_with(values.imag, -1))


def likely_mirror(
    u: Array, survey: Survey, centred: int, slack: float
) -> tuple[tuple[int, ...], bool]:
    """Return the index about which a real array may be even, and whether it misses the mirror.

    The index is that of the summit, or 0 along the axes in the mask `centred`. If the summit has
    one neighbour that equals it to `slack`, the mirror lies between the two. On an odd number of
    points the same mirror also passes through a point half a box away, which is then returned.
    """
    summit = summit_of(u, survey)
    origin, is_between = [0] * u.ndim, False
    for axis, n in enumerate(u.shape):
        if centred >> axis & 1:
            continue
        line, top = _line_through(u, summit, axis), summit[axis]
        twins = [j for j in (top - 1, top + 1) if abs(abs(line[j % n]) - abs(line[top])) <= slack]
        origin[axis] = top
        if len(twins) == 1 and n % 2:
            origin[axis] = (top + twins[0] + n) // 2 % n
        elif len(twins) == 1:
            is_between = True
    return tuple(origin), is_between
