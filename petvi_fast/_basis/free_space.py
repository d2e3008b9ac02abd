"""Convolutions in free space, as symbols.

On a periodic grid, 4 pi / k^2 would couple a wave to its periodic images. Here the kernel is
truncated to one box, so it is exact between points less than half the box apart along each axis.
As in Ewald's sum, the short-range part of 1/r is taken in k, and the smooth rest in x.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._support.arrays import Array
from .._support.machine import require_memory
from .dense_kernels import FreeSpaceKernel
from .limits import Source
from .product import Basis
from .singular_symbols import SingularSymbol

#: The width of the short-range part, and the distance at which it has died out, in cells. With
#: these, both parts are good to 1e-14.
_WIDTH = 3.6
_RANGE = 21

FALLOFF = {"coulomb": 1, "dipolar": 3}
"""The power of the distance by which each kernel falls."""

KernelPart = Callable[[Array, Array], Array]
"""A function of k^2 and the last axis's k, or of r^2 and its x, in units of Ewald's width."""


def _truncated(basis: Basis, short: KernelPart, smooth: KernelPart) -> Array:
    """The symbol of a kernel cut to the box, from its `short` part in k and its `smooth` in x.

    The kernel is even along every axis, so only the half with x >= 0 is computed.
    """
    from scipy.fft import dctn, rfft

    widest = max(basis.resolution)
    steps = [h / (_WIDTH * widest) for h in basis.resolution]
    # The short-range part needs a period that keeps its own images out of the box.
    halves = [
        max(n // 2 + 1, math.ceil((n / 2 + _RANGE * widest / h) / 2))
        for n, h in zip(basis.shape, basis.resolution, strict=True)
    ]
    cure = "give a grid whose spacing is more alike along its axes"
    require_memory(np.dtype(float).itemsize * math.prod(halves), "this kernel", cure)
    k = np.ix_(*[np.arange(m + 1) * np.pi / (m * h) for m, h in zip(halves, steps, strict=True)])
    x = np.ix_(*[np.arange(n // 2 + 1) * h for n, h in zip(basis.shape, steps, strict=True)])
    with np.errstate(all="ignore"):
        near = dctn(short(np.asarray(sum(a * a for a in k)), k[-1]), 1, norm="forward")
        weights = smooth(np.asarray(sum(a * a for a in x)), x[-1]) * math.prod(steps)
    weights += near[tuple(map(slice, weights.shape))]
    mirrors = [np.minimum(np.arange(n), n - np.arange(n)) for n in basis.shape]
    for axis, mirror in enumerate(mirrors):
        weights = rfft(weights.take(mirror, axis), axis=axis).real
    return np.asarray(weights[np.ix_(*mirrors)])  # even to the last bit


def _power_of_k(factor: float, degree: int, *k: Array) -> Array:
    return np.asarray(factor * sum(line * line for line in k) ** (degree / 2))


def _dipole(kx: Array, ky: Array, kz: Array) -> Array:
    return np.asarray(3 * kz**2 / (kx**2 + ky**2 + kz**2) - 1)


def coulomb(basis: Basis) -> Source:
    """The symbol of the convolution with 1/r, in two dimensions or more."""
    from scipy.special import erf

    if basis.is_dense:
        n = basis.dimension - 1
        function = partial(_power_of_k, (4 * math.pi) ** (n / 2) * math.gamma(n / 2), -n)
        return FreeSpaceKernel(SingularSymbol(function, np.abs, -n, (1,) * basis.ndim), basis)

    def smooth(r2: Array, _: Array) -> Array:
        return np.where(r2, erf(np.sqrt(r2)) / np.sqrt(r2), 2 / math.sqrt(math.pi))

    def short(k2: Array, k: Array) -> Array:
        if basis.ndim == 2:
            return np.pi * smooth(k2 / 4, k)
        return np.where(k2, -4 * np.pi * np.expm1(-k2 / 4) / k2, np.pi)

    width = _WIDTH * max(basis.resolution)
    return np.asarray(_truncated(basis, short, smooth) * width ** (basis.ndim - 1))


def _short_dipole(k2: Array, kz: Array) -> Array:
    """The short-range part of kz^2 / k^2."""
    return np.where(k2, -np.expm1(-k2 / 4) * kz**2 / k2, 0.0)


def _smooth_dipole(r2: Array, z: Array) -> Array:
    """The rest of kz^2 / k^2, which is minus the second z derivative of erf(r) / (4 pi r)."""
    from scipy.special import erf

    bell = 2 / math.sqrt(math.pi) * np.exp(-r2)
    slope_over_r = (bell - erf(np.sqrt(r2)) / np.sqrt(r2)) / r2
    curvature = slope_over_r - z**2 * (2 * bell + 3 * slope_over_r) / r2
    return np.asarray(np.where(r2, -curvature, 4 / (3 * math.sqrt(math.pi))) / (4 * math.pi))


def dipolar(basis: Basis) -> Source:
    """The symbol ``3 kz^2 / k^2 - 1`` of the dipolar kernel, in three dimensions."""
    if basis.is_dense:
        return FreeSpaceKernel(SingularSymbol(_dipole, np.abs, 0, (1, 1, 1)), basis)
    return np.asarray(3 * _truncated(basis, _short_dipole, _smooth_dipole) - 1)


KERNELS = {"coulomb": coulomb, "dipolar": dipolar}
