"""Petviashvili's step ``F(u) = s(u) L⁻¹N(u)``, linearised at a wave."""

from functools import cached_property

import numpy as np

from .._engine import Maps, directions, flat, shaped, symmetries
from .._model import Model
from .._support.arrays import Array, norm
from ..factors import Factor, factor_value

#: The relative step of a central difference. Near the cube root of the rounding unit, its
#: truncation error and its rounding error balance.
_DIFFERENCE_STEP = 1e-5


class Linearization:
    """The matrices ``S = L⁻¹N'(u)`` and ``F' = s S + L⁻¹N(u) ∇s``, as maps of real vectors.

    Attributes
    ----------
    degree : float
        The degree p of N. If N is not homogeneous, it is the rate at which N grows along u.
    image : array
        ``L⁻¹N(u)``, as a real vector. At a wave it is u.
    residual : float
        How nearly u solves the equation, relative to its terms.
    value : float
        The factor s(u), which is 1 at a wave.
    """

    def __init__(self, model: Model, equation: Maps, u: Array, factor: Factor) -> None:
        self.model, self.equation, self.u, self.factor = model, equation, u, factor
        self._lu, nu = equation.linear(u), equation.nonlinear(u)
        if not 0 < norm(nu) < np.inf:
            raise ValueError("N(u) is zero or not finite, so u is no wave to analyze")
        self.degree = model.statement.degree or model.statement.terms.rate_at(u)
        self._derivative = equation.derivative(u)
        self.image = flat(equation.inverse(nu))
        # A stiff L magnifies the rounding error of u in the first measure, but not in the second.
        self.residual = min(norm(self._lu - nu) / norm(nu), norm(self.image - flat(u)) / norm(u))
        self.value = factor_value(factor, u, self._lu, nu, self.degree)

    def iteration(self, x: Array) -> Array:
        """Return ``S x``."""
        return flat(self.equation.inverse(self._derivative(shaped(x, self.u))))

    def gradient(self, x: Array) -> float:
        """Return ``∇s · x``. A central difference serves for any factor, even the user's own."""
        step = shaped(x, self.u)
        step *= _DIFFERENCE_STEP * norm(self.u) / norm(step)
        l_step = self.equation.linear(step)
        ahead = self._factor_at(self.u + step, self._lu + l_step)
        behind = self._factor_at(self.u - step, self._lu - l_step)
        return (ahead - behind) / 2 * norm(x) / norm(step)

    def _factor_at(self, w: Array, lw: Array) -> float:
        return factor_value(self.factor, w, lw, self.equation.nonlinear(w), self.degree)

    def jacobian(self, x: Array) -> Array:
        """Return ``F' x``."""
        return self.value * self.iteration(x) + self.gradient(x) * self.image

    @cached_property
    def generators(self) -> dict[str, Array]:
        """The directions in which the equation's symmetries move u, as unit real vectors."""
        found = symmetries(self.equation, self.model.basis, self.u)
        return directions(
            [symmetry for symmetry in found if symmetry.is_exact], self.u, self.model.basis
        )
