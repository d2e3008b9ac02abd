"""The errors that a periodic axis leaves in a wave, estimated from how the wave decays.

The numbers here were fitted to waves that are known in closed form, so that an estimate is within
a few times the true error.
"""

import math

import numpy as np

from .._support.arrays import Array

#: Added to a size before it is divided by, or its logarithm is taken.
TINY = 1e-300
#: The rounding error of a transform, as a share of its largest value.
ROUNDING = 2e-16

#: A spectrum is judged by its largest value in bands of this share of the wavenumbers, since a
#: single mode may vanish by symmetry.
_BAND = 1 / 8
#: The fitted factor on the sum of the modes beyond the highest. Two of it are for +k and -k.
_LOST_MODES = 3.0
#: A tail is judged on this outer share of the axis, at each end.
_OUTSKIRTS = 1 / 8
#: It is judged again on this outer share of the outskirts, since a trap cuts it off abruptly.
_NEAR_THE_FACE = 1 / 4
#: A tail that falls by less than this across the outskirts is slower than 1/x^2.
_SLOW_TAIL = 1.15
#: On a line the images of such a tail add up under the wave, and raise the error by about this.
_SLOW_IMAGES = 2.5
#: The fitted share of a truncated kernel's error in N that reaches the wave.
_KERNEL_RESPONSE = 1 / 4


def _largest(values: Array, low: float, high: float) -> float:
    """The largest value between two shares of the way along an array. It is never zero."""
    last = values.size - 1
    band = values[int(low * last) : math.ceil(high * last) + 1]
    return float(band.item(band.argmax())) + TINY  # on a short array, `max` takes much longer


def spectrum_error(spectrum: Array, stiffness: Array) -> float:
    """The error from too few points, given the sizes of u's modes and of L at each |k|.

    Two things are lost. One is the modes of u beyond the highest. The other is the modes of L u
    near twice the highest, which alias onto the longest waves, where L damps them least. Both are
    found by continuing the spectrum at the rate at which it falls from the middle to the last band.
    """
    middle_band = (0.5, 0.5 + _BAND)
    last_band = (1 - _BAND, 1)
    gap = last_band[0] - middle_band[0]

    sizes = np.maximum(spectrum - ROUNDING * _largest(spectrum, 0, 1), 0.0)
    last_size = _largest(sizes, *last_band)
    rate = max(math.log(_largest(sizes, *middle_band) / last_size + TINY) / gap, 1.0)
    lost = _LOST_MODES * (sizes.size - 1) * last_size * math.exp(-rate * _BAND) / rate

    forces = sizes * stiffness
    last_force = _largest(forces, *last_band)
    further_fall: float = min(last_force / _largest(forces, *middle_band), 1.0) ** (1 / gap)
    aliased = float(sizes.sum()) * (last_force / _largest(forces, 0, 1)) * further_fall
    return float(lost + aliased)


def image_error(profile: Array, ndim: int) -> float:
    """The error from too short a box, which is the tail of the wave's periodic image.

    The wave and its image contribute equally to the value at the face. That value may be a node,
    so the tail is also continued to the face from further in.
    """
    depth = int(profile.size * _OUTSKIRTS)
    inward = profile[: depth + 1].copy()
    inward[1:] = np.maximum(inward[1:], profile[: -depth - 1 : -1])

    def continued(share: float) -> float:
        outer = _largest(inward, 0, share / 2)
        inner = _largest(inward, share / 2, share)
        return outer * min(outer / inner, 1.0) / share

    tail = max(float(inward[0]) / 2, min(continued(1), continued(_NEAR_THE_FACE)))
    is_slow = ndim == 1 and inward[-1] < _SLOW_TAIL * inward[0]
    return _SLOW_IMAGES * tail if is_slow else tail


def cut_kernel_error(
    profile: Array, spacing: float, width: float, falloff: int, box: float
) -> float:
    """The error from a kernel ``1/r**falloff`` that is exact only up to half of the `box`.

    Two parts of the wave that are further apart than that feel each other round the box instead.
    """
    size = profile / profile.max()
    pairs = abs(np.correlate(size, size**2 / (size**2).sum(), "full"))
    distances = abs(np.arange(1 - size.size, size.size)) * spacing
    beyond = distances > box / 2
    true = distances[beyond]
    wrapped = np.maximum(box - true, width)
    mistakes = abs((width / wrapped) ** falloff - (width / true) ** falloff)
    return _KERNEL_RESPONSE * float(pairs[beyond] @ mistakes)
