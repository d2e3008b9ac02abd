"""Integrals across a corner, which would cost the trapezoidal rule all but two of its orders."""

import math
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
#: From those points' values, the coefficients of the fit, of its derivative and of its integral
#: over x, and the end term of its sum over the points.
_FITS = (
    np.array(
        [
            np.eye(len(_AROUND)),
            np.diag(_DEGREES[1:], 1),
            np.diag(1 / (_DEGREES + 1)),
            np.outer(_DEGREES == 0, _BERNOULLI / (_DEGREES + 1)),
        ]
    )
    @ _TO_POWERS
)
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
    place : float
        In cells, from the last point before it.
    excess : float
        By how much the corner makes the basis's integral of max(g, 0) too large.
    """

    points: slice
    place: float
    excess: float

    def value(self, f: Array) -> Array:
        """Interpolate a smooth field, or each component of one, to the place."""
        return np.asarray(f[..., self.points] @ (self.place**_DEGREES @ _TO_POWERS))


def _polynomial(coefficients: list[float], x: float) -> float:
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def corners_of(g: Array, basis: Basis) -> list[Corner]:
    """The zeros of g. The excess is that of Euler and Maclaurin's formula, for a local fit."""
    is_positive, found = g > 0, []
    weighted = basis.weighted(g)
    for i in (is_positive[1:] != is_positive[:-1]).nonzero()[0].tolist():
        points = slice(i + _AROUND[0], i + _AROUND[-1] + 1)
        if points.start < 0 or points.stop > len(g):
            continue
        fit, slope, integral, (bernoulli, *_) = (_FITS @ weighted[points]).tolist()
        place = g.item(i) / (g.item(i) - g.item(i + 1))
        for _ in range(_STEPS_TO_A_ZERO if _ON_A_POINT < place < 1 - _ON_A_POINT else 0):
            step = _polynomial(fit, place) / (_polynomial(slope, place) or math.inf)
            place = min(max(place - step, 0.0), 1.0)
        excess = (place * _polynomial(integral, place) - bernoulli) * basis.mean_weight
        found.append(Corner(points, place, -excess if is_positive[i] else excess))
    return found
