"""Parsing the command line, and turning every failure into one line."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any, NoReturn

from .. import __version__
from .._methods import METHODS
from .._model import FLOWS
from . import _commands, _dynamics


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"petvi: error: {message} (see {self.prog} --help)\n")


def _add_the_equation(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "model",
        metavar="MODEL",
        help='an equation such as "c*u - u_xx = u^2", a name from petvi models, or module:function',
    )
    command.add_argument(
        "parameters", nargs="*", metavar="name=value", help="the model's parameters"
    )
    command.add_argument("--shape", nargs="+", type=int, metavar="N", help="points along each axis")
    command.add_argument(
        "--length", nargs="+", type=float, metavar="L", help="the box along each axis"
    )
    command.add_argument("--ndim", type=int, choices=(1, 2, 3), help="the number of dimensions")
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
    command.add_argument("--tol", type=float, default=1e-10, help="the relative residual to reach")
    command.add_argument("--maxiter", type=int, default=1000)
    command.add_argument("--threads", type=int)
    command.add_argument(
        "--periodic", action="store_true", help="the wave is meant to fill the box"
    )
    command.add_argument(
        "--start", metavar="U0", help='a saved wave, or a formula such as "sech(x)*cos(x)"'
    )


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="petvi", description="Solitary waves and ground states.")
    parser.add_argument("--version", action="version", version=f"petvi_fast {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str, run: Any) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.set_defaults(run=run)
        return sub

    solve = command("solve", "compute one wave", _commands.solve_command)
    _add_the_equation(solve)
    solve.add_argument("--out", metavar="FILE", help="save the wave as .npz, .mat or .csv")
    solve.add_argument("--plot", metavar="FILE", help="draw the wave and its residuals")

    branch = command("branch", "follow a wave round its folds", _commands.branch_command)
    _add_the_equation(branch)
    branch.add_argument(
        "--vary", required=True, metavar="NAME", help="a parameter, from its name=value, or power"
    )
    branch.add_argument("--bounds", required=True, nargs=2, type=float, metavar=("LOW", "HIGH"))
    branch.add_argument("--direction", type=int, choices=(1, -1), default=1, help="1 raises it")
    branch.add_argument("--max-steps", type=int, default=1000, metavar="N")
    branch.add_argument("--out", "--csv", metavar="FILE", help="write the table as .csv")
    branch.add_argument("--plot", metavar="FILE", help="draw the diagram")
    branch.add_argument("--quantity", default="power", help="what to draw, such as peak")

    branch.add_argument("--stability", action="store_true", help="mark the stable parts")

    stability = command("stability", "say if a saved wave is stable", _dynamics.stability_command)
    stability.add_argument("--count", type=int, default=6, help="how many eigenvalues")
    stability.add_argument("--transverse", nargs="+", type=float, metavar="Q", help="add Q^2 to L")
    stability.add_argument("--floquet", nargs="+", type=float, metavar="THETA")
    stability.add_argument("--plot", metavar="FILE", help="draw the spectrum and the leading mode")

    evolve = command("evolve", "follow a saved wave in time", _dynamics.evolve_command)
    evolve.add_argument("--time", type=float, default=10.0, help="default: 10")
    evolve.add_argument(
        "--perturb",
        type=float,
        metavar="SIZE",
        help="add the leading mode, at this share of the peak",
    )
    evolve.add_argument("--tol", type=float, default=1e-8)
    evolve.add_argument("--dt", type=float, help="a fixed step")
    evolve.add_argument("--snapshots", type=int, default=101, metavar="N")
    evolve.add_argument("--out", metavar="FILE", help="save t, u and the points as .npz or .mat")
    evolve.add_argument("--plot", metavar="FILE", help="draw it")
    for each in (stability, evolve):
        each.add_argument("file", metavar="FILE")
    for each in (solve, branch, stability, evolve):
        each.add_argument("--flow", choices=FLOWS, help="default: the equation's own")

    analyze = command("analyze", "explain convergence to a saved wave", _commands.analyze_command)
    analyze.add_argument("file", metavar="FILE")
    analyze.add_argument(
        "parameters", nargs="*", metavar="name=value", help="parameters for --model"
    )
    analyze.add_argument("--count", type=int, default=6, help="how many eigenvalues")
    analyze.add_argument("--model", help="module:function, for an equation that a file cannot hold")
    analyze.add_argument("--plot", metavar="FILE", help="draw the spectrum and the unit circle")

    sweep = command("sweep", "run a TOML study", _commands.sweep_command)
    sweep.add_argument("study", metavar="STUDY.toml")
    sweep.add_argument("--workers", type=int, help="threads on this machine")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    sweep.add_argument("--retry", action="store_true", help="solve again what failed or differs")

    paper = command("paper", "recompute the paper's tables and figures", _commands.paper_command)
    paper.add_argument("--out", metavar="DIR", default="paper", help="default: ./paper")

    models = command("models", "list the catalogue", _commands.models_command)
    models.add_argument("name", nargs="?", metavar="NAME", help="show this one only")
    return parser


def _tidied(words: list[str]) -> list[str]:
    """Let name=value stand anywhere, and an equation, a formula or -1e-3 begin with a minus.

    argparse would take the one for another of --shape's values, and the other for an option.
    """
    words = [
        f" {word}" if re.match(r"-[^-=][^=]*[=(]|-[\d.]|-inf$", word) else word for word in words
    ]
    free = [
        i
        for i in range(2, len(words))
        if words[i - 1] not in ("--out", "--csv", "--plot", "--start")
    ]
    loose = [i for i in free if re.match(r"\w+=", words[i])]
    rest = [word for i, word in enumerate(words) if i not in loose]
    if not loose or rest[1].startswith("-"):
        return words
    return [*rest[:2], *(words[i] for i in loose), *rest[2:]]


def _say(kind: str, message: object, in_flags: bool = False) -> None:
    """On one line, but for the lines that point at a place in an equation."""
    text, *place = re.split(r"(?=\n {4}.*\n +\^+$)", str(message), maxsplit=1)
    if in_flags:
        text = text.replace("periodic=True", "--periodic").replace("accuracy=", "--accuracy ")
    text = text.replace("retry=True", "--retry").replace("flow= one", "--flow with one")
    text = text.replace("or a function J of k", "or in Python a function J of k")
    print(f"petvi: {kind}:", " ".join(text.split()) + "".join(place), file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    args = _parser().parse_args(_tidied(list(sys.argv[1:] if argv is None else argv)))
    say = partial(_say, in_flags="periodic" in args)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *rest, **more: say("warning", message)
            args.run(args)
            sys.stdout.flush()
    except KeyboardInterrupt:
        say("error", "interrupted")
        return 130
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if os.environ.get("PETVI_FAST_TRACEBACK"):
            raise
        plain = isinstance(
            error, (ValueError, TypeError, OSError, RuntimeError, ImportError)
        ) and str(error)
        say("error", error if plain else f"{error!r} (PETVI_FAST_TRACEBACK=1 shows where)")
        return 1
    return 0
