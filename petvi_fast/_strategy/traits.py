"""What a start has that its wave should keep: sign, nodes, parity, winding number and period."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._basis import Basis, reflected
from .._support.arrays import Array, Map, dot, norm, part

LARGEST_WHOLE = 1 << 13  # values, above which an array is judged by a sample


def sampled(u: Array, ndim: int) -> Array:
    """Every few points of a large array, through the middle. No resolved hump is missed."""
    if u.size <= LARGEST_WHOLE:
        return u
    steps = [min(max(n // 32, 1), 4) for n in u.shape[-ndim:]]
    axes = zip(u.shape[-ndim:], steps, strict=True)
    return part(u, [slice(n // 2 % step, None, step) for n, step in axes]).copy()


def likeness(a: Array, b: Array) -> float:
    """The cosine of the angle between two fields, whatever their heights."""
    with np.errstate(all="ignore"):
        a, b = a / abs(a).max(), b / abs(b).max()
        return float(np.nan_to_num(np.float64(dot(a, b)) / norm(a) / norm(b)))


def humps(u: Array, ndim: int) -> int:
    """How many local maxima of |u| reach a fifth of its peak."""
    size = abs(u) if u.ndim == ndim else abs(u).max(0)
    index = np.array(np.unravel_index(np.flatnonzero(size > 0.2 * size.max()), size.shape))
    for step in itertools.product((0, 1, -1), repeat=ndim):
        if any(step):  # of equal neighbours, only one counts
            places = np.ravel_multi_index(
                tuple(index + np.array(step)[:, None]), size.shape, "wrap"
            )
            own, beside = size[tuple(index)], size.flat[places]
            index = index[:, own >= beside if step > (0,) * ndim else own > beside]
    return int(index.shape[1])


def _pulses(u: Array, height: float = 0.5) -> int:
    """How many humps of this height stand clear of each other, in a u whose peak is 1."""
    from scipy.ndimage import label

    return np.unique(label(abs(u) > 0.25)[0][abs(u) > height]).size


def is_noise(u: Array, ndim: int) -> bool:
    """Whether u has many humps, and changes from one point to the next by as much as its size."""
    return norm(np.diff(u)) > norm(u - u.mean()) and humps(u, ndim) > 4


def _centre(size: Array) -> list[float]:
    """The index of the centroid of |u|^2, on a circle along each axis."""
    found = []
    for axis, n in enumerate(size.shape):
        line = np.moveaxis(size * size, axis, 0).reshape(n, -1).sum(1)
        moment = line @ np.exp(2j * np.pi * np.arange(n) / n)
        spread = abs(moment) < 1e-6 * line.sum()
        found.append(n / 2 if spread else float(np.angle(moment) / (2 * np.pi) % 1 * n))
    return found


def _loops(u: Array) -> Iterator[Array]:
    """The values on a line, or else on an ellipse round the centre in each plane."""
    if u.ndim == 1:
        yield np.append(u, u[0])
    centre, weights = np.array(_centre(abs(u))), abs(u) ** 2 / norm(u) ** 2
    axes = zip(np.ix_(*map(range, u.shape)), centre, u.shape, strict=True)
    radii = [
        math.sqrt(2 * (((j - c + n / 2) % n - n / 2) ** 2 * weights).sum()) for j, c, n in axes
    ]
    turn = np.linspace(0, 2 * np.pi, 8 * max(u.shape) + 1)
    for a, b in itertools.combinations(range(u.ndim), 2):
        index = np.repeat(centre[:, None], turn.size, 1)
        index[[a, b]] += radii[a] * np.cos(turn), radii[b] * np.sin(turn)
        yield u[tuple(np.rint(index).astype(int) % np.array(u.shape)[:, None])]


def _windings(u: Array) -> Iterator[int | None]:
    """The turns of the phase on each loop, for a u whose peak is 1. None if it meets a node."""
    for loop in _loops(u):
        jumps = np.angle(loop[1:] * loop[:-1].conj())
        clear = abs(loop).min() > 0.02 and abs(jumps).max() < 2.5
        yield round(jumps.sum() / (2 * np.pi)) if clear else None


def periods(u: Array, basis: Basis, level: float = 0.05) -> list[int]:
    """How many times u repeats along each axis, by its modes above `level`. 0 if it is constant."""
    modes = abs(basis.forward(u))
    floor, modes.flat[0] = 1e-9 * modes.max(), 0.0
    index = np.nonzero(modes > max(level * modes.max(), floor))
    return [int(np.gcd.reduce(np.minimum(i, n - i))) for i, n in zip(index, u.shape, strict=True)]


def _parity(u: Array, axis: int, about: float) -> float:
    """1 if u is even about this index, and -1 if it is odd."""
    mirror = u.take((round(2 * about) - np.arange(u.shape[axis])) % u.shape[axis], axis)
    return dot(u, mirror) / dot(u, u)


def _keeps_nodes(start: Array, wave: Array, periodic: bool) -> bool:
    """On the lines through the start's peak: has either more clear nodes than the other faint?"""
    top = np.unravel_index(abs(start).argmax(), start.shape)

    def nodes(u: Array, axis: int, level: float) -> int:
        line = part(u, [slice(None) if a == axis else int(i) for a, i in enumerate(top)])
        count = int(np.diff(line[abs(line) > level] > 0).sum())
        return count + count % 2 * periodic

    return all(
        nodes(start, axis, 0.2) <= nodes(wave, axis, 0.01)
        and nodes(wave, axis, 0.5) <= nodes(start, axis, 1e-3)
        for axis in range(start.ndim)
    )


def _parities(start: Array, wave: Array, several: bool) -> Iterator[str]:
    """One hump is even by default, and its wave need not be. An odd wave may drift."""
    centres = _centre(abs(start)), _centre(abs(wave))
    for axis in range(start.ndim):
        own = _parity(start, axis, centres[0][axis])
        kept = [own * _parity(wave, axis, centre[axis]) for centre in centres]
        if own < -0.9 and max(kept) < 0.5:
            yield "odd parity"
        elif own > 0.9 and several and kept[0] < 0.5:
            yield "even parity"


def _signs(start: Array, wave: Array, basis: Basis, periodic: bool, is_odd: bool) -> Iterator[str]:
    """For real values."""
    if min(start.max(), -start.min()) < 0.2:
        own = wave.sum() if periodic else wave.max() + wave.min()
        if (start.max() + start.min()) * own < 0:
            yield "sign"
        return
    if periodic:  # such a wave may stand anywhere
        match = basis.backward(basis.forward(start) * basis.forward(wave).conj()).real
        wave = np.roll(wave, np.unravel_index(match.argmax(), match.shape), range(wave.ndim))
    # A plain cosine says nothing of the wave's mean, unless N is odd.
    if periodic and not is_odd and abs(start.mean()) < 0.05:
        start, wave = start - start.mean(), (wave - wave.mean()) / abs(wave - wave.mean()).max()
    lobes = [likeness(np.maximum(s * start, 0), np.maximum(s * wave, 0)) for s in (1, -1)]
    if min(*lobes, likeness(start, wave)) < 0.3 or not _keeps_nodes(start, wave, periodic):
        yield "nodes"


def _lost_by_one(
    start: Array, wave: Array, basis: Basis, periodic: bool, is_odd: bool
) -> Iterator[str]:
    """For one component, where both have the peak 1."""
    is_real, several = start.dtype.kind == "f", _pulses(start) > 1
    if not periodic:
        yield from _parities(start, wave, several)
    if not is_real and (periodic or start.ndim > 1):
        for before, after in zip(_windings(start), _windings(wave), strict=True):
            if before is not None and before != (after or 0):
                yield f"winding number {before} (it has {after or 'none'})"
    if periodic or several:
        found = [periods(wave, basis, level) for level in (0.2, 0.05, 1e-3)]
        for axis, count in enumerate(periods(start, basis)):
            counts = [each[axis] for each in found]
            if count and count not in counts and (periodic or max(counts) > count):
                yield f"period (it repeats {counts[-1]} times in the box, not {count})"
    if is_real and wave.dtype.kind == "f" and np.ptp(wave):
        yield from _signs(start, wave, basis, periodic, is_odd)
    if several and is_real and np.ptp(start) < 1.2 and not periodic and _pulses(wave) == 1:
        yield "several humps"
    elif several and is_real and not periodic and _pulses(wave, 0.8) > _pulses(start, 0.4):
        yield "number of humps"


def _is_in_phase(u: Array) -> bool:
    """Whether u is a real field times a number."""
    return bool(abs((u * u).sum()) > 0.99 * norm(u) ** 2)


def lost(start: Array, wave: Array, basis: Basis, periodic: bool, is_odd: bool) -> list[str]:
    """The start's traits that the wave lacks. `is_odd` says that N is. Noise has no traits."""
    found: list[str] = []
    ndim = basis.ndim
    pairs = zip(*(u.reshape(-1, *start.shape[-ndim:]) for u in (start, wave)), strict=True)
    for i, (before, after) in enumerate(pairs):
        if abs(after).max() <= 1e-6 * abs(wave).max():
            found += [f"component {i}"] * bool(abs(before).max() > 0.02 * abs(start).max())
        elif before.any():
            before, after = before / abs(before).max(), after / abs(after).max()
            if np.iscomplexobj(after) and _is_in_phase(before) and _is_in_phase(after):
                before, after = ((u / u.flat[abs(u).argmax()]).real for u in (before, after))
                after = after * math.copysign(1, dot(before, after))
            if np.ptp(before) and not is_noise(before, ndim):
                found += _lost_by_one(before, after, basis, periodic, is_odd)
    return list(dict.fromkeys(found))


def _quarter_turn(u: Array, axes: tuple[int, ...]) -> Array:
    return reflected(u.swapaxes(axes[0], axes[1]), axes[0])


def _averaged(move: Map, phase: complex, order: int, u: Array) -> Array:
    """The part of u that `move` multiplies by `phase`."""
    total = u.copy()
    for _ in range(order - 1):
        u = move(u) / phase
        total += u
    return np.ascontiguousarray(total / order)


def exact_symmetries(
    start: Array, wave: Array, space: tuple[int, ...], folded: int | None
) -> list[Map]:
    """Projections onto the symmetries that both have, beyond the reflections that are `folded`."""
    axes = tuple(range(-len(space), 0))
    free = [a for a in axes if not (folded or 0) >> (a + len(space)) & 1]
    moves: list[tuple[Map, int]] = [(partial(np.flip, axis=a), 2) for a in free]
    moves += [(partial(reflected, axes=a), 2) for a in free]
    if len(free) > 1:
        moves.append((partial(reflected, axes=axes), 2))
    if len(space) > 1 and space[0] == space[1]:
        moves.append((partial(_quarter_turn, axes=axes[:2]), 4))
    # The box's face is its own mirror image, where x times a bump is small but not zero.
    inside = [slice(1, None)] * len(space)
    found: list[Map] = []
    for move, order in moves:
        turned = np.vdot(wave, move(wave)) / norm(wave) ** 2
        phase = 1j ** round(np.angle(turned) * 2 / np.pi)
        phase = phase if phase.imag else phase.real
        shared = abs(turned - phase) < 1e-9 and (order == 2 or phase != 1)
        if shared and norm(part(move(start) - phase * start, inside)) <= 1e-12 * norm(start):
            found.append(partial(_averaged, move, phase, order))
    return found
