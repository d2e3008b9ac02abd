"""Coarse to fine: the early steps, which only shape the wave, on grids that cost far less."""

import math

from .. import _core
from .._machine import team

_WORTHWHILE = 1 << 14  # points, below which a level's own fixed cost outweighs its gain
_SHORTEST = {1: 1024, 2: 64, 3: 32}
_UNRESOLVED = 0.06  # with a larger tail, a level may hold another wave than the user's grid


def _on_ladder(size: int, fine: int) -> int:
    """Levels have powers of two, which transform fastest, until they near the user's size."""
    return size if size <= 0.7 * fine else fine


def refine_start(
    fine: _core.FusedStep,
    equation: _core.Equation,
    even: tuple[bool, ...],
    width: int,
    threads: int,
    rules: _core.Rules,
) -> bool:
    """Improve the start loaded in `fine` on coarser meshes. Return whether any of them helped."""
    points = math.prod(fine.shape)
    if points < _WORTHWHILE:
        return False
    shape = tuple(_on_ladder(max(_SHORTEST[len(even)], 1 << max(n.bit_length() - 5, 0)), n) for n in fine.shape)
    source, expected = fine, None
    while math.prod(shape) <= 0.5 * points:
        count = team(math.prod(shape), threads) if len(shape) > 1 else 1
        level = _core.acquire(_core.FusedStep, shape, even, width, count)
        level.bind(equation, rules.tol)
        level.take(source)
        tails, improved = _solve_level(level, fine.shape, expected, rules)
        worst = max(tails)
        if improved:
            source, level = level, source
            expected = worst**2
        if level is not fine:
            _core.release(level)
        if worst < 1e-3 * rules.tol or (source is fine and worst <= _UNRESOLVED):
            break  # this level resolves the wave, or the start needed none of this
        # A smooth wave's tail squares when the points double. Keep the axes' tails alike.
        goal = min(worst**2, _UNRESOLVED**2)
        shape = tuple(
            _on_ladder(2 * n, top) if n < top and tail > goal else n
            for n, top, tail in zip(shape, fine.shape, tails, strict=True)
        )
    if source is fine:
        return False
    fine.take(source)
    _core.release(source)
    return True


def _solve_level(
    level: _core.FusedStep, fine: tuple[int, ...], expected: float | None, rules: _core.Rules
) -> tuple[list[float], bool]:
    """Iterate as far as the level's own error warrants. `expected` is its likely tail.

    Returns the tails of the axes that are coarser than the user's, and whether to keep it.
    """

    def run(tol: float, engage: float) -> bool:
        limits = _core.Rules(tol, min(rules.maxiter, 60), _core.Mixing.CAUTIOUS, engage, 15)
        return level.run(limits) == _core.Outcome.CONVERGED

    def tails() -> list[float]:
        return [t if n < top else 0.0 for t, n, top in zip(level.tails(), level.shape, fine, strict=True)]

    def accuracy(tail: float) -> float:
        return min(max(TUNE[0] * tail**TUNE[1], 0.3 * rules.tol), 1e-2)

    if expected is None:
        settled = run(1e-2, 0.3)
        found, moved = tails(), level.nit > 0
        if not settled or max(found) > _UNRESOLVED:
            return found if max(found) > _UNRESOLVED else [1.0] * len(fine), False
        if not moved and level.relative_residual < 100 * max(found):
            return found, False
        expected = max(found)
    # Without symmetry a coarse grid makes the wave creep, so a stall here is no failure.
    run(accuracy(expected), 2.0)
    if not level.relative_residual <= 1e-2:
        return [1.0] * len(fine), False
    return tails(), True

TUNE=[1.0,2.0]
