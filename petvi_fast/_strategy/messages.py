"""The words for a verdict. A message gives the cause, the evidence and the cure."""

from .._methods import Settings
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
        "iterates. {cure}, or approach these parameters in small steps with continuation"
    ),
    Status.ROUNDOFF: (
        "the iteration stopped at round-off, with {reached}: tol = {tol:g} is below what double "
        "precision allows here. Raise tol"
    ),
    Status.STALLED: (
        "the iteration stalled at {reached}. {cure}, or approach these parameters in small steps "
        "with continuation"
    ),
    Status.STOPPED: "the callback stopped the iteration, at {reached}",
    Status.CONSTANT: (
        "the iteration reached a constant (of size {peak:.6g}), not a wave. The box (length {box}) "
        "may be too short to hold one, or the start too flat: try a longer box"
    ),
    Status.RESONANT: (
        "the symbol changes sign, so the wave resonates with linear waves and cannot decay. Choose "
        "a speed outside the range of the linear waves' speeds, or pass periodic=True for a "
        "periodic wave"
    ),
    Status.NOT_LOCALIZED: (
        "the iteration reached a solution that nowhere decays to zero. Try another start or a "
        "longer box, or pass periodic=True for a periodic wave"
    ),
    Cause.UNDEFINED_AT_START: (
        "N(u) or the factor is not finite at the start. Check that the nonlinearity is defined "
        "there (a fractional power of a negative value is not, nor is 1/x at x = 0), or give "
        "another start"
    ),
    Cause.N_VANISHES_AT_START: (
        "the iteration collapsed to zero, which is no wave, at step 0. N(u) is zero at the start: "
        "check N, or give another start"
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
        "excited states only from a start near them. Try another start, or fix the shift and use "
        "solve"
    ),
    Cause.UNBOUNDED_ENERGY: (
        "the symbol falls with k, so the energy has no minimum but on the grid's shortest waves. "
        "Negate the whole equation"
    ),
    Cause.SPREAD_OUT: (
        "the descent spread the wave evenly over the box. That constant may be the ground state, "
        "but is no wave. If N focuses, try a longer box or more power"
    ),
}


def explanation(wave: Wave, settings: Settings) -> str:
    """Say why a wave has its status and, after a failure, what the user can change."""
    residual = max(wave.relative_residual, _LEAST_RESIDUAL)
    reached = f"a relative residual of {residual:.2g} after {wave.nit} steps"
    if wave.success:
        return f"converged to {reached}"
    return _FAILURES[wave.cause or wave.status].format(
        reached=reached,
        nit=wave.nit,
        peak=wave.peak,
        tol=settings.tol,
        box=" x ".join(f"{length:g}" for length in wave.basis.length),
        cure=_cure(wave, settings.method),
    )


def _cure(wave: Wave, chosen_method: str) -> str:
    """Return the advice for a failure whose cause is not known."""
    if chosen_method == "classical":
        return 'The classical iteration multiplies an error in height by p: use method="auto"'
    cure = "Try another start" if chosen_method == "auto" else 'Try another start, or method="auto"'
    if wave.spectral_tail > _COARSE_TAIL and wave.relative_residual < _WAVE_LIKE:
        return f"The grid barely resolves the last iterate, so use more points. {cure}"
    return cure
