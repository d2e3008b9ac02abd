"""Stored sweeps, and all the ways in which a run can end early."""

import errno
import fcntl
import json
import os
import shutil
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xarray
from cases import LINE, allow_doubts, contents, environment, run_python
from families import POINTS, Counted, gkdv
from numpy.testing import assert_allclose, assert_array_equal

import petvi_fast as pv

PRELUDE = "import petvi_fast as pv\nfrom families import *\n"


@pytest.fixture(scope="module")
def undisturbed():
    return pv.sweep(gkdv, POINTS)


def assert_resumes(store, undisturbed):
    stored = int(xarray.open_zarr(store).success.sum())
    result = pv.sweep(gkdv, POINTS, store=store)
    assert 0 < stored == result.reused < 128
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


def fill_the_disk(patch, file):
    replace = os.replace

    def failing(draft, path):
        if str(path).endswith(file):
            raise OSError("No space left on device")
        replace(draft, path)

    patch.setattr(os, "replace", failing)


@pytest.mark.parametrize("file", ["u/c/9/0/0", "peak/c/9/0", "seals/9.0", "status/c/9/0"])
def test_resume_after_a_failed_write(store, undisturbed, monkeypatch, file):
    with monkeypatch.context() as patch:
        fill_the_disk(patch, file)
        with pytest.raises(OSError, match="No space"):
            pv.sweep(gkdv, POINTS, store=store, workers=1)
    assert_resumes(store, undisturbed)


@pytest.mark.parametrize("file", ["u/c/3/1/0", "success/c/3/1", "status/c/3/1"])
def test_a_block_is_pending_while_it_is_rewritten(store, undisturbed, monkeypatch, file):
    pv.sweep(Counted(30, lambda: 1 / 0), POINTS, store=store, workers=1)
    with monkeypatch.context() as patch:
        fill_the_disk(patch, file)
        with pytest.raises(OSError, match="No space"):
            pv.sweep(gkdv, POINTS, store=store, retry=True)
    data = xarray.open_zarr(store).isel(c=3, p=slice(4, 8))
    assert data.status.values.tolist() == ["pending"] * 4
    assert not data.success.any()
    assert_resumes(store, undisturbed)


HARMS = {
    "deleted": Path.unlink,
    "emptied": lambda file: file.write_bytes(b""),
    "cut short": lambda file: file.write_bytes(file.read_bytes()[:-8]),
    "zeroed": lambda file: file.write_bytes(bytes(file.stat().st_size)),
}


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("file", ["u/c/9/0/0", "peak/c/9/0", "status/c/9/0", "status/seals/9.0"])
def test_a_damaged_block_is_solved_again(store, undisturbed, file, harm):
    pv.sweep(gkdv, POINTS, store=store)
    HARMS[harm](store / file)
    result = pv.sweep(gkdv, POINTS, store=store)
    assert result.reused == 124
    assert_array_equal(result.u, undisturbed.u)
    assert_array_equal(xarray.open_zarr(store).peak, undisturbed.peak)


@pytest.mark.parametrize("file", ["c/c/0", "x/c/0", "peak/zarr.json"])
def test_lost_coordinates_and_metadata_are_written_again(store, undisturbed, file):
    pv.sweep(gkdv, POINTS, store=store)
    before = contents(store)
    (store / file).write_bytes(b"")
    assert pv.sweep(gkdv, POINTS, store=store).reused == 128
    assert contents(store) == before


def test_a_stored_dataset_can_be_masked_and_exported(store, tmp_path):
    data = pv.sweep(gkdv, {"c": [0, 1], "p": [2]}, store=store).to_xarray()
    assert_allclose(data.where(data.success).peak, [[np.nan], [1.5]])
    data.to_netcdf(tmp_path / "a.nc", engine="scipy")
    assert_array_equal(xarray.load_dataset(tmp_path / "a.nc").u, data.u)


def test_a_file_system_without_locks_is_named(store, monkeypatch):
    def lockf(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "lockf", lockf)
    with pytest.raises(ValueError, match="without locks"):
        pv.sweep(gkdv, POINTS, store=store)
    assert not any(store.parent.iterdir())


def test_a_disk_that_ignores_case_is_named(store, monkeypatch):
    exists = Path.exists
    monkeypatch.setattr(Path, "exists", lambda path: exists(path.with_name(path.name.lower())))
    with pytest.raises(ValueError, match="ignores case, where the arrays U and u"):
        pv.sweep(lambda U: gkdv(U, 2), {"U": [1, 2]}, store=store)
    assert not any(store.parent.iterdir())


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
                "attributes": {"format": "petvi_fast.sweep", "version": 4},
            }
        )
    )
    with pytest.raises(ValueError, match="version 4"):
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
