"""The way to the fundamental wave: it is born in a shallow well, which is then taken away."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .._engine import NEGATION, SIGN_SLACK, Outcome, Reflection, commutes, find_reflection
from .._methods import (
    BoundState,
    Job,
    PathEnd,
    Run,
    UnboundError,
    WellPath,
    bound_state,
    newton,
    without_the_well,
)
from .._support.arrays import Array
from .profiles import one_site
from .start import natural_profile
from .verdict import forcing_of
from .ways import limited_newton
from .wells import diagonal_of, first_ring, wells

#: A bound state is found only roughly, so it has a parity if it has it to this share of its peak.
_PARITY_SLACK = 0.1
#: A component below this share of the state's peak is only the eigensolver's error.
_EMPTY = 1e-3
#: A state is not followed if it has this share of its peak far away. Where the box is still to be
#: chosen, the limit is the second, since a longer box is cheaper than a path that the box disturbs.
_UNBOUND, _CRAMPED = 0.5, 0.05
#: The share of each other state in the start of the search for a bound state.
_ADMIXTURE = 0.3


def _is_odd_near(job: Job, u: Array) -> bool:
    return all(commutes([NEGATION], [job.model.statement.nonlinear], u, SIGN_SLACK))


def _most_far(job: Job) -> float:
    """Return the share of its peak that a bound state may have far away."""
    if job.model.periodic:
        return 1.0
    return _CRAMPED if job.settings.accuracy and not job.warm else _UNBOUND


def _trial_shapes(job: Job) -> Iterator[tuple[Array, Array]]:
    """Yield the shapes whose wells are compared, each with a start for its bound state.

    A start is the only shape, and a matrix has single sites. Otherwise a bump stands in each
    component, and in all at once with each of a few phases between them.
    """
    model, dtype = job.model, job.equation.dtype
    if job.given or job.warm:
        yield job.field(), job.field()
        return
    if not job.basis.is_grid:  # the upper bands of a chain lie on its highest sites
        diagonal = diagonal_of(model.statement)
        for cost in (diagonal, -diagonal):
            site: Array = one_site(wells(cost, job.basis)[0]).on(job.basis).astype(dtype)
            yield site, site
        return
    profile = natural_profile(model.statement)[0]
    yield from _in_each_component(job, profile.on(job.basis))
    # A radial lattice binds a state in its central well at another level than in its rings.
    if job.basis.ball and (ring := first_ring(model.statement)):
        yield from _in_each_component(job, profile._replace(site=ring).on(job.basis))


def _in_each_component(job: Job, bump: Array) -> Iterator[tuple[Array, Array]]:
    model, dtype = job.model, job.equation.dtype
    # In a gap the simplest wave may be odd, so the search starts from both parities.
    slope = job.basis.derivative(bump)
    uneven = bump if job.basis.ball else bump - _ADMIXTURE * slope / abs(slope).max()
    mixes: list[Array] = list(np.eye(model.components))
    if model.components > 1:
        turns = (1, -1, 1j, -1j) if job.equation.is_complex else (1, -1)
        mixes += [turn ** np.arange(model.components) for turn in turns]
    for mix in mixes:
        shape, start = np.multiply.outer(mix, bump), np.multiply.outer(mix + _ADMIXTURE, uneven)
        yield shape.reshape(model.shape).astype(dtype), start.reshape(model.shape).astype(dtype)


def _parities(job: Job, u: Array) -> Reflection:
    """Return the parities that a rough state nearly has, about the centre of the box."""
    if not job.basis.is_grid:
        return Reflection()
    # A component counts however small it is beside the others, since its units are arbitrary.
    rows = u.reshape(job.model.components, -1)
    peaks = np.maximum(abs(rows).max(1, keepdims=True), _EMPTY * abs(rows).max())
    scaled = (rows / peaks).reshape(u.shape)
    return find_reflection(scaled, None, job.basis, 1, may_move=False, slack=_PARITY_SLACK)


def _symmetrised(job: Job, u: Array) -> Array:
    """Return u with those parities exactly. A lopsided well would let the wave slide out of it."""
    parities = _parities(job, u)
    for axis in range(len(job.basis.axes)):
        if parities.axes >> axis & 1:
            u = (u + parities.action(job.basis, axis).apply(u)) / 2
    return u


def _rank(job: Job, state: BoundState) -> tuple[bool, bool, float]:
    """Prefer a state that N attracts, then a symmetric one, and then one that binds readily."""
    return state.depth > 0, bool(_parities(job, state.u).axes), -state.needed


def _first_state(job: Job) -> BoundState | None:
    """Return the state that binds most readily, in the well of any trial shape of either sign."""
    states, unbound = [], None
    for shape, start in _trial_shapes(job):
        for sign in (1,) if job.given or job.warm else (1, -1):
            try:
                state = bound_state(job.equation, sign * shape, start, _most_far(job))
            except UnboundError as error:  # which may be the grid's doing, if the well is narrow
                state, unbound = None, error
            if state is None:
                break
            states.append(state)
            if _is_odd_near(job, state.trial):
                break
    if unbound and not any(state.depth > 0 for state in states):
        raise unbound
    return max(states, key=partial(_rank, job), default=None)


def _paths(job: Job) -> Iterator[WellPath]:
    """Yield the path from the first bound state, and then from its negative if that differs."""
    rough = _first_state(job)
    if rough is None:
        return
    # The state's own well suits it better than a bump's, and shares its parity.
    trial = _symmetrised(job, rough.u)
    reflection = job.equation.reflection(trial)
    state = bound_state(job.equation, trial, trial, _most_far(job), reflection)
    if state is None:
        return
    yield without_the_well(job, state, reflection)
    if not (job.warm or _is_odd_near(job, state.u)):
        yield without_the_well(job, state._replace(u=-state.u), reflection)


def from_a_shallow_well(job: Job) -> Run | None:
    """Follow the first state that a weak wave's well binds, until it needs no well.

    If it never does, the run holds the state that came nearest, and the path that led there.
    """
    if forcing_of(job) is not None:  # then u = 0 is no state for a wave to grow from
        return None
    failures = []
    try:
        for path in _paths(job):
            if path.end is PathEnd.WAVE:
                return limited_newton(job.restarted(path.u))
            failures.append(path)
    except UnboundError as error:
        failures.append(WellPath(PathEnd.UNBOUND, error.u, 1.0, 0.0))
    if not failures:
        return None
    path = min(failures, key=lambda path: (path.end is not PathEnd.LOST, path.share))
    settings = replace(job.settings, maxiter=0, callback=None)
    run = newton(Job(job.model, path.u, settings, job.equation))
    run.outcome = Outcome.STALLED
    run.well_path = path
    return run
