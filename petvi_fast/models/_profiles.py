"""Closed forms that several models share."""

import numpy as np

from .._support.arrays import Array


def sech(x: Array) -> Array:
    """1 / cosh(x), without overflow."""
    decay = np.exp(-abs(x))
    result: Array = 2 * decay / (1 + decay**2)
    return result


def soliton(x: Array, c: float, p: float) -> Array:
    """The wave of c u - u'' = u**p."""
    decay = np.exp(-(c**0.5) * abs(x))  # apart from the root, under which it would underflow
    return np.asarray((2 * c * (p + 1) / (1 + decay ** (p - 1)) ** 2) ** (1 / (p - 1)) * decay)


def table_top(x: Array, b: float) -> Array:
    """1 / (1 + b cosh(x)), which is flat-topped for a small b."""
    return sech(x) / (sech(x) + b)


def k_squared(k: tuple[Array, ...]) -> Array:
    """The symbol of minus the Laplacian."""
    return sum((axis**2 for axis in k[1:]), k[0] ** 2)
