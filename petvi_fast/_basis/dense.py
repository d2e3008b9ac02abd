"""What the radial and the unbounded axis share: a transform that is a dense orthogonal matrix."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._support.arrays import Array, frozen
from .._support.lazy import lazy
from .._support.machine import memory, require_memory
from .._survey import in_panels
from .axis import Axis
from .mirrors import Mirror

#: Building a transform, and packing it for the kernel, holds up to this many matrices at once.
_MATRICES = 8
#: The most bytes of transforms that are kept for later grids.
_MOST_CACHED = min(128 << 20, memory() // 16)
#: A search for a grid builds no matrix of more rows than this, which takes some seconds,
_MOST_ROWS = 4096
#: and tries no grid whose transform takes more multiplications than this, or about a second.
_MOST_PRODUCTS = 1 << 35
#: A grid that takes less than this share of those limits is cheap enough to try on a guess.
CHEAP_EFFORT = 0.01
#: A coefficient is interpolated by a spline of this degree, whose error is then below a wave's.
_SPLINE_DEGREE = 9


@dataclass(frozen=True, eq=False)
class DenseTransform:
    """A dense axis of length 1, folded. Axes that differ only in their length share one.

    Attributes
    ----------
    mirror : Mirror
    points, wavenumbers, weights : array
        A weight is in units of the axis's `mean_weight`.
    matrices : tuple of array
        Orthogonal. The first takes ``sqrt(weights) * u`` to the modes of an even u, and the second
        does so for an odd u. A radial axis has only the first, which is symmetric.
    """

    mirror: Mirror
    points: Array
    wavenumbers: Array
    weights: Array
    matrices: tuple[Array, ...]
    _kept: dict[str, Array] = field(default_factory=dict)

    def kept(self, name: str, find: Callable[[], Array]) -> Array:
        """Another array that does not depend on the length, and so is found only once."""
        return self._kept[name] if name in self._kept else self._kept.setdefault(name, find())

    @lazy
    def panels(self) -> tuple[Array, ...]:
        """For the kernel: each matrix, followed by its inverse."""
        if self.mirror is Mirror.NONE:  # one copy serves both ways, and so may stay in cache
            return (in_panels(self.matrices[0]),) * 2
        return tuple(in_panels(each) for matrix in self.matrices for each in (matrix, matrix.T))

    @property
    def nbytes(self) -> int:
        """The memory of the matrices, with their panels."""
        return 3 * sum(matrix.nbytes for matrix in self.matrices)


_transforms: dict[tuple[Hashable, ...], DenseTransform] = {}  # the longest unused first


def cached_transform(build: Callable[..., DenseTransform], *arguments: Hashable) -> DenseTransform:
    """``build(*arguments)``, or what that gave before. Two threads may both build it."""
    key = (build, *arguments)
    found = _transforms.pop(key, None) or build(*arguments)
    _transforms[key] = found
    kept = 0
    for other, transform in reversed(_transforms.copy().items()):
        kept += transform.nbytes
        if kept > _MOST_CACHED and other != key:
            _transforms.pop(other, None)
    return found


def forget_transforms() -> None:
    """Empty the cache of transforms."""
    _transforms.clear()


@dataclass(frozen=True)
class DenseAxis(Axis):
    """An axis with two ends and unevenly spaced points, which is centred on zero."""

    @property
    @abstractmethod
    def transform(self) -> DenseTransform: ...

    def effort(self, shape: Sequence[float]) -> float:
        """The cost of a solve on such axes with these sizes, over the most that a search spends."""
        rows = max(shape) * self.mirror.kept(self.size) / self.size
        bytes_needed = _MATRICES * np.dtype(float).itemsize * rows**2
        products = math.prod(shape) * sum(shape)
        return max((rows / _MOST_ROWS) ** 3, products / _MOST_PRODUCTS, 2 * bytes_needed / memory())

    def require_memory(self) -> None:
        needed = _MATRICES * np.dtype(float).itemsize * self.mirror.kept(self.size) ** 2
        require_memory(needed, f"the transform of an axis of {self.size} points", "use fewer")

    @lazy
    def relative_weights(self) -> Array:
        """`weights` over `mean_weight`."""
        return frozen(self.mirror.unfolded(self.transform.weights, (self.size,)))

    @lazy
    def weights(self) -> Array:
        return frozen(self.relative_weights * self.mean_weight)

    def offsets(self, site: float) -> Array:
        return self.points - site if site else self.points

    @property
    def neighbours(self) -> tuple[Array, Array]:
        indices = np.arange(self.size)
        return np.maximum(indices - 1, 0), np.minimum(indices + 1, self.size - 1)

    def reflected(self, lines: Array) -> Array:
        return self.mirror.reflected(lines, -1)

    def mirrored(self, lines: Array, site: float) -> Array:
        return self.reflected(lines)  # no other mirror takes points to points

    def shifted(self, lines: Array, steps: int) -> Array:
        return np.asarray(lines.take(np.arange(self.size) - steps, -1, mode="clip"))

    def nearest(self, sites: Array) -> Array:
        return np.asarray(np.searchsorted((self.points[1:] + self.points[:-1]) / 2, sites))

    @property
    def inside(self) -> slice:
        return slice(None)

    def closed(self) -> Axis:
        return self

    def joined(self, lines: Array) -> Array:
        return lines

    @property
    def has_images(self) -> bool:
        return False

    def is_sample_of(self, other: Axis) -> bool:
        return self == other

    def resample(self, lines: Array, other: Axis, threads: int = 1) -> Array:
        return lines if other == self else self.at(lines, other.points)

    def reframed(self, lines: Array, other: Axis) -> tuple[Array, Axis]:
        return lines, self

    @abstractmethod
    def _evenly(self, sites: Array) -> Array:
        """A coordinate in which the points are about evenly spaced, and functions are smooth."""

    def sample(self, lines: Array, other: Axis, halved: bool = False) -> Array:
        """Beyond the outermost points it keeps their values."""
        from scipy.interpolate import make_interp_spline

        own, wanted = self._evenly(self.points), self._evenly(other.points)
        if self.mirror is Mirror.NONE:  # a function of r is even about the origin
            own, lines = np.append(-own[::-1], own), np.concatenate([lines[..., ::-1], lines], -1)
        spline = make_interp_spline(own, lines, min(_SPLINE_DEGREE, len(own) - 1), axis=-1)
        return np.asarray(spline(wanted.clip(own[0], own[-1])))
