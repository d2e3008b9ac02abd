"""Stored sweeps, and all the ways in which a run can end early."""

import functools
import json
import shutil
import signal
import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import pytest
import xarray
import zarr
from cases import LINE, ROOT, allow_doubts, environment, run_python
from families import GRID, POINTS, Counted, fatal_once, fatal_when_fetched, gkdv
from numpy.testing import assert_allclose, assert_array_equal

import petvi_fast as pv

PRELUDE = "import petvi_fast as pv\nfrom families import *\n"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "waves.zarr"


@pytest.fixture(scope="module")
def undisturbed():
    return pv.sweep(gkdv, POINTS)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_resumes(store, undisturbed):
    stored = int(xarray.open_zarr(store).success.sum())
    family = Counted()
    result = pv.sweep(family, POINTS, store=store)
    assert 0 < stored < 128
    assert len(family.calls) == 128 - stored + 2  # two calls check that it is the same study
    for name in ("u", "status", "nit", "peak", "power"):
        assert_array_equal(getattr(result, name), getattr(undisturbed, name))


def test_xarray_reads_the_store(store, undisturbed):
    pv.sweep(gkdv, POINTS, store=store)
    xarray.testing.assert_equal(
        xarray.open_zarr(store).drop_vars(["status", "message"]),
        undisturbed.to_xarray().drop_vars(["status", "message"]),
    )
    assert set(xarray.open_zarr(store).status.values.ravel().tolist()) == {"converged"}


def test_resume_after_kill_9(store, undisturbed):
    code = f"{PRELUDE}pv.sweep(Counted(70, die), POINTS, store={str(store)!r}, workers=2)"
    assert (
        subprocess.run([sys.executable, "-c", code], env=environment()).returncode
        == -signal.SIGKILL
    )
    assert_resumes(store, undisturbed)


@pytest.mark.parametrize("workers", [1, 2])
def test_resume_after_ctrl_c(store, undisturbed, workers):
    with pytest.raises(KeyboardInterrupt):
        pv.sweep(
            Counted(70, lambda: signal.raise_signal(signal.SIGINT)),
            POINTS,
            store=store,
            workers=workers,
        )
    assert_resumes(store, undisturbed)


@pytest.mark.parametrize("array", ["u", "peak", "status"])
def test_resume_after_a_failed_write(store, undisturbed, monkeypatch, array):
    write = zarr.Array.__setitem__

    def failing(self, where, values):
        if str(self.store_path).endswith(f"/{array}") and where[0].start == 9:
            raise OSError("No space left on device")
        write(self, where, values)

    with monkeypatch.context() as patch:
        patch.setattr(zarr.Array, "__setitem__", failing)
        with pytest.raises(OSError, match="No space"):
            pv.sweep(gkdv, POINTS, store=store, workers=1)
    family = Counted()
    assert_array_equal(pv.sweep(family, POINTS, store=store).u, undisturbed.u)
    assert len(family.calls) == 7 * 8 + 2


@pytest.mark.parametrize("family", [fatal_once, fatal_when_fetched])
def test_a_dask_cluster_survives_a_killed_worker(family, store, undisturbed, tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    from petvi_fast.cli import main

    monkeypatch.setenv("PYTHONPATH", environment()["PYTHONPATH"])
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        result = pv.sweep(
            functools.partial(family, str(tmp_path / "died")),
            POINTS,
            executor=client,
            store=store,
        )
        study = tmp_path / "study.toml"
        study.write_text('model = "gkdv"\nsweep.c = [1, 2]\noutput.csv = "a.csv"')
        assert main(["sweep", str(study), "--scheduler", cluster.scheduler_address]) == 0
    assert (tmp_path / "died").exists()
    assert_array_equal(result.u, undisturbed.u)
    assert (tmp_path / "a.csv").read_text().count("converged") == 2


@pytest.mark.parametrize(
    "change",
    [
        {"family": lambda c, p: gkdv(2 * c, p)},
        {"family": lambda c, p: gkdv(c**2, p)},  # the same at the first point
        {"family": lambda c, p: pv.models.gkdv(LINE, c=c, p=p)},
        {"parameters": {"c": [1, 3], "p": [2]}},
        {"parameters": {"c": [1, 2, 3], "p": [2]}},
        {"tol": 1e-6},
        {"u0": -np.exp(-(GRID.x[0] ** 2))},
        {"keep_profiles": False},
        {"measure": {"low": lambda wave: wave.u.min()}},
    ],
)
def test_another_study_is_refused_and_the_store_untouched(store, change):
    study = {"family": gkdv, "parameters": {"c": [1, 2], "p": [2]}, "store": store}
    pv.sweep(**study)
    before = contents(store)
    with pytest.raises(ValueError, match="different study"):
        pv.sweep(**study | change)
    assert contents(store) == before


def test_a_foreign_folder_and_a_newer_store_are_refused(store):
    store.mkdir()
    (store / "thesis.tex").write_text("years of work")
    with pytest.raises(ValueError, match="not a petvi_fast sweep"):
        pv.sweep(gkdv, POINTS, store=store)
    (store / "zarr.json").write_text(
        json.dumps(
            {
                "zarr_format": 3,
                "node_type": "group",
                "attributes": {"format": "petvi_fast.sweep", "version": 2},
            }
        )
    )
    with pytest.raises(ValueError, match="version 2"):
        pv.sweep(gkdv, POINTS, store=store)
    assert len(contents(store)) == 2


def test_a_store_that_is_being_written_is_refused(store):
    refusals = []

    def intrude():
        try:
            pv.sweep(gkdv, POINTS, store=store)
        except ValueError as error:
            refusals.append(str(error))
        code = f"{PRELUDE}try: pv.sweep(gkdv, POINTS, store={str(store)!r})\n"
        refusals.append(run_python(code + "except ValueError as e: print(e)"))

    assert pv.sweep(Counted(20, intrude), POINTS, store=store, workers=1).success.all()
    assert ["another run" in text for text in refusals] == [True, True]


def test_a_study_too_large_for_the_disk_is_refused(store, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: shutil._ntuple_diskusage(1000, 0, 1000))
    with pytest.raises(ValueError, match="on disk"):
        pv.sweep(gkdv, POINTS, store=store)
    assert not any(store.parent.iterdir())


def test_a_family_that_turns_complex_keeps_its_imaginary_part(store):
    def family(speed):
        return pv.models.nls(LINE, speed=speed)

    pv.sweep(family, {"speed": [0, 0.5]}, store=store, workers=1)
    assert_allclose(xarray.open_zarr(store).u, [family(0).exact, family(0.5).exact], atol=1e-9)


@allow_doubts
def test_memory_does_not_grow_with_the_profiles(store):
    grid = pv.Grid(4096, 60.0)
    tracemalloc.start()
    pv.sweep(
        lambda c: pv.models.gkdv(grid, c=c), {"c": np.linspace(1, 2, 2048)}, store=store, workers=1
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2048 * 4096 * 8 / 3


def test_a_half_finished_version_1_store_resumes(tmp_path):
    zipfile.ZipFile(ROOT / "tests/samples/sweep_v1.zip").extractall(tmp_path)
    family = Counted()
    result = pv.sweep(
        family, {"c": [1.0, 2.0, 0.0, 1.5], "p": [2]}, store=tmp_path / "sweep_v1.zarr"
    )
    assert_allclose(result.peak[:, 0], [1.5, 3, np.nan, 2.25], rtol=1e-8)
    assert len(family.calls) == 3


def test_retry_solves_the_failed_points_again(store, undisturbed):
    assert not pv.sweep(Counted(30, lambda: 1 / 0), POINTS, store=store, workers=1).success.all()
    family = Counted()
    assert_array_equal(pv.sweep(family, POINTS, store=store, retry=True).u, undisturbed.u)
    assert len(family.calls) == 4 + 2
