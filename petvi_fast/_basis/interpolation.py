"""Evenly spaced values of a coefficient, between their points and beyond them.

A trap has a kink at the box's face, on which a Fourier series would ring. So a coefficient is
interpolated by local polynomials, unless it is smooth as a periodic function. Every function here
acts along the last dimension.
"""

from typing import Literal

import numpy as np

from .._support.arrays import Array

#: Points in a local polynomial. Its error is then far below that of a wave on the same grid.
STENCIL = 10
#: Places that differ by less than this share of a cell are the same point.
SAME_POINT = 1e-9
#: Values are smooth and periodic if their highest modes are below this share of the largest.
_SMOOTH = 1e-6
#: How a coefficient goes on is read from this share of the points at each end, or from
#: `_FEWEST_AT_AN_END`, which leave three third differences to test a parabola by.
_END_SHARE, _FEWEST_AT_AN_END = 1 / 16, 6
#: For each degree, how large the next differences may be at the ends, over the largest value. A
#: well only decays towards its constant, but a slope or a parabola must hold to rounding.
_POLYNOMIAL_SLACK = {0: 1e-8, 1: 1e-13, 2: 1e-13}


def local_polynomial(lines: Array, places: Array, count: int, width: int = STENCIL) -> Array:
    """The values at fractional indices, by Lagrange's formula on the nearest of `count` points."""
    width = min(width, count)
    first = np.clip(np.floor(places).astype(int) - width // 2 + 1, 0, count - width)
    total = np.zeros((*lines.shape[:-1], places.size), lines.dtype)
    for j in range(width):
        weight = np.prod([(places - first - i) / (j - i) for i in range(width) if i != j], 0)
        total += lines[..., first + j] * weight
    return total


def is_smooth(lines: Array) -> bool:
    """Whether the values are those of a smooth periodic function."""
    modes, middle = abs(np.fft.fft(lines)), lines.shape[-1] // 2
    return bool(modes[..., middle - 1 : middle + 1].max() <= _SMOOTH * modes.max())


def continuation_of(lines: Array) -> int | Literal["periodic"] | None:
    """How the values go on past their ends: a polynomial's degree, "periodic", or None."""
    count = max(int(lines.shape[-1] * _END_SHARE), _FEWEST_AT_AN_END)
    ends, size = (lines[..., :count], lines[..., -count:]), abs(lines).max()
    for degree, slack in _POLYNOMIAL_SLACK.items():
        if all(abs(np.diff(end, degree + 1)).max(initial=0.0) <= slack * size for end in ends):
            return degree
    return "periodic" if is_smooth(lines) else None


def extended(lines: Array, beyond: int) -> Array:
    """The values, and at least `beyond` more at each end. By default those are constant."""
    count, way = lines.shape[-1], continuation_of(lines)
    if way == "periodic":
        return np.tile(lines, 2 * -(-beyond // count) + 1)
    steps, width = np.arange(1.0, beyond + 1), (way or 0) + 1
    before = local_polynomial(lines, -steps[::-1], count, width)
    after = local_polynomial(lines, count - 1 + steps, count, width)
    return np.concatenate([before, lines, after], -1)
