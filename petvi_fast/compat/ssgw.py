"""A drop-in for `SSGW` of github.com/wavesgroup/ssgw, over `models.euler_periodic`."""

import math
import warnings
from dataclasses import fields

import numpy as np

from .._methods import Settings
from .._refinement import ResolutionWarning
from .._strategy import Status, Wave, new_job, run_job
from .._support.arrays import integer, positive
from ..grid import Grid
from ..models import PeriodicWave, euler_periodic, periodic_wave
from ..problem import model_of
from ..solvers import ConvergenceError, solution_of

__all__ = ["SSGW"]

#: The tightest tolerance: a relative residual that every grid can reach.
_TIGHTEST_TOL = 3e-14
#: The first grid has at least so many points, and so many for each width of a solitary wave.
#: In shallow water this saves the solves on grids that are far too coarse.
_LEAST_POINTS = 256
_POINTS_PER_WIDTH = 40

# Three levels of the spectral tail.

#: Below this the spectrum has reached rounding error, so a finer grid would add nothing.
_NEGLIGIBLE_TAIL = 1e-14
#: Above this the wave draws a warning.
_DOUBTFUL_TAIL = 1e-6
#: Above this the result is refused. Beyond the limiting steepness the discrete equation still has
#: solutions, with a spike at the crest, which are not water waves.
_SPURIOUS_TAIL = 1e-3


def _first_size(kd: float, kH2: float) -> int:
    """Return a power of two that resolves the crest, which in shallow water is narrow."""
    # A wavelength holds about this many widths of the crest: the root of the Ursell number.
    widths = math.sqrt(kH2 / kd**3)
    return 1 << math.ceil(math.log2(max(_LEAST_POINTS, _POINTS_PER_WIDTH * widths)))


def _solve(full: Grid, kd: float, kH2: float, tol: float) -> tuple[Grid, Wave]:
    """Solve on ever finer grids, until one resolves the wave to rounding or is the full one."""
    settings = Settings("anderson", tol=max(tol, _TIGHTEST_TOL))
    grid = Grid(min(_first_size(kd, kH2), full.size), full.length)
    start = None
    while True:
        wave = run_job(new_job(model_of(euler_periodic(grid, kd, kH2)), start, settings))
        if grid.size == full.size or (wave.is_settled and wave.spectral_tail < _NEGLIGIBLE_TAIL):
            return grid, wave
        # The spectrum falls exponentially, so twice the points square the tail.
        times = 2 if wave.spectral_tail**2 < _NEGLIGIBLE_TAIL else 4
        finer = Grid(min(times * grid.size, full.size), full.length)
        start = grid.resample(wave.u, finer) if wave.is_settled else None
        grid = finer


def _require_water_wave(wave: Wave) -> None:
    """Raise if the solve failed, or found only an artefact of the grid."""
    if wave.is_settled and wave.spectral_tail > _SPURIOUS_TAIL:
        wave.status = Status.STALLED
        wave.explanation = "the surface is as rough as the grid. Else raise N"
    if not wave.is_settled:
        wave.explanation = (
            f"no wave was found, and kH2 may be above the limit at this depth: {wave.explanation}"
        )
        raise ConvergenceError(solution_of(wave))


class SSGW(PeriodicWave):
    """A steady periodic gravity wave, with the attributes of `models.PeriodicWave`.

    The units are g = d = 1, or g = k = 1 in deep water.

    Parameters
    ----------
    kd : float
        Wavenumber times mean depth; ``numpy.inf`` for deep water.
    kH2 : float
        The steepness: wavenumber times half the height.
    N : int
        The number of positive Fourier modes. `zs` and `ws` have 2N points.
    tol : float
        The tolerance of the iteration, and of the test for deep water.

    Raises
    ------
    ConvergenceError
        If there is no such wave, as above the limiting steepness.
    """

    def __init__(self, kd: float, kH2: float, N: int = 2048, tol: float = 1e-14) -> None:
        if np.imag(kd) != 0 or np.imag(kH2) != 0 or not (np.real(kd) > 0 and np.real(kH2) > 0):
            raise ValueError(f"kd and kH2 must be real and positive, not {kd} and {kH2}")
        kd, kH2 = float(np.real(kd)), float(np.real(kH2))
        points = 2 * integer(N, "N", 2)
        if 1 - math.tanh(kd) < positive(tol, "tol"):  # deep water
            kd = math.inf
            full = Grid(points, 2 * math.pi)
        else:
            full = Grid(points, 2 * math.pi / kd)
        grid, wave = _solve(full, kd, kH2, tol)
        _require_water_wave(wave)
        if wave.spectral_tail > _DOUBTFUL_TAIL:
            message = f"the spectrum falls only to {wave.spectral_tail:.1e} of its peak: raise N"
            warnings.warn(message, ResolutionWarning, stacklevel=2)
        result = periodic_wave(full, grid.resample(wave.u, full), kd)
        super().__init__(*(getattr(result, field.name) for field in fields(result)))
