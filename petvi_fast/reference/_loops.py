"""The Petviashvili and AITEM iterations, written as the papers state them."""

from collections.abc import Iterator

import numpy as np

from .._basis import reflected
from .._engine import Outcome
from .._methods import Job, Run
from .._support.arrays import Array
from ..factors import factor_value
from ._equation import NumpyEquation

Iterate = tuple[Array, Array, Array, float, float]  # u, (L + shift) u, N(u), s(u), shift


def _inner(a: Array, b: Array) -> np.float64:
    return np.float64(np.vdot(a, b).real)


def petviashvili(job: Job, equation: NumpyEquation) -> Iterator[Iterate]:
    """L u_next = s(u) N(u)"""
    inverse, u = equation.solver, equation.free(job.field()).copy()
    lu = equation.linear(u)
    while True:
        nu, s = equation.nonlinear(u), 1.0
        if job.settings.method != "classical":
            degree = job.model.statement.degree or equation.statement.terms.rate_at(u)
            s = factor_value(job.factor, u, lu, nu, degree)
        yield u, lu, nu, s, 0.0
        u = inverse(s * nu) if np.isfinite(s * nu).all() else s * nu
        lu = s * nu if job.basis.is_grid else equation.linear(u)


def aitem(job: Job, equation: NumpyEquation, power: float, avoid: list[Array]) -> Iterator[Iterate]:
    """u_next = u - M^-1 (L u + shift u - N(u)), scaled to the power, with M = c + symbol."""
    model, u = job.model, job.field()
    if not model.basis.is_grid:
        raise ValueError("the reference's solve_at_power needs a problem on a grid")
    symbol, potential = (
        equation.symbol.real,
        0 if model.statement.potential is None else model.statement.potential.real,
    )
    even = np.allclose(potential, reflected(np.broadcast_to(potential, u.shape), 0))
    parity = [
        s for s in (1, -1) if even and abs(u - s * reflected(u, 0)).max() < 1e-9 * abs(u).max()
    ]
    while True:
        u = (
            (u + parity[0] * reflected(u, 0)) / 2
            if parity and equation.statement.symbols[0, 0].even & 1
            else u
        )
        u = u - sum(np.vdot(v, u) * v for v in avoid)
        u = u * np.sqrt(power / model.basis.integrate(abs(u) ** 2))
        lu, nu = equation.linear(u), equation.nonlinear(u)
        shift = _inner(u, nu - lu) / _inner(u, u)
        yield u, lu + shift * u, nu, 1.0, shift
        defocusing = max(
            -(model.statement.degree or 5) * (nu * u.conj()).real.min() / abs(u).max() ** 2, 0
        )
        c = abs(symbol.min() + shift + np.max(potential)) + defocusing
        smooth = equation.kept / (c + symbol - symbol.min())
        weight = equation.filter(smooth, u)
        u = (
            u
            - equation.filter(smooth, lu - nu)
            + _inner(weight, lu - nu) / _inner(weight, u) * weight
        )


def run(job: Job, equation: NumpyEquation, iterates: Iterator[Iterate], method: str) -> Run:
    """Follow the iterates until a stopping rule holds."""
    settings, rows = job.settings, []
    best, best_at, negative = np.inf, 0, 0
    with np.errstate(all="ignore"):
        for n, (u, lu, nu, s, shift) in enumerate(iterates):  # noqa: B007
            residual, scale = np.linalg.norm((lu - nu).ravel()), np.linalg.norm(nu.ravel())
            relative = float(residual / scale)
            rows.append((residual, s))
            stop = (
                settings.callback is not None
                and settings.callback(n, u.copy(), float(residual)) is True
            )
            negative = negative + 1 if _inner(lu, u) * _inner(nu, u) < 0 else 0
            best, best_at = (relative, n) if relative < 0.999 * best else (best, best_at)
            rules = {
                Outcome.CONVERGED: max(relative, 2.0**-53) <= settings.tol and np.isfinite(scale),
                Outcome.STOPPED: stop,
                Outcome.ZERO: scale == 0 or (np.isfinite(residual) and relative > 1e100),
                Outcome.DIVERGED: not np.isfinite(relative * s),
                Outcome.NEGATIVE_FACTOR: negative >= 12,
                Outcome.ROUNDOFF: relative < 1e-11 and n - best_at >= 8,
                Outcome.MAXITER: n >= settings.maxiter,
            }
            outcome = next((outcome for outcome, holds in rules.items() if holds), None)
            if outcome is not None:
                break
        tail = equation.tail(u)
    assert outcome is not None
    return Run(
        np.ascontiguousarray(u),
        outcome,
        np.array(rows),
        float(relative),
        tail,
        method,
        "reference",
        shifts=(float(shift),) if method == "aitem" else (),
    )
