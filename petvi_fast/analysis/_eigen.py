"""The leading eigenvalues of a real linear map, with their multiplicities."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.arrays import Array, Map

_LARGEST_DENSE = 200
_MOST_EXTRA = 40  # eigenvalues beyond those asked for, in the search for all with modulus >= 1
NEAR_UNIT = 0.95


@dataclass
class Spectrum:
    """Eigenpairs on an invariant subspace. Vectors are rows, and values fall in modulus.

    `matrix` is the map on the orthonormal `basis`, and `coordinates` its eigenvectors as columns.
    """

    values: Array
    vectors: Array
    residuals: Array
    basis: Array
    matrix: Array
    coordinates: Array


def ritz(basis: Array, images: Array) -> Spectrum:
    """The eigenpairs on the span of orthonormal rows, given the map's image of each."""
    matrix = basis @ images.T
    values, coordinates = np.linalg.eig(matrix)
    order = np.argsort(-np.round(abs(values), 7) - 1e-9 * np.sign(values.real), kind="stable")
    values, coordinates = values[order], coordinates[:, order]
    # Rounding splits a double real eigenvalue into a complex pair. Take its plane's two axes.
    split = (values.imag != 0) & (abs(values.imag) < 1e-7 * abs(values[0]))
    coordinates = np.where(
        split, np.where(values.imag > 0, coordinates.real, coordinates.imag), coordinates
    )
    values = np.where(split, values.real, values)
    if not values.imag.any():
        values, coordinates = values.real, coordinates.real
    coordinates /= np.linalg.norm(coordinates, axis=0)
    vectors = coordinates.T @ basis
    residuals = np.linalg.norm(coordinates.T @ images - values[:, None] * vectors, axis=1)
    return Spectrum(values, vectors, residuals, basis, matrix, coordinates)


def extended(basis: Array, vectors: Array, slack: float = 1e-6) -> Array:
    """The orthonormal rows that unit `vectors` add to the span of `basis`."""
    for _ in range(2):
        vectors = vectors - vectors @ basis.T @ basis
    directions, sizes, _ = np.linalg.svd(vectors.T, full_matrices=False)
    added: Array = directions.T[sizes > slack]
    return np.linalg.qr((added - added @ basis.T @ basis).T).Q.T


def _dense(apply: Map, size: int, count: int) -> Spectrum:
    from scipy.linalg import schur

    matrix = np.array([apply(e) for e in np.eye(size)]).T
    moduli = np.sort(abs(np.linalg.eigvals(matrix)))[::-1]
    cut = min(moduli[min(count, size) - 1], NEAR_UNIT) * (1 - 1e-3) - 1e-9
    _, vectors, kept = schur(matrix, sort=lambda re, im: np.hypot(re, im) >= cut)
    basis = vectors[:, :kept].T
    return ritz(basis, basis @ matrix.T)


def _arnoldi(apply: Map, basis: Array, count: int, tol: float, seed: int) -> tuple[Array, Array]:
    """ARPACK's leading eigenpairs of the map with the invariant `basis` deflated."""
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

    def outside(x: Array) -> Array:
        return np.asarray(x - basis @ x @ basis)

    size = basis.shape[1]
    start = outside(np.random.default_rng(seed).standard_normal((size,)))
    values: Array
    vectors: Array
    if np.linalg.norm(outside(apply(start))) < 1e-14 * np.linalg.norm(start):
        return np.zeros(1), start[None] / np.linalg.norm(start)
    make: Any = LinearOperator
    operator = make((size, size), lambda x: outside(apply(x.ravel())), dtype=float)
    try:
        values, vectors = eigs(
            operator, count, v0=start, ncv=min(size - 1, 2 * count + 14), tol=tol, maxiter=300
        )
    except ArpackNoConvergence as error:
        values, vectors = error.eigenvalues, error.eigenvectors
        if not len(values):
            raise RuntimeError(
                "the eigenvalues did not converge: they may be too crowded. Ask for a smaller count"
            ) from None
    return values, np.concatenate([vectors.real.T, vectors.imag.T[values.imag != 0]])


def leading(apply: Map, size: int, count: int) -> Spectrum:
    """At least `count` leading eigenpairs, and all that lie on or outside the unit circle.

    A Krylov space holds one vector of each eigenspace, so ARPACK can miss a repeated value.
    The search is therefore run again, from a fresh start and with all that it has found
    deflated, until the best that remains is too small to matter.
    """
    if size <= max(_LARGEST_DENSE, 3 * count + 20):
        return _dense(apply, size, count)
    basis = images = np.empty((0, size))
    wanted = count
    for seed in range(1, 2 * (count + _MOST_EXTRA), 2):
        added = extended(basis, _arnoldi(apply, basis, wanted, 1e-10, seed)[1])
        basis = np.concatenate([basis, added])
        images = np.concatenate([images, [apply(v) for v in added]]) if len(added) else images
        found = ritz(basis, images)
        wanted = max(count - len(basis), 3)
        if len(basis) < count:
            continue
        cut = abs(found.values[count - 1])
        if len(basis) < count + _MOST_EXTRA:
            cut = min(cut, 1 - 1e-3)
        best = abs(_arnoldi(apply, basis, 1, 1e-2, seed + 1)[0]).max()
        if 0.97 * cut < best < 1.03 * cut:  # too close to call at that accuracy
            best = abs(_arnoldi(apply, basis, 1, 1e-7, seed + 1)[0]).max()
        if best <= cut * (1 + 1e-6):
            break
    return found
