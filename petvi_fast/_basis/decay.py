"""What the decay of a wave's spectrum and of its tails says of its error."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.machine import team
from .._survey import Survey
from .product import Basis
from .rounding import summit_of
from .symbols import Symbol

_ALL_LINES = 1 << 14  # points, above which a sample of the lines stands for them all


def summit(part: Array) -> tuple[int, ...]:
    """The index of the value of largest modulus."""
    return summit_of(part, Survey(part, None, team(part.size)))


def _lines_of(u: Array, ndim: int) -> list[Array]:
    """For each axis, lines of u along it. They include those through each component's peak."""
    space, picks, found = u.shape[-ndim:], [], []
    parts = u.reshape(-1, *space)
    if ndim > 1 and parts[0].size > _ALL_LINES:
        count, tops = 16 if ndim == 2 else 6, zip(*map(summit, parts), strict=True)
        picks = [[*range(0, n, -(-n // count)), *top] for n, top in zip(space, tops, strict=True)]
    for axis, n in enumerate(space):
        lines = np.moveaxis(parts, 1 + axis, -1)
        if picks:
            lines = lines[(slice(None), *np.ix_(*picks[:axis], *picks[axis + 1 :]))]
        found.append(lines.reshape(-1, n))
    return found


def enough_points(u: Array, basis: Basis, level: float) -> tuple[int, ...]:
    """u's points along each axis, halved for as long as they hold its spectrum down to `level`."""
    shape = []
    for axis, lines in zip(basis.axes, _lines_of(u, basis.ndim), strict=True):
        n, sizes = axis.size, axis.amplitudes(lines)
        needed = max(2 * int(np.flatnonzero(sizes >= level * sizes.max()).max(initial=0)), 16)
        while n // 2 >= needed:
            n //= 2
        shape.append(n)
    return tuple(shape)


def _band(values: Array, low: float, high: float) -> float:
    """The largest value between two shares of the way along, and never zero."""
    top = values.size - 1
    return float(values[int(low * top) : math.ceil(high * top) + 1].max()) + 1e-300


def _resolution_error(sizes: Array, symbol: Array) -> float:
    """The error from too few points along one axis, where `symbol` is the size of L.

    Two things are lost. One is the modes beyond the highest. The other is those of L u near twice
    the highest, which alias onto the longest waves, where L damps them least. Both are found by
    continuing the spectrum at its last rate of decay.
    """
    sizes = np.maximum(sizes - 2e-16 * sizes.max(), 0.0)  # the rest is rounding error
    forces = sizes * symbol
    last, force = _band(sizes, 0.875, 1), _band(forces, 0.875, 1)
    rate = max(math.log(_band(sizes, 0.5, 0.625) / last + 1e-300) / 0.375, 1.0)
    fall: float = min(force / _band(forces, 0.5, 0.625), 1.0) ** (1 / 0.375)
    missing = 3 * (sizes.size - 1) * last * math.exp(-rate / 8) / rate
    return float(missing) + float(sizes.sum()) * (force / _band(forces, 0, 1)) * fall


def _domain_error(profile: Array, ndim: int) -> float:
    """The error from too short a box along one axis: the tail of the wave's periodic image.

    The edge may be a node, so the tail is also continued to it from further in.
    """
    depth = np.arange(profile.size // 8 + 1)
    sizes = np.maximum(profile[depth], profile[-depth])

    def continued(share: float) -> float:
        outer, inner = _band(sizes, 0, share / 2), _band(sizes, share / 2, share)
        return outer * min(outer / inner, 1.0) / share

    # A trap cuts a tail off, which only the nearer bands see.
    tail = max(float(sizes[0]) / 2, min(continued(1), continued(0.25)))
    # On a line, images whose tails are slower than 1/x^2 add up under the wave, and change it.
    return 2.5 * tail if ndim == 1 and sizes[-1] < 1.15 * sizes[0] else tail


class Decay(NamedTuple):
    """Along one axis: the errors from the points and the box, and the sizes over k and over x.

    All but the `spectrum` are over the peak.
    """

    resolution: float
    domain: float
    spectrum: Array
    profile: Array


@np.errstate(all="ignore")
def decay_by_axis(u: Array, basis: Basis, stiffness: Sequence[Array]) -> list[Decay]:
    """`stiffness` is the size of L along each axis."""
    found, ndim = [], basis.ndim
    for axis, lines in enumerate(_lines_of(u, ndim)):
        profile, spectrum, resolution = abs(lines).max(0), basis.axes[axis].amplitudes(lines), 0.0
        peak = max(float(profile.max()), 1e-300)
        if profile.size > 3:
            resolution = _resolution_error(spectrum / peak, stiffness[axis])
        profile /= peak
        # Beyond a line a wave is nearer to collapse, and so more easily changed.
        resolution *= 1.0 if ndim == 1 else 1.3
        found.append(Decay(resolution, _domain_error(profile, ndim), spectrum, profile))
    return found


def _under_a_bell(values: Array, weights: Sequence[Array]) -> complex:
    """The sum over the modes with a weight along each axis, where the values may be constant."""
    for line in weights[::-1]:
        values = values @ line if values.shape[-1] > 1 else values[..., 0] * line.sum()
    return complex(values)


@np.errstate(all="ignore")
def kernel_error(symbol: Symbol, basis: Basis, width: float, box: Sequence[float]) -> float:
    """The share of a multiplier's effect on a bump this wide that is due to its images in a box."""
    if min(basis.shape) < 8:
        return 0.0
    if symbol.source is None:  # all that can be seen is a pole like 1/k^2, cut off at k = 0
        lines = np.array([abs(symbol.along(axis)[:5]) for axis in range(basis.ndim)])
        steep = (lines[:, 1:3] > 1.8 * lines[:, 2:5:2]).all() and lines[:, 2:].all()
        return width / min(box) if steep and lines[0, 0] < lines[:, 1].min() else 0.0
    # The images add the same to any bump, so take a wide one, in this box and in twice it. It is
    # off centre, where an odd kernel's images do not cancel.
    j = np.arange(0 if symbol.separable else -42, 43)
    bell = np.exp(-((j * np.pi / 16) ** 2) / 2 + (0 if symbol.separable else 0.2j * j))
    bell *= np.where(j, 2, 1) if symbol.separable else 1
    try:
        values = np.array(
            symbol.source(*np.ix_(*[j * np.pi / size for size in box])), ndmin=basis.ndim
        )
    except Exception:  # it is written for the one grid
        return 0.0
    middle = tuple(0 if symbol.separable or n == 1 else 42 for n in values.shape)
    values[middle] = symbol.values.flat[0]
    values = np.where(np.isfinite(values), values, 0)
    fine, coarse = (
        _under_a_bell(values, [w] * basis.ndim) for w in (bell / 2, bell * (j % 2 == 0))
    )
    noise = 2e-15 * _under_a_bell(abs(values), [abs(bell) / 2] * basis.ndim).real
    bells = [np.exp(-((k.ravel() * width / 5) ** 2) / 2) for k in basis.k]
    folded = [
        w if n in (1, w.size) else w[:n] * np.where(np.arange(n), 2, 1)
        for w, n in zip(bells, symbol.values.shape, strict=True)
    ]
    effect = _under_a_bell(abs(symbol.values), folded).real / math.prod(basis.length)
    return max(abs(fine - coarse) - noise, 0.0) / math.prod(box) / effect if effect else 0.0
