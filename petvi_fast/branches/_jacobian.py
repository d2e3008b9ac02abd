"""The Jacobian at a point of a branch, whose eigenvalues cross zero at folds and branch points."""

import numpy as np

from .._continuation import CurvePoint
from .._engine import Linearised, Lowest, flat, lowest, vector_of
from .._methods import effects
from .._support.arrays import Array, norm
from ._drift import with_a_free_speed


class Jacobian(Linearised):
    """The damped Jacobian K in every parity, on the changes of u that keep any fixed powers.

    If the wave has scalar unknowns, or might begin to drift, K has their borders. A vector then has
    an entry for each after those of u, which is weighted as u's are.

    Attributes
    ----------
    neutral : array
        Orthonormal rows along the symmetries' directions.
    size : int
        The number of a vector's entries that are u's.
    """

    def __init__(self, point: CurvePoint) -> None:
        curve, wave = point.curve, point.wave
        super().__init__(curve.equation(wave.model, point.u, wave.shift), point.u, point.gain)
        self.neutral = self.pins(curve.symmetries(point, point.x))
        self.size = flat(point.u).size
        self._border(with_a_free_speed(point))
        self.groups = len(wave.model.powers)
        if self.groups:
            # A power's gradient is u on its own components, and zero on the others. That is also
            # the residual's derivative in the power's shift, which K's preconditioner damps.
            parts = vector_of(point.u, wave.basis).reshape(self.groups, -1)
            gradients = (np.eye(self.groups)[..., None] * parts).reshape(self.groups, -1)
            self.columns = np.array([self.damp(gradient) for gradient in gradients])
            self.rows = np.linalg.solve(gradients @ self.columns.T, gradients)

    def _border(self, point: CurvePoint) -> None:
        """Set the columns of the scalar unknowns, and the rows of their conditions."""
        bordering, model, u = point.curve.bordering, point.wave.model, point.u
        self.count = len(bordering)
        if not self.count:
            return
        basis, probed = model.basis, bordering.probed(model)
        units = 1 / (
            point.size * point.weights[self.size : -1]
        )  # of the scalars, for an entry of 1
        changes = [vector_of(each.astype(u.dtype), basis) for each in effects(model, probed, u)]
        self.border_columns = np.array(list(map(self.damp, changes))) * units[:, None]
        rows = []
        for condition in bordering.conditions:
            value, gradient = condition.value(model, u), condition.gradient(model, u)
            slopes = [(condition.value(other, u) - value) / step for other, step in probed]
            row = np.append(flat(basis.unbalanced(gradient)), slopes * units)
            rows.append(row / norm(row))
        self.border_rows = np.array(rows)

    def _off_the_sphere(self, w: Array) -> Array:
        """Return the part of w along the shifts' columns, without which it keeps the powers."""
        return np.asarray(np.dot(self.rows @ w, self.columns))

    def __call__(self, w: Array) -> Array:
        """Apply K. The symmetries, and the changes of power, have the eigenvalue 1."""
        if self.count:
            image = self.pinned(self.neutral, w[: self.size]) + w[self.size :] @ self.border_columns
            return np.append(image, self.border_rows @ w)
        if not self.groups:
            return self.pinned(self.neutral, w)
        aside = self._off_the_sphere(w)
        image = self.pinned(self.neutral, w - aside)
        return np.asarray(image - self._off_the_sphere(image) + aside)


def spectrum(point: CurvePoint, before: Lowest | None) -> Lowest:
    """Return the Jacobian's lowest eigenvalues. `before` holds those of a point nearby."""
    with Jacobian(point) as jacobian:
        rng = np.random.default_rng(abs(hash(point.value)))

        def start() -> Array:
            noise = jacobian.noise(rng)
            return np.append(noise, norm(noise) * rng.normal(size=jacobian.count) / 2)

        is_alike = before and before.vectors.shape[1] == jacobian.size + jacobian.count
        return lowest(jacobian, start, before if is_alike else None)
