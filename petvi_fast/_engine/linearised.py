"""The Jacobian J of the residual ``L u - N(u)`` at one u, as a map of real vectors, for spectra.

It also comes divided by the M of `Form.damped`. Then ``K = J / M`` is near the identity on short
waves, so Krylov methods need few products on any grid, and a stiff L magnifies no rounding error.

Every vector here is one that `vector_of` makes.
"""

from collections.abc import Iterable
from typing import Self

import numpy as np

from .._expression import Statement
from .._support.arrays import Array, Map, norm
from .equation import Equation
from .form import Form
from .generators import Symmetry, directions
from .krylov import field_of, flat, span, vector_of
from .scheme import Scheme
from .symmetry import Reflection

#: A workspace with this tolerance uses its most exact transforms.
_EXACT = 1e-16
#: A symmetry that the grid may break still counts if K shrinks its direction to below this.
_NEUTRAL = 1e-4
#: Far from the wave, `noise` has this share of the wave's peak, so that it holds every mode.
_FAR_NOISE = 0.1


def _scheme(form: Form) -> None:
    """Write maps that act in place on "u", for the Jacobian at the variable "at"."""
    form.phase("prepare", eager=True)
    at = form.read("at")

    form.phase("damp")
    form.write(u=form.points(form.damped(form.modes(form.read("u")))))

    for name in ("derivative", "product"):
        form.phase(name)
        w = form.read("u")
        image = form.symbol(form.modes(w)) + form.modes(form.potential(w) - form.slope(at, w))
        if name == "derivative":
            form.write(u=form.points(image))
        else:
            held = w - form.free(w) if form.outline.free else w * 0.0
            form.write(u=form.points(form.damped(image)) + held)


def gain_of(statement: Statement, u: Array) -> float:
    """Return the size of N(u) over that of u."""
    basis = statement.basis
    return basis.norm(statement.terms(u)) / basis.norm(u) if u.any() else 0.0


def pins_of(
    equation: Equation,
    u: Array,
    symmetries: Iterable[Symmetry],
    reflection: Reflection | None,
    product: Map,
) -> Array:
    """Return orthonormal rows that span the directions in which the symmetries move u.

    Those that would break the `reflection` are left out. A grid may break a rotation, and a
    lattice has no translation, so these count only if `product`, which is K, finds them neutral.
    """
    folded = reflection.axes if reflection else 0
    found = []
    for symmetry in symmetries:
        if symmetry.axes & folded:
            continue
        on_a_lattice = symmetry.axes and equation.statement.diagonal[0].is_finite_difference_symbol
        for direction in directions([symmetry], u, equation.basis).values():
            if (symmetry.is_exact and not on_a_lattice) or norm(product(direction)) < _NEUTRAL:
                found.append(direction)
    return span(np.reshape(found, (-1, flat(u).size)))


class Linearised:
    """The Jacobian at u. Close it after use. With a `reflection`, every vector must share it."""

    def __init__(
        self, equation: Equation, u: Array, gain: float, reflection: Reflection | None = None
    ) -> None:
        self.equation = equation
        self.u = u
        self.work = equation.open(Scheme(_scheme, (), True), reflection, _EXACT, gain=gain)
        self.work.put("at", u)
        self.work.run("prepare")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.work.close()

    def _map(self, phase: str, w: Array) -> Array:
        basis = self.equation.basis
        self.work.put("u", field_of(w, self.u, basis))
        self.work.run(phase)
        return vector_of(self.work.get("u"), basis)

    def damp(self, f: Array) -> Array:
        """Return f / M."""
        return self._map("damp", f)

    def noise(self, rng: np.random.Generator) -> Array:
        """Return a smooth random vector, which is largest where u is."""
        size = abs(self.equation.basis.balanced(self.u))
        bell = size + (_FAR_NOISE * size.max() or 1.0)
        bell = bell.ravel().repeat(2 if self.u.dtype.kind == "c" else 1)
        return self.damp(bell * rng.normal(size=bell.size))

    def derivative(self, w: Array) -> Array:
        """Return J w."""
        return self._map("derivative", w)

    def product(self, w: Array) -> Array:
        """Return K w. On the modes that an infinite symbol holds at zero, K is the identity."""
        return self._map("product", w)

    def pins(self, symmetries: Iterable[Symmetry]) -> Array:
        """Return `pins_of` these symmetries."""
        return pins_of(self.equation, self.u, symmetries, self.work.reflection, self.product)

    def pinned(self, pins: Array, w: Array) -> Array:
        """Return K w, with each pin's zero eigenvalue moved to 1. The others stay as they are."""
        image = self.product(w)
        return image + np.dot(pins @ w, pins) if len(pins) else image
