"""The moving, turning frame in which a field changes least.

An exponential step errs by how fast N(u) changes. The equation's symmetries hold exactly, so a
frame that follows the field costs nothing and allows far longer steps.
"""

from dataclasses import dataclass

import numpy as np

from .._basis import Basis, enough_points
from .._engine import Equation, Reflection, flat, symmetries
from .._support.arrays import Array, norm
from ._flows import Motion


@dataclass(frozen=True)
class Frame:
    """``u = exp(t G) w``. `rate` is G's symbol, which is a number if the frame only turns."""

    rate: Array
    basis: Basis

    def undone(self, w: Array, t: float) -> Array:
        if not self.rate.ndim:
            return w * np.exp(t * self.rate) if self.rate else w
        u = self.basis.apply(np.exp(t * self.rate), w)
        return u if w.dtype.kind == "c" else u.real


def roughly(equation: Equation, u: Array) -> tuple[Equation, Array]:
    """On few points, where that is enough to show the equation's symmetries."""
    if (
        u.size <= 4096
        or not (equation.basis.is_grid and equation.can_coarsen)
        or equation.has_fields
    ):
        return equation, u
    shape = enough_points(u, equation.basis, 1e-3)
    small = equation.coarsened(shape)
    return small, equation.basis.sample(u, small.basis)


def frame_of(equation: Equation, motion: Motion, u: Array, reflection: Reflection | None) -> Frame:
    """By least squares at the start. A symmetry is used only if it slows N(u) enough to pay."""
    level, rough = roughly(equation, u)
    basis = equation.basis
    rate: Array = np.zeros(())
    for axis, speed in _speeds(level, motion, rough, reflection).items():
        if axis is None:
            rate = rate + 1j * speed
        else:
            slopes = basis.broadcasting([each.derivative_symbol for each in basis.axes])
            rate = rate + speed * slopes[axis]
    return Frame(np.asarray(rate), basis)


def _speeds(
    equation: Equation, motion: Motion, u: Array, reflection: Reflection | None
) -> dict[int | None, float]:
    """Along each axis, and under None that of the phase."""
    basis, statement = equation.basis, equation.statement
    if motion.is_second_order or not (basis.is_grid and u.any()):
        return {}
    rows = (equation.linear(u) - equation.nonlinear(u)).reshape(-1, *basis.shape)
    change = np.reshape(
        [J(f) for J, f in zip(motion.symbols(statement), rows, strict=True)], u.shape
    )
    slope, names = equation.derivative(u), {s.name for s in symmetries(equation, basis, u)}
    moves: dict[int | None, Array] = {None: 1j * u} if "phase" in names else {}
    for axis in range(0 if statement.diagonal[0].is_finite_difference_symbol else basis.ndim):
        if f"translation along axis {axis}" in names and not (
            reflection and reflection.axes >> axis & 1
        ):
            moves[axis] = basis.derivative(u, axis)
    target = flat(slope(change if equation.is_complex else change.real))
    least, used, found = norm(target), dict[int | None, Array](), dict[int | None, float]()
    for key, move in moves.items() if least < np.inf else ():
        trial = used | {key: flat(slope(move))}
        columns = np.array([*trial.values()])
        speeds = np.linalg.lstsq(columns.T, target, rcond=1e-6)[0]
        # Moving gives an even symbol an odd part, and each step more to do.
        share = 0.8 if key is None or callable(motion.factor) else 0.2
        if (left := norm(target - speeds @ columns)) < share * least:
            least, used, found = left, trial, dict(zip(trial, speeds.tolist(), strict=True))
    return found
