"""What a start has that its wave should keep: sign, nodes, parity, winding number and period.

A start is only a sketch of its wave, so every test here has a wide margin: a trait is lacking only
if the start plainly has it and the wave plainly does not. Heights are shares of a field's peak.
The margins were fitted to the starts of tests/test_starts.py and tests/random_problems.py.
"""

import math
from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np

from .._basis import Basis, aligned, centroid, count_maxima, loops, repetitions
from .._engine import reflection_about, symmetry_factor
from .._support.arrays import Array, dot, norm, part

#: An array with more values than this is judged by a sample, which saves a pass over it.
LARGEST_WHOLE = 1 << 13
#: A sample keeps so many points along an axis, and at least one point in so many, which is close
#: enough to meet any hump that the grid resolves.
_FEWEST_SAMPLES, _LONGEST_STRIDE = 32, 4

#: A hump, or a lobe of either sign, is plainly there if it reaches this height.
_PLAIN = 0.2
#: A value below this may be a node, or an empty component.
_FAINT = 0.02
#: A lobe of a radial field is meant if it reaches this height.
_SHELL = 0.05
#: What is below this is taken to be absent from a start, and from a wave's spectrum.
_TRACE = 1e-3
#: A component, or a ripple on a constant, that is below this is only the iteration's error.
VANISHED = 1e-6

#: A wave has gained a pulse if more of its pulses are this tall than the start's are half as tall.
_TALL = 0.8
#: Copies of a pulse have one height, but a grid may miss the crest of one by this much.
_AS_TALL = 0.95
#: Crests that are mirror images have one height, to within this share.
_TWIN = 0.99
#: A window's exponent stops here, so that its values do not underflow.
_FADED = 200
#: A rough field with up to so many humps may be a few sites of a lattice, and not noise.
_MOST_SITES = 4

#: A start has a parity if it differs from its mirror image by this share of its norm, and a wave
#: has lost it beyond the second share. Their overlaps with the image are then 0.9 and 0.5.
_HAS_PARITY, _KEEPS_PARITY = math.sqrt(0.2), 1.0
#: A step in phase that is this near to pi radians could have gone either way round.
_LARGEST_JUMP = 2.5
#: A field is real but for one phase if the sum of its squares has this share of their moduli.
_IN_PHASE = 0.99
#: A mode of a periodic start, or its mean, is meant if it is above this share of the largest.
_MEANT = 0.05
#: A wave has its start's lobes if the cosine of the angle between them is at least this.
_SAME_LOBES = 0.3


class Trait(Enum):
    """Something that a start may have. The value is how a message names it."""

    SIGN = "sign"
    NODES = "nodes"
    RADIAL_NODES = "number of nodes (it has {found}, not {wanted})"
    ODD_PARITY = "odd parity"
    EVEN_PARITY = "even parity"
    SEVERAL_HUMPS = "several humps"
    NUMBER_OF_HUMPS = "number of humps"
    COMPONENT = "component {wanted}"
    WINDING = "winding number {wanted} (it has {found})"
    PERIOD = "period (it repeats {found} times in the box, not {wanted})"
    BOX_PERIOD = "period, which is the box's length"
    BACKGROUND = "background (to keep that, pass it as background=)"
    SINGLE_PULSE = "single pulse"
    NO_NODES = "one sign"
    TURNING_FIELD = "field that was given a frequency"


class Lack(NamedTuple):
    """A trait that a wave lacks. Of any number, `wanted` is the start's and `found` its own."""

    trait: Trait
    wanted: int = 0
    found: int = 0

    def __str__(self) -> str:
        has_no_winding = self.trait is Trait.WINDING and not self.found
        found = "none" if has_no_winding else self.found
        return self.trait.value.format(wanted=self.wanted, found=found)


# Measures of one field.


def sampled(u: Array, ndim: int) -> Array:
    """Return every few points of a large array, including its middle, or all of a small one."""
    if u.size <= LARGEST_WHOLE:
        return u
    slices = []
    for n in u.shape[-ndim:]:
        stride = min(max(n // _FEWEST_SAMPLES, 1), _LONGEST_STRIDE)
        slices.append(slice(n // 2 % stride, None, stride))
    return part(u, slices).copy()


def likeness(a: Array, b: Array, basis: Basis) -> float:
    """Return the cosine of the angle between two fields of any heights, or 0 if one is zero."""
    heights = float(abs(a).max()), float(abs(b).max())
    if not all(0 < height < math.inf for height in heights):
        return 0.0
    a, b = basis.balanced(a / heights[0]), basis.balanced(b / heights[1])
    return dot(a, b) / norm(a) / norm(b)


def humps(u: Array, ndim: int, level: float = _PLAIN) -> int:
    """Count the plain local maxima of |u|, or of the largest component at each point."""
    size = abs(u) if u.ndim == ndim else abs(u).max(0)
    return count_maxima(size, level * size.max())


def lobes_of(u: Array, basis: Basis, level: float = _SHELL) -> Array:
    """Return the index of one point in each lobe of a real, radial field, from the centre out.

    A lobe counts if it reaches the level in u, or in u weighted by the size of its sphere. The
    outer shells of a state with nodes are low beside its core, but hold most of its power.
    """
    sizes = abs(u), abs(basis.balanced(u))
    (plain,) = np.nonzero(np.logical_or(*[size > level * size.max() for size in sizes]))
    return np.asarray(plain[np.diff(np.sign(u[plain]), prepend=0) != 0])


def radial_nodes(u: Array, basis: Basis) -> int:
    """Count the spheres on which some component changes sign. Noise has none."""
    if u.ndim == 1 and u.dtype.kind == "f":  # most are plainly positive, which is quicker to see
        weighted = basis.balanced(u)
        if u.min() > -_SHELL * u.max() and weighted.min() > -_SHELL * weighted.max():
            return 0
    rows = [row for row in u.reshape(-1, basis.size) if abs(row).max() > _TRACE * abs(u).max()]
    real = [(row / row[abs(row).argmax()]).real for row in rows if not is_noise(row, 1)]
    return max([lobes_of(row, basis).size - 1 for row in real], default=0)


def alignment(u: Array, start: Array, basis: Basis) -> float:
    """Return a cosine that is negative if -u is more like the start than u is.

    The shells of a real, radial field may lie anywhere, so there the innermost decides.
    """
    if basis.ball and u.dtype.kind == start.dtype.kind == "f" and radial_nodes(u, basis):
        own, wanted = (f[lobes_of(f, basis)[:1]].sum() for f in (u, start))
        return float(np.sign(own * wanted))
    return likeness(u, start, basis)


def is_noise(u: Array, ndim: int) -> bool:
    """Whether u has many humps, and changes from one point to the next by as much as its size."""
    return norm(np.diff(u)) > norm(u - u.mean()) and humps(u, ndim) > _MOST_SITES


def periods(u: Array, basis: Basis, level: float = _MEANT) -> list[int]:
    """Return how many times u repeats along each axis, or 0 where it is constant.

    Only the modes above `level` times the largest count, leaving the mean aside.
    """
    modes = abs(basis.as_grid.forward(u))
    error = VANISHED * modes.max()
    modes.flat[0] = 0.0
    return repetitions(modes > max(level * modes.max(), error))


def repeats_in_box(u: Array, basis: Basis) -> bool:
    """Whether the first component of a periodic wave has a shorter period than the box."""
    return max(periods(u.reshape(-1, *basis.shape)[0], basis, _TRACE)) > 1


def _pulses(u: Array, height: float = 0.5) -> int:
    """Count the humps of this height between which u falls below `_PLAIN`."""
    from scipy.ndimage import label

    return np.unique(label(abs(u) > _PLAIN)[0][abs(u) > height]).size


def copies(u: Array, ndim: int) -> int:
    """Count the separate pulses that are as tall as the tallest, as copies of one wave are."""
    size = abs(u) if u.ndim == ndim else abs(u).max(0)
    size = size / size.max()
    if count_maxima(size, _AS_TALL) < 2:
        return 1
    from scipy.ndimage import label, maximum_filter

    # The crests of one packet are parted only by its nodes, which are much narrower than they are.
    crests = label(size > _PLAIN)[0]
    width = (crests == crests.flat[size.argmax()]).sum() ** (1 / ndim)
    pulses = label(maximum_filter(size > _PLAIN, 1 + math.ceil(width / 2)))[0]
    return np.unique(pulses[size > _AS_TALL]).size


def twin_crests(u: Array, start: Array, ndim: int) -> int:
    """Count the highest crests of u, or return 1 if one of them is where its start's is.

    A symmetric start cannot choose between two places, so it may lead to a pulse in each.
    """
    size, own = (abs(f) if f.ndim == ndim else abs(f).max(0) for f in (u, start))
    level = _TWIN * size.max()
    return 1 if size.flat[own.argmax()] > level else max(count_maxima(size, level), 1)


def first_pulse(u: Array, basis: Basis, level: float = _AS_TALL) -> Array:
    """Return u faded out beyond the last of its crests that are above a level."""
    size = abs(u).reshape(-1, *basis.shape).max(0)
    is_crest = (size == basis.over_neighbours(np.maximum, size)) & (size > level * size.max())
    *others, own = np.argwhere(is_crest)
    if not others:
        return u
    # In cells, which is enough for a start. The window has fallen to 1/e half way to the next.
    squares = sum(
        (i - at) ** 2 for i, at in zip(np.indices(size.shape, sparse=True), own, strict=True)
    )
    nearest = min(np.square(other - own).sum() for other in others)
    return np.asarray(u * np.exp(-np.minimum((4 * squares / nearest) ** 2, _FADED)))


def _windings(u: Array, basis: Basis) -> Iterator[int | None]:
    """Yield the turns of the phase on each of u's `loops`, or None for one that meets a node."""
    for loop in loops(u, basis):
        jumps = np.angle(loop[1:] * loop[:-1].conj())
        is_clear = abs(loop).min() > _FAINT and abs(jumps).max() < _LARGEST_JUMP
        yield round(jumps.sum() / (2 * np.pi)) if is_clear else None


def _is_in_phase(u: Array) -> bool:
    """Whether u is a real field times a number."""
    return bool(abs((u * u).sum()) > _IN_PHASE * norm(u) ** 2)


# Comparisons of one component of a start with its wave's. Both have the peak 1.


def _lost_parity(start: Array, wave: Array, basis: Basis, several: bool) -> Iterator[Lack]:
    """Compare the parities about the start's centre, along each axis.

    An odd wave may have drifted, so its own centre will do too. Being even counts only for
    `several` humps: one hump is even by default, and its wave need not be.
    """
    centres = zip(centroid(start, basis), centroid(wave, basis), strict=True)
    for axis, sites in enumerate(centres):
        mirrors = [reflection_about(basis, axis, site) for site in sites]
        parity = symmetry_factor(mirrors[0], start, _HAS_PARITY)
        if parity == -1:
            if all(symmetry_factor(mirror, wave, _KEEPS_PARITY) != -1 for mirror in mirrors):
                yield Lack(Trait.ODD_PARITY)
        elif parity == 1 and several and symmetry_factor(mirrors[0], wave, _KEEPS_PARITY) != 1:
            yield Lack(Trait.EVEN_PARITY)


def _lost_winding(start: Array, wave: Array, basis: Basis) -> Iterator[Lack]:
    for wanted, found in zip(_windings(start, basis), _windings(wave, basis), strict=True):
        if wanted is not None and wanted != (found or 0):
            yield Lack(Trait.WINDING, wanted, found or 0)


def _lost_period(start: Array, wave: Array, basis: Basis, periodic: bool) -> Iterator[Lack]:
    """Compare the periods. The wave's may be that of its strong modes, or of its faint ones too.

    A row of solitary pulses has lost its period only if the wave repeats more often.
    """
    by_level = [periods(wave, basis, level) for level in (_PLAIN, _MEANT, _TRACE)]
    for axis, wanted in enumerate(periods(start, basis)):
        counts = [each[axis] for each in by_level]
        if wanted and wanted not in counts and (periodic or max(counts) > wanted):
            yield Lack(Trait.PERIOD, wanted, counts[-1])


def _keeps_nodes(start: Array, wave: Array, periodic: bool) -> bool:
    """Compare the changes of sign on the lines through the start's peak.

    Neither field may have more of them between plain lobes than the other has between faint ones.
    """
    top = np.unravel_index(abs(start).argmax(), start.shape)

    def nodes(u: Array, axis: int, level: float) -> int:
        line = part(u, [slice(None) if a == axis else int(i) for a, i in enumerate(top)])
        count = int(np.diff(line[abs(line) > level] > 0).sum())
        return count + count % 2 if periodic else count  # a periodic line closes on itself

    return all(
        nodes(start, axis, _PLAIN) <= nodes(wave, axis, _FAINT)
        and nodes(wave, axis, 0.5) <= nodes(start, axis, _TRACE)
        for axis in range(start.ndim)
    )


def _lost_shells(start: Array, wave: Array, basis: Basis) -> Iterator[Lack]:
    """Compare the nodes of radial fields, or the sign of a start that has none."""
    wanted, found = (lobes_of(u, basis).size - 1 for u in (start, wave))
    has_fewer = lobes_of(wave, basis, _TRACE).size <= wanted
    has_more = lobes_of(wave, basis, _PLAIN).size > lobes_of(start, basis, _TRACE).size
    if has_fewer or has_more:
        yield Lack(Trait.RADIAL_NODES, wanted, found)
    elif not wanted and (start.max() + start.min()) * (wave.max() + wave.min()) < 0:
        yield Lack(Trait.SIGN)


def _lost_signs(
    start: Array, wave: Array, basis: Basis, periodic: bool, is_odd: bool
) -> Iterator[Lack]:
    """Compare the sign of a real start that has only one, and else its lobes of each sign."""
    if min(start.max(), -start.min()) < _PLAIN:
        if (start.max() + start.min()) * (wave.max() + wave.min()) < 0:
            yield Lack(Trait.SIGN)
        return
    if periodic:  # such a wave may stand anywhere
        wave = aligned(wave, start, basis)
        # A plain cosine says nothing of the wave's mean, unless N is odd.
        if not is_odd and abs(start.mean()) < _MEANT:
            start, wave = start - start.mean(), wave - wave.mean()
            wave /= abs(wave).max()
    lobes = [likeness(np.maximum(s * start, 0), np.maximum(s * wave, 0), basis) for s in (1, -1)]
    if min(lobes) < _SAME_LOBES or not _keeps_nodes(start, wave, periodic):
        yield Lack(Trait.NODES)


def _lost_humps(start: Array, wave: Array) -> Iterator[Lack]:
    """Compare the pulses of a real, solitary start that has several."""
    has_one_sign = np.ptp(start) < 1 + _PLAIN
    if has_one_sign and _pulses(wave) == 1:
        yield Lack(Trait.SEVERAL_HUMPS)
    elif _pulses(wave, _TALL) > _pulses(start, _TALL / 2):
        yield Lack(Trait.NUMBER_OF_HUMPS)


def _lost_by_component(
    start: Array, wave: Array, basis: Basis, periodic: bool, is_odd: bool
) -> Iterator[Lack]:
    """Make each comparison that has a meaning for this kind of start."""
    is_real, several = start.dtype.kind == "f", _pulses(start) > 1
    if basis.ball:  # which has no parity or period, and gives every field its own winding number
        if is_real and wave.dtype.kind == "f":
            yield from _lost_shells(start, wave, basis)
        if several and not radial_nodes(start, basis):
            yield from _lost_humps(abs(start), wave)
        return
    if not periodic:
        yield from _lost_parity(start, wave, basis, several)
    if not is_real and (periodic or start.ndim > 1):
        yield from _lost_winding(start, wave, basis)
    if (periodic or several) and not basis.is_dense:
        yield from _lost_period(start, wave, basis, periodic)
    if is_real and wave.dtype.kind == "f" and np.ptp(wave):
        yield from _lost_signs(start, wave, basis, periodic, is_odd)
    if several and is_real and not periodic:
        yield from _lost_humps(start, wave)


def _comparable(start: Array, wave: Array) -> tuple[Array, Array]:
    """Scale both to the peak 1, and make them real if each is real but for a phase."""
    start, wave = start / abs(start).max(), wave / abs(wave).max()
    if np.iscomplexobj(wave) and _is_in_phase(start) and _is_in_phase(wave):
        start, wave = ((u / u.flat[abs(u).argmax()]).real for u in (start, wave))
        wave = wave * math.copysign(1, dot(start, wave))
    return start, wave


def lost(start: Array, wave: Array, basis: Basis, periodic: bool, is_odd: bool) -> list[Lack]:
    """Return the start's traits that the wave lacks. A constant or noise has no traits.

    `is_odd` says that N(-u) = -N(u).
    """
    found = []
    starts, waves = start.reshape(-1, *basis.shape), wave.reshape(-1, *basis.shape)
    for i, (before, after) in enumerate(zip(starts, waves, strict=True)):
        if abs(after).max() <= VANISHED * abs(wave).max():
            if abs(before).max() > _FAINT * abs(start).max():
                found.append(Lack(Trait.COMPONENT, i))
        elif before.any():
            before, after = _comparable(before, after)
            if np.ptp(before) and not is_noise(before, basis.ndim):
                found += _lost_by_component(before, after, basis.as_grid, periodic, is_odd)
    return list(dict.fromkeys(found))
