"""The first grid for a run that was given none: one that holds the start and the coefficients.

Nothing here looks ahead in time. A run that outgrows this grid begins again on a larger one.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np

from .._basis import Basis, Function, call, far_share
from .._model import Model
from .._support.arrays import Array, as_array, broadcast
from ._stepping import UNRESOLVED_TAIL
from ._watch import background_of

#: A function is probed in cubes about the origin, each of twice the side of the one before. These
#: are their half-sides, in units of how far the function seems to reach along each axis.
_CUBES = 2.0 ** np.arange(-27, 25)
#: That reach is read at these distances, which allow for any choice of units.
_DISTANCES = 2.0 ** np.arange(-80, 60, 1 / 16)
#: The probes along each axis of a cube, by the number of dimensions. They take some milliseconds.
_PROBES = {1: 2048, 2: 64, 3: 20}
#: A function's spectrum is found on so many points along each axis, and a first grid has no more.
_MOST_POINTS = {1: 8192, 2: 256, 3: 64}
#: A first radial grid has no more points than this, since its transform is a dense matrix.
_MOST_RADII = 1024
#: The grid holds a start down to the first of these shares of its height for which it has the
#: points. A rough start, or one whose tails fall as a power, takes a later one.
_LEVELS = 1e-7, 1e-6, 1e-5, 1e-4
#: The box and the wavenumbers reach this much further than the start does. That keeps it clear of
#: the rim and of the shortest waves, which are watched.
_ROOM = 1.5
#: A coefficient need not decay, so its spectrum is taken under a Gaussian window. That falls by so
#: many powers of e towards the edge, which is below the first of the levels.
_WINDOW_FOLDS = 18
#: The centre is rounded to about this share of the box, so that it prints as a round number.
_CENTRE_SHARE = 1 / 32
#: Below this share of its height a function has no more features. A wave that is above it all round
#: its own box is a periodic one.
_DECAYED = 1e-2

_NO_LIMIT = (
    "{} does not tend to one constant far away, so no box can be chosen to hold it. Give the "
    "equation a grid, on whose box it is periodic"
)


def _rows(function: Function, x: Sequence[Array], name: str) -> Array:
    """Return a function's values on a mesh, finite or not, with a row for each component."""
    values: Any = call(function, tuple(x), name)
    is_system = isinstance(values, list | tuple) or np.ndim(values) > len(x)
    shape = np.broadcast_shapes(*(axis.shape for axis in x))
    rows = values if is_system else [values]
    return np.array([broadcast(as_array(row, name), shape, name) for row in rows])


def along_a_diameter(function: Function, charge: int) -> Function:
    """Return a function of r as one of x on the line y = 0, with the phase of a charge."""
    return lambda x: np.squeeze(
        _rows(function, [abs(x)], "a function of r") * np.copysign(1, x) ** charge
    )


def _units(function: Function, ndim: int, name: str) -> Array:
    """Return how far along each axis a function differs from its far value, as a power of two."""
    line, found = np.append(-_DISTANCES[::-1], _DISTANCES), np.zeros(ndim)
    for axis in range(ndim):
        mesh = np.ix_(*[line if other == axis else np.zeros(1) for other in range(ndim)])
        values = _rows(function, mesh, name).reshape(-1, line.size)
        is_known = np.isfinite(values).all(0)
        values, distances = values[:, is_known], abs(line[is_known])
        sizes = abs(values - values[:, -1:])
        is_above = (sizes > _LEVELS[-1] * sizes.max(1, keepdims=True, initial=0)).any(0)
        found[axis] = distances[is_above].max(initial=0)
    # The function may vanish all along an axis, as x*exp(-x^2 - y^2) does along that of y.
    return np.asarray(2 ** np.floor(np.log2(np.where(found, found, found.max() or 1.0))))


class Pulse:
    """A function of the coordinates that tends to one constant far away.

    Called, it gives that constant wherever its formula has overflowed to NaN beyond its tails.

    Raises
    ------
    ValueError
        If it has no such limit.
    """

    @np.errstate(invalid="ignore")
    def __init__(self, function: Function, ndim: int, name: str) -> None:
        self._function, self._name = function, name
        count, units = _PROBES[ndim], _units(function, ndim, name)[:, None]
        line = (2 * np.arange(count) + 1 - count) / count
        unit_cube = np.array(np.meshgrid(*[line] * ndim, indexing="ij"))
        is_outer = abs(unit_cube).max(0) > 1 / 2  # the next smaller cube covers the rest
        shells = [
            _rows(function, np.ix_(*side * units * line), name)[:, is_outer] for side in _CUBES
        ]
        values = np.hstack(shells)
        is_known = ~np.isnan(values).any(0)
        if not is_known.any():
            raise ValueError(f"{name} is NaN everywhere: every value must be finite")
        values = values[:, is_known]
        points = np.hstack([side * unit_cube[:, is_outer] for side in _CUBES])[:, is_known]
        self._points, self._units = units * points, units
        self._spacings = np.repeat(2 * _CUBES / count, is_outer.sum())[is_known]

        distances = abs(points).max(0)
        self._background = values[:, distances.argmax()]
        sizes = abs(values - self._background[:, None])
        heights = sizes.max(1, keepdims=True)
        self._shares = (sizes / np.where(heights, heights, 1)).max(0)
        self.has_a_background = bool((abs(self._background) > _LEVELS[-1] * heights.T).any())
        far_away = self._shares[distances > distances.max() / 2]
        if not (np.isfinite(heights).all() and far_away.max() < _LEVELS[-1]):
            raise ValueError(_NO_LIMIT.format(name))

    def ends(self, level: float) -> Array:
        """Return two corners of the box beyond which it is below a level, or none if it is flat."""
        is_above = self._shares > level
        if not is_above.any():
            return np.empty((0, len(self._points)))
        points, spacings = self._points[:, is_above], self._units * self._spacings[is_above]
        return np.array([(points - spacings).min(1), (points + spacings).max(1)])

    def __call__(self, *x: Array) -> Array:
        rows = _rows(self._function, x, self._name)
        corners = self.ends(_LEVELS[-1])
        sides = zip(x, corners.min(0, initial=np.inf), corners.max(0, initial=-np.inf), strict=True)
        is_outside = reduce(np.logical_or, [(at < low) | (at > high) for at, low, high in sides])
        background = self._background.reshape(-1, *[1] * len(x))
        rows = np.where(np.isnan(rows) & is_outside, background, rows)
        return rows if len(rows) > 1 else rows[0]

    def variation(self, basis: Basis) -> Array:
        """Return its rows on a basis, less the background."""
        rows = self(*basis.x).reshape(-1, *basis.shape)
        return np.asarray(rows - self._background.reshape(-1, *[1] * basis.ndim))


def _wavenumbers(rows: Array, basis: Basis, level: float) -> Array:
    """Return the highest wavenumber along each axis at which a row's spectrum is above a level."""
    found = np.zeros(basis.ndim)
    for row in np.nan_to_num(rows, posinf=0, neginf=0):
        for index, axis in enumerate(basis.axes):
            spectrum = axis.amplitudes(np.moveaxis(row, index, -1).reshape(-1, axis.size))
            highest = np.flatnonzero(spectrum > level * spectrum.max()).max(initial=0)
            found[index] = max(found[index], abs(axis.wavenumbers[highest]))
    return found


def _features(coefficients: Sequence[Function], ndim: int) -> list[Array]:
    """Return corners round the origin, and round each well, barrier or source that ends."""
    corners = [np.zeros((1, ndim))] if coefficients else []
    for coefficient in coefficients:
        with suppress(ValueError):  # a trap or a lattice has no end
            corners.append(Pulse(coefficient, ndim, "a coefficient").ends(_DECAYED))
    return corners


def _fine_basis(corners: Array, center: Sequence[float] | None, default: Basis) -> Basis:
    """Return a box with room round the corners, on the most points. They may choose its centre."""
    if center is None:
        unit = 2 ** np.floor(np.log2(_CENTRE_SHARE * np.ptp(corners, axis=0)))
        center = (np.round((corners.min(0) + corners.max(0)) / 2 / unit) * unit + 0.0).tolist()
    length = 2 * _ROOM * abs(corners - center).max(0, initial=0.0)
    length = np.where(length, length, default.length)
    return Basis.periodic([_MOST_POINTS[default.ndim]] * default.ndim, length.tolist(), center)


def _wavenumbers_of_all(
    pulses: Sequence[Pulse], coefficients: Sequence[Function], fine: Basis, level: float
) -> Array:
    """Return the wavenumber that each axis needs."""
    sides = zip(fine.offsets(fine.center), fine.length, strict=True)
    window = np.exp(-_WINDOW_FOLDS * sum((2 * offset / side) ** 2 for offset, side in sides))
    fields = [pulse.variation(fine) for pulse in pulses]
    fields += [window * _rows(each, fine.x, "a coefficient") for each in coefficients]
    found = [_wavenumbers(rows, fine, level) for rows in fields]
    return np.asarray(_ROOM * np.max([np.zeros(fine.ndim), *found], 0))


def first_grid(model: Model, pulses: Sequence[Pulse], own: Basis | None) -> Basis:
    """Return a basis that holds a start's pulses. A wave's `own` is enlarged only if need be."""
    ndim = model.basis.ndim
    own = own or (model.basis if model.is_chain else None)
    coefficients = list(filter(None, [model.statement.potential_source, *model.fields]))
    if ball := model.basis.ball:  # its functions are read along a diameter, as on a periodic line
        coefficients = [along_a_diameter(each, 0) for each in coefficients]
        if any(pulse.has_a_background for pulse in pulses):
            limit = f"the background {model.background}" if model.background else "zero"
            raise ValueError(f"the start must tend to {limit} far away, as every radial field does")
    features = _features(coefficients, ndim)
    for level in _LEVELS:
        corners = np.vstack([np.empty((0, ndim)), *features, *(p.ends(level) for p in pulses)])
        # The symmetries of coefficients are about the origin, so the box then stays there.
        is_free = len(corners) and not (own or coefficients or ball)
        default = own or model.basis
        fine = _fine_basis(corners, None if is_free else default.center, default)
        highest = math.pi / np.array(fine.resolution)
        wavenumbers = np.minimum(_wavenumbers_of_all(pulses, coefficients, fine, level), highest)
        if model.is_chain:  # it keeps one point at each site
            wavenumbers *= 0
        if (wavenumbers < highest).all():
            break
    else:
        if (_wavenumbers_of_all(pulses, [], fine, UNRESOLVED_TAIL) >= highest).any():
            raise ValueError(
                f"the start is too rough, or too wide for its detail, to be held on {fine!r}: "
                "give the equation a grid"
            )
    if own:
        longer = np.maximum(np.divide(fine.length, own.length), 1)
        finer = np.maximum(wavenumbers * own.resolution / math.pi, 1)
        return own.stretched((longer.tolist(), finer.tolist()))
    if ball:
        return Basis([ball.sized_for(fine.length[0], wavenumbers.item(), _MOST_RADII, False)])
    needs = zip(fine.axes, wavenumbers.tolist(), strict=True)
    return Basis([axis.sized_for(axis.length, k, axis.size, False) for axis, k in needs])


def require_a_pulse(u: Array, basis: Basis, name: str) -> None:
    """Refuse values that are not all but constant near the edge of their box."""
    variation = u - background_of(u, basis)
    if variation.any() and far_share(variation, basis) > _DECAYED:
        raise ValueError(_NO_LIMIT.format(name))


def on_a_larger_basis(u: Array, basis: Basis, larger: Basis) -> Array:
    """Return a field on another basis. Beyond its own box it has the value of that one's corner."""
    corner = background_of(u, basis)
    return np.asarray(basis.resample(u - corner, larger, decays=True) + corner)
