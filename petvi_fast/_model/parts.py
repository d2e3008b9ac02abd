"""The parts of a statement, from what a user gives for them."""

from .._basis import Basis, Source, Symbol
from .._expression import Entries, on_points, system_entries
from .._support.arrays import Array, frozen


def shape_of_u(basis: Basis, components: int) -> tuple[int, ...]:
    """A system has its components first. One equation has no such dimension."""
    return basis.shape if components == 1 else (components, *basis.shape)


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
