"""Apply L, its inverse and N with `numpy.fft` and dense matrices."""

from functools import cached_property
from typing import Any

import numpy as np

from .._engine import factorised, gmres, require_regular
from .._expression import PowerTerm
from .._model import Model
from .._support.arrays import Array, Map

#: Up to this size L is written out and factorised. A larger one would take too long and too much
#: memory, and is solved by GMRES.
_LARGEST_DENSE = 2048
#: GMRES stands in for an exact inverse, so it aims for a residual near rounding. It gives up after
#: this many products.
_GMRES_TOLERANCE = 1e-14
_GMRES_STEPS = 5000


def _keeps_sign(term: PowerTerm, u: Array) -> bool:
    """Whether the power means |u|**(p - 1) u, as a fractional power of a real u does too."""
    return term.modulus or (u.dtype.kind != "c" and not term.degree.is_integer())


def _power(term: PowerTerm, u: Array) -> Array:
    """Return the value of a power at u, without its multiplier."""
    p, c = term.degree, term.coefficient
    return np.asarray(c * (abs(u) ** (p - 1) * u if _keeps_sign(term, u) else u**p))


def _power_derivative(term: PowerTerm, u: Array) -> Map:
    """Return the derivative of a power at u, without its multiplier."""
    p, c = term.degree, term.coefficient
    if not _keeps_sign(term, u):
        return lambda v: c * p * u ** (p - 1) * v
    # This is not complex-linear: it stretches v by p along u, and by 1 across u.
    size = c * abs(u) ** (p - 1)
    direction = np.exp(2j * np.angle(u)) if u.dtype.kind == "c" else 1
    return lambda v: size * ((p + 1) * v + (p - 1) * direction * v.conj()) / 2


class NumpyEquation:
    """One equation, on a grid or for a matrix.

    Attributes
    ----------
    diagonal : bool
        Whether L is a symbol alone.
    kept : array
        On a grid, marks the modes at which the symbol is finite. The rest are held at zero.
    symbol : array
        On a grid, the symbol, with zero at the held modes.
    """

    def __init__(self, model: Model) -> None:
        if model.components > 1:
            raise ValueError(
                "the reference covers one equation: solve a system with petvi_fast itself"
            )
        if model.basis.is_dense:
            raise ValueError(
                f"the reference covers periodic boxes and matrices, not {model.basis!r}: use "
                "petvi_fast itself"
            )
        self.basis, self.statement = model.basis, model.statement
        self.diagonal = self.basis.is_grid and self.statement.potential is None
        if self.basis.is_grid:
            values = self.statement.symbol_values()
            self.kept = np.isfinite(values)
            self.symbol = np.where(self.kept, values, 0)

    def filter(self, multiplier: Array, u: Array) -> Array:
        """Apply a Fourier multiplier to u."""
        result = np.fft.ifftn(multiplier * np.fft.fftn(u))
        return result if self.statement.is_complex or u.dtype.kind == "c" else result.real

    def free(self, f: Array) -> Array:
        """Return f without the modes that are held at zero."""
        if not self.basis.is_grid or self.kept.all():
            return f
        return self.filter(self.kept, f)

    def linear(self, u: Array) -> Array:
        """Return L u."""
        if not self.basis.is_grid:
            return self.statement.linear(u)
        image = self.filter(self.symbol, u)
        potential = self.statement.potential
        return image if potential is None else image + self.free(potential * u)

    def inverse(self, f: Array) -> Array:
        """Solve L u = f."""
        return self.solver(f)

    @cached_property
    def solver(self) -> Map:
        """The function that solves L u = f. Making it refuses a singular L."""
        if self.diagonal:
            require_regular(self.basis, self.statement.symbols[0, 0])
            return lambda f: self.filter(1 / self.statement.symbol_values(), f)
        if self.basis.size <= _LARGEST_DENSE:
            return self._dense_solver()
        if self.basis.is_grid:
            return self._solve_with_potential
        matrix: Any = self.statement.matrix
        if hasattr(matrix, "matvec"):
            return lambda f: gmres(self.linear, f, _GMRES_TOLERANCE, _GMRES_STEPS)
        return factorised(matrix)

    def _dense_solver(self) -> Map:
        size = self.basis.size
        dtype = complex if self.statement.is_complex else float
        units = np.eye(size, dtype=dtype).reshape(size, *self.basis.shape)
        # The identity on the held modes makes the matrix regular, and f has none of them.
        columns = [(self.linear(e) + e - self.free(e)).ravel() for e in units]
        solve = factorised(np.array(columns).T)
        return lambda f: solve(self.free(f).ravel()).reshape(f.shape)

    def _solve_with_potential(self, f: Array) -> Array:
        """Solve L M y = f by GMRES, with the preconditioner M = 1 / (1 + |symbol|). Return M y."""
        M = self.kept / (1 + abs(self.symbol))

        def product(y: Array) -> Array:
            return self.linear(self.filter(M, y))

        return self.filter(M, gmres(product, self.free(f), _GMRES_TOLERANCE, _GMRES_STEPS))

    def _add_terms(self, values: list[Array]) -> Array:
        """Apply each term's multiplier to its value, and add them up."""
        filtered = [
            value if term.symbol is None else self.filter(term.symbol.full(), value)
            for term, value in zip(self.statement.terms.parts, values, strict=True)
        ]
        return self.free(np.sum(filtered, axis=0))

    def nonlinear(self, u: Array) -> Array:
        """Return N(u)."""
        values = [
            _power(term, u) if isinstance(term, PowerTerm) else term(u)
            for term in self.statement.terms.parts
        ]
        return self._add_terms(values)

    def derivative(self, u: Array) -> Map:
        """Return the function that takes v to N'(u) v."""
        slopes = [
            _power_derivative(term, u) if isinstance(term, PowerTerm) else term.slope(u)
            for term in self.statement.terms.parts
        ]
        return lambda v: self._add_terms([slope(v) for slope in slopes])

    def tail(self, u: Array) -> float:
        """Return `Solution.spectral_tail`."""
        if not self.basis.is_grid or not u.any():
            return 0.0
        modes = np.fft.fftn(u)
        sizes = np.maximum(abs(modes.real), abs(modes.imag))
        tail = 0.0
        for axis, n in enumerate(u.shape):
            # The mode numbers reach n / 2, so their highest eighth is the last n / 16.
            numbers = np.rint(abs(np.fft.fftfreq(n, 1 / n)))
            is_high = numbers >= n // 2 - max(n // 16, 1)
            tail = np.maximum(tail, sizes.compress(is_high, axis).max())
        return float(tail / sizes.max())
