"""Problems and checks that several test files use."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import petvi_fast as pv

ROOT = Path(__file__).parent.parent
LINE = pv.Grid(512, 60.0)
(X,) = LINE.x

SHAPES = [(2,), (7,), (30,), (257,), (8, 6), (13, 17), (10, 140), (262, 9)]
SHAPES += [(6, 10, 12), (9, 130, 5), (3, 2, 2)]

allow_doubts = pytest.mark.filterwarnings(
    "ignore::petvi_fast.ResolutionWarning", "ignore::petvi_fast.DomainWarning"
)


def sech(x):
    return 1 / np.cosh(x)


def helmholtz(*k):
    return 1 + sum(axis**2 for axis in k)


def gaussian(grid, width=1.0):
    return np.exp(-sum(x**2 for x in grid.x) / width**2)


def gkdv(p=3, grid=LINE):
    return pv.Problem(grid, helmholtz, pv.Power(p))


def soliton(x, p):
    return ((p + 1) / 2 * sech((p - 1) * x / 2) ** 2) ** (1 / (p - 1))


def single_well():
    return pv.Problem(LINE, lambda k: 1.3 + k**2, pv.Power(3), potential=-(sech(X) ** 2))


def double_well(mu, grid=LINE):
    return pv.Problem(
        grid,
        lambda k: mu + k**2,
        pv.Power(3, -1),
        potential=lambda x: -6 * (sech(x - 1) ** 2 + sech(x + 1) ** 2),
    )


def numpy_residual(symbol, nonlinear, u):
    """The relative residual, with nothing from the package."""
    kept = np.isfinite(symbol)
    right = np.fft.fftn(nonlinear(u)) * kept
    left = np.where(kept, symbol, 0) * np.fft.fftn(u)
    return np.linalg.norm(left - right) / np.linalg.norm(right)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def environment(**extra):
    """For a new Python process that finds this module, and the package under test."""
    path = [str(Path(pv.__file__).parent.parent), str(ROOT / "tests")]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(path), **extra}


def run_python(code, cwd=None, **extra):
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=environment(**extra),
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
