"""The energy of a kink, above that of its states.

With ``R = Lu - N(u)`` and ``d = u - left``, it is ``2 integral_0^1 <R(left + t d), d> dt``. For one
state that is the usual energy of u less its background. On a kink's right the integrand tends to a
constant, whose integral over t is the difference between the two states' energies per unit length.
So there is a finite energy only if that is zero.
"""

from dataclasses import replace

import numpy as np

from .._basis import on_a_constant
from .._engine import integral_along_a_ray
from .._expression import Background, Deviation, Graph, Statement, far_equations, linear_on
from .._support.arrays import Array

#: The error of the integral over t, as a share of its terms.
_ACCURACY = 1e-13
#: Two states have the same energy if it differs by less than this share of the barrier between
#: them. A parameter that a solve has found to make it so is far more accurate.
_SAME_ENERGY = 1e-7
#: A symbol's order at k = 0 is read at these wavenumbers, in units of the step's inverse width. At
#: the second, a term in k**2 is still well above rounding error.
_LONG_WAVES = np.array([1e-3, 1e-5])
#: A change of a symbol by less than this share of its value is rounding error.
_ROUNDING = 1e-13


def _diverges_with_the_box(plain: Statement, background: Background) -> bool:
    """Whether L rises from k = 0 as fast as ``|k|``, as it does for a dislocation.

    A step's modes are about 1/k, so its energy is then an integral of at least ``1/|k|``.
    """
    k, jump = _LONG_WAVES / background.width, background.jump
    for (i, j), symbol in plain.symbols.items():
        if i == j and jump[i] and symbol.source:
            level = on_a_constant(symbol)
            rise = abs(np.add(symbol.source(k), symbol.source(-k)) / 2 - level + 0 * k)
            if rise[1] > _ROUNDING * abs(level) and 2 * rise[1] / k[1] > rise[0] / k[0]:
                return True
    return False


def _nonlinear_on_the_way(
    plain: Statement, background: Background, graph: Graph | None, w: Array, heights: Array
) -> Array:
    """``N(left + t d)``, with dimensions for the component, the height t and the point."""
    left = background.states[0]
    if graph and not graph.symbols:  # a pointwise N takes all the heights at once
        d = (w + background.on(plain.basis)).reshape(len(left), 1, -1) - left[:, None, None]
        fields = left[:, None, None] + heights[:, None] * d
        return np.array([row + 0 * fields[0] for row in graph.values(list(fields))])
    rows = []
    for t in heights:  # this is a kink too, with a lower step
        lower = replace(background, states=np.array([left, left + t * background.jump]))
        N = Deviation(plain, lower, {}, [0.0] * len(left))
        rows.append(N(t * w).reshape(len(left), -1))
    return np.stack(rows, 1)


@np.errstate(all="ignore")
def energy_of_a_kink(plain: Statement, background: Background, w: Array) -> float | None:
    """The energy of the kink ``B + w`` of a gradient equation, or None if it is not finite."""
    if _diverges_with_the_box(plain, background):
        return None
    background = replace(background, states=background.states.astype(w.dtype))
    basis, left, jump = plain.basis, background.states[0], background.jump
    ends, zeros = far_equations(plain, background.states), np.zeros(basis.size)
    d = (w + background.on(basis)).reshape(len(left), -1) - left[:, None]
    flat = replace(background, states=background.states[:1])
    on_the_left = np.array([row + zeros for row in linear_on(plain, flat)])
    on_the_kink = np.array([row + zeros for row in linear_on(plain, background)])
    slope = on_the_kink + plain.linear(w).reshape(d.shape) - on_the_left
    constant = ends[0].residual(left)[:, None]  # of integration, if there is one
    step = replace(background, states=np.array([[0.0], [1.0]])).on(basis)
    barriers = []

    def works(heights: Array) -> Array:
        """For each height the integrand less its far value, integrated, and that far value."""
        linear = (on_the_left - constant)[:, None] + heights[:, None] * slope[:, None]
        residual = linear - _nonlinear_on_the_way(plain, background, ends[0].graph, w, heights)
        density = np.einsum("cx,chx->hx", d.conj(), residual).real
        states = left[:, None] + np.outer(jump, heights)
        far = (jump.conj() @ (ends[1].residual(states) - constant)).real
        barriers.append(abs(far).max())
        near = basis.integrate(density - np.outer(far, step))
        return np.asarray(np.array([near, far]).T / heights[:, None])

    size = abs(basis.integrate((d.conj() * slope).real).sum())
    floor = np.array([size, size / background.width])
    total, difference = integral_along_a_ray(works, floor, _ACCURACY)
    is_level = abs(difference) <= _SAME_ENERGY * max(barriers[-1], floor[1])
    return float(2 * total) if is_level else None
