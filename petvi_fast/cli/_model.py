"""A model on the command line or in a study file: by name, or as an equation's text."""

import importlib
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._support.spelling import unknown
from .._text import TextFamily
from ..grid import Grid, basis_of
from ..models import CATALOGUE
from ..problem import AnyProblem, MatrixProblem, Problem


def _no_model(name: str) -> ValueError:
    return ValueError(
        f"{name} is in Python's standard library, which holds no model: name a function of your "
        "own that returns a problem"
    )


def _is_standard(function: Callable[..., Any]) -> bool:
    """Whether it comes from the standard library, through whichever module."""
    named = inspect.isroutine(function) or inspect.isclass(function)
    home = sys.modules.get(getattr(function, "__module__", None) or "builtins") if named else None
    if home is None or home.__name__.partition(".")[0] not in sys.stdlib_module_names - {
        "__main__"
    }:
        return False
    file = getattr(home, "__file__", None)  # a module of the user's may have such a name
    return file is None or file.startswith(os.path.dirname(os.__file__))


def _imported(name: str, folder: str) -> Callable[..., Any]:
    module, _, attribute = name.partition(":")
    top = module.partition(".")[0]
    is_beside = any(
        os.path.exists(os.path.join(folder, top + end)) for end in (".py", "/__init__.py")
    )
    if top in sys.stdlib_module_names and not is_beside:
        raise _no_model(name)
    if folder not in sys.path:
        sys.path.insert(0, folder)
    try:
        source = importlib.import_module(module.removesuffix(".py"))
    except ImportError as error:
        raise ValueError(f"cannot import the model {name}: {error}") from None
    if not callable(getattr(source, attribute, None)):
        functions = [key for key, value in vars(source).items() if inspect.isfunction(value)]
        raise ValueError(unknown(f"function of {module}", attribute, functions))
    function: Callable[..., Any] = getattr(source, attribute)
    if _is_standard(function):
        raise _no_model(name)
    return function


@dataclass
class Family:
    """A catalogue entry or ``module:function``, with its grid and fixed parameters.

    It pickles by name, so that a cluster's workers can build the problems.
    """

    name: str
    fixed: dict[str, Any]
    grid: Grid | None = None
    folder: str = field(default_factory=os.getcwd)

    def _function(self) -> Callable[..., Any]:
        if ":" in self.name:
            return _imported(self.name, self.folder)
        if self.name not in CATALOGUE:
            raise ValueError(unknown("model", self.name, CATALOGUE) + ", or module:function")
        return CATALOGUE[self.name].build

    def choose_grid(
        self, shape: Sequence[int] | None, length: Sequence[float] | None, ndim: int | None
    ) -> None:
        """Take what is not given from the catalogue's default."""
        self._function()
        if self.name in CATALOGUE:
            default = CATALOGUE[self.name].grid
            if not shape and ndim and ndim != default.ndim:
                shape = [min(default.shape[0], 1 << 16 // ndim + 1)]
            shape = shape or default.shape
            length = length or (
                default.length if len(shape) == default.ndim else default.length[:1]
            )
            shape = list(shape) * (
                max(len(length), ndim or CATALOGUE[self.name].dimensions[0])
                if len(shape) == 1
                else 1
            )
        if shape and length:
            shape = list(shape) * (ndim or 1) if len(shape) == 1 else shape
            if ndim not in (None, len(shape)):
                raise ValueError(f"ndim is {ndim}, but the shape has {len(shape)} axes")
            self.grid = Grid(shape, length[0] if len(length) == 1 else length)
        elif shape or length:
            raise ValueError(f"{self.name} has no default grid: give both its shape and its length")

    def takes(self, name: str) -> bool:
        if self.name in CATALOGUE:
            return name in CATALOGUE[self.name].defaults
        parameters = inspect.signature(self._function()).parameters
        return name in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())

    def check(self, swept: Iterable[str] = ()) -> None:
        """Refuse a parameter that the model does not have, or a call that cannot work."""
        names = [*self.fixed, *swept]
        if self.name in CATALOGUE:
            valid = list(CATALOGUE[self.name].defaults)
        else:
            parameters = inspect.signature(self._function()).parameters
            if (
                self.grid is None
                and "grid" in parameters
                and parameters["grid"].default is inspect.Parameter.empty
            ):
                raise ValueError(f"{self.name} has no default grid: give its shape and its length")
            open_ended = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
            valid = names if open_ended else list(parameters)[self.grid is not None :]
        for name in names:
            if name not in valid:
                raise ValueError(unknown(f"{self.name} parameter", name, valid))

    def __call__(self, **point: Any) -> AnyProblem:
        grid = () if self.grid is None else (self.grid,)
        problem = self._function()(*grid, **self.fixed, **point)
        if not isinstance(problem, (Problem, MatrixProblem)):
            raise TypeError(f"{self.name} must return a problem, not {type(problem).__name__}")
        return problem


def is_text(model: str) -> bool:
    """Whether it is an equation, and not a name or ``module:function``."""
    return not re.fullmatch(r"[\w.-]+|[^:=]+:[\w.]*", model)


def text_family(
    text: str,
    fixed: dict[str, Any],
    shape: Sequence[int] | None,
    length: Sequence[float] | None,
    ndim: int | None,
    periodic: bool,
    swept: Iterable[str] = (),
) -> TextFamily:
    """One size or length serves for every axis. A periodic wave needs only its length."""
    listed = max(len(shape or ()), len(length or ()))
    family = TextFamily(text, None, fixed, listed if ndim is None and listed > 1 else ndim)
    ndim = family.check(swept)
    if not (shape or length or periodic):
        return family
    if not length or not (shape or periodic):
        raise ValueError(
            "a periodic wave needs its length"
            if periodic
            else "give both the shape and the length, or neither, and they are chosen"
        )
    sizes = list(shape or [64])
    grid = Grid(
        sizes * ndim if len(sizes) == 1 else sizes, length[0] if len(length) == 1 else length
    )
    return TextFamily(text, basis_of(grid), fixed, ndim, periodic)
