"""What a wave's decay says of its error, given its equation."""

import numpy as np

from .._basis import Decay, decay_by_axis
from .._expression import Statement, on_points
from .._support.arrays import Array

ERROR_LIMIT = 1.2e-3  # the estimate that draws a warning. It must part errors of 1e-4 and 3e-3.


def stiffness(statement: Statement, shift: float, axis: int) -> Array:
    """The size of L along an axis. Beside a potential, that has no zeros."""
    values = statement.diagonal[0].along(axis)
    if not np.isfinite(values).all():  # held modes say nothing of their neighbours
        return np.ones(values.shape)
    if not statement.potentials:
        return np.asarray(abs(values + shift))
    least, deepest = values.real.min(), statement.potentials[0].survey.least
    return np.asarray(abs(values - least) + abs(least + shift + deepest))


def decay_of(u: Array, statement: Statement, shift: float) -> list[Decay]:
    """Along each axis."""
    with np.errstate(all="ignore"):
        sizes = [stiffness(statement, shift, axis) for axis in range(statement.basis.ndim)]
    return decay_by_axis(u, statement.basis, sizes)


def decay_errors(u: Array, statement: Statement, shift: float) -> tuple[float, float]:
    """The errors from the points and from the box, over the peak."""
    axes = decay_of(u, statement, shift)
    return sum(axis.resolution for axis in axes), max(axis.domain for axis in axes)


def misses_a_feature(u: Array, statement: Statement) -> bool:
    """Whether a function of x, under the wave, differs between the points from its interpolant.

    A fine ripple can alias onto a long one, of which the wave's spectrum shows nothing.
    """
    basis, powers = statement.basis, statement.terms.powers
    given = [(statement.potential_source, statement.potential)]
    for source, values in given + [(term.source.coefficient, term.coefficient) for term in powers]:
        if callable(source) and isinstance(values, np.ndarray):
            finer = basis.refined(2)
            try:
                true = on_points(source, finer, (*u.shape[: -basis.ndim], *finer.shape), "it")
            except Exception:  # it is written for the one grid
                continue
            gap, weights = abs(true - basis.sample(values, finer)), abs(u) ** 2
            for axis in range(-basis.ndim, 0):
                weights = weights.repeat(2, axis)
            if (gap * weights).sum() > 1e-3 * (abs(true) * weights).sum():
                return True
    return False
