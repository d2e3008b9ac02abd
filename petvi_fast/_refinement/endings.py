"""Each way in which the search for a grid can end, as a wave's status and explanation."""

import math
from collections.abc import Sequence

import numpy as np

from .._strategy import (
    ERROR_LIMIT,
    Status,
    Wave,
    cusp_advice,
    is_supercritical,
    may_be_singular,
    radial_advice,
    touches_a_singularity,
)
from .._support.machine import in_units, memory
from .errors import rounding_at_the_origin

#: The accuracy that is offered after rounding error is this many times the error that was reached,
#: since rounding differs from grid to grid.
_ROUNDING_MARGIN = 3
#: A residual below the precision of a double is shown as this.
_LEAST_RESIDUAL = 1e-16
#: A potential that rises to this many times its median lifts rounding error to the default tol.
_STEEP_TRAP = 1e6
#: The remark on a success in a very large box.
SUITS_NO_BOX = ". Its tails fall only as a power, so unbounded=True needs far fewer points"


def _points(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape)) + " points"


def _where(wave: Wave) -> str:
    basis = wave.basis
    if basis.is_unbounded:
        scales = " x ".join(f"{scale:.4g}" for scale in basis.scale)
        return f"{_points(basis.shape)} (an UnboundedGrid of scale {scales})"
    if basis.ball:
        return f"{_points(basis.shape)} of {basis.words.extent}"
    return f"{_points(basis.shape)} of length {' x '.join(f'{size:.4g}' for size in basis.length)}"


def rounded_up(value: float) -> float:
    """The value, rounded up to one significant digit."""
    unit = 10.0 ** math.floor(math.log10(value))
    return math.ceil(value / unit) * unit


def _ended(wave: Wave, message: str, status: Status = Status.UNRESOLVED) -> Wave:
    wave.status = status
    wave.explanation = message
    if wave.error == math.inf:
        wave.error = None
    return wave


def meets_the_accuracy(wave: Wave, remark: str) -> Wave:
    """The one success."""
    residual = max(wave.relative_residual, _LEAST_RESIDUAL)
    return _ended(
        wave,
        f"converged to a relative residual of {residual:.2g} on {_where(wave)}, with an error of "
        f"about {wave.error:.1e} of the peak{remark}",
        Status.CONVERGED,
    )


def rough_fields(wave: Wave, error: float) -> str:
    """The remark on a success whose eliminated fields miss the accuracy."""
    names = [name for name in wave.model.whole_unknowns if name not in wave.model.unknowns]
    return (
        f". That leaves out the eliminated {' and '.join(names)}, whose slower decay leaves an "
        f"error of up to about {error:.0e}"
    )


def stays_a_spike(wave: Wave) -> Wave:
    """However fine the grid, the wave was only a few points wide."""
    seen = f"on {_where(wave)} the wave is still a spike or has a corner, at the grid's own scale"
    if cusp := cusp_advice(wave):
        meaning = f"That need not be a collapse{cusp}"
    elif wave.at_power and may_be_singular(wave.equation(), wave.u, True):
        meaning = "There is probably no smooth wave, since it collapses at this power"
    elif touches_a_singularity(wave):
        meaning = (
            "Its crest is at the end of N's range, so the parameters may be past the last wave"
        )
    elif is_supercritical(wave):
        meaning = "N keeps up with L as it narrows, so there is probably no smooth wave"
    else:
        meaning = "The wave may be singular, or have a narrower core than the grids that were tried"
    return _ended(wave, f"refining does not converge: {seen}. {meaning}")


def does_not_decay(wave: Wave, is_boxed_in: bool) -> Wave:
    """The wave filled every box, or an array in the equation kept the box from growing."""
    if wave.basis.ball and not is_boxed_in:
        return _ended(
            wave,
            f"refining does not converge: on {_where(wave)} the wave still feels the wall. Its "
            "tail falls as a low power of r, or the whole space has no such wave. To see it in one "
            "ball, give a RadialGrid and no accuracy",
        )
    if is_boxed_in:
        return _ended(
            wave,
            "the box is too short for this accuracy, and an array in the equation does not show "
            "how it goes on beyond it. Give it as a function of x, or use a longer box",
        )
    return _ended(
        wave,
        f"refining does not converge: on {_where(wave)} the wave still does not decay. For a "
        "periodic wave, or one on a background, give a grid and periodic=True",
    )


def is_lost_in_rounding(wave: Wave, error: float) -> bool:
    """Whether rounding at the origin of a ball explains the error, so that no more points help."""
    return wave.basis.dimension > 3 and rounding_at_the_origin(wave) > min(error, ERROR_LIMIT)


def does_not_settle(wave: Wave) -> Wave:
    """The error stopped falling, far above the last digits of a double."""
    cause = "The wave may not be smooth, or may have a very slow tail"
    if is_lost_in_rounding(wave, wave.error or 1):
        cause = (
            "In so many dimensions, rounding error near r = 0 grows with the number of points: "
            "give a RadialGrid with fewer, and no accuracy"
        )
    return _ended(
        wave,
        f"refining does not converge: on {_where(wave)} the error is still about "
        f"{min(wave.error or 1, 1):.0e} of the peak. {cause}",
    )


def has_no_width(wave: Wave) -> Wave:
    """The wave was two kinks, too far apart to feel each other."""
    return _ended(
        wave,
        f"on {_where(wave)} the iteration reached two kinks, too far apart for the equation to set "
        "the width between them. The parameters seem to be at the limit of flat-topped waves",
    )


def failed_on_all(wave: Wave, last: Wave, tried: int) -> Wave:
    """The iteration failed on every grid. `wave` is the failure to report, and keeps its status."""
    count = f"It failed on {tried} grids, the last with" if tried > 1 else "The grid had"
    return _ended(wave, f"{wave.message}. {count} {_where(last)}", wave.status)


def too_large(
    wave: Wave, needed: Sequence[int] | None, possible: float | None, is_algebraic: bool = False
) -> Wave:
    """The `needed` shape does not fit in memory. `possible` is an accuracy that would."""
    need = f"about {_points(needed)}" if needed else f"more than {_where(wave)}"
    offer = f"accuracy={possible:.0e} can be had" if possible else "Not even 1% can be had"
    if wave.basis.ball and not possible:
        offer = "For a rougher wave, give a RadialGrid and no accuracy"
    offer += cusp_advice(wave)
    if is_algebraic:
        offer += ". The wave's tails fall only as a power, which suits an UnboundedGrid"
    limit = f"would not fit in half of this machine's {in_units(memory())} of memory"
    if wave.basis.is_dense:
        limit = "would take too long or too much memory with this grid's dense transforms"
    return _ended(
        wave, f"this accuracy would need {need}, which {limit}. {offer}{radial_advice(wave.model)}"
    )


def has_a_slow_tail(wave: Wave, error: float) -> Wave:
    """A kink's box cannot be made long enough, and its Jacobian suits no unbounded grid."""
    wave.error = error
    return _ended(
        wave,
        "one of the kink's states has no mass, so its tail falls only as a power, and no box that "
        f"can be solved on is long enough. On {_where(wave)} its error is about {error:.0e}: ask "
        "for a looser accuracy, or give a Grid",
    )


def with_a_word_on_traps(wave: Wave) -> Wave:
    """Add to a failure on an unbounded grid that a steep trap may be its cause."""
    if wave.success or not wave.basis.is_unbounded or wave.status is Status.STOPPED:
        return wave
    potential = wave.model.statement.potential
    if potential is None:
        return wave
    sizes = abs(potential)
    if sizes.max() > _STEEP_TRAP * np.median(sizes) > 0:
        wave.explanation = (
            f"{wave.message}. The potential reaches {sizes.max():.0e} at this grid's outermost "
            "points, where it magnifies rounding error: a periodic Grid suits such a trap better"
        )
    return wave


def rounds_off(wave: Wave) -> Wave:
    """The accuracy is below rounding error."""
    assert wave.error is not None
    return _ended(
        wave,
        "rounding error keeps the wave from this accuracy: "
        f"accuracy={rounded_up(_ROUNDING_MARGIN * wave.error):.0e} can be had",
        Status.ROUNDOFF,
    )
