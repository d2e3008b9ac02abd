"""`method="auto"`: follow the plan for a kind of problem, as far as the start's own wave."""

import math
from dataclasses import replace
from typing import NamedTuple

from .._engine import SIGN_SLACK, commutes, signs_of
from .._methods import Job, Run, newton
from . import ways
from .flat_tops import by_its_radius
from .fundamental import from_a_shallow_well
from .nearness import depends_on_x, matches_initial_guess
from .plans import PLANS, Kind, kind_of
from .shells import unwanted_nodes
from .spikes import may_be_singular
from .start import single_site_starts
from .traits import (
    Lack,
    Trait,
    alignment,
    copies,
    first_pulse,
    likeness,
    lost,
    repeats_in_box,
    twin_crests,
)
from .verdict import DECAY_LIMIT, judge
from .wave import POHOZAEV, Cause, Status, Wave

#: Actions that agree to this share belong to one wave, or to copies of it on other sites.
_SAME_ACTION = 1e-8
#: A run that stops short with a smaller relative residual than this has found which wave it is.
_NEARLY_SOLVED = 1e-5
_STOPPED_SHORT = (Status.STALLED, Status.MAXITER)
#: A smaller cosine than this is zero by parity, and its sign is rounding error.
_ORTHOGONAL = 1e-6
#: Two fields are taken for one wave if the cosine of the angle between them is above this.
_SAME_WAVE = 0.999
#: The relative residual to which `auto` brings a start that Newton's method could not use.
_GUIDING_TOL = 1e-3
#: One pulse of two has about half of their power, and the same wave found again has all of it.
_LESSER = 0.9
#: A spike's spectral tail is above this, even if N's power is only a little above Pohozaev's bound.
_ROUGH_TAIL = 1e-3
#: These causes show that there is no wave.
_PROOFS = (Cause.N_OPPOSES_L, Cause.NOTHING_HOLDS_IT)

#: These ways end on a wave that fills the box only if the box is short, which draws its own
#: warning. The others seek any solution, and may find a pattern in place of a solitary wave.
_SELECTIVE = (
    ways.mixing, ways.bold_mixing, ways.plain_iteration, ways.nearby_newton
)  # fmt: skip
#: These end on the simplest wave, even if that has several humps, as it may in a double well.
_SIMPLEST = (ways.descent, ways.finite_descent, from_a_shallow_well)


def _take_signs_of_start(job: Job, wave: Wave) -> None:
    """Where a component's negative makes a wave too, choose the one that looks like the start."""
    model = job.model
    rows, starts = (u.reshape(model.components, *job.basis.shape) for u in (wave.u, job.start))
    cosines = [alignment(a, b, job.basis) for a, b in zip(rows, starts, strict=True)]
    signs = [-1.0 if cosine < -_ORTHOGONAL else 1.0 for cosine in cosines]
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
    #: Whether only the grid may hold it up, while N's other terms may have a smooth wave.
    is_spike: bool

    def ends_the_search(self, kind: Kind) -> bool:
        """Return whether it lacks nothing that a later way could supply.

        Only a wave near the start can keep its several humps. Under one power, the equation
        decides a hump's sign.
        """
        beyond_reach = {Trait.SEVERAL_HUMPS}
        if kind is Kind.POWER:
            beyond_reach.add(Trait.SIGN)
        is_sound = not (self.is_pattern or self.is_spike)
        return is_sound and all(lack.trait in beyond_reach for lack in self.lacks)


def _pulses(job: Job, wave: Wave) -> int:
    """Count the pulses of one height in a wave that was found from the default start."""
    ndim = job.basis.ndim
    twins = twin_crests(wave.u, job.start, ndim) if depends_on_x(job) else 1
    return max(copies(wave.u, ndim), twins)


def _is_a_chance_spike(job: Job, wave: Wave) -> bool:
    """Whether the default start has led competing terms to a radial spike.

    In many dimensions ``u**3 - u**4`` has one of negative sign, beside its positive wave.
    """
    if not (job.basis.ball and wave.spectral_tail > _ROUGH_TAIL) or job.given or job.warm:
        return False
    return job.equation.degree is None and may_be_singular(job.equation, wave.u, False)


def _candidate(job: Job, wave: Wave, way: ways.Way) -> _Candidate:
    """Compare a wave with the user's start or, if there is none, with the box's own period."""
    _take_signs_of_start(job, wave)
    basis, periodic = job.basis, job.model.periodic
    lacks = []
    if job.given:
        lacks = lost(job.start, wave.u, basis, periodic, periodic and ways.is_odd(job))
    elif periodic and repeats_in_box(wave.u, basis):
        lacks = [Lack(Trait.BOX_PERIOD)]
    elif not (periodic or job.warm or way in _SIMPLEST) and (count := _pulses(job, wave)) > 1:
        lacks = [Lack(Trait.SINGLE_PULSE, 1, count)]
    elif basis.ball and not (periodic or job.warm) and (count := unwanted_nodes(job, wave.u)):
        lacks = [Lack(Trait.NO_NODES, 0, count)]
    is_pattern = wave.edge > DECAY_LIMIT and not periodic and way not in _SELECTIVE
    return _Candidate(wave, lacks, is_pattern, _is_a_chance_spike(job, wave))


def _best(candidates: list[_Candidate], job: Job) -> _Candidate:
    """Prefer a solitary wave, then one with all the start's traits, and then the nearest.

    A later wave displaces the first only if it is less than half as far from the start.
    """

    def rank(candidate: _Candidate) -> tuple[bool, bool, float]:
        handicap = 1 if candidate is candidates[0] else 2
        distance = job.basis.norm(candidate.wave.u - job.start)
        return (
            candidate.is_pattern or candidate.is_spike,
            bool(candidate.lacks),
            handicap * distance,
        )

    return min(candidates, key=rank)


class _Findings:
    """What the ways of one plan have found so far.

    Attributes
    ----------
    tried : dict
        Each result, with the way that gave it.
    candidates : list of _Candidate
        The results that are waves.
    last_word : Wave or None
        A failure that is about the very wave that was asked for. The ways that are left could only
        find some other wave.
    is_served : bool
        Whether a wider search is of no use, although Newton's method may still find a nearer wave.
    """

    def __init__(self, job: Job, kind: Kind) -> None:
        self.job, self.kind = job, kind
        self.tried: dict[Wave, ways.Way] = {}
        self.candidates: list[_Candidate] = []
        self.last_word: Wave | None = None
        self.is_served = False

    def wants(self, way: ways.Way) -> bool:
        return not self.last_word and (not self.is_served or way is ways.nearby_newton)

    def record(self, way: ways.Way, run: Run, wave: Wave) -> None:
        """Take note of a way's run, and of the verdict on it."""
        if wave.is_settled:
            candidate = _candidate(self.job, wave, way)
            # A pattern is worth keeping only if it is the state of least action.
            if candidate.is_pattern and way is not ways.descent:
                wave = judge(self.job, run, Status.NOT_LOCALIZED)
            else:
                self.candidates.append(candidate)
                self.is_served |= candidate.ends_the_search(self.kind)
        if not wave.is_settled:
            self._record_failure(way, wave)
        self.tried[wave] = way

    def _record_failure(self, way: ways.Way, wave: Wave) -> None:
        job = self.job
        wants_a_pulse = job.basis.is_grid and not (job.given or job.model.periodic)
        is_outgrown = way is by_its_radius and wave.cause is Cause.FILLS_THE_BALL
        if (way is from_a_shallow_well and wants_a_pulse) or is_outgrown or wave.cause in POHOZAEV:
            self.last_word = wave
        elif way is ways.nearby_newton and _has_nearly_solved(wave):
            self.last_word = wave
            # The start was a wave already, so only the same wave may take its place.
            same = [
                c for c in self.candidates if likeness(c.wave.u, wave.u, job.basis) > _SAME_WAVE
            ]
            self.candidates = same
        elif not self.tried:
            # With so few steps a run had no time to stall, so the user's own limit has stopped it.
            if wave.status is Status.MAXITER and job.settings.maxiter <= 2 * ways.PATIENCE:
                self.last_word = wave
            self.is_served = wave.status is Status.RESONANT or wave.cause in _PROOFS

    def _failure(self) -> Wave:
        """Return the failure that shows most."""
        first = next(iter(self.tried))
        nearly = [wave for wave in self.tried if _has_nearly_solved(wave)]
        last = self.last_word or first
        # A constant shows more plainly that the box is too short than a tail that has no room.
        if first.status is Status.CONSTANT and last.cause is Cause.NOTHING_BOUND:
            return first
        return nearly[0] if nearly and last not in nearly else last

    def result(self) -> Wave:
        """Return the best wave, or else a failure. Its `fallbacks` name the other ways."""
        if self.candidates:
            best = _best(self.candidates, self.job)
            wave = best.wave
            wave.lacks = tuple(best.lacks)
        else:
            wave = self._failure()
        others = [(way, other) for other, way in self.tried.items() if other is not wave]
        wave.fallbacks = tuple(_report(way, other) for way, other in others)
        return wave


def _has_nearly_solved(wave: Wave) -> bool:
    """Return whether a run stopped just short of a wave that decays, or that may fill the box."""
    is_near = wave.relative_residual < _NEARLY_SOLVED and wave.status in _STOPPED_SHORT
    return is_near and (wave.model.periodic or wave.edge < DECAY_LIMIT)


def _follow_plan(job: Job) -> Wave:
    """Try the plan's ways until one gives the start's own wave. Return the best that was found."""
    kind, search = kind_of(job), None
    for way in PLANS[kind]:
        if search and not search.wants(way):
            break
        run = way(job.unseen() if search and search.candidates else job)
        if run is None:
            continue
        wave = judge(job, run)
        is_plain = search is None and wave.is_settled and matches_initial_guess(job, wave)
        if (is_plain and not _is_a_chance_spike(job, wave)) or wave.status is Status.STOPPED:
            return wave
        search = search or _Findings(job, kind)
        search.record(way, run, wave)
    # No way applies if N is linear. Mixing then shows how the equation fails.
    if search is None:
        return judge(job, ways.mixing(job))
    wave = search.result()
    is_fundamental = wave.success and not (job.given or job.warm or job.model.periodic)
    if is_fundamental and wave.method != "descent" and _pulses(job, wave) > 1:
        return _one_pulse_of(job, wave)
    return wave


def _one_pulse_of(job: Job, wave: Wave) -> Wave:
    """Return the lesser wave that one of a wave's equal pulses leads to, or else the wave itself.

    If one pulse leads back to the whole, they belong together, as in a close pair of wells.
    """
    single = _follow_plan(job.unseen().restarted(first_pulse(wave.u, job.basis)))
    if single.success and single.edge < DECAY_LIMIT:
        if single.power < _LESSER * wave.power and not single.lacks:
            return single
        if abs(likeness(single.u, wave.u, job.basis)) > _SAME_WAVE:
            return wave
    if (count := copies(wave.u, job.basis.ndim)) > 1:
        wave.lacks = (Lack(Trait.SINGLE_PULSE, 1, count),)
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
