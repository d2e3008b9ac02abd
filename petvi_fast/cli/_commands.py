"""What each subcommand does. Outputs are checked before any work starts."""

import os
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from .._model import DEFAULT_ACCURACY
from .._output import require_a_line, wave_format
from .._refinement import rough_error
from .._support.figures import file_type
from .._support.files import writable
from .._support.machine import optional
from .._support.spelling import unknown
from .._text import TextFamily, typed_number, typed_start
from ..analysis import analyze
from ..branches import branch
from ..models import CATALOGUE
from ..problem import AnyProblem, Problem, model_of, problem_of
from ..solvers import solve, solve_at_power, wave_of
from ..storage import load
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


def _family(
    args: Namespace, values: dict[str, Any], varied: Sequence[str] = ()
) -> Family | TextFamily:
    if is_text(args.model):
        values = {name: _number(name, value) for name, value in values.items()}
        return text_family(
            args.model, values, args.shape, args.length, args.ndim, args.periodic, varied
        )
    family = Family(args.model, values)
    family.choose_grid(args.shape, args.length, args.ndim)
    family.check(varied)
    return family


def _start(text: str | None, problem: AnyProblem) -> Any:
    if text is None:
        return None
    if not (Path(text).suffix.lower() in (".npz", ".mat") or os.path.exists(text)):
        return typed_start(text, problem.grid.ndim if problem.grid else 1)
    wave = load(text)
    old, new = wave.problem.grid, problem.grid
    return old.resample(wave.u, new) if old and new and not model_of(problem).scales else wave


def _options(args: Namespace, family: Family | TextFamily) -> dict[str, Any]:
    options = {name: getattr(args, name) for name in ("tol", "maxiter", "threads", "accuracy")}
    if isinstance(family, TextFamily) and not args.shape:
        options["accuracy"] = DEFAULT_ACCURACY if args.accuracy is None else args.accuracy
    return options


def _built(family: Family | TextFamily, periodic: bool, /, **point: Any) -> AnyProblem:
    problem = problem_of(family(**point)) if isinstance(family, TextFamily) else family(**point)
    if periodic and isinstance(problem, Problem):
        problem.periodic = True
    return problem


def solve_command(args: Namespace) -> None:
    family = _family(args, _assignments(args.parameters))
    if args.out:
        writable(args.out)
    kind = args.out and wave_format(args.out)
    if args.plot:
        file_type(args.plot)
    started, problem = time.perf_counter(), _built(family, args.periodic)
    if args.flow and isinstance(problem, Problem):
        problem.flow = args.flow
    if kind == "csv":
        require_a_line(model_of(problem))
    options = _options(args, family) | {"u0": _start(args.start, problem)}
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
    error = f"estimated error {rough_error(wave_of(wave)):.0e} of the peak"
    print(f"peak {wave.peak:.10g}, power {wave.power:.10g}, {error}")
    if np.any(wave.shift):
        shifts, energy = " ".join(f"{s:.10g}" for s in np.ravel(wave.shift)), wave.energy
        print(f"shift {shifts}" + ("" if energy is None else f", energy {energy:.10g}"))
    print(f"spectral tail {wave.spectral_tail:.1e}, size at the edge {wave.edge:.1e}")
    for path, write in ((args.out, wave.save), (args.plot, wave.plot)):
        if path:
            write(path)
            print(f"wrote {path}")


def branch_command(args: Namespace) -> None:
    values, name = _assignments(args.parameters), args.vary
    power = args.power and (args.power[0] if len(args.power) == 1 else args.power)
    is_power = name == "power" and name not in values and power is not None
    defaults = CATALOGUE[args.model].defaults if args.model in CATALOGUE else {}
    if (start := power if is_power else values.pop(name, defaults.get(name))) is None:
        how = "--power VALUE" if name == "power" else f"{name}=VALUE"
        raise ValueError(f"give the value of {name} at which the branch starts, as {how}")
    start, family = _number(name, start), _family(args, values, [name] * (not is_power))
    for path, check in ((args.out, writable), (args.plot, file_type)):
        if path:
            check(path)
    if args.out and Path(args.out).suffix.lower() != ".csv":
        raise ValueError(f"a branch is written as a table: name the file .csv, not {args.out}")
    build = partial(_built, family, args.periodic)
    found = branch(
        (lambda: build()) if is_power else build,
        name,
        start,
        _start(args.start, build() if is_power else build(**{name: start})),
        bounds=args.bounds,
        direction=args.direction,
        max_steps=args.max_steps,
        stability=args.stability,
        flow=args.flow,
        power=None if is_power else power,
        method=args.method,
        **_options(args, family),
    )
    print(found)
    for path, write in (
        (args.out, found.to_csv),
        (args.plot, partial(found.plot, quantity=args.quantity)),
    ):
        if path:
            write(path)
            print(f"wrote {path}")
    if found.reason == "interrupted":
        raise KeyboardInterrupt
    if found.reason in ("error", "stalled"):
        raise RuntimeError("the branch is incomplete")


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
        result = sweep(
            cast(Any, study.family), study.parameters, store=output.get("store"), **options
        )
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
