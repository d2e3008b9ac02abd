"""The finite differences that stand for a symbol on a periodic axis."""

import numpy as np

from .._support.arrays import Array
from .axis import Axis
from .mirrors import Mirror

#: The neighbours on each side. Differences of order 20 are exact to 1e-8 on the lowest third of
#: the modes, which is enough to place the edge of a band.
_REACH = 10
#: They are used if they match the symbol on that third, to this share of its range there.
_MISFIT = 1e-5


def central_differences(axis: Axis, symbol: Array) -> Array | None:
    """Return the weights of a point and of each neighbour in turn, for a real, even symbol.

    The result is None if no short stencil fits, as none does for a fractional power of |k|, and as
    none does on unevenly spaced points.
    """
    if axis.mirror is not Mirror.CYCLIC or axis.size <= 4 * _REACH:
        return None
    # The spectral kernel of k**2, times b!**2 / ((b - j)! (b + j)!), is that of order 2b. The
    # kernel's own sum, which is the symbol at k = 0, is put back in the middle.
    j = np.arange(1, _REACH + 1)
    window = np.cumprod((_REACH + 1 - j) / (_REACH + j))
    # A finite axis has the kernel 1 / sin(x)**2 in place of 1 / x**2.
    sides = np.fft.ifft(symbol).real[j] * window * np.sinc(j / axis.size) ** 2
    weights = np.append(symbol[0] - 2 * sides.sum(), sides)

    low = symbol[: axis.size // 6 + 1]
    angles = 2 * np.pi / axis.size * np.outer(np.arange(low.size), j)
    misfit = abs(weights[0] + 2 * np.cos(angles) @ sides - low).max()
    return weights if misfit <= _MISFIT * np.ptp(low) else None
