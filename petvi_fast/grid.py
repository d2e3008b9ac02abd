"""Periodic boxes, radial grids and unbounded ones. Each is the public face of a basis."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._basis import REHEARSING, Basis, Source, Symbol, checked_ball, multiplier_of
from ._expression import Tracer
from ._refinement import resampled
from ._support.arrays import Array, as_array, finite_array, integer, number, positive

__all__ = ["Grid", "RadialGrid", "UnboundedGrid"]

#: A sweep builds the same small grid thousands of times, so those are cached with their points.
_LONGEST_CACHED = 1 << 14
#: Given points may stray from even spacing by this share of a cell, as those do that were rounded
#: in a text file or to single precision.
_STRAY = 1e-3
#: A centre below this share of the length is the rounding error of zero.
_CENTRED = 1e-14
#: A dense axis with fewer points has no spectrum to judge a wave by.
_FEWEST_DENSE_POINTS = 4


def _per_axis(value: object, count: int) -> tuple[object, ...]:
    if isinstance(value, (tuple, list)) or (isinstance(value, np.ndarray) and value.ndim):
        return tuple(value)
    return (value,) * count


def _checked_basis(ndim: int, *numbers: object) -> Basis:
    """The basis from `ndim` sizes, then as many lengths, and then as many centres."""
    if not 1 <= ndim <= 3:
        raise ValueError(f"a grid has 1 to 3 dimensions, but this shape has {ndim}")
    basis = Basis.periodic(
        [integer(size, "each size in shape", 2) for size in numbers[:ndim]],
        [positive(length, "length") for length in numbers[ndim : 2 * ndim]],
        [number(middle, "center") for middle in numbers[2 * ndim :]],
    )
    basis.require_memory()
    return basis


_cached_basis = lru_cache(32, typed=True)(_checked_basis)


class Grid:
    """A periodic box with the points ``x_j = (j/n - 1/2) * length`` along each axis.

    Parameters
    ----------
    shape : int or sequence of int
        Points along each of one to three axes. Any sizes work; powers of two are fastest.
    length : float or sequence of float
        The period along each axis. One number serves for all.
    center : float or sequence of float
        Added to the points.

    Attributes
    ----------
    shape, length, center : tuple
        One entry for each axis.
    ndim, size : int
        The number of axes, and of points.
    """

    __slots__ = ("_basis", "center", "length", "ndim", "shape", "size")

    def __init__(
        self,
        shape: int | Sequence[int],
        length: float | Sequence[float],
        *,
        center: float | Sequence[float] = 0.0,
    ) -> None:
        sizes = _per_axis(shape, 1)
        ndim = len(sizes)
        lengths, centers = _per_axis(length, ndim), _per_axis(center, ndim)
        if len(lengths) != ndim or len(centers) != ndim:
            raise ValueError(
                f"shape {shape} has {ndim} axes: give one length (and center) for each, "
                f"or one for all, not {length!r}"
            )
        try:
            basis = _cached_basis(ndim, *sizes, *lengths, *centers)
        except TypeError:  # a number may only be unhashable, so check again without the cache
            basis = _checked_basis(ndim, *sizes, *lengths, *centers)
        if basis.size > _LONGEST_CACHED and max(basis.shape) > _LONGEST_CACHED:
            basis = basis.resized(basis.shape)  # a copy, whose points the cache will not hold
        self._cover(basis)

    def _cover(self, basis: Basis) -> None:
        self._basis, self.ndim, self.size = basis, basis.dimension, basis.size
        self.shape, self.length, self.center = basis.shape, basis.length, basis.center

    @classmethod
    def from_points(cls, *axes: ArrayLike) -> "Grid":
        """The grid through evenly spaced points, given as one array for each axis.

        The period is the spacing times the number of points, so `numpy.linspace` gives the
        right grid with or without its end point.
        """
        if not 1 <= len(axes) <= 3:
            raise ValueError(f"give the points of 1 to 3 axes, not {len(axes)}")
        shape, length, center = [], [], []
        for given in axes:
            x = finite_array(given, "the points of an axis").squeeze()
            if x.ndim != 1 or x.dtype.kind == "c":
                raise ValueError("give each axis as a 1-D array of two or more real points")
            spacing = (x[-1] - x[0]) / (x.size - 1)
            error = abs(x - x[0] - spacing * np.arange(x.size)).max()
            if spacing <= 0 or error > _STRAY * spacing:
                raise ValueError(
                    "the points of an axis must be increasing and evenly spaced: their mean "
                    f"spacing is {spacing:.3g}, and they stray from it by up to {error:.3g}"
                )
            middle = x[0] + spacing * x.size / 2
            shape.append(x.size)
            length.append(spacing * x.size)
            center.append(middle if abs(middle) > _CENTRED * length[-1] else 0.0)
        return Grid(shape, length, center=center)

    @property
    def x(self) -> tuple[Array, ...]:
        """The coordinates, as read-only arrays that broadcast against each other."""
        return self._basis.x

    @property
    def k(self) -> tuple[Array, ...]:
        """The wavenumbers, as read-only arrays that broadcast. In a box they are in FFT order."""
        return self._basis.k

    @property
    def spacing(self) -> tuple[float, ...]:
        """The distance between points along each axis of a periodic box."""
        return self._evenly_spaced("spacing").resolution

    @property
    def cell(self) -> float:
        """The volume that each point of a periodic box stands for."""
        return self._evenly_spaced("cell").mean_weight

    def _evenly_spaced(self, name: str) -> Basis:
        if self._basis.is_dense:
            raise AttributeError(
                f"the points of {self!r} are not evenly spaced, so it has no {name}: use its "
                "integrate method"
            )
        return self._basis

    def integrate(self, f: ArrayLike) -> Any:
        """The integral of grid values over the domain. Leading axes, such as components, stay."""
        if type(f) is Tracer:
            return self._basis.integrate(f)
        values = as_array(f, "f")
        fits = all(m in (1, n) for m, n in zip(values.shape, self.shape, strict=False))
        if values.ndim in (0, len(self.shape)) and fits:
            values = np.broadcast_to(values, self.shape)
        return self._basis.integrate(on_this_grid(self, values, "f"))

    def derivative(self, u: ArrayLike, axis: int = 0) -> Array:
        """The spectral derivative of u along one of the grid's axes."""
        basis = self._basis
        if integer(axis, "axis", -basis.ndim) >= basis.ndim:
            raise ValueError(f"axis {axis} does not exist on a grid of {basis.ndim} dimension(s)")
        if (type(u) is Tracer or REHEARSING.get()) and not basis.ball:  # d/dr has no symbol
            return _derivative(basis, axis % basis.ndim)(u)
        return basis.derivative(on_this_grid(self, u, "u"), axis % basis.ndim)

    def multiplier(self, symbol: Source) -> Callable[[ArrayLike], Array]:
        """The map ``u -> ifft(symbol * fft(u))``, for use on arrays or in a nonlinearity.

        The symbol is a function of the wavenumbers, or its values on `k`, and must be
        finite. A real u gives a real result if the symbol allows. Leading axes stay.

        On a radial or an unbounded grid u must decay, and a function with a pole at k = 0, such
        as ``1 / k**2``, acts in free space. With a charge, u must have that charge.
        """
        return multiplier_of(symbol, self._basis).__call__

    def resample(self, u: ArrayLike, other: "Grid") -> Array:
        """Interpolate u spectrally onto another grid, of any kind.

        It is zero outside this grid's box or ball. A radial field takes the phase of its charge on
        a Cartesian grid, and only a field that is radial can go the other way.
        """
        values = on_this_grid(self, u, "u")
        if not isinstance(other, Grid):
            raise TypeError(f"other must be a Grid, not {type(other).__name__}")
        return resampled(self._basis, values, other._basis)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and self._basis == other._basis

    def __hash__(self) -> int:
        return hash(self._basis)

    def __repr__(self) -> str:
        return repr(self._basis)


class RadialGrid(Grid):
    """The radii within a ball, for a field that depends on r alone and is zero at `radius`.

    A symbol is a function of ``|k|``, and a potential is one of r. `x` holds r, and `k` holds
    ``|k|``. `integrate` is over the whole ball, and `derivative` is d/dr. It has the methods of a
    `Grid`, but no `spacing` or `cell`.

    Parameters
    ----------
    points : int
        They are nearly evenly spaced. Neither 0 nor `radius` is among them.
    radius : float
    ndim : int
        The dimension of the space, from 2 up. u has the shape ``(points,)`` in any.
    charge : int
        In the plane, u is the factor of ``exp(i charge theta)``.
    """

    __slots__ = ("charge", "radius")

    def __init__(self, points: int, radius: float, ndim: int, charge: int = 0) -> None:
        dimension, charge = checked_ball(ndim, charge)
        size = integer(points, "points", _FEWEST_DENSE_POINTS)
        basis = Basis.radial(size, positive(radius, "radius"), dimension, charge)
        basis.require_memory()
        self._cover(basis)

    def _cover(self, basis: Basis) -> None:
        super()._cover(basis)
        assert basis.ball is not None
        self.radius, self.charge = basis.ball.radius, basis.ball.charge


class UnboundedGrid(Grid):
    """The whole line, plane or space, for a wave whose tails fall only as a power.

    Along each axis the points are ``scale * tan(angle / 2)``, at evenly spaced angles. Neither
    x = 0 nor k = 0 is among them. `k` holds the positive wavenumbers in rising order, and then
    the negative ones in rising order. It has the methods of a `Grid`, but no `spacing` or `cell`,
    and its `length` is infinite.

    Parameters
    ----------
    shape : int or sequence of int
        An even number of points along each of one to three axes.
    scale : float or sequence of float
        Half of an axis's points lie within this distance of zero. One number serves for all.
    """

    __slots__ = ("scale",)

    def __init__(self, shape: int | Sequence[int], scale: float | Sequence[float]) -> None:
        sizes = [
            integer(n, "each size in shape", _FEWEST_DENSE_POINTS) for n in _per_axis(shape, 1)
        ]
        scales = [positive(each, "scale") for each in _per_axis(scale, len(sizes))]
        if not 1 <= len(sizes) <= 3:
            raise ValueError(f"a grid has 1 to 3 dimensions, but this shape has {len(sizes)}")
        if len(scales) != len(sizes):
            raise ValueError(
                f"shape {shape} has {len(sizes)} axes: give one scale for each, or one for all, "
                f"not {scale!r}"
            )
        if any(size % 2 for size in sizes):
            raise ValueError(
                f"each size in shape must be even, since the points come in pairs at x and -x, "
                f"but it is {shape}"
            )
        basis = Basis.unbounded(sizes, scales)
        basis.require_memory()
        self._cover(basis)

    def _cover(self, basis: Basis) -> None:
        super()._cover(basis)
        self.scale, self.length = basis.scale, (math.inf,) * basis.ndim


def basis_of(grid: Grid) -> Basis:
    """The basis behind a user's grid."""
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a Grid, not {type(grid).__name__}")
    return grid._basis


def grid_of(basis: Basis) -> Grid:
    """A basis as a grid to hand to the user."""
    grid = object.__new__(
        RadialGrid if basis.ball else UnboundedGrid if basis.is_unbounded else Grid
    )
    grid._cover(basis)
    return grid


def on_this_grid(grid: Grid, u: ArrayLike, name: str) -> Array:
    """u as an array whose last axes are the grid's."""
    array = as_array(u, name)
    if array.shape[-len(grid.shape) :] != grid.shape:
        raise ValueError(f"{name} has shape {array.shape}, but the grid has {grid.shape}")
    return array


def _slope(axis: int, *k: Array) -> Array:
    return 1j * k[axis]


@lru_cache(16)
def _derivative(basis: Basis, axis: int) -> Symbol:
    return Symbol.of(partial(_slope, axis), basis, "multiplier")
