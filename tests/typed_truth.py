"""Solitary waves by quadrature and in closed form, and the numbers by which waves are compared.

Nothing here uses the package.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

#: Two waves are the same if their peaks and their powers differ by less than this share.
TOLERANCE = 1e-4
#: A hump is a stretch above half of the peak. Humps are counted just below that level and just
#: above it, so that a crest which touches one of the two cannot decide a comparison.
HUMP_LEVELS = (0.49, 0.51)

#: Gauss's rule for each cell of a quadrature.
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
#: The sizes of u at which a pseudo-potential's sign is tried: if u is unbounded, and as shares of
#: the way to a singularity.
_SIZES, _SHARES = np.exp(np.arange(-12, 12, 0.05)), expit(np.arange(-14, 24, 0.05))
#: The leading nonlinear term shows at this share of the peak, and rounding error does not.
_SMALL = 1e-2
#: A wave this many times taller than that of the other sign has no better claim to be the simplest.
_DWARFS = 30
#: An orbit is sampled at u = peak sech²t. The values of t crowd at 0, where a crest may be sharp.
_STEP = 0.01
_EVEN_STEPS = np.arange(_STEP / 2, 7.2, _STEP)
_T, _DT = _STEP * np.sinh(_EVEN_STEPS), _STEP**2 * np.cosh(_EVEN_STEPS)
#: A closed form is sampled at these multiples of its tail's decay length.
_DECAY_LENGTHS, _SPACING = np.linspace(-25, 25, 10001, retstep=True)


class UnknownWaveError(Exception):
    """Neither the wave nor its absence could be established."""


@dataclass(frozen=True)
class Invariants:
    """What no translation, phase or order of the unknowns changes. A sign of 0 stands for any."""

    peak: float
    power: float
    humps: tuple
    sign: int = 0

    def scaled(self, height, width):
        return Invariants(self.peak * height, self.power * height**2 * width, self.humps, self.sign)

    def accepts(self, found, tolerance=TOLERANCE):
        return (
            abs(found.peak / self.peak - 1) < tolerance
            and abs(found.power / self.power - 1) < tolerance
            and any(np.equal(found.humps, self.humps))
            and self.sign in (0, found.sign)
        )

    def __str__(self):
        peak = self.peak * (self.sign or 1)
        return f"peak {peak:.8g}, P {self.power:.8g}, humps {self.humps[0]}"


def invariants(density, weights, sign=0):
    """Measure a wave from fine samples of the sum of its fields' squared moduli."""
    top = density.argmax()
    left, middle, right = density.take([top - 1, top, top + 1], mode="wrap")
    bend = 2 * middle - left - right
    peak = np.sqrt(middle + ((right - left) ** 2 / (8 * bend) if bend else 0))
    above = [density > (level * peak) ** 2 for level in HUMP_LEVELS]
    humps = tuple(int((high & ~np.roll(high, 1)).sum()) for high in above)
    return Invariants(float(peak), float((density * weights).sum()), humps, sign)


def _integrals(force, edges):
    """The integral of the force over each cell between two edges."""
    half = np.diff(edges) / 2
    return (
        force((edges[:-1] + half)[:, None] + half[:, None] * _GAUSS_NODES) @ _GAUSS_WEIGHTS * half
    )


def turning_point(force, end):
    """The peak of the wave of u'' = force(u) that lies between 0 and `end`, or None.

    On the wave u'²/2 = V(u), the integral of the force from 0. So there is a wave just if V is
    positive at first and then crosses zero, and its peak is that zero.
    """
    edges = np.r_[0, np.sign(end) * _SIZES if np.isinf(end) else end * _SHARES]
    with np.errstate(all="ignore"):
        # V may dip below zero between two edges, so its extrema are made edges too.
        slope = force(edges)
        (cells,) = np.nonzero(slope[1:-1] * slope[2:] < 0)
        before, after = cells + 1, cells + 2
        share = slope[before] / (slope[before] - slope[after])
        edges = np.insert(edges, after, edges[before] + share * (edges[after] - edges[before]))
        potential = np.r_[0, np.cumsum(_integrals(force, edges))]
    last = np.argmax(potential < 0) - 1
    if last < 1:
        return None

    def potential_at(u):
        return potential[last] + _integrals(force, np.array([edges[last], u]))[0]

    return brentq(potential_at, edges[last], edges[last + 1], xtol=1e-15)


def _grows_from_the_edge(force, peak):
    """Whether the wave shrinks to nothing as the linear term does: the next term must focus."""
    small = _SMALL * peak
    return force(small) / force(small / 2) < 2


def _orbit(force, peak, with_slope):
    u = peak / np.cosh(_T) ** 2
    cells = _integrals(force, np.r_[peak, u, 0])
    # V is summed from the nearer of its two zeros, so that no digits cancel.
    from_the_peak, from_zero = np.cumsum(cells)[:-1], -np.cumsum(cells[::-1])[::-1][1:]
    slope_squared = 2 * np.where(u / peak > 0.5, from_the_peak, from_zero)
    dx = 2 * abs(u) * np.tanh(_T) * _DT / np.sqrt(slope_squared)
    density = u**2 + with_slope * slope_squared
    sign = 0 if with_slope else int(np.sign(peak))
    return invariants(np.r_[density[::-1], density], np.r_[dx[::-1], dx], sign)


def pseudo_potential_waves(force, domain=(-np.inf, np.inf), with_slope=False):
    """The fundamental waves of u'' = force(u), where the force is smooth within `domain`.

    There is at most one wave of each sign. Both count, unless just one of them grows from the edge
    of the linear spectrum, and does not dwarf the other. With `with_slope`, u' is a second field.
    """
    peaks = [peak for end in domain if (peak := turning_point(force, end))]
    growing = [peak for peak in peaks if _grows_from_the_edge(force, peak)]
    if growing and abs(growing[0]) > _DWARFS * min(map(abs, peaks)):
        growing = peaks
    return [_orbit(force, peak, with_slope) for peak in growing or peaks]


def bragg_waves(frequency, self_phase, cross_phase, speed=0.0):
    """Aceves and Wabnitz's soliton, if the frequency is in the gap. It is the only wave of

    om u + i(1 - speed)u' + v + (self_phase |u|² + cross_phase |v|²)u = 0,
    om v - i(1 + speed)v' + u + (self_phase |v|² + cross_phase |u|²)v = 0.
    """
    gamma = 1 / np.sqrt(1 - speed**2)
    kerr = gamma**2 * self_phase * (1 + speed**2) + cross_phase
    cosine = np.sign(kerr) * gamma * frequency
    if abs(cosine) >= 1:
        return []
    sine = np.sqrt(1 - cosine**2)
    density = 4 * gamma * sine**2 / abs(kerr) / (np.cosh(_DECAY_LENGTHS) + cosine)
    return [invariants(density, _SPACING / (2 * gamma * sine))]


def soler_waves(frequency, exponent):
    """The only wave, for a positive frequency and with S = |u|² - |v|², of

    (1 - om)u + v' = S^exponent u,  (1 + om)v + u' = S^exponent v.

    On it S - om (u² + v²) = S^(exponent + 1)/(exponent + 1), and v/u is a multiple of a tanh.
    """
    if frequency >= 1:
        return []
    decay = np.sqrt(1 - frequency**2)
    phase = exponent * _DECAY_LENGTHS / 2
    ratio_squared = (1 - frequency) / (1 + frequency) * np.tanh(phase) ** 2
    power_of_s = (exponent + 1) * (1 - frequency) / np.cosh(phase) ** 2 / (1 - ratio_squared)
    density = power_of_s ** (1 / exponent) * (1 + ratio_squared) / (1 - ratio_squared)
    return [invariants(density, _SPACING / (2 * decay))]
