"""The periodic axis: evenly spaced points, and the Fourier transform."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.arrays import Array, frozen
from .._support.lazy import lazy
from .aliasing import Aliasing
from .axis import Axis, LineCoefficient
from .interpolation import SAME_POINT, continuation_of, extended, is_smooth, local_polynomial
from .periodic_errors import cut_kernel_error, image_error, spectrum_error

#: Lengths that agree to this share are the same but for rounding.
_SAME_LENGTH = 1e-13
#: This stands for the distance of a site from a point that it lies on, which takes all the weight.
_ON_A_POINT = 1e-100
#: The rim is a twentieth of the axis at each end: wide enough to hold the crest of a ripple whose
#: node lies on the face.
_RIM = 20
#: The inset point lies a thirty-second of the axis inside the face.
_INSET = 32
#: A length that we choose has this many significant bits, so that it prints as a round number.
_LENGTH_BITS = 4
#: A density whose first moment on the circle is below this share of its sum has no centre of its
#: own, as when it repeats in the box.
_EVENLY_SPREAD = 1e-6
#: An axis that we choose has at least this many points, or its spectrum would show no trend.
FEWEST_POINTS = 16
#: A forecast may ask for any number of points. It is cut to this, and then refused for its memory.
_MOST_POINTS = 1e15


def fast_size(least: float) -> int:
    """The next number of points that is 5, 6, 7 or 8 times a power of two, and so is fast."""
    least = max(least, FEWEST_POINTS)
    unit = 1 << (math.ceil(least - 1).bit_length() - 3)
    return math.ceil(least / unit) * unit


def round_length(least: float, bits: int) -> float:
    """The next length that has only so many significant bits."""
    unit = 2.0 ** (math.frexp(least)[1] - bits)
    return math.ceil(least / unit) * unit


@dataclass(frozen=True)
class PeriodicAxis(Axis):
    """The points ``x_j = (j/size - 1/2) * length + center``.

    The first point stands for both faces of the box, so it is its own mirror image. For an even
    size the highest mode likewise stands for both +k and -k.
    """

    @property
    def spacing(self) -> float:
        """The distance between neighbouring points."""
        return self.length / self.size

    @lazy
    def points(self) -> Array:
        # Written so that the points are mirror images of each other to the last bit.
        n = self.size
        return frozen((np.arange(n) - n / 2) / n * self.length + self.center)

    @property
    def weights(self) -> Array:
        return np.full(self.size, self.spacing)

    @lazy
    def wavenumbers(self) -> Array:
        return frozen(2 * np.pi * np.fft.fftfreq(self.size, self.spacing))

    @property
    def resolution(self) -> float:
        return self.spacing

    def forward(self, lines: Array) -> Array:
        return np.fft.fft(lines)

    def backward(self, modes: Array) -> Array:
        return np.fft.ifft(modes)

    @property
    def derivative_symbol(self) -> Array:
        """The factor by which a first derivative multiplies each mode."""
        symbol = 1j * self.wavenumbers
        if self.size % 2 == 0:
            symbol[self.size // 2] = 0.0  # the highest mode's derivative vanishes at every point
        return symbol

    def derivative(self, lines: Array) -> Array:
        return self.backward(self.derivative_symbol * self.forward(lines))

    def interpolation(self, sites: Array) -> Array:
        """Henrici's barycentric formula. An even size shares its highest mode between +k and -k."""
        is_held = self._holds(sites)
        angles = np.pi / self.length * np.subtract.outer(np.where(is_held, sites, 0.0), self.points)
        divisors = np.sin(angles) if self.size % 2 else np.tan(angles)
        divisors[divisors == 0] = _ON_A_POINT
        terms = (-1.0) ** np.arange(self.size) / divisors
        return np.asarray(terms * (is_held / terms.sum(1))[:, None])

    def _holds(self, sites: Array) -> Array:
        return np.asarray(abs(sites - self.center) <= (0.5 + 10 * _SAME_LENGTH) * self.length)

    def offsets(self, site: float) -> Array:
        if site == self.center:  # nothing wraps round, and the offsets stay exactly symmetric
            return self.points - site if site else self.points
        turns = (self.points - site) / self.length
        return (turns + 0.5) % 1 * self.length - self.length / 2

    @property
    def neighbours(self) -> tuple[Array, Array]:
        indices = np.arange(self.size)
        return (indices - 1) % self.size, (indices + 1) % self.size

    def reflected(self, lines: Array) -> Array:
        image = np.empty_like(lines)  # in the same order in memory, so that the copy is quick
        image[..., 0], image[..., 1:] = lines[..., 0], lines[..., :0:-1]
        return image

    def mirrored(self, lines: Array, site: float) -> Array:
        twice = round(2 * (site - self.points[0]) / self.spacing)
        return np.asarray(lines.take((twice - np.arange(self.size)) % self.size, -1))

    def shifted(self, lines: Array, steps: int) -> Array:
        return np.roll(lines, steps, -1)

    def nearest(self, sites: Array) -> Array:
        return np.asarray(np.rint((sites - self.points[0]) / self.spacing).astype(int) % self.size)

    def centroid(self, density: Array) -> float:
        """It is taken on a circle, so a hump that lies across the face has its centre there."""
        moment = density @ np.exp(2j * np.pi * np.arange(self.size) / self.size)
        if abs(moment) < _EVENLY_SPREAD * density.sum():
            return self.center
        return float(self.points[0] + np.angle(moment) / (2 * np.pi) % 1 * self.length)

    @property
    def inside(self) -> slice:
        return slice(1, None)

    def closed(self) -> Axis:
        spacing = self.spacing
        return PeriodicAxis(self.size + 1, self.length + spacing, self.center + spacing / 2)

    def joined(self, lines: Array) -> Array:
        joined = lines[..., :-1].copy()
        joined[..., 0] = (lines[..., 0] + lines[..., -1]) / 2
        return joined

    def amplitudes(self, lines: Array) -> Array:
        if lines.dtype.kind == "f":
            return np.asarray(abs(np.fft.rfft(lines)).max(0) / self.size)
        sizes = abs(np.fft.fft(lines)).max(0) / self.size
        half = np.arange(self.size // 2 + 1)
        return np.asarray((sizes[half] + sizes[-half]) / 2)

    @property
    def rim(self) -> Array:
        depth = self.size // _RIM
        return np.arange(-depth, depth + 1)

    @property
    def inset(self) -> int:
        return min(self.size // _INSET + 1, self.size - 1)

    def outward(self, profile: Array) -> Array:
        half = self.size // 2
        right = profile.take(np.arange(half + 1) - half, mode="wrap")
        return np.asarray(np.maximum(profile[half::-1], right))

    def points_for(self, mode: int) -> int:
        return 2 * mode

    def resolution_error(self, spectrum: Array, stiffness: Array) -> float:
        return spectrum_error(spectrum, stiffness)

    def domain_error(self, profile: Array, ndim: int) -> float:
        return image_error(profile, ndim)

    def truncation_error(self, profile: Array, width: float, falloff: int, longer: float) -> float:
        return cut_kernel_error(profile, self.spacing, width, falloff, longer * self.length)

    def aliasing(
        self, coefficients: Sequence[LineCoefficient], line: Array, stiffness: Array, decays: bool
    ) -> Callable[[float], float]:
        return Aliasing(self, coefficients, line, stiffness, decays)

    @property
    def has_images(self) -> bool:
        return True

    def sized_for(self, length: float, wavenumber: float, most: int, keeps_modes: bool) -> Self:
        length = round_length(length, _LENGTH_BITS)
        points = length * wavenumber / math.pi
        if keeps_modes and points > most:
            length *= most / points
        return self.resized(fast_size(min(points, most)), length)

    def doubled(self) -> Self:
        size = self.size + self.size // 2 * 2  # as many whole cells more on each side
        return self.resized(size, size * self.spacing)

    def resized(self, size: int, length: float) -> Self:
        return type(self)(size, length, self.center)

    def stretched(self, longer: float, finer: float) -> Self:
        """The box changes by pairs of whole cells, so that `reframed` needs no interpolation."""
        from scipy.fft import next_fast_len

        half = math.ceil(min(self.size * longer / 2, _MOST_POINTS))
        if longer == 1:
            cells = self.size
        elif finer == 1:
            cells = fast_size(2 * half)
        else:
            cells = 2 * next_fast_len(half, True)
        cells += (cells - self.size) % 2
        size = cells if finer == 1 and cells % 2 == 0 else fast_size(cells * finer)
        return self.resized(size, self.length if cells == self.size else self.spacing * cells)

    def in_whole_periods(self, period: float) -> Self:
        """The least convenient axis, no shorter or coarser, with like points in each period."""
        from scipy.fft import next_fast_len

        slack = 1 - _SAME_LENGTH
        periods = next_fast_len(math.ceil(slack * self.length / period), True)
        points = 2 * next_fast_len(math.ceil(slack * period / self.spacing / 2), True)
        return self.resized(periods * points, periods * period)

    def is_sample_of(self, other: Axis) -> bool:
        same_box = (self.length, self.center) == (other.length, other.center)
        return isinstance(other, PeriodicAxis) and same_box and other.size % self.size == 0

    def has_modes_of(self, other: Axis) -> bool:
        return other.size <= self.size and other.length == self.length and other.has_images

    def resample(self, lines: Array, other: Axis, threads: int = 1) -> Array:
        if not isinstance(other, PeriodicAxis):
            return self.at(lines, other.points)
        if not math.isclose(self.length, other.length, rel_tol=_SAME_LENGTH):
            return self._evaluated(lines, other)
        offset = other.center - self.center
        if abs(offset) > _SAME_LENGTH * self.length:
            return _same_box(lines, other.size, offset / self.length, threads)
        return lines if other.size == self.size else _same_box(lines, other.size, 0.0, threads)

    def _evaluated(self, lines: Array, other: Axis) -> Array:
        """The Fourier series on evenly spaced points, which is a chirp transform."""
        from scipy.signal import zoom_fft

        n, m = self.size, other.size
        modes = np.fft.fftshift(np.fft.fft(lines), -1) / n
        if n % 2 == 0:  # share the highest mode between +k and -k, which keeps a real wave real
            modes[..., 0] /= 2
            modes = np.concatenate([modes, modes[..., :1]], -1)
        harmonics = np.arange(modes.shape[-1]) - n // 2
        turns = (other.points - self.points[0]) / self.length
        modes *= np.exp(2j * np.pi * harmonics * turns[0])
        ratio = other.length / self.length
        values = zoom_fft(modes.conj(), [0, ratio], m, fs=1, endpoint=False).conj()
        values *= np.exp(2j * np.pi * harmonics[0] * ratio * np.arange(m) / m)
        is_real = lines.dtype.kind != "c"
        return np.where(self._holds(other.points), values.real if is_real else values, 0)

    def reframed(self, lines: Array, other: Axis) -> tuple[Array, Axis]:
        """The two faces get equal shares of what the first point holds, which keeps a parity."""
        cells = round(other.length / self.spacing)
        is_whole = math.isclose(cells * self.spacing, other.length, rel_tol=_SAME_LENGTH)
        margin, is_odd = divmod(abs(cells - self.size), 2)
        if not (is_whole and margin and other.has_images) or is_odd or other.center != self.center:
            return lines, self
        if cells < self.size:
            framed = lines[..., margin:-margin].copy()
            framed[..., 0] = (lines[..., margin] + lines[..., -margin]) / 2
        else:
            framed = np.zeros((*lines.shape[:-1], cells), lines.dtype)
            framed[..., margin:-margin] = lines
            framed[..., margin] = framed[..., -margin] = lines[..., 0] / 2
        return framed, self.resized(cells, other.length)

    def sample(self, lines: Array, other: Axis, halved: bool = False) -> Array:
        if not other.has_images:
            places = (other.points - self.points[0]) / self.spacing
            return local_polynomial(lines, places.clip(0, self.size - 1), self.size)
        if other.length == self.length and other.size <= self.size:
            count = other.size // 2 + 1 if halved else other.size
            if other.is_sample_of(self):
                return lines[..., :: self.size // other.size][..., :count]
            return local_polynomial(lines, np.arange(count) * self.size / other.size, self.size)
        beyond = math.ceil((other.length / self.length - 1) * self.size / 2 - SAME_POINT)
        if beyond > 0:
            lines = extended(lines, beyond)
        count = lines.shape[-1]
        places = (other.points - self.center) / self.spacing + count / 2
        if abs(places - places.round()).max() < SAME_POINT:
            return lines[..., places.round().astype(int)]
        if is_smooth(lines):
            return self.resized(count, count * self.spacing).resample(lines, other)
        return local_polynomial(lines, places, count)

    def can_extend(self, lines: Array) -> bool:
        return continuation_of(lines) is not None


def _same_box(lines: Array, size: int, turns: float, threads: int) -> Array:
    """The Fourier series on `size` points of its own period, moved by a share `turns` of that."""
    from scipy.fft import irfft, rfft

    if lines.dtype.kind == "c":
        real, imaginary = (_same_box(f, size, turns, threads) for f in (lines.real, lines.imag))
        return real + 1j * imaginary
    n = lines.shape[-1]
    modes = rfft(lines, norm="forward", workers=threads)
    if n % 2 == 0:
        modes[..., -1] /= 2  # the highest mode is shared between +k and -k
    if size % 2 == 0 and size <= n:
        modes[..., size // 2] *= 2  # and the new highest stands for both
    if turns:
        modes *= np.exp(2j * np.pi * turns * np.arange(modes.shape[-1]))
    return np.asarray(irfft(modes, size, norm="forward", overwrite_x=True, workers=threads))
