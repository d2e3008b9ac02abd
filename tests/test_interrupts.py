"""Ctrl-C stops a sweep promptly, whatever it is doing, and never leaves a wrong number."""

import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial

import numpy as np
import pytest
from cases import environment
from interrupting import GRID, NEVER, SPEEDS, ctrl_c, kdv, wait_for
from interrupting import usual_handler as usual_handler
from numpy.testing import assert_allclose, assert_array_equal

import petvi_fast as pv
from petvi_fast._support import interrupts

# Python reports an interrupt that lands in a finaliser, and goes on. The flag must then stop it.
pytestmark = pytest.mark.filterwarnings(
    "ignore:interrupted at", "ignore::pytest.PytestUnraisableExceptionWarning"
)


# Sweeps. Each of these measurements goes on until it is stopped.


def evolving(wave):
    return pv.evolve(wave, 1e9, dt=0.01).t[-1]


def catching(wave):
    try:
        return evolving(wave)
    except KeyboardInterrupt:
        return -1.0


def converting(wave):
    try:
        return evolving(wave)
    except KeyboardInterrupt:
        raise ValueError("no result") from None


def again_and_again(function, wave):
    while True:
        function(wave)


def a_branch(wave):
    pv.branch(kdv, "c", 1, bounds=(1, 1.5), stability=True)


def a_spectrum(wave):
    pv.stability(wave)


def an_analysis(wave):
    pv.analyze(wave.problem, wave.u)


def a_solve(wave):
    pv.solve(wave.problem)


def a_ground_state(wave):
    pv.solve_at_power(pv.equation("-u_xx = u^3", GRID), 4.0)


def an_inner_sweep(wave):
    pv.sweep(kdv, {"c": [1, 2]}, workers=2, measure={"t": evolving})


def after_an_inner_sweep(wave):
    pv.sweep(kdv, {"c": [1]})
    return evolving(wave)


def an_inner_continuation(wave):
    pv.continuation(kdv, "c", [1, 2], measure={"t": catching})


REPEATED = a_branch, a_spectrum, an_analysis, a_solve, a_ground_state
ENDLESS = {each.__name__: partial(again_and_again, each) for each in REPEATED} | {
    each.__name__: each
    for each in (
        evolving,
        catching,
        converting,
        an_inner_sweep,
        after_an_inner_sweep,
        an_inner_continuation,
    )
}


def height(folder, endless, wave):
    """The peak. For the fastest wave the first call is endless, and leaves files that say so."""
    if wave.peak > 1.5 * 1.45 and not (folder / "begun").exists():
        try:
            (folder / "begun").touch()
            return ENDLESS[endless](wave)
        finally:
            (folder / "left").touch()
    return wave.peak


def interrupt_when_begun(folder, call):
    """Send a real SIGINT once the endless measurement has begun, and see that it is left."""

    def send():
        wait_for((folder / "begun").exists)
        time.sleep(0.02)  # any place will do, but one deep in the measurement tests more
        os.kill(os.getpid(), signal.SIGINT)

    sender = threading.Thread(target=send)
    sender.start()
    with pytest.raises(KeyboardInterrupt):
        call()
    sender.join()
    wait_for((folder / "left").exists)


def assert_stops_and_resumes(folder, endless, **options):
    measure = {"height": partial(height, folder, endless)}
    study = partial(pv.sweep, kdv, {"c": SPEEDS}, measure=measure, **options)
    interrupt_when_begun(folder, partial(study, store=folder / "waves.zarr"))
    resumed = study(store=folder / "waves.zarr")
    assert resumed.reused < len(SPEEDS)
    assert (resumed.message == "").all()
    assert_allclose(resumed.measurements["height"], 1.5 * SPEEDS, rtol=1e-6)
    assert_array_equal(resumed.u, study().u)
    return resumed


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("endless", ENDLESS)
def test_a_sweep_stops_whatever_a_measurement_calls(tmp_path, endless, workers):
    resumed = assert_stops_and_resumes(tmp_path, endless, workers=workers)
    assert resumed.reused == len(SPEEDS) - 1 or workers > 1


@pytest.mark.parametrize("kind", ["threads", "processes", "dask"])
def test_an_executor_leaves_its_blocks_and_can_be_used_again(tmp_path, monkeypatch, kind):
    monkeypatch.setenv("PYTHONPATH", environment()["PYTHONPATH"])
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with ExitStack() as stack:
        if kind == "dask":
            from distributed import Client, LocalCluster

            local = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
            executor = Client(stack.enter_context(LocalCluster(n_workers=1, **local)))
        elif kind == "processes":
            executor = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        else:
            executor = ThreadPoolExecutor(1)
        assert_stops_and_resumes(tmp_path, "catching", executor=stack.enter_context(executor))
    assert not list(tmp_path.glob("*.stop"))


def test_a_terminal_s_ctrl_c_reaches_forked_workers_too(tmp_path):
    code = f"""
from pathlib import Path
from test_interrupted_results import interrupted_run
from test_interrupts import *
signal.signal(signal.SIGINT, signal.default_int_handler)
measure = {{"height": partial(height, Path({str(tmp_path)!r}), "evolving")}}
with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
    with pytest.raises(KeyboardInterrupt):
        pv.sweep(kdv, {{"c": SPEEDS}}, measure=measure, executor=pool)
    # The worker was forked inside the sweep, but its own call is an outermost one.
    print(pool.submit(interrupted_run).result())
"""
    with subprocess.Popen(
        [sys.executable, "-c", code],
        stdout=subprocess.PIPE,
        text=True,
        env=environment(),
        start_new_session=True,
    ) as child:
        try:
            wait_for((tmp_path / "begun").exists)
            os.killpg(child.pid, signal.SIGINT)
            assert child.communicate(timeout=NEVER)[0] == "interrupted\n"
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)


@pytest.mark.parametrize("endless", ["evolving", "catching", "converting"])
def test_a_continuation_stops(tmp_path, endless):
    measure = {"height": partial(height, tmp_path, endless)}
    interrupt_when_begun(tmp_path, lambda: pv.continuation(kdv, "c", SPEEDS, measure=measure))


def test_a_family_that_catches_the_interrupt_stores_nothing_wrong(store):
    def family(c):
        try:
            if c == 1.5:
                ctrl_c()
        except KeyboardInterrupt:
            c = 1.0
        return kdv(c)

    with pytest.raises(KeyboardInterrupt):
        pv.sweep(family, {"c": SPEEDS}, store=store, workers=1)
    assert_allclose(pv.sweep(kdv, {"c": SPEEDS}, store=store).peak, 1.5 * SPEEDS, rtol=1e-6)


def test_an_interrupted_check_of_a_store_drops_nothing(store):
    def cut_short(wave):
        with suppress(KeyboardInterrupt):
            ctrl_c()
        return -1.0

    study = partial(pv.sweep, kdv, {"c": SPEEDS}, store=store, retry=True)
    study(measure={"height": lambda wave: wave.peak})
    with pytest.raises(KeyboardInterrupt):
        study(measure={"height": cut_short})
    assert study(measure={"height": lambda wave: wave.peak}).reused == len(SPEEDS)


def test_a_sweep_does_not_wait_for_a_thread_in_the_user_s_code():
    released, returned = threading.Event(), threading.Event()

    def stuck(wave):
        os.kill(os.getpid(), signal.SIGINT)
        released.wait(NEVER)
        returned.set()
        return 0.0

    with pytest.raises(KeyboardInterrupt):
        pv.sweep(kdv, {"c": SPEEDS}, workers=2, measure={"stuck": stuck})
    assert not returned.is_set()
    released.set()


def test_a_large_decomposition_is_not_waited_for():
    released, returned = threading.Event(), threading.Event()

    def slow(matrix):
        os.kill(os.getpid(), signal.SIGINT)
        released.wait(NEVER)
        returned.set()

    large = np.eye(800)
    with pytest.raises(KeyboardInterrupt):
        interrupts.interruptible(interrupts.decomposed)(slow, large)
    assert not returned.is_set()
    released.set()
    assert interrupts.decomposed(np.trace, large) == 800
    with pytest.raises(np.linalg.LinAlgError):
        interrupts.decomposed(np.linalg.eig, np.nan * large)


def test_the_program_s_own_handler_decides():
    heard = []
    signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    result = pv.sweep(kdv, {"c": [1.0]}, measure={"one": lambda wave: ctrl_c() or 1.0})
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert heard
    assert result.measurements["one"] == 1
