"""Coarse to fine: the early steps, which only shape the wave, on grids that cost far less."""

import math

import numpy as np

from .._basis import Symbol
from .._engine import Outcome, Rules, Workspace
from .._support.arrays import Array

_WORTHWHILE = 1 << 14  # points, below which a level's own fixed cost outweighs its gain
_SHORTEST = {1: 1024, 2: 64, 3: 32}
_UNRESOLVED = 0.06  # with a larger tail, a level may hold another wave than the user's grid
_DELICATE = 64  # mixed steps. More mark a fold, which a level's own error may take the wave across


def worth_coarsening(points: int, by_program: bool) -> bool:
    """Whether a grid is large enough. A program's steps are dearer than the hand-written one."""
    return points >= (_WORTHWHILE // 4 if by_program else _WORTHWHILE)


def _on_ladder(size: int, fine: int) -> int:
    """Levels have powers of two, which transform fastest, until they near the user's size."""
    return size if size <= 0.7 * fine else fine


def _first_level(symbol: Symbol, axis: int) -> int:
    """It must hold three harmonics of the wavenumber where L is least, or it has another wave."""
    n, carrier = symbol.shape[axis], int(abs(symbol.along(axis)).argmin())
    least = max(_SHORTEST[len(symbol.shape)], 1 << max(n.bit_length() - 5, 0))
    return _on_ladder(max(least, 1 << (6 * carrier).bit_length()), n)


def refine_start(fine: Workspace, rules: Rules, symbol: Symbol) -> list[Array]:
    """Improve the start loaded in `fine`. Return the residuals on each mesh that helped."""
    points, histories = math.prod(fine.shape), []
    shape = tuple(_first_level(symbol, axis) for axis in range(len(fine.shape)))
    source, expected = fine, None
    while math.prod(shape) <= 0.5 * points:
        level = fine.on(shape)
        level.take(source)
        tails, residuals = _solve_level(level, fine.shape, expected, rules)
        worst = max(tails)
        if residuals is not None and rules.mixing and len(residuals) > _DELICATE:
            for work in {level, source} - {fine}:
                work.close()
            return []
        if residuals is not None:
            histories.append(residuals * math.sqrt(points / math.prod(shape)))
            source, level = level, source
            expected = worst**2
        if level is not fine:
            level.close()
        if worst < 1e-3 * rules.tol:
            break  # this level resolves the wave
        # A smooth wave's tail squares when the points double. Keep the axes' tails alike.
        goal = min(worst**2, _UNRESOLVED**2)
        shape = tuple(
            _on_ladder(2 * n, top) if n < top and tail > goal else n
            for n, top, tail in zip(shape, fine.shape, tails, strict=True)
        )
    if source is not fine:
        fine.take(source)
        source.close()
    return histories


def _solve_level(
    level: Workspace, fine: tuple[int, ...], expected: float | None, rules: Rules
) -> tuple[list[float], Array | None]:
    """Iterate as far as the level's own error warrants. `expected` is its likely tail.

    Returns the tails of the axes that are coarser than the user's, and the residuals if the
    level is to be kept.
    """

    def run(tol: float, engage: float) -> bool:
        limits = rules.changed(tol, min(rules.maxiter, 100), engage, rules.patience // 2)
        return level.step.run(limits) == Outcome.CONVERGED

    def tails() -> list[float]:
        return [
            t if n < top else 0.0
            for t, n, top in zip(level.tails(), level.shape, fine, strict=True)
        ]

    def accuracy(tail: float) -> float:
        # Aliasing reaches the long, slow modes only in the square of the tail.
        return min(max(30 * tail**2, 0.3 * rules.tol), 1e-2)

    early = np.empty(0)
    if expected is None:
        settled = run(1e-2, 0.3)
        found = tails()
        if not settled or max(found) > _UNRESOLVED:
            return found if max(found) > _UNRESOLVED else [1.0] * len(fine), None
        if level.step.first_residual < min(max(100 * max(found), rules.tol), 0.3):
            return found, None  # the start is already as good as this level could make it
        expected, early = max(found), level.step.history()[:-1, 0]
    # Without symmetry a coarse grid makes the wave creep, so a stall here is no failure.
    run(accuracy(expected), 2.0)
    if not level.step.relative_residual <= 1e-2:
        return [1.0] * len(fine), None
    return tails(), np.concatenate([early, level.step.history()[:, 0]])
