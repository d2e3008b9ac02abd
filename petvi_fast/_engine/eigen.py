"""The eigensolver: Davidson's method with thick restarts, for a few eigenpairs of an operator.

Each step solves the problem projected on a subspace (Rayleigh-Ritz), measures the residuals of the
wanted Ritz pairs, and expands the subspace by them. A full subspace is restarted from the best
Ritz vectors. Without a preconditioner the residuals continue a Krylov space, and the method is
thick-restart Arnoldi.

A Krylov space holds only one vector of each eigenspace. So once the wanted pairs have converged,
the solver probes for repeated eigenvalues: it adds a Krylov space from fresh noise, and goes on.

A `Selection` says which eigenvalues are wanted, and how accurately.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array, norm
from .subspace import Subspace, combine

#: A search has stalled if its error has not halved in this many steps. The three counts are
#: empirical, and serve the preconditioned search for a flow's modes.
_STALL_WINDOW = 25
#: The error is erratic while the wanted pairs are still changing, so no stall is declared sooner.
_STEPS_BEFORE_STALL = 40
#: After this many steps a search ends as soon as its essential pairs have converged.
_STEPS_FOR_INESSENTIAL = 60


class Ritz(NamedTuple):
    """The solution of a projected problem, with the best pairs first.

    Attributes
    ----------
    values : array
        The Ritz values. The wanted ones come first.
    coordinates : array
        A row for each wanted Ritz vector.
    tolerances : array
        For each wanted pair, the norm of the correction below which it has converged.
    kept : array
        Rows of coordinates that span what a restart keeps, which includes the wanted vectors.
    room : int
        The number of basis vectors beyond which the subspace is restarted.
    essential : array of bool, optional
        The wanted pairs that matter most. If this is given, the search may end without the others,
        and ends when these stall. If none is marked, all count as essential.
    deflated : array, optional
        Rows of coordinates. If they are given, a probe discards all of the subspace but their span.
    """

    values: Array
    coordinates: Array
    tolerances: Array
    kept: Array
    room: int
    essential: Array | None = None
    deflated: Array | None = None

    @property
    def wanted(self) -> int:
        return len(self.tolerances)


class Probe(NamedTuple):
    """A Krylov space from fresh noise: its depth, and the eigenvalues known before it, if any."""

    depth: int
    known: Array | None = None


_NO_PROBE = Probe(0)


class Selection(ABC):
    """What one use of the eigensolver wants. The defaults give Davidson's method without probes."""

    #: The most Rayleigh-Ritz steps to take.
    max_steps: int
    #: The random vectors from which probes start.
    noise: Iterator[Array]

    @abstractmethod
    def ritz(self, space: Subspace) -> Ritz:
        """Solve the projected problem, and choose the wanted pairs."""

    def correction(self, value: complex, vector: Array, image: Array) -> Array:
        """Return a Ritz pair's residual, preconditioned if there is a preconditioner.

        It may overwrite `image`, which saves memory.
        """
        image -= value * vector
        return image

    def krylov_depth(self, corrections: int) -> int:
        """Return the depth of the Krylov space to grow from each of so many corrections.

        A depth of 1 adds the corrections alone, as a block.
        """
        return 1

    def probe_depth(self, ritz: Ritz, last: Probe) -> int:
        """Return the depth of the next probe, or 0 if the last one shows that none is needed."""
        return 0


class Eigenpairs(NamedTuple):
    """The last Ritz pairs of a search, and the wanted ones' unit vectors as rows.

    Each of `errors` is a correction's norm over its tolerance, so a converged pair has 1 at most.
    """

    ritz: Ritz
    vectors: Array
    errors: Array

    @property
    def values(self) -> Array:
        return self.ritz.values[: self.ritz.wanted]


def eigenpairs(
    space: Subspace, selection: Selection, starts: Sequence[Array] | None, probe: Probe = _NO_PROBE
) -> Eigenpairs:
    """Find the eigenpairs that `selection` wants, by growing the empty `space`.

    The search begins from `starts` and the first `probe`. If `starts` is None, the subspace is the
    whole space, and the projected problem is the dense one. A search that runs out of steps or
    stalls returns what it has, so the caller should look at the errors.
    """
    if starts is None:
        space.fill()
    else:
        _expand(space, starts, 1)
        if probe.depth:
            space.extend_krylov(next(selection.noise), probe.depth)

    history: list[float] = []
    previous: Array = np.zeros((0, 0))
    for step in range(selection.max_steps + 1):
        ritz = selection.ritz(space)
        errors, corrections = _corrections(space, selection, ritz)
        if ritz.essential is not None:
            watched = errors[ritz.essential] if ritz.essential.any() else errors
            history.append(watched.max(initial=0))
        if space.is_whole or step == selection.max_steps or _should_give_up(history):
            break

        if corrections:
            depth = selection.krylov_depth(len(corrections))
        else:
            probe = Probe(selection.probe_depth(ritz, probe), ritz.values[: ritz.wanted])
            depth = probe.depth
            if not depth:
                break

        ritz = _make_room(space, ritz, len(corrections), previous)
        if depth == 1:
            previous = ritz.coordinates
        count = space.count
        if corrections:
            fitting = max((space.room - count) // space.rows_per_pair, 1)
            _expand(space, corrections[:fitting], depth)
        else:
            space.extend_krylov(next(selection.noise), depth)
        if space.count == count:  # nothing was new, so no further step can do better
            break
        del corrections  # as large as the eigenvectors, and about to be computed again
    return Eigenpairs(ritz, combine(ritz.coordinates, space.basis), errors)


def _corrections(space: Subspace, selection: Selection, ritz: Ritz) -> tuple[Array, list[Array]]:
    """Return each wanted pair's error, and the unit corrections of those not yet converged."""
    errors = np.zeros(ritz.wanted)
    corrections: list[Array] = []
    if space.is_whole:
        return errors, corrections
    vectors = combine(ritz.coordinates, space.basis)
    images = combine(ritz.coordinates, space.images)
    is_real = space.dtype is float
    for i, value in enumerate(ritz.values[: ritz.wanted].tolist()):
        if is_real and not value.imag:
            correction = selection.correction(value.real, vectors[i].real, images[i].real)
        else:
            correction = selection.correction(value, vectors[i], images[i])
        length = norm(correction)
        errors[i] = length / ritz.tolerances[i]
        # In a real subspace, one correction serves both members of a conjugate pair.
        if errors[i] > 1 and not (is_real and value.imag < 0):
            correction /= length
            corrections.append(correction)
    return errors, corrections


def _should_give_up(history: list[float]) -> bool:
    """Say whether to stop short, given the essential pairs' largest error at each step."""
    steps = len(history) - 1
    if steps > _STEPS_FOR_INESSENTIAL and history[-1] < 1:
        return True
    if steps <= _STEPS_BEFORE_STALL:
        return False
    return min(history[-_STALL_WINDOW:]) > min(history[:-_STALL_WINDOW]) / 2


def _make_room(space: Subspace, ritz: Ritz, corrections: int, previous: Array) -> Ritz:
    """Restart if so many corrections do not fit, and return the Ritz pairs in the new basis.

    `previous` has the coordinates of the last step's Ritz vectors, if that step added a block.
    Keeping them too preserves the direction of search, as in conjugate gradients.
    """
    space.reserve(ritz.room)
    kept = ritz.kept
    if not corrections and ritz.deflated is not None:
        kept = ritz.deflated
    elif space.count + space.rows_per_pair * corrections <= ritz.room:
        return ritz
    elif space.rows_per_pair * (len(kept) + len(previous) + corrections) <= ritz.room:
        padded = np.pad(previous, [(0, 0), (0, space.count - previous.shape[1])])
        kept = np.vstack([kept, padded])
    to_new_basis = space.restart(kept)
    return ritz._replace(
        coordinates=ritz.coordinates @ to_new_basis,
        kept=ritz.kept @ to_new_basis,
        deflated=None if ritz.deflated is None else ritz.deflated @ to_new_basis,
    )


def _expand(space: Subspace, vectors: Sequence[Array], depth: int) -> None:
    """Add the vectors as a block, or a Krylov space of this depth from each, as room allows."""
    if depth > 1:
        # The residuals of a Krylov space are parallel, and the best pairs have the smallest. So
        # the last has the least rounding error, and the others may have nothing to add to it.
        for part in space.parts(vectors[::-1]):
            space.extend_krylov(part, depth)
    elif parts := space.parts(vectors):
        space.extend(np.array(parts))
