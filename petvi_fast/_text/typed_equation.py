"""A text that has been read: the equation as written, and its split into L and N.

Neither holds the parameters' values, so a sweep reads and splits its text once.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache

from .._basis import FALLOFF
from .._support.lazy import lazy
from .common_factors import cancelled
from .elimination import EliminatedField, eliminated
from .leading_terms import divided
from .linear_part import parts_at_zero
from .printing import described, written
from .reader import read
from .rows import KX, PowerOfU, Row, as_powers, is_in_free_space, lowest_degree
from .splitting import split
from .tokens import Kind, TextError
from .tree import ONE, POSITION, UNKNOWN, ZERO, Expr, FormulaError, K, number, substituted

Kinds = tuple[tuple[str, Kind], ...]
"""Each parameter's name, and the kind of its value."""


class Rewriting(IntEnum):
    """How far an equation may be rewritten to make L regular. Each step includes those before."""

    NONE = 0
    #: Shared factors are cancelled. A periodic wave gets no more, since it has no free space.
    FACTORS = 1
    #: Fields that make L singular are eliminated. This is for a grid that the user chose.
    FIELDS = 2
    #: So are fields that L could hold, but only in a vast box. This is for a grid that is sought.
    SLOW_FIELDS = 3


def parameters_in(trees: Iterable[Expr]) -> frozenset[str]:
    """The names of the parameters that some trees depend on."""
    nodes = [node for tree in trees for node in tree.walk()]
    return frozenset(node.value for node in nodes if node.op in ("parameter", "given"))


@dataclass(frozen=True, eq=False)
class TypedEquation:
    """One equation or a system, in `ndim` dimensions.

    Attributes
    ----------
    unknowns : tuple of str
        Those that are solved for. `typed_unknowns` also has the `eliminated` fields.
    residuals : tuple of Expr
        Each equation as it was written, as its left side less its right.
    rows : tuple of Row
        The split, which is for the solver alone. It has a row for each unknown, and may have
        reordered or integrated the equations.
    factors : tuple of complex
        The number that each row was multiplied by, to make its symbol positive at large k.
    rewriting : Rewriting
        What was allowed. It `is_rewritten` if any of that was done.
    obstacle : str or None
        Why a field that makes L singular could not be eliminated.
    fields_may_be_waves : bool
        Whether each field that makes L singular `may_be_a_wave`.
    divisors : tuple of Expr
        What each row was divided by, if this is a `quotient`. `is_extra` is as in `DividedRows`.
    """

    text: str
    unknowns: tuple[str, ...]
    ndim: int
    residuals: tuple[Expr, ...]
    rows: tuple[Row, ...]
    typed_unknowns: tuple[str, ...]
    eliminated: tuple[EliminatedField, ...]
    rewriting: Rewriting
    is_rewritten: bool
    factors: tuple[complex, ...] = (1,)
    obstacle: str | None = None
    fields_may_be_waves: bool = False
    divisors: tuple[Expr, ...] = ()
    is_extra: bool = False

    def __str__(self) -> str:
        lines = [described(self.rows, self.unknowns, self.ndim)]
        for field in self.eliminated:
            how = "eliminated" if field.is_integral else "eliminated in free space"
            lines.append(f"  {field.name} = {written(field.value, self.ndim)}, {how}")
        for name, by in zip(
            self.unknowns, self.quotient.divisors if self.quotient else (), strict=False
        ):
            if by is not ONE:
                lines.append(f"  solve divides the equation of {name} by {written(by, self.ndim)}")
        if self.divisors:
            lines.append("  after division by the coefficient of the highest derivative")
        return "\n".join(lines)

    @lazy
    def quotient(self) -> TypedEquation | None:
        """The equation divided by the coefficients of its highest derivatives, if any varies."""
        if self.divisors:
            return None
        names = [Expr("unknown", (), name) for name in self.unknowns]
        each = [divided(row, names, u, self.ndim) for row, u in zip(self.rows, names, strict=True)]
        rows, divisors, are_extra = zip(*each, strict=True)
        if set(divisors) == {ONE}:
            return None
        return replace(self, rows=rows, divisors=divisors, is_extra=any(are_extra))

    @lazy
    def divides_by_x(self) -> bool:
        """Whether it has a `quotient`, and a divisor of that depends on x at u = 0."""
        divisors = self.quotient.divisors if self.quotient else ()
        return any(parts_at_zero(divisor, self.ndim).constant.uses for divisor in divisors)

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
        found = [FALLOFF[node.op] for node in self.nodes if node.op in FALLOFF]
        for node in self.nodes:
            if node.op == "op" and is_in_free_space(node.args[0]):
                # A kernel that is level, as sign(x) is, errs as one that falls slowly does.
                found.append(round(self.ndim + lowest_degree(node.args[0])) or 1)
        return min(found, default=0)

    @lazy
    def fields(self) -> list[Expr]:
        """The largest parts of N that are plain functions of x."""
        parts = {arg for node in self.nodes if node.uses & UNKNOWN for arg in node.args}
        plain = [part for part in parts if part.uses == POSITION]
        return [e for e in plain if not any(node.op in ("op", *FALLOFF) for node in e.walk())]


@lru_cache(128)
def read_equation(
    text: str, kinds: Kinds, zeros: tuple[str, ...], ndim: int | None, rewriting: Rewriting
) -> TypedEquation:
    """Read and split a text. Each parameter among the `zeros` takes its terms out of the split."""
    reading = read(text, dict(kinds), ndim)
    ndim, unknowns, fields = reading.ndim, reading.unknowns, list[EliminatedField]()
    changes = {K: KX} if ndim == 1 else {}
    changes |= {Expr("parameter", (), name): ZERO for name in zeros}
    try:
        residuals = [substituted(residual, changes) for residual in reading.residuals]
        if rewriting >= Rewriting.FIELDS and len(unknowns) > 1:
            slow_too = rewriting is Rewriting.SLOW_FIELDS
            residuals, fields = eliminated(residuals, unknowns, ndim, slow_too)
            unknowns = tuple(u for u in unknowns if all(u != field.name for field in fields))
        rows = plain = split(residuals, unknowns, ndim)
        if rewriting >= Rewriting.FACTORS:
            rows = tuple(cancelled(row, ndim) for row in plain)
    except FormulaError as error:
        raise TextError("".join(f"with {name}=0, " for name in zeros) + str(error)) from None
    return TypedEquation(
        text,
        unknowns,
        ndim,
        reading.residuals,
        rows,
        typed_unknowns=reading.unknowns,
        eliminated=tuple(fields),
        rewriting=rewriting,
        is_rewritten=bool(fields) or rows != plain,
        fields_may_be_waves=all(field.may_be_a_wave for field in fields),
    )


@lru_cache(128)
def scaled_equation(equation: TypedEquation, factors: tuple[complex, ...]) -> TypedEquation:
    """The same equation, with each row of its split multiplied by a number."""
    rows = tuple(row.scaled(number(c)) for row, c in zip(equation.rows, factors, strict=True))
    return replace(equation, rows=rows, factors=factors)
