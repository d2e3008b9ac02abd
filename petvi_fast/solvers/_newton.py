"""Matrix-free Newton-Krylov, preconditioned by L."""

import math

import numpy as np

from .._arrays import Array, dot, norm
from ._general import Stepper
from ._krylov import Map, gmres


class Newton(Stepper):
    """Damped, inexact Newton steps on the state, which makes L the preconditioner.

    Each symmetry of the wave gives the Jacobian an eigenvalue as small as the residual, but
    the residual's component along it is smaller still by the same order. GMRES is stopped
    above that level, so it never moves along the orbit, and no direction need be known.
    """

    def jacobian(self) -> Map:
        """The derivative of the residual with respect to the unknown of the linear solve."""
        operator, slope = self.operator, self.terms.derivative(self.u, self.threads)

        def apply(change: Array) -> Array:
            v = operator.lower(change)
            return operator.linear(change, v) - operator.free(slope(v))

        return apply

    def to_state(self, solved: Array) -> Array:
        """The change of state that the linear solve's unknown stands for."""
        return solved

    def deflation(self) -> float:
        """Zero solves every problem here. Dividing the residual by |u| to a power between
        the degrees of L and N makes it large at both zero and infinity."""
        return (1 + self.terms.degree_at(self.u)) / 2

    def advance(self) -> Array | None:
        state, error, size = self.state, norm(self.residual), norm(self.u)
        relative = error / self.scale
        forcing = min(max(relative, 0.1 * self.tol / relative, 1e-5), 1e-2)
        steps = 200 if relative > self.floor() else 20  # there is little to gain from noise
        change = self.to_state(gmres(self.jacobian(), -self.residual, forcing, steps))
        v, order = self.operator.lower(change), self.deflation()
        # Newton's step for residual / |u|**order is a multiple of that for the residual.
        length = float(np.divide(1, 1 + order * dot(self.u, v) / size**2))
        if not 0 < norm(v) < math.inf:
            return None
        length = math.copysign(min(abs(length), 0.5 * size / norm(v)), length)
        for attempt in range(10):
            self.place(state + length * change)
            if (
                norm(self.residual)
                < (1 - 1e-3 / 2**attempt) * error * (norm(self.u) / size) ** order
            ):
                return self.state
            length /= 2
        self.place(state)
        return None
