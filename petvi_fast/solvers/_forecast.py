"""From a wave on one grid to the next grid: its errors, how they will fall, and the wave there."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._aliasing import Aliasing
from .._free_space import truncation_error
from .._scales import fast_size
from .._spectrum import decay_by_axis, kernel_error, stiffness, summit
from .._support.arrays import Array
from ..grid import Grid
from ..problem import fields_of, origin_of, statement_of
from .solution import Solution, multipliers_of

_MARGIN = 4.0  # by which a forecast aims below its goal, since a near miss costs another solve

Step = tuple[list[float], list[float]]
"""For each axis, the factors on the length and on the highest wavenumber."""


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


def width_of(wave: Solution) -> float:
    """The side of a cube that is as high as the wave, and has its power."""
    return float((wave.power / wave.peak**2) ** (1 / len(statement_of(wave.problem).space)))


def _aliasing(wave: Solution, grid: Grid) -> list[Aliasing]:
    """For each axis, if the equation has functions of x."""
    statement, fields = statement_of(wave.problem), [(f, False) for f in fields_of(wave.problem)]
    fields += [(statement.potential_source, True)] if statement.potential_source else []
    if not fields or max(grid.shape) > 1 << 20:
        return []
    parts = wave.u.reshape(-1, *grid.shape)
    u = parts[0] if len(parts) == 1 else max(parts, key=lambda part: abs(part).max())
    top, found = summit(u), []
    site = [float(x.flat[i]) for x, i in zip(grid.x, top, strict=True)]
    for axis in range(grid.ndim):
        line = np.moveaxis(u, axis, -1)[top[:axis] + top[axis + 1 :]] / wave.peak
        L = stiffness(statement, np.ravel(wave.shift)[0], axis)
        try:
            found.append(Aliasing(fields, grid, axis, site, line, L, wave.problem.periodic))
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

    def __init__(self, wave: Solution) -> None:
        grid, self.periodic = wave.problem.grid, wave.problem.periodic
        assert grid is not None
        self.grid, self.falloff = grid, origin_of(wave.problem).falloff
        self.statement = statement_of(wave.problem)
        self.axes = decay_by_axis(wave.u, self.statement, np.ravel(wave.shift)[0])
        self.width = width_of(wave)
        self.symbols = [s for s in multipliers_of(wave) if s.source and not self.periodic]
        self.aliasing = _aliasing(wave, grid)
        self.resolution = [axis.resolution for axis in self.axes]
        for axis, found in enumerate(self.aliasing):
            self.resolution[axis] = max(self.resolution[axis], found.error())
        self.domain = [0.0 if self.periodic else axis.domain for axis in self.axes]
        self.truncation = [self._truncation(axis, 1.0) for axis in range(grid.ndim)]
        self.images = self._images(grid.length)
        self.own = sum(self.resolution) + max(self.domain) + max(self.truncation)
        self.total = self.own + self.images

    def _truncation(self, axis: int, stretch: float) -> float:
        if self.periodic or not self.falloff:
            return 0.0
        profile, box = self.axes[axis].profile, stretch * self.grid.length[axis]
        return truncation_error(profile, self.grid.spacing[axis], self.width, self.falloff, box)

    def _images(self, lengths: Sequence[float]) -> float:
        return sum(kernel_error(s, self.grid, self.width, lengths) for s in self.symbols)

    def has_long_range(self) -> bool:
        """Whether L or N may reach across the box, as under |k|, which makes tails algebraic."""
        return bool(self.falloff or self.images) or any(
            not s.source or kernel_error(s, self.grid, self.width, self.grid.length) > 1e-13
            for s in self.statement.symbols.values()
        )

    def _stretch(self, axis: int, goal: float) -> float:
        profile = self.axes[axis].profile
        half = profile.size // 2
        outward = np.maximum(
            profile[half::-1], profile.take(np.arange(half + 1) - half, mode="wrap")
        )
        noise = max(self.resolution[axis] / 3, 1e-15)  # an unresolved wave rings out to the edge
        tail = 1.3 if self.grid.ndim == 1 else 2.0
        stretch = _reach(outward, self.domain[axis], goal, noise, tail, self.has_long_range)
        while self._truncation(axis, stretch) > goal:
            stretch *= 1.1
        return stretch

    @np.errstate(all="ignore")
    def step(self, accuracy: float) -> Step:
        """The change of grid that should bring the errors within an accuracy."""
        goal, ndim = accuracy / _MARGIN, self.grid.ndim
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
                size * stretch for size, stretch in zip(self.grid.length, longer, strict=True)
            ]
            excess = self._images(lengths) / max(goal, 1e-14)
            if excess <= 1:
                break
            # The nearest images are those along the shortest axes.
            shortest = min(lengths) * max(min(excess ** (1 / (ndim + 3)), 4.0), 1.15)
            longer = [max(a, shortest) / b for a, b in zip(lengths, self.grid.length, strict=True)]
        return longer, finer


def sizes_after(grid: Grid, step: Step) -> tuple[list[int], list[float]]:
    """The shape and lengths that a step leads to. The box changes by pairs of whole cells."""
    from scipy.fft import next_fast_len

    shape, lengths = [], []
    for n, length, longer, finer in zip(grid.shape, grid.length, *step, strict=True):
        half = math.ceil(min(n * longer / 2, 1e15))
        cells = (
            n
            if longer == 1
            else fast_size(2 * half)
            if finer == 1
            else 2 * next_fast_len(half, True)
        )
        cells += (cells - n) % 2
        shape.append(cells if finer == 1 and cells % 2 == 0 else fast_size(cells * finer))
        lengths.append(length if cells == n else length / n * cells)
    return shape, lengths


def in_a_box(u: Array, axis: int, cells: int) -> Array:
    """u cut, or padded with zeros, to so many cells along an axis.

    The first point stands for both faces, which keeps a wave's parity.
    """
    lines, margin = u.swapaxes(axis, 0), (cells - u.shape[axis] + 1) // 2
    if cells < len(lines):
        kept = lines[-margin : cells - margin].copy()
        kept[0] = (kept[0] + lines[cells - margin]) / 2
        return kept.swapaxes(axis, 0)
    wider = np.zeros((*u.shape[:axis], cells, *u.shape[u.ndim + axis + 1 :]))
    padded = wider.swapaxes(axis, 0)
    padded[margin:-margin] = lines
    padded[margin] = padded[-margin] = lines[0] / 2
    return wider


def carried(u: Array, old: Grid, new: Grid, workers: int) -> Array:
    """u on a grid from `sizes_after`: cut or padded with zeros, and interpolated spectrally."""
    from scipy.fft import irfft, rfft

    if u.dtype.kind == "c":
        return carried(u.real, old, new, workers) + 1j * carried(u.imag, old, new, workers)
    for axis in range(-old.ndim, 0):
        n, m = old.shape[axis], new.shape[axis]
        cells = round(new.length[axis] / old.spacing[axis])
        if cells != n:
            u = in_a_box(u, axis, cells)
        if m != cells:
            modes = rfft(u, axis=axis, norm="forward", workers=workers)
            if m > cells and cells % 2 == 0:
                modes.swapaxes(axis, 0)[-1] /= 2
            u = irfft(modes, m, axis, norm="forward", overwrite_x=True, workers=workers)
    return np.ascontiguousarray(u)
