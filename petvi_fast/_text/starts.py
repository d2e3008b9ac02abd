"""A start that was typed as text: a formula in the coordinates, or one for each component."""

import re
from functools import partial
from typing import Any

from .._model import Model
from .._support.arrays import Array
from .formulas import Formula, Values, constant
from .reader import formula
from .tree import POSITION


class _NoStartError(TypeError, ValueError):
    """A text is no start. Programs catch this as either kind of error."""


def typed_start(
    text: str, ndim: int, numbers: Values | None = None, time: str = "t"
) -> Formula | complex:
    """Return a function of the coordinates such as ``c*sech(x)``, or a number."""
    numbers = numbers or {}
    found = formula(text, ndim, time, dict.fromkeys(numbers, "number"))
    if found is None or found.uses & ~POSITION:
        more = f". It may also use {', '.join(numbers)}" if numbers else ""
        raise _NoStartError(
            "a start is numbers, or a formula in the coordinates, such as sech(x), not "
            f"{text!r}{more}"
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
    time = model.written.time if model.written else "t"
    read = partial(typed_start, ndim=model.basis.ndim, numbers=model.numbers, time=time)
    return partial(_each, [read(p) if isinstance(p, str) else p for p in parts])


def _is_a_formula(part: object) -> bool:
    return isinstance(part, str) or callable(part)
