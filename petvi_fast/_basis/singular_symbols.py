"""The free-space form of any symbol that is singular at k = 0 alone, such as 1/k² or kx²/k².

The kernel of such a symbol falls only as a power of the distance, so a wave would feel its periodic
images. Cutting the kernel off at the faces of the box convolves the symbol with a sinc along each
axis, and that integral is taken here by quadrature. It is needed only near k = 0: a smooth window
parts the symbol, and the kernel of the outer part dies out within the box by itself.

Throughout, a wavenumber is counted in *modes*, which are steps of 2π over the axis's length.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array, Map
from .limits import Function
from .product import Basis
from .symbols import Symbol

#: The window is erfc((|m| - plateau) / width) / 2 at the mode m. With this width its own kernel has
#: fallen to 1e-14 at the faces, and it is 1 or 0 to 1e-14 at this distance from its middle.
_WINDOW_WIDTH, _WINDOW_EDGE = 3.6, 20.0
#: The plateau is widened along the axes on which the denominator rises slowly, as it does along a
#: long side of the box. These are the factors that are tried. The largest bounds the cost.
_STRETCHES = np.geomspace(1, 32, 21)
#: A panel has this many Gauss points for the symbol itself, and so many more for each mode that it
#: spans, which interpolate a sinc to rounding error.
_LEAST_POINTS, _POINTS_PER_MODE = 22, 2.1
#: The innermost box spans no more modes than this, so that a sinc's Taylor series falls quickly,
_INNERMOST = 0.5
#: and so many of its terms are then summed exactly.
_EXTRAPOLATIONS = 10
#: A symbol counts as homogeneous where it scales so to this share, which is near rounding error.
_HOMOGENEOUS = 1e-13
#: Boxes are halved at most so often, after which the share of the innermost is negligible.
_MOST_HALVINGS = 60
#: A direction that no symbol is likely to single out.
DIRECTION = (0.83, 0.47, 0.29)


class SingularSymbol(NamedTuple):
    """A function of k that is smooth but for the zero of its `denominator` at k = 0.

    Near there it is homogeneous, of the given `degree`. Its `parities` are 1 along an axis on which
    it is even, -1 where it is odd, and otherwise 0.
    """

    function: Function
    denominator: Function
    degree: float
    parities: tuple[int, ...]


@cache
def _gauss(points: int) -> tuple[Array, Array]:
    """Return the nodes and weights of Gauss's rule on the interval from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def _points(reach: float) -> int:
    """Return the number of points in each of the two panels from 0 to `reach` modes."""
    return _LEAST_POINTS + int(_POINTS_PER_MODE * reach / 2)


def _panels(reach: float) -> tuple[Array, Array]:
    """Return the nodes and weights of an inner and an outer panel, from 0 to `reach` modes."""
    nodes, weights = _gauss(_points(reach))
    return np.append(nodes, nodes + 1) * reach / 2, np.tile(weights, 2) * reach / 2


def _to_inner_panel(reach: float) -> Array:
    """Return the matrix that moves weights from the panels of half a reach to this one's inner."""
    nodes, weights = _gauss(_points(reach))
    degree = len(nodes) - 1
    own = np.polynomial.legendre.legvander(2 * nodes - 1, degree)
    others = np.polynomial.legendre.legvander(4 * _panels(reach / 2)[0] / reach - 1, degree)
    # Each row is a Lagrange polynomial of the inner panel, as a sum of Legendre's.
    return np.asarray((weights[:, None] * own * (2 * np.arange(degree + 1) + 1)) @ others.T)


def _along_each_axis(matrices: Sequence[Array], values: Array) -> Array:
    for matrix in matrices:  # each product moves its axis to the end
        values = np.tensordot(values, matrix, (0, 1))
    return values


def _outer(lines: Sequence[Array]) -> Array:
    return reduce(np.multiply.outer, lines)


class _Quadrature:
    """Integrates the windowed symbol times any smooth function, over one orthant of k.

    The orthant is a nest of boxes, each half as wide as the last. The shell between two of them is
    clear of the singularity, so Gauss's rule suits it.
    """

    def __init__(
        self, symbol: SingularSymbol, steps: Sequence[float], windows: Sequence[Map]
    ) -> None:
        """`steps` holds the wavenumber of one mode along each axis, with the orthant's sign."""
        self.symbol, self.steps, self.windows = symbol, steps, windows

    def _values(self, modes: Sequence[Array]) -> Array:
        k = np.ix_(*[line * step for line, step in zip(modes, self.steps, strict=True)])
        return np.asarray(self.symbol.function(*k))

    def _shell(self, reaches: Array) -> Array:
        """Return the weights of a box's nodes, with zero in the inner box."""
        nodes, weights = zip(*map(_panels, reaches), strict=True)
        windows = [each(line) for each, line in zip(self.windows, nodes, strict=True)]
        found = self._values(nodes) * _outer(list(map(np.multiply, weights, windows)))
        found[_inner_box(found)] = 0.0
        return np.asarray(found)

    def _is_homogeneous(self, reaches: Array) -> bool:
        point = (reaches * DIRECTION[: len(reaches)])[:, None]
        outer, inner = self._values(list(point)), self._values(list(point / 2))
        change = abs(inner * 2.0**self.symbol.degree - outer)
        return bool(change <= _HOMOGENEOUS * abs(outer))

    def _innermost(self, reaches: Array) -> Array:
        """Return the weights of a whole box in which the symbol is homogeneous.

        Its inner box is then a scaled copy of it, so the shells' moments of each degree form a
        geometric series, which Richardson's method sums. Where the series diverges that gives
        Hadamard's finite part, as in the kernel |x|/2 of -1/k² on a line. A ratio of 1 stands for
        a logarithm, whose constant is left arbitrary.
        """
        shell = weights = self._shell(reaches)
        shrink = [_to_inner_panel(reach) for reach in reaches]
        scale = 0.5 ** (self.symbol.degree + len(reaches))
        for moment in reversed(range(_EXTRAPOLATIONS)):  # rounding grows most in the first moment
            further = shell.copy()
            further[_inner_box(further)] = scale * _along_each_axis(shrink, weights)
            ratio = scale / 2**moment
            weights = further if ratio == 1 else (further - ratio * weights) / (1 - ratio)
        return weights

    def weights(self, reaches: Array, depth: int = 0) -> Array:
        """Return the weights on the nodes of `_panels`, for the box of these reaches."""
        windows = [each(reach) for each, reach in zip(self.windows, reaches, strict=True)]
        is_small = reaches.max() <= _INNERMOST and 1 - min(windows) <= _HOMOGENEOUS
        if is_small and (depth > _MOST_HALVINGS or self._is_homogeneous(reaches)):
            return self._innermost(reaches)
        inner = self.weights(reaches / 2, depth + 1)
        weights = self._shell(reaches)
        weights[_inner_box(weights)] = _along_each_axis(list(map(_to_inner_panel, reaches)), inner)
        return weights


def _inner_box(weights: Array) -> tuple[slice, ...]:
    return tuple(slice(size // 2) for size in weights.shape)


def window(modes: Array, plateau: float) -> Array:
    from scipy.special import erfc

    return np.asarray(erfc((abs(modes) - plateau) / _WINDOW_WIDTH) / 2)


def plateaus_of(denominator: Callable[..., object], steps: Array) -> Array:
    """Return the modes along each axis at which the denominator is about equally large."""
    lines = [np.outer(axis, _WINDOW_EDGE * _STRETCHES) for axis in np.diag(steps)]
    sizes = np.array([abs(np.asarray(denominator(*line))) for line in lines])
    too_low = (sizes < sizes[:, 0].max()).sum(1)
    return np.asarray(_WINDOW_EDGE * _STRETCHES.take(too_low, mode="clip"))


def rule_for(
    symbol: SingularSymbol, steps: Array, windows: Sequence[Map], reaches: Array
) -> tuple[list[Array], Array]:
    """Return `_Quadrature`'s nodes along each axis and its weights, to the windows' ends."""
    weights = _Quadrature(symbol, steps.tolist(), windows).weights(reaches)
    return [_panels(reach)[0] for reach in reaches], weights


def windowed_rule(
    symbol: SingularSymbol, steps: Array, plateaus: Array
) -> tuple[list[Array], Array]:
    """Return `rule_for` with the usual window along each axis."""
    windows = [partial(window, plateau=plateau) for plateau in plateaus]
    return rule_for(symbol, steps, windows, plateaus + _WINDOW_EDGE)


def _sincs(modes: Array, nodes: Array, parity: int) -> Array:
    """Return the effect of each node on each mode, with its mirror image's if there is a parity."""
    return np.asarray(np.sinc(modes[:, None] - nodes) + parity * np.sinc(modes[:, None] + nodes))


@np.errstate(all="ignore")
def in_a_box(symbol: SingularSymbol, basis: Basis) -> Symbol:
    """Return the symbol whose kernel is the free-space one between points half a box apart."""
    steps = 2 * math.pi / np.array(basis.length)
    plateaus = plateaus_of(symbol.denominator, steps)
    every = [np.rint(axis.wavenumbers / step) for axis, step in zip(basis.axes, steps, strict=True)]
    # A parity saves the negative modes.
    modes = [np.unique(abs(m) if p else m) for m, p in zip(every, symbol.parities, strict=True)]

    k = np.ix_(*map(np.multiply, modes, steps))
    outside = 1 - _outer(list(map(window, modes, plateaus)))
    outside[reduce(np.logical_and.outer, [line == 0 for line in modes])] = 0.0
    values = np.where(outside, outside * symbol.function(*k), 0.0)
    for signs in itertools.product(*[(1,) if parity else (1, -1) for parity in symbol.parities]):
        nodes, weights = windowed_rule(symbol, steps * signs, plateaus)
        nodes = list(map(np.multiply, signs, nodes))
        values = values + _along_each_axis(
            list(map(_sincs, modes, nodes, symbol.parities)), weights
        )

    for axis, (own, parity) in enumerate(zip(every, symbol.parities, strict=True)):
        values = values.take(np.searchsorted(modes[axis], abs(own) if parity else own), axis)
        if parity < 0:
            values = values * np.sign(basis.k[axis])
    point = (steps * DIRECTION[: basis.ndim])[:, None]
    ahead, behind = symbol.function(*point), np.conj(symbol.function(*-point))
    return Symbol.of_a_step(values, basis, np.allclose(ahead, behind, _HOMOGENEOUS, 0))
