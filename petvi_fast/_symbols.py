"""Functions of the wavenumber: evaluating them, their limits at 0/0, and their symmetry."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from . import _core
from ._arrays import Array, as_array, broadcast, frozen, real_if_possible
from ._machine import team
from .grid import Grid

_PROBES = 10.0 ** -np.arange(1, 40, 0.5)  # distances from a 0/0, in steps of the wavenumber


def reflected(values: Array, axes: int | tuple[int, ...]) -> Array:
    """values[-j], periodically: the mirror image in x, or in k."""
    for axis in (axes,) if isinstance(axes, int) else axes:
        values = values.take(-np.arange(values.shape[axis]), axis)
    return values


class Symbol:
    """Values on a grid's wavenumbers. Along an even axis only half of them are kept."""

    __slots__ = ("_packed", "even", "keeps_real", "separable", "shape", "survey", "values")
    survey: _core.Survey
    values: Array
    separable: bool  # whether the kernel's real transforms diagonalise it

    def __init__(self, values: Array, mend: Callable[[Array], None] | None = None) -> None:
        """`mend` fills the NaN of the values, folded or not, in place."""
        self.shape = values.shape
        self._packed: dict[int, Array] = {}
        self._fold(values)
        if self.survey.undefined and mend is not None:
            mend(self.values)
            self.survey = _core.Survey(self.values)
        self.keeps_real = self.separable
        if not self.separable and not self._plainly_complex():
            values = real_if_possible(self.full())
            hermitian = _hermitian(values)
            self.keeps_real = hermitian is not None
            self._fold(values if hermitian is None else hermitian)

    def _plainly_complex(self) -> bool:
        """A quick test that catches a moving wave's real symbol, on the longest waves alone."""
        if self.values.dtype.kind == "c" or self.even[0] or self.shape[0] < 3:
            return False
        ahead, behind = (self.values.item(i, *[0] * (len(self.shape) - 1)) for i in (1, -1))
        return bool(abs(ahead - behind) > 1e-13 * abs(ahead))

    def _fold(self, values: Array) -> None:
        self.survey = _core.Survey(values, (), team(values.size))
        self.even = self.survey.even(0.0)
        self.values = _core.folded(values, self.even)
        self.separable = False not in self.even and values.dtype.kind == "f"

    def __reduce__(self) -> tuple[Any, ...]:
        return Symbol, (self.full(),)

    def full(self) -> Array:
        """All the values, in FFT order."""
        values = self.values
        for axis, n in enumerate(self.shape):
            if values.shape[axis] != n:
                values = values.take(np.minimum(np.arange(n), n - np.arange(n)), axis)
        return frozen(values.view())

    def packed(self, mesh: _core.Mesh, width: int) -> Array:
        """The values in the order of the spectra of an unfolded mesh."""
        if width not in self._packed:
            self._packed[width] = mesh.pack(self.values.astype(complex if width == 2 else float))
        return self._packed[width]

    def changes_sign(self) -> bool:
        """Whether a real symbol takes both signs."""
        if self.survey.least >= 0 or self.survey.most <= 0 or self.values.dtype.kind == "c":
            return False
        finite = self.values[np.isfinite(self.values)]
        return bool(finite.size and finite.min() < 0 < finite.max())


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


def describe_mode(k: tuple[Array, ...], index: tuple[Any, ...]) -> str:
    """Name the wavenumber at an index of a symbol, folded or not."""
    parts = [f"{axis.flat[i]:.6g}" for axis, i in zip(k, index, strict=True)]
    return "k = " + (parts[0] if len(parts) == 1 else f"({', '.join(parts)})")


@np.errstate(all="ignore")
def _quietly(function: Callable[..., Any], axes: tuple[Array, ...]) -> Any:
    return function(*axes)


def call(function: Callable[..., Any], axes: tuple[Array, ...], name: str) -> Any:
    """Call a function of the wavenumbers or coordinates, where 0/0 and 1/0 are expected."""
    try:
        return _quietly(function, axes)
    except TypeError as error:
        raise TypeError(
            f"{name} could not be called with {len(axes)} array(s), one for each axis of the "
            f"grid: {error}"
        ) from error


def evaluate(source: Any, grid: Grid, name: str) -> Symbol:
    """Make a `Symbol` of an array or a function, taking limits where a function gives 0/0."""
    values = as_array(call(source, grid.k, name) if callable(source) else source, name)
    if values.shape != grid.shape:
        values = broadcast(values, grid.shape, name)
    if values.dtype.kind == "c":
        values = np.where(np.isinf(values), np.inf, values)  # complex infinity carries a NaN
    return Symbol(values, partial(_take_limits, source, grid, name))


def _take_limits(source: Any, grid: Grid, name: str, values: Array) -> None:
    holes = np.unravel_index(np.flatnonzero(np.isnan(values)), values.shape)
    limits = None
    if callable(source) and holes[0].size <= 4 * grid.size // min(grid.shape):
        limits = _limits(source, grid.k, holes)
    if limits is None or np.isnan(limits).any():
        first = 0 if limits is None else int(np.isnan(limits).argmax())
        cure = (
            "mend it there"
            if callable(source)
            else "pass a function of k, whose limit is then taken"
        )
        where = describe_mode(grid.k, tuple(axis[first] for axis in holes))
        raise ValueError(f"{name} is NaN at {where} and has no known limit there: {cure}")
    values[holes] = limits


def _limits(function: Callable[..., Any], k: tuple[Array, ...], holes: tuple[Array, ...]) -> Any:
    """The limits at some modes: infinite if any direction's is, else the directions' mean."""
    ndim = len(k)
    directions = np.eye(ndim) if ndim == 1 else np.vstack([np.eye(ndim), np.ones(ndim)])
    directions = np.vstack([directions, -directions])
    probes = tuple(
        axis.flat[hole][:, None, None] + abs(axis.flat[1]) * direction[:, None] * _PROBES
        for axis, hole, direction in zip(k, holes, directions.T, strict=True)
    )
    with np.errstate(all="ignore"):
        try:
            values = as_array(function(*(p.reshape(-1, *[1] * (ndim - 1)) for p in probes)), "")
            values = values.reshape(probes[0].shape)
        except (ValueError, IndexError):  # it works on the grid's own wavenumbers only
            return None
        found = _settled(values)
        known = ~np.isnan(found)
        mean = np.where(known, found, 0).sum(1) / known.sum(1)
        negative = (found.real == -np.inf).any(1) & ~(found.real == np.inf).any(1)
        return np.where(np.isinf(found).any(1), np.where(negative, -np.inf, np.inf), mean)


def _settled(paths: Array) -> Array:
    """Where each sequence along the last axis settles, before cancellation spoils it."""
    steps = abs(np.diff(paths))
    # A step's size can dip by chance, where two terms cancel, so look at two together.
    steps = steps[..., 1:] + steps[..., :-1]
    shrinking = np.logical_and.accumulate(steps[..., 1:] < steps[..., :-1], -1).sum(-1)
    found = np.take_along_axis(paths, shrinking[..., None] + 2, -1)[..., 0]
    sizes = abs(paths[..., :8])
    growing = (
        (np.diff(sizes) > 0).all(-1)
        & (steps[..., 5] > 0.99 * steps[..., 0])
        & (steps[..., 5] > 1e-4 * sizes[..., 7])
    )
    return np.where(growing, np.copysign(np.inf, paths[..., 7].real), found)
