"""Parsing the command line, and turning every failure into one line."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..solvers import METHODS
from . import _commands


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"petvi: error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="petvi", description="Solitary waves and ground states.")
    parser.add_argument("--version", action="version", version=f"petvi_fast {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str, run: Any) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.set_defaults(run=run)
        return sub

    solve = command("solve", "compute one wave", _commands.solve_command)
    solve.add_argument(
        "model", metavar="MODEL", help="a name from petvi models, or module:function"
    )
    solve.add_argument("parameters", nargs="*", metavar="name=value", help="the model's parameters")
    solve.add_argument("--shape", nargs="+", type=int, metavar="N", help="points along each axis")
    solve.add_argument(
        "--length", nargs="+", type=float, metavar="L", help="the box along each axis"
    )
    solve.add_argument("--method", choices=METHODS, default="auto")
    solve.add_argument("--tol", type=float, default=1e-10, help="the relative residual to reach")
    solve.add_argument("--maxiter", type=int, default=1000)
    solve.add_argument("--threads", type=int)
    solve.add_argument("--periodic", action="store_true", help="the wave is meant to fill the box")
    solve.add_argument("--out", metavar="FILE", help="save the wave as .npz or .mat")
    solve.add_argument("--plot", metavar="FILE", help="draw the wave and its residuals")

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

    paper = command("paper", "recompute the paper's tables and figures", _commands.paper_command)
    paper.add_argument("--out", metavar="DIR", default="paper", help="default: ./paper")

    models = command("models", "list the catalogue", _commands.models_command)
    models.add_argument("name", nargs="?", metavar="NAME", help="show this one only")
    return parser


def _parameters_first(words: list[str]) -> list[str]:
    """Let name=value stand anywhere: argparse would take it for one more of --shape's values."""
    loose = {
        i for i, word in enumerate(words)
        if i > 1 and re.match(r"\w+=", word) and words[i - 1] not in ("--out", "--plot")
    }  # fmt: skip
    rest = [word for i, word in enumerate(words) if i not in loose]
    return (
        words
        if not loose or rest[1].startswith("-")
        else [*rest[:2], *(words[i] for i in sorted(loose)), *rest[2:]]
    )


def _say(kind: str, message: object) -> None:
    print(f"petvi: {kind}:", *str(message).split(), file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    args = _parser().parse_args(_parameters_first(list(sys.argv[1:] if argv is None else argv)))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *rest, **more: _say("warning", message)
            args.run(args)
            sys.stdout.flush()
    except KeyboardInterrupt:
        _say("error", "interrupted")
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
        _say("error", error if plain else f"{error!r} (PETVI_FAST_TRACEBACK=1 shows where)")
        return 1
    return 0
