"""Steady gravity waves of the full Euler equations, in Babenko's conformal form (g = 1).

The unknown is the height y of the surface against the conformal coordinate, with
``C = k coth(k D)`` for the conformal depth D. The physical abscissa has the slope 1 + C y.
"""

import math
from dataclasses import dataclass

import numpy as np

from .. import _symbols
from .._arrays import Array
from .._fourier import Multiplier
from ..grid import Grid
from ..nonlinearities import Nonlinearity, Power
from ..problem import Problem
from ._catalogue import Range, model
from ._profiles import sech


@model("(F^2 C - 1) u = C(u^2) / 2 + u C u,  C = k coth k", Grid(2048, 80.0), F=Range(1, 1.2943))
def euler_solitary(grid: Grid, F: float = 1.1) -> Problem:
    """Solitary wave of the Euler equations at the Froude number F (Babenko's equation)."""

    def conformal(k: Array) -> Array:
        return k / np.tanh(k)

    C = Multiplier.of(_symbols.evaluate(conformal, grid, "C"))
    terms = Power(2, 0.5, conformal) + Nonlinearity(
        lambda u: u * C(u), 2, lambda u, v: u * C(v) + v * C(u)
    )
    return Problem(grid, lambda k: F**2 * conformal(k) - 1, terms)


class _Periodic:
    """Babenko's equation for a wave of given height, on its cosine coefficients.

    On the non-zero modes it reads ``(b C - 1) u = C(u^2) / 2 + u C u``, where u is measured
    from the trough. The number b and the depth D are functions of u.
    """

    def __init__(self, grid: Grid, kd: float, steepness: float) -> None:
        (self.n,), wavenumber = grid.shape, 2 * math.pi / grid.length[0]
        if self.n % 2 or self.n < 4:
            raise ValueError("euler_periodic needs an even number of points, 4 at least")
        self.depth, self.height = kd / wavenumber, 2 * steepness / wavenumber
        self.k = wavenumber * np.arange(self.n // 2 + 1)

    def cosines(self, u: Array) -> Array:
        return np.fft.rfft(u, norm="forward").real

    def values(self, modes: Array) -> Array:
        return np.fft.irfft(modes, self.n, norm="forward")

    def conformal(self, modes: Array) -> tuple[Array, float]:
        """C, and the conformal mean of the height, which is what D exceeds the depth by."""
        C, power = self.k.copy(), 2 * modes**2
        power[-1] /= 2
        mean = -float(power @ C)
        if self.depth < math.inf:
            # Only the long modes feel the bottom. Solve mean = -<y C y> by Newton's method.
            felt = slice(1, 2 + int(min(40 / (self.depth * self.k[1]), self.n)))
            k, weights, short, mean = (
                self.k[felt],
                power[felt],
                mean + float(power[felt] @ C[felt]),
                0.0,
            )
            for _ in range(20):
                C[felt] = long = k / np.tanh(k * (self.depth + mean))
                step = (mean - short + weights @ long) / (1 - weights @ (long**2 - k**2))
                mean -= float(step)
                if not abs(step) > 1e-16 * self.depth:
                    break
        return C, mean

    def balance(self, u: Array) -> tuple[Array, Array, float, float]:
        """C, the right-hand side's coefficients, the b that fits them best, and the mean."""
        modes = self.cosines(u)
        modes[0] = 0.0
        C, mean = self.conformal(modes)
        right = C * self.cosines(u * u) / 2 + self.cosines(u * self.values(C * modes))
        return C, right, float(modes @ (modes + right) / (modes @ (C * modes))), mean

    def __call__(self, u: Array) -> Array:
        """The next iterate, made homogeneous of degree 2 so that it has the right height."""
        crest, trough = self.n // 2, 0
        size = (u[crest] - u[trough]).real / self.height
        C, right, b, _ = self.balance((u - u[trough]).real / size)
        image = self.values(right / (b * C - 1))
        image -= image[trough]
        return np.asarray(image * (size**2 * self.height / image[crest]))

    def guess(self, x: Array) -> Array:
        """A cosine, narrowed to the width of a solitary wave where that is less."""
        bump = (1 + np.cos(self.k[1] * (x - x[self.n // 2]))) / 2
        if self.depth < math.inf:
            bump *= (
                sech(
                    (0.75 * self.height / (self.depth + self.height)) ** 0.5
                    / self.depth
                    * (x - x[self.n // 2])
                )
                ** 2
            )
        return np.asarray(self.height * bump)


@model(
    "(b C - 1) u = C(u^2) / 2 + u C u,  C = k coth(k D);  b and D follow from the height",
    Grid(512, 2 * math.pi),
    kd=Range(0, math.inf, "high"),
    steepness=Range(0, 0.4432),
)
def euler_periodic(grid: Grid, kd: float = math.inf, steepness: float = 0.3) -> Problem:
    """Periodic Euler wave, one period long: kd is wavenumber times depth, steepness is kH/2."""
    step = _Periodic(grid, kd, steepness)
    return Problem(grid, lambda k: 1.0, Nonlinearity(step, 2), guess=step.guess, periodic=True)


@dataclass(eq=False)
class PeriodicWave:
    """A periodic Euler wave in physical terms, with g = 1 and unit density.

    Attributes
    ----------
    zs, ws : array
        The surface x + iy over one period from the crest, and the complex velocity on it in
        the frame of the wave. The mean level is y = 0.
    ce, cs : float
        Stokes's first celerity (no mean current) and his second (no mean flux).
    """

    zs: Array
    ws: Array
    depth: float
    wavenumber: float
    wave_height: float
    ce: float
    cs: float
    bernoulli: float
    crest_height: float
    trough_height: float
    impulse: float
    potential_energy: float
    kinetic_energy: float
    radiation_stress: float
    momentum_flux: float
    energy_flux: float
    group_velocity: float


def periodic_wave(grid: Grid, u: Array, kd: float) -> PeriodicWave:
    """The surface, speeds and integral quantities of a wave u of `euler_periodic`.

    The quantities are defined as in Clamond and Dutykh (2018), J. Fluid Mech. 844.
    """
    wave = _Periodic(grid, kd, 0.0)
    u = np.roll(grid._field(u, "u") - u[0], wave.n // 2)
    C, _, b, mean = wave.balance(u)
    modes = wave.cosines(u)
    trough, d = mean - modes[0], wave.depth
    y, bernoulli = u + trough, b + 2 * trough
    if not bernoulli > 2 * y[0]:
        raise ValueError("this is no steady wave: its crest is above the stagnation level")

    x = np.arange(wave.n) * grid.spacing[0] + wave.values(
        -1j * C / np.maximum(wave.k, wave.k[1]) * modes
    )
    tangent = 1 + wave.values(C * modes) + 1j * wave.values(1j * wave.k * modes)
    ce = math.sqrt(bernoulli / (1 / tangent).real.mean())
    impulse = -ce * mean
    kinetic, potential = ce * impulse / 2, float((y**2 * tangent.real).mean()) / 2
    excess = (bernoulli - ce**2) * d if d < math.inf else 0.0  # from the flow along the bottom
    stress = 2 * (ce * impulse - potential) + excess
    flux = ce * (excess / 2 + kinetic - 2 * potential) + impulse * (bernoulli + ce**2) / 2
    return PeriodicWave(
        zs=x + 1j * y,
        ws=-ce / tangent,
        depth=d,
        wavenumber=float(wave.k[1]),
        wave_height=float(u[0]),
        ce=ce,
        cs=ce * (1 + mean / d),
        bernoulli=bernoulli,
        crest_height=float(y[0]),
        trough_height=-float(trough),
        impulse=impulse,
        potential_energy=potential,
        kinetic_energy=kinetic,
        radiation_stress=stress,
        momentum_flux=stress - potential + d**2 / 2,
        energy_flux=flux,
        group_velocity=flux / (kinetic + potential),
    )
