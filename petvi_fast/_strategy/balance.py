"""The height at which a shape balances the equation: ``<Lu, u> = <N(u), u>``.

Every wave is balanced, so a balanced start is about as tall as the wave that it is near.
"""

from functools import partial

import numpy as np

from .._engine import Equation, ray
from .._support.arrays import Array, Map, norm

#: The search first scans these heights, from 1e-24 to 1e24, which allows for any choice of units.
_COARSE_HEIGHTS = 16.0 ** np.arange(-20, 21)
#: It then scans these multiples of the best one, which reach the coarse heights on both sides.
_FINE_MULTIPLES = 2.0 ** np.linspace(-4, 4, 33)
#: A formula that cancels, as exp(u) - 1 - u does, may balance below this height by rounding alone.
_ROUNDING = 1e-13
#: On a background N always cancels so, and no balance counts below this share of the state.
_NOISE_OF_A_STATE = 1e-8
#: At this share of a balanced height, N's term of lowest degree leads.
WEAK = 1e-3
#: A rule that needs N's degree takes it to be cubic, if it has none.
USUAL_DEGREE = 3.0
#: Under an odd N both signs balance at one height. The positive one is preferred by this share.
_TIE = 1e-9
#: The tolerance of a solve with L that only has to show the components' ratios.
_ROUGH_SOLVE = 1e-3


@np.errstate(all="ignore")
def balanced(equation: Equation, shape: Array, keep_sign: bool = False) -> Array | None:
    """Return the smallest balanced multiple of `shape` of the better sign, or None if none is.

    With `keep_sign`, a positive multiple is preferred to any negative one.
    """
    statement = equation.statement
    shape = statement.free(shape.astype(equation.dtype, copy=False) / abs(shape).max())
    if len(statement.symbols) > statement.components and not keep_sign:
        # Components that L couples have natural ratios, which one solve with L brings out.
        shape = equation.inverse(shape, _ROUGH_SOLVE)
        shape = shape / abs(shape).max()
    if not norm(shape) > 0:
        return None
    with ray(equation, shape, equation.reflection(shape)) as at:

        def ratio(sign: float, heights: Array) -> Array:
            """Return ``<N(u), u> / <Lu, u>`` for u of this sign and of each height."""
            if equation.degree is None:
                return at.works(sign * heights) / at.linear
            return np.asarray(np.divide(*at(sign)) * heights ** (equation.degree - 1))

        background = statement.background
        noise = _NOISE_OF_A_STATE * abs(background.states).max() if background else 0.0
        found = {sign: _balanced_height(partial(ratio, sign), noise) for sign in (1.0, -1.0)}
        heights = [sign * height for sign, height in found.items() if height and height > noise]
        heights = [height for height in heights if abs(height) > _ROUNDING] or heights
        if len(heights) > 1 and equation.degree is None and not keep_sign:
            # The wave that grows from the edge of the spectrum has the sign that N first focuses.
            weak = np.array([WEAK * min(map(abs, heights))])
            heights = [h for h in heights if ratio(np.sign(h), weak)[0] > 0] or heights
    if not heights:
        return None
    if keep_sign:
        return heights[0] * shape
    return min(heights, key=lambda height: abs(height) - _TIE * height) * shape


def _crossings(ratios: Array) -> Array:
    """Return each index after which the ratio passes through 1."""
    is_known, is_above = np.isfinite(ratios), ratios >= 1
    return np.flatnonzero((is_above[1:] != is_above[:-1]) & is_known[1:] & is_known[:-1])


def _balanced_height(ratio: Map, noise: float) -> float | None:
    """Return the least height at which the ratio is 1, by a coarse scan and then a fine one."""
    ratios = ratio(_COARSE_HEIGHTS)
    crossings = _crossings(ratios)
    is_reliable = np.greater(_COARSE_HEIGHTS, max(_ROUNDING, noise))
    reliable = crossings[is_reliable[crossings]]
    if reliable.size:
        return _crossing_near(ratio, reliable[0] + 1)
    # Competing terms may exceed 1 only in a narrow window, and a singular N just before it ends.
    highest = np.where(is_reliable & ~np.isnan(ratios), ratios, -np.inf).argmax()
    height = _crossing_near(ratio, highest)
    return height or (_crossing_near(ratio, crossings[0] + 1) if crossings.size else None)


def _crossing_near(ratio: Map, index: int | np.intp) -> float | None:
    """Return the least height at which the ratio is 1, within a step of one of the coarse scan."""
    heights = _COARSE_HEIGHTS[index] * _FINE_MULTIPLES
    ratios = ratio(heights)
    crossings = _crossings(ratios)
    if not crossings.size:
        return None
    i = crossings[0]
    share = (1 - ratios[i]) / (ratios[i + 1] - ratios[i])
    return float(heights[i] + share * (heights[i + 1] - heights[i]))
