"""Read the arguments `free` and `where`: the names of parameters, and conditions on the wave."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .._expression import Statement, Terms
from .._model import Freedom, Model
from .._support.arrays import Array
from .._support.spelling import counted, unknown
from ..nonlinearities import Nonlinearity
from .dimensions import Ball, Space
from .formulas import constant
from .isotropy import checked_remainders
from .linear_part import with_multipliers
from .nodes import NodeReader
from .radial_form import radial_form
from .reader import Reading
from .rows import KX
from .spaces import kinds_of, space_of
from .tokens import TextError, spelled
from .tree import UNKNOWN, ZERO, Expr, K, substituted
from .typed_equation import TypedEquation, parameters_in
from .typed_terms import TypedTerms

_INTEGRAL = re.compile(r"(?<![^\W\d])integral\s*\(")
_FORM = 'A condition is an equation in peak, power or integral(f), such as "peak = 2"'


@dataclass(frozen=True)
class TypedSides:
    """One condition. It is the `Sides` of a `Freedom`."""

    text: str
    sides: tuple[Expr, Expr]
    measures: tuple[str, ...]
    integrands: tuple[tuple[str, Expr], ...]
    unknowns: tuple[str, ...]
    own: tuple[tuple[str, Any], ...] = ()

    def integrand(self, name: str, plain: Statement, parameters: Mapping[str, Any]) -> Statement:
        rows = (dict(self.integrands)[name], *[ZERO] * (plain.components - 1))
        f = TypedTerms(rows, self.unknowns, {**parameters, **dict(self.own)}, plain.basis)
        terms = Terms(Nonlinearity(f), plain.basis, plain.shape)
        return Statement(plain.basis, plain.shape, terms)

    def __call__(self, values: Mapping[str, Any]) -> Array:
        sides = np.array([constant(side, {**values, **dict(self.own)}) for side in self.sides])
        if sides.imag.any():
            raise TypeError(f"the condition {self.text} is complex, and each one must be real")
        return np.asarray(sides.real)


def _with_integrals_named(text: str) -> tuple[str, dict[str, str]]:
    """Put a name in the place of each integral. Return the integrands' texts by those names."""
    found: dict[str, str] = {}
    while match := _INTEGRAL.search(text):
        depths = np.cumsum([(c == "(") - (c == ")") for c in text[match.end() - 1 :]])
        if depths.all():
            raise ValueError(f"where has an integral whose bracket is not closed: {text}")
        end = (
            match.end() - 1 + int(depths.argmin() if depths.min() == 0 else (depths == 0).argmax())
        )
        name = f"Integral{len(found)}"
        found[name] = text[match.end() : end]
        text = f"{text[: match.start()]}({name}){text[end + 1 :]}"
    return text, found


def _expression(
    text: str, kinds: Mapping[str, Any], space: Space, time: str, unknowns: tuple[str, ...]
) -> tuple[Expr, NodeReader]:
    reader = NodeReader(text, kinds, space, time, unknowns=len(unknowns))
    if len(reader.equations) != 1:
        raise ValueError(f"where has {text!r} where one formula is needed. {_FORM}")
    found = reader.value(reader.parsed(reader.equations[0]), 0)
    for name in reader.unknowns.first_use.keys() - set(unknowns):
        known = [*unknowns, *[each for each in kinds if not each.startswith("Integral")]]
        raise ValueError(f"{unknown('name in where', name, known)}. {_FORM}")
    return found, reader


def _integrand(text: str, model: Model, values: Mapping[str, Any]) -> Expr:
    """An integrand in the fields that the model solves for, with its derivatives as multipliers."""
    space, every = space_of(model.basis), tuple(model.whole_unknowns)
    kinds = dict(kinds_of("", values, space))
    f, reader = _expression(text, kinds, space, model.time, every)
    ndim = reader.dimensions.count()
    if not f.uses & UNKNOWN or any(node.op == "dt" for node in f.walk()):
        raise ValueError(
            f"the integrand {text} must depend on {' or '.join(every)}, and not on a derivative "
            "in time"
        )
    if isinstance(space, Ball):
        reading = Reading((f,), every, ndim, tuple("xyz"[:ndim]), space)
        (f,) = radial_form(reading, (), checked_remainders(reading, (), values)).residuals
    if isinstance(model.written, TypedEquation):
        fields = model.written.eliminated
        f = substituted(f, {Expr("unknown", (), field.name): field.value for field in fields})
    return with_multipliers(substituted(f, {K: KX} if ndim == 1 else {}), ndim)


@lru_cache(128)
def _sides(text: str, names: tuple[str, ...]) -> tuple[Expr, Expr]:
    parts = re.split("==?", text)
    if len(parts) != 2 or not all(map(str.strip, parts)) or re.search("[<>!]", text):
        raise ValueError(f"where needs one = in each condition, with ; between them. {_FORM}")
    left, right = (_expression(p, dict.fromkeys(names, "number"), None, "t", ())[0] for p in parts)
    if left.uses or right.uses:
        raise ValueError(f"where has a coordinate outside of an integral. {_FORM}")
    return left, right


def _condition(text: str, model: Model, own: Mapping[str, Any]) -> TypedSides:
    outer, texts = _with_integrals_named(text)
    values = {**model.parameters, **own}
    integrands = tuple((name, _integrand(f, model, values)) for name, f in texts.items())
    measures = ("peak", "power", *texts)
    sides = _sides(outer, (*measures, *model.numbers, *own))
    used = tuple(name for name in measures if name in parameters_in(sides))
    if not used:
        raise ValueError(f"the condition {text} says nothing of the wave. {_FORM}")
    if "peak" in used and model.is_kink:
        raise ValueError(
            "a kink's peak is set by its states, and not by its shape. Give a condition on its "
            "power or on an integral"
        )
    return TypedSides(text, sides, used, integrands, tuple(model.unknowns), tuple(own.items()))


def free_names(free: Any) -> tuple[str, ...]:
    """The argument `free`, as the spelled-out names of parameters."""
    names = [] if free is None else [free] if isinstance(free, str) else free
    if not (isinstance(names, list | tuple | set) and all(isinstance(n, str) for n in names)):
        raise TypeError(f"free must be a parameter's name, or a list of names, not {free!r}")
    found = [spelled(name) for each in names for name in each.replace(",", " ").split()]
    if len(set(found)) < len(found):
        raise ValueError(f"free names a parameter twice: {', '.join(found)}")
    return tuple(sorted(found) if isinstance(free, set) else found)


def _require_parameters(names: tuple[str, ...], model: Model) -> None:
    if not model.parameters:
        raise ValueError(
            f"this problem has no parameters, so {names[0]} cannot be freed. Type the equation "
            "with a name for that number, or with its time derivative for a speed or a frequency"
        )
    for name in names:
        if name not in model.parameters:
            cure = (
                f". To free the {name} of a wave, type its PDE"
                if name in ("speed", "frequency")
                else ""
            )
            parts = [other for other in model.parameters if other.startswith(f"{name}_")]
            cure = f". Free {' and '.join(parts)} by name" if parts else cure
            raise ValueError(unknown("parameter to free", name, model.parameters) + cure)
        if not isinstance(model.parameters[name], float):
            raise TypeError(
                f"{name} cannot be freed, since it is not a real number. Write a complex one as "
                "a + I*b, and a function as a number times that function"
            )


def arguments_of(freedom: Freedom) -> dict[str, Any]:
    """The arguments with which `freedom_of` reads the same again, for another model."""
    own = {name: value for each in freedom.conditions for name, value in each.own}
    where = "; ".join(each.text for each in freedom.conditions)
    return {"free": list(freedom.names), "where": where, "own": own}


def freedom_of(
    free: Any, where: Any, model: Model, own: Mapping[str, Any] | None = None
) -> Freedom | None:
    """Check `free` and `where` against a model. `own` gives values to further names in `where`."""
    names = free_names(free)
    if not (where is None or isinstance(where, str)):
        raise TypeError(f"where must be text, not {type(where).__name__}. {_FORM}")
    texts = [text.strip() for text in re.split(r"[;\n]", where or "") if text.strip()]
    if len(texts) > len(names):
        listed = f" ({', '.join(names)})" if names else ""
        raise ValueError(
            f"too many conditions: where has {counted(len(texts), 'condition')}, and free has "
            f"{counted(len(names), 'parameter')}{listed}. Each condition needs a parameter of its "
            f"own to be free, among {', '.join(model.numbers) or 'those of a typed equation'}"
        )
    if not names:
        return None
    _require_parameters(names, model)
    try:
        return Freedom(names, tuple(_condition(text, model, own or {}) for text in texts))
    except TextError as error:
        raise ValueError(f"in where, {error}") from None
