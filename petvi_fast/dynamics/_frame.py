"""The moving, turning frame in which a field changes least.

An exponential step is exact for L, and errs by how fast N(u) changes. Let G generate a symmetry of
the equation, such as ``iω`` for a phase or ``c ∂ₓ`` for a translation, and put ``u = exp(tG) w``.
Then w obeys the same flow, less ``G w``. That term joins L's symbol at no cost. If the frame
follows the field, N(w) hardly changes, and the steps can be far longer.
"""

from dataclasses import dataclass

import numpy as np

from .._basis import Basis, PeriodicAxis
from .._engine import Equation, Reflection, vector_of
from .._model import Motion
from .._support.arrays import Array, norm
from ._state_matrix import even_axes, multiplied
from ._symmetries import Invariance

#: A symmetry is used if it cuts the rate of change of N(u) to this share. It is empirical.
_USEFUL_SHARE = 0.8
#: A translation gives an even symbol an odd part, and so each step more to do. Unless J or L has
#: such a part already, it must cut that rate to this share. It is empirical too.
_USEFUL_SHARE_IF_COSTLY = 0.2
#: Two symmetries move the field alike, as on a plane wave, if they are parallel to this share.
_PARALLEL = 1e-6


@dataclass(frozen=True)
class Frame:
    """The frame ``u = exp(tG) w``. `rate` is G's symbol, or a number if the frame only turns."""

    rate: Array
    basis: Basis

    @property
    def is_moving(self) -> bool:
        """Whether G has a translation."""
        return self.rate.ndim > 0

    def in_rest_frame(self, w: Array, t: float) -> Array:
        """Return u at the time t, given w."""
        if not self.is_moving:
            return w * np.exp(t * self.rate) if self.rate else w
        u = self.basis.apply(np.exp(t * self.rate), w)
        return u if w.dtype.kind == "c" else u.real


def frame_of(
    equation: Equation, motion: Motion, u: Array, reflection: Reflection | None, is_lattice: bool
) -> Frame:
    """Return the frame that best follows the start u, and keeps its reflections."""
    basis = equation.basis
    rate: Array = np.zeros(())
    if motion.is_second_order or not u.any():
        return Frame(rate, basis)

    invariance = Invariance(equation, u)
    symbols: list[Array | complex] = []  # of each generator, on the whole grid
    candidates: list[tuple[Array, float]] = []
    if invariance.has_phase():
        symbols.append(1j)
        candidates.append((1j * invariance.u, _USEFUL_SHARE))
    folded_axes = reflection.axes if reflection else 0
    even = even_axes(motion.j_entries(equation.statement), equation.statement.finite)
    slopes = [axis.derivative_symbol for axis in basis.axes if isinstance(axis, PeriodicAxis)]
    for axis, symbol in enumerate(basis.broadcasting(slopes) if slopes else ()):
        # A lattice can be shifted only by whole sites.
        if invariance.has_translation(axis) and not (is_lattice or folded_axes >> axis & 1):
            symbols.append(symbol)
            share = _USEFUL_SHARE_IF_COSTLY if even >> axis & 1 else _USEFUL_SHARE
            candidates.append((invariance.equation.basis.derivative(invariance.u, axis), share))

    for index, speed in _speeds(invariance.equation, motion, invariance.u, candidates).items():
        rate = rate + speed * symbols[index]
    return Frame(np.asarray(rate), basis)


def _speeds(
    equation: Equation, motion: Motion, u: Array, candidates: list[tuple[Array, float]]
) -> dict[int, float]:
    """Return the speeds c that minimise ``|N'(u) (u_t - Σ c G u)|``, by each candidate's index.

    A candidate is a direction ``G u``, with the share to which it must cut that norm. They are
    tried in turn, and one that falls short is left out.
    """
    derivative = equation.derivative(u)
    statement, R = equation.statement, equation.linear(u) - equation.nonlinear(u)
    u_t = multiplied(motion.j_entries(statement), statement, R)
    change = vector_of(derivative(u_t), equation.basis)
    left = norm(change)
    if not np.isfinite(left):
        return {}
    used: dict[int, Array] = {}
    speeds: dict[int, float] = {}
    for index, (direction, share) in enumerate(candidates):
        trial = used | {index: vector_of(derivative(direction), equation.basis)}
        rows = np.array(list(trial.values()))
        fit = np.linalg.lstsq(rows.T, change, rcond=_PARALLEL)[0]
        misfit = norm(change - fit @ rows)
        if misfit < share * left:
            used, left = trial, misfit
            speeds = dict(zip(used, fit.tolist(), strict=True))
    return speeds
