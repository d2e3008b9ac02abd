"""Functions of the wavenumber: evaluating them, their limits at 0/0, and their symmetry."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core
from ._arrays import Array, as_array, broadcast, frozen, real_if_possible
from ._machine import team

_PROBES = 10.0 ** -np.concatenate([np.arange(1, 16, 0.5), np.arange(16, 70, 4)])


def reflected(values: Array, axes: int | tuple[int, ...]) -> Array:
    """values[-j], periodically: the mirror image in x, or in k."""
    return np.roll(np.flip(values, axes), 1, axes)


class Symbol:
    """Values on a grid's wavenumbers. Along an even axis only half of them are kept."""

    __slots__ = ("_packed", "even", "keeps_real", "shape", "survey", "values")

    def __init__(self, values: Array, survey: _core.Survey | None = None) -> None:
        self.shape = values.shape
        survey = survey or _core.Survey(values, (), team(values.size))
        self.even = survey.even(0.0)
        self.keeps_real = all(self.even) and values.dtype.kind == "f"
        if not self.keeps_real:
            values = real_if_possible(values)
            hermitian = _hermitian(values)
            self.keeps_real = hermitian is not None
            values = values if hermitian is None else hermitian
            survey = _core.Survey(values, (), team(values.size))
            self.even = survey.even(0.0)
        kept = [slice(n // 2 + 1 if e else n) for n, e in zip(self.shape, self.even, strict=True)]
        self.values = values[tuple(kept)].copy()
        self.survey = survey
        self._packed: dict[int, Array] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Symbol, (self.full(),)

    @property
    def separable(self) -> bool:
        """Whether the kernel's real transforms diagonalise it."""
        return all(self.even) and self.values.dtype.kind == "f"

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


def call(function: Callable[..., Any], axes: tuple[Array, ...], name: str) -> Any:
    """Call a function of the wavenumbers or coordinates, where 0/0 and 1/0 are expected."""
    try:
        with np.errstate(all="ignore"):
            return function(*axes)
    except TypeError as error:
        raise TypeError(
            f"{name} could not be called with {len(axes)} array(s), one for each axis of the "
            f"grid: {error}"
        ) from error


def evaluate(source: Any, k: tuple[Array, ...], shape: tuple[int, ...], name: str) -> Symbol:
    """Make a `Symbol` of an array or a function, taking limits where a function gives 0/0."""
    function = source if callable(source) else None
    values = broadcast(as_array(call(source, k, name) if function else source, name), shape, name)
    if values.dtype.kind == "c" and np.isinf(values).any():
        values = np.where(np.isinf(values), np.inf, values)  # complex infinity carries a NaN
    survey = _core.Survey(values, (), team(values.size))
    if not survey.undefined:
        return Symbol(values, survey)

    holes = np.unravel_index(np.flatnonzero(np.isnan(values)), shape)
    limits = None
    if function and holes[0].size <= max(4, 4 * values.size // min(shape)):
        limits = _limits(function, k, holes)
    if limits is None or np.isnan(limits).any():
        first = 0 if limits is None else int(np.isnan(limits).argmax())
        cure = "mend it there" if function else "pass a function of k, whose limit is then taken"
        where = describe_mode(k, tuple(axis[first] for axis in holes))
        raise ValueError(f"{name} is NaN at {where} and has no known limit there: {cure}")
    values = values.copy()
    values[holes] = limits
    return Symbol(values)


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
        found = np.array([[_limit(path) for path in paths] for paths in values])
        known = ~np.isnan(found)
        mean = np.where(known, found, 0).sum(1) / known.sum(1)
        negative = (found.real == -np.inf).any(1) & ~(found.real == np.inf).any(1)
        return np.where(np.isinf(found).any(1), np.where(negative, -np.inf, np.inf), mean)


def _limit(path: Array) -> complex:
    """Where a sequence settles, before cancellation spoils it."""
    values = path.tolist()
    if abs(values[0]) == math.inf:
        return complex(values[0]) if path.dtype.kind == "c" else float(values[0])
    steps = np.abs(np.diff(path[:31]))
    if (steps[1:8] > 0.99 * steps[:7]).all() and (np.diff(abs(path[:8])) > 0).all():
        return math.copysign(math.inf, values[8].real)
    best, change = values[0], math.inf
    for index, value in enumerate(values[1:]):
        step = abs(value - best)
        if not step < change and (index < 30 or not step < 1e3 * change):
            break
        best, change = value, step
    result: complex = best
    return result
