"""A store that a release wrote resumes without solving anything again."""

import tarfile

import pytest
import zarr
from cases import ROOT, allow_doubts
from numpy.testing import assert_allclose
from released_stores import STUDIES

import petvi_fast as pv


def unpacked(name, folder):
    with tarfile.open(ROOT / f"tests/samples/release_2/{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / f"{name}.zarr"


@allow_doubts
def test_complex_waves_that_a_release_stored_for_a_real_equation_are_solved_again(tmp_path):
    store = unpacked("cancelling", tmp_path)
    assert abs(zarr.open_group(store, mode="r")["u"][...].imag).max() > 0.01
    resumed = pv.sweep(**STUDIES["cancelling"], store=store)
    assert resumed.success.all()
    assert resumed.reused == 0
    assert not resumed.u[...].imag.any()


@allow_doubts
@pytest.mark.parametrize("name", sorted(set(STUDIES) - {"cancelling"}))
def test_a_store_of_release_2_is_reused_and_holds_todays_waves(name, tmp_path):
    resumed = pv.sweep(**STUDIES[name], store=unpacked(name, tmp_path))
    assert resumed.success.all()
    assert resumed.reused == resumed.success.size

    fresh = pv.sweep(**STUDIES[name])
    assert_allclose(resumed.u[...], fresh.u, rtol=0, atol=1e-8 * fresh.peak.max())
    assert_allclose(resumed.peak, fresh.peak, rtol=1e-8)
    assert_allclose(resumed.shift, fresh.shift, rtol=1e-8)
