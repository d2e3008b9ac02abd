"""The hand-written step, for one equation with a real symbol and a sum of constant powers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import repeat
from typing import Any, Self

import numpy as np

from .. import _core
from .._basis import Basis, mode_conversions
from .._expression import Statement
from .._model import ModelStack
from .._support.arrays import Array, leading_run
from .._survey import Survey
from .operator import require_regular
from .script import run_feed
from .symmetry import Reflection, find_reflection
from .workspace import threads_for, transforms_on


@dataclass(slots=True)
class Link:
    """An equation as the step takes it.

    `width` is the number of doubles in each value, and `axes` the mask of those that can be folded.
    """

    equation: _core.Equation
    width: int
    axes: int
    basis: Basis
    factor: tuple[float, float]


def link(statement: Statement, is_complex: bool, gamma: float, order: float) -> Link | None:
    """The equation for the step, or None unless its powers are real, above 1, and share a real
    multiplier. `_core.Equation` explains `gamma` and `order`.
    """
    basis, powers = statement.basis, statement.terms.powers
    if not basis.is_grid or statement.components > 1 or statement.potential is not None:
        return None
    if basis.is_dense and 0 < order < math.inf:
        return None  # the step's norms of grid values are plain sums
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
        multiplier = shared.values
        axes &= shared.even
        separable &= shared.separable
    if symbol.values.dtype.kind == "c" or (multiplier is not None and multiplier.dtype.kind == "c"):
        return None
    if symbol.survey.smallest == 0 or basis.is_dense:
        require_regular(basis, symbol)
    width = 1 if separable and not is_complex else 2
    if width == 2 and basis.is_dense:
        return None  # a dense transform is real, so a program takes each part alone
    if basis.ndim == 1 and not basis.is_dense and (width == 2 or basis.size % 2):
        axes = 0  # a lone line of these kinds gains nothing
    equation = _core.Equation(
        basis.shape, symbol.values, multiplier, tuple(terms), not is_complex, gamma, order
    )
    return Link(equation, width, axes, basis, (gamma, order))


def even_reflection(link: Link, start: Array, survey: Survey, threads: int) -> Reflection | None:
    """Return the start's fold for the step, or None if it is odd, which only a program keeps."""
    reflection = find_reflection(start, survey, link.basis, threads)
    return None if any(reflection.odd) else reflection.along(link.axes)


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
        transforms = transforms_on(link.basis, shape)
        self.step = _core.acquire(
            _core.FusedStep, shape, reflection.axes, link.width, threads, transforms
        )
        self.step.bind(link.equation, tol)

    def on(self, shape: tuple[int, ...], link: Link | None = None) -> Self:
        return type(self)(
            link or self.link,
            shape,
            self.reflection,
            self.dtype,
            threads_for(self.link.basis, shape, self.threads),
            self.tol,
        )

    def load(self, u: Array) -> None:
        self.step.load(u, self.reflection.origin)

    def take(self, other: Self) -> None:
        bases = other.link.basis, self.link.basis
        self.step.take(other.step, mode_conversions(*bases, self.reflection.axes))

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


def _suitable_rows(stack: ModelStack) -> int:
    """How many of a stack's first rows suit the step, given that the very first does."""
    marks = np.ones(stack.count, bool)
    marks &= (stack.degrees > 1).all(1)
    marks &= stack.symbols[0].reshape(len(stack.symbols[0]), -1).min(1) > 0
    for other in stack.multipliers[1:]:
        same = other == stack.multipliers[0]
        marks &= same.reshape(len(same), -1).all(1)
    return max(leading_run(marks), 1)


def power_chain(
    work: PowerWorkspace,
    stack: ModelStack,
    factor: tuple[Array, float],
    u: Array,
    rules: _core.Rules,
) -> tuple[Array, dict[str, Array]]:
    """As `program_chain`, for a real u and a workspace of the stack's first row.

    `factor` holds the rows of its exponent, and its order. The column "energy" is a sum over the
    points.
    """
    count = _suitable_rows(stack)

    def each(rows: Array | list[Any]) -> Iterable[Any]:
        return repeat(rows[0], count) if len(rows) == 1 else rows[:count]

    is_modulus = [term.modulus for term in stack.like.statement.terms.powers]
    terms = np.stack(np.broadcast_arrays(stack.degrees, stack.numbers, is_modulus), -1)
    equations = map(
        _core.Equation,
        repeat(u.shape),
        each(stack.symbols[0]),
        each(stack.multipliers[0]) if stack.multipliers else repeat(None),
        each(terms.tolist()),
        repeat(True),
        each(factor[0].tolist()),
        repeat(factor[1]),
    )
    feed = _core.PowerFeed(work.step, tuple(equations), rules.tol)
    waves = np.empty((count, *u.shape))
    work.load(u)
    count, columns = run_feed(feed, rules, u, waves)
    return waves[:count], columns
