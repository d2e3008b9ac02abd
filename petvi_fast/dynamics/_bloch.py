"""Fourier multipliers, and H, on perturbations that may have a Floquet factor.

The vector ``a + ib`` stands for the field ``a cos(κx) - b sin(κx)``. That is half of
``(a + ib) exp(iκx) + (a - ib) exp(-iκx)`` in the field's own i, on which a symbol acts at k ± κ.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._basis import Basis, Symbol
from .._engine import Equation, flat, shaped
from .._expression import Graph, Statement
from .._support.arrays import Array, Map
from ._flows import shifted

Slopes = Callable[[Array, Array], Sequence[Array]]


def _on_fields(
    values: Sequence[Array], a: Array, b: Array | None, basis: Basis, threads: int = 1
) -> tuple[Array, Array | None]:
    """`values` are the symbol at k + κ, and at k - κ if that differs. Results may be complex."""

    def times(symbol: Array, z: Array) -> Array:
        if not symbol.ndim:
            return np.asarray(z * symbol.item())
        return basis.apply(symbol, z, threads)

    if b is None:
        return times(values[0], a), None
    if len(values) == 1:
        return times(values[0], a), times(values[0], b)
    plus, minus = times(values[0], a + 1j * b), times(values[1], a - 1j * b)
    return (plus + minus) / 2, (plus - minus) / 2j


@dataclass(frozen=True)
class Multiplier:
    """A symbol for each component, on vectors of fields `like` u. They may be stacked as rows."""

    values: Sequence[Array]
    like: Array
    basis: Basis
    threads: int

    def __call__(self, w: Array) -> Array:
        space, dtype = self.basis.shape, self.like.dtype
        shape = *w.shape[:-1], self.like.size // np.prod(space), *space
        is_real = w.dtype.kind == "f" and len(self.values) == 1
        if dtype.kind == "f":  # the two imaginary units are then one
            image = _on_fields(self.values, w.reshape(shape), None, self.basis, self.threads)[0]
            return np.ascontiguousarray(image.real if is_real else image).reshape(w.shape)
        a = np.ascontiguousarray(w.real).view(dtype).reshape(shape)
        b = None if is_real else np.ascontiguousarray(w.imag).view(dtype).reshape(shape)
        a, b = _on_fields(self.values, a, b, self.basis, self.threads)
        return flat(a).reshape(w.shape) if b is None else (flat(a) + 1j * flat(b)).reshape(w.shape)


@dataclass(frozen=True)
class Bloch:
    """`shift` is κ. `whole` is the equation on its own grid, which knows its symbols' functions."""

    shift: float
    whole: Equation

    def _at(self, symbol: Symbol, statement: Statement, shift: float) -> Array:
        if symbol.source is None:
            raise ValueError(
                "floquet needs the symbol and any multiplier between the grid's wavenumbers: give "
                "them as functions of k, not as arrays"
            )
        return Symbol.of(shifted(symbol.source, shift), statement.basis, "symbol").full()

    def diagonal(self, statement: Statement, shift: float) -> Array:
        return np.array([self._at(s, statement, shift) for s in self.whole.statement.diagonal])

    def _pair(self, symbol: Symbol, statement: Statement) -> list[Array]:
        found = [self._at(symbol, statement, shift) for shift in (self.shift, -self.shift)]
        return [np.where(np.isfinite(values), values, 0) for values in found]

    def _slopes(self, graph: Graph, statement: Statement, u: Array) -> Slopes:
        if not graph.portable:
            raise ValueError("floquet needs to see inside N: write it so that it is traced")
        symbols = [self._pair(symbol, statement) for symbol in self.whole.graph.symbols]

        def multiply(index: int, a: Array, b: Array) -> Sequence[Array]:
            found = _on_fields(symbols[index], a, b, statement.basis)
            is_real = a.dtype.kind == "f" and graph.symbols[index].keeps_real
            return [f.real if is_real else f for f in found if f is not None]

        return lambda a, b: graph.without_potential().tangents(u, (a, b), multiply)

    def derivative(self, equation: Equation, u: Array) -> Map:
        """H, on the equation's grid."""
        statement, basis = equation.statement, equation.basis
        entries = {at: self._pair(s, statement) for at, s in self.whole.statement.symbols.items()}
        slopes: Slopes
        if equation.graph.is_pointwise:
            unit = Symbol(np.ones(statement.basis.shape))
            bare = replace(statement, symbols={(i, i): unit for i in range(statement.components)})
            slope = Equation(bare, equation.is_complex).derivative(u)
            slopes = lambda a, b: (slope(a), slope(b))  # noqa: E731
        else:
            slopes = self._slopes(equation.graph, statement, u)
        potential = 0.0 if statement.potential is None else statement.potential

        def apply(w: Array) -> Array:
            fields = np.array([shaped(w.real, u), shaped(w.imag, u)])
            image = (potential * fields - np.array(slopes(*fields))).astype(complex)
            rows, parts = (f.reshape(2, -1, *statement.basis.shape) for f in (image, fields))
            for (i, j), pair in entries.items():
                if u.dtype.kind == "c":
                    rows[:, i] += _on_fields(pair, parts[0, j], parts[1, j], basis)
                else:
                    z = _on_fields(pair, parts[0, j] + 1j * parts[1, j], None, basis)[0]
                    rows[:, i] += z.real, z.imag
            a, b = image if u.dtype.kind == "c" else image.real
            return flat(a) + 1j * flat(b)

        return apply
