"""The subcommands stability and evolve, which take a saved wave."""

from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np

from .._output import space_of, wave_format
from .._support.arrays import number
from .._support.files import atomic
from ..dynamics import Evolution, evolve, stability
from ..problem import model_of
from ..storage import load
from ._arguments import check_outputs, one_or_many, write_output


def stability_command(args: Namespace) -> None:
    """Print whether a saved wave is stable."""
    check_outputs(plot=args.plot)
    report = stability(
        load(args.file),
        args.flow,
        count=args.count,
        transverse=one_or_many(args.transverse),
        floquet=one_or_many(args.floquet),
    )
    print(report)
    write_output(args.plot, report.plot)


def evolve_command(args: Namespace) -> None:
    """Follow a saved wave in time, after adding its leading mode if that is asked for."""
    check_outputs(out=args.out, plot=args.plot)
    if args.out and wave_format(args.out) == "csv":
        raise ValueError("snapshots do not fit a .csv file: name it .npz, or .mat for MATLAB")
    wave = load(args.file)
    start = wave.u
    if args.perturb:
        modes = stability(wave, args.flow, count=1).modes
        start = start + number(args.perturb, "--perturb") * wave.peak * modes.sum(0)
    options = {name: getattr(args, name) for name in ("flow", "tol", "dt", "snapshots")}
    run = evolve(wave, args.time, start, **options)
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
    entries |= space_of(model_of(run.problem), whole=False)
    entries |= run.conserved
    entries |= {"format": "petvi_fast.evolution", "version": 1, "status": run.status}
    file: Any
    with atomic(path) as file:
        if wave_format(path) == "mat":
            from scipy.io import savemat

            savemat(file, entries)
        else:
            np.savez(file, **entries)
