"""Integrals across a corner, which would cost the trapezoidal rule all but two of its orders."""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .product import Basis

#: A polynomial is fitted through these points, counted from the last one before the corner.
_AROUND = range(-4, 6)
_DEGREES = np.arange(len(_AROUND))
_TO_POWERS = np.linalg.inv(np.vander(np.array(_AROUND, float), increasing=True))
#: Bernoulli's polynomials of degree 1 to 10, at 1.
_BERNOULLI = np.array([1 / 2, 1 / 6, 0, -1 / 30, 0, 1 / 42, 0, -1 / 30, 0, 5 / 66])
#: Newton's method finds a zero in so many steps, from the chord between two points.
_STEPS_TO_A_ZERO = 3
#: The chord's zero is good enough if it is within this share of a cell from a point.
_ON_A_POINT = 1e-9


class Corner(NamedTuple):
    """A place on a line where a smooth function g changes sign, so that max(g, 0) has a corner.

    Attributes
    ----------
    points : slice
        Those round it.
    weights : array
        They interpolate from those points to the place.
    excess : float
        By how much the corner makes the basis's integral of max(g, 0) too large.
    """

    points: slice
    weights: Array
    excess: float


def corners_of(g: Array, basis: Basis) -> list[Corner]:
    """The zeros of g. The excess is that of Euler and Maclaurin's formula, for a local fit."""
    is_positive, found = g > 0, []
    weighted = basis.weighted(g)
    for i in (is_positive[1:] != is_positive[:-1]).nonzero()[0].tolist():
        points = slice(i + _AROUND[0], i + _AROUND[-1] + 1)
        if points.start < 0 or points.stop > len(g):
            continue
        fit = _TO_POWERS @ weighted[points]
        place = g[i] / (g[i] - g[i + 1])
        for _ in range(_STEPS_TO_A_ZERO if _ON_A_POINT < place < 1 - _ON_A_POINT else 0):
            powers = place**_DEGREES
            slope = (fit * _DEGREES)[1:] @ powers[:-1]
            place = min(max(place - fit @ powers / slope, 0.0), 1.0) if slope else place
        powers = place**_DEGREES
        excess = fit @ ((place * powers - _BERNOULLI) / (_DEGREES + 1)) * basis.mean_weight
        found.append(Corner(points, powers @ _TO_POWERS, -excess if is_positive[i] else excess))
    return found
