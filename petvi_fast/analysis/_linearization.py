"""The iteration near a wave: its matrices S and F', and the wave's symmetries."""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from .._arrays import Array, Map, norm
from .._engine import flat, shaped
from ..factors import Factor, factor_value
from ..problem import AnyProblem, statement_of


class Maps(Protocol):
    """What an analysis needs of an equation."""

    @property
    def linear(self) -> Map: ...
    @property
    def nonlinear(self) -> Map: ...
    def inverse(self, f: Array, /) -> Array: ...
    def derivative(self, u: Array, /) -> Map: ...


class Linearization:
    """S = L^-1 N'(u) and F' = s S + L^-1 N(u) grad s, as maps of real vectors."""

    def __init__(self, problem: AnyProblem, equation: Maps, u: Array, factor: Factor) -> None:
        self.problem, self.equation, self.u, self.factor = problem, equation, u, factor
        self.lu, self.nu = equation.linear(u), equation.nonlinear(u)
        if not 0 < norm(self.nu) < np.inf:
            raise ValueError("N(u) is zero or not finite, so u is no wave to analyze")
        self.degree = problem.degree or statement_of(problem).terms.rate_at(u)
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

    def _commutes(self, action: Callable[[Array], Array]) -> bool:
        # A decaying u would hide what the equation does far from it.
        probe = self.u + 0.1 * abs(self.u).max() * np.cos(0.37 * np.arange(self.u.size)).reshape(
            self.u.shape
        )
        for function in (self.equation.linear, self.equation.nonlinear):
            value = function(probe)
            if not norm(function(action(probe)) - action(value)) <= 1e-11 * norm(value):
                return False
        return True

    @cached_property
    def generators(self) -> dict[str, Array]:
        """The directions in which the equation's symmetries move u, as unit real vectors."""
        grid, u, components = self.problem.grid, self.u, self.problem.components
        found: dict[str, Array] = {}
        for axis in range(grid.ndim if grid else 0):
            assert grid is not None
            if self._commutes(lambda v: np.roll(v, 1, axis - grid.ndim)):  # noqa: B023
                found[f"translation along axis {axis}"] = (
                    grid.derivative(u, axis) * grid.length[axis]
                )
        charges = {"phase": np.ones(components)}
        if components > 1:
            charges["phase of the harmonics"] = np.arange(1.0, components + 1)
            charges |= {f"phase of component {i}": row for i, row in enumerate(np.eye(components))}
        for name, charge in charges.items() if u.dtype.kind == "c" else ():
            turn = 1j * charge.reshape(-1, *[1] * (u.ndim - 1))
            if self._commutes(lambda v: np.exp(0.7 * turn) * v):  # noqa: B023
                found[name] = turn * u
        return {name: flat(v) / norm(v) for name, v in found.items() if norm(v) > 1e-7 * norm(u)}
