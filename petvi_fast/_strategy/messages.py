"""The words for a verdict. A message gives the cause, the evidence and the cure."""

from .._methods import Job, joins_unlike_states
from .._model import Model
from .obstructions import pohozaev_bound
from .wave import Cause, Status, Wave

#: A smaller relative residual is rounding error, and is shown as this.
_LEAST_RESIDUAL = 1e-16
#: More points are advised if a failed run's spectral tail is above the first of these, and its
#: relative residual below the second. Farther from a wave, a rough iterate shows nothing.
_COARSE_TAIL, _WAVE_LIKE = 1e-5, 0.1

#: A failure's message is that of its cause if it has one, and otherwise that of its status.
_FAILURES: dict[Status | Cause, str] = {
    Status.MAXITER: (
        "the iteration did not converge within maxiter: it had {reached}, and tol is {tol:g}. "
        "Raise maxiter if the residual is still falling. {cure}"
    ),
    Status.DIVERGED: "the iteration diverged to infinity or NaN at step {nit}. {cure}",
    Status.ZERO: "the iteration collapsed to zero, which is no wave, at step {nit}. {cure}",
    Status.NEGATIVE_FACTOR: (
        "the factor <Lu, u> / <N(u), u> is negative, step after step: N works against L on these "
        "iterates. {cure}{or_continue}"
    ),
    Status.ROUNDOFF: (
        "the iteration stopped at round-off, with {reached}: tol = {tol:g} is below what double "
        "precision allows here. Raise tol"
    ),
    Status.STALLED: "the iteration stalled at {reached}. {cure}{or_continue}",
    Status.STOPPED: "the callback stopped the iteration, at {reached}",
    Status.CONSTANT: (
        "the iteration reached a constant (of size {peak:.6g}), not a wave. The {box} "
        "may be too short to hold one, or the start too flat. {start_or_box}"
    ),
    Status.RESONANT: (
        "the symbol changes sign, so L has linear waves, with which a wave that decays to {far} "
        "resonates. Only special ones escape that, and none was found. {start}, or choose a speed "
        "outside the range of the linear waves' speeds{or_periodic}"
    ),
    Status.NOT_LOCALIZED: (
        "the iteration reached a solution that does not decay to {far}. {start_or_box}{or_periodic}"
    ),
    Cause.NO_REST_STATE: (
        "{rest_state} does not solve the equation far away, so no wave decays to it. For a "
        "periodic wave, give a grid, a start and periodic=True"
    ),
    Cause.NEEDS_A_WELL: (
        "no wave was found. A weak wave, held by a shallow well, was followed up to a height of "
        "{height:.3g}, and always needed at least {share:.2g} of that well. The parameters may be "
        "outside the range that has waves. {start}{or_continue}"
    ),
    Cause.PATH_LOST: (
        "no wave was found. A weak wave, held by a shallow well, could not be followed beyond a "
        "height of {height:.3g}. It had always needed at least {share:.2g} of that well. The "
        "parameters may be outside the range that has waves. {cure}{or_continue}"
    ),
    Cause.NOTHING_BOUND: (
        "no wave was found. The tail that L gives to a weak wave does not decay within the "
        "{box}. {why_unbound}{or_periodic}"
    ),
    Cause.UNDEFINED_AT_START: (
        "N(u) or the factor is not finite at the start. Check that the nonlinearity is defined "
        "there (a fractional power of a negative value is not, nor is 1/x at x = 0). {start}"
    ),
    Cause.N_VANISHES_AT_START: (
        "the iteration collapsed to zero, which is no wave, at step 0. N(u) is zero at the start: "
        "check N. {start}"
    ),
    Cause.N_OPPOSES_L: (
        "the factor <Lu, u> / <N(u), u> is negative for every u, so there is no wave. Check the "
        "sign of N"
    ),
    Cause.NOTHING_HOLDS_IT: (
        "the descent fell to zero, which is no wave. N spreads the wave, so L must have a negative "
        "eigenvalue to hold it: deepen the well or lower the symbol, or check the sign of N"
    ),
    Cause.DESCENT_STALLED: (
        "the descent stalled at {reached}. It finds only waves that are stable at their power, and "
        "excited states only from a start near them. {start}, or fix the shift and use solve"
    ),
    Cause.UNBOUNDED_ENERGY: (
        "the symbol falls with k, so the energy has no minimum but on the grid's shortest waves. "
        "Negate the whole equation"
    ),
    Cause.SPREAD_OUT: (
        "the descent spread the wave evenly over the box. That constant may be the ground state, "
        "but is no wave. If N focuses, try more power{or_box}"
    ),
    Cause.FILLS_THE_BALL: (
        "no wave was found that fits in the {box}: the state that came nearest presses against "
        "its wall. {wider} parameters may be outside the range that has waves"
    ),
    Cause.SUPERCRITICAL: (
        "there is no wave that decays: N's power {degree:g} is at or above Pohozaev's bound, which "
        "is {bound} for this L in {dimension} dimension(s). A grid has only a spike at its own "
        "scale. Lower the power, or add a term that holds the wave"
    ),
    Cause.NO_MASS: (
        "there is no wave that decays: L vanishes at k = 0, and by Pohozaev's identity N's power "
        "{degree:g} is then too low in {dimension} dimension(s). Only the grid's edge could hold "
        "one. Add a positive constant to L"
    ),
    Cause.SCALE_FREE: (
        "the equation sets no width: N's power {degree:g} is at Pohozaev's bound and L is a single "
        "power of k, so any wave stretches into another, and a grid has only a spike. Add a term "
        "that sets the width, such as a potential"
    ),
    Cause.SPIKE: (
        "the iteration reached a spike as narrow as the grid allows, and N keeps up with L as it "
        "narrows, so there may be no smooth wave. To seek one on finer grids, pass accuracy="
    ),
    Cause.UNEQUAL_FLUXES: (
        "no wave can join the states {states} at {this_speed}: the equation is an exact "
        "derivative, and its integral differs between them, against the condition of Rankine and "
        "Hugoniot"
    ),
    Cause.UNEQUAL_ENERGIES: (
        "no wave can join the states {states} at {this_speed}: the equation has an energy, and its "
        "density differs between them, so a front would move towards the higher one. {to_move}"
    ),
    Cause.STATE_HAS_RIPPLES: (
        "no wave was found that joins the states {states}: at {this_speed} one of them has linear "
        "waves, with which a tail would resonate"
    ),
    Cause.TOO_FEW_TAILS: (
        "no wave was found that joins the states {states}: at {this_speed} too few tails decay "
        "towards them, as for a front that would retreat from an unstable state. Try exchanging "
        "the states"
    ),
    Cause.SEVERAL_KINKS: (
        "no single wave was found that joins the states {states}: the iteration reached separate "
        "kinks, which rest on another state between them, and which only the box holds in place. "
        "Ask for one of those kinks, or give a start"
    ),
    Cause.MISSES_ITS_STATES: (
        "no wave was found that joins the states {states} at {this_speed}: the solution that was "
        "reached does not come to them within the {box}. {start_or_box}"
    ),
    Cause.HELD_BY_THE_GRID: (
        "no wave was found that joins the states {states} at {this_speed}: this grid holds one in "
        "place, but a finer grid or a longer box does not"
    ),
    Cause.NO_KINK_FOUND: (
        "no wave was found that joins the states {states} at {this_speed}: the iteration ended "
        "with {reached}. There may be none. {start_or_box}"
    ),
}

#: What is said instead on an unbounded grid, which has no box and holds no periodic wave.
_WITHOUT_A_BOX: dict[Status | Cause, str] = {
    **dict.fromkeys(
        [Status.CONSTANT, Status.NOT_LOCALIZED, Cause.NOTHING_BOUND, Cause.SPREAD_OUT],
        "no wave was found: the iteration reached a state that spreads to the grid's outermost "
        "points. There may be none that decays to {far}. {start_or_box}",
    ),
}


def explanation(wave: Wave, job: Job) -> str:
    """Say why a wave has its status and, after a failure, what the user has yet to try."""
    residual = max(wave.relative_residual, _LEAST_RESIDUAL)
    reached = f"a relative residual of {residual:.2g} after {wave.nit} steps"
    if wave.success:
        return f"converged to {reached}"
    settings, path = job.settings, wave.well_path
    start = "Try another start" if job.given else "Try giving a start"
    # With an accuracy, the search for a grid tries other boxes and more points by itself.
    words = wave.basis.words
    or_box = "" if settings.accuracy else f" or {words.larger}"
    or_continue = ", or approach these parameters in small steps with continuation"
    periodic = "give a Grid and periodic=True" if wave.basis.is_dense else "pass periodic=True"
    key, background = wave.cause or wave.status, wave.model.background
    text = _WITHOUT_A_BOX.get(key, _FAILURES[key]) if wave.basis.is_unbounded else _FAILURES[key]
    return text.format(
        reached=reached,
        far="its background" if background else "zero",
        rest_state="the background" if background else "u = 0",
        states=background and background.turned(0 * background.turns),
        to_move=_to_move(wave.model) if wave.cause is Cause.UNEQUAL_ENERGIES else "",
        this_speed=_this_speed(wave),
        nit=wave.nit,
        peak=wave.peak,
        tol=settings.tol,
        box=f"{words.region} ({words.extent})",
        or_periodic="" if wave.basis.ball else f", or {periodic} for a periodic wave",
        wider="The" if settings.accuracy else f"Try {words.larger}, although the",
        degree=job.equation.degree,
        dimension=wave.basis.dimension,
        bound=f"{pohozaev_bound(job):.4g}" if wave.cause is Cause.SUPERCRITICAL else "",
        why_unbound=_why_unbound(job),
        height=path and path.height,
        share=path and path.share,
        start=start,
        or_box=or_box,
        start_or_box=start + or_box,
        or_continue="" if settings.is_continuing else or_continue,
        cure=_cure(wave, job, start),
    )


def _to_move(model: Model) -> str:
    """Say how to let a front move that an energy pushes."""
    if joins_unlike_states(model):
        return "One of them is unstable, so give the front a speed, in a PDE with damping"
    if model.is_pde:
        return (
            "Free the speed if the equation has damping, or else a parameter that can balance them"
        )
    return 'Type the equation with its time derivative, and pass free="speed"'


def _this_speed(wave: Wave) -> str:
    """Name the speed of a PDE's wave, if that was given."""
    model = wave.model
    is_given = model.is_pde and not (model.free and "speed" in model.free.names)
    if is_given and isinstance(speed := model.parameters.get("speed"), float):
        return f"the speed {speed:.10g}"
    return "any values near the guess" if model.free else "these parameters"


def _why_unbound(job: Job) -> str:
    """Return the likely reason, and the cure, for a tail that does not decay."""
    larger = job.basis.words.larger
    if job.equation.statement.potential is None:
        return "Try giving a grid" if job.settings.accuracy else f"Try {larger}"
    cure = "Move them into a gap" + ("" if job.settings.accuracy else f", or try {larger}")
    return f"The parameters may lie inside a band of linear waves, or very near one. {cure}"


def _cure(wave: Wave, job: Job, start: str) -> str:
    """Return the advice for a failure whose cause is not known."""
    method = job.settings.method
    if method == "classical":
        return 'The classical iteration multiplies an error in height by p: use method="auto"'
    cure = start if method == "auto" else f'{start}, or method="auto"'
    is_coarse = wave.spectral_tail > _COARSE_TAIL and wave.relative_residual < _WAVE_LIKE
    if is_coarse and not job.settings.accuracy:
        return f"The grid barely resolves the last iterate, so use more points. {cure}"
    return cure
