"""A ground state: the lowest of several descents, and then only if it is a checked minimum."""

import itertools
import math

import numpy as np

from .._engine import Outcome, Reflection, energy, is_gradient
from .._methods import Job, Run, coarse, minimise, newton, newton_step, way_down
from .._model import Powers
from .._support.arrays import Array, Map, norm
from .power_start import at_powers, rival_starts
from .spikes import may_be_singular
from .traits import exact_symmetries

_ROUGH = 1e-4  # the tolerance to which rival starts are relaxed
_SPIKE = 0.05  # a larger spectral tail may owe its low energy to the grid
_FIRST_LEG = 150  # steps, after which a slow descent is looked at
_MOST_SADDLES, _MOST_LEAPS = 30, 50


def _relaxed(job: Job, start: Array, tol: float, powers: Powers) -> tuple[float, Run]:
    """The energy that a start leads to, and the run, which the callback does not see."""
    trial = job.unseen().restarted(start)
    found = minimise(trial, tol, 300, trial.reflection, powers, coarsen=tol >= _ROUGH)
    value = energy(job.equation, found.u)
    return value if math.isfinite(value) else math.inf, found


def best_start(job: Job, powers: Powers) -> Array:
    """The default start: the only candidate, or the one that relaxes furthest."""
    series = rival_starts(job.equation, powers)
    first = next(series[0][0])

    def rated(start: Array) -> tuple[float, Array]:
        value, found = _relaxed(job, start, _ROUGH, powers)
        collapsed = found.tail > _SPIKE and may_be_singular(job.equation, found.u, True)
        return math.inf if collapsed else value, found.u

    least, best = None, first
    for starts, ordered in series:
        misses = 0
        for start in starts:
            if least is None:
                if not _has_energy(job, first):
                    return first
                least, best = rated(first)
            (value, u), misses = rated(start), misses + 1
            if value + 1e-7 * abs(value) < least:
                least, best, misses = value, u, 0
            if ordered and misses == 3:
                break
    return first if least == math.inf else best


def _has_energy(job: Job, u: Array) -> bool:
    """A coarse grid can show that there is one, but may alias a term out of its symmetry."""
    equation, u = job.equation, u.astype(job.equation.dtype, copy=False)
    return (
        equation.is_plainly_gradient
        or is_gradient(*coarse(equation, u, 1e-4))
        or is_gradient(equation, u)
    )


class _Exits:
    """The ways on from a wave that descent would not find. Each gives a lower state, or None.

    They keep the exact symmetries of a start that the user has given.
    """

    def __init__(self, job: Job, powers: Powers, given: bool, found: Run) -> None:
        self.job, self.powers, self.found, equation = job, powers, found, job.equation
        self.weight, space = equation.basis.mean_weight, equation.statement.basis.shape
        self.reflection: Reflection | None = (
            equation.reflection(job.start, job.survey, slack=1e-12) if given else None
        )
        self.kept: list[Map] = []
        folded = self.reflection.axes if self.reflection else 0
        if given and (folded + 1 < 1 << len(space) or equation.is_complex or job.survey.least < 0):
            self.kept = exact_symmetries(job.field(), found.u, space, folded)

    def _is_no_higher(self, value: float, share: float) -> bool:
        level = energy(self.job.equation, self.found.u)
        return value <= level + share * abs(level)

    def off_a_saddle(self) -> Array | None:
        equation, u = self.job.equation, self.found.u
        direction = way_down(equation, u, len(self.powers), self.reflection, self.kept)
        if direction is None or not norm(direction) > 0:
            return None
        level, direction = energy(equation, u), direction * (norm(u) / norm(direction))
        for length, sign in itertools.product(0.3 / 3.0 ** np.arange(7), (1, -1)):
            trial = at_powers(u + sign * length * direction, self.powers, self.weight)
            if energy(equation, trial) < level - 1e-14 * abs(level):
                return trial
        return None

    def without_nodes(self) -> Array | None:
        """Real lobes of opposite signs may be a local minimum: no small change joins them."""
        job, u = self.job, self.found.u
        if job.equation.is_complex or (self.reflection and any(self.reflection.odd)):
            return None
        rows = u.reshape(job.model.components, -1)
        low, high = rows.min(1), rows.max(1)
        ringing = min(max(1e-5, 10 * self.found.tail), 0.01)
        if np.minimum(-low, high).max() <= ringing * max(high.max(), -low.min()):
            return None
        # A start of one sign keeps it. Which lobe has come out the tallest is chance.
        first = job.start.reshape(rows.shape)
        signs = np.where(first.min(1) >= 0, 1, np.where(first.max(1) <= 0, -1, low + high))
        even = (abs(rows) * np.where(signs < 0, -1, 1)[:, None]).reshape(u.shape)
        if any(norm(project(even) - even) > 1e-6 * norm(u) for project in self.kept):
            return None
        value, trial = _relaxed(job, even, job.settings.tol, self.powers)
        gone = norm(trial.u - even) < norm(trial.u - u) / 2
        return trial.u if self._is_no_higher(value, 1e-13 if gone else -1e-12) else None

    def with_another_sign(self) -> Array | None:
        """Nor does a small change turn one real component over, which a coupling may prefer."""
        u, equation = self.found.u, self.job.equation
        count = equation.statement.components
        for i in range(count * (count > 1)):
            trial = u.copy()
            trial[i] *= -1
            if self._is_no_higher(energy(equation, trial), -1e-12):
                return trial
        return None

    def along_a_valley(self) -> Array | None:
        """A grid turns a wave's orbit into a valley that is curved, and so nearly level that
        descent creeps. Newton's step leaps along it, and a descent then regains its floor.
        """
        job, u = self.job, self.found.u
        step = newton_step(job.equation, u, len(self.powers), job.equation.reflection(u))
        for reach in (0.2, 0.05, 0.01) if 0 < norm(step) < math.inf else ():
            step *= min(reach * norm(u) / norm(step), 1.0 if reach == 0.2 else 0.25)
            value, trial = _relaxed(job, u + step, job.settings.tol, self.powers)
            nearer = trial.relative_residual < 0.7 * self.found.relative_residual
            if self._is_no_higher(value, 1e-13 if nearer else -1e-13):
                return trial.u
        return None


def _slid(job: Job, powers: Powers, given: bool, found: Run) -> Run:
    """A stalled descent, taken on by leaps for as long as they gain. Each counts as a step."""
    for _ in range(_MOST_LEAPS):
        if found.outcome != Outcome.STALLED:
            break
        lower = _Exits(job, powers, given, found).along_a_valley()
        if lower is None:
            break
        rest = job.after(found, lower, False)
        found = found.then(
            minimise(rest, job.settings.tol, 0, rest.reflection, powers, coarsen=False), False
        )
        if found.outcome == Outcome.MAXITER and rest.settings.maxiter:
            found.outcome = Outcome.STALLED
    return found


def _downhill(job: Job, powers: Powers, given: bool, check: bool) -> Run:
    """One descent, to the nearest point where the energy is level."""
    tol, maxiter = job.settings.tol, job.settings.maxiter
    found = minimise(job, tol, min(maxiter, _FIRST_LEG), job.reflection, powers)
    if found.outcome not in (Outcome.STALLED, Outcome.MAXITER) or len(found.table) > maxiter:
        return found
    has_energy = _has_energy(job, found.u)
    lower = _Exits(job, powers, given, found).without_nodes() if has_energy and check else None
    if lower is not None or found.outcome == Outcome.MAXITER:
        rest = job.after(found, found.u if lower is None else lower, lower is None)
        leg = minimise(rest, tol, rest.settings.maxiter, rest.reflection, powers, coarsen=False)
        found = found.then(leg, lower is None)
    found = _slid(job, powers, given, found) if has_energy else found
    if found.outcome != Outcome.STALLED or (has_energy and found.relative_residual > 1e-3):
        return found
    return found.then(newton(job.after(found, found.u, True), powers, products=5000), True)


def descend(job: Job, powers: Powers, check: bool, given: bool = True) -> Run:
    """With `check`, go on until there is no way down that keeps a `given` start's symmetries."""
    found = _downhill(job, powers, given, check)
    for _ in range(_MOST_SADDLES):
        if not check or found.outcome != Outcome.CONVERGED:
            return found
        if not _has_energy(job, found.u):
            found.note = "the equation has no energy, so the check for a minimum does not apply"
            return found
        exits = _Exits(job, powers, given, found)
        ways = (exits.with_another_sign, exits.without_nodes, exits.off_a_saddle)
        lower = next((state for way in ways if (state := way()) is not None), None)
        if lower is None:
            found.note = "it is a checked minimum of the energy"
            return found
        if len(found.table) > job.settings.maxiter:
            found.outcome = Outcome.MAXITER
            return found
        found = found.then(_downhill(job.after(found, lower, False), powers, given, True), False)
    found.outcome = Outcome.STALLED
    return found
