"""The equation as a method sees it: maps between symbolic fields.

A method is a function that calls a `Form` once, in phases. That call becomes a program, which
serves every equation of the same outline.

L is split as P + B. On a grid P is the symbol plus a constant lift, and is inverted directly;
B is the potential less the lift. For a matrix P is L, and points and modes are the same thing.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import lru_cache, reduce
from typing import NamedTuple

from .calculus import times
from .lowering import Lowering, Outline, Table
from .schedule import Program, schedule
from .values import MODES, POINTS, SCALARS, Builder, Value, Vector

_ON_MODES = ("state", "image", "metric", "direction", "before")


class Form:
    """An equation on a grid."""

    spectral = MODES

    def __init__(self, outline: Outline) -> None:
        self.outline, self.builder = outline, Builder(outline.folded)
        self.graph = Lowering(outline, self.builder)
        self.has_potential = bool(outline.structure.potential)

    # Phases, variables and numbers.

    def phase(self, name: str, eager: bool = False) -> None:
        """Begin a phase. An `eager` one also computes all that it can for later ones."""
        self.builder.phases.append((name, eager))

    def _domain(self, name: str) -> int:
        return self.spectral if name in _ON_MODES else POINTS

    def read(self, name: str) -> Vector:
        """A variable. It holds modes if it is named in `_ON_MODES`, and else grid values."""
        domain, odd = self._domain(name), self.outline.odd
        return Vector(
            tuple(self.builder.read((name, i), domain, mask) for i, mask in enumerate(odd))
        )

    def write(self, **fields: Vector) -> None:
        for name, field in fields.items():
            for i, (part, odd) in enumerate(zip(field, self.outline.odd, strict=True)):
                self.builder.write((name, i), self._domain(name), odd * (name != "metric"), part)

    def number(self, name: str) -> Value:
        """A number that stays the same through a run."""
        return self.builder.given((name,), SCALARS)

    def recall(self, name: str) -> Value:
        """A number that Python, or an earlier phase, has set."""
        return self.builder.read((name,), SCALARS)

    def report(self, **numbers: Value | float) -> None:
        for name, number in numbers.items():
            self.builder.write((name,), SCALARS, 0, self.builder.constant(number))

    # Numbers for `groups` of components: one group has them all, or else each has its own.

    def uniform(self, number: float) -> Vector:
        return Vector((self.builder.constant(number),) * len(self.outline.odd))

    def numbers(self, name: str, groups: int) -> Vector:
        return self._for_each_part([self.number(f"{name} {i}") for i in range(groups)])

    def recalled(self, name: str, groups: int) -> Vector:
        return self._for_each_part([self.recall(f"{name} {i}") for i in range(groups)])

    def remember(self, name: str, numbers: Vector, groups: int) -> None:
        parts = numbers.parts
        self.report(**{f"{name} {i}": parts[i * len(parts) // groups] for i in range(groups)})

    def dots(self, a: Vector, b: Vector, groups: int) -> Vector:
        """`dot` within each group."""
        sums, share = list(map(self.builder.dot, a, b)), len(a.parts) // groups
        return self._for_each_part(
            [reduce(Value.__add__, sums[i : i + share]) for i in range(0, len(sums), share)]
        )

    def call(self, name: Hashable, *arguments: Vector | Value) -> tuple[Vector, Value]:
        """The field and the number that a Python function returns."""
        return self.builder.call(name, arguments, self.outline.odd)

    def load_and_finish(
        self, state_of: Callable[[Vector], Vector], modes_of: Callable[[Vector], Vector]
    ) -> None:
        """Add the phases that turn the variable "u" into the state, and back."""
        self.phase("load")
        self.write(state=state_of(self.modes(self.read("u"))))
        self.phase("finish")
        self.write(u=self.points(modes_of(self.read("state") * self.recall("scale"))))
        self.phase("spectrum")
        if modes_of(state := self.read("state")) != state:
            self.write(image=modes_of(state))

    # Linear algebra.

    def dot(self, a: Vector, b: Vector) -> Value:
        """The sum over the grid's points, whether a and b are values or modes."""
        return reduce(Value.__add__, map(self.builder.dot, a, b))

    def norm(self, a: Vector) -> Value:
        return self.dot(a, a).apply("sqrt")

    def moduli(self, f: Vector) -> list[Value]:
        return [z.squared_modulus().value.apply("sqrt") for z in self.graph.pairs(f)]

    def points(self, v: Vector) -> Vector:
        return Vector(tuple(map(self.builder.backward, v)))

    def modes(self, f: Vector) -> Vector:
        """The modes of grid values, but for those that an infinite symbol holds at zero."""
        v = Vector(tuple(map(self.builder.forward, f)))
        return self._times(self.outline.free, v) if self.outline.free else v

    def free(self, f: Vector) -> Vector:
        """Grid values without the held modes."""
        return self.points(self.modes(f)) if self.outline.free else f

    def identify(self, u: Vector, v: Vector) -> None:
        """Declare that u's modes are v, which saves a transform."""
        self.builder.spectra.update(zip(u, v, strict=True))

    def _times(self, table: Table, v: Vector, exact: bool = True) -> Vector:
        """Unless the symbols are `exact`, terms of the wrong parity are dropped as rounding."""
        given, width, rows = self.graph.pairs(v), self.graph.width, list(v * 0.0)
        for (i, j), symbol in table:
            for imaginary, term in self.graph.terms(symbol, given[j]):
                at = i * width + imaginary
                if imaginary < width and (exact or term.value.odd == self.outline.odd[at]):
                    rows[at] += term.value
        return Vector(tuple(rows))

    def multiplied(self, table: int, v: Vector) -> Vector:
        """Modes, times one of the tables of symbols that the method was opened with."""
        return self._times(self.outline.tables[table], v)

    def _for_each_part(self, values: list[Value]) -> Vector:
        """Values by component, or by group, each repeated for its real parts."""
        parts = len(self.outline.odd)
        return Vector(tuple(value for value in values for _ in range(parts // len(values))))

    def _diagonal(self, table: Table) -> Vector:
        """The real, even parts of a table's diagonal."""
        zero, symbols = self.builder.constant(0), [s for (i, j), s in table if i == j]
        present = [self.outline.symbols[s][:1] == ((0, False),) for s in symbols]
        return self._for_each_part(
            [self.graph.symbol(s) if p else zero for s, p in zip(symbols, present, strict=True)]
        )

    def _potential(self) -> Vector:
        """Its real part."""
        nodes, zero = self.outline.structure.potential, self.builder.constant(0)
        values = [self.graph.leaf(node).re.value for node in nodes]
        return self._for_each_part(values or [zero] * len(self.outline.structure.outputs))

    # L and its parts.

    def symbol(self, v: Vector) -> Vector:
        """The part of L that acts on modes."""
        return self._times(self.outline.stiff, v)

    def potential(self, u: Vector) -> Vector:
        """The part of L that acts on grid values."""
        if not self.has_potential:
            return u * 0.0
        fields = map(self.graph.leaf, self.outline.structure.potential)
        return self.graph.vectors(list(map(times, fields, self.graph.pairs(u))))[0]

    def apply_preconditioner(self, v: Vector) -> Vector:
        """P v"""
        return self.symbol(v) + v * self.number("lift") if self.has_potential else self.symbol(v)

    def rest(self, u: Vector) -> Vector:
        """B u"""
        return self.free(self.potential(u) - u * self.number("lift"))

    def solve_preconditioner(self, y: Vector) -> Vector:
        """The v with P v = y."""
        if self.outline.inverse:
            return self._times(self.outline.inverse, y, exact=False)
        return y * self._reciprocal()

    def reapply_preconditioner(self, y: Vector, v: Vector) -> Vector:
        """P v, where v is `solve_preconditioner(y)`."""
        return y

    def damped(self, y: Vector) -> Vector:
        """y / M, for an M that is like L on short waves, and definite where L is symmetric."""
        level, edge, sign = map(self.number, ("level", "edge", "sign"))
        shares = Vector(
            tuple(level / (sign * (V + edge)).maximum(level) for V in self._potential())
        )

        def half(v: Vector) -> Vector:
            return self.modes(self.points(v) * shares.apply("sqrt")) if self.has_potential else v

        if self.outline.inverse:
            return half(self.solve_preconditioner(half(y)))
        return half(half(y) * self._reciprocal(True))

    def _reciprocal(self, lifted: bool = False) -> Vector:
        lift = self.number("lift") if lifted or self.has_potential else 0.0
        inverse = Vector(
            tuple((1 / (s + lift)).apply("finite") for s in self._diagonal(self.outline.stiff))
        )
        return inverse * self._diagonal(self.outline.free) if self.outline.free else inverse

    def weigh_modes(self) -> None:
        """Tell the mixing which modes 1/P damps least. It belongs in the setup phase."""
        squares = [self.builder.constant(0)] * len(self.outline.structure.outputs)
        for (i, _), symbol in self.outline.inverse:
            for part in range(len(self.outline.symbols[symbol])):
                squares[i] += self.graph.symbol(symbol, part) * self.graph.symbol(symbol, part)
        sizes = self._for_each_part(squares).apply("sqrt")
        self.write(metric=sizes if self.outline.inverse else self._reciprocal())

    def softened(self, f: Vector) -> Vector:
        """f, scaled down where the potential is higher than the lift allows for.

        `solve_preconditioner` of this is a preconditioner for L, however steep a trap is.
        """
        level, edge, sign = map(self.number, ("level", "edge", "sign"))
        return f * Vector(
            tuple(level / (sign * (V + edge)).maximum(level) for V in self._potential())
        )

    def _noise(self, u: Vector) -> Value | float:
        """The rounding error in L u, where it is more than that of the modes themselves."""
        return self.number("noise") * self.norm(u) if self.has_potential else 0.0

    def floor(self, u: Vector, size: Value) -> Value:
        """A residual below this share of `size` may be all rounding error."""
        return (self._noise(u) / size + 2e-13).clip(0.0, 1e-6)

    # N and its derivative.

    def nonlinear(self, u: Vector) -> Vector:
        return self.graph.nonlinear(u)[0]

    def slope(self, u: Vector, v: Vector) -> Vector:
        """N'(u) v"""
        return self.graph.nonlinear(u, v)[1]

    def degree(self, u: Vector) -> Value:
        """N's rate of growth at u, for an N that has no degree of its own."""
        # Powers count before their multipliers, as in the hand-written step, if the fold allows.
        bare = self.outline.only_powers and not any(self.outline.odd)
        value, change = self.graph.nonlinear(u, u, "bare" if bare else "whole")
        rate = self.dot(change, u) / self.dot(value, u)
        return rate.apply("finite").maximum(self.number("least_degree"))

    def _gain(self, u: Vector) -> Vector:
        """The diagonal of N'(u), without its nonlocal terms, and averaged over the phase."""
        count, width, diagonal = len(u.parts), self.graph.width, []
        for i in range(count):
            unit = Vector(tuple(self.builder.constant(float(i == j)) for j in range(count)))
            diagonal.append(self.graph.nonlinear(u, unit, "local")[1].parts[i])
        sums = [reduce(Value.__add__, diagonal[i : i + width]) for i in range(0, count, width)]
        return self._for_each_part(sums) * (1 / width)

    def _kinetic(self) -> Vector:
        """The symbol's real, even part, above its least."""
        least = self.number("least")
        return Vector(tuple((s - least).maximum(0.0) for s in self._diagonal(self.outline.stiff)))

    def stiffness(self, residual: Vector, v: Vector, shift: Value) -> Value:
        """The number that `smoothed` needs: here, where its kinetic and local factors cross.

        That is the wave's own scale of energy, unless a trap leaves a residual on shorter waves.
        """
        least, deepest = self.number("least"), self.number("deepest")
        kinetic = self.dot(self.symbol(v), v) / self.dot(v, v) - least
        level = kinetic.maximum(abs(least + deepest + shift)).maximum(self.number("step"))
        if not self.has_potential:
            return level
        damped = residual * Vector(tuple(1 / (s + level) for s in self._kinetic()))
        short = 0.3 * (self.dot(residual, residual) / self.dot(residual, damped) - level)
        return level.maximum(short.apply("finite").minimum(self.number("highest") - deepest))

    def smoothed(self, r: Vector, u: Vector, shifts: Vector, stiffness: Value) -> Vector:
        """r / M, for a positive M that is like the Hessian ``L + shift - N'(u)``.

        M is Antoine, Levitt and Tang's product of a kinetic and a local factor. Here the local
        one is the Hessian's own diagonal, and the kinetic one stands on both sides of it.
        """
        half = Vector(tuple(1 / (s + stiffness).apply("sqrt") for s in self._kinetic()))
        floors = Vector(tuple(self.number("least") + shift for shift in shifts))
        local = (self._potential() - self._gain(u) + floors).apply("maximum", 0.0)
        weights = Vector(tuple(stiffness / (x + stiffness) for x in local))
        return self.modes(self.points(r * half) * weights) * half


class MatrixForm(Form):
    """An equation whose L is a matrix, which Python applies."""

    spectral = POINTS

    def points(self, v: Vector) -> Vector:
        return v

    def modes(self, f: Vector) -> Vector:
        return f

    def symbol(self, v: Vector) -> Vector:
        return self.call("product", v)[0]

    def solve_preconditioner(self, y: Vector) -> Vector:
        return self.call("solve", y)[0]

    def damped(self, y: Vector) -> Vector:
        return self.call("damp", y)[0]

    def reapply_preconditioner(self, y: Vector, v: Vector) -> Vector:
        return self.symbol(v)  # which checks the solve

    def weigh_modes(self) -> None:
        """Every entry counts alike."""

    def _noise(self, u: Vector) -> Value:
        return self.number("noise") * self.norm(u)

    def stiffness(self, residual: Vector, v: Vector, shift: Value) -> Value:
        return self.norm(residual)

    def smoothed(self, r: Vector, u: Vector, shifts: Vector, stiffness: Value) -> Vector:
        value, slope = self.nonlinear(u), self._gain(u)
        return self.call("smooth", r, u, value, slope, shifts.parts[0], stiffness)[0]


class Scheme(NamedTuple):
    """A method: `write(form, *options)` states its phases. It `inverts` if it uses P's inverse."""

    write: Callable[..., None]
    options: tuple[Hashable, ...] = ()
    inverts: bool = False


def _form(outline: Outline) -> Form:
    return Form(outline) if outline.ndim else MatrixForm(outline)


@lru_cache(256)
def compiled(scheme: Scheme, outline: Outline) -> Program:
    """A method's program, with a last phase that compares N("u") with "given"."""
    form = _form(outline)
    scheme.write(form, *scheme.options)
    form.phase("check")
    given = form.read("given")
    form.report(
        mismatch=form.norm(form.nonlinear(form.read("u")) - given), expected=form.norm(given)
    )
    assert not form.builder.broken, "the fold does not suit the equation"
    return schedule(form.builder, outline.ndim, len(outline.odd), form.graph.width)


@lru_cache(256)
def broken_axes(outline: Outline) -> int:
    """The folded axes along which L or N does not keep u's parity."""
    form = _form(outline)
    u = form.read("u")
    form.write(
        linear=form.points(form.symbol(form.modes(u))) + form.potential(u),
        nonlinear=form.nonlinear(u),
    )
    return form.builder.broken
