"""Coarse to fine: the early steps, which only shape the wave, on meshes that cost far less.

Each mesh is a level. It is solved only as far as its own error warrants, which its spectral tail
tells, and its state is then the start of the next.
"""

import math

import numpy as np

from .._basis import Basis, Symbol
from .._engine import Outcome, Rules, Workspace
from .._support.arrays import Array
from .job import Job

#: Mixing begins below this relative residual. Above it the step is far from linear, and a fit to
#: its history could lead to another wave than the plain iteration's.
MIX_BELOW = 0.3
#: `Rules.engage` for mixing from the first step: any value above 1 means that.
ALWAYS_MIX = 2.0
#: Points, below which a level's own fixed cost outweighs its gain: for the hand-written step, and
#: for a program, whose steps are dearer.
_WORTHWHILE, _WORTHWHILE_FOR_A_PROGRAM = 1 << 14, 1 << 12
#: For each number of dimensions, the fewest points along an axis of a level.
_SHORTEST = {1: 1024, 2: 64, 3: 32}
#: A dense transform costs the square of its points, so on one axis levels repay this many, and the
#: shortest holds so many wavenumbers.
_WORTHWHILE_IF_DENSE, _SHORTEST_IF_DENSE = 384, 128
#: An unbounded level needs symbols of its own, so in the plane and in space they repay more points.
_WORTHWHILE_IF_UNBOUNDED = 1 << 15
#: The first level has at least this share of the user's points along each axis.
_COARSEST = 1 / 16
#: On an unbounded axis this share already saves all but a sixty-fourth of the work.
_COARSEST_IF_UNBOUNDED = 1 / 4
#: An axis with more than this share of the user's points takes them all: little would be saved.
_NEARLY_ALL = 0.7
#: A level must hold so many harmonics of the wavenumber where L is least, or it has another wave.
_HARMONICS = 3
#: With a larger spectral tail, a level may hold another wave than the user's grid.
_UNRESOLVED = 0.06
#: More mixed steps than this mark a fold, which a level's own error may take the wave across.
_DELICATE = 64
#: The most steps on a level.
_MOST_STEPS = 100
#: A level whose tail is below this share of the tolerance resolves the wave, and is the last.
_RESOLVED = 1e-3
#: The relative residual at which a level's tail can be read, and which it must reach to be kept.
_SHAPED = 1e-2
#: A level's wave leaves a residual of about this times its tail's square on the next, since
#: aliasing reaches the long, slow modes only in that square. It was fitted to the paper's lumps.
_ALIASING = 30
#: A dense level is solved this much further. Its steps cost a quarter to an eighth of the next
#: level's, where the residual that it leaves is mostly in short waves, which go in two steps.
_ALIASING_IF_DENSE = 1e-4
#: A level is solved to no less than this share of the tolerance, which saves the last grid a step.
_SPARE = 0.3
#: A start whose residual is within this many times a level's tail gains nothing from that level.
_AS_GOOD = 100


def worth_coarsening(basis: Basis, by_program: bool) -> bool:
    """Whether a grid is large enough for coarser levels to save time."""
    if basis.is_dense and basis.ndim == 1:
        return basis.mirror.kept(basis.size) >= _WORTHWHILE_IF_DENSE
    if basis.is_unbounded:
        return basis.size >= _WORTHWHILE_IF_UNBOUNDED
    return basis.size >= (_WORTHWHILE_FOR_A_PROGRAM if by_program else _WORTHWHILE)


def _share_of_the_work(shape: tuple[int, ...], basis: Basis) -> float:
    """About what a level costs, over what the user's grid does.

    A dense level takes twice the steps, since it is solved further. See `_solve_level`.
    """
    share = math.prod(shape) / basis.size
    return 2 * share * sum(shape) / sum(basis.shape) if basis.is_dense else share


def _size_or_all(size: int, fine: int) -> int:
    """Levels have powers of two, which transform fastest, until they near the user's size."""
    return size if size <= _NEARLY_ALL * fine else fine


def _first_size(symbol: Symbol, axis: int) -> int:
    """The points along an axis of the coarsest level."""
    n, carrier = symbol.shape[axis], int(abs(symbol.along(axis)).argmin())
    basis = symbol.basis
    if basis.is_dense:  # its wavenumbers are uneven, so count in even steps up to the highest
        k = basis.axes[axis].wavenumbers
        carrier = int(n / 2 * k[carrier] / k.max())
    coarsest = _COARSEST_IF_UNBOUNDED if basis.is_unbounded else _COARSEST
    share = 1 << max(int(n * coarsest).bit_length() - 1, 0)
    for_harmonics = 1 << (2 * _HARMONICS * carrier).bit_length()
    shortest = _SHORTEST[basis.ndim]
    if basis.is_dense and basis.ndim == 1:
        shortest = _SHORTEST_IF_DENSE * (n // basis.mirror.kept(n))
    return _size_or_all(max(shortest, share, for_harmonics), n)


def _next_shape(
    shape: tuple[int, ...], fine: tuple[int, ...], tails: list[float]
) -> tuple[int, ...]:
    """A smooth wave's tail squares when its points double. This keeps the axes' tails alike."""
    goal = min(max(tails), _UNRESOLVED) ** 2
    return tuple(
        _size_or_all(2 * n, top) if n < top and tail > goal else n
        for n, top, tail in zip(shape, fine, tails, strict=True)
    )


def refine_start(job: Job, fine: Workspace, rules: Rules) -> list[Array]:
    """Improve the job's start, which `fine` holds. Return the residuals on each useful level."""
    basis, symbol = job.basis, job.equation.statement.diagonal[0]
    points, histories = math.prod(fine.shape), []
    shape = tuple(_first_size(symbol, axis) for axis in range(len(fine.shape)))
    best, expected = fine, None
    while _share_of_the_work(shape, basis) <= 1 / 2:
        level = job.equation.level(fine, shape)
        if best is fine and basis.is_unbounded:  # L times a start may have no expansion there
            level.load(basis.resample(job.start, basis.resized(shape)))
        else:
            level.take(best)
        tails, residuals = _solve_level(level, basis, expected, rules)
        if residuals is not None and rules.mixing and len(residuals) > _DELICATE:
            for work in {level, best} - {fine}:
                work.close()
            return []
        if residuals is not None:
            histories.append(residuals * math.sqrt(points / math.prod(shape)))
            best, level = level, best
            expected = max(tails) ** 2
        if level is not fine:
            level.close()
        if max(tails) < _RESOLVED * rules.tol:
            break
        if basis.is_unbounded:  # its spectrum does not show the error of a slow tail
            tails = [max(tails)] * len(tails)
        shape = _next_shape(shape, fine.shape, tails)
    if best is not fine:
        fine.take(best)
        best.close()
    return histories


def _solve_level(
    level: Workspace, fine: Basis, expected: float | None, rules: Rules
) -> tuple[list[float], Array | None]:
    """Iterate as far as the level's own error warrants. `expected` is its likely tail, if known.

    Returns the tail of each axis that is coarser than the user's, and the residuals if the level
    is to be kept.
    """
    step, unusable = level.step, [1.0] * fine.ndim

    def converges(tol: float, engage: float) -> bool:
        limits = rules.changed(tol, min(rules.maxiter, _MOST_STEPS), engage, rules.patience // 2)
        return step.run(limits) == Outcome.CONVERGED

    def tails() -> list[float]:
        sides = zip(level.tails(), level.shape, fine.shape, strict=True)
        return [tail if n < top else 0.0 for tail, n, top in sides]

    early = np.empty(0)
    if expected is None:
        is_shaped, found = converges(_SHAPED, MIX_BELOW), tails()
        if max(found) > _UNRESOLVED:
            return found, None
        if not is_shaped:
            return unusable, None
        if step.first_residual < min(max(_AS_GOOD * max(found), rules.tol), MIX_BELOW):
            return found, None
        expected, early = max(found), step.history()[:-1, 0]
    # Without symmetry a coarse grid makes the wave creep, so a stall here is no failure.
    left = (_ALIASING_IF_DENSE if fine.is_dense else _ALIASING) * expected**2
    converges(min(max(left, _SPARE * rules.tol), _SHAPED), ALWAYS_MIX)
    if not step.relative_residual <= _SHAPED:
        return unusable, None
    return tails(), np.concatenate([early, step.history()[:, 0]])
