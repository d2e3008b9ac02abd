"""The quantities that a flow conserves, measured along a run."""

from typing import NamedTuple

import numpy as np

from .._engine import Equation, energy, probe_near
from .._expression import Statement
from .._model import Motion
from .._strategy import energy_of_a_kink
from .._support.arrays import Array
from ._first_order import FirstOrder, about_zero, is_a_power, j_table
from ._multipliers import Table, applied, at_zero, table_of
from ._symmetries import Invariance, common_phase
from ._twist import Twist, twist_of
from ._weights import weights_of

#: The terms of an energy may cancel, as at the critical power, and those of a momentum do at rest.
#: So a drift is measured against at least this share of the linear part, or of the largest charge
#: that such a field could have. A faint start may grow, so the last field counts too.
_LEAST_SIZE = 0.1
#: A mean is zero if it is below this share of the mean modulus. That allows for a start whose tails
#: the box has cut off.
_ZERO_MEAN = 1e-9
#: The charge of translation is the integral of u² if its symbol is within this of 1.
_UNIT_SYMBOL = 1e-9
#: A probe in a ball falls to rounding error at the wall, which is so many powers of e.
_PROBE_FOLDS = 36


class Conserved(NamedTuple):
    """A quantity at each time, and the size that its changes are measured against."""

    values: Array
    size: float

    @property
    def drift(self) -> float:
        """The largest relative change."""
        return float(abs(self.values - self.values[0]).max() / (self.size or 1.0))


@np.errstate(all="ignore")
def conserved_quantities(
    statement: Statement, motion: Motion, u: Array, velocity: Array | None, is_lattice: bool = False
) -> dict[str, Conserved]:
    """Measure whichever of mass, power, momentum and energy the flow conserves.

    `u` and `velocity` have time first. A flow that is a derivative conserves the mass. A
    Hamiltonian flow conserves the energy, and by Noether's theorem a charge for each symmetry. A
    lattice can be shifted only by whole sites, so it has no momentum.

    On a background, u is the field less that. Its energy is that of the whole field, less that of
    the states, or of a kink's step if that has no finite energy. A symmetry that moves the
    background gives no charge.
    """
    if u.dtype.kind == "c" and (twist := twist_of(statement, motion)):
        return _with_a_twist(twist, statement, u, velocity, is_lattice)
    equation, basis = Equation(statement, u.dtype.kind == "c"), statement.basis
    norm = basis.norm
    first = 0 if u[0].any() else -1  # a run with a velocity may start from zero
    # The mean of a component of the second order moves if its velocity has one.
    drifts = np.zeros(statement.components, bool)
    if velocity is not None:
        for i in motion.with_velocities(statement.components):
            u_t = basis.weighted(velocity[0]).reshape(statement.components, -1)[i]
            drifts[i] = abs(u_t.mean()) > _ZERO_MEAN * abs(u_t).mean()
    has_a_mass = basis.is_grid and not basis.charge  # a vortex's integral is zero
    found = _mass(equation, motion, u, u[first], drifts) if has_a_mass else {}

    # A field that starts real may have a complex velocity, and is then no real field.
    sample = u[first] if velocity is None or not velocity.imag.any() else u[-1]
    invariance = Invariance(equation, sample)
    weights = weights_of(invariance.equation, invariance.u, motion)
    first_order = FirstOrder(statement, motion, weights.matrix)
    if not (weights.is_symmetric and first_order.is_skew) or drifts[first_order.keeps_mean()].any():
        return found
    if (weighted := weights.restated(equation)) is not equation:
        equation, invariance = weighted, Invariance(weighted, sample)
    rates = [None] * len(u) if velocity is None else list(velocity)
    states = [first_order.state(*pair) for pair in zip(u, rates, strict=True)]

    # The flows that have a name take their derivative spectrally, even on a lattice.
    can_slide = not (is_lattice and motion.is_typed)
    for name, table in _charges(first_order, motion, invariance, can_slide).items():
        values = np.array([_quadratic_form(table, state, statement) for state in states])
        largest = max(
            norm(applied(table, end, basis)) * norm(end) for end in (states[0], states[-1])
        )
        size = max(abs(values[0]), _LEAST_SIZE * largest * basis.mean_weight)
        # A power is positive, whichever way the PDE turns its wave.
        found[name] = Conserved(-values if name == "power" and values[0] < 0 else values, size)

    energies = np.array([energy(equation, field) for field in u])
    if statement.plain and statement.background and statement.background.is_kink:
        plain = weights.restated(Equation(statement.plain, equation.is_complex)).statement
        energies += energy_of_a_kink(plain, statement.background, np.zeros_like(u[0])) or 0.0
    for n, kinetic in enumerate(first_order.kinetic, statement.components):
        energies += [kinetic * basis.inner(state[n], state[n]) for state in states]
    # On one site of a chain <Lu, u> may be zero, though Lu is not.
    at_first = norm(equation.linear(u[first])) * norm(u[first]) * basis.mean_weight
    linear_part = max(at_first, abs(basis.inner(equation.linear(u[-1]), u[-1])))
    found["energy"] = Conserved(energies, max(abs(energies[0]), _LEAST_SIZE * linear_part))
    return found


def _with_a_twist(
    twist: Twist, statement: Statement, w: Array, velocity: Array | None, is_lattice: bool
) -> dict[str, Conserved]:
    """Measure the energy of a kink that is periodic up to a phase."""
    U, rates = twist.periodic(w), None if velocity is None else velocity / twist.factor
    found = conserved_quantities(twist.statement, twist.motion, U, rates, is_lattice)
    if "energy" not in found:
        return {}
    plain, background = statement.plain, statement.background
    assert plain is not None
    assert background is not None
    weights = weights_of(Equation(twist.statement, True), U[0], twist.motion)
    level = np.repeat(background.states[0] + 0j, plain.basis.size).reshape(plain.shape)
    values = found["energy"].values - energy(weights.restated(Equation(plain, True)), level)
    return {"energy": Conserved(values, max(abs(values[0]), _LEAST_SIZE * abs(values).max()))}


def _quadratic_form(table: Table, state: Array, statement: Statement) -> float:
    image = applied(table, state, statement.basis)
    return statement.basis.inner(image if state.dtype.kind == "c" else image.real.copy(), state)


def _mass(
    equation: Equation, motion: Motion, u: Array, sample: Array, drifts: Array
) -> dict[str, Conserved]:
    """Measure the integral of all the components together, or else of those that keep their own."""
    statement, size = equation.statement, equation.statement.components
    basis, on_long_waves = statement.basis, about_zero(statement)
    J = at_zero(j_table(on_long_waves, motion), size)
    # The means' highest time derivatives at a probe, for L and for N, and the sizes of their terms.
    probe = probe_near(sample)
    if basis.ball:  # mass would leak through the wall, so the probe must not reach it
        probe = probe[..., :1] * np.exp(-_PROBE_FOLDS * (basis.x[0] / basis.ball.radius) ** 2)
    parts = np.array([equation.linear(probe), equation.nonlinear(probe)])
    parts = basis.weighted(parts).reshape(2, size, -1)
    rates, terms = parts.mean(-1) @ J.T, abs(parts).mean(-1) @ abs(J.T)
    is_kept = (abs(rates) <= _ZERO_MEAN * terms).all(0) | ~J.any(1)
    is_first_order = not motion.is_second_order
    if is_first_order and (abs(rates.sum(1)) <= _ZERO_MEAN * terms.sum(1)).all():
        is_kept[:] = True
    G = at_zero(table_of(motion.g_entries(on_long_waves)), size)
    is_kept &= ~drifts & ~(G - np.diag(np.diag(G))).any(1)
    if not is_kept.any():
        return {}
    masses = statement.basis.integrate(u).reshape(len(u), size).real @ is_kept
    size_of_mass = max(
        statement.basis.integrate(abs(field)).sum() for field in (sample, _LEAST_SIZE * u[-1])
    )
    return {"mass": Conserved(masses, size_of_mass)}


def _charges(
    first_order: FirstOrder, motion: Motion, invariance: Invariance, can_slide: bool
) -> dict[str, Table]:
    """Return by name the quadratic forms that the phase and translation along x conserve."""
    found = {}
    keeps_mean, multiples = first_order.keeps_mean(), common_phase(invariance.phases())
    # Under KdV's flow the charge of a phase is not local.
    if not multiples[keeps_mean].any() and is_a_power(table := first_order.charge(multiples)):
        found["power"] = table
    if can_slide and (motion.is_typed or keeps_mean.all()) and invariance.has_translation(0):
        table = first_order.charge(None)
        is_square = all(
            i == j and (abs(abs(values) - 1) < _UNIT_SYMBOL).all()
            for (i, j), values in table.items()
        )
        # KdV's momentum is the integral of u².
        is_power = is_square and (motion.is_typed or motion.name == "kdv") and not found
        found["power" if is_power else "momentum"] = table
    return found
