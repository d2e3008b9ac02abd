"""Small sweeps, one for each way in which a store identifies its equations.

The stores in samples/release_2 were written by running this file under that release:

    python tests/released_stores.py FOLDER

A store resumes only with the study that wrote it, so add studies here but do not edit them.
"""

import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import scipy.sparse

import petvi_fast as pv

GRID = pv.Grid(128, 30.0)
COARSE = pv.Grid(64, 30.0)
SPEEDS = {"c": np.linspace(1, 1.55, 12)}


def traced(c):
    return pv.Problem(GRID, lambda k: c + k**2, lambda u: u**2 / (1 + 0.01 * c * u**2))


def untraceable(c):
    return pv.Problem(GRID, lambda k: c + k**2, lambda u: np.array(u.tolist()) ** 2)


def with_guess(c):
    return pv.Problem(GRID, lambda k: c + k**2, pv.Power(3), guess=lambda x: -c / np.cosh(x))


def matrix(c):
    L = scipy.sparse.diags_array([-1, c + 2, -1], offsets=[-1, 0, 1], shape=(64, 64))
    return pv.MatrixProblem(L, pv.Power(3), guess=np.eye(64)[32])


def fourth_power(k):
    """k⁴, one bit higher where k < 0, as some processors round it."""
    fourth = (k * k) * (k * k)
    return np.where(k < 0, np.nextafter(fourth, np.inf), fourth)


def uneven(c):
    return pv.Problem(GRID, lambda k: c + k * k + fourth_power(k), pv.Power(2))


def cancelling(c):
    """The symbol nearly cancels at k = ±1. Release 2 took it as uneven, and gave complex waves."""
    grid = pv.Grid(128, 30 * np.pi)
    return pv.Problem(grid, lambda k: 1 + c / 1000 - 2 * k * k + fourth_power(k), pv.Power(2))


def typed(text, parameters=SPEEDS, **options):
    return {"family": text, "parameters": parameters, "grid": GRID, **options}


#: The arguments of `sweep` for each store.
STUDIES = {
    "powers_with_multiplier": typed("c*u - u_xx = op(1/(1 + k^2), u^2 + b*u^3)", fixed={"b": 0.5}),
    "well": typed("c*u - u_xx - c*sech(x)^2*u/2 = u^3"),
    "saturable": typed(
        "c*u - u_xx = u^3/(1 + s*u^2)", {"c": [1.0, 1.2, 1.4], "s": [0.1, 0.2, 0.3, 0.4]}
    ),
    "field_in_n": typed("u - u_xx = (1 + exp(-x^2/c))*u^3/(1 + c*u^2/10)"),
    "system": typed("u - u_xx = u*v; c*v - v_xx = u^2/2"),
    "through_zero": typed("u - u_xx + b*sech(x)^2*u = u^2 + b*u^3", {"b": np.arange(-4, 8) / 64}),
    "powers_through_zero": typed("u - u_xx = u^2 + b*u^3", {"b": np.arange(-4, 8) / 64}),
    # Blocks of three points or more are identified as arrays, without building each problem.
    "powers_in_rows": typed(
        "u - u_xx = op(1/(1 + k^2), u^2 + b*u^3)", {"b": np.arange(-6, 34) / 64}, grid=COARSE
    ),
    "fixed_power": typed("-u_xx = c*u^3", power=3.0),
    **{
        family.__name__: {"family": family, "parameters": SPEEDS}
        for family in (traced, untraceable, with_guess, matrix, uneven, cancelling)
    },
}


def write(name, folder):
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        store = Path(scratch, f"{name}.zarr")
        assert pv.sweep(**STUDIES[name], store=store).success.all(), name
        shutil.make_archive(str(Path(folder, name)), "xztar", scratch, store.name)


if __name__ == "__main__":
    for name in STUDIES:
        write(name, sys.argv[1])
