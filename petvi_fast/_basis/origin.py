"""How a function of r behaves at the origin, where a radial axis has no point."""

from collections.abc import Callable

import numpy as np

from .._support.arrays import Array

#: A function's power of r is read at this share of a cell from the origin, and at twice that.
_WITHIN_A_CELL = 1e-7
#: It is rounded to so many decimals, which leaves out what its next term adds there.
_DECIMALS = 4


@np.errstate(all="ignore")
def powers_at_the_origin(function: Callable[[Array], Array], cell: float) -> Array:
    """The power of r with which each row of a function begins, or 0 if none shows."""
    near, far = abs(function(_WITHIN_A_CELL * cell * np.array([1.0, 2.0]))).T
    return np.asarray(np.nan_to_num(np.log2(far / near), posinf=0.0, neginf=0.0).round(_DECIMALS))


@np.errstate(all="ignore")
def across_the_origin(
    function: Callable[[Array], Array], is_potential: bool, cell: float, x: Array
) -> Array:
    """A coefficient along a diameter, for a search for features that are finer than the cells.

    A factor in N loses the power of r that makes its kink or pole, since another factor may cancel
    that, as in ``u'/r``. If none does, the wave has a cusp, which its own spectrum shows. A
    potential's pole is left out only at the origin itself, as the axis leaves it.
    """
    r = abs(x)
    if is_potential:
        return np.nan_to_num(function(r), posinf=0.0, neginf=0.0)
    powers, r = powers_at_the_origin(function, cell)[:, None], np.maximum(r, _WITHIN_A_CELL * cell)
    values = function(r) / r ** np.where(powers < 0, powers, powers % 2)
    return np.asarray(np.nan_to_num(values, posinf=0.0, neginf=0.0))
