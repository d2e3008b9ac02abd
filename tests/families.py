"""Families of problems at module level, so that worker processes can import them."""

import multiprocessing
import os
import signal
from contextlib import suppress
from pathlib import Path

import numpy as np

import petvi_fast as pv
from petvi_fast.sweeps._table import Table

GRID = pv.Grid(256, 50.0)
POINTS = {"c": np.linspace(0.8, 2, 16), "p": np.linspace(2, 3, 8)}


def gkdv(c, p):
    return pv.Problem(GRID, lambda k: c + k**2, pv.Power(p))


class Counted:
    """`gkdv`, which notes its calls, and misbehaves at one of them."""

    def __init__(self, at=None, action=None):
        self.calls, self.at, self.action = [], at, action

    def __call__(self, c, p):
        self.calls.append((c, p))
        if len(self.calls) == self.at:
            self.action()
        return gkdv(c, p)


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def fatal_once(marker, c, p):
    """Kill the first process that gets half way."""
    if c > 1.4 and not Path(marker).exists():
        Path(marker).touch()
        die()
    return gkdv(c, p)


def fatal_always(c, p):
    """Kill every process but the first that asks for c = 3."""
    if c == 3 and multiprocessing.parent_process():
        die()
    return gkdv(c, p)


def fatal_when_fetched(marker, c, p):
    """Kill the first process that is asked for a block that it has finished."""

    def state(table):
        with suppress(FileExistsError):
            Path(marker).touch(exist_ok=False)
            die()
        return vars(table)

    Table.__getstate__ = state if multiprocessing.parent_process() else object.__getstate__
    return gkdv(c, p)
