"""Iterative linear solvers, over the reals, for arrays of any shape."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Array, Map, dot, norm
from .._machine import memory

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


def flat(field: Array) -> Array:
    """A field as one real vector."""
    return np.ascontiguousarray(field).ravel().view(float)


def shaped(vector: Array, like: Array) -> Array:
    """The reverse of `flat`."""
    return np.array(vector, float).ravel().view(like.dtype).reshape(like.shape)


def as_operator(apply: Map, like: Array) -> LinearOperator[np.float64]:
    """A map between fields as a SciPy operator on real vectors."""
    from scipy.sparse.linalg import LinearOperator

    size = flat(like).size
    return LinearOperator((size, size), lambda x: flat(apply(shaped(x, like))).copy(), dtype=float)


def gmres(apply: Map, right: Array, rtol: float, steps: int) -> Array:
    """Approach the x with apply(x) = right, in about `steps` products at most."""
    from scipy.sparse.linalg import gmres

    size = norm(right)
    if not 0 < size < np.inf:
        return right
    restart = int(max(20, min(steps, 200, memory() // 8 // right.nbytes, 2**26 // right.size)))
    operator = as_operator(apply, right)
    x, _ = gmres(
        operator, flat(right) / size, rtol=rtol, restart=restart, maxiter=-(-steps // restart)
    )
    return size * shaped(x, right)


def split_conjugate_gradients(
    lower: Map, rest: Map, right: Array, rtol: float, steps: int
) -> Array | None:
    """The y with y + rest(lower(y)) = right, for symmetric maps and a positive `lower`.

    This is conjugate gradients on (P + B) u = right, preconditioned by P, where lower = 1/P
    and rest = B. Carrying y = P u along saves SciPy's second pair of transforms a step.
    Returns None if it does not converge, as may happen when P + B is indefinite.
    """
    goal, residual = rtol * norm(right), right.copy()
    y, lifted, direction, before = np.zeros_like(right), 0 * right, 0 * right, 1.0
    for _ in range(steps):
        if norm(residual) <= goal:
            return y
        z = lower(residual)
        energy = dot(residual, z)
        for vector, new in ((direction, z), (lifted, residual)):
            vector *= energy / before
            vector += new
        image = rest(direction)
        image += lifted
        curvature = dot(direction, image)
        if not (energy > 0 and abs(curvature) > 1e-8 * energy):
            return None
        y += energy / curvature * lifted
        image *= energy / curvature
        residual -= image
        before = energy
    return None
