"""Fourier multipliers, and H, on perturbations that may have a Floquet factor.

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

PairMap = Callable[[Array, Array], Sequence[Array]]
"""A linear map of the pair of fields (a, b)."""


def _times(symbol: Array, field: Array, basis: Basis, threads: int = 1) -> Array:
    """Multiply a field's modes by a symbol's values, or by a number."""
    if not symbol.ndim:
        return np.asarray(field * symbol.item())
    return basis.apply(symbol, field, threads)


def _times_pair(
    symbols: Sequence[Array], a: Array, b: Array, basis: Basis, threads: int = 1
) -> tuple[Array, Array]:
    """Multiply the pair (a, b) by a symbol, given at k + κ, and at k - κ if that differs."""
    if len(symbols) == 1:
        return _times(symbols[0], a, basis, threads), _times(symbols[0], b, basis, threads)
    plus = _times(symbols[0], a + 1j * b, basis, threads)
    minus = _times(symbols[1], a - 1j * b, basis, threads)
    return (plus + minus) / 2, (plus - minus) / 2j


@dataclass(frozen=True)
class Multiplier:
    """A symbol for each component, as a map of vectors. Several vectors may be stacked as rows.

    Attributes
    ----------
    symbols : sequence of array
        The values at k + κ, and at k - κ if those differ.
    like : array
        A field with the shape and the type of those that the vectors hold.
    """

    symbols: Sequence[Array]
    like: Array
    basis: Basis
    threads: int

    def __call__(self, w: Array) -> Array:
        basis, threads = self.basis, self.threads
        shape = *w.shape[:-1], self.like.size // basis.size, *basis.shape
        stays_real = w.dtype.kind == "f" and len(self.symbols) == 1
        if self.like.dtype.kind == "f":
            image = _times(self.symbols[0], w.reshape(shape), basis, threads)
            return np.ascontiguousarray(image.real if stays_real else image).reshape(w.shape)
        a = np.ascontiguousarray(w.real).view(complex).reshape(shape)
        if stays_real:
            return flat(_times(self.symbols[0], a, basis, threads)).reshape(w.shape)
        b = np.ascontiguousarray(w.imag).view(complex).reshape(shape)
        a, b = _times_pair(self.symbols, a, b, basis, threads)
        return (flat(a) + 1j * flat(b)).reshape(w.shape)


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

    def diagonal(self, basis: Basis, shift: float) -> Array:
        """Return the diagonal of L's symbol at a basis's wavenumbers plus `shift`."""
        return np.array([_shifted(s, basis, shift) for s in self.original.statement.diagonal])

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
                    product = _times(values[0], a[j] + 1j * b[j], basis)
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
    one = Symbol(np.ones(statement.basis.shape))
    symbols = {(i, i): one for i in range(statement.components)}
    return Equation(replace(statement, symbols=symbols), is_complex)
