"""The ways on to a lower energy from a state at which a descent has come to rest."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._basis import Basis
from .._engine import (
    Action,
    Reflection,
    directions,
    energy,
    field_of,
    flip_of,
    quarter_turn_of,
    reflection_of,
    span,
    symmetric_part,
    symmetries,
    symmetry_factor,
    vector_of,
)
from .._methods import Job, Run, minimise, newton_step, way_down
from .._model import Powers
from .._support.arrays import Array, Map
from .._support.lazy import lazy
from .power_start import at_powers

#: The tolerance to which rival starts are relaxed. Energies then differ from their limits by about
#: its square. Only such rough descents use coarser grids.
ROUGH = 1e-4
#: The steps that a trial descent may take.
_TRIAL_STEPS = 300

#: The user means a symmetry only if the start has it to this share, so that a slight tilt is enough
#: to ask for the lopsided state.
EXACT_SYMMETRY = 1e-12
#: A wave has kept a symmetry if it has it to this share. Its error may be far above the tolerance
#: along a direction in which the energy is nearly level.
_KEPT = 5e-5
#: Energies that differ by less than this share are equal but for rounding.
_SAME_ENERGY = 1e-13

#: The steps that are tried off a saddle, as shares of the wave's norm. A saddle just past a
#: bifurcation has its minimum close by, so they go down to 4e-4.
_SADDLE_STEPS = 0.3 / 3.0 ** np.arange(7)
#: A grid makes a wave ring by a few times its spectral tail, so a lobe must be this many times
#: higher to be worth a trial descent. That height is kept within these shares of the peak.
_RINGING, _LOWEST_LOBE, _HIGHEST_RINGING = 10, 1e-5, 0.01
#: The first leap along a valley is at most this share of the wave's norm, and each further one is
#: shorter by this factor. Lattices of vortices take the first leap, or at times the second.
_LONGEST_LEAP, _LEAP_FACTOR, _LEAPS = 0.2, 0.25, 3
#: The last leap gains less energy than rounding shows. It is taken if it brings the residual down
#: to this share, which is quicker than to finish by Newton's method.
_LEAP_GAIN = 0.7


def relaxed(job: Job, start: Array, tol: float, powers: Powers) -> tuple[float, Run]:
    """Descend from a start, unseen by the callback. Return the energy reached, and the run."""
    trial = job.unseen().restarted(start)
    run = minimise(trial, tol, _TRIAL_STEPS, trial.reflection, powers, coarsen=tol >= ROUGH)
    value = energy(job.equation, run.u)
    return value if math.isfinite(value) else math.inf, run


def _unfolded_actions(basis: Basis, folded: int) -> Iterator[Action]:
    """Yield the symmetries that a start may have, beyond reflections of the `folded` axes."""
    free = [axis for axis in range(basis.ndim) if not folded >> axis & 1]
    yield from (flip_of(basis, axis) for axis in free)
    yield from (reflection_of(basis, axis) for axis in free)
    if len(free) > 1:
        yield reflection_of(basis, *range(basis.ndim))
    if basis.ndim > 1 and basis.shape[0] == basis.shape[1]:
        yield quarter_turn_of(basis, 0, 1)


def exact_symmetries(start: Array, wave: Array, basis: Basis, folded: int) -> list[Map]:
    """Return projections onto the symmetries that a start has exactly and its wave has kept.

    Reflections of the axes in the mask `folded` are left out, because the kernel keeps those.
    """
    projections: list[Map] = []
    for action in _unfolded_actions(basis.as_grid, folded):
        factor = symmetry_factor(action, wave, _KEPT)
        # Any round bump is unchanged by a quarter turn, so that asks for nothing.
        if factor is None or (action.order > 2 and factor == 1):
            continue
        if symmetry_factor(action, start, EXACT_SYMMETRY) == factor:
            projections.append(partial(symmetric_part, action, factor))
    return projections


class Exits:
    """The exits from the state at which a run ended. Each returns a lower state, or None.

    If the start was `given` by the user, they keep its exact symmetries.
    """

    def __init__(self, job: Job, powers: Powers, given: bool, run: Run) -> None:
        self.job, self.equation, self.powers, self.run = job, job.equation, powers, run
        self.norm = job.basis.norm
        self.reflection: Reflection | None = None
        self.projections: list[Map] = []
        if not given:
            return
        self.reflection = job.equation.reflection(job.start, job.survey, slack=EXACT_SYMMETRY)
        folded = self.reflection.axes if self.reflection else 0
        is_all_folded = folded == (1 << job.basis.ndim) - 1
        is_positive = not job.equation.is_complex and job.survey.least >= 0
        if not (is_all_folded and is_positive):  # in which case there is nothing more to find
            self.projections = exact_symmetries(job.field(), run.u, job.basis, folded)

    @lazy
    def _level(self) -> float:
        return energy(self.equation, self.run.u)

    def _is_lower(self, value: float) -> bool:
        return value < self._level - _SAME_ENERGY * abs(self._level)

    def _is_no_higher(self, value: float) -> bool:
        return value <= self._level + _SAME_ENERGY * abs(self._level)

    def from_a_level_state(self) -> Array | None:
        """Try each exit from a state that solves the equation, the cheapest first."""
        for way_out in (self._with_another_sign, self.without_nodes, self._off_a_saddle):
            lower = way_out()
            if lower is not None:
                return lower
        return None

    def _with_another_sign(self) -> Array | None:
        """Negate one component. A coupling may prefer that, and no small change leads to it."""
        components = self.job.model.components
        if components == 1:
            return None
        for i in range(components):
            trial = self.run.u.copy()
            trial[i] *= -1
            if self._is_lower(energy(self.equation, trial)):
                return trial
        return None

    def without_nodes(self) -> Array | None:
        """Descend from |u|. Real lobes of opposite signs may be a local minimum."""
        job, u = self.job, self.run.u
        if self.equation.is_complex or (self.reflection and any(self.reflection.odd)):
            return None
        rows = u.reshape(job.model.components, -1)
        low, high = rows.min(1), rows.max(1)
        ringing = min(max(_LOWEST_LOBE, _RINGING * self.run.tail), _HIGHEST_RINGING)
        if np.minimum(-low, high).max() <= ringing * max(high.max(), -low.min()):
            return None
        # A start of one sign keeps it, since it is chance which lobe has come out the tallest.
        starts = job.start.reshape(rows.shape)
        signs = np.where(low + high < 0, -1, 1)
        signs[starts.max(1) <= 0] = -1
        signs[starts.min(1) >= 0] = 1
        nodeless = (abs(rows) * signs[:, None]).reshape(u.shape)
        if any(
            self.norm(keep(nodeless) - nodeless) > _KEPT * self.norm(u) for keep in self.projections
        ):
            return None
        value, trial = relaxed(job, nodeless, job.settings.tol, self.powers)
        # Lobes that hardly touch have the same energy with either sign. Then prefer no nodes.
        stayed_nodeless = self.norm(trial.u - nodeless) < self.norm(trial.u - u) / 2
        if self._is_lower(value) or (stayed_nodeless and self._is_no_higher(value)):
            return trial.u
        return None

    def _in_place(self, direction: Array) -> Array:
        """Return a direction without its parts along the equation's translations.

        An unbounded grid gives those a slight curvature of either sign. To follow it would only
        take the wave away from the centre, where the grid holds it best.
        """
        u, basis = self.run.u, self.job.basis
        moves = [s for s in symmetries(self.equation, basis, u) if s.axes and s.is_exact]
        vector = vector_of(direction, basis)
        for row in span(np.array([*directions(moves, u, basis).values()])):
            vector = vector - (row @ vector) * row
        return field_of(vector, u, basis)

    def _off_a_saddle(self) -> Array | None:
        """Step along a direction of negative curvature."""
        equation, u = self.equation, self.run.u
        direction = way_down(equation, u, len(self.powers), self.reflection, self.projections)
        if direction is not None and equation.basis.is_unbounded:
            direction = self._in_place(direction)
        if direction is None or not self.norm(direction) > 0:
            return None
        direction = direction * (self.norm(u) / self.norm(direction))
        for length, sign in itertools.product(_SADDLE_STEPS, (1, -1)):
            moved = u + sign * length * direction
            trial = at_powers(moved, self.powers, equation.basis)
            if self._is_lower(energy(equation, trial)):
                return trial
        return None

    def along_a_valley(self) -> Array | None:
        """Leap by Newton's step, and descend again to the floor of the valley.

        A grid turns the orbit of a wave under rotation into a valley that is curved, and so nearly
        level that a descent only creeps along it.
        """
        job, u = self.job, self.run.u
        step = newton_step(job.equation, u, len(self.powers), job.equation.reflection(u))
        if not 0 < self.norm(step) < math.inf:
            return None
        step *= min(_LONGEST_LEAP * self.norm(u) / self.norm(step), 1.0)
        for _ in range(_LEAPS):
            value, trial = relaxed(job, u + step, job.settings.tol, self.powers)
            is_nearer = trial.relative_residual < _LEAP_GAIN * self.run.relative_residual
            if self._is_lower(value) or (is_nearer and self._is_no_higher(value)):
                return trial.u
            step *= _LEAP_FACTOR
        return None
