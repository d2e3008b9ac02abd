"""Waves that have scalar unknowns beside u, or two states to join, on the job's own basis."""

import math
from dataclasses import replace

import numpy as np

from .._engine import Outcome
from .._methods import (
    Bordering,
    Job,
    Settings,
    bordered_newton,
    bordering_of,
    derivative_on,
    relaxation,
)
from .._model import Model, OtherBasisError
from .._support.arrays import Array
from .jobs import new_job, with_true_traces
from .kink_rules import miss_at_the_ends
from .kink_starts import suited_to_its_start
from .messages import explanation
from .traits import Lack, Trait, first_pulse, humps, lost
from .verdict import judge
from .wave import Cause, Status, Wave
from .ways import limited_newton

#: Mixing reaches a kink in ten or twenty steps, so it is soon left for Newton's method.
_PATIENCE = 6
#: A parameter's effect on L is probed by this share of its value, or of 1. It is a drift if it is
#: one to the second share, which allows for the rounding error of a stiff L.
_PROBE, _SAME_SYMBOL = 0.1, 1e-6
#: A run that stalls below this residual may be held up only by the grid's pull on its position.
_PULLED_BY_THE_GRID = 1e-3
#: The grid and the box pull on a kink as the square of their errors. Below these errors, that is
#: too weak to hold one that would otherwise move.
_SMOOTH_TAIL, _SHORT_TAIL = 1e-6, 1e-5
#: A kink in doubt is tried on no more better grids than this.
_MOST_TRIALS = 3
#: In twice the box, even a tail like 1/x falls to this share.
_TAIL_FALLS = 0.7
#: On a better grid a true kink's residual falls below this, if that grid's pull does not stop it.
_STILL_A_KINK = 1e-9
#: A kink is in its place if moving it would change it by less than this share of its jump. A pulse
#: is if it is within the second share of a cell, since then its peak errs by the square of that.
_KINK_IN_PLACE, _PULSE_IN_PLACE = 1e-9, 1e-6
#: A second crest above this share of the peak is another pulse, and no ripple in a tail.
_ANOTHER_PULSE = 0.6
#: Newton's method finds the middle of a kink in this many steps, from between two points.
_STEPS_TO_THE_MIDDLE = 4


def _by_newton(job: Job, bordering: Bordering, max_distance: float = math.inf) -> Wave:
    def solve(job: Job) -> Wave:
        run, model, equation = bordered_newton(job, bordering, max_distance)
        start: Array = job.start.astype(equation.dtype, copy=False)
        found = Job(model, start, job.settings, equation)
        found.given, found.warm = job.given, job.warm
        return judge(found, run)

    return with_true_traces(solve, job)


def solved_near(job: Job, max_distance: float = math.inf) -> Wave:
    """The wave that the bordered Newton's method reaches from the job's start."""
    wave = _by_newton(job, bordering_of(job.model, job.field()), max_distance)
    is_pulled = wave.status is Status.STALLED and wave.relative_residual < _PULLED_BY_THE_GRID
    if not is_pulled or job.model.free:
        return wave
    # That method keeps a wave from sliding. This one lets it go where the grid has a place for it.
    again = Job(wave.model, wave.u, job.settings).unseen()
    try:
        slid = judge(again, limited_newton(again, 1.0))
    except ValueError:  # L is singular
        return wave
    return slid if slid.is_settled else wave


# Putting a wave in its place.


def _middle_of_a_kink(wave: Wave) -> float:
    """The place, nearest to the step's centre, at which u is half way between its states."""
    basis, background = wave.basis, wave.model.background
    assert background is not None
    x, i = basis.x[0], basis.size // 2
    at_the_centre = max(map(abs, wave.u[..., i].ravel().tolist()))
    if x[i] == background.center and at_the_centre < _KINK_IN_PLACE * background.height:
        return background.center
    share = background.share(wave.u, basis) - 1 / 2
    unit = replace(background, states=np.array([[-0.5], [0.5]]))
    along = share - unit.on(basis)
    crossings = np.flatnonzero(share[:-1] * share[1:] <= 0)
    if not crossings.size:
        return background.center
    i = crossings[abs(x[crossings] - background.center).argmin()]
    slopes, at = basis.derivative(along) + unit.slope(basis), np.array([(x[i] + x[i + 1]) / 2])
    for _ in range(_STEPS_TO_THE_MIDDLE):
        step = (basis.at(along, [at]) + unit.at(at)) / basis.at(slopes, [at])
        at = np.clip(at - step, x[i], x[i + 1])
    return float(at.item())


def in_its_place(wave: Wave, may_change_grid: bool) -> Array | None:
    """A kink with its middle at the centre, or a pulse with its crest on a point. None if it is.

    If it `may_change_grid`, that point is the centre, which is the only one that every grid has.
    """
    basis, background = wave.basis, wave.model.background
    if background and background.is_kink:
        distance = background.center - _middle_of_a_kink(wave)
        if abs(distance) < _KINK_IN_PLACE * background.width:
            return None
        moved = replace(background, center=background.center + distance)
        change = moved.on(basis) - background.on(basis)
        return np.asarray(basis.translated(wave.u, [distance]) + change)
    if not (basis.holds_constants or (basis.is_unbounded and may_change_grid)):
        return None
    rows = wave.u.reshape(-1, *basis.shape)
    site = basis.crest(rows[abs(rows.reshape(len(rows), -1)).max(1).argmax()])
    distances = [min(offsets.ravel(), key=abs) for offsets in basis.offsets(site)]
    if may_change_grid:
        distances = np.subtract(basis.center, site).tolist()
    is_in_place = (np.abs(distances) < _PULSE_IN_PLACE * np.array(basis.resolution)).all()
    return None if is_in_place else basis.translated(wave.u, distances)


def _centred(job: Job, wave: Wave) -> Wave:
    """Move a wave that could stand anywhere to where its user expects it, and can read its peak."""
    model = wave.model
    if not (wave.success and model.can_slide):
        return wave
    start = in_its_place(wave, bool(job.settings.accuracy))
    if start is None or not start.any():
        return wave
    moved = _solved(Job(model, start, job.settings).unseen())
    if not moved.success:
        return wave
    return replace(moved, method=wave.method, nit=wave.nit, history=wave.history)


# Kinks that only the grid holds.


def solved_on(wave: Wave, model: Model, settings: Settings) -> Wave:
    """Solve for the same wave, on the basis of another model of its equation."""
    start = wave.basis.resample(wave.u, model.basis, decays=True)
    return _solved(Job(model, start, settings).warmed(True))


def _is_coarse(wave: Wave) -> bool:
    """Whether a kink's spectral tail is large beside its jump. Its own u is seldom as large."""
    if wave.spectral_tail < _SMOOTH_TAIL or wave.model.is_lattice:
        return False
    return bool(wave.spectral_tail * abs(wave.u).max() > _SMOOTH_TAIL * wave.range)


def _confirmed(job: Job, wave: Wave) -> Wave:
    """Deny success to a kink that a finer grid or a longer box does not have too."""
    last = wave
    for _ in range(_MOST_TRIALS):
        is_coarse = _is_coarse(last)
        is_short = miss_at_the_ends(last) > _SHORT_TAIL and last.basis.holds_constants
        if not (last.success and (is_coarse or is_short)):
            break
        basis = last.basis.doubled() if is_short else last.basis
        try:
            model = last.model.on(basis.refined(2) if is_coarse else basis)
        except OtherBasisError:
            break
        before, last = last, solved_on(last, model, Settings(tol=job.settings.tol))
        is_there = last.success or (
            last.cause is Cause.NO_KINK_FOUND and last.relative_residual < _STILL_A_KINK
        )
        decays = not is_short or miss_at_the_ends(last) < _TAIL_FALLS * miss_at_the_ends(before)
        if not (is_there and decays):
            wave.status, wave.cause = Status.UNRESOLVED, Cause.HELD_BY_THE_GRID
            wave.explanation = explanation(wave, job)
            break
        if not is_coarse:
            break
    return wave


def _drift_per_unit(model: Model) -> float | None:
    """The drift that the one free parameter stands for, if that is all that it does."""
    if not (model.free and model.plain and model.can_slide) or model.free.conditions:
        return None
    name, *others = model.free.names
    old, step = model.plain.statement, max(abs(model.parameters[name]), 1.0) * _PROBE
    new = model.plain.bind({name: model.parameters[name] + step}).statement
    if others or new.symbols.keys() != old.symbols.keys() or new.potential is not None:
        return None
    if not (new.terms is old.terms or new.graph(False).equals(old.graph(False))):
        return None
    derivative = derivative_on(model.basis).full()
    changes = {
        place: (new.symbols[place].full() - s.full()) / step for place, s in old.symbols.items()
    }
    rate = -(changes[0, 0][1] / derivative[1]).real
    misfits = [abs(each + (i == j) * rate * derivative).max() for (i, j), each in changes.items()]
    return float(rate) if max(misfits) < _SAME_SYMBOL * abs(rate * derivative).max() else None


def _by_mixing(job: Job) -> Wave | None:
    """The kink that mixing reaches, if it is real and has no unknown but its drift."""
    model, operator = job.model, job.equation.operator
    is_plain = model.is_kink and not job.equation.is_complex and job.settings.method == "auto"
    if not (is_plain and operator and operator.least + operator.deepest > 0):
        return None
    if not model.free:
        return judge(job, relaxation(job, _PATIENCE)[0])
    try:
        rate = None if any(model.integrated) else _drift_per_unit(model)
    except ValueError:  # the parameter is at the end of its range
        return None
    if not rate:
        return None
    moving, drift = relaxation(job, _PATIENCE, is_free=True)
    if not moving.relative_residual <= job.settings.tol:
        return judge(job, moving) if moving.outcome == Outcome.STOPPED else None
    # Only the equation itself, at the speed that was found, shows that this is its wave.
    names = Bordering(model.free.names)
    found = names.model_at(model, [names.values_of(model)[0] + drift / rate])
    check = Job(found, moving.u, job.settings).unseen()
    return judge(check, moving.then(relaxation(check, _PATIENCE)[0], repeats=True))


def _solved(job: Job) -> Wave:
    """Try mixing where it applies, and then Newton's method."""
    mixed = _by_mixing(job)
    if mixed and (mixed.success or mixed.status is Status.STOPPED):
        return mixed
    wave = solved_near(job)
    wave.fallbacks = (f"mixing: {mixed.status.value}",) if mixed else ()
    return wave


def _single(job: Job, wave: Wave) -> Wave:
    """One pulse, if a start with one crest has led to a bound state of several."""
    ndim = job.basis.ndim
    if not wave.success or job.model.periodic or humps(job.start, ndim) > 1:
        return wave
    if (crests := humps(wave.u, ndim, _ANOTHER_PULSE)) == 1:
        return wave
    start = first_pulse(wave.u, job.basis, _ANOTHER_PULSE)
    again = _solved(Job(wave.model, start, job.settings).unseen())
    if again.success and humps(again.u, ndim, _ANOTHER_PULSE) == 1:
        return again
    trait = Trait.NUMBER_OF_HUMPS if job.given else Trait.SINGLE_PULSE
    wave.lacks = (Lack(trait, 1, crests),)
    return wave


def needs_borders(model: Model) -> bool:
    """Whether a model is for this module: it has free parameters, or it is a kink's."""
    return model.is_kink or model.free is not None


def bordered_wave(job: Job) -> Wave:
    """Solve a model that `needs_borders`."""
    if job.settings.method not in ("auto", "newton") or job.settings.factor:
        raise ValueError(
            "a kink, or a wave with free parameters, is found by Newton's method or by mixing "
            "without a factor: leave method and factor out"
        )
    if job.model.is_kink and (model := suited_to_its_start(job)) is not job.model:
        job = new_job(model, job.start if job.given else None, job.settings)
    wave = _solved(job)
    if not job.model.is_kink:
        wave = _centred(job, wave if job.warm else _single(job, wave))
        if wave.success and job.given and not job.warm:
            wave.lacks += tuple(lost(job.start, wave.u, job.basis, job.model.periodic, False))
        return wave
    if not job.given:
        wave = _centred(job, wave)
    return wave if job.settings.accuracy else _confirmed(job, wave)
