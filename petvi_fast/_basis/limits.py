"""Calling a function of the wavenumbers, and taking its limits at 0/0."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, as_array
from .product import Basis

Function = Callable[..., ArrayLike]
Source = ArrayLike | Function | Sequence["Source"]
"""Values, a function that takes one array for each axis, or a list of these for a system."""

_PROBES = 10.0 ** -np.arange(1, 40, 0.5)  # distances from a 0/0, in steps of the wavenumber


def describe_mode(k: tuple[Array, ...], index: tuple[int | np.intp | Array, ...]) -> str:
    """Name the wavenumber at an index of a symbol, folded or not."""
    parts = [f"{axis.flat[i]:.6g}" for axis, i in zip(k, index, strict=True)]
    return "k = " + (parts[0] if len(parts) == 1 else f"({', '.join(parts)})")


@np.errstate(all="ignore")
def _quietly(function: Function, axes: tuple[Array, ...]) -> ArrayLike:
    return function(*axes)


def call(function: Function, axes: tuple[Array, ...], name: str) -> ArrayLike:
    """Call a function of the wavenumbers or coordinates, where 0/0 and 1/0 are expected."""
    try:
        return _quietly(function, axes)
    except TypeError as error:
        raise TypeError(
            f"{name} could not be called with {len(axes)} array(s), one for each axis of the "
            f"grid: {error}"
        ) from error


def take_limits(source: Source, basis: Basis, name: str, values: Array) -> None:
    """Fill the NaN of a symbol's values, folded or not, in place."""
    holes = np.unravel_index(np.flatnonzero(np.isnan(values)), values.shape)
    limits = None
    if callable(source) and holes[0].size <= 4 * basis.size // min(basis.shape):
        limits = _limits(source, basis.k, holes)
    if limits is None or np.isnan(limits).any():
        first = 0 if limits is None else int(np.isnan(limits).argmax())
        cure = (
            "mend it there"
            if callable(source)
            else "pass a function of k, whose limit is then taken"
        )
        where = describe_mode(basis.k, tuple(axis[first] for axis in holes))
        raise ValueError(f"{name} is NaN at {where} and has no known limit there: {cure}")
    values[holes] = limits


def _limits(function: Function, k: tuple[Array, ...], holes: tuple[Array, ...]) -> Array | None:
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
