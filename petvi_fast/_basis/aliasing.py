"""The error from a function of x that a periodic axis does not resolve.

A fine ripple aliases onto a long one, and a narrow well falls between the points. The wave's own
spectrum shows neither, so the function is sampled far more finely, on a line through the peak.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._support.arrays import Array
from .axis import Axis, LineCoefficient
from .periodic_errors import ROUNDING

#: The functions are sampled on at least this many points,
_FEWEST_SAMPLES = 1 << 14
#: and on at least this many times the axis's own.
_OVERSAMPLING = 4
#: A function whose third differences are below this share of it is a parabola, or as smooth.
_SMOOTH = 1e-14
#: The window exp(-depth * s**order) takes a solitary wave to rounding error at the faces, where s
#: is 1, and leaves its body alone. Without it, a function's jump there would look like a ripple.
_WINDOW_DEPTH = 36
_WINDOW_ORDER = 32


def _rough_values(
    coefficients: Sequence[LineCoefficient], x: Array
) -> Iterator[tuple[Array, bool]]:
    """The values of each function that may have fine features, and whether it is a potential."""
    for function, is_potential in coefficients:
        for values in function(x):
            if abs(np.diff(values, 3)).max() > _SMOOTH * abs(values).max():
                yield values, is_potential


class Aliasing:
    """The error along one axis, as a function of the factor on its points.

    The arguments are those of `Axis.aliasing`.
    """

    def __init__(
        self,
        axis: Axis,
        coefficients: Sequence[LineCoefficient],
        line: Array,
        stiffness: Array,
        decays: bool,
    ) -> None:
        count = axis.size * max(math.ceil(_FEWEST_SAMPLES / axis.size), _OVERSAMPLING)
        places = np.arange(count) / count - 0.5
        rough = list(_rough_values(coefficients, axis.center + axis.length * places))
        self.points = axis.size
        self.stiffness = stiffness
        #: The size of each mode of the functions times the wave.
        self.forces = np.zeros(count // 2 if rough else 0)
        if not rough:
            return
        shares = abs(axis.forward(line)[: stiffness.size]) ** 2
        level = shares @ stiffness / shares.sum()  # the size of L on the wave itself
        self.stiffness = np.maximum(stiffness, level)
        wave = axis.resample(line, axis.resized(count, axis.length))
        if decays:
            wave = wave * np.exp(-_WINDOW_DEPTH * (2 * places) ** _WINDOW_ORDER)
        for values, is_potential in rough:
            force = values * wave
            largest = abs(force).max()
            modes = abs(np.fft.fft(force)[: count // 2]) / count
            modes = 2 * np.maximum(modes - ROUNDING * largest, 0)
            # A factor in N has no scale of its own, but N as a whole balances L u.
            self.forces += modes if is_potential else modes * level / (largest or 1.0)

    def __call__(self, finer: float) -> float:
        """Each mode beyond the highest acts on the one that it aliases onto, where L damps it."""
        n = round(self.points * finer)
        beyond = np.arange(n // 2 + 1, self.forces.size)
        aliases = np.minimum(abs((beyond + n // 2) % n - n // 2), self.stiffness.size - 1)
        return float((self.forces[beyond] / self.stiffness[aliases]).sum())
