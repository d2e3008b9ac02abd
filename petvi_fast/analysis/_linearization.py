"""Petviashvili's step ``F(u) = s(u) L⁻¹N(u)``, linearised at a wave."""

from functools import cached_property

import numpy as np

from .._engine import Maps, directions, field_of, symmetries, vector_of
from .._model import Model
from .._support.arrays import Array, norm
from ..factors import Factor, factor_value
from ._eigen import CIRCLE_WIDTH

#: The relative step of a central difference. Near the cube root of the rounding unit, its
#: truncation error and its rounding error balance.
_DIFFERENCE_STEP = 1e-5


class Linearization:
    """The matrices ``S = L⁻¹N'(u)`` and ``F' = s S + L⁻¹N(u) ∇s``, as maps of `vector_of` a field.

    Attributes
    ----------
    degree : float
        The degree p of N. If N is not homogeneous, it is the rate at which N grows along u.
    wave, image : array
        u and ``L⁻¹N(u)``, as vectors. At a wave they are the same.
    residual : float
        How nearly u solves the equation, relative to its terms.
    value : float
        The factor s(u), which is 1 at a wave.
    """

    def __init__(self, model: Model, equation: Maps, u: Array, factor: Factor) -> None:
        self.model, self.equation, self.u, self.factor = model, equation, u, factor
        self.basis = basis = model.basis
        self.wave = vector_of(u, basis)
        self._lu, nu = equation.linear(u), equation.nonlinear(u)
        if not 0 < norm(nu) < np.inf:
            raise ValueError("N(u) is zero or not finite, so u is no wave to analyze")
        self.degree = model.statement.degree or model.statement.terms.rate_at(u, basis)
        self._derivative = equation.derivative(u)
        self.image = vector_of(equation.inverse(nu), basis)
        # A stiff L magnifies the rounding error of u in the first measure, but not in the second.
        self.residual = min(
            basis.norm(self._lu - nu) / basis.norm(nu),
            norm(self.image - self.wave) / norm(self.wave),
        )
        self.value = factor_value(factor, basis, u, self._lu, nu, self.degree)

    def iteration(self, x: Array) -> Array:
        """Return ``S x``."""
        change = self._derivative(field_of(x, self.u, self.basis))
        return vector_of(self.equation.inverse(change), self.basis)

    def gradient(self, x: Array) -> float:
        """Return ``∇s · x``. A central difference serves for any factor, even the user's own."""
        share = _DIFFERENCE_STEP * norm(self.wave) / norm(x)
        step = field_of(share * x, self.u, self.basis)
        l_step = self.equation.linear(step)
        ahead = self._factor_at(self.u + step, self._lu + l_step)
        behind = self._factor_at(self.u - step, self._lu - l_step)
        return (ahead - behind) / (2 * share)

    def _factor_at(self, w: Array, lw: Array) -> float:
        nw = self.equation.nonlinear(w)
        return factor_value(self.factor, self.basis, w, lw, nw, self.degree)

    def jacobian(self, x: Array) -> Array:
        """Return ``F' x``."""
        return self.value * self.iteration(x) + self.gradient(x) * self.image

    @cached_property
    def generators(self) -> dict[str, Array]:
        """The directions in which the equation's symmetries move u, as unit real vectors.

        A translation that the equation was not seen to have counts if S leaves it as it is.
        """
        found = symmetries(self.equation, self.basis, self.u)
        shifts_and_phases = [each for each in found if each.axes.bit_count() <= 1]
        exact = {each.name for each in found if each.is_exact}
        return {
            name: x
            for name, x in directions(shifts_and_phases, self.u, self.basis).items()
            if name in exact or norm(self.iteration(x) - x) < CIRCLE_WIDTH
        }
