"""The iteration near a wave: its matrices S and F', and the wave's symmetries."""

from functools import cached_property

import numpy as np

from .._engine import Maps, directions, flat, shaped, symmetries
from .._model import Model
from .._support.arrays import Array, norm
from ..factors import Factor, factor_value


class Linearization:
    """S = L^-1 N'(u) and F' = s S + L^-1 N(u) grad s, as maps of real vectors."""

    def __init__(self, model: Model, equation: Maps, u: Array, factor: Factor) -> None:
        self.model, self.equation, self.u, self.factor = model, equation, u, factor
        self.lu, self.nu = equation.linear(u), equation.nonlinear(u)
        if not 0 < norm(self.nu) < np.inf:
            raise ValueError("N(u) is zero or not finite, so u is no wave to analyze")
        self.degree = model.statement.degree or model.statement.terms.rate_at(u)
        self.slope, self.image = equation.derivative(u), flat(equation.inverse(self.nu))
        # A stiff L magnifies the rounding error of u, which solving with L does not.
        self.residual = min(
            norm(self.lu - self.nu) / norm(self.nu), norm(self.image - flat(u)) / norm(u)
        )
        self.value = factor_value(factor, u, self.lu, self.nu, self.degree)

    def iteration(self, x: Array) -> Array:
        """S x"""
        return flat(self.equation.inverse(self.slope(shaped(x, self.u))))

    def gradient(self, x: Array) -> float:
        """grad s . x, by central differences, which serve for any factor."""
        v = shaped(x, self.u)
        v *= 1e-5 * norm(self.u) / norm(v)
        lv = self.equation.linear(v)
        ahead, behind = (
            factor_value(
                self.factor, w, self.lu + sign * lv, self.equation.nonlinear(w), self.degree
            )
            for sign, w in ((1, self.u + v), (-1, self.u - v))
        )
        return (ahead - behind) / 2 * norm(x) / norm(v)

    def jacobian(self, x: Array, sx: Array | None = None) -> Array:
        """F' x, from S x if that is known."""
        return (
            self.value * (self.iteration(x) if sx is None else sx) + self.gradient(x) * self.image
        )

    @cached_property
    def generators(self) -> dict[str, Array]:
        """The directions in which the equation's symmetries move u, as unit real vectors."""
        found = symmetries(self.equation, self.model.basis, self.u)
        return directions([symmetry for symmetry in found if symmetry.is_exact], self.u)
