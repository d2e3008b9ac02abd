"""Periodic boxes in one to three dimensions."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._basis import REHEARSING, Source, Symbol
from ._expression import Tracer
from ._support.arrays import Array, as_array, finite_array, frozen, integer, number, positive
from ._support.machine import require_memory

__all__ = ["Grid"]


def _points(n: int, length: float, center: float) -> Array:
    # Written so that the points are mirror images of each other to the last bit.
    return frozen((np.arange(n) - n / 2) / n * length + center)


def _wavenumbers(n: int, length: float) -> Array:
    return frozen(2 * np.pi * np.fft.fftfreq(n, length / n))


# A sweep builds the same small grid thousands of times.
_cached_points, _cached_wavenumbers = lru_cache(32)(_points), lru_cache(32)(_wavenumbers)
_LONGEST_CACHED = 1 << 14


def _per_axis(value: object, count: int) -> tuple[object, ...]:
    if isinstance(value, (tuple, list)) or (isinstance(value, np.ndarray) and value.ndim):
        return tuple(value)
    return (value,) * count


@lru_cache(32, typed=True)
def _checked(
    ndim: int, *numbers: object
) -> tuple[tuple[int, ...], tuple[float, ...], tuple[float, ...]]:
    """The shape, length and center, from `ndim` numbers for each."""
    if not 1 <= ndim <= 3:
        raise ValueError(f"a grid has 1 to 3 dimensions, but this shape has {ndim}")
    shape = tuple(integer(n, "each size in shape", 2) for n in numbers[:ndim])
    require_memory(48 * math.prod(shape), f"a solve on the grid {shape}", "use fewer points")
    length = tuple(positive(size, "length") for size in numbers[ndim : 2 * ndim])
    return shape, length, tuple(number(middle, "center") for middle in numbers[2 * ndim :])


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

    __slots__ = ("_k", "_x", "center", "length", "ndim", "shape", "size")

    def __init__(
        self,
        shape: int | Sequence[int],
        length: float | Sequence[float],
        *,
        center: float | Sequence[float] = 0.0,
    ) -> None:
        sizes = _per_axis(shape, 1)
        self.ndim = ndim = len(sizes)
        lengths, centers = _per_axis(length, ndim), _per_axis(center, ndim)
        if len(lengths) != ndim or len(centers) != ndim:
            raise ValueError(
                f"shape {shape} has {ndim} axes: give one length (and center) for each, "
                f"or one for all, not {length!r}"
            )
        try:
            self.shape, self.length, self.center = _checked(ndim, *sizes, *lengths, *centers)
        except TypeError:  # perhaps only unhashable, so check again without the cache
            checked = _checked.__wrapped__(ndim, *sizes, *lengths, *centers)
            self.shape, self.length, self.center = checked
        self.size = math.prod(self.shape)
        self._x: tuple[Array, ...] | None = None
        self._k: tuple[Array, ...] | None = None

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
            # The slack admits points that were rounded in a text file or to single precision.
            error = abs(x - x[0] - spacing * np.arange(x.size)).max()
            if spacing <= 0 or error > 1e-3 * spacing:
                raise ValueError(
                    "the points of an axis must be increasing and evenly spaced: their mean "
                    f"spacing is {spacing:.3g}, and they stray from it by up to {error:.3g}"
                )
            middle = x[0] + spacing * x.size / 2
            shape.append(x.size)
            length.append(spacing * x.size)
            center.append(middle if abs(middle) > 1e-14 * length[-1] else 0.0)
        return cls(shape, length, center=center)

    def _along_axes(self, lines: list[Array]) -> tuple[Array, ...]:
        return (lines[0],) if self.ndim == 1 else np.ix_(*lines)

    @property
    def x(self) -> tuple[Array, ...]:
        """The coordinates, as read-only arrays that broadcast against each other."""
        if self._x is None:
            make = _cached_points if max(self.shape) <= _LONGEST_CACHED else _points
            self._x = self._along_axes(list(map(make, self.shape, self.length, self.center)))
        return self._x

    @property
    def k(self) -> tuple[Array, ...]:
        """The wavenumbers in FFT order, as read-only arrays that broadcast."""
        if self._k is None:
            make = _cached_wavenumbers if max(self.shape) <= _LONGEST_CACHED else _wavenumbers
            self._k = self._along_axes(list(map(make, self.shape, self.length)))
        return self._k

    @property
    def spacing(self) -> tuple[float, ...]:
        """The distance between points along each axis."""
        return tuple(size / n for size, n in zip(self.length, self.shape, strict=True))

    @property
    def cell(self) -> float:
        """The volume that each point stands for."""
        return math.prod(self.length) / self.size

    def integrate(self, f: ArrayLike) -> Any:
        """The integral of grid values over the box. Leading axes, such as components, stay."""
        if type(f) is Tracer:
            return f.integral(self.shape, self.cell)
        values = as_array(f, "f")
        if values.ndim in (0, self.ndim) and all(
            m in (1, n) for m, n in zip(values.shape, self.shape, strict=False)
        ):
            values = np.broadcast_to(values, self.shape)
        return on_this_grid(self, values, "f").sum(tuple(range(-self.ndim, 0))) * self.cell

    def derivative(self, u: ArrayLike, axis: int = 0) -> Array:
        """The spectral derivative of u along one of the grid's axes."""
        if integer(axis, "axis", -self.ndim) >= self.ndim:
            raise ValueError(f"axis {axis} does not exist on a grid of {self.ndim} dimension(s)")
        if type(u) is Tracer or REHEARSING.get():
            return _derivative(self, axis % self.ndim)(u)
        values = on_this_grid(self, u, "u")
        k, n = self.k[axis].copy(), self.shape[axis]
        if n % 2 == 0:
            k.flat[n // 2] = 0.0  # the highest mode's derivative vanishes at every point
        axis = axis % self.ndim - self.ndim
        result = np.fft.ifft(1j * k * np.fft.fft(values, axis=axis), axis=axis)
        return result if values.dtype.kind == "c" else result.real.copy()

    def multiplier(self, symbol: Source) -> Callable[[ArrayLike], Array]:
        """The map ``u -> ifft(symbol * fft(u))``, for use on arrays or in a nonlinearity.

        The symbol is a function of the wavenumbers, or its values in FFT order, and must be
        finite. A real u gives a real result if the symbol allows. Leading axes stay.
        """
        return Symbol.of(symbol, self, "multiplier").__call__

    def resample(self, u: ArrayLike, other: "Grid") -> Array:
        """Interpolate u spectrally onto another grid. It is zero outside this grid's box."""
        values = on_this_grid(self, u, "u")
        if not isinstance(other, Grid):
            raise TypeError(f"other must be a Grid, not {type(other).__name__}")
        if other.ndim != self.ndim:
            raise ValueError(f"the grids have {self.ndim} and {other.ndim} dimensions")
        result = values
        for axis in range(self.ndim):
            lines = np.moveaxis(result, axis - self.ndim, -1)
            result = np.moveaxis(self._resample_axis(lines, other, axis), -1, axis - self.ndim)
        return np.array(result if values.dtype.kind == "c" else result.real, order="C")

    def _resample_axis(self, u: Array, other: "Grid", axis: int) -> Array:
        n, m, length = self.shape[axis], other.shape[axis], self.length[axis]
        offsets = other.x[axis].ravel() - self.x[axis].flat[0]
        same_box = math.isclose(length, other.length[axis], rel_tol=1e-13)
        if same_box and m == n and abs(offsets[0]) <= 1e-13 * length:
            return u
        modes = np.fft.fftshift(np.fft.fft(u), -1) / n
        if n % 2 == 0:  # share the highest mode between +k and -k, which keeps u real
            modes[..., 0] /= 2
            modes = np.concatenate([modes, modes[..., :1]], -1)
        j = np.arange(modes.shape[-1]) - n // 2
        modes *= np.exp(2j * np.pi * j * offsets[0] / length)
        if same_box:
            kept = np.zeros((m, *u.shape[:-1]), complex)
            inside = 2 * abs(j) <= m
            np.add.at(kept, j[inside] % m, np.moveaxis(modes[..., inside], -1, 0))
            return np.fft.ifft(np.moveaxis(kept, 0, -1)) * m

        from scipy.signal import zoom_fft

        # The sum over j at evenly spaced points is a chirp transform.
        turns = other.length[axis] / length
        values = zoom_fft(modes.conj(), [0, turns], m, fs=1, endpoint=False).conj()
        values *= np.exp(2j * np.pi * j[0] * turns * np.arange(m) / m)
        return np.where(abs(offsets / length - 0.5) <= 0.5 + 1e-12, values, 0)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and (
            self.shape == other.shape
            and self.length == other.length
            and self.center == other.center
        )

    def __hash__(self) -> int:
        return hash((self.shape, self.length, self.center))

    def __repr__(self) -> str:
        center = f", center={self.center}" if any(self.center) else ""
        return f"Grid({self.shape}, length={self.length}{center})"


def refined(grid: Grid, times: int) -> Grid:
    """The same box, with so many times the points along each axis."""
    return Grid([times * n for n in grid.shape], grid.length, center=grid.center)


def on_this_grid(grid: Grid, u: ArrayLike, name: str) -> Array:
    """u as an array whose last axes are the grid's."""
    array = as_array(u, name)
    if array.shape[-grid.ndim :] != grid.shape:
        raise ValueError(f"{name} has shape {array.shape}, but the grid has {grid.shape}")
    return array


def _slope(axis: int, *k: Array) -> Array:
    return 1j * k[axis]


@lru_cache(16)
def _derivative(grid: Grid, axis: int) -> Symbol:
    return Symbol.of(partial(_slope, axis), grid, "multiplier")
