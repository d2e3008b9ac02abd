"""Reaching a wave of a sum of powers from the wave of one of them."""

import copy
from collections.abc import Callable
from dataclasses import replace

from .._arrays import Array
from .._terms import PowerTerm
from ..problem import AnyProblem
from ._job import Job
from .solution import Solution


def _weighted(problem: AnyProblem, lead: PowerTerm, weight: float) -> AnyProblem:
    """The problem with every term but `lead` multiplied by `weight`."""
    other, terms = copy.copy(problem), copy.copy(problem._terms)
    terms.powers = [copy.copy(term) for term in problem._terms.powers if weight or term is lead]
    for term in terms.powers:
        if term.degree != lead.degree:
            term.coefficient = weight * term.coefficient
    terms.parts, terms.degree = list(terms.powers), None if weight else lead.degree
    other._terms = terms
    return other


def follow(job: Job, solve: Callable[[Job], Solution]) -> Array | None:
    """A start for `job`, found by solving with one term and then turning on the others."""
    terms = job.problem._terms
    if terms.degree is not None or len(terms.powers) != len(terms.parts):
        return None
    settings = replace(job.settings, tol=1e-6, callback=None, factor=None)
    for lead in sorted(terms.powers, key=lambda term: term.degree):
        wave = solve(Job(_weighted(job.problem, lead, 0.0), job.start, settings))
        weight, stride = 0.0, 0.5
        for _ in range(40 if wave.success else 0):
            target = min(weight + stride, 1.0)
            trial = solve(Job(_weighted(job.problem, lead, target), wave.u, settings))
            if trial.success and target == 1:
                return trial.u
            if trial.success:
                wave, weight, stride = trial, target, 1.5 * stride
            else:
                stride = (target - weight) / 2
                if stride < 2e-4:
                    break
    return None
