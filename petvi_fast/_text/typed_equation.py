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
from .chains import symbols_of_a_chain
from .common_factors import cancelled
from .constraints import with_later_fields
from .dimensions import Ball, Space
from .elimination import EliminatedField, eliminated
from .formulas import Values
from .frames import frame_names
from .isotropy import checked_remainders
from .leading_terms import divided, residual_of
from .linear_part import parts_at_zero
from .pde import Pde, for_the_solver, has_a_stray_pole, pde_of_residuals, remaining
from .printing import described, written
from .radial_form import radial_form
from .reader import Reading, read
from .rows import KX, PowerOfU, Row, as_powers, is_in_free_space, lowest_degree
from .spaces import kinds_of
from .splitting import own_row, split
from .time_terms import has_time
from .tokens import Kinds, TextError
from .tree import (
    NONLOCAL,
    ONE,
    POSITION,
    UNKNOWN,
    ZERO,
    Expr,
    FormulaError,
    K,
    as_unknowns,
    number,
    substituted,
)
from .windings import require_a_transform, require_one_charge


class Rewriting(IntEnum):
    """How far an equation may be rewritten to make L regular. Each step includes those before."""

    NONE = 0
    #: Shared factors are cancelled. A periodic wave gets no more, since it has no free space.
    FACTORS = 1
    #: The same for a wave on a background, where L comes from N. So it needs no L at u = 0.
    ON_A_BACKGROUND = 2
    #: Fields that make L singular are eliminated. This is for a grid that the user chose.
    FIELDS = 3
    #: So are fields that L could hold, but only in a vast box. This is for a grid that is sought,
    #: and for a PDE on any grid.
    SLOW_FIELDS = 4


def zeros_among(kinds: Kinds, values: Values) -> tuple[str, ...]:
    """The names of the parameters that are zero."""
    return tuple([name for name, kind in kinds if kind == "number" and not values[name]])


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
    letters : tuple of str
        The text's own letter for each axis.
    ball : Ball or None
        The space of a radial equation, whose trees hold only r and the length of k. Its `ndim` is
        then at most 3, and the dimension is the ball's.
    residuals : tuple of Expr
        Each equation as it was written, as its left side less its right.
    pde, typed_pde : Pde or None
        If the text has a derivative along the letter `time`. The second keeps every field that has
        one, as a run from the user's start must.
    steady : tuple of Expr
        The equations that were split: without time, zero parameters and eliminated fields.
    rows : tuple of Row
        The split, which is for the solver alone. It has a row for each unknown, and may have
        reordered or integrated the equations.
    factors : tuple of complex
        The number that each row was multiplied by, to make its symbol positive at large k.
    rewriting : Rewriting
        What was allowed. It `is_rewritten` if any of that was done.
    obstacle : str or None
        Why `solve` cannot seek a wave, although the equation may be run in time.
    fields_may_be_waves : bool
        Whether each field that makes L singular `may_be_a_wave`.
    divisors : tuple of Expr
        What each row was divided by, if this is a `quotient`. `is_extra` is as in `DividedRows`.
    radial_only : str or None
        Why a radial equation's trees say nothing of perturbations that depend on the angle.
    direction_parameters : frozenset of str
        Those whose values decide whether a radial equation is one, and which terms it has.
    """

    text: str
    time: str
    unknowns: tuple[str, ...]
    ndim: int
    letters: tuple[str, ...]
    residuals: tuple[Expr, ...]
    pde: Pde | None
    typed_pde: Pde | None
    steady: tuple[Expr, ...]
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
    ball: Ball | None = None
    radial_only: str | None = None
    direction_parameters: frozenset[str] = frozenset()

    def __str__(self) -> str:
        lines = [described(self.rows, self.unknowns, self.ndim, self.letters)]
        if self.pde:
            lines[:0] = self._derivation(self.pde)
        for field in self.eliminated:
            how = "eliminated in free space" if is_in_free_space(field.value) else "eliminated"
            lines.append(f"  {field.name} = {written(field.value, self.ndim, self.letters)}, {how}")
        for name, by in zip(
            self.unknowns, self.quotient.divisors if self.quotient else (), strict=False
        ):
            if by is not ONE:
                lines.append(f"  solve divides the equation of {name} by {written(by, self.ndim)}")
        if self.is_real:
            lines.append("  integrated for real fields")
        if self.divisors:
            lines.append("  after division by the coefficient of the highest derivative")
        return "\n".join(lines)

    def _derivation(self, pde: Pde) -> list[str]:
        """Show the wave that was put into a PDE, and the steady equations that came of it."""
        waves = pde.frame.waves(self.typed_unknowns, self.letters, self.time)
        return [f"  wave: {waves}", *[f"  steady equation: {each} = 0" for each in self.sides]]

    @lazy
    def sides(self) -> list[str]:
        """Each row as text, with all its terms on one side."""
        names = as_unknowns(self.unknowns)
        pairs = zip(self.rows, names, strict=True)
        return [written(residual_of(row, names, u), self.ndim, self.letters) for row, u in pairs]

    @property
    def space(self) -> Ball | int:
        return self.ball or self.ndim

    @property
    def dimension(self) -> int:
        return self.ball.dimension if self.ball else self.ndim

    @property
    def is_pde(self) -> bool:
        """Whether the text has a derivative in time."""
        return self.pde is not None

    def is_radial(self, values: Values) -> bool:
        """Whether a Cartesian text is the same equation with ``radial=True``, for these values."""
        given = [node for e in self.residuals for node in e.walk() if node.op == "given"]
        if self.ball or self.ndim == 1 or not all(call.args for call in given):
            return False  # a function without arguments would be given r alone
        ball = Ball(self.ndim)
        kinds = kinds_of(self.text, values, ball)
        zeros = zeros_among(kinds, values)
        try:
            reading = reading_of(self.text, self.time, kinds, ball)[0]
            vanishing = checked_remainders(reading, zeros, values)
            read_equation(self.text, self.time, kinds, zeros, ball, self.rewriting, vanishing)
        except ValueError:
            return False
        return True

    @lazy
    def quotient(self) -> TypedEquation | None:
        """The equation divided by the coefficients of its highest derivatives, if any varies."""
        if self.divisors:
            return None
        names = as_unknowns(self.unknowns)
        each = [divided(row, names, u, self.ndim) for row, u in zip(self.rows, names, strict=True)]
        rows, divisors, are_extra = zip(*each, strict=True)
        if set(divisors) == {ONE}:
            return None
        return replace(self, rows=rows, divisors=divisors, is_extra=any(are_extra))

    @lazy
    def is_real(self) -> bool:
        """Whether the split holds only for real fields."""
        return any(row.is_real for row in self.rows)

    @lazy
    def integrated(self) -> tuple[bool, ...]:
        """Whether each row has lost a factor that vanishes at k = 0, as a derivative does."""
        return tuple([bool(row.factor.uses) for row in self.rows])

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
    def chain_symbols(self) -> list[Expr]:
        """The typed symbols, if some are periodic and there is no derivative, as in a chain."""
        return symbols_of_a_chain(self.steady)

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
                found.append(round(self.dimension + lowest_degree(node.args[0])) or 1)
        return min(found, default=0)

    @lazy
    def fields(self) -> list[Expr]:
        """The largest parts of N that are plain functions of x."""
        parts = {arg for node in self.nodes if node.uses & UNKNOWN for arg in node.args}
        parts |= {row.nonlinear for row in self.rows}  # a source may be all that there is
        plain = [part for part in parts if part.uses == POSITION]
        return [e for e in plain if not any(node.op in NONLOCAL for node in e.walk())]


@lru_cache(128)
def _read(text: str, time: str, kinds: Kinds, ndim: Space) -> tuple[Reading, bool]:
    reading = read(text, dict(kinds), ndim, time)
    return reading, any(map(has_time, reading.residuals))


@lru_cache(128)
def reading_of(text: str, time: str, kinds: Kinds, ndim: Space) -> tuple[Reading, list[str] | None]:
    """Read a text. If it is a PDE, also name the parameters that belong to its wave's frame."""
    of_the_frame = frame_names(text, dict(kinds))
    own = tuple([pair for pair in kinds if pair[0] not in of_the_frame])
    reading, is_pde = _read(text, time, own, ndim)
    if of_the_frame and not is_pde:
        raise TextError(
            f"the equation has no parameter {of_the_frame[0]}, and no derivative in {time} that "
            "would give one a meaning"
        )
    if time != "t" and not is_pde:
        raise TextError(f"time is {time}, but the equation has no derivative in {time}")
    return reading, of_the_frame if is_pde else None


@lru_cache(128)
def read_equation(
    text: str,
    time: str,
    kinds: Kinds,
    zeros: tuple[str, ...],
    space: Space,
    rewriting: Rewriting,
    vanishing: tuple[Expr, ...] = (),
) -> TypedEquation:
    """Read and split a text. Each parameter among the `zeros` takes its terms out of the split.

    So does each of the `vanishing` remainders of a radial equation.
    """
    reading, of_the_frame = reading_of(text, time, kinds, space)
    ndim, unknowns, fields = reading.ndim, reading.unknowns, list[EliminatedField]()
    changes = {K: KX} if ndim == 1 else {}
    changes |= {Expr("parameter", (), name): ZERO for name in zeros}
    pde = typed_pde = obstacle = None
    form = None
    try:
        if reading.ball:
            _require_rest(set(of_the_frame or ()) - set(zeros))
            form = radial_form(reading, zeros, vanishing)
            reading = reading._replace(residuals=form.residuals, letters=("r",))
        residuals = [substituted(residual, changes) for residual in reading.residuals]
        if of_the_frame is not None:
            pde = typed_pde = pde_of_residuals(
                residuals, reading, set(of_the_frame) - set(zeros), rewriting >= Rewriting.FIELDS
            )
            if rewriting >= Rewriting.FIELDS:
                pde = for_the_solver(pde, unknowns, ndim)
            residuals, unknowns, fields = pde.steady, pde.unknowns, pde.defines
        uncharged = form.uncharged if form else ()
        if rewriting >= Rewriting.FIELDS and len(unknowns) > 1:
            slow_too = rewriting is Rewriting.SLOW_FIELDS or pde is not None
            responses = _without_time(uncharged, reading.residuals)
            residuals, later = eliminated(residuals, unknowns, ndim, slow_too, responses)
            fields = with_later_fields(fields, later, reading.unknowns, ndim)
            unknowns = remaining(unknowns, fields)
        require_one_charge(uncharged, unknowns)
        try:
            rows = plain = split(residuals, unknowns, ndim)
        except TextError as error:
            if rewriting is not Rewriting.ON_A_BACKGROUND:
                if pde is None:
                    raise
                obstacle = f"with this speed and frequency, {error}"  # but it can be run in time
            pairs = zip(unknowns, residuals, strict=True)
            rows = plain = tuple(own_row(u, e, unknowns, ndim) for u, e in pairs)
        if reading.ball and reading.ball.charge:
            require_a_transform([row.nonlinear for row in rows])
        if rewriting >= Rewriting.FACTORS:
            rows = tuple(cancelled(row, ndim, may_be_real=True) for row in plain)
        if pde and any(has_a_stray_pole(row, i, ndim) for i, row in enumerate(rows)):
            pairs = zip(
                unknowns, residuals, strict=True
            )  # L is singular, but it can be run in time
            rows = plain = tuple(own_row(u, e, unknowns, ndim) for u, e in pairs)
    except FormulaError as error:
        named = [name for name in zeros if name not in (of_the_frame or ())]
        raise TextError("".join(f"with {name}=0, " for name in named) + str(error)) from None
    return TypedEquation(
        text,
        time,
        unknowns,
        ndim,
        reading.letters,
        reading.residuals,
        pde,
        typed_pde,
        tuple(residuals),
        rows,
        typed_unknowns=reading.unknowns,
        eliminated=tuple(fields),
        rewriting=rewriting,
        is_rewritten=bool(fields) or rows != plain,
        obstacle=obstacle,
        fields_may_be_waves=all(field.may_be_a_wave for field in fields),
        ball=reading.ball,
        radial_only=form and form.radial_only,
        direction_parameters=parameters_in(form.deciding if form else ()),
    )


def _without_time(names: Iterable[str], residuals: Iterable[Expr]) -> set[str]:
    """Those of some fields that stand under no derivative in time."""
    rates = [node for e in residuals for node in e.walk() if node.op == "dt"]
    return set(names) - {node.value for e in rates for node in e.walk() if node.op == "unknown"}


def _require_rest(moving: Iterable[str]) -> None:
    for name in sorted(moving):
        if name.startswith("speed"):
            raise TextError(
                f"the equation is not radial, because of its {name}: a wave that moves singles out "
                "a direction. Leave that out, or solve it on a Cartesian grid"
            )


@lru_cache(128)
def scaled_equation(equation: TypedEquation, factors: tuple[complex, ...]) -> TypedEquation:
    """The same equation, with each row of its split multiplied by a number."""
    rows = tuple(row.scaled(number(c)) for row, c in zip(equation.rows, factors, strict=True))
    return replace(equation, rows=rows, factors=factors)
