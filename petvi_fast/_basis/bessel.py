"""Bessel's function J of any whole or half order that is not negative, and its zeros."""

import math
from types import ModuleType

import numpy as np

from .._support.arrays import Array

#: Zeros of J are more than 3 apart, so steps of this length part them all.
_BRACKET = 1.5
#: From a chord across such a step, Newton's method reaches rounding error in fewer steps than this.
_NEWTON_STEPS = 5
#: A step of the recurrence takes as long as SciPy's general function does for so many values, at
#: the high orders where either takes long.
_WORTH_A_RECURRENCE = 2
#: Dividing J by its distance from a zero magnifies the rounding error of that zero. Within this
#: distance Gauss's rule of five points gives the mean slope instead, to rounding error.
_BESIDE_A_ZERO = 0.5
_INNER, _OUTER = np.sqrt(5 + 2 * math.sqrt(10 / 7) * np.array([-1.0, 1.0])) / 3
_GAUSS_NODES = (1 + np.array([-_OUTER, -_INNER, 0.0, _INNER, _OUTER])) / 2
_GAUSS_WEIGHTS = (
    np.array([322, 322, 512, 322, 322]) + 13 * 70**0.5 * np.r_[-1, 1, 0, 1, -1]
) / 1800


def _special() -> ModuleType:
    """SciPy's functions. Their import takes as long as fifty solves, and 3-D needs none of them."""
    import scipy.special

    return scipy.special


def bessel(order: float, z: Array) -> Array:
    """J at positive z, for an order that is whole or half way between two whole ones.

    SciPy's general function is slow. So wherever z is above the order, which makes that stable,
    the recurrence leads up from the two lowest orders.
    """
    if order in (0, 1):
        return np.asarray(_special().j1(z) if order else _special().j0(z))
    if order == 0.5:
        return np.asarray(np.sqrt(2 / np.pi / z) * np.sin(z))
    if z.size < _WORTH_A_RECURRENCE * (order - 2):  # the first steps cost nothing beside the start
        return np.asarray(_special().jv(order, z))
    far = np.maximum(z, order)
    if order % 1:
        reached, size = 0.5, np.sqrt(2 / np.pi / far)
        lower, values = size * np.cos(far), size * np.sin(far)
    else:
        reached, lower, values = 1, _special().j0(far), _special().j1(far)
    for each in np.arange(reached, order).tolist():
        lower, values = values, 2 * each / far * values - lower
    if (is_near := z < order).any():
        values[is_near] = _special().jv(order, z[is_near])
    return np.asarray(values)


def _slope(order: float, z: Array) -> Array:
    return np.asarray(order / z * bessel(order, z) - bessel(order + 1, z))


def bessel_zeros(order: float, count: int) -> Array:
    """The first positive zeros. The nth lies between the order and ``(n + order / 2) pi``."""
    z = np.arange(max(order, 1.0), (count + order / 2 + 1) * math.pi, _BRACKET)
    values = bessel(order, z)
    before = np.flatnonzero(np.diff(values > 0))[:count]
    zeros = z[before] + _BRACKET * values[before] / (values[before] - values[before + 1])
    for _ in range(_NEWTON_STEPS):
        zeros -= bessel(order, zeros) / _slope(order, zeros)
    return np.asarray(zeros)


def over_gaps_from_zeros(order: float, z: Array, zeros: Array, factors: Array) -> Array:
    """``factor * J(z) / (z**2 - zero**2)``, with a row for each z and a column for each zero."""
    nearest = np.searchsorted((zeros[1:] + zeros[:-1]) / 2, z)
    (rows,) = np.nonzero(abs(z - zeros[nearest]) < _BESIDE_A_ZERO)
    columns = nearest[rows]
    gaps = np.subtract.outer(z * z, zeros * zeros)
    gaps[rows, columns] = 1.0
    quotients = np.divide((factors * bessel(order, z))[:, None], gaps, out=gaps)
    site, zero = z[rows], zeros[columns]
    between = zero[:, None] + (site - zero)[:, None] * _GAUSS_NODES
    slopes = _slope(order, between) @ _GAUSS_WEIGHTS
    quotients[rows, columns] = factors[rows] * slopes / (site + zero)
    return np.asarray(quotients)
