"""The register of named equations, and the checks that each entry gets."""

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
from ..grid import Grid, grid_of
from ..problem import Problem, model_of, problem_of, typed_problem

EntryFunction = Callable[..., Problem | Function | None]
"""It builds a model's problem. Or the model's text is the problem, and it gives any closed form."""


@dataclass(frozen=True)
class Range:
    """The values for which a model has a wave. The ends are left out unless `closed`.

    A value at or above `high` is let through if the model is then `resonant`, since `solve`
    explains that failure.
    """

    low: float = -math.inf
    high: float = math.inf
    closed: str = ""  # "low", "high" or both
    resonant: bool = False

    def admits(self, value: float) -> bool:
        above = value > self.low or (value == self.low and "low" in self.closed)
        below = value < self.high or (value == self.high and "high" in self.closed)
        return above and (below or (self.resonant and value < math.inf))

    def describe(self, name: str) -> str:
        left, right = ("<=" if end in self.closed else "<" for end in ("low", "high"))
        if self.high == math.inf and "high" not in self.closed:
            return f"any {name}" if self.low == -math.inf else f"{name} >{left[1:]} {self.low:g}"
        return f"{self.low:g} {left} {name} {right} {self.high:g}"


class ProblemBuilder(Protocol):
    """How a model is called."""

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
        The numbers of axes that a grid may have.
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
        """The problem on `grid`, or on the default grid."""
        grid = self.grid if grid is None else grid
        if not isinstance(grid, Grid):
            raise TypeError(f"{self.name} takes a Grid first, not {type(grid).__name__}")
        if grid.ndim not in self.dimensions:
            allowed = " or ".join(map(str, self.dimensions))
            raise ValueError(f"{self.name} needs a grid of {allowed} dimension(s), not {grid.ndim}")
        given = dict(zip(self.defaults, values, strict=False))
        if len(values) > len(given) or given.keys() & parameters.keys():
            raise TypeError(f"{self.name} takes each of {', '.join(self.defaults)} once")
        chosen = dict(self.defaults)
        for name, value in (given | parameters).items():
            if name not in chosen:
                raise TypeError(unknown(f"{self.name} parameter", name, chosen))
            chosen[name] = (
                value if isinstance(value, float) and value == math.inf else number(value, name)
            )
            if not self.ranges[name].admits(chosen[name]):
                raise ValueError(
                    f"{self.name} needs {self.ranges[name].describe(name)}, not {value:g}"
                )
        problem = self._function(grid, **chosen)
        if not isinstance(problem, Problem):
            problem = known(typed_problem(self.equation, grid, chosen), problem)
        definition = functools.partial(_define, self.name)
        return amended(
            problem, name=self.name, flow=self.flow, parameters=chosen, definition=definition
        )

    def __str__(self) -> str:
        limits = [
            f"{name}={value:g} ({self.ranges[name].describe(name)})"
            for name, value in self.defaults.items()
        ]
        points, box = (
            " x ".join(f"{v:g}" for v in part) for part in (self.grid.shape, self.grid.length)
        )
        exact = "; exact solution known" if self.build().exact is not None else ""
        flow = f"; flow: {self.flow.__doc__ if callable(self.flow) else self.flow}" * bool(
            self.flow
        )
        return (
            f"{self.name}: {self.summary}\n    {self.equation}\n    {', '.join(limits)}\n"
            f"    default grid: {points} points, length {box}{exact}{flow}"
        )


_MODELS: dict[str, CatalogueEntry] = {}

CATALOGUE: Mapping[str, CatalogueEntry] = MappingProxyType(_MODELS)
"""Every model, by name."""


def _define(name: str, basis: Basis, parameters: Mapping[str, float], like: Model | None) -> Model:
    return model_of(_MODELS[name].build(grid_of(basis), **parameters)).changed(problem=None)


def amended(problem: Problem, **known: Any) -> Problem:
    """The problem, with more that the catalogue knows of it."""
    model = model_of(problem).changed(**known, problem=None)
    return cast(Problem, problem_of(model))


def model(
    equation: str,
    grid: Grid,
    dimensions: tuple[int, ...] | None = None,
    *,
    flow: Flow | None = None,
    **ranges: Range,
) -> Callable[[EntryFunction], ProblemBuilder]:
    """Register a function of a grid and named parameters. Its docstring is the summary."""

    def register(function: EntryFunction) -> ProblemBuilder:
        parameters = list(inspect.signature(function).parameters.values())[1:]
        name, summary = function.__name__, function.__doc__ or ""
        defaults = {p.name: float(p.default) for p in parameters}
        entry = CatalogueEntry(
            name,
            summary,
            equation,
            defaults,
            ranges,
            grid,
            dimensions or (grid.ndim,),
            function,
            flow,
        )
        _MODELS[name] = entry

        @functools.wraps(function)
        def build(grid: Grid | None = None, *values: float, **parameters: float) -> Problem:
            return entry.build(grid, *values, **parameters)

        limits = ", ".join(ranges[p].describe(p) for p in defaults)
        build.__doc__ = f"{summary}\n\n``{equation}``, for {limits}."
        return build

    return register


def known(problem: Problem, exact: Function | None) -> Problem:
    """Attach a closed-form wave, as a function of the coordinates."""
    return amended(problem, exact=exact)
