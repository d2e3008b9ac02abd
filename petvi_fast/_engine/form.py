"""The equation as a method sees it: L, N and the preconditioners, as maps of symbolic fields.

A method states its step by calling a `Form`. For example, u <- N(u) / L would be::

    def write(form):
        form.load_and_finish(form.apply_preconditioner, form.solve_preconditioner)
        form.phase("measure")
        state = form.read("state") * form.recall("scale")
        image = form.modes(form.nonlinear(form.points(form.solve_preconditioner(state))))
        form.write(image=image)
        form.report(residual=form.norm(state - image), norm=form.norm(image))

That function is called only once, and computes nothing. `scheme.py` makes a program of it:

1. Each call of the form adds nodes to a graph of real values (`values.py`). N and its derivative
   come from the equation's own graph (`lowering.py` and `calculus.py`).
2. The values that lead to a `write` or a `report` are assigned to passes (`timetable.py`).
3. Each pass becomes a list of the kernel's instructions (`schedule.py`).

The program serves every equation that has the same `Outline`.

L is split as P + B. On a grid, the preconditioner P is the symbol plus a constant, the lift, and is
inverted mode by mode. B is the potential minus the lift. For a matrix problem P is L, and points
and modes are the same thing. `Operator` supplies the named numbers that are used here, such as
"lift", "level" and "least".
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import reduce

from .calculus import times
from .lowering import Lowering, Outline, Table
from .values import MODES, POINTS, SCALARS, Builder, Phase, Value, Vector

#: The variables that hold modes. All others hold grid values.
_ON_MODES = ("state", "image", "metric", "direction", "before")
#: Rounding alone can leave a relative residual this large. src/fused_step.pxi uses the same.
_LEAST_FLOOR = 2e-13
#: A relative residual above this is never put down to rounding.
_HIGHEST_FLOOR = 1e-6
#: N'(0) is taken at this multiple of a weak field. At zero itself a formula may give 0/0, and much
#: nearer to it the differences of a function that was not traced are all rounding error.
NEAR_ZERO = 1e-3
#: In a trap, `stiffness` rises to this empirical share of the residual's kinetic energy.
_RESIDUAL_ENERGY_SHARE = 0.3


def _summed_in_runs(values: list[Value], length: int) -> list[Value]:
    """Add up each run of so many consecutive values."""
    return [reduce(Value.__add__, values[i : i + length]) for i in range(0, len(values), length)]


class Form:
    """An equation on a grid.

    In its methods, u and f are usually grid values, and v and y are modes.
    """

    spectral = MODES  # the domain in which the modes live

    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        self.builder = Builder(outline.folded)
        self.graph = Lowering(outline, self.builder)
        self.has_potential = bool(outline.structure.potential)
        #: A linear map of grid values that a scheme may add to N.
        self.added_to_n: Callable[[Vector], Vector] | None = None

    # Phases, variables and numbers.

    def phase(self, name: str, eager: bool = False) -> None:
        """Begin a phase. An `eager` one also computes all that it can for later ones."""
        self.builder.phases.append(Phase(name, eager))

    def _domain(self, name: str) -> int:
        return self.spectral if name in _ON_MODES else POINTS

    def read(self, name: str) -> Vector:
        """Return a variable, as it stands when the present phase begins."""
        domain, odd = self._domain(name), self.outline.odd
        return Vector(
            tuple(self.builder.read((name, i), domain, mask) for i, mask in enumerate(odd))
        )

    def write(self, **fields: Vector) -> None:
        """Set variables in the present phase."""
        for name, field in fields.items():
            for i, (part, odd) in enumerate(zip(field, self.outline.odd, strict=True)):
                parity = 0 if name == "metric" else odd  # the metric holds weights, which are even
                self.builder.write((name, i), self._domain(name), parity, part)

    def number(self, name: str) -> Value:
        """Return a number that is given before a run, and stays the same throughout it."""
        return self.builder.given((name,), SCALARS)

    def recall(self, name: str) -> Value:
        """Return a number that Python, the loop or an earlier phase has set."""
        return self.builder.read((name,), SCALARS)

    def report(self, **numbers: Value | float) -> None:
        """Set numbers for Python, the loop or a later phase to read."""
        for name, number in numbers.items():
            self.builder.write((name,), SCALARS, 0, self.builder.constant(number))

    # Numbers that may differ between components. `groups` is 1 if all components share a number,
    # and otherwise is the number of components. Each vector repeats a group's number for its parts.

    def uniform(self, number: float) -> Vector:
        """Return a vector with the same constant in every part."""
        return Vector((self.builder.constant(number),) * len(self.outline.odd))

    def numbers(self, name: str, groups: int) -> Vector:
        """Return `number` for each group. Their names are "name 0", "name 1" and so on."""
        return self._for_each_part([self.number(f"{name} {i}") for i in range(groups)])

    def recalled(self, name: str, groups: int) -> Vector:
        """Return `recall` for each group."""
        return self._for_each_part([self.recall(f"{name} {i}") for i in range(groups)])

    def remember(self, name: str, numbers: Vector, groups: int) -> None:
        """Report a number for each group."""
        parts = numbers.parts
        self.report(**{f"{name} {i}": parts[i * len(parts) // groups] for i in range(groups)})

    def dots(self, a: Vector, b: Vector, groups: int) -> Vector:
        """Return the inner product within each group."""
        sums = list(map(self.builder.dot, a, b))
        return self._for_each_part(_summed_in_runs(sums, len(sums) // groups))

    def call(self, name: Hashable, *arguments: Vector | Value) -> tuple[Vector, Value]:
        """Call the workspace's Python hook of this name, and return its field and its number."""
        return self.builder.call(name, arguments, self.outline.odd)

    def load_and_finish(
        self, state_of: Callable[[Vector], Vector], modes_of: Callable[[Vector], Vector]
    ) -> None:
        """Add the phases that convert between the variable "u" and the loop's "state".

        `state_of` maps u's modes to the state, and `modes_of` is its inverse. "load" sets the state
        from u, and "finish" sets u from the state. "spectrum" puts u's modes in "image", unless the
        state holds them already.
        """
        self.phase("load")
        self.write(state=state_of(self.modes(self.read("u"))))
        self.phase("finish")
        self.write(u=self.points(modes_of(self.read("state") * self.recall("scale"))))
        self.phase("spectrum")
        state = self.read("state")
        if modes_of(state) != state:
            self.write(image=modes_of(state))

    # Linear algebra.

    def dot(self, a: Vector, b: Vector) -> Value:
        """Return the real inner product, summed over the points. a and b may both be modes."""
        return reduce(Value.__add__, map(self.builder.dot, a, b))

    def norm(self, a: Vector) -> Value:
        return self.dot(a, a).apply("sqrt")

    def moduli(self, f: Vector) -> list[Value]:
        """Return the modulus of each component."""
        return [z.squared_modulus().value.apply("sqrt") for z in self.graph.pairs(f)]

    def points(self, v: Vector) -> Vector:
        """Transform modes to grid values."""
        return Vector(tuple(map(self.builder.backward, v)))

    def modes(self, f: Vector) -> Vector:
        """Transform grid values to modes. Modes where the symbol is infinite are held at zero."""
        v = Vector(tuple(map(self.builder.forward, f)))
        return self._times(self.outline.free, v) if self.outline.free else v

    def free(self, f: Vector) -> Vector:
        """Return grid values without the modes that are held at zero."""
        return self.points(self.modes(f)) if self.outline.free else f

    def identify(self, u: Vector, v: Vector) -> None:
        """Declare that u's modes are v, which saves a transform."""
        self.builder.spectra.update(zip(u, v, strict=True))

    def _times(self, table: Table, v: Vector, exact: bool = True) -> Vector:
        """Multiply modes by a matrix of symbols.

        Symbols that were computed, such as an inverse, are not `exact`. Their terms of the wrong
        parity are rounding error, and are dropped.
        """
        components = self.graph.pairs(v)
        width = self.graph.width
        rows = list(v * 0.0)
        for (i, j), symbol in table:
            for imaginary, term in self.graph.terms(symbol, components[j]):
                if imaginary and not self.outline.is_complex:
                    continue
                part = i * width + int(imaginary)
                if exact or term.value.odd == self.outline.odd[part]:
                    rows[part] += term.value
        return Vector(tuple(rows))

    def multiplied(self, table: int, v: Vector) -> Vector:
        """Multiply modes by one of the tables of symbols that the method itself computed."""
        return self._times(self.outline.tables[table], v, exact=False)

    def _for_each_part(self, values: list[Value]) -> Vector:
        """Repeat the value of each component, or of each group, for all its real parts."""
        parts = len(self.outline.odd)
        return Vector(tuple(value for value in values for _ in range(parts // len(values))))

    def _diagonal(self, table: Table) -> Vector:
        """Return the real, even part of each symbol on a table's diagonal."""
        zero = self.builder.constant(0)
        real_and_even = (0, False)  # such a part comes first in a signature
        values = []
        for (i, j), symbol in table:
            if i == j:
                is_present = self.outline.symbols[symbol][:1] == (real_and_even,)
                values.append(self.graph.symbol(symbol) if is_present else zero)
        return self._for_each_part(values)

    def _potential(self) -> Vector:
        """Return the real part of the potential, which is zero if there is none."""
        nodes = self.outline.structure.potential
        zero = self.builder.constant(0)
        values = [self.graph.leaf(node).re.value for node in nodes]
        return self._for_each_part(values or [zero] * len(self.outline.structure.outputs))

    # L and its parts.

    def symbol(self, v: Vector) -> Vector:
        """Multiply modes by the symbol of L."""
        return self._times(self.outline.stiff, v)

    def potential(self, u: Vector) -> Vector:
        """Multiply grid values by the potential."""
        if not self.has_potential:
            return u * 0.0
        fields = map(self.graph.leaf, self.outline.structure.potential)
        return self.graph.vectors(list(map(times, fields, self.graph.pairs(u))))[0]

    def apply_preconditioner(self, v: Vector) -> Vector:
        """Return P v, on the modes."""
        return self.symbol(v) + v * self.number("lift") if self.has_potential else self.symbol(v)

    def rest(self, u: Vector) -> Vector:
        """Return B u, which is L u - P u, on the points."""
        return self.free(self.potential(u) - u * self.number("lift"))

    def solve_preconditioner(self, y: Vector) -> Vector:
        """Return the modes v for which P v = y."""
        if self.outline.inverse:
            return self._times(self.outline.inverse, y, exact=False)
        return y * self._reciprocal()

    def reapply_preconditioner(self, y: Vector, v: Vector) -> Vector:
        """Return P v, where v is `solve_preconditioner(y)`. On a grid that is y."""
        return y

    def _softening(self) -> Vector:
        """Return weights on the points, which are 1 where V is low and like 1/V where it is high.

        On long waves |L| is about |V + edge| and |P| is `level`. The weight is their ratio, or 1.
        """
        level, edge, sign = map(self.number, ("level", "edge", "sign"))
        return Vector(tuple(level / (sign * (V + edge)).maximum(level) for V in self._potential()))

    def damped(self, y: Vector) -> Vector:
        """Return y / M, for an M that is like L on short waves, and is definite if L is symmetric.

        1/M is √W (1/P) √W, where W is `_softening`. Splitting W keeps M symmetric.
        """
        weights = self._softening()

        def half(v: Vector) -> Vector:
            return self.modes(self.points(v) * weights.apply("sqrt")) if self.has_potential else v

        if self.outline.inverse:
            return half(self.solve_preconditioner(half(y)))
        return half(half(y) * self._reciprocal(lifted=True))

    def nearly_solved(self, y: Vector) -> Vector:
        """Return about y / L, on the modes, by the hook "inner solve"."""
        return self.modes(self.call("inner solve", self.points(y))[0])

    def _reciprocal(self, lifted: bool = False) -> Vector:
        """Return 1/P for a real, diagonal symbol. `lifted` adds the lift even without V."""
        lift = self.number("lift") if lifted or self.has_potential else 0.0
        inverse = Vector(
            tuple((1 / (s + lift)).apply("finite") for s in self._diagonal(self.outline.stiff))
        )
        return inverse * self._diagonal(self.outline.free) if self.outline.free else inverse

    def weigh_modes(self) -> None:
        """Set "metric" to the size of 1/P, by which Anderson mixing weighs each mode.

        Call this in the setup phase, before beginning any other.
        """
        squares = [self.builder.constant(0)] * len(self.outline.structure.outputs)
        for (i, _), symbol in self.outline.inverse:
            for part in range(len(self.outline.symbols[symbol])):
                squares[i] += self.graph.symbol(symbol, part) * self.graph.symbol(symbol, part)
        sizes = self._for_each_part(squares).apply("sqrt")
        self.write(metric=sizes if self.outline.inverse else self._reciprocal())

    def softened(self, f: Vector) -> Vector:
        """Scale grid values down where the potential is higher than the lift allows for.

        Following this with `solve_preconditioner` approximates 1/L, however steep a trap is.
        """
        return f * self._softening() if self.has_potential else f

    def _noise(self, u: Vector) -> Value | float:
        """Estimate the rounding error that the potential adds to L u."""
        return self.number("noise") * self.norm(u) if self.has_potential else 0.0

    def floor(self, u: Vector, size: Value) -> Value:
        """Return the residual, as a share of `size`, below which it may be all rounding error."""
        return (self._noise(u) / size + _LEAST_FLOOR).clip(0.0, _HIGHEST_FLOOR)

    # N and its derivative.

    def nonlinear(self, u: Vector) -> Vector:
        """Return N(u), on the points."""
        value = self.graph.nonlinear(u)[0]
        return value + self.added_to_n(u) if self.added_to_n else value

    def slope(self, u: Vector, v: Vector) -> Vector:
        """Return the directional derivative N'(u) v. Here both u and v are grid values."""
        change = self.graph.nonlinear(u, v)[1]
        return change + self.added_to_n(v) if self.added_to_n else change

    def well(self, trial: Vector, v: Vector) -> Vector:
        """Return ``(N'(trial) - N'(0)) v``, the pull on v of the well that a trial wave digs."""
        return self.graph.nonlinear(trial, v)[1] - self.graph.nonlinear(trial * NEAR_ZERO, v)[1]

    def degree(self, u: Vector) -> Value:
        """Estimate the degree of an N that is not homogeneous, as <N'(u) u, u> / <N(u), u>.

        For an N of degree p that gives p, by Euler's identity N'(u) u = p N(u).
        """
        # A sum of powers is measured without its multipliers, as in the hand-written step. That
        # needs an even u, since leaving out an odd multiplier would change the parity.
        bare = self.outline.only_powers and not any(self.outline.odd)
        value, change = self.graph.nonlinear(u, u, "bare" if bare else "whole")
        rate = self.dot(change, u) / self.dot(value, u)
        return rate.apply("finite").maximum(self.number("least_degree"))

    def _gain(self, u: Vector) -> Vector:
        """Return the diagonal of N'(u) without its nonlocal terms.

        For a complex u, it is the mean of the entries for the real and the imaginary part.
        """
        count = len(u.parts)
        diagonal = []
        for i in range(count):
            unit = Vector(tuple(self.builder.constant(float(i == j)) for j in range(count)))
            _, change = self.graph.nonlinear(u, unit, "local")
            diagonal.append(change.parts[i])
        width = self.graph.width
        return self._for_each_part(_summed_in_runs(diagonal, width)) * (1 / width)

    def _kinetic(self) -> Vector:
        """Return the real, even part of the symbol, minus its least value."""
        least = self.number("least")
        return Vector(tuple((s - least).maximum(0.0) for s in self._diagonal(self.outline.stiff)))

    def stiffness(self, residual: Vector, v: Vector, shift: Value) -> Value:
        """Return the energy at which `smoothed` passes from its local to its kinetic factor.

        This is the wave's own scale of energy: the larger of its mean kinetic energy and the size
        of L + shift at the bottom of the potential. It is raised if a trap leaves a residual on
        shorter waves.
        """
        least, deepest = self.number("least"), self.number("deepest")
        kinetic = self.dot(self.symbol(v), v) / self.dot(v, v) - least
        level = kinetic.maximum(abs(least + deepest + shift)).maximum(self.number("step"))
        if not self.has_potential:
            return level
        # The harmonic mean of (kinetic + level) over the residual's modes gives their energy.
        damped = residual * Vector(tuple(1 / (s + level) for s in self._kinetic()))
        energy = self.dot(residual, residual) / self.dot(residual, damped) - level
        raised = (_RESIDUAL_ENERGY_SHARE * energy).apply("finite")
        return level.maximum(raised.minimum(self.number("highest") - deepest))

    def smoothed(self, r: Vector, u: Vector, shifts: Vector, stiffness: Value) -> Vector:
        """Return the modes r / M, for a positive M that is like the Hessian ``L + shift - N'(u)``.

        M is Antoine, Levitt and Tang's product of a kinetic and a local factor. Here the local
        one is the Hessian's own diagonal, and the kinetic one stands on both sides of it.
        """
        half = Vector(tuple(1 / (s + stiffness).apply("sqrt") for s in self._kinetic()))
        floors = Vector(tuple(self.number("least") + shift for shift in shifts))
        local = (self._potential() - self._gain(u) + floors).apply("maximum", 0.0)
        weights = Vector(tuple(stiffness / (x + stiffness) for x in local))
        return self.modes(self.points(r * half) * weights) * half


class MatrixForm(Form):
    """An equation whose L is a matrix. Python's hooks apply it and solve with it."""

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
        """Do nothing: for a matrix, the mixing weighs all entries alike."""

    def _noise(self, u: Vector) -> Value:
        return self.number("noise") * self.norm(u)

    def stiffness(self, residual: Vector, v: Vector, shift: Value) -> Value:
        return self.norm(residual)

    def smoothed(self, r: Vector, u: Vector, shifts: Vector, stiffness: Value) -> Vector:
        value, slope = self.nonlinear(u), self._gain(u)
        return self.call("smooth", r, u, value, slope, shifts.parts[0], stiffness)[0]
