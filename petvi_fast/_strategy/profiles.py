"""The one builder of starts: a description of a bump, and its values on any basis."""

import math
from typing import NamedTuple

import numpy as np

from .._basis import Basis
from .._support.arrays import Array

Site = tuple[float, ...]
"""A place: a coordinate for each axis of a grid, or the index of a matrix's row."""

#: The Gaussian's exponent stops here, so that its tails and their low powers do not underflow.
#: Arithmetic on subnormal numbers is slow.
_LEAST_EXPONENT = -200.0
#: The nodal plane's normal is (1, this, this**2). It follows no axis and no diagonal, because a
#: lower state may have taken that direction already.
_TILT = 0.7
#: In cells. At this width a Gaussian's neighbours are 4e-6 of its peak.
_ONE_SITE = 0.2


class Profile(NamedTuple):
    """The shape of a start. The caller gives it a height, by a balance or by a power.

    With d the offset from the site, it is the Gaussian ``exp(-sum((d / widths)**2) / 2)``. Each
    further field changes that in one way. On a basis with a charge it is a ring.
    """

    site: Site
    #: The Gaussian's standard deviation along each axis. It may be infinite.
    widths: tuple[float, ...]
    #: A wavenumber for each axis. The profile is multiplied by ``exp(i carrier . d)``.
    carrier: tuple[float, ...] = ()
    #: The profile is multiplied by this power of the distance from a plane through the site. That
    #: gives it the parity of a state with so many nodes.
    nodes: int = 0
    #: If it is not zero, the profile is multiplied by ``exp(-potential / temperature)``.
    temperature: float = 0.0
    #: No width is less than so many cells. At 1.6 the highest mode is 3e-6 of the lowest.
    least_cells: float = 1.6

    def widths_on(self, basis: Basis) -> list[float]:
        """Return the widths, each raised to the least that the basis resolves."""
        axes = zip(self.widths, basis.resolution, strict=True)
        return [max(width, self.least_cells * cell) for width, cell in axes]

    def on(self, basis: Basis, potential: Array | float = 0.0) -> Array:
        """Return the values on a grid's points, or on a matrix's rows, as a new array."""
        offsets, widths = basis.offsets(self.site), self.widths_on(basis)
        values = _gaussian(offsets[0], widths[0])
        if basis.charge and widths[0] < math.inf:
            values = _ring(basis.x[0], self.site[0], widths[0], abs(basis.charge))
        for axis in range(1, basis.ndim):
            values = values * _gaussian(offsets[axis], widths[axis])
        for offset, wavenumber in zip(offsets, self.carrier, strict=False):
            if wavenumber:
                values = values * np.exp(1j * wavenumber * offset)
        if self.nodes:
            distance = sum(_TILT**a * offsets[a] / widths[a] for a in range(basis.ndim))
            values = values * distance**self.nodes
        if self.temperature:
            values = values * np.exp(-potential / self.temperature)
        return values


def _gaussian(offset: Array, width: float) -> Array:
    exponent = offset * offset
    exponent *= -0.5 / (width * width)
    np.maximum(exponent, _LEAST_EXPONENT, out=exponent)
    np.exp(exponent, out=exponent)
    return exponent


def _ring(r: Array, radius: float, width: float, charge: int) -> Array:
    """Return a power of r times a Gaussian, whose crest has this radius and about this width.

    It vanishes at least as ``r**charge``, so it is no smaller than a harmonic trap's vortex.
    """
    radius = max(radius, math.sqrt(charge) * width)
    power, squares = max(charge, (radius / width) ** 2 / 2), (r / radius) ** 2
    return np.asarray(
        np.exp(np.maximum(power / 2 * (np.log(squares) + 1 - squares), _LEAST_EXPONENT))
    )


def one_site(site: Site) -> Profile:
    """Describe a start on a single site of a lattice."""
    return Profile(site, (0.0,) * len(site), least_cells=_ONE_SITE)


def unbounded(site: Site) -> Profile:
    """Describe the constant 1, to which a carrier or a temperature may be added."""
    return Profile(site, (math.inf,) * len(site))


def sine(basis: Basis, node: Site, wavenumber: float) -> Array:
    """Return a sine along the first axis that rises through zero at `node`."""
    return unbounded(node)._replace(carrier=(wavenumber,)).on(basis).imag.copy()


def chain_mode(basis: Basis, nodes: int = 0) -> Array:
    """Return the mode with so many nodes of a uniform chain of a matrix's size, with fixed ends."""
    return sine(basis, (-1.0,), math.pi * (nodes + 1) / (basis.size + 1))
