"""The rightmost eigenvalues of a linearised flow ``v_t = J H v``, and their modes.

A Hamiltonian flow is projected as the pencil ``H v = λ J⁻¹ v``, which keeps its structure. No
subspace then shows more growing modes than H has negative directions, so growth is never invented.
Every mode of negative energy is followed until it is known whether it grows.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._engine import Ritz, Selection, Subspace, combine, eigenpairs
from .._support.arrays import Array
from .._support.interrupts import decomposed
from .._support.machine import memory
from ._linear_flow import LinearFlow

#: Above this order a pencil is reduced to a plain eigenproblem, since the QZ algorithm is slow.
_LARGEST_QZ = 200
#: A Ritz value this many times the operator's scale is an infinite one of a singular pencil.
_INFINITE = 1e9
#: A real part is rounding error if it is below this fraction of the flow's rate...
_RATE_NOISE = 1e-9
#: ...plus this fraction of the largest Ritz value.
_SPECTRUM_NOISE = 1e-14
#: Real parts within this multiple of that error are equal, and their modes go by frequency.
_EQUAL_GROWTH = 100
#: A mode v has no energy if the cosine of the angle between v and Hv is below this.
_ZERO_ENERGY = 1e-6
#: A moving chain's spectrum repeats along the imaginary axis, with copies of its symmetries' zeros.
#: The grid's error splits those into growth, but by less than this share of the flow's rate.
_SPLIT_COPY = 1e-2
#: Without a Hamiltonian, a small subspace has large spurious Ritz values. Those above both the
#: median and this multiple of the flow's rate are passed over.
_SPURIOUS_RATE = 10
#: The most exposed modes that are followed beyond the count, which bounds the cost of a step.
MOST_EXPOSED = 60

#: A value on the imaginary axis has an error of the square of its vector's. So its tolerance is
#: this fraction of the root of the one asked for.
_NEUTRAL_TOLERANCE = 0.1
#: A pair counts as settled within this multiple of its tolerance, since rounding may stall it.
_SETTLED = 1e3

#: The most steps of a search, and of one that only samples a continuous spectrum. On an unbounded
#: grid its eigenvalues crowd so closely that they would never settle.
_MOST_STEPS, _STEPS_TO_SAMPLE = 200, 12

#: The subspace has room for this many pairs for each start. It is empirical, as is the next.
_ROOM_PER_START = 6
#: It has room for at least this many basis vectors, if memory allows.
_LEAST_ROOM = 96
#: Bytes of memory asked for each unknown and each basis vector: three vectors, in a sixth of it.
_BYTES_PER_UNKNOWN = 3 * 8 * 6


class Pairs(NamedTuple):
    """Eigenpairs of a flow. A real flow lists only one of each conjugate pair.

    Attributes
    ----------
    values, vectors : array
        The eigenvalues, and the eigenvectors as rows.
    exposed : array of bool
        Whether each mode grows, or has negative energy and so may grow.
    settled : array of bool
        Whether each pair has converged.
    others : array
        Further eigenvalues, for a picture.
    """

    values: Array
    vectors: Array
    exposed: Array
    settled: Array
    others: Array


def _noise(flow: LinearFlow, values: Array) -> float:
    return float(_RATE_NOISE * flow.rate + _SPECTRUM_NOISE * abs(values).max(initial=0))


def without_rounding(flow: LinearFlow, values: Array, H: Array, columns: Array) -> Array:
    """Clear each real part that is only an error, and return which modes have negative energy.

    The eigenvectors are unit `columns`. H matters only if the flow is Hamiltonian.
    """
    has_negative_energy = np.zeros(len(values), bool)
    if flow.is_hamiltonian:
        # The flow conserves the energy <v, Hv>, so only a mode without energy can grow or decay.
        images = H @ columns
        lengths = np.linalg.norm(images, axis=0).clip(np.finfo(float).tiny)
        energy = np.vecdot(columns.T, images.T).real / lengths
        values.real[abs(energy) > _ZERO_ENERGY] = 0.0
        has_negative_energy = (energy < -_ZERO_ENERGY) & flow.has_positive_continuum
    values.real[abs(values.real) < _noise(flow, values)] = 0.0
    return has_negative_energy


def best_first(flow: LinearFlow, values: Array, exposed: Array) -> Array:
    """Return the indices of the exposed modes and then the rest, by growth and then frequency."""
    growth = np.round(values.real / (_EQUAL_GROWTH * _noise(flow, values)))
    return np.lexsort((-values.imag, abs(values.imag), -growth, ~exposed))


class _FlowSubspace(Subspace):
    """A subspace for H if the flow is Hamiltonian, and otherwise for JH.

    If the flow has a quarter turn, the subspace holds the turn of each of its vectors. That keeps
    the projection of J⁻¹ regular.
    """

    def __init__(self, flow: LinearFlow) -> None:
        apply = flow.H if flow.is_hamiltonian else lambda w: flow.J(flow.H(w))
        super().__init__(apply, flow.size, 0, flow.dtype, flow.project)
        self.flow = flow
        self._form: Array = np.zeros((0, 0))
        if flow.turn:
            self.rows_per_pair *= 2

    def form(self) -> Array:
        """Return J⁻¹, the symplectic form, on the basis. Only its new entries are computed."""
        old = len(self._form)
        if old < self.count:
            new = (self.basis @ self.flow.inverse(self.basis[old:]).conj().T).conj()
            self._form = np.hstack([np.vstack([self._form, -new[:old].conj().T]), new])
        return self._form

    def extend(self, rows: Array) -> None:
        if self.flow.turn:
            rows = np.vstack([rows, self.flow.turn(rows)])
        super().extend(rows)

    def restart(self, coordinates: Array) -> Array:
        if self.flow.turn:
            turned = self.flow.turn(combine(coordinates, self.basis))
            coordinates = np.vstack([coordinates, combine(turned, self.basis.conj().T)])
        to_new_basis = super().restart(coordinates)
        if len(self._form):
            self._form = to_new_basis.T @ self._form @ to_new_basis.conj()
        return to_new_basis


@dataclass
class _Rightmost(Selection):
    """Wants the exposed modes, and then the rest by falling growth and rising frequency.

    `count` includes the conjugates that a real flow does not list. `near` has estimates of the
    wanted eigenvalues, if there are any.
    """

    flow: LinearFlow
    count: int
    tol: float
    near: Array | None = None
    max_steps: int = _MOST_STEPS

    def ritz(self, space: Subspace) -> Ritz:
        values, columns, has_negative_energy = self._solve_projected(space)
        if period := self.flow.repeats_every:
            nearest = 1j * period * np.round(values.imag / period)
            is_split = abs(values - nearest) < _SPLIT_COPY * min(self.flow.rate, period)
            is_copy = is_split & (nearest != 0)
            values.real[is_copy], has_negative_energy[is_copy] = 0.0, False
        exposed = has_negative_energy | (values.real > 0)
        wanted = self._choose(space, values, best_first(self.flow, values, exposed), exposed)

        coordinates = columns.T[wanted]
        neutral_tolerance = max(self.tol, _NEUTRAL_TOLERANCE * self.tol**0.5)
        return Ritz(
            np.concatenate([values[wanted], np.delete(values, wanted)]),
            coordinates,
            np.where(values[wanted].real == 0, neutral_tolerance, self.tol),
            kept=coordinates,
            room=space.room,
            essential=exposed[wanted],
        )

    def _solve_projected(self, space: Subspace) -> tuple[Array, Array, Array]:
        """Return the finite Ritz values, their vectors as columns, and whose energy is negative."""
        from scipy.linalg import eig

        flow, matrix = self.flow, space.matrix()
        if not space.count:  # the symmetries account for every direction
            return np.zeros(0, complex), matrix, np.zeros(0, bool)
        if flow.is_hamiltonian:
            matrix = (matrix + matrix.conj().T) / 2
            assert isinstance(space, _FlowSubspace)
            form = space.form()
            if flow.turn or len(form) > _LARGEST_QZ:
                values, columns = decomposed(np.linalg.eig, np.linalg.solve(form, matrix))
            else:  # a skew form of odd order is singular, which QZ allows
                values, columns = eig(matrix, form)
        else:
            values, columns = decomposed(np.linalg.eig, matrix)
        scale = (abs(matrix).max() / flow.gain + 1) * flow.rate
        is_finite = abs(values) < _INFINITE * scale
        values, columns = values[is_finite].astype(complex), columns[:, is_finite]
        return values, columns, without_rounding(flow, values, matrix, columns)

    def _choose(self, space: Subspace, values: Array, order: Array, exposed: Array) -> Array:
        """Return the indices of the wanted values, given the indices of all from best to worst."""
        flow, count = self.flow, self.count
        is_real = flow.dtype is float
        if is_real:
            order = order[values.imag[order] >= 0]
        # Without a Hamiltonian that is bounded on one side, a subspace has Ritz values that are
        # near no eigenvalue.
        if self.near is not None and not (flow.is_hamiltonian and flow.counts_directions):
            return _nearest(values, order, self.near)
        if not flow.is_hamiltonian and 0 < space.count < flow.size / 2:
            limit = max(_SPURIOUS_RATE * flow.rate, float(np.median(abs(values))))
            order = order[abs(values[order]) < limit]

        stands_for_two = is_real & (values.imag[order] > 0)
        places = np.where(stands_for_two, 2, 1)
        if not flow.has_positive_continuum:  # such growth may prove to be the box's
            places[exposed[order] & stands_for_two] = 0
        enough = np.searchsorted(np.cumsum(places), count) + 1
        return order[: min(max(enough, exposed[order].sum()), max(count, MOST_EXPOSED))]

    def correction(self, value: complex, vector: Array, image: Array) -> Array:
        flow = self.flow
        right = flow.inverse(vector) if flow.is_hamiltonian else vector
        residual = flow.project(image - value * right)
        return flow.project(flow.preconditioned(value, residual))


def _nearest(values: Array, order: Array, estimates: Array) -> Array:
    """Return the indices in `order` of a different nearest value for each estimate."""
    left = order.tolist()
    for estimate in estimates[: len(left)]:
        del left[abs(values[left] - estimate).argmin()]
    return order[~np.isin(order, left)]


def dense_modes(flow: LinearFlow, count: int) -> Pairs:
    """Find the rightmost eigenpairs from the whole matrix. `others` has every eigenvalue."""
    found = eigenpairs(_FlowSubspace(flow), _Rightmost(flow, count, tol=0.0), None)
    assert found.ritz.essential is not None
    settled = np.ones(len(found.values), bool)
    return Pairs(found.values, found.vectors, found.ritz.essential, settled, found.ritz.values)


def iterated_modes(
    flow: LinearFlow,
    starts: list[Array],
    count: int,
    tol: float,
    near: Array | None = None,
    cannot_grow: bool = False,
) -> Pairs:
    """Find the rightmost eigenpairs from `starts`, until each correction is below `tol`.

    `near` has estimates of the wanted eigenvalues, such as those of a coarser grid. If it is known
    that the modes `cannot_grow`, a few steps will do.
    """
    space = _FlowSubspace(flow)
    ample = max(_ROOM_PER_START * space.rows_per_pair * len(starts), _LEAST_ROOM)
    affordable = int(memory() / (_BYTES_PER_UNKNOWN * flow.size))
    least = space.rows_per_pair * (len(starts) + 2)
    space.reserve(max(min(ample, affordable), least))

    selection = _Rightmost(flow, count, tol, near, _STEPS_TO_SAMPLE if cannot_grow else _MOST_STEPS)
    found = eigenpairs(space, selection, [flow.project(start) for start in starts])
    assert found.ritz.essential is not None
    settled = (found.errors < _SETTLED) | cannot_grow
    return Pairs(found.values, found.vectors, found.ritz.essential, settled, np.zeros(0))
