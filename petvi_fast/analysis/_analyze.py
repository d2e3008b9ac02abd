"""`analyze`: find the spectra of the iteration at a wave, and test the theorem on them."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._basis import Basis
from .._engine import Equation, Maps, flat, shaped
from .._model import Model, without_background
from .._support.arrays import Array, finite_array, integer, norm, real_if_possible
from .._support.machine import require_memory
from ..factors import Factor, checked_factor
from ..problem import AnyProblem, model_of
from ..solvers import Solution, wave_of
from ._eigen import Spectrum, leading, new_direction, spectrum_on
from ._linearization import Linearization
from ._report import SOLUTION_LIMIT, Analysis
from ._theorem import Theorem

#: The eigensolver leaves a relative residual far below this, unless its operator is not linear.
_PAIR_LIMIT = 1e-5
#: For the check on memory: the vectors that any analysis needs, and those for each eigenvalue.
_VECTORS, _VECTORS_PER_EIGENVALUE = 30, 12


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
    On a `RadialGrid` they are those of radial errors alone. On a background they are those of the
    iteration for u less that, and a kink is refused. A free parameter is held at its value.
    """
    return analyze_with(_compiled, problem, u, count, factor, u0)


def _compiled(model: Model, u: Array) -> Maps:
    return Equation(model.statement, u.dtype.kind == "c").confirmed(u)


def analyze_with(
    make_equation: Callable[[Model, Array], Maps],
    problem: AnyProblem | Solution,
    u: ArrayLike | None,
    count: int,
    factor: Factor | None,
    u0: ArrayLike | None,
) -> Analysis:
    """Do what `analyze` does, with the L and N that `make_equation` gives for a model and a u."""
    model, u = _model_and_field(problem, u)
    if model.is_kink:
        raise ValueError(
            "a kink is found by mixing or by Newton's method, so there is no Petviashvili "
            "iteration to explain. For its spectrum in time, use stability"
        )
    start = None
    if u0 is not None:
        start = finite_array(model.kept(u0), "the start u0", model.shape)
        start = without_background(start, model)
        u = u.astype(np.result_type(u, start))
    equation = make_equation(model, u)
    u = model.statement.checked(u)  # a function in N may just have proved complex
    size = flat(u).size
    count = min(integer(count, "count", 1), size)
    vectors = _VECTORS + _VECTORS_PER_EIGENVALUE * count
    cure = "ask for fewer eigenvalues" if count > 1 else "use fewer points"
    require_memory(vectors * u.nbytes, "this analysis", cure)

    near = Linearization(model, equation, u, checked_factor(factor, model.statement.degree))
    if near.residual > SOLUTION_LIMIT:
        cure = "" if isinstance(problem, Solution) else ". Pass the Solution that a solve returns"
        warnings.warn(
            f"u is not a solution: its relative residual is {near.residual:.1e}, so the "
            f"eigenvalues say little about convergence{cure}",
            AnalysisWarning,
            stacklevel=3,
        )
    # The rate is set by the first eigenvalue after p and those of the symmetries.
    iteration = leading(near.iteration, size, max(count, len(near.generators) + 1) + 1)
    jacobian = _jacobian_spectrum(near, iteration, count)
    worst = max(_worst_residual(iteration, count), _worst_residual(jacobian, count))
    if worst > _PAIR_LIMIT:
        warnings.warn(
            f"an eigenpair has a residual of {worst:.1e}, so its eigenvalue is in doubt",
            AnalysisWarning,
            stacklevel=3,
        )

    theorem = Theorem(near, iteration, jacobian)
    components = None if start is None else theorem.components(start)
    return Analysis(
        iteration_eigenvalues=real_if_possible(iteration.values[:count]),
        jacobian_eigenvalues=real_if_possible(jacobian.values[:count]),
        eigenvectors=_eigenfields(iteration, count, u, model.basis),
        jacobian_eigenvectors=_eigenfields(jacobian, count, u, model.basis),
        residuals=iteration.residuals[:count],
        symmetries=tuple(theorem.symmetries),
        symmetry_dimension=theorem.dimension,
        rate=theorem.rate,
        verdict=theorem.verdict(),
        hypotheses=tuple(theorem.hypotheses(components)),
        start_components=tuple(components or ()),
        relative_residual=near.residual,
        _scope=_scope(model.basis),
        _remarks=_remarks(model),
    )


def _scope(basis: Basis) -> str:
    """Say which errors a basis cannot hold, and so leaves out of the analysis."""
    if not basis.ball:
        return ""
    charge = f" of charge {basis.charge}" if basis.charge else ""
    return (
        f"This holds for radial errors{charge}, which are all that a radial grid has. The "
        "eigenvalues of other angular orders, such as those of translations, are not in it."
    )


def _remarks(model: Model) -> tuple[str, ...]:
    """Say how the iteration that was analysed differs from that for the equation as it is typed."""
    remarks = []
    if model.background:
        remarks.append(
            "It iterates on u less its background, with N's linear part there moved to L."
        )
    if model.free:
        remarks.append(
            f"The iteration is Petviashvili's with {' and '.join(model.free.names)} held fixed, "
            "and not the Newton's method that found this wave."
        )
    return tuple(remarks)


def _model_and_field(problem: AnyProblem | Solution, u: ArrayLike | None) -> tuple[Model, Array]:
    """Return the model and the checked u that `analyze`'s first two arguments stand for."""
    if isinstance(problem, Solution):
        if u is not None:
            raise TypeError("analyze(wave) takes no u: give count and the rest by name")
        model = wave_of(problem).solved_model()
        return model, model.statement.checked(model.own(problem.u))
    model = model_of(problem)
    if u is None:
        raise TypeError("analyze needs a wave: call analyze(wave), or analyze(problem, u)")
    return model, model.statement.checked(model.own(u))


def _jacobian_spectrum(near: Linearization, iteration: Spectrum, count: int) -> Spectrum:
    """Return the spectrum of F', given that of S.

    ``F' x`` differs from a multiple of ``S x`` by one of ``L⁻¹N(u)``. If that vector lies in the
    invariant subspace that was found for S, the subspace is invariant under F' too, and no second
    search is needed.
    """
    basis = iteration.basis
    if new_direction(basis, near.image / norm(near.image)) is None:
        return spectrum_on(basis, np.array([near.jacobian(x) for x in basis]))
    size = basis.shape[1]
    return leading(near.jacobian, size, min(count + len(near.generators), size))


def _worst_residual(spectrum: Spectrum, count: int) -> float:
    """Return the largest residual of the first pairs, relative to any eigenvalue above 1."""
    return float((spectrum.residuals / np.maximum(abs(spectrum.values), 1))[:count].max())


def _eigenfields(spectrum: Spectrum, count: int, u: Array, basis: Basis) -> Array:
    """Return the first eigenvectors in the shape of u."""
    vectors = real_if_possible(spectrum.vectors[:count])
    if u.dtype.kind == "c":
        # It has no second imaginary unit for a complex eigenvector, so take the real part of that.
        vectors = np.array([shaped(v.real, u) for v in vectors])
    return np.array(
        [field / norm(field) for field in basis.unbalanced(vectors.reshape(-1, *u.shape))]
    )
