"""The hand-written step, for one equation with a real symbol and a sum of constant powers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Self

import numpy as np

from .. import _core
from .._expression import Statement
from .._support.arrays import Array
from .._survey import Survey
from .operator import require_regular
from .symmetry import Reflection, own_centre, parity, real_parts
from .workspace import threads_for


@dataclass(slots=True)
class Link:
    """An equation in the kernel's form, the doubles in each value, and the axes that can fold."""

    equation: _core.Equation
    width: int
    axes: int


def link(statement: Statement, is_complex: bool, gamma: float, order: float) -> Link | None:
    """None unless the powers are real, above 1, and share a real multiplier."""
    basis, powers = statement.basis, statement.terms.powers
    if not basis.is_grid or statement.components > 1 or statement.potential is not None:
        return None
    if not len(statement.terms.parts) == len(powers) <= _core.MAX_TERMS:
        return None
    symbol, shared, terms = statement.symbols[0, 0], powers[0].symbol, []
    for term in powers:
        own, c = term.symbol, term.coefficient
        same = own is shared or (own and shared and np.array_equal(own.values, shared.values))
        if not (same and term.degree > 1 and isinstance(c, float)):
            return None
        terms.append((term.degree, c, term.modulus))
    multiplier, axes, separable = None, symbol.even, symbol.separable
    if shared is not None:
        multiplier, axes, separable = (
            shared.values,
            axes & shared.even,
            separable and shared.separable,
        )
    if symbol.values.dtype.kind == "c" or (multiplier is not None and multiplier.dtype.kind == "c"):
        return None
    if symbol.survey.smallest == 0:
        require_regular(basis, symbol)
    width = 1 if separable and not is_complex else 2
    if basis.ndim == 1 and (width == 2 or basis.size % 2):
        axes = 0  # a lone line of these kinds gains nothing
    equation = _core.Equation(
        basis.shape, symbol.values, multiplier, tuple(terms), not is_complex, gamma, order
    )
    return Link(equation, width, axes)


def even_reflection(axes: int, start: Array, survey: Survey, threads: int) -> Reflection | None:
    """The fold of an even start; None if part of it is odd, which only a program keeps."""
    slack = 1e-13 * survey.largest
    even = survey.even(slack)
    if even == (1 << start.ndim) - 1:
        return Reflection(axes)
    for part in real_parts(start, start.shape, start.dtype.kind == "c"):
        own = (
            survey
            if part.shape == start.shape and start.dtype.kind == "f"
            else Survey(part, (), threads)
        )
        even_part, odd = parity(part, own, 1e-9 * survey.largest, 1e-3 * survey.largest)
        if odd & ~even_part:
            return None
    origin, between = own_centre(start, survey, even, slack)
    return Reflection(axes & Survey(start, origin, threads).even(slack), origin, between)


class PowerWorkspace:
    """The `Workspace` of the hand-written step."""

    path = "compiled"

    def __init__(
        self,
        link: Link,
        shape: tuple[int, ...],
        reflection: Reflection,
        dtype: type,
        threads: int,
        tol: float,
    ) -> None:
        self.link, self.shape, self.reflection = link, shape, reflection
        self.dtype, self.threads, self.tol = dtype, threads, tol
        self.step = _core.acquire(_core.FusedStep, shape, reflection.axes, link.width, threads)
        self.step.bind(link.equation, tol)

    def on(self, shape: tuple[int, ...]) -> Self:
        return type(self)(
            self.link,
            shape,
            self.reflection,
            self.dtype,
            threads_for(shape, self.threads),
            self.tol,
        )

    def load(self, u: Array) -> None:
        self.step.load(u, self.reflection.origin)

    def take(self, other: Self) -> None:
        self.step.take(other.step)

    def values(self) -> Array:
        u: Array = np.empty(self.shape, self.dtype)
        self.step.store(u, self.reflection.origin)
        return u

    def tails(self) -> tuple[float, ...]:
        return self.step.tails()

    def confirm(self, u: Array) -> None:
        """Powers are not traced."""

    def close(self) -> None:
        _core.release(self.step)


PowerEquation = _core.Equation


def power_equations(
    shape: tuple[int, ...],
    symbols: Array,
    multipliers: Array | None,
    terms: Array,
    gammas: Array,
) -> list[PowerEquation]:
    """A real equation for each row. Those of `terms` hold degree, coefficient and modulus."""
    factors = repeat(None) if multipliers is None else multipliers
    rest = terms.tolist(), repeat(True), gammas.tolist(), repeat(0.0)
    return list(map(_core.Equation, repeat(shape), symbols, factors, *rest))


def solve_chain(
    equations: Sequence[PowerEquation], u: Array, rules: _core.Rules
) -> tuple[Array, dict[str, Array]]:
    """Solve real, even equations in turn, of which the first has the wave u, until one fails.

    Returns the further waves, and columns that describe them.
    """
    waves, rows = (
        np.empty((len(equations), *u.shape)),
        np.empty((len(equations), len(_core.CHAIN_COLUMNS))),
    )
    step = _core.acquire(_core.FusedStep, u.shape, (1 << u.ndim) - 1, 1, 1)
    try:
        feed = _core.PowerFeed(step, tuple(equations), rules.tol)
        feed.take(0)
        step.load(u, ())
        count = _core.run_chain(feed, rules, waves, rows)
    finally:
        _core.release(step)
    return waves[1:count], dict(zip(_core.CHAIN_COLUMNS, rows[1:count].T, strict=True))
