"""What is to be solved: ``L u = N(u)`` on a grid, or for a matrix."""

import copy
import pickle
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _symbols
from ._arrays import Array, as_array, finite_array, frozen, integer, norm, number
from ._fourier import Multiplier
from ._symbols import Symbol
from ._terms import Terms, on_points
from .grid import Grid
from .nonlinearities import AnyNonlinearity

__all__ = ["MatrixProblem", "Problem"]


class _Equation:
    """What the two kinds of problem share."""

    shape: tuple[int, ...]
    nonlinearity: AnyNonlinearity
    _terms: Terms
    _guess: Any
    _is_complex: bool
    _cache: dict[Any, Any]

    @property
    def degree(self) -> float | None:
        """The degree p of N, or None if N is not homogeneous."""
        return self._terms.degree

    def _field(self, u: ArrayLike) -> Array:
        values = finite_array(u, "u", self.shape)
        return values.astype(complex, copy=False) if self._is_complex else values

    def linear(self, u: ArrayLike) -> Array:
        """L u."""
        raise NotImplementedError

    def nonlinear(self, u: ArrayLike) -> Array:
        """N(u)."""
        return self._terms(self._field(u))

    def residual(self, u: ArrayLike) -> float:
        """``||Lu - N(u)|| / ||N(u)||``, computed afresh from the grid values."""
        right = self.nonlinear(u)
        return norm(self.linear(u) - right) / norm(right) if right.any() else np.inf

    def __getstate__(self) -> dict[str, Any]:
        # Functions of k and x are kept only to refine the grid, so a lambda may stay behind.
        state = {**self.__dict__, "_cache": {}}
        if callable(self._guess):
            state["_guess"] = getattr(self, "guess")  # noqa: B009
        for name in ("_sources", "_exact"):
            try:
                pickle.dumps(state.get(name))
            except (pickle.PicklingError, AttributeError, TypeError):
                state[name] = None
        return state


class Problem(_Equation):
    """``L u = N(u)`` on a periodic grid, with ``L u = ifft(symbol * fft(u)) + potential * u``.

    Parameters
    ----------
    grid : Grid
    symbol : array or callable
        L's values in FFT order, or a function of the wavenumbers. Where a function gives
        0/0 its limit is taken. A mode with an infinite symbol is held at zero. For a system
        it gives a list (a diagonal L) or a nested list (a matrix).
    nonlinearity : Power, ModulusPower, Nonlinearity or a sum of them
    potential : array or callable, optional
        Its grid values, or a function of the coordinates.
    guess : array or callable, optional
        The start that `solve` takes when it is given none.
    components : int
        The number of equations. With more than one, u has shape ``(components, *grid.shape)``.
    periodic : bool
        True if the wave is meant to fill the box: its size at the edge then draws no warning.

    Attributes
    ----------
    shape : tuple
        The shape of u.
    model : str or None
        The catalogue entry that built the problem, with its `parameters`.
    """

    model: str | None = None
    _parameters: dict[str, float] | None = None
    _exact: Callable[..., Any] | None = None
    _rebuild: "Callable[[Grid], Problem] | None" = None

    def __init__(
        self,
        grid: Grid,
        symbol: Any,
        nonlinearity: AnyNonlinearity,
        *,
        potential: Any = None,
        guess: Any = None,
        components: int = 1,
        periodic: bool = False,
    ) -> None:
        if not isinstance(grid, Grid):
            raise TypeError(f"grid must be a Grid, not {type(grid).__name__}")
        self.grid, self.nonlinearity, self.periodic = grid, nonlinearity, bool(periodic)
        self.components = integer(components, "components", 1)
        if self.components == 1:
            self.shape = grid.shape
            only = _symbols.evaluate(symbol, grid, "symbol")
            self._entries, real = {(0, 0): only}, only.keeps_real
        else:
            self.shape = (self.components, *grid.shape)
            self._entries = _system_entries(symbol, grid, self.components)
            real = all(entry.keeps_real for entry in self._entries.values())
        self._terms = Terms(nonlinearity, grid, self.shape)
        real = real and self._terms.keeps_real
        self.potential: Array | None = None
        if potential is not None:
            self.potential = frozen(on_points(potential, grid, self.shape, "potential").copy())
            real = real and self.potential.dtype.kind == "f"
        self._is_complex = not real
        self._guess = guess
        if not (guess is None or callable(guess)):
            self._guess = frozen(finite_array(guess, "guess", self.shape).copy())
        self._sources: tuple[Any, Any] | None = None
        if callable(symbol) or (isinstance(symbol, list) and all(map(callable, symbol))):
            self._sources = symbol, potential if callable(potential) else self.potential
        self._cache = {}

    @property
    def symbol(self) -> Array:
        """L's symbol in FFT order. A system has one leading axis if diagonal, and else two."""
        if self.components == 1:
            return self._entries[0, 0].full()
        rows = range(self.components)
        if all(i == j for i, j in self._entries):
            return np.array([self._entries[i, i].full() for i in rows])
        zero, entries = np.zeros(self.grid.shape), self._entries
        return np.array(
            [[entries[i, j].full() if (i, j) in entries else zero for j in rows] for i in rows]
        )

    @property
    def guess(self) -> Array | None:
        """The problem's own start, if it has one."""
        if callable(self._guess):
            self._guess = frozen(self._on_points(self._guess, "guess"))
        guess: Array | None = self._guess
        return guess

    @property
    def exact(self) -> Array | None:
        """A catalogue model's closed-form wave on the grid, where one is known."""
        return None if self._exact is None else self._on_points(self._exact, "the exact wave")

    @property
    def parameters(self) -> dict[str, float]:
        """The values that a catalogue model was built with."""
        return dict(self._parameters or {})

    def _on_points(self, function: Callable[..., Any], name: str) -> Array:
        return np.broadcast_to(on_points(function, self.grid, self.shape, name), self.shape).copy()

    def _free(self, f: Array, threads: int | None = None) -> Array:
        """f without the modes that an infinite symbol holds at zero."""
        if "free" not in self._cache:
            diagonal = [self._entries[i, i] for i in range(self.components)]
            self._cache["free"] = None
            if any(np.isinf(symbol.values).any() for symbol in diagonal):
                masks = {
                    (i, i): Symbol(np.isfinite(s.full()) * 1.0) for i, s in enumerate(diagonal)
                }
                self._cache["free"] = Multiplier(masks, self.components)
        mask: Multiplier | None = self._cache["free"]
        return f if mask is None else mask(f, threads)

    def linear(self, u: ArrayLike) -> Array:
        """L u, without the modes that an infinite symbol holds at zero."""
        values = self._field(u)
        if "finite" not in self._cache:
            finite = {
                place: Symbol(np.nan_to_num(symbol.full(), posinf=0.0, neginf=0.0))
                for place, symbol in self._entries.items()
            }
            self._cache["finite"] = Multiplier(finite, self.components)
        result: Array = self._cache["finite"](values)
        return result if self.potential is None else result + self._free(self.potential * values)

    def nonlinear(self, u: ArrayLike) -> Array:
        """N(u), without the modes that an infinite symbol holds at zero."""
        return self._free(super().nonlinear(u))

    def shifted(self, shift: float) -> "Problem":
        """The problem with ``L + shift`` for L: the one that `solve_at_power`'s wave solves."""
        shift, other = number(shift, "shift"), copy.copy(self)
        other._entries = {
            (i, j): Symbol(symbol.full() + shift) if i == j else symbol
            for (i, j), symbol in self._entries.items()
        }
        other._cache, other._sources = {}, None
        other.model = other._parameters = other._exact = other._rebuild = None
        return other

    def __copy__(self) -> "Problem":
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__)
        return other

    def __repr__(self) -> str:
        values = "".join(f", {name}={value:g}" for name, value in self.parameters.items())
        return f"{self.model or 'Problem'}({self.grid!r}{values or f', {self.nonlinearity!r}'})"


def _system_entries(source: Any, grid: Grid, components: int) -> dict[tuple[int, int], Symbol]:
    """The symbols of a system, by row and column."""
    table = _symbols.call(source, grid.k, "symbol") if callable(source) else source

    def is_list(value: Any) -> bool:
        if isinstance(value, list | tuple) or np.ndim(value) > grid.ndim:
            if len(value) != components:
                raise ValueError(
                    f"symbol has {len(value)} entries in a row or column, but there are "
                    f"{components} components"
                )
            return True
        return False

    def entry(*path: int) -> Symbol:
        def pick(value: Any) -> Any:
            for index in path:
                value = value[index]
            return value

        part = (lambda *k: pick(source(*k))) if callable(source) else pick(table)
        return _symbols.evaluate(part, grid, "symbol" + "".join(f"[{i}]" for i in path))

    rows = range(components)
    if not is_list(table):
        return dict.fromkeys([(i, i) for i in rows], entry())
    nested = [is_list(row) for row in table]
    if not any(nested):
        return {(i, i): entry(i) for i in rows}
    if not all(nested):
        raise ValueError(
            "symbol mixes rows and single entries: give a list or a square nested list"
        )
    entries = {(i, j): entry(i, j) for i in rows for j in rows}
    if any(i != j and np.isinf(symbol.values).any() for (i, j), symbol in entries.items()):
        raise ValueError("symbol is infinite off its diagonal: only a diagonal entry may be")
    return {(i, j): s for (i, j), s in entries.items() if i == j or s.values.any()}


class MatrixProblem(_Equation):
    """``L u = N(u)`` for a vector u.

    Parameters
    ----------
    L : array, sparse matrix or LinearOperator
        Square. A dense or sparse L is factorised once; an operator is solved by GMRES.
    nonlinearity : Power, ModulusPower, Nonlinearity or a sum of them
    guess : array, optional
        The start that `solve` takes when it is given none.
    """

    grid = None
    components = 1

    def __init__(self, L: Any, nonlinearity: AnyNonlinearity, *, guess: Any = None) -> None:
        sparse = sys.modules.get("scipy.sparse")  # whoever holds a sparse matrix has imported it
        if sparse is not None and sparse.issparse(L):
            self.L: Any = sparse.csc_array(L, dtype=np.result_type(L.dtype, float), copy=True)
            finite_array(self.L.data, "L")
        elif hasattr(L, "matvec") and hasattr(L, "shape"):
            self.L = L
        else:
            self.L = frozen(finite_array(L, "L").copy())
        if len(self.L.shape) != 2 or self.L.shape[0] != self.L.shape[1] or not self.L.shape[0]:
            raise ValueError(f"L must be a square matrix, but has shape {self.L.shape}")
        self.shape, self.nonlinearity = (int(self.L.shape[0]),), nonlinearity
        self._terms = Terms(nonlinearity, None, self.shape)
        self._is_complex = np.dtype(self.L.dtype).kind == "c" or not self._terms.keeps_real
        self._guess = (
            None if guess is None else frozen(finite_array(guess, "guess", self.shape).copy())
        )
        self._cache = {}

    @property
    def guess(self) -> Array | None:
        """The problem's own start, if it has one."""
        guess: Array | None = self._guess
        return guess

    def _product(self, u: Array) -> Array:
        if not hasattr(self.L, "matvec"):
            return np.asarray(self.L @ u)
        if u.dtype.kind == "c" and np.dtype(self.L.dtype).kind != "c":
            return self._product(u.real) + 1j * self._product(u.imag)
        return as_array(self.L.matvec(u.copy()), "L's result").reshape(u.shape).copy()

    def linear(self, u: ArrayLike) -> Array:
        """L u."""
        return self._product(self._field(u))

    def shifted(self, shift: float) -> "MatrixProblem":
        """The problem with ``L + shift`` for L: the one that `solve_at_power`'s wave solves."""
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import aslinearoperator

        identity: Any = number(shift, "shift") * eye_array(self.shape[0])
        if hasattr(self.L, "matvec"):
            return MatrixProblem(
                aslinearoperator(self.L) + aslinearoperator(identity), self.nonlinearity
            )
        return MatrixProblem(self.L + identity, self.nonlinearity)

    def __repr__(self) -> str:
        return f"MatrixProblem(<{self.shape[0]} x {self.shape[0]}>, {self.nonlinearity!r})"


AnyProblem = Problem | MatrixProblem
