"""The errors that a grid leaves in a wave, and the change of grid that should remove them."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .._basis import Basis, Stretch, Symbol, kernel_error, on_a_line, peak_index
from .._strategy import Wave, decay_of, stiffness
from .._support.lazy import lazy
from .extrapolation import LEAST_GROWTH, reach_of_far_spectrum, reach_of_spectrum, reach_of_tail

#: A forecast aims this far below its goal, since a near miss costs another solve.
_MARGIN = 4.0
#: An unresolved wave rings out to the edge of any box, at about this share of its resolution error.
RINGING = 1 / 3
#: On an unbounded axis, up to this share of the tails' error leaks into the crest's, and back.
_LEAKAGE = 0.1
#: An axis with more points than this is not searched for finer features: it would take too long.
_MOST_POINTS_SEARCHED = 1 << 20
#: The factor on the points in each step of the search for those that resolve a function of x.
_REFINING_STEP = 1.2
#: An error from a kernel's images that is below this is rounding error.
_NO_IMAGES = 1e-13
#: An exponential kernel leaves no such error in a box this many times as long as the wave's.
_MUCH_LONGER = 10
#: A symbol's order at k = 0 is taken to be an even number if it is within this of one.
_NEARLY_EVEN = 0.05
#: The search for a box that is clear of a kernel's images doubles it at most this many times.
_MOST_DOUBLINGS = 40


def width_of(wave: Wave) -> float:
    """The side of a cube that is as high as the wave, and has its power."""
    return float((wave.power / wave.peak**2) ** (1 / wave.basis.dimension))


def rounding_at_the_origin(wave: Wave) -> float:
    """A radial wave's rounding error at r = 0, over its peak. In many dimensions it is large."""
    ball = wave.basis.ball
    return ball.rounding(wave.u) / wave.peak if ball else 0.0


def _is_analytic_and_massive(symbol: Symbol) -> bool:
    """Whether a radial symbol starts from a constant, and rises from that as an even power of k."""
    if symbol.source is None:
        return False
    k = symbol.basis.k[0][0] * np.array([0.0, 1 / 8, 1 / 4])
    at_zero, near, far = on_a_line(symbol.source, 0, [0.0], k)[0]
    order = np.log2(abs((far - at_zero) / (near - at_zero)))
    return bool(at_zero != 0 and abs(order - 2 * np.round(order / 2)) < _NEARLY_EVEN)


@np.errstate(all="ignore")
def has_algebraic_tails(wave: Wave) -> bool:
    """Whether a kernel of L or N reaches round even a much longer periodic box than the wave's."""
    basis, width = wave.basis, width_of(wave)
    if basis.is_dense or wave.model.periodic:
        return False
    box = [_MUCH_LONGER * side for side in basis.length]
    symbols = [s for s in wave.model.statement.symbols.values() if s.source]
    # Where L has a pole, as KP's has, it is its inverse that has a kernel.
    symbols = [s.reciprocal() if s.holds_modes else s for s in symbols]
    symbols += [s for s in wave.multipliers if s.source]
    return any(kernel_error(s, basis, width, box) > _NO_IMAGES for s in symbols)


def _aliasing(wave: Wave) -> list[Callable[[float], float]]:
    """`Axis.aliasing` for each axis, or nothing if the equation has no functions of x."""
    model, basis = wave.model, wave.basis
    functions = [(function, False) for function in model.functions_of_x]
    if model.statement.potential_source:
        functions.append((model.statement.potential_source, True))
    if not functions or max(basis.shape) > _MOST_POINTS_SEARCHED:
        return []
    u = wave.u if model.components == 1 else max(wave.u, key=lambda part: abs(part).max())
    top = peak_index(u)
    site = [float(x.flat[i]) for x, i in zip(basis.x, top, strict=True)]
    found = []
    for index, axis in enumerate(basis.axes):
        line = np.moveaxis(u, index, -1)[top[:index] + top[index + 1 :]] / wave.peak
        coefficients = [(partial(on_a_line, f, index, site), kind) for f, kind in functions]
        size_of_L = stiffness(model.statement, wave.first_shift, index)
        try:
            found.append(axis.aliasing(coefficients, line, size_of_L, not model.periodic))
        except (ValueError, IndexError):  # a function is written for whole grids
            return []
    return found


class Errors:
    """The errors that a wave's decay shows, over its peak. No equation is solved to find them.

    Attributes
    ----------
    basis : Basis
    decay : list of Decay
        The wave's, along each axis.
    resolution, domain, truncation : list of float
        From too few points, too short a box and a free-space kernel, along each axis.
    aliased : list of float
        The part of `resolution` that is due to functions of x. It is empty if there are none.
    own : float
        Those three together. They say whether the grid holds the wave itself.
    images : float
        From the kernels of N's multipliers, which reach round the box.
    total : float
    """

    def __init__(self, wave: Wave) -> None:
        self.model = wave.model
        self.basis = wave.basis
        self.decay = decay_of(wave.u, self.model.statement, wave.first_shift, self.model.is_kink)
        self._width = width_of(wave)
        self._aliasing = _aliasing(wave)
        self.resolution = [decay.resolution for decay in self.decay]
        self.aliased = [aliasing(1.0) for aliasing in self._aliasing]
        for axis, aliased in enumerate(self.aliased):
            self.resolution[axis] = max(self.resolution[axis], aliased)
        if self.model.is_chain:
            self.resolution = [0.0] * self.basis.ndim
        if self.model.periodic:  # its box is part of the question
            self._multipliers = []
            self.domain = self.truncation = [0.0] * self.basis.ndim
        else:
            self._multipliers = [symbol for symbol in wave.multipliers if symbol.source]
            self.domain = [decay.domain for decay in self.decay]
            self.truncation = [self._truncation(axis, 1.0) for axis in range(self.basis.ndim)]
        self.own = sum(self.resolution) + max(self.domain) + max(self.truncation)
        self.images = self._images(self.basis.length)
        self.total = self.own + self.images

    def _truncation(self, axis: int, longer: float) -> float:
        falloff = self.model.falloff
        if not falloff:
            return 0.0
        profile = self.decay[axis].profile
        return self.basis.axes[axis].truncation_error(profile, self._width, falloff, longer)

    def _images(self, box: Sequence[float]) -> float:
        return sum(kernel_error(s, self.basis, self._width, box) for s in self._multipliers)

    @lazy
    def _has_long_range(self) -> bool:
        """Whether L or N may reach across the box, as |k| does, which makes tails algebraic."""
        if self.model.falloff or self.images:
            return True
        basis = self.basis
        if basis.ball:  # which has no images to show it
            return not all(map(_is_analytic_and_massive, self.model.statement.diagonal))
        return any(
            not s.source or kernel_error(s, basis, self._width, basis.length) > _NO_IMAGES
            for s in self.model.statement.symbols.values()
        )

    def _finer(self, axis: int, goal: float) -> float:
        """The factor on the highest wavenumber that resolves the wave and the functions of x."""
        decay = self.decay[axis]
        finer = reach_of_spectrum(decay.spectrum, decay.resolution, goal)
        if decay.far is not None and decay.resolution < _LEAKAGE * decay.domain:
            finer = min(finer, 1.0)  # the crest's own error will show once the tails' is less
        return self._for_functions(axis, finer, goal)

    def _for_functions(self, axis: int, factor: float, goal: float) -> float:
        """This factor on the points, or else one that resolves the functions of x."""
        if self._aliasing and self._aliasing[axis](factor) > goal:
            factor = 1.0
            while self._aliasing[axis](factor) > goal:
                factor *= _REFINING_STEP
        return factor

    def _longer(self, axis: int, goal: float, is_slow: bool) -> float:
        """The factor on the length that holds the wave's tail and its free-space kernel."""
        if (far := self.decay[axis].far) is not None:
            rings = self.domain[axis] < self.resolution[axis]
            longer = reach_of_far_spectrum(far, self.domain[axis], goal, rings)
            # A function of x may need its points anywhere, so they grow at the same scale.
            return max(longer, self._for_functions(axis, longer, goal))
        tail = self.basis.axes[axis].outward(self.decay[axis].profile)
        noise = RINGING * self.resolution[axis]
        longer = reach_of_tail(
            tail, self.domain[axis], goal, noise, lambda: is_slow or self._has_long_range
        )
        while self._truncation(axis, longer) > goal:
            longer *= LEAST_GROWTH
        return longer

    def _clear_of_images(self, longer: list[float], goal: float) -> list[float]:
        """These factors on the lengths, raised until the kernels' images meet the goal."""
        box = np.multiply(longer, self.basis.length)
        for _ in range(_MOST_DOUBLINGS):
            excess = self._images(box.tolist()) / max(goal, _NO_IMAGES)
            if excess <= 1:
                break
            # The nearest images are those along the shortest axes. Supposing that they fall
            # quickly with the distance keeps the steps short.
            growth = np.clip(excess ** (1 / (self.basis.ndim + 3)), LEAST_GROWTH, 2.0)
            box = np.maximum(box, growth * box.min())
        return [float(side / old) for side, old in zip(box, self.basis.length, strict=True)]

    def step(self, accuracy: float) -> Stretch:
        """The change of grid that should bring the errors within an accuracy."""
        return self._step(accuracy / _MARGIN, False)

    def at_a_smaller_scale(self, step: Stretch) -> Basis | None:
        """An unbounded basis that takes a step's wavenumbers from its reach, on the same points.

        That suits a wave that narrows as a whole. Its crest leaks into its tails' spectrum, so
        `step` cannot see that they have reach to spare. It is None if they have their own error.
        """
        if max(self.domain) > _LEAKAGE * max(self.resolution):
            return None
        return self.basis.resized(self.basis.shape, np.divide(self.basis.length, step[1]).tolist())

    def least_points(self, accuracy: float) -> float:
        """The fewest points on which a box could meet an accuracy, if tails may fall as a power."""
        return self.basis.size * math.prod(np.ravel(self._step(accuracy, True)).tolist())

    @np.errstate(all="ignore")
    def _step(self, goal: float, is_slow: bool) -> Stretch:
        ndim = self.basis.ndim
        finer = [1.0 if self.model.is_chain else self._finer(a, goal / ndim) for a in range(ndim)]
        if self.model.periodic:
            return [1.0] * ndim, finer
        longer = [self._longer(axis, goal, is_slow) for axis in range(ndim)]
        if self._multipliers:
            longer = self._clear_of_images(longer, goal)
        return longer, finer
