"""What the rest of the package may ask of one axis of a grid."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from .._support.arrays import Array, times_real
from .._support.interrupts import check_stop
from .mirrors import Mirror

#: A matrix of interpolation has at most this many entries, so that it stays in cache.
MOST_ENTRIES = 1 << 17

LineCoefficient = tuple[Callable[[Array], Array], bool]
"""A function of x along one axis, with a row for each component, and whether it is a potential.

Any other is a factor in N.
"""


@dataclass(frozen=True)
class Interpolating(ABC):
    """A rule for the values between so many points on a line."""

    size: int

    @abstractmethod
    def interpolation(self, sites: Array) -> Array:
        """The matrix that takes a wave's values to those at some sites. Beyond the ends it is 0."""

    def at(self, lines: Array, sites: Array) -> Array:
        """A wave's interpolant at some sites."""
        step = max(MOST_ENTRIES // self.size, 1)
        if sites.size <= step:
            return times_real(lines, self.interpolation(sites).T)
        check_stop()
        half = sites.size // 2
        return np.concatenate([self.at(lines, sites[:half]), self.at(lines, sites[half:])], -1)


@dataclass(frozen=True)
class Axis(Interpolating):
    """Points along one coordinate, with a transform that makes every symbol diagonal.

    A method that takes `lines` acts along their last dimension.

    Attributes
    ----------
    size : int
        The number of points, and of modes.
    length, center : float
        The extent of the axis, and its middle.
    mirror : Mirror
        Where it holds the values at -x and -k.
    """

    length: float
    center: float
    mirror: ClassVar[Mirror] = Mirror.CYCLIC

    def require_memory(self) -> None:
        """Refuse an axis whose transform would not fit in memory."""

    # Points and modes.

    @property
    @abstractmethod
    def points(self) -> Array:
        """The coordinates, in rising order."""

    @property
    @abstractmethod
    def weights(self) -> Array:
        """The weights of the quadrature rule on the points."""

    @property
    def mean_weight(self) -> float:
        """The weight of a point that the kernel counts as 1."""
        return self.length / self.size

    @property
    @abstractmethod
    def wavenumbers(self) -> Array:
        """The wavenumber of each mode, in the order of `forward`."""

    @property
    @abstractmethod
    def resolution(self) -> float:
        """The shortest distance that the axis resolves."""

    @property
    def reach(self) -> float:
        """How far from the centre it follows a wave."""
        return self.length / 2

    @abstractmethod
    def forward(self, lines: Array) -> Array:
        """The modes of values on the points."""

    @abstractmethod
    def backward(self, modes: Array) -> Array:
        """The values on the points, from their modes."""

    @abstractmethod
    def derivative(self, lines: Array) -> Array:
        """The first derivative, which may be complex."""

    # Geometry.

    @abstractmethod
    def offsets(self, site: float) -> Array:
        """The signed distance of each point from a site."""

    @property
    @abstractmethod
    def neighbours(self) -> tuple[Array, Array]:
        """The index of the point before each point, and that of the point after it."""

    @abstractmethod
    def reflected(self, lines: Array) -> Array:
        """The mirror image about the centre."""

    @abstractmethod
    def mirrored(self, lines: Array, site: float) -> Array:
        """The mirror image about a site, or about the nearest one that takes points to points."""

    @abstractmethod
    def shifted(self, lines: Array, steps: int) -> Array:
        """The values, moved forwards by so many points."""

    @abstractmethod
    def nearest(self, sites: Array) -> Array:
        """The index of the point that is nearest to each site."""

    @abstractmethod
    def centroid(self, density: Array) -> float:
        """The centre of a density that is given on the points."""

    @property
    @abstractmethod
    def inside(self) -> slice:
        """The points that do not lie on a face of the box."""

    @abstractmethod
    def closed(self) -> Axis:
        """An axis with these points, and a further one for any face that shares its point."""

    @abstractmethod
    def joined(self, lines: Array) -> Array:
        """Values on the `closed` axis, with the mean of the faces that share a point."""

    # Whether the axis holds a wave.

    @abstractmethod
    def amplitudes(self, lines: Array) -> Array:
        """The largest amplitude on any line, for each |k| from zero to the highest."""

    def spectra(self, lines: Array) -> tuple[Array, Array | None]:
        """The `amplitudes` that a finer axis would follow further, and any that a longer one would.

        An axis that has the second kind takes them as the `profile` of its `domain_error`.
        """
        return self.amplitudes(lines), None

    @property
    @abstractmethod
    def rim(self) -> Array:
        """The indices of the outermost points, where a solitary wave should have decayed."""

    @property
    @abstractmethod
    def inset(self) -> int:
        """The index of a point a little way inside the edge, clear of any node that lies there."""

    @abstractmethod
    def outward(self, profile: Array) -> Array:
        """The largest of some sizes at evenly spaced distances, from the centre to the edge."""

    @abstractmethod
    def points_for(self, mode: int) -> int:
        """The number of points that holds the `amplitudes` up to this index."""

    # The errors that the axis leaves in a wave, over its peak. A `profile` is the wave's largest
    # modulus at each point, and `stiffness` is the size of L for each of the `amplitudes`.

    @abstractmethod
    def resolution_error(self, spectrum: Array, stiffness: Array) -> float:
        """The error from too few points, given the wave's `amplitudes`."""

    @abstractmethod
    def domain_error(self, profile: Array, ndim: int) -> float:
        """The error from too short an axis, for a solitary wave in so many dimensions."""

    @abstractmethod
    def truncation_error(self, profile: Array, width: float, falloff: int, longer: float) -> float:
        """The error from a free-space kernel ``1/r**falloff``, if the axis were so much longer."""

    @abstractmethod
    def aliasing(
        self, coefficients: Sequence[LineCoefficient], line: Array, stiffness: Array, decays: bool
    ) -> Callable[[float], float]:
        """The error from unresolved coefficients, as a function of the factor on the points.

        `line` is the wave along the axis through its peak, over that peak.
        """

    @property
    @abstractmethod
    def has_images(self) -> bool:
        """Whether a wave on it feels copies of itself, through any kernel of long range."""

    # Other axes of the same kind.

    @abstractmethod
    def sized_for(self, length: float, wavenumber: float, most: int, keeps_modes: bool) -> Self:
        """A convenient axis that reaches this length and this wavenumber, on `most` points or less.

        If those are too few it gives up the wavenumber, or the length if it `keeps_modes`.
        """

    @abstractmethod
    def doubled(self) -> Self:
        """An axis of about twice the length, which resolves just what this one does."""

    @abstractmethod
    def resized(self, size: int, length: float) -> Self:
        """An axis with the same centre, and this size and length."""

    @abstractmethod
    def stretched(self, longer: float, finer: float) -> Self:
        """A convenient axis whose reach and highest wavenumber grow by at least these factors."""

    def growth(self, longer: float, finer: float) -> float:
        """The factor on the points that `stretched` needs."""
        return longer * finer

    @abstractmethod
    def is_sample_of(self, other: Axis) -> bool:
        """Whether each of its points and modes is one of the other's."""

    @abstractmethod
    def has_modes_of(self, other: Axis) -> bool:
        """Whether the other is the same axis with no more points, whose modes are among ours."""

    @abstractmethod
    def resample(self, lines: Array, other: Axis, threads: int = 1) -> Array:
        """A wave's interpolant on the points of another axis. It is zero beyond this one's ends."""

    @abstractmethod
    def reframed(self, lines: Array, other: Axis) -> tuple[Array, Axis]:
        """A decayed wave, cut or padded to the other's length, and the axis that it then has.

        An axis that has no cheap way to do this returns the lines and itself.
        """

    @abstractmethod
    def sample(self, lines: Array, other: Axis, halved: bool = False) -> Array:
        """A function's values on the points of another axis. Unlike a wave, it need not decay.

        If the other is the same box with fewer points, the lines may be `halved`: they then hold
        at least the points up to the centre, and so does the result.
        """

    @abstractmethod
    def can_extend(self, lines: Array) -> bool:
        """Whether a coefficient's values show how it goes on beyond the ends of the axis."""
