"""The base of SWtools' three solvers: their `solve`, their lists of iterates, and `show`."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._methods import Callback
from .._strategy import Status
from .._support.arrays import (
    Array,
    Map,
    as_array,
    dot,
    finite_array,
    integer,
    norm,
    number,
    real_if_possible,
)
from .._support.figures import finish, new_figure
from .._support.machine import optional
from ..solvers import Solution
from ._response import intensity

Accuracy = Callable[[Any, Array, Array], float]
"""SWtools' measure of the change between two iterates: ``acc_fun(xi, before, after)``."""
Functionals = Callable[[list[int], Array], tuple[Array, Array]]
"""Returns N and H for a stack of iterates, given their step numbers."""

#: Iterates that change by `tol` may have a larger residual, by the slowness of the iteration and
#: the stiffness of L. This factor is allowed, within the two bounds.
_RESIDUAL_PER_CHANGE = 1e3
_TIGHTEST_RESIDUAL = 1e-8
_LOOSEST_RESIDUAL = 0.1


def _relative_change(xi: Any, before: Array, after: Array) -> float:
    return norm(after - before) / (norm(before) or math.nan)


class _Step(NamedTuple):
    """An iterate, with its number and its change from the one before."""

    number: int
    U: Array
    change: float


class _Watcher:
    """A callback that keeps every `nskip`-th iterate, and stops a solve by SWtools' rule.

    SWtools stops once the iterates stop changing. They also do that where an iteration stalls, so
    here the residual must have fallen too, to `residual_tol` of its largest value.
    """

    def __init__(
        self, solver: "Solver", start: Array, on_grid: Map, accuracy: Accuracy, nskip: int
    ) -> None:
        self.solver, self.on_grid = solver, on_grid
        self.accuracy, self.nskip = accuracy, nskip
        allowed = _RESIDUAL_PER_CHANGE * solver.tol
        self.residual_tol = min(max(allowed, _TIGHTEST_RESIDUAL), _LOOSEST_RESIDUAL)
        self.last = _Step(0, start, math.inf)
        self.kept = [self.last]
        self.largest_residual = 0.0
        self.is_settled = False

    @property
    def is_exhausted(self) -> bool:
        """Whether the steps have run out before the iterates settled."""
        return not self.is_settled and self.last.number + 1 >= self.solver.maxiter

    def __call__(self, n: int, u: Array, residual: float) -> bool:
        self.largest_residual = max(self.largest_residual, residual)
        if n == 0:  # a new method or a new solve begins, so the steps are counted here and not by n
            self.is_settled = False
        else:
            U = self.on_grid(u)
            change = float(self.accuracy(self.solver.xi, self.last.U, U))
            self.last = _Step(self.last.number + 1, U, change)
            if self.last.number % self.nskip == 0:
                self.kept.append(self.last)
            has_fallen = residual <= self.residual_tol * self.largest_residual
            self.is_settled = change <= self.solver.tol and has_fallen
        return self.is_settled or self.is_exhausted


class Solver:
    """Runs one of our solvers until successive iterates differ by `tol`, and records them.

    Attributes
    ----------
    U, kap, N, H, acc, num_iter
        The last iterate, its eigenvalue H / N, its two functionals, its change from the one
        before, and its number.
    U_list, K_list, N_list, H_list, acc_list, iter_list
        The same for the start, every `nskip`-th iterate, and the last.
    """

    _shape: tuple[int, ...]
    _cell: float

    def __init__(
        self,
        xi: Any,
        F: Callable[[Any, Any], Any],
        tol: float,
        maxiter: int,
        nskip: int,
        verbose: bool,
    ) -> None:
        if not callable(F):
            raise TypeError("F must be a function of (I, xi)")
        self.xi, self.F = xi, F
        self.tol, self.maxiter = tol, maxiter
        self.nskip, self.verbose = nskip, verbose
        self.iter_list: list[int] = []
        self.U_list: list[Array] = []
        self.acc_list: list[float] = []
        self.N_list: list[float] = []
        self.H_list: list[float] = []
        self.K_list: list[float] = []

    U = property(lambda self: self.U_list[-1])
    kap = property(lambda self: self.K_list[-1])
    N = property(lambda self: self.N_list[-1])
    H = property(lambda self: self.H_list[-1])
    acc = property(lambda self: self.acc_list[-1])
    num_iter = property(lambda self: self.iter_list[-1])

    def _response(self, I: Array) -> Array:
        """Return F(I, xi) as an array over the whole grid."""
        values = as_array(self.F(I, self.xi), "F(I, xi)")
        return values if values.shape == self._shape else np.broadcast_to(values, self._shape)

    def _inner(self, a: Array, b: Array) -> complex:
        """Return the integral of conj(a) b, by the trapezoidal rule."""
        ends = a.item(0).conjugate() * b.item(0) + a.item(-1).conjugate() * b.item(-1)
        return complex((np.vdot(a, b).item() - ends / 2) * self._cell)

    def _dispersion(self, U: Array) -> Array:
        """Return L U."""
        raise NotImplementedError

    def _nonlinear(self, U: Array) -> Array:
        """Return F(|U|^2, xi) U."""
        return np.asarray(self._response(intensity(U)) * U)

    def functional_N(self, U: ArrayLike) -> float:
        """Return the integral of |U|^2."""
        field = as_array(U, "U")
        return self._inner(field, field).real

    def functional_H(self, U: ArrayLike) -> float:
        """Return the integral of conj(U) (L + F) U."""
        field = as_array(U, "U")
        return self._inner(field, self._dispersion(field) + self._nonlinear(field)).real

    def orthogonalize(self, U: ArrayLike, ortho_set: Sequence[Array]) -> Array:
        """Return U without its component along each member of the set."""
        field = as_array(U, "U")
        for other in ortho_set:
            field = field - np.vdot(other, field) / dot(other, other) * other
        return field

    def _run(
        self, U: Array, value: float, avoid: list[Array], watch: Callback
    ) -> tuple[Solution, Functionals | None]:
        """Iterate until `watch` stops it. Return the wave, and any quick way to find N and H."""
        raise NotImplementedError

    def _confirm(self, wave: Solution, value: float, tol: float) -> Solution:
        """Solve again from an iterate that has settled, to learn whether it is a true wave."""
        raise NotImplementedError

    def _on_grid(self, u: Array) -> Array:
        """Return the values on all of xi, from the solver's unknowns."""
        return u

    def solve(self, U: ArrayLike, dum: float, **kwargs: Any) -> tuple[Array, float, bool, str]:
        """Solve from the start U. Returns the wave, its accuracy, the success and a message.

        Parameters
        ----------
        U : array
        dum : float
            The eigenvalue for `SRM` and `SRM2D`, and the norm N for `NSOM`.
        ortho_set : list of arrays, optional
            Lower states to keep away from.
        acc_fun : callable, optional
            ``acc_fun(xi, U_previous, U_current)``, in place of the relative change.
        """
        start = real_if_possible(finite_array(U, "the start U", self._shape))
        value = number(dum, "dum")
        avoid = [
            real_if_possible(finite_array(v, "each state in ortho_set", self._shape))
            for v in kwargs.get("ortho_set", ())
        ]
        accuracy: Accuracy = kwargs.get("acc_fun", _relative_change)
        watcher = _Watcher(self, start, self._on_grid, accuracy, integer(self.nskip, "nskip", 1))
        wave, functionals = self._run(start, value, avoid, watcher)
        if watcher.is_settled or wave.status in (Status.CONVERGED, Status.ROUNDOFF):
            wave = self._confirm(wave, value, watcher.residual_tol)

        change = watcher.last.change
        if wave.success and not watcher.is_settled:
            # Rounding ended the run first. Another step would change u by about its residual.
            change = min(change, wave.relative_residual)
        final = _Step(watcher.last.number + 1, self._on_grid(wave.u), change)
        self._record([*watcher.kept, final], functionals)

        success = wave.success and change <= self.tol
        if success:
            message = f"Iteration terminated successfully (num_iter = {self.num_iter})."
        elif watcher.is_exhausted:
            message = "Maximum number of iterations reached."
        elif wave.success:
            message = "tol is below rounding error."
        else:
            message = f"No solution: {wave.message}."
        if self.verbose:
            print(*map(self._line, range(len(self.iter_list))), f"# {message}", sep="\n")
            print(f"# Functional 1: N = {self.N}\n# Functional 2: H = {self.H}")
            print(f"# Eigenvalue: K = {self.kap}\n# Local error: acc = {self.acc}")
        return self.U, self.acc, success, message

    @np.errstate(all="ignore")
    def _record(self, steps: list[_Step], functionals: Functionals | None) -> None:
        """Fill the public lists from the steps that were kept."""
        self.iter_list = [step.number for step in steps]
        self.acc_list = [step.change for step in steps]
        stack = np.array([step.U for step in steps], complex)
        if functionals:
            N, H = functionals(self.iter_list, stack)
        else:
            N = np.array([self.functional_N(step.U) for step in steps])
            H = np.array([self.functional_H(step.U) for step in steps])
        self.U_list = list(stack)
        self.N_list, self.H_list, self.K_list = N.tolist(), H.tolist(), (H / N).tolist()

    def _line(self, i: int) -> str:
        values = f"H = {self.H_list[i]:7.6F}, N = {self.N_list[i]:7.6F}, K = {self.K_list[i]:7.6F}"
        return f"Iter {self.iter_list[i]:06d}: {values}, acc = {self.acc_list[i]:4.3E}"

    def __str__(self) -> str:
        return self._line(-1) if self.iter_list else f"{type(self).__name__}: not solved yet"

    def _draw_wave(self, figure: Any) -> None:
        if len(self._shape) == 1:
            axes = figure.add_subplot(121, xlabel="ξ", ylabel="U")
            axes.plot(self.xi, self.U.real, "-", label="Re U")
            axes.plot(self.xi, self.U.imag, "--", label="Im U")
            axes.plot(self.xi, abs(self.U), "k:", label="|U|")
            axes.legend()
        else:
            axes = figure.add_subplot(121, projection="3d", xlabel="ξ₁", ylabel="ξ₂", title="Re U")
            axes.plot_surface(*self.xi, self.U.real, cmap="viridis", rcount=128, ccount=128)

    def show(self, f_name: str = "none") -> None:
        """Draw the wave and the accuracy's history, on the screen or to the file `f_name`."""
        path = None if f_name == "none" else f_name
        figure = new_figure(path, 8, 3.6)
        self._draw_wave(figure)
        changes = np.maximum(self.acc_list[1:], 1e-17)  # a logarithmic scale cannot show zero
        history = figure.add_subplot(122, xlabel="iteration", ylabel="accuracy")
        history.semilogy(self.iter_list[1:], changes, ".-")
        finish(figure, path)
        if path is None:
            optional("matplotlib.pyplot", "plot").show()
