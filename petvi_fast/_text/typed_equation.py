"""A text that has been read: the equation as written, and its split into L and N.

Neither holds the parameters' values, so a sweep reads and splits its text once.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

from .._basis import FALLOFF
from .._support.lazy import lazy
from .printing import described
from .reader import read
from .splitting import KX, PowerOfU, Row, as_powers, split
from .tokens import Kind, TextError
from .tree import POSITION, UNKNOWN, ZERO, Expr, FormulaError, K, number, substituted

Kinds = tuple[tuple[str, Kind], ...]
"""Each parameter's name, and the kind of its value."""


def parameters_in(trees: Iterable[Expr]) -> frozenset[str]:
    """The names of the parameters that some trees depend on."""
    nodes = [node for tree in trees for node in tree.walk()]
    return frozenset(node.value for node in nodes if node.op in ("parameter", "given"))


@dataclass(frozen=True, eq=False)
class TypedEquation:
    """One equation or a system, in `ndim` dimensions.

    Attributes
    ----------
    residuals : tuple of Expr
        Each equation as it was written, as its left side less its right.
    rows : tuple of Row
        The split, which is for the solver alone. It has a row for each unknown, and may have
        reordered or integrated the equations.
    factors : tuple of complex
        The number that each row was multiplied by, to make its symbol positive at large k.
    """

    text: str
    unknowns: tuple[str, ...]
    ndim: int
    residuals: tuple[Expr, ...]
    rows: tuple[Row, ...]
    factors: tuple[complex, ...] = (1,)

    def __str__(self) -> str:
        return described(self.rows, self.unknowns, self.ndim)

    @lazy
    def in_symbols(self) -> frozenset[str]:
        """The parameters that L's symbol depends on."""
        return parameters_in(symbol for row in self.rows for symbol in row.symbols)

    @lazy
    def in_potential(self) -> frozenset[str]:
        """The parameters that the potential depends on."""
        return parameters_in(row.potential for row in self.rows)

    @lazy
    def in_nonlinearity(self) -> frozenset[str]:
        """The parameters that N depends on."""
        return parameters_in(row.nonlinear for row in self.rows)

    @lazy
    def nodes(self) -> list[Expr]:
        """Every node of N."""
        return [node for row in self.rows for node in row.nonlinear.walk()]

    @lazy
    def powers(self) -> list[PowerOfU] | None:
        """N's terms, if it is a sum of powers of one unknown."""
        return as_powers(self.rows[0].nonlinear) if len(self.rows) == 1 else None

    @lazy
    def falloff(self) -> int:
        """The power by which the free-space kernel of longest range falls, or else 0."""
        return min((FALLOFF[node.op] for node in self.nodes if node.op in FALLOFF), default=0)

    @lazy
    def fields(self) -> list[Expr]:
        """The largest parts of N that are plain functions of x."""
        parts = {arg for node in self.nodes if node.uses & UNKNOWN for arg in node.args}
        plain = [part for part in parts if part.uses == POSITION]
        return [e for e in plain if not any(node.op in ("op", *FALLOFF) for node in e.walk())]


@lru_cache(128)
def read_equation(
    text: str, kinds: Kinds, zeros: tuple[str, ...], ndim: int | None
) -> TypedEquation:
    """Read and split a text. Each parameter among the `zeros` takes its terms out of the split."""
    reading = read(text, dict(kinds), ndim)
    changes = {K: KX} if reading.ndim == 1 else {}
    changes |= {Expr("parameter", (), name): ZERO for name in zeros}
    try:
        residuals = [substituted(residual, changes) for residual in reading.residuals]
        rows = split(residuals, reading.unknowns, reading.ndim)
    except FormulaError as error:
        raise TextError("".join(f"with {name}=0, " for name in zeros) + str(error)) from None
    return TypedEquation(text, reading.unknowns, reading.ndim, reading.residuals, rows)


@lru_cache(128)
def scaled_equation(equation: TypedEquation, factors: tuple[complex, ...]) -> TypedEquation:
    """The same equation, with each row of its split multiplied by a number."""
    rows = tuple(row.scaled(number(c)) for row, c in zip(equation.rows, factors, strict=True))
    return replace(equation, rows=rows, factors=factors)
