"""A motion as a system of the first order in time, ``w_t = J E'(w)``.

The state w is u, followed by a field p for each component v of the second order. If
``v_tt = -P R + G v_t`` and ``P = ±s²``, then ``v_t = s p`` gives

    (v, p)_t = ±[[0, s], [-s, G]] (R, ±p).

That matrix is skew if G is, and p has the energy ``±p²``, which needs no preconditioner. P is 1 for
Klein and Gordon's equation, and k² for Boussinesq's. Below, p is also scaled so that its energy has
the size of v's.
"""

import math

import numpy as np

from .._basis import Basis
from .._expression import Statement
from .._model import Motion
from .._support.arrays import Array
from ._multipliers import (
    Table,
    applied,
    at_zero,
    constant_table,
    is_constant,
    product,
    pseudoinverse,
    table_of,
)

#: J is skew if it is so to this share of its size. Weights that were measured have such an error.
_SKEW = 1e-10
#: ``ik / J(k)`` is 0/0 at k = 0. Its limit is taken by adding this, over the box's length, to k.
_NUDGE = 1e-9
#: J's form on long waves is read at this share of the box's least wavenumber, and at twice that.
#: The next term of its series is then negligible, and rounding has not yet spoilt ``1 - cos(k)``.
_LONG_WAVE = 1e-4
#: The power of k that is found there is rounded to so many decimals.
_POWER_DECIMALS = 3
#: So many periodic points hold k = 0 and a pair of other modes, which show a symbol's parity.
_FEW_POINTS = 4


def j_table(statement: Statement, motion: Motion, shift: float = 0.0) -> Table:
    """Return the motion's own J, at the grid's wavenumbers plus `shift` along x."""
    if callable(motion.J):
        return table_of(motion.j_entries(statement, shift))
    return constant_table(motion.J * np.eye(statement.components))


def about_zero(statement: Statement) -> Statement:
    """Return a statement whose first mode has k = 0, on which to read J and G for long waves.

    A dense basis has no such mode. So a few periodic points stand for it, with no L.
    """
    basis = statement.basis
    if not basis.is_dense:
        return statement
    few = Basis.periodic([_FEW_POINTS] * basis.ndim, basis.length, basis.center)
    shape = (*statement.shape[: -basis.ndim], *few.shape)
    return Statement(few, shape, statement.terms)


class FirstOrder:
    """The first-order form of a motion, for a statement whose rows were multiplied by `weights`.

    `gain` is the scale of the statement's linearisation.

    Attributes
    ----------
    velocities : list of int
        The components of u that have a field p.
    components : int
        The number of fields in the state.
    kinetic : array
        For each p, the number by which the energy multiplies p².
    J : Table
    is_skew : bool
        Whether J is skew-adjoint, so that the flow conserves an energy if R has one.
    """

    def __init__(
        self, statement: Statement, motion: Motion, weights: Array, gain: float = 1.0
    ) -> None:
        self._statement, self._motion, self._gain = statement, motion, gain
        self._weights = weights
        self._unweighted = constant_table(np.linalg.inv(weights))
        self.velocities = motion.with_velocities(statement.components)
        self.components = statement.components + len(self.velocities)
        forces = self._forces(0.0)
        is_negative = [np.sum(forces.get((i, i), 0)).real > 0 for i in self.velocities]
        self.kinetic = np.where(is_negative, -gain, gain)
        self.J = self._extended(forces, 0.0)
        self.is_skew = all(
            (abs(values + np.conj(self.J.get((j, i), 0))) <= _SKEW * abs(values)).all()
            for (i, j), values in self.J.items()
        )

    def on(self, statement: Statement) -> "FirstOrder":
        """Return the same form for the statement on another basis."""
        return FirstOrder(statement, self._motion, self._weights, self._gain)

    def shifted(self, shift: float) -> Table:
        """Return J at the grid's wavenumbers plus `shift` along x."""
        return self._extended(self._forces(shift), shift)

    def _forces(self, shift: float) -> Table:
        """Return the matrix that takes the weighted R to the highest time derivatives."""
        factors = j_table(self._statement, self._motion, shift), self._unweighted
        forces = product(*factors)
        if len(self._unweighted) == self._statement.components:
            return forces
        # Weights that undo a mixing of the rows leave entries that cancel but for rounding.
        terms = product(*[{at: abs(values) for at, values in each.items()} for each in factors])
        return {at: v for at, v in forces.items() if (abs(v) > _SKEW * terms[at]).any()}

    def _extended(self, forces: Table, shift: float) -> Table:
        """Return J for the whole state."""
        if not self.velocities:
            return forces
        drag = table_of(self._motion.g_entries(self._statement, shift))
        place = {i: self._statement.components + n for n, i in enumerate(self.velocities)}
        kinetic = dict(zip(self.velocities, self.kinetic, strict=True))
        J: Table = {}
        scale, reciprocal = {}, {}  # v_t = scale * p
        for i in self.velocities:
            s = np.sqrt(self._gain * _size_of_row(forces, i))
            # Where P vanishes p is cut off from v, unless another velocity drives it.
            driven = _size_of_row({at: v for at, v in drag.items() if at != (i, i)}, i)
            scale[i] = s = np.where(s > 0, s, driven)
            reciprocal[i] = np.divide(1, s, np.zeros_like(s), where=s > 0)
            J[i, place[i]] = s / kinetic[i]
        for (i, j), values in forces.items():
            J[place.get(i, i), j] = values * reciprocal.get(i, 1)
        for (i, j), values in drag.items():
            if j in place and values.any():
                ratio = 1 if i == j else scale[j] * reciprocal.get(i, 1)
                J[place.get(i, i), place[j]] = values * ratio / kinetic[j]
        return {at: np.asarray(values) for at, values in J.items()}

    def state(self, u: Array, velocity: Array | None = None) -> Array:
        """Return the state of a u and its u_t, with an axis for the components in any case."""
        basis, own = self._statement.basis, self._statement.components
        u = u.reshape(own, *basis.shape)
        if not self.velocities:
            return u
        if velocity is None:
            return np.concatenate([u, np.zeros_like(u[self.velocities])])
        scales = {
            (n, n): np.asarray(self.J[i, own + n] * self.kinetic[n])
            for n, i in enumerate(self.velocities)
        }
        p = applied(pseudoinverse(scales), velocity.reshape(u.shape)[self.velocities], basis)
        return np.concatenate([u, p if u.dtype.kind == "c" else p.real])

    def quarter_turn(self) -> Table | None:
        """Return a constant T with ``T² = -1`` that turns the state as J does, if there is one."""
        own = self._statement.components
        turn: Table = {}
        for n, i in enumerate(self.velocities):
            sign = np.sign(self.kinetic[n])
            turn[i, own + n], turn[own + n, i] = np.array(sign), np.array(-sign)
        for i in set(range(own)).difference(self.velocities):
            signs = np.sign(self.J.get((i, i), np.array(0)).imag)
            if not signs.min() == signs.max() != 0:
                return None
            turn[i, i] = np.array(1j * signs.max())
        return turn

    def keeps_mean(self) -> Array:
        """Return whether J vanishes at k = 0 for each component of u, as a derivative does."""
        statement = self._statement
        J = self.on(about_zero(statement)).J if statement.basis.is_dense else self.J
        return np.asarray(~at_zero(J, self.components)[: statement.components].any(1))

    def charge(self, multiples: Array | None) -> Table:
        """Return ``J⁻¹ A``, where A generates a symmetry. Its quadratic form is Noether's charge.

        A turns the components backwards by these `multiples` of one angle, or else it is ∂ₓ. With
        those signs, the table is the derivative of E' by the wave's frequency or speed.
        """
        basis = self._statement.basis
        if multiples is not None:
            turns = np.concatenate([multiples, multiples[self.velocities]])
            return product(pseudoinverse(self.J), constant_table(np.diag(-1j * turns)))
        nudge = 0.0 if basis.is_dense else _NUDGE / basis.length[0]
        derivative = {(i, i): 1j * (basis.k[0] + nudge) for i in range(self.components)}
        return product(pseudoinverse(self.shifted(nudge)), derivative)


def plain_damping(statement: Statement, motion: Motion, weights: Array) -> float | None:
    """Return γ if the motion is ``u_tt + γ u_t = -P R``, with a P > 0 for each weighted row."""
    size = statement.components
    if len(motion.with_velocities(size)) < size:
        return None
    J, G = j_table(statement, motion), table_of(motion.g_entries(statement))
    if not (is_constant(J) and is_constant(G)):
        return None
    P, damping = -at_zero(J, size) @ np.linalg.inv(weights), -at_zero(G, size)
    gamma = float(abs(damping[0, 0]))
    is_plain = (
        np.array_equal(P, np.diag(abs(np.diag(P)))) and (damping == gamma * np.eye(size)).all()
    )
    return gamma if is_plain else None


def is_a_power(charge: Table) -> bool:
    """Whether a phase's charge is a sum of the components' powers, with weights of one sign."""
    signs = {np.sign(values.flat[0].real) if i == j else 0 for (i, j), values in charge.items()}
    return signs in ({1}, {-1})


def _size_of_row(table: Table, row: int) -> Array:
    """Return the sum of the moduli of a row's entries, at each wavenumber."""
    return np.asarray(sum((abs(values) for (i, _), values in table.items() if i == row), 0.0))


def on_long_waves(statement: Statement, motion: Motion, weights: Array) -> tuple[Array, Array]:
    """Return a and p for each row of ``J / weights``, whose size tends to ``a k**p`` along x."""
    statement = about_zero(statement)
    size, k = statement.components, 2 * math.pi * _LONG_WAVE / statement.basis.length[0]
    near, far = (
        abs(at_zero(j_table(statement, motion, shift), size) @ np.linalg.inv(weights)).max(1)
        for shift in (k, 2 * k)
    )
    near, far = (np.where(sizes > 0, sizes, 1.0) for sizes in (near, far))  # J may be ∂y
    powers = np.log2(far / near).round(_POWER_DECIMALS)
    return near / k**powers, powers
