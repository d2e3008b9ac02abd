"""The linearised flow ``v_t = J H v``, with ``H = L - N'(u)``, as maps of vectors.

N need not be analytic, so H is linear only over the reals. A real vector therefore holds the real
and imaginary parts of a field side by side. An eigenvector may be a complex sum of two such
vectors, and its imaginary unit is then not the field's. Under a Floquet factor every vector is
complex. A vector holds the whole state of `_first_order.py`: u, and then any velocities, on which H
is a number. It absorbs the weights of the points, as `vector_of` does.

If H is symmetric and J is skew, the flow is Hamiltonian. Its eigenvalues are then those of the
pencil ``H v = λ J⁻¹ v``, whose two sides keep their symmetry when projected on a subspace.
"""

from functools import partial
from typing import Self

import numpy as np

from .._engine import Equation, Linearised, flat, gain_of, shaped, span, symmetries, vector_of
from .._expression import Statement
from .._model import Motion
from .._support.arrays import Array, Map, norm
from .._support.lazy import lazy
from ._bloch import Bloch
from ._first_order import FirstOrder
from ._multipliers import Multiplier, Table, at_zero, is_constant, product, pseudoinverse, table_of
from ._short_waves import symbol_range
from ._weights import Weights

#: Unit vectors whose overlap is below this are orthogonal, but for the grid's error.
ORTHOGONAL = 1e-3
#: A state is level if it varies by less than this share, which allows for a solver's error.
_LEVEL = 1e-6
#: The preconditioner is singular at the linear waves' frequencies, on the imaginary axis. So its
#: shift is kept off that axis by this share of its size, which is empirical...
_OFF_AXIS = 0.02
#: ...and by this share of the flow's rate, for a shift of zero.
_LEAST_OFF_AXIS = 1e-9


def _by_parts(apply: Map, w: Array) -> Array:
    """Apply a map of real vectors to one that may be complex."""
    return apply(w.real) + 1j * apply(w.imag) if w.dtype.kind == "c" else apply(w)


def _without_held_modes(J: Table, L: Table, is_unpaired: Array) -> tuple[Table, Table]:
    """Return J and L with zeros on the modes that cannot move, as where L is infinite."""
    poles = {i: np.isinf(values) for (i, j), values in L.items() if i == j}
    if not (is_unpaired.any() or any(each.any() for each in poles.values())):
        return J, L
    J = {
        (i, j): np.where(is_unpaired | poles.get(i, False) | poles.get(j, False), 0, values)
        for (i, j), values in J.items()
    }
    return J, {place: np.where(np.isinf(values), 0, values) for place, values in L.items()}


def slope_of_whole(w: Array, statement: Statement) -> Array:
    """Return the derivative along x of a field plus its background."""
    basis, background = statement.basis, statement.background
    slope = basis.derivative(w)
    return slope + background.slope(basis) if background and background.is_kink else slope


def _shape_and_gain(equation: Equation, u: Array) -> tuple[Array, float]:
    """Return a field that has the wave's shape, and the factor by which N, or else L, magnifies it.

    A kink's w is only what an arbitrary step leaves, so its slope stands for it.
    """
    statement, basis = equation.statement, equation.basis
    if not (statement.background and statement.background.is_kink):
        return u, gain_of(statement, u)
    slope = slope_of_whole(u, statement).astype(u.dtype)
    return slope, basis.norm(equation.linear(slope)) / basis.norm(slope)


class LinearFlow:
    """The flow near u. Use it in a `with` block, which frees its workspace.

    `equation` has been restated with the `weights`. `has_symmetries` is False if the perturbations
    have a wavenumber of their own, so that the equation's symmetries give them no zero.
    `is_lattice` is as in `Model`.

    Attributes
    ----------
    first_order : FirstOrder
    state : array
        u, with velocities that are zero.
    size, dtype
        Those of a vector.
    J, inverse : callable
        J, and its inverse on the modes where it is not zero.
    real_fields : list of int
        Those of the state that stay real, though they are stored as complex ones.
    is_symmetric : bool
        Whether H is.
    is_hamiltonian : bool
        Whether H is symmetric and J is skew.
    turn : callable or None
        A quarter turn in the sense of J, if J pairs each field with another. It multiplies by i
        under Schrödinger's equation, and exchanges a field with its velocity under Klein-Gordon's.
    repeats_every : float
        As in `Motion`.
    gain : float
        The size of N(u) over that of u, which is the scale of H.
    rate : float
        The rate at which N moves u, which is the scale of the eigenvalues.
    counts_directions : bool
        Whether H over M is worth searching for negative directions. If H is symmetric, they are
        as many as those of H, or of -H, only if M is definite.
    has_positive_continuum : bool
        Whether linear waves have positive energy. Only then is a mode of negative energy special.
    symmetries : list of Symmetry
    neutral : array
        The directions in which the symmetries move u, as orthonormal rows.
    near : Linearised
        H on u alone and without any Floquet factor, and its preconditioner.
    """

    def __init__(
        self,
        equation: Equation,
        u: Array,
        motion: Motion,
        weights: Weights,
        bloch: Bloch | None,
        has_symmetries: bool,
        is_lattice: bool,
    ) -> None:
        statement, basis, operator = equation.statement, equation.basis, equation.operator
        self.equation, self.u = equation, u
        self.repeats_every = motion.repeats_every
        self.dtype = complex if bloch else float
        # The zero state has no N to take a scale from, so it takes L's.
        shape, gain = _shape_and_gain(equation, u)
        self.gain = gain or (operator.damping(0.0)["level"] if operator else 1.0)
        self.near = Linearised(equation, u, self.gain)
        self.first_order = first_order = FirstOrder(statement, motion, weights.matrix, self.gain)
        self.state = first_order.state(u)
        self.size, self._size_of_u = flat(self.state).size, flat(u).size
        self._kinetic = first_order.kinetic.repeat(self._size_of_u // statement.components)
        owners = [*range(statement.components), *first_order.velocities]
        self.real_fields = [i for i, owner in enumerate(owners) if owner in weights.real_components]
        self.is_symmetric = weights.is_symmetric
        self.is_hamiltonian = weights.is_symmetric and first_order.is_skew

        is_definite = (np.sign(first_order.kinetic) > 0) == equation.is_bounded_below
        self.has_positive_continuum = equation.is_bounded_below and bool(is_definite.all())
        self.counts_directions = bool(is_definite.all()) or not weights.is_symmetric
        if operator:
            low, high = symbol_range(statement)
            lift = operator.damping(self.gain)["lift"]
            self.counts_directions &= not weights.is_symmetric or (low + lift) * (high + lift) > 0
            self.has_positive_continuum &= low + (0 if operator.potential is None else lift) > 0

        # The values of J and of L: at k, or else at k + κ and at k - κ.
        if bloch:
            shifts = bloch.shift, -bloch.shift
            self._floquet_h: Map | None = bloch.derivative(equation, u)
            sides = [(first_order.shifted(shift), bloch.symbols(basis, shift)) for shift in shifts]
        else:
            self._floquet_h = None
            sides = [(first_order.J, table_of(statement.symbols))]
        is_unpaired = motion.unpaired_modes(statement) & (not bloch)
        sides = [_without_held_modes(J, L, is_unpaired) for J, L in sides]
        self._j_values, self._l_values = [J for J, _ in sides], [L for _, L in sides]
        inverses = [pseudoinverse(J) for J in self._j_values]
        self.J, self.inverse = self._multiplier(self._j_values), self._multiplier(inverses)
        self._drop_held_modes = self._projection_on_the_range_of_j(inverses)
        quarter_turn = first_order.quarter_turn()
        self.turn = self._multiplier([quarter_turn]) if quarter_turn else None

        size_of_j = self._size_of_j(shape)
        is_root = first_order.velocities and not size_of_j
        self.rate = self.gain**0.5 if is_root else self.gain * (size_of_j or 1.0)
        self.symmetries = symmetries(equation, basis, u) if has_symmetries else []
        if is_lattice:  # a translation then counts only if this wave slides freely
            self.symmetries = [s._replace(is_exact=not s.axes) for s in self.symmetries]
        self._pins = self.near.pins(self.symmetries)
        self.neutral = self.at_rest(self._pins)
        if statement.background and self._drop_held_modes and len(self.neutral):
            # To shift a kink changes its mass. If J keeps that, the zero went with the mean.
            held = self.neutral - self._drop_held_modes(self.neutral)
            mixtures, sizes, _ = np.linalg.svd(held, full_matrices=False)
            self.neutral = mixtures[:, sizes < ORTHOGONAL].T @ self.neutral

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.near.__exit__()

    def _size_of_j(self, u: Array) -> float:
        """Return the factor by which J magnifies a field at rest."""
        if not u.any():
            return 0.0
        state = self.first_order.state(u)
        basis, rows = self.equation.basis, state.reshape(len(state), -1)
        is_level = abs(rows - rows[:, :1]).max() < _LEVEL * abs(rows).max()
        if is_level and not at_zero(self._j_values[0], len(rows)).any():
            return 0.0  # a derivative would measure only the state's errors
        return norm(self.J(vector_of(state, basis))) / basis.norm(u)

    def _multiplier(self, tables: list[Table]) -> Multiplier:
        return Multiplier(tables, self.state, self.equation.basis, self.equation.threads)

    def _projection_on_the_range_of_j(self, inverses: list[Table]) -> Multiplier | None:
        """Return the map that drops the modes that cannot move, if there are any."""
        tables = [product(*pair) for pair in zip(self._j_values, inverses, strict=True)]
        # The trace of a projection is its rank.
        ranks = [sum(v.real for (i, j), v in table.items() if i == j) for table in tables]
        if all(np.all(np.round(rank) == len(self.state)) for rank in ranks):
            return None
        return self._multiplier(tables)

    # Vectors.

    def at_rest(self, w: Array) -> Array:
        """Return changes of u alone as vectors of the whole state."""
        if not len(self._kinetic):
            return w
        return np.concatenate([w, np.zeros((*w.shape[:-1], len(self._kinetic)))], -1)

    def change_of_u(self, w: Array) -> Array:
        """Return a vector without its velocities."""
        return w[: self._size_of_u]

    def with_real_fields(self, w: Array) -> Array:
        """Return vectors without the imaginary parts of the fields that are real."""
        if self.real_fields:
            w = w.copy()
            w.reshape(*w.shape[:-1], len(self.state), -1, 2)[..., self.real_fields, :, 1] = 0
        return w

    def noise(self, rng: np.random.Generator) -> Array:
        """Return a smooth random vector of the whole state."""
        u, velocities = self.near.damp(self.near.noise(rng)), self.first_order.velocities
        if not velocities:
            return u
        rows = shaped(self.near.damp(self.near.noise(rng)), self.state[: -len(velocities)])
        return np.concatenate([u, flat(rows[velocities])])

    def _by_blocks(self, on_u: Map, on_velocities: Array, w: Array) -> Array:
        """Apply a map to a vector's u, and multiply its velocities by numbers."""
        image = on_u(self.change_of_u(w))
        if not len(on_velocities):
            return image
        return np.concatenate([image, on_velocities * w[self._size_of_u :]])

    # The operators.

    def H(self, w: Array) -> Array:
        """Return ``H w``."""
        on_u = self._floquet_h or partial(_by_parts, self.near.derivative)
        return self._by_blocks(on_u, self._kinetic, w)

    def solved(self, w: Array, solve: Map) -> Array:
        """Return ``H⁻¹ w``, given a function that does so, however roughly, for u alone."""
        return self._by_blocks(solve, 1 / self._kinetic, w)

    def pinned(self, w: Array) -> Array:
        """Apply H over a definite M to u alone, with the symmetries' zeros moved to 1."""
        return self.near.pinned(self._pins, w)

    def preconditioned(self, value: complex, residual: Array) -> Array:
        """Solve ``(J H - value) v = residual`` roughly, with L's symbol in place of H.

        For a Hamiltonian flow the left side is the pencil's, ``(H - value J⁻¹) v``.
        """
        operator = self.equation.operator
        has_potential = operator is not None and operator.potential is not None
        if operator is None or (has_potential and is_constant(self.first_order.J)):
            # The symbol alone is far from L, so use the engine's own M and leave the value out.
            right = residual if self.is_hamiltonian else self.inverse(residual)
            return self.solved(right, partial(_by_parts, self.near.damp))

        split = operator.damping(self.gain)
        lift = split["lift"] if has_potential else 0.0
        rate = split["level"] * self.rate / self.gain
        least_real = _OFF_AXIS * min(abs(value), rate) + _LEAST_OFF_AXIS * rate
        if abs(value.real) <= least_real:
            value = complex(least_real, value.imag)

        def resolvent(side: int, shift: complex) -> Table:
            shifted = self.symbol(side, lift)
            for i in range(len(self.state)):
                shifted[i, i] = np.asarray(shifted.get((i, i), 0) - shift)
            inverse = pseudoinverse(shifted)
            return product(inverse, self._j_values[side]) if self.is_hamiltonian else inverse

        symbols = [resolvent(0, complex(value))]
        if value.imag or self._floquet_h:  # on a - ib, the vector's i is minus the field's
            symbols.append(resolvent(-1, complex(value).conjugate()))
        return self._multiplier(symbols)(residual)

    def symbol(self, side: int = 0, lift: float = 0.0) -> Table:
        """Return J H, with L's symbol plus `lift` in place of H."""
        return self._symbol_of(self._j_values[side], self._l_values[side], lift)

    def shifted_symbol(self, shift: float) -> Table:
        """Return that symbol at the grid's wavenumbers plus `shift` along x."""
        L = Bloch(shift, self.equation).symbols(self.equation.basis, shift)
        return self._symbol_of(self.first_order.shifted(shift), L, 0.0)

    def _symbol_of(self, J: Table, L: Table, lift: float) -> Table:
        own = self.equation.statement.components
        H = L | {(i, i): L[i, i] + lift for i in range(own)}
        H |= {(i, i): each for i, each in enumerate(self.first_order.kinetic, own)}
        return product(J, H)

    # The space that is left when the symmetries' zeros are taken out.

    @lazy
    def _deflation(self) -> tuple[Array, Array]:
        """The orthonormal rows to project out, and those among them that the flow takes to zero.

        A symmetry's direction g has ``H g = 0``. Under a Hamiltonian flow it heads a Jordan block,
        ``J H w = g``, where w changes the symmetry's conserved charge. An error ε would split that
        double zero into ±√ε, which looks like growth. The perturbations that keep the charge are
        those orthogonal to J⁻¹g, and the flow keeps them so. That takes out w. Then g goes too, if
        it is among them, as it is unless it pairs with another symmetry's direction.
        """
        if not (self.is_hamiltonian and len(self.neutral)):
            return self.neutral, self.neutral
        charge_gradients = span(self.inverse(self.neutral))
        mixtures, overlaps, _ = np.linalg.svd(self.neutral @ charge_gradients.T)
        overlaps = np.pad(overlaps, (0, len(mixtures) - len(overlaps)))
        kernel = mixtures[:, overlaps < ORTHOGONAL].T @ self.neutral
        return span(np.vstack([charge_gradients, kernel])), kernel

    def charge_gradients(self) -> Array:
        """Return orthonormal rows that span the gradients of the charges that are in H's range."""
        _, kernel = self._deflation
        return span(self.inverse(kernel)) if len(kernel) else kernel

    def project(self, w: Array) -> Array:
        """Return vectors without the symmetries' zeros, and without the modes that cannot move."""
        if self._drop_held_modes:
            w = self._drop_held_modes(w)
        w = self.with_real_fields(w)
        rows, _ = self._deflation
        if not len(rows):
            return w
        return w - _by_parts(lambda v: np.dot(v @ rows.T, rows), w)

    def completed(self, value: complex, w: Array) -> Array:
        """Return the whole flow's eigenvector, given w, that of the projected flow.

        Since ``J H w = value w + g`` for some g in the kernel, it is ``w + g / value``.
        """
        _, kernel = self._deflation
        if not (len(kernel) and value):
            return w
        return np.asarray(w + (kernel @ self.J(self.H(w)) / value) @ kernel)
