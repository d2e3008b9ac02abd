"""Signals, threads, forks, imports and memory."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from cases import ROOT, environment, gkdv, run_python
from numpy.testing import assert_array_equal

import petvi_fast as pv

forks = pytest.mark.skipif(
    "asan" in os.environ.get("LD_PRELOAD", ""),
    reason="the sanitizer's allocator does not release its locks in a forked child",
)

# An eigenvalue of almost 1 keeps this going for millions of steps.
ENDLESS = """
import petvi_fast as pv, cases
grid = pv.Grid((256, 256), 30.0)
problem = pv.Problem(grid, cases.helmholtz, pv.Power(3))
slow = dict(method="petviashvili", factor=pv.InnerProductFactor(gamma=1 + 1e-9), maxiter=10**9)
print("ready", flush=True)
try:
    {call}
except KeyboardInterrupt:
    print(pv.solve(problem).success)
"""


@pytest.mark.parametrize(
    "call",
    [
        "pv.solve(problem, **slow)",
        "pv.solve(pv.Problem(grid, cases.helmholtz, lambda u: u**3), **slow)",
        "pv.sweep(lambda a: problem, {'a': [1, 2, 3]}, workers=2, **slow)",
    ],
)
def test_ctrl_c_stops_the_compiled_loop(call):
    command = [sys.executable, "-c", ENDLESS.format(call=call)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment()) as child:
        try:
            assert child.stdout.readline() == "ready\n"
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "True\n"
        finally:
            child.kill()


def test_solves_from_many_threads_agree():
    problems = [
        gkdv(p, pv.Grid(shape, 30.0)) for p in (2, 3) for shape in [(500,), (256, 256), (250, 243)]
    ]
    expected = [pv.solve(problem).u for problem in problems]
    with ThreadPoolExecutor(6) as pool:
        for wave, u in zip(pool.map(pv.solve, problems * 5), expected * 5, strict=True):
            assert_array_equal(wave.u, u)


@forks
def test_a_forked_child_solves_while_its_parent_does():
    code = """
import os, threading, petvi_fast as pv, cases
def solve(n): return pv.solve(cases.gkdv(3, pv.Grid((n, 256), 30.0)), threads=2).peak
peak = solve(256)
busy = threading.Thread(target=lambda: [solve(n) for n in range(200, 240)])
busy.start()
for _ in range(5):
    if not os.fork():
        os._exit(solve(256) != peak or solve(301) < 2)
    print(os.wait()[1], end="")
busy.join()
"""
    assert run_python(code) == "00000"


@forks
def test_a_child_forked_while_plans_are_evicted_solves():
    code = """
import itertools, os, signal, threading, petvi_fast as pv, cases
def solve(n): return pv.solve(cases.gkdv(3, pv.Grid(n, 30.0))).success
def churn(first):
    for n in itertools.takewhile(lambda n: busy, itertools.cycle(range(first, first + 150))):
        solve(n)
        n % 5 or pv.clear_cache()
busy = solve(300)
threads = [threading.Thread(target=churn, args=[n]) for n in (300, 500)]
[thread.start() for thread in threads]
for n in range(32):
    if not os.fork():
        signal.alarm(60)
        os._exit(not solve(700 + n))
    print(os.wait()[1], end="")
busy = False
"""
    assert run_python(code) == "0" * 32


def test_importing_loads_no_extra_and_leaves_pyfftw_whole():
    code = """
import sys, petvi_fast as pv
pv.solve(pv.models.gkdv())
print([m for m in "matplotlib xarray zarr dask distributed tqdm scipy".split() if m in sys.modules])
import pyfftw.interfaces.numpy_fft as fft, pyfftw
print(fft.fft([1.0, 1.0]).real, pyfftw.pyfftw.FFTW is pyfftw.FFTW)
"""
    assert run_python(code) == "[]\n[2. 0.] True\n"
    assert (
        run_python("import pyfftw, petvi_fast as pv; print(pv.solve(pv.models.gkdv()).success)")
        == "True\n"
    )


@pytest.mark.parametrize(
    ("module", "call", "extra"),
    [
        ("matplotlib.pyplot", lambda s: pv.solve(gkdv()).plot(), "plot"),
        ("xarray", lambda s: s.to_xarray(), "io"),
    ],
)
def test_a_missing_extra_names_the_install_command(monkeypatch, module, call, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'pip install ".\[{extra}\]"'):
        call(pv.sweep(lambda p: gkdv(p), {"p": [2]}))


@pytest.mark.skipif(
    sys.platform != "linux" or "asan" in os.environ.get("LD_PRELOAD", ""),
    reason="reads Linux's peak memory",
)
@pytest.mark.parametrize(
    ("method", "skew", "arrays"), [("petviashvili", 0, 6), ("auto", 0, 12), ("auto", 0.1, 12)]
)
def test_peak_memory_in_three_dimensions(method, skew, arrays):
    code = f"""
import re, petvi_fast as pv, cases
def kib(name): return int(re.search(name + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
grid = pv.Grid((128,) * 3, 20.0)
start = cases.gaussian(grid) * (1 + {skew} * sum(grid.x))
before = kib("VmRSS")
pv.solve(cases.gkdv(3, grid), start, method="{method}", maxiter=12, check=False)
print((kib("VmHWM") - before) * 1024 / start.nbytes)
"""
    assert float(run_python(code)) < arrays


@pytest.mark.skipif(
    sys.platform != "linux" or "asan" in os.environ.get("LD_PRELOAD", ""),
    reason="reads Linux's peak memory",
)
def test_peak_memory_of_a_condensate():
    code = "from bench.fields import arrays; print(arrays('trap-3d'))"
    assert float(run_python(f"import sys; sys.path.append({str(ROOT)!r}); {code}")) < 16
