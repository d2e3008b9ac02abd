"""The errors that a radial axis leaves in a wave, estimated from how the wave decays.

The wall bends a tail down to zero, as if a negative image stood beyond it. The Hankel transform is
its own inverse, so aliasing does the same to a spectrum at the highest wavenumber. One rule undoes
both, and tells the size that has been cut off.
"""

import math

import numpy as np

from .._support.arrays import Array
from .periodic_errors import TINY

#: Sizes are read this share of the way in from their end, and again at twice the distance.
_DEPTH = 1 / 8
#: A tail is read at each of these depths, since a trap cuts it off more and more abruptly.
_TAIL_DEPTHS = (_DEPTH, _DEPTH / 2, _DEPTH / 4)
#: A power law is read at these shares of the highest wavenumber.
_PLACES = np.array([1 / 8, 1 / 4, 1 / 2, 3 / 4])
#: From one octave to the next the fall of an exponential doubles, and that of a power stays as it
#: is. This factor parts the two.
_STEEPENING = 1.4
#: Three quarters of the way along, aliasing has bent a power law down to no less than this share.
_BENT = 0.5
#: The modes beyond the highest are lost, and also alias onto those below it, which doubles their
#: effect. Another factor of two undoes the halving of each amplitude.
_LOST_MODES = 4.0
#: The crest's change over that of the energy, for each dimension beyond the first. It is fitted.
_RESPONSE = 1.5


def _at_the_end(sizes: Array, depth: float) -> tuple[float, float]:
    """The size that falling values would have at their end, and their rate of fall there.

    A value a and a rate q show as ``2 a sinh(q s)``, at the share s of the way in from the end. A
    fall that is too slow to measure is taken to be that of ``1 / r``, whose rate is 1.
    """
    steps = max(round(depth * (sizes.size + 1)), 1)
    depth = steps / (sizes.size + 1)
    outer, inner = (float(sizes[-n:].max()) + TINY for n in (steps, 2 * steps))
    ratio = min(inner / outer, 1 / math.sqrt(TINY))  # which is 2 cosh(q s)
    twice_sinh = max(math.sqrt(abs(ratio * ratio - 4)), depth)
    return outer / twice_sinh, max(math.asinh(twice_sinh / 2) / depth, 1.0)


def _of_the_crests(sizes: Array) -> tuple[float, float] | None:
    """The same for values that oscillate, by the exponential that touches their last crests.

    It is None if they fall steadily.
    """
    steps = max(round(_DEPTH * sizes.size), 1)
    inward = sizes[: -3 * steps - 1 : -1]
    if (inward[1:] >= inward[:-1]).all():
        return None
    fall = math.log(inward.max() + TINY) - math.log(inward[:steps].max() + TINY)
    rate = fall / (2 * steps)
    near = inward[: 2 * steps]
    last = (near * np.exp(-rate * np.arange(1, near.size + 1))).max()
    return float(last), max(rate * sizes.size, 1.0)


def _of_a_power_law(sizes: Array) -> tuple[float, float] | None:
    """The same for a spectrum that falls as a power of k, as a cusp's does, and else None.

    Its end would pass for that of an exponential, so it is read further in. The rate is that of an
    exponential with the same sum.
    """
    envelope = np.maximum.accumulate(sizes[::-1])[::-1]
    eighth, quarter, half, late = envelope[(_PLACES * sizes.size).astype(int)] + TINY
    inner, outer = math.log2(eighth / quarter), math.log2(quarter / half)
    expected = half * (_PLACES[-1] / _PLACES[-2]) ** -outer
    if outer > _STEEPENING * inner or late < _BENT * expected:
        return None
    power = min(inner, outer)
    return float(quarter * _PLACES[1] ** power), max(power - 1, 1.0)


def lost_modes(spectrum: Array) -> float:
    """The error from too few points, given the size of each mode where they add up most."""
    last, rate = (
        _of_a_power_law(spectrum) or _of_the_crests(spectrum) or _at_the_end(spectrum, _DEPTH)
    )
    return _LOST_MODES * spectrum.size * last / rate


def lost_tail(profile: Array, radii: Array, dimension: int) -> float:
    """The error from too small a ball. `radii` are those of the points, as shares of its own.

    The wave lacks the size that it should have on the wall. The wall also raises the energy, by the
    square of that size over the whole sphere, and in many dimensions this changes the crest more.
    """
    tail = profile * radii ** ((dimension - 1) / 2)  # which falls as a tail on a line does
    last, rate = _of_the_crests(tail) or min(_at_the_end(tail, depth) for depth in _TAIL_DEPTHS)
    if rate < dimension / 2 and dimension > 2:
        # So slow a tail is that of an L without mass, r**(2 - d), whose energy is all in its slope.
        slopes = np.gradient(profile, radii) * radii ** ((dimension - 1) / 2)
        squeeze = last * last * (dimension - 2) / (float(slopes @ slopes) / tail.size + TINY)
    else:
        squeeze = last * last / rate / (float(tail @ tail) / tail.size + TINY)
    return max(last, _RESPONSE * (dimension - 1) * squeeze)
