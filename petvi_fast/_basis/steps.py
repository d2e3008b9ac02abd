"""What a symbol does to a constant, and to a smooth step, neither of which decays."""

import math
from functools import lru_cache

import numpy as np

from .._support.arrays import Array, frozen
from .product import Basis
from .symbols import Symbol

#: A symbol's limit at k = 0 is its value here, even if its formula is 0/0 there.
_NEARLY_ZERO = 1e-30
#: Its slope there is a difference over this share of the box's least wavenumber. With a rule of the
#: fourth order, the errors of truncation and of rounding are then both near 1e-13.
_DIFFERENCE_STEP = 1e-3


def step_at(x: Array, center: float, width: float) -> Array:
    """A step from 0 to 1. Its tails and its spectrum fall faster than those of any kink."""
    from scipy.special import erf

    return np.asarray((1 + erf((x - center) / width)) / 2)


@lru_cache(8)
def step_on(basis: Basis, center: float, width: float) -> Array:
    """`step_at` the points of a line."""
    return frozen(step_at(basis.x[0], center, width))


@lru_cache(8)
def slope_of_step_on(basis: Basis, center: float, width: float) -> Array:
    """The derivative of `step_on` a line."""
    offsets = (basis.x[0] - center) / width
    return frozen(np.exp(-(offsets**2)) / (width * math.sqrt(math.pi)))


@lru_cache(8)
def step_to_tanh(basis: Basis, center: float, width: float, stretch: float) -> Array:
    """What makes that step into a tanh, which has a kink's exponential tails.

    It is as steep as the step, divided by the `stretch`.
    """
    tanh = np.tanh(2 / math.sqrt(math.pi) * (basis.x[0] - center) / (width * stretch))
    return frozen((1 + tanh) / 2 - step_on(basis, center, width))


def on_a_constant(symbol: Symbol) -> complex:
    """The factor by which a symbol multiplies a constant. It is 0 if that mode is held at zero."""
    if symbol.basis.holds_constants:
        value: complex = symbol.values.item(0)
    else:
        with np.errstate(all="ignore"):
            value = np.ravel(
                symbol.function()(*np.full((symbol.basis.ndim, 1), _NEARLY_ZERO))
            ).item()
    if not abs(value) < 1 / math.sqrt(_NEARLY_ZERO):
        return 0.0
    return value.real if symbol.keeps_real else value


def _slope_at_zero(symbol: Symbol) -> complex:
    if symbol.even:
        return 0.0
    h = _DIFFERENCE_STEP * symbol.basis.k[0].item(1)
    values = np.asarray(symbol.function()(h * np.array([1.0, -1.0, 2.0, -2.0])))
    return complex((8 * (values[0] - values[1]) - (values[2] - values[3])) / (12 * h))


def on_a_step(symbol: Symbol, center: float, width: float) -> Array:
    """The result of a symbol's operator on `step_on` its basis.

    In a box, the step is a ramp plus a periodic function. The transform takes that function, and
    ``symbol(D) x = symbol(0) x - i symbol'(0)`` takes the ramp. This holds on the sites of a chain
    too, however steep the step is. The whole line has no ramp, so there the symbol acts through the
    step's derivative, which decays.
    """
    basis, level, symbol = symbol.basis, on_a_constant(symbol), symbol.finite()
    step = step_on(basis, center, width)
    if basis.is_dense:
        quotient = (symbol.full() - level) / (1j * basis.k[0])
        result = level * step + basis.apply(quotient, slope_of_step_on(basis, center, width))
    else:
        ramp = (basis.x[0] - basis.center[0]) / basis.length[0] + 1 / 2
        result = symbol(step - ramp) + level * ramp - 1j * _slope_at_zero(symbol) / basis.length[0]
    return np.asarray(result.real if symbol.keeps_real else result)
