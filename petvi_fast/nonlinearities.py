"""The right-hand side N(u): powers, callables and their sums."""

import copy
import numbers
from collections.abc import Callable
from functools import partial
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike

from ._support.arrays import Array, finite_array, frozen, number, real_if_possible

__all__ = ["ModulusPower", "Nonlinearity", "Power", "Sum"]


def _degree(value: object, name: str) -> float:
    """Return a degree p, after checking that |p| > 1."""
    degree = number(value, name)
    if abs(degree) <= 1:
        raise ValueError(
            f"{name} must satisfy |p| > 1, not {degree:g}. A linear term belongs in the symbol "
            "or the potential"
        )
    return degree


def _times(factor: complex, function: Callable[..., ArrayLike], *arguments: Array) -> Array:
    """Return a multiple of a function's value. Unlike a lambda, a partial of this pickles."""
    return np.multiply(function(*arguments), factor)


class _Term:
    """The base of all nonlinearities, which can be added, and multiplied by a number."""

    __array_ufunc__ = None  # so that a NumPy number's product with a term calls __rmul__

    def _scaled(self, factor: complex) -> Self:
        """Return a copy that is multiplied by a number."""
        raise NotImplementedError

    def __add__(self, other: "AnyNonlinearity") -> "Sum":
        if not isinstance(other, _Term):
            return NotImplemented
        return Sum(*terms_of(self), *terms_of(other))

    def __radd__(self, zero: int) -> Self:
        return self if isinstance(zero, int) and zero == 0 else NotImplemented  # for sum()

    def __sub__(self, other: "AnyNonlinearity") -> "Sum":
        return self + -other if isinstance(other, _Term) else NotImplemented

    def __mul__(self, factor: complex) -> Self:
        if isinstance(factor, bool) or not isinstance(factor, numbers.Complex):
            return NotImplemented
        checked = real_if_possible(finite_array(factor, "a nonlinearity's factor"))
        return self._scaled(checked.item())

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> Self:
        return self * (1 / divisor)

    def __neg__(self) -> Self:
        return self._scaled(-1.0)


class Power(_Term):
    """The nonlinearity ``M[c * u**p]``.

    Parameters
    ----------
    p : float
        The degree, with ``|p| > 1``. Under a fractional degree a real u keeps its sign, as
        in `ModulusPower`: rounding always leaves some of a wave's tail below zero.
    coefficient : number, array or callable
        c: a number, its grid values, or a function of the coordinates.
    multiplier : array or callable, optional
        M: a Fourier multiplier, as its values on `Grid.k` or a function of the wavenumbers.
    """

    def __init__(
        self,
        p: float,
        coefficient: ArrayLike | Callable[..., ArrayLike] = 1.0,
        multiplier: ArrayLike | Callable[..., ArrayLike] | None = None,
    ) -> None:
        self.p = self.degree = _degree(p, "the degree p")
        self.coefficient: complex | Array | Callable[..., ArrayLike]
        if isinstance(coefficient, (float, int)):
            self.coefficient = number(coefficient, "coefficient")
        elif callable(coefficient):
            self.coefficient = coefficient
        else:
            values = real_if_possible(finite_array(coefficient, "coefficient"))
            self.coefficient = frozen(values.copy()) if values.ndim else values.item()
        self.multiplier = multiplier

    def _scaled(self, factor: complex) -> Self:
        term = copy.copy(self)
        c = self.coefficient
        term.coefficient = partial(_times, factor, c) if callable(c) else factor * c
        return term

    def __repr__(self) -> str:
        arguments = [f"{self.p:g}"]
        if not isinstance(self.coefficient, float | complex):
            arguments.append("...")
        elif self.coefficient != 1:
            arguments.append(repr(self.coefficient))
        if self.multiplier is not None:
            arguments.append("multiplier=...")
        return f"{type(self).__name__}({', '.join(arguments)})"


class ModulusPower(Power):
    """The nonlinearity ``M[c * |u|**(p - 1) * u]``, with the arguments of `Power`."""


class Nonlinearity(_Term):
    """Any function of the grid values. A problem also takes the bare function.

    It is traced, and so compiled, if it keeps to NumPy's pointwise functions and the grid's
    `derivative`, `multiplier` and `integrate`.

    Parameters
    ----------
    func : callable
        ``func(u)`` returns N(u), in the shape of u.
    degree : float, optional
        p, if ``N(a u) = a**p N(u)``. A problem detects it when it is not given, and refuses
        a wrong one. N need not have a degree.
    derivative : callable, optional
        ``derivative(u, v)`` returns N'(u)v, for a function that cannot be traced. Central
        differences stand in for it.
    """

    def __init__(
        self,
        func: Callable[[Array], ArrayLike],
        degree: float | None = None,
        derivative: Callable[[Array, Array], ArrayLike] | None = None,
    ) -> None:
        if not callable(func):
            raise TypeError(f"func must be a function of u, not {type(func).__name__}")
        if not (derivative is None or callable(derivative)):
            raise TypeError("derivative must be a function of (u, v), or None")
        self.func, self.derivative = func, derivative
        self.degree = None if degree is None else _degree(degree, "degree")

    def _scaled(self, factor: complex) -> Self:
        derivative = None if self.derivative is None else partial(_times, factor, self.derivative)
        return type(self)(partial(_times, factor, self.func), self.degree, derivative)

    def __repr__(self) -> str:
        return f"Nonlinearity({getattr(self.func, '__name__', '...')}, degree={self.degree})"


class Sum(_Term):
    """A sum of nonlinearities, as ``a + b`` and ``a - b`` give. `terms` lists them."""

    def __init__(self, *terms: Power | Nonlinearity) -> None:
        if not terms or not all(isinstance(term, Power | Nonlinearity) for term in terms):
            raise TypeError("a Sum holds one or more of Power, ModulusPower and Nonlinearity")
        self.terms = terms

    def _scaled(self, factor: complex) -> Self:
        return type(self)(*(term * factor for term in self.terms))

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))


AnyNonlinearity = Power | Nonlinearity | Sum


def terms_of(nonlinearity: _Term) -> tuple[Power | Nonlinearity, ...]:
    """Return the terms of a sum. Any other nonlinearity is its own only term."""
    if isinstance(nonlinearity, Sum):
        return nonlinearity.terms
    return (cast(Power | Nonlinearity, nonlinearity),)


def as_nonlinearity(given: AnyNonlinearity | Callable[[Array], ArrayLike]) -> AnyNonlinearity:
    """Return the user's N as a nonlinearity, wrapping it if it is a bare function."""
    if isinstance(given, (Power, Nonlinearity, Sum)):
        return given
    if not callable(given) or isinstance(given, type):
        raise TypeError(
            "nonlinearity must be a function of u, a Power, a ModulusPower, a Nonlinearity or a "
            f"sum of them, not {given!r}"
        )
    return Nonlinearity(given)
