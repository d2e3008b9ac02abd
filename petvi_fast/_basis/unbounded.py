"""The unbounded axis: the whole line, by the rational functions of Malmquist and Takenaka.

With ``x = scale * tan(angle / 2)`` these are ``cos(angle / 2) exp(i (n + 1/2) angle)``. So a
field's coefficients are a cosine and a sine transform of its values at evenly spaced angles. For
n >= 0 their Fourier transforms are Laguerre functions of k > 0, on which k is a tridiagonal matrix.
Its eigenvectors are the modes, and its eigenvalues their wavenumbers.

On n points the spacing at x is ``pi * (scale + x**2 / scale) / n``. So ``n / scale`` is the highest
wavenumber, which a crest needs, and ``n * scale`` sets the reach, which a tail needs. The two play
the parts of a box's resolution and length, and each has its error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from .._support.arrays import Array, frozen, times_real
from .._support.lazy import lazy
from .axis import Axis, LineCoefficient
from .dense import DenseAxis, DenseTransform, cached_transform
from .mirrors import Mirror
from .periodic import FEWEST_POINTS
from .periodic_errors import spectrum_error

#: The axis has no end. Its `length` is this many scales, which hold 92% of the points, so that a
#: rule for a box finds the wave's tails near its faces. A power of two keeps the scale exact.
SCALES_IN_A_LENGTH = 16
#: A first axis has this many scales in the box that would hold its wave, and this many times the
#: box's wavenumber, of which it resolves only half at one scale from the centre.
_SCALES_IN_A_BOX, _SPARE_WAVENUMBER = 8, 2
#: The split into a crest and tails mixes each rational function with so many on either side.
_MIXED = 3
#: A crest's error is this many times what its spectrum shows without L, by closed forms.
_CREST_FACTOR = 1.5
#: A tail's error is read from this last share of its coefficients,
_LAST_SHARE = 1 / 8
#: and is this many times the largest of them. That is fitted to closed forms.
_ERROR_PER_COEFFICIENT = 2.0
#: Functions of x are judged about as far out as the wave is above this share of its peak.
_BODY = 1e-3
#: Functions of x are sampled on at least so many points, and so many times the axis's own.
_FEWEST_SAMPLES, _OVERSAMPLING = 1 << 14, 4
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

    @property
    def reach(self) -> float:
        """About the distance of the outermost points."""
        return 2 * self.scale * self.size / math.pi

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

    def _coefficients(self, lines: Array) -> tuple[Array, Array]:
        """Those of the even and of the odd rational functions."""
        from scipy.fft import dct, dst

        even, odd = self._halves(lines * np.hypot(1, self.points / self.scale) / self.size)
        return dct(even[..., ::-1], 4), dst(odd[..., ::-1], 4) if odd.any() else odd

    def amplitudes(self, lines: Array) -> Array:
        """Those of the rational functions, whose fall shows both a narrow crest and a long tail."""
        return np.asarray(np.hypot(*map(abs, self._coefficients(lines))).max(0))

    def spectra(self, lines: Array) -> tuple[Array, Array]:
        """Those of the parts of the lines within one scale of the centre, and beyond it."""
        # This step from 1 to 0 is a cubic in cos(angle), so it mixes only neighbouring functions.
        closeness = 1 / (1 + (self.points / self.scale) ** 2)
        inner = closeness**2 * (3 - 2 * closeness)
        parts = np.array([inner, 1 - inner])[:, None] * lines
        near, far = np.hypot(*map(abs, self._coefficients(parts))).max(1)
        near[0] = far[0] = max(near.max(), far.max())  # each is judged against the whole wave
        if len(near) > 2 * _MIXED:  # the last of the tails' functions alias onto the crest's
            near[-_MIXED:] = np.minimum(near[-_MIXED:], near[-_MIXED - 1])
        return near, far

    @property
    def rim(self) -> Array:
        return np.array([-1, 0])

    @property
    def inset(self) -> int:
        return 1

    def outward(self, profile: Array) -> Array:
        half = self.size // 2
        return np.asarray(np.maximum(profile[half - 1 :: -1], profile[half:]))

    def points_for(self, mode: int) -> int:
        return 2 * mode + 2

    def resolution_error(self, spectrum: Array, stiffness: Array) -> float:
        """L is left out: at a small scale its size would magnify what leaks in from the tails."""
        return _CREST_FACTOR * spectrum_error(spectrum, np.ones(spectrum.shape))

    def domain_error(self, profile: Array, ndim: int) -> float:
        last = max(int(_LAST_SHARE * len(profile)), 2)
        return _ERROR_PER_COEFFICIENT * float(profile[-last:].max())

    def aliasing(
        self, coefficients: Sequence[LineCoefficient], line: Array, stiffness: Array, decays: bool
    ) -> Callable[[float], float]:
        """It is the error of the quadrature for each function's mean under ``|u|**2``.

        A Gaussian round the wave leaves out the far points, where a trap is huge and any ripple
        aliases. What happens there shows in the wave's own `spectra`.
        """
        from scipy.fft import dct, dst

        cosines, sines = self._coefficients(line)
        extent = abs(self.points[abs(line) >= _BODY * abs(line).max()]).max()
        shares = abs(self.forward(line)) ** 2
        level = self.mirror.unfolded(stiffness, (self.size,)) @ shares / shares.sum()

        def means(half: int) -> Array:
            """The means on so many points a side, over L for a potential and else over itself."""
            x = _odd(self.scale * np.tan((np.arange(half)[::-1] + 0.5) * -np.pi / (2 * half)))
            density = abs(_joined(dct(cosines, 4, half)[::-1], dst(sines, 4, half)[::-1])) ** 2
            density *= np.exp(-((x / extent) ** 2))
            density /= density.sum()
            found = []
            for function, is_potential in coefficients:
                values = np.nan_to_num(function(x), posinf=0.0, neginf=0.0)
                found += [(mean, is_potential) for mean in values @ density]
            return np.array(found).T

        most = max(_FEWEST_SAMPLES, _OVERSAMPLING * self.size) // 2
        true, is_potential = means(most)
        sizes = np.where(is_potential, level, abs(true)) + np.finfo(float).tiny

        def error(finer: float) -> float:
            half = max(round(finer * self.size / 2), 1)
            return float((abs(means(half)[0] - true) / sizes).sum()) if half < most else 0.0

        return error

    def truncation_error(self, profile: Array, width: float, falloff: int, longer: float) -> float:
        return 0.0

    # Other unbounded axes.

    def sized_for(self, length: float, wavenumber: float, most: int, keeps_modes: bool) -> Self:
        scale, highest = length / _SCALES_IN_A_BOX, _SPARE_WAVENUMBER * wavenumber
        if keeps_modes:
            scale = min(scale, most / highest)
        return self.resized(_round_size(min(scale * highest, most)), SCALES_IN_A_LENGTH * scale)

    def doubled(self) -> Self:
        return self.resized(2 * self.size, 2 * self.length)

    def resized(self, size: int, length: float) -> Self:
        return type(self)(size + size % 2, length, self.center)

    def stretched(self, longer: float, finer: float) -> Self:
        size = _round_size(self.size * self.growth(longer, finer))
        return self.resized(size, self.length * size / self.size / finer)  # the reach gets the rest

    def growth(self, longer: float, finer: float) -> float:
        return math.sqrt(longer * finer)

    def has_modes_of(self, other: Axis) -> bool:
        return other == self

    def can_extend(self, lines: Array) -> bool:
        return True


def _round_size(least: float) -> int:
    """The next of about eight sizes to an octave. So few share their transforms between solves."""
    least = max(least, FEWEST_POINTS)
    unit = 1 << max(math.ceil(least - 1).bit_length() - 4, 2)
    return math.ceil(least / unit) * unit


def _odd(half: Array) -> Array:
    return _joined(0 * half, half)


def _joined(even: Array, odd: Array) -> Array:
    """Undo `UnboundedAxis._halves`."""
    return np.concatenate([even + odd, (even - odd)[..., ::-1]], -1)
