"""How far the error that a wave's decay shows is to be believed.

The decay gives only an estimate. It is tested by carrying the wave to a better grid: the distance
that it moves there is the error that it really had.
"""

from dataclasses import dataclass

import numpy as np

from .._model import Model
from .._strategy import Wave, sampled
from .._support.arrays import Array
from .errors import Errors
from .extrapolation import LEAST_GROWTH, ROUNDING
from .first_wave import ROUGH
from .trial_solves import iteration_error
from .warning_rules import FLAT_TOP_MAGNIFICATION, has_flat_top

#: A symbol is a parabola if it differs from one by less than this share of its rise.
_PARABOLA = 1e-6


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
    """

    wave: Wave
    errors: Errors
    error: float
    underestimate: float = 1.0
    moved: float = 0.0
    is_surprise: bool = False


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
        return Rung(wave, errors, max(errors.total, believed), underestimate, moved, is_surprise)

    def _expected(self, wave: Wave, errors: Errors) -> float:
        return errors.total + self.error_per_residual * wave.relative_residual + ROUNDING

    def least_growth(self, rung: Rung, goal: float) -> float:
        """The least factor on every length and wavenumber of the next grid.

        A grid whose only purpose is to test this one must be better in every way.
        """
        if rung.is_surprise:
            return self.growth_after_a_surprise
        return LEAST_GROWTH if rung.errors.total < goal else 0.0

    def iteration_error(self, wave: Wave, negligible: float) -> float:
        """The error that stopping the iteration has left. If it may matter, iterate on to see."""
        slowness = max(wave.nit / self.quick_steps, 1.0) ** 2
        likely = self.error_per_residual * slowness * wave.relative_residual
        # These have a soft mode, which a small residual does not pin down.
        is_soft = wave.model.periodic or has_flat_top(wave)
        return iteration_error(wave)[0] if is_soft or likely > negligible else likely


TRUST = Trust()


def _distance(start: Array, wave: Wave) -> float:
    """The largest difference between a wave and its start, over the peak."""
    ndim = wave.basis.ndim
    return float(abs(sampled(start, ndim) - sampled(wave.u, ndim)).max()) / wave.peak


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
    if not len(statement.terms.parts) == len(powers) == 1:
        return False
    if type(powers[0].coefficient) is not float or powers[0].symbol:
        return False
    symbol = statement.diagonal[0].along(0)
    rises = symbol - symbol[0]
    squares = model.basis.k[0][: symbol.size] ** 2
    misfit = abs(rises - rises[-1] / squares[-1] * squares).max()
    return bool(misfit < _PARABOLA * abs(rises[-1]))
