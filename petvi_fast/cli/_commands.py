"""What each subcommand does. Outputs are checked before any work starts."""

import time
from argparse import Namespace
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .._figures import file_type
from .._files import writable
from .._machine import optional
from .._spelling import unknown
from .._tables import require_a_line
from .._text import TextFamily, typed_number
from ..analysis import analyze
from ..models import CATALOGUE
from ..problem import DEFAULT_ACCURACY, Problem
from ..solvers import rough_error, solve, solve_at_power
from ..storage import load, wave_format
from ..sweeps import drawn_axes, sweep
from ._model import Family, is_text, text_family
from ._study import read_study


def _assignments(words: list[str]) -> dict[str, Any]:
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


def _number(name: str, value: Any) -> Any:
    """A typed equation's parameter, which may be a formula such as 1/3 or 2*pi."""
    return typed_number(name, value) if isinstance(value, str) else value


def _family(args: Namespace) -> Family | TextFamily:
    values = _assignments(args.parameters)
    if is_text(args.model):
        values = {name: _number(name, value) for name, value in values.items()}
        return text_family(args.model, values, args.shape, args.length, args.ndim, args.periodic)
    family = Family(args.model, values)
    family.choose_grid(args.shape, args.length, args.ndim)
    family.check()
    return family


def solve_command(args: Namespace) -> None:
    family = _family(args)
    if args.out:
        writable(args.out)
    kind = args.out and wave_format(args.out)
    if args.plot:
        file_type(args.plot)
    started, problem = time.perf_counter(), family()
    if kind == "csv":
        require_a_line(problem)
    if args.periodic and isinstance(problem, Problem):
        problem.periodic = True
    options = {name: getattr(args, name) for name in ("tol", "maxiter", "threads", "accuracy")}
    if isinstance(family, TextFamily) and not args.shape:
        options["accuracy"] = DEFAULT_ACCURACY if args.accuracy is None else args.accuracy
    if args.power is None:
        wave = solve(problem, method=args.method, **options)
    elif args.method != "auto":
        raise ValueError("--power has a method of its own: leave --method out")
    else:
        wave = solve_at_power(
            problem, args.power[0] if len(args.power) == 1 else args.power, **options
        )
    elapsed, coarse = time.perf_counter() - started, sum(len(r) - 1 for r in wave.history.coarse)
    steps = f"{wave.nit} steps" + (
        f" on this grid after {coarse} on coarser ones" if coarse else ""
    )
    print(wave.problem)
    print(f"converged: relative residual {wave.relative_residual:.1e}, {steps}, {elapsed:.3f} s")
    used = ", ".join(dict.fromkeys([wave.method, *wave.shortcuts]))
    print(f"method: {used}, on the {wave.path} path")
    if wave.path == "general" and problem.why_not_compiled:
        print(problem.why_not_compiled)
    error = f"estimated error {rough_error(wave):.0e} of the peak"
    print(f"peak {wave.peak:.10g}, power {wave.power:.10g}, {error}")
    if np.any(wave.shift):
        shifts, energy = " ".join(f"{s:.10g}" for s in np.ravel(wave.shift)), wave.energy
        print(f"shift {shifts}" + ("" if energy is None else f", energy {energy:.10g}"))
    print(f"spectral tail {wave.spectral_tail:.1e}, size at the edge {wave.edge:.1e}")
    for path, write in ((args.out, wave.save), (args.plot, wave.plot)):
        if path:
            write(path)
            print(f"wrote {path}")


def analyze_command(args: Namespace) -> None:
    if args.plot:
        file_type(args.plot)
    wave = load(args.file)
    problem = wave.problem
    if args.model:
        family = Family(args.model, _assignments(args.parameters), problem.grid)
        problem = family()
    elif args.parameters:
        raise ValueError("parameters need --model: otherwise the file's own are used")
    report = analyze(
        problem.shifted(wave.shift) if np.any(wave.shift) else problem, wave.u, args.count
    )
    if args.plot:
        report.plot(args.plot)
    print(report, f"\n\nwrote {args.plot}" if args.plot else "", sep="")


def sweep_command(args: Namespace) -> None:
    study = read_study(Path(args.study))
    output, options = study.output, study.options
    options["retry"] = args.retry
    if args.workers is not None:
        options["workers"] = args.workers
    if "plot" in output:
        optional("matplotlib", "plot")
        drawn_axes(study.parameters)
    for key, check in (("csv", writable), ("plot", file_type)):
        if key in output:
            output[key].parent.mkdir(parents=True, exist_ok=True)
            check(output[key])
    with ExitStack() as stack:
        if args.scheduler:
            client = optional("distributed", "dask").Client(
                args.scheduler, timeout=15, set_as_default=False
            )
            options["executor"] = stack.enter_context(client)
        result = sweep(study.family, study.parameters, store=output.get("store"), **options)
    if not result.success.any():
        raise RuntimeError(f"no point converged. At the first: {result.message.flat[0]}")
    print(f"{result.success.sum()} of {result.success.size} points converged")
    if result.reused:
        print(f"{result.reused} points were reused from the store, and checked")
    for status, count in Counter(result.status[~result.success]).most_common():
        first = np.flatnonzero(result.status == status.value)[0]
        print(f"{count} {status.value}: {result.message.flat[first]}")
    if "csv" in output:
        result.to_csv(output["csv"])
    if "plot" in output:
        result.plot(output["plot"])
    for path in output.values():
        print(f"wrote {path}")


def paper_command(args: Namespace) -> None:
    from ..paper import reproduce

    print(reproduce(args.out))
    print(f"wrote tables.txt and figure1.png to figure6.png in {args.out}")


def models_command(args: Namespace) -> None:
    if args.name and args.name not in CATALOGUE:
        raise ValueError(unknown("model", args.name, CATALOGUE))
    print(
        "\n\n".join(
            str(CATALOGUE[name]) for name in ([args.name] if args.name else sorted(CATALOGUE))
        )
    )
