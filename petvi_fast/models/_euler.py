"""Steady gravity waves of the full Euler equations, in Babenko's conformal form (g = 1).

The unknown is the height y of the surface against the conformal coordinate, with
``C = k coth(k D)`` for the conformal depth D. The physical abscissa has the slope 1 + C y.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._expression import Cosines
from .._support.arrays import Array
from ..grid import Grid, basis_of, on_this_grid
from ..nonlinearities import Nonlinearity
from ..problem import Problem
from ._catalogue import Range, model
from ._profiles import sech


@model(
    "F^2*op(k*coth(k), u) - u = op(k*coth(k), u^2)/2 + u*op(k*coth(k), u)",
    Grid(2048, 80.0),
    F=Range(1, 1.2943),
)
def euler_solitary(grid: Grid, F: float = 1.1) -> None:
    """Solitary wave of the Euler equations at the Froude number F (Babenko's equation)."""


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
        self.wavenumber, self.modes = wavenumber, Cosines(basis_of(grid))
        self.crest, self.trough = np.eye(1, self.n, self.n // 2)[0], np.eye(1, self.n)[0]

    def conformal(self, k: Array, modes: Array) -> tuple[Array, Array]:
        """C, and the conformal mean of the height, which is what D exceeds the depth by."""
        C, mean = k, np.zeros(())
        if self.depth == math.inf:
            return C, -self.modes.mean(modes, C * modes)
        # Solve mean = -<y C y> by Newton's method, which starts within a tenth of the depth.
        for _ in range(5):
            C = k / np.tanh(np.maximum(k, self.wavenumber) * (self.depth + mean))
            slope = 1 - self.modes.mean(modes, (C * C - k * k) * modes)
            mean = mean - (mean + self.modes.mean(modes, C * modes)) / slope
        return C, mean

    def balance(self, u: Array) -> tuple[Array, Array, Array, Array]:
        """C, the right-hand side's coefficients, the b that fits them best, and the mean."""
        k, cosines, product = self.modes.wavenumbers(u), self.modes.of, self.modes.mean
        modes = cosines(u) * (k > 0)
        C, mean = self.conformal(k, modes)
        right = C * cosines(u * u) / 2 + cosines(u * self.modes.values(C * modes))
        return C, right, product(modes, modes + right) / product(modes, C * modes), mean

    def __call__(self, u: Array) -> Array:
        """The next iterate, made homogeneous of degree 2 so that it has the right height."""
        u = u.real - np.sum(u.real * self.trough)
        size = np.sum(u * self.crest) / self.height
        C, right, b, _ = self.balance(u / size)
        image = self.modes.values(right / (b * C - 1))
        image = image - np.sum(image * self.trough)
        scaled: Array = image * (size**2 * self.height / np.sum(image * self.crest))
        return scaled

    def guess(self, x: Array) -> Array:
        """A cosine, narrowed to the width of a solitary wave where that is less."""
        bump = (1 + np.cos(self.wavenumber * (x - x[self.n // 2]))) / 2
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
    u = np.roll(on_this_grid(grid, u, "u") - u[0], wave.n // 2)
    C, _, *numbers = wave.balance(u)
    b, mean = map(float, numbers)
    k, modes, values = wave.modes.wavenumbers(u), wave.modes.of(u), wave.modes.values
    trough, d = mean - modes[0], wave.depth
    y, bernoulli = u + trough, b + 2 * trough
    if not bernoulli > 2 * y[0]:
        raise ValueError("this is no steady wave: its crest is above the stagnation level")

    x = np.arange(wave.n) * grid.spacing[0] + values(-1j * C / np.maximum(k, k[1]) * modes)
    tangent = 1 + values(C * modes) + 1j * values(1j * k * modes)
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
        wavenumber=float(k[1]),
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
