"""Bessel's function J of any whole or half order that is not negative, and its zeros."""

import math

import numpy as np

from .._support.arrays import Array

#: Zeros of J are more than 3 apart, so steps of this length part them all.
_BRACKET = 1.5
#: From a chord across such a step, Newton's method reaches rounding error in fewer steps than this.
_NEWTON_STEPS = 5
#: A step of the recurrence takes as long as SciPy's general function does for so many values.
_WORTH_A_RECURRENCE = 20
#: Within this distance of a zero, dividing J by the distance would lose over two digits. There
#: Gauss's rule of three points gives the mean slope instead, to rounding error.
_BESIDE_A_ZERO = 0.03
_GAUSS_NODES = (1 + np.sqrt(0.6) * np.array([-1.0, 0.0, 1.0])) / 2
_GAUSS_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18


def bessel(order: float, z: Array) -> Array:
    """J at positive z, for an order that is whole or half way between two whole ones.

    SciPy's general function is slow. So wherever z is above the order, which makes that stable,
    the recurrence leads up from the two lowest orders.
    """
    from scipy.special import j0, j1, jv

    if order in (0, 1):
        return np.asarray(j1(z) if order else j0(z))
    if order == 0.5:
        return np.asarray(np.sqrt(2 / np.pi / z) * np.sin(z))
    if z.size < _WORTH_A_RECURRENCE * order:
        return np.asarray(jv(order, z))
    far = np.maximum(z, order)
    if order % 1:
        reached, size = 0.5, np.sqrt(2 / np.pi / far)
        lower, values = size * np.cos(far), size * np.sin(far)
    else:
        reached, lower, values = 1, j0(far), j1(far)
    for each in np.arange(reached, order).tolist():
        lower, values = values, 2 * each / far * values - lower
    values[z < order] = jv(order, z[z < order])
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


def over_distance_from_zeros(order: float, z: Array, zeros: Array) -> Array:
    """``J(z) / (z - zero)``, with a row for each z and a column for each zero."""
    distances = np.subtract.outer(z, zeros)
    rows, columns = np.nonzero(abs(distances) < _BESIDE_A_ZERO)
    near = distances[rows, columns]
    distances[rows, columns] = 1.0
    quotients = bessel(order, z)[:, None] / distances
    if rows.size:
        between = zeros[columns, None] + near[:, None] * _GAUSS_NODES
        quotients[rows, columns] = _slope(order, between) @ _GAUSS_WEIGHTS
    return np.asarray(quotients)
