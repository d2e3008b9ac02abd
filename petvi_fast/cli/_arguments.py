"""Read the arguments that several subcommands share, and write the files that they name."""

import os
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .._model import DEFAULT_ACCURACY
from .._support.figures import file_type
from .._support.files import writable
from .._text import TextFamily, typed_number, typed_start
from ..problem import AnyProblem, Problem, model_of, problem_of
from ..storage import load
from ._families import NamedFamily, is_text, text_family


def read_parameters(words: list[str]) -> dict[str, Any]:
    """Read words of the form name=value. A value that is not a plain number stays a string."""
    values: dict[str, Any] = {}
    for word in words:
        name, equals, text = word.partition("=")
        if not (equals and name):
            raise ValueError(f"a parameter is written name=value, not {word!r}")
        if name in values:
            raise ValueError(f"the parameter {name} is given twice")
        try:
            values[name] = int(text) if text.lstrip("+-").isdigit() else float(text)
        except ValueError:
            values[name] = text
    return values


def evaluate_parameter(name: str, value: Any) -> Any:
    """Return a parameter's value, working out a formula such as 1/3 or 2*pi."""
    return typed_number(name, value) if isinstance(value, str) else value


def one_or_many(values: list[float] | None) -> Any:
    """Return the single value of an option such as --power, or else the list as it is."""
    return values[0] if values and len(values) == 1 else values


def read_family(
    args: Namespace, fixed: dict[str, Any], varied: Sequence[str] = ()
) -> Callable[..., AnyProblem]:
    """Return a function from the varied parameters to the problem of MODEL on its grid."""
    family: NamedFamily | TextFamily
    if is_text(args.model):
        fixed = {name: evaluate_parameter(name, value) for name, value in fixed.items()}
        family = text_family(
            args.model, fixed, args.shape, args.length, args.ndim, args.periodic, varied
        )
    else:
        family = NamedFamily(args.model, fixed).with_numbers()
        family.choose_grid(args.shape, args.length, args.ndim)
        family.check(varied)

    def build(**point: Any) -> AnyProblem:
        problem = problem_of(family(**point)) if isinstance(family, TextFamily) else family(**point)
        if args.periodic and isinstance(problem, Problem):
            problem.periodic = True
        return problem

    return build


def read_start(text: str | None, problem: AnyProblem) -> Any:
    """Return the u0 that --start names: a formula in the coordinates, or a saved wave."""
    if text is None:
        return None
    is_file = Path(text).suffix.lower() in (".npz", ".mat") or os.path.exists(text)
    if not is_file:
        return typed_start(text, model_of(problem).basis.ndim)
    wave = load(text)
    saved_grid = wave.problem.grid
    chooses_its_grid = bool(model_of(problem).scales)
    if saved_grid and problem.grid and not chooses_its_grid:
        return saved_grid.resample(wave.u, problem.grid)
    return wave


def solver_options(args: Namespace) -> dict[str, Any]:
    """Return the options of `solve`. A text without --shape has a default accuracy."""
    options = {name: getattr(args, name) for name in ("tol", "maxiter", "threads", "accuracy")}
    if args.accuracy is None and is_text(args.model) and not args.shape:
        options["accuracy"] = DEFAULT_ACCURACY
    return options


def check_outputs(*, out: str | None = None, plot: str | None = None) -> None:
    """Refuse a file that could not be written. A command calls this before it starts its work."""
    if out:
        writable(out)
    if plot:
        file_type(plot)


def write_output(path: str | None, write: Callable[[str], object]) -> None:
    """Write a file if the user asked for it, and say so."""
    if path:
        write(path)
        print(f"wrote {path}")
