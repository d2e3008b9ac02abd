"""Work on half of the modes along the axes where a symbol is even in k."""

import numpy as np

from .._support.arrays import Array
from .product import Basis

Index = tuple[Array, ...]


def half_of_the_modes(basis: Basis, even: int) -> tuple[Index, Index]:
    """Return an index that drops the negative wavenumbers, and an index that restores them.

    Only the axes in the mask `even` are halved. For values that are even along those,
    ``values[half][whole]`` equals `values`.
    """
    half, whole = [], []
    for axis, size in enumerate(basis.shape):
        modes = np.arange(size)
        is_even = even >> axis & 1
        half.append(modes[: basis.mirror.kept(size)] if is_even else modes)
        whole.append(basis.mirror.sources(size) if is_even else modes)
    return np.ix_(*half), np.ix_(*whole)
