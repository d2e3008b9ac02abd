"""Arithmetic on the cosine coefficients of a line, for a symbol that depends on u itself."""

from __future__ import annotations

from typing import cast

import numpy as np

from .._basis import Basis, Symbol
from .._support.arrays import Array
from .tracer import Cell, Tracer


def _node(op: str, *args: Array, datum: int = 0, shape: tuple[int, ...] = ()) -> Array:
    """Coefficients stand in as numbers do, so that they combine with integrals."""
    tracers = cast(tuple[Tracer, ...], args)
    trace = tracers[0].trace
    nodes = () if op == "wavenumber" else tuple(tracer.nodes[0] for tracer in tracers)
    return cast(
        Array, Tracer(trace, [Cell(trace.recorder.add(op, nodes, datum, "f"))], shape, False)
    )


class Cosines:
    """Each method takes real arrays, or stand-ins for them. The grid has an even size."""

    def __init__(self, basis: Basis) -> None:
        self.basis = basis

    def wavenumbers(self, like: Array) -> Array:
        """|k|, for use with the coefficients of `like`."""
        k: Array = abs(self.basis.k[0])
        if isinstance(like, Tracer):
            return _node("wavenumber", like, datum=like.trace.recorder.symbol(Symbol(k)))
        return k[: self.basis.size // 2 + 1]

    def of(self, u: Array) -> Array:
        """The Fourier coefficients of u's even part."""
        if isinstance(u, Tracer):
            return _node("cosines", u) / self.basis.size
        return np.asarray(self.basis.forward(u)[: u.size // 2 + 1].real / u.size)

    def values(self, modes: Array) -> Array:
        """The reverse of `of`."""
        if isinstance(modes, Tracer):
            return _node("values", modes * self.basis.size, shape=self.basis.shape)
        return np.asarray(
            self.basis.backward(np.concatenate([modes, modes[-2:0:-1].conj()])).real
            * self.basis.size
        )

    def mean(self, a: Array, b: Array) -> Array:
        """The mean of the product of two fields, from their coefficients."""
        if isinstance(a, Tracer):
            return _node("mean_over_modes", a, b) * self.basis.size
        return np.asarray(2 * (a @ b) - a[0] * b[0] - a[-1] * b[-1])
