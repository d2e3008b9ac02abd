"""A near inverse of L on a line, from the banded matrix of its finite differences.

In a gap of a lattice, L has eigenvalues near zero on both sides, about one for each cell. No
preconditioner that is diagonal in k or in x can tell them apart, so GMRES would take a step for
each. With this one it takes about ten, however long the box is.
"""

from typing import Any

import numpy as np

from .._basis import central_differences
from .._expression import Statement
from .._support.arrays import Array, Map

#: On fewer points, GMRES's extra steps in the kernel cost less than these calls to Python.
_FEWEST_POINTS = 512


def banded_inverse(statement: Statement) -> Map | None:
    """Return a map that is nearly 1 / L, or None unless L is one equation's, with a potential.

    The matrix leaves out the couplings round the ends of the box, which only a few steps undo.
    """
    from scipy.linalg import lapack

    basis, potential = statement.basis, statement.potential
    if potential is None or len(statement.shape) > 1 or basis.size < _FEWEST_POINTS:
        return None
    symbol = statement.diagonal[0]
    if not symbol.separable or symbol.holds_modes:
        return None
    weights = central_differences(basis.axes[0], symbol.full())
    if weights is None:
        return None

    # LAPACK stores the diagonals as rows, under as many spare rows as there are on one side.
    reach = weights.size - 1
    rows = np.zeros((3 * reach + 1, basis.size), np.result_type(potential, float), order="F")
    rows[reach:] = np.concatenate([weights[:0:-1], weights])[:, None]
    rows[2 * reach] += potential
    is_real = rows.dtype.kind == "f"
    routines: Any = (lapack.dgbtrf, lapack.dgbtrs) if is_real else (lapack.zgbtrf, lapack.zgbtrs)
    factorise, solve = routines
    factors, pivots, is_singular = factorise(rows, reach, reach, overwrite_ab=True)

    def apply(f: Array) -> Array:
        if f.dtype != factors.dtype:
            return apply(f.real) + 1j * apply(f.imag)
        return np.asarray(solve(factors, reach, reach, f, pivots)[0])

    return None if is_singular else apply
