"""The errors that a wave's decay shows, given its equation."""

import numpy as np

from .._basis import Decay, decay_by_axis
from .._expression import Statement, has_a_free_phase, on_points
from .._support.arrays import Array

#: An estimated error above this share of the peak draws a warning. It is fitted so that a true
#: error of 3e-3 does, and one of 1e-4 does not.
ERROR_LIMIT = 1.2e-3
#: A function of x is missed if its interpolant is wrong by this share of it, under the wave.
_MISSED = 1e-3


def stiffness(statement: Statement, shift: float, axis: int) -> Array:
    """The size of L at each |k| along an axis, which says how strongly it damps an error there."""
    symbol = statement.diagonal[0]
    values = symbol.along(axis)
    if symbol.holds_modes and not np.isfinite(values).all():
        # Modes that are held at zero say nothing of their neighbours.
        return np.ones(values.shape)
    if not statement.potentials:
        return np.asarray(abs(values + shift))
    # Beside a potential a zero of the symbol is no resonance, so add the sizes of the two parts.
    least = values.real.min()
    deepest = statement.potentials[0].survey.least
    return np.asarray(abs(values - least) + abs(least + shift + deepest))


@np.errstate(all="ignore")
def decay_of(u: Array, statement: Statement, shift: float, is_a_kink: bool = False) -> list[Decay]:
    """How u decays along each axis. If it `is_a_kink`, that is relative to its states' jump."""
    basis, background = statement.basis, statement.background
    sizes = [stiffness(statement, shift, axis) for axis in range(basis.ndim)]
    if not (is_a_kink and background):
        return decay_by_axis(u, basis, sizes)
    (decay,) = decay_by_axis(u, basis, sizes, abs(background.jump).max())
    if has_a_free_phase(statement):  # its tails drive a current, whose phase adds up across the box
        decay = decay._replace(domain=decay.domain * basis.length[0] / background.width)
    return [decay]


def decay_errors(
    u: Array, statement: Statement, shift: float, is_a_kink: bool = False
) -> tuple[float, float]:
    """The errors from too few points and from too short a box, over the peak."""
    axes = decay_of(u, statement, shift, is_a_kink)
    return sum(axis.resolution for axis in axes), max(axis.domain for axis in axes)


def misses_a_feature(u: Array, statement: Statement) -> bool:
    """Whether a function of x, under the wave, differs between the points from its interpolant.

    A fine ripple can alias onto a long one, of which the wave's spectrum shows nothing.
    """
    basis = statement.basis
    given: list[tuple[object, object]] = [(statement.potential_source, statement.potential)]
    given += [(term.source.coefficient, term.coefficient) for term in statement.terms.powers]
    for function, values in given:
        if not (callable(function) and isinstance(values, np.ndarray)):
            continue
        finer = basis.refined(2)
        try:
            true = on_points(function, finer, (*u.shape[: -basis.ndim], *finer.shape), "it")
        except Exception:  # a function that is written for one grid may raise anything on another
            continue
        gap = abs(true - basis.sample(values, finer))
        weights = abs(basis.resample(u, finer)) ** 2
        if np.sum(finer.integrate((gap - _MISSED * abs(true)) * weights)) > 0:
            return True
    return False
