"""A store that a release wrote resumes without solving anything again."""

import tarfile

import pytest
from cases import ROOT, allow_doubts
from numpy.testing import assert_allclose
from released_stores import STUDIES

import petvi_fast as pv


@allow_doubts
@pytest.mark.parametrize("name", STUDIES)
def test_a_store_of_release_2_is_reused_and_holds_todays_waves(name, tmp_path):
    with tarfile.open(ROOT / f"tests/samples/release_2/{name}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    resumed = pv.sweep(**STUDIES[name], store=tmp_path / f"{name}.zarr")
    assert resumed.success.all()
    assert resumed.reused == resumed.success.size

    fresh = pv.sweep(**STUDIES[name])
    assert_allclose(resumed.u[...], fresh.u, rtol=0, atol=1e-8 * fresh.peak.max())
    assert_allclose(resumed.peak, fresh.peak, rtol=1e-8)
    assert_allclose(resumed.shift, fresh.shift, rtol=1e-8)
