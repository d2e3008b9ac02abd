"""Stabilizing factors s(u), for the iteration ``L u_next = s(u) N(u)``.

Let N have the degree p and s the degree q. Then one step multiplies an error in the amplitude of u
by p + q. The iteration therefore needs ``|p + q| < 1``, and ``q = -p`` removes that error at once.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ._basis import Basis
from ._support.arrays import Array, as_array, number

__all__ = ["CustomFactor", "InnerProductFactor", "NormFactor"]

#: A gamma at the end of its range gives |p + q| = 1 only to within rounding, and is refused too.
_ROUNDING = 1e-12


class _RatioFactor:
    """A factor that is a ratio of Lu to N(u), raised to the power gamma.

    The ratio has the degree 1 - p, so the factor has the degree q = gamma (1 - p).
    """

    def __init__(self, gamma: float | None) -> None:
        self.gamma = None if gamma is None else number(gamma, "gamma")

    def _exponent(self, p: float) -> float:
        return p / (p - 1) if self.gamma is None else self.gamma

    def _check(self, p: float) -> None:
        """Refuse an exponent with which the iteration cannot converge for the degree p."""
        if self.gamma is None:
            return
        growth = abs(p + self.gamma * (1 - p))
        if growth >= 1 - _ROUNDING:
            low, high = sorted([1.0, (p + 1) / (p - 1)])
            raise ValueError(
                f"gamma = {self.gamma:g} gives |p + q| = {growth:g} for "
                f"the degree p = {p:g}, and the iteration needs |p + q| < 1. Choose "
                f"{low:g} < gamma < {high:g}; the best is {p / (p - 1):g}"
            )

    def _ratio(self, basis: Basis, u: Array, lu: Array, nu: Array) -> float:
        raise NotImplementedError

    def _value(self, basis: Basis, u: Array, lu: Array, nu: Array, p: float) -> float:
        return float(np.abs(self._ratio(basis, u, lu, nu)) ** self._exponent(p))


class InnerProductFactor(_RatioFactor):
    """``s(u) = (<Lu, f(u)> / <N(u), f(u)>)**gamma``, the default factor.

    Parameters
    ----------
    f : callable, optional
        Maps u to an array of its shape. The default, ``f(u) = u``, is Petviashvili's own,
        and the only choice that stays on the compiled path.
    gamma : float, optional
        The default is the optimum, ``p / (p - 1)``.
    """

    def __init__(
        self, f: Callable[[Array], ArrayLike] | None = None, gamma: float | None = None
    ) -> None:
        if not (f is None or callable(f)):
            raise TypeError(f"f must be a function of u, not {f!r}. Give an exponent as gamma=")
        super().__init__(gamma)
        self.f = f

    def _ratio(self, basis: Basis, u: Array, lu: Array, nu: Array) -> float:
        weight = u if self.f is None else as_array(self.f(u.copy()), "f(u)")
        if weight.shape != u.shape:
            raise ValueError(f"f(u) has shape {weight.shape}, but u has shape {u.shape}")
        return float(np.divide(basis.dot(lu, weight), basis.dot(nu, weight)))

    def __repr__(self) -> str:
        return f"InnerProductFactor(f={'None' if self.f is None else '...'}, gamma={self.gamma})"


class NormFactor(_RatioFactor):
    """``s(u) = (||Lu||_r / ||N(u)||_r)**gamma``, where the norms are integrals over the grid.

    Parameters
    ----------
    r : float
        The order of the norm, from 1 to ``numpy.inf``.
    gamma : float, optional
        The default is the optimum, ``p / (p - 1)``.
    """

    def __init__(self, r: float, gamma: float | None = None) -> None:
        super().__init__(gamma)
        self.r = math.inf if isinstance(r, float) and r == math.inf else number(r, "r")
        if self.r < 1:
            raise ValueError(f"r must lie between 1 and infinity, not {self.r:g}")

    def _norm(self, basis: Basis, values: Array) -> float:
        """Return the norm of order r. The values are scaled, so that no power overflows."""
        sizes = abs(values)
        top = sizes.max()
        if self.r == math.inf:
            return float(top)
        return float(top * basis.weighted((sizes / top) ** self.r).sum() ** (1 / self.r))

    def _ratio(self, basis: Basis, u: Array, lu: Array, nu: Array) -> float:
        return float(np.divide(self._norm(basis, lu), self._norm(basis, nu)))

    def __repr__(self) -> str:
        return f"NormFactor({self.r:g}, gamma={self.gamma})"


class CustomFactor:
    """Any factor that equals 1 at the solution.

    Parameters
    ----------
    func : callable
        ``func(u)`` returns the number s(u).
    degree : float
        q, with ``s(a u) = a**q s(u)``. It needs ``|p + q| < 1``, and ``q = -p`` is best.
    """

    def __init__(self, func: Callable[[Array], float], degree: float) -> None:
        if not callable(func):
            raise TypeError(f"func must be a function of u, not {type(func).__name__}")
        self.func, self.degree = func, number(degree, "degree")

    def _check(self, p: float) -> None:
        if abs(p + self.degree) >= 1:
            raise ValueError(
                f"a factor of degree q = {self.degree:g} gives |p + q| = {abs(p + self.degree):g}, "
                f"and the iteration needs |p + q| < 1. Choose {-p - 1:g} < q < {1 - p:g}"
            )

    def _value(self, basis: Basis, u: Array, lu: Array, nu: Array, p: float) -> float:
        value = as_array(self.func(u.copy()), "the factor")
        if value.size != 1:
            raise ValueError(f"the factor must be one number, not an array of shape {value.shape}")
        return float(value.real.item())

    def __repr__(self) -> str:
        return f"CustomFactor(..., degree={self.degree:g})"


Factor = InnerProductFactor | NormFactor | CustomFactor

_DEFAULT = InnerProductFactor()


def factor_value(
    factor: Factor, basis: Basis, u: Array, lu: Array, nu: Array, degree: float
) -> float:
    """Return s(u), given Lu, N(u) and the degree of N."""
    return factor._value(basis, u, lu, nu, degree)


def checked_factor(factor: object, degree: float | None) -> Factor:
    """Return the user's factor or the default, after checking it against any degree of N."""
    if factor is None:
        return _DEFAULT
    if not isinstance(factor, InnerProductFactor | NormFactor | CustomFactor):
        raise TypeError(
            f"factor must be an InnerProductFactor, a NormFactor or a CustomFactor, not {factor!r}"
        )
    if degree is not None:
        factor._check(degree)
    return factor
