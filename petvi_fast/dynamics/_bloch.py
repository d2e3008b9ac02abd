"""The symbols, and H, on perturbations that have a Floquet factor.

A periodic wave has perturbations ``exp(iκx) w(x)``, where w has the wave's period. Only w is
stored, so a symbol acts on it at k + κ, and pointwise terms act as they always do.

A complex field has an imaginary unit of its own, and N need not be analytic in it. So w is a pair
of fields, held as the vector ``a + ib``, and it stands for the perturbation
``a cos(κx) - b sin(κx)``. In the field's own i that is half of
``(a + ib) exp(iκx) + (a - ib) exp(-iκx)``, on whose two terms a symbol acts at k + κ and k - κ.
For a real field the second term is the conjugate of the first, so k + κ is enough.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._basis import Basis, Symbol
from .._engine import Equation, flat, shaped
from .._expression import Statement
from .._model import shifted_in_k
from .._support.arrays import Array, Map
from ._multipliers import Table

PairMap = Callable[[Array, Array], Sequence[Array]]
"""A linear map of the pair of fields (a, b)."""


def _times_pair(symbols: Sequence[Array], a: Array, b: Array, basis: Basis) -> tuple[Array, Array]:
    """Multiply the pair (a, b) by a symbol, given at k + κ and at k - κ."""
    plus, minus = basis.apply(symbols[0], a + 1j * b), basis.apply(symbols[1], a - 1j * b)
    return (plus + minus) / 2, (plus - minus) / 2j


@dataclass(frozen=True)
class Bloch:
    """The Floquet factor ``exp(iκx)``, and what it does to an equation's operators.

    Attributes
    ----------
    shift : float
        κ.
    original : Equation
        The equation on its own grid. Unlike a coarsened one, it has its symbols as functions of k.
    """

    shift: float
    original: Equation

    def symbols(self, basis: Basis, shift: float) -> Table:
        """Return L's symbols at a basis's wavenumbers plus `shift`."""
        symbols = self.original.statement.symbols
        return {place: _shifted(symbol, basis, shift) for place, symbol in symbols.items()}

    def derivative(self, equation: Equation, u: Array) -> Map:
        """Return ``H = L - N'(u)`` as a map of complex vectors, on the grid of `equation`."""
        statement, basis = equation.statement, equation.basis
        symbols = self.original.statement.symbols
        entries = {place: self._both_ways(symbol, basis) for place, symbol in symbols.items()}
        potential = 0.0 if statement.potential is None else statement.potential
        derivative_of_n = self._derivative_of_n(equation, u)
        is_complex = u.dtype.kind == "c"

        def apply(w: Array) -> Array:
            pair = np.array([shaped(w.real, u), shaped(w.imag, u)])
            image = (potential * pair - np.array(derivative_of_n(*pair))).astype(complex)
            # Views with an axis for the components, which a single equation's field lacks.
            a, b = pair.reshape(2, -1, *basis.shape)
            rows = image.reshape(2, -1, *basis.shape)
            for (i, j), values in entries.items():
                if is_complex:
                    rows[:, i] += _times_pair(values, a[j], b[j], basis)
                else:
                    product = basis.apply(values[0], a[j] + 1j * b[j])
                    rows[:, i] += product.real, product.imag
            image_a, image_b = image if is_complex else image.real
            return flat(image_a) + 1j * flat(image_b)

        return apply

    def _both_ways(self, symbol: Symbol, basis: Basis) -> list[Array]:
        """Return a symbol at k + κ and at k - κ. It is zero on the modes that a pole holds."""
        both = [_shifted(symbol, basis, shift) for shift in (self.shift, -self.shift)]
        return [np.where(np.isfinite(values), values, 0) for values in both]

    def _derivative_of_n(self, equation: Equation, u: Array) -> PairMap:
        """Return N'(u). Only the multipliers inside N feel the Floquet factor."""
        graph, basis = equation.graph, equation.basis
        if graph.is_pointwise:
            derivative = _without_symbols(equation.statement, equation.is_complex).derivative(u)
            return lambda a, b: (derivative(a), derivative(b))
        if not graph.portable:
            raise ValueError("floquet needs to see inside N: write it so that it is traced")
        multipliers = [self._both_ways(symbol, basis) for symbol in self.original.graph.symbols]

        def multiply(index: int, a: Array, b: Array) -> Sequence[Array]:
            products = _times_pair(multipliers[index], a, b, basis)
            if a.dtype.kind == "f" and graph.symbols[index].keeps_real:
                return [product.real for product in products]
            return products

        return lambda a, b: graph.without_potential().tangents(u, (a, b), multiply)


def _shifted(symbol: Symbol, basis: Basis, shift: float) -> Array:
    """Return a symbol's values at a basis's wavenumbers, plus `shift` along x."""
    if symbol.source is None:
        raise ValueError(
            "floquet needs the symbol and any multiplier between the grid's wavenumbers: give "
            "them as functions of k, not as arrays"
        )
    return Symbol.of(shifted_in_k(symbol.source, shift), basis, "symbol").full()


def _without_symbols(statement: Statement, is_complex: bool) -> Equation:
    """Return the equation with a symbol of 1, which has no pole to hold a mode of N' at zero."""
    one = Symbol(np.ones(statement.basis.shape), statement.basis)
    symbols = {(i, i): one for i in range(statement.components)}
    return Equation(replace(statement, symbols=symbols), is_complex)
