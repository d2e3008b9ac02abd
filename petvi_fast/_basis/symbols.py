"""Functions of the wavenumber: their values, their symmetry, and the maps that they stand for."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import partial
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import (
    Array,
    as_array,
    broadcast,
    frozen,
    modulus,
    picklable,
    real_if_possible,
)
from .._support.lazy import lazy
from .._support.machine import team
from .._survey import Survey, folded
from .limits import Function, Source, call, take_limits
from .mirrors import Mirror
from .product import Basis
from .rounding import ROUNDING, agree, term_sizes

REHEARSING = ContextVar("rehearsing", default=False)
"""While this is set each multiplier is a number of its own, so a function can run on a sample."""

#: At a pole, as of 1/sin(k), rounding leaves a value near 1e16 in place of infinity. So poles are
#: sought in a symbol with this range, where a value is `_POLE` times its neighbours.
_RANGE_WITH_POLES, _POLE = 1e15, 1e12
#: A difference operator's symbol is level at the highest wavenumber, so its last step is a third
#: of the one before. A derivative's steps do not shrink. This lies between the two.
_LEVELLING = 0.5


class Part(NamedTuple):
    """The share of a symbol that is odd along the axes in the mask `odd`, and even along the rest.

    On Hartley coefficients H it gives ``values * H(k with those axes reversed)``, times i if
    it is `imaginary`.
    """

    odd: int
    imaginary: bool
    values: Array


class Symbol:
    """Values on a basis's wavenumbers, and the map that multiplies a field's modes by them.

    Attributes
    ----------
    values : array
        Along an even axis only half of them are kept, and along one that they do not depend on
        there may be just one.
    source : function or None
        Gives the values on other bases.
    even, exactly_even : int
        Masks of the axes along which it is even: to rounding, and as it was given.
    separable : bool
        Whether it is real, and even along every axis. The kernel's real transforms then
        diagonalise it.
    keeps_real : bool
        Whether it takes real fields to real fields.
    """

    survey: Survey
    even: int
    separable: bool

    def __init__(
        self,
        values: Array,
        basis: Basis,
        source: Function | None = None,
        mend: Callable[[Array], None] | None = None,
    ) -> None:
        """`mend` fills the NaN of the values, halved or not, in place."""
        self.basis, self.shape, self.source = basis, basis.shape, source
        self._hold(values)
        if self.survey.undefined and mend is not None:
            mend(self.values)
            self.survey = Survey(self.values)
        self.keeps_real, self.exactly_even = self.separable, self.even
        if not self.separable:
            self._find_symmetries(real_if_possible(self._unfolded(values.shape)))

    def _unfolded(self, shape: Sequence[int]) -> Array:
        return self.basis.mirror.unfolded(self.values, shape)

    def _hold(self, values: Array) -> None:
        """Keep the values, halved along each axis along which they are exactly even."""
        self.survey = Survey(values, (), team(values.size), self.basis.mirror)
        self.even = self.survey.even(0.0)
        self.values: Array = folded(values, self.even, self.basis.mirror)
        self.separable = self.even + 1 == 1 << values.ndim and values.dtype.kind == "f"

    def _find_symmetries(self, values: Array) -> None:
        """Make exact whichever of evenness and realness holds but for rounding."""
        if values.dtype != self.values.dtype:
            self._hold(values)
        # No term is larger than the largest value, so most symbols can be dismissed at once.
        most = ROUNDING * self.survey.largest
        doubtful = self.survey.even(most) & ~self.even
        mirror = self.basis.mirror
        first = 1 % len(values), *[0] * (values.ndim - 1)
        opposite = tuple([mirror.images(n)[i] for i, n in zip(first, values.shape, strict=True)])
        ahead, behind = values[first], values[opposite]
        may_keep_real = len(values) < 3 or agree(ahead, behind.conj(), self.survey.largest)
        if not (doubtful or may_keep_real):
            return
        sizes = term_sizes(values, mirror)
        if may_keep_real and (hermitian := _hermitian(values, sizes, mirror)) is not None:
            self.keeps_real = True
            self._hold(values := hermitian)
            self.exactly_even = self.even
        for axis, n in enumerate(values.shape):
            if self.even >> axis & 1:
                continue
            if agree(values, mirror.reflected(values, axis), sizes).all():
                values = values.take(mirror.sources(n), axis)
                self._hold(values)
        if self.keeps_real and self.even + 1 == 1 << values.ndim and not self.separable:
            self._hold(values.real.copy())

    @classmethod
    def of(cls, source: Source, basis: Basis, name: str, known: object = None) -> Symbol:
        """The symbol of an array or a function, whose values on the basis may be `known`.

        Limits are taken where a function gives 0/0. A "multiplier" must be finite.
        """
        function = source if callable(source) else None
        if known is None:
            known = call(source, basis.k, name) if callable(source) else source
        values = as_array(known, name)
        if function is None and not values.ndim:
            function = partial(_constant, values.item())
        is_multiplier = name == "multiplier"
        if values.shape != basis.shape:
            shape = basis.shape
            if is_multiplier and values.ndim == basis.ndim:
                shape = tuple(
                    [1 if m == 1 else n for m, n in zip(values.shape, shape, strict=True)]
                )
            values = broadcast(values, shape, name)
        if values.dtype.kind == "c":
            values = np.where(np.isinf(values), np.inf, values)  # complex infinity carries a NaN
        symbol = cls(values, basis, function, partial(take_limits, source, basis, name))
        if is_multiplier:
            if symbol.holds_modes:
                raise ValueError("multiplier is infinite at some wavenumber: it must be finite")
        elif basis.is_dense:  # its wavenumbers are irrational, and so miss any pole
            return symbol
        elif _RANGE_WITH_POLES * modulus(values.item(-1)) < symbol.survey.largest < np.inf:
            return symbol._with_poles()
        return symbol

    @classmethod
    def of_halved(cls, values: Array, basis: Basis) -> Symbol:
        """The symbol with these `values`."""
        sizes = [1 if m == 1 else n for m, n in zip(values.shape, basis.shape, strict=True)]
        return cls(np.ascontiguousarray(basis.mirror.unfolded(values, sizes)), basis)

    @classmethod
    def of_a_step(cls, values: Array, basis: Basis, keeps_real: bool) -> Symbol:
        """The symbol of a function of other symbols, which `keeps_real` if they all do."""
        if keeps_real:
            values = (values + basis.mirror.reflected(values, tuple(range(values.ndim))).conj()) / 2
        return cls(np.ascontiguousarray(real_if_possible(values)), basis)

    def _with_poles(self) -> Symbol:
        values = self.full()
        size, poles = abs(values), np.zeros(self.shape, bool)
        for axis in range(size.ndim):
            beside = np.roll(size, 1, axis) + np.roll(size, -1, axis)
            poles |= (size > _POLE * beside) & (beside > 0)
        if not poles.any():
            return self
        return Symbol(np.where(poles, np.inf, values), self.basis, self.source)

    def __reduce__(self) -> tuple[type[Symbol], tuple[object, ...]]:
        return Symbol, (self.full(), self.basis, picklable(self.source))

    # Its values.

    def full(self) -> Array:
        """All the values, in the order of the basis's wavenumbers."""
        return frozen(self._unfolded(self.shape).view())

    def as_given(self) -> Array:
        """The values, halved only along the axes along which they were exactly even."""
        sides = enumerate(zip(self.values.shape, self.shape, strict=True))
        return self._unfolded([m if self.exactly_even >> a & 1 else n for a, (m, n) in sides])

    def along(self, axis: int) -> Array:
        """The values from k = 0 to the highest wavenumber along one axis."""
        line = self.values.swapaxes(axis, -1)[(0,) * (len(self.shape) - 1)]
        return np.asarray(
            line.take(np.arange(self.basis.mirror.kept(self.shape[axis])), mode="clip")
        )

    @property
    @np.errstate(invalid="ignore")
    def is_finite_difference_symbol(self) -> bool:
        """Whether it levels off at the highest wavenumber. The grid is then a lattice model."""
        if self.basis.is_dense:
            return False
        steps = [abs(np.diff(self.along(axis)[-3:])) for axis in range(len(self.shape))]
        return any(len(step) == 2 and step[1] < _LEVELLING * step[0] for step in steps)

    @property
    def holds_modes(self) -> bool:
        """Whether it is infinite anywhere, which holds those modes at zero."""
        return self.survey.largest == np.inf and bool(np.isinf(self.values).any())

    def changes_sign(self) -> bool:
        """Whether it is real, and takes both signs."""
        if self.survey.least >= 0 or self.survey.most <= 0 or self.values.dtype.kind == "c":
            return False
        finite = self.values[np.isfinite(self.values)]
        return bool(finite.size and finite.min() < 0 < finite.max())

    # Other symbols.

    def function(self) -> Function:
        """The symbol as a function of the wavenumbers."""
        if self.source is None:
            raise ValueError(
                "an error estimate, or accuracy=, needs the symbol and any multiplier on other "
                "grids: give them as functions of the wavenumbers, not as arrays. A file holds "
                "such a function only if it can be traced"
            )
        return self.source

    def on(self, old: Basis, new: Basis, name: str) -> Symbol:
        """The symbol on another basis. That takes its function, unless it has those values."""
        if moved := getattr(self.source, "on", None):  # a free-space kernel depends on its basis
            return cast(Symbol, moved(new))
        if not old.has_modes_of(new):
            return Symbol.of(old.function_for(new, self.function()), new, name)
        values = self.full() if old.is_dense else self.values
        for axis, (m, n) in enumerate(zip(new.shape, self.shape, strict=True)):
            if values.shape[axis] > 1:
                modes = np.arange(m) if old.ball else (np.arange(m) + m // 2) % m - m // 2
                values = values.take(modes if values.shape[axis] == n else abs(modes), axis)
        return Symbol(values, new, self.source)

    def changed(self, change: Callable[[Array], Array]) -> Symbol:
        """A pointwise function of the symbol, on this basis alone."""
        return Symbol(change(self.full()), self.basis)

    def shifted(self, shift: float) -> Symbol:
        """The symbol plus a constant."""
        source = self.source and partial(_shifted, self.source, shift)
        other = object.__new__(Symbol)
        vars(other).update(vars(self))  # a real constant changes none of its symmetries
        other.source, other.values = source, self.values + shift
        other.survey = Survey(other.values, (), team(other.values.size), self.basis.mirror)
        for name in ("_split", "_half"):
            vars(other).pop(name, None)
        return other

    @np.errstate(all="ignore")
    def reciprocal(self) -> Symbol:
        """One over a symbol that is a function of k."""
        function = self.function()
        return Symbol(1 / self.full(), self.basis, lambda *k: 1 / np.asarray(function(*k)))

    def with_exact_zeros(self) -> Symbol:
        """The symbol with zero where only rounding keeps it from that, as for sin(k) at π."""
        values = self.full()
        size, zeros = abs(values), np.zeros(self.shape, bool)
        for axis in range(size.ndim):
            zeros |= _POLE * size < np.roll(size, 1, axis) + np.roll(size, -1, axis)
        if not size[zeros].any():
            return self
        return Symbol(np.where(zeros, 0, values), self.basis, self.source)

    @np.errstate(all="ignore")
    def times(self, other: Symbol, basis: Basis) -> Array:
        """The values of the product of two symbols, with zero where the other is infinite.

        An odd term is averaged away on the highest mode, but the product of two is even. So that
        mode takes its value from their functions: `1j*k` times itself is `-k**2` there too.
        """
        values = self.full() * other.finite().full()
        if self.separable or other.separable or not (self.source and other.source):
            return values
        whole = np.multiply(self.source(*basis.k), other.source(*basis.k))
        is_known = highest_modes(basis) & np.isfinite(whole)
        return Symbol(np.where(is_known, whole, values), basis).full()

    def finite(self) -> Symbol:
        """The symbol with zero where it is infinite."""
        return self.changed(lambda s: np.where(np.isinf(s), 0, s)) if self.holds_modes else self

    # What the kernel multiplies by.

    def parts(self) -> tuple[Part, ...]:
        """A finite symbol as a sum of parts. One that is real and even comes first."""
        return (Part(0, False, self.values),) if self.separable else self._split

    @property
    def signature(self) -> tuple[tuple[int, bool], ...]:
        """The parts without their values."""
        return ((0, False),) if self.separable else tuple([part[:2] for part in self._split])

    @lazy
    def _split(self) -> tuple[Part, ...]:
        # Each share goes with the size of the terms that it came from.
        uneven = [a for a in range(len(self.shape)) if not self.even >> a & 1]
        needs_sizes, mirror = uneven and len(self.shape) > 1, self.basis.mirror
        shares = {0: (self.values, term_sizes(self.values, mirror) if needs_sizes else None)}
        for axis in uneven:
            half = np.arange(mirror.kept(self.shape[axis]))
            for mask, (values, sizes) in list(shares.items()):
                image = mirror.reflected(values, axis)
                halved = None if sizes is None else sizes.take(half, axis)
                shares[mask] = (values + image).take(half, axis) / 2, halved
                if sizes is None or not agree(values, image, sizes).all():
                    shares[mask | 1 << axis] = (values - image) / 2, sizes
        parts: list[Part] = []
        for (mask, (share, _)), imaginary in itertools.product(shares.items(), (False, True)):
            # On Hartley coefficients, each odd axis brings a factor of i.
            turned = share * (1, 1j, -1, -1j)[mask.bit_count()]
            values = turned.imag if imaginary else turned.real
            if values.any() and not (imaginary and self.keeps_real):
                parts.append(Part(mask, imaginary, np.ascontiguousarray(values)))
        return tuple(parts)

    # The map, in NumPy.

    @lazy
    def _half(self) -> Array:
        """The values on the modes of NumPy's real transform."""
        sizes = [1 if m == 1 else n for m, n in zip(self.values.shape, self.shape, strict=True)]
        return self._unfolded((*sizes[:-1], self.values.shape[-1]))[..., : self.shape[-1] // 2 + 1]

    def __call__(self, u: ArrayLike) -> Array:
        """Apply it to grid values, or to a tracer's stand-in for them. Leading axes stay."""
        if traced := getattr(u, "multiplied", None):
            return cast(Array, traced(self))
        values, ndim = as_array(u, "u"), len(self.shape)
        if REHEARSING.get():  # any number will do that differs from one symbol to the next
            return values * ((1.0 if self.keeps_real else 1j) + math.sin(id(self)) / 2) / 2
        if values.shape[-ndim:] != self.shape:
            raise ValueError(f"u has shape {values.shape}, but the grid has {self.shape}")
        if self.basis.is_dense:
            result = self.basis.apply(self.full(), values)
            return result.real.copy() if self.keeps_real and values.dtype.kind == "f" else result
        axes = tuple(range(-ndim, 0))
        if values.dtype.kind == "c" or not self.keeps_real:
            return np.fft.ifftn(np.fft.fftn(values, axes=axes) * self.full(), axes=axes)
        modes = np.empty((*values.shape[:-1], self.shape[-1] // 2 + 1), complex)
        np.fft.rfftn(values, axes=axes, out=modes)
        modes *= self._half
        for axis in axes[:-1]:
            np.fft.ifft(modes, axis=axis, out=modes)
        return np.fft.irfft(modes, self.shape[-1])


def highest_modes(basis: Basis) -> Array:
    """Where the wavenumber along some axis is the highest, which is its own mirror image."""
    found = np.zeros(basis.shape, bool)
    for k in basis.k:
        found |= k < -k.max()
    return found


def _constant(value: complex, *k: Array) -> complex:
    return value


def _shifted(source: Function, shift: float, *k: Array) -> Array:
    return np.add(source(*k), shift)


@np.errstate(invalid="ignore")
def _hermitian(values: Array, sizes: Array, mirror: Mirror) -> Array | None:
    """The symbol as it acts on real fields, or None if it does not keep them real.

    The highest mode of a periodic axis is its own mirror image, so an odd term such as `1j*k` or
    `kx*ky` has no real meaning there, and is averaged away.
    """
    image = mirror.reflected(values, tuple(range(values.ndim))).conj()
    same = agree(values, image, sizes)
    inner = same.copy()
    for axis, n in enumerate(values.shape):
        if n % 2 == 0 and mirror is Mirror.CYCLIC:
            inner[(slice(None),) * axis + (n // 2,)] = True
    if not inner.all():
        return None
    return real_if_possible(np.where(same, values, (values + image) / 2))
