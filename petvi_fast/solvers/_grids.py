"""The grids on which a problem can be put, and the one to begin with."""

import math
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from .._basis import Function
from .._engine import Equation
from .._expression import Graph, can_extrapolate, on_points
from .._scales import Scales, allowed_extent, first_grid, scales_of
from .._support.arrays import Array, as_array, finite_array
from .._support.machine import memory
from ..grid import Grid
from ..problem import (
    AnyProblem,
    fields_of,
    guess_of,
    note_origin,
    on_grids,
    origin_of,
    statement_of,
)
from ._forecast import Step, in_a_box, sizes_after
from ._start import default_start, site_of
from .solution import Solution

_ARRAYS = 20  # of u's size, which a solve and the change of grid may hold at once

Start = Callable[[Grid], Array | None]


def _on_both_faces(function: Function, components: int, name: str, grid: Grid) -> Array:
    """Its values, with the mean of opposite faces. In a short box an odd start then stays odd."""
    lengths = [size + h for size, h in zip(grid.length, grid.spacing, strict=True)]
    center = [c + h / 2 for c, h in zip(grid.center, grid.spacing, strict=True)]
    closed = Grid([n + 1 for n in grid.shape], lengths, center=center)
    shape = (components,) * (components > 1) + closed.shape
    u = np.broadcast_to(on_points(function, closed, shape, name), shape)
    for axis in range(-grid.ndim, 0):
        u = in_a_box(u, axis, grid.shape[axis])
    return u


def portable(u: Any, problem: AnyProblem, name: str) -> Start:
    """A state for any grid, from a function, a `Solution` or an array on the problem's grid."""
    if u is None:
        return lambda grid: None
    if callable(u):
        return partial(_on_both_faces, u, problem.components, name)
    own = u.problem.grid if isinstance(u, Solution) else problem.grid
    assert own is not None
    values = finite_array(u, name, (*problem.shape[: -own.ndim], *own.shape))
    return lambda grid: values if grid == own else own.resample(values, grid)


class Grids:
    """A problem on any grid.

    Attributes
    ----------
    longest : list of float
        The longest box along each axis, beyond which an array in the equation is unknown.
    most_points : float
        That fit in half of the memory.
    """

    def __init__(self, problem: AnyProblem, u0: Any) -> None:
        if problem.grid is None:
            raise ValueError("accuracy chooses a grid, and a MatrixProblem has none")
        self.problem, self.grid, self.u0 = problem, problem.grid, u0
        statement, origin = statement_of(problem), origin_of(problem)
        is_complex = statement.is_complex or (
            not (u0 is None or callable(u0)) and as_array(u0, "the start u0").dtype.kind == "c"
        )
        self.graph = None if origin.rebuild else self._bound_graph(is_complex)
        self.on = on_grids(problem, self.graph)
        self.arrays = [] if origin.rebuild else self._arrays()
        self.longest = [
            math.inf
            if all(can_extrapolate(a, axis - self.grid.ndim) for a in self.arrays)
            else length
            for axis, length in enumerate(self.grid.length)
        ]
        self.most_points = memory() / 2 / (_ARRAYS * problem.components * (8 << is_complex))

    def _bound_graph(self, is_complex: bool) -> Graph | None:
        """N as data, if it is a function that holds arrays or multipliers of its own grid."""
        statement = statement_of(self.problem)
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
        statement = statement_of(self.problem)
        found = [field.values for field in self.graph.fields] if self.graph else []
        if statement.potential is not None and not statement.potential_source:
            found.append(statement.potential)
        given = [
            t.coefficient for t in statement.terms.powers if not callable(t.source.coefficient)
        ]
        return found + [c for c in given if isinstance(c, np.ndarray)]

    def problem_on(self, grid: Grid) -> AnyProblem:
        if grid == self.grid:  # which is then no longer a guess
            guessed = origin_of(self.problem).scales
            return note_origin(copy(self.problem), scales=()) if guessed else self.problem
        try:
            return self.on(grid)
        except (ValueError, IndexError) as error:
            why = self.problem.why_not_compiled
            raise ValueError(
                f"accuracy needs the equation on other grids, but on {grid!r}: {error}"
                + (f". Note that {why}" if why else "")
            ) from error

    @property
    def is_boxed_in(self) -> bool:
        return min(self.longest) < math.inf

    def after(self, grid: Grid, step: Step) -> tuple[list[int], list[float]]:
        """The shape and lengths that a step leads to, without a box beyond the longest."""
        room = zip(step[0], self.longest, strict=True)
        return sizes_after(grid, ([s if most == math.inf else 1.0 for s, most in room], step[1]))

    def first(self, error: float) -> Grid:
        """The problem's own grid where that knows what the equation's functions do not."""
        problem, origin, u0 = self.problem, origin_of(self.problem), self.u0
        statement, start = statement_of(problem), guess_of(problem) if u0 is None else u0
        if problem.periodic:
            return self.grid
        if isinstance(start, Solution) and start.problem.grid and not self.arrays:
            own = start.problem.grid
            return own if own.center == self.grid.center else self.grid
        if self.arrays or not (start is None or callable(start)):
            return self.grid
        if origin.scales and start is None:
            return first_grid(origin.scales, self.grid.center, error)
        try:
            found = scales_of(
                {place: symbol.function() for place, symbol in statement.symbols.items()},
                statement.potential_source,
                fields_of(problem) + ([start] if callable(start) else []),
                self.grid.center,
                site_of(statement, self.grid),
            )
        except (ValueError, IndexError):  # a function is written for whole grids
            return self.grid
        if None in found:
            return self.grid
        scales: list[Scales] = list(filter(None, found))
        for axis, known in enumerate(origin.scales):
            scales[axis] = scales[axis]._replace(extent=max(scales[axis].extent, known.extent))
        return first_grid(scales, self.grid.center, error)

    def room_for(self, wave: Solution) -> list[float]:
        """The stretch along each axis towards taking in every well in which this wave could lie."""
        statement, grid = statement_of(wave.problem), wave.problem.grid
        assert grid is not None
        if statement.potential_source is None or wave.problem.periodic or self.is_boxed_in:
            return [1.0] * grid.ndim
        energy = -np.min(wave.shift) - min(symbol.survey.least for symbol in statement.diagonal)
        try:
            site = site_of(statement, grid)
            extents = [
                allowed_extent(statement.potential_source, energy, axis, center, site)
                for axis, center in enumerate(grid.center)
            ]
        except (ValueError, IndexError):
            return [1.0] * grid.ndim
        return [
            min(2.6 * x / size, 8.0) if 2 * x > size else 1.0
            for x, size in zip(extents, grid.length, strict=True)
        ]
