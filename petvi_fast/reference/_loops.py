"""The Petviashvili and AITEM iterations, written as the papers state them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._basis import Mirror
from .._engine import Outcome
from .._methods import Job, Run, Settings
from .._support.arrays import Array
from ..factors import factor_value
from ._equation import NumpyEquation

#: A start has a parity if its mirror image agrees with it to this share of its peak.
_PARITY_TOLERANCE = 1e-9
#: The degree that AITEM's preconditioner assumes for an N without one. Too high a degree only
#: shortens the step, and this covers a cubic-quintic N.
_ASSUMED_DEGREE = 5

# The stopping rules. They are the kernel's, in src/loop.pxi, so that both paths end with the same
# status. Only the level of rounding differs, which the kernel's steps each set for themselves.

#: No residual is known more closely than the unit roundoff, even one that comes out as zero.
_UNIT_ROUNDOFF = 2.0**-53
#: With a relative residual above this, N(u) has vanished beside L u: the iterate is going to zero.
_VANISHED = 1e100
#: So many steps in a row with <Lu, u> and <N(u), u> of opposite signs end a run.
_NEGATIVE_STEPS = 12
#: A step gains if its residual is below this share of the best so far.
_GAIN = 0.999
#: A run has met rounding if its residual is below this level, and so many steps have not gained.
_ROUNDING_LEVEL = 1e-11
_ROUNDING_STEPS = 8


class Iterate(NamedTuple):
    """An iterate u, with (L + shift) u, N(u), the factor s(u) and the shift."""

    u: Array
    lu: Array
    nu: Array
    factor: float = 1.0
    shift: float = 0.0


def _inner(a: Array, b: Array) -> np.float64:
    """Return the real inner product as a NumPy number, so that dividing by zero raises nothing."""
    return np.float64(np.vdot(a, b).real)


def petviashvili(job: Job, equation: NumpyEquation) -> Iterator[Iterate]:
    """Yield the iterates of ``L u_next = s(u) N(u)``. The classical iteration has s = 1."""
    inverse = equation.solver
    u = equation.free(job.field()).copy()
    lu = equation.linear(u)
    while True:
        nu = equation.nonlinear(u)
        s = 1.0
        if job.settings.method != "classical":
            degree = equation.statement.degree or equation.statement.terms.rate_at(u, job.basis)
            s = factor_value(job.factor, job.basis, u, lu, nu, degree)
        yield Iterate(u, lu, nu, factor=s)
        right = s * nu
        u = inverse(right) if np.isfinite(right).all() else right
        # On a grid, applying a stiff L to u would magnify its rounding error.
        lu = right if job.basis.is_grid else equation.linear(u)


def _parity(equation: NumpyEquation, potential: Array, u: Array) -> int:
    """Return 1 or -1 if L is even along the first axis and u is even or odd, and otherwise 0."""
    is_even_symbol = equation.statement.symbols[0, 0].even & 1
    if is_even_symbol and np.allclose(potential, Mirror.CYCLIC.reflected(potential, 0)):
        for sign in (1, -1):
            if (
                abs(u - sign * Mirror.CYCLIC.reflected(u, 0)).max()
                < _PARITY_TOLERANCE * abs(u).max()
            ):
                return sign
    return 0


def aitem(job: Job, equation: NumpyEquation, power: float, avoid: list[Array]) -> Iterator[Iterate]:
    """Yield the iterates of the accelerated imaginary-time evolution method.

    The step is ``u_next = u - M^-1 (L u + shift u - N(u))``, with the preconditioner
    ``M = c + symbol``. Each iterate is made orthogonal to `avoid`, and scaled to the power.
    """
    if not job.basis.is_grid:
        raise ValueError("the reference's solve_at_power needs a problem on a grid")
    statement, u = equation.statement, job.field()
    symbol = equation.symbol.real
    potential = np.zeros(u.shape)
    if statement.potential is not None:
        potential += statement.potential.real
    parity = _parity(equation, potential, u)
    while True:
        if parity:  # or rounding would let an odd state decay to the even ground state
            u = (u + parity * Mirror.CYCLIC.reflected(u, 0)) / 2
        u = u - sum(np.vdot(v, u) * v for v in avoid)
        u = u * np.sqrt(power / job.basis.integrate(abs(u) ** 2))
        lu, nu = equation.linear(u), equation.nonlinear(u)
        shift = _inner(u, nu - lu) / _inner(u, u)
        yield Iterate(u, lu + shift * u, nu, shift=shift)

        # The step is stable if M bounds the linearised operator, so c covers the top of the
        # potential and the slope of a defocusing N.
        degree = statement.degree or _ASSUMED_DEGREE
        defocusing = max(-degree * (nu * u.conj()).real.min() / abs(u).max() ** 2, 0)
        c = abs(symbol.min() + shift + potential.max()) + defocusing
        inverse_M = equation.kept / (c + symbol - symbol.min())
        # The step takes the shift that makes it orthogonal to u, so that it keeps the power.
        smoothed_u = equation.filter(inverse_M, u)
        step_shift = _inner(smoothed_u, nu - lu) / _inner(smoothed_u, u)
        u = u - equation.filter(inverse_M, lu - nu) - step_shift * smoothed_u


class _StoppingRules:
    """Watches the iterates of one run, and says when and why it ends."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.rows: list[tuple[float, float]] = []  # each step's residual and factor
        self.relative = np.inf  # the last relative residual
        self.best, self.best_step = np.inf, 0
        self.negative_steps = 0

    def outcome(self, step: int, iterate: Iterate) -> Outcome | None:
        """Record an iterate. Return the run's outcome, or None if it is to go on."""
        settings = self.settings
        u, lu, nu, factor, _ = iterate
        residual = np.linalg.norm((lu - nu).ravel())
        scale = np.linalg.norm(nu.ravel())
        self.relative = relative = float(residual / scale)
        self.rows.append((float(residual), factor))
        callback = settings.callback
        is_stopped = callback is not None and callback(step, u.copy(), float(residual)) is True
        is_negative = _inner(lu, u) * _inner(nu, u) < 0
        self.negative_steps = self.negative_steps + 1 if is_negative else 0
        if relative < _GAIN * self.best:
            self.best, self.best_step = relative, step

        if max(relative, _UNIT_ROUNDOFF) <= settings.tol and np.isfinite(scale):
            return Outcome.CONVERGED
        if is_stopped:
            return Outcome.STOPPED
        if scale == 0 or (np.isfinite(residual) and relative > _VANISHED):
            return Outcome.ZERO
        if not np.isfinite(relative * factor):
            return Outcome.DIVERGED
        if self.negative_steps >= _NEGATIVE_STEPS:
            return Outcome.NEGATIVE_FACTOR
        if relative < _ROUNDING_LEVEL and step - self.best_step >= _ROUNDING_STEPS:
            return Outcome.ROUNDOFF
        return Outcome.MAXITER if step >= settings.maxiter else None


@np.errstate(all="ignore")
def run(job: Job, equation: NumpyEquation, iterates: Iterator[Iterate], method: str) -> Run:
    """Follow the iterates until a stopping rule holds."""
    rules = _StoppingRules(job.settings)
    for step, iterate in enumerate(iterates):
        outcome = rules.outcome(step, iterate)
        if outcome is not None:
            break
    assert outcome is not None
    return Run(
        np.ascontiguousarray(iterate.u),
        outcome,
        np.array(rules.rows),
        rules.relative,
        equation.tail(iterate.u),
        method,
        "reference",
        shifts=(float(iterate.shift),) if method == "aitem" else (),
    )
