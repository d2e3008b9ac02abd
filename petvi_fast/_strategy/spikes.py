"""A wave as narrow as the grid allows: would more points resolve it, or is there nothing to?"""

import math
from collections.abc import Iterator

import numpy as np

from .._basis import Symbol
from .._engine import Equation, Outcome, ray
from .._methods import Job, Run, Settings, anderson, minimise
from .._model import Powers
from .._support.arrays import Array
from .jobs import with_true_traces
from .resolution import ERROR_LIMIT, decay_errors
from .wave import Wave

_SPIKE = 0.02  # the least error of what may be only the grid's own wave
_MOST_POINTS = {1: 1 << 17, 2: 1 << 18, 3: 1 << 21}  # for a trial on a finer grid


def _growth(equation: Equation, u: Array) -> Iterator[tuple[float, float]]:
    """N's degree less 1, and its order as a derivative, on tall, narrow bumps that it focuses.

    A dipolar term does nothing to a round bump, so there are long ones too.
    """
    space, rows = equation.statement.basis.shape, u.reshape(equation.statement.components, -1)
    summit, sign = abs(rows).max(0).argmax(), 1 if equation.is_bounded_below else -1
    axes = zip(np.ix_(*map(range, space)), np.unravel_index(summit, space), space, strict=True)
    offsets = [(j - i + n // 2) % n - n // 2 for j, i, n in axes]
    for long in (None, *range(len(space) * (len(space) > 1 and not equation.is_local))):
        works, squares = [], sum((j / (1 + 2 * (a == long))) ** 2 for a, j in enumerate(offsets))
        for cells in (1.2, 2.4):
            bump = np.exp(-np.minimum(squares / cells**2, 400) / 2)
            with ray(equation, np.multiply.outer(rows[:, summit], bump).reshape(u.shape)) as at:
                works.append([sign * at(height)[0] for height in (100.0, 200.0)])
        (narrow, taller), (wide, _) = np.array(works)
        if narrow > 0:
            yield np.log2(taller / narrow), len(space) - np.log2(wide / narrow)


@np.errstate(all="ignore")
def may_be_singular(equation: Equation, u: Array, at_power: bool) -> bool:
    """Whether, as a bump narrows, N keeps up with L. If not, every wave has a width of its own."""
    if not equation.basis.is_grid or min(equation.basis.shape) < 12:
        return False
    symbol, d = equation.statement.diagonal[0], equation.basis.ndim
    if symbol.is_finite_difference_symbol:  # then the grid is the model
        return False
    lines = [abs(s - s[0]) for s in (symbol.along(axis).real for axis in range(d))]
    order = min(np.log2(max(s[-1] / (s[len(s) // 2] + 1e-300), 1.0)) for s in lines)
    order -= 0.1 if at_power else 0.02  # so that the critical case counts
    # These are the scaling of the energy at a fixed power, and Pohozaev's identity.
    return any(
        (d if at_power else d - order) * excess > 2 * (order - own)
        for excess, own in _growth(equation, u)
    )


def _points_that_help(wave: Wave, powers: Powers, error: float) -> str | None:
    """The points that resolve the wave much better: "" if none do, None if none were tried."""
    basis = finer = wave.basis
    # From a spike, the iteration may return to one even where there is a smooth wave.
    squares = sum((k * h) ** 2 for k, h in zip(basis.k, basis.resolution, strict=True))
    start, growth = (
        Symbol.of(np.exp(-8 * squares), basis, "multiplier")(wave.u),
        4 if basis.ndim == 1 else 2,
    )

    def solve(job: Job) -> Run:
        return (
            minimise(job, 1e-7, 200, job.reflection, powers) if powers else anderson(job, 40, True)
        )

    while finer.size * growth**basis.ndim <= _MOST_POINTS[basis.ndim]:
        finer = finer.refined(growth)
        try:
            model = wave.traced_model().on(finer)
            job = Job(model, basis.resample(start, finer), Settings(tol=1e-7, maxiter=200))
        except ValueError:  # the equation has no form on other grids
            return None
        found = with_true_traces(solve, job)
        left = decay_errors(found.u, model.statement, min(found.shifts, default=0.0))[0]
        if found.outcome == Outcome.CONVERGED and left < max(ERROR_LIMIT, error / 100):
            return " x ".join(map(str, finer.shape))
    return None if finer is basis else ""


def collapse(wave: Wave, powers: Powers) -> str | None:
    """The message for a descent that has ended on a spike which only the grid holds up."""
    if not (wave.spectral_tail > 1e-4 and 0 < wave.peak < math.inf):
        return None
    error = decay_errors(wave.u, wave.model.statement, wave.first_shift)[0]
    if not (error > _SPIKE and may_be_singular(wave.equation(), wave.u, True)):
        return None
    points = _points_that_help(wave, powers, error)
    if points and wave.spectral_tail < 0.05:  # a narrow wave, which gets its warning
        return None
    return "the wave collapses to a spike as narrow as the grid allows" + (
        f", though on {points} points a wider start leads to a smooth one. Use more points"
        if points
        else ": the energy falls without end, and there is no ground state. Lower the power or "
        "the attraction"
    )


def cure_for_coarseness(wave: Wave, error: float) -> str:
    """What to tell the user of a wave with this error."""
    if np.any(wave.shift) or not may_be_singular(wave.equation(), wave.u, False):
        return "Use more points, or a shorter box"
    points = _points_that_help(wave, (), error)
    if points or error <= _SPIKE:
        return "Use more points" + (f": {points} or more" if points else "")
    if points is None:
        return "If it stays a spike on a finer grid, there is probably no smooth wave"
    return "More points will not help, since it stays a spike: there is probably no smooth wave"
