"""The conditions g(u, p) = 0 that fix scalar unknowns. Each is a row of the bordered Jacobian.

A gradient is that of a plain sum, as in `BorderRow`.
"""

from typing import NamedTuple, Protocol

import numpy as np

from .._engine import Symmetry, flat, for_statement
from .._expression import (
    Background,
    Graph,
    far_equations,
    gradient_of_integral,
    less_its_far_values,
)
from .._model import Model
from .._support.arrays import Array, norm

#: The step of a difference in one of a condition's measures, as a share of that measure.
_NUDGE = 1e-6
#: An integral is real if its imaginary part is below this share of the integral of its modulus.
_REAL = 1e-8
#: A grey soliton's phase is held at the box's length over this from each end.
_END_OF_THE_BOX = 10


class Condition(Protocol):
    def value(self, model: Model, u: Array) -> float: ...

    def gradient(self, model: Model, u: Array) -> Array: ...

    def size(self, model: Model, u: Array) -> float:
        """What its value is divided by, to make it a relative error."""


# What a user's condition may measure.


def _peak(model: Model, u: Array) -> tuple[float, Array]:
    """The greatest modulus of the interpolant, so that a crest between the points counts too."""
    rows = u.reshape(-1, *model.basis.shape)
    highest = abs(rows.reshape(len(rows), -1)).max(1).argmax()
    weights = model.basis.weights_at(model.basis.crest(rows[highest]))
    gradient = np.zeros_like(rows)
    value = (weights * rows[highest]).sum()
    gradient[highest] = weights * np.sign(value)
    return float(abs(value)), gradient.reshape(u.shape)


def _power(model: Model, u: Array) -> tuple[float, Array]:
    basis, relief, added = model.basis, u, 0.0
    if model.background and model.is_kink:
        relief, _, added = model.background.with_corners(u, basis, model.is_lattice)
    return basis.inner(relief, relief) + added, 2 * basis.mean_weight * basis.weighted(relief)


class Stated(NamedTuple):
    """The condition of `where` that has this index."""

    place: int

    def _integrand(self, model: Model, name: str, u: Array) -> Graph:
        assert model.free is not None
        sides, cache = model.free.conditions[self.place], model.statement.cache
        if (key := (sides, name, u.dtype)) not in cache:
            own = sides.integrand(name, (model.plain or model).statement, model.parameters)
            cache[key] = less_its_far_values(own, model.background).graph(u.dtype.kind == "c")
        graph: Graph = cache[key]
        return graph

    def _measure(self, model: Model, name: str, u: Array) -> float:
        if name in ("peak", "power"):
            return (_peak if name == "peak" else _power)(model, u)[0]
        basis = model.basis
        values = self._integrand(model, name, u)(u).reshape(-1, *basis.shape)[0]
        total = basis.integrate(values)
        if abs(total.imag) > _REAL * basis.integrate(abs(values)):
            raise TypeError("an integral in where is complex: write real(...) or imag(...) in it")
        return float(total.real)

    def _gradient(self, model: Model, name: str, u: Array) -> Array:
        if name in ("peak", "power"):
            return (_peak if name == "peak" else _power)(model, u)[1]
        basis = model.basis
        gradient = gradient_of_integral(self._integrand(model, name, u), u)
        return basis.mean_weight * basis.weighted(gradient)

    def _measures(self, model: Model, u: Array) -> dict[str, float]:
        assert model.free is not None
        names = model.free.conditions[self.place].measures
        return {name: self._measure(model, name, u) for name in names}

    def sides(self, model: Model, u: Array) -> Array:
        """The values of its left and its right side."""
        assert model.free is not None
        return model.free.conditions[self.place]({**model.numbers, **self._measures(model, u)})

    def _excess(self, model: Model, measures: dict[str, float]) -> float:
        free = model.free
        assert free is not None
        left, right = free.conditions[self.place]({**model.numbers, **measures})
        factor, offset = free.easing[self.place] if free.easing else (1.0, 0.0)
        return float(left - factor * right - offset)

    def value(self, model: Model, u: Array) -> float:
        return self._excess(model, self._measures(model, u))

    def gradient(self, model: Model, u: Array) -> Array:
        measures, total = self._measures(model, u), np.zeros_like(u)
        for name, value in measures.items():
            gradient = self._gradient(model, name, u)
            h = _NUDGE * max(abs(value), float(abs(flat(gradient)) @ abs(flat(u))))
            above, below = (self._excess(model, measures | {name: value + d}) for d in (h, -h))
            total += (above - below) / (2 * h or 1.0) * gradient
        return total

    def size(self, model: Model, u: Array) -> float:
        """Both sides may be zero, so it is at least what a change of u by its own size could do."""
        reach = abs(flat(self.gradient(model, u))) @ abs(flat(u))
        return float(max(abs(self.sides(model, u)[0]), reach / 2))


# The conditions that an equation brings of itself.


class Gauge(NamedTuple):
    """No step moves the wave along a symmetry of its plain equation: a phase condition."""

    symmetry: Symmetry

    def direction(self, model: Model, u: Array) -> Array:
        return for_statement(self.symmetry, model.statement).move(u)

    def value(self, model: Model, u: Array) -> float:
        return 0.0

    def gradient(self, model: Model, u: Array) -> Array:
        return model.basis.weighted(self.direction(model, u))

    def size(self, model: Model, u: Array) -> float:
        return 1.0


class EndPhase(NamedTuple):
    """A grey soliton reaches its states with their own phases, which turn by these multiples.

    Otherwise a current all across the box would make up for a wrong jump in the phase. That is
    asked a little way inside, since at one speed the seam itself does not feel such a current.
    """

    multiples: Array

    def value(self, model: Model, u: Array) -> float:
        return float(flat(self.gradient(model, u)) @ flat(u))

    def gradient(self, model: Model, u: Array) -> Array:
        assert model.background is not None
        gradient = np.zeros((model.components, model.basis.size), complex)
        inside = model.basis.size // _END_OF_THE_BOX * model.basis.holds_constants
        ends = [inside, -inside or -1]
        gradient[:, ends] = 1j * (self.multiples * model.background.jump)[:, None]
        return gradient.reshape(u.shape)

    def size(self, model: Model, u: Array) -> float:
        return norm(self.gradient(model, u)) ** 2


def jumps_in_flux(model: Model) -> tuple[Array, float]:
    """How much a kink's states differ in each constant of integration, and the size of those.

    They must agree, which is the condition of Rankine and Hugoniot. The size is how much the
    residual varies between the states. A complex equation has two entries for each row.
    """
    assert model.plain is not None
    background: Background | None = model.background
    assert background is not None
    states, rows = background.states, np.array(model.integrated)
    left, right = far_equations(model.plain.statement, states)
    on_the_way = left.residual(states[0][:, None] + np.outer(background.jump, np.linspace(0, 1, 8)))
    jumps = np.ascontiguousarray((right.residual(states[1]) - on_the_way[:, 0])[rows], complex)
    return flat(jumps), float(np.nanmax(abs(on_the_way - on_the_way[:, :1]))) or 1.0


class EqualFlux(NamedTuple):
    """One entry of `jumps_in_flux` is zero. That depends on the parameters alone."""

    place: int

    def value(self, model: Model, u: Array) -> float:
        return float(jumps_in_flux(model)[0][self.place])

    def gradient(self, model: Model, u: Array) -> Array:
        return np.zeros_like(u)

    def size(self, model: Model, u: Array) -> float:
        return jumps_in_flux(model)[1]
