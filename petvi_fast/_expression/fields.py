"""Functions of x, as their values on a basis's points."""

from __future__ import annotations

import numpy as np

from .._basis import Basis, Function, Mirror, Source, Symbol, call
from .._support.arrays import Array, as_array, broadcast, finite_array, real_if_possible
from .._support.lazy import lazy
from .._support.machine import team
from .._survey import Survey

#: Two evaluations of one formula, as by NumPy and by its trace, agree to this share of a value.
_SAME_VALUE = 1e-12
#: The points and wavenumbers of a dense axis are roots, whose last digits differ between machines.
#: A formula must still give the values in a file from another.
_SAME_ON_OTHER_ROOTS = 1e-9
#: Where its terms cancel, they agree to this share of the largest value.
_SAME_ZERO = 1e-15


class Field:
    """Values that nobody changes, with a dimension for each axis. One may have length 1."""

    def __init__(self, values: Array, mirror: Mirror) -> None:
        self.values, self.mirror = values, mirror

    @lazy
    def survey(self) -> Survey:
        """Their range and their symmetry."""
        return Survey(self.values, (), team(self.values.size), self.mirror)

    def __reduce__(self) -> tuple[type[Field], tuple[Array, Mirror]]:
        return Field, (self.values, self.mirror)


def by_component(values: Array, basis: Basis, components: int) -> list[Field]:
    """A field for each component, from values that they share or that have one for each."""
    if values.shape == basis.shape:
        return [Field(values, basis.mirror)] * components
    return [Field(part, basis.mirror) for part in values]


def on_points(source: Source, basis: Basis, shape: tuple[int, ...], name: str) -> Array:
    """The finite values of an array, or of a function of the coordinates, for a u of `shape`.

    Values that the components of a system share come back once, in the basis's shape.
    """
    if callable(source):
        if not basis.is_grid:
            raise TypeError(f"{name} must be a number or an array: a matrix has no coordinates")
        source = call(source, basis.x, name)
    if len(shape) > basis.ndim and isinstance(source, list | tuple):
        source = [on_points(part, basis, basis.shape, name) for part in source]
    values = as_array(source, name)
    lines = values.reshape(-1, *values.shape[-1:]) if values.size else None
    if lines is None or not Survey(lines, None, team(values.size)).squares < np.inf:
        finite_array(values, name)  # which is slower, and says what is wrong
    values = real_if_possible(values)
    return broadcast(values, basis.shape if values.ndim <= basis.ndim else shape, name)


def whole_field(source: Source, basis: Basis, shape: tuple[int, ...], name: str) -> Array:
    """`on_points`, with shared values repeated for each component."""
    values = on_points(source, basis, shape, name)
    return values if values.shape == shape else np.broadcast_to(values, shape).copy()


def reproduces_values(function: Function, basis: Basis, values: Array, of_k: bool) -> bool:
    """Whether a function of k, or of x, has these values on the basis, to rounding."""
    try:
        if of_k:
            again = Symbol.of(function, basis, "symbol").full()
        else:
            again = on_points(function, basis, values.shape, "formula")
    except ValueError:
        return False
    size = abs(values[np.isfinite(values)]).max(initial=0.0)
    share = _SAME_ON_OTHER_ROOTS if basis.is_dense else _SAME_VALUE
    return bool(np.allclose(again, values, share, _SAME_ZERO * size))
