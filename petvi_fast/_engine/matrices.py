"""What a program asks of an L that is a matrix. It is factorised, or solved by Krylov methods."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from .._expression import Matrix, Statement
from .._support.arrays import Array, Map, dot, norm
from .._support.lazy import lazy
from .inverse import factorised
from .krylov import as_operator, flat, gmres, shaped
from .operator import GAIN_SHARE

#: The rounding error of a product with L, over L's typical size: about ten units in the last place.
_NOISE = 2e-15
#: Unknowns, above which random vectors tell reliably that a matrix is negative on the whole.
_LARGE = 100
#: A lifted matrix must stay definite when lowered by this share of its level. It is no round
#: number, so that a matrix of round numbers is not exactly singular there.
_CLEARANCE = 0.77
#: The factor by which a lift grows until the matrix is definite.
_LIFT_GROWTH = 3
#: An operator counts as Hermitian if it is so on two random vectors, to this share.
_HERMITIAN = 1e-12
#: An exact solve aims at this relative residual, and GMRES finishes it if that is missed tenfold.
_EXACT, _MISSED = 1e-14, 1e-13
#: Conjugate gradients need n steps in exact arithmetic. They get this many times that, and more.
_STEPS_PER_UNKNOWN, _EXTRA_STEPS = 4, 100
#: The most products of GMRES in an exact solve.
_MOST_PRODUCTS = 2000
#: A preconditioner needs only this relative residual, within so many products.
_ROUGH, _MOST_ROUGH_PRODUCTS = 1e-6, 400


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


class MatrixSolver:
    """The products and solves that `MatrixForm` calls."""

    def __init__(self, statement: Statement, matrix: Matrix) -> None:
        self.statement, self.matrix, self.product = statement, matrix, statement.linear
        self.is_operator = hasattr(matrix, "matvec")
        self.smoother: tuple[Array, Map] | None = None  # Newton's method uses each many times

    @property
    def hooks(self) -> dict[str, Callable[..., Array]]:
        """The functions, by the names under which a program calls them."""
        return {"product": self.product, "solve": self.solve, "smooth": self.smooth}

    @lazy
    def _probes(self) -> tuple[Array, Array]:
        """Two random vectors, and L's image of each."""
        vectors = np.random.default_rng(0).standard_normal((2, *self.statement.shape))
        vectors = vectors.astype(complex if self.statement.is_complex else float)
        return vectors, np.array([self.product(v) for v in vectors])

    @lazy
    def _size(self) -> float:
        """Roughly the root mean square of L's singular values."""
        return norm(self._probes[1]) / norm(self._probes[0])

    @property
    def noise(self) -> float:
        """The rounding error of L u, over the size of u."""
        return _NOISE * self._size

    @property
    def mean(self) -> float:
        """Roughly the mean of L's eigenvalues."""
        return dot(*self._probes) / norm(self._probes[0]) ** 2

    def solve(self, f: Array) -> Array:
        """The u with L u = f."""
        if self.is_operator:
            return self._iterate(f)
        if "factors" not in self.statement.cache:
            self.statement.cache["factors"] = factorised(self.matrix)
        solve: Map = self.statement.cache["factors"]
        return solve(f)

    def _iterate(self, f: Array) -> Array:
        from scipy.sparse.linalg import cg

        u = np.zeros_like(f)
        if not np.isfinite(f).all():
            return u + np.nan
        (a, b), (image_a, image_b) = self._probes
        if abs(np.vdot(a, image_b) - np.vdot(image_a, b)) <= _HERMITIAN * norm(a) * norm(image_b):
            steps = _STEPS_PER_UNKNOWN * f.size + _EXTRA_STEPS
            x, _ = cg(as_operator(self.product, f), flat(f), rtol=_EXACT, maxiter=steps)
            u = shaped(x, f) if np.isfinite(x).all() else u
        rest = f - self.product(u)
        if norm(rest) > _MISSED * norm(f) + self.noise * norm(u):
            u = u + gmres(self.product, rest, _MISSED * norm(f) / norm(rest), _MOST_PRODUCTS)
        return u

    def damp(self, gain: float, f: Array) -> Array:
        """`Form.damped`: a solve with L, lifted to be definite. An operator is only scaled."""
        from scipy.sparse import eye_array

        # The sign must hold along a branch, so only a large matrix that is plainly negated has -1.
        sign = -1.0 if f.size > _LARGE and self.mean < -self._size / 2 else 1.0
        if self.is_operator:
            return f / (sign * (self._size + gain) or 1.0)
        cache = self.statement.cache
        if ("damp", gain) not in cache:
            # A second difference's lowest eigenvalue is about its size over n**2.
            level = max(GAIN_SHARE * gain, self._size / f.size**2) or 1.0
            matrix, identity = sign * cast(Array, self.matrix), cast(Array, eye_array(f.size))
            lift = 0.0
            while not _is_definite(matrix + (lift - _CLEARANCE * level) * identity):
                lift = _LIFT_GROWTH * lift + level
            cache["damp", gain] = factorised(sign * (matrix + 2 * lift * identity))
        solve: Map = cache["damp", gain]
        return solve(f)

    def smooth(
        self, r: Array, u: Array, value: Array, slope: Array, shift: float, error: float
    ) -> Array:
        """`Form.smoothed`, from N(u), the diagonal of its derivative, and the residual's norm."""
        from scipy.sparse import diags_array

        squares, size = abs(u) ** 2, norm(u)
        gain = (value * u.conj()).real / np.where(squares > 0, squares, 1.0)
        local = shift - np.minimum(gain, slope.real)
        # L + shift - gain is singular at the wave. The spread of the gain makes it definite.
        mean = float(squares @ local) / size**2
        margin = (math.sqrt(float(squares @ (local - mean) ** 2)) + error) / size
        diagonal = np.maximum(local, mean) + (margin or 1.0)
        if self.is_operator:
            return gmres(lambda v: self.product(v) + diagonal * v, r, _ROUGH, _MOST_ROUGH_PRODUCTS)
        if self.smoother is None or not np.array_equal(diagonal, self.smoother[0]):
            lifted = cast(Array, self.matrix) + cast(Array, diags_array(diagonal))
            self.smoother = diagonal, factorised(lifted)
        return self.smoother[1](r)
