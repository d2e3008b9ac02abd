"""A typed equation on a Cartesian basis if it was radial, and on a radial one if it was not."""

import re
from typing import Any, cast

import numpy as np

from .._basis import Basis
from .._model import Model, OtherBasisError
from .binding import typed_model
from .isotropy import checked_remainders
from .printing import written
from .radial_form import radial_form
from .spaces import kinds_of
from .tokens import AXES
from .tree import Expr, R, add, call, mul, over, power, rebuilt
from .typed_equation import Rewriting, TypedEquation, reading_of, zeros_among


def _in_coordinates(e: Expr, ndim: int) -> Expr:
    """Write r, and any derivative along it, in terms of x, y and z."""
    axes = [Expr("x", (), axis) for axis in range(ndim)]
    radius = call("sqrt", add(*[power(x, 2) for x in axes]))
    found = {R: radius}
    for node in e.walk():
        args = [found[arg] for arg in node.args]
        if node.op == "given_slope":
            raise OtherBasisError(f"it differentiates the function {written(node.args[0], 1)}")
        if node.op == "slope":
            slopes = [mul(x, Expr("d", (args[0],), x.value)) for x in axes]
            found[node] = over(add(*slopes), radius)
        elif node.op == "dt":  # the printer takes time as a further axis, with its own letter
            found[node] = Expr("d", (args[0],), len(AXES))
        elif node is not R:
            found[node] = node if args == list(node.args) else rebuilt(node, args)
    return found[e]


def _cartesian_text(equation: TypedEquation, values: dict[str, Any]) -> str:
    """A radial text as it stands, or if it has r, as it is printed without that."""
    kinds = kinds_of(equation.text, values, equation.space)
    reading = reading_of(equation.text, equation.time, kinds, equation.space)[0]
    nodes = [node for e in reading.residuals for node in e.walk()]
    has_vectors = re.search(r"(?:∇|nabla)(?![ ]*[²⁴⊥^_])|grad|div", equation.text)
    if not (has_vectors or any(node.op in ("x", "d") and node.value < 0 for node in nodes)):
        return equation.text
    if not any(node.op == "d" and node.value < 0 for node in nodes):
        residuals = reading.residuals  # whose terms have no 0/0 at the origin
    else:
        zeros = zeros_among(kinds, values)
        residuals = radial_form(reading, (), checked_remainders(reading, zeros, values)).residuals
    ndim, letters = equation.ndim, (*AXES, equation.time)
    return "; ".join(f"{written(_in_coordinates(e, ndim), ndim, letters)} = 0" for e in residuals)


def in_another_geometry(model: Model, basis: Basis, has_background: bool = False) -> Model:
    """Read a model's text again, for a basis that is radial if its own is not, or the reverse."""
    equation, old = cast(TypedEquation, model.written), model.basis
    values = dict(model.parameters)
    nodes = {node for e in equation.residuals for node in e.walk()}
    try:
        text = _cartesian_text(equation, values) if old.ball else equation.text
        for name, value in model.parameters.items():
            if isinstance(value, np.ndarray):
                values[name] = old.sample(value, basis)
            elif callable(value) and Expr("given", (), name) in nodes:
                values[name] = old.function_for(basis, value)
            elif text != equation.text and not (
                name in text or name.startswith(("speed", "frequency"))
            ):
                del values[name]  # its terms have cancelled
        was_chosen = equation.rewriting is Rewriting.SLOW_FIELDS
        other = typed_model(
            text,
            basis,
            values,
            was_chosen=was_chosen,
            time=equation.time,
            has_background=has_background,
        )
    except ValueError as error:
        raise OtherBasisError(str(error)) from error
    if other.whole_unknowns != model.whole_unknowns:
        raise OtherBasisError(f"its unknowns would be {', '.join(other.whole_unknowns)} there")
    return other.changed(flow=model.flow, power=model.power)
