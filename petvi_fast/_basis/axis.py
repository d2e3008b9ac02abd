"""What the rest of the package may ask of one axis of a grid."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

from .._support.arrays import Array


@dataclass(frozen=True)
class Axis(ABC):
    """Points along one coordinate, with a transform that makes every symbol diagonal.

    A method that takes `lines` acts along their last dimension.

    Attributes
    ----------
    size : int
        The number of points, and of modes.
    length, center : float
        The extent of the axis, and its middle.
    """

    size: int
    length: float
    center: float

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
    @abstractmethod
    def wavenumbers(self) -> Array:
        """The wavenumber of each mode, in the order of `forward`."""

    @property
    @abstractmethod
    def resolution(self) -> float:
        """The shortest distance that the axis resolves."""

    @abstractmethod
    def forward(self, lines: Array) -> Array:
        """The modes of values on the points."""

    @abstractmethod
    def backward(self, modes: Array) -> Array:
        """The values on the points, from their modes."""

    @property
    @abstractmethod
    def derivative_symbol(self) -> Array:
        """The factor by which a first derivative multiplies each mode."""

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
    def closed(self) -> Axis:
        """An axis with these points, and a further one for any face that shares its point."""

    @abstractmethod
    def joined(self, lines: Array) -> Array:
        """Values on the `closed` axis, with the mean of the faces that share a point."""

    # Whether the axis holds a wave.

    @abstractmethod
    def amplitudes(self, lines: Array) -> Array:
        """The largest amplitude on any line, for each |k| from zero to the highest."""

    @property
    @abstractmethod
    def rim(self) -> Array:
        """The indices of the outermost points, where a solitary wave should have decayed."""

    # Other axes of the same kind.

    @abstractmethod
    def resized(self, size: int, length: float) -> Self:
        """An axis with the same centre, and this size and length."""

    @abstractmethod
    def stretched(self, longer: float, finer: float) -> Self:
        """A convenient axis whose length and highest wavenumber grow by at least these factors."""

    @abstractmethod
    def is_sample_of(self, other: Axis) -> bool:
        """Whether each of its points and modes is one of the other's."""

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
