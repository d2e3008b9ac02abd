"""The two public solvers: their arguments, and their documentation."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._engine import report_to
from .._methods import Callback, Settings
from .._refinement import attempt, attempt_at_power
from .._strategy import Wave
from .._support.progress import SolveBar
from .._text import freedom_of
from ..factors import Factor
from ..problem import AnyProblem, model_of
from .solution import Solution, deliver, start_of


def _with_a_bar(shown: bool | None, solver: Callable[..., Wave], *arguments: Any) -> Wave:
    """A solver's result, with a bar that follows every run of the loop that it makes."""
    bar = SolveBar(shown)
    outer = report_to(bar)
    try:
        return solver(*arguments)
    finally:
        report_to(outer)
        bar.close()


def solve(
    problem: AnyProblem,
    u0: ArrayLike | None = None,
    *,
    method: str = "auto",
    factor: Factor | None = None,
    tol: float = 1e-10,
    maxiter: int = 1000,
    threads: int | None = None,
    callback: Callback | None = None,
    check: bool = True,
    accuracy: float | None = None,
    progress: bool | None = None,
    free: str | Sequence[str] = (),
    where: str | None = None,
) -> Solution:
    """Solve ``L u = N(u)`` for a wave.

    Parameters
    ----------
    problem : Problem or MatrixProblem
    u0 : text, array, Solution or function of the coordinates, optional
        The start, with any background. The default is the problem's guess, or else a bump scaled
        to the equation, or for a kink a smooth step.
    method : {"auto", "petviashvili", "classical", "anderson", "newton"}
        `"petviashvili"` is ``L u_next = s(u) N(u)``, step for step, and `"classical"` has
        s = 1. `"auto"` is the fastest safe way to the wave that the start is near, or else to
        the plain iteration's.
    factor : InnerProductFactor, NormFactor or CustomFactor, optional
        s(u). The default is Petviashvili's, with the best exponent.
    tol : float
        Stop at ``||Lu - N(u)|| <= tol * ||N(u)||``.
    maxiter : int
        The most steps of a method. Each fallback of `"auto"` may take this many.
    threads : int, optional
        For 2-D and 3-D grids. The default is every processor. The result does not depend on it.
    callback : callable, optional
        Called as ``callback(n, u, residual)`` on each iterate. Returning True stops the solve.
    check : bool
        If False, return a failed `Solution` instead of raising.
    accuracy : float, optional
        Choose the points, and the box or the scale, so that u, over its peak, is this near the
        continuum's wave. `Solution.problem` has the grid, and `Solution.error` the estimate. The
        default is the problem's own grid, or 1e-6 for an `equation` that has none. That gets an
        `UnboundedGrid` if its tails fall as a power, and would need too large a box.
    progress : bool, optional
        Whether to show a bar. By default a long solve does, in a terminal or a notebook.
    free : str or list of str
        Parameters of a typed equation or a catalogue model that are to be found. Their given
        values are guesses, and `Solution.parameters` has the results.
    where : str, optional
        Conditions on `peak`, `power` or `integral(f)`, with `;` between them, as in "peak = 2".
        Each takes one free parameter. A speed or a frequency needs none if only isolated values
        of it have a wave, as with gain and loss. On a background, an integral is of f less its
        value far away.

    Raises
    ------
    ConvergenceError
        If no wave was found. Its `solution` holds the last iterate.
    ValueError, TypeError
        For a bad argument, a singular L, or too few or too many conditions.

    Warns
    -----
    ResolutionWarning, DomainWarning
        If the grid is too coarse, or the box too short, for the wave found.
    StartWarning
        If `"auto"` found a wave that lacks the start's sign, parity, winding number or period,
        or if with no start only separate copies of a pulse were found.
    """
    settings = Settings(method, factor, tol, maxiter, threads, callback, accuracy)
    model = model_of(problem)
    if free != () or where is not None:
        model = model.changed(free=freedom_of(free, where, model))
    return deliver(_with_a_bar(progress, attempt, model, start_of(u0, model), settings), check)


def solve_at_power(
    problem: AnyProblem,
    power: float | Sequence[float],
    u0: ArrayLike | None = None,
    *,
    orthogonal_to: Iterable[ArrayLike] | Solution = (),
    tol: float = 1e-10,
    maxiter: int = 1000,
    threads: int | None = None,
    callback: Callback | None = None,
    check: bool = True,
    accuracy: float | None = None,
    progress: bool | None = None,
) -> Solution:
    """Find u and `Solution.shift` with ``(L + shift) u = N(u)`` and ``integral |u|**2 = power``.

    The wave is a ground state: each step lowers `Solution.energy`, and the result is checked to
    be a local minimum of it. That is among all states, unless the start is exactly even, odd or
    a centred vortex: then it is among those that are so too. On a radial grid it is among
    radial states of that charge. L may be singular or indefinite, but must be bounded below.

    For a PDE this finds the frequency, or the speed if it has no phase, as `Solution.parameters`
    gives it. Where that is no shift of L, as in BBM's or Klein and Gordon's equation, it is found
    by a search. The wave's problem then has the value found, its shift is zero, and it is not
    checked to be a minimum.

    Parameters
    ----------
    problem : Problem or MatrixProblem
    power : float, or one for each component
        The integral of ``|u|**2``, or the sum for a matrix. With one for each component,
        `shift` is an array. It counts the fields that `Solution.power` does: all but those that
        the printed problem calls eliminated.
    u0 : text, array, Solution or function of the coordinates, optional
        The start. Its height does not matter. Without one, several are tried if the equation
        has several wells or components, or rotates, and the lowest is followed.
    orthogonal_to : sequence of arrays or solutions
        Lower states to keep away from, which leads to an excited one. The wave returned
        solves the equation, and so is exactly orthogonal only to states of another parity.
    tol, maxiter, threads, callback, check, accuracy, progress
        As in `solve`.
    """
    settings = Settings("auto", None, tol, maxiter, threads, callback, accuracy)
    is_one = isinstance(orthogonal_to, Solution | np.ndarray)
    states = start_of(orthogonal_to) if is_one else [*map(start_of, cast(Any, orthogonal_to))]
    model = model_of(problem)
    start = start_of(u0, model)
    found = _with_a_bar(progress, attempt_at_power, model, start, settings, power, states)
    return deliver(found, check)
