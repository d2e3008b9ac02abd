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

#: The distances from a 0/0 at which a function is probed, in steps of the wavenumber.
_PROBES = 10.0 ** -np.arange(1, 40, 0.5)
#: A formula is 0/0 on a few planes of modes at most. More NaN than that is a mistake in it.
_MOST_PLANES = 4
#: Divergence is judged on the first probes, which cancellation has not yet spoilt.
_TRUSTED_PROBES = 8
#: A diverging sequence keeps this share of its step, as even a logarithm does,
_STEADY = 0.99
#: and its step is more than this share of its value, which rounding error would not be.
_ABOVE_NOISE = 1e-4


def describe_mode(k: tuple[Array, ...], index: tuple[int | np.intp | Array, ...]) -> str:
    """The wavenumber at an index of a symbol's values, as a message shows it."""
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
    """Replace each NaN in a symbol's values by its limit, in place. The values may be folded."""
    holes = np.unravel_index(np.flatnonzero(np.isnan(values)), values.shape)
    first_unknown = 0
    if callable(source) and holes[0].size <= _MOST_PLANES * basis.size // min(basis.shape):
        limits = _limits(source, basis.k, holes)
        if not np.isnan(limits).any():
            values[holes] = limits
            return
        first_unknown = int(np.isnan(limits).argmax())
    where = describe_mode(basis.k, tuple(axis[first_unknown] for axis in holes))
    cure = (
        "mend it there" if callable(source) else "pass a function of k, whose limit is then taken"
    )
    raise ValueError(f"{name} is NaN at {where} and has no known limit there: {cure}")


@np.errstate(all="ignore")
def _limits(function: Function, k: tuple[Array, ...], holes: tuple[Array, ...]) -> Array:
    """The limits at some modes, or NaN where none is found.

    Each mode is approached from both sides along each axis and along the diagonal. The limit is
    infinite if any direction's is, and otherwise the mean over the directions.
    """
    ndim = len(k)
    directions = np.eye(ndim) if ndim == 1 else np.vstack([np.eye(ndim), np.ones(ndim)])
    directions = np.vstack([directions, -directions])
    # Each array of probes runs over the holes, the directions and the distances.
    probes = [
        axis.flat[hole][:, None, None] + abs(axis.flat[1]) * direction[:, None] * _PROBES
        for axis, hole, direction in zip(k, holes, directions.T, strict=True)
    ]
    column = (-1,) + (1,) * (ndim - 1)
    try:
        values = as_array(function(*(probe.reshape(column) for probe in probes)), "")
        values = values.reshape(probes[0].shape)
    except (ValueError, IndexError):  # it works on the grid's own wavenumbers only
        return np.full(holes[0].size, np.nan)
    limits = _limits_of_sequences(values)
    known = ~np.isnan(limits)
    mean = np.where(known, limits, 0).sum(1) / known.sum(1)
    is_negative = (limits.real == -np.inf).any(1) & ~(limits.real == np.inf).any(1)
    return np.where(np.isinf(limits).any(1), np.where(is_negative, -np.inf, np.inf), mean)


def _limits_of_sequences(sequences: Array) -> Array:
    """The value at which each sequence along the last axis settles, or else an infinity.

    Cancellation spoils the later terms, so a sequence ends where its steps stop shrinking.
    """
    steps = abs(np.diff(sequences))
    # A step's size can dip by chance, where two terms cancel, so look at two together.
    steps = steps[..., 1:] + steps[..., :-1]
    shrinking = np.logical_and.accumulate(steps[..., 1:] < steps[..., :-1], -1).sum(-1)
    settled = np.take_along_axis(sequences, shrinking[..., None] + 2, -1)[..., 0]

    early = sequences[..., :_TRUSTED_PROBES]
    last_step = steps[..., _TRUSTED_PROBES - 3]  # the pair that ends on the last early term
    diverges = (
        (np.diff(abs(early)) > 0).all(-1)
        & (last_step > _STEADY * steps[..., 0])
        & (last_step > _ABOVE_NOISE * abs(early[..., -1]))
    )
    return np.where(diverges, np.copysign(np.inf, early[..., -1].real), settled)
