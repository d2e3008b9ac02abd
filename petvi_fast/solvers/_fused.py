"""Running a job on the compiled Fourier step."""

import math

import numpy as np

from .. import _core
from .._arrays import Array
from ..factors import Factor, InnerProductFactor, NormFactor
from ..problem import AnyProblem, Problem
from ._job import Job, Run
from ._levels import refine_start, worth_coarsening
from ._operators import require_regular
from ._symmetry import Fold, find_fold


def compile_equation(
    problem: AnyProblem, factor: Factor | None, is_complex: bool
) -> tuple[_core.Equation, int] | None:
    """The kernel's form of a problem, and the mesh width it needs; None if it has none.

    The kernel takes one equation with a real symbol, and real powers above 1 that share a
    real multiplier. A `factor` of None is the classical iteration's, 1.
    """
    if not isinstance(problem, Problem) or problem.components > 1 or problem.potential is not None:
        return None
    symbol, powers = problem._entries[0, 0], problem._terms.powers
    if len(powers) != len(problem._terms.parts) or len(powers) > _core.MAX_TERMS:
        return None
    shared = powers[0].symbol
    multiplier = None if shared is None else shared.values
    if symbol.values.dtype.kind == "c" or (multiplier is not None and multiplier.dtype.kind == "c"):
        return None
    for term in powers:
        if term.degree < 1 or (
            type(term.coefficient) is not float and np.iscomplexobj(term.coefficient)
        ):
            return None
        if term.symbol is not shared and not (
            term.symbol and shared and np.array_equal(term.symbol.values, shared.values)
        ):
            return None

    degree = problem._terms.degree
    if factor is None:
        gamma = order = 0.0
    elif isinstance(factor, NormFactor) or (
        isinstance(factor, InnerProductFactor) and not factor.f
    ):
        order = factor.r if isinstance(factor, NormFactor) else 0.0
        gamma = (
            math.nan if degree is None and factor.gamma is None else factor._exponent(degree or 2)
        )
    else:
        return None

    require_regular(problem, symbol)
    separable = symbol.separable and (shared is None or shared.separable)
    terms = tuple([(term.degree, term.coefficient, term.modulus) for term in powers])
    equation = _core.Equation(
        problem.shape, symbol.values, multiplier, terms, not is_complex, gamma, order
    )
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
        tail = max(step.tails())
        return Run(
            values(),
            outcome,
            step.history(),
            step.relative_residual,
            tail,
            method,
            "compiled",
            used,
            coarse,
        )
    finally:
        _core.release(step)
