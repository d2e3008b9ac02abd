import csv
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from cases import LINE, X, allow_doubts, environment, helmholtz, sech
from families import GRID, POINTS, gkdv
from numpy.testing import assert_allclose, assert_array_equal

import petvi_fast as pv


@pytest.fixture(scope="module")
def plain():
    return pv.sweep(gkdv, POINTS, workers=1)


def test_peaks_and_powers_match_the_closed_form(plain):
    c, p = POINTS["c"][:, None], POINTS["p"]
    assert plain.success.all()
    assert plain.u.shape == (16, 8, 256)
    assert_allclose(plain.peak, (c * (p + 1) / 2) ** (1 / (p - 1)), rtol=1e-7)
    assert_allclose(plain.power[:, -1], 4 * POINTS["c"] ** 0.5, rtol=1e-7)
    assert max(gkdv(c[i, 0], p[j]).residual(plain.u[i, j]) for i, j in np.ndindex(16, 8)) < 1.1e-10


def test_workers_and_executors_change_no_bit(plain, monkeypatch):
    assert_array_equal(pv.sweep(gkdv, POINTS, workers=3).u, plain.u)
    with ThreadPoolExecutor(2) as pool:
        assert_array_equal(pv.sweep(gkdv, POINTS, executor=pool).u, plain.u)
    monkeypatch.setenv("PYTHONPATH", environment()["PYTHONPATH"])
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_array_equal(pv.sweep(gkdv, POINTS, executor=pool).u, plain.u)


def well(potential):
    return pv.Problem(LINE, helmholtz, pv.Power(3), potential=potential)


FAMILIES = {
    "sign": lambda a: pv.Problem(LINE, helmholtz, pv.Power(2, a - 0.5)),
    "polarity": lambda a: pv.Problem(LINE, helmholtz, pv.Power(2, a - 0.5) + pv.Power(3)),
    "moving guess": lambda a: pv.Problem(
        LINE, helmholtz, pv.Power(3), guess=np.exp(-((X - a) ** 2))
    ),
    "guess's sign": lambda a: pv.Problem(
        LINE, helmholtz, pv.Power(3), guess=(a - 0.5) * np.exp(-(X**2))
    ),
    "turns complex": lambda a: pv.models.nls(LINE, speed=a),
    "box": lambda a: pv.Problem(pv.Grid(256, 2 + 40 * a), helmholtz, pv.Power(3)),
    "resonance": lambda a: pv.models.benjamin1d(pv.Grid(512, 100.0), Gamma=1.2 * a),
    "system": lambda a: pv.models.second_harmonic(GRID, alpha=1 + a),
    "deepening well": lambda a: well(lambda x: -0.8 * a * sech(x) ** 2),
    "two wells, either deeper": lambda a: well(
        lambda x: -0.6 * a * sech(x - 6) ** 2 - 0.6 * (1 - a) * sech(x + 6) ** 2
    ),
    "well to barrier": lambda a: well(lambda x: (a - 0.5) * sech(x) ** 2),
    "traced": lambda a: pv.Problem(LINE, helmholtz, lambda u: u**3 / (1 + 1.2 * a * u**2)),
    "flat top": lambda a: pv.Problem(LINE, helmholtz, pv.Power(3) + pv.Power(5, -0.2 * a)),
    "matrix": lambda a: pv.MatrixProblem([[2 + a, -1], [-1, 2]], pv.Power(-2)),
    "2-D": lambda a: pv.models.zakharov_kuznetsov(pv.Grid((64, 60), 24.0), c=1 + a),
}


@allow_doubts
@pytest.mark.parametrize("kind", FAMILIES)
def test_each_point_is_what_solve_gives(kind):
    values = np.linspace(0, 1, 96)
    result = pv.sweep(FAMILIES[kind], {"a": values})
    for i, a in enumerate(values):
        wave = pv.solve(FAMILIES[kind](a), check=False)
        assert result.status[i] is wave.status
        if wave.success:
            assert_allclose(result.u[i], wave.u, atol=1e-8 * wave.peak)
            assert result.power[i] == pytest.approx(wave.power, rel=1e-7)
            assert result.energy[i] == pytest.approx(wave.energy, rel=1e-6)
        else:
            assert np.isnan(result.u[i]).all()
            assert result.message[i] == wave.message


@pytest.mark.parametrize("kind", ["deepening well", "traced", "system"])
def test_neighbours_save_steps(kind):
    values = np.linspace(0.1, 0.5, 512)
    alone = pv.solve(FAMILIES[kind](0.3)).nit
    assert pv.sweep(FAMILIES[kind], {"a": values}).nit.mean() < 0.7 * alone


@allow_doubts
@pytest.mark.parametrize(
    "text",
    [
        "c*u + op(|k|^(1 + a), u) = u^2",
        "c*u - u_xx = (a - 0.5)*u^2",
        "(c - 2*a)*u - u_xx = u^(2 + a)",
        "c*u - u_xx = a*u^2 + u^3",
        "c*u - a*u_xx = op(1/(1 + a*k^2), u^2)",
        "c*u + op(k/tanh(k) - 1, u) = abs(u)^(1 + a)*u",
        "c*u - u_xx - a*sech(x)^2*u/2 = u^3",
    ],
)
def test_each_point_of_a_text_is_what_solve_gives(text):
    points = {"c": [1.0, 1.5], "a": np.linspace(0, 1, 41)}
    result = pv.sweep(text, points, grid=GRID)
    alone = pv.sweep(lambda **at: pv.equation(text, GRID, **at), points, callback=lambda *_: None)
    assert_array_equal(result.success, alone.success)
    assert_allclose(result.u, alone.u, atol=1e-7 * np.nanmax(alone.peak))
    assert_allclose([result.power, result.energy], [alone.power, alone.energy], rtol=1e-6)


@pytest.mark.parametrize("ordered", [False, True])
def test_the_power_may_be_fixed_or_swept(ordered):
    def run(family, name, values, **options):
        if ordered:
            return pv.continuation(family, name, values, **options)
        return pv.sweep(family, {name: values}, **options)

    P = np.array([4.0, 5.0, 6.0])
    swept = run("-u_xx = u^3", "power", P, grid=LINE)
    assert_allclose([swept.power, swept.shift, swept.energy], [P, P**2 / 16, -(P**3) / 48])
    fixed = run("-u_xx = g*u^3", "g", P, grid=LINE, power=1.0)
    assert_allclose(fixed.to_xarray()["shift"], P**2 / 16)
    own = run(lambda power: gkdv(1.0, power), "power", [2, 3])
    assert_allclose([own.peak, own.shift], [[1.5, 2**0.5], [0, 0]], rtol=1e-8)


def test_text_stays_text(tmp_path):
    names = ["=1+1", "@x", "$a_b_c$", "inf"]
    result = pv.sweep(lambda name, s: gkdv(1, 2), {"name": names, "s": [-1, 1, np.inf]})
    result.to_csv(tmp_path / "a.csv")
    rows = list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))[1::3]
    assert [row[:2] for row in rows] == [[n, "-1.0"] for n in ["'=1+1", "'@x", *names[2:]]]
    axes = result.plot(tmp_path / "a.png").axes[0]
    assert [t.get_text().replace("\\$", "$") for t in axes.get_xticklabels()] == sorted(names)


def test_two_columns_cannot_share_a_name():
    with pytest.raises(ValueError, match="power_parameter"):
        pv.sweep(lambda power: gkdv(1, power), {"power": [2]}, measure={"power_parameter": len})


def test_exceptions_are_recorded_and_measurements_taken():
    def family(c):
        return gkdv(1 / c, 3)

    measure = {
        "mass": lambda wave: wave.problem.grid.integrate(wave.u),
        "broken": lambda wave: wave.missing,
    }
    with pytest.warns(UserWarning, match="broken failed"):
        result = pv.sweep(family, {"c": [0, 1, 2]}, measure=measure, keep_profiles=False)
    assert result.status.tolist() == ["error", "converged", "converged"]
    assert "ZeroDivisionError" in result.message[0]
    assert "broken failed" in result.message[1]
    assert_allclose(
        result.measurements["mass"], [np.nan, 2**0.5 * np.pi, 2**0.5 * np.pi], rtol=1e-7
    )
    assert result.u is None


def test_doubtful_waves_give_one_warning():
    with pytest.warns(pv.DomainWarning) as caught:
        pv.sweep(gkdv, {"c": [0.02, 0.03, 1], "p": [3]})
    assert len(caught) == 1


def test_exports(plain, tmp_path):
    data = plain.to_xarray()
    assert data.u.dims == ("c", "p", "x")
    assert float(data.peak.sel(c=2, p=2)) == pytest.approx(3)
    plain.to_csv(tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [float(row["peak"]) for row in rows] == plain.peak.ravel().tolist()
    assert (rows[1]["c"], rows[1]["status"]) == ("0.8", "converged")


@pytest.mark.parametrize("p", [[2], [2, 3]])
def test_pictures_mark_the_failures(tmp_path, p):
    figure = pv.sweep(gkdv, {"c": [0, 1, 2], "p": p}).plot(tmp_path / "a.png")
    (marks,) = [line for line in figure.axes[0].lines if line.get_label() == "failed"]
    assert marks.get_xdata().tolist() == [0] * len(p)


def test_the_progress_bar_shows_when_asked(capsys):
    pv.sweep(gkdv, POINTS, progress=True)
    assert "128/128" in capsys.readouterr().err
    pv.sweep(gkdv, POINTS)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("parameters", "options", "error", "words"),
    [
        ({}, {}, ValueError, "empty"),
        ({"c": [], "p": [2]}, {}, ValueError, "non-empty"),
        ({"c": 1, "p": [2]}, {}, ValueError, "list"),
        ({"cc": [1], "p": [2]}, {}, TypeError, "Did you mean 'c'"),
        (POINTS, {"tolerance": 1}, TypeError, "Did you mean 'tol'"),
        (POINTS, {"workers": 0}, ValueError, "workers"),
        (POINTS, {"executor": 4}, TypeError, "executor"),
        (POINTS, {"u0": np.ones(3)}, ValueError, "shape"),
        (POINTS, {"measure": {"peak": len}}, ValueError, "rename"),
        ({"c": range(10**7), "p": range(10**7)}, {}, ValueError, "memory"),
    ],
)
def test_bad_studies_are_refused(parameters, options, error, words):
    with pytest.raises(error, match=words):
        pv.sweep(gkdv, parameters, **options)


def test_continuation_halves_a_step_that_is_too_long():
    visited = []

    def family(a):
        visited.append(a)
        return pv.Problem(
            LINE, helmholtz, pv.Power(3), potential=lambda x: -2 * np.exp(-((x - a) ** 2)) + 1
        )

    branch = pv.continuation(family, "a", [0.0, 6.0], method="newton")
    assert branch.success.all()
    assert X[branch.u[1].argmax()] == pytest.approx(6, abs=0.1)
    assert any(0 < a < 6 for a in visited)


def test_a_text_is_a_family():
    c = np.linspace(1, 2, 5)
    result = pv.sweep("c*u - u_xx = a*u^p", {"c": c, "p": [2, 3]}, grid=LINE, fixed={"a": 2})
    assert_allclose(result.peak, np.stack([0.75 * c, c**0.5], 1), rtol=1e-9)
    assert result.u.shape == (5, 2, 512)


@pytest.mark.parametrize("ordered", [False, True])
def test_without_a_grid_each_point_chooses_its_own(ordered):
    text, c = "c*u - u_xx = u^2", np.geomspace(1e-4, 1e4, 9)
    result = pv.continuation(text, "c", c) if ordered else pv.sweep(text, {"c": c})
    assert_allclose(result.peak, 1.5 * c, rtol=1e-6)
    assert result.u is None


def test_a_text_takes_the_options_of_equation():
    result = pv.sweep("c*u - lap(u) = u^3", {"c": [1, 4]}, ndim=2)
    assert_allclose(result.power, 11.7008965, rtol=1e-5)


def test_a_text_that_no_point_could_solve_is_refused_at_once():
    with pytest.raises(ValueError, match="p has no value"):
        pv.sweep("c*u - u_xx = u^p", {"c": [1, 2]})
    with pytest.raises(ValueError, match="both fixed and swept"):
        pv.sweep("c*u - u_xx = u^2", {"c": [1, 2]}, fixed={"c": 1})
