"""The linearised flow ``v_t = J H v``, with ``H = L - N'(u)``, as maps of vectors.

N need not be analytic, so H is linear only over the reals. A real vector therefore holds the real
and imaginary parts of a field side by side. An eigenvector may be a complex sum of two such
vectors, and its imaginary unit is then not the field's. Under a Floquet factor every vector is
complex.

If H is symmetric and J is skew, the flow is Hamiltonian. Its eigenvalues are then those of the
pencil ``H v = λ J⁻¹ v``, whose two sides keep their symmetry when projected on a subspace.
"""

from typing import Self

import numpy as np

from .._engine import Equation, Linearised, flat, gain_of, span, symmetries
from .._model import Motion
from .._support.arrays import Array, Map, norm
from .._support.lazy import lazy
from ._bloch import Bloch, Multiplier
from ._short_waves import symbol_range

#: Unit vectors whose overlap is below this are orthogonal, but for the grid's error.
_ORTHOGONAL = 1e-3
#: The preconditioner is singular at the linear waves' frequencies, on the imaginary axis. So its
#: shift is kept off that axis by this share of its size, which is empirical...
_OFF_AXIS = 0.02
#: ...and by this share of the flow's rate, for a shift of zero.
_LEAST_OFF_AXIS = 1e-9


def _by_parts(apply: Map, w: Array) -> Array:
    """Apply a map of real vectors to one that may be complex."""
    return apply(w.real) + 1j * apply(w.imag) if w.dtype.kind == "c" else apply(w)


class LinearFlow:
    """The flow near u. Use it in a `with` block, which frees its workspace.

    `is_symmetric` says whether H is. `has_symmetries` is False if the perturbations have a
    wavenumber of their own, so that the equation's symmetries give them no zero.

    Attributes
    ----------
    size, dtype
        Those of a vector.
    J, inverse : callable
        J, and its inverse on the modes where it is not zero.
    is_hamiltonian : bool
        Whether H is symmetric and J is skew.
    is_a_rotation : bool
        Whether J is an imaginary number, as in Schrödinger's equation.
    gain : float
        The size of N(u) over that of u, which is the scale of H.
    rate : float
        The rate at which N moves u, which is the scale of the eigenvalues.
    counts_directions : bool
        Whether H over M is worth searching for negative directions. If H is symmetric, they are
        as many as those of H, or of -H, only if M is definite.
    has_positive_continuum : bool
        Whether linear waves have positive energy. Only then is a mode of negative energy special.
    neutral : array
        The directions in which the symmetries move u, as orthonormal rows.
    near : Linearised
        H without any Floquet factor, and its preconditioner.
    """

    def __init__(
        self,
        equation: Equation,
        u: Array,
        motion: Motion,
        bloch: Bloch | None,
        is_symmetric: bool,
        has_symmetries: bool,
    ) -> None:
        statement, basis, operator = equation.statement, equation.basis, equation.operator
        self.equation, self.u = equation, u
        self.size = flat(u).size
        self.dtype = complex if bloch else float
        # The zero state has no N to take a scale from, so it takes L's.
        self.gain = gain_of(statement, u) or (operator.damping(0.0)["level"] if operator else 1.0)
        self.near = Linearised(equation, u, self.gain)
        self.counts_directions = True
        self.has_positive_continuum = equation.is_bounded_below
        if operator:
            low, high = symbol_range(statement)
            lift = operator.damping(self.gain)["lift"]
            self.counts_directions = not is_symmetric or (low + lift) * (high + lift) > 0
            self.has_positive_continuum &= low + (0 if operator.potential is None else lift) > 0

        # The values of J and of L's diagonal: at k, or else at k + κ and at k - κ.
        if bloch:
            shifts = bloch.shift, -bloch.shift
            self._floquet_h: Map | None = bloch.derivative(equation, u)
            self._j_values = [motion.values(statement, shift) for shift in shifts]
            self._l_values = [bloch.diagonal(basis, shift) for shift in shifts]
        else:
            self._floquet_h = None
            self._j_values = [motion.values(statement)]
            self._l_values = [np.array([symbol.full() for symbol in statement.diagonal])]
        self._j_is_a_number = not motion.depends_on_k
        self.is_hamiltonian = is_symmetric and not self._j_values[0].real.any()
        self.is_a_rotation = self._j_is_a_number and bool(self._j_values[0].imag)
        self.J = self._multiplier(self._j_values)
        reciprocals = [np.divide(1, J, np.zeros_like(J), where=J != 0) for J in self._j_values]
        self.inverse = self._multiplier(reciprocals)
        self._drop_held_modes = self._mask_of_free_modes()

        size_of_j = norm(self.J(flat(u))) / norm(u) if u.any() else 0.0
        self.rate = self.gain * (size_of_j or 1.0)
        self.neutral = self.near.pins(symmetries(equation, basis, u) if has_symmetries else [])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.near.__exit__()

    def _multiplier(self, values: list[Array]) -> Multiplier:
        return Multiplier(values, self.u, self.equation.basis, self.equation.threads)

    def _mask_of_free_modes(self) -> Multiplier | None:
        """Return the map that drops the modes where J is zero or L infinite, if there are any."""
        if not self.equation.basis.is_grid:
            return None
        pairs = zip(self._j_values, self._l_values, strict=True)
        masks = [(J != 0) & np.isfinite(L) for J, L in pairs]
        if all(mask.all() for mask in masks):
            return None
        return self._multiplier([mask.astype(float) for mask in masks])

    # The operators.

    def H(self, w: Array) -> Array:
        """Return ``H w``."""
        return self._floquet_h(w) if self._floquet_h else _by_parts(self.near.derivative, w)

    def form(self, rows: Array) -> Array:
        """Return the matrix of J⁻¹, the symplectic form, on the span of orthonormal rows."""
        if not self.is_a_rotation or self.dtype is complex:
            return np.asarray(rows.conj() @ self.inverse(rows).T)
        from scipy.linalg.blas import zherk

        # Read as complex fields, the rows need only their Gram matrix. BLAS finds its upper half
        # without copying them.
        upper = zherk(1.0, rows.view(complex).T, trans=2)
        gram = upper + np.triu(upper, 1).conj().T
        return np.asarray((gram / self._j_values[0]).real)

    def pinned(self, w: Array) -> Array:
        """Apply H over a definite M, which has H's signs, with the symmetries' zeros moved to 1."""
        return self.near.pinned(self.neutral, w)

    def preconditioned(self, value: complex, residual: Array) -> Array:
        """Solve ``(J H - value) v = residual`` roughly, with L's symbol in place of H.

        For a Hamiltonian flow the left side is the pencil's, ``(H - value J⁻¹) v``.
        """
        operator = self.equation.operator
        has_potential = operator is not None and operator.potential is not None
        if operator is None or (has_potential and self._j_is_a_number):
            # The symbol alone is far from L, so use the engine's own M and leave the value out.
            right = residual if self.is_hamiltonian else self.inverse(residual)
            return _by_parts(self.near.damp, right)

        split = operator.damping(self.gain)
        lift = split["lift"] if has_potential else 0.0
        rate = split["level"] * self.rate / self.gain
        least_real = _OFF_AXIS * min(abs(value), rate) + _LEAST_OFF_AXIS * rate
        if abs(value.real) <= least_real:
            value = complex(least_real, value.imag)

        def resolvent(side: int, shift: complex) -> Array:
            J, L = self._j_values[side], self._l_values[side]
            with np.errstate(all="ignore"):
                values = (J if self.is_hamiltonian else 1) / (J * (L + lift) - shift)
            return np.asarray(np.nan_to_num(values, posinf=0, neginf=0))

        symbols = [resolvent(0, complex(value))]
        if value.imag or self._floquet_h:  # on a - ib, the vector's i is minus the field's
            symbols.append(resolvent(-1, complex(value).conjugate()))
        return self._multiplier(symbols)(residual)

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
        kernel = mixtures[:, overlaps < _ORTHOGONAL].T @ self.neutral
        return span(np.vstack([charge_gradients, kernel])), kernel

    def charge_gradients(self) -> Array:
        """Return orthonormal rows that span the gradients of the charges that are in H's range."""
        _, kernel = self._deflation
        return span(self.inverse(kernel)) if len(kernel) else kernel

    def project(self, w: Array) -> Array:
        """Return vectors without the symmetries' zeros, and without the modes that cannot move."""
        if self._drop_held_modes:
            w = self._drop_held_modes(w)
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
