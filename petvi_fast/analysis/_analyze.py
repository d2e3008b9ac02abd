"""The eigen-analysis of the iteration at a wave."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._engine import Equation, Maps, flat, shaped
from .._model import Model
from .._support.arrays import Array, finite_array, integer, norm
from .._support.machine import require_memory
from ..factors import Factor, checked_factor
from ..problem import AnyProblem, model_of
from ..solvers import Solution, wave_of
from ._eigen import Spectrum, leading, new_direction, spectrum_on
from ._linearization import Linearization
from ._report import SOLUTION_LIMIT, Analysis
from ._theorem import Theorem

_PAIR_LIMIT = 1e-5


class AnalysisWarning(UserWarning):
    """An analysis is in doubt: u is not a solution, or an eigenpair is inexact."""


def analyze(
    problem: AnyProblem | Solution,
    u: ArrayLike | None = None,
    count: int = 6,
    *,
    factor: Factor | None = None,
    u0: ArrayLike | None = None,
) -> Analysis:
    """Explain, from eigenvalues, whether and how fast the iteration converges to the wave u.

    Parameters
    ----------
    problem : Problem, MatrixProblem or Solution
        A `Solution` stands for its problem, with any shift, and for u.
    u : array
        A solution. A real u is perturbed by real fields only: make it complex to see the phase.
    count : int
        How many eigenvalues to report. The verdict uses all of modulus 1 or more, however many.
    factor : InnerProductFactor, NormFactor or CustomFactor, optional
        As in `solve`.
    u0 : array, optional
        A start, whose component along each undamped direction is then reported.

    Warns
    -----
    AnalysisWarning
        If u is not a solution, or an eigenpair's residual is large.

    Notes
    -----
    ``S = L^-1 N'(u)`` has the eigenvalue p, along u itself. The factor turns it into p + q in
    the step's Jacobian ``F' = S + u grad s`` and leaves the rest, which decide convergence.
    """
    return analyze_with(_compiled, problem, u, count, factor, u0)


def _compiled(model: Model, u: Array) -> Maps:
    return Equation(model.statement, u.dtype.kind == "c").confirmed(u)


def analyze_with(
    equation: Callable[[Model, Array], Maps],
    problem: AnyProblem | Solution,
    u: ArrayLike | None,
    count: int,
    factor: Factor | None,
    u0: ArrayLike | None,
) -> Analysis:
    """`analyze`, on a given implementation of the equation."""
    if isinstance(problem, Solution):
        if u is not None:
            raise TypeError("analyze(wave) takes no u: give count and the rest by name")
        u, model = problem.u, wave_of(problem).solved_model()
    else:
        model = model_of(problem)
    if u is None:
        raise TypeError("analyze needs a wave: call analyze(wave), or analyze(problem, u)")
    wave = model.statement.checked(u)
    start = None if u0 is None else finite_array(u0, "the start u0", model.shape)
    wave = wave if start is None else wave.astype(np.result_type(wave, start))
    maps = equation(model, wave)
    wave = model.statement.checked(wave)  # a function may have proved complex there
    size = flat(wave).size
    count = min(integer(count, "count", 1), size)
    require_memory(8 * size * (12 * count + 30), "this analysis", "ask for fewer eigenvalues")

    near = Linearization(model, maps, wave, checked_factor(factor, model.statement.degree))
    if near.residual > SOLUTION_LIMIT:
        warnings.warn(
            f"u is not a solution: its relative residual is {near.residual:.1e}, so the "
            "eigenvalues say little about convergence. Solve first (after solve_at_power, "
            "analyze problem.shifted(wave.shift))",
            AnalysisWarning,
            stacklevel=3,
        )
    # The rate is set by the first eigenvalue after p and the symmetries'.
    iteration = leading(near.iteration, size, max(count, len(near.generators) + 1) + 1)
    jacobian = _jacobian_spectrum(near, iteration, count)
    worst = max(
        (s.residuals / np.maximum(abs(s.values), 1))[:count].max() for s in (iteration, jacobian)
    )
    if worst > _PAIR_LIMIT:
        message = (
            f"an eigenpair has a residual of {worst:.1e}: N or the factor may not be smooth at u"
        )
        warnings.warn(message, AnalysisWarning, stacklevel=3)

    theorem = Theorem(near, iteration, jacobian)
    components = None if start is None else theorem.components(start)
    return Analysis(
        iteration_eigenvalues=_first(iteration.values, count),
        jacobian_eigenvalues=_first(jacobian.values, count),
        eigenvectors=_fields(iteration, count, wave),
        jacobian_eigenvectors=_fields(jacobian, count, wave),
        residuals=iteration.residuals[:count],
        symmetries=tuple(theorem.symmetries),
        symmetry_dimension=theorem.dimension,
        rate=theorem.rate,
        verdict=theorem.verdict(),
        hypotheses=tuple(theorem.hypotheses(components)),
        start_components=tuple(components or ()),
        relative_residual=near.residual,
    )


def _jacobian_spectrum(near: Linearization, iteration: Spectrum, count: int) -> Spectrum:
    """F' differs from S by a multiple of u. If u lies in S's known subspace, F' keeps it."""
    basis, size = iteration.basis, iteration.basis.shape[1]
    if new_direction(basis, near.image / norm(near.image)) is not None:
        return leading(near.jacobian, size, min(count + len(near.generators), size))
    return spectrum_on(basis, np.array([near.jacobian(x) for x in basis]))


def _first(values: Array, count: int) -> Array:
    return values[:count] if values[:count].imag.any() else values[:count].real.copy()


def _fields(spectrum: Spectrum, count: int, like: Array) -> Array:
    vectors = _first(spectrum.vectors, count)
    if like.dtype.kind == "f":
        return vectors.reshape(-1, *like.shape)
    return np.array([shaped(v.real, like) / norm(v.real) for v in vectors])
