"""The slope criterion of Vakhitov and Kolokolov.

A wave is a critical point of ``E + ωQ``, where Q is the charge of a symmetry: the power, whose ω is
the frequency, or the momentum, whose ω is the speed. If H is bounded below and has exactly one
negative direction, the wave is stable where ``dQ/dω > 0``. Where that slope is negative it is
unstable, unless the charge of another symmetry holds it (Grillakis, Shatah and Strauss).

Write ``Q = <m, u>``, where m is u itself for the power. The derivative in ω of the wave's equation
is ``H du/dω = -m``. So ``dQ/dω = -2 <H⁻¹m, m>``, which takes one linear solve.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._engine import Equation, Linearised, flat, gain_of, gmres, symmetries
from .._expression import Statement
from .._model import Motion
from .._strategy import Wave
from .._support.arrays import dot, norm
from ._linear_flow import LinearFlow

#: A direction is a symmetry's if this share of it lies in the span of their directions.
_IN_SPAN = 0.999
#: The slope's sign is read down to 1e-7 of its usual size, so the solve must be well below that.
_TOLERANCE = 1e-11
#: The preconditioned solve needs some tens of products. This limit is only a safeguard.
_MOST_PRODUCTS = 300
#: A slope above this share of its usual size is beyond the error of a grid that holds the wave.
_CLEAR_RISE = 1e-3


class Slope(NamedTuple):
    """The `value` of dQ/dω, and its `relative_size`, which is about 1 unless it is critical."""

    value: float
    relative_size: float


def slope_of(wave: Wave, statement: Statement, motion: Motion, flow: LinearFlow) -> Slope | None:
    """Return the slope of a wave whose H has one negative direction, if the criterion applies.

    `statement` is the equation that the wave solves, and `flow` is linearised at it.
    """
    if wave.model.periodic or not (flow.is_hamiltonian and _has_the_symmetry(flow)):
        return None
    u = wave.u
    if not motion.depends_on_k:
        m = u
    elif motion.is_x_derivative(statement):
        m = motion.momentum_density(statement, u)
    else:
        return None
    # The solve keeps the wave's own reflections, and a real wave stays real.
    equation = Equation(statement, u.dtype.kind == "c")
    gain = gain_of(statement, u)
    with Linearised(equation, u, gain, equation.reflection(u)) as near:
        pins = near.pins(symmetries(equation, statement.basis, u))
        h_inverse_m = gmres(
            partial(near.pinned, pins), near.damp(flat(m)), _TOLERANCE, _MOST_PRODUCTS
        )
    rise = -2 * dot(h_inverse_m, flat(m))
    # The other charges of one real field are odd, and so cannot touch the negative direction.
    is_one_real_field = statement.components == 1 and not u.imag.any()
    usual_rise = dot(m, m) / gain
    if not (is_one_real_field or rise > _CLEAR_RISE * usual_rise) and _is_held(flow):
        return None
    return Slope(rise * statement.basis.mean_weight, abs(rise) / usual_rise)


def _is_held(flow: LinearFlow) -> bool:
    """Whether some mixture of the charges rises with its own mixture of the frequencies."""
    gradients = flow.charge_gradients()
    if len(gradients) < 2:
        return False
    solved = [
        gmres(flow.pinned, flow.near.damp(row), _TOLERANCE, _MOST_PRODUCTS) for row in gradients
    ]
    rises = -2 * flow.gain * gradients @ np.transpose(solved)
    return bool(np.linalg.eigvalsh(rises).max() > _CLEAR_RISE)


def _has_the_symmetry(flow: LinearFlow) -> bool:
    """Whether the equation has the charge's symmetry: the common phase, or translation along x."""
    direction = 1j * flow.u if flow.is_a_rotation else flow.equation.basis.derivative(flow.u)
    return norm(flow.neutral @ flat(direction)) > _IN_SPAN * norm(direction)
