"""`method="auto"`: a short plan for each kind of equation, followed to the start's own wave."""

import math
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from .._methods import Job, newton
from .._support.arrays import dot, norm
from . import ways
from .start import matrix_starts
from .traits import LARGEST_WHOLE, humps, is_noise, likeness, lost, periods, sampled
from .verdict import DECAY_LIMIT, judge, opposes
from .wave import Status, Wave

_FINAL = (Status.CONVERGED, Status.ROUNDOFF, Status.STOPPED)


class Kind(StrEnum):
    POWER = "N has a degree"
    COMPETING = "N has none"
    SHAPED = "the start has nodes or a vortex"
    IN_A_POTENTIAL = "L has a potential, and may be indefinite"
    CONDENSATE = "N spreads the wave, and only L's wells can hold it"
    EXCITED = "the same, from a start with nodes"
    PERIODIC = "the wave fills the box"


# The second of each is `nearby_newton`, unless that is the first: a start near a wave gets it soon.
PLANS: dict[Kind, tuple[ways.Way, ...]] = {
    Kind.POWER: (ways.mixing, ways.nearby_newton, ways.plain_iteration, ways.scaled_newton),
    Kind.COMPETING: (
        ways.mixing, ways.nearby_newton, ways.damped_mixing, ways.from_a_plateau, ways.ridge_descent
    ),
    Kind.SHAPED: (
        ways.bold_mixing, ways.nearby_newton, ways.lobe_by_lobe, ways.scaled_newton, ways.mixing
    ),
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
        ways.mixing, ways.nearby_newton, ways.on_a_constant, ways.scaled_newton, ways.from_a_sine
    ),
}  # fmt: skip

# These end on a wave that fills the box only if the box is short, which draws its own warning.
# The others seek any solution, and may find a pattern.
_SELECTIVE = (
    ways.mixing, ways.bold_mixing, ways.exact_mixing, ways.plain_iteration, ways.nearby_newton
)  # fmt: skip


def kind_of(job: Job) -> Kind:
    equation, survey, start = job.equation, job.survey, job.start
    has_potential = equation.statement.potential is not None
    if job.model.periodic and not has_potential:
        return Kind.PERIODIC
    if (has_potential or not equation.basis.is_grid) and ways.defocuses(job):
        rows = start.reshape(job.model.components, -1)
        tops = np.take_along_axis(rows, abs(rows).argmax(1)[:, None], 1)
        aligned = (rows * np.sign(tops).conj()).real
        return Kind.CONDENSATE if aligned.min() > -0.02 * aligned.max() else Kind.EXCITED
    if has_potential:
        return Kind.IN_A_POTENTIAL
    both_signs = min(survey.most, -survey.least) > 0.2 * survey.largest
    if job.given and (both_signs or equation.is_complex):
        ndim = equation.statement.basis.ndim
        if humps(sampled(start, ndim), ndim) > 1 and not is_noise(start, ndim):
            return Kind.SHAPED
    return Kind.COMPETING if equation.degree is None else Kind.POWER


def _matches_initial_guess(job: Job, wave: Wave) -> bool:
    """Whether the wave is like the start, and no other can be much nearer to it."""
    model, survey, u, start = job.model, job.survey, wave.u, job.start
    squares = survey.squares * wave.power / (model.basis.mean_weight)
    ndim = u.ndim - (model.components > 1)
    if u.size > LARGEST_WHOLE:
        u, start = sampled(u, ndim), sampled(start, ndim)
        squares = dot(start, start) * dot(u, u)
    cosine = dot(u, start) / math.sqrt(squares) if 0 < squares < math.inf else 0.0
    fills_box = model.periodic or wave.edge > DECAY_LIMIT
    if not job.given:
        return cosine > 0 and not fills_box
    # A start that nearly solves the equation, and yet was left far behind, was near another wave.
    last, _, coarse = wave.history
    early = coarse[0] if coarse else last
    first = min(early.item(0), early.item(min(1, early.size - 1)))
    first *= wave.relative_residual / (last.item(-1) or 1)
    if first < 0.02 and 2 - 2 * cosine > max(10 * first, 1e-6) ** 2:
        return False
    if fills_box:
        return cosine > 0.9999
    if start.dtype.kind == "c" or survey.least < -0.2 * survey.most:
        return cosine > 0.98
    if model.components > 1:
        pairs = zip(u, start, strict=True)
        return all(abs(a).max() > 1e-3 * wave.peak and likeness(a, b) > 0.8 for a, b in pairs)
    if cosine > 0.9:
        return True
    # One hump that is far from any wave has only its place and its sign to keep.
    far = early.item(0) * wave.relative_residual > 0.3 * last.item(-1)
    in_place = start.flat[abs(u).argmax()] > 0.9 * start.max()
    return cosine > 0.3 and far and in_place and humps(start, ndim) == 1


def _take_signs_of_start(job: Job, wave: Wave) -> None:
    """Where a component's negative makes a wave too, choose the one that looks like the start."""
    model = job.model
    rows, starts = (u.reshape(model.components, -1) for u in (wave.u, job.start))
    signs = np.where(np.array(list(map(likeness, rows, starts))) < 0, -1.0, 1.0)[:, None]
    if signs.min() < 0:
        flip = np.broadcast_to(signs, rows.shape).reshape(wave.u.shape)
        with np.errstate(all="ignore"):
            sides = [
                (flip * f(wave.u), f(flip * wave.u))
                for f in (model.statement.nonlinear, model.statement.linear)
            ]
        if all(norm(a - b) <= 1e-13 * norm(a) for a, b in sides):
            wave.u = flip * wave.u


class _Found(NamedTuple):
    """A wave, with the start's traits that it lacks. It is `stray` if it fills the box unasked."""

    wave: Wave
    lacks: list[str]
    stray: bool

    def will_do(self, kind: Kind) -> bool:
        """Only a wave near the start keeps its humps. Under one power, a hump has its own sign."""
        beyond_reach = {"several humps", "sign"} if kind is Kind.POWER else {"several humps"}
        return beyond_reach.issuperset(self.lacks) and not self.stray


def _compared(job: Job, wave: Wave, way: ways.Way) -> _Found:
    _take_signs_of_start(job, wave)
    space, periodic = job.equation.statement.basis.shape, job.model.periodic
    stray = wave.edge > DECAY_LIMIT and not periodic and way not in _SELECTIVE
    if job.given:
        is_odd = periodic and ways.is_odd(job)
        return _Found(wave, lost(job.start, wave.u, job.basis, periodic, is_odd), stray)
    repeats = periodic and max(periods(wave.u.reshape(-1, *space)[0], job.basis, 1e-3)) > 1
    return _Found(wave, ["period, which is the box's length"] * repeats, stray)


def _is_hopeless(job: Job, first: Wave) -> bool:
    """Whether a failure is the equation's own, or comes of the user's limit on steps."""
    if first.status is Status.NEGATIVE_FACTOR:
        return opposes(job)
    short = first.status is Status.MAXITER and job.settings.maxiter <= 2 * ways.PATIENCE
    return short or first.status is Status.RESONANT


def _follow(job: Job) -> Wave:
    """The first wave with all the start's traits, or a much nearer one. Else the best there is."""
    kind = kind_of(job)
    found: list[_Found] = []
    tried: dict[Wave, str] = {}
    for way in PLANS[kind]:
        if found and way is not ways.nearby_newton and any(each.will_do(kind) for each in found):
            break
        if (run := way(job.unseen() if found else job)) is None:
            continue
        wave = judge(job, run)
        if wave.status in _FINAL:
            if (not tried and _matches_initial_guess(job, wave)) or wave.status is Status.STOPPED:
                return wave
            entry = _compared(job, wave, way)
            if entry.stray and way is not ways.descent:  # only the least action is worth keeping
                wave = judge(job, run, Status.NOT_LOCALIZED)
            else:
                found.append(entry)
        outcome = "another wave" if wave.status in _FINAL else wave.status.value
        tried[wave] = f"{way.__name__.replace('_', ' ')}: {outcome}"
        if len(tried) == 1 and _is_hopeless(job, wave):
            break

    def remoteness(each: _Found) -> tuple[bool, bool, float]:
        handicap = 1 if each is found[0] else 2  # only a much nearer wave displaces the first
        return each.stray, bool(each.lacks), handicap * norm(each.wave.u - job.start)

    wave, lacks, _ = min(found, key=remoteness) if found else _Found(next(iter(tried)), [], False)
    wave.fallbacks = tuple([text for other, text in tried.items() if other is not wave])
    wave.lacks = tuple(lacks)
    return wave


def _action(wave: Wave) -> float:
    return abs(wave.energy() or math.inf)


def auto(job: Job) -> Wave:
    """The wave that the start is near, or else the one that the plain iteration would reach."""
    wave = _follow(job)
    if job.given or job.basis.is_grid or wave.status is Status.STOPPED:
        return wave
    if kind_of(job) is Kind.CONDENSATE or (job.equation.degree or 2) < 1:
        return wave
    # Nothing says where on a matrix the fundamental wave lies, so take the least action.
    for start in matrix_starts(job.equation.statement)[1:]:
        own = job.unseen().restarted(start)
        other = judge(job, ways.mixing(ways.scaled(own)))
        if other.success and not (wave.success and _action(wave) <= (1 + 1e-8) * _action(other)):
            _take_signs_of_start(own, other)
            wave = other
    return wave


def guided_newton(job: Job) -> Wave:
    """Newton's method. It sees only a little way ahead, so if it fails, `auto` brings it nearer."""
    wave = judge(job, newton(job))
    if wave.status in _FINAL or wave.status is Status.MAXITER:
        return wave
    rough = auto(
        Job(job.model, job.start, replace(job.settings, tol=1e-3, callback=None), job.equation)
    )
    if not rough.success:
        return wave
    again = judge(job, newton(job.restarted(rough.u)))
    again.fallbacks = (f"newton from the start: {wave.status.value}",)
    again.lacks = rough.lacks if job.given else ()
    return again
