"""Why a PDE's L is singular, where that comes of its form and not of its speed or frequency."""

from textwrap import shorten

import numpy as np

from .._basis import Basis
from .._model import Model
from .._support.arrays import Array, norm
from .._text import unintegrated_equations

#: The height of the fields on which the equation is probed, at which any usual N is defined.
_PROBE_HEIGHT = 0.1
#: The box of that probe if there is no grid. Its length is no multiple of a chain's step.
_POINTS, _LENGTH = 16, 7.3
#: A term that changes by less than this share is the same but for rounding, which a derivative of
#: high order magnifies.
_UNCHANGED = 1e-7
#: So many characters of an equation are enough to tell it from the others.
_QUOTED_CHARACTERS = 60


def smooth_fields(model: Model) -> Array:
    """Return a smooth, positive u of about the height 1, whose components all differ."""
    basis = model.basis
    angles = [2 * np.pi * x / length for x, length in zip(basis.x, basis.length, strict=True)]
    rows = [sum(np.cos(angle + row) for angle in angles) for row in range(model.components)]
    return np.asarray(np.exp(np.array(rows).reshape(model.shape)))


@np.errstate(all="ignore")
def _fields_without_a_level(model: Model) -> list[str]:
    """Return the unknowns to which a constant can be added without changing either side."""
    if model.scales:  # its box is then vast, and differences across it are lost in rounding
        ndim = model.basis.ndim
        model = model.on(Basis.periodic([_POINTS] * ndim, [_LENGTH] * ndim, [0.0] * ndim))
    statement, u, found = model.statement, _PROBE_HEIGHT * smooth_fields(model), []
    for name, unit in zip(model.unknowns, np.eye(model.components), strict=True):
        raised = u + _PROBE_HEIGHT * np.repeat(unit, model.basis.size).reshape(u.shape)
        sides = [(side(u), side(raised)) for side in (statement.linear, statement.nonlinear)]
        if all(norm(after - before) <= _UNCHANGED * norm(before) for before, after in sides):
            found.append(name)
    return found


def fault_of_form(model: Model) -> str | None:
    """Say why L vanishes at k = 0, and how to write the PDE instead, if its form shows that."""
    if model.obstacle or model.statement.masks:  # L's zero is then explained, or is no zero
        return None
    if names := _fields_without_a_level(model):
        u = names[0]
        return (
            f"{u} appears only under derivatives or differences, so nothing sets its level, and "
            f"its wave is in general a kink. Write the equation for the slope {u}_x, or in a chain "
            f"for the strain {u}_{{n+1}} - {u}_n"
        )
    if equations := unintegrated_equations(model):
        quoted = shorten(equations[0], _QUOTED_CHARACTERS, placeholder=" ...")
        return (
            f"the linear terms of the steady equation {quoted} = 0 are all derivatives or "
            "differences, but its nonlinear terms were not found to be an exact one, so it could "
            "not be integrated. If that equation has a conservation form, (density)_t + (flux)_x "
            "= 0, type it so"
        )
    return None
