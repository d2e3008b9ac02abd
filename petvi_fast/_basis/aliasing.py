"""The error from a function of x that a grid does not resolve.

A fine ripple aliases onto a long one, and a narrow well falls between the points. The wave's own
spectrum shows neither, so the function is sampled far more finely, on a line through the peak.
"""

from collections.abc import Sequence

import numpy as np

from .._support.arrays import Array
from .limits import Function
from .periodic import PeriodicAxis
from .product import Basis
from .scales import along

_SAMPLES = 1 << 14  # on a line, at least


class Aliasing:
    """Along one axis. `line` is the wave there, over its peak, and `stiffness` the size of L.

    Each field comes with whether it is a potential. Any other is a factor in N.
    """

    def __init__(
        self,
        fields: Sequence[tuple[Function, bool]],
        basis: Basis,
        axis: int,
        site: Sequence[float],
        line: Array,
        stiffness: Array,
        periodic: bool,
    ) -> None:
        n, self.stiffness = line.size, stiffness
        m = n * max(-(-_SAMPLES // n), 4)
        self.points, self.forces, place = n, np.zeros(0), np.arange(m) / m - 0.5
        x, weights = basis.center[axis] + basis.length[axis] * place, None
        for function, is_potential in fields:
            for values in along(function, x, axis, site):
                size = abs(values).max()
                if not abs(np.diff(values, 3)).max() > 1e-14 * size:  # as for a harmonic trap
                    continue
                if weights is None:
                    shares = abs(np.fft.fft(line)[: stiffness.size]) ** 2
                    level = shares @ stiffness / shares.sum()  # of L on the wave itself
                    self.stiffness = np.maximum(stiffness, level)
                    weights = PeriodicAxis(n, 1.0, 0.0).resample(line, PeriodicAxis(m, 1.0, 0.0))
                    weights = weights if periodic else weights * np.exp(-36 * (2 * place) ** 32)
                force = values * weights
                modes = abs(np.fft.fft(force)) / m
                modes = np.maximum(modes - 2e-16 * abs(force).max(), 0)[: m // 2] * 2
                modes *= 1.0 if is_potential else level / (abs(force).max() or 1.0)
                self.forces = modes + self.forces if self.forces.size else modes

    def error(self, finer: float = 1.0) -> float:
        """Over the peak, with so many times the points."""
        n = round(self.points * finer)
        beyond = np.arange(n // 2 + 1, self.forces.size)
        alias = np.minimum(abs((beyond + n // 2) % n - n // 2), self.stiffness.size - 1)
        return float((self.forces[beyond] / self.stiffness[alias]).sum())

    def refinement(self, goal: float) -> float:
        """The factor on the points that brings the error within a goal."""
        finer = 1.0
        while self.error(finer) > goal:
            finer *= 1.2
        return finer
