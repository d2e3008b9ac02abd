"""Running a job on the compiled Fourier step."""

import math

import numpy as np

from .. import _core
from .._arrays import Array
from ..factors import CustomFactor, Factor, InnerProductFactor, NormFactor
from ..problem import AnyProblem, Problem
from ._job import Job, Run
from ._levels import refine_start, worth_coarsening
from ._operators import require_regular
from ._symmetry import Fold, find_fold


def _is_real(values: Array | float | complex) -> bool:
    return type(values) is float or not np.iscomplexobj(values)


def _fits_kernel(problem: Problem) -> bool:
    """One equation with a real symbol, and real powers above 1 that share a real multiplier."""
    powers = problem._terms.powers
    if problem.components > 1 or problem.potential is not None:
        return False
    if not len(problem._terms.parts) == len(powers) <= _core.MAX_TERMS:
        return False
    shared = powers[0].symbol
    for term in powers:
        own = term.symbol
        same = own is shared or (own and shared and np.array_equal(own.values, shared.values))
        if not (same and term.degree > 1 and _is_real(term.coefficient)):
            return False
    real_multiplier = shared is None or shared.values.dtype.kind == "f"
    return real_multiplier and problem._entries[0, 0].values.dtype.kind == "f"


def _exponent_and_order(factor: Factor | None, degree: float | None) -> tuple[float, float] | None:
    """A factor in `_core.Equation`'s terms, if it has them. None is the classical factor, 1."""
    if factor is None:
        return 0.0, 0.0
    if isinstance(factor, CustomFactor) or (isinstance(factor, InnerProductFactor) and factor.f):
        return None
    gamma = math.nan if degree is None and factor.gamma is None else factor._exponent(degree or 2)
    return gamma, factor.r if isinstance(factor, NormFactor) else 0.0


def compile_equation(
    problem: AnyProblem, factor: Factor | None, is_complex: bool
) -> tuple[_core.Equation, int] | None:
    """The kernel's form of a problem, and the mesh width it needs; None if it has none."""
    scaling = _exponent_and_order(factor, problem._terms.degree)
    if scaling is None or not (isinstance(problem, Problem) and _fits_kernel(problem)):
        return None
    symbol, powers = problem._entries[0, 0], problem._terms.powers
    require_regular(problem, symbol)
    shared = powers[0].symbol
    multiplier = None if shared is None else shared.values
    terms = tuple([(term.degree, term.coefficient, term.modulus) for term in powers])
    equation = _core.Equation(
        problem.shape, symbol.values, multiplier, terms, not is_complex, *scaling
    )
    separable = symbol.separable and (shared is None or shared.separable)
    return equation, 1 if separable and not is_complex else 2


def run_fused(job: Job, method: str, rules: _core.Rules, fold: bool, coarsen: bool) -> Run | None:
    """Run the loop on the compiled step, or return None if the job needs the general one."""
    problem, callback = job.problem, job.settings.callback
    compiled = compile_equation(
        problem, None if method == "classical" else job.factor, job.is_complex
    )
    if compiled is None:
        return None
    assert isinstance(problem, Problem)
    equation, width = compiled
    shape = problem.shape
    even, origin, between = find_fold(job, problem, width) if fold else Fold((False,) * len(shape))
    used: tuple[str, ...] = ("anderson",) if method == "anderson" else ()
    if True in even:
        used += ("symmetry",)

    step = _core.acquire(_core.FusedStep, shape, even, width, job.threads)

    def values() -> Array:
        u = np.empty(shape, complex if job.is_complex else float)
        step.store(u, origin)
        return u

    try:
        step.bind(equation, rules.tol)
        step.load(job.start, origin)
        coarse: list[Array] = []
        if coarsen and callback is None and not between and worth_coarsening(problem):
            coarse = refine_start(step, equation, even, width, job.threads, rules)
        if coarse:
            used += ("coarse-to-fine",)
            rules = rules.changed(rules.tol, rules.maxiter, 2.0, rules.patience)
        outcome = step.run(
            rules, callback and (lambda n, residual: callback(n, values(), residual) is True)
        )
        table, residual, tail = step.history(), step.relative_residual, max(step.tails())
        return Run(values(), outcome, table, residual, tail, method, "compiled", used, coarse)
    finally:
        _core.release(step)
