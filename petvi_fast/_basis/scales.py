"""The lengths that an equation suggests before it is solved, and a first grid from them.

The symbols and the functions of x are probed along each axis, at distances that are evenly spaced
in their logarithm, so that the equation's units do not matter. The result is only a first guess,
and the numbers here were fitted to save solves. The accuracy of a wave does not rest on them.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Array
from .limits import Function
from .product import Basis

Symbols = Mapping[tuple[int, int], Function]

#: The positive wavenumbers and distances that are probed.
_POSITIVE_K = np.geomspace(1e-9, 1e9, 201)
_POSITIVE_X = np.geomspace(1e-8, 1e8, 1601)
#: The probes on both sides, in rising order.
_PROBES_IN_K = np.concatenate([-_POSITIVE_K[::-1], _POSITIVE_K])
PROBES_IN_X = np.concatenate([-_POSITIVE_X[::-1], _POSITIVE_X])
#: The indices of the probes that stand for k = 0 and x = 0.
_ZERO_K = _POSITIVE_K.size
_ZERO_X = _POSITIVE_X.size
#: The index of a wavenumber that is small, but not so small that a finite symbol overflows.
_SMALL_K = _ZERO_K + 20
#: A symbol that rises within the first decade of the probes sets no length.
_LEAST_BAND = 1e-8
#: The factor from a probe in k to half way to the next.
_HALF_A_STEP = 1.11
#: This many probes in x at each end, a decade of them, stand for infinity.
_FAR = 100
#: Values that agree to this share are taken to be the same but for rounding.
_SAME = 1e-12
#: A change by less than this share of a function's variation is no change.
_NEGLIGIBLE = 1e-3
#: A change by more than this share of it is a feature, which the box must hold.
_FEATURE = 0.1
#: A potential has a pole if it grows by this factor over the last decade before the centre.
_POLE = 1.5
#: A potential is a trap if it rises this many times further than it does across the wave.
_CONFINING = 1e6
#: The band of a trap's Gaussian, times its width. A Gaussian's spectrum falls faster than a sech's.
_GAUSSIAN_BAND = 0.6
#: L is taken to be at least this share of the rise across one well of a lattice.
_LATTICE_LEVEL = 1 / 4


class Scales(NamedTuple):
    """What an equation suggests of its wave along one axis.

    Attributes
    ----------
    extent : float
        How far from the centre the wave's body may reach.
    decay, trap : float
        Beyond that, its tail falls by e over the length `decay`, or as a Gaussian of width `trap`,
        whichever is faster. Either may be infinite.
    carrier, band : float
        The wavenumber about which its spectrum lies, and the half-width of the spectrum.
    is_lattice : bool
        Whether the potential comes back to its bottom at any distance.
    """

    extent: float
    decay: float
    trap: float
    carrier: float
    band: float
    is_lattice: bool = False


@dataclass(frozen=True)
class FirstGrid:
    """The box and the wavenumbers that hold a sech or a Gaussian of given scales."""

    #: A tail must fall by this many powers of e more than the error, to allow for its prefactor.
    extra_folds: float = 2.5
    #: The box reaches a tenth further than the tail on each side.
    length_per_reach: float = 2.2
    #: A spectrum falls by e over this many bands. It is 2/pi for a sech, and has a margin.
    bands_per_fold: float = 0.75
    #: A carrier's harmonics lie beyond gaps, in which the spectrum seems to have ended. The grid
    #: reaches half way between the fourth and the fifth, so that their trend shows.
    harmonics: float = 4.5

    def needs(self, scales: Scales, error: float) -> tuple[float, float]:
        """The length and the highest wavenumber that leave about this error."""
        folds = math.log(1 / error) + self.extra_folds
        tail = min(scales.decay * folds, scales.trap * math.sqrt(2 * folds))
        wavenumber = self.harmonics * scales.carrier + self.bands_per_fold * folds * scales.band
        return self.length_per_reach * (scales.extent + tail), wavenumber


_FIRST_GRID = FirstGrid()
#: A wave's body is where it is above this share of its peak. A box that held a sech roughly would
#: be so many times as long as the body reaches from the centre.
_BODY, _BODIES = 0.1, 8
#: The most points along an axis of a first grid, by the number of dimensions. It is only a guess,
#: so it must be cheap.
_MOST_POINTS = {1: 4096, 2: 128, 3: 48}


def basis_for(scales: Sequence[Scales], like: Basis, error: float) -> Basis:
    """A basis of the same kind and centre, on which a wave of these scales has about this error."""
    axes = []
    for axis, own in zip(like.axes, scales, strict=True):
        if charge := abs(like.charge):  # a vortex is a ring of about this radius
            ring = min(math.sqrt(2) * charge * own.decay, math.sqrt(charge) * own.trap)
            own = own._replace(extent=max(own.extent, ring))
        length, wavenumber = _FIRST_GRID.needs(own, error)
        has_carrier = own.carrier > own.band  # a grid that misses the carrier shows nothing
        axes.append(axis.sized_for(length, wavenumber, _MOST_POINTS[like.ndim], has_carrier))
    return Basis(axes)


def first_basis(
    scales: Sequence[Scales], center: Sequence[float], error: float, like: Basis | None = None
) -> Basis:
    """`basis_for`, with a periodic box about this centre unless it is `like` another basis."""
    ones = [1] * len(scales)
    return basis_for(scales, like or Basis.periodic(ones, ones, center), error)


def unbounded_round(u: Array, basis: Basis) -> Basis:
    """A first unbounded basis for a wave that a periodic box holds roughly."""
    sizes = abs(u).reshape(-1, *basis.shape).max(0)
    body = np.nonzero(sizes > _BODY * sizes.max())
    like, axes = Basis.unbounded([2] * basis.ndim, [1.0] * basis.ndim), []
    for axis, box, indices in zip(like.axes, basis.axes, body, strict=True):
        extent = abs(box.points[indices]).max() + box.resolution
        wavenumber = math.pi / box.resolution
        axes.append(axis.sized_for(_BODIES * extent, wavenumber, _MOST_POINTS[like.ndim], True))
    return Basis(axes)


def on_a_line(function: Function, axis: int, point: Sequence[float], line: Array) -> Array:
    """A function's values on a line through a point, with a row for each component."""
    if len(point) == 1:
        given: Any = function(line)
    else:
        given = function(*np.ix_(*[line if a == axis else [at] for a, at in enumerate(point)]))
    if type(given) is np.ndarray and given.size == line.size:
        return given.reshape(1, -1)
    is_system = isinstance(given, list | tuple) or np.ndim(given) > len(point)
    rows = given if is_system else [given]
    return np.array([np.broadcast_to(np.ravel(row), line.shape) for row in rows])


# What the symbols suggest.


def _dispersions(symbols: Symbols, axis: int, point: Sequence[float]) -> Iterator[Array]:
    """Each diagonal symbol along an axis, and their determinant if they are coupled.

    Each is made real and positive at large k, with infinity for NaN.
    """
    entries = {
        place: on_a_line(symbol, axis, point, _PROBES_IN_K)[0] for place, symbol in symbols.items()
    }
    lines = [line for (i, j), line in entries.items() if i == j]
    if len(lines) < len(entries):
        matrices = np.zeros((_PROBES_IN_K.size, len(lines), len(lines)), complex)
        for (i, j), line in entries.items():
            matrices[:, i, j] = line
        # An entry of odd order has no least value, and alone says nothing of the wave.
        lines = [line for line in lines if not abs(line[0] + line[-1]) < abs(line[-1])]
        lines.append(np.linalg.det(matrices))
    for line in lines:
        real = abs(line) if line.dtype.kind == "c" and line.imag.any() else line.real
        yield np.fmin(-real if real[-1] < 0 else real, np.inf)


def _carrier_and_band(dispersion: Array, rise: float) -> tuple[float, float] | None:
    """The wavenumber at which a symbol is least, and how much further it takes to rise so much."""
    lowest = dispersion.argmin()
    least = dispersion.item(lowest)
    rise = min(rise, (dispersion.item(-1) - least) / 2)  # a symbol may be bounded, as Whitham's is
    if not (math.isfinite(least) and rise > _SAME * abs(least)):
        return None
    inside = (dispersion <= least + rise).nonzero()[0]
    reach = _HALF_A_STEP * max(-_PROBES_IN_K.item(inside[0]), _PROBES_IN_K.item(inside[-1]))
    if reach <= _LEAST_BAND:
        return None
    has_dip = dispersion.item(_ZERO_K) > least + _NEGLIGIBLE * rise
    carrier = abs(_PROBES_IN_K.item(lowest)) if has_dip else 0.0
    return carrier, reach - carrier


# What the functions of x suggest.


def _farthest(marked: Array) -> float:
    """The distance of the last marked probe in x, or 0 if the marks go on for ever."""
    either_side = marked[:_ZERO_X][::-1] | marked[_ZERO_X:]
    return 0.0 if either_side[-_FAR:].any() else float(_POSITIVE_X[either_side].max(initial=0.0))


def _at_infinity(values: Array) -> Array:
    return np.append(values[:_FAR], values[-_FAR:])


def _extent_of_features(values: Array) -> float:
    """How far out a function differs from its limits at infinity, or 0 if it has none."""
    gaps = abs(values - np.where(PROBES_IN_X < 0, values[0], values[-1]))
    gaps[~np.isfinite(gaps)] = 0.0
    has_limits = _at_infinity(gaps).max() < _NEGLIGIBLE * gaps.max()
    return _farthest(gaps > _FEATURE * gaps.max()) if has_limits else 0.0


@np.errstate(all="ignore")
def allowed_extent(
    potential: Function, energy: float, axis: int, center: float, site: Sequence[float]
) -> float:
    """How far from the centre the potential is below an energy. A wave may lie anywhere there."""
    wells = on_a_line(potential, axis, site, center + PROBES_IN_X).real
    return _farthest(np.fmin.reduce(wells) < energy)


def _kinetic(dispersion: Array, widths: Array) -> Array:
    """How much the symbol rises on states of these widths."""
    outward = np.maximum.accumulate(np.maximum(dispersion[_ZERO_K:], dispersion[:_ZERO_K][::-1]))
    return np.asarray(np.interp(1 / widths, _POSITIVE_K, outward) - dispersion.min())


def _without_a_pole(V: Array, dispersion: Array) -> Array:
    """A potential that is level across any pole at the centre, whose height would hide its scales.

    The pole is cut off where it first binds a state, as at Bohr's radius, or else where it ends.
    """
    outward = V[_ZERO_X:]
    if not _POLE * abs(outward[_FAR]) < abs(outward[0]) < math.inf:
        return V
    ends = np.diff(abs(outward)) > 0
    ends |= (-outward >= _kinetic(dispersion, _POSITIVE_X))[:-1]
    if not ends.any():
        return np.zeros(V.shape)
    level = outward[ends.argmax()]
    V = np.where(abs(PROBES_IN_X) < _POSITIVE_X[ends.argmax()], level, V)
    return np.where(abs(V) < _NEGLIGIBLE * abs(level), 0.0, V)  # its slow tail is no part of L


def _lowest_state(V: Array, dispersion: Array, slack: float) -> tuple[float, float] | None:
    """The width of the lowest linear state in a potential, and the potential's rise across it.

    By the uncertainty principle, it is the width over which the potential rises as much as the
    symbol does over 1/width. It is measured from the nearest point within `slack` of the bottom.
    """
    bottom = V.min()
    lowest = PROBES_IN_X[np.less_equal(V, bottom + slack)]
    distances = abs(PROBES_IN_X - lowest[abs(lowest).argmin()])
    order = distances.argsort()
    distances = distances[order]
    rises = np.maximum.accumulate(V[order]) - bottom
    held = np.flatnonzero((rises >= _kinetic(dispersion, distances)) & (rises > 0))
    if not held.size:
        return None
    return max(distances[held[0]], distances[1]), rises[held[0]]


def _scales_in_a_potential(values: Array, dispersion: Array) -> tuple[Scales, float] | None:
    """The scales of a lattice, a trap or a well, and the level that it adds to the symbol."""
    V = np.where(np.isfinite(values), values.real, np.inf)  # a quotient may overflow far away
    least, bottom = dispersion.min(), V.min()
    at_the_site = V[_ZERO_X] + least
    if abs(V[[0, -1]] + least).max() < _SAME * at_the_site < math.inf:
        # L vanishes far away, as it does after a division, and so sets a length only here.
        spectrum = _carrier_and_band(dispersion, at_the_site)
        return spectrum and (Scales(0.0, 1 / spectrum[1], math.inf, 0.0, spectrum[1]), V[_ZERO_X])
    far = _at_infinity(V)
    ripple = np.ptp(far)
    # A lattice comes back to its bottom at any distance, and its ripple does not grow.
    returns = far.min() - bottom < _FEATURE * ripple < np.inf
    is_lattice = returns and ripple < 2 * np.ptp(V[3 * _FAR : -3 * _FAR])
    slack = _FEATURE / 2 * ripple if is_lattice else _SAME * abs(bottom)
    state = _lowest_state(V, dispersion, slack)
    if state is None:
        return None
    width, rise = state
    if is_lattice:  # L may be indefinite, so its symbol says little
        level = max(bottom, _LATTICE_LEVEL * rise - least)
        return Scales(0.0, 2 * width, math.inf, 0.0, 1 / width, True), level
    if far.min() - bottom > _CONFINING * rise:
        energy = max(V[_ZERO_X], -least, bottom + rise / 2)
        extent = _farthest(np.less_equal(V, energy))
        return Scales(extent, math.inf, width, 0.0, _GAUSSIAN_BAND / width), bottom
    return Scales(_extent_of_features(V), width, math.inf, 0.0, 1 / width), far.min()


# The two together.


def _combined_scales(dispersions: list[Array], potentials: list[Array]) -> Scales | None:
    """The scales along one axis, from the probes of the symbols and of the potentials."""
    potentials = [_without_a_pole(V.real, dispersions[0]) for V in potentials]
    found = [_scales_in_a_potential(V, dispersions[0]) for V in potentials]
    wells = [scales for scales, _ in filter(None, found)]
    levels = [level for _, level in filter(None, found)] or [V.real[-1] for V in potentials]
    level = min(levels, default=0.0)
    # A tail decays over the inverse of the wavenumber at which L has doubled.
    spectra = [_carrier_and_band(line, abs(line.min() + level)) for line in dispersions]
    carriers = [carrier for carrier, _ in filter(None, spectra)]
    bands = [band for _, band in filter(None, spectra)]
    if not bands and not wells:
        return None
    is_trapped = any(well.trap < math.inf for well in wells)
    if is_trapped and dispersions[0].min() + level < 0:  # only the trap makes the wave decay
        decay = math.inf
    elif bands:
        decay = 1 / min(bands)
    else:
        decay = max(well.decay for well in wells)
    return Scales(
        extent=max((well.extent for well in wells), default=0.0),
        decay=decay,
        trap=max((well.trap for well in wells), default=math.inf),
        carrier=max(carriers, default=0.0),
        band=max(bands + [well.band for well in wells]),
        is_lattice=any(well.is_lattice for well in wells),
    )


@np.errstate(all="ignore")
def scales_of(
    symbols: Symbols,
    potential: Function | None,
    fields: Iterable[Function],
    center: Sequence[float],
    site: Sequence[float],
) -> list[Scales | None]:
    """The scales along each axis, or None where nothing sets them.

    `fields` are the functions of x in N. They and the potential are probed through the `site`.
    """
    ndim = len(center)
    result: list[Scales | None] = []
    for axis, middle in enumerate(center):
        dispersions = list(_dispersions(symbols, axis, [0.0] * ndim))
        if dispersions[0].item(_SMALL_K) == np.inf:
            # The axis itself holds no modes, as in KP, whose modes all have some kx.
            beside = [known.band if known else 1.0 for known in result] + [1.0] * (ndim - axis)
            dispersions = list(_dispersions(symbols, axis, beside))
        potentials = (
            list(on_a_line(potential, axis, site, middle + PROBES_IN_X)) if potential else []
        )
        scales = _combined_scales(dispersions, potentials)
        for field in fields:
            if scales is not None:
                extents = map(
                    _extent_of_features, on_a_line(field, axis, site, middle + PROBES_IN_X)
                )
                scales = scales._replace(extent=max(scales.extent, *extents))
        result.append(scales)
    return result
