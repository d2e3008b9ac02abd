"""How far a wave is from the continuum's, and the warnings that it deserves."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .._basis import kernel_error
from .._strategy import (
    ERROR_LIMIT,
    NoWaveError,
    Wave,
    cure_for_coarseness,
    decay_errors,
    misses_a_feature,
)
from .._support.arrays import Array, norm
from .categories import DomainWarning, ResolutionWarning, StartWarning
from .forecast import Errors, width_of
from .refine import change_with_a_longer_box, change_with_more_points, iteration_error

_LARGEST_TRIAL = 1 << 16  # values


def _is_evidently_good(wave: Wave) -> bool:
    """Most waves can skip the estimates. One with nodes may be zero at the edge, so look inside."""
    u = wave.u
    if not (wave.spectral_tail < 1e-10 and wave.edge < 1e-7):
        return False
    if u.ndim == 1:
        return bool(abs(u.item(u.size // 16)) < 1e-7 * wave.peak)
    space = wave.model.statement.basis.shape
    faces = [u.take(min(n // 32 + 1, n - 1), axis - len(space)) for axis, n in enumerate(space)]
    return all(abs(face).max() < 1e-6 * wave.peak for face in faces)


def is_delicate(wave: Wave) -> bool:
    """Whether it has a flat top, whose width magnifies any error a thousand times."""
    sizes = abs(wave.u) / wave.peak
    flat = 2 * (sizes > 0.9).sum() > (sizes > 0.5).sum()
    return bool(flat) and not wave.at_power and wave.model.statement.degree is None


def _by_trial(
    trial: Callable[[Wave, Array], float], wave: Wave, estimate: float, delicate: bool
) -> float:
    """A trial's own grid errs too, so it may lower the estimate only so far."""
    try:
        return max(1.5 * trial(wave, wave.u), estimate / 3)
    except NoWaveError:  # it may be a wave of this grid alone
        return estimate * (1000 if delicate else 1)
    except ValueError:  # the equation has no form on other grids
        return estimate


def _likely_errors(wave: Wave, thorough: bool = True) -> tuple[float, float]:
    """The errors from the points and from the box, over the peak.

    They are read from the wave's decay. Where that leaves a warning in doubt, a `thorough`
    estimate solves a small problem again.
    """
    statement = wave.model.statement
    resolution, domain = decay_errors(wave.u, statement, wave.first_shift)
    domain = 0.0 if wave.model.periodic else domain
    if not thorough or wave.u.size > _LARGEST_TRIAL or max(resolution, domain) > 4 * ERROR_LIMIT:
        return resolution, domain
    delicate = is_delicate(wave)
    if resolution > 1e-7 and (
        delicate or resolution > ERROR_LIMIT / 4 or misses_a_feature(wave.u, statement)
    ):
        resolution = _by_trial(
            partial(change_with_more_points, between=0.4), wave, resolution, delicate
        )
    if delicate and domain > 1e-5:
        domain = _by_trial(change_with_a_longer_box, wave, domain, delicate)
    return resolution, domain


def grid_errors(wave: Wave, u: Array | None = None) -> tuple[float, float]:
    """Those from the points and the box that a wave's decay shows, or that of a field beside it.

    A matrix has neither, and a lattice has no finer grid.
    """
    statement = wave.model.statement
    if not statement.basis.is_grid:
        return 0.0, 0.0
    resolution, domain = decay_errors(wave.u if u is None else u, statement, wave.first_shift)
    return resolution * (not statement.diagonal[0].is_finite_difference_symbol), domain * (
        not wave.model.periodic
    )


@np.errstate(all="ignore")
def _kernels_error(wave: Wave) -> float:
    """The share of N(u) that comes of multipliers' kernels reaching round the box."""
    basis, total = wave.basis, 0.0
    for symbol in wave.multipliers if basis.is_grid and not wave.model.periodic else ():
        error = kernel_error(symbol, basis, width_of(wave), basis.length)
        graph = wave.equation().graph.without_potential() if error > ERROR_LIMIT / 3 else None
        if graph and graph.portable:
            more = symbol.changed(lambda values: 1.001 * values)
            other = replace(graph, symbols=[more if s is symbol else s for s in graph.symbols])
            value = graph(wave.u)
            total += error * 1e3 * norm(other(wave.u) - value) / norm(value)
    return total


def _truncation_error(wave: Wave) -> float:
    """From a free-space kernel, which is exact only over half of the box."""
    return max(Errors(wave).truncation) if wave.model.falloff else 0.0


def rough_error(wave: Wave) -> float:
    """Every error together, over the peak, in far less time than `Solution.error_estimate`."""
    if wave.error is not None:
        return wave.error
    error = _kernels_error(wave) + _truncation_error(wave)
    error += sum(_likely_errors(wave)) if wave.basis.is_grid else 0.0
    return error if error > 1e4 * wave.relative_residual else error + iteration_error(wave)[0]


def doubts(wave: Wave, thorough: bool = True) -> Iterator[Warning]:
    """The warnings that a converged wave deserves. If `thorough`, other grids may be tried."""
    if wave.lacks:
        yield StartWarning(wave.what_it_lacks)
    if not wave.basis.is_grid or wave.error is not None:
        return
    resolution, domain = (0.0, 0.0) if _is_evidently_good(wave) else _likely_errors(wave, thorough)
    if resolution > ERROR_LIMIT:
        cure = cure_for_coarseness(wave, resolution) if thorough else "Use more points"
        yield ResolutionWarning(
            "the grid does not resolve the wave: its error may reach "
            f"{min(resolution, 1):.0e} of its peak. {cure}"
        )
    # An unresolved wave rings, out to the edge of any box.
    if domain > max(ERROR_LIMIT, resolution / 10):
        yield DomainWarning(
            f"the box is too short for the wave: its error may reach {min(domain, 1):.0e} of its "
            "peak. Use a longer box, or pass periodic=True if a periodic wave is meant"
        )
    elif wave.multipliers and (error := _kernels_error(wave)) > ERROR_LIMIT:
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
