"""Read a text: as equations, for the values that it states, or as a formula."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple, cast

from .dimensions import Ball, Space
from .nodes import NodeReader
from .tokens import Kind, TextError
from .tree import Expr


class Reading(NamedTuple):
    """A text as it was read. Each residual is an equation's left side minus its right side.

    `letters` holds the text's own name for each axis of space. A radial text has a `ball`, and
    its `ndim` is then at most 3.
    """

    residuals: tuple[Expr, ...]
    unknowns: tuple[str, ...]
    ndim: int
    letters: tuple[str, ...]
    ball: Ball | None = None


def read(text: str, kinds: Mapping[str, Kind], ndim: Space, time: str = "t") -> Reading:
    """Read an equation or a system, or raise a `TextError`.

    `kinds` holds the parameters that have values. If `ndim` is None, the text decides it. A
    derivative along the letter `time` becomes a node "dt".
    """
    reader = NodeReader(text, kinds, ndim, time)
    residuals = tuple(map(reader.residual, reader.equations))
    if not residuals:
        raise TextError('the equation is empty: write one such as "u - u_xx = u^2"')
    unknowns = reader.unknowns.checked(len(residuals))
    reader.dimensions.check_time(residuals)
    ndim, ball = reader.dimensions.count(), reader.dimensions.ball
    ball = ball and Ball(ball.dimension or ndim, ball.charge)
    return Reading(residuals, unknowns, ndim, tuple(reader.letters.names[:ndim]), ball)


@lru_cache(128)
def stated_values(
    text: str, given: tuple[tuple[str, Kind], ...] = (), time: str = "t"
) -> Mapping[str, complex]:
    """Return the values that a text states, as in c = 1, beside parameters that are `given`."""
    if not re.search(r"[;,\n&$]|\\", text):  # it has one line
        return {}
    return NodeReader(text, dict(given), None, time).numbers


def formula(
    text: str,
    ndim: Space,
    time: str = "t",
    kinds: Mapping[str, Kind] | None = None,
    sites: str = "",
) -> Expr | None:
    """Read a function of the coordinates alone. Return None if the text is something else.

    The indices of a chain, whose letters are the `sites`, may stand for the coordinates.
    """
    if "=" in text or ";" in text:
        return None
    reader = NodeReader(text, kinds or {}, ndim, time, unknowns=0, sites=sites)
    if len(reader.equations) != 1:
        return None
    found = reader.value(reader.parsed(reader.equations[0]), 0)
    if reader.unknowns.first_use:
        return None
    reader.dimensions.count()
    return found


def typed_number(name: str, text: str) -> complex:
    """Return the value of a formula that has no variables, such as 1/3, 2*pi or 8j."""
    with suppress(TextError):
        value = formula(text, None)
        if value is not None and value.op == "number":
            return cast(complex, value.value)
    raise ValueError(f"{name} must be a number, such as 0.5, 1/3 or 2*pi, not {text!r}")
