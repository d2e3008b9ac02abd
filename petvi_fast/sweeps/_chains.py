"""Neighbouring problems, each started from the waves before it.

A chain begins at a wave of `solve`, and ends where that wave's branch no longer shows what `solve`
would find. Whoever follows one checks its last wave against `solve`, unless it is pinned.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .._engine import Equation, Mixing, PowerEquation, Rules, link, solve_chain
from .._methods import Settings, run, scaling, workspace, worth_coarsening
from .._model import Model
from .._refinement import chooses_its_grid
from .._strategy import PATIENCE, Wave, is_evident, judge, site_of, solvable_job
from .._support.arrays import Array, as_array
from .._survey import Survey
from ..factors import Factor, checked_factor

_REACH = 0.3  # a neighbour that leaves a larger relative residual may be on another branch


def _rules(settings: Settings) -> Rules:
    return Rules(settings.tol, min(settings.maxiter, 60), Mixing.CAUTIOUS, 2.0, PATIENCE, 1, _REACH)


def can_chain(model: Model, settings: Settings) -> bool:
    """Whether `solve` would begin with mixing, on the problem's own grid, and unwatched."""
    if settings.method != "auto" or settings.callback or not model.basis.is_grid or model.periodic:
        return False
    return not (chooses_its_grid(model, settings) or model.power)


def can_lead(wave: Wave) -> bool:
    """Whether `solve` came straight to this wave."""
    is_plain = wave.success and wave.method == "anderson" and not wave.fallbacks
    return is_plain and not wave.lacks and bool(is_evident(wave.edge, 1.0))


PowerLink = tuple[PowerEquation, tuple[object, ...]]
"""A problem for the hand-written step, and its kind. Links of one kind may form a chain.

A kind begins with whether it is *pinned*: one even power has one even hump of each sign at most.
"""


def _sign_of(start: Array, shape: tuple[int, ...]) -> float | None:
    """The sign of a start that is one even bump in the middle, and None for any other."""
    u = as_array(start, "the start u0")
    if u.shape != shape or u.dtype.kind == "c":
        return None
    survey, middle = Survey(u, ()), u[tuple([n // 2 for n in shape])]
    is_even = survey.even(1e-13 * survey.largest) + 1 == 1 << u.ndim
    centred = is_even and abs(middle) == survey.largest
    return float(np.sign(middle)) if centred and middle and survey.squares < np.inf else None


@lru_cache(256)
def _scaling(
    factor: Factor | None, degree: float | None, shape: tuple[int, ...]
) -> tuple[float, float] | None:
    """None for a grid on which `solve` gains more from coarser ones than a chain would."""
    is_small = not worth_coarsening(math.prod(shape), False)
    return scaling(checked_factor(factor, degree), degree) if is_small else None


def power_link(model: Model, u0: Array | None, settings: Settings) -> PowerLink | None:
    """None unless it is a small, real and even sum of powers, with a positive symbol.

    The problem must be one that `can_chain`.
    """
    statement = model.statement
    factor = _scaling(settings.factor, statement.terms.stated_degree, model.shape)
    found = factor and link(statement, statement.is_complex, *factor)
    if not found or found.width > 1 or found.axes + 1 < 1 << len(model.shape):
        return None
    start = model.start if u0 is None else u0
    sign = 0.0 if start is None else _sign_of(start, model.shape)
    if sign is None or not statement.diagonal[0].survey.least > 0:
        return None
    signs = [term.coefficient.real > 0 for term in statement.terms.powers]
    return found.equation, (len(signs) == 1, model.shape, sign, signs)


def power_chain(
    first: Wave, equations: Sequence[PowerEquation], settings: Settings
) -> tuple[Array, dict[str, Array]]:
    """The waves after the first, from one compiled call, as far as they are evident.

    Their `Solution`'s numbers come as columns, with `power` and `energy` as sums over the points.
    """
    waves, found = solve_chain(equations, first.u, _rules(settings))
    count = np.append(is_evident(found["edge"], found["largest"]), False).argmin()
    columns = {
        "nit": found["nit"].astype(int),
        "relative_residual": found["residual"],
        "peak": found["largest"],
        "power": found["squares"],
        "spectral_tail": found["tail"],
        "edge": found["edge"] / found["largest"],
        "energy": found["energy"],
    }
    return waves[:count], {name: column[:count] for name, column in columns.items()}


def _stands_at_its_start(wave: Wave, u0: Array | None) -> bool:
    """Whether its own start would peak within the wave's body, and not in another well."""
    model, basis = wave.model, wave.basis
    start = model.start if u0 is None else u0
    if start is not None:
        top = abs(start).argmax()
        return bool((wave.u.flat[top] * np.sign(start.flat[top]).conj()).real > 0.3 * wave.peak)
    site = site_of(model.statement, basis)
    index: Any = ..., *[abs(x - at).argmin() for x, at in zip(basis.x, site, strict=True)]
    return bool(abs(wave.u[index]).max() > 0.5 * wave.peak)


def neighbours(
    first: Wave, models: Iterable[Model], u0: Array | None, settings: Settings
) -> Iterator[tuple[Wave, Equation]]:
    """The waves after the first, of any kind of equation, for as long as they follow from it."""
    wave, rules = first, _rules(settings)
    for model in models:
        job = solvable_job(model, wave.u, settings).warmed(False)
        work = workspace(job, job.factor, True, None)
        try:
            work.load(job.start)
            found = run(job, work, "anderson", rules, False)
        finally:
            work.close()
        wave = judge(job, found)
        if not (can_lead(wave) and _stands_at_its_start(wave, u0)):
            return
        yield wave, job.equation
