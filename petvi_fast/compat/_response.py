"""Recognising SWtools' ``F(I, xi)`` as a potential plus powers, which the iteration needs apart."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.arrays import Array, real_if_possible
from ..nonlinearities import AnyNonlinearity, ModulusPower, Nonlinearity, Sum

Response = Callable[[Array], Array]


def _intensity(u: Array) -> Array:
    intensity: Array = np.maximum(abs(u) ** 2, 1e-300)  # F may be a logarithm
    return intensity


def as_callable(F: Response) -> Nonlinearity:
    """N(u) = F(|u|^2) u, for any F. The derivative serves if F cannot be traced."""

    def derivative(u: Array, v: Array) -> Array:
        # A step in proportion to each point's own intensity is right in the tails too.
        I = _intensity(u)
        slope = (F(I * (1 + 1e-5)) - F(I * (1 - 1e-5))) / 1e-5
        return np.asarray(F(I) * v + slope * (u.conj() * v).real * u / I)

    return Nonlinearity(lambda u: F(_intensity(u)) * u, derivative=derivative)


def _squeezed(values: Array) -> Any:
    """One number, if that is all that an array holds."""
    return values.flat[0].item() if (values == values.flat[0]).all() else values


def split(F: Response, sample: Array) -> tuple[Any, AnyNonlinearity] | None:
    """V and N with F(|u|^2) u = V u + N(u), if F - V is one power of I or a quadratic in it.

    The form is fitted on constant intensities and tested on the profile `sample`.
    """
    with np.errstate(all="ignore"):
        V, one, four = (real_if_possible(F(np.full(sample.shape, I))) for I in (0.0, 1.0, 4.0))
        one, four = one - V, four - V
        growth = abs(four).max() / abs(one).max()
        if not (np.isfinite(V).all() and 1 < growth < math.inf):
            return None
        square = (four - 4 * one) / 12
        trial = 40 * sample / sample.max()
        wanted = F(trial)
        for form in ({round(math.log(growth, 4), 10): one}, {1.0: one - square, 2.0: square}):
            fitted = V + sum(c * trial**q for q, c in form.items())
            if (abs(fitted - wanted) <= 1e-12 * (abs(wanted) + abs(V) + abs(one))).all():
                terms = [ModulusPower(2 * q + 1, _squeezed(c)) for q, c in form.items()]
                return _squeezed(V), terms[0] if len(terms) == 1 else Sum(*terms)
    return None
