"""Symbols that are singular at k = 0, in free space on a radial or an unbounded basis.

Neither has the mode k = 0, so 1/k² is finite on both. But as it stands it gives a potential that is
too low by a constant, of the order of the first wavenumber.

In a ball the kernel is cut off at the radius. The result is exact between points whose radii add up
to less than that, since no image in the wall comes nearer.

On an unbounded basis a multiplier is Gauss's rule for an integral over k, which a singularity
spoils. So the lowest modes get the values that make the rule exact for the first terms of a smooth
function's Taylor series.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from .._support.arrays import Array, times_real
from .._support.lazy import lazy
from .bessel import bessel
from .limits import Function, Source
from .product import Basis
from .radial import RadialAxis
from .singular_symbols import (
    DIRECTION,
    SingularSymbol,
    in_a_box,
    plateaus_of,
    rule_for,
    window,
    windowed_rule,
)
from .symbols import Symbol

#: Below this argument, J(z) / z**order is at its limit to rounding error.
_NEARLY_ZERO = 1e-8
#: On an unbounded axis the window is exp(-t) times the first so many terms of exp(t), for t =
#: 2 k scale. Gauss's rule is exact for that, and it is level at k = 0 to this order.
_WINDOW_TERMS = 8
#: That window has fallen to rounding error at this t, which is so many steps of the quadrature.
_WINDOW_END, _STEPS = 56.0, 8.0
#: A symbol's power near k = 0 is read at this share of the first wavenumber, and at half of that.
_NEAR_THE_POLE = 1e-9
#: That power is rounded to so many decimals, which drops the effect of any higher one.
_DEGREE_DECIMALS = 6
#: A symbol that keeps rising by a lower power than this is finite at k = 0, or only a logarithm.
_WEAKEST_POLE = 0.1


def _over_its_power(order: float, z: Array) -> Array:
    z = np.maximum(z, _NEARLY_ZERO)
    return np.asarray(bessel(order, z) / z**order)


def _times_power(function: Function, n: int, unit: float, k: Array) -> Array:
    return np.asarray(np.multiply(function(k), (k * unit) ** n))


@dataclass(frozen=True, eq=False)
class FreeSpaceKernel:
    """A singular symbol as a function of k, in the form that suits a dense basis."""

    symbol: SingularSymbol
    basis: Basis

    @lazy
    def _rule(self) -> tuple[Array, Array, Array]:
        """Nodes and weights for the windowed symbol in a ball, in k times its radius."""
        (function, denominator, degree, _), n = self.symbol, self.basis.dimension - 1
        radius = self.basis.length[0] / 2
        in_shells = SingularSymbol(
            partial(_times_power, function, n, radius), denominator, degree + n, (1,)
        )
        steps = np.array([math.pi / radius])
        plateaus = plateaus_of(denominator, steps)
        (nodes,), weights = windowed_rule(in_shells, steps, plateaus)
        return math.pi * nodes, math.pi * weights, plateaus

    @np.errstate(all="ignore")
    def __call__(self, *k: Array) -> Array:
        if not self.basis.ball:
            return np.asarray(self.symbol.function(*k))
        order, z = self.basis.dimension / 2 - 1, abs(k[0]) * self.basis.ball.radius
        t, weights, (plateau,) = self._rule
        # Lommel's integral of two Bessel functions over the ball takes the place of a box's sinc.
        ahead = np.multiply.outer(z * z * _over_its_power(order + 1, z), _over_its_power(order, t))
        behind = np.multiply.outer(_over_its_power(order, z), t * t * _over_its_power(order + 1, t))
        inner = (ahead - behind) / np.subtract.outer(z * z, t * t) @ weights
        outside = np.where(z > math.pi, 1 - window(z / math.pi, plateau), 0.0)
        return np.asarray(inner + np.where(outside, outside * self.symbol.function(abs(k[0])), 0))

    def on(self, basis: Basis) -> Symbol:
        """The same convolution on another basis."""
        return in_free_space(self.symbol, basis)


@lru_cache(2)
def _slopes_of_the_modes(ball: RadialAxis) -> Array:
    """-k J(k r) of the next order, with a row for each mode, scaled as the mode itself is."""
    zeros = ball.wavenumbers * ball.radius
    norms, last = abs(bessel(ball.order + 1, zeros)), zeros[0] * ball.radius / ball.points[0]
    shapes = bessel(ball.order + 1, np.outer(ball.wavenumbers, ball.points))
    scales = np.outer(ball.wavenumbers / norms, 1 / norms / np.sqrt(ball.relative_weights))
    return np.asarray(-2 / last * scales * shapes)


def slope_of_a_potential(f: Array, basis: Basis) -> Array:
    """d/dr of a radial field that has not died out at the wall, mode by mode.

    The axis's own derivative takes the field to be zero beyond the wall, and rings from that kink.
    """
    ball = basis.ball
    assert ball is not None
    slope = times_real(ball.forward(f), _slopes_of_the_modes(ball))
    return np.asarray(slope + abs(ball.charge) * f / ball.points)


def require_decay(degree: float, basis: Basis) -> None:
    """Refuse on an unbounded basis a kernel, of this degree in k, whose field does not decay."""
    if degree + basis.ndim <= 0:
        raise ValueError(
            f"a symbol that grows as 1/k^{-degree:g} gives a field that does not decay in "
            f"{basis.ndim} dimension(s), and an unbounded grid holds no such field. Use a Grid"
        )


def _mended_at_the_origin(symbol: SingularSymbol, basis: Basis) -> Array:
    """The values on an unbounded basis. A symbol without a parity keeps its own."""
    require_decay(symbol.degree, basis)
    values = np.array(np.broadcast_to(symbol.function(*basis.k), basis.shape))
    if not all(symbol.parities):
        return values
    halves = [axis.wavenumbers[: axis.size // 2] for axis in basis.axes]
    steps = _WINDOW_END / _STEPS / 2 / np.array(basis.scale)
    nodes, exact = rule_for(
        symbol, steps, [_level_window] * basis.ndim, np.full(basis.ndim, _STEPS)
    )
    modes = list(map(np.divide, halves, steps))
    spans = [
        _spans(k, scale) / step * _level_window(k / step)
        for k, scale, step in zip(halves, basis.scale, steps, strict=True)
    ]
    orthant = tuple(slice(len(k)) for k in halves)
    weights = basis.product_of(spans)
    # The unknowns are the lowest mode and its neighbours, and the conditions are for 1 and each k².
    places = [(0,) * basis.ndim, *map(tuple, np.eye(basis.ndim, dtype=int))]
    matrix, errors = [], []
    for place in places:
        powers = [2 * n + (parity < 0) for n, parity in zip(place, symbol.parities, strict=True)]
        terms = weights * basis.product_of(list(map(np.power, modes, powers)))
        true = (exact * basis.product_of(list(map(np.power, nodes, powers)))).sum()
        matrix.append([terms[each] for each in places])
        errors.append(true - (terms * values[orthant]).sum())
    changes = np.zeros(weights.shape, values.dtype)
    changes[tuple(np.transpose(places))] = np.linalg.solve(matrix, errors)
    for axis, parity in enumerate(symbol.parities):
        changes = np.concatenate([changes, parity * np.flip(changes, axis)], axis)
    return np.asarray(values + changes)


def _level_window(steps: Array) -> Array:
    t = steps * _WINDOW_END / _STEPS
    return np.asarray(np.exp(-t) * sum(t**n / math.factorial(n) for n in range(_WINDOW_TERMS)))


def _spans(k: Array, scale: float) -> Array:
    """The weights of Gauss and Laguerre's rule for an integral over k, without its exponential."""
    t = 2 * scale * k
    before, now, log_size = np.zeros_like(t), np.ones_like(t), -t / 2
    for n in range(len(k) + 1):  # Laguerre's recurrence, rescaled so that nothing overflows
        before, now = now, ((2 * n + 1 - t) * now - n * before) / (n + 1)
        size = np.hypot(before, now)
        before, now, log_size = before / size, now / size, log_size + np.log(size)
    return np.asarray(k / ((len(k) + 1) * now * np.exp(log_size)) ** 2)


@np.errstate(all="ignore")
def in_free_space(symbol: SingularSymbol, basis: Basis) -> Symbol:
    """The symbol whose kernel is the free-space one, as far as the basis allows."""
    if not basis.is_dense:
        return in_a_box(symbol, basis)
    kernel = FreeSpaceKernel(symbol, basis)
    values = kernel(*basis.k) if basis.ball else _mended_at_the_origin(symbol, basis)
    return Symbol.of(kernel, basis, "multiplier", values)


@np.errstate(all="ignore")
def _pole_of(function: Function, basis: Basis) -> SingularSymbol | None:
    """The function as a singular symbol, if it grows without bound at k = 0 and only there."""
    first = np.array([axis.wavenumbers[0] for axis in basis.axes])
    point = first * DIRECTION[: basis.ndim] * _NEAR_THE_POLE
    mirrors = 1 - (0 if basis.ball else 2) * np.eye(basis.ndim)
    points = np.array([point, point / 2, *(point * mirrors), *np.diag(first)])
    try:
        values = np.broadcast_to(function(*points.T), len(points))
    except Exception:  # the user's function may be written for one grid, in any way
        return None
    degree = round(float(np.log2(abs(values[0] / values[1]))), _DEGREE_DECIMALS)
    if not (-np.inf < degree < -_WEAKEST_POLE and np.isfinite(values).all()):
        return None
    ratios = values[2 : 2 + basis.ndim] / values[0]
    parities = [int(np.isclose(ratio, 1)) - int(np.isclose(ratio, -1)) for ratio in ratios]
    return SingularSymbol(function, np.abs, degree, tuple(parities))


def multiplier_of(source: Source, basis: Basis) -> Symbol:
    """A multiplier's symbol. On a dense basis, one with a pole at k = 0 acts in free space."""
    if basis.is_dense and callable(source):
        if isinstance(source, FreeSpaceKernel):
            return source.on(basis)
        if pole := _pole_of(source, basis):
            return in_free_space(pole, basis)
    return Symbol.of(source, basis, "multiplier")
