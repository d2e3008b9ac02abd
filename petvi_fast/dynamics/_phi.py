"""The functions ``φ₀ = exp`` and ``φₙ₊₁(z) = (φₙ(z) - 1/n!) / z``, of a small matrix at each mode.

An array of matrices has their two axes first, so that each operation runs along the modes.
"""

import math

import numpy as np

from .._support.arrays import Array

#: Below this size of z, the terms of `_SERIES` give φ₃ to rounding error.
_SMALL = 0.5
#: The Taylor series of φ₃.
_SERIES = [1 / math.factorial(n) for n in range(3, 17)]


def product(a: Array, b: Array) -> Array:
    """Return the product of two matrices at each mode."""
    total: Array = a[:, 0, None] * b[0]
    for i in range(1, len(b)):
        total += a[:, i, None] * b[i]
    return total


def eigenvalue_bound(z: Array) -> float:
    """Return a bound on the eigenvalues of all the matrices, which no change of units alters.

    It is the spectral radius of the entries' largest moduli, and so bounds the growth of z's powers
    too. For ``[[0, 1], [-k⁴, 0]]`` it is k², where a norm would be k⁴.
    """
    largest = abs(z).reshape(len(z), len(z), -1).max(-1)
    return float(abs(np.linalg.eigvals(largest)).max())


def phis_of_half_and_whole(z: Array) -> tuple[list[Array], list[Array]]:
    """Return φ₀ to φ₃ of z/2, and of z.

    A matrix is halved until the series holds, and the results are doubled back. That needs no
    eigenvectors, which a defective matrix lacks. It carries ``exp(z) - 1`` in place of ``exp(z)``,
    so that a slow mode loses no digits to the halvings that a fast one needs.
    """
    if len(z) == 1:
        return _of_numbers(z / 2), _of_numbers(z)
    identity = np.eye(len(z)).reshape(z.shape[:2] + (1,) * (z.ndim - 2))
    halvings = math.ceil(math.log2(max(eigenvalue_bound(z) / _SMALL, 2)))
    whole = half = _of_small_matrices(z / 2.0**halvings, identity)
    for _ in range(halvings):
        half, whole = whole, _doubled(*whole)
    return [half[0] + identity, *half[1:]], [whole[0] + identity, *whole[1:]]


def _of_numbers(z: Array) -> list[Array]:
    # The recurrence cancels near z = 0. There φ₃ comes from its series, and it is run backwards.
    is_small = abs(z) < _SMALL
    small, large = z[is_small], np.where(is_small, 1.0, z)
    phis = [np.exp(z)]
    for n in range(3):
        phis.append((phis[n] - 1 / math.factorial(n)) / large)
    phi = np.polynomial.polynomial.polyval(small, _SERIES)
    for n in (3, 2, 1):
        phis[n][is_small] = phi
        phi = 1 / math.factorial(n - 1) + small * phi
    return phis


def _of_small_matrices(z: Array, identity: Array) -> list[Array]:
    """Return ``φ₀ - 1``, φ₁, φ₂ and φ₃ by Horner's rule."""
    phi3 = _SERIES[-1] * identity
    for coefficient in _SERIES[-2::-1]:
        phi3 = product(z, phi3) + coefficient * identity
    phi2 = product(z, phi3) + identity / 2
    phi1 = product(z, phi2) + identity
    return [product(z, phi1), phi1, phi2, phi3]


def _doubled(expm1: Array, phi1: Array, phi2: Array, phi3: Array) -> list[Array]:
    """Return ``φ₀ - 1``, φ₁, φ₂ and φ₃ of 2z, given those of z."""
    return [
        product(expm1, expm1) + 2 * expm1,
        product(expm1, phi1) / 2 + phi1,
        (product(expm1, phi2) + 2 * phi2 + phi1) / 4,
        (product(expm1, phi3) + 2 * phi3 + phi2 + phi1 / 2) / 8,
    ]
