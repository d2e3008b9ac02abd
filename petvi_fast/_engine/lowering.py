"""An equation's graph as real values: N(u), its exact derivative, and the potential."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from .._expression import Structure
from .calculus import Dual, Pair, integer_power, pointwise
from .values import MODES, POINTS, SCALARS, Builder, Value, Vector

Signature = tuple[tuple[int, bool], ...]
"""A symbol's parts, each as its odd axes and whether it is imaginary."""

Table = tuple[tuple[tuple[int, int], int], ...]
"""A matrix of symbols, as each entry's row, column and index among the symbols."""


class Outline(NamedTuple):
    """All about an equation that its programs depend on. Masks have a bit for each axis."""

    structure: Structure
    ndim: int  # 0 for a matrix
    is_complex: bool
    only_powers: bool
    folded: int
    odd: tuple[int, ...]  # for each real part of u
    fields: tuple[tuple[int, int], ...]  # the odd axes of each field's two parts
    symbols: tuple[Signature, ...]  # the graph's first, then those of the tables
    stiff: Table  # the symbol of L
    free: Table  # the modes that are not held at zero, if any are
    inverse: Table  # of the lifted symbol, unless that is real and diagonal
    tables: tuple[Table, ...]  # the method's own


class Lowering:
    """Evaluates the graph on symbolic values."""

    def __init__(self, outline: Outline, builder: Builder) -> None:
        self.outline, self.builder = outline, builder
        self.width = 1 + outline.is_complex

    def pairs(self, value: Vector, change: Vector | None = None) -> list[Pair]:
        """A field by its components."""
        duals = list(map(Dual, value, change or value * 0.0))
        return list(
            map(Pair, duals[::2], duals[1::2]) if self.outline.is_complex else map(Pair.real, duals)
        )

    def vectors(self, pairs: list[Pair]) -> tuple[Vector, Vector]:
        """The reverse of `pairs`. A real problem drops imaginary parts, which are rounding."""
        duals = [dual for pair in pairs for dual in pair[: self.width]]
        return Vector(tuple(x.value for x in duals)), Vector(tuple(x.change for x in duals))

    def symbol(self, index: int, part: int = 0) -> Value:
        odd = self.outline.symbols[index][part][0] & self.outline.folded
        return self.builder.given(("symbol", index, part), MODES, odd)

    def terms(self, index: int, modes: Pair) -> Iterator[tuple[bool, Dual]]:
        """The terms of a symbol times the modes of a field, each with whether it is imaginary."""
        for part, (axes, imaginary) in enumerate(self.outline.symbols[index]):
            values, mirror = (
                Dual.fixed(self.symbol(index, part)),
                partial(self.builder.mirror, axes=axes),
            )
            re, im = (x.through(mirror) * values for x in modes)
            yield imaginary, re
            yield not imaginary, -im if imaginary else im

    def leaf(self, node: int) -> Pair:
        """A number or a field."""
        op, _, index, kind = self.outline.structure.nodes[node]
        domain, odd = (POINTS, self.outline.fields[index]) if op == "field" else (SCALARS, (0, 0))
        re, im = (Dual.fixed(self.builder.given((op, index, p), domain, odd[p])) for p in (0, 1))
        return Pair(re, im) if kind == "c" else Pair.real(re)

    def nonlinear(
        self, u: Vector, v: Vector | None = None, how: str = "whole"
    ) -> tuple[Vector, Vector]:
        """N(u) and N'(u)v.

        "local" leaves multipliers and integrals out of the derivative, and "bare" takes each
        multiplier as 1.
        """
        nodes, outputs, _ = self.outline.structure
        inputs, builder = self.pairs(u, v), self.builder
        found: list[Pair] = []
        for index, (op, args, datum, kind) in enumerate(nodes):
            given = [found[i] for i in args]
            if op == "u":
                value = inputs[datum]
            elif op in ("number", "field"):
                value = self.leaf(index)
            elif op == "opaque":
                value = self._opaque(datum // len(outputs), u, v, how)[datum % len(outputs)]
            elif op in ("integer_power", "power") and nodes[args[0]][0] == "absolute":
                value = self._power_of_modulus(
                    found[nodes[args[0]][1][0]], given, datum, kind == "c"
                )
            elif op == "integer_power":
                value = integer_power(given[0], datum)
            elif op == "multiplier" and how == "bare":
                value = given[0]
            elif op in _NONLOCAL:
                given = (
                    [z.each(lambda x: Dual.fixed(x.value)) for z in given]
                    if how == "local"
                    else given
                )
                value = self._nonlocal(op, datum, given)
            elif op == "wavenumber":
                value = Pair.real(Dual.fixed(self.symbol(datum)))
            else:
                value = pointwise(op, kind == "c", given)
            found.append(value)
        values, changes = self.vectors([found[i] for i in outputs])
        return Vector(
            tuple(x if x.equals(0) else builder.spread(x, POINTS) for x in values)
        ), changes

    def _power_of_modulus(
        self, z: Pair, given: list[Pair], exponent: int, is_complex: bool
    ) -> Pair:
        """|z|**p, without a square root where none is needed."""
        squares = Pair.real(z.squared_modulus())
        if exponent:
            return (
                integer_power(given[0], exponent)
                if exponent % 2
                else integer_power(squares, exponent // 2)
            )
        if not z.is_real:
            given = [squares, given[1].each(lambda x: x * 0.5)]
        return pointwise("power", is_complex, given)

    def _nonlocal(self, op: str, datum: int, given: list[Pair]) -> Pair:
        builder, z = self.builder, given[0]
        if op == "multiplier":
            total = list(z.each(lambda x: x * 0.0))
            for imaginary, term in self.terms(datum, z.each(lambda x: x.through(builder.forward))):
                total[imaginary] += term
            return Pair(*total).each(lambda x: x.through(builder.backward))
        if op in ("integral", "mean"):
            cell = Dual.fixed(
                builder.given(("cell" if op == "integral" else "per_point",), SCALARS)
            )
            return z.each(lambda x: x.through(lambda f: builder.dot(f, builder.constant(1))) * cell)
        if op == "cosines":
            both = z.re.through(builder.forward)
            return Pair.real((both + both.through(lambda h: builder.mirror(h, 1))) * 0.5)
        if op == "values":
            return Pair.real(z.re.through(builder.backward))
        a, b = z.re, given[1].re
        change = builder.dot(a.value, b.change) + builder.dot(a.change, b.value)
        return Pair.real(Dual(builder.dot(a.value, b.value), change))

    def _opaque(self, function: int, u: Vector, v: Vector | None, how: str) -> list[Pair]:
        """A call of Python. The fold was chosen so that the result has u's parity."""
        odd = self.outline.odd
        value = self.builder.call(("function", function), (u,), odd)[0]
        if v is None or how != "local":
            return self.pairs(value, v and self.builder.call(("slope", function), (u, v), odd)[0])
        # The local slope is unknown: take that of a cubic with the same value.
        slopes = [(3 * n / x).apply("finite") for n, x in zip(value, u, strict=True)]
        return self.pairs(value, v * Vector(tuple(slopes)))


_NONLOCAL = {"multiplier", "integral", "mean", "cosines", "values", "mean_over_modes"}
