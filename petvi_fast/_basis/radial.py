"""The radial axis: a field that depends on r alone, as a Fourier-Bessel series.

In d dimensions, and with a charge m in the plane, the modes are ``J(k r) / r**(d/2 - 1)`` for
Bessel's function J of order ``d/2 - 1 + |m|``. The Laplacian multiplies each by -k².
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from .._support.arrays import Array, frozen, times_real
from .._support.interrupts import check_stop
from .._support.lazy import lazy
from .aliasing import Aliasing
from .axis import Axis, LineCoefficient
from .bessel import bessel, bessel_zeros, over_gaps_from_zeros
from .dense import DenseAxis, DenseTransform, cached_transform
from .interpolation import continuation_of
from .mirrors import Mirror
from .origin import across_the_origin
from .periodic import PeriodicAxis, fast_size, round_length
from .periodic_errors import TINY
from .radial_errors import lost_modes, lost_tail

#: Each of Newton and Schulz's steps squares a matrix's distance from an orthogonal one. So the step
#: that begins within this distance ends at rounding error, and needs only single precision.
_NEARLY_ORTHOGONAL = 1e-8
#: The rows of a transform that are computed at once, so that the work stays in cache.
_ROWS_AT_ONCE = 32
#: The origin is evaluated at this value of k r, for the highest k. A mode differs from its limit
#: there by less than rounding error, and its formula is no longer 0/0.
_NEAR_THE_ORIGIN = 1e-8
#: A window falls to a half so many cells outside its site. On less than half as many it would have
#: wavenumbers of its own that the axis lacks.
_WINDOW = 40
#: Before a spectrum is read, the field is tapered to a half so many cells inside the wall.
_TAPER = 24
#: Either distance is so many standard deviations, at which a Gaussian is rounding error.
_STEEPNESS = 8.0
#: The rim is this share of the radius, which holds the crest of any ripple that ends on the wall.
_RIM = 1 / 10
#: The inset point lies this share of the radius inside the wall, at which every field is zero.
_INSET = 1 / 16
#: The highest modes, which show how those beyond would add up, begin this share of the way along.
_HIGH = 0.75
#: The rounding error of a mode, as a share of the largest.
_NOISE = 1e-15
#: The rounding error of the transform at a point, over the root of J's argument. It is fitted.
_ROUNDING = 4e-16
#: J of order m has its first crest near m plus this times the cube root of m.
_FIRST_CREST = 0.81
#: A radius that we choose has this many significant bits, so that it prints as a round number.
_LENGTH_BITS = 5
#: A first grid has between so many points. On fewer a solve is bound by Python's time, and would
#: only miss the narrow core that waves have in several dimensions. More take long to build.
_FEWEST_AT_FIRST, _MOST_AT_FIRST = 128, 768


def sphere_area(dimension: int) -> float:
    """The area of the unit sphere in a space of so many dimensions."""
    return float(2 * math.pi ** (dimension / 2) / math.gamma(dimension / 2))


def _orthogonalised(matrix: Array) -> Array:
    """The orthogonal matrix that is nearest to a symmetric and nearly orthogonal one."""
    while True:
        defect = matrix @ matrix.T  # NumPy sees that this is symmetric, and does half the work
        defect.flat[:: len(matrix) + 1] -= 1
        is_last = max(defect.max(), -defect.min()) < _NEARLY_ORTHOGONAL
        kind = np.float32 if is_last else float
        change = matrix.astype(kind, copy=False) @ defect.astype(kind, copy=False)
        matrix = matrix - (change + change.T) / 4
        if is_last:
            return np.asarray(matrix)


def _sine_matrix(size: int) -> Array:
    """The transform of three dimensions, in which ``r u`` is a sine series."""
    period, numbers = 2 * size + 2, np.arange(1, size + 1)
    rising = np.sin(2 * np.pi / period * np.minimum(numbers, numbers[::-1])) * 2 / math.sqrt(period)
    sines = np.concatenate([[0.0], rising, [0.0], -rising])
    return np.asarray(sines.take(np.outer(numbers, numbers) % period))


def _bessel_matrix(order: float, zeros: Array, last: float, norms: Array) -> Array:
    matrix = np.empty((zeros.size, zeros.size))
    for first in range(0, zeros.size, _ROWS_AT_ONCE):
        check_stop()
        rows, columns = slice(first, first + _ROWS_AT_ONCE), slice(first, None)
        block = bessel(order, np.outer(zeros[rows], zeros[columns]) / last)
        block *= 2 / last / np.outer(norms[rows], norms[columns])
        matrix[rows, columns], matrix[columns, rows] = block, block.T
    return _orthogonalised(matrix)


def _hankel_transform(size: int, dimension: int, charge: int) -> DenseTransform:
    """The discrete Hankel transform of Johnson (1987), in a ball of diameter 1."""
    order = dimension / 2 - 1 + charge
    zeros = bessel_zeros(order, size + 1)
    zeros, last = zeros[:-1], zeros[-1]
    norms = abs(bessel(order + 1, zeros))
    matrix = _sine_matrix(size) if order == 0.5 else _bessel_matrix(order, zeros, last, norms)
    r = zeros / last / 2
    weights = size * sphere_area(dimension) / 2 / (last * norms) ** 2 * r ** (dimension - 2)
    return DenseTransform(Mirror.NONE, r, 2 * zeros, weights, (matrix,))


@dataclass(frozen=True)
class RadialAxis(DenseAxis):
    """The radii within a ball whose diameter is `length`. Every field is zero on its wall.

    Attributes
    ----------
    dimension : int
        That of the space.
    charge : int
        In the plane, a field is the factor of ``exp(i charge theta)``.
    """

    dimension: int = 2
    charge: int = 0
    mirror: ClassVar[Mirror] = Mirror.NONE

    @property
    def radius(self) -> float:
        return self.length / 2

    @property
    def order(self) -> float:
        """That of its Bessel functions."""
        return self.dimension / 2 - 1 + abs(self.charge)

    @lazy
    def transform(self) -> DenseTransform:
        self.require_memory()
        return cached_transform(_hankel_transform, self.size, self.dimension, abs(self.charge))

    @lazy
    def points(self) -> Array:
        return frozen(self.transform.points * self.length)

    @lazy
    def wavenumbers(self) -> Array:
        return frozen(self.transform.wavenumbers / self.length)

    @property
    def mean_weight(self) -> float:
        return self.length**self.dimension / self.size

    @property
    def resolution(self) -> float:
        return self.radius / (self.size + 1)

    def forward(self, lines: Array) -> Array:
        return times_real(lines * np.sqrt(self.relative_weights), self.transform.matrices[0])

    def backward(self, modes: Array) -> Array:
        return np.asarray(
            times_real(modes, self.transform.matrices[0]) / np.sqrt(self.relative_weights)
        )

    # Between the points. The interpolant is the field without higher wavenumbers than the first
    # that the axis lacks. In z, which is r times that wavenumber, the points are the zeros of J.

    @lazy
    def _zeros(self) -> Array:
        return np.asarray(self.transform.wavenumbers / 2)

    @property
    def _slopes(self) -> Array:
        """J' at its zeros."""
        return self.transform.kept("slopes", lambda: -bessel(self.order + 1, self._zeros))

    def interpolation(self, sites: Array) -> Array:
        """It is even in r, and zero beyond the wall."""
        cardinals = self._cardinals(sites)
        return cardinals * self._window(abs(sites)) if self.dimension > 3 else cardinals

    def _window(self, r: Array) -> Array:
        """For each site, factors that fall smoothly from 1 to 0 on the points well outside it.

        Beyond three dimensions the weight of a point grows with its radius. The origin would then
        magnify the kink at the wall, and the rounding error of the whole field, by many powers of
        ten. A window that is 1 at the site changes nothing else.
        """
        from scipy.special import ndtr

        reach = np.minimum((self.radius - r) / 2, _WINDOW * self.resolution)
        has_room = reach >= _WINDOW / 2 * self.resolution
        window = np.ones((r.size, self.size))
        beyond = (self.points - r[has_room, None]) / reach[has_room, None]
        window[has_room] = ndtr(_STEEPNESS * (1 - beyond))
        return window

    def _cardinals(self, sites: Array) -> Array:
        zeros, r = self._zeros, abs(sites)
        z = np.maximum(np.minimum(r, self.radius) * zeros[0] / self.points[0], _NEAR_THE_ORIGIN)
        power = self.dimension / 2 - 1
        is_zero = (r >= self.radius) | ((r == 0) & (self.charge != 0))
        cardinals = over_gaps_from_zeros(self.order, z, zeros, np.where(is_zero, 0.0, z**-power))
        cardinals *= 2 * zeros ** (power + 1) / self._slopes
        return cardinals

    def derivative(self, lines: Array) -> Array:
        """d/dr of the interpolant. It is no symbol here, since it changes the order of J."""
        zeros, half = self._zeros, self.dimension / 2
        factors = self._slopes / zeros**half
        gaps = np.subtract.outer(zeros**2, zeros**2)
        np.fill_diagonal(gaps, 1.0)
        matrix = 2 * np.outer(zeros * factors, 1 / factors) / gaps
        np.fill_diagonal(matrix, -half / zeros)
        return np.asarray(times_real(lines, matrix.T) * (zeros[0] / self.points[0]))

    def _evenly(self, sites: Array) -> Array:
        return sites

    def centroid(self, density: Array) -> float:
        return 0.0

    # Whether the axis holds a wave.

    @property
    def _focus(self) -> Array:
        """The one site where the highest modes are all in step, and errors gather.

        It is the origin, or with a charge the first crest of J, which lies inside the first point.
        """
        crest = abs(self.charge) + _FIRST_CREST * abs(self.charge) ** (1 / 3)
        return np.asarray(self.points[:1] * (crest / self._zeros[0]))

    def largest(self, lines: Array) -> float:
        """The largest modulus on the points and at the focus."""
        row = self.transform.kept("focus", lambda: self.interpolation(self._focus)[0])
        return float(max(abs(lines).max(), abs(lines @ row).max()))

    def _heights(self) -> Array:
        """The largest value of each mode."""
        matrix, roots = self.transform.matrices[0], np.sqrt(self.relative_weights)
        heights = abs(matrix @ (self._cardinals(self._focus)[0] / roots))
        if self.charge:
            heights = np.maximum(heights, (abs(matrix) / roots).max(1))
        return np.asarray(heights)

    def rounding(self, lines: Array) -> float:
        """The rounding error at the origin, where that of all the modes gathers.

        It grows as the number of points to the power of half the dimension.
        """
        heights = self.transform.kept("heights", self._heights)
        size = math.sqrt((abs(lines) ** 2 @ (self._zeros * self.relative_weights)).max())
        return _ROUNDING * size * math.sqrt(heights @ heights / self.size)

    def _off_the_wall(self, lines: Array) -> Array:
        """The lines without what the wall leaves in them, where `_window` keeps that local."""
        if self.dimension <= 3 or self.size < 2 * _WINDOW:
            return lines
        from scipy.special import ndtr

        return np.asarray(lines * ndtr(_STEEPNESS * (np.arange(self.size, 0, -1) / _TAPER - 1)))

    def amplitudes(self, lines: Array) -> Array:
        """Half of each mode's height above rounding error, as a Fourier mode is half of a cosine.

        The high modes of a core add up at the origin, while those of a ring or a wall mostly
        cancel there. So all are scaled by the share of the highest ones that does add up.
        """
        modes, roots = self.forward(self._off_the_wall(lines)), np.sqrt(self.relative_weights)
        heights, high = (
            self.transform.kept("heights", self._heights),
            slice(int(_HIGH * self.size), None),
        )
        sizes = abs(modes).max(0)
        together = self.largest(
            times_real(modes[:, high], self.transform.matrices[0][high]) / roots
        )
        share = together / (sizes[high] @ heights[high] + TINY)
        return np.asarray(np.maximum(sizes - _NOISE * sizes.max(), 0) * heights * (share or 1) / 2)

    @property
    def rim(self) -> Array:
        return np.arange(self.size - int(_RIM * self.size) - 1, self.size)

    @property
    def inset(self) -> int:
        return max(self.size - int(_INSET * self.size) - 2, 0)

    def outward(self, profile: Array) -> Array:
        return profile

    def points_for(self, mode: int) -> int:
        return mode + 1

    def resolution_error(self, spectrum: Array, stiffness: Array) -> float:
        return lost_modes(spectrum)

    def domain_error(self, profile: Array, ndim: int) -> float:
        return lost_tail(profile, 2 * self.transform.points, self.dimension)

    def aliasing(
        self, coefficients: Sequence[LineCoefficient], line: Array, stiffness: Array, decays: bool
    ) -> Callable[[float], float]:
        """It is that of ``r u`` along a periodic diameter, which is exact in three dimensions."""
        diameter = PeriodicAxis(2 * self.size + 2, self.length, 0.0)
        r = diameter.points[self.size + 2 :]
        half = r * (line if self.order == 0.5 else self.at(line, r))
        opposite = half[::-1] if self.charge % 2 else -half[::-1]
        whole = np.concatenate([[0.0], opposite, [0.0], half]) / abs(half).max()
        across = [(partial(across_the_origin, *each, r[0]), each[1]) for each in coefficients]
        return Aliasing(diameter, across, whole, np.append(stiffness[0], stiffness), decays)

    def truncation_error(self, profile: Array, width: float, falloff: int, longer: float) -> float:
        """Two shells miss some of each other if their radii add up to more than the ball's.

        It is their share of all the pairs, times the kernel there over its value within the wave.
        """
        r, radius = self.points, longer * self.radius
        shells = profile**2 * self.relative_weights
        shells = shells / shells.sum()
        beyond = np.interp(radius - r, r, np.cumsum(shells[::-1])[::-1], right=0.0)
        return float(shells @ beyond * (math.sqrt(shells @ r**2) / radius) ** falloff)

    # Other radial axes.

    def sized_for(self, length: float, wavenumber: float, most: int, keeps_modes: bool) -> Self:
        length, most = round_length(length, _LENGTH_BITS), min(most, _MOST_AT_FIRST)
        points = length / 2 * wavenumber / math.pi
        if keeps_modes and points > most:
            length *= most / points
        return self.resized(fast_size(min(max(points, _FEWEST_AT_FIRST), most)), length)

    def doubled(self) -> Self:
        return self.resized(2 * self.size, 2 * self.length)

    def resized(self, size: int, length: float) -> Self:
        return replace(self, size=size, length=length)

    def stretched(self, longer: float, finer: float) -> Self:
        """Its size is one of a few, so that its transform may well be cached."""
        length = self.length if longer == 1 else round_length(self.length * longer, _LENGTH_BITS)
        return self.resized(fast_size(self.size * (length / self.length) * finer), length)

    def has_modes_of(self, other: Axis) -> bool:
        return other.size <= self.size and other == self.resized(other.size, self.length)

    def can_extend(self, lines: Array) -> bool:
        return continuation_of(np.concatenate([lines[..., ::-1], lines], -1)) == 0
