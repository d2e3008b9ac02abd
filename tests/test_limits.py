"""What a cluster's job may use."""

import os
import sys

import pytest
from cases import run_python

from petvi_fast._support import cgroups as _cgroups
from petvi_fast._support import machine as _machine

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or "asan" in os.environ.get("LD_PRELOAD", ""),
    reason="limits and reads Linux's memory",
)

UNIFIED = {
    "self/cgroup": "0::/slurm/job/step",
    "self/mountinfo": "30 20 0:26 / {root}/cg rw - cgroup2 cgroup2 rw",
    "cg/slurm/job/memory.max": str(2**30),
    "cg/slurm/job/cpu.max": "100000 100000",
    "cg/slurm/job/step/memory.max": "max",
    "cg/slurm/job/step/cpu.max": "max 100000",
    "cg/other/memory.max": "4096",
}
SPLIT = {
    "self/cgroup": "4:memory:/docker/a/job\n3:cpu,cpuacct:/docker/a/job",
    "self/mountinfo": "30 20 0:26 /docker/a {root}/memory rw - cgroup cgroup rw,memory\n"
    "31 20 0:27 / {root}/cpu rw - cgroup cgroup rw,cpu,cpuacct",
    "memory/memory.limit_in_bytes": str(2**63 - 4096),
    "memory/job/memory.limit_in_bytes": str(2**30),
    "cpu/docker/a/cpu.cfs_quota_us": "50000",
    "cpu/docker/a/cpu.cfs_period_us": "100000",
    "cpu/docker/a/job/cpu.cfs_quota_us": "-1",
    "cpu/docker/a/job/cpu.cfs_period_us": "100000",
}


@pytest.mark.parametrize("files", [UNIFIED, SPLIT])
def test_nested_control_groups_are_obeyed(files, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text.format(root=tmp_path) + "\n")
    monkeypatch.setattr(_cgroups, "_SELF", tmp_path / "self")
    for name in ("memory_limit", "processor_limit"):
        monkeypatch.setattr(_machine, name, getattr(_cgroups, name).__wrapped__)
    assert (_machine.memory(), _machine.processors()) == (2**30, 1)


def test_omp_num_threads_is_obeyed():
    code = """
import os, threading, petvi_fast as pv, cases
names, before = set(), len(os.listdir("/proc/self/task"))
def family(p):
    names.add(threading.current_thread().name)
    return cases.gkdv(p, pv.Grid((256, 256), 30.0))
pv.sweep(family, {"p": [2, 3]})
print(names, len(os.listdir("/proc/self/task")) - before)
"""
    assert run_python(code, OMP_NUM_THREADS="1") == "{'MainThread'} 0\n"


LIMITED = """
import resource, numpy as np, petvi_fast as pv, cases
from petvi_fast.cli import main
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + (300 << 20),) * 2)
import sys; sys.stderr = sys.stdout
"""


def test_ulimit_refuses_a_grid_and_a_study(tmp_path):
    (tmp_path / "a.toml").write_text('model = "gkdv"\nsweep.c = {start=1, stop=2, step=1e-8}')
    code = 'main(["sweep", "a.toml"]); main("solve gkdv --shape 30000000".split())'
    assert run_python(LIMITED + code, tmp_path).count("this process may use") == 2


def test_a_small_file_that_claims_many_points_is_refused_at_once(tmp_path):
    code = """
import json, tracemalloc, numpy as np, petvi_fast as pv, cases
pv.solve(cases.gkdv()).save("a.npz")
entries = dict(np.load("a.npz"))
entries["info"] = str(entries["info"]).replace("[512]", "[50000000]")
np.savez("a.npz", **entries)
tracemalloc.start()
try:
    pv.load("a.npz")
except ValueError:
    print(tracemalloc.get_traced_memory()[1])
"""
    assert int(run_python(code, tmp_path)) < 20e6


def test_clear_cache_frees_the_plans():
    code = """
import gc, petvi_fast as pv, cases
from petvi_fast._support.plans import Plan
for n in range(300, 320):
    pv.solve(cases.gkdv(3, pv.Grid(n, 30.0)))
def count(): return gc.collect() * 0 + sum(isinstance(o, Plan) for o in gc.get_objects())
print(count() >= 20, pv.clear_cache() or count())
"""
    assert run_python(code) == "True 0\n"
