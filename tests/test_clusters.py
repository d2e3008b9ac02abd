"""Sweeps on Dask, whose workers die."""

import functools
from concurrent.futures import BrokenExecutor

import pytest
from cases import environment
from distributed import Client, LocalCluster
from families import POINTS, fatal_always, fatal_once, fatal_when_fetched, gkdv
from numpy.testing import assert_array_equal

import petvi_fast as pv
from petvi_fast.cli import main
from petvi_fast.sweeps import _cluster

LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", environment()["PYTHONPATH"])


@pytest.mark.parametrize("family", [fatal_once, fatal_when_fetched])
def test_a_cluster_survives_a_killed_worker(family, store, tmp_path):
    with LocalCluster(n_workers=2, **LOCAL) as cluster, Client(cluster) as client:
        family = functools.partial(family, str(tmp_path / "died"))
        result = pv.sweep(family, POINTS, executor=client, store=store)
        study = tmp_path / "study.toml"
        study.write_text('model = "gkdv"\nsweep.c = [1, 2]\noutput.csv = "a.csv"')
        assert main(["sweep", str(study), "--scheduler", cluster.scheduler_address]) == 0
    assert (tmp_path / "died").exists()
    assert_array_equal(result.u, pv.sweep(gkdv, POINTS).u)
    assert (tmp_path / "a.csv").read_text().count("converged") == 2


def test_a_point_that_kills_every_worker_is_an_error(store):
    points = {"c": [1, 3, 2, 1.5], "p": [2]}
    options = LOCAL | {"n_workers": 1, "scheduler_kwargs": {"allowed_failures": 0}}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        result = pv.sweep(fatal_always, points, executor=client, store=store)
    assert result.status[:, 0].tolist() == ["converged", "error", "converged", "converged"]
    assert "c=3.0, p=2 killed" in result.message[1, 0]
    assert pv.sweep(gkdv, points, store=store).reused == 4
    assert pv.sweep(gkdv, points, store=store, retry=True).success.all()


def test_an_empty_or_closed_cluster_says_so(store, monkeypatch):
    monkeypatch.setattr(_cluster, "_PATIENCE", 1.0)
    with (
        LocalCluster(n_workers=0, **LOCAL) as cluster,
        Client(cluster) as client,
        pytest.raises(BrokenExecutor, match=r"is empty.*can be resumed"),
    ):
        pv.sweep(gkdv, POINTS, executor=client, store=store)
    with pytest.raises(BrokenExecutor, match=r"is closed.*can be resumed"):
        pv.sweep(gkdv, POINTS, executor=client, store=store)
    assert pv.sweep(gkdv, POINTS, store=store).success.all()
