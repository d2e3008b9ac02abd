"""How a field decays along each axis, in k and in x, and the errors that the axes infer from it."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.machine import team
from .._survey import Survey
from .parity import summit_of
from .periodic import FEWEST_POINTS
from .periodic_errors import TINY
from .product import Basis

#: On more points than this, a sample of the lines stands for them all, to save time.
_MOST_POINTS_READ = 1 << 14
#: The same on an unbounded basis, whose lines each take four transforms.
_MOST_DENSE_POINTS_READ = 1 << 12
#: The sample has this many lines along each other axis, by the number of dimensions.
_SAMPLED_LINES = {2: 16, 3: 6}
#: An axis with fewer points has no spectrum to speak of.
_FEWEST_FOR_A_SPECTRUM = 4
#: Beyond one dimension a wave is nearer to collapse, and so more easily changed. The factor on its
#: resolution error is fitted.
_SOFTNESS_BEYOND_A_LINE = 1.3


class Decay(NamedTuple):
    """How a field decays along one axis.

    Attributes
    ----------
    resolution, domain : float
        The errors from too few points and from too short a box, over the peak.
    spectrum : array
        The largest amplitude at each |k|.
    profile : array
        The largest modulus at each point of the axis, over the peak.
    far : array or None
        On an axis without ends, the amplitudes of the tails, which `spectrum` then leaves out.
    """

    resolution: float
    domain: float
    spectrum: Array
    profile: Array
    far: Array | None


def peak_index(component: Array) -> tuple[int, ...]:
    """The index of the value of largest modulus."""
    return summit_of(component, Survey(component, None, team(component.size)))


def _lines_of(u: Array, basis: Basis) -> list[Array]:
    """For each axis, lines of u along it. They include those through each component's peak."""
    components = u.reshape(-1, *basis.shape)
    if basis.ndim == 1:
        return [components]
    picks = []
    if basis.size > (_MOST_DENSE_POINTS_READ if basis.is_dense else _MOST_POINTS_READ):
        peaks = [peak_index(component) for component in components]
        for axis, size in enumerate(basis.shape):
            step = math.ceil(size / _SAMPLED_LINES[basis.ndim])
            picks.append([*range(0, size, step), *(peak[axis] for peak in peaks)])
            if basis.is_unbounded:  # its few outer points span most of the distances
                picks[-1] += [1 << power for power in range(step.bit_length())]
    found = []
    for axis, size in enumerate(basis.shape):
        lines = np.moveaxis(components, 1 + axis, -1)
        if picks:
            lines = lines[(slice(None), *np.ix_(*picks[:axis], *picks[axis + 1 :]))]
        found.append(lines.reshape(-1, size))
    return found


def enough_points(u: Array, basis: Basis, level: float) -> tuple[int, ...]:
    """The basis's shape, halved along each axis while it holds u's spectrum down to `level`."""
    shape = []
    for axis, lines in zip(basis.axes, _lines_of(u, basis), strict=True):
        spectrum = axis.amplitudes(lines)
        highest = int(np.flatnonzero(spectrum >= level * spectrum.max()).max(initial=0))
        needed = max(axis.points_for(highest), FEWEST_POINTS)
        size = axis.size
        while size // 2 >= needed:
            size //= 2
        shape.append(size)
    return tuple(shape)


def spectral_tail(u: Array, basis: Basis) -> float:
    """The largest mode in the highest eighth of any axis, over the largest, as in the kernel."""
    sizes, worst = abs(basis.forward(u)).reshape(-1, *basis.shape).max(0), 0.0
    for index, size in enumerate(basis.shape):
        ranks = basis.mirror.sources(size)
        is_high = ranks + max(ranks.max() // 8, 1) >= ranks.max()
        worst = max(worst, sizes.compress(is_high, index).max())
    return float(worst / (sizes.max() or 1.0))


def decay_by_axis(
    u: Array, basis: Basis, stiffness: Sequence[Array], height: float = TINY
) -> list[Decay]:
    """How u decays along each axis, relative to its peak or to a greater `height`.

    `stiffness` holds the size of L at each |k| along each axis.
    """
    found = []
    for axis, lines, size_of_L in zip(basis.axes, _lines_of(u, basis), stiffness, strict=True):
        profile = abs(lines).max(0)
        peak = max(basis.largest(lines) if basis.ball else float(profile.max()), height)
        profile /= peak
        spectrum, far = axis.spectra(lines)
        resolution = 0.0
        if axis.size >= _FEWEST_FOR_A_SPECTRUM:
            resolution = axis.resolution_error(spectrum / peak, size_of_L)
        if basis.ndim > 1:
            resolution *= _SOFTNESS_BEYOND_A_LINE
        domain = axis.domain_error(profile if far is None else far / peak, basis.ndim)
        found.append(Decay(resolution, domain, spectrum, profile, far))
    return found


def far_share(u: Array, basis: Basis) -> float:
    """The largest modulus in the quarter of any axis that is farthest from the peak, over the peak.

    Unlike the value at the edge, it cannot be small just because a standing wave has a node there.
    """
    size = abs(u).reshape(-1, *basis.shape).max(0)
    site = [x.item(i) for x, i in zip(basis.x, peak_index(size), strict=True)]
    site = list(basis.center) if basis.is_dense else site  # whose ends are not joined
    axes = zip(basis.offsets(site), basis.length, strict=True)
    is_far = reduce(np.logical_or, [abs(offset) > 3 / 8 * length for offset, length in axes])
    return float(size.max(where=is_far, initial=0.0) / size.max())


def is_small_near_the_edge(u: Array, basis: Basis, limit: float) -> bool:
    """Whether |u| is below a limit a little way inside each face, where it has no node."""
    if u.ndim == 1:  # every small solve asks this, so it avoids NumPy's overhead
        return bool(abs(u.item(basis.axes[0].inset)) < limit)
    faces = (u.take(axis.inset, index - basis.ndim) for index, axis in enumerate(basis.axes))
    return all(abs(face).max() < limit for face in faces)
