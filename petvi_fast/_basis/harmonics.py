"""The fields in a ball that have one angular order, on which each symbol is again diagonal.

Such a field is a function of r times a spherical harmonic of degree l, or ``exp(i l theta)`` in the
plane. Its modes are those of `radial.py`, with Bessel's function of order ``d/2 - 1 + l``. Each
order has points of its own, but the product of two fields of any orders is a smooth function of r².
So all orders can share the points of order 0, whose rule integrates such a function.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from .._support.arrays import Array, frozen
from .._support.lazy import lazy
from .bessel import bessel, bessel_zeros
from .product import Basis
from .radial import RadialAxis, sphere_area


@lru_cache(256)
def _zeros(order: float, count: int) -> Array:
    return frozen(bessel_zeros(order, count))


@dataclass(frozen=True)
class Harmonic(RadialAxis):
    """The modes whose angular order is `charge`, in any dimension. It needs no transform."""

    @classmethod
    def within(cls, shared: RadialAxis, degree: int, highest: float = math.inf) -> Harmonic:
        """An order's modes that the `shared` points resolve, up to a wavenumber. None may be."""
        every = cls(shared.size, shared.length, shared.center, shared.dimension, degree)
        # Zeros are about π apart, and the points would alias a mode within π/2 of the next one.
        limit = min(shared.wavenumbers[-1], highest) * shared.radius + math.pi / 2
        zeros = _zeros(every.order, int(limit / math.pi) + 1)
        modes = replace(every, size=int(np.searchsorted(zeros, limit)))
        vars(modes)["wavenumbers"] = frozen(zeros[: modes.size] / modes.radius)  # found already
        return modes

    @lazy
    def wavenumbers(self) -> Array:
        return frozen(_zeros(self.order, self.size) / self.radius)

    def shapes(self, r: Array) -> Array:
        """A column of values for each mode, whose power is 1. It is zero beyond the wall."""
        half, k = self.dimension / 2, self.wavenumbers
        sphere = sphere_area(self.dimension)
        heights = math.sqrt(2 / sphere) / self.radius / abs(bessel(self.order + 1, k * self.radius))
        factors = (r < self.radius) * r ** (1 - half)
        return np.asarray(bessel(self.order, np.outer(r, k)) * np.outer(factors, heights))


def shared_points(ball: RadialAxis) -> Basis:
    """The basis of order 0 that resolves what a ball with any charge does."""
    return Basis([replace(ball, size=ball.size + abs(ball.charge) // 2, charge=0)])


def number_of_harmonics(dimension: int, degree: int) -> int:
    """How many independent functions of the angles have one order."""
    lower = math.comb(degree + dimension - 3, dimension - 1) if degree > 1 else 0
    return math.comb(degree + dimension - 1, dimension - 1) - lower
