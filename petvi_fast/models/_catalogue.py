"""The catalogue of named equations, and the decorator `entry` that adds one to it."""

import functools
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Protocol, cast

from .._basis import Basis, Function
from .._model import Flow, Model
from .._support.arrays import number
from .._support.spelling import unknown
from ..grid import Grid, RadialGrid, grid_of
from ..problem import Problem, model_of, problem_of, typed_problem

EntryFunction = Callable[..., Problem | Function | None]
"""The function behind an entry, which takes a grid and the parameters.

Most entries are solved from the text of their equation. Their function returns the closed-form
wave as a function of the coordinates, or None. Any other returns the whole problem.
"""


@dataclass(frozen=True)
class Range:
    """The values of a parameter for which an equation has a wave.

    Attributes
    ----------
    low, high : float
    closed : str
        The ends that belong to the range: "low", "high", both or neither.
    resonant : bool
        Whether a value from `high` up makes the equation resonant. Such a value is let through,
        since `solve` explains that failure.
    """

    low: float = -math.inf
    high: float = math.inf
    closed: str = ""
    resonant: bool = False

    def admits(self, value: float) -> bool:
        """Whether a problem may be built with this value."""
        above = value > self.low or (value == self.low and "low" in self.closed)
        below = value < self.high or (value == self.high and "high" in self.closed)
        return above and (below or (self.resonant and value < math.inf))

    def describe(self, name: str) -> str:
        """Write the range as an inequality, such as "0 <= Gamma < 1"."""
        low_sign = "=" if "low" in self.closed else ""
        high_sign = "=" if "high" in self.closed else ""
        if self.high < math.inf or "high" in self.closed:
            return f"{self.low:g} <{low_sign} {name} <{high_sign} {self.high:g}"
        if self.low > -math.inf:
            return f"{name} >{low_sign} {self.low:g}"
        return f"any {name}"


ANY = Range()
POSITIVE = Range(0)
NOT_NEGATIVE = Range(0, closed="low")


class ProblemBuilder(Protocol):
    """The signature of ``models.NAME``."""

    def __call__(
        self, grid: Grid | None = None, *values: float, **parameters: float
    ) -> Problem: ...


@dataclass(frozen=True)
class CatalogueEntry:
    """An entry of the catalogue.

    Attributes
    ----------
    name, summary, equation : str
    defaults, ranges : dict
        For each parameter, its default and its valid values.
    grid : Grid
        The default grid, which resolves the wave at the default parameters.
    dimensions : tuple of int
        The numbers of axes that a grid may have. An entry that is not only for a line takes a
        `RadialGrid` of any dimension, if its equation is radial.
    flow : str, callable or None
        As in `Problem`.
    """

    name: str
    summary: str
    equation: str
    defaults: Mapping[str, float]
    ranges: Mapping[str, Range]
    grid: Grid
    dimensions: tuple[int, ...]
    _function: EntryFunction
    flow: Flow | None = None

    def build(self, grid: Grid | None = None, *values: float, **parameters: float) -> Problem:
        """Return the problem on `grid`, or on the default grid."""
        grid = self.grid if grid is None else grid
        if not isinstance(grid, Grid):
            raise TypeError(f"{self.name} takes a Grid first, not {type(grid).__name__}")
        may_be_radial = isinstance(grid, RadialGrid) and self.dimensions != (1,)
        if not (may_be_radial or grid.ndim in self.dimensions):
            allowed = " or ".join(map(str, self.dimensions))
            raise ValueError(f"{self.name} needs a grid of {allowed} dimension(s), not {grid.ndim}")
        chosen = self._checked_parameters(values, parameters)
        result = self._function(grid, **chosen)
        if isinstance(result, Problem):
            problem = result
        else:
            problem = amended(typed_problem(self.equation, grid, chosen), exact=result)
        definition = functools.partial(_define, self.name)
        return amended(
            problem, name=self.name, flow=self.flow, parameters=chosen, definition=definition
        )

    def _checked_parameters(
        self, positional: tuple[float, ...], named: dict[str, float]
    ) -> dict[str, float]:
        """Return every parameter's value: the given one, after checking it, or the default."""
        given = dict(zip(self.defaults, positional, strict=False))
        if len(positional) > len(given) or given.keys() & named.keys():
            raise TypeError(f"{self.name} takes each of {', '.join(self.defaults)} once")
        chosen = dict(self.defaults)
        for name, value in (given | named).items():
            if name not in chosen:
                raise TypeError(unknown(f"{self.name} parameter", name, chosen))
            is_infinite = isinstance(value, float) and value == math.inf  # as a depth may be
            chosen[name] = value if is_infinite else number(value, name)
            valid = self.ranges[name]
            if not valid.admits(chosen[name]):
                raise ValueError(f"{self.name} needs {valid.describe(name)}, not {value:g}")
        return chosen

    def __str__(self) -> str:
        parameters = ", ".join(
            f"{name}={value:g} ({self.ranges[name].describe(name)})"
            for name, value in self.defaults.items()
        )
        points = " x ".join(f"{size:g}" for size in self.grid.shape)
        box = " x ".join(f"{length:g}" for length in self.grid.length)
        facts = [f"default grid: {points} points, length {box}"]
        if self.build().exact is not None:
            facts.append("exact solution known")
        if self.flow:
            facts.append(f"flow: {self.flow.__doc__ if callable(self.flow) else self.flow}")
        lines = [f"{self.name}: {self.summary}", self.equation, parameters, "; ".join(facts)]
        return "\n    ".join(lines)


_ENTRIES: dict[str, CatalogueEntry] = {}

CATALOGUE: Mapping[str, CatalogueEntry] = MappingProxyType(_ENTRIES)
"""Every entry, by name."""


def _define(name: str, basis: Basis, parameters: Mapping[str, float], like: Model | None) -> Model:
    """Build an entry's model again. With `name` bound, this is the model's `Definition`."""
    return model_of(_ENTRIES[name].build(grid_of(basis), **parameters)).changed(problem=None)


def amended(problem: Problem, **attributes: Any) -> Problem:
    """Return a copy of the problem whose `Model` has these attributes, such as `exact`."""
    model = model_of(problem).changed(**attributes, problem=None)
    return cast(Problem, problem_of(model))


def entry(
    equation: str,
    grid: Grid,
    dimensions: tuple[int, ...] | None = None,
    *,
    flow: Flow | None = None,
    **ranges: Range,
) -> Callable[[EntryFunction], ProblemBuilder]:
    """Add the decorated `EntryFunction` to the catalogue, and replace it by the entry's `build`.

    The function's name, docstring and default arguments become the entry's name, summary and
    defaults. The arguments here are as in `CatalogueEntry`, with a `Range` for each parameter.
    """

    def register(function: EntryFunction) -> ProblemBuilder:
        _, *parameters = inspect.signature(function).parameters.values()
        new = CatalogueEntry(
            name=function.__name__,
            summary=function.__doc__ or "",
            equation=equation,
            defaults={each.name: float(each.default) for each in parameters},
            ranges=ranges,
            grid=grid,
            dimensions=dimensions or (grid.ndim,),
            _function=function,
            flow=flow,
        )
        _ENTRIES[new.name] = new

        @functools.wraps(function)
        def build(grid: Grid | None = None, *values: float, **parameters: float) -> Problem:
            return new.build(grid, *values, **parameters)

        limits = ", ".join(ranges[name].describe(name) for name in new.defaults)
        build.__doc__ = f"{new.summary}\n\n``{equation}``, for {limits}."
        return build

    return register
