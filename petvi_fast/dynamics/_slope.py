"""The slope criterion of Vakhitov and Kolokolov.

A wave is a critical point of ``E + ωQ``, where Q is the charge of a symmetry: the power, whose ω is
the frequency, or the momentum, whose ω is the speed. If H is bounded below and has exactly one
negative direction, the wave is stable where ``dQ/dω > 0``. Where that slope is negative it is
unstable, unless the charge of another symmetry holds it (Grillakis, Shatah and Strauss).

Write ``Q = <m, u>``, where m is J⁻¹ times the symmetry's direction: u itself for Schrödinger's
power and KdV's momentum. The derivative in ω of the wave's equation is ``H du/dω = -m``. So
``dQ/dω = -2 <H⁻¹m, m>``, which takes one linear solve. All of this holds for a state with
velocities. Q may be negative, as it is for Klein and Gordon's equation at a positive frequency.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .._basis import step_at
from .._engine import Equation, Linearised, field_of, gmres, symmetries, vector_of
from .._support.arrays import Array, dot, norm, real_if_possible
from ._first_order import is_a_power
from ._linear_flow import LinearFlow
from ._multipliers import Table, applied
from ._symmetries import common_phase, phases_among

#: A direction is a symmetry's if this share of it lies in the span of their directions.
_IN_SPAN = 0.999
#: The slope's sign is read down to 1e-7 of its usual size, so the solve must be well below that.
_TOLERANCE = 1e-11
#: The preconditioned solve needs some tens of products. This limit is only a safeguard.
_MOST_PRODUCTS = 300
#: A slope above this share of its usual size is beyond the error of a grid that holds the wave.
_CLEAR_RISE = 1e-3
#: A charge below this share of its bound is zero, as the momentum of a wave at rest is.
_NO_CHARGE = 1e-7
#: A step in phase has this share of the box for its width, so that it is level a quarter box away.
_STEP_WIDTH = 0.05
#: A wave is clear of the ends of its box if its slope there is below this share of the steepest.
_DECAYED = 1e-2


class Slope(NamedTuple):
    """The slope of a wave's charge.

    Attributes
    ----------
    value : float
        dQ/dω.
    relative_size : float
        Its size, which is about 1 unless it is critical.
    charge : {"power", "charge", "momentum"}
        Q's name. The second is that of a phase, where it is no sum of powers.
    is_of_a_positive_charge : bool
    """

    value: float
    relative_size: float
    charge: str
    is_of_a_positive_charge: bool


def slope_of(flow: LinearFlow) -> Slope | None:
    """Return the slope of a solitary wave whose H has one negative direction, if it decides."""
    statement, basis = flow.equation.statement, flow.equation.basis
    # The charges below are those of a field that decays, or of a real one on a pedestal.
    background = statement.background
    is_covered = not (background and (background.is_kink or flow.equation.is_complex))
    if not (flow.is_hamiltonian and is_covered):
        return None
    for name, table in _charges(flow):
        m = applied(table, flow.state, basis)
        charge = np.vdot(basis.weighted(m), flow.state).real
        if abs(charge) > _NO_CHARGE * basis.norm(m) * basis.norm(flow.state):
            rise = _rise(flow, m)
            usual_rise = basis.dot(m, m) / flow.gain
            # The other charges of one real field are odd, and cannot touch the negative direction.
            is_one_real_field = statement.components == 1 and not flow.u.imag.any()
            if not (is_one_real_field or rise > _CLEAR_RISE * usual_rise) and _is_held(flow):
                return None
            value = rise * basis.mean_weight
            return Slope(value, abs(rise) / usual_rise, name, bool(charge > 0))
    return None


def slope_with_free_phases(
    flow: LinearFlow, translation: Array, negative_directions: int
) -> tuple[int, Slope | None]:
    """Return H's negative directions and the momentum's slope, for a dark wave on the whole line.

    A box ties the phase at one end of a background to that at the other, which can hold an unstable
    wave in all but a very long one. So one direction t is added, in which the phase has a step.
    The slope is then that of the momentum at a fixed background (Barashenkov's criterion).
    `translation` is the derivative of the whole u along x, which decays.
    """
    basis = flow.equation.basis
    g = flow.at_rest(vector_of(translation, basis))
    is_inside = basis.edge(translation) < _DECAYED * abs(translation).max()
    if not (flow.is_hamiltonian and len(flow.neutral) == 2 and is_inside):
        return negative_directions, None
    (phase,) = np.linalg.svd((flow.neutral @ g)[None])[2][1:] @ flow.neutral
    x = (basis.x[0] - basis.center[0]) / basis.length[0]

    def times(values: Array, vector: Array) -> Array:
        return vector_of(values * field_of(vector, flow.state, basis), basis)

    # H acts only on what is periodic. So the step falls back at the ends, and that part is cut out.
    steps = [step_at(x, center, _STEP_WIDTH) for center in (-1 / 2, 0, 1 / 2)]
    t = times(steps[1] - steps[0] - steps[2] + 1, phase)
    h, m = times(abs(x) < 1 / 4, flow.H(t)), flow.inverse(g)
    from_m, from_h = (flow.solved(right, partial(_solved, flow)) for right in (m, h))
    stiffness, coupling = dot(t - from_h, h), dot(t, m) - dot(h, from_m)
    negative_directions += bool(stiffness < 0)
    if negative_directions != 1:
        return negative_directions, None
    rise = -2 * (dot(m, from_m) + coupling**2 / stiffness)
    size = abs(rise) * flow.gain / dot(m, m)
    return 1, Slope(rise * basis.mean_weight, size, "momentum", True)


def _solved(flow: LinearFlow, right: Array) -> Array:
    """Return ``H⁻¹ right`` for u alone."""
    return gmres(flow.pinned, flow.near.damp(right), _TOLERANCE, _MOST_PRODUCTS)


def rules_out_growth(flow: LinearFlow, negative_directions: int | None) -> bool:
    """Whether the wave is clearly a minimum of a conserved energy, at least at its own charge."""
    if not (flow.is_hamiltonian and flow.has_positive_continuum):
        return False
    slope = slope_of(flow) if negative_directions == 1 else None
    rises = slope is not None and slope.value > 0 and slope.relative_size > _CLEAR_RISE
    return rises or negative_directions == 0


def _charges(flow: LinearFlow) -> Iterator[tuple[str, Table]]:
    """Yield the name and the quadratic form of the phase's charge, and then of the momentum."""
    basis, first_order, state = flow.equation.basis, flow.first_order, flow.state
    components = flow.equation.statement.components

    def is_neutral(change_of_u: Array) -> bool:
        direction = flow.at_rest(vector_of(change_of_u, basis))
        return norm(flow.neutral @ direction) > _IN_SPAN * norm(direction)

    if state.dtype.kind == "c":
        # An empty component may turn at any rate, so a common rate is tried first.
        for multiples in (
            np.ones(components),
            common_phase(phases_among(flow.symmetries, components)),
        ):
            turned = (state[:components].T * multiples).T
            if is_neutral(1j * turned) and not multiples[first_order.keeps_mean()].any():
                table = first_order.charge(multiples)
                yield "power" if is_a_power(table) else "charge", table
    if basis.is_grid and not basis.ball and is_neutral(basis.derivative(flow.u)):
        yield "momentum", first_order.charge(None)


def _rise(flow: LinearFlow, m: Array) -> float:
    """Return ``-2 <H⁻¹m, m>``. The solve keeps a real wave real, and keeps its reflections."""
    statement, basis = flow.equation.statement, flow.equation.basis
    m_of_u, m_of_velocities = np.split(m, [statement.components])
    m_of_u = m_of_u.reshape(flow.u.shape)
    u = real_if_possible(flow.u)
    is_complex = u.dtype.kind == "c" or norm(m_of_u.imag) > _NO_CHARGE * norm(m_of_u)
    equation = Equation(statement, is_complex and flow.equation.is_complex)
    u = u.astype(equation.dtype)
    m_of_u = m_of_u.astype(complex) if equation.is_complex else m_of_u.real.copy()
    reflection = equation.reflection(u + m_of_u * (norm(u) / norm(m_of_u)) / 2)
    with Linearised(equation, u, flow.gain, reflection) as near:
        pins = near.pins(symmetries(equation, basis, u))
        solved = gmres(
            partial(near.pinned, pins),
            near.damp(vector_of(m_of_u, basis)),
            _TOLERANCE,
            _MOST_PRODUCTS,
        )
    kinetic = zip(m_of_velocities, flow.first_order.kinetic, strict=True)
    of_velocities = sum(basis.dot(p, p) / each for p, each in kinetic)
    return float(-2 * (dot(solved, vector_of(m_of_u, basis)) + of_velocities))


def _is_held(flow: LinearFlow) -> bool:
    """Whether some mixture of the charges rises with its own mixture of the frequencies."""
    gradients = flow.charge_gradients()
    if len(gradients) < 2:
        return False
    solved = [flow.solved(row, partial(_solved, flow)) for row in gradients]
    rises = -2 * flow.gain * gradients @ np.transpose(solved)
    return bool(np.linalg.eigvalsh(rises).max() > _CLEAR_RISE)
