"""Functions of the wavenumber: their values, their symmetry, and the maps that they stand for."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, as_array, broadcast, frozen, picklable, real_if_possible
from .._support.lazy import lazy
from .._support.machine import team
from .._survey import Survey, folded
from .limits import Function, Source, call, take_limits

if TYPE_CHECKING:
    from ..grid import Grid

REHEARSING = ContextVar("rehearsing", default=False)
"""While this is set each multiplier is a number of its own, so a function can run on a sample."""


def reflected(values: Array, axes: int | tuple[int, ...]) -> Array:
    """values[-j], periodically: the mirror image in x, or in k."""
    for axis in (axes,) if isinstance(axes, int) else axes:
        values = values.take(-np.arange(values.shape[axis]), axis)
    return values


class Part(NamedTuple):
    """The share of a symbol that is odd along the axes in the mask `odd`, and even along the rest.

    On Hartley coefficients H it gives ``values * H(k with those axes reversed)``, times i if
    it is `imaginary`.
    """

    odd: int
    imaginary: bool
    values: Array


class Symbol:
    """Values on a grid's wavenumbers, and the map ``u -> ifft(values * fft(u))``.

    Along an even axis only half of the values are kept, and along one that they do not depend
    on there may be just one. `source` gives them on other grids, if it is known.
    """

    survey: Survey
    values: Array
    even: int  # the mask of the axes along which it is even
    separable: bool  # whether the kernel's real transforms diagonalise it

    def __init__(
        self,
        values: Array,
        shape: tuple[int, ...] | None = None,
        source: Function | None = None,
        mend: Callable[[Array], None] | None = None,
    ) -> None:
        """`mend` fills the NaN of the values, folded or not, in place."""
        self.shape, self.source = shape or values.shape, source
        self._fold(values)
        if self.survey.undefined and mend is not None:
            mend(self.values)
            self.survey = Survey(self.values)
        self.keeps_real = self.separable
        if not self.separable and not self._plainly_complex():
            values = real_if_possible(self._unfolded(values.shape))
            hermitian = _hermitian(values)
            self.keeps_real = hermitian is not None
            self._fold(values if hermitian is None else hermitian)

    @classmethod
    def of(cls, source: Source, grid: Grid, name: str, known: object = None) -> Symbol:
        """From an array or a function, whose values on the grid may be `known`.

        Limits are taken where a function gives 0/0. A "multiplier" must be finite.
        """
        function = source if callable(source) else None
        if known is None:
            known = call(source, grid.k, name) if callable(source) else source
        values = as_array(known, name)
        if function is None and not values.ndim:
            function = partial(_constant, values.item())
        if values.shape != grid.shape:
            fits = name == "multiplier" and values.ndim == grid.ndim
            sizes = [1 if fits and values.shape[a] == 1 else n for a, n in enumerate(grid.shape)]
            values = broadcast(values, tuple(sizes), name)
        if values.dtype.kind == "c":
            values = np.where(np.isinf(values), np.inf, values)  # complex infinity carries a NaN
        symbol = cls(values, grid.shape, function, partial(take_limits, source, grid, name))
        if name != "multiplier" and 1e15 * abs(values.item(-1)) < symbol.survey.largest < np.inf:
            symbol = symbol._with_poles()
        if name == "multiplier" and symbol.holds_modes:
            raise ValueError("multiplier is infinite at some wavenumber: it must be finite")
        return symbol

    @classmethod
    def of_a_step(cls, values: Array, keeps_real: bool) -> Symbol:
        """From a function of other symbols, which `keeps_real` if they do, but for rounding."""
        if keeps_real:
            values = (values + reflected(values, tuple(range(values.ndim))).conj()) / 2
        return cls(np.ascontiguousarray(real_if_possible(values)))

    def _with_poles(self) -> Symbol:
        """Rounding leaves a pole, as of 1/sin(k), finite but far above both its neighbours."""
        values = self.full()
        size, poles = abs(values), np.zeros(self.shape, bool)
        for axis in range(size.ndim):
            beside = np.roll(size, 1, axis) + np.roll(size, -1, axis)
            poles |= (size > 1e12 * beside) & (beside > 0)
        return (
            Symbol(np.where(poles, np.inf, values), self.shape, self.source)
            if poles.any()
            else self
        )

    def _plainly_complex(self) -> bool:
        """A quick test that catches a moving wave's real symbol, or loss, on the longest waves."""
        if self.values.dtype.kind == "c" and self.even & 1 and self.shape[0] > 2:
            first = self.values[min(len(self.values) - 1, 1)].flat[0]
            return bool(abs(first.imag) > 1e-13 * abs(first))
        if self.values.dtype.kind == "c" or self.even & 1 or self.shape[0] < 3:
            return False
        ahead, behind = (self.values.item(i, *[0] * (len(self.shape) - 1)) for i in (1, -1))
        return bool(abs(ahead - behind) > 1e-13 * abs(ahead))

    def _fold(self, values: Array) -> None:
        self.survey = Survey(values, (), team(values.size))
        self.even = self.survey.even(0.0)
        self.values = folded(values, self.even)
        self.separable = self.even + 1 == 1 << values.ndim and values.dtype.kind == "f"

    def __reduce__(self) -> tuple[type[Symbol], tuple[object, ...]]:
        return Symbol, (self.full(), self.shape, picklable(self.source))

    def _unfolded(self, shape: tuple[int, ...]) -> Array:
        values = self.values
        for axis, n in enumerate(shape):
            if values.shape[axis] != n:
                values = values.take(np.minimum(np.arange(n), n - np.arange(n)), axis, mode="clip")
        return values

    def full(self) -> Array:
        """All the values, in FFT order."""
        return frozen(self._unfolded(self.shape).view())

    def function(self) -> Function:
        """The symbol on any grid."""
        if self.source is None:
            raise ValueError(
                "an error estimate, or accuracy=, needs the symbol and any multiplier on other "
                "grids: give "
                "them as functions of the wavenumbers, not as arrays. A file holds such a "
                "function only if it can be traced"
            )
        return self.source

    def changed(self, change: Callable[[Array], Array]) -> Symbol:
        """A pointwise function of the symbol, on this grid."""
        return Symbol(change(self.full()))

    def along(self, axis: int) -> Array:
        """The values from k = 0 to the highest wavenumber along one axis."""
        line = np.moveaxis(self.values, axis, -1)[(0,) * (len(self.shape) - 1)]
        return np.asarray(line.take(np.arange(self.shape[axis] // 2 + 1), mode="clip"))

    @property
    @np.errstate(invalid="ignore")
    def is_finite_difference_symbol(self) -> bool:
        """Whether it levels off at the highest wavenumber, as that of a difference does."""
        steps = [abs(np.diff(self.along(axis)[-3:])) for axis in range(len(self.shape))]
        return any(len(step) == 2 and step[1] < 0.5 * step[0] for step in steps)

    def cropped(self, shape: tuple[int, ...]) -> Symbol:
        """The symbol on fewer points of the same box."""
        values = self.values
        for axis, (m, n) in enumerate(zip(shape, self.shape, strict=True)):
            if values.shape[axis] > 1:
                modes = (np.arange(m) + m // 2) % m - m // 2
                values = values.take(modes if values.shape[axis] == n else abs(modes), axis)
        return Symbol(values, shape)

    def shifted(self, shift: float) -> Symbol:
        source = self.source and partial(_shifted, self.source, shift)
        return Symbol(self.full() + shift, self.shape, source)

    @property
    def holds_modes(self) -> bool:
        """Whether it is infinite anywhere."""
        return self.survey.largest == np.inf and bool(np.isinf(self.values).any())

    def finite(self) -> Symbol:
        """The symbol with zero where it is infinite."""
        return self.changed(lambda s: np.where(np.isinf(s), 0, s)) if self.holds_modes else self

    def changes_sign(self) -> bool:
        """Whether a real symbol takes both signs."""
        if self.survey.least >= 0 or self.survey.most <= 0 or self.values.dtype.kind == "c":
            return False
        finite = self.values[np.isfinite(self.values)]
        return bool(finite.size and finite.min() < 0 < finite.max())

    def parts(self) -> tuple[Part, ...]:
        """A finite symbol as a sum of parts. One that is real and even comes first."""
        return (Part(0, False, self.values),) if self.separable else self._split

    @property
    def signature(self) -> tuple[tuple[int, bool], ...]:
        """The parts without their values."""
        return ((0, False),) if self.separable else tuple([part[:2] for part in self._split])

    @lazy
    def _split(self) -> tuple[Part, ...]:
        shares = {0: self.values}
        for axis in [a for a in range(len(self.shape)) if not self.even >> a & 1]:
            half = np.arange(self.shape[axis] // 2 + 1)
            for mask, values in list(shares.items()):
                mirror = reflected(values, axis)
                shares[mask] = (values + mirror).take(half, axis) / 2
                if (abs(values - mirror) > 4e-15 * abs(values)).any():
                    shares[mask | 1 << axis] = (values - mirror) / 2
        parts: list[Part] = []
        for (mask, share), imaginary in itertools.product(shares.items(), (False, True)):
            turned = share * (1, 1j, -1, -1j)[mask.bit_count()]
            values = turned.imag if imaginary else turned.real
            if values.any() and not (imaginary and self.keeps_real):
                parts.append(Part(mask, imaginary, np.ascontiguousarray(values)))
        return tuple(parts)

    @lazy
    def _half(self) -> Array:
        """The values on the modes of NumPy's real transform."""
        sizes = [1 if m == 1 else n for m, n in zip(self.values.shape, self.shape, strict=True)]
        return self._unfolded((*sizes[:-1], self.values.shape[-1]))[..., : self.shape[-1] // 2 + 1]

    def __call__(self, u: ArrayLike) -> Array:
        """Apply it to grid values, or to a stand-in for them. Leading axes stay."""
        if traced := getattr(u, "multiplied", None):
            return cast(Array, traced(self))
        values, ndim = as_array(u, "u"), len(self.shape)
        if REHEARSING.get():
            return values * ((0.5 if self.keeps_real else 0.5j) + 0.4 * math.sin(id(self)))
        if values.shape[-ndim:] != self.shape:
            raise ValueError(f"u has shape {values.shape}, but the grid has {self.shape}")
        axes = tuple(range(-ndim, 0))
        if values.dtype.kind == "c" or not self.keeps_real:
            return np.fft.ifftn(np.fft.fftn(values, axes=axes) * self.full(), axes=axes)
        modes = np.fft.rfftn(
            values, axes=axes, out=np.empty((*values.shape[:-1], self.shape[-1] // 2 + 1), complex)
        )
        modes *= self._half
        for axis in axes[:-1]:
            np.fft.ifft(modes, axis=axis, out=modes)
        return np.fft.irfft(modes, self.shape[-1])


def _constant(value: complex, *k: Array) -> complex:
    return value


def _shifted(source: Function, shift: float, *k: Array) -> Array:
    return np.add(source(*k), shift)


def _hermitian(values: Array) -> Array | None:
    """The symbol as it acts on real fields, or None if it does not keep them real.

    The highest mode of an axis is its own mirror image, so an odd term such as `1j*k` or
    `kx*ky` has no real meaning there, and is averaged away.
    """
    with np.errstate(invalid="ignore"):
        mirror = reflected(values, tuple(range(values.ndim))).conj()
        same = (values == mirror) | (abs(values - mirror) < 1e-14 * abs(values))
        inner = same.copy()
        for axis, n in enumerate(values.shape):
            if n % 2 == 0:
                inner[(slice(None),) * axis + (n // 2,)] = True
        if not inner.all():
            return None
        return real_if_possible(np.where(same, values, (values + mirror) / 2))
