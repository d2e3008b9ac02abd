"""The error from a Fourier multiplier whose kernel reaches round a periodic box."""

import math
from collections.abc import Sequence

import numpy as np

from .._support.arrays import Array
from .limits import Function
from .product import Basis
from .symbols import Symbol

#: A symbol on fewer points along an axis shows nothing of its behaviour near k = 0.
_FEWEST_POINTS = 8
#: A symbol that falls by more than this as k doubles has a pole that is about as strong as 1/k.
_POLE = 1.8
#: The test bump is a Gaussian whose standard deviation is this share of the box.
_BUMP_WIDTH = 1 / 16
#: Its spectrum falls below rounding error after this many modes of the doubled box.
_BUMP_MODES = 42
#: Its phase turns by this much from mode to mode. That puts it off centre, where the images of an
#: odd kernel do not cancel.
_BUMP_PHASE = 0.2
#: The rounding error of a sum over those modes, as a share of the sum of their moduli.
_ROUNDING = 2e-15
#: A wave's width is about this many standard deviations of the density that N convolves (fitted).
_DEVIATIONS_IN_A_WIDTH = 5


def _weighted_sum(values: Array, weights: Sequence[Array]) -> complex:
    """The sum over the modes with a weight along each axis. A dimension of 1 is a constant."""
    for line in weights[::-1]:
        values = values @ line if values.shape[-1] > 1 else values[..., 0] * line.sum()
    return complex(values)


def _has_a_cut_pole(symbol: Symbol, ndim: int) -> bool:
    """Whether it rises steeply towards k = 0 along every axis, and is cut off at k = 0 itself."""
    lines = np.array([abs(symbol.along(axis)[:5]) for axis in range(ndim)])
    is_steep = (lines[:, [1, 2]] > _POLE * lines[:, [2, 4]]).all() and lines[:, 2:].all()
    return bool(is_steep and lines[0, 0] < lines[:, 1].min())


def _effect_of_images(symbol: Symbol, function: Function, box: Sequence[float]) -> float:
    """How much the multiplier's effect on a bump of unit mass changes when the box is doubled.

    The images add the same to any bump, so this takes a wide one, which has few modes. The modes
    of the box itself are every second one of the doubled box's.
    """
    ndim = len(box)
    modes = np.arange(0 if symbol.separable else -_BUMP_MODES, _BUMP_MODES + 1)
    bump = np.exp(-((modes * np.pi * _BUMP_WIDTH) ** 2) / 2)
    if symbol.separable:  # it is even, so each mode but the first stands for two
        bump[1:] *= 2
    else:
        bump = bump * np.exp(1j * _BUMP_PHASE * modes)
    k = np.ix_(*[modes * np.pi / length for length in box])
    try:
        values = np.array(function(*k), ndmin=ndim)
    except Exception:  # a function that is written for one grid may raise anything on another
        return 0.0
    origin = tuple(0 if symbol.separable or size == 1 else _BUMP_MODES for size in values.shape)
    values[origin] = symbol.values.flat[0]  # where the function may be 0/0
    values = np.where(np.isfinite(values), values, 0)
    in_the_box = _weighted_sum(values, [bump * (modes % 2 == 0)] * ndim)
    in_twice_the_box = _weighted_sum(values, [bump / 2] * ndim)
    noise = _ROUNDING * _weighted_sum(abs(values), [abs(bump) / 2] * ndim).real
    return max(abs(in_twice_the_box - in_the_box) - noise, 0.0) / math.prod(box)


def _effect_on_a_bump(symbol: Symbol, basis: Basis, width: float) -> float:
    """The size of the multiplier's effect on a bump of unit mass that is as wide as the wave."""
    weights = []
    for k, stored in zip(basis.k, symbol.values.shape, strict=True):
        bump = np.exp(-((k.ravel() * width / _DEVIATIONS_IN_A_WIDTH) ** 2) / 2)
        if stored not in (1, bump.size):  # only the half of the symbol with k >= 0 is stored
            bump = bump[:stored]
            bump[1:] *= 2
        weights.append(bump)
    return _weighted_sum(abs(symbol.values), weights).real / math.prod(basis.length)


@np.errstate(all="ignore")
def kernel_error(symbol: Symbol, basis: Basis, width: float, box: Sequence[float]) -> float:
    """The share of a multiplier's effect on a wave this wide that its images in a box cause."""
    if min(basis.shape) < _FEWEST_POINTS or not all(axis.has_images for axis in basis.axes):
        return 0.0
    if symbol.source is None:  # an array says nothing of other boxes, unless it shows a pole
        return width / min(box) if _has_a_cut_pole(symbol, basis.ndim) else 0.0
    images = _effect_of_images(symbol, symbol.source, box)
    effect = _effect_on_a_bump(symbol, basis, width) if images else 0.0
    return images / effect if effect else 0.0
