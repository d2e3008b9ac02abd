"""L, its inverse and N, with `numpy.fft` and dense matrices."""

from functools import cached_property
from typing import Any, cast

import numpy as np

from .._engine import factorised, gmres, require_regular
from .._expression import PowerTerm
from .._model import Model
from .._support.arrays import Array, Map

_LARGEST_DENSE = 2048


def _slope(term: PowerTerm, u: Array) -> Map:
    """The derivative of a power at u, without its multiplier."""
    p, c = term.degree, term.coefficient
    if not term.modulus and (p.is_integer() or u.dtype.kind == "c"):
        return lambda v: c * p * u ** (p - 1) * v
    # Not complex-linear: it stretches along u by p, and across u by 1.
    size, direction = c * abs(u) ** (p - 1), np.exp(2j * np.angle(u)) if u.dtype.kind == "c" else 1
    return lambda v: size * ((p + 1) * v + (p - 1) * direction * v.conj()) / 2


class NumpyEquation:
    """One equation, on a grid or for a matrix. `diagonal` says that L is a symbol alone."""

    def __init__(self, model: Model) -> None:
        if model.components > 1:
            raise ValueError(
                "the reference covers one equation: solve a system with petvi_fast itself"
            )
        self.model, self.statement, self.diagonal = model, model.statement, False
        if model.basis.is_grid:
            self.kept = np.isfinite(model.statement.symbol_values())
            self.symbol = np.where(self.kept, model.statement.symbol_values(), 0)
            self.diagonal = model.statement.potential is None

    def filter(self, multiplier: Array, u: Array) -> Array:
        result = np.fft.ifftn(multiplier * np.fft.fftn(u))
        return result if self.statement.is_complex or u.dtype.kind == "c" else result.real

    def free(self, f: Array) -> Array:
        return f if not self.model.basis.is_grid or self.kept.all() else self.filter(self.kept, f)

    def linear(self, u: Array) -> Array:
        model = self.model
        if not model.basis.is_grid:
            return model.statement.linear(u)
        return self.filter(self.symbol, u) + (
            0 if model.statement.potential is None else self.free(model.statement.potential * u)
        )

    def inverse(self, f: Array) -> Array:
        return self.solver(f)

    @cached_property
    def solver(self) -> Map:
        model = self.model
        if model.basis.is_grid and self.diagonal:
            require_regular(model.basis, self.statement.symbols[0, 0])
            return lambda f: self.filter(1 / model.statement.symbol_values(), f)
        size = int(np.prod(model.shape))
        if size <= _LARGEST_DENSE:
            basis = np.eye(size, dtype=complex if self.statement.is_complex else float).reshape(
                size, *model.shape
            )
            # The identity on the held modes makes the matrix regular, and f has none of them.
            solve = factorised(
                np.array([(self.linear(e) + e - self.free(e)).ravel() for e in basis]).T
            )
            return lambda f: solve(self.free(f).ravel()).reshape(f.shape)
        if not model.basis.is_grid:
            return (
                (lambda f: gmres(self.linear, f, 1e-14, 5000))
                if hasattr(cast(Any, model.statement.matrix), "matvec")
                else factorised(cast(Any, model.statement.matrix))
            )
        smooth = self.kept / (1 + abs(self.symbol))
        return lambda f: self.filter(
            smooth, gmres(lambda y: self.linear(self.filter(smooth, y)), self.free(f), 1e-13, 1000)
        )

    def _sum(self, values: list[Array]) -> Array:
        parts = zip(self.statement.terms.parts, values, strict=True)
        return self.free(
            np.sum(
                [v if t.symbol is None else self.filter(t.symbol.full(), v) for t, v in parts],
                axis=0,
            )
        )

    def nonlinear(self, u: Array) -> Array:
        def power(term: PowerTerm) -> Array:
            signed = term.modulus or (u.dtype.kind == "f" and term.degree % 1)
            return np.asarray(
                term.coefficient * (abs(u) ** (term.degree - 1) * u if signed else u**term.degree)
            )

        return self._sum(
            [power(t) if isinstance(t, PowerTerm) else t(u) for t in self.statement.terms.parts]
        )

    def derivative(self, u: Array) -> Map:
        slopes = [
            _slope(t, u) if isinstance(t, PowerTerm) else t.slope(u)
            for t in self.statement.terms.parts
        ]
        return lambda v: self._sum([slope(v) for slope in slopes])

    def tail(self, u: Array) -> float:
        """See `Solution.spectral_tail`."""
        if not self.model.basis.is_grid or not u.any():
            return 0.0
        modes = np.fft.fftn(u)
        size = np.maximum(abs(modes.real), abs(modes.imag))
        outer = [abs(np.fft.fftfreq(n, 1 / n)) >= n // 2 - max(n // 16, 1) - 0.5 for n in u.shape]
        return float(
            max(size.compress(band, axis).max() for axis, band in enumerate(outer)) / size.max()
        )
