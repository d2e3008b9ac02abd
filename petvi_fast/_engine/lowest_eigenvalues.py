"""The eigenvalues of a real operator that have a negative real part, and the next few.

The operator is a preconditioned Jacobian, which is near the identity on most vectors. So its
eigenvalues have the scale 1, and only a few of them are near or below zero.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array, Map
from .._support.machine import memory
from .eigen import Probe, Ritz, Selection, eigenpairs
from .subspace import Subspace

#: Up to this many unknowns, forming the matrix takes about as few products as a search.
_LARGEST_DENSE = 48
#: How many positive eigenvalues are followed too, since they may be the next to cross zero.
_GUARDS = 2
#: The most negative eigenvalues that are followed, which bounds the cost of a step.
_MOST_NEGATIVE = 72
#: Bytes of memory asked for each unknown and each eigenvalue: eight vectors, in a quarter of it.
_BYTES_PER_UNKNOWN = 8 * 8 * 4

#: A residual may be this fraction of its eigenvalue, whose sign is then certain.
_RELATIVE_TOLERANCE = 0.1
#: Near zero it may be only this multiple of the eigenvalue's square, since events are located by
#: interpolating the eigenvalue.
_QUADRATIC_TOLERANCE = 3
#: No residual need be smaller than this, which rounding error would prevent.
_LEAST_TOLERANCE = 1e-11

# The sizes below are empirical. They trade products against the cost of Rayleigh-Ritz steps.
#: The subspace has room for this many vectors for each eigenvalue that may be followed.
_ROOM_PER_PAIR = 3
#: It is restarted when it has this many more than that for each one that is followed.
_EXTRA_ROOM = 24
#: How many Ritz vectors a restart keeps beyond the wanted ones.
_SPARE_VECTORS = 6
#: The products of one step, which its corrections share.
_PRODUCTS_PER_STEP = 8

#: The depth of the first probe, and the least of any.
_FIRST_DEPTH = 12
#: A Krylov space resolves a relative gap g at a depth of order 1/√g. This is the empirical factor.
_DEPTH_FACTOR = 4
#: No more depth than this is demanded, however small the gap.
_MOST_DEPTH = 40
#: A probe is this much deeper than needed, so that a slightly smaller gap needs no further one.
_DEPTH_MARGIN = 1.3


class Lowest(NamedTuple):
    """Eigenvalues by rising real part, with unit eigenvectors as rows."""

    values: Array
    vectors: Array

    @property
    def negative(self) -> int:
        """How many eigenvalues have a negative real part."""
        return _count_negative(self.values)


class TooManyError(Exception):
    """More eigenvalues are negative than can be followed. The argument is the limit."""


def _count_negative(values: Array) -> int:
    return int(np.count_nonzero(values.real < 0))


def real_span(values: Array, vectors: Array) -> Array:
    """Return real rows with the same span as eigenvectors that come in conjugate pairs."""
    return np.where(values.imag[:, None] < 0, vectors.imag, vectors.real)


@dataclass
class _NegativeRealPart(Selection):
    """Wants every eigenvalue with a negative real part, up to `most`, and the guards."""

    most: int
    noise: Iterator[Array]
    max_steps = 400

    def ritz(self, space: Subspace) -> Ritz:
        values, columns = np.linalg.eig(space.matrix())
        order = np.lexsort((values.imag, values.real))
        values = values[order]
        negative = _count_negative(values)
        if negative > self.most:
            raise TooManyError(self.most)
        wanted = min(negative + _GUARDS, len(values))
        if values[wanted - 1].imag < 0:  # its conjugate comes next
            wanted += 1
        moduli = abs(values[:wanted])
        tolerances = moduli * np.minimum(_QUADRATIC_TOLERANCE * moduli, _RELATIVE_TOLERANCE)
        kept = columns.T[order[: wanted + _SPARE_VECTORS]]
        return Ritz(
            values,
            kept[:wanted],
            np.maximum(tolerances, _LEAST_TOLERANCE),
            kept,
            room=min((_ROOM_PER_PAIR + 1) * wanted + _EXTRA_ROOM, space.room - _PRODUCTS_PER_STEP),
        )

    def krylov_depth(self, corrections: int) -> int:
        return max(_PRODUCTS_PER_STEP // corrections, 2)

    def probe_depth(self, ritz: Ritz, last: Probe) -> int:
        # A hidden eigenvalue at zero would lie below the unknown ones by at least the last guard.
        # Relative to the width of the spectrum, that is the gap which a probe must resolve.
        guard = ritz.values[ritz.wanted - 1] or 1
        needed = min(_DEPTH_FACTOR * math.sqrt(abs(ritz.values[-1] / guard)), _MOST_DEPTH)
        found_more = last.known is None or _count_negative(ritz.values) > _count_negative(
            last.known
        )
        if found_more or last.depth < needed:
            return max(math.ceil(_DEPTH_MARGIN * needed), _FIRST_DEPTH)
        return 0


def lowest(apply: Map, noise: Callable[[], Array], before: Lowest | None) -> Lowest:
    """Find the eigenvalues with a negative real part, with multiplicity, and the next few.

    The nearer an eigenvalue is to zero, the more accurately it is found. `noise` returns a fresh
    random vector at each call. `before` is the result for a nearby operator, if there is one.
    """
    first_noise = noise()
    size = first_noise.size
    later_noise = (noise() for _ in itertools.count())
    reserved = 2 * _GUARDS  # the guards, which may be complex
    most = int(min(_MOST_NEGATIVE, memory() / (_BYTES_PER_UNKNOWN * size) - reserved))
    selection = _NegativeRealPart(most, itertools.chain([first_noise], later_noise))
    space = Subspace(apply, size, _ROOM_PER_PAIR * max(most, reserved) + _PRODUCTS_PER_STEP)

    if size <= _LARGEST_DENSE:
        found = eigenpairs(space, selection, None)
    elif before is None:
        found = eigenpairs(space, selection, [], Probe(_FIRST_DEPTH))
    else:
        starts = list(real_span(before.values, before.vectors))
        found = eigenpairs(space, selection, starts, Probe(_FIRST_DEPTH, before.values))
    if found.values.imag.any():
        return Lowest(found.values, found.vectors)
    return Lowest(found.values.real, found.vectors.real)
