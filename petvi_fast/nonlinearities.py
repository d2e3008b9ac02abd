"""The right-hand side N(u): powers, callables and their sums."""

import copy
from collections.abc import Callable
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike

from ._arrays import Array, finite_array, frozen, number, real_if_possible

__all__ = ["ModulusPower", "Nonlinearity", "Power", "Sum"]


def _degree(value: object, name: str) -> float:
    degree = number(value, name)
    if abs(degree) <= 1:
        raise ValueError(
            f"{name} must satisfy |p| > 1, not {degree:g}. A linear term belongs in the symbol "
            "or the potential"
        )
    return degree


class _Addable:
    def __add__(self, other: "AnyNonlinearity") -> "Sum":
        if not isinstance(other, _Addable):
            return NotImplemented
        return Sum(*self._terms(), *other._terms())

    def __radd__(self, zero: int) -> Self:
        return self if isinstance(zero, int) and zero == 0 else NotImplemented  # for sum()

    def __sub__(self, other: "AnyNonlinearity") -> "Sum":
        if not isinstance(other, _Addable):
            return NotImplemented
        return Sum(*self._terms(), *(-term for term in other._terms()))

    def _terms(self) -> "tuple[Power | Nonlinearity, ...]":
        return (self,)  # type: ignore[return-value]


class Power(_Addable):
    """The nonlinearity ``M[c * u**p]``.

    Parameters
    ----------
    p : float
        The degree, with ``|p| > 1``. Under a fractional degree a real u keeps its sign, as
        in `ModulusPower`: rounding always leaves some of a wave's tail below zero.
    coefficient : number, array or callable
        c: a number, its grid values, or a function of the coordinates.
    multiplier : array or callable, optional
        M: a Fourier multiplier, as its values in FFT order or a function of the wavenumbers.
    """

    _modulus: ClassVar[bool] = False

    def __init__(
        self,
        p: float,
        coefficient: ArrayLike | Callable[..., Any] = 1.0,
        multiplier: ArrayLike | Callable[..., Any] | None = None,
    ) -> None:
        self.p = self.degree = _degree(p, "the degree p")
        self.coefficient: Any = coefficient
        if isinstance(coefficient, (float, int)):
            self.coefficient = number(coefficient, "coefficient")
        elif not callable(coefficient):
            values = real_if_possible(finite_array(coefficient, "coefficient"))
            self.coefficient = frozen(values.copy()) if values.ndim else values.item()
        self.multiplier: Any = multiplier

    def __neg__(self) -> "Power":
        term, c = copy.copy(self), self.coefficient
        term.coefficient = (lambda *x: -c(*x)) if callable(c) else -c
        return term

    def __repr__(self) -> str:
        c = self.coefficient
        shown = "" if isinstance(c, float) and c == 1 else ", ..."
        if shown and isinstance(c, float | complex):
            shown = f", {c!r}"
        multiplier = "" if self.multiplier is None else ", multiplier=..."
        return f"{type(self).__name__}({self.p:g}{shown}{multiplier})"


class ModulusPower(Power):
    """The nonlinearity ``M[c * |u|**(p - 1) * u]``, with the arguments of `Power`."""

    _modulus = True


class Nonlinearity(_Addable):
    """Any function of the grid values.

    Parameters
    ----------
    func : callable
        ``func(u)`` returns N(u), in the shape of u.
    degree : float, optional
        p, if ``N(a u) = a**p N(u)``. A problem detects it when it is not given, and refuses
        a wrong one. N need not have a degree.
    derivative : callable, optional
        ``derivative(u, v)`` returns N'(u)v. Central differences stand in for it.
    """

    def __init__(
        self,
        func: Callable[[Array], Any],
        degree: float | None = None,
        derivative: Callable[[Array, Array], Any] | None = None,
    ) -> None:
        if not callable(func):
            raise TypeError(f"func must be a function of u, not {type(func).__name__}")
        if not (derivative is None or callable(derivative)):
            raise TypeError("derivative must be a function of (u, v), or None")
        self.func, self.derivative = func, derivative
        self.degree = None if degree is None else _degree(degree, "degree")

    def __neg__(self) -> "Nonlinearity":
        func, slope = self.func, self.derivative
        return Nonlinearity(
            lambda u: func(u) * -1.0,
            self.degree,
            None if slope is None else lambda u, v: slope(u, v) * -1.0,
        )

    def __repr__(self) -> str:
        return f"Nonlinearity({getattr(self.func, '__name__', '...')}, degree={self.degree})"


class Sum(_Addable):
    """What ``a + b`` and ``a - b`` make of nonlinearities. `terms` lists them."""

    def __init__(self, *terms: Power | Nonlinearity) -> None:
        if not terms or not all(isinstance(term, Power | Nonlinearity) for term in terms):
            raise TypeError("a Sum holds one or more of Power, ModulusPower and Nonlinearity")
        self.terms = terms

    def _terms(self) -> tuple[Power | Nonlinearity, ...]:
        return self.terms

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))


AnyNonlinearity = Power | Nonlinearity | Sum
