"""The eigenvalues of a real map that have a negative real part, and the next few."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array, Map, norm
from .._support.machine import memory

_GUARDS = 2  # positive eigenvalues that are followed too, since they may be the next to cross
_LARGEST_DENSE = 48


class Lowest(NamedTuple):
    """Eigenvalues by rising real part, with unit eigenvectors as rows."""

    values: Array
    vectors: Array

    @property
    def negative(self) -> int:
        return int((self.values.real < 0).sum())


class TooManyError(Exception):
    """More eigenvalues are negative than can be followed."""


class Subspace:
    """Orthonormal rows, and a map's image of each."""

    def __init__(self, apply: Map, size: int, room: int, dtype: type = float) -> None:
        self.apply, self.count, self.room = apply, 0, min(room, size)
        self._basis: Array = np.empty((self.room, size), dtype)
        self._images, self._known = np.empty_like(self._basis), 0
        self._matrix: Array = np.empty((self.room, self.room), dtype)

    @property
    def basis(self) -> Array:
        return self._basis[: self.count]

    @property
    def images(self) -> Array:
        return self._images[: self.count]

    def add(self, v: Array, depth: int = 1) -> None:
        """v, and then the images of what it adds, to this depth."""
        for _ in range(min(depth, self.room - self.count)):
            size, basis = norm(v), self.basis
            v = v - np.dot(basis @ v, basis)
            if (left := norm(v)) < 0.3 * size:
                v -= basis @ v @ basis
                left = norm(v)
            if not left > 1e-11 * size:
                return
            self._basis[self.count] = v = v / left
            self._images[self.count] = v = self.apply(v)
            self.count += 1

    def extend(self, rows: Array, project: Map | None = None) -> int:
        """Add what unit rows add, all at once, and say how many. Without `project` they are new.

        What is left of a row may be small, so rounding must not lead it out of the projection.
        """
        for _ in range(2) if project else ():
            assert project is not None
            rows = rows - (rows @ self.basis.conj().T) @ self.basis
            sizes, turn = np.linalg.eigh(rows @ rows.conj().T)
            kept = sizes > 1e-13 * max(sizes.max(initial=0), 1e-4)
            rows = project((turn[:, kept] / np.sqrt(sizes[kept])).conj().T @ rows)
        rows, first = rows[::-1][: self.room - self.count], self.count
        for self.count, v in enumerate(rows, first + 1):
            self._basis[self.count - 1], self._images[self.count - 1] = v, self.apply(v)
        return len(rows)

    def matrix(self) -> Array:
        old, new = self._known, self.count
        self._matrix[:new, old:new] = self.basis.conj() @ self.images[old:].T
        self._matrix[old:new, :old] = self.basis[old:].conj() @ self.images[:old].T
        self._known = new
        return self._matrix[:new, :new]

    def keep(self, coordinates: Array) -> Array:
        """Shrink to the span of these columns, which for a real basis is their parts'.

        Returns the new basis, as columns of coordinates in the old.
        """
        if self._basis.dtype.kind == "f":
            coordinates = np.hstack([coordinates.real, coordinates.imag])
        turn, sizes, _ = np.linalg.svd(coordinates, full_matrices=False)
        turn = turn[:, sizes > 1e-11]
        count = turn.shape[1]
        self._basis[:count], self._images[:count] = turn.T @ self.basis, turn.T @ self.images
        self.count, self._known = count, 0
        return turn


def real_parts(values: Array, vectors: Array) -> Array:
    """Real rows with the span of eigenvectors that come in conjugate pairs."""
    return np.where(values.imag[:, None] < 0, vectors.imag, vectors.real)


def lowest(apply: Map, noise: Callable[[], Array], before: Lowest | None) -> Lowest:
    """For a map that is near the identity on most vectors, from the eigenvectors of one near it.

    An eigenvalue is found the more exactly, the nearer it is to zero. A Krylov space holds one
    vector of each eigenspace, so the search goes on from fresh noise until that brings no more.
    """
    size = (fresh := noise()).size
    most = int(min(72, memory() / 4 / (64 * size) - 4))
    space = Subspace(apply, size, size if size <= _LARGEST_DENSE else 3 * max(most, 4) + 8)
    for v in np.eye(size) if size <= _LARGEST_DENSE else real_parts(*before) if before else ():
        space.add(v)
    count, depth = before.negative if before else -1, 12
    space.add(fresh, depth)
    for _ in range(400):
        values, coordinates = np.linalg.eig(space.matrix())
        order = np.lexsort((values.imag, values.real))
        values, coordinates = values[order], coordinates[:, order]
        negative = int((values.real < 0).sum())
        if negative > most:
            raise TooManyError(most)
        wanted = min(negative + _GUARDS, len(values))
        wanted += int(values[wanted - 1].imag < 0)
        own, near = coordinates[:, :wanted].T, values[:wanted]
        if not near.imag.any():
            own, near = own.real, near.real
        vectors = own @ space.basis
        misses = own @ space.images - near[:, None] * vectors
        slack = np.maximum(np.minimum(3 * abs(near), 0.1) * abs(near), 1e-11)
        unsettled = np.linalg.norm(misses, axis=1) > slack
        # A chain of this depth would have shown an eigenvalue at zero, below all that are known.
        needed = min(4 * math.sqrt(abs(values[-1] / (near[-1] or 1))), 40)
        if space.count == size or not (unsettled.any() or negative > count or depth < needed):
            break
        if space.count > min(3 * wanted + 24, space.room - wanted - 8):
            space.keep(coordinates[:, : wanted + 6])
        for miss in real_parts(near, misses)[unsettled]:
            space.add(miss, max(8 // unsettled.sum(), 2))
        if not unsettled.any():
            count, depth = negative, max(math.ceil(1.3 * needed), 12)
            space.add(noise(), depth)
    return Lowest(near, vectors)
