"""The leading eigenvalues of a radial wave, from each angular order that could grow.

An order's pencil ``H v = λ J⁻¹ v`` is too large to solve whole in good time. So its short waves are
condensed: they take the values that they would have at λ = 0. That keeps the pencil's symmetry and
every zero eigenvalue. Only waves that are too short to grow are condensed, so it also keeps the
number of H's negative directions. The few eigenvalues that are reported are then polished on the
whole pencil.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._basis import Basis, number_of_harmonics
from .._support.arrays import Array, norm, real_if_possible
from .._support.interrupts import check_stop, decomposed
from .._support.machine import require_memory
from ._angular_flow import AngularFlow
from ._eigenpairs import MOST_EXPOSED, Pairs, best_first, without_rounding
from ._linear_flow import ORTHOGONAL, LinearFlow
from ._local_slopes import LocalSlopes
from ._modes import JORDAN_COUPLING, STANDING, ZERO

#: Perturbations have the waves that hold the wave's spectrum down to this level. An eigenvalue errs
#: by about its square, which is below the ten digits that are printed.
_KEPT_LEVEL = 1e-7
#: They have at least this share of the grid's, so that a finer grid can still settle a doubt.
_LEAST_KEPT = 0.5
#: They reach this multiple of the highest wavenumber that may grow, to hold such a mode's tail.
_BEYOND_GROWTH = 2.0
#: The waves that are not condensed hold the wave's spectrum down to this level. An eigenvalue then
#: errs by less than its square, which is close enough to be polished.
_LEVEL = 1e-3
#: They are at least so many for each slot, since a mode may be sharper than its wave.
_LEAST_MODES = 48
#: The most orders that are tried beyond the charge, which bounds the time to some seconds.
_MOST_ORDERS = 100
#: An order with fewer modes than this has no meaning on the grid.
_FEWEST_MODES = 4
#: A translation is a symmetry of the ball too if its direction's energy is below this share of the
#: gain. A wave that leans on the wall has far more.
_FREE_TO_MOVE = 1e-2
#: If the coefficients do not show that symmetry, H must take its direction to below this share,
#: which is about the error of the default accuracy.
_HIDDEN_SYMMETRY = 1e-5
#: Condensing errs by λ², so an eigenvalue below this share of the flow's rate needs no polish. It
#: could not have one either, since the whole pencil has the symmetries' zeros beside it.
_SLOW = 1e-3
#: Inverse iteration gains some six digits at each step, unless two eigenvalues nearly coincide.
_POLISHING_STEPS = 3
#: A direction is negative if its energy is below minus this share of the gain, which is rounding.
_NEGATIVE = 1e-9
#: A mode's error from the points is the share that lies in this part of the highest wavenumbers.
_SHORTEST = 1 / 8
#: For the check on memory: so many complex matrices of a whole pencil's size are held at once.
_MATRICES = 8


class Angular(NamedTuple):
    """What a spectrum on a radial grid has besides. Each array has a row for each eigenvalue.

    Attributes
    ----------
    orders : array of int
    resolution_errors : array
        The error that too few points cause in each mode.
    truncation : float
        The share of the wave's spectrum at the highest wavenumber that was kept, or 0 if all were.
    last_order : int
        The highest order that was tried.
    obstacle : str or None
        Why a higher one may grow, if it may.
    """

    orders: Array
    resolution_errors: Array
    truncation: float
    last_order: int
    obstacle: str | None


def _solved(matrix: Array, right: Array) -> Array:
    """Solve by NumPy, although SciPy would keep the factors.

    Each has a BLAS of its own, and the idle threads of one slow the other by half.
    """
    return np.asarray(decomposed(partial(np.linalg.solve, b=right), matrix))


def _complement(rows: Array) -> Array:
    """Return orthonormal columns that span all that is orthogonal to some independent rows."""
    return np.asarray(np.linalg.qr(rows.T, "complete")[0][:, len(rows) :])


def _without_unit(matrix: Array) -> tuple[Array, complex]:
    """Return a matrix as a real one times 1 or i, if it is such. That saves most of the work."""
    if matrix.dtype.kind == "c" and not matrix.real.any():
        return matrix.imag.copy(), 1j
    return real_if_possible(matrix), 1


class _Order:
    """The spectrum of one order, without the symmetries' zeros.

    If the matrices are real, `values` has only one of each conjugate pair. `is_exposed` says which
    grow, or have negative energy.
    """

    def __init__(
        self,
        angular: AngularFlow,
        order: int,
        pencil: tuple[Array, Array],
        cutoff: float,
        may_move: bool,
    ) -> None:
        self.order, flow = order, angular.flow
        self._flow = flow
        H, form = pencil
        self._is_free = free = np.isfinite(H.diagonal()) & form.any(0)
        if not free.all():
            H, form = H[np.ix_(free, free)], form[np.ix_(free, free)]
        # The pencil is (H, unit * form).
        self._h, (self._form, self._unit) = real_if_possible(H), _without_unit(form)
        k = angular.wavenumbers(order)[free]
        is_long = k <= max(cutoff, np.sort(k)[: _LEAST_MODES * len(angular.slots(order))][-1])
        neutral = real_if_possible(angular.neutral(order, may_move)[:, free][:, is_long])
        self._condensing = V = self._condensed(is_long, neutral)
        H, form = (V.conj().T @ (matrix @ V) for matrix in (self._h, self._form))
        self._small_h = (H + H.conj().T) / 2 if flow.is_symmetric else H

        neutral = np.linalg.qr(np.pad(neutral, [(0, 0), (0, len(H) - is_long.sum())]).T)[0].T
        is_pinned = order and norm(H @ neutral.T) > _HIDDEN_SYMMETRY * flow.gain
        if is_pinned and angular.is_uniform:
            is_pinned = norm(neutral.conj() @ H @ neutral.T) > _FREE_TO_MOVE * flow.gain
        self._neutral = neutral[:0] if is_pinned else neutral
        self._solve(form, is_real=not (order and angular.charge))

    def _condensed(self, is_long: Array, neutral: Array) -> Array:
        """Return columns that span the condensed vectors. The first are those of the long waves.

        A symmetry's direction g heads a Jordan block, ``H w = J⁻¹ g``. In a critical case the least
        error in w would look like growth. So w's short waves get a column of their own, and so does
        their image under J⁻¹, which keeps that regular.
        """
        H, is_short = self._h, ~is_long
        V = np.eye(len(H), dtype=np.result_type(H, self._form, neutral))[:, is_long]
        if not is_short.any():
            return V
        rows = H[is_short]
        V[is_short] = -_solved(rows[:, is_short], rows[:, is_long])
        if not (self._flow.is_hamiltonian and len(neutral)):
            return V
        ends = np.zeros((len(H), len(neutral)), V.dtype)
        ends[is_short] = _solved(rows[:, is_short], (self._form @ (V @ neutral.T))[is_short])
        ends = np.hstack([ends, self._form @ ends])
        if ends.shape[1] > is_short.sum():
            return np.hstack([V, np.eye(len(H))[:, is_short]])
        ends[is_short] = np.linalg.qr(ends[is_short])[0]
        return np.hstack([V, ends * is_short[:, None]])

    def _solve(self, form: Array, is_real: bool) -> None:
        """Find the condensed pencil's eigenpairs. `LinearFlow` explains what is projected out."""
        flow, H, kernel = self._flow, self._small_h, self._neutral
        T = np.linalg.solve(form, H)
        if flow.is_hamiltonian and len(kernel):
            gradients = np.linalg.qr(form @ kernel.T)[0]
            _, overlaps, mixtures = np.linalg.svd(gradients.conj().T @ kernel.T)
            kernel = mixtures[overlaps < ORTHOGONAL].conj() @ kernel
            Z = _complement(np.vstack([gradients.T, kernel]))
            H = Z.conj().T @ H @ Z
            projected = np.linalg.solve(Z.conj().T @ form @ Z, H)
        else:
            Z = _complement(kernel)
            projected = Z.conj().T @ T @ Z
        values, columns = decomposed(np.linalg.eig, projected)
        # The whole flow's eigenvector has a part along the kernel too.
        vectors = Z @ columns
        pushes = kernel.conj() @ T @ vectors
        is_zero = abs(values) < ZERO * flow.rate
        vectors = vectors + kernel.T @ (pushes / np.where(is_zero, np.inf, values))
        values = values / self._unit + 0j
        self.is_exposed = without_rounding(flow, values, H, columns) | (values.real > 0)

        kept = values.imag >= 0 if is_real else np.ones(len(values), bool)
        if not flow.is_hamiltonian:  # a symmetry may head a Jordan block even so
            ends = is_zero & (np.linalg.norm(pushes, axis=0) > JORDAN_COUPLING * flow.rate)
            kept[np.flatnonzero(ends)[: len(kernel)]] = False
        self.values, self.is_exposed = values[kept], self.is_exposed[kept]
        self._vectors = vectors.T[kept]

    def negative_directions(self) -> int:
        """Return the number of a symmetric H's negative eigenvalues."""
        Z = _complement(self._neutral)
        energies = np.linalg.eigvalsh(Z.conj().T @ self._small_h @ Z)
        return int((energies < -_NEGATIVE * self._flow.gain).sum())

    def pair(self, index: int, is_polished: bool) -> tuple[complex, Array]:
        """Return an eigenvalue and its whole eigenvector."""
        value, vector = self.values[index], self._condensing @ self._vectors[index]
        if is_polished and abs(value) > _SLOW * self._flow.rate:
            value, vector = self._polished(value, vector)
        whole = np.zeros(len(self._is_free), complex)
        whole[self._is_free] = vector
        return value, whole

    def _polished(self, value: complex, vector: Array) -> tuple[complex, Array]:
        """Return an eigenpair of the whole pencil, by inverse iteration from a close one."""
        matrix = self._h - real_if_possible(np.array(value * self._unit)) * self._form
        vector = real_if_possible(vector)
        try:
            for _ in range(_POLISHING_STEPS):
                vector = vector / np.linalg.norm(vector)
                before, vector = vector, _solved(matrix, self._form @ vector)
        except np.linalg.LinAlgError:  # the eigenvalue is exact
            return value, vector
        change = 1 / (self._unit * np.vdot(before, vector))
        # A part that is zero by the pencil's symmetry stays so.
        return value + complex(value.real and change.real, value.imag and change.imag), vector


class OrderSearch:
    """Goes through the orders of a radial wave, and keeps the leading `count` eigenvalues.

    One of those is spare, and is not reported. The wave `may_move` if translations are among the
    symmetries that are sought. If only radial perturbations are known, `slopes` is a text that says
    why.

    Attributes
    ----------
    pairs : Pairs
        Their vectors differ in length, so `modes` stands for those.
    angular : Angular
    negative_directions : int or None
        That of a symmetric H, with multiplicities. The count stops once it is above 1.
    """

    def __init__(
        self, flow: LinearFlow, count: int, may_move: bool, slopes: LocalSlopes | str
    ) -> None:
        nbytes = _MATRICES * np.dtype(complex).itemsize * flow.size**2
        require_memory(nbytes, "the spectrum of a radial wave", "use fewer points")
        self._count, self._may_move = count, may_move
        self._obstacle = slopes if isinstance(slopes, str) else None
        known = None if isinstance(slopes, str) else slopes
        limits = AngularFlow(flow, np.inf, known).limits_of_growth() if known else (0, 0.0)
        last, harmful = limits or (None, 0.0)
        highest, self._cutoff, truncation = _wavenumbers(flow, harmful)
        self._flow = AngularFlow(flow, highest, known)
        self.negative_directions = 0 if flow.is_symmetric and flow.counts_directions else None
        self._leading: list[tuple[_Order, int]] = []
        self._every = [np.zeros(0, complex)]
        last_order = self._search(last)
        if self._obstacle:
            self.negative_directions = None

        values, self._vectors = self._eigenpairs()
        exposed = np.array([found.is_exposed[index] for found, index in self._leading], bool)
        every = np.concatenate(self._every)
        every = np.concatenate([every, every[every.imag != 0].conj()])
        upper = values.real + 1j * abs(values.imag)
        self.pairs = Pairs(upper, np.zeros(0), exposed, np.ones(len(values), bool), every)
        self._orders = np.array([found.order for found, _ in self._leading], int)
        errors = np.array([*map(self._resolution_error, self._orders, self._vectors)])
        self.angular = Angular(self._orders, errors, truncation, last_order, self._obstacle)

    def _search(self, last: int | None) -> int:
        """Try each order up to the `last` that could grow, and return the highest that was tried.

        If none grows, it goes on for as long as the orders add to the leading eigenvalues.
        """
        angular, charge = self._flow, abs(self._flow.charge)
        if last is None or last > charge + _MOST_ORDERS:
            last = charge + _MOST_ORDERS
            self._obstacle = "waves that are shorter still may grow, or have negative energy"
        order = 0
        while True:
            check_stop()
            self._try(order)
            is_leading = any(found.order == order for found, _ in self._leading)
            if order >= last and (self._obstacle or self._growing() or not is_leading):
                return order
            if angular.modes(order + 1 + charge).size < _FEWEST_MODES:
                if order < last:
                    self._obstacle = "the grid has too few points for a higher order"
                return order
            order += 1

    def _values(self) -> Array:
        return np.array([found.values[index] for found, index in self._leading], complex)

    def _growing(self) -> int:
        """Return how many of the leading eigenvalues grow, with their conjugates."""
        values = self._values()
        return int(_places(values[values.real > 0]).sum())

    def _try(self, order: int) -> None:
        """Add an order's eigenvalues, and keep the exposed ones and the best of the rest."""
        flow, pencil = self._flow.flow, self._flow.pencil(order)
        if flow.is_hamiltonian and self._growing() >= self._count - 1 and _is_positive(pencil[0]):
            return  # nothing in it grows, or would be reported
        found = _Order(self._flow, order, pencil, self._cutoff, self._may_move)
        if self.negative_directions is not None and self.negative_directions < 2:
            times = number_of_harmonics(flow.equation.basis.dimension, order)
            self.negative_directions += times * found.negative_directions()
        self._every.append(found.values)
        self._leading += [(found, index) for index in range(len(found.values))]
        exposed = np.array([each.is_exposed[index] for each, index in self._leading], bool)
        kept = min(self._count + exposed.sum(), max(self._count, MOST_EXPOSED))
        self._leading = [self._leading[i] for i in best_first(flow, self._values(), exposed)[:kept]]

    def _eigenpairs(self) -> tuple[Array, list[Array]]:
        """Return the leading eigenvalues and vectors. Those that will be reported are polished."""
        values = self._values()
        best = best_first(self._flow.flow, values, np.zeros(len(values), bool))
        places = _places(values[best])
        reported = best[np.cumsum(places) - places < self._count - 1]
        pairs = [found.pair(index, i in reported) for i, (found, index) in enumerate(self._leading)]
        return np.array([value for value, _ in pairs], complex), [vector for _, vector in pairs]

    def _resolution_error(self, order: int, vector: Array) -> float:
        k = self._flow.wavenumbers(order)
        return float(norm(vector[k > (1 - _SHORTEST) * k.max()]) / norm(vector))

    def modes(self, basis: Basis) -> Array:
        """Return each eigenvector's a and b on a basis's points. See `Stability.modes`."""
        u, charge = self._flow.flow.u, self._flow.charge
        modes = np.zeros((len(self._orders), 2, *u.shape[:-1], basis.size), u.dtype)
        for order in np.unique(self._orders):
            rows = np.flatnonzero(self._orders == order)
            vectors = np.array([self._vectors[i] for i in rows])
            for i, xi in zip(rows, self._flow.parts(order, vectors, basis.x[0]), strict=True):
                # Fix the eigenvector's free phase by making its largest entry positive.
                xi = xi * np.exp(-1j * np.angle(xi.flat[abs(xi).argmax()]))
                a, b = (real_if_possible(e[:, 0] + 1j * e[:, 1]) for e in (xi.real, -xi.imag))
                if not (charge and order):
                    b = a if norm(b) < STANDING * norm(a) else -b / abs(b).max() * abs(a).max()
                modes[i] = np.reshape([a, b], modes[i].shape) / max(abs(a).max(), abs(b).max())
        return modes


def _wavenumbers(flow: LinearFlow, harmful: float) -> tuple[float, float, float]:
    """Return the highest wavenumber to keep, the highest not to condense, and the `truncation`.

    Waves up to the `harmful` wavenumber may grow, though the wave itself may have none so short.
    """
    basis = flow.equation.basis
    k, shares = basis.k[0], basis.axes[0].amplitudes(flow.u.reshape(-1, basis.size))
    shares = shares / (shares.max() or 1.0)
    least = k[: max(int(_LEAST_KEPT * len(k)), 2 * _LEAST_MODES)][-1]
    highest = k[shares > _KEPT_LEVEL].max(initial=max(least, _BEYOND_GROWTH * harmful))
    return highest, k[shares > _LEVEL].max(initial=harmful), shares[k > highest].max(initial=0)


def _places(values: Array) -> Array:
    """Return how many places in a report each eigenvalue takes, with its conjugate."""
    return np.where(values.imag, 2, 1)


def _is_positive(H: Array) -> bool:
    """Whether a Hermitian matrix is positive definite."""
    try:
        decomposed(np.linalg.cholesky, H)
    except np.linalg.LinAlgError:
        return False
    return True
