"""Turn the equation that a command or a study file names into a family of problems.

It may be the name of a catalogue entry, ``module:function``, or the text of an equation.
"""

import importlib
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Self, cast

from .._model import on_the_given_background
from .._support.spelling import unknown
from .._text import TextFamily, typed_number
from ..grid import Grid, basis_of
from ..models import CATALOGUE
from ..problem import AnyProblem, MatrixProblem, Problem, model_of, problem_of
from ..sweeps import only_in_where
from ._grids import GridOptions

#: The most points along each axis when --ndim takes a catalogue entry into other dimensions. The
#: default of a 1-D entry would be far too many in 2-D or 3-D.
_MOST_DEFAULT_POINTS = {1: 1 << 17, 2: 512, 3: 64}
#: The points along each axis of the first grid of a periodic wave whose shape is left to be chosen.
_FIRST_PERIODIC_POINTS = 64
#: A catalogue entry's first radial or unbounded grid has so many points along each axis, and the
#: second has this scale, which is about the width of the entries' waves. The solve goes on from it.
_FIRST_DENSE_POINTS, _FIRST_SCALE = 128, 4.0


def is_text(model: str) -> bool:
    """Whether a MODEL argument is an equation, and not a name or ``module:function``."""
    return not re.fullmatch(r"[\w.-]+|[^:=]+:[\w.]*", model)


def takes_a_list(name: str) -> bool:
    """Whether a parameter of a PDE may have a value for each axis, or for each field."""
    return name in ("speed", "frequency")


def _standard_library_error(name: str) -> ValueError:
    return ValueError(
        f"{name} is in Python's standard library, which holds no model: name a function of your "
        "own that returns a problem"
    )


def _is_from_standard_library(function: Callable[..., Any]) -> bool:
    """Whether the standard library defines a function, whichever module it was found in."""
    if not (inspect.isroutine(function) or inspect.isclass(function)):
        return False
    home = sys.modules.get(getattr(function, "__module__", None) or "builtins")
    if home is None or home.__name__ == "__main__":
        return False
    if home.__name__.partition(".")[0] not in sys.stdlib_module_names:
        return False
    file = getattr(home, "__file__", None)  # a module of the user's may have a standard name
    return file is None or file.startswith(os.path.dirname(os.__file__))


def _import_function(name: str, folder: str) -> Callable[..., Any]:
    """Import ``module:function``, looking first in `folder`.

    The standard library is refused, so that a study file cannot call ``os:remove`` or the like
    with arguments of its own.
    """
    module_name, _, attribute = name.partition(":")
    package = module_name.partition(".")[0]
    files = (os.path.join(folder, package + end) for end in (".py", "/__init__.py"))
    if package in sys.stdlib_module_names and not any(map(os.path.exists, files)):
        raise _standard_library_error(name)
    if folder not in sys.path:
        sys.path.insert(0, folder)
    try:
        module = importlib.import_module(module_name.removesuffix(".py"))
    except ImportError as error:
        raise ValueError(f"cannot import the model {name}: {error}") from None
    if not callable(getattr(module, attribute, None)):
        functions = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise ValueError(unknown(f"function of {module_name}", attribute, functions))
    function: Callable[..., Any] = getattr(module, attribute)
    if _is_from_standard_library(function):
        raise _standard_library_error(name)
    return function


def _takes_any_keyword(parameters: Mapping[str, inspect.Parameter]) -> bool:
    return any(each.kind is each.VAR_KEYWORD for each in parameters.values())


@dataclass
class NamedFamily:
    """A catalogue entry or ``module:function``, with its grid and its fixed parameters.

    It holds only the function's name, so it can be pickled and sent to a cluster's workers.
    """

    name: str
    fixed: dict[str, Any]
    grid: Grid | None = None
    folder: str = field(default_factory=os.getcwd)
    background: Any = None

    def _function(self) -> Callable[..., Any]:
        if ":" in self.name:
            return _import_function(self.name, self.folder)
        if self.name not in CATALOGUE:
            raise ValueError(unknown("model", self.name, CATALOGUE) + ", or module:function")
        return CATALOGUE[self.name].build

    def _fill_in_defaults(self, given: GridOptions) -> tuple[Sequence[int], Sequence[float]]:
        """Complete a shape and an extent from the catalogue entry's default grid."""
        entry, shape, extent, ndim = CATALOGUE[self.name], given.shape, given.extent, given.ndim
        default = entry.grid
        if given.radial:
            return shape or [_FIRST_DENSE_POINTS], extent or [default.length[0] / 2]
        if given.unbounded:
            shape, extent = shape or [_FIRST_DENSE_POINTS], extent or [_FIRST_SCALE]
        if not shape and ndim in _MOST_DEFAULT_POINTS and ndim != default.ndim:
            shape = [min(default.shape[0], _MOST_DEFAULT_POINTS[ndim])]
        shape = shape or default.shape
        if not extent:
            extent = default.length if len(shape) == default.ndim else default.length[:1]
        if len(shape) == 1 and (ndim or 1) in _MOST_DEFAULT_POINTS:
            shape = list(shape) * max(len(extent), ndim or entry.dimensions[0])
        return shape, extent

    def choose_grid(self, given: GridOptions) -> None:
        """Set `grid`. It stays None for a user's function if nothing is said of its grid."""
        self._function()  # an unknown name is the first thing to report
        shape, extent, ndim = given.shape, given.extent, given.ndim
        if self.name in CATALOGUE:
            shape, extent = self._fill_in_defaults(given)
        if not (shape or extent or given.leaves_the_points_open):
            return
        if not (shape and extent):
            raise ValueError(
                f"{self.name} has no default grid: give both its shape and its {given.extent_name}"
            )
        self.grid = given.grid(shape, extent, ndim)
        if ndim not in (None, self.grid.ndim):
            raise ValueError(f"ndim is {ndim}, but the shape has {len(shape)} axes")

    def takes(self, name: str) -> bool:
        """Whether the family has a parameter of this name."""
        if self.name in CATALOGUE:
            return name in CATALOGUE[self.name].defaults
        parameters = inspect.signature(self._function()).parameters
        return name in parameters or _takes_any_keyword(parameters)

    def with_numbers(self) -> Self:
        """Work out each fixed value such as 1/3, if its parameter's default is a number.

        Any other parameter of a user's function may be meant to be text.
        """
        if self.name in CATALOGUE:
            defaults = dict(CATALOGUE[self.name].defaults)
        else:
            parameters = inspect.signature(self._function()).parameters
            defaults = {name: each.default for name, each in parameters.items()}
        for name, value in self.fixed.items():
            if isinstance(value, str) and isinstance(defaults.get(name), int | float | complex):
                with suppress(ValueError):  # the model says what it needs instead
                    self.fixed[name] = typed_number(name, value)
        return self

    def check(self, swept: Iterable[str] = ()) -> None:
        """Refuse a parameter that the family does not have, or a grid that it needs and lacks."""
        if self.name in CATALOGUE:
            valid = list(CATALOGUE[self.name].defaults)
        else:
            parameters = inspect.signature(self._function()).parameters
            grid = parameters.get("grid")
            if self.grid is None and grid is not None and grid.default is grid.empty:
                raise ValueError(f"{self.name} has no default grid: give its shape and its length")
            if _takes_any_keyword(parameters):
                return
            valid = list(parameters) if self.grid is None else list(parameters)[1:]
        for name in (*self.fixed, *swept):
            if name not in valid:
                raise ValueError(unknown(f"{self.name} parameter", name, valid))

    def __call__(self, **point: Any) -> AnyProblem:
        positional = () if self.grid is None else (self.grid,)
        problem = self._function()(*positional, **self.fixed, **point)
        if not isinstance(problem, (Problem, MatrixProblem)):
            raise TypeError(f"{self.name} must return a problem, not {type(problem).__name__}")
        if self.background is None:
            return problem
        if not isinstance(problem, Problem):
            raise TypeError(f"{self.name} gives a MatrixProblem, which takes no background")
        model = model_of(problem)
        plain = (model.plain or model).changed(**model.task | {"exact": None})
        return problem_of(on_the_given_background(plain, self.background))


def is_only_in_where(name: str, where: str | None, model: str, folder: str | None = None) -> bool:
    """Whether a varied name is the conditions' own, as h is in "peak = h", and not MODEL's."""
    family = (
        TextFamily(model) if is_text(model) else NamedFamily(model, {}, None, folder or os.getcwd())
    )
    return not takes_a_list(name) and bool(only_in_where(where, [name], family.takes))


def text_family(
    text: str,
    fixed: dict[str, Any],
    given: GridOptions,
    swept: Iterable[str] = (),
    background: Any = None,
) -> TextFamily:
    """Return a typed equation as a checked family.

    Without a shape and an extent, each solve chooses its grid. A periodic wave needs its length.
    If `fixed` has a letter for "time", that is the letter of a PDE's time.
    """
    fixed, shape, extent, ndim = dict(fixed), given.shape, given.extent, given.ndim
    time = fixed.pop("time") if isinstance(fixed.get("time"), str) else "t"
    listed_axes = max(len(shape or ()), len(extent or ()))
    if ndim is None and listed_axes > 1:
        ndim = listed_axes
    kind = {"radial": given.radial, "charge": given.charge or 0, "unbounded": given.unbounded}
    without_grid = TextFamily(
        text, None, fixed, ndim, time=time, background=background, **cast(Any, kind)
    )
    ndim = without_grid.check(swept)
    if given.periodic and not extent:
        raise ValueError("a periodic wave needs its length")
    if not (shape or extent):
        return without_grid
    if not extent or not (shape or given.periodic):
        raise ValueError(
            f"give both the shape and the {given.extent_name}, or neither, and they are chosen"
        )
    grid = given.grid(shape or [_FIRST_PERIODIC_POINTS], extent, ndim)
    return TextFamily(
        text, basis_of(grid), fixed, ndim, given.periodic, time=time, background=background
    )
