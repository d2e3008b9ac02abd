"""A basis: the product of one to three axes, or the identity for a matrix."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Array, part
from .._support.lazy import lazy
from .._support.machine import require_memory
from .dense import DenseTransform
from .interpolation import STENCIL
from .periodic import PeriodicAxis
from .quadrature import Quadrature
from .radial import RadialAxis
from .sites import Locally, in_space, interpolated, of_the_length, on_the_first_axis
from .summit import crests_and_sites
from .unbounded import SCALES_IN_A_LENGTH, UnboundedAxis

#: The least that a solve needs: six arrays of doubles.
_BYTES_PER_POINT = 48

Stretch = tuple[Sequence[float], Sequence[float]]
"""For each axis, the factor on the length, and then the factor on the highest wavenumber."""


class Words(NamedTuple):
    """How a message speaks of a grid's region, of its size, and of a larger or a smaller one."""

    region: str
    extent: str
    larger: str
    smaller: str


class Basis(Quadrature):
    """How a field is held: its points, its modes, and the ways between them and to other bases."""

    @classmethod
    def periodic(
        cls, shape: Sequence[int], length: Sequence[float], center: Sequence[float]
    ) -> Basis:
        """A periodic box."""
        return cls([PeriodicAxis(*each) for each in zip(shape, length, center, strict=True)])

    @classmethod
    def radial(cls, size: int, radius: float, dimension: int, charge: int = 0) -> Basis:
        """The radii of a ball in so many dimensions."""
        return cls([RadialAxis(size, 2 * radius, 0.0, dimension, charge)])

    @classmethod
    def unbounded(cls, shape: Sequence[int], scale: Sequence[float]) -> Basis:
        """The whole line, plane or space."""
        sides = zip(shape, scale, strict=True)
        return cls([UnboundedAxis(size, SCALES_IN_A_LENGTH * each, 0.0) for size, each in sides])

    @classmethod
    def identity(cls, size: int) -> Basis:
        """The basis of a matrix problem with so many unknowns."""
        return cls((), (size,))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Basis) and (self.shape, self.axes) == (other.shape, other.axes)

    def __hash__(self) -> int:
        return hash((self.shape, self.length, self.center))

    def __reduce__(self) -> tuple[Any, ...]:
        axes = [axis.resized(axis.size, axis.length) for axis in self.axes]  # without their arrays
        return Basis, (axes, self.shape)

    def __repr__(self) -> str:
        """The public grid that it stands for, as messages show it."""
        if ball := self.ball:
            charge = f", charge={ball.charge}" if ball.charge else ""
            return f"RadialGrid({ball.size}, radius={ball.radius}, ndim={ball.dimension}{charge})"
        if self.is_unbounded:
            return f"UnboundedGrid({self.shape}, scale={self.scale})"
        center = f", center={self.center}" if any(self.center) else ""
        return f"Grid({self.shape}, length={self.length}{center})"

    @property
    def words(self) -> Words:
        """How a message speaks of it."""
        if self.ball:
            extent = f"radius {self.ball.radius:g}"
            return Words("ball", extent, "a larger radius", "a smaller radius")
        if self.is_unbounded:
            extent = "scale " + " x ".join(f"{scale:g}" for scale in self.scale)
            return Words("grid", extent, "a larger scale", "another scale")
        extent = "length " + " x ".join(f"{length:g}" for length in self.length)
        return Words("box", extent, "a longer box", "a shorter box")

    def require_memory(self) -> None:
        """Refuse a basis on which no solve would fit in memory."""
        what = f"a solve on the grid {self.shape}"
        require_memory(_BYTES_PER_POINT * self.size, what, "use fewer points")
        for axis in self.axes:
            axis.require_memory()

    def effort(self, shape: Sequence[float] = ()) -> float:
        """The cost of its dense transforms, or those of this shape, over the most a search spends.

        An FFT costs nothing in this sense: only memory limits a periodic grid.
        """
        return self.dense_axes[0].effort(shape or self.shape) if self.is_dense else 0.0

    # Modes, and values between the points.

    @lazy
    def transforms(self) -> tuple[DenseTransform, ...]:
        """For the kernel: the transform of each axis, or nothing if they are FFTW's."""
        return tuple([axis.transform for axis in self.dense_axes]) if self.is_dense else ()

    def _along(self, u: Array, index: int, change: Callable[[Array], Array]) -> Array:
        """Apply a function of lines along one axis."""
        dimension = index - self.ndim
        return change(u.swapaxes(dimension, -1)).swapaxes(dimension, -1)

    def forward(self, u: Array) -> Array:
        """The modes of a field."""
        for index, axis in enumerate(self.axes):
            u = self._along(u, index, axis.forward)
        return u

    def backward(self, modes: Array) -> Array:
        """The field that has these modes. It may be complex."""
        for index, axis in enumerate(self.axes):
            modes = self._along(modes, index, axis.backward)
        return np.ascontiguousarray(modes)

    def apply(self, symbol: Array, u: Array, threads: int = 1) -> Array:
        """Multiply u's modes by a symbol's values. The result is complex."""
        if self.is_dense:
            return self.backward(symbol * self.forward(u)).astype(complex, copy=False)
        from scipy.fft import fftn, ifftn

        dimensions = range(-self.ndim, 0)
        modes = fftn(u, axes=dimensions, workers=threads)
        modes *= symbol
        return np.asarray(ifftn(modes, axes=dimensions, overwrite_x=True, workers=threads))

    def derivative(self, u: Array, index: int = 0) -> Array:
        """The first derivative along one axis."""
        slope = self._along(u, index, self.axes[index].derivative)
        return np.ascontiguousarray(slope if u.dtype.kind == "c" else slope.real)

    def at(self, u: Array, coordinates: Sequence[Array]) -> Array:
        """A wave's interpolant, which is zero outside a box or a ball.

        The coordinates broadcast against each other. A radial basis takes r, or else Cartesian
        coordinates, for which the values have the phase of its charge.
        """
        if self.ball and len(coordinates) > 1:
            return in_space(u, self.ball, coordinates)
        return interpolated(u, self.axes, coordinates)

    def crest(self, u: Array) -> list[float]:
        """The site at which the interpolant of one component has its greatest modulus."""
        site: list[float] = crests_and_sites(u[None], self.axes)[1][0].tolist()
        return site

    def weights_at(self, site: Sequence[float]) -> Array:
        """The field whose plain product with a wave is that wave's interpolant at a site."""
        pairs = zip(self.axes, site, strict=True)
        return self.product_of([axis.interpolation(np.array([at]))[0] for axis, at in pairs])

    def translated(self, u: Array, distances: Sequence[float]) -> Array:
        """A field that decays, moved by a distance along each axis."""
        waves = sum(k * distance for k, distance in zip(self.k, distances, strict=True))
        moved = self.apply(np.exp(-1j * np.asarray(waves)), u)
        return moved if u.dtype.kind == "c" else moved.real.copy()

    def sample_at(self, f: Array, coordinates: Sequence[Array]) -> Array:
        """As `at`, for a function that need not decay and has no charge.

        It is interpolated from the nearest points, and beyond the ends it keeps its value there.
        """
        axes = [Locally(axis.size, axis) for axis in self.axes]
        if self.ball:
            return np.asarray(of_the_length(lambda r: interpolated(f, axes, [r]), *coordinates))
        return interpolated(f, axes, coordinates)

    def sites_of(self, other: Basis) -> Sequence[Array]:
        """The other's points as `at` takes them. A Cartesian basis takes radii along its x axis."""
        if other.ball and not self.ball:
            return (*other.x, *np.zeros((self.ndim - 1, 1)))
        return other.x

    def holds(self, coordinates: Sequence[Array]) -> Array:
        """Which of some sites lie within its box or ball."""
        if self.ball:
            return np.asarray(sum(x * x for x in coordinates) <= self.ball.radius**2)
        reaches = [math.inf if self.is_unbounded else length / 2 for length in self.length]
        sides = zip(coordinates, self.center, reaches, strict=True)
        return reduce(np.logical_and, [abs(x - center) <= reach for x, center, reach in sides])

    def function_for(self, other: Basis, function: Callable[..., Any]) -> Callable[..., Any]:
        """A function of this basis's x or k, as one of the other's. Either basis may be radial."""
        if self.ndim == other.ndim:
            return function
        if self.ball:
            return partial(of_the_length, function)
        return partial(on_the_first_axis, function, self.ndim)

    # Geometry.

    def offsets(self, site: Sequence[float]) -> tuple[Array, ...]:
        """The signed distance from a site along each axis."""
        if not self.is_grid:
            return (np.arange(self.size, dtype=float) - site[0],)  # in rows
        lines = [axis.offsets(at) for axis, at in zip(self.axes, site, strict=True)]
        return self.broadcasting(lines)

    def over_neighbours(self, combine: np.ufunc, u: Array) -> Array:
        """Combine each value with those round it, in a cube of three points a side.

        A matrix's rows are taken as a chain, whose ends stand in for their missing neighbours.
        """
        if not self.is_grid:
            padded = np.pad(u, 1, "edge")
            return np.asarray(combine(u, combine(padded[:-2], padded[2:])))
        for index, axis in enumerate(self.axes):
            before, after = (u.take(side, index - self.ndim) for side in axis.neighbours)
            u = combine(u, combine(before, after))
        return u

    def reflected(self, u: Array, index: int) -> Array:
        """The mirror image about the centre of one axis."""
        return self._along(u, index, self.axes[index].reflected)

    def mirrored(self, u: Array, index: int, site: float) -> Array:
        """The mirror image about a site on one axis."""
        return self._along(u, index, lambda lines: self.axes[index].mirrored(lines, site))

    def shifted(self, u: Array, index: int, steps: int) -> Array:
        """The field, moved forwards by so many points along one axis."""
        return self._along(u, index, lambda lines: self.axes[index].shifted(lines, steps))

    def inside(self, u: Array, indices: Sequence[int]) -> Array:
        """The values that do not lie on the faces at the ends of these axes."""
        axes = enumerate(self.axes)
        return part(u, [axis.inside if i in indices else slice(None) for i, axis in axes])

    @property
    def as_grid(self) -> Basis:
        """This basis, or for a matrix a ring of sites, on which a field has a shape to compare."""
        return self if self.is_grid else Basis.periodic(self.shape, self.shape, (0.0,))

    # Other bases.

    def resized(self, shape: Sequence[int], length: Sequence[float] | None = None) -> Basis:
        """A basis with the same centre, this shape, and these lengths if they are given."""
        sides = zip(self.axes, shape, length or self.length, strict=True)
        return Basis([axis.resized(int(size), float(side)) for axis, size, side in sides])

    def refined(self, times: int) -> Basis:
        """The same box, with so many times the points along each axis."""
        return self.resized([times * size for size in self.shape])

    def doubled(self) -> Basis:
        """About twice the box along each axis, at the same resolution."""
        return Basis([axis.doubled() for axis in self.axes])

    def stretched(self, stretch: Stretch) -> Basis:
        """A convenient basis that is longer and finer by at least these factors."""
        factors = zip(self.axes, *stretch, strict=True)
        return Basis([axis.stretched(longer, finer) for axis, longer, finer in factors])

    def is_sample_of(self, other: Basis) -> bool:
        """Whether each of its points and modes is one of the other's."""
        pairs = zip(self.axes, other.axes, strict=False)
        return self.ndim == other.ndim and all(a.is_sample_of(b) for a, b in pairs)

    def has_transform_of(self, other: Basis) -> bool:
        """Whether a symbol or a sum means the same on both, if their shapes agree."""
        return not (self.is_dense or other.is_dense) or self.kind == other.kind

    def has_modes_of(self, other: Basis) -> bool:
        """Whether the other is the same box with no more points, whose modes are among ours."""
        pairs = zip(self.axes, other.axes, strict=False)
        return self.ndim == other.ndim and all(a.has_modes_of(b) for a, b in pairs)

    def resample(self, u: Array, other: Basis, threads: int = 1, decays: bool = False) -> Array:
        """A wave on another basis. It may be u itself, and is zero outside this basis's box.

        A wave that `decays` may be cut off or padded with zeros before it is interpolated. That
        is several times faster, keeps its parity, and differs by the wave's size at the edge.
        A radial basis takes a Cartesian wave's values on the positive x axis.
        """
        if self.ndim != other.ndim:
            return np.ascontiguousarray(self.at(u, self.sites_of(other)))
        steps = list(enumerate(zip(self.axes, other.axes, strict=True)))
        if self.is_dense and other.size < self.size:
            steps.reverse()  # so that the larger array is read along its rows
        for index, (axis, target) in steps:
            lines = u.swapaxes(index - self.ndim, -1)
            if decays:
                lines, axis = axis.reframed(lines, target)
            u = axis.resample(lines, target, threads).swapaxes(index - self.ndim, -1)
        return np.ascontiguousarray(u)

    def sample(self, values: Array, other: Basis, halved: int = 0) -> Array:
        """A function of x, such as a coefficient, on another basis with the same centre.

        Beyond the box a constant, a parabola or a period goes on. Any other array keeps its value
        at the face. A dimension of length 1 stays so. For a coarser grid of the same box, only the
        first half is found along each axis in the mask `halved`, and the rest is zero.
        """
        if other == self:
            return values
        if self.ndim != other.ndim:
            if self.ball:
                return self.sample_at(values, other.x)
            return self.resample(np.broadcast_to(values, self.shape), other)
        halved = 0 if self.is_dense else halved
        shape, masks = list(values.shape), [halved >> index & 1 for index in range(self.ndim)]
        needed = [
            n // 2 + STENCIL if mask else n for n, mask in zip(self.shape, masks, strict=True)
        ]
        values = part(values, map(slice, needed))
        for index, (axis, target) in enumerate(zip(self.axes, other.axes, strict=True)):
            dimension = index - self.ndim
            if shape[dimension] > 1:
                lines = axis.sample(values.swapaxes(dimension, -1), target, bool(masks[index]))
                values, shape[dimension] = lines.swapaxes(dimension, -1), target.size
        sampled = np.zeros(shape, values.dtype)
        sampled[tuple(map(slice, values.shape))] = values
        return sampled

    def seamless(self, values_on: Callable[[Basis], Array]) -> Array:
        """A function's values, where a point that stands for two faces gets the mean of both.

        An odd function then stays odd, even in a box in which it has not decayed.
        """
        closed = Basis([axis.closed() for axis in self.axes])
        values = values_on(closed)
        for index, axis in enumerate(self.axes):
            values = self._along(values, index, axis.joined)
        return np.ascontiguousarray(values)

    def can_extend(self, values: Array, index: int) -> bool:
        """Whether a coefficient's values show how it goes on beyond the ends of one axis."""
        return self.axes[index].can_extend(values.swapaxes(index - self.ndim, -1))
