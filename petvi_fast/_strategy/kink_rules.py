"""Whether a solution between two states is one kink, and what stands in the way of one."""

import numpy as np

from .._engine import is_gradient
from .._expression import FarEquation, far_equations, has_a_free_phase, has_linear_waves
from .._methods import Job, excess_tails, jumps_in_flux
from .._support.arrays import Array
from .wave import Cause, Status, Wave

#: Constants of integration that agree to this share are the same but for the states' rounding.
_SAME_FLUX = 1e-12
#: The difference in energy is found by Gauss's rule of so many points. It counts above this share
#: of the barrier between the states, which allows for an N that is not smooth.
_GAUSS_POINTS, _SAME_ENERGY = 64, 1e-4
#: A kink that differs from its step by less than this share of the jump is plainly a single one.
_NEAR_THE_STEP = 0.15
#: A kink is steep where its slope is above this share of the greatest.
_STEEP = 0.1
#: Two steep parts are apart if the slope between them is within this factor of that at the box's
#: ends, or of the root of the tolerance. They pull on each other as the square of that slope.
_APART = 10.0
#: A kink has reached its states if it is within this share of the jump near the ends of the box.
_REACHED = 0.05
#: That slope is taken over the box's length divided by this, so that ripples do not count.
_RIM = 16


def miss_at_the_ends(wave: Wave) -> float:
    """How far a kink is from its states near the ends of the box, over its range."""
    return wave.edge * wave.peak / wave.range


def _current(wave: Wave) -> float:
    """How far a grey soliton's slope at the ends would carry it in half the box, over its range.

    The box also holds solutions that ride on a current, and touch their states only at its ends.
    """
    basis = wave.basis
    if not (basis.holds_constants and has_a_free_phase(wave.model.statement)):
        return 0.0
    inside = basis.size // _RIM
    first, last = wave.u[..., inside], wave.u[..., -inside]
    return float(max(abs(first).max(), abs(last).max())) * _RIM / 2 / wave.range


def _steepness(wave: Wave) -> Array:
    """The size of a kink's slope. It counts the curvature too, so that a ripple gives no zeros."""
    basis, background = wave.basis, wave.model.background
    assert background is not None
    slope = basis.derivative(wave.u) + background.slope(basis)
    squares = abs(slope) ** 2 + abs(background.width * basis.derivative(slope)) ** 2
    return np.asarray(np.sqrt(squares.reshape(-1, basis.size).sum(0)))


def _is_several_kinks(wave: Wave, tol: float) -> bool:
    """Whether it rests on a third state, for so long that only the box holds its parts there."""
    if abs(wave.u).max() < _NEAR_THE_STEP * wave.range:
        return False
    sizes = _steepness(wave)
    first, last = np.flatnonzero(sizes > _STEEP * sizes.max())[[0, -1]]
    between = sizes[first : last + 1].min()
    least = max(wave.basis.edge(sizes), tol**0.5 * sizes.max())
    return bool(between < min(_APART * least, _STEEP * sizes.max()))


def _differs_in_energy(job: Job, far: FarEquation, states: Array) -> bool:
    """Whether the energy pushes a kink that could stand anywhere, against Maxwell's rule."""
    if not job.model.can_slide:
        return False
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    jump = states[1] - states[0]
    forces = far.residual(states[0][:, None] + np.outer(jump, (nodes + 1) / 2))
    work = (jump.conj() @ (forces - far.residual(states[0])[:, None])).real
    is_pushed = abs(work @ weights) > _SAME_ENERGY * (abs(work) @ weights)
    return bool(is_pushed) and is_gradient(job.equation, job.field())


def objection_to_a_kink(job: Job, wave: Wave) -> tuple[Status, Cause] | None:
    """The status and the cause that a run between two states ends with, unless it is a success."""
    model = wave.model
    if wave.status is Status.STOPPED:
        return None
    if any(model.integrated) and (wave.is_settled or not model.free):
        jumps, size = jumps_in_flux(model)
        if abs(jumps).max() > max(job.settings.tol, _SAME_FLUX) * size:
            return Status.STALLED, Cause.UNEQUAL_FLUXES
    if wave.is_settled:
        if _is_several_kinks(wave, job.settings.tol):
            return Status.NOT_LOCALIZED, Cause.SEVERAL_KINKS
        if max(miss_at_the_ends(wave), _current(wave)) < _REACHED:
            return None
    status = Status.NOT_LOCALIZED if wave.is_settled else wave.status
    if model.free:  # its parameters are only where the iteration has left them
        return status, Cause.MISSES_ITS_STATES if wave.is_settled else Cause.NO_KINK_FOUND
    assert model.plain is not None
    assert model.background is not None
    states = model.background.turned(0 * model.background.turns).states
    ends = far_equations(model.plain.statement, states)
    if _differs_in_energy(job, ends[0], states):
        return status, Cause.UNEQUAL_ENERGIES
    if any(map(has_linear_waves, ends, states)):
        return Status.RESONANT, Cause.STATE_HAS_RIPPLES
    if (excess_tails(model) or 0) < 0:
        return status, Cause.TOO_FEW_TAILS
    if status is Status.MAXITER:
        return None
    return status, Cause.MISSES_ITS_STATES if wave.is_settled else Cause.NO_KINK_FOUND
