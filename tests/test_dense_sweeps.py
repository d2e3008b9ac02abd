"""Sweeps, stores and continuation on radial and unbounded grids."""

import json
import shutil

import numpy as np
import pytest
import xarray
from cases import ROOT
from numpy.testing import assert_allclose, assert_array_equal

import petvi_fast as pv
from petvi_fast.sweeps import _batch

BALL, LINE = pv.RadialGrid(160, 16.0, 3), pv.UnboundedGrid(64, 2.0)
NLS, BENJAMIN_ONO = "c*u - lap(u) = |u|^2*u", "c*u + op(|k|, u) = u^2/2"
#: The powers of the first equation's ground states at c = 1, and of its first vortex.
TOWNES, GROUND_STATE, VORTEX = 11.7008965246, 18.8972513026, 48.29834986
VALUES = np.linspace(1, 1.2, 60)


@pytest.fixture
def solves(monkeypatch):
    """A list with an entry for each point that a sweep has solved outside a chain."""
    calls, attempt = [], _batch.attempt
    monkeypatch.setattr(_batch, "attempt", lambda *given: calls.append(1) or attempt(*given))
    monkeypatch.setattr("petvi_fast.sweeps._sweep.is_quick", lambda *_: True)  # for long blocks
    return calls


def cubic(grid, c=1.0):
    return pv.Problem(grid, lambda k: c + k**2, pv.ModulusPower(3))


@pytest.mark.parametrize(
    ("text", "grid", "power"),
    [
        (NLS, BALL, None),
        (NLS, pv.RadialGrid(96, 24.0, 2, 2), None),
        ("c*u - lap(u) - c*exp(-r^2)*u = u^2 + c*u^3", pv.RadialGrid(128, 20.0, 2), None),
        ("u - lap(u) = u*v; c*v - lap(v) = u^2/2", BALL, None),
        ("-lap(u)/2 + r^2*u/2 = -20*c*u^3", pv.RadialGrid(48, 8.0, 3), 1.0),
        (BENJAMIN_ONO, LINE, None),
        ("c*u + op(|k|, u) = u^2 + u^3", pv.UnboundedGrid(128, 2.0), None),
        ("op(|k|^1.5, u) = c*u^2", pv.UnboundedGrid(96, 2.0), 3.0),
        ("c*u - u_xx + op(ky^2/kx^2, u) = u^2", pv.UnboundedGrid((64, 48), 5.0), None),
    ],
)
def test_a_chain_gives_the_numbers_of_solve(solves, text, grid, power):
    found = pv.sweep(text, {"c": VALUES}, grid=grid, power=power, workers=1)
    assert len(solves) <= len(VALUES) / 3
    problem = pv.equation(text, grid, c=VALUES[33])
    wave = pv.solve(problem) if power is None else pv.solve_at_power(problem, power)
    for name in ("peak", "power", "energy", "edge", "shift"):
        assert getattr(found, name)[33] == pytest.approx(getattr(wave, name), rel=1e-7, abs=1e-9)
    assert_allclose(found.u[33], wave.u, atol=1e-7)


def test_a_chain_follows_a_radius_that_varies(solves):
    found = pv.sweep(lambda c: cubic(pv.RadialGrid(200, 16 / c, 3), c**2), {"c": VALUES})
    assert len(solves) <= len(VALUES) / 3
    assert_allclose(found.power, GROUND_STATE / VALUES, rtol=1e-6)
    assert_allclose(found.energy, GROUND_STATE * 2 * VALUES, rtol=1e-6)


def test_a_chain_never_passes_from_one_kind_of_grid_to_another(solves):
    def family(c, charge):
        return cubic(pv.RadialGrid(128, 20.0, 2, charge), c)

    found = pv.sweep(family, {"charge": [0, 1], "c": VALUES[:20]})
    assert_allclose(found.power, np.repeat([[TOWNES], [VORTEX]], 20, 1), rtol=1e-5)


def test_continuation_follows_each_kind():
    c = np.array([1.0, 1.5, 2.0])
    assert_allclose(pv.continuation(BENJAMIN_ONO, "c", c, grid=LINE).peak, 4 * c, rtol=1e-6)
    assert_allclose(pv.continuation(BENJAMIN_ONO, "c", c, unbounded=True).peak, 4 * c, rtol=1e-6)
    found = pv.continuation(NLS, "c", c, ndim=3, radial=True)
    assert_allclose(found.power, GROUND_STATE / c**0.5, rtol=1e-5)


def test_the_charge_and_the_dimension_can_be_swept():
    found = pv.sweep(NLS, {"ndim": [2, 3], "charge": [0, 1]}, fixed={"c": 1}, radial=True)
    assert_allclose(found.power, [[TOWNES, VORTEX], [GROUND_STATE, np.nan]], rtol=1e-5)
    assert "only a wave in the plane" in found.message[1, 1]
    with pytest.raises(ValueError, match=r"charge.*whole numbers.*sweep"):
        pv.continuation(NLS, "charge", [0, 1], fixed={"c": 1}, ndim=2, radial=True)
    with pytest.raises(ValueError, match=r"to sweep charge.*leave the grid out"):
        pv.sweep(NLS, {"charge": [0, 1]}, fixed={"c": 1}, grid=BALL)
    with pytest.raises(ValueError, match="both given and swept"):
        pv.sweep(NLS, {"charge": [0, 1]}, fixed={"c": 1}, ndim=2, radial=True, charge=2)


def test_an_option_that_the_text_uses_as_a_name_is_a_parameter():
    text, grid = "c*u - u_xx = charge*u^2", pv.Grid(256, 60.0)
    assert_allclose(pv.sweep(text, {"c": [1]}, grid=grid, fixed={"charge": 3}).peak, 0.5)
    assert_allclose(pv.sweep(text, {"c": [1]}, grid=grid, charge=3).peak, 0.5)
    assert_allclose(pv.sweep(text, {"charge": [1, 3]}, grid=grid, fixed={"c": 1}).peak, [1.5, 0.5])


# Stores.


def version_of(store):
    return json.loads((store / "zarr.json").read_text())["attributes"]["version"]


def test_a_store_has_the_radii_and_resumes(store):
    first = pv.sweep(NLS, {"c": VALUES[:8]}, grid=BALL, store=store)
    again = pv.sweep(NLS, {"c": VALUES[:8]}, grid=BALL, store=store)
    assert (version_of(store), again.reused) == (3, 8)
    assert_array_equal(again.peak, first.peak)
    data = xarray.open_zarr(store)
    assert data.u.dims == ("c", "r")
    assert_array_equal(data.r, BALL.x[0])


def test_a_parameter_named_r_keeps_its_name(store):
    found = pv.sweep(lambda r: cubic(BALL, r), {"r": [1.0, 1.1]}, store=store)
    assert found.to_xarray().u.dims == ("r", "wave_r")


@pytest.mark.filterwarnings("ignore::petvi_fast.ResolutionWarning")
@pytest.mark.parametrize(
    ("old", "new"),
    [
        (pv.RadialGrid(64, 12.0, 2, 1), pv.RadialGrid(64, 12.0, 4)),  # with the same wavenumbers
        (pv.RadialGrid(64, 12.0, 2, 1), pv.RadialGrid(64, 12.0, 2, -1)),
        (pv.RadialGrid(64, 16.0, 2), LINE),
        (pv.UnboundedGrid(64, 3.0), LINE),
        (pv.Grid(64, 32.0), LINE),
        (LINE, pv.Grid(64, 32.0)),
    ],
)
def test_a_store_tells_grids_apart(store, old, new):
    def run(grid, **options):
        def family(c):
            return pv.Problem(grid, lambda k: c + k**2, pv.ModulusPower(2))

        return pv.sweep(family, {"c": [2.0]}, store=store, **options)

    assert run(old).success.all()
    with pytest.raises(ValueError, match="different study"):
        run(new)
    assert run(new, retry=True).reused == 0
    data = xarray.open_zarr(store)
    assert_array_equal(data[data.u.dims[1]], new.x[0])
    assert version_of(store) == (2 if type(new) is pv.Grid else 3)


def test_the_sample_of_version_3_resumes(store):
    shutil.unpack_archive(ROOT / "tests/samples/sweep_v3.zip", store)
    grid = pv.RadialGrid(96, 24.0, 2, 1)
    found = pv.sweep(NLS, {"c": [0.8, 0.9, 1.0]}, grid=grid, store=store)
    assert (found.reused, found.u.shape) == (3, (3, 96))
    assert_allclose(found.power, VORTEX, rtol=1e-5)
