"""The dimensions and charges that a radial basis may have."""

from .._support.arrays import integer

#: In more dimensions, a radial wave's core has so small a share of its norm that rounding error
#: leaves few digits of it.
_MOST_DIMENSIONS = 24
#: A ring of higher charge is so wide that no transform of it would fit in memory.
_MOST_CHARGE = 10_000


def checked_ball(ndim: object, charge: object) -> tuple[int, int]:
    """The dimension and the charge of a radial problem."""
    dimension = integer(ndim, "ndim of a radial wave", 2)
    if dimension > _MOST_DIMENSIONS:
        raise ValueError(f"ndim must be at most {_MOST_DIMENSIONS}, or rounding swamps the wave")
    winding = integer(charge, "charge", -_MOST_CHARGE)
    if winding > _MOST_CHARGE:
        raise ValueError(f"charge must be at most {_MOST_CHARGE}, not {winding}")
    if winding and dimension != 2:
        raise ValueError(f"only a wave in the plane has a charge, but ndim is {dimension}")
    return dimension, winding
