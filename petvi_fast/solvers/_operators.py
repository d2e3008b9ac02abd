"""L and its inverse, for the general step.

Applying a stiff L to grid values magnifies their rounding error, which would put a floor
under the residual. So an iterate is held as a *state* y = P u, where P is the part of L
that is inverted directly, and L u is read off the state.
"""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array, norm
from .._fourier import Multiplier
from .._symbols import Symbol, describe_mode
from ..problem import AnyProblem, MatrixProblem, Problem
from ._krylov import Map, as_operator, flat, gmres, shaped, split_conjugate_gradients

_LARGEST_DENSE = 640  # unknowns up to which L with a potential is formed and factorised


class Operator:
    """The maps between u, its state and L u."""

    def lift(self, u: Array) -> Array:
        """The state of u."""
        raise NotImplementedError

    def lower(self, state: Array) -> Array:
        """The u of a state."""
        raise NotImplementedError

    def linear(self, state: Array, u: Array) -> Array:
        """L u."""
        raise NotImplementedError

    def correction(self, f: Array, rtol: float) -> Array:
        """The state of the solution of L u = f."""
        return f

    def solve(self, f: Array, state: Array, lu: Array, rtol: float) -> Array | None:
        """`correction(f)`, from a nearby state and its L u. None if L is too near singular."""
        return f

    def free(self, f: Array) -> Array:
        """f without the modes that are held at zero."""
        return f

    def floor(self, u: Array) -> float:
        """The rounding error in `linear`, where that is more than the state's own."""
        return 0.0


def require_regular(problem: Problem, symbol: Symbol) -> None:
    """Refuse a symbol that vanishes."""
    if symbol.survey.smallest == 0:
        zeros = np.argwhere(symbol.values == 0)
        if len(zeros):
            _refuse_singular(problem, tuple(zeros[0]), symbol.changes_sign())


def _refuse_singular(problem: Problem, index: tuple[Any, ...], changes_sign: bool) -> None:
    also = (
        ", where it changes sign and the wave resonates with linear waves" if changes_sign else ""
    )
    raise ValueError(
        f"L is singular: the symbol is zero at {describe_mode(problem.grid.k, index)}{also}. "
        "Add the wave's speed or frequency to it, or let solve_at_power find that shift"
    )


def _inverted(problem: Problem, entries: dict[tuple[int, int], Symbol]) -> Multiplier:
    size = problem.components
    if all(i == j for i, j in entries):
        for symbol in entries.values():
            require_regular(problem, symbol)
        return Multiplier({place: Symbol(1 / s.full()) for place, s in entries.items()}, size)
    dtype = np.result_type(*(symbol.values for symbol in entries.values()))
    matrices = np.zeros((*problem.grid.shape, size, size), dtype)
    for (i, j), symbol in entries.items():
        matrices[..., i, j] = symbol.full()
    held = np.asarray(np.isinf(matrices).any(-1))
    crossing = held[..., :, None] | held[..., None, :]
    matrices = np.where(crossing, np.eye(size), matrices)
    singular = abs(np.linalg.det(matrices)) <= 1e-14 * abs(matrices).max(-1).prod(-1)
    if singular.any():
        _refuse_singular(problem, tuple(np.argwhere(singular)[0]), False)
    inverse = np.where(crossing, 0, np.linalg.inv(matrices))
    return Multiplier(
        {(i, j): Symbol(inverse[..., i, j].copy()) for i, j in np.ndindex(size, size)}, size
    )


class FourierOperator(Operator):
    """L = P + B, with P = symbol + shift and B = potential - shift."""

    def __init__(self, problem: Problem, threads: int | None, shift: float = 0.0) -> None:
        self.problem, self.threads, self.shift = problem, threads, shift
        self.rest: Any = None
        if problem.potential is not None or shift:
            self.rest = (0.0 if problem.potential is None else problem.potential) - shift
        if ("split", shift) not in problem._cache:
            entries = (problem.shifted(shift) if shift else problem)._entries
            finite = {
                place: Symbol(np.where(np.isinf(s.full()), 0, s.full()))
                for place, s in entries.items()
            }
            pair = Multiplier(finite, problem.components), _inverted(problem, entries)
            problem._cache.pop(problem._cache.get("newest split"), None)
            problem._cache["newest split"] = ("split", shift)
            problem._cache["split", shift] = pair
        else:
            pair = problem._cache["split", shift]
        self.forward: Multiplier = pair[0]
        self.inverse: Multiplier = pair[1]

    def lift(self, u: Array) -> Array:
        return self.forward(u, self.threads)

    def lower(self, state: Array) -> Array:
        return self.inverse(state, self.threads)

    def free(self, f: Array) -> Array:
        return self.problem._free(f, self.threads)

    def _apply_rest(self, u: Array) -> Array:
        return self.free(self.rest * u)

    def linear(self, state: Array, u: Array) -> Array:
        return state if self.rest is None else state + self._apply_rest(u)

    def floor(self, u: Array) -> float:
        return 0.0 if self.rest is None else 1e-14 * float(np.abs(self.rest).max()) * norm(u)

    def _on_state(self, state: Array) -> Array:
        return state + self._apply_rest(self.lower(state))

    @cached_property
    def _symmetric(self) -> bool:
        symbols = self.inverse.entries.values()
        positive = all(s.values.dtype.kind == "f" and s.survey.least >= 0 for s in symbols)
        return positive and self.inverse.diagonal and not np.iscomplexobj(self.rest)

    def solve(self, f: Array, state: Array, lu: Array, rtol: float) -> Array | None:
        if self.rest is None:
            return f
        change = norm(f - lu)
        if change < norm(f):
            rtol = min(max(rtol, 1e-15 * norm(f) / (change or 1)), 0.1)
        else:
            state, lu = np.zeros_like(f), np.zeros_like(f)
        step = self.correction(f - lu, rtol)
        # Give up at the first solve that fails: each later one would take as long.
        missed = norm(self._on_state(step) - (f - lu))
        return None if missed > max(100 * rtol, 1e-6) * norm(f - lu) else state + step

    def correction(self, f: Array, rtol: float) -> Array:
        if not np.isfinite(f).all():
            return f
        if self.rest is None:
            return f
        if f.size <= _LARGEST_DENSE:
            if "dense" not in self.problem._cache:
                basis = np.eye(f.size, dtype=complex if self.problem._is_complex else float)
                columns = [self._on_state(e.reshape(f.shape)).ravel() for e in basis]
                self.problem._cache["dense"] = factorised(np.array(columns).T)
            solve: Map = self.problem._cache["dense"]
            return solve(f.ravel()).reshape(f.shape)
        if self._symmetric:
            state = split_conjugate_gradients(self.lower, self._apply_rest, f, rtol, 1000)
            if state is not None:
                return state
        return gmres(self._on_state, f, rtol, 400)


def symbol_range(problem: Problem) -> tuple[float, float]:
    """The least and greatest finite real parts on the symbol's diagonal."""
    parts = [problem._entries[i, i].values.real for i in range(problem.components)]
    finite = np.concatenate([part[np.isfinite(part)] for part in parts])
    return (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)


def _preconditioning_shift(problem: Problem, potential: Array) -> float:
    """A constant to stand for the potential, which also keeps symbol + shift clear of zero."""
    least, most = symbol_range(problem)
    sign, edge = (1.0, least) if most + least >= 0 else (-1.0, most)
    low, high = edge + float(potential.real.min()), edge + float(potential.real.max())
    size = max(math.sqrt(abs(low * high)), 0.1 * (high - low), float(abs(potential.imag).max()))
    return sign * (size or 1.0) - edge


def factorised(matrix: Any) -> Map:
    """Factorise a dense or sparse matrix, and return the function that solves with it."""
    import scipy.linalg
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
            sparse = splu(matrix.tocsc())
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


class MatrixOperator(Operator):
    """P = L, factorised or solved by GMRES. L u is always computed from u, as a check on that."""

    def __init__(self, problem: MatrixProblem) -> None:
        self.problem = problem

    def lift(self, u: Array) -> Array:
        return self.problem._product(u)

    def lower(self, state: Array) -> Array:
        problem = self.problem
        if hasattr(problem.L, "matvec"):
            return self._iterate(state)
        if "factors" not in problem._cache:
            problem._cache["factors"] = factorised(problem.L)
        solve: Map = problem._cache["factors"]
        return solve(state)

    def _iterate(self, f: Array) -> Array:
        from scipy.sparse.linalg import cg

        u = np.zeros_like(f)
        if not np.isfinite(f).all():
            return u + np.nan
        if self._symmetric:
            x, _ = cg(as_operator(self.lift, f), flat(f), rtol=1e-14, maxiter=4 * f.size + 100)
            u = shaped(x, f) if np.isfinite(x).all() else u
        rest = f - self.lift(u)
        if norm(rest) > 1e-13 * norm(f) + self.floor(u):
            u = u + gmres(self.lift, rest, 1e-13 * norm(f) / norm(rest), 2000)
        return u

    @cached_property
    def _probes(self) -> tuple[Array, Array]:
        vectors = np.random.default_rng(0).standard_normal((2, *self.problem.shape))
        vectors = vectors.astype(complex if self.problem._is_complex else float)
        return vectors, np.array([self.problem._product(v) for v in vectors])

    @cached_property
    def _symmetric(self) -> bool:
        (a, b), (la, lb) = self._probes
        return bool(abs(np.vdot(a, lb) - np.vdot(la, b)) <= 1e-12 * norm(a) * norm(lb))

    @cached_property
    def size(self) -> float:
        """About the root mean square of L's singular values."""
        return norm(self._probes[1]) / norm(self._probes[0])

    def linear(self, state: Array, u: Array) -> Array:
        return self.lift(u)

    def floor(self, u: Array) -> float:
        return 2e-15 * self.size * norm(u)


def operator_of(problem: AnyProblem, threads: int | None) -> Operator:
    """L for a problem."""
    if isinstance(problem, MatrixProblem):
        return MatrixOperator(problem)
    if problem.potential is None:
        return FourierOperator(problem, threads)
    return FourierOperator(problem, threads, _preconditioning_shift(problem, problem.potential))
