"""Convolutions in free space, as symbols on a periodic grid.

Sampled as it stands, 4 pi / k^2 would couple a wave to its periodic images. Here the kernel is
truncated to one box, so it is exact between points less than half the box apart along each axis.
As in Ewald's sum, the short-range part of 1/r is taken in k, and the smooth rest in x.
"""

import math
from collections.abc import Callable

import numpy as np

from .._support.arrays import Array
from .product import Basis

_WIDTH, _RANGE = 3.6, 21  # of the short-range part in cells: both parts are then good to 1e-14

FALLOFF = {"coulomb": 1, "dipolar": 3}
"""The power of the distance by which each kernel falls."""


def _truncated(
    basis: Basis, short: Callable[[Array, Array], Array], long: Callable[[Array, Array], Array]
) -> Array:
    """`short` takes k^2 and the last axis's k, and `long` the same of x, in units of the width."""
    from scipy.fft import dctn, rfft

    widest = max(basis.resolution)
    steps = [h / (_WIDTH * widest) for h in basis.resolution]
    # The short-range part needs a period that keeps its own images out of the box.
    halves = [
        max(n // 2 + 1, math.ceil(n / 4 + _RANGE * widest / h / 2))
        for n, h in zip(basis.shape, basis.resolution, strict=True)
    ]
    k = np.ix_(*[np.arange(m + 1) * np.pi / (m * h) for m, h in zip(halves, steps, strict=True)])
    x = np.ix_(*[np.arange(n // 2 + 1) * h for n, h in zip(basis.shape, steps, strict=True)])
    with np.errstate(all="ignore"):
        near = dctn(short(sum(a * a for a in k) + np.zeros(()), k[-1]), 1, norm="forward")
        weights = long(sum(a * a for a in x) + np.zeros(()), x[-1]) * math.prod(steps)
    weights += near[tuple(map(slice, weights.shape))]
    mirrors = [np.minimum(np.arange(n), n - np.arange(n)) for n in basis.shape]
    for axis, mirror in enumerate(mirrors):
        weights = rfft(weights.take(mirror, axis), axis=axis).real
    return np.asarray(weights[np.ix_(*mirrors)])  # even to the last bit


def coulomb(basis: Basis) -> Array:
    """The symbol of the convolution with 1/r, in two or three dimensions."""
    from scipy.special import erf

    def smooth(r2: Array, _: Array) -> Array:
        return np.where(r2, erf(np.sqrt(r2)) / np.sqrt(r2), 2 / math.sqrt(math.pi))

    def short(k2: Array, k: Array) -> Array:
        if basis.ndim == 2:
            return np.pi * smooth(k2 / 4, k)
        return np.where(k2, -4 * np.pi * np.expm1(-k2 / 4) / k2, np.pi)

    return np.asarray(
        _truncated(basis, short, smooth) * (_WIDTH * max(basis.resolution)) ** (basis.ndim - 1)
    )


def dipolar(basis: Basis) -> Array:
    """``3 kz^2 / k^2 - 1``, in three dimensions."""
    from scipy.special import erf

    def short(k2: Array, kz: Array) -> Array:
        return np.where(k2, -np.expm1(-k2 / 4) * kz**2 / k2, 0.0)

    def smooth(r2: Array, z: Array) -> Array:
        bell = 2 / math.sqrt(math.pi) * np.exp(-r2)
        slope = (bell - erf(np.sqrt(r2)) / np.sqrt(r2)) / r2  # of erf(r) / r, over r
        bend = slope - z**2 * (2 * bell + 3 * slope) / r2  # its second derivative along z
        return np.asarray(np.where(r2, -bend, 4 / (3 * math.sqrt(math.pi))) / (4 * math.pi))

    return np.asarray(3 * _truncated(basis, short, smooth) - 1)


KERNELS = {"coulomb": coulomb, "dipolar": dipolar}


def truncation_error(
    profile: Array, spacing: float, width: float, falloff: int, box: float
) -> float:
    """The error, over the peak, from the parts of a wave that are more than half a `box` apart.

    `profile` is its largest size across one axis, and `width` the side of a cube of its volume.
    """
    size = profile / profile.max()
    pairs = abs(np.correlate(size, size**2 / (size**2).sum(), "full"))
    apart = abs(np.arange(1 - size.size, size.size)) * spacing
    beyond = apart > box / 2
    true, taken = apart[beyond], np.maximum(box - apart[beyond], width)
    return float(pairs[beyond] @ abs((width / taken) ** falloff - (width / true) ** falloff)) / 4
