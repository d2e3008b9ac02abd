"""The linearised flow ``v_t = J H v``, as maps of vectors, and the space that is left to it.

A vector holds a field's real parts. A complex vector is a complex sum of two such, so its
imaginary unit is not the field's. Under a Floquet factor every vector is complex.
"""

from collections.abc import Callable
from typing import Self

import numpy as np

from .._engine import Equation, Linearised, flat, gain_of, span, symmetries
from .._support.arrays import Array, norm
from .._support.lazy import lazy
from ._bloch import Bloch, Multiplier
from ._flows import Motion


class LinearFlow:
    """Close it after use.

    Attributes
    ----------
    is_hamiltonian : bool
        Whether H is symmetric and J skew. The flow is then the pencil ``H v = λ J⁻¹ v``.
    gain, rate : float
        The size of N(u) over u, and the rate at which that moves u.
    has_a_floor : bool
        Whether linear waves have positive energy, so that a mode's negative energy tells.
    neutral : array
        The symmetries' directions, as orthonormal rows.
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
        statement = equation.statement
        self.equation, self.u, self.size = equation, u, flat(u).size
        self.dtype = complex if bloch else float
        operator = equation.operator  # N does nothing to zero, which then has L's own scale
        self.gain = gain_of(statement, u) or (operator.damping(0.0)["level"] if operator else 1.0)
        self.near = Linearised(equation, u, self.gain)
        self.bloch = bloch and bloch.derivative(equation, u)
        shifts = (bloch.shift, -bloch.shift) if bloch else (0.0,)
        self.factors = [motion.values(statement, shift) for shift in shifts]
        self.symbols = (
            [bloch.diagonal(statement, shift) for shift in shifts]
            if bloch
            else [np.array([symbol.full() for symbol in statement.diagonal])]
        )
        self.is_hamiltonian = is_symmetric and not self.factors[0].real.any()
        self.is_a_rotation = not self.factors[0].ndim and bool(self.factors[0].imag)
        self.J = self.multiplier(self.factors)
        size = norm(flat(u))
        self.rate = self.gain * ((size and norm(self.J(flat(u))) / size) or 1.0)
        self.has_a_floor = equation.is_bounded_below and (
            not operator or operator.potential is not None or operator.least > 0
        )
        self.inverse = self.multiplier(
            [np.divide(1, J, np.zeros_like(J), where=J != 0) for J in self.factors]
        )
        masks = [
            (J != 0) & np.isfinite(S) if statement.basis.is_grid else np.array(True)
            for J, S in zip(self.factors, self.symbols, strict=True)
        ]
        self.free = (
            None if all(mask.all() for mask in masks) else self.multiplier([1.0 * m for m in masks])
        )
        found = symmetries(equation, statement.basis, u) if has_symmetries else []
        self.neutral = self.near.pins(found)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.near.__exit__()

    def multiplier(self, values: list[Array]) -> Multiplier:
        return Multiplier(values, self.u, self.equation.basis, self.equation.threads)

    def _by_parts(self, apply: Callable[[Array], Array], w: Array) -> Array:
        return apply(w.real) + 1j * apply(w.imag) if w.dtype.kind == "c" else apply(w)

    def H(self, w: Array) -> Array:
        return self.bloch(w) if self.bloch else self._by_parts(self.near.derivative, w)

    def form(self, rows: Array) -> Array:
        """J⁻¹ on the span of orthonormal rows."""
        if not self.is_a_rotation or self.dtype is complex:
            return np.asarray(rows.conj() @ self.inverse(rows).T)
        from scipy.linalg.blas import zherk

        upper = zherk(1.0, rows.view(complex).T, trans=2)  # which copies nothing
        return np.asarray(((upper + np.triu(upper, 1).conj().T) / self.factors[0]).real)

    def pinned(self, w: Array) -> Array:
        """H over a definite M, without the symmetries' zeros."""
        return self.near.pinned(self.neutral, w)

    @lazy
    def removed(self) -> tuple[Array, Array]:
        """Orthonormal rows to leave out, and those among them that the flow takes to zero.

        A symmetry's direction g is one. Under a Hamiltonian flow it heads a Jordan block, which
        rounding would split into growth. The block's other end changes what g conserves, so it
        goes with the direction of J⁻¹g.
        """
        if not (self.is_hamiltonian and len(self.neutral)):
            return self.neutral, self.neutral
        charges = span(self.inverse(self.neutral))
        turn, sizes, _ = np.linalg.svd(self.neutral @ charges.T)
        still = turn[:, np.append(sizes, np.zeros(len(turn) - len(sizes))) < 1e-3].T @ self.neutral
        return span(np.vstack([charges, still])), still

    def project(self, w: Array) -> Array:
        """Vectors, without what is `removed`, and without the modes that cannot move."""
        rows, w = self.removed[0], self.free(w) if self.free else w
        return w - self._by_parts(lambda v: np.dot(v @ rows.T, rows), w) if len(rows) else w

    def completed(self, value: complex, w: Array) -> Array:
        """An eigenvector of the whole flow, from that of the space that is left."""
        still = self.removed[1]
        if not (len(still) and value):
            return w
        return np.asarray(w + (still @ self.J(self.H(w)) / value) @ still)

    def preconditioned(self, value: complex, miss: Array) -> Array:
        """Roughly the v with ``(J H - value) v = miss``, or the same for the pencil."""
        operator = self.equation.operator
        if operator is None or (operator.potential is not None and not self.factors[0].ndim):
            return self._by_parts(
                self.near.damp, miss if self.is_hamiltonian else self.inverse(miss)
            )
        split = operator.damping(self.gain)
        lift = split["lift"] * (operator.potential is not None)
        # Off the axis, so that no wave of the box makes it singular.
        away = (
            0.02 * min(abs(value), level := split["level"] * self.rate / self.gain) + 1e-9 * level
        )
        value = complex(value.real if abs(value.real) > away else away, value.imag)
        found = []
        for i, own in enumerate((value, value.conjugate())[: 1 + bool(value.imag or self.bloch)]):
            J, S = self.factors[-i], self.symbols[-i]
            with np.errstate(all="ignore"):
                found.append(
                    np.nan_to_num(
                        (J if self.is_hamiltonian else 1) / (J * (S + lift) - own),
                        posinf=0,
                        neginf=0,
                    )
                )
        return self.multiplier(found)(miss)
