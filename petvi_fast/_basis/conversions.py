"""The modes of one unbounded basis as those of a larger one, with which it shares none."""

import numpy as np

from .._support.arrays import Array, times_real
from .dense import DenseTransform
from .product import Basis


def _conversion(old: DenseTransform, new: DenseTransform) -> Array:
    """It goes through the rational functions, whose first ones the two axes do share."""
    from scipy.fft import dct

    def find() -> Array:
        before, after = (dct(each.matrices[0][:, ::-1], 4, norm="ortho") for each in (old, new))
        return times_real(after[:, : len(before)], before.T)

    return new.kept(f"from {old.points.size}", find)


def mode_conversions(old: Basis, new: Basis, folded: int) -> tuple[Array, ...]:
    """For each axis, the matrix that takes the old modes to the new. The scales must be the same.

    There are none if the old modes are among the new, or the new among the old. Only the positive
    wavenumbers are held along the axes in the mask `folded`.
    """
    if not old.is_unbounded:
        return ()
    found = []
    for axis, matrix in enumerate(map(_conversion, old.transforms, new.transforms)):
        if not folded >> axis & 1:
            half = np.hstack([matrix, np.zeros_like(matrix)])
            matrix = np.vstack([half, half[::-1, ::-1]])
        found.append(matrix)
    return tuple(found)
