"""How a text uses those of its parameters that are functions."""

import re
from typing import cast

from .._model import Model
from .tree import Expr, R
from .typed_equation import TypedEquation

#: A bracket that holds only names, such as (x), [x, y] or \left(\tau\right).
_NAMES = r"\s*(?:\\left)?[(\[]\s*\\?\w+(?:\s*,\s*\\?\w+)*\s*(?:\\right)?[)\]]"


def _arguments(model: Model, name: str) -> list[tuple[Expr, ...]]:
    """Return the arguments of each call. A function that is named alone takes the coordinates."""
    nodes = [node for e in cast(TypedEquation, model.written).residuals for node in e.walk()]
    calls = [node for node in nodes if node.op == "given" and node.value == name]
    return [call.args or _coordinates(model) for call in calls]


def _coordinates(model: Model) -> tuple[Expr, ...]:
    if model.basis.ball:
        return (R,)
    return tuple(Expr("x", (), axis) for axis in range(model.basis.ndim))


def argument_count(model: Model, name: str) -> int:
    """Return how many arguments a text gives a function."""
    return max(map(len, _arguments(model, name)), default=model.basis.ndim)


def text_for_an_array(model: Model, text: str, name: str) -> str | None:
    """Write V for V(x), so that an array can be V. Return None if V is needed off the grid."""
    if set(_arguments(model, name)) - {_coordinates(model)}:
        return None
    call = re.compile(rf"(?<![^\W\d])({name}['′]*){_NAMES}(?=([\w\\])?)")
    return call.sub(lambda found: found[1] + " " * bool(found[2]), text)
