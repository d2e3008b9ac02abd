"""Run the ``petvi`` command, and turn each warning or failure into one line."""

import os
import re
import sys
import warnings
from collections.abc import Sequence

from ._parser import parse_arguments

#: The exit statuses that a shell gives to a program that SIGINT or SIGPIPE has ended.
_INTERRUPTED = 130
_BROKEN_PIPE = 141

#: The errors whose messages are written for the user. Any other is shown with its type.
_EXPLAINED = (ValueError, TypeError, OSError, RuntimeError, ImportError)

#: The library's messages name Python's arguments. These patterns give the command line's words.
_WORDING = {
    "retry=True": "--retry",
    "flow= one": "--flow with one",
    "or a function J of k": "or in Python a function J of k",
    r"Solution\.on(, as in .*)?": "--shape and --length, after the name of its saved file",
    "leave flow out": "leave --flow out",
}
#: The same for the options of an equation and its solve. A study file sets them by keys.
_WORDING_OF_GRID_OPTIONS = {
    r"\b(periodic|radial|unbounded)=True": r"--\1",
    r"\b(pass|give|and|as in) (ndim|charge)=": r"\1 --\2 ",
    "accuracy=": "--accuracy ",
    r'solve\(problem, (free="\w+"), (where="[^"]*")\)': r"\1 \2",
    r"""\bfree=["'](\w+)["']""": r"--free \1",
    r"""\bfree=[(\[]["'](\w+)["'], ["'](\w+)["'][)\]]""": r"--free \1,\2",
    r"\bbackground=(\(.*?\)|\[.*?\])": r'--background "\1"',
    r"\b(background|where)=": r"--\1 ",
    "solve_at_power": "--power",
    r'\b(flow|method)="(\w+)"': r"--\1 \2",
    r"""\btime=["'](\w+)["']""": r"time=\1",
    "the start u0": "the start",
    "leave u0 out": "leave --start out",
    "^velocity": "--velocity",
}

#: The end of a message that quotes a line of an equation, with carets under the faulty part.
_QUOTATION = re.compile(r"(?=\n {4}.*\n +\^+$)")


def _report(kind: str, message: object, wording: dict[str, str]) -> None:
    """Print a warning or an error on one line, followed by any quotation of the equation."""
    text, *quotation = _QUOTATION.split(str(message), maxsplit=1)
    for in_python, on_command_line in wording.items():
        text = re.sub(in_python, on_command_line, text)
    print(f"petvi: {kind}:", " ".join(text.split()) + "".join(quotation), file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    args = parse_arguments(sys.argv[1:] if argv is None else argv)
    wording = _WORDING | _WORDING_OF_GRID_OPTIONS if "periodic" in args else _WORDING

    def show_warning(message: object, *rest: object, **more: object) -> None:
        _report("warning", message, wording)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            args.run(args)
            sys.stdout.flush()
    except KeyboardInterrupt:
        _report("error", "interrupted", wording)
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader, such as head, has seen enough. Python would fail again in its last flush.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except Exception as error:  # a command may run the user's own module, which can raise anything
        if os.environ.get("PETVI_FAST_TRACEBACK"):
            raise
        if isinstance(error, _EXPLAINED) and str(error):
            _report("error", error, wording)
        else:
            _report("error", f"{error!r} (PETVI_FAST_TRACEBACK=1 shows where)", wording)
        return 1
    return 0
