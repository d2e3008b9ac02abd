"""Which form of a typed equation gets a shift, and so a fixed power.

A row such as -v_xx = u²/2 has two readings. It may be that of a wave whose frequency is still to
be found, which takes the shift. Or it may be Poisson's equation, which must not. A PDE says
which it is, but takes a shift only if that is a change of its wave's frequency or speed.
"""

import math

import numpy as np

from .._engine import Equation, is_gradient
from .._model import Model

#: The height of the fields on which N is probed, at which any usual N is defined.
_PROBE_HEIGHT = 0.3


def has_an_energy(model: Model) -> bool:
    """Whether the equation is the gradient of an energy, which is tested on smooth fields."""
    basis, is_complex = model.basis, model.statement.is_complex
    angles = [2 * math.pi * x / length for x, length in zip(basis.x, basis.length, strict=True)]
    rows = [sum(np.cos(angle + row) for angle in angles) for row in range(model.components)]
    u = _PROBE_HEIGHT * np.exp(np.array(rows).reshape(model.shape) / basis.ndim - 1)
    return is_gradient(Equation(model.statement, is_complex), u + 0j if is_complex else u)


def takes_a_shift(model: Model, power: object) -> bool:
    """Whether every shift that these powers could lead to leaves a PDE the one that was typed."""
    assert model.values_after is not None
    are_apart = np.iterable(power)
    # Roots of whole numbers are in no ratio that a phase symmetry could tie the fields to.
    shifts = [math.sqrt(2 + i * are_apart) for i in range(model.components)]
    return not model.is_divided and model.values_after(model, shifts, are_apart) is not None


def shifts_the_fields(model: Model, given: object) -> bool:
    """Whether the fields that make L singular take a share of these powers or shifts.

    A list says so by its length. For one number they do if the system looks like coupled waves.
    """
    if model.is_pde:
        return False
    if isinstance(given, list | tuple | np.ndarray) and np.ndim(given):
        return len(given) >= len(model.whole_unknowns)
    may_be_waves = model.written is None or model.written.fields_may_be_waves
    return may_be_waves or model.periodic or has_an_energy(model.unrewritten())


def for_shifts(model: Model, given: object) -> Model:
    """Return the form that takes these powers or shifts: as typed, but for Poisson's fields."""
    model.require_undivided("a shift")
    if model.is_pde:
        if not takes_a_shift(model, given):
            raise ValueError(
                "this PDE's frequency or speed is no shift of its L, so only the search of "
                "solve_at_power can hold its power fixed. Vary the frequency or the speed, and "
                "read each wave's power"
            )
        return model
    if not (model.eliminated or model.obstacle) or shifts_the_fields(model, given):
        return model.unrewritten()
    if model.obstacle:
        raise ValueError(f"{model.obstacle}. To shift its equation too, give it a power")
    return model
