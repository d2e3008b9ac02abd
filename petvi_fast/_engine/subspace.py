"""The search space of the eigensolver: an orthonormal basis, and an operator's image of it.

Vectors are rows throughout. A vector's coordinates are its coefficients in the basis.
"""

from collections.abc import Iterable

import numpy as np

from .._support.arrays import Array, Map, norm
from .._support.interrupts import check_stop, decomposed

#: A vector is dependent on others if less than this fraction of it is new. The rest would be
#: mostly rounding error.
_DEPENDENT = 1e-11
#: The same for an eigenvalue of a Gram matrix, which is a squared length and is rounded as one.
_GRAM_DEPENDENT = 1e-13
#: Gram eigenvalues are judged against the largest, or against this if all of them are smaller.
_LEAST_GRAM_SCALE = 1e-4
#: Gram-Schmidt loses orthogonality by cancellation, so it is repeated if it leaves less than this.
#: With a lower limit the loss compounds along a deep Krylov space.
_REORTHOGONALIZE_BELOW = 0.5**0.5
#: A real or imaginary part that is this much smaller than the largest is rounding error.
_NEGLIGIBLE_PART = 1e-9


def combine(coordinates: Array, rows: Array) -> Array:
    """Return ``coordinates @ rows``, without making a complex copy of real rows."""
    if np.iscomplexobj(rows) or not np.iscomplexobj(coordinates):
        return np.asarray(coordinates @ rows)
    if not coordinates.imag.any():
        return np.asarray(coordinates.real @ rows)
    combined = (coordinates.real @ rows).astype(complex)
    combined.imag = coordinates.imag @ rows
    return np.asarray(combined)


class Subspace:
    """An orthonormal basis that grows and shrinks, with the image of each vector under `apply`.

    Parameters
    ----------
    apply : callable
        The operator. It is called once for each vector that joins the basis.
    size : int
        The length of a vector.
    room : int
        How many basis vectors to allocate.
    dtype : float or complex
        A real subspace holds a complex vector as its real and imaginary parts.
    project : callable, optional
        An orthogonal projection of rows. `extend` and `fill` keep the basis inside its range.
    """

    #: The most basis vectors that one eigenvector can need.
    rows_per_pair = 2

    def __init__(
        self, apply: Map, size: int, room: int, dtype: type = float, project: Map | None = None
    ) -> None:
        self.apply = apply
        self.project = project
        self.size = size
        self.dtype = dtype
        self.count = 0
        self.room = 0
        self._dimension = size
        self._basis: Array = np.empty((0, size), dtype)
        self._images = self._basis
        self._matrix: Array = np.empty((0, 0), dtype)
        self._projected = 0  # how many rows and columns of the matrix are up to date
        self.reserve(room)

    @property
    def basis(self) -> Array:
        return self._basis[: self.count]

    @property
    def images(self) -> Array:
        return self._images[: self.count]

    @property
    def is_whole(self) -> bool:
        """Whether the basis spans the whole space, so that every Ritz pair is exact."""
        return self.count == self._dimension

    def reserve(self, room: int) -> None:
        """Make room for this many basis vectors, if there is less."""
        room = min(room, self.size)
        if room <= self.room:
            return
        self.room = room
        self._basis = self._enlarged(self.basis)
        self._images = self._enlarged(self.images)
        self._matrix = np.empty((room, room), self.dtype)
        self._projected = 0

    def _enlarged(self, rows: Array) -> Array:
        storage: Array = np.empty((self.room, self.size), self.dtype)
        storage[: len(rows)] = rows
        return storage

    def _append(self, vector: Array) -> None:
        check_stop()
        self._basis[self.count] = vector
        self._images[self.count] = self.apply(vector)
        self.count += 1

    def fill(self) -> None:
        """Make an empty subspace the whole space, or the whole range of the projection."""
        rows: Array = np.eye(self.size, dtype=self.dtype)
        if self.project:
            values, columns = decomposed(np.linalg.eigh, self.project(rows))
            rows = columns.conj().T[values > 0.5]  # a projection's eigenvalues are 0 and 1
        self._dimension = len(rows)
        self.reserve(len(rows))
        for row in rows[::-1]:
            self._append(row)

    def parts(self, vectors: Iterable[Array]) -> list[Array]:
        """Return unit vectors of the subspace's dtype whose span holds these vectors."""
        parts = []
        for vector in vectors:
            if self.dtype is float and np.iscomplexobj(vector):
                parts += [vector.real, vector.imag]
            else:
                parts.append(vector)
        lengths = [norm(np.ascontiguousarray(part)) for part in parts]
        least = _NEGLIGIBLE_PART * max(lengths, default=0.0)
        return [
            part / length for part, length in zip(parts, lengths, strict=True) if length > least
        ]

    def extend(self, rows: Array) -> None:
        """Add the directions that are new in a block of unit rows, as far as there is room."""
        # What is new in a row may be tiny, and scaling it up magnifies its rounding error. So the
        # projection comes after the scaling, and the whole is done twice.
        for _ in range(2):
            rows = rows - (rows @ self.basis.conj().T) @ self.basis
            squares, columns = np.linalg.eigh(rows @ rows.conj().T)
            is_new = squares > _GRAM_DEPENDENT * squares.max(initial=_LEAST_GRAM_SCALE)
            rows = (columns[:, is_new] / np.sqrt(squares[is_new])).conj().T @ rows
            if self.project:
                rows = self.project(rows)
        for row in rows[::-1][: self.room - self.count]:
            self._append(row)

    def extend_krylov(self, vector: Array, depth: int) -> None:
        """Add v, Av, A²v and so on to a real subspace, by at most `depth` of Arnoldi's steps."""
        for _ in range(min(depth, self.room - self.count)):
            basis = self.basis
            length = norm(vector)
            vector = vector - np.dot(basis @ vector, basis)
            new_length = norm(vector)
            if new_length < _REORTHOGONALIZE_BELOW * length:
                vector -= np.dot(basis @ vector, basis)
                new_length = norm(vector)
            if not new_length > _DEPENDENT * length:
                return
            vector /= new_length
            self._append(vector)
            vector = self._images[self.count - 1]

    def matrix(self) -> Array:
        """Return the operator projected on the basis. Only its new entries are computed."""
        old, new = self._projected, self.count
        self._matrix[:new, old:new] = self.basis.conj() @ self.images[old:].T
        self._matrix[old:new, :old] = self.basis[old:].conj() @ self.images[:old].T
        self._projected = new
        return self._matrix[:new, :new]

    def restart(self, coordinates: Array) -> Array:
        """Shrink to the span of the vectors with these rows of coordinates.

        Returns the matrix that takes a row of coordinates in the old basis to one in the new.
        """
        if self.dtype is float and np.iscomplexobj(coordinates):
            coordinates = np.vstack([coordinates.real, coordinates.imag])
        columns, lengths, _ = np.linalg.svd(coordinates.T, full_matrices=False)
        columns = columns[:, lengths > _DEPENDENT]
        count = columns.shape[1]
        self._basis[:count] = columns.T @ self.basis
        self._images[:count] = columns.T @ self.images
        self.count = count
        self._projected = 0
        return np.asarray(columns.conj())
