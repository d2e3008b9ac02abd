"""A start that was typed as text: a formula in the coordinates, or one for each component."""

import re
from functools import partial
from typing import Any

from .._model import Model
from .._support.arrays import Array
from .dimensions import Ball
from .formulas import Formula, constant
from .isotropy import radial_start
from .linear_part import parts_at_zero
from .reader import formula
from .rows import is_local
from .spaces import kinds_of, space_of
from .statements import divided
from .tree import POSITION


class _NoStartError(TypeError, ValueError):
    """A text is no start. Programs catch this as either kind of error."""


def _sites_in(text: str, model: Model) -> str:
    """Return the letters of a chain's indices, if a start is written in them."""
    if model.basis.ball or not (
        model.written and re.search(r"(?<![A-Za-z])[i-n](?![A-Za-z])", text)
    ):
        return ""
    sites = divided(model.written.text, dict.fromkeys(model.numbers, "number")).source.sites
    return sites if {*sites} & {*re.findall("[A-Za-z]+", text)} else ""


def typed_start(text: str, model: Model) -> Formula | complex:
    """Return a function of the coordinates such as ``c*sech(x)``, or a number."""
    numbers, ndim, space = model.numbers, model.basis.ndim, space_of(model.basis)
    kinds = dict(kinds_of("", numbers, space))
    found = formula(text, space, model.time, kinds, _sites_in(text, model))
    if found is None or found.uses & ~POSITION:
        more = f". It may also use {', '.join(numbers)}" if numbers else ""
        raise _NoStartError(
            "a start is numbers, or a formula in the coordinates, such as sech(x), not "
            f"{text!r}{more}"
        )
    if isinstance(space, Ball):
        found = radial_start(found, numbers, space)
    elif any(node.op in ("d", "lap") for node in found.walk()):
        found = parts_at_zero(found, ndim).whole
    if not is_local(found):
        raise _NoStartError(
            f"the start {text!r} needs a transform. A text may have derivatives of smooth "
            "formulas, but not of abs, sign, real, imag, conj or a power with a varying exponent, "
            "and no op() or convolution. Write the result out, or give an array on a grid"
        )
    return Formula(found, numbers) if found.uses else constant(found, numbers)


def _each(parts: list[Any], *x: Array) -> Any:
    values = [part(*x) if callable(part) else part for part in parts]
    return values if len(values) > 1 else values[0]


def read_start(given: Any, model: Model) -> Any:
    """Return a text, or a list that has a text or a function, as one function of the coordinates.

    A text may use the model's numbers, and has ``;`` between components. Any other start passes.
    """
    parts = re.split(r"(?<!\\);", given.strip("; \n")) if isinstance(given, str) else given
    if not (isinstance(parts, list | tuple) and any(map(_is_a_formula, parts))):
        return given
    if not model.basis.is_grid:
        raise TypeError("a start must be a number or an array here: a matrix has no coordinates")
    names = model.whole_unknowns
    if len(parts) > len(names):
        raise ValueError(f"the start has {len(parts)} parts, for the unknowns {', '.join(names)}")
    return partial(_each, [typed_start(p, model) if isinstance(p, str) else p for p in parts])


def _is_a_formula(part: object) -> bool:
    return isinstance(part, str) or callable(part)
