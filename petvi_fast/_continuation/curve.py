"""A family's waves as a curve: the Jacobian at a point, and Newton's method onto the curve.

A point is one real vector: u's values, any shifts that hold its powers, and the parameter.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .._basis import Basis
from .._engine import (
    Equation,
    Linearised,
    Outcome,
    Reflection,
    Symmetry,
    flat,
    gain_of,
    gmres,
    symmetries,
)
from .._methods import Job, Run, Settings
from .._model import Model, checked_powers
from .._refinement import Grids
from .._strategy import Status, Wave, judge
from .._support.arrays import Array, norm

_NUDGE = 1e-7  # of the parameter's scale, for the derivative along it


class LostError(Exception):
    """Newton's method did not reach the curve, or reached another."""


class TurnedComplexError(Exception):
    """A family that began real has a complex equation."""


@dataclass(frozen=True, eq=False)
class Curve:
    """`like` has u's shape and type. `regrid`, if given, replaces the family's own."""

    family: Callable[[float], Model]
    settings: Settings
    bounds: tuple[float, float]
    like: Array
    regrid: Basis | None = None
    known: dict[bool, list[Symmetry]] = field(default_factory=dict, init=False)

    def model(self, value: float) -> Model:
        model, basis = self.family(float(value)), self.regrid
        if basis is not None and model.basis.is_grid:
            box = model.basis if model.periodic else basis
            model = Grids(model, None).model_on(box.resized(basis.shape))
        if model.shape != self.like.shape:
            raise ValueError(
                f"the family changes the shape of u, from {self.like.shape} to {model.shape}: "
                "keep it on one number of points, or pass accuracy="
            )
        return model

    def split(self, x: Array) -> tuple[Array, Array, float]:
        """u, the shifts and the parameter."""
        size = self.like.nbytes // 8
        return x[:size].view(self.like.dtype).reshape(self.like.shape), x[size:-1], float(x[-1])

    def first(
        self, wave: Wave, value: float, direction: float, max_distance: float = 0.05
    ) -> CurvePoint:
        """The node at a wave, whose tangent changes the parameter in this direction."""
        shifts = np.ravel(wave.shift) if wave.model.power else np.zeros(0)
        x = np.concatenate([flat(wave.u.astype(self.like.dtype)), shifts, [value]])
        rise = np.eye(1, x.size, x.size - 1)[0] * direction
        try:
            node = self.node(x, rise, wave, 0.0).corrected(x, rise, max_distance, True)
        except TurnedComplexError:
            return replace(self, like=self.like + 0j).first(wave, value, direction, max_distance)
        node.wave.error = wave.error
        return node

    def scale(self, value: float) -> float:
        """The change of the parameter that counts as much as a change of u by its own size."""
        low, high = self.bounds
        least = 0.0 if low * high > 0 else (high - low) / 10 if high - low < math.inf else 1.0
        return min((high - low) / 2, max(abs(value), least))

    def nudge(self, value: float, share: float = _NUDGE) -> float:
        """A nearby value, within the bounds."""
        step = max(share * self.scale(value), 1e-11 * abs(value))
        return value + (step if value + step < self.bounds[1] else -step)

    def equation(self, model: Model, x: Array) -> Equation:
        u, shifts, _ = self.split(x)
        if shifts.size:
            model = model.shifted(shifts.tolist() if shifts.size > 1 else shifts.item())
        equation = Equation(model.statement, u.dtype.kind == "c", self.settings.threads)
        if equation.statement.terms.functions and equation.dtype == u.dtype:
            equation = equation.confirmed(u)
        if equation.dtype != u.dtype:
            raise TurnedComplexError
        return equation

    def symmetries(self, x: Array) -> list[Symmetry]:
        """Those of the whole family, and not of one value such as a potential's depth of zero."""
        if not self.known:
            equation = self.equation(self.model(self.nudge(float(x[-1]), 1e-5)), x)
            self.known[True] = symmetries(equation, equation.basis, self.split(x)[0])
        return self.known[True]

    def node(self, x: Array, tangent: Array, wave: Wave, height: float) -> CurvePoint:
        u, shifts, value = self.split(x)
        gain, weights = gain_of(wave.model.statement, u), np.empty(x.size)
        height = max(height, wave.peak / 5)
        spread = norm(u) / wave.peak if wave.peak > 1e-6 * height else math.sqrt(u.size / 2)
        weights[:] = 1 / (spread * (max(wave.peak, height) or 1.0))
        weights[x.size - 1 - shifts.size : -1] = 1 / (abs(shifts) + gain + 1e-300)
        weights[-1] = 1 / self.scale(value)
        return CurvePoint(self, x, tangent / norm(tangent * weights), weights, gain, height, wave)


@dataclass(frozen=True, eq=False)
class CurvePoint:
    """A point on a curve. Lengths near it are those of a vector times its `weights`.

    They are relative to u, but never to less than a wave of this `height`, so that zero can be met.
    """

    curve: Curve
    x: Array
    tangent: Array
    weights: Array
    gain: float
    height: float
    wave: Wave

    @property
    def value(self) -> float:
        return float(self.x[-1])

    @property
    def relief(self) -> Array:
        """u, without its mean over a grid."""
        model = self.wave.model
        rows = self.curve.split(self.x)[0].reshape(model.components, -1)
        return rows - rows.mean(1, keepdims=True) if model.basis.is_grid else rows

    @property
    def is_flat(self) -> bool:
        """Whether it has no relief, as nearly as a branch point is located."""
        return bool(abs(self.relief).max() <= 1e-4 * self.height)

    @property
    def noise(self) -> float:
        """A slope or an eigenvalue below this may owe its sign to rounding, or to the grid."""
        diagonal = self.wave.model.statement.diagonal
        is_smooth = diagonal and not diagonal[0].is_finite_difference_symbol
        return max(1e-9, min(30 * self.wave.spectral_tail, 1e-4) * bool(is_smooth))

    def reversed(self) -> CurvePoint:
        return replace(self, tangent=-self.tangent)

    def corrected(
        self,
        x: Array,
        tangent: Array,
        max_distance: float,
        fixed: bool = False,
        sharpness: float = 1e-5,
    ) -> CurvePoint:
        """The point of the curve across `tangent` from x, or else at x's `fixed` parameter.

        Its own tangent is found to this `sharpness`, or is the given one if that is 0.
        """
        curve, start, tol = self.curve, x, self.curve.settings.tol
        normal = tangent * self.weights / norm(tangent * self.weights)
        residuals, last, near = list[float](), math.inf, None
        goal = tol / (3 if sharpness > 1e-6 else 100)  # beside an event, an error is magnified
        for _ in range(12):
            with Jacobian(self, x, like=near) as near:
                size, relative, floor = near.measure()
                residuals.append(size)
                if relative <= goal or last / 5 < relative <= max(tol, floor):
                    wave = near.wave(residuals, relative)
                    if sharpness:
                        tangent = near.tangent(normal, sharpness) / self.weights
                    return curve.node(x, tangent, wave, self.height)
                if not relative < math.inf or (len(residuals) > 3 and relative > last):
                    break
                rtol = min(max(relative, 0.05 * goal / relative, 1e-7), 1e-2)
                step = near.step(None if fixed else normal, rtol)
            x, last = x + step / self.weights, relative
            if abs(u := curve.split(x)[0]).max() < 1e-12 * self.height:
                u[:] = 0.0  # no relative residual tells that zero has been reached
            if not norm((x - start) * self.weights) <= max_distance:
                break
        raise LostError


class Jacobian:
    """The derivative of the damped residual and of the powers, in a node's weighted variables.

    Each symmetry's zero eigenvalue is moved to 1, which leaves the others as they are.
    """

    def __init__(
        self, node: CurvePoint, x: Array, folded: bool = True, like: Jacobian | None = None
    ) -> None:
        """One that it is `like`, a step of Newton's method away, lends it its fold."""
        curve, self.weights, self.gain = node.curve, node.weights, node.gain
        self.curve, (self.u, self.shifts, value) = curve, curve.split(x)
        self.model, self.size = curve.model(value), self.u.nbytes // 8
        self.equation = curve.equation(self.model, x)
        self.reflection: Reflection | None = None
        if folded:
            self.change = curve.nudge(value) - value
            self.next = curve.model(value + self.change)
            self.ahead = curve.equation(self.next, x)
            self.reflection = like.reflection if like else self._shared_reflection()
        found = curve.symmetries(x)
        self.near = Linearised(self.equation, self.u, node.gain, self.reflection)
        self.pins = self.near.pins(found)
        # u, but for the components that a shift does not act on.
        count, values = self.shifts.size, flat(self.u)
        self.parts = (np.eye(count)[..., None] * values.reshape(count or 1, -1)).reshape(
            count, self.size
        )
        self.pulls = np.array([self.near.damp(part) for part in self.parts]).reshape(
            count, self.size
        )

    def _shared_reflection(self) -> Reflection | None:
        """At one value of the parameter an equation may have more symmetry than beside it."""
        shared = self.ahead.reflection(self.u)
        own = shared and self.equation.reflection(self.u, None, shared.axes)
        return (
            shared if shared and own and (shared.axes, shared.odd) == (own.axes, own.odd) else None
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.near.__exit__()

    def _excess(self, model: Model) -> Array:
        """Of each part's size over that which its power asks for, as a logarithm."""
        power, cell = model.power, model.basis.mean_weight
        if not power:
            return np.zeros(0)
        return np.asarray(
            np.log((self.parts**2).sum(1) * cell / checked_powers(power, model.components)) / 2
        )

    def measure(self) -> tuple[float, float, float]:
        size, relative, floor = self.near.measure()
        return size, max(relative, abs(self._excess(self.model)).max(initial=0)), floor

    def wave(self, residuals: list[float], relative: float) -> Wave:
        """Just after `measure`. Its status is the verdict of `solve`."""
        (u, tail), work, settings = self.near.measured(), self.near.work, self.curve.settings
        table = np.column_stack([residuals, np.ones(len(residuals))])
        outcome = Outcome.CONVERGED if relative <= settings.tol else Outcome.ROUNDOFF
        used, shifts = ("symmetry",) * bool(work.reflection.axes), tuple(self.shifts.tolist())
        run = Run(u, outcome, table, relative, tail, "newton", work.path, used, (), shifts)
        own = None if shifts else self.equation
        wave = judge(Job(self.model, u if u.any() else u + 1, settings, own), run)
        if wave.status is Status.ZERO:
            wave.explanation = "the flat state u = 0, which is no wave"
        return wave

    def pinned(self, w: Array) -> Array:
        return self.near.pinned(self.pins, w)

    def constrained(self, w: Array) -> Array:
        """`pinned`, on the changes that keep the powers. It is singular at each event."""
        if not self.shifts.size:
            return self.pinned(w)

        def across(v: Array) -> Array:
            return np.asarray(
                np.linalg.solve(self.parts @ self.pulls.T, self.parts @ v) @ self.pulls
            )

        image = self.pinned(w - (aside := across(w)))
        return np.asarray(image - across(image) + aside)

    def _bordered(self, normal: Array | None) -> Callable[[Array], Array]:
        """With a last row that keeps to a plane, or else to the parameter."""
        n, weights = self.size, self.weights
        columns, rows = np.zeros((len(weights) - n, n)), np.zeros((len(weights) - n, len(weights)))
        columns[:-1], rows[-1, -1] = self.pulls, 1.0
        rows[:-1, :n] = self.parts / (self.parts**2).sum(1)[:, None] / weights[0]
        if normal is not None:
            with Linearised(self.ahead, self.u, self.gain, self.reflection) as ahead:
                columns[-1] = self.near.damp(ahead.residual() - self.near.residual()) / self.change
            rise = (self._excess(self.next) - self._excess(self.model)) / self.change
            rows[:-1, -1], rows[-1] = rise / weights[-1], normal
        columns *= weights[0] / weights[n:, None]
        return lambda y: np.concatenate([self.pinned(y[:n]) + np.dot(y[n:], columns), rows @ y])

    def step(self, normal: Array | None, rtol: float) -> Array:
        """Newton's."""
        force = self.near.residual(True) * self.weights[0]
        right = np.concatenate([force, self._excess(self.model), [0.0]])
        step = gmres(self._bordered(normal), -right, rtol, 400)
        step[-1] *= normal is not None
        return step

    def tangent(self, guess: Array, sharpness: float) -> Array:
        """Sharper where the parameter hardly changes, since that change's sign tells a fold."""
        apply, goal = self._bordered(guess), math.inf
        while (wanted := max(min(sharpness, 1e-3 * abs(guess[-1])), 1e-12)) < goal / 10:
            miss, goal = apply(guess), wanted
            miss[-1] = 0.0
            if norm(miss) > goal:
                guess = guess - gmres(apply, miss, min(goal / norm(miss), 1e-3), 400)
        return guess
