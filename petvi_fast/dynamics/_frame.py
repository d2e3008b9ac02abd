"""The moving, turning frame in which a field changes least.

An exponential step errs by how fast N(u) changes. The equation's symmetries hold exactly, so a
frame that follows the field costs nothing and allows far longer steps.
"""

from dataclasses import dataclass

import numpy as np

from .._engine import Equation, Reflection, flat, symmetries
from .._expression import coarsened
from .._spectrum import enough_points
from .._support.arrays import Array, norm
from ._flows import Motion


@dataclass(frozen=True)
class Frame:
    """``u = exp(t G) w``. `rate` is G's symbol, which is a number if the frame only turns."""

    rate: Array
    ndim: int

    def undone(self, w: Array, t: float) -> Array:
        if not self.rate.ndim:
            return w * np.exp(t * self.rate) if self.rate else w
        axes = tuple(range(-self.ndim, 0))
        u = np.fft.ifftn(np.fft.fftn(w, axes=axes) * np.exp(t * self.rate), axes=axes)
        return u if w.dtype.kind == "c" else u.real


def roughly(equation: Equation, u: Array) -> tuple[Equation, Array]:
    """On few points, where that is enough to show the equation's symmetries."""
    if u.size <= 4096 or not (equation.grid and equation.can_coarsen) or equation.has_fields:
        return equation, u
    shape = enough_points(u, equation.grid.ndim, 1e-3)
    return equation.coarsened(shape), coarsened(u, shape, 0)


def frame_of(equation: Equation, motion: Motion, u: Array, reflection: Reflection | None) -> Frame:
    """By least squares at the start. A symmetry is used only if it slows N(u) enough to pay."""
    level, rough = roughly(equation, u)
    grid = equation.grid
    assert grid is not None
    rate: Array = np.zeros(())
    for axis, speed in _speeds(level, motion, rough, reflection).items():
        if axis is None:
            rate = rate + 1j * speed
        else:  # the highest mode has no derivative
            k = grid.k[axis]
            rate = rate + 1j * speed * k * (abs(k) < 0.999999 * np.pi / grid.spacing[axis])
    return Frame(np.asarray(rate), grid.ndim)


def _speeds(
    equation: Equation, motion: Motion, u: Array, reflection: Reflection | None
) -> dict[int | None, float]:
    """Along each axis, and under None that of the phase."""
    grid, statement = equation.grid, equation.statement
    if motion.is_second_order or not (grid and u.any()):
        return {}
    rows = (equation.linear(u) - equation.nonlinear(u)).reshape(-1, *grid.shape)
    change = np.reshape(
        [J(f) for J, f in zip(motion.symbols(statement), rows, strict=True)], u.shape
    )
    slope, names = equation.derivative(u), {s.name for s in symmetries(equation, grid, u)}
    moves: dict[int | None, Array] = {None: 1j * u} if "phase" in names else {}
    for axis in range(0 if statement.diagonal[0].is_finite_difference_symbol else grid.ndim):
        if f"translation along axis {axis}" in names and not (
            reflection and reflection.axes >> axis & 1
        ):
            moves[axis] = grid.derivative(u, axis)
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
