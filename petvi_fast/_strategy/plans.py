"""`method="auto"`: a short plan for each kind of equation, followed to the start's own wave."""

import math
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from .._engine import SIGN_SLACK, commutes, signs_of
from .._methods import Job, newton
from .._support.arrays import norm
from . import periodic_ways, ways
from .nearness import LOBE_HEIGHT, matches_initial_guess
from .start import single_site_starts
from .traits import Lack, Trait, humps, is_noise, likeness, lost, repeats_in_box, sampled
from .verdict import DECAY_LIMIT, judge
from .wave import Cause, Status, Wave

#: A condensate's start has nodes if it goes below zero by this share of its peak.
_NODE_DEPTH = 0.02
#: Actions that agree to this share belong to one wave, or to copies of it on other sites.
_SAME_ACTION = 1e-8
#: The relative residual to which `auto` brings a start that Newton's method could not use.
_GUIDING_TOL = 1e-3


class Kind(StrEnum):
    """The kinds of problem that have a plan of their own."""

    POWER = "N has a degree"
    COMPETING = "N has no degree"
    SHAPED = "the start has nodes or a vortex"
    IN_A_POTENTIAL = "L has a potential, and may be indefinite"
    CONDENSATE = "N spreads the wave, and only L's wells can hold it"
    EXCITED = "a condensate, from a start with nodes"
    PERIODIC = "the wave fills the box"


#: The ways to try, in order. `nearby_newton` is always first or second, so that a start near a
#: wave gets that wave before any wider search begins.
PLANS: dict[Kind, tuple[ways.Way, ...]] = {
    Kind.POWER: (ways.mixing, ways.nearby_newton, ways.plain_iteration, ways.scaled_newton),
    Kind.COMPETING: (
        ways.mixing, ways.nearby_newton, ways.damped_mixing, ways.from_a_plateau, ways.ridge_descent
    ),
    Kind.SHAPED: (ways.bold_mixing, ways.nearby_newton, ways.lobe_by_lobe, ways.scaled_newton),
    Kind.IN_A_POTENTIAL: (
        ways.mixing, ways.nearby_newton, ways.exact_mixing, ways.ridge_descent, ways.scaled_newton,
        ways.odd_mixing,
    ),
    Kind.CONDENSATE: (ways.descent, ways.nearby_newton, ways.exact_mixing),
    Kind.EXCITED: (
        ways.nearby_newton, ways.from_the_linear_limit, ways.scaled_newton, ways.healed_newton,
        ways.descent,
    ),
    Kind.PERIODIC: (
        ways.mixing, ways.nearby_newton, periodic_ways.on_a_constant, ways.scaled_newton,
        periodic_ways.from_a_sine,
    ),
}  # fmt: skip

#: These ways end on a wave that fills the box only if the box is short, which draws its own
#: warning. The others seek any solution, and may find a pattern in place of a solitary wave.
_SELECTIVE = (
    ways.mixing, ways.bold_mixing, ways.exact_mixing, ways.plain_iteration, ways.nearby_newton
)  # fmt: skip


def kind_of(job: Job) -> Kind:
    """Return the kind of problem, by its equation and its start."""
    equation = job.equation
    has_potential = equation.statement.potential is not None
    if job.model.periodic and not has_potential:
        return Kind.PERIODIC
    if (has_potential or not equation.basis.is_grid) and ways.defocuses(job):
        return Kind.EXCITED if _has_nodes(job) else Kind.CONDENSATE
    if has_potential:
        return Kind.IN_A_POTENTIAL
    if job.given and _has_lobes(job):
        return Kind.SHAPED
    return Kind.COMPETING if equation.degree is None else Kind.POWER


def _has_nodes(job: Job) -> bool:
    """Return whether some component of the start is anywhere opposite in phase to its own peak."""
    rows = job.start.reshape(job.model.components, -1)
    peaks = np.take_along_axis(rows, abs(rows).argmax(1)[:, None], 1)
    aligned = (rows * np.sign(peaks).conj()).real
    return bool(aligned.min() <= -_NODE_DEPTH * aligned.max())


def _has_lobes(job: Job) -> bool:
    """Return whether the start has several humps that may differ in sign or phase."""
    survey, ndim = job.survey, job.basis.ndim
    has_both_signs = min(survey.most, -survey.least) > LOBE_HEIGHT * survey.largest
    if not (has_both_signs or job.equation.is_complex):
        return False
    return humps(sampled(job.start, ndim), ndim) > 1 and not is_noise(job.start, ndim)


def _take_signs_of_start(job: Job, wave: Wave) -> None:
    """Where a component's negative makes a wave too, choose the one that looks like the start."""
    model = job.model
    rows, starts = (u.reshape(model.components, -1) for u in (wave.u, job.start))
    signs = [-1.0 if likeness(a, b) < 0 else 1.0 for a, b in zip(rows, starts, strict=True)]
    if min(signs) < 0:
        flip, sides = signs_of(signs), (model.statement.nonlinear, model.statement.linear)
        if all(commutes([flip], sides, wave.u, SIGN_SLACK)):
            wave.u = flip.apply(wave.u)


class _Candidate(NamedTuple):
    """A wave that some way has found, compared with what was asked for."""

    wave: Wave
    #: The start's traits that the wave does not have.
    lacks: list[Lack]
    #: Whether it fills the box, though a solitary wave was asked for.
    is_pattern: bool

    def ends_the_search(self, kind: Kind) -> bool:
        """Return whether it lacks nothing that a later way could supply.

        Only a wave near the start can keep its several humps. Under one power, the equation
        decides a hump's sign.
        """
        beyond_reach = {Trait.SEVERAL_HUMPS}
        if kind is Kind.POWER:
            beyond_reach.add(Trait.SIGN)
        return all(lack.trait in beyond_reach for lack in self.lacks) and not self.is_pattern


def _candidate(job: Job, wave: Wave, way: ways.Way) -> _Candidate:
    """Compare a wave with the user's start or, if there is none, with the box's own period."""
    _take_signs_of_start(job, wave)
    basis, periodic = job.basis, job.model.periodic
    lacks = []
    if job.given:
        lacks = lost(job.start, wave.u, basis, periodic, periodic and ways.is_odd(job))
    elif periodic and repeats_in_box(wave.u, basis):
        lacks = [Lack(Trait.BOX_PERIOD)]
    is_pattern = wave.edge > DECAY_LIMIT and not periodic and way not in _SELECTIVE
    return _Candidate(wave, lacks, is_pattern)


def _best(candidates: list[_Candidate], job: Job) -> _Candidate:
    """Prefer a solitary wave, then one with all the start's traits, and then the nearest.

    A later wave displaces the first only if it is less than half as far from the start.
    """

    def rank(candidate: _Candidate) -> tuple[bool, bool, float]:
        handicap = 1 if candidate is candidates[0] else 2
        distance = norm(candidate.wave.u - job.start)
        return candidate.is_pattern, bool(candidate.lacks), handicap * distance

    return min(candidates, key=rank)


def _is_hopeless(job: Job, first: Wave) -> bool:
    """Return whether the first way failed for a reason that no other way would escape."""
    if first.status is Status.MAXITER:
        # With so few steps a run had no time to stall, so the user's own limit has stopped it.
        return job.settings.maxiter <= 2 * ways.PATIENCE
    return first.status is Status.RESONANT or first.cause is Cause.N_OPPOSES_L


def _follow_plan(job: Job) -> Wave:
    """Try the plan's ways until one gives the start's own wave. Return the best that was found.

    If no way finds a wave, the result is the first failure.
    """
    kind = kind_of(job)
    candidates: list[_Candidate] = []
    tried: dict[Wave, ways.Way] = {}
    is_served = False
    for way in PLANS[kind]:
        if is_served and way is not ways.nearby_newton:  # which may still find a nearer wave
            break
        run = way(job.unseen() if candidates else job)
        if run is None:
            continue
        wave, is_first = judge(job, run), not tried
        if wave.is_settled:
            if is_first and matches_initial_guess(job, wave):
                return wave
            candidate = _candidate(job, wave, way)
            # A pattern is worth keeping only if it is the state of least action.
            if candidate.is_pattern and way is not ways.descent:
                wave = judge(job, run, Status.NOT_LOCALIZED)
            else:
                candidates.append(candidate)
                is_served |= candidate.ends_the_search(kind)
        elif wave.status is Status.STOPPED:
            return wave
        tried[wave] = way
        if is_first and _is_hopeless(job, wave):
            break

    wave = next(iter(tried))
    if candidates:
        best = _best(candidates, job)
        wave = best.wave
        wave.lacks = tuple(best.lacks)
    wave.fallbacks = tuple(_report(way, other) for other, way in tried.items() if other is not wave)
    return wave


def _report(way: ways.Way, wave: Wave) -> str:
    """Return the entry of `Solution.fallbacks` for a way whose result was not taken."""
    outcome = "another wave" if wave.is_settled else wave.status.value
    return f"{way.__name__.replace('_', ' ')}: {outcome}"


def auto(job: Job) -> Wave:
    """Return the wave that the start is near, or else the one that the plain iteration reaches."""
    wave = _follow_plan(job)
    if job.given or job.basis.is_grid or wave.status is Status.STOPPED:
        return wave
    # A condensate's minimum is checked already, and a negative power is singular off one site.
    if kind_of(job) is Kind.CONDENSATE or (job.equation.degree or 2) < 1:
        return wave
    return _of_least_action(job, wave)


def _of_least_action(job: Job, wave: Wave) -> Wave:
    """Return the fundamental wave on a matrix: this one, or a lower one from a single site."""

    def action(wave: Wave) -> float:
        return abs(wave.energy() or math.inf)

    for start in single_site_starts(job.equation.statement):
        trial = job.unseen().restarted(start)
        other = judge(job, ways.mixing(ways.scaled(trial)))
        if not other.success:
            continue
        if not wave.success or action(wave) > (1 + _SAME_ACTION) * action(other):
            _take_signs_of_start(trial, other)
            wave = other
    return wave


def guided_newton(job: Job) -> Wave:
    """Run Newton's method. If it fails, run it again from where `auto` has roughly got to."""
    wave = judge(job, newton(job))
    if wave.is_settled or wave.status in (Status.STOPPED, Status.MAXITER):
        return wave
    settings = replace(job.settings, tol=_GUIDING_TOL, callback=None)
    rough = auto(Job(job.model, job.start, settings, job.equation))
    if not rough.success:
        return wave
    again = judge(job, newton(job.restarted(rough.u)))
    again.fallbacks = (f"newton from the start: {wave.status.value}",)
    again.lacks = rough.lacks if job.given else ()
    return again
