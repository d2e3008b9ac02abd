"""Exact solves with L, for the paper's iterates and their analysis, and for a matrix."""

import math
import warnings
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from .._expression import Matrix, Statement
from .._support.arrays import Array, Map, dot, norm
from .._support.lazy import lazy
from .krylov import as_operator, flat, gmres, shaped, split_conjugate_gradients

_LARGEST_DENSE = 640  # unknowns up to which L with a potential is formed and factorised


def factorised(matrix: Matrix) -> Map:
    """Factorise a dense or sparse matrix, and return the function that solves with it."""
    import scipy.linalg
    import scipy.sparse
    from scipy.sparse.linalg import splu

    singular = ValueError("L is singular: add the wave's speed or frequency to its diagonal")
    if isinstance(matrix, np.ndarray):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
            factors = scipy.linalg.lu_factor(matrix)
        pivots = abs(factors[0].diagonal())

        def solve(f: Array) -> Array:
            return np.asarray(scipy.linalg.lu_solve(factors, f, check_finite=False))
    else:
        try:
            sparse = splu(scipy.sparse.csc_array(cast(Array, matrix)))
        except RuntimeError:
            raise singular from None
        pivots = abs(sparse.U.diagonal())

        def solve(f: Array) -> Array:
            if f.dtype.kind == "c" and matrix.dtype.kind != "c":
                return solve(f.real.copy()) + 1j * solve(f.imag.copy())
            return np.asarray(sparse.solve(f))

    if pivots.min() <= 2e-16 * math.sqrt(pivots.size) * pivots.max():
        raise singular
    return solve


def _is_definite(matrix: Any) -> bool:
    """Whether the Hermitian part of a dense or sparse matrix has only positive pivots."""
    from scipy.sparse.linalg import splu

    part = matrix + matrix.conj().T
    try:
        if isinstance(part, np.ndarray):
            return bool(np.linalg.cholesky(part).size)
        options = {"SymmetricMode": True}
        factors = splu(part.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    except (np.linalg.LinAlgError, RuntimeError):
        return False
    return bool((factors.U.diagonal().real > 0).all() and (factors.perm_r == factors.perm_c).all())


class PotentialSolver:
    """Solves L u = f for the state y = P u, where `lower` is 1/P and L = P + B."""

    def __init__(self, statement: Statement, lower: Map, lift: float) -> None:
        assert statement.potential is not None
        self.statement, self.lower, self.local = statement, lower, statement.potential - lift
        symbols = statement.symbols.values()
        positive = all(s.values.dtype.kind == "f" and s.survey.least + lift > 0 for s in symbols)
        diagonal = len(symbols) == statement.components
        self.symmetric = positive and diagonal and self.local.dtype.kind == "f"

    def _rest(self, u: Array) -> Array:
        return self.statement.free(self.local * u)

    def _on_state(self, state: Array) -> Array:
        return state + self._rest(self.lower(state))

    def state(self, f: Array, rtol: float) -> Array:
        if not np.isfinite(f).all():
            return f
        if f.size <= _LARGEST_DENSE:
            cache = self.statement.cache
            if "factors" not in cache:
                basis = np.eye(f.size).reshape(-1, *f.shape)
                matrix = np.array([self._on_state(e).ravel() for e in basis]).T
                cache["factors"] = factorised(matrix if self.statement.is_complex else matrix.real)
            solve: Map = cache["factors"]
            return solve(f.ravel()).reshape(f.shape)
        if self.symmetric:
            state = split_conjugate_gradients(self.lower, self._rest, f, rtol, 1000)
            if state is not None:
                return state
        return gmres(self._on_state, f, rtol, 400)

    def next_state(self, f: Array, state: Array, lu: Array, rtol: float) -> Array | None:
        """`state(f)`, from a nearby state and its L u. None if L is too near singular."""
        change = norm(f - lu)
        if change < norm(f):
            rtol = min(max(rtol, 1e-15 * norm(f) / (change or 1)), 0.1)
        else:
            state, lu = np.zeros_like(f), np.zeros_like(f)
        step = self.state(f - lu, rtol)
        # Give up at the first solve that fails: each later one would take as long.
        missed = norm(self._on_state(step) - (f - lu))
        return None if missed > max(100 * rtol, 1e-6) * norm(f - lu) else state + step


class MatrixSolver:
    """What a program asks of a matrix. It is factorised, or solved by Krylov methods."""

    def __init__(self, statement: Statement, matrix: Matrix) -> None:
        self.statement, self.matrix, self.product = statement, matrix, statement.linear
        self.smoother: tuple[Array, Map] | None = None  # Newton's method uses each many times

    @property
    def hooks(self) -> dict[str, Callable[..., Array]]:
        return {"product": self.product, "solve": self.solve, "smooth": self.smooth}

    @lazy
    def _probes(self) -> tuple[Array, Array]:
        vectors = np.random.default_rng(0).standard_normal((2, *self.statement.shape))
        vectors = vectors.astype(complex if self.statement.is_complex else float)
        return vectors, np.array([self.product(v) for v in vectors])

    @lazy
    def noise(self) -> float:
        """The rounding error of L u over the size of u, from the mean of L's singular values."""
        return 2e-15 * norm(self._probes[1]) / norm(self._probes[0])

    @property
    def mean(self) -> float:
        """Roughly the mean of L's eigenvalues."""
        return dot(*self._probes) / norm(self._probes[0]) ** 2

    def solve(self, f: Array) -> Array:
        if hasattr(self.matrix, "matvec"):
            return self._iterate(f)
        if "factors" not in self.statement.cache:
            self.statement.cache["factors"] = factorised(self.matrix)
        solve: Map = self.statement.cache["factors"]
        return solve(f)

    def damp(self, gain: float, f: Array) -> Array:
        """`Form.damped`: a solve with L, lifted until definite. An operator is only scaled."""
        from scipy.sparse import eye_array

        size, cache = self.noise / 2e-15, self.statement.cache
        # The sign must hold along a branch, so only a large matrix that is plainly negated has -1.
        sign = -1.0 if f.size > 100 and self.mean < -0.5 * size else 1.0
        if hasattr(self.matrix, "matvec"):
            return f / (sign * (size + gain) or 1.0)
        if ("damp", gain) not in cache:
            level = max(0.3 * gain, size / f.size**2) or 1.0
            matrix, unit, lift = (
                sign * cast(Array, self.matrix),
                cast(Array, eye_array(f.size)),
                0.0,
            )
            while not _is_definite(matrix + (lift - 0.77 * level) * unit):
                lift = 3 * lift + level
            cache["damp", gain] = factorised(sign * (matrix + 2 * lift * unit))
        solve: Map = cache["damp", gain]
        return solve(f)

    def _iterate(self, f: Array) -> Array:
        from scipy.sparse.linalg import cg

        u, ((a, b), (la, lb)) = np.zeros_like(f), self._probes
        if not np.isfinite(f).all():
            return u + np.nan
        if abs(np.vdot(a, lb) - np.vdot(la, b)) <= 1e-12 * norm(a) * norm(lb):
            x, _ = cg(as_operator(self.product, f), flat(f), rtol=1e-14, maxiter=4 * f.size + 100)
            u = shaped(x, f) if np.isfinite(x).all() else u
        rest = f - self.product(u)
        if norm(rest) > 1e-13 * norm(f) + self.noise * norm(u):
            u = u + gmres(self.product, rest, 1e-13 * norm(f) / norm(rest), 2000)
        return u

    def smooth(
        self, r: Array, u: Array, value: Array, slope: Array, shift: float, error: float
    ) -> Array:
        """`Form.smoothed`, from N(u), the diagonal of its derivative, and the residual's norm."""
        from scipy.sparse import diags_array

        squares, size = abs(u) ** 2, norm(u)
        gain = (value * u.conj()).real / np.where(squares > 0, squares, 1.0)
        local = shift - np.minimum(gain, slope.real)
        # L + shift - gain is singular at the wave; the spread of the gain makes it definite.
        mean = float(squares @ local) / size**2
        margin = (math.sqrt(float(squares @ (local - mean) ** 2)) + error) / size
        diagonal = np.maximum(local, mean) + (margin or 1.0)
        if hasattr(self.matrix, "matvec"):
            return gmres(lambda v: self.product(v) + diagonal * v, r, 1e-6, 400)
        if self.smoother is None or not np.array_equal(diagonal, self.smoother[0]):
            self.smoother = (
                diagonal,
                factorised(cast(Array, self.matrix) + cast(Array, diags_array(diagonal))),
            )
        return self.smoother[1](r)
