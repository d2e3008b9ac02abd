"""Iterative linear solvers, over the reals, for arrays of any shape."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._support.arrays import Array, Map, dot, norm
from .._support.machine import memory

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


def flat(field: Array) -> Array:
    """A field as one real vector."""
    return np.ascontiguousarray(field).ravel().view(float)


def shaped(vector: Array, like: Array) -> Array:
    """The reverse of `flat`."""
    return np.array(vector, float).ravel().view(like.dtype).reshape(like.shape)


def span(rows: Array) -> Array:
    """An orthonormal basis of a few real rows."""
    if not len(rows):
        return rows
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300)
    turn, sizes, _ = np.linalg.svd(np.transpose(np.linalg.qr(rows.T, mode="r")))
    return np.asarray((turn[:, : len(sizes)][:, sizes > 1e-5] / sizes[sizes > 1e-5]).T @ rows)


def as_operator(apply: Map, like: Array) -> LinearOperator[np.float64]:
    """A map between fields as a SciPy operator on real vectors."""
    from scipy.sparse.linalg import LinearOperator

    size = flat(like).size
    return LinearOperator((size, size), lambda x: flat(apply(shaped(x, like))).copy(), dtype=float)


def _gmres_cycle(apply: Map, right: Array, goal: float, steps: int) -> tuple[Array, bool]:
    """For a `right` of norm 1. Also says whether there is no more to gain."""
    basis, hessenberg = np.empty((steps + 1, flat(right).size)), np.zeros((steps + 1, steps))
    # The residual is 1 / |null|, where null @ hessenberg = 0.
    basis[0], null, done, used = flat(right), np.ones(steps + 1), False, 0
    while used < steps and not done:
        w, known = flat(apply(shaped(basis[used], right))).copy(), basis[: used + 1]
        before, column = norm(w), hessenberg[: used + 2, used]
        if not 0 < before < np.inf:
            done = True
            break
        for _ in range(2):  # Gram-Schmidt on a whole block needs a second pass if much cancels
            shares = known @ w
            w -= np.dot(shares, known)
            column[:-1] += shares
            if (after := norm(w)) > 0.1 * before:
                break
        column[-1], used = after, used + 1
        if not (done := column[-1] <= 1e-15 * before):
            basis[used], null[used] = w / column[-1], -(null[:used] @ column[:-1]) / column[-1]
            done = norm(null[: used + 1]) * goal >= 1
    weights = np.linalg.lstsq(hessenberg[: used + 1, :used], np.eye(1, used + 1)[0])[0]
    return shaped(weights @ basis[:used], right), done


def gmres(apply: Map, right: Array, rtol: float, steps: int) -> Array:
    """Approach the x with apply(x) = right, in about `steps` products at most.

    SciPy's loops over its basis in Python, which on a line takes ten times as long as the products.
    """
    size = norm(right)
    if not 0 < size < np.inf:
        return right
    restart = int(max(20, min(steps, 200, memory() // 8 // right.nbytes, 2**26 // right.size)))
    x, residual = np.zeros_like(right), right
    for left in range(steps, 0, -restart):
        if not rtol * size < (error := norm(residual)) < np.inf:
            break
        change, done = _gmres_cycle(apply, residual / error, rtol * size / error, restart)
        x += error * change
        if done or left <= restart:
            break
        residual = right - apply(x)
    return x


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
