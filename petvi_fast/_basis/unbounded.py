"""The unbounded axis: the whole line, by the rational functions of Malmquist and Takenaka.

With ``x = scale * tan(angle / 2)`` these are ``cos(angle / 2) exp(i (n + 1/2) angle)``. So a
field's coefficients are a cosine and a sine transform of its values at evenly spaced angles. For
n >= 0 their Fourier transforms are Laguerre functions of k > 0, on which k is a tridiagonal matrix.
Its eigenvectors are the modes, and its eigenvalues their wavenumbers.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from .._support.arrays import Array, frozen, times_real
from .._support.lazy import lazy
from .axis import Axis
from .dense import DenseAxis, DenseTransform, cached_transform
from .mirrors import Mirror
from .periodic import fast_size

#: The axis has no end. Its `length` is this many scales, which hold 92% of the points, so that a
#: rule for a box finds the wave's tails near its faces. A power of two keeps the scale exact.
SCALES_IN_A_LENGTH = 16
#: The rim is this share of the points at each end.
_RIM = 1 / 40
#: A site beyond this many scales is taken to lie there, where a tail of 1/x is rounding error.
_FARTHEST = 1e16


def _rational_transform(half: int) -> DenseTransform:
    """The transform on so many points of x < 0, for a `length` of 1."""
    from scipy.fft import dct, dst
    from scipy.linalg import eigh_tridiagonal

    n = np.arange(half)
    angles = (n + 0.5) * np.pi / half
    k, vectors = eigh_tridiagonal(n + 0.5, n[1:] / 2)
    modes = vectors.T * np.sign(vectors.sum(0))[:, None]  # each is positive at x = 0
    even, odd = (each(modes, 4, norm="ortho")[:, ::-1] for each in (dct, dst))
    x = -np.tan(angles[::-1] / 2) / SCALES_IN_A_LENGTH
    weights = 2 * np.pi / SCALES_IN_A_LENGTH / 2 / np.cos(angles[::-1] / 2) ** 2
    return DenseTransform(Mirror.REVERSED, x, k * SCALES_IN_A_LENGTH, weights, (even.copy(), -odd))


@dataclass(frozen=True)
class UnboundedAxis(DenseAxis):
    """An even number of points on the whole line, of which half lie within `scale` of zero.

    Neither x = 0 nor k = 0 is among them. The positive wavenumbers come first, in rising order,
    and the negative ones follow as their mirror images.
    """

    mirror: ClassVar[Mirror] = Mirror.REVERSED

    @property
    def scale(self) -> float:
        return self.length / SCALES_IN_A_LENGTH

    @lazy
    def transform(self) -> DenseTransform:
        self.require_memory()
        return cached_transform(_rational_transform, self.size // 2)

    @lazy
    def points(self) -> Array:
        return frozen(_odd(self.transform.points * self.length))

    @lazy
    def wavenumbers(self) -> Array:
        return frozen(_odd(self.transform.wavenumbers / self.length))

    @property
    def resolution(self) -> float:
        """The spacing at the centre."""
        return math.pi * self.scale / self.size

    def _halves(self, lines: Array) -> tuple[Array, Array]:
        """The even and the odd part, on the first half of the entries."""
        half = self.size // 2
        first, last = lines[..., :half], lines[..., : half - 1 : -1]
        return (first + last) / 2, (first - last) / 2

    def forward(self, lines: Array) -> Array:
        even, odd = self._halves(lines * np.sqrt(self.relative_weights))
        cosines, sines = self.transform.matrices
        return _joined(times_real(even, cosines.T), -1j * times_real(odd, sines.T))

    def backward(self, modes: Array) -> Array:
        even, odd = self._halves(modes)
        cosines, sines = self.transform.matrices
        values = _joined(times_real(even, cosines), 1j * times_real(odd, sines))
        return np.asarray(values / np.sqrt(self.relative_weights))

    def derivative(self, lines: Array) -> Array:
        return self.backward(1j * self.wavenumbers * self.forward(lines))

    def interpolation(self, sites: Array) -> Array:
        """The barycentric formula, which divides by the interpolant of ``1 / (1 + x²)``."""
        own, x = self.points / self.scale, (sites / self.scale).clip(-_FARTHEST, _FARTHEST)
        distances = np.subtract.outer(x, own)
        is_point = distances == 0
        distances[is_point] = 1.0
        terms = (-1.0) ** np.arange(self.size) / distances
        hits = is_point.any(1)
        terms[hits] = is_point[hits]
        # Each term of the sum is added to its mirror image's, lest they cancel for a large x.
        half = self.size // 2
        pairs = terms[:, :half] * terms[:, : half - 1 : -1]
        total = np.where(hits, 1.0, pairs @ (-2 * own[:half] * (-1.0) ** np.arange(half)))
        return np.asarray(terms * (1 + own**2) / (total * (1 + x**2))[:, None])

    def _evenly(self, sites: Array) -> Array:
        return np.asarray(np.arctan(sites / self.scale))

    def centroid(self, density: Array) -> float:
        """It is taken in the angle, since a slow tail may have no first moment in x."""
        mass = density * self.weights
        return self.scale * math.tan(mass @ self._evenly(self.points) / (mass.sum() or 1.0))

    # Whether the axis holds a wave.

    def amplitudes(self, lines: Array) -> Array:
        """Those of the rational functions, whose fall shows both a narrow crest and a long tail."""
        from scipy.fft import dct, dst

        even, odd = self._halves(lines * np.hypot(1, self.points / self.scale))
        sizes = np.hypot(abs(dct(even[..., ::-1], 4)), abs(dst(odd[..., ::-1], 4)))
        return np.asarray(sizes.max(0) / self.size)

    @property
    def rim(self) -> Array:
        depth = int(_RIM * self.size) + 1
        return np.arange(-depth, depth)

    @property
    def inset(self) -> int:
        return int(_RIM * self.size)

    def outward(self, profile: Array) -> Array:
        half = self.size // 2
        return np.asarray(np.maximum(profile[half - 1 :: -1], profile[half:]))

    def points_for(self, mode: int) -> int:
        return 2 * mode + 2

    def resolution_error(self, spectrum: Array, stiffness: Array) -> float:
        return float(2 * spectrum[-max(len(spectrum) // 8, 2) :].max())

    def domain_error(self, profile: Array, ndim: int) -> float:
        return 0.0

    def truncation_error(self, profile: Array, width: float, falloff: int, longer: float) -> float:
        return 0.0

    # Other unbounded axes.

    def sized_for(self, length: float, wavenumber: float, most: int, keeps_modes: bool) -> Self:
        points = length / SCALES_IN_A_LENGTH * wavenumber * 2
        return self.resized(fast_size(min(points, most)), length)

    def doubled(self) -> Self:
        return self.resized(2 * self.size, 2 * self.length)

    def resized(self, size: int, length: float) -> Self:
        return type(self)(size + size % 2, length, self.center)

    def stretched(self, longer: float, finer: float) -> Self:
        return self.resized(fast_size(self.size * longer * finer), self.length * longer)

    def has_modes_of(self, other: Axis) -> bool:
        return other == self

    def can_extend(self, lines: Array) -> bool:
        return True


def _odd(half: Array) -> Array:
    return _joined(0 * half, half)


def _joined(even: Array, odd: Array) -> Array:
    """Undo `UnboundedAxis._halves`."""
    return np.concatenate([even + odd, (even - odd)[..., ::-1]], -1)
