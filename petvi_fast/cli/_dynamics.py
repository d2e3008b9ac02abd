"""The subcommands that take a saved wave into time."""

from argparse import Namespace
from typing import Any, cast

import numpy as np

from .._output import space_of, wave_format
from .._support.arrays import number
from .._support.figures import file_type
from .._support.files import atomic, writable
from ..dynamics import evolve, stability
from ..problem import model_of
from ..storage import load


def stability_command(args: Namespace) -> None:
    if args.plot:
        file_type(args.plot)
    lists = {"transverse": args.transverse, "floquet": args.floquet}
    options = {name: v[0] if v and len(v) == 1 else v for name, v in lists.items()}
    report = stability(load(args.file), args.flow, count=args.count, **options)
    print(report)
    if args.plot:
        report.plot(args.plot)
        print(f"wrote {args.plot}")


def evolve_command(args: Namespace) -> None:
    if args.plot:
        file_type(args.plot)
    if args.out:
        writable(args.out)
    if (kind := args.out and wave_format(args.out)) == "csv":
        raise ValueError("snapshots do not fit a .csv file: name it .npz, or .mat for MATLAB")
    start = (wave := load(args.file)).u
    if args.perturb:
        modes = stability(wave, args.flow, count=1).modes
        start = start + number(args.perturb, "--perturb") * wave.peak * modes.sum(0)
    options = {name: getattr(args, name) for name in ("flow", "tol", "dt", "snapshots")}
    run = evolve(wave, args.time, start, **options)
    print(run)
    if args.out:
        from scipy.io import savemat

        arrays: dict[str, Any] = {
            "t": run.t,
            "u": run.u,
            **space_of(model_of(run.problem)),
            **run.conserved,
        }
        arrays |= {"format": "petvi_fast.evolution", "version": 1, "status": run.status}
        with atomic(args.out) as file:
            savemat(cast(Any, file), arrays) if kind == "mat" else np.savez(file, **arrays)
        print(f"wrote {args.out}")
    if args.plot:
        run.plot(args.plot)
        print(f"wrote {args.plot}")
    if run.status == "interrupted":
        raise KeyboardInterrupt
    if not run.success:
        raise RuntimeError(f"the run failed: {run.status}")
