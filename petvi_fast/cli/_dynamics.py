"""The subcommands stability and evolve, which take a saved wave or an equation."""

import os
import re
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from .._output import space_of, wave_format, weights_of
from .._support.arrays import number
from .._support.files import atomic
from ..dynamics import Evolution, evolve, moving_model, pde_of, stability, to_a_periodic_grid
from ..models import CATALOGUE
from ..problem import AnyProblem, model_of
from ..solvers import ConvergenceError, Solution
from ..storage import load
from ._arguments import (
    DEFAULT_MAXITER,
    DEFAULT_TOL,
    check_outputs,
    given_start,
    names_a_file,
    one_or_many,
    print_what_was_found,
    read_problem,
    solved,
    write_output,
)
from ._grids import GridOptions

#: The options that only a solve takes, and those that say which problem is meant, with the value
#: that each has when it is left out.
_OF_A_SOLVE = dict.fromkeys(["accuracy", "power", "free", "where"]) | {
    "method": "auto",
    "maxiter": DEFAULT_MAXITER,
}
_OF_A_PROBLEM = dict.fromkeys(["speed", "frequency", "background"]) | asdict(GridOptions())


def _is_saved(model: str) -> bool:
    """Whether the first argument is a file. A missing one counts, if it reads as a path."""
    if model in CATALOGUE:
        return os.path.isfile(model)
    return names_a_file(model) or re.fullmatch(r"[\w./~-]+", model) is not None


def _refuse_unused(args: Namespace, defaults: Mapping[str, object], why: str) -> None:
    """Refuse an option that would have no effect."""
    for name, default in defaults.items():
        if getattr(args, name) != default:
            raise ValueError(f"{why}: leave --{name} out")


def _saved_wave(args: Namespace, **more_unused: object) -> Solution:
    """Load a wave. --shape and --length move a radial or an unbounded one to a periodic grid."""
    wave, why = load(args.model), f"{args.model} holds its own wave, equation and grid"
    if args.parameters:
        raise ValueError(f"{why}: leave {args.parameters[0]} out")
    unused, basis = _OF_A_PROBLEM | _OF_A_SOLVE | more_unused, model_of(wave.problem).basis
    if not (basis.is_dense and (args.shape or args.length)):
        _refuse_unused(args, unused, why)
        return wave
    _refuse_unused(args, unused | {"shape": args.shape, "length": args.length}, why)
    if not (args.shape and args.length):
        raise ValueError("to move the wave to a periodic grid, give both --shape and --length")
    wave = wave.on(GridOptions().grid(args.shape, args.length, min(basis.dimension, 3)))
    print(f"moved the wave to {wave.grid}")
    return wave


def _problem_with_a_flow(args: Namespace) -> AnyProblem:
    problem = read_problem(args)
    if not (args.flow or problem.flow or model_of(problem).is_pde):
        moving_model(model_of(problem), None)  # which refuses it before any work is done
    return problem


def _new_wave(args: Namespace, problem: AnyProblem, start: str | None, tol: float) -> Solution:
    """Solve for a problem's wave, and say which was found."""
    wave = solved(args, problem, start, tol=tol)
    where = f" on {wave.grid}" if model_of(wave.problem).basis.is_dense else ""
    print(f"found a wave of peak {wave.peak:.10g} and power {wave.power:.10g}{where}")
    print_what_was_found(args, wave)
    return wave


def stability_command(args: Namespace) -> None:
    """Print whether a wave is stable. It is loaded from a file, or else solved for."""
    check_outputs(plot=args.plot)
    if _is_saved(args.model):
        wave = _saved_wave(args, start=None, tol=DEFAULT_TOL, threads=None)
    else:
        wave = _new_wave(args, _problem_with_a_flow(args), args.start, args.tol)
    report = stability(
        wave,
        args.flow,
        count=args.count,
        transverse=one_or_many(args.transverse),
        floquet=one_or_many(args.floquet),
    )
    print(report)
    write_output(args.plot, report.plot)


def _field(word: str | None, problem: AnyProblem) -> Any:
    """Return a saved wave on the problem's grid. A formula is left for `evolve` to read."""
    return given_start(word, problem) if word and names_a_file(word) else word


def _what_to_evolve(args: Namespace) -> tuple[Solution | AnyProblem, AnyProblem, Any]:
    """Return the first argument of `evolve`, its problem, and the start."""
    has_a_start = args.start is not None
    if has_a_start and args.perturb is not None:
        raise ValueError("--perturb adds to the wave, and --start replaces it: leave one out")
    if _is_saved(args.model):
        wave = _saved_wave(args)
    elif has_a_start:
        _refuse_unused(args, _OF_A_SOLVE, "with --start no wave is solved for")
        problem = read_problem(args)
        return problem, problem, _field(args.start, problem)
    else:
        problem = _problem_with_a_flow(args)
        try:
            wave = _new_wave(args, problem, None, DEFAULT_TOL)
        except (ConvergenceError, ValueError) as error:
            raise ValueError(f"with no --start, a wave was sought to evolve: {error}") from error
    start = _field(args.start, wave.problem)
    if args.perturb:
        found = stability(wave, args.flow, count=1)
        if found.orders is not None and found.orders.any():
            raise ValueError(
                f"the leading mode has the angular order {found.orders[0]}, and a run on a radial "
                f"grid stays radial. {to_a_periodic_grid(model_of(wave.problem).basis)}"
            )
        modes = found.modes
        start = wave.u + number(args.perturb, "--perturb") * wave.peak * modes.sum(0)
    return wave, wave.problem, start


def evolve_command(args: Namespace) -> None:
    """Follow a start in time, or else a wave, with its leading mode if that is asked for."""
    check_outputs(out=args.out, plot=args.plot)
    if args.out and wave_format(args.out) == "csv":
        raise ValueError("snapshots do not fit a .csv file: name it .npz, or .mat for MATLAB")
    subject, problem, start = _what_to_evolve(args)
    options = {name: getattr(args, name) for name in ("flow", "tol", "dt", "snapshots", "threads")}
    run = evolve(subject, args.time, start, velocity=_field(args.velocity, problem), **options)
    print(run)
    write_output(args.out, partial(_write_snapshots, run))
    write_output(args.plot, run.plot)
    if run.status == "interrupted":
        raise KeyboardInterrupt
    if not run.success:
        raise RuntimeError(f"the run failed: {run.status}")


def _write_snapshots(run: Evolution, path: str) -> None:
    """Write a run as `.npz` or `.mat`. docs/formats.md describes the entries."""
    entries: dict[str, Any] = {"t": run.t, "u": run.u}
    model = model_of(run.problem)
    entries |= space_of(model, whole=run.u.shape[1:] == model.whole_shape)
    entries |= weights_of(model.basis) | run.conserved
    entries["pde"] = pde_of(run)
    if run.velocity is not None:
        entries["velocity"] = run.velocity
    entries |= {"format": "petvi_fast.evolution", "version": 1, "status": run.status}
    if model.basis.is_dense:  # a reader of version 1 may take the points to be evenly spaced
        entries |= {"version": 2, "grid": repr(model.basis)}
    file: Any
    with atomic(path) as file:
        if wave_format(path) == "mat":
            from scipy.io import savemat

            savemat(file, entries)
        else:
            np.savez(file, **entries)
