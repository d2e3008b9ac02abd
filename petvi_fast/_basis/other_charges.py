"""A multiplier on a vortex's grid, for a field that has another charge, such as |u|².

The grid's own modes suit only its own charge. So the field is expanded in the Bessel functions of
its charge, by the grid's quadrature. That is exact for a product of the vortex's fields, which
vanishes at the origin as fast as the quadrature needs.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, as_array, times_real
from .harmonics import Harmonic
from .radial import RadialAxis
from .symbols import Symbol


@lru_cache(4)
def _modes(size: int, own: int, charge: int) -> tuple[Array, Array]:
    """The wavenumbers and the orthonormal modes of a charge, on an axis of radius 1."""
    axis = RadialAxis(size, 2.0, 0.0, 2, own)
    modes = Harmonic(size + own, 2.0, 0.0, 2, charge)
    count = np.count_nonzero(modes.wavenumbers <= axis.wavenumbers[-1])
    return modes.wavenumbers[:count], modes.shapes(axis.points)[:, :count].copy()


class OtherChargeMultiplier:
    """The map that a `symbol` stands for, on the fields of another `charge` than its basis has."""

    def __init__(self, symbol: Symbol, charge: int) -> None:
        ball = symbol.basis.ball
        assert ball is not None
        self.symbol, self.charge = symbol, charge
        zeros, self._shapes = _modes(ball.size, abs(ball.charge), abs(charge))
        self._values = np.asarray(symbol.function()(zeros / ball.radius)) / ball.radius**2
        self._weights = ball.weights

    def __call__(self, f: ArrayLike) -> Array:
        if refuse := getattr(f, "refuse", None):  # which is a tracer's stand-in
            refuse(f"a multiplier in it acts on a field of charge {self.charge}, not the grid's")
        modes = times_real(as_array(f, "u") * self._weights, self._shapes)
        return times_real(modes * self._values, self._shapes.T)
