"""Exact solves with L, for the paper's iterates and their analysis."""

import math
import warnings
from typing import cast

import numpy as np

from .._expression import Matrix, Statement
from .._support.arrays import Array, Map, norm
from .krylov import gmres, split_conjugate_gradients

#: Unknowns, up to which an L with a potential is formed and factorised.
_LARGEST_DENSE = 640
#: The most products of one solve, by conjugate gradients and by GMRES, which keeps its vectors.
_MOST_GRADIENTS, _MOST_GMRES = 1000, 400
#: The solve for a change of state is never asked for less than this, or for more than rounding.
_LOOSEST, _TIGHTEST = 0.1, 1e-15
#: A solve has failed if it misses its goal by this factor, and also leaves `_FAILED` of its input.
_MISSED, _FAILED = 100, 1e-6

_SINGULAR = "L is singular: add the wave's speed or frequency to its diagonal"


def _dense_solver(matrix: Array) -> tuple[Map, Array]:
    import scipy.linalg

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
        factors = scipy.linalg.lu_factor(matrix)

    def solve(f: Array) -> Array:
        return np.asarray(scipy.linalg.lu_solve(factors, f, check_finite=False))

    return solve, factors[0].diagonal()


def _sparse_solver(matrix: Matrix) -> tuple[Map, Array]:
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    try:
        factors = splu(csc_array(cast(Array, matrix)))
    except RuntimeError:
        raise ValueError(_SINGULAR) from None

    def solve(f: Array) -> Array:
        if f.dtype.kind == "c" and matrix.dtype.kind != "c":
            return solve(f.real.copy()) + 1j * solve(f.imag.copy())
        return np.asarray(factors.solve(f))

    return solve, factors.U.diagonal()


def factorised(matrix: Matrix) -> Map:
    """Factorise a dense or sparse matrix, and return the function that solves with it."""
    solve, pivots = (
        _dense_solver(matrix) if isinstance(matrix, np.ndarray) else _sparse_solver(matrix)
    )
    # Elimination leaves about the root of n rounding errors in a pivot that should be zero.
    if abs(pivots).min() <= np.finfo(float).eps * math.sqrt(pivots.size) * abs(pivots).max():
        raise ValueError(_SINGULAR)
    return solve


class PotentialSolver:
    """Solves ``L u = f`` for the state ``y = P u``, where L = P + B and `precondition` is 1/P.

    In the state the equation is ``y + B y / P = f``, whose operator is near the identity. It is
    solved for `Basis.balanced` values, on which P is symmetric.
    """

    def __init__(self, statement: Statement, precondition: Map, lift: float) -> None:
        assert statement.potential is not None
        self.statement, self.basis = statement, statement.basis
        self._lower = self._on_balanced(precondition)
        self._free = self._on_balanced(statement.free)
        self.local = statement.potential - lift
        symbols = statement.symbols.values()
        positive = all(s.values.dtype.kind == "f" and s.survey.least + lift > 0 for s in symbols)
        diagonal = len(symbols) == statement.components
        self.symmetric = positive and diagonal and self.local.dtype.kind == "f"

    def _on_balanced(self, apply: Map) -> Map:
        basis = self.basis
        return (lambda v: basis.balanced(apply(basis.unbalanced(v)))) if basis.is_dense else apply

    def _rest(self, u: Array) -> Array:
        """B u"""
        return self._free(self.local * u)

    def _on_state(self, state: Array) -> Array:
        """L u, from P u."""
        return state + self._rest(self._lower(state))

    def _dense(self, f: Array) -> Array:
        cache = self.statement.cache
        if "factors" not in cache:
            units = np.eye(f.size).reshape(-1, *f.shape)
            matrix = np.array([self._on_state(unit).ravel() for unit in units]).T
            cache["factors"] = factorised(matrix if self.statement.is_complex else matrix.real)
        solve: Map = cache["factors"]
        return solve(f.ravel()).reshape(f.shape)

    def state(self, f: Array, rtol: float) -> Array:
        """The P u with L u = f."""
        return self.basis.unbalanced(self._solved(self.basis.balanced(f), rtol))

    def _solved(self, f: Array, rtol: float) -> Array:
        if not np.isfinite(f).all():
            return f
        if f.size <= _LARGEST_DENSE:
            return self._dense(f)
        if self.symmetric:
            state = split_conjugate_gradients(self._lower, self._rest, f, rtol, _MOST_GRADIENTS)
            if state is not None:
                return state
        return gmres(self._on_state, f, rtol, _MOST_GMRES)

    def next_state(self, f: Array, state: Array, lu: Array, rtol: float) -> Array | None:
        """`state(f)`, from a nearby state and its L u. None if L is too near singular."""
        f, state, lu = map(self.basis.balanced, (f, state, lu))
        change = norm(f - lu)
        if change < norm(f):  # then only the change need be solved for
            rtol = min(max(rtol, _TIGHTEST * norm(f) / (change or 1)), _LOOSEST)
        else:
            state, lu = np.zeros_like(f), np.zeros_like(f)
        step = self._solved(f - lu, rtol)
        # Give up at the first solve that fails, since each later one would take as long.
        missed = norm(self._on_state(step) - (f - lu))
        if missed > max(_MISSED * rtol, _FAILED) * norm(f - lu):
            return None
        return self.basis.unbalanced(state + step)
