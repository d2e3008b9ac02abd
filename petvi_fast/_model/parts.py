"""The parts of a statement, from what a user gives for them."""

import numpy as np

from .._basis import Basis, Source, Symbol
from .._expression import Entries, on_points, system_entries
from .._support.arrays import Array, frozen


def shape_of_u(basis: Basis, components: int) -> tuple[int, ...]:
    """A system has its components first. One equation has no such dimension."""
    return basis.shape if components == 1 else (components, *basis.shape)


@np.errstate(all="ignore")
def contrast_of(coefficient: Array, basis: Basis) -> float:
    """The most by which a coefficient's size varies in any component, or infinity if it vanishes.

    A real one that changes sign vanishes between two points. It must be positive somewhere.
    """
    sizes = abs(coefficient).reshape(-1, basis.size)
    is_negative = (coefficient.real < 0) & (coefficient.imag == 0)
    contrast = float((sizes.max(1) / sizes.min(1)).max())
    return contrast if contrast < np.inf and not is_negative.any() else np.inf


def symbols_of(symbol: Source, basis: Basis, components: int) -> Entries:
    """L's symbol, as a matrix of them."""
    if components == 1:
        return {(0, 0): Symbol.of(symbol, basis, "symbol")}
    return system_entries(symbol, basis, components)


def potential_of(potential: Source | None, basis: Basis, shape: tuple[int, ...]) -> Array | None:
    """The potential's values, in a read-only array of our own."""
    if potential is None:
        return None
    return frozen(on_points(potential, basis, shape, "potential").copy())
