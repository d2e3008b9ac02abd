"""Evaluate an equation's graph on symbolic values, to give N(u) and its exact derivative.

The graph of `_expression` has NumPy's operations, on real or complex arrays. Lowering rewrites each
node as the kernel's real operations, by the rules of `calculus.py`. It sees only the equation's
`Outline`. The numbers, fields and symbols are inputs of the program, which are filled in later.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from .._expression import Structure
from .calculus import Dual, Pair, integer_power, pointwise, times
from .values import MODES, POINTS, SCALARS, Builder, Value, Vector

Signature = tuple[tuple[int, bool], ...]
"""The parts of a symbol. Each is even or odd along every axis, and is either real or imaginary.

An entry gives the mask of the axes along which its part is odd, and whether it is imaginary.
"""

Table = tuple[tuple[tuple[int, int], int], ...]
"""A sparse matrix of symbols. Each entry is ``((row, column), index among the symbols)``."""

#: The nodes that involve more than one point of the grid. The last three are those of `Cosines`.
_NONLOCAL = {"multiplier", "integral", "mean", "cosines", "values", "mean_over_modes"}
#: The logarithm of the least positive double is above this.
_LEAST_LOG = -745.0
#: Where a function's local slope is unknown, it is taken to be that of a power of this degree.
_ASSUMED_DEGREE = 3


class Outline(NamedTuple):
    """All that an equation's programs depend on. Equations with equal outlines share them."""

    structure: Structure
    ndim: int  # 0 for a matrix problem
    is_complex: bool
    only_powers: bool  # whether N is a sum of `Power` terms
    folded: int  # the mask of the folded axes
    odd: tuple[int, ...]  # for each real part of u, the mask of the axes along which it is odd
    fields: tuple[tuple[int, int], ...]  # the same for each field's real and imaginary parts
    symbols: tuple[Signature, ...]  # the graph's symbols first, then those of the tables below
    stiff: Table  # the symbol of L
    free: Table  # 0 at the modes that are held at zero and 1 elsewhere, or empty if none are held
    inverse: Table  # the symbol of 1/P, or empty if P is real and diagonal
    tables: tuple[Table, ...]  # any that the method itself supplies


def _bounded_log(z: Pair, is_log: bool) -> Pair:
    """Return a factor, with a finite value for log(0). Then u log|u| is zero where u is."""
    return Pair(z.re.apply("maximum", _LEAST_LOG), z.im) if is_log else z


class Lowering:
    """Evaluates one equation's graph, and adds the resulting values to a builder."""

    def __init__(self, outline: Outline, builder: Builder) -> None:
        self.outline, self.builder = outline, builder
        self.width = 2 if outline.is_complex else 1  # the real parts in each component of u

    def pairs(self, value: Vector, change: Vector | None = None) -> list[Pair]:
        """Return a field and its change, which is zero by default, as one `Pair` per component."""
        if change is None:
            change = value * 0.0
        duals = list(map(Dual, value, change))
        if self.outline.is_complex:
            return list(map(Pair, duals[::2], duals[1::2]))
        return list(map(Pair.real, duals))

    def vectors(self, pairs: list[Pair]) -> tuple[Vector, Vector]:
        """Undo `pairs`. A real problem drops the imaginary parts, which are only rounding."""
        duals = [dual for pair in pairs for dual in pair[: self.width]]
        return Vector(tuple(x.value for x in duals)), Vector(tuple(x.change for x in duals))

    def symbol(self, index: int, part: int = 0) -> Value:
        """Return the input that holds one part of a symbol."""
        odd = self.outline.symbols[index][part][0] & self.outline.folded
        return self.builder.given(("symbol", index, part), MODES, odd)

    def terms(self, index: int, modes: Pair) -> Iterator[tuple[bool, Dual]]:
        """Yield the terms of a symbol times a field's modes, each after whether it is imaginary.

        The modes are those of a real (Hartley) transform. On them, a part of the symbol that is
        odd along some axes multiplies the modes at -k along those axes.
        """
        for part, (axes, imaginary) in enumerate(self.outline.symbols[index]):
            values = Dual.fixed(self.symbol(index, part))
            mirror = partial(self.builder.mirror, axes=axes)
            re, im = (x.through(mirror) * values for x in modes)
            if imaginary:  # i (re + i im) = i re - im
                yield True, re
                yield False, -im
            else:
                yield False, re
                yield True, im

    def leaf(self, node: int) -> Pair:
        """Return the input for a node of the graph that is a number or a field."""
        op, _, index, kind = self.outline.structure.nodes[node]
        domain, odd = (POINTS, self.outline.fields[index]) if op == "field" else (SCALARS, (0, 0))
        re, im = (Dual.fixed(self.builder.given((op, index, p), domain, odd[p])) for p in (0, 1))
        return Pair(re, im) if kind == "c" else Pair.real(re)

    def nonlinear(
        self, u: Vector, v: Vector | None = None, how: str = "whole"
    ) -> tuple[Vector, Vector]:
        """Return N(u) and N'(u) v.

        `how` is "whole" for the exact derivative. "local" leaves multipliers and integrals out of
        the derivative. "bare" takes each multiplier to be 1, in N too.
        """
        nodes, outputs, _ = self.outline.structure
        inputs = self.pairs(u, v)
        found: list[Pair] = []
        for index, (op, args, datum, kind) in enumerate(nodes):
            given = [found[i] for i in args]
            if op == "u":
                value = inputs[datum]
            elif op in ("number", "field"):
                value = self.leaf(index)
            elif op == "opaque":
                function, component = divmod(datum, len(outputs))
                value = self._opaque(function, u, v, how)[component]
            elif op in ("integer_power", "power") and nodes[args[0]][0] == "absolute":
                (inside,) = nodes[args[0]][1]
                value = self._power_of_modulus(found[inside], given, datum, kind == "c")
            elif op == "integer_power":
                value = integer_power(given[0], datum)
            elif op == "multiply" and any(nodes[i][0] == "log" for i in args):
                logs = [nodes[i][0] == "log" for i in args]
                value = times(*map(_bounded_log, given, logs))
            elif op == "multiplier" and how == "bare":
                value = given[0]
            elif op in _NONLOCAL:
                if how == "local":
                    given = [z.each(lambda x: Dual.fixed(x.value)) for z in given]
                value = self._nonlocal(op, datum, given)
            elif op == "wavenumber":
                value = Pair.real(Dual.fixed(self.symbol(datum)))
            else:
                value = pointwise(op, kind == "c", given)
            found.append(value)
        values, changes = self.vectors([found[i] for i in outputs])
        fields = [x if x.equals(0) else self.builder.spread(x, POINTS) for x in values]
        return Vector(tuple(fields)), changes

    def _power_of_modulus(
        self, z: Pair, given: list[Pair], exponent: int, is_complex: bool
    ) -> Pair:
        """Return |z|**p, computed from |z|² where that saves a square root.

        `given` holds |z|. A whole p is `exponent`. For any other p that is 0, and p is `given[1]`.
        """
        squares = Pair.real(z.squared_modulus())
        if exponent % 2:
            return integer_power(given[0], exponent)
        if exponent:
            return integer_power(squares, exponent // 2)
        if not z.is_real:
            given = [squares, given[1].each(lambda x: x * 0.5)]
        return pointwise("power", is_complex, given)

    def _nonlocal(self, op: str, datum: int, given: list[Pair]) -> Pair:
        """Evaluate one of the `_NONLOCAL` nodes."""
        builder = self.builder
        z = given[0]
        if op == "multiplier":
            total = list(z.each(lambda x: x * 0.0))  # the real and the imaginary part
            for imaginary, term in self.terms(datum, z.each(lambda x: x.through(builder.forward))):
                total[imaginary] += term
            return Pair(*total).each(lambda x: x.through(builder.backward))
        if op in ("integral", "mean"):
            name = "cell" if op == "integral" else "per_point"
            cell = Dual.fixed(builder.given((name,), SCALARS))
            return z.each(lambda x: x.through(lambda f: builder.dot(f, builder.constant(1))) * cell)
        if op == "cosines":  # the cosine coefficients are the even part of the Hartley modes
            both = z.re.through(builder.forward)
            return Pair.real((both + both.through(lambda h: builder.mirror(h, 1))) * 0.5)
        if op == "values":
            return Pair.real(z.re.through(builder.backward))
        # What remains is "mean_over_modes", an inner product, whose change is by the product rule.
        a, b = z.re, given[1].re
        change = builder.dot(a.value, b.change) + builder.dot(a.change, b.value)
        return Pair.real(Dual(builder.dot(a.value, b.value), change))

    def _opaque(self, function: int, u: Vector, v: Vector | None, how: str) -> list[Pair]:
        """Evaluate a function that could not be traced, by calling Python.

        Its result has u's parity, because only axes on which that holds are folded.
        """
        odd = self.outline.odd
        value, _ = self.builder.call(("function", function), (u,), odd)
        if v is None:
            return self.pairs(value)
        if how != "local":
            change, _ = self.builder.call(("slope", function), (u, v), odd)
            return self.pairs(value, change)
        # A power of degree p has the slope p N / u.
        slopes = [(_ASSUMED_DEGREE * n / x).apply("finite") for n, x in zip(value, u, strict=True)]
        return self.pairs(value, v * Vector(tuple(slopes)))
