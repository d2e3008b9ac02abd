"""The grids on which a problem can be put, and the one to begin with."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._basis import Basis, Function, Scales, Stretch, allowed_extent, first_basis, scales_of
from .._engine import Equation
from .._expression import Graph, whole_field
from .._model import Model, OtherBasisError
from .._strategy import Wave, default_start, site_of
from .._support.arrays import Array, as_array, finite_array
from .._support.machine import memory

_ARRAYS = 20  # of u's size, which a solve and the change of grid may hold at once

Start = Callable[[Basis], Array | None]


def _on_both_faces(function: Function, components: int, name: str, basis: Basis) -> Array:
    """Its values, with the mean of opposite faces. In a short box an odd start then stays odd."""
    shape = (components,) * (components > 1) + basis.shape
    return basis.seamless(
        lambda closed: whole_field(function, closed, shape[: -basis.ndim] + closed.shape, name)
    )


def portable(u: Any, model: Model, name: str) -> Start:
    """A state for any grid, from a function, a `Solution` or an array on the problem's grid."""
    if u is None:
        return lambda basis: None
    if callable(u):
        return partial(_on_both_faces, u, model.components, name)
    own = u.basis if isinstance(u, Wave) else model.basis
    assert own is not None
    values = finite_array(u, name, (*model.shape[: -own.ndim], *own.shape))
    return lambda basis: values if basis == own else own.resample(values, basis)


class Grids:
    """A problem on any grid.

    Attributes
    ----------
    longest : list of float
        The longest box along each axis, beyond which an array in the equation is unknown.
    most_points : float
        That fit in half of the memory.
    """

    def __init__(self, model: Model, u0: Any) -> None:
        if not model.basis.is_grid:
            raise ValueError("accuracy chooses a grid, and a MatrixProblem has none")
        self.model, self.basis, self.u0 = model, model.basis, u0
        statement = model.statement
        is_complex = statement.is_complex or (
            not (u0 is None or callable(u0)) and as_array(u0, "the start u0").dtype.kind == "c"
        )
        self.graph = None if model.is_defined_everywhere else self._bound_graph(is_complex)
        self.on = model.with_graph(self.graph).on
        if not model.is_defined_everywhere:
            statement.require_symbol_functions()
        self.arrays = [] if model.is_defined_everywhere else self._arrays()
        self.longest = [
            math.inf if all(self.basis.can_extend(a, axis) for a in self.arrays) else length
            for axis, length in enumerate(self.basis.length)
        ]
        self.most_points = memory() / 2 / (_ARRAYS * model.components * (8 << is_complex))

    def _bound_graph(self, is_complex: bool) -> Graph | None:
        """N as data, if it is a function that holds arrays or multipliers of its own grid."""
        statement = self.model.statement
        if not statement.terms.functions:
            return None
        equation = Equation(statement, is_complex)
        graph = equation.graph.without_potential()
        if not graph.portable or (graph.is_pointwise and not graph.fields):
            return None
        # On other grids the function cannot be called to check its trace, so check it here.
        graph = equation.confirmed(default_start(equation)).graph.without_potential()
        return graph if graph.portable else None

    def _arrays(self) -> list[Array]:
        statement = self.model.statement
        found = [field.values for field in self.graph.fields] if self.graph else []
        if statement.potential is not None and not statement.potential_source:
            found.append(statement.potential)
        given = [
            t.coefficient for t in statement.terms.powers if not callable(t.source.coefficient)
        ]
        return found + [c for c in given if isinstance(c, np.ndarray)]

    def model_on(self, basis: Basis) -> Model:
        if basis == self.basis:  # which is then no longer a guess
            guessed = self.model.scales
            return self.model.changed(scales=()) if guessed else self.model
        try:
            return self.on(basis)
        except OtherBasisError as error:
            why = self.model.statement.why_not_compiled()
            raise ValueError(
                f"accuracy needs the equation on other grids, but on {basis!r}: {error}"
                + (f". Note that {why}" if why else "")
            ) from error

    @property
    def is_boxed_in(self) -> bool:
        return min(self.longest) < math.inf

    def after(self, basis: Basis, step: Stretch) -> Basis:
        """The shape and lengths that a step leads to, without a box beyond the longest."""
        room = zip(step[0], self.longest, strict=True)
        return basis.stretched(([s if most == math.inf else 1.0 for s, most in room], step[1]))

    def first(self, error: float) -> Basis:
        """The problem's own grid where that knows what the equation's functions do not."""
        model, u0 = self.model, self.u0
        statement, start = model.statement, model.guess if u0 is None else u0
        if model.periodic:
            return self.basis
        if isinstance(start, Wave) and start.basis.is_grid and not self.arrays:
            own = start.basis
            return own if own.center == self.basis.center else self.basis
        if self.arrays or not (start is None or callable(start)):
            return self.basis
        if model.scales and start is None:
            return first_basis(model.scales, self.basis.center, error)
        try:
            found = scales_of(
                {place: symbol.function() for place, symbol in statement.symbols.items()},
                statement.potential_source,
                model.functions_of_x + ([start] if callable(start) else []),
                self.basis.center,
                site_of(statement, self.basis),
            )
        except (ValueError, IndexError):  # a function is written for whole grids
            return self.basis
        if None in found:
            return self.basis
        scales: list[Scales] = list(filter(None, found))
        for axis, known in enumerate(model.scales):
            scales[axis] = scales[axis]._replace(extent=max(scales[axis].extent, known.extent))
        return first_basis(scales, self.basis.center, error)

    def room_for(self, wave: Wave) -> list[float]:
        """The stretch along each axis towards taking in every well in which this wave could lie."""
        statement, basis = wave.model.statement, wave.basis
        if statement.potential_source is None or wave.model.periodic or self.is_boxed_in:
            return [1.0] * basis.ndim
        energy = -np.min(wave.shift) - min(symbol.survey.least for symbol in statement.diagonal)
        try:
            site = site_of(statement, basis)
            extents = [
                allowed_extent(statement.potential_source, energy, axis, center, site)
                for axis, center in enumerate(basis.center)
            ]
        except (ValueError, IndexError):
            return [1.0] * basis.ndim
        return [
            min(2.6 * x / size, 8.0) if 2 * x > size else 1.0
            for x, size in zip(extents, basis.length, strict=True)
        ]
