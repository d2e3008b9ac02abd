"""A nonlinearity bound to a problem's shape: its values, derivative and degree."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from . import _symbols
from ._arrays import Array, as_array, broadcast, dot, finite_array, norm, real_if_possible
from ._fourier import Multiplier
from .grid import Grid
from .nonlinearities import AnyNonlinearity, Nonlinearity, Power, Sum


def on_points(source: Any, grid: Grid | None, shape: tuple[int, ...], name: str) -> Array:
    """The values of an array, or of a function of the coordinates, for a field of `shape`."""
    if callable(source):
        if grid is None:
            raise TypeError(f"{name} must be a number or an array: a matrix has no coordinates")
        source = _symbols.call(source, grid.x, name)
    if grid is not None and len(shape) > grid.ndim and isinstance(source, list | tuple):
        source = [on_points(part, grid, grid.shape, name) for part in source]
    values = real_if_possible(finite_array(source, name))
    shared = grid is not None and values.ndim <= grid.ndim
    return broadcast(values, grid.shape if grid and shared else shape, name)


def _signed_power(u: Array, p: float) -> Array:
    """|u|**(p - 1) * u"""
    return np.asarray((u * u.conj() if p == 3 else abs(u) ** (p - 1)) * u)


def _integer_power(u: Array, n: int) -> Array:
    """u**n by squaring: NumPy's general power is many times slower."""
    if n < 2:
        return u if n == 1 else 1 / _integer_power(u, -n)
    half = _integer_power(u, n // 2)
    return half * half * u if n % 2 else half * half


class PowerTerm:
    """`Power` or `ModulusPower`, with its arrays evaluated."""

    __slots__ = ("coefficient", "degree", "keeps_real", "modulus", "multiplier", "symbol")

    def __init__(self, power: Power, grid: Grid | None, shape: tuple[int, ...]) -> None:
        self.degree: float = power.p
        self.modulus = power._modulus
        self.coefficient: Any = power.coefficient
        if not isinstance(self.coefficient, (float, complex)):
            self.coefficient = on_points(self.coefficient, grid, shape, "coefficient")
        self.keeps_real = type(self.coefficient) is float or not np.iscomplexobj(self.coefficient)
        self.symbol: _symbols.Symbol | None = None
        self.multiplier: Multiplier | None = None
        if power.multiplier is not None:
            if grid is None:
                raise ValueError("a Fourier multiplier needs a grid: a MatrixProblem has none")
            self.symbol = _symbols.evaluate(power.multiplier, grid, "multiplier")
            if np.isinf(self.symbol.values).any():
                raise ValueError("multiplier is infinite at some wavenumber: it must be finite")
            self.multiplier = Multiplier.of(self.symbol, math.prod(shape) // grid.size)
            self.keeps_real &= self.symbol.keeps_real

    def power(self, u: Array) -> Array:
        """c * u**p, without the multiplier."""
        p = self.degree
        if not self.modulus and p.is_integer():
            value = _integer_power(u, int(p))
        else:
            value = _signed_power(u, p) if self.modulus or u.dtype.kind == "f" else u**p
        result: Array = self.coefficient * value
        return result

    def slope(self, u: Array) -> Callable[[Array], Array]:
        """The derivative of `power` at u."""
        p, c = self.degree, self.coefficient
        if not self.modulus and p.is_integer():
            weight = c * p * _integer_power(u, int(p) - 1)
        elif u.dtype.kind == "f":
            weight = c * p * abs(u) ** (p - 1)
        elif not self.modulus:
            weight = c * p * u ** (p - 1)
        else:  # not complex-linear: it stretches along u by p, and across u by 1
            size, direction = c * abs(u) ** (p - 1), np.exp(2j * np.angle(u))
            weight, crossed = size * (p + 1) / 2, size * (p - 1) / 2 * direction
            return lambda v: weight * v + crossed * v.conj()
        return lambda v: weight * v


class CallableTerm:
    """`Nonlinearity`, with its degree found or confirmed on a trial field."""

    symbol = multiplier = None

    def __init__(self, source: Nonlinearity, trial: Array) -> None:
        self.source, self.keeps_real = source, False
        with np.errstate(all="ignore"):
            value = self.power(trial)
            # An inverse FFT leaves an imaginary part of rounding size, which is no reason.
            self.keeps_real = not norm(value.imag) > 1e-12 * norm(value)
            found = self._find_degree(trial, value)
        stated = source.degree
        usable = 0 < norm(value) < math.inf
        if stated is not None and usable and (found is None or abs(found - stated) > 1e-6):
            actual = "is not homogeneous" if found is None else f"has degree {found:g}"
            raise ValueError(
                f"degree={stated:g} is wrong: the nonlinearity {actual}. Leave degree out, "
                "and it is detected"
            )
        self.degree: float | None = found if stated is None else stated

    def _find_degree(self, trial: Array, value: Array) -> float | None:
        sizes = norm(value), norm(self.power(2 * trial))
        if not all(0 < size < math.inf for size in sizes):
            return None
        p = math.log2(sizes[1] / sizes[0])
        for scale in (2.0, 1 / 64, 64.0):
            if (
                not norm(self.power(scale * trial) / np.float64(scale) ** p - value)
                <= 1e-9 * sizes[0]
            ):
                return None
        return round(p, 9)

    def _checked(self, value: object, like: Array, name: str) -> Array:
        array = as_array(value, name)
        if array.shape != like.shape:
            raise ValueError(f"{name} has shape {array.shape}, but u has shape {like.shape}")
        # A copy, since the function may hand back the same buffer every time.
        return (array.real if self.keeps_real and like.dtype.kind == "f" else array).copy()

    def power(self, u: Array) -> Array:
        return self._checked(self.source.func(u.copy()), u, "the nonlinearity's result")

    def slope(self, u: Array) -> Callable[[Array], Array]:
        given, size = self.source.derivative, float(abs(u).max())
        if given is not None:
            return lambda v: self._checked(given(u.copy(), v.copy()), u, "the derivative's result")

        def difference(v: Array) -> Array:
            h = 4e-6 * size / (float(abs(v).max()) or 1.0)
            return np.asarray((self.power(u + h * v) - self.power(u - h * v)) / (2 * h))

        return difference


class Terms:
    """N as a sum of bound terms. `degree` is None unless N is homogeneous."""

    __slots__ = ("degree", "keeps_real", "parts", "powers")

    def __init__(self, source: AnyNonlinearity, grid: Grid | None, shape: tuple[int, ...]) -> None:
        if not isinstance(source, (Power, Nonlinearity, Sum)):
            raise TypeError(
                "nonlinearity must be a Power, a ModulusPower, a Nonlinearity or a sum of them, "
                f"not {type(source).__name__}. Wrap a function as Nonlinearity(func)"
            )
        self.parts: list[PowerTerm | CallableTerm] = []
        self.powers: list[PowerTerm] = []
        self.keeps_real = True
        for term in source._terms():
            if isinstance(term, Power):
                self.powers.append(PowerTerm(term, grid, shape))
                self.parts.append(self.powers[-1])
            else:
                trial = 0.3 + 0.1 * np.cos(0.7 * np.arange(math.prod(shape))).reshape(shape)
                self.parts.append(CallableTerm(term, trial))
        self.degree: float | None = self.parts[0].degree
        for part in self.parts:
            self.keeps_real &= part.keeps_real
            if part.degree != self.degree:
                self.degree = None

    def _multiplied(self, values: list[Array], threads: int | None) -> list[Array]:
        return [
            value if part.multiplier is None else part.multiplier(value, threads)
            for part, value in zip(self.parts, values, strict=True)
        ]

    def each(self, u: Array, threads: int | None = None) -> list[Array]:
        """The value of each term."""
        return self._multiplied([part.power(u) for part in self.parts], threads)

    def __call__(self, u: Array, threads: int | None = None) -> Array:
        return reduce(np.add, self.each(u, threads))

    def degree_at(self, u: Array) -> float:
        """The degree to iterate with: N's own or, if it has none, its rate of growth at u.

        A low rate would call for a huge exponent, which is unsafe far from the wave. For a
        sum of powers the kernel computes the same number.
        """
        if self.degree is not None:
            return self.degree
        lowest = min((term.degree for term in self.powers if term.degree > 1), default=1.5)
        work = [dot(part.power(u), u) for part in self.parts]
        slopes = [
            part.degree * w if part.degree else (dot(part.power(1.001 * u), u) - w) / 0.001
            for part, w in zip(self.parts, work, strict=True)
        ]
        rate = sum(slopes) / sum(work) if sum(work) else math.nan
        floor = lowest if len(self.powers) == len(self.parts) else 1.5
        return rate if floor < rate < math.inf else floor

    def derivative(self, u: Array, threads: int | None = None) -> Callable[[Array], Array]:
        """v -> N'(u)v, linear over the reals."""
        slopes = [part.slope(u) for part in self.parts]
        return lambda v: reduce(np.add, self._multiplied([slope(v) for slope in slopes], threads))
