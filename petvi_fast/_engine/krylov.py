"""Iterative linear solvers, for arrays of any shape.

A complex array counts as a real vector of twice the length. The maps that are solved here, such as
the derivative of |u|² u, are linear over the reals but not over the complex numbers.

These solvers, and the eigensolver, know only the plain inner product. So a field reaches them as
`vector_of` makes it, which absorbs the weights of the points. A symmetric operator is then a
symmetric matrix on every basis. Modes need no such care, since each transform is orthogonal.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._basis import Basis
from .._support.arrays import Array, Map, dot, norm
from .._support.machine import memory

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

#: The least norm that a row is divided by, so that a row of zeros stays zero.
_TINY = 1e-300
#: Unit rows count as dependent along a direction whose singular value is below this.
_DEPENDENT = 1e-5

#: Gram-Schmidt loses orthogonality by cancellation, so it is repeated if it leaves less than this
#: share of a vector. The losses of the steps multiply, so after the first few it takes the second
#: share, which is the safe one of Daniel, Gragg, Kaufman and Stewart.
_REORTHOGONALISE, _FIRST_FEW, _REORTHOGONALISE_LATER = 0.1, 16, 0.5**0.5
#: If it leaves less than this share, that is rounding error, and the Krylov space is exhausted.
_EXHAUSTED = 1e-15
#: GMRES restarts after a number of steps in this range. Shorter cycles tend to stall, and in longer
#: ones the orthogonalisation dominates.
_SHORTEST_CYCLE, _LONGEST_CYCLE = 20, 200
#: Within that range, its basis takes at most this share of the memory, and this many values.
_BASIS_MEMORY_SHARE = 1 / 8
_MOST_BASIS_VALUES = 2**26

#: Conjugate gradients gives up if a step would be longer than the reciprocal of this, because the
#: operator is then almost singular along the search direction.
_LEAST_CURVATURE = 1e-8


def flat(field: Array) -> Array:
    """Return a field as one real vector, which is a view of it if it is contiguous."""
    return np.ascontiguousarray(field).ravel().view(float)


def shaped(vector: Array, like: Array) -> Array:
    """Undo `flat`: return a copy of a real vector with the shape and type of `like`."""
    return np.array(vector, float).ravel().view(like.dtype).reshape(like.shape)


def vector_of(field: Array, basis: Basis) -> Array:
    """Return a field as a real vector whose plain products are `Basis.dot`. It may be a view."""
    return flat(basis.balanced(field))


def field_of(vector: Array, like: Array, basis: Basis) -> Array:
    """Undo `vector_of`, for a field with the shape and type of `like`. It may be a view."""
    return basis.unbalanced(np.ascontiguousarray(vector).view(like.dtype).reshape(like.shape))


def span(rows: Array) -> Array:
    """Return orthonormal rows that span the same space as a few long, real rows."""
    if not len(rows):
        return rows
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(_TINY)
    # If rows.T = Q R, the small matrix R.T has the same singular values S and left vectors U as
    # the rows. Their right singular vectors, which are the basis, are then U.T @ rows / S.
    left, sizes, _ = np.linalg.svd(np.transpose(np.linalg.qr(rows.T, mode="r")))
    independent = sizes > _DEPENDENT
    return np.asarray((left[:, : len(sizes)][:, independent] / sizes[independent]).T @ rows)


def as_operator(apply: Map, like: Array) -> LinearOperator[np.float64]:
    """Wrap a map between fields as a SciPy operator on real vectors."""
    from scipy.sparse.linalg import LinearOperator

    size = flat(like).size
    return LinearOperator((size, size), lambda x: flat(apply(shaped(x, like))).copy(), dtype=float)


def _gmres_cycle(apply: Map, right: Array, goal: float, steps: int) -> tuple[Array, bool]:
    """Run GMRES without a restart, for a right side of norm 1, until the residual is below `goal`.

    Return the solution, and whether to stop: the goal is met, or more steps cannot help.
    """
    # Arnoldi's process builds orthonormal rows V and a Hessenberg matrix H with A V.T = V.T H.
    # The solution is V.T y for the y that minimises |e1 - H y|. If z H = 0 and z[0] = 1, that
    # minimum is 1 / |z|, so extending z gives the residual of each step without a solve.
    basis = np.empty((steps + 1, flat(right).size))
    basis[0] = flat(right)
    hessenberg = np.zeros((steps + 1, steps))
    null = np.ones(steps + 1)  # z
    done = False
    used = 0
    while used < steps and not done:
        w = flat(apply(shaped(basis[used], right))).copy()
        before = norm(w)
        if not 0 < before < np.inf:
            done = True
            break
        known = basis[: used + 1]
        column = hessenberg[: used + 2, used]
        for _ in range(2):
            shares = known @ w
            w -= np.dot(shares, known)
            column[:-1] += shares
            after = norm(w)
            if after > (_REORTHOGONALISE if used < _FIRST_FEW else _REORTHOGONALISE_LATER) * before:
                break
        column[-1] = after
        used += 1
        done = after <= _EXHAUSTED * before
        if not done:
            basis[used] = w / after
            null[used] = -(null[:used] @ column[:-1]) / after
            done = norm(null[: used + 1]) * goal >= 1
    e1 = np.eye(1, used + 1)[0]
    weights = np.linalg.lstsq(hessenberg[: used + 1, :used], e1)[0]
    return shaped(weights @ basis[:used], right), done


def _cycle_length(right: Array, steps: int) -> int:
    """Choose the number of steps between restarts, each of which stores a vector like `right`."""
    in_memory = int(_BASIS_MEMORY_SHARE * memory()) // right.nbytes
    longest = min(steps, _LONGEST_CYCLE, in_memory, _MOST_BASIS_VALUES // right.size)
    return max(_SHORTEST_CYCLE, longest)


def gmres(apply: Map, right: Array, rtol: float, steps: int) -> Array:
    """Solve apply(x) = right by restarted GMRES, to a relative residual of `rtol`.

    After about `steps` products it returns the best x so far, without saying so. SciPy's GMRES is
    not used, since its loops in Python take ten times as long as the products on a 1-D grid.
    """
    size = norm(right)
    if not 0 < size < np.inf:
        return right
    restart = _cycle_length(right, steps)
    x = np.zeros_like(right)
    residual = right
    for left in range(steps, 0, -restart):
        error = norm(residual)
        if not rtol * size < error < np.inf:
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
    """Solve y + rest(lower(y)) = right, where both maps are symmetric and `lower` is positive.

    This is conjugate gradients on (P + B) u = right, preconditioned by P, where `lower` is 1/P,
    `rest` is B and y is P u. Updating P times the search direction along with the direction itself
    means that P is never applied, which saves a pair of transforms in each step.

    Return None if it does not converge, as may happen when P + B is indefinite.
    """
    goal = rtol * norm(right)
    residual = right.copy()
    y = np.zeros_like(right)
    direction = 0 * right
    p_direction = 0 * right
    last_energy = 1.0
    for _ in range(steps):
        if norm(residual) <= goal:
            return y
        z = lower(residual)
        energy = dot(residual, z)
        for vector, new in ((direction, z), (p_direction, residual)):
            vector *= energy / last_energy
            vector += new
        image = rest(direction)
        image += p_direction
        curvature = dot(direction, image)
        if not (energy > 0 and abs(curvature) > _LEAST_CURVATURE * energy):
            return None
        length = energy / curvature
        y += length * p_direction
        image *= length
        residual -= image
        last_energy = energy
    return None
