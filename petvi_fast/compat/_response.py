"""Turn SWtools' response ``F(I, xi)``, a function of the intensity I = |u|^2, into a nonlinearity.

The iteration is fastest, and has its best exponent, if it knows the potential and the powers in F
apart. F is only a function, so they are found by fitting.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.arrays import Array, real_if_possible
from ..nonlinearities import AnyNonlinearity, ModulusPower, Nonlinearity, Sum

Response = Callable[[Array], Array]
"""F as a function of the intensity alone."""

#: F is never given an intensity of zero, since it may be a logarithm.
_LEAST_INTENSITY = 1e-300
#: The relative step of a central difference: about the cube root of the rounding error.
_STEP = 1e-5
#: F is fitted at the constant intensities 0, 1 and this.
_FITTED_INTENSITY = 4.0
#: The fit is tested on a profile that peaks at this intensity, well beyond those of the fit.
_TESTED_INTENSITY = 40.0
#: A fitted exponent is rounded to so many decimals, so that a whole one comes out exactly.
_EXPONENT_DECIMALS = 10
#: The fit must agree with F to this relative error, which allows for rounding alone.
_FIT_TOLERANCE = 1e-12


def intensity(u: Array) -> Array:
    """Return |u|^2, kept above zero."""
    values: Array = np.maximum(abs(u) ** 2, _LEAST_INTENSITY)
    return values


def general_nonlinearity(F: Response) -> Nonlinearity:
    """Return N(u) = F(|u|^2) u for any F, with a derivative in case F cannot be traced."""

    def derivative(u: Array, v: Array) -> Array:
        # N'(u) v = F v + 2 F'(I) Re(conj(u) v) u. The difference gives 2 I F'(I). Its step is in
        # proportion to each point's own intensity, so it is right in the tails too.
        I = intensity(u)
        slope = (F(I * (1 + _STEP)) - F(I * (1 - _STEP))) / _STEP
        return np.asarray(F(I) * v + slope * (u.conj() * v).real * u / I)

    return Nonlinearity(lambda u: F(intensity(u)) * u, derivative=derivative)


def _number_if_uniform(values: Array) -> Any:
    return values.flat[0].item() if (values == values.flat[0]).all() else values


@np.errstate(all="ignore")
def fit_powers(F: Response, profile: Array) -> tuple[Any, AnyNonlinearity] | None:
    """Return V and N with F(|u|^2) u = V u + N(u), or None if N is not of a simple form.

    The forms are ``F - V = a I**q`` and ``F - V = a I + b I**2``, where V, a and b may vary in
    space. A fit is tested on a multiple of the intensity `profile`.
    """

    def at_constant(I: float) -> Array:
        return real_if_possible(F(np.full(profile.shape, I)))

    high = _FITTED_INTENSITY
    V = at_constant(0.0)
    at_one, at_high = at_constant(1.0) - V, at_constant(high) - V
    growth = abs(at_high).max() / abs(at_one).max()
    if not (np.isfinite(V).all() and 1 < growth < math.inf):
        return None

    # Each form maps an exponent of I to its coefficient.
    one_power = {round(math.log(growth, high), _EXPONENT_DECIMALS): at_one}
    b = (at_high - high * at_one) / (high**2 - high)
    quadratic = {1.0: at_one - b, 2.0: b}

    trial = _TESTED_INTENSITY * profile / profile.max()
    actual = F(trial)
    allowed = _FIT_TOLERANCE * (abs(actual) + abs(V) + abs(at_one))
    for form in (one_power, quadratic):
        fitted = V + sum(c * trial**q for q, c in form.items())
        if (abs(fitted - actual) <= allowed).all():
            terms = [ModulusPower(2 * q + 1, _number_if_uniform(c)) for q, c in form.items()]
            return _number_if_uniform(V), terms[0] if len(terms) == 1 else Sum(*terms)
    return None
