"""Work on half of the modes along the axes where a symbol is even in k."""

import numpy as np

from .._support.arrays import Array

Index = tuple[Array, ...]


def half_of_the_modes(shape: tuple[int, ...], even: int) -> tuple[Index, Index]:
    """Return an index that drops the negative wavenumbers, and an index that restores them.

    Only the axes in the mask `even` are halved. For values that are even along those,
    ``values[half][whole]`` equals `values`.
    """
    half, whole = [], []
    for axis, size in enumerate(shape):
        modes = np.arange(size)
        is_even = even >> axis & 1
        half.append(modes[: size // 2 + 1] if is_even else modes)
        whole.append(np.minimum(modes, size - modes) if is_even else modes)
    return np.ix_(*half), np.ix_(*whole)
