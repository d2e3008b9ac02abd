"""The subcommands of ``petvi``, and their arguments."""

import argparse
import itertools
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from .._methods import METHODS
from .._model import FLOWS
from .._text import uses_the_name
from ..models import CATALOGUE
from . import _arguments, _commands, _dynamics
from ._families import is_text

#: The options whose value may itself look like name=value.
_OPTIONS_WITH_TEXT = ("--out", "--csv", "--plot", "--start", "--velocity", "--where")
#: The options whose value may be any formula, such as -x or -pi.
_OPTIONS_WITH_A_FORMULA = ("--start", "--velocity", "--speed", "--frequency", "--background")
#: The options that may also be written as name=value, unless the equation has such a parameter.
_KEYWORDS = ("background", "free", "where")
#: An equation, a formula or a number that begins with a minus sign.
_NEGATIVE_VALUE = re.compile(r"-[^-=][^=]*[=(]|-[\d.]|-inf$")


class _CommandParser(argparse.ArgumentParser):
    """A parser that reports a mistake on one line, without the whole usage."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"petvi: error: {message} (see {self.prog} --help)\n")


def _duration(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        hint = f". For the letter of time, write time={word}" if word.isalpha() else ""
        raise argparse.ArgumentTypeError(f"it is how long to run, not {word!r}{hint}") from None


def _add_problem_arguments(command: argparse.ArgumentParser, may_be_saved: bool = False) -> None:
    """Add the equation and its grid. If it `may_be_saved`, a wave's file can take their place."""
    command.add_argument(
        "model",
        metavar="FILE|MODEL" if may_be_saved else "MODEL",
        help="a saved wave, "
        * may_be_saved
        + 'an equation such as "u_t + 6*u*u_x + u_xxx = 0" or "c*u - u_xx = u^2", a name from '
        "petvi models, or module:function",
    )
    command.add_argument(
        "parameters",
        nargs="*",
        default=[],
        metavar="name=value",
        help="the model's parameters. For a PDE also speed=4, frequency=1, speed=1,0.5 or time=z",
    )
    command.add_argument("--speed", nargs="+", metavar="C", help="of a PDE's wave, along each axis")
    command.add_argument(
        "--frequency", nargs="+", metavar="W", help="of a PDE's wave, or of each of its fields"
    )
    for word in ("--fr", "--fre"):
        _keep_abbreviation(command, word, dest="frequency", nargs="+")
    command.add_argument(
        "--background",
        nargs="+",
        metavar="STATE",
        help='the state far away, or a kink\'s left and right ones: 0.94, -1,1 or "[1,0],[0,1]"',
    )
    command.add_argument(
        "--free",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="parameters to find, such as speed. Their given values are guesses",
    )
    command.add_argument(
        "--where",
        action="append",
        metavar="CONDITION",
        help='what fixes a free parameter, such as "peak = 2" or "integral(u) = 4"',
    )
    command.add_argument("--shape", nargs="+", type=int, metavar="N", help="points along each axis")
    command.add_argument(
        "--length", nargs="+", type=float, metavar="L", help="the box along each axis"
    )
    command.add_argument(
        "--ndim", type=int, metavar="D", help="the number of dimensions: 1 to 3, or more if radial"
    )
    command.add_argument("--radial", action="store_true", help="the wave depends on r alone")
    command.add_argument("--radius", type=float, metavar="R", help="of a radial grid, with --shape")
    command.add_argument("--charge", type=int, metavar="M", help="of a radial vortex in the plane")
    command.add_argument(
        "--unbounded", action="store_true", help="use the whole space, for tails that fall slowly"
    )
    command.add_argument(
        "--scale", nargs="+", type=float, metavar="S", help="of an unbounded grid, with --shape"
    )
    command.add_argument(
        "--accuracy",
        type=float,
        metavar="ERROR",
        help="choose the grid for this error, over the peak (default: 1e-6 if there is no grid)",
    )
    command.add_argument(
        "--power",
        nargs="+",
        type=float,
        metavar="P",
        help="find the ground state of this power, or of one for each component, and its shift",
    )
    command.add_argument("--method", choices=METHODS, default="auto")
    command.add_argument("--maxiter", type=int, default=_arguments.DEFAULT_MAXITER)
    command.add_argument("--threads", type=int)
    command.add_argument(
        "--periodic", action="store_true", help="the wave is meant to fill the box"
    )


def _add_start_and_tolerance(command: argparse.ArgumentParser) -> None:
    """Add those of the solver's options that mean something else to evolve."""
    command.add_argument(
        "--tol", type=float, default=_arguments.DEFAULT_TOL, help="the relative residual to reach"
    )
    command.add_argument(
        "--start", metavar="U0", help='a saved wave, or a formula such as "sech(x)*cos(x)"'
    )


def _keep_abbreviation(command: argparse.ArgumentParser, word: str, **option: Any) -> None:
    """Let a word go on standing for an option, although a later option begins with it too."""
    command.add_argument(word, default=argparse.SUPPRESS, help=argparse.SUPPRESS, **option)


def _add_flow(command: argparse.ArgumentParser) -> None:
    command.add_argument("--flow", choices=FLOWS, help="default: the equation's own")


def _add_solve_arguments(solve: argparse.ArgumentParser) -> None:
    _add_problem_arguments(solve)
    _add_start_and_tolerance(solve)
    solve.add_argument("--out", metavar="FILE", help="save the wave as .npz, .mat or .csv")
    solve.add_argument("--plot", metavar="FILE", help="draw the wave and its residuals")
    _add_flow(solve)


def _add_branch_arguments(branch: argparse.ArgumentParser) -> None:
    _add_problem_arguments(branch)
    _add_start_and_tolerance(branch)
    branch.add_argument(
        "--vary", required=True, metavar="NAME", help="a parameter, from its name=value, or power"
    )
    branch.add_argument("--bounds", required=True, nargs=2, type=float, metavar=("LOW", "HIGH"))
    branch.add_argument("--direction", type=int, choices=(1, -1), default=1, help="1 raises it")
    branch.add_argument("--max-steps", type=int, default=1000, metavar="N")
    branch.add_argument("--out", "--csv", metavar="FILE", help="write the table as .csv")
    _keep_abbreviation(branch, "--c", dest="out")
    branch.add_argument("--plot", metavar="FILE", help="draw the diagram")
    branch.add_argument("--quantity", default="power", help="what to draw, such as peak")
    branch.add_argument("--stability", action="store_true", help="mark the stable parts")
    _add_flow(branch)


def _add_stability_arguments(stability: argparse.ArgumentParser) -> None:
    _add_problem_arguments(stability, may_be_saved=True)
    _add_start_and_tolerance(stability)
    stability.add_argument("--count", type=int, default=6, help="how many eigenvalues")
    _keep_abbreviation(stability, "--c", dest="count", type=int)
    stability.add_argument("--transverse", nargs="+", type=float, metavar="Q", help="add Q^2 to L")
    stability.add_argument("--floquet", nargs="+", type=float, metavar="THETA")
    stability.add_argument("--plot", metavar="FILE", help="draw the spectrum and the leading mode")
    _add_flow(stability)


def _add_evolve_arguments(evolve: argparse.ArgumentParser) -> None:
    _add_problem_arguments(evolve, may_be_saved=True)
    evolve.add_argument(
        "--start",
        metavar="U0",
        help='a formula such as "3*exp(-x^2/4)", or a saved wave (default: the wave itself)',
    )
    evolve.add_argument("--velocity", metavar="U_T", help="the first u_t, of an equation with u_tt")
    evolve.add_argument("--time", type=_duration, default=10.0, help="when to stop (default: 10)")
    evolve.add_argument(
        "--perturb",
        type=float,
        metavar="SIZE",
        help="add the leading mode, at this share of the peak",
    )
    evolve.add_argument("--tol", type=float, default=1e-8, help="the error of the time steps")
    evolve.add_argument("--dt", type=float, help="a fixed step")
    evolve.add_argument("--snapshots", type=int, default=101, metavar="N")
    evolve.add_argument("--out", metavar="FILE", help="save t, u and the points as .npz or .mat")
    evolve.add_argument("--plot", metavar="FILE", help="draw it")
    _add_flow(evolve)


def _add_analyze_arguments(analyze: argparse.ArgumentParser) -> None:
    analyze.add_argument("file", metavar="FILE")
    analyze.add_argument(
        "parameters", nargs="*", metavar="name=value", help="parameters for --model"
    )
    analyze.add_argument("--count", type=int, default=6, help="how many eigenvalues")
    analyze.add_argument("--model", help="module:function, for an equation that a file cannot hold")
    analyze.add_argument("--plot", metavar="FILE", help="draw the spectrum and the unit circle")


def _add_sweep_arguments(sweep: argparse.ArgumentParser) -> None:
    sweep.add_argument("study", metavar="STUDY.toml")
    sweep.add_argument("--workers", type=int, help="threads on this machine")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    sweep.add_argument("--retry", action="store_true", help="solve again what failed or differs")


def _parser() -> argparse.ArgumentParser:
    parser = _CommandParser(prog="petvi", description="Solitary waves and ground states.")
    parser.add_argument("--version", action="version", version=f"petvi_fast {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str, run: Any) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.set_defaults(run=run)
        return sub

    solve = command("solve", "compute one wave", _commands.solve_command)
    _add_solve_arguments(solve)
    branch = command("branch", "follow a wave round its folds", _commands.branch_command)
    _add_branch_arguments(branch)
    stability = command("stability", "say if a wave is stable", _dynamics.stability_command)
    _add_stability_arguments(stability)
    evolve = command("evolve", "follow a wave or a start in time", _dynamics.evolve_command)
    _add_evolve_arguments(evolve)
    analyze = command("analyze", "explain convergence to a saved wave", _commands.analyze_command)
    _add_analyze_arguments(analyze)
    sweep = command("sweep", "run a TOML study", _commands.sweep_command)
    _add_sweep_arguments(sweep)
    paper = command("paper", "recompute the paper's tables and figures", _commands.paper_command)
    paper.add_argument("--out", metavar="DIR", default="paper", help="default: ./paper")
    paper.add_argument(
        "--whole-plane", action="store_true", help="compare the lumps with those in the whole plane"
    )
    models = command("models", "list the catalogue", _commands.models_command)
    models.add_argument("name", nargs="?", metavar="NAME", help="show this one only")
    return parser


def _gather_parameters(words: list[str]) -> list[str]:
    """Move each name=value to just after the subcommand and its MODEL or FILE.

    Left after --shape, say, argparse would take it for one more of that option's values.
    """
    if len(words) < 2 or words[1].startswith("-"):
        return words
    parameters, rest = [], []
    for previous, word in itertools.pairwise(words[1:]):
        if re.match(r"\w+=", word) and previous not in _OPTIONS_WITH_TEXT:
            parameters.append(word)
        else:
            rest.append(word)
    return [*words[:2], *parameters, *rest]


def _is_negative_value(word: str, previous: str) -> bool:
    """Whether a word begins with a minus sign, and yet is no option."""
    is_a_formula = previous in _OPTIONS_WITH_A_FORMULA and re.match(r"-[^-]", word)
    return bool(_NEGATIVE_VALUE.match(word) or (is_a_formula and word != "-h"))


def _take_keywords(args: argparse.Namespace) -> None:
    """Move a word such as free=speed from the parameters to its option."""
    if "free" not in args or not (is_text(args.model) or args.model in CATALOGUE):
        return
    for word in list(args.parameters):
        name, _, value = word.partition("=")
        if name in _KEYWORDS and not uses_the_name(args.model, name):
            args.parameters.remove(word)
            setattr(args, name, [*(getattr(args, name) or ()), value])


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    """Parse a command line. The result's `run` is the function of its subcommand."""
    # A leading space keeps argparse from taking a value such as "-u_xx = u^3" for an option.
    spaced = [
        f" {word}" if _is_negative_value(word, previous) else word
        for previous, word in itertools.pairwise(["", *words])
    ]
    if spaced[:1] == ["branch"]:  # a required option cannot keep an abbreviation in the usual way
        spaced = ["--bounds" if word == "--b" else word for word in spaced]
    args = _parser().parse_args(_gather_parameters(spaced))
    _take_keywords(args)
    return args
