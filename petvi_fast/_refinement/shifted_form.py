"""Which form of a typed equation gets a shift, and so a fixed power.

A row such as -v_xx = u²/2 has two readings. It may be that of a wave whose frequency is still to
be found, which takes the shift. Or it may be Poisson's equation, which must not.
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


def shifts_the_fields(model: Model, given: object) -> bool:
    """Whether the fields that make L singular take a share of these powers or shifts.

    A list says so by its length. For one number they do if the system looks like coupled waves.
    """
    if isinstance(given, list | tuple | np.ndarray) and np.ndim(given):
        return len(given) >= len(model.whole_unknowns)
    may_be_waves = model.written is None or model.written.fields_may_be_waves
    return may_be_waves or model.periodic or has_an_energy(model.unrewritten())


def for_shifts(model: Model, given: object) -> Model:
    """Return the form that takes these powers or shifts: as typed, but for Poisson's fields."""
    model.require_undivided("a shift")
    if not (model.eliminated or model.obstacle) or shifts_the_fields(model, given):
        return model.unrewritten()
    if model.obstacle:
        raise ValueError(f"{model.obstacle}. To shift its equation too, give it a power")
    return model
