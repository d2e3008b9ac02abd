"""Matrix-free Newton-Krylov, preconditioned by L."""

import math

from .._arrays import Array, norm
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

    def advance(self) -> Array | None:
        state, error, size = self.state, norm(self.residual), norm(self.u)
        relative = error / self.scale
        forcing = min(max(relative, 0.1 * self.tol / relative, 1e-5), 1e-2)
        change = self.to_state(gmres(self.jacobian(), -self.residual, forcing, 200))
        reach = norm(self.operator.lower(change))
        if not 0 < reach < math.inf:
            return None
        # Zero solves every problem here: no step may cover more than part of the way to it.
        length = min(1.0, 0.4 * size / reach)
        for _ in range(10):
            self.place(state + length * change)
            if norm(self.residual) < (1 - 1e-3 * length) * error:
                return self.state
            length /= 2
        self.place(state)
        return None
