"""The eigenvalues of largest modulus of a real operator, with their multiplicities."""

import itertools
from dataclasses import dataclass

import numpy as np

from .._engine import Probe, Ritz, Selection, Subspace, eigenpairs
from .._support.arrays import Array, Map

#: A coarse grid may move a symmetry's eigenvalue from 1 down to this.
NEAR_UNIT = 0.95
#: An eigenvalue within this distance of the unit circle may count as lying on it.
CIRCLE_WIDTH = 1e-3

#: Up to this many unknowns the matrix is formed, which takes about as long as a search.
_LARGEST_DENSE = 200
#: The most eigenvalues beyond those asked for, in the search for all on or outside the circle.
_MOST_EXTRA = 40
#: The subspace holds two vectors for each eigenvalue sought, and this many more. That keeps an
#: analysis within the memory that it asks for.
_EXTRA_ROOM = 6
#: It holds at least this many, since a shallower probe can miss a repeated eigenvalue.
_LEAST_ROOM = 20
#: A spectrum is crowded if a search takes more steps than this. A solitary wave's takes fewer.
_STEPS_UNLESS_CROWDED = 10
#: A crowded spectrum gets this much more room, since restarts would filter out wanted eigenvalues.
_CROWDED_ROOM = 24

#: The residual of a converged pair, relative to its eigenvalue.
_TOLERANCE = 1e-10
#: The residual that rounding error allows, relative to the largest entry of the projected matrix.
_ROUNDING = 1e-13
#: The guard is the first eigenvalue after those sought. It need only be shown to be smaller, for
#: which this relative residual will do...
_GUARD_TOLERANCE = 1e-2
#: ...unless it is within three such residuals of the cut, which is too close to call.
_CLOSE_TO_CUT = 1 - 3 * _GUARD_TOLERANCE
#: Then it is found to this relative residual.
_CLOSE_GUARD_TOLERANCE = 1e-7
#: Moduli that differ by less than this fraction are equal, at the accuracy of a close guard.
_TIE = 10 * _CLOSE_GUARD_TOLERANCE

#: The decimal places to which computed copies of one eigenvalue agree.
_DECIMALS = 7
#: The dense solver cuts the spectrum this fraction below the last eigenvalue sought, and so keeps
#: the whole of a Jordan block that rounding has split.
_CLUSTER_WIDTH = 1e-3
#: It lowers the cut by this much too, for a cluster at zero.
_ZERO_CLUSTER_WIDTH = 1e-9


@dataclass
class Spectrum:
    """The eigenpairs of an operator on an invariant subspace, by falling modulus.

    Attributes
    ----------
    values, vectors, residuals : array
        The eigenvalues, their unit eigenvectors as rows, and the norm of each pair's residual.
    basis : array
        Orthonormal rows that span the subspace.
    matrix, coordinates : array
        The operator in that basis, and its eigenvectors as columns.
    """

    values: Array
    vectors: Array
    residuals: Array
    basis: Array
    matrix: Array
    coordinates: Array


def spectrum_on(basis: Array, images: Array) -> Spectrum:
    """Return the eigenpairs on the span of orthonormal rows, given the image of each row."""
    matrix = basis @ images.T
    values, coordinates = np.linalg.eig(matrix)
    # Of two eigenvalues with one modulus, the positive one comes first.
    order = np.lexsort((-np.sign(values.real), -np.round(abs(values), _DECIMALS)))
    values, coordinates = values[order], coordinates[:, order]

    # Rounding can split a double real eigenvalue into a complex pair. The real and imaginary parts
    # of that pair's eigenvector are two real eigenvectors.
    is_split = (values.imag != 0) & (abs(values.imag) * 10**_DECIMALS < abs(values[0]))
    parts = np.where(values.imag > 0, coordinates.real, coordinates.imag)
    coordinates = np.where(is_split, parts, coordinates)
    values = np.where(is_split, values.real, values)
    if not values.imag.any():
        values, coordinates = values.real, coordinates.real

    coordinates /= np.linalg.norm(coordinates, axis=0)
    vectors = coordinates.T @ basis
    residuals = np.linalg.norm(coordinates.T @ images - values[:, None] * vectors, axis=1)
    return Spectrum(values, vectors, residuals, basis, matrix, coordinates)


def new_direction(basis: Array, vector: Array, least: float = 1e-6) -> Array | None:
    """Return the unit vector that a unit `vector` adds to the span of orthonormal rows.

    Returns None if its distance from that span is no more than `least`.
    """
    for _ in range(2):
        vector = vector - basis @ vector @ basis
    distance = np.linalg.norm(vector)
    return vector / distance if distance > least else None


def _room(sought: int) -> int:
    return max(2 * sought + _EXTRA_ROOM, _LEAST_ROOM)


def _with_conjugate(values: Array, count: int) -> int:
    """Return how many of the values to take, so that the first `count` have their conjugates."""
    if count >= len(values):
        return len(values)
    return count + 1 if values[count - 1].imag > 0 else count


class _Schur:
    """The real Schur form Q T Qᵀ of a matrix.

    Restarts keep Schur vectors. Unlike eigenvectors, they span the whole of a Jordan block.
    """

    def __init__(self, matrix: Array) -> None:
        from scipy.linalg import schur

        self.T, self.Q = schur(matrix)
        # T has a 2 by 2 block [[a, b], [c, a]] on its diagonal for each pair a ± i √(-bc).
        products = abs(np.diag(self.T, 1) * np.diag(self.T, -1))
        imaginary = np.sqrt(np.append(products, 0) + np.append(0, products))
        self.order = np.argsort(-np.hypot(np.diag(self.T), imaginary), kind="stable")

    def eigenpairs(self) -> tuple[Array, Array]:
        """Return the eigenvalues by falling modulus, and the eigenvectors as rows."""
        values, columns = np.linalg.eig(self.T)
        order = np.argsort(-abs(values), kind="stable")
        return values[order], (self.Q @ columns).T[order]

    def leading_subspace(self, count: int) -> Array:
        """Return orthonormal rows for the `count` largest eigenvalues and their conjugates."""
        from scipy.linalg.lapack import dtrsen

        is_leading = np.zeros(len(self.T), np.int32)
        is_leading[self.order[:count]] = 1
        _, reordered, _, _, dimension, _, _, failed = dtrsen(is_leading, self.T, self.Q, job="N")
        if failed:
            raise np.linalg.LinAlgError("the eigenvalues are too close together to be separated")
        return np.asarray(reordered[:, :dimension].T)


class _LargestModulus(Selection):
    """Seeks the `count` largest eigenvalues and all on or outside the unit circle.

    The next eigenvalue, the guard, is wanted too. A probe discards its vector, so the guard then
    converges afresh to the largest eigenvalue that has not been found.
    """

    max_steps = 1000

    def __init__(self, size: int, count: int) -> None:
        self.count = count
        self.steps = 0
        rng = np.random.default_rng(0)
        self.noise = (rng.standard_normal(size) for _ in itertools.count())

    def ritz(self, space: Subspace) -> Ritz:
        matrix = space.matrix()
        schur = _Schur(matrix)
        values, coordinates = schur.eigenpairs()
        moduli = abs(values)
        if space.is_whole:  # every pair is exact, so it costs nothing to take a margin
            cut = min(moduli[self.count - 1], NEAR_UNIT) * (1 - _CLUSTER_WIDTH)
            needed = int(np.count_nonzero(moduli >= cut - _ZERO_CLUSTER_WIDTH))
        else:
            undamped = int(np.count_nonzero(moduli >= 1 - CIRCLE_WIDTH))
            needed = min(max(undamped, self.count), self.count + _MOST_EXTRA)
        sought = _with_conjugate(values, needed)
        wanted = _with_conjugate(values, sought + 1)

        tolerances = _TOLERANCE * moduli[:wanted]
        if wanted > sought:
            tolerances[sought:] = self._guard_tolerance(moduli, sought)
        tolerances = np.maximum(tolerances, _ROUNDING * (abs(matrix).max() or 1.0))

        self.steps += 1
        extra = _CROWDED_ROOM if self.steps > _STEPS_UNLESS_CROWDED else 0
        room = max(_room(needed) + extra, space.room)
        kept = schur.leading_subspace((sought + room) // 2 - 1)  # half of the spare room
        deflated = schur.leading_subspace(sought)
        return Ritz(values, coordinates[:wanted], tolerances, kept, room, deflated=deflated)

    def _guard_tolerance(self, moduli: Array, sought: int) -> float:
        cut = moduli[self.count - 1]
        if sought < self.count + _MOST_EXTRA:
            cut = min(cut, 1 - CIRCLE_WIDTH)
        guard = float(moduli[sought])
        return guard * (_CLOSE_GUARD_TOLERANCE if guard > _CLOSE_TO_CUT * cut else _GUARD_TOLERANCE)

    def krylov_depth(self, corrections: int) -> int:
        """All residuals of a Krylov space are parallel, so the first may fill the subspace."""
        return _room(self.count + _MOST_EXTRA) + _CROWDED_ROOM

    def probe_depth(self, ritz: Ritz, last: Probe) -> int:
        if last.known is None or len(last.known) < self.count:
            return ritz.room
        now, before = abs(ritz.values[: ritz.wanted]), abs(last.known)
        for cut in (1 - CIRCLE_WIDTH, before[self.count - 1] * (1 + _TIE) + _ROUNDING * before[0]):
            if np.count_nonzero(now > cut) > np.count_nonzero(before > cut):
                return ritz.room
        return 0


def leading(apply: Map, size: int, count: int) -> Spectrum:
    """Find at least `count` eigenpairs of largest modulus, and all on or outside the unit circle.

    Of the latter, a search finds no more than `_MOST_EXTRA` beyond `count`.
    """
    count = min(count, size)
    space = Subspace(apply, size, _room(count))
    selection = _LargestModulus(size, count)
    is_dense = size <= max(_LARGEST_DENSE, count + _room(count))
    ritz, _, errors = eigenpairs(space, selection, None if is_dense else [], Probe(space.room))
    if errors.max() > 1:
        raise RuntimeError(
            f"the {count} largest eigenvalues did not converge in {selection.max_steps} steps"
        )
    assert ritz.deflated is not None
    basis, images = ritz.deflated @ space.basis, ritz.deflated @ space.images
    del space  # free its memory for the eigenvectors
    return spectrum_on(basis, images)
