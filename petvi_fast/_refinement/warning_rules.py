"""The errors of a wave on a grid that its user chose, and the warnings that it deserves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._basis import CHEAP_EFFORT, is_small_near_the_edge, kernel_error
from .._engine import flat, shaped
from .._expression import has_a_free_phase
from .._strategy import (
    ERROR_LIMIT,
    NoWaveError,
    Wave,
    cure_for_coarseness,
    decay_errors,
    decay_of,
    is_supercritical,
    misses_a_feature,
)
from .._support.arrays import Array, norm
from .categories import DomainWarning, ResolutionWarning, StartWarning
from .errors import Errors, has_algebraic_tails, rounding_at_the_origin, width_of
from .trial_solves import change_with_a_longer_box, change_with_more_points, iteration_error

#: A wave's top is where it is above this share of its peak.
_TOP = 0.9
#: A top is level if it sags by less than the first share of the peak, over the second share of the
#: wave's width. A smooth crest does so over a few thousandths of it.
_LEVEL_TOP, _LEVEL_SHARE = 1e-5, 0.1
#: A flat top's width magnifies any error by up to this.
FLAT_TOP_MAGNIFICATION = 1e3
#: An unresolved wave rings out to the edge of any box, so a domain error below this share of its
#: resolution error is not the box's fault.
_BLAMED_ON_RINGING = 0.1
#: The relative change of a multiplier by which its share in N is measured.
_NUDGE = 1e-3
#: The iteration's error is taken to be negligible beside one that is this many times the residual.
_ERROR_PER_RESIDUAL = 1e4


def _is_one_plain_power(wave: Wave) -> bool:
    statement = wave.model.statement
    powers = statement.terms.powers
    is_one = len(powers) == len(statement.terms.parts) == 1 and statement.potential is None
    return is_one and isinstance(powers[0].coefficient, float)


@dataclass(frozen=True)
class _Screening:
    """When a wave is so well held that it skips the estimates, as most waves do.

    Each limit is a share of the peak, a thousand times or more below an error that draws a warning.
    """

    spectral_tail: float = 1e-10
    #: One power that is the same everywhere has no flat top or fine ripple to magnify an error.
    tail_of_a_power: float = 1e-8
    edge: float = 1e-7
    #: A wave may have a node at the edge, so it is also looked at a little way inside.
    near_the_edge: float = 1e-6

    def passes(self, wave: Wave) -> bool:
        if wave.basis.is_unbounded:  # a wave may be lost between its far points, yet show neither
            return False
        if not (wave.spectral_tail < self.tail_of_a_power and wave.edge < self.edge):
            return False
        if wave.spectral_tail > self.spectral_tail and not _is_one_plain_power(wave):
            return False
        return is_small_near_the_edge(wave.u, wave.basis, self.near_the_edge * wave.peak)


@dataclass(frozen=True)
class _Trials:
    """When a warning is in doubt, so that the wave is solved again on a better grid to decide.

    The numbers are fitted so that an error above 3e-3 draws a warning, and one below 1e-4 does not.
    """

    #: A larger wave is not solved again, which would take too long.
    most_values: int = 1 << 16
    #: An estimate within this factor of `ERROR_LIMIT` may be on the wrong side of it.
    doubt: float = 4.0
    #: Below these estimates, not even a flat top or a hidden ripple comes near the limit.
    least_resolution: float = 1e-7
    least_domain: float = 1e-5
    #: The weight of a change between the wave's own points, where the user has no values.
    between_points: float = 0.4
    #: The trial's grid errs too, so its change is raised by this,
    safety: float = 1.5
    #: and it may lower the estimate only to this share.
    least_share: float = 1 / 3

    def confirmed(self, wave: Wave, resolution: float, domain: float) -> tuple[float, float]:
        """The two estimates, each replaced by a trial's result if it is in doubt."""
        if wave.basis.is_unbounded:  # more points lessen both errors
            resolution, domain = resolution + domain, 0.0
        if wave.basis.effort() > CHEAP_EFFORT:
            return resolution, domain
        is_grey = wave.model.is_kink and has_a_free_phase(wave.model.statement)
        if is_grey and domain > self.least_domain:  # near the speed of sound, its phase is soft
            domain = self._tried(change_with_a_longer_box, wave, domain, False)
        if wave.u.size > self.most_values or max(resolution, domain) > self.doubt * ERROR_LIMIT:
            return resolution, domain
        is_flat = has_flat_top(wave)
        # Too few of an unbounded grid's points may lie on a top to show that it is flat.
        may_be_flat = wave.basis.is_unbounded and wave.model.statement.degree is None
        magnification = FLAT_TOP_MAGNIFICATION if may_be_flat else self.doubt
        is_close = resolution > ERROR_LIMIT / magnification
        if resolution > self.least_resolution and (
            is_flat or is_close or misses_a_feature(wave.u, wave.model.statement)
        ):
            trial = partial(change_with_more_points, between=self.between_points)
            resolution = self._tried(trial, wave, resolution, is_flat)
        if is_flat and domain > self.least_domain:
            domain = self._tried(change_with_a_longer_box, wave, domain, is_flat)
        return resolution, domain

    def _tried(
        self, trial: Callable[[Wave, Array], float], wave: Wave, estimate: float, is_flat: bool
    ) -> float:
        try:
            return max(self.safety * trial(wave, wave.u), self.least_share * estimate)
        except NoWaveError:  # it may be a wave of this grid alone
            return FLAT_TOP_MAGNIFICATION * estimate if is_flat else estimate
        except ValueError:  # the equation has no form on other grids
            return estimate


_SCREENING = _Screening()
_TRIALS = _Trials()


def _volume(wave: Wave, region: Array) -> float:
    """The size of a set of points, in cells of the mean size."""
    basis = wave.basis
    return float((basis.weighted(region) if basis.is_unbounded else region).sum())


def has_flat_top(wave: Wave) -> bool:
    """Whether its top is over half as large as its body, at a fixed frequency.

    The width of such a wave is very sensitive to any error. A fixed power pins the width, and a
    homogeneous N has no flat tops.
    """
    sizes = abs(wave.u) / wave.peak
    is_flat = 2 * _volume(wave, sizes > _TOP) > _volume(wave, sizes > 0.5)
    # The degree comes last, since finding it may call the user's function after the wave's call.
    return is_flat and not wave.at_power and wave.model.statement.degree is None


def is_two_kinks(wave: Wave) -> bool:
    """Whether a wave on a line has a top so level that nothing but rounding sets its width.

    Its two sides pull on each other as the square of the top's sag. A curved side, or an equation
    that depends on x, would set the width all the same.
    """
    model = wave.model
    if (
        model.basis.dimension > 1
        or model.periodic
        or model.is_kink
        or model.statement.degree is not None
    ):
        return False
    sizes = abs(wave.u) / wave.peak
    top = sizes > 1 - _LEVEL_TOP
    is_level = top.sum() > 2 and _volume(wave, top) > _LEVEL_SHARE * _volume(wave, sizes > 0.5)
    return bool(is_level and not wave.at_power and not wave.equation().has_fields)


def is_driven(wave: Wave) -> bool:
    """Whether N has a constant term, as a pumped cavity's does, so that u = 0 is no state."""
    drive = wave.model.statement.terms(0 * wave.u).reshape(wave.model.components, -1)
    return bool(drive.any() and np.allclose(drive, drive[:, :1], atol=0))


def background(wave: Wave) -> Array | float:
    """The constant state nearest to a driven wave's edge, to which it decays, or 0 if none is."""
    from scipy.optimize import root

    statement, rows = wave.model.statement, wave.u.reshape(wave.model.components, -1)

    def state(values: Array) -> Array:
        return np.broadcast_to(shaped(values, rows[:, :1]), rows.shape).reshape(wave.u.shape).copy()

    def residual(values: Array) -> Array:
        u = state(values)
        return flat((statement.linear(u) - statement.terms(u)).reshape(rows.shape)[:, 0])

    found = root(residual, flat(rows[:, 0]))
    return state(found.x) if found.success else 0.0


def _errors_from_decay(wave: Wave, u: Array) -> tuple[float, float]:
    statement = wave.model.statement
    is_a_kink = u is wave.u and wave.model.is_kink
    resolution, domain = decay_errors(u, statement, wave.first_shift, is_a_kink)
    if (
        u is wave.u
        and domain > ERROR_LIMIT
        and not (wave.model.periodic or wave.at_power)
        and is_driven(wave)
    ):
        domain = decay_errors(u - background(wave), statement, wave.first_shift)[1]
    return 0.0 if wave.model.is_chain else resolution, 0.0 if wave.model.periodic else domain


def grid_errors(wave: Wave, u: Array | None = None) -> tuple[float, float]:
    """The errors from the points and from the box that a wave's decay shows, over its peak.

    If `u` is given, they are those of that field, such as an eigenmode, on the wave's grid. A
    matrix has neither error, and a lattice model has no finer grid.
    """
    if not wave.basis.is_grid:
        return 0.0, 0.0
    resolution, domain = _errors_from_decay(wave, wave.u if u is None else u)
    return 0.0 if wave.model.is_lattice else resolution, domain


@np.errstate(all="ignore")
def _images_error(wave: Wave) -> float:
    """The share of N(u) that comes from its multipliers' kernels reaching round the box."""
    basis = wave.basis
    if not basis.is_grid or wave.model.periodic:
        return 0.0
    total = 0.0
    for symbol in wave.multipliers:
        error = kernel_error(symbol, basis, width_of(wave), basis.length)
        if not error > ERROR_LIMIT / _TRIALS.doubt:
            continue
        graph = wave.equation().graph.without_potential()
        if graph.portable:  # weigh the error by how much N depends on this multiplier
            nudged = symbol.changed(lambda values: (1 + _NUDGE) * values)
            other = replace(graph, symbols=[nudged if s is symbol else s for s in graph.symbols])
            value = graph(wave.u)
            total += error * norm(other(wave.u) - value) / norm(value) / _NUDGE
    return total


def _truncation_error(wave: Wave) -> float:
    """The error from a free-space kernel, which is exact only over half of the box."""
    return max(Errors(wave).truncation) if wave.model.falloff else 0.0


def rough_error(wave: Wave) -> float:
    """Every error together, over the peak, in far less time than `Solution.error_estimate`."""
    if wave.error is not None:
        return wave.error
    error = _images_error(wave) + _truncation_error(wave)
    if wave.basis.is_grid:
        error += sum(_TRIALS.confirmed(wave, *_errors_from_decay(wave, wave.u)))
    if error <= _ERROR_PER_RESIDUAL * wave.relative_residual:
        error += iteration_error(wave)[0]
    return error


def _cure_by_scale(wave: Wave, error: float, thorough: bool) -> str:
    """The advice for an unbounded grid, along whose worst axis the crest or the tails need more."""
    decays = decay_of(wave.u, wave.model.statement, wave.first_shift)
    axis = int(np.argmax([decay.resolution + decay.domain for decay in decays]))
    along = f" along {wave.model.letters[axis]}" if len(decays) > 1 else ""
    if decays[axis].domain > decays[axis].resolution:
        return f"Use more points, or a larger scale{along}"
    if thorough and not wave.at_power and is_supercritical(wave):
        return cure_for_coarseness(wave, error)
    return f"Use more points, or a smaller scale{along}"


def _cure_by_length(wave: Wave) -> str:
    """The first advice for a box that is too short."""
    if not has_algebraic_tails(wave):
        return "Use a longer box"
    return "Its tails fall only as a power, which suits an UnboundedGrid. Use that or a longer box"


def doubts(wave: Wave, thorough: bool = True) -> Iterator[Warning]:
    """The warnings that a converged wave deserves. If `thorough`, other grids may be tried."""
    if wave.lacks:
        yield StartWarning(wave.what_it_lacks)
    if not wave.basis.is_grid or wave.error is not None:
        return
    if wave.basis.dimension > 3 and (error := rounding_at_the_origin(wave)) > ERROR_LIMIT:
        yield ResolutionWarning(
            f"in so many dimensions, rounding error near r = 0 may reach {min(error, 1):.0e} of "
            "the wave's peak. Use fewer points"
        )
        return
    resolution = domain = 0.0
    if not _SCREENING.passes(wave):
        resolution, domain = _errors_from_decay(wave, wave.u)
        if thorough:
            resolution, domain = _TRIALS.confirmed(wave, resolution, domain)
    if wave.basis.is_unbounded:
        resolution, domain = resolution + domain, 0.0
    if resolution > ERROR_LIMIT:
        if wave.basis.is_unbounded:
            cure = _cure_by_scale(wave, resolution, thorough)
        else:
            cure = cure_for_coarseness(wave, resolution) if thorough else "Use more points"
        yield ResolutionWarning(
            "the grid does not resolve the wave: its error may reach "
            f"{min(resolution, 1):.0e} of its peak. {cure}"
        )
    is_cramped = domain > max(ERROR_LIMIT, _BLAMED_ON_RINGING * resolution)
    if is_cramped and wave.basis.ball:
        yield DomainWarning(
            f"the ball is too small for the wave: its error may reach {min(domain, 1):.0e} of its "
            "peak. Use a larger radius"
        )
    elif is_cramped:
        yield DomainWarning(
            f"the box is too short for the wave: its error may reach {min(domain, 1):.0e} of its "
            f"peak. {_cure_by_length(wave)}, or pass periodic=True if a periodic wave is meant"
        )
    elif wave.multipliers and (error := _images_error(wave)) > ERROR_LIMIT:
        yield DomainWarning(
            "the kernel of a multiplier in N reaches round the box, so the wave feels its periodic "
            f"images, which change N by about {min(error, 1):.0e}. Use a longer box, or cut the "
            "kernel off at half the box's length, as coulomb and dipolar do in a typed equation"
        )
    elif (error := _truncation_error(wave)) > ERROR_LIMIT:
        yield DomainWarning(
            "the wave spans more than half of the box, beyond which its free-space kernel is not "
            f"exact: its error may reach {min(error, 1):.0e} of its peak. Use a longer box"
        )
