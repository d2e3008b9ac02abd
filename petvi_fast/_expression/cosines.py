"""Traceable arithmetic on the cosine coefficients of an even, periodic line.

An ordinary multiplier is fixed before the solve. The symbol of a periodic Euler wave depends on u
itself, through the conformal depth, so that model works on the coefficients directly.
"""

from __future__ import annotations

from typing import cast

import numpy as np

from .._basis import Basis, Symbol
from .._support.arrays import Array
from .tracer import Cell, Tracer


def _record(
    operation: str, like: Tracer, *args: Array, datum: int = 0, shape: tuple[int, ...] = ()
) -> Array:
    """Add a node to the trace that `like` belongs to, and return the node's stand-in.

    A stand-in for coefficients has the shape () of a number, so that it combines with integrals.
    """
    nodes = tuple(cast(Tracer, arg).nodes[0] for arg in args)
    node = like.trace.recorder.add(operation, nodes, datum, "f")
    return cast(Array, Tracer(like.trace, [Cell(node)], shape, False))


class Cosines:
    """The modes 0 to n/2 of a 1-D periodic basis, whose size n must be even.

    Each method takes real arrays, or a tracer's stand-ins for them.
    """

    def __init__(self, basis: Basis) -> None:
        self.basis = basis

    def wavenumbers(self, like: Array) -> Array:
        """Return |k| for each coefficient. It is a stand-in if `like` is one."""
        k: Array = abs(self.basis.k[0])
        if isinstance(like, Tracer):
            return _record(
                "wavenumber", like, datum=like.trace.recorder.symbol(Symbol(k, self.basis))
            )
        return k[: self.basis.size // 2 + 1]

    def coefficients(self, u: Array) -> Array:
        """Return the Fourier coefficients of the even part of u."""
        if isinstance(u, Tracer):
            return _record("cosines", u, u) / self.basis.size
        return np.asarray(self.basis.forward(u)[: u.size // 2 + 1].real / u.size)

    def values(self, modes: Array) -> Array:
        """Return the real field that has these coefficients."""
        size = self.basis.size
        if isinstance(modes, Tracer):
            return _record("values", modes, modes * size, shape=self.basis.shape)
        # A real field's mode at -k is the conjugate of its mode at k.
        whole = np.concatenate([modes, modes[-2:0:-1].conj()])
        return np.asarray(self.basis.backward(whole).real * size)

    def mean_product(self, a: Array, b: Array) -> Array:
        """Return the mean of the product of two fields, from their coefficients."""
        if isinstance(a, Tracer):
            return _record("mean_over_modes", a, a, b) * self.basis.size
        # By Parseval's theorem. Each mode stands for both k and -k, except the first and the last.
        return np.asarray(2 * (a @ b) - a[0] * b[0] - a[-1] * b[-1])
