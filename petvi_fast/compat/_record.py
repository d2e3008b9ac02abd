"""What SWtools' three solvers share: `solve`'s contract, the record of iterates, and `show`."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._methods import Callback
from .._strategy import Status
from .._support.arrays import (
    Array,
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

Accuracy = Callable[[Any, Array, Array], float]
Functionals = Callable[[list[int], Array], tuple[Array, Array]]


def _relative_change(xi: Any, before: Array, after: Array) -> float:
    return norm(after - before) / (norm(before) or math.nan)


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
        self.xi, self.F, self.tol, self.maxiter, self.nskip, self.verbose = (
            xi,
            F,
            tol,
            maxiter,
            nskip,
            verbose,
        )
        self._clear()

    def _clear(self) -> None:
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

    def _response(self, intensity: Array) -> Array:
        values = as_array(self.F(intensity, self.xi), "F(I, xi)")
        return values if values.shape == self._shape else np.broadcast_to(values, self._shape)

    def _inner(self, a: Array, b: Array) -> complex:
        """The integral of conj(a) b, by the trapezoidal rule."""
        ends = a.item(0).conjugate() * b.item(0) + a.item(-1).conjugate() * b.item(-1)
        return complex((np.vdot(a, b).item() - ends / 2) * self._cell)

    def _dispersion(self, U: Array) -> Array:
        """L U"""
        raise NotImplementedError

    def _nonlinear(self, U: Array) -> Array:
        """F(|U|^2, xi) U"""
        return np.asarray(self._response(np.maximum(abs(U) ** 2, 1e-300)) * U)

    def functional_N(self, U: ArrayLike) -> float:
        """The integral of |U|^2."""
        field = as_array(U, "U")
        return self._inner(field, field).real

    def functional_H(self, U: ArrayLike) -> float:
        """The integral of conj(U) (L + F) U."""
        field = as_array(U, "U")
        return self._inner(field, self._dispersion(field) + self._nonlinear(field)).real

    def orthogonalize(self, U: ArrayLike, ortho_set: Sequence[Array]) -> Array:
        """U without its component along each member of the set."""
        field = as_array(U, "U")
        for other in ortho_set:
            field = field - np.vdot(other, field) / dot(other, other) * other
        return field

    def _run(
        self, U: Array, value: float, avoid: list[Array], watch: Callback
    ) -> tuple[Solution, Functionals | None]:
        """Iterate until `watch` stops it. Also return any short cut to the iterates' N and H."""
        raise NotImplementedError

    def _confirm(self, wave: Solution, value: float, tol: float) -> Solution:
        """The full verdict on an iterate that has stopped changing."""
        raise NotImplementedError

    def _on_grid(self, u: Array) -> Array:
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
        start, value = finite_array(U, "the start U", self._shape), number(dum, "dum")
        avoid = [
            real_if_possible(finite_array(v, "each state in ortho_set", self._shape))
            for v in kwargs.get("ortho_set", ())
        ]
        accuracy: Accuracy = kwargs.get("acc_fun", _relative_change)
        nskip, loose = integer(self.nskip, "nskip", 1), min(max(1e3 * self.tol, 1e-8), 0.1)
        kept = [(0, real_if_possible(start), math.inf)]
        last, worst, settled = kept[0], 0.0, False

        def watch(n: int, u: Array, residual: float) -> bool:
            nonlocal last, worst, settled
            worst = max(worst, residual)
            if n:
                field = self._on_grid(u)
                last = last[0] + 1, field, float(accuracy(self.xi, last[1], field))
                if last[0] % nskip == 0:
                    kept.append(last)
                settled = last[2] <= self.tol and residual <= loose * worst
            return settled or last[0] + 1 >= self.maxiter

        wave, functionals = self._run(kept[0][1], value, avoid, watch)
        exhausted = not settled and last[0] + 1 >= self.maxiter
        if settled or wave.status in (Status.CONVERGED, Status.ROUNDOFF):
            wave = self._confirm(wave, value, loose)
        final = self._on_grid(wave.u)
        if wave.success and not settled:  # rounding ended the run, so nothing changes any more
            last = last[0], final, min(last[2], wave.relative_residual)
        self._record([*kept, (last[0] + 1, final, last[2])], functionals)

        success = wave.success and last[2] <= self.tol
        message = f"Iteration terminated successfully (num_iter = {self.num_iter})."
        if not success:
            message = (
                f"No solution: {wave.message}."
                if not wave.success
                else "tol is below rounding error."
            )
            message = "Maximum number of iterations reached." if exhausted else message
        if self.verbose:
            print(*map(self._line, range(len(self.iter_list))), f"# {message}", sep="\n")
            print(f"# Functional 1: N = {self.N}\n# Functional 2: H = {self.H}")
            print(f"# Eigenvalue: K = {self.kap}\n# Local error: acc = {self.acc}")
        return self.U, self.acc, success, message

    def _record(
        self, rows: list[tuple[int, Array, float]], functionals: Functionals | None
    ) -> None:
        counts, fields, accuracies = zip(*rows, strict=True)
        self.iter_list, self.acc_list = list(counts), list(accuracies)
        stack = np.array(fields, complex)
        with np.errstate(all="ignore"):
            known = functionals(self.iter_list, stack) if functionals else None
            N, H = (
                known or np.array([[self.functional_N(u), self.functional_H(u)] for u in fields]).T
            )
            self.U_list, self.K_list = list(stack), (H / N).tolist()
        self.N_list, self.H_list = N.tolist(), H.tolist()

    def _line(self, i: int) -> str:
        values = f"H = {self.H_list[i]:7.6F}, N = {self.N_list[i]:7.6F}, K = {self.K_list[i]:7.6F}"
        return f"Iter {self.iter_list[i]:06d}: {values}, acc = {self.acc_list[i]:4.3E}"

    def __str__(self) -> str:
        return self._line(-1) if self.iter_list else f"{type(self).__name__}: not solved yet"

    def show(self, f_name: str = "none") -> None:
        """Draw the wave and the accuracy's history, on the screen or to the file `f_name`."""
        path = None if f_name == "none" else f_name
        figure = new_figure(path, 8, 3.6)
        if len(self._shape) == 1:
            axes = figure.add_subplot(121, xlabel="ξ", ylabel="U")
            for values, style, name in (
                (self.U.real, "-", "Re U"),
                (self.U.imag, "--", "Im U"),
                (abs(self.U), "k:", "|U|"),
            ):
                axes.plot(self.xi, values, style, label=name)
            axes.legend()
        else:
            axes = figure.add_subplot(121, projection="3d", xlabel="ξ₁", ylabel="ξ₂", title="Re U")
            axes.plot_surface(*self.xi, self.U.real, cmap="viridis", rcount=128, ccount=128)
        history = figure.add_subplot(122, xlabel="iteration", ylabel="accuracy")
        history.semilogy(self.iter_list[1:], np.maximum(self.acc_list[1:], 1e-17), ".-")
        finish(figure, path)
        if path is None:
            optional("matplotlib.pyplot", "plot").show()
