"""Gap solitons, by Newton's method on finite differences, continued from the edge of a band.

The equation is -u'' + V(x)u - mu u = sign |u|²u/(1 + saturation |u|²), where V has the period pi
and a well at 0. Nothing here uses the package.
"""

from dataclasses import dataclass, replace
from functools import partial
from math import factorial

import numpy as np
from scipy.linalg import solve_banded
from scipy.signal import resample
from typed_truth import UnknownWaveError, invariants

#: The orders of the plane waves that make up a Bloch wave.
_ORDERS = np.arange(-10, 11)
#: The step in the Bloch wavenumber that gives a band's curvature.
_WAVENUMBER_STEP = 1e-3
#: A branch is followed with differences of order 12, on so many points in each cell. The last
#: wave's points are doubled until its peak and power move by less than `_SETTLED`.
_REACH, _POINTS, _MOST_POINTS, _SETTLED = 6, 32, 256, 1e-5
#: The first wave is so near the edge that its envelope is a sech: it falls by no more than this
#: exponent in each cell, and lies within this share of the gap.
_FIRST_DECAY, _FIRST_SHARE = 0.35, 0.03
#: The box holds so many of the first envelope's widths. It is doubled until the last cell holds
#: less than `_TAIL` of the peak, but not beyond `_MOST_CELLS`.
_WIDTHS, _TAIL, _MOST_CELLS = 10, 2e-4, 600
#: Newton's method may have changed branch if it moves a guess by more than this share of its peak.
_LARGEST_CORRECTION = 0.1
#: Newton's method converges quadratically, so after a step of this size the error is negligible.
_LAST_STEP, _MOST_STEPS = 1e-4, 8
#: Steps are in the logarithm of the distance from the edge. A fold shrinks them to the least.
_FIRST_STEP, _LEAST_STEP, _GROWTH = 0.4, 2e-3, 1.4
#: The crest is found on so many times the points.
_FINER = 8


@dataclass(frozen=True)
class Lattice:
    """V = -(depth/2)(cos 2x + i gain sin 2x) - second cos 4x. Its bands are real if |gain| < 1."""

    depth: float
    second: float = 0.0
    gain: float = 0.0

    def potential(self, x):
        first = np.cos(2 * x) + 1j * self.gain * np.sin(2 * x)
        return -self.depth / 2 * first - self.second * np.cos(4 * x)

    def about_a_barrier(self):
        return replace(self, depth=-self.depth)

    def bloch_waves(self, wavenumber):
        """Each band's energy, and the real coefficients of its wave as a column."""
        size = len(_ORDERS)
        first = (1 + self.gain) * np.eye(size, k=-1) + (1 - self.gain) * np.eye(size, k=1)
        second = np.eye(size, k=2) + np.eye(size, k=-2)
        kinetic = np.diag((wavenumber + 2.0 * _ORDERS) ** 2)
        energies, waves = np.linalg.eig(kinetic - self.depth / 4 * first - self.second / 2 * second)
        order = energies.real.argsort()
        return energies.real[order], waves.real[:, order]

    def edges(self):
        """The bottom of the first band, its top, the bottom of the second, and so on."""
        return np.sort(np.r_[self.bloch_waves(0)[0], self.bloch_waves(1)[0]])


class BandEdge:
    """The edge that `Lattice.edges` has at `index`, and the small solitons beside it."""

    def __init__(self, lattice, index):
        band, wavenumber = index // 2, (index + 1) // 2 % 2
        energies, waves = lattice.bloch_waves(wavenumber)
        nearby = lattice.bloch_waves(wavenumber + _WAVENUMBER_STEP)[0]
        self.energy = energies[band]
        self.curvature = abs(nearby[band] - self.energy) / _WAVENUMBER_STEP**2
        x = _points(cells=2)
        wave = np.exp(1j * np.outer(x, wavenumber + 2 * _ORDERS)) @ waves[:, band]
        self.kerr = (wave**2 * abs(wave) ** 2).sum().real / (wave**2).sum().real
        self.has_crest_at_zero = abs(wave[: _POINTS // 2]).argmax() == 0
        # The wave's real part is even and its imaginary part odd. A real lattice needs only one.
        parts = np.c_[wave.real, wave.imag]
        kept = [0, 1] if lattice.gain else [abs(parts).max(0).argmax()]
        self.parts, self.parities = parts[:, kept], np.array([1, -1])[kept]

    def soliton(self, distance):
        """The Bloch wave times the sech that solves its envelope's equation."""
        if self.kerr <= 0:
            raise UnknownWaveError("no soliton bifurcates from this edge")
        decay = np.sqrt(distance / self.curvature)
        x = _points(int(_WIDTHS / (np.pi * decay)) + 1)
        envelope = np.sqrt(2 * distance / self.kerr) / np.cosh(decay * x)
        return envelope[:, None] * np.resize(self.parts, (len(x), len(self.parities)))


def _points(cells, per_cell=_POINTS):
    if cells > _MOST_CELLS:
        raise UnknownWaveError("the wave is too wide")
    return (np.arange(cells * per_cell) + 0.5) * np.pi / per_cell


def _stencil():
    """The central differences for minus the second derivative, at a spacing of 1."""
    side = [
        2
        * (-1) ** j
        * factorial(_REACH) ** 2
        / (j**2 * factorial(_REACH - j) * factorial(_REACH + j))
        for j in range(1, _REACH + 1)
    ]
    return np.r_[side[::-1], -2 * sum(side), side]


class HalfLine:
    """The equation for x > 0. A wave is an array with a column for each of its parts.

    A part is even or odd about 0, which takes away the freedom of translation and of phase. It is
    mirrored likewise at the far end.
    """

    def __init__(self, lattice, sign, saturation, parities, size, per_cell=_POINTS):
        self.lattice, self.sign, self.saturation, self.parities = (
            lattice,
            sign,
            saturation,
            parities,
        )
        self.per_cell, self.spacing, count = per_cell, np.pi / per_cell, len(parities)
        self.reach = _REACH * count
        self.bands = np.zeros((2 * self.reach + 1, size * count))
        points = np.arange(size)
        for offset, weight in enumerate(_stencil() / self.spacing**2, -_REACH):
            beyond = (points + offset < 0) | (points + offset >= size)
            others = np.where(beyond, (-1 - points - offset) % size, points + offset)
            for part, parity in enumerate(parities):
                place = self.reach + (points - others) * count, others * count + part
                self.bands[place] += weight * np.where(beyond, parity, 1)
        potential = lattice.potential(_points(size // per_cell, per_cell))[:, None, None]
        times_i = np.array([[0, -1], [1, 0]])[:count, :count]
        self._add(self.bands, potential.real * np.eye(count) + potential.imag * times_i)

    def _add(self, bands, blocks):
        """Add a matrix that couples the parts at each point."""
        count = len(self.parities)
        for row, column in np.ndindex(count, count):
            bands[self.reach + row - column, column::count] += blocks[:, row, column]

    def newton(self, guess, mu, leash=_LARGEST_CORRECTION):
        """The wave near the guess, or None."""
        u, identity = guess, np.eye(len(self.parities))
        for _ in range(_MOST_STEPS):
            density = (u**2).sum(1)[:, None, None]
            damping = 1 / (1 + self.saturation * density)
            # With N = g(|u|²)u, Newton's next iterate solves (L - N')next = N - N'u = -2g'|u|²u.
            slope = 2 * self.sign * damping**2
            outer = slope * u[:, :, None] * u[:, None, :]
            jacobian = self.bands.copy()
            self._add(jacobian, -(mu + self.sign * density * damping) * identity - outer)
            right = -(slope * density)[:, 0] * u
            last, u = u, solve_banded((self.reach,) * 2, jacobian, right.ravel()).reshape(u.shape)
            if abs(u - guess).max() > leash * abs(guess).max():
                return None
            if abs(u - last).max() < _LAST_STEP * abs(u).max():
                return u
        return None

    def measure(self, u, mu, coarser=None):
        """The wave's invariants, in a box that holds its tail and on points that resolve it."""
        if u is None or self.per_cell > _MOST_POINTS:
            raise UnknownWaveError("the wave was lost, or is not resolved")
        doubled = partial(
            HalfLine, self.lattice, self.sign, self.saturation, self.parities, 2 * len(u)
        )
        if abs(u[-self.per_cell :]).max() > _TAIL * abs(u).max():
            longer = doubled(self.per_cell)
            return longer.measure(longer.newton(np.r_[u, 0 * u], mu), mu)
        fine = resample(np.r_[u[::-1] * self.parities, u], 2 * _FINER * len(u))
        wave = invariants((fine**2).sum(1), self.spacing / _FINER)
        if coarser and coarser.accepts(wave, _SETTLED):
            return wave
        # The finer points lie a quarter of the spacing to either side of the present ones.
        stride = _FINER // 2
        guess = fine[_FINER * len(u) - stride // 2 :: stride][: 2 * len(u)]
        finer = doubled(2 * self.per_cell)
        return finer.measure(finer.newton(guess, mu), mu, wave)


def _continued(lattice, index, mu, sign, saturation):
    """The wave about 0 that bifurcates from an edge, followed to mu."""
    edge = BandEdge(lattice, index)
    edges = lattice.edges()
    gap = abs(edges[index - sign] - edge.energy) if index else np.inf
    target = abs(mu - edge.energy)
    distance = min(target, edge.curvature * (_FIRST_DECAY / np.pi) ** 2, _FIRST_SHARE * gap)
    distance = min(distance, _FIRST_SHARE / saturation) if saturation else distance
    guess = edge.soliton(distance)
    line = HalfLine(lattice, sign, saturation, edge.parities, len(guess))
    u = line.newton(guess, edge.energy - sign * distance)
    step, trend = _FIRST_STEP, 0.0
    while u is not None and distance < target:
        # The height grows as the root of the distance. The rest of the change is extrapolated.
        further = min(distance * np.exp(step), target)
        taken, taller = np.log(further / distance), np.sqrt(further / distance)
        found = line.newton(taller * (u + taken * trend), edge.energy - sign * further)
        if found is not None:
            trend = (found - taller * u) / taken
            u, distance, step = found, further, step * _GROWTH
        elif (step := taken / 2) < _LEAST_STEP:
            raise UnknownWaveError("the branch turns back")
    return line.measure(u, mu)


def _in_one_well(lattice, mu, saturation):
    """The defocusing wave of one hump, from a bump that lifts the lowest state to mu."""
    x = _points(_WIDTHS)
    shift = mu - lattice.edges()[0]
    if saturation * shift >= 1:
        raise UnknownWaveError("N saturates before it lifts the lowest state to mu")
    guess = np.sqrt(shift / (1 - saturation * shift)) * np.exp(-(x**4))
    line = HalfLine(lattice, -1, saturation, np.array([1]), len(x))
    wave = line.measure(line.newton(guess[:, None], mu, leash=0.5), mu)
    if wave.humps != (1, 1):
        raise UnknownWaveError("the wave does not stay in its well")
    return wave


def gap_solitons(lattice, mu, sign, saturation=0.0):
    """The fundamental solitons at mu. A sign of 1 focuses, and -1 defocuses.

    The first is centred on a well, and bifurcates from the band above the gap if N focuses, and
    otherwise from the band below. Two others have an equal claim:

    - If the Bloch wave has no crest at the well's centre, the soliton that bifurcates from the same
      edge about a barrier. It may have the fewer humps.
    - In the second gap of a defocusing lattice, the wave of one hump that sits in one well.

    In a real lattice there is provably no wave within a band, where an integrable potential such
    as |u|² binds no state. Nor is there one below the first band if N defocuses, or if it saturates
    before it can lift mu to that band.
    """
    edges = lattice.edges()
    below = int(np.searchsorted(edges, mu))
    is_out_of_reach = below == 0 and (sign < 0 or saturation * (edges[0] - mu) >= 1)
    if below % 2 or is_out_of_reach:
        if lattice.gain:
            raise UnknownWaveError("the proofs need a real potential")
        return []
    index = below if sign > 0 else below - 1
    waves = [_continued(lattice, index, mu, sign, saturation)]
    if index > 1 and not BandEdge(lattice, index).has_crest_at_zero:
        waves.append(_continued(lattice.about_a_barrier(), index, mu, sign, saturation))
    if index > 1 and sign < 0:
        waves.append(_in_one_well(lattice, mu, saturation))
    return waves
