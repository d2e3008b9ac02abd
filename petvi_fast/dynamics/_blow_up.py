"""Why a field can be followed no further: its PDE is ill-posed, or it is blowing up.

A run alone cannot show blow-up. A shock, a field that only focuses, and a growing ripple all outrun
a coarse grid in much the same way. So the field must be seen to grow, and its equation must also
have nothing that would stop it at a far greater height.
"""

import numpy as np

from .._basis import Basis
from .._engine import gain_of
from .._expression import Statement
from .._model import Model, Motion
from .._support.arrays import Array, dot, norm
from ._far_states import waves_on_states
from ._first_order import about_zero
from ._phase import with_a_phase
from ._short_waves import SHRINKING, in_a_tiny_box, symbol_range
from ._state_matrix import StateMatrix, multiplied

#: A shock's peak does not grow, but for an overshoot that is usually below this factor.
_LEAST_PEAK_GROWTH = 1.2
#: In a blow-up N(u) over u grows by more than this empirical factor.
_LEAST_GAIN_GROWTH = 4.0
#: N is tried on a field that is higher by this factor, where its leading term dominates.
_HIGHER = 1000.0
#: N has saturated there if its gain rose by less than this over the last factor of ten.
_SATURATED = 1.2
#: N feeds or drains u if the cosine between u and N's part of u_t is beyond this. A smaller one
#: may be the aliasing that is left in a term that only moves u or turns its phase.
_LEAST_COSINE = 0.05
#: Short waves are sampled on so many points along each axis, which holds both signs of several k.
_FEW_POINTS = 8
#: A growth rate has no bound if it rises by this factor each time that k rises `SHRINKING` times.
#: The slowest in practice, Kelvin and Helmholtz's, goes as the root of k and rises 32 times.
_UNBOUNDED = 10.0
#: The eigenvalues of a defective matrix err by the root of the rounding error. So a real part
#: counts only above this share of their size.
_ROUNDING = 1e-7
#: After so many powers of e, rounding error has grown to about 1e-5.
_FOLDS_OF_ROUNDING = 25


def _rates_of_short_waves(model: Model, motion: Motion, shrinking: float) -> Array:
    """Return the eigenvalues of linear waves so many times shorter than the grid's shortest.

    They are zero if the equation is known only on its own grid, or overflows there.
    """
    basis = model.basis
    if not basis.is_grid:
        return np.zeros(1)
    length = [_FEW_POINTS * spacing / shrinking for spacing in basis.resolution]
    try:
        tiny = model.on(basis.resized([_FEW_POINTS] * basis.ndim, length))
        return StateMatrix(tiny.statement, motion).eigenvalues()
    except ValueError:
        return np.zeros(1)


def is_ill_posed(model: Model, motion: Motion) -> bool:
    """Whether linear waves grow ever faster, without bound, as they get shorter."""
    short = _rates_of_short_waves(model, motion, SHRINKING)
    growth = short.real.max()
    if not growth > _ROUNDING * abs(short).max():
        return False
    on_the_grid = StateMatrix(model.statement, motion).eigenvalues().real.max()
    on_shorter = _rates_of_short_waves(model, motion, SHRINKING**2).real.max()
    return bool(_UNBOUNDED * on_the_grid < growth < on_shorter / _UNBOUNDED)


def has_magnified_rounding(model: Model, motion: Motion, last: Array, now: float) -> bool:
    """Whether the state round a field is so unstable that rounding error may show by now."""
    growth = StateMatrix(model.statement, motion).eigenvalues().real.max()
    if model.background:
        is_complex = last.dtype.kind == "c"
        found = waves_on_states(model.statement, motion, is_complex, [], 1 / now, True)
        growth = found[1].rate if found else 0.0
    rim = max(abs(values).max() for values in model.basis.rims(last))
    return bool(growth * now > _FOLDS_OF_ROUNDING and rim < abs(last).max() / 2)


def peak_growth(first: Array, last: Array) -> float:
    """Return the factor by which the peak has grown."""
    return float(abs(last).max() / (abs(first).max() or 1.0))


def is_blow_up(model: Model, motion: Motion, first: Array, last: Array) -> bool:
    """Whether a run that began with u = `first`, and had to stop at `last`, is blowing up."""
    statement = with_a_phase(model.statement, motion)
    has_grown = peak_growth(first, last) > _LEAST_PEAK_GROWTH and (
        gain_of(statement, last) > _LEAST_GAIN_GROWTH * gain_of(statement, first)
    )
    if model.basis.is_grid:  # drop the upper half of the modes, whose aliasing may feed anything
        half = model.basis.resized([max(size // 2, 2) for size in model.basis.shape])
        last = half.resample(model.basis.resample(last, half), model.basis)
    high = _HIGHER * last
    if not has_grown or gain_of(statement, high) < _SATURATED * gain_of(statement, high / 10):
        return False
    if _feeds_itself(statement, motion, last):
        return not _is_limited_by_its_mass(model, motion, last)
    is_neutral = abs(_cosine(high, _push(statement, motion, high), model.basis)) < _LEAST_COSINE
    return is_neutral and _keeps_the_power(model, motion) and _can_collapse(model, motion, last)


def _direction(u: Array) -> Array:
    """Return u over its norm. If some values overflowed, as exp(u) does, only those count."""
    u = np.where(np.isinf(u), np.sign(u), 0) if np.isinf(u).any() else u / abs(u).max()
    return u / norm(u)


def _cosine(a: Array, b: Array, basis: Basis) -> float:
    return dot(_direction(basis.balanced(a)), _direction(basis.balanced(b)))


def _push(statement: Statement, motion: Motion, u: Array) -> Array:
    """Return a positive multiple of N's part of each component's highest time derivative."""
    terms = _direction(statement.terms(u))
    if callable(motion.J):
        return -multiplied(motion.j_entries(statement), statement, terms)
    return -motion.J * terms


def _feeds_itself(statement: Statement, motion: Motion, u: Array) -> bool:
    """Whether N drives some components on, faster than linearly, when they alone are far higher.

    A component that N acts on but does not feed is left at its own height. So one that only draws
    on another, as a second harmonic or Zakharov's density does, is not taken to blow up.
    """
    rows = u.reshape(statement.components, -1)
    is_raised = np.ones(len(rows), bool)
    while is_raised.any():
        high, lower = (
            np.where(is_raised[:, None], factor * rows, rows) for factor in (_HIGHER, _HIGHER / 10)
        )
        pushes = _push(statement, motion, high.reshape(u.shape)).reshape(rows.shape)
        cosines = [_cosine(*each, statement.basis) for each in zip(high, pushes, strict=True)]
        is_fed = np.array(cosines) > _LEAST_COSINE
        stays = is_raised & (is_fed | ~pushes.any(1))
        if (stays == is_raised).all():
            sources = _sources(statement, motion, is_raised & is_fed)
            top, below = (
                norm(statement.terms(each.reshape(u.shape)).reshape(rows.shape)[sources])
                for each in (high, lower)
            )
            return bool(top > 0 and top >= 10 * _SATURATED * below)
        is_raised = stays
    return False


def _sources(statement: Statement, motion: Motion, is_pushed: Array) -> list[int]:
    """Return the rows of N that J passes on to these components."""
    if not callable(motion.J):
        return list(np.flatnonzero(is_pushed))
    J = motion.j_entries(statement)
    return sorted({j for (i, j), symbol in J.items() if is_pushed[i] and symbol.values.any()})


def _is_limited_by_its_mass(model: Model, motion: Motion, u: Array) -> bool:
    """Whether a motion that conserves mass stops feeding u when that is squeezed into a tiny box.

    Such a field can rise only by narrowing. So Keller and Segel's cells collapse in the plane, but
    on a line diffusion wins.
    """
    if motion.is_second_order or not callable(motion.J):
        return False
    moves_its_mean = np.zeros(model.components, bool)
    for (i, _), symbol in motion.j_entries(about_zero(model.statement)).items():
        moves_its_mean[i] |= symbol.along(0)[0] != 0
    tiny = None if moves_its_mean.all() else in_a_tiny_box(model, model.basis.shape)
    if tiny is None:
        return False
    statement, rows = tiny.statement, u.reshape(model.components, -1)
    masses = (rows * ~moves_its_mean[:, None]).reshape(u.shape) * SHRINKING**model.basis.dimension
    squeezed = u + masses
    R = statement.linear(squeezed) - statement.nonlinear(squeezed)
    return tiny.basis.dot(multiplied(motion.j_entries(statement), statement, R), masses) < 0


def _keeps_the_power(model: Model, motion: Motion) -> bool:
    """Whether the motion is of the first order, J is skew, and short waves are not damped."""
    if motion.is_second_order or not model.basis.is_grid:
        return False
    J = {place: symbol.full() for place, symbol in motion.j_entries(model.statement).items()}
    is_skew = all(np.allclose(J[i, j], -np.conj(J.get((j, i), 0)), atol=0) for i, j in J)
    rates = _rates_of_short_waves(model, motion, SHRINKING)
    return is_skew and abs(rates.real).max() <= _LEAST_COSINE * abs(rates).max()


def _can_collapse(model: Model, motion: Motion, u: Array) -> bool:
    """Whether N still outweighs dispersion when u is squeezed into a tiny box at its own power.

    A flow that keeps the power can blow up only so. For ``|u|**(p - 1) u`` and the Laplacian in d
    dimensions, this is the condition ``(p - 1) d >= 4``.
    """
    tiny = in_a_tiny_box(model, model.basis.shape)
    if tiny is None:
        return False
    statement = with_a_phase(tiny.statement, motion)
    # Dispersion must have one sign, and must rise with k, or else the field just breaks.
    low, high = symbol_range(statement)
    own = max(map(abs, symbol_range(model.statement)))
    if not min(-low, high) <= own < max(-low, high) / 2:
        return False
    squeezed = u * SHRINKING ** (model.basis.dimension / 2)
    dispersion = tiny.basis.dot(statement.linear(squeezed), squeezed)
    return tiny.basis.dot(statement.terms(squeezed), squeezed) / dispersion > 1
