"""What the tests of Ctrl-C share. A test module must import the fixture `usual_handler`."""

import signal
import time

import numpy as np
import pytest

import petvi_fast as pv

GRID = pv.Grid(128, 36.0)
SPEEDS = np.array([1.0, 1.2, 1.5])
#: Seconds after which something that should be prompt is taken never to happen.
NEVER = 60


@pytest.fixture(autouse=True)
def usual_handler():
    """Each test must also leave the handler of SIGINT as it was, and no flag behind."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert pv.solve(kdv(1.0)).success


def kdv(c):
    return pv.models.gkdv(GRID, c=c)


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


def wait_for(condition):
    deadline = time.monotonic() + NEVER
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
