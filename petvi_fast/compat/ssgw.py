"""A drop-in for `SSGW` of github.com/wavesgroup/ssgw, over `models.euler_periodic`."""

import math
import warnings
from dataclasses import fields

import numpy as np

from .._methods import Settings
from .._refinement import ResolutionWarning
from .._strategy import Status, new_job, run_job
from .._support.arrays import integer, positive
from ..grid import Grid
from ..models import PeriodicWave, euler_periodic, periodic_wave
from ..problem import model_of
from ..solvers import ConvergenceError, solution_of

__all__ = ["SSGW"]

_ROUNDING = 3e-14  # a relative residual that every grid can reach


def _first_size(kd: float, kH2: float) -> int:
    """Points enough to see the crest: a long wave in shallow water is a narrow one."""
    widths = math.sqrt(kH2 / kd**3) if kd < math.inf else 0.0
    return 1 << math.ceil(math.log2(max(256, 40 * widths)))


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
        kd, kH2, points = float(np.real(kd)), float(np.real(kH2)), 2 * integer(N, "N", 2)
        deep = 1 - math.tanh(kd) < positive(tol, "tol")
        kd, length = (math.inf, 2 * math.pi) if deep else (kd, 2 * math.pi / kd)

        # Refine only until the spectrum reaches rounding error: interpolation is then exact.
        grid, start = Grid(min(_first_size(kd, kH2), points), length), None
        while True:
            settings = Settings("anderson", tol=max(tol, _ROUNDING), maxiter=5000)
            wave = run_job(new_job(model_of(euler_periodic(grid, kd, kH2)), start, settings))
            found = wave.status in (Status.CONVERGED, Status.ROUNDOFF)
            if grid.size == points or (found and wave.spectral_tail < 1e-14):
                break
            finer = Grid(min(grid.size * (2 if wave.spectral_tail < 1e-7 else 4), points), length)
            grid, start = finer, grid.resample(wave.u, finer) if found else None
        if found and wave.spectral_tail > 1e-3:  # the grid's own artefact, and no water wave
            found, wave.status = False, Status.STALLED
            wave.explanation = "the surface is as rough as the grid. Else raise N"
        if not found:
            wave.explanation = (
                f"no wave was found, and kH2 may be above the limit at this depth: {wave.message}"
            )
            raise ConvergenceError(solution_of(wave))
        if wave.spectral_tail > 1e-6:
            message = f"the spectrum falls only to {wave.spectral_tail:.1e} of its peak: raise N"
            warnings.warn(message, ResolutionWarning, stacklevel=2)
        full = Grid(points, length)
        result = periodic_wave(full, grid.resample(wave.u, full), kd)
        super().__init__(*(getattr(result, field.name) for field in fields(result)))
