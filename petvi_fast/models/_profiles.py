"""Closed forms that several models share."""

import numpy as np

from .._support.arrays import Array


def sech(x: Array) -> Array:
    """Return 1 / cosh(x), without overflow."""
    decay = np.exp(-abs(x))
    result: Array = 2 * decay / (1 + decay**2)
    return result


def soliton(x: Array, c: float, p: float) -> Array:
    """Return the solitary wave of c u - u'' = u**p.

    It is ``(c (p + 1) / 2 * sech((p - 1) sqrt(c) x / 2)**2) ** (1 / (p - 1))``. The exponential
    decay is taken out of the root here, since for a large p it would underflow there.
    """
    decay = np.exp(-(c**0.5) * abs(x))
    return np.asarray((2 * c * (p + 1) / (1 + decay ** (p - 1)) ** 2) ** (1 / (p - 1)) * decay)


def table_top(x: Array, b: float) -> Array:
    """Return 1 / (1 + b cosh(x)), which is flat-topped for a small b."""
    return sech(x) / (sech(x) + b)


def sum_of_squares(axes: tuple[Array, ...]) -> Array:
    """Return |k|**2 from the wavenumbers along each axis, or r**2 from the coordinates."""
    return sum((axis**2 for axis in axes[1:]), axes[0] ** 2)
