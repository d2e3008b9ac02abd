"""The constant solutions of an equation, and what their linear waves allow."""

import math
from collections.abc import Sequence

import numpy as np

from .._support.arrays import Array, norm
from .far_equation import FarEquation, far_equations
from .statement import Statement

#: The step of the differences for the Jacobian, over the state's size. It only affects the speed.
_NUDGE = 1e-6
#: A direction in which the Jacobian is below this share of its largest is along a family of states.
_ALONG_A_FAMILY = 1e-8
#: Newton's method has settled once its step is below this share of the state's size.
_SETTLED = 1e-13
#: It has then found a state if the residual is below what this share of the size would cause.
_SOLVED = 1e-10
#: A double root takes this many steps, since each only halves the error.
_MOST_STEPS = 60
#: A value is near a state if the equation is linear between them, to this share.
_NEARLY_LINEAR = 0.6
#: States that agree to this share are the same one. A double root is found no better.
_SAME_STATE = 1e-5
#: The search for all states starts from so many random ones of each of these sizes.
_STARTS, _SIZES = 24, (1e-2, 0.1, 0.5, 1.0, 2.0, 5.0, 1e2)
#: Linear waves are sought at these wavenumbers and their negatives, which allows for any units.
_WAVENUMBERS = np.geomspace(1e-6, 1e6, 481)
#: A determinant below this share of its terms is rounding error, as beside a phase's zero at k = 0.
_ROUNDED_ZERO = 1e-10
#: It has passed through zero if its phase turns by this much between two of the wavenumbers.
_HALF_A_TURN = 3.1
#: A turned state is still one if its residual is below this share of that of half the state.
_STILL_A_STATE = 1e-8


def _as_real(states: Array) -> Array:
    """States as columns, with the imaginary parts below the real ones."""
    return np.concatenate([states.real, states.imag]) if states.dtype.kind == "c" else states


def _residuals(far: FarEquation, states: Array, rows: Array) -> Array:
    return _as_real(far.residual(states).astype(states.dtype) * rows[:, None])


def _jacobians(far: FarEquation, states: Array, rows: Array, sizes: Array) -> tuple[Array, Array]:
    """The Jacobian at each column of states, and the real directions that it is taken along."""
    count, many = states.shape
    unit = np.eye(count, dtype=states.dtype)
    directions = np.hstack([unit, 1j * unit]) if states.dtype.kind == "c" else unit
    h = _NUDGE * sizes[:, None]
    steps = directions[:, None, :] * h
    sides = np.stack([states[..., None] + steps, states[..., None] - steps], -1)
    values = _residuals(far, sides.reshape(count, -1), rows).reshape(-1, many, len(directions.T), 2)
    return np.nan_to_num((values[..., 0] - values[..., 1]) / (2 * h)).swapaxes(0, 1), directions


@np.errstate(all="ignore")
def _newton(far: FarEquation, states: Array, rows: Array, sizes: Array) -> tuple[Array, Array]:
    """Take each column of states to a constant solution, and mark those that got there.

    Only the equations of the marked `rows` count. Each step is the shortest that serves, so it
    keeps the phase if every phase has a state.
    """
    for _ in range(_MOST_STEPS):
        residuals = _residuals(far, states, rows).T
        if not residuals.any():
            return states, np.ones(len(residuals), bool)
        jacobians, directions = _jacobians(far, states, rows, sizes)
        steps = np.linalg.pinv(jacobians, _ALONG_A_FAMILY) @ np.nan_to_num(residuals)[..., None]
        states = states - directions @ steps[..., 0].T
        if (abs(steps).max((1, 2)) < _SETTLED * sizes).all():
            break
    largest = abs(_residuals(far, states, rows)).max(0)
    is_solved = largest <= _SOLVED * sizes * abs(jacobians).max((1, 2))
    return np.where(abs(states) < _SETTLED * sizes, 0, states), is_solved


def state_near(far: FarEquation, value: Array, rows: Array, size: float) -> Array | None:
    """The constant solution that a value stands for, or None if it is not near one.

    Only the equations of the marked `rows` count. `size` is that of a typical state.
    """
    if far.solves(value, rows):
        return value
    given, sizes = value[:, None], np.array([size])
    found, is_solved = _newton(far, given, rows, sizes)
    distance = _as_real(given - found)[:, 0]
    if not is_solved.all():
        return None
    if norm(distance) > _SAME_STATE * size:
        linear = _jacobians(far, found, rows, sizes)[0][0] @ distance
        if not norm(_residuals(far, given, rows)[:, 0] - linear) < _NEARLY_LINEAR * norm(linear):
            return None
    return found[:, 0]


def constant_states(far: FarEquation, is_complex: bool) -> list[Array]:
    """The states that Newton's method finds from many starts, from the smallest to the largest.

    States that differ only in their phases are listed once, as real ones if they can be.
    """
    count, rng = far.statement.components, np.random.default_rng(0)
    sizes, rows = np.repeat(_SIZES, _STARTS), np.ones(count, bool)
    starts = rng.normal(size=(count, sizes.size)) * sizes
    if is_complex:
        starts = starts * np.exp(2j * np.pi * rng.uniform(size=starts.shape))
    states, is_solved = _newton(far, starts, rows, sizes)
    found: list[Array] = []
    for state, size in zip(states.T[is_solved], sizes[is_solved], strict=True):
        if is_complex:
            aligned, is_state = _newton(far, abs(state)[:, None] + 0j, rows, np.array([size]))
            is_aligned = is_state.all() and np.allclose(aligned[:, 0], abs(state), _SAME_STATE, 0)
            state = aligned[:, 0] if is_aligned else state
        if all(abs(state - other).max() > _SAME_STATE * max(size, norm(state)) for other in found):
            found.append(state)
    return sorted(found, key=norm)


@np.errstate(all="ignore")
def _determinants(far: FarEquation, state: Array) -> Array:
    """Those of the Hessian on a state, from large negative to large positive kx.

    Each is scaled to its terms' size, and is NaN if it cannot be told from zero.
    """
    line = np.concatenate([-_WAVENUMBERS[::-1], _WAVENUMBERS])
    matrices = far.hessian(state, line, *np.zeros((far.statement.basis.ndim - 1, 1)))
    found = np.linalg.det(matrices / abs(matrices).max(-1, keepdims=True))
    return np.where(abs(found) > _ROUNDED_ZERO, found, np.nan)


def _turns(values: Array) -> Array:
    """The angles from each value to the next, without any that are NaN."""
    known = values[np.isfinite(values)]
    return np.angle(known[1:] / known[:-1])


def has_linear_waves(far: FarEquation, state: Array) -> bool:
    """Whether a state has ripples that stand still, with which a tail would resonate."""
    halves = np.split(_determinants(far, state), 2)  # a zero at k = 0 is no ripple
    return any((abs(_turns(half)) > _HALF_A_TURN).any() for half in halves)


@np.errstate(all="ignore")
def excess_of_tails(ends: Sequence[FarEquation], states: Array) -> int | None:
    """The Fredholm index of a kink's Jacobian, or None if a state has linear waves.

    It counts the tails that decay at the two ends, less the conditions for joining them. At 0 a
    kink needs one exact speed, or a symmetry. At 1, as for a front into an unstable state, there
    is one at each speed of a range. Below 0 there is none, but by accident. By the argument
    principle, it is how much more often the determinant winds round zero on the right.
    """
    left, right = map(_determinants, ends, states)
    turns = _turns(right / left)
    return None if (abs(turns) > _HALF_A_TURN).any() else round(turns.sum() / (2 * np.pi))


def has_a_free_phase(statement: Statement) -> bool:
    """Whether a background's last state stays a solution when any of its components is turned."""
    assert statement.background is not None
    assert statement.plain is not None
    states = statement.background.states
    if states.dtype.kind != "c":
        return False
    end, state = far_equations(statement.plain, states)[-1], states[-1]
    size = norm(end.residual(state / 2) - end.residual(state))
    turns = [1j, *[np.where(row, 1j, 1) for row in np.eye(len(state)) * state]]
    changes = [norm(end.residual(turn * state)) for turn in turns if (turn * state != state).any()]
    return min(changes, default=math.inf) < _STILL_A_STATE * size
