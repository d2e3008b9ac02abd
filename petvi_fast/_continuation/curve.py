"""A family's waves as a curve, and the correction that brings a predicted point onto it.

A point of the curve is one real vector x: the values of u, then any scalar unknowns such as a free
speed, and last the parameter. At a fixed power the shift is no part of it. That follows from u, and
is found in the point's wave.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from .._basis import Basis
from .._engine import (
    Equation,
    MistracedError,
    Symmetry,
    flat,
    for_statement,
    gain_of,
    plain_symmetries,
    symmetries,
)
from .._methods import (
    BorderedSystem,
    Bordering,
    BorderRow,
    Corrector,
    FreeScalar,
    Job,
    Member,
    Run,
    Settings,
    SymmetryLostError,
    bordering_of,
    nudged,
    shifts_found,
)
from .._model import Model, on_the_background_of
from .._refinement import Grids
from .._strategy import Status, Wave, judge, needs_borders
from .._support.arrays import Array, norm

#: The error of an ordinary point's tangent, as a residual of its equations.
ORDINARY_TANGENT = 1e-5
#: That of a tangent from which a fold, or a point beside one, is interpolated.
SHARP_TANGENT = 1e-9
#: A correction aims for these shares of `tol`. Beside an event the Jacobian is nearly singular,
#: and magnifies the residual into a larger error.
_ORDINARY_MARGIN, _SHARP_MARGIN = 1 / 3, 1 / 100
#: A wave that is given as the first may be corrected by this share of its size.
_FIRST_CORRECTION = 0.05

#: If the bounds hold zero, the parameter's scale is at least this share of the range between them.
_LEAST_SCALE = 0.1
#: But a very wide range means only "go far". So the scale begins no larger than this, or than the
#: first value, and the walker raises it if the waves prove to change so slowly.
_FIRST_SCALE = 10.0
#: Lengths are relative to no less than this share of the highest peak so far. Otherwise the steps
#: would shrink with u, and never reach zero.
_LEAST_HEIGHT = 0.2
#: Below this share of that height, u is too small for its shape to mean anything.
_SHAPELESS = 1e-6
#: A state counts as flat if it varies by less than this share of the height. That is about as
#: nearly as a branch point is located.
FLAT = 1e-4
#: The symmetries are sought this share of the scale away from the first value, which is far enough
#: for a term that breaks one to stand out from rounding error.
_GENERIC = 1e-5

#: A slope or an eigenvalue is unsure below this empirical multiple of the wave's spectral tail,
_NOISE_PER_TAIL = 30
#: but that level is kept within this range.
_LEAST_NOISE, _MOST_NOISE = 1e-9, 1e-4


class LostError(Exception):
    """Newton's method did not reach the curve, or reached another."""


class TurnedComplexError(Exception):
    """A family that began real has a complex equation."""


@dataclass(frozen=True, eq=False)
class Curve:
    """A family of equations with one parameter, whose waves lie on a curve.

    Attributes
    ----------
    like : array
        It has the shape and the type of u.
    regrid : Basis or None
        The basis that replaces the family's own, if the grid is chosen for an accuracy.
    largest_scale : float
        A limit on the parameter's `scale`, which the walker fits to the curve.
    bordering : Bordering
        The scalar unknowns beside u, and their conditions.
    """

    family: Callable[[float], Model]
    settings: Settings
    bounds: tuple[float, float]
    like: Array
    regrid: Basis | None = None
    largest_scale: float = math.inf
    bordering: Bordering = field(default_factory=Bordering)
    cache: dict[str, Any] = field(default_factory=dict, init=False)

    def model(self, value: float, near: Model, scalars: Sequence[float] | None = None) -> Model:
        """Return the family's model at a value, on the curve's basis.

        It has the background that a `near` model's becomes, and these scalar unknowns or its.
        """
        model = self.family(float(value))
        if self.regrid is not None and model.basis.is_grid:
            box = model.basis if model.periodic else self.regrid  # a period may be the parameter
            model = Grids(model, None).model_on(box.resized(self.regrid.shape))
        if model.shape != self.like.shape:
            raise ValueError(
                f"the family changes the shape of u, from {self.like.shape} to {model.shape}: "
                "keep it on one number of points, or pass accuracy="
            )
        if not (near.background or near.free):
            return model
        scalars = self.bordering.values_of(near) if scalars is None else scalars
        return self.bordering.model_at(on_the_background_of(model, near), scalars)

    def equation(self, model: Model, u: Array, shift: float | Array) -> Equation:
        """Return a model's equation for use near u. At a fixed power, `shift` is added to L."""
        statement = model.statement
        if model.power is not None:
            statement = statement.shifted((shift + np.zeros(model.components)).tolist())
        equation = Equation(statement, u.dtype.kind == "c", self.settings.threads)
        if statement.terms.functions and equation.dtype == u.dtype:
            equation = equation.confirmed(u)
        if equation.dtype != u.dtype:
            raise TurnedComplexError
        return equation

    def u_of(self, x: Array) -> Array:
        """Return a view of the u in a point, or of its change in a tangent."""
        return x[: -1 - len(self.bordering)].view(self.like.dtype).reshape(self.like.shape)

    def scale(self, value: float) -> float:
        """Return the change of the parameter that counts as much as u's own size.

        It is the parameter's size, unless that may vanish, or is more than half the range.
        """
        low, high = self.bounds
        if low * high > 0:
            least = 0.0
        elif high - low < math.inf:
            least = _LEAST_SCALE * (high - low)
        else:
            least = 1.0
        return min((high - low) / 2, max(abs(value), least), self.largest_scale)

    def starting_at(self, value: float) -> Curve:
        """Return the curve with a scale that suits this first value, however wide the bounds."""
        limit = max(abs(value), _FIRST_SCALE)
        return replace(self, largest_scale=limit) if self.scale(value) > limit else self

    def beside(self, value: float, share: float) -> float:
        """Return a value within the bounds, which differs from this by a share of the scale."""
        return nudged(value, self.scale(value), self.bounds[1], share)

    def symmetries(self, near: CurvePoint, x: Array) -> list[Symmetry]:
        """Return the whole family's symmetries. They are found once, at an x that is near a point.

        One value may have more, as where a potential has no depth.
        """
        if "symmetries" not in self.cache:
            u, model = (
                self.u_of(x),
                self.model(self.beside(float(x[-1]), _GENERIC), near.wave.model),
            )
            equation = self.equation(model, u, near.wave.shift)
            self.cache["symmetries"] = (
                plain_symmetries(model.statement, u)[1]
                if model.background
                else symmetries(equation, equation.basis, u)
            )
        statement = near.wave.model.statement
        return [for_statement(each, statement) for each in self.cache["symmetries"]]

    def point(self, x: Array, tangent: Array, wave: Wave, height: float) -> CurvePoint:
        """Return the record of a point. `height` is that of the point before, or 0."""
        u = self.u_of(x)
        height = max(height, _LEAST_HEIGHT * wave.peak)
        if wave.peak > _SHAPELESS * height:
            background = wave.model.background
            relief = background.relief(u, wave.basis) if background else u
            norm_per_peak = wave.basis.norm(relief) / wave.peak
        else:
            norm_per_peak = math.sqrt(u.size / 2)  # that of a cosine
        size = norm_per_peak * (max(wave.peak, height) or 1.0)
        weights = np.full(x.size, 1 / size)
        weights[-1] = 1 / self.scale(float(x[-1]))
        if count := len(self.bordering):
            weights[-1 - count : -1] = 1 / np.maximum(
                self.bordering.scales, abs(x[-1 - count : -1])
            )
        self.u_of(weights)[...] = wave.basis.balanced(self.u_of(weights))
        gain = gain_of(wave.model.statement, u)
        tangent = tangent / norm(tangent * weights)
        return CurvePoint(self, x, tangent, weights, size, gain, height, wave)

    def first(
        self, wave: Wave, value: float, direction: float, max_distance: float = _FIRST_CORRECTION
    ) -> CurvePoint:
        """Return the point at a wave, with the tangent that moves the parameter in a direction."""
        u: Array = wave.u.astype(self.like.dtype)
        if needs_borders(wave.model) and "is bordered" not in self.cache:
            bordering = bordering_of(wave.model, u)
            curve = replace(self, like=u + 0j if bordering.is_complex else u, bordering=bordering)
            curve.cache["is bordered"] = True
            return curve.first(wave, value, direction, max_distance)
        x = np.concatenate([flat(u), self.bordering.values_of(wave.model), [value]])
        rise = np.zeros(x.size)
        rise[-1] = direction
        try:
            point = self.point(x, rise, wave, 0.0).corrected(x, rise, max_distance, at_value=True)
        except TurnedComplexError:
            return replace(self, like=self.like + 0j).first(wave, value, direction, max_distance)
        point.wave.error = wave.error
        return point


@dataclass(frozen=True, eq=False)
class CurvePoint:
    """A point on a curve.

    Attributes
    ----------
    x, tangent : array
        The tangent has unit length.
    weights : array
        Near this point, the length of a vector is the norm of its product with these. They make
        u's part relative to u, and the parameter's relative to its scale. They include
        the roots of the points' own weights.
    size : float
        The `Basis.norm` that u's part is relative to.
    gain : float
        The `gain_of` its wave, which sets the preconditioner.
    height : float
        u's part is never relative to less than a wave with this peak.
    """

    curve: Curve
    x: Array
    tangent: Array
    weights: Array
    size: float
    gain: float
    height: float
    wave: Wave

    @property
    def u(self) -> Array:
        return self.curve.u_of(self.x)

    @property
    def value(self) -> float:
        """The parameter."""
        return float(self.x[-1])

    @property
    def slope(self) -> float:
        """The parameter's part of the unit tangent. It changes sign at a turning point."""
        return float(self.tangent[-1] * self.weights[-1])

    @property
    def relief(self) -> Array:
        """u without its mean over a periodic box, with a row for each component."""
        model = self.wave.model
        rows = self.u.reshape(model.components, -1)
        return rows - rows.mean(1, keepdims=True) if model.basis.holds_constants else rows

    @property
    def is_flat(self) -> bool:
        return bool(abs(self.relief).max() <= FLAT * self.height)

    @property
    def noise(self) -> float:
        """The level below which a slope or an eigenvalue may owe its sign to rounding or the grid.

        A matrix or a lattice is the problem itself, so its grid makes no error.
        """
        if not self.wave.basis.is_grid or self.wave.model.is_lattice:
            return _LEAST_NOISE
        return max(_LEAST_NOISE, min(_NOISE_PER_TAIL * self.wave.spectral_tail, _MOST_NOISE))

    def reversed(self) -> CurvePoint:
        return replace(self, tangent=-self.tangent)

    def corrected(
        self,
        x: Array,
        tangent: Array,
        max_distance: float,
        at_value: bool = False,
        tangent_error: float | None = ORDINARY_TANGENT,
    ) -> CurvePoint:
        """Return the point of the curve that a prediction x, near this point, stands for.

        It lies on the plane through x across `tangent`, or if `at_value`, at x's own parameter.
        Its tangent is found to the `tangent_error`. If that is None, it keeps the given one.

        Raises
        ------
        LostError
            If there is none within `max_distance` of x.
        """
        tangent = tangent / norm(tangent * self.weights)
        tol = self.curve.settings.tol
        goal = tol * (_ORDINARY_MARGIN if tangent_error == ORDINARY_TANGENT else _SHARP_MARGIN)
        try:
            with self._system(x, tangent, at_value) as system:
                found = Corrector(system, goal, tol, max_distance).correct()
                if found is None:
                    raise LostError
                wave = self._judged(system, found)
                if tangent_error is not None:
                    tangent = system.tangent(tangent, tangent_error)
        except (SymmetryLostError, MistracedError):  # a nearer prediction allows for either
            raise LostError from None
        return self.curve.point(np.append(flat(wave.u), system.values), tangent, wave, self.height)

    def _system(self, x: Array, tangent: Array, at_value: bool) -> BorderedSystem:
        """Return the equations for u and the parameter, whose row is the plane across `tangent`."""
        curve = self.curve
        u = curve.u_of(x)
        # At a fixed power, L takes this point's shift, so that the preconditioner suits it.
        shift = self.wave.shift

        @lru_cache(len(curve.bordering) + 2)
        def member(values: tuple[float, ...]) -> Member:
            model = curve.model(values[-1], self.wave.model, values[:-1])
            return Member(model, curve.equation(model, u, shift))

        # The start is on the plane and each step keeps to it, so the row has no excess.
        normal, scalars = tangent * self.weights**2, slice(-1 - len(curve.bordering), None)
        plane = BorderRow(0.0, curve.u_of(normal), normal[scalars].tolist())
        parameter = FreeScalar(x[-1], 1 / self.weights[-1], lambda *_: plane, curve.bounds[1])
        own = curve.bordering.scalars(member, tuple(x[scalars].tolist()), u)
        return BorderedSystem(
            member, u, [*own, parameter], curve.symmetries(self, x), self.size, self.gain, at_value
        )

    def _judged(self, system: BorderedSystem, found: Run) -> Wave:
        """Return the wave that a correction has reached, with the verdict of `solve`."""
        model, equation = system.member
        system.work.confirm(found.u)
        if model.power is not None:
            further = shifts_found(system.work, model.powers)
            found.shifts = tuple(np.add(further, self.wave.shift).tolist())
        start = found.u if found.u.any() else found.u + 1  # a job refuses a start of zero
        job = Job(model, start, self.curve.settings, None if found.shifts else equation)
        wave = judge(job, found)
        if wave.status is Status.ZERO:
            wave.explanation = "the flat state u = 0, which is no wave"
        return wave
