"""A shift of a PDE's L, as a change of its wave's frequency or speed.

A number that is added to L leads to a wave of the same PDE only if one of those parameters enters
each row as a constant times that row's own field, and enters nowhere else.
"""

import math
from collections.abc import Sequence
from typing import Any, cast

from .._model import Model
from .formulas import Values, constant
from .frames import frame_names
from .phases import Charges
from .spaces import kinds_of
from .tree import ZERO, Expr, add, over, terms
from .typed_equation import TypedEquation, parameters_in

#: Two changes of a parameter that differ by less than this share are the same but for rounding.
_SAME = 1e-12


def frame_parameters(model: Model) -> tuple[list[str], list[str]]:
    """Return the names of the frequencies that a PDE's wave can have, and of its speed along x."""
    equation = cast(TypedEquation, model.written)
    assert equation.pde is not None
    names = frame_names(
        equation.text, dict(kinds_of(equation.text, model.parameters, equation.space))
    )
    turns = Charges(equation.pde.residuals, equation.pde.unknowns).multiples() is not None
    frequencies = [name for name in names if turns and name.startswith("frequency")]
    return frequencies, [name for name in names if name in ("speed", "speed_x")]


def _weights(model: Model, values: Values, name: str) -> list[float] | None:
    """Return the number that multiplies a parameter in each row, if that is all that it does."""
    own = equation = cast(TypedEquation, model.written)
    if values is not model.parameters or not values[name]:  # zero has dropped the terms
        assert model.definition is not None
        other = model.definition(model.basis, {**values, name: values[name] or 1.0}, model)
        equation = cast(TypedEquation, other.written)
    forms = [[(row.factor, row.nonlinear) for row in each.rows] for each in (own, equation)]
    if own.obstacle or forms[0] != forms[1] or name in equation.in_potential:
        return None
    parameter, found = Expr("parameter", (), name), []
    for i, row in enumerate(equation.rows):
        shares = [over(t, parameter) for t in terms(row.symbols[i]) if parameter in t.walk()]
        weight = add(*shares)
        others = [weight, row.nonlinear, *row.symbols[:i], *row.symbols[i + 1 :]]
        if weight.uses or name in parameters_in(others):
            return None
        found.append(complex(constant(weight, values)))
    return None if any(z.imag for z in found) else [z.real for z in found]


def _by_one(model: Model, name: str, shifts: Sequence[float]) -> dict[str, Any] | None:
    """Return the parameters after one of them has made up all the shifts, if it can."""
    weights = _weights(model, model.parameters, name)
    if not (weights and any(weights)):
        return None
    pairs = list(zip(shifts, weights, strict=True))
    change = next(shift / weight for shift, weight in pairs if weight)
    if math.isfinite(change) and not all(
        math.isclose(s, change * w, rel_tol=_SAME) for s, w in pairs
    ):
        return None
    return {**model.parameters, name: model.parameters[name] + change}


def _by_each(model: Model, names: list[str], shifts: Sequence[float]) -> dict[str, Any] | None:
    """Return the parameters after each field's own frequency has made up its shift, if they can."""
    equation = cast(TypedEquation, model.written)
    assert equation.pde is not None
    fields, rates = equation.typed_unknowns, equation.pde.frame.rates
    own = equation.pde.unknowns
    charges = Charges(equation.pde.residuals, own)
    if not all(charges.allows([float(u == v) for v in own]) for u in equation.unknowns):
        return None
    values = {name: value for name, value in model.parameters.items() if name not in names}
    for u, rate in zip(fields, rates, strict=True):
        values[f"frequency_{u}"] = constant(rate, model.parameters)
    found = dict(values)
    for i, (u, shift) in enumerate(zip(equation.unknowns, shifts, strict=True)):
        weights = _weights(model, values, f"frequency_{u}")
        if not weights or [j for j, weight in enumerate(weights) if weight] != [i]:
            return None
        found[f"frequency_{u}"] += shift / weights[i]
    return found


def values_after(model: Model, shifts: Sequence[float], are_apart: bool) -> dict[str, Any] | None:
    """Return the parameters at which a PDE has these shifts in its L, or None if there are none.

    If the shifts `are_apart`, each field may get a frequency of its own.
    """
    equation = cast(TypedEquation, model.written)
    assert equation.pde is not None
    frequencies, speeds = frame_parameters(model)
    has_several = frequencies != ["frequency"] or (are_apart and len(shifts) > 1)
    if frequencies and has_several and (found := _by_each(model, frequencies, shifts)):
        return found
    # KdV's wave stays real although a term such as (|u| u)_x would let it turn.
    nodes = [node for residual in equation.pde.residuals for node in residual.walk()]
    is_real = not any(node.op == "number" and node.value.imag for node in nodes)
    rests = all(rate is ZERO for rate in equation.pde.frame.rates)
    names = frequencies + (speeds if not frequencies or (is_real and rests) else [])
    return next(filter(None, (_by_one(model, name, shifts) for name in names)), None)
