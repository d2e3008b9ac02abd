"""Drop-ins for `SRM`, `SRM2D` and `NSOM` of github.com/omelchert/SWtools.

Each solves ``kap U = L U + F(|U|^2, xi) U``. In 1-D, ``cL = (c1, c2, c3, c4)`` gives
``L = c1 k + c2 k^2 + c3 k^3 + c4 k^4`` with ``k = i d/dxi``.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._basis import Mirror
from .._methods import Callback, Job, Settings
from .._strategy import run_at_power
from .._support.arrays import Array, Map, finite_array, norm, real_if_possible
from ..grid import Grid
from ..problem import MatrixProblem, Problem, model_of
from ..solvers import Solution, solution_of, solve, solve_at_power
from ._response import fit_powers, general_nonlinearity
from ._solver import Functionals, Solver

__all__ = ["NSOM", "SRM", "SRM2D"]

UserResponse = Callable[[Any, Any], Any]
"""``F(I, xi)``, as SWtools takes it."""

#: A tolerance at rounding level, since the change between iterates is what should end a run.
_TOL = 1e-15
#: Powers that were fitted to F must also give its values at the wave, to this relative error.
_FIT_TOLERANCE = 1e-11
#: A plain sum stands for the trapezoidal rule if the wave's edge is below this share of its peak.
#: They then differ by about the square of it.
_DECAYED = 1e-6


class _FixedEigenvalue(Solver):
    """Finds a wave of a given eigenvalue, by `solve`."""

    gam = 1.5

    def _set_up(self, grid: Grid, symbol: Array) -> None:
        """Keep the grid and the symbol of L, whose wavenumber in SWtools is minus NumPy's."""
        self._grid, self._shape, self._cell = grid, grid.shape, grid.cell
        self._symbol = Mirror.CYCLIC.reflected(symbol, tuple(range(grid.ndim)))

    def _dispersion(self, U: Array) -> Array:
        return np.fft.ifftn(self._symbol * np.fft.fftn(U))

    def singleUpdate(self, U: Array, N: float, H: float, kap: float, **kwargs: Any) -> Array:
        """Take one step of spectral renormalization, with the exponent `gam`."""
        image = np.fft.ifftn(np.fft.fftn(self._nonlinear(U)) / (kap - self._symbol))
        return np.asarray(image * abs(self.functional_N(U) / self._inner(U, image)) ** self.gam)

    def _run(
        self, U: Array, value: float, avoid: list[Array], watch: Callback
    ) -> tuple[Solution, Functionals | None]:
        start = self.orthogonalize(U, avoid)
        symbol = value - self._symbol
        options: dict[str, Any] = {
            "method": "newton" if avoid else "auto",  # an excited state repels the plain iteration
            "tol": _TOL,
            "maxiter": int(self.maxiter),
            "callback": watch,
            "check": False,
        }
        fit = fit_powers(self._response, abs(start) ** 2)
        if fit is not None:
            V, powers = fit
            if np.ndim(V) == 0:
                problem = Problem(self._grid, symbol - V, powers)
            else:
                problem = Problem(self._grid, symbol, powers, potential=-V)
            wave = solve(problem, start, **options)
            if not self._fit_fails_at(wave, V):
                return wave, self._functionals_from_factors(wave, value)
        problem = Problem(self._grid, symbol, general_nonlinearity(lambda I: self.F(I, self.xi)))
        return solve(problem, start, **options), None

    @np.errstate(all="ignore")
    def _fit_fails_at(self, wave: Solution, V: Any) -> bool:
        """Whether F differs from its fit at the wave, which may be higher than it was tested."""
        actual = self._nonlinear(wave.u)
        fitted = V * wave.u + model_of(wave.problem).statement.terms(wave.u)
        return norm(actual - fitted) > _FIT_TOLERANCE * norm(actual)

    def _functionals_from_factors(self, wave: Solution, kap: float) -> Functionals | None:
        """Return a way to find each iterate's N and H without a transform, if there is one.

        Transforms of all the iterates would take longer than the solve. For a single power W(u),
        the history holds Petviashvili's factor ``m**(p / (p - 1))``, where
        ``m = <(kap - L - V) u, u> / <W(u), u>``. So ``H = kap N - (m - 1) <W(u), u>``.
        """
        p = wave.problem.degree
        if p is None or wave.fallbacks or wave.method != "anderson" or not wave.edge < _DECAYED:
            return None
        coefficient = np.ravel(model_of(wave.problem).statement.terms.powers[0].coefficient).real
        m = wave.history.factor ** (1 - 1 / p)

        def functionals(steps: list[int], stack: Array) -> tuple[Array, Array]:
            I = (stack.real**2 + stack.imag**2).reshape(len(steps), -1)
            N = I.sum(1) * self._cell
            work = np.vecdot(coefficient * I ** ((p - 1) / 2), I) * self._cell
            return N, kap * N - (m.take(steps, mode="clip") - 1) * work

        return functionals

    def _confirm(self, wave: Solution, value: float, tol: float) -> Solution:
        return solve(wave.problem, wave.u, method="petviashvili", tol=tol, maxiter=2, check=False)


class SRM(_FixedEigenvalue):
    """A wave with a given eigenvalue, in 1-D: ``solve(U, kap)``.

    Parameters
    ----------
    xi : array
        Evenly spaced points.
    cL : sequence of 4 numbers
    F : callable
        ``F(I, xi)`` for the intensity ``I = |U|^2``.
    tol : float
        Stop when successive iterates differ by no more.
    maxiter, nskip : int
        The most iterations, and how often one is recorded.
    verbose : bool
        Print the record.
    """

    def __init__(
        self,
        xi: Array,
        cL: Sequence[float],
        F: UserResponse,
        tol: float = 1e-12,
        maxiter: int = 10000,
        nskip: int = 1,
        verbose: bool = False,
    ) -> None:
        super().__init__(xi, F, tol, maxiter, nskip, verbose)
        grid = Grid.from_points(xi)
        c1, c2, c3, c4 = finite_array(cL, "cL", (4,))
        (k,) = grid.k
        self.Lw = k * (c1 + k * (c2 + k * (c3 + k * c4)))
        self._set_up(grid, self.Lw)


class SRM2D(_FixedEigenvalue):
    """`SRM` in 2-D, with ``L = c1 k1^2 + c2 k2^2`` for ``coeffs = (c1, c2)``.

    `xi` is the pair of arrays from ``numpy.meshgrid(x1, x2, indexing="ij")``.
    """

    def __init__(
        self,
        xi: Sequence[Array],
        coeffs: Sequence[float],
        F: UserResponse,
        tol: float = 1e-12,
        maxiter: int = 10000,
        nskip: int = 1,
        verbose: bool = False,
    ) -> None:
        super().__init__(xi, F, tol, maxiter, nskip, verbose)
        if len(xi) != 2 or any(np.ndim(x) != 2 for x in xi) or not np.ptp(xi[0][:, 0]):
            raise ValueError('xi must be the two arrays of numpy.meshgrid(x1, x2, indexing="ij")')
        grid = Grid.from_points(xi[0][:, 0], xi[1][0])
        c1, c2 = finite_array(coeffs, "coeffs", (2,))
        self.dV = grid.cell
        self.Lk = c1 * grid.k[0] ** 2 + c2 * grid.k[1] ** 2
        self._set_up(grid, self.Lk)

    def _inner(self, a: Array, b: Array) -> complex:
        return complex(np.vdot(a, b) * self.dV)


#: Five-point differences for the first four derivatives, on a spacing of 1.
_STENCILS = np.array(
    [
        [1 / 12, -8 / 12, 0, 8 / 12, -1 / 12],
        [-1 / 12, 16 / 12, -30 / 12, 16 / 12, -1 / 12],
        [-1 / 2, 1, 0, -1, 1 / 2],
        [1, -4, 6, -4, 1],
    ]
)


class NSOM(Solver):
    """A wave with a given norm, in 1-D: ``solve(U, N0)``. The arguments are those of `SRM`.

    L is taken by five-point differences, with U = 0 at the two outermost points of each
    end. `ORP`, the over-relaxation parameter, is accepted and not needed.
    """

    def __init__(
        self,
        xi: Array,
        cL: Sequence[float],
        F: UserResponse,
        ORP: float = 1.0,
        tol: float = 1e-12,
        maxiter: int = 10000,
        nskip: int = 1,
        verbose: bool = False,
    ) -> None:
        super().__init__(xi, F, tol, maxiter, nskip, verbose)
        grid = Grid.from_points(xi)
        if grid.size < 9:  # one whole stencil, and the two points held at each end
            raise ValueError("xi needs 9 points at least")
        self._shape = grid.shape
        self._cell = self.dxi = grid.cell
        self.ORP = ORP
        # k**n is i**n times the n-th derivative.
        scales = np.array([1j, -1, -1j, 1]) / self.dxi ** np.arange(1, 5)
        self._stencil = real_if_possible(finite_array(cL, "cL", (4,)) * scales @ _STENCILS)
        self.coeffs = list(self._stencil * self.dxi**2 * [1, 1, -1, 1, 1])

    def _on_grid(self, u: Array) -> Array:
        return np.concatenate([np.zeros(2), u, np.zeros(2)])

    def _dispersion(self, U: Array) -> Array:
        return self._on_grid(np.convolve(U, self._stencil[::-1], "valid"))

    def _inner_response(self, sample: Array) -> Map:
        """Return F as a function of the intensity at the inner points.

        F is called on those points alone if that gives the same values, since it can then be
        traced. Otherwise the intensity is padded to the whole grid.
        """

        def alone(I: Array) -> Array:
            response: Array = self.F(I, self.xi[2:-2])
            return response

        def padded(I: Array) -> Array:
            return self._response(np.concatenate([I[:2], I, I[-2:]]))[2:-2]

        trial = sample[2:-2] + np.linspace(0.5, 1, sample.size - 4)
        # F may hold arrays of the whole grid's size, or check the size of its argument.
        mismatch = ValueError, LookupError, TypeError, AssertionError, RuntimeError
        with suppress(*mismatch), np.errstate(all="ignore"):
            if np.array_equal(alone(trial), padded(trial)):
                return alone
        return padded

    def _run(
        self, U: Array, value: float, avoid: list[Array], watch: Callback
    ) -> tuple[Solution, Functionals | None]:
        from scipy.sparse import diags_array

        size = self._shape[0] - 4
        L = diags_array(list(-self._stencil), offsets=range(-2, 3), shape=(size, size))
        wave = solve_at_power(
            MatrixProblem(L, general_nonlinearity(self._inner_response(abs(U) ** 2))),
            value / self.dxi,
            U[2:-2],
            orthogonal_to=[v[2:-2] for v in avoid],
            tol=_TOL,
            maxiter=int(self.maxiter),
            callback=watch,
            check=False,
        )
        return wave, None

    def _confirm(self, wave: Solution, value: float, tol: float) -> Solution:
        job = Job(model_of(wave.problem), wave.u, Settings(tol=tol, maxiter=2))
        # The wave may be an excited state, so it is not checked for being the ground state.
        return solution_of(run_at_power(job, (value / self.dxi,), [], checked=False))
