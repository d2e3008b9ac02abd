"""Where an array holds the value at -x, or at -k. That depends on the kind of axis."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from .._support.arrays import Array


class Mirror(IntEnum):
    """How the entries along an axis pair off. They are numbered as in kernel/kernel.h.

    The numbers also enter the formulas: the image of entry j is ``-j - mirror``, unless it is NONE.
    An axis is folded by keeping its first entries, up to the middle.
    """

    #: Entry j goes with entry -j, so the first entry and any middle one are their own images.
    CYCLIC = 0
    #: The first entry goes with the last, and so on inwards.
    REVERSED = 1
    #: Each entry stands for a whole sphere, and so is its own image.
    NONE = 2

    def images(self, size: int) -> Array:
        """The index of each entry's mirror image."""
        indices = np.arange(size)
        return indices if self is Mirror.NONE else (-indices - self) % size

    def kept(self, size: int) -> int:
        """The number of entries that a folded axis keeps."""
        return size if self is Mirror.NONE else (size - self) // 2 + 1

    def sources(self, size: int) -> Array:
        """For each entry, the one that stands for it on a folded axis."""
        return np.asarray(np.minimum(np.arange(size), self.images(size)))

    def reflected(self, values: Array, axes: int | tuple[int, ...]) -> Array:
        """The mirror image along some of an array's axes."""
        for axis in (axes,) if isinstance(axes, int) else axes:
            values = values.take(self.images(values.shape[axis]), axis)
        return values

    def unfolded(self, values: Array, shape: Sequence[int]) -> Array:
        """The even array of this shape, from one that is folded or constant along some axes."""
        for axis, size in enumerate(shape):
            if values.shape[axis] != size:
                values = values.take(self.sources(size), axis, mode="clip")
        return values
