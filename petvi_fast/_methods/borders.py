"""Scalar unknowns beside u, such as a branch's parameter. Each one borders the Jacobian.

The residual R(u, p) depends on scalars p, and each scalar comes with a condition g(u, p) = 0.
Newton's step solves::

    | K + Z Z'   R_p / M | | du |       | R / M |
    |                    | |    |  =  - |       |
    |   g_u        g_p   | | dp |       |   g   |

K is the Jacobian R_u divided by the M of `Form.damped`. Each symmetry of the equation gives K an
eigenvalue of zero. The columns of Z are those directions, the pins, so adding Z Z' moves these
eigenvalues to 1 and leaves the others as they are.

To add a condition, write a function that returns its `BorderRow`. The columns R_p need no code.
They are differences of the residual, for which the workspace goes to a nearby equation and back.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._engine import (
    Equation,
    Reflection,
    Symmetry,
    field_of,
    flat,
    gain_of,
    gmres,
    pins_of,
    shaped,
    vector_of,
)
from .._model import Model
from .._support.arrays import Array, norm
from .descent import power_numbers
from .newton_system import NewtonSystem, newton_workspace

#: The step of a difference quotient, as a share of the scalar's scale. It is near the square root
#: of the rounding error, where the errors of rounding and of truncation are equal.
_NUDGE = 1e-7
#: The step is at least this share of the value itself, so that five of its digits survive rounding.
_LEAST_NUDGE = 1e-11
#: Below this share of its usual size u is taken to be zero, which no relative residual can show.
_ZERO = 1e-12
#: A workspace with this tolerance uses its most exact transforms, as the differences need.
_EXACT = 1e-16

#: A tangent's last entry is found to this relative error, because its sign tells a fold.
_SLOPE_ERROR = 1e-3
#: Each solve for it reduces the residual at least this much. That is empirical: with looser
#: tangents, the fold of Euler's fastest solitary wave is missed.
_LOOSEST_TANGENT_SOLVE = 1e-3
#: No tangent is found more exactly than this, which is near the rounding error of a product.
_LEAST_TANGENT_ERROR = 1e-12
#: A tangent is solved for again only if its error has to fall by this factor.
_WORTH_ANOTHER_SOLVE = 10
#: The most products in one solve for a tangent, which is two of GMRES's longest cycles.
_TANGENT_PRODUCTS = 400


class BorderRow(NamedTuple):
    """A condition g(u, p) = 0, linearised at one point.

    Attributes
    ----------
    excess : float
        The value of g. It must be a relative error, since it has to fall below the tolerance.
    gradient : array like u
        A small change du changes g by ``flat(gradient) @ flat(du)``, which is a plain sum. So an
        integral's gradient is `Basis.weighted`.
    slopes : sequence of float, or function
        The derivative of g in each scalar. Or g itself as a function of the scalars, at this u.
    """

    excess: float
    gradient: Array
    slopes: Sequence[float] | Callable[[tuple[float, ...]], float]


@dataclass(frozen=True)
class FreeScalar:
    """A scalar unknown, with the condition that it brings.

    Attributes
    ----------
    guess : float
    scale : float
        The change of it that counts as much as a change of u by its own size.
    condition : function of u and of all the scalars, which returns a `BorderRow`
    upper_bound : float
        No difference quotient reaches beyond this.
    """

    guess: float
    scale: float
    condition: Callable[[Array, tuple[float, ...]], BorderRow]
    upper_bound: float = math.inf


class Member(NamedTuple):
    """A family's member for one set of scalars. The model gives the powers, if they are fixed."""

    model: Model
    equation: Equation


class SymmetryLostError(Exception):
    """The scalars have reached an equation that lacks the reflection of those at the start."""


def nudged(value: float, scale: float, upper_bound: float, share: float = _NUDGE) -> float:
    """Return a value that differs by this share of the scale, and is below the bound."""
    step = max(share * scale, _LEAST_NUDGE * abs(value))
    return value + step if value + step < upper_bound else value - step


class BorderedSystem(NewtonSystem):
    """The equations for u and some scalars, in one live workspace.

    A point is u's modes, followed by each scalar's change from its guess. The scalars are
    multiplied by `weights`, so that the plain norm of a point weighs all its entries fairly.

    Parameters
    ----------
    family : function of a tuple of the scalars, which returns a `Member`
        Its equations must all have u's shape and type.
    u : array
        The start.
    scalars : sequence of FreeScalar
    symmetries : sequence of Symmetry
        The continuous ones, whose directions are pinned.
    size, gain : float, optional
        The `Basis.norm` that changes are relative to, and `gain_of`. They default to the start's.
    holds_last : bool
        Whether Newton's steps leave the last scalar at its guess. `tangent` still varies it.

    Attributes
    ----------
    u, values, member
        The grid values, the scalars and the family's member at the point.
    unit : float
        The norm of a change of the point that counts as 1. It is `size`, as a norm of the modes.
    """

    def __init__(
        self,
        family: Callable[[tuple[float, ...]], Member],
        u: Array,
        scalars: Sequence[FreeScalar],
        symmetries: Sequence[Symmetry] = (),
        size: float | None = None,
        gain: float | None = None,
        holds_last: bool = False,
    ) -> None:
        self.family = lru_cache(len(scalars) + 1)(family)  # a point, and its nudges
        self.scalars = scalars
        self.symmetries = symmetries
        self.holds_last = holds_last
        self.u = self.first_u = u
        self.guesses = np.array([scalar.guess for scalar in scalars], float)
        self.values = tuple(self.guesses.tolist())
        self.member = self.family(self.values)
        self.basis = self.member.model.basis  # for its weights, which all the members share
        self.size = size or self.basis.norm(u)
        self.gain = gain_of(self.member.model.statement, u) if gain is None else gain
        self.reflection = self._shared_reflection()
        self._open()
        self.work.load(u)
        super().__init__(self.work)

        self.mode_count = self.state.size
        self.unit = self.size * (norm(self.state) / self.basis.norm(u) if norm(self.state) else 1.0)
        self.weights = self.unit / np.array([scalar.scale for scalar in scalars])
        self.point = self.start = np.append(self.state, np.zeros(len(scalars)))
        self.differenced_at: Array | None = None

    # The workspace.

    def _nudged(self, index: int) -> tuple[float, ...]:
        """Return the scalars, with one of them nudged."""
        scalar = self.scalars[index]
        values = list(self.values)
        values[index] = nudged(values[index], scalar.scale, scalar.upper_bound)
        return tuple(values)

    def _shared_reflection(self) -> Reflection | None:
        """Find the reflections that u shares with the equation, and with those beside it.

        At one value of a scalar, such as a drift of zero, an equation may have more of them.
        """
        members = [self.family(self._nudged(i)) for i in range(len(self.scalars))]
        first, *others = [member.equation for member in (*members, self.member)]
        found = first.reflection(self.u)
        if found and found.axes and all(other.has_reflection(found) for other in others):
            return found
        return None

    def _open(self) -> None:
        model, equation = self.member
        self.work = newton_workspace(equation, model.powers, self.reflection, _EXACT, self.gain)
        self.state, self.image = self.work.modes()

    def _evaluate(self, modes: Array, values: tuple[float, ...]) -> None:
        """Run the phase "measure" for these modes, under the equation of these scalars."""
        member = self.family(values)
        if member is not self.member:
            self.member = member
            if not member.equation.move_into(self.work, power_numbers(member.model.powers)):
                # It has other terms, as when a coefficient is zero. The modes keep their layout.
                if self.reflection and not member.equation.has_reflection(self.reflection):
                    raise SymmetryLostError
                old = self.work
                self._open()
                old.close()
        self.state[:] = modes
        self.work.run("scale to the powers")
        self.work.run("measure")

    def _modes_of(self, field: Array) -> Array:
        self.work.put("u", field)
        self.work.run("to modes")
        return self.image.copy()

    def _damped_product(self, vector: Array) -> Array:
        """Apply K to the `vector_of` a field."""
        self._apply("jacobian", self._modes_of(field_of(vector, self.u, self.basis)))
        self.work.run("to points")
        return vector_of(self.work.get("u"), self.basis)

    # What Newton's method asks for.

    def measure(self, point: Array) -> None:
        modes, offsets = point[: self.mode_count], point[self.mode_count :]
        if norm(modes) < _ZERO * self.unit:
            modes = np.zeros(self.mode_count)
        self.values = tuple((self.guesses + offsets / self.weights).tolist())
        self._evaluate(modes, self.values)
        self.point = np.concatenate([self.state, offsets])
        self.residual = self.image.copy()
        self.u = self.work.get("u")
        self.conditions = [scalar.condition(self.u, self.values) for scalar in self.scalars]
        self.yardstick = self.work["norm"] or math.ulp(0.0)  # so that u = 0 can be a solution
        self.error = self.merit(self.yardstick)

    def merit(self, yardstick: float) -> float:
        rows = self.conditions[: len(self.scalars) - self.holds_last]
        return math.hypot(self.work["residual"], *[yardstick * row.excess for row in rows])

    def is_within(self, distance: float) -> bool:
        of_scalars = norm(self.point[self.mode_count :]) / self.unit
        return (
            math.hypot(self.basis.norm(self.u - self.first_u) / self.size, of_scalars) <= distance
        )

    def linearise(self, rtol: float) -> Array:
        excesses = self._assemble(rtol, len(self.scalars) - self.holds_last)
        return -np.concatenate([self._apply("damp", self.residual), excesses])

    def product(self, unknown: Array) -> Array:
        # Each pin and each scalar has one row, on grid values, and one column, on modes.
        modes, offsets = unknown[: self.mode_count], unknown[self.mode_count :]
        self.image[:] = modes
        self.work.run("jacobian")
        sums = np.dot(self.rows, flat(self.work.get("u")))
        along_pins, bottom = sums[: self.pin_count], sums[self.pin_count :]
        top = self.image + np.dot(np.concatenate([along_pins, offsets]), self.columns)
        return np.concatenate([top, bottom + np.dot(self.corner, offsets)])

    def change(self, unknown: Array) -> Array:
        offsets = unknown[self.mode_count :].copy()
        if self.holds_last:
            offsets[-1] = 0.0
        return np.concatenate([self._apply("change", unknown[: self.mode_count]), offsets])

    # The borders.

    def _difference(self, count: int) -> None:
        """Find the derivatives in the first few weighted scalars: of the residual, each g and u.

        u depends on a scalar, at fixed modes, only if the scalar changes a power.
        """
        modes = self.point[: self.mode_count]
        self.derivatives = np.empty((count, self.mode_count))
        self.slopes = np.zeros((len(self.scalars),) * 2)
        self.drifts = np.zeros((len(self.scalars), flat(self.u).size))
        for i, weight in enumerate(self.weights[:count]):
            values = self._nudged(i)
            step = (values[i] - self.values[i]) * weight
            self._evaluate(modes, values)
            self.derivatives[i] = (self.image - self.residual) / step
            for j, row in enumerate(self.conditions):
                if callable(row.slopes):
                    self.slopes[j, i] = (row.slopes(values) - row.excess) / step
            if self.member.model.power is not None:
                self.drifts[i] = flat(self.work.get("u") - self.u) / step
        self._evaluate(modes, self.values)
        self.differenced_at = self.point

    def _assemble(self, rtol: float, moving: int) -> Array:
        """Set the rows, the columns and the corner of `product`, and return the rows' excesses.

        Only so many of the scalars are `moving`. The rows of the others say that dp = 0.
        """
        count = len(self.scalars)
        pins = pins_of(
            self.member.equation, self.u, self.symmetries, self.reflection, self._damped_product
        )
        self.pin_count = len(pins)
        self.rows = np.zeros((len(pins) + count, pins.shape[1]))
        self.columns = np.zeros((len(pins) + count, self.mode_count))
        self.corner = np.eye(count)
        excesses = np.zeros(count)
        for i, pin in enumerate(pins):
            direction = field_of(pin, self.u, self.basis)
            self.rows[i] = flat(self.basis.weighted(direction))
            self.columns[i] = self._modes_of(direction)
        if not moving:
            return excesses

        # A difference calls the family, so it is kept while it is as exact as the linear solve.
        last = self.differenced_at
        is_stale = last is None or norm(self.point - last) > rtol * self.unit
        if is_stale or len(self.derivatives) < moving:
            self._difference(moving)
        for i, row in enumerate(self.conditions[:moving]):
            field = np.asarray(row.gradient, self.u.dtype)
            gradient, steepness = flat(field), norm(self.basis.unbalanced(field))
            slopes = self.slopes[i] if callable(row.slopes) else row.slopes / self.weights
            slopes = slopes + self.drifts @ gradient
            length = math.hypot(steepness * self.size / self.unit, norm(slopes)) or 1.0
            self.rows[self.pin_count + i] = gradient / length
            self.columns[self.pin_count + i] = self._apply("damp", self.derivatives[i])
            self.corner[i] = slopes / length
            excesses[i] = row.excess / length
        return excesses

    def least_response(self, rtol: float) -> float:
        """Return how little the conditions may feel a change of the scalars, as u follows it.

        That is the least singular value of the borders' Schur complement. It is of the order of 1
        if the scalars are determined, and zero if a whole range of them solves the system.
        """
        count = len(self.scalars)
        self._assemble(rtol, count)

        def bordered(modes: Array) -> Array:
            return self.product(np.append(modes, np.zeros(count)))

        responses = [
            bordered(gmres(lambda v: bordered(v)[:-count], column, rtol, _TANGENT_PRODUCTS))
            for column in self.columns[self.pin_count :]
        ]
        complement = self.corner - np.transpose(responses)[-count:]
        return float(np.linalg.svd(complement, compute_uv=False).min())

    def tangent(self, guess: Array, error: float) -> Array:
        """Return the tangent of the curve on which all the equations but the last condition hold.

        It is a flat vector of u's values followed by the scalars, and so is the `guess`, which
        should have about unit length. The last row takes the same value on both. The tangent has
        this `error`, or less where the last scalar hardly changes.
        """
        count = len(self.scalars)
        self._assemble(error, count)
        modes = self._modes_of(shaped(guess[:-count], self.u))
        found = np.concatenate([modes, guess[-count:] * self.weights])
        reached = math.inf
        while True:
            slope = abs(found[-1]) / self.unit
            goal = max(min(error, _SLOPE_ERROR * slope), _LEAST_TANGENT_ERROR)
            if not goal < reached / _WORTH_ANOTHER_SOLVE:
                break
            miss = self.product(found)
            miss[-1] = 0.0
            relative = norm(miss) / self.unit
            if relative > goal:
                rtol = min(goal / relative, _LOOSEST_TANGENT_SOLVE)
                found -= gmres(self.product, miss, rtol, _TANGENT_PRODUCTS)
            reached = goal
        offsets = found[self.mode_count :]
        self._apply("change", found[: self.mode_count])
        self.work.run("to points")
        change = flat(self.work.get("u")) + np.dot(offsets, self.drifts)
        return np.concatenate([change, offsets / self.weights])
