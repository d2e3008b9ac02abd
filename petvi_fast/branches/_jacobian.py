"""The Jacobian at a point of a branch, whose eigenvalues cross zero at folds and branch points."""

import numpy as np

from .._continuation import CurvePoint
from .._engine import Linearised, Lowest, lowest, vector_of
from .._support.arrays import Array


class Jacobian(Linearised):
    """The damped Jacobian K in every parity, on the changes of u that keep any fixed powers.

    Attributes
    ----------
    neutral : array
        Orthonormal rows along the symmetries' directions.
    """

    def __init__(self, point: CurvePoint) -> None:
        curve, wave = point.curve, point.wave
        super().__init__(curve.equation(wave.model, point.u, wave.shift), point.u, point.gain)
        self.neutral = self.pins(curve.symmetries(point.x, wave.shift))
        self.groups = len(wave.model.powers)
        if self.groups:
            # A power's gradient is u on its own components, and zero on the others. That is also
            # the residual's derivative in the power's shift, which K's preconditioner damps.
            parts = vector_of(point.u, wave.basis).reshape(self.groups, -1)
            gradients = (np.eye(self.groups)[..., None] * parts).reshape(self.groups, -1)
            self.columns = np.array([self.damp(gradient) for gradient in gradients])
            self.rows = np.linalg.solve(gradients @ self.columns.T, gradients)

    def _off_the_sphere(self, w: Array) -> Array:
        """Return the part of w along the shifts' columns, without which it keeps the powers."""
        return np.asarray(np.dot(self.rows @ w, self.columns))

    def __call__(self, w: Array) -> Array:
        """Apply K. The symmetries, and the changes of power, have the eigenvalue 1."""
        if not self.groups:
            return self.pinned(self.neutral, w)
        aside = self._off_the_sphere(w)
        image = self.pinned(self.neutral, w - aside)
        return np.asarray(image - self._off_the_sphere(image) + aside)


def spectrum(point: CurvePoint, before: Lowest | None) -> Lowest:
    """Return the Jacobian's lowest eigenvalues. `before` holds those of a point nearby."""
    with Jacobian(point) as jacobian:
        rng = np.random.default_rng(abs(hash(point.value)))
        return lowest(jacobian, lambda: jacobian.noise(rng), before)
