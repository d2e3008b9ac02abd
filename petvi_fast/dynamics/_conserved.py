"""The quantities that a flow conserves, measured along a run."""

from typing import NamedTuple

import numpy as np

from .._engine import Equation, energy, is_gradient
from .._expression import Statement
from .._model import Motion
from .._support.arrays import Array
from ._symmetries import Invariance

#: The energy's terms may cancel, as at the critical power. So its drift is measured against at
#: least this share of its linear part.
_LEAST_ENERGY = 0.1


class Conserved(NamedTuple):
    """A quantity at each time, and the size that its changes are measured against."""

    values: Array
    size: float

    @property
    def drift(self) -> float:
        """The largest relative change."""
        return float(abs(self.values - self.values[0]).max() / (self.size or 1.0))


def conserved_quantities(
    statement: Statement, motion: Motion, u: Array, velocity: Array | None
) -> dict[str, Conserved]:
    """Measure whichever of mass, power, momentum and energy the flow conserves.

    `u` and `velocity` have time first. A flow that is a derivative conserves the mass. A
    Hamiltonian flow conserves the energy, and by Noether's theorem a charge for each symmetry.
    """
    equation, basis = Equation(statement, u.dtype.kind == "c"), statement.basis
    sample = u[0] if u[0].any() else u[-1]  # under "wave" a run may start from zero
    found = {}
    if motion.is_x_derivative(statement):
        masses = basis.integrate(u).reshape(len(u), -1).sum(1).real
        found["mass"] = Conserved(masses, basis.integrate(abs(sample)).sum())

    is_dissipative = motion.values(statement).real.any() and not motion.is_second_order
    if is_dissipative:
        return found
    invariance = Invariance(equation, sample)
    if not is_gradient(invariance.equation, invariance.u):
        return found
    found |= _charge(statement, motion, invariance, u)

    energies = np.array([energy(equation, field) for field in u])
    if velocity is not None:
        energies += [basis.inner(u_t, u_t) for u_t in velocity]
    linear_part = abs(basis.inner(equation.linear(sample), sample))
    found["energy"] = Conserved(energies, max(abs(energies[0]), _LEAST_ENERGY * linear_part))
    return found


def _charge(
    statement: Statement, motion: Motion, invariance: Invariance, u: Array
) -> dict[str, Conserved]:
    """Measure the charge of translation if J is like KdV's, or of the phase if J is imaginary."""
    basis, components = statement.basis, statement.components
    if motion.is_x_derivative(statement) and invariance.has_translation(0):
        values = np.array([basis.inner(motion.momentum_density(statement, f), f) for f in u])
        name = "power" if motion.name == "kdv" else "momentum"  # KdV's is the integral of u²
        return {name: Conserved(values, abs(values[0]))}
    if not motion.depends_on_k and not motion.keeps_real(statement):
        # The components turn together, or else as the harmonics of the first.
        for multiples in (np.ones(components), np.arange(1, components + 1)):
            if invariance.has_phase(multiples):
                values = np.array([basis.powers(field, components) @ multiples for field in u])
                return {"power": Conserved(values, values[0])}
    return {}
