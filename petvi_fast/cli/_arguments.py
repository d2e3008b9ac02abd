"""Read the arguments that several subcommands share, and write the files that they name."""

import os
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .._model import DEFAULT_ACCURACY, require_one_flow
from .._support.figures import file_type
from .._support.files import writable
from .._text import TextFamily, read_start, typed_number, typed_start, uses_the_name
from ..grid import basis_of
from ..problem import AnyProblem, Problem, model_of, problem_of
from ..solvers import Solution, solve, solve_at_power, wave_of
from ..storage import load
from ._backgrounds import read_background
from ._families import NamedFamily, is_text, takes_a_list, text_family
from ._grids import GridOptions

#: The defaults of --tol and --maxiter, which are those of `solve`.
DEFAULT_TOL, DEFAULT_MAXITER = 1e-10, 1000
#: The keywords of `equation` that choose a grid, and the options that stand for them here.
_GRID_KEYWORDS = {
    "ndim": "--ndim D",
    "charge": "--charge M",
    "radial": "--radial",
    "unbounded": "--unbounded",
}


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


def given_parameters(args: Namespace) -> dict[str, Any]:
    """Read the words name=value, together with --speed and --frequency."""
    options = {"speed": args.speed, "frequency": args.frequency}
    words = [f"{name}={','.join(values)}" for name, values in options.items() if values]
    return read_parameters(args.parameters + words)


def evaluate_parameter(name: str, value: Any) -> Any:
    """Return a parameter's value, working out a formula such as 1/3 or 2*pi.

    A PDE also takes a list, as in speed=1,0.5, and the letter of its time, as in time=z.
    """
    if not isinstance(value, str):
        return value
    if takes_a_list(name) and "," in value:
        return [typed_number(name, each) for each in value.strip("[] ").split(",")]
    try:
        return typed_number(name, value)
    except ValueError:
        if name == "time" and value.isalpha():
            return value
        raise


def one_or_many(values: list[float] | None) -> Any:
    """Return the single value of an option such as --power, or else the list as it is."""
    return values[0] if values and len(values) == 1 else values


def read_family(
    args: Namespace, fixed: dict[str, Any], varied: Sequence[str] = ()
) -> Callable[..., AnyProblem]:
    """Return a function from the varied parameters to the problem of MODEL on its grid."""
    family: NamedFamily | TextFamily
    grid, background = GridOptions.of(vars(args)), read_background(args.background)
    if is_text(args.model):
        for name, option in _GRID_KEYWORDS.items():
            if name in fixed and not uses_the_name(args.model, name):
                raise ValueError(f"{name} is not a parameter of the equation: write {option}")
        fixed = {name: evaluate_parameter(name, value) for name, value in fixed.items()}
        family = text_family(args.model, fixed, grid, varied, background)
    else:
        family = NamedFamily(args.model, fixed, background=background).with_numbers()
        family.choose_grid(grid)
        family.check(varied)

    def build(**point: Any) -> AnyProblem:
        problem = problem_of(family(**point)) if isinstance(family, TextFamily) else family(**point)
        if args.periodic and isinstance(problem, Problem):
            if isinstance(problem.background, tuple):
                raise ValueError("a periodic wave has no ends for a kink: leave --periodic out")
            problem.periodic = True
        return problem

    return build


def read_problem(args: Namespace) -> AnyProblem:
    """Return the problem of MODEL and its parameters, with any --flow."""
    problem = read_family(args, given_parameters(args))()
    if args.flow and isinstance(problem, Problem):
        require_one_flow(model_of(problem), args.flow)
        problem.flow = args.flow
    return problem


def names_a_file(text: str) -> bool:
    """Whether a word that could be a formula is the name of a saved wave."""
    return Path(text).suffix.lower() in (".npz", ".mat") or os.path.exists(text)


def given_start(text: str | None, problem: AnyProblem) -> Any:
    """Return the u0 that --start names: a formula in the coordinates, or a saved wave."""
    if text is None:
        return None
    if not names_a_file(text):
        model = model_of(problem)
        if ";" in text:
            return read_start(text, model)
        # A constant stays a number, which a branch takes for a flat state.
        return typed_start(text, model)
    wave = load(text)
    saved_grid = wave.problem.grid
    chooses_its_grid = bool(model_of(problem).scales)
    if saved_grid and problem.grid and not chooses_its_grid:
        if model_of(wave.problem).background:  # its u does not decay
            return wave.at(*basis_of(saved_grid).sites_of(basis_of(problem.grid)))
        return saved_grid.resample(wave.u, problem.grid)
    return wave


def solver_options(args: Namespace) -> dict[str, Any]:
    """Return the options of `solve`. A grid that is left to be chosen has a default accuracy."""
    options = {name: getattr(args, name) for name in ("tol", "maxiter", "threads", "accuracy")}
    is_chosen = is_text(args.model) or GridOptions.of(vars(args)).leaves_the_points_open
    if args.accuracy is None and is_chosen and not args.shape:
        options["accuracy"] = DEFAULT_ACCURACY
    if args.free or args.where:
        if args.power is not None:
            raise ValueError('with --free, give the power as a condition: --where "power = 2"')
        options |= {"free": args.free or (), "where": "; ".join(args.where or ()) or None}
    return options


def solved(args: Namespace, problem: AnyProblem, start: str | None, **changes: Any) -> Solution:
    """Solve a problem as the options say, but for any `changes` to them."""
    u0, options = given_start(start, problem), solver_options(args) | changes
    if args.power is None:
        return solve(problem, u0, method=args.method, **options)
    if args.method != "auto":
        raise ValueError("--power has a method of its own: leave --method out")
    return solve_at_power(problem, one_or_many(args.power), u0, **options)


def print_what_was_found(args: Namespace, wave: Solution) -> None:
    """Print the free parameters' values and the polished background, if the wave has any."""
    model = wave_of(wave).model
    if model.free:
        print("found", ", ".join(f"{name} {model.numbers[name]:.12g}" for name in model.free.names))
    if model.background or args.background:  # which may have been polished to zero
        print(f"background {model.background or 0}")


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
