"""From a wave on one grid to the next grid: its errors, how they will fall, and the wave there."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._basis import (
    Aliasing,
    Basis,
    Stretch,
    kernel_error,
    summit,
    truncation_error,
)
from .._strategy import Wave, decay_of, stiffness
from .._support.arrays import Array

_MARGIN = 4.0  # by which a forecast aims below its goal, since a near miss costs another solve


def _reach(
    sizes: Array, error: float, goal: float, noise: float, tail: float, is_slow: Callable[[], bool]
) -> float:
    """How far falling sizes must go on for the error to meet a goal, as a share of those known.

    They are continued as exp(-a s**q), which for q = 0 stands for a power of s. `tail` is the
    least such power of a tail in x, and 0 for a spectrum. `is_slow` says if q may be below 1.
    """
    sizes = np.maximum.accumulate(sizes[::-1])[::-1] / sizes.max()
    last = sizes.size - 1
    if error <= goal:
        needed = 1.1 * (np.count_nonzero(sizes > goal / 30) + 1) / last
        return needed if needed < 0.75 else 1.0
    top = 0.6 if tail and sizes[int(0.6 * last)] < 0.05 else 0.9
    clean = np.count_nonzero(sizes > noise) / last
    at = max(min(top, clean), 4 / last)
    images = sizes[-1] / 3 if tail else 0.0  # which flatten a tail
    inner, middle, outer = np.log(
        np.interp([at * last / 4, at * last / 2, at * last], np.arange(last + 1), sizes)
        - (images - 1e-300)
    ).tolist()
    drop = max(middle - outer, max(tail, 1.0) * math.log(2))
    q = math.log2(drop / max(inner - middle, 1e-3))
    q = 1e-3 if q < 0.4 else min(q, 1.0) if q < 1.6 else 1.5
    q = 1.0 if q < 1 and not is_slow() else q
    rate = drop / (at**q - (at / 2) ** q)
    excess = math.log(error) - outer + rate * (1 - at**q) if clean >= top else 1.0
    needed = outer + max(min(excess, 8.0), 0.0 if clean < top else -4.0) - math.log(goal)
    return max(math.exp(min(math.log(at**q + max(needed, 0.0) / rate) / q, 40.0)), 1.1)


def width_of(wave: Wave) -> float:
    """The side of a cube that is as high as the wave, and has its power."""
    return float((wave.power / wave.peak**2) ** (1 / wave.model.statement.basis.ndim))


def _aliasing(wave: Wave, basis: Basis) -> list[Aliasing]:
    """For each axis, if the equation has functions of x."""
    statement, fields = wave.model.statement, [(f, False) for f in wave.model.functions_of_x]
    fields += [(statement.potential_source, True)] if statement.potential_source else []
    if not fields or max(basis.shape) > 1 << 20:
        return []
    parts = wave.u.reshape(-1, *basis.shape)
    u = parts[0] if len(parts) == 1 else max(parts, key=lambda part: abs(part).max())
    top, found = summit(u), []
    site = [float(x.flat[i]) for x, i in zip(basis.x, top, strict=True)]
    for axis in range(basis.ndim):
        line = np.moveaxis(u, axis, -1)[top[:axis] + top[axis + 1 :]] / wave.peak
        L = stiffness(statement, wave.first_shift, axis)
        try:
            found.append(Aliasing(fields, basis, axis, site, line, L, wave.model.periodic))
        except (ValueError, IndexError):  # a function is written for whole grids
            return []
    return found


class Errors:
    """What a wave's decay shows of its errors, over its peak.

    Attributes
    ----------
    resolution, domain, truncation : list of float
        From the points, the box and a free-space kernel, along each axis. `own` is all three.
    images : float
        From the kernels of N's multipliers, which reach round the box.
    """

    def __init__(self, wave: Wave) -> None:
        basis, self.periodic = wave.basis, wave.model.periodic
        self.basis, self.falloff = basis, wave.model.falloff
        self.statement = wave.model.statement
        self.axes = decay_of(wave.u, self.statement, wave.first_shift)
        self.width = width_of(wave)
        self.symbols = [s for s in wave.multipliers if s.source and not self.periodic]
        self.aliasing = _aliasing(wave, basis)
        self.resolution = [axis.resolution for axis in self.axes]
        for axis, found in enumerate(self.aliasing):
            self.resolution[axis] = max(self.resolution[axis], found.error())
        self.domain = [0.0 if self.periodic else axis.domain for axis in self.axes]
        self.truncation = [self._truncation(axis, 1.0) for axis in range(basis.ndim)]
        self.images = self._images(basis.length)
        self.own = sum(self.resolution) + max(self.domain) + max(self.truncation)
        self.total = self.own + self.images

    def _truncation(self, axis: int, stretch: float) -> float:
        if self.periodic or not self.falloff:
            return 0.0
        profile, box = self.axes[axis].profile, stretch * self.basis.length[axis]
        return truncation_error(profile, self.basis.resolution[axis], self.width, self.falloff, box)

    def _images(self, lengths: Sequence[float]) -> float:
        return sum(kernel_error(s, self.basis, self.width, lengths) for s in self.symbols)

    def has_long_range(self) -> bool:
        """Whether L or N may reach across the box, as under |k|, which makes tails algebraic."""
        return bool(self.falloff or self.images) or any(
            not s.source or kernel_error(s, self.basis, self.width, self.basis.length) > 1e-13
            for s in self.statement.symbols.values()
        )

    def _stretch(self, axis: int, goal: float) -> float:
        profile = self.axes[axis].profile
        half = profile.size // 2
        outward = np.maximum(
            profile[half::-1], profile.take(np.arange(half + 1) - half, mode="wrap")
        )
        noise = max(self.resolution[axis] / 3, 1e-15)  # an unresolved wave rings out to the edge
        tail = 1.3 if self.basis.ndim == 1 else 2.0
        stretch = _reach(outward, self.domain[axis], goal, noise, tail, self.has_long_range)
        while self._truncation(axis, stretch) > goal:
            stretch *= 1.1
        return stretch

    @np.errstate(all="ignore")
    def step(self, accuracy: float) -> Stretch:
        """The change of grid that should bring the errors within an accuracy."""
        goal, ndim = accuracy / _MARGIN, self.basis.ndim
        finer = [
            _reach(a.spectrum, a.resolution, goal / ndim, 1e-15, 0.0, lambda: True)
            for a in self.axes
        ]
        for axis, found in enumerate(self.aliasing):
            enough = found.error(finer[axis]) <= goal / ndim
            finer[axis] = finer[axis] if enough else found.refinement(goal / ndim)
        if self.periodic:
            return [1.0] * ndim, finer
        longer = [self._stretch(axis, goal) for axis in range(ndim)]
        for _ in range(40 if self.symbols else 0):
            lengths = [
                size * stretch for size, stretch in zip(self.basis.length, longer, strict=True)
            ]
            excess = self._images(lengths) / max(goal, 1e-14)
            if excess <= 1:
                break
            # The nearest images are those along the shortest axes.
            shortest = min(lengths) * max(min(excess ** (1 / (ndim + 3)), 4.0), 1.15)
            longer = [max(a, shortest) / b for a, b in zip(lengths, self.basis.length, strict=True)]
        return longer, finer
