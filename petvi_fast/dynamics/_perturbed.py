"""The equation whose linearisation gives a wave's spectrum."""

from dataclasses import replace
from typing import NamedTuple

from .._basis import Function
from .._engine import Equation
from .._expression import Statement
from .._model import Motion
from .._strategy import Wave
from .._support.arrays import Array
from ._phase import makes_complex, require_one_charge, require_same_value, with_a_phase
from ._transverse import with_a_ripple
from ._twist import Twist, twist_of


class Perturbed(NamedTuple):
    """The equation that is linearised, and where.

    Attributes
    ----------
    equation, u, motion
        With a `twist`, they are those of its periodic field.
    statement : Statement
        The equation for the wave's own u, with any phase and ripple.
    was_given_a_phase : bool
    twist : Twist or None
    """

    equation: Equation
    u: Array
    motion: Motion
    statement: Statement
    was_given_a_phase: bool
    twist: Twist | None


def perturbed(wave: Wave, motion: Motion, ripple: float | Function | None) -> Perturbed:
    """Return the equation for a wave that is `at_rest`. `ripple` is as in `with_a_ripple`."""
    model = wave.model
    statement = with_a_phase(model.statement, motion)
    written, extended = (model.plain or model).statement, statement.plain or statement
    if extended is not written:
        require_same_value(written, extended, model.with_far_values(wave.u), motion)
    if ripple:
        plain = statement.plain and with_a_ripple(statement.plain, motion, ripple)
        statement = replace(with_a_ripple(statement, motion, ripple), plain=plain)
    is_complex = makes_complex(written, motion) or wave.u.dtype.kind == "c"
    twist = twist_of(statement, motion) if is_complex or statement.is_complex else None
    u = twist.periodic(wave.u) if twist else wave.u
    equation = Equation(twist.statement if twist else statement, is_complex or bool(twist))
    equation = equation.confirmed(u)
    u = u.astype(equation.dtype)
    require_one_charge(statement, u)
    motion = twist.motion if twist else motion
    return Perturbed(equation, u, motion, statement, extended is not written, twist)
