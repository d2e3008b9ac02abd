"""The subcommands solve, branch, analyze, sweep, paper and models."""

import time
from argparse import Namespace
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from .._output import numbers_of, require_one_dimension, wave_format
from .._refinement import rough_error
from .._support.arrays import Array
from .._support.figures import file_type
from .._support.files import writable
from .._support.machine import optional
from .._support.spelling import unknown
from .._text import spelled, stated_values
from ..analysis import analyze
from ..branches import branch
from ..models import CATALOGUE
from ..problem import AnyProblem, model_of, problem_of
from ..solvers import Solution, wave_of
from ..storage import load
from ..sweeps import Sweep, drawn_axes, sweep
from ._arguments import (
    check_outputs,
    evaluate_parameter,
    given_parameters,
    given_start,
    one_or_many,
    print_what_was_found,
    read_family,
    read_parameters,
    read_problem,
    solved,
    solver_options,
    write_output,
)
from ._families import NamedFamily, is_only_in_where, is_text
from ._study import read_study

#: How long to wait for a Dask scheduler to answer, in seconds.
_SCHEDULER_TIMEOUT = 15


def solve_command(args: Namespace) -> None:
    """Compute one wave, describe it, and write it to any files that are named."""
    check_outputs(out=args.out, plot=args.plot)
    is_table = bool(args.out) and wave_format(args.out) == "csv"
    started = time.perf_counter()
    problem = read_problem(args)
    if is_table:
        require_one_dimension(model_of(problem))
    wave = solved(args, problem, args.start)
    _print_wave(args, wave, problem, time.perf_counter() - started)
    write_output(args.out, wave.save)
    write_output(args.plot, wave.plot)


def _print_wave(args: Namespace, wave: Solution, problem: AnyProblem, seconds: float) -> None:
    steps = f"{wave.nit} steps"
    if coarse_steps := sum(len(residuals) - 1 for residuals in wave.history.coarse):
        steps += f" on this grid after {coarse_steps} on coarser ones"
    solved_for = wave_of(wave).solved_model()  # a PDE's is at the frequency that was found
    print(problem_of(solved_for) if solved_for.is_pde else wave.problem)
    print(f"converged: relative residual {wave.relative_residual:.1e}, {steps}, {seconds:.3f} s")
    methods = ", ".join(dict.fromkeys([wave.method, *wave.shortcuts]))
    print(f"method: {methods}, on the {wave.path} path")
    if wave.path == "general" and problem.why_not_compiled:
        print(problem.why_not_compiled)
    print_what_was_found(args, wave)
    record = wave_of(wave)
    size = "jump" if record.range > record.peak else "peak"
    error = f"estimated error {rough_error(record):.0e} of the {size}"
    print(f"peak {wave.peak:.10g}, power {wave.power:.10g}, {error}")
    if np.any(wave.shift):
        shifts = " ".join(f"{shift:.10g}" for shift in np.ravel(wave.shift))
        energy = wave.energy
        print(f"shift {shifts}" if energy is None else f"shift {shifts}, energy {energy:.10g}")
        given = model_of(wave.problem).numbers
        found = numbers_of(wave_of(wave)).items()
        if changed := [f"{name} {z:.10g}" for name, z in found if z != given.get(name)]:
            print(f"the wave of this power has {', '.join(changed)}")
    print(f"spectral tail {wave.spectral_tail:.1e}, size at the edge {wave.edge:.1e}")


def _first_value(args: Namespace, given: dict[str, Any]) -> Any:
    """Return the varied parameter's first value: as it is given, or the model's default."""
    name = args.vary
    defaults: Mapping[str, complex] = {}
    if args.model in CATALOGUE:
        defaults = CATALOGUE[args.model].defaults
    elif is_text(args.model):
        numbers = dict(given)
        is_a_letter = isinstance(evaluate_parameter("time", given.get("time")), str)
        letter = numbers.pop("time") if is_a_letter else "t"
        kinds = tuple((spelled(key), "number") for key in numbers)
        defaults = stated_values(args.model, kinds, letter)
    if name not in given and name not in defaults:
        how = "--power VALUE" if name == "power" else f"{name}=VALUE"
        raise ValueError(f"give the value of {name} at which the branch starts, as {how}")
    return evaluate_parameter(name, given.get(name, defaults.get(name)))


def branch_command(args: Namespace) -> None:
    """Follow a branch in a parameter of the equation, or in the wave's power."""
    name = args.vary
    given = given_parameters(args)
    power = one_or_many(args.power)
    varies_power = name == "power" and name not in given and power is not None
    first_value = power if varies_power else _first_value(args, given)
    options = solver_options(args)
    is_of_the_wave = varies_power or is_only_in_where(name, options.get("where"), args.model)
    first_point = {} if is_of_the_wave else {name: first_value}
    fixed = {key: value for key, value in given.items() if key != name}
    family = read_family(args, fixed, list(first_point))
    check_outputs(out=args.out, plot=args.plot)
    if args.out and Path(args.out).suffix.lower() != ".csv":
        raise ValueError(f"a branch is written as a table: name the file .csv, not {args.out}")
    first = family(**first_point)
    if background := model_of(first).background:
        print(f"background {background} at {name} = {first_value:g}")
    found = branch(
        # `branch` gives the name to the wave's power or to a condition only if the family's
        # signature cannot take it.
        (lambda: family()) if is_of_the_wave else family,
        name,
        first_value,
        given_start(args.start, first),
        bounds=args.bounds,
        direction=args.direction,
        max_steps=args.max_steps,
        stability=args.stability,
        flow=args.flow,
        power=None if varies_power else power,
        method=args.method,
        **options,
    )
    print(found)
    _print_ranges(found.measurements)
    write_output(args.out, found.to_csv)
    write_output(args.plot, partial(found.plot, quantity=args.quantity))
    if found.reason == "interrupted":
        raise KeyboardInterrupt
    if found.reason in ("error", "stalled"):
        raise RuntimeError("the branch is incomplete")


def analyze_command(args: Namespace) -> None:
    """Print the analysis of the iteration's convergence to a saved wave."""
    check_outputs(plot=args.plot)
    wave = load(args.file)
    problem = wave.problem
    if args.model:
        family = NamedFamily(args.model, read_parameters(args.parameters), problem.grid)
        family.background = getattr(problem, "background", None)
        problem = family.with_numbers()()
    elif args.parameters:
        raise ValueError("parameters need --model: otherwise the file's own are used")
    if np.any(wave.shift):
        problem = problem.shifted(wave.shift)
    is_as_saved = problem is wave.problem  # the wave then says what was free
    report = (
        analyze(wave, count=args.count) if is_as_saved else analyze(problem, wave.u, args.count)
    )
    print(report)
    if args.plot:
        print()
    write_output(args.plot, report.plot)


def sweep_command(args: Namespace) -> None:
    """Run a study file, on this machine or on a Dask cluster."""
    study = read_study(Path(args.study))
    output = study.output
    options: dict[str, Any] = study.options | {"retry": args.retry, "store": output.get("store")}
    if args.workers is not None:
        options["workers"] = args.workers
    if "plot" in output:  # refuse now a picture that could not be drawn
        optional("matplotlib", "plot")
        drawn_axes(study.parameters)
    for key, check in (("csv", writable), ("plot", file_type)):
        if key in output:
            output[key].parent.mkdir(parents=True, exist_ok=True)
            check(output[key])
    with ExitStack() as stack:
        if args.scheduler:
            client = optional("distributed", "dask").Client(
                args.scheduler, timeout=_SCHEDULER_TIMEOUT, set_as_default=False
            )
            options["executor"] = stack.enter_context(client)
        result = sweep(cast(Any, study.family), study.parameters, **options)
    if not result.success.any():
        raise RuntimeError(f"no point converged. At the first: {result.message.flat[0]}")
    _print_sweep(result)
    if "csv" in output:
        result.to_csv(output["csv"])
    if "plot" in output:
        result.plot(output["plot"])
    for path in output.values():
        print(f"wrote {path}")


def _print_ranges(measurements: Mapping[str, Array]) -> None:
    """Print the range of each measurement. Those of a command are its free parameters."""
    for name, values in measurements.items():
        if values.size:
            print(f"found {name} from {np.nanmin(values):.10g} to {np.nanmax(values):.10g}")


def _print_sweep(result: Sweep) -> None:
    """Print how many points converged, and the first reason for each kind of failure."""
    print(f"{result.success.sum()} of {result.success.size} points converged")
    _print_ranges(result.measurements)
    if result.reused:
        print(f"{result.reused} points were reused from the store, and checked")
    for status, count in Counter(result.status[~result.success]).most_common():
        first = np.flatnonzero(result.status == status.value)[0]
        print(f"{count} {status.value}: {result.message.flat[first]}")


def paper_command(args: Namespace) -> None:
    """Recompute the paper's tables and figures."""
    from ..paper import reproduce

    print(reproduce(args.out, whole_plane=args.whole_plane))
    print(f"wrote tables.txt and figure1.png to figure6.png in {args.out}")


def models_command(args: Namespace) -> None:
    """Print one entry of the catalogue, or all of them."""
    if args.name and args.name not in CATALOGUE:
        raise ValueError(unknown("model", args.name, CATALOGUE))
    names = [args.name] if args.name else sorted(CATALOGUE)
    print("\n\n".join(str(CATALOGUE[name]) for name in names))
