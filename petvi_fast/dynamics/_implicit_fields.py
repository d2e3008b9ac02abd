"""Fields that follow from a nonlinear equation without a time derivative, as a plasma's potential.

Such a field v is a function of the moving fields u that has no formula. So N becomes a Python
function, which finds v by Newton's method at each call. That is far slower than a compiled N.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._basis import Basis
from .._engine import Equation, flat, gmres, shaped
from .._expression import Statement, Terms
from .._model import Definition, Eliminated, Model, shape_of_u
from .._support.arrays import Array, Map, norm
from ..nonlinearities import Nonlinearity

#: Newton's method has converged after a step below this share of v. Its error is then the square.
_LAST_STEP = 1e-8
#: From a nearby field it needs two or three steps. After this many, there is no v near its start.
_MOST_STEPS = 30
#: The tolerances of GMRES in a step, and in N's derivative, which should keep nearly every digit.
_STEP_TOLERANCE, _EXACT = 1e-7, 1e-14
#: The preconditioned solve needs some ten products. This limit is only a safeguard.
_MOST_PRODUCTS = 200


class _Follower:
    """Solves the rows of a system that are not `moving` for their own fields."""

    def __init__(self, whole: Statement, moving: list[int]) -> None:
        self._whole, self._moving = whole, moving
        self._others = [i for i in range(whole.components) if i not in moving]
        symbols = np.array([whole.finite[i, i].full() for i in self._others])
        # A zero would make the preconditioner singular, and any other value serves as well.
        self._inverse = 1 / np.where(symbols == 0, 1, symbols)
        self._state: Array = np.zeros(whole.shape)  # the last u with its v, to start the next from
        self._slope: Map | None = None

    def _residual(self, state: Array) -> Array:
        return self._whole.linear(state) - self._whole.terms(state)

    def _derivative(self, w: Array) -> Array:
        """Return the derivative of the residual at the last state."""
        state = self._state
        self._slope = self._slope or Equation(self._whole, state.dtype.kind == "c").derivative(
            state
        )
        return self._whole.linear(w) - self._slope(w)

    def _padded(self, rows: list[int], values: Array) -> Array:
        state = np.zeros_like(self._state)
        state[rows] = values.reshape(len(rows), *self._whole.basis.shape)
        return state

    def _correction(self, residual: Array, tolerance: float) -> Array:
        """Return the change in v that takes a residual out of its rows, to first order."""
        like = self._state[self._others]

        def preconditioned(f: Array) -> Array:
            image = self._whole.basis.apply(self._inverse, f[self._others])
            return flat(image if like.dtype.kind == "c" else image.real.copy())

        def product(w: Array) -> Array:
            return preconditioned(self._derivative(self._padded(self._others, shaped(w, like))))

        change = gmres(product, -preconditioned(residual), tolerance, _MOST_PRODUCTS)
        return self._padded(self._others, shaped(change, like))

    @np.errstate(all="ignore")
    def completed(self, u: Array) -> Array:
        """Return u with its v, or NaN if none is found."""
        u = np.asarray(u).reshape(len(self._moving), *self._whole.basis.shape)
        is_complex = u.dtype.kind == "c" or self._whole.is_complex
        if (
            self._state.any()
            and is_complex == (self._state.dtype.kind == "c")
            and np.array_equal(u, self._state[self._moving])
        ):
            return self._state
        is_near = norm(u - self._state[self._moving]) < norm(u)
        state: Array = self._state * is_near + 0j
        state[self._moving] = u
        state = state if is_complex else state.real.copy()
        for _ in range(_MOST_STEPS):
            residual = self._residual(state)
            if not np.isfinite(residual).all():
                break
            self._state, self._slope = state, None
            step = self._correction(residual, _STEP_TOLERANCE)
            self._state = state = state + step
            if norm(step) <= _LAST_STEP * norm(state[self._others]):
                self._slope = None
                return state
        self._state = np.zeros(state.shape)
        return np.full_like(state, np.nan)

    def nonlinear(self, u: Array) -> Array:
        """Return N in the moving rows, with the linear terms in v."""
        state = self.completed(u)
        coupling = self._whole.linear(np.where(self._is_moving(), 0, state))
        return np.asarray((self._whole.terms(state) - coupling)[self._moving].reshape(u.shape))

    def slope(self, u: Array, w: Array) -> Array:
        """Return ``N'(u) w``."""
        self.completed(u)
        change = self._padded(self._moving, w)
        direct = self._derivative(change)
        total = direct + self._derivative(self._correction(direct, _EXACT))
        return np.asarray((self._whole.linear(change) - total)[self._moving].reshape(u.shape))

    def _is_moving(self) -> Array:
        rows = np.isin(range(self._whole.components), self._moving)
        return rows.reshape(-1, *[1] * self._whole.basis.ndim)


@dataclass(frozen=True)
class ImplicitFields:
    """The function that gives the `others` among the fields of a `model`, which has their rows."""

    model: Model
    follower: _Follower
    others: list[int]

    def __call__(self, u: Array, basis: Basis) -> Array:
        return self.model.whole(self.follower.completed(u))[self.others]


def _define(
    definition: Definition,
    names: list[str],
    basis: Basis,
    values: Mapping[str, Any],
    like: Model | None,
) -> Model:
    return with_implicit_fields(definition(basis, values, None), names)


def with_implicit_fields(model: Model, names: list[str]) -> Model:
    """Return the model in the fields with these names alone. Its other rows give the others."""
    whole, basis = model.statement, model.basis
    moving = [model.unknowns.index(name) for name in names]
    follower, shape = _Follower(whole, moving), shape_of_u(basis, len(moving))
    symbols = {
        (moving.index(i), moving.index(j)): symbol
        for (i, j), symbol in whole.symbols.items()
        if i in moving and j in moving
    }
    potential = whole.potential
    if potential is not None and potential.ndim > basis.ndim:
        potential = potential[moving].reshape(shape)
    N = Nonlinearity(follower.nonlinear, derivative=follower.slope)
    every = model.whole_unknowns
    kept = tuple(map(every.index, names))
    others = [i for i in range(len(every)) if i not in kept]
    assert model.definition is not None
    return model.changed(
        statement=Statement(basis, shape, Terms(N, basis, shape), symbols, potential),
        eliminated=Eliminated(tuple(every), kept, basis, ImplicitFields(model, follower, others)),
        definition=partial(_define, model.definition, names),
    )
