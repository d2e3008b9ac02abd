"""What a new user reaches for."""

import numpy as np
import pytest
from cases import LINE, X, allow_doubts, gkdv, helmholtz, soliton
from numpy.testing import assert_allclose, assert_array_equal

import petvi_fast as pv
from petvi_fast._support import progress as _progress


def test_analyze_takes_a_wave_with_its_shift():
    wave = pv.solve_at_power(pv.Problem(LINE, lambda k: k**2, pv.Power(3)), 4.0)
    assert_allclose(pv.analyze(wave, count=3).iteration_eigenvalues, [3, 1, 0.5], atol=1e-7)


def test_a_number_times_a_power():
    wave = pv.solve(pv.Problem(LINE, helmholtz, 2 * pv.Power(3)))
    assert wave.peak == pytest.approx(1.0)


def test_a_wave_as_a_dataset(tmp_path):
    import xarray

    wave = pv.solve(pv.equation("c*u - u_xx = u^3", c=4))
    data = wave.to_xarray()
    assert float(data.u.sel(x=0)) == pytest.approx(8**0.5)
    assert (data.attrs["equation"], data.attrs["parameter_c"]) == ("c*u - u_xx = u^3", 4)
    data.to_netcdf(tmp_path / "wave.nc")
    xarray.testing.assert_identical(xarray.load_dataset(tmp_path / "wave.nc"), data)


def test_a_line_as_a_table(tmp_path):
    wave = pv.solve(pv.models.nls(LINE, speed=1))
    wave.save(tmp_path / "wave.csv")
    table = np.genfromtxt(tmp_path / "wave.csv", delimiter=",", names=True)
    assert_array_equal(table["x"], X)
    assert_array_equal(table["u_real"] + 1j * table["u_imag"], wave.u)
    with pytest.raises(ValueError, match="lacks its equation"):
        pv.load(tmp_path / "wave.csv")


def test_a_plane_is_no_table(tmp_path):
    with pytest.raises(ValueError, match="holds a 1-D wave"):
        pv.solve(pv.models.zakharov_kuznetsov()).save(tmp_path / "wave.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_typed_wave_comes_back_with_its_text_and_error(tmp_path, suffix):
    wave = pv.solve(pv.equation("μψ + a*ψ' − ψ'' = |ψ|²ψ", mu=1, a=1j, flow="schrodinger"))
    wave.save(tmp_path / f"wave{suffix}")
    again = pv.load(tmp_path / f"wave{suffix}")
    assert (str(again.problem), again.error) == (str(wave.problem), wave.error)
    assert again.problem.flow == "schrodinger"
    assert pv.solve(again.problem, again, accuracy=1e-11).peak == pytest.approx(1.5**0.5, rel=1e-10)


def test_only_a_long_solve_that_is_watched_shows_a_bar(capsys, monkeypatch):
    def shown(**options):
        pv.solve(gkdv(), callback=lambda *iterate: None, **options)
        return "solving" in capsys.readouterr().err

    assert shown(progress=True)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert not shown()
    monkeypatch.setattr(_progress, "PATIENCE", 0.0)
    assert shown()
    assert not shown(progress=False)
    monkeypatch.setattr("sys.stderr.isatty", lambda: False)
    assert not shown()


@allow_doubts
def test_a_wave_on_few_points_is_drawn_between_them():
    x, u = pv.solve(gkdv(3, pv.Grid(64, 24.0))).plot().axes[0].lines[0].get_data()
    assert x.size > 500
    assert_allclose(u, soliton(x, 3), atol=1e-3)


def test_a_vortex_is_drawn_by_modulus_and_phase():
    problem = pv.equation("u - lap(u) = |u|^2*u", pv.Grid((96, 96), 30.0))
    figure = pv.solve(problem, lambda x, y: (x + 1j * y) * np.exp(-(x**2 + y**2) / 4)).plot()
    modulus, phase = (axes.images[0].get_array() for axes in figure.axes if axes.images)
    assert modulus[tuple(n // 2 for n in modulus.shape)] < 0.05 * modulus.max()
    assert np.ptp(phase) > 6
