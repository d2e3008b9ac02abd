"""The residual ``R = Lu - N(u)`` and its derivative J at one u, as maps of real vectors.

Each comes divided by the M of `Form.damped`. Then ``K = J / M`` is near the identity on short
waves, so Krylov methods need few products on any grid, and a stiff L magnifies no rounding error.
"""

from collections.abc import Iterable
from typing import Self

import numpy as np

from .._expression import Statement
from .._support.arrays import Array, norm
from .equation import Equation
from .form import Form
from .generators import Symmetry, directions
from .krylov import flat, span
from .scheme import Scheme
from .symmetry import Reflection


def _scheme(form: Form) -> None:
    form.phase("prepare", eager=True)
    at = form.read("at")
    v = form.modes(at)
    residual = form.symbol(v) + form.modes(form.potential(at) - form.nonlinear(at))

    form.phase("residual")
    form.write(u=form.points(residual))
    form.phase("damped residual")
    form.write(u=form.points(form.damped(residual)))
    form.phase("damp")
    form.write(u=form.points(form.damped(form.modes(form.read("u")))))
    for name in ("derivative", "product"):
        form.phase(name)
        w = form.read("u")
        image = form.symbol(form.modes(w)) + form.modes(form.potential(w) - form.slope(at, w))
        held = w - form.free(w) if form.outline.free else w * 0.0
        form.write(
            u=form.points(image) if name == "derivative" else form.points(form.damped(image)) + held
        )

    # One step on the modes takes out the rounding error of the values, which L would magnify.
    form.phase("measure")
    clean = v - form.damped(residual)
    u = form.points(clean)
    value = form.nonlinear(u)
    size = form.norm(form.free(value)).maximum(form.number("least gain") * form.norm(u))
    left = form.norm(form.symbol(clean) + form.modes(form.potential(u) - value))
    form.write(state=clean, u=u)
    form.report(residual=left, norm=size, floor=form.floor(u, size))


def gain_of(statement: Statement, u: Array) -> float:
    """The size of N(u) over that of u."""
    return norm(statement.terms(u)) / norm(u) if u.any() else 0.0


class Linearised:
    """Close it after use. With a `reflection`, every vector must share the symmetry."""

    def __init__(
        self, equation: Equation, u: Array, gain: float, reflection: Reflection | None = None
    ) -> None:
        self.equation, self.u = equation, u
        operator = equation.operator
        # Near the linear limit N(u) is no yardstick: it is below the rounding error of Lu.
        numbers = {"least gain": 1e-3 * (operator.damping(gain)["level"] if operator else gain)}
        self.work = equation.open(Scheme(_scheme, (), True), reflection, 1e-16, numbers, gain=gain)
        self.work.put("at", u)
        self.work.run("prepare")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.work.close()

    def _map(self, phase: str, w: Array | None = None) -> Array:
        if w is not None:
            self.work.put("u", np.ascontiguousarray(w).view(self.u.dtype))
        self.work.run(phase)
        return flat(self.work.get("u"))

    def residual(self, damped: bool = False) -> Array:
        return self._map("damped residual" if damped else "residual")

    def damp(self, f: Array) -> Array:
        """f / M"""
        return self._map("damp", f)

    def noise(self, rng: np.random.Generator) -> Array:
        """A smooth random vector, which is largest where u is."""
        size = abs(self.u)
        bell = (size + (0.1 * size.max() or 1.0)).ravel().repeat(self.u.itemsize // 8)
        return self.damp(bell * rng.normal(size=bell.size))

    def derivative(self, w: Array) -> Array:
        """J w"""
        return self._map("derivative", w)

    def product(self, w: Array) -> Array:
        """K w. It leaves the modes that an infinite symbol holds as they are."""
        return self._map("product", w)

    def measure(self) -> tuple[float, float, float]:
        """The residual's norm, the relative residual, and the rounding floor of that."""
        self.work.run("measure")
        left, size = self.work["residual"], self.work["norm"]
        return left, left and left / (size or 1e-300), self.work["floor"]

    def measured(self) -> tuple[Array, float]:
        """The u that was just measured, and its spectral tail."""
        return self.work.get("u"), max(self.work.tails())

    def pins(self, symmetries: Iterable[Symmetry]) -> Array:
        """Orthonormal rows along the symmetries' directions. A lattice has no translation."""
        diagonal, found = self.equation.statement.diagonal, []
        for symmetry in symmetries:
            if not symmetry.axes & self.work.reflection.axes:
                is_sure = symmetry.is_exact and not (
                    symmetry.axes and diagonal[0].is_finite_difference_symbol
                )
                moves = directions([symmetry], self.u).values()
                found += [g for g in moves if is_sure or norm(self.product(g)) < 1e-4]
        return span(np.reshape(found, (-1, self.u.nbytes // 8)))

    def pinned(self, pins: Array, w: Array) -> Array:
        """K w, with each pin's zero eigenvalue moved to 1. The others stay as they are."""
        image = self.product(w)
        return image + np.dot(pins @ w, pins) if len(pins) else image
