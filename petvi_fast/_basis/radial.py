"""The radial axis: a field that depends on r alone, as a Fourier-Bessel series.

In d dimensions, and with a charge m in the plane, the modes are ``J(k r) / r**(d/2 - 1)`` for
Bessel's function J of order ``d/2 - 1 + |m|``. The Laplacian multiplies each by -k².
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .._support.arrays import Array, frozen, times_real
from .._support.lazy import lazy
from .axis import Axis
from .bessel import bessel, bessel_zeros, over_distance_from_zeros
from .dense import DenseAxis, DenseTransform, cached_transform
from .interpolation import continuation_of
from .mirrors import Mirror
from .periodic import fast_size
from .periodic_errors import image_error, spectrum_error

#: Each of Newton and Schulz's steps squares a matrix's distance from an orthogonal one. So the step
#: that begins within this distance ends at rounding error.
_NEARLY_ORTHOGONAL = 1e-8
#: The origin is evaluated at this value of k r, for the highest k. A mode differs from its limit
#: there by less than rounding error, and its formula is no longer 0/0.
_NEAR_THE_ORIGIN = 1e-8
#: The rim is this share of the radius, which holds the crest of any ripple that ends on the wall.
_RIM = 1 / 10
#: The inset point lies this share of the radius inside the wall, at which every field is zero.
_INSET = 1 / 16


def _orthogonalised(matrix: Array) -> Array:
    """The orthogonal matrix that is nearest to a symmetric and nearly orthogonal one."""
    while True:
        defect = np.eye(len(matrix)) - matrix @ matrix
        matrix = matrix + matrix @ defect / 2
        if abs(defect).max() < _NEARLY_ORTHOGONAL:
            return np.asarray((matrix + matrix.T) / 2)


def _hankel_transform(size: int, dimension: int, charge: int) -> DenseTransform:
    """The discrete Hankel transform of Johnson (1987), in a ball of diameter 1."""
    order = dimension / 2 - 1 + charge
    zeros = bessel_zeros(order, size + 1)
    zeros, last = zeros[:-1], zeros[-1]
    norms = abs(bessel(order + 1, zeros))
    rows, columns = np.triu_indices(size)
    matrix = np.empty((size, size))
    matrix[rows, columns] = matrix[columns, rows] = bessel(
        order, zeros[rows] * zeros[columns] / last
    )
    matrix = _orthogonalised(2 / last * matrix / np.outer(norms, norms))
    r = zeros / last / 2
    sphere = 2 * math.pi ** (dimension / 2) / math.gamma(dimension / 2)
    weights = size * sphere / 2 / (last * norms) ** 2 * r ** (dimension - 2)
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

    @lazy
    def _slopes(self) -> Array:
        """J' at its zeros."""
        return -bessel(self.order + 1, self._zeros)

    def interpolation(self, sites: Array) -> Array:
        """It is even in r, and zero beyond the wall."""
        zeros, r = self._zeros, abs(sites)
        z = np.maximum(np.minimum(r, self.radius) * zeros[0] / self.points[0], _NEAR_THE_ORIGIN)
        cardinals = over_distance_from_zeros(self.order, z, zeros) / np.add.outer(z, zeros)
        power = self.dimension / 2 - 1
        is_zero = (r >= self.radius) | ((r == 0) & (self.charge != 0))
        cardinals *= np.where(is_zero, 0.0, z**-power)[:, None]
        return np.asarray(cardinals * (2 * zeros ** (power + 1) / self._slopes))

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

    @lazy
    def _heights(self) -> Array:
        """Half the largest value of each mode, as a Fourier mode is half of a cosine."""
        shapes = abs(self.transform.matrices[0]) / np.sqrt(self.relative_weights)
        return np.asarray(shapes.max(1) / 2)

    def amplitudes(self, lines: Array) -> Array:
        return np.asarray(abs(self.forward(lines)).max(0) * self._heights)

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

    def _across(self, profile: Array) -> Array:
        """A profile along a diameter, as a periodic axis would hold it."""
        return np.concatenate([profile[::-1], profile])

    def resolution_error(self, spectrum: Array, stiffness: Array) -> float:
        return spectrum_error(spectrum, stiffness)

    def domain_error(self, profile: Array, ndim: int) -> float:
        return image_error(self._across(profile), self.dimension)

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
        points = length / 2 * wavenumber / math.pi
        if keeps_modes and points > most:
            length *= most / points
        return self.resized(fast_size(min(points, most)), length)

    def doubled(self) -> Self:
        return self.resized(2 * self.size, 2 * self.length)

    def resized(self, size: int, length: float) -> Self:
        return replace(self, size=size, length=length)

    def stretched(self, longer: float, finer: float) -> Self:
        """Its size is one of a few, so that its transform may well be cached."""
        return self.resized(fast_size(self.size * longer * finer), self.length * longer)

    def has_modes_of(self, other: Axis) -> bool:
        return other.size <= self.size and other == self.resized(other.size, self.length)

    def can_extend(self, lines: Array) -> bool:
        return continuation_of(np.concatenate([lines[..., ::-1], lines], -1)) == 0
