"""How far the error that a wave's decay shows is to be believed.

The decay gives only an estimate. It is tested by carrying the wave to a better grid: the distance
that it moves there is the error that it really had.

On an unbounded grid the error may fall slowly or irregularly, so no estimate is believed. There the
result is the wave that was tested, with the error that the test measured.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._basis import Basis
from .._model import Model
from .._strategy import Wave, sampled
from .._support.arrays import Array
from .errors import Errors, rounding_at_the_origin
from .extrapolation import LEAST_GROWTH, ROUNDING
from .first_wave import ROUGH
from .trial_solves import iteration_error
from .warning_rules import FLAT_TOP_MAGNIFICATION, has_flat_top

#: A symbol is a parabola if it differs from one by less than this share of its rise.
_PARABOLA = 1e-6
#: A radial grid of no more points than this costs too little to be worth cutting down.
_SMALL_BALL = 256
#: Up to so many dimensions a Gaussian's estimate is within a few times its error. In 8 it is 1000.
_MOST_ESTIMATED_DIMENSIONS = 4


@dataclass(frozen=True)
class Rung:
    """A wave that its grid holds, and what is believed of its error.

    Attributes
    ----------
    errors : Errors
        What its decay shows.
    error : float
        What is believed, apart from the iteration's error. It is infinite if nothing is yet.
    underestimate : float
        The factor by which the last grid's estimate proved too low, and at least 1.
    moved : float
        How far the last grid's wave was from this one, over the peak.
    is_surprise : bool
        Whether that was so far that the decay is not to be trusted.
    witness : Wave or None
        The wave on a better grid, if `error` is the distance from that.
    tested : Rung or None
        The last rung with its measured error, if this grid is so much better as to show that.
    """

    wave: Wave
    errors: Errors
    error: float
    underestimate: float = 1.0
    moved: float = 0.0
    is_surprise: bool = False
    witness: Wave | None = None
    tested: "Rung | None" = None

    @property
    def candidate(self) -> "Rung | None":
        """The rung that is the result if its error is small enough."""
        return self.tested if self.wave.basis.is_unbounded else self


@dataclass(frozen=True)
class Trust:
    """The rules by which an error is believed. The numbers are fitted to closed forms."""

    #: The decay's estimate is right to within this factor, if it sees every source of error.
    tolerance: float = 5.0
    #: A wave that moves by more than this, or has this much error, belonged to its grid.
    largest_error: float = 3 * ROUGH
    #: After a surprise the grid grows by at least this. An error that falls as 1/length^2 is
    #: then less than twice the distance that the wave moves.
    growth_after_a_surprise: float = 1.25
    #: A grid measures the error of one whose reach and highest wavenumber it exceeds by these
    #: factors. They at least halve the error from a tail like 1/x, or from a spectrum like 1/k^5.
    test_growth: tuple[float, float] = (2.0, 1.2)
    #: Such a test is made once the estimate is below the goal by this factor.
    spare_for_a_test: float = 1.5
    #: A quick iteration leaves an error of up to this many times its residual.
    error_per_residual: float = 100.0
    #: A solve is quick if it takes no more steps than this. Beyond that, the error that it leaves
    #: grows as the square of their number, as a Krylov method's condition number does.
    quick_steps: int = 30

    def first_rung(self, wave: Wave, errors: Errors, is_sech: bool) -> Rung:
        """A wave that no other grid has tested. Only a single hump of a sech is believed."""
        is_hump = wave.nit <= self.quick_steps and errors.decay[0].spectrum.argmax() == 0
        return Rung(wave, errors, self.tolerance * errors.total if is_sech and is_hump else np.inf)

    def next_rung(self, last: Rung, start: Array, wave: Wave, errors: Errors) -> Rung:
        """The wave that was found from `start`, which is the last rung's wave on this grid."""
        moved = _distance(start, wave)
        if (old := last.wave.model.background) and (new := wave.model.background):
            moved += abs(new.states - old.states).max() / wave.range
        before = self._expected(last.wave, last.errors)
        now = self._expected(wave, errors)
        # It should move by the error that it lost. Two errors of a size need not cancel, though.
        ratio = moved / max(before - now, max(before, now) / 2)
        underestimate = min(max(ratio, 1.0), FLAT_TOP_MAGNIFICATION)
        is_surprise = ratio > self.tolerance or moved > self.largest_error
        if is_surprise or _hides_its_grid(wave):  # then two grids must agree
            believed = 2 * moved
        else:
            believed = min(underestimate * errors.total, self.tolerance * moved)
        error, tested = max(errors.total, believed), self._tested(last, wave, errors, moved)
        is_cut_down = self.tolerance * last.errors.total < errors.total and not is_surprise
        if wave.basis.ball and is_cut_down:  # then the better ball measures this one's error
            change = wave.basis.resample(wave.u, last.wave.basis) - last.wave.u
            error = last.wave.basis.largest(change) / wave.peak + last.errors.total
        return Rung(wave, errors, error, underestimate, moved, is_surprise, tested=tested)

    def _tested(self, last: Rung, wave: Wave, errors: Errors, moved: float) -> Rung | None:
        """The last rung with the error that it proved to have, if the new grid can show that."""
        longer, finer = np.multiply(self.test_growth, 1 - ROUNDING * 10)
        if not errors.basis.is_unbounded or not all(
            new.reach >= longer * old.reach and old.resolution >= finer * new.resolution
            for old, new in zip(last.wave.basis.axes, errors.basis.axes, strict=True)
        ):
            return None
        moved = max(
            moved, abs(last.wave.peak - wave.peak) / wave.range
        )  # no point lies on the crest
        # The wave moves by the error that it loses. The estimates show what share it keeps.
        kept = min(errors.total / (last.errors.total + ROUNDING), 1 / 2)
        # Both grids may miss the same narrow feature.
        error = max([moved / (1 - kept), *errors.aliased])
        return replace(last, error=error, witness=wave, tested=None)

    def _expected(self, wave: Wave, errors: Errors) -> float:
        left = self.error_per_residual * wave.relative_residual
        if wave.basis.ball and has_flat_top(wave):  # only the curvature of its wall holds that
            left *= FLAT_TOP_MAGNIFICATION
        return errors.total + left + ROUNDING + rounding_at_the_origin(wave)

    def is_worth_measuring(self, rung: Rung) -> bool:
        """Whether a small ball has so many dimensions that its estimate may be far too high.

        The estimate continues a spectrum as an exponential, and the origin magnifies each mode by
        a power of its wavenumber that grows with the dimension.
        """
        basis = rung.wave.basis
        if basis.dimension <= _MOST_ESTIMATED_DIMENSIONS or basis.size > _SMALL_BALL:
            return False
        # A flat top is so soft that it would not move from a start within the tolerance.
        return rung.error < np.inf and not (rung.is_surprise or has_flat_top(rung.wave))

    def may_do(self, rung: Rung, goal: float) -> bool:
        """Whether a wave on an unbounded grid is likely to pass its test."""
        return self.spare_for_a_test * rung.underestimate * rung.errors.total < goal

    def witness_for(self, basis: Basis) -> Basis:
        """The least unbounded basis that can test a wave on this one."""
        longer, finer = self.test_growth
        return basis.stretched(([longer] * basis.ndim, [finer] * basis.ndim))

    def least_growth(self, rung: Rung, goal: float) -> tuple[float, float]:
        """The least factors on every length, and on every highest wavenumber, of the next grid.

        A grid whose only purpose is to test this one must be better in every way.
        """
        if rung.wave.basis.is_unbounded:
            return self.test_growth if self.may_do(rung, goal) else (0.0, 0.0)
        if rung.is_surprise:
            return (self.growth_after_a_surprise,) * 2
        if _is_oversized(rung, goal):
            return 0.0, 0.0
        least = LEAST_GROWTH if rung.errors.total < goal else 0.0
        # Along a continuation, a ball that is ample would otherwise grow at every step.
        outer = rung.errors.total - sum(rung.errors.resolution)
        is_ample = rung.wave.basis.ball and FLAT_TOP_MAGNIFICATION * outer < goal
        return 0.0 if is_ample else least, least

    def iteration_error(self, wave: Wave, negligible: float) -> float:
        """The error that stopping the iteration has left. If it may matter, iterate on to see."""
        slowness = max(wave.nit / self.quick_steps, 1.0) ** 2
        likely = self.error_per_residual * slowness * wave.relative_residual
        # These have a soft mode, which a small residual does not pin down.
        is_soft = wave.model.periodic or has_flat_top(wave)
        left = iteration_error(wave)[0] if is_soft or likely > negligible else likely
        if wave.basis.is_unbounded and not is_soft:
            # Uneven points pull weakly on a wave, so polishing may slide it. That is no error.
            left = min(left, likely)
        return max(left, rounding_at_the_origin(wave))


TRUST = Trust()


def _distance(start: Array, wave: Wave) -> float:
    """The largest difference between a wave and its start, over the peak."""
    if wave.basis.is_dense:  # a sample would miss the few points that hold the far tails
        return wave.basis.largest(start - wave.u) / wave.range
    ndim = wave.basis.ndim
    return float(abs(sampled(start, ndim) - sampled(wave.u, ndim)).max()) / wave.range


def error_of_eliminated_fields(wave: Wave, witness: Wave) -> float:
    """The largest error of any such field, over that field's own peak.

    It may decay far more slowly than the wave does. The witness is taken to halve its error.
    """
    assert wave.model.eliminated is not None
    kept, rough = wave.model.eliminated.kept, wave.model.whole(wave.u)
    pairs = zip(
        wave.basis.resample(rough, witness.basis), witness.model.whole(witness.u), strict=True
    )
    fields = [(old, new) for i, (old, new) in enumerate(pairs) if i not in kept and new.any()]
    return 2 * max((abs(old - new).max() / abs(new).max() for old, new in fields), default=0.0)


def _is_oversized(rung: Rung, goal: float) -> bool:
    """Whether a smaller ball is to test this one. A larger would cost time, and rounding error."""
    basis = rung.wave.basis
    if not basis.ball or basis.size <= _SMALL_BALL or rung.errors.aliased:
        return False
    return max(max(factors) for factors in rung.errors.step(goal)) < 1


def _hides_its_grid(wave: Wave) -> bool:
    """Whether N may depend on the grid in a way that the wave's decay does not show."""
    if not wave.model.statement.terms.functions or wave.model.is_defined_everywhere:
        return False
    return any(node[0] in ("opaque", "mean") for node in wave.equation().graph.structure.nodes)


def has_sech_wave(model: Model) -> bool:
    """Whether the equation is ``a u - b u'' = c u**p``, whose wave is a power of a sech.

    The estimates are known to hold for that wave, so it needs no second grid to test them.
    """
    statement = model.statement
    powers = statement.terms.powers
    if len(model.shape) > 1 or model.periodic or statement.potential is not None:
        return False
    if model.basis.is_dense or not len(statement.terms.parts) == len(powers) == 1:
        return False
    if type(powers[0].coefficient) is not float or powers[0].symbol:
        return False
    symbol = statement.diagonal[0].along(0)
    rises = symbol - symbol[0]
    squares = model.basis.k[0][: symbol.size] ** 2
    misfit = abs(rises - rises[-1] / squares[-1] * squares).max()
    return bool(misfit < _PARABOLA * abs(rises[-1]))
