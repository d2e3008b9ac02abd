"""PDEs through files, sweeps, stores and branches."""

import json
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from cases import ROOT
from scipy.special import erfc, j0

import petvi_fast as pv

KDV = "u_t + 6*u*u_x + u_xxx = 0"
NLS = "I*u_t + u_xx/2 + |u|^2*u = 0"
HARMONICS = "I*u_t + u_xx + conj(u)*v = 0; 2*I*v_t + v_xx + 3*v + u^2/2 = 0"
#: Its wave is √2 sech x whatever tau is, and grows at 3/tau.
HEAT = "tau*u_t = u_xx - u + u^3"
GRID, SMALL = pv.Grid(256, 40.0), pv.Grid(96, 24.0)
#: With `well` for V, its wave is sech x. The lowest eigenvalue of 1 - ∂² - 4 sech²x is 1 - s²,
#: where s(s + 1) = 4, and the wave grows at half of that.
WELL = "2*u_t = u_xx - u - V*u + u^3"
WELL_GROWTH = (((17**0.5 - 1) / 2) ** 2 - 1) / 2

pytestmark = pytest.mark.filterwarnings(
    "ignore::petvi_fast.DomainWarning", "ignore::petvi_fast.ResolutionWarning"
)


def well(x):
    return -1 / np.cosh(x) ** 2


def untraced_well(x):
    return well(x) * (erfc(x) + erfc(-x)) / 2


def saved(wave, folder, suffix=".npz"):
    wave.save(folder / f"wave{suffix}")
    return pv.load(folder / f"wave{suffix}")


def assert_moves_alike(wave, loaded):
    runs = [pv.evolve(each, 0.05, 1.1 * wave.u, dt=0.01, snapshots=2) for each in (wave, loaded)]
    assert abs(runs[0].u[-1] - runs[0].u[0]).max() > 1e-4
    np.testing.assert_allclose(runs[1].u, runs[0].u, atol=1e-11)


def edit_info(path, edit):
    arrays = dict(np.load(path))
    info = json.loads(str(arrays["info"]))
    edit(info["problem"])
    np.savez(path, **arrays | {"info": json.dumps(info)})


# Files.

WAVES = {
    "a chosen grid": lambda: pv.solve(pv.equation(KDV, speed=4)),
    "optics' letters": lambda: pv.solve(
        pv.equation("I*A_z + A_tt/2 + |A|^2*A = 0", GRID, time="z", frequency=1)
    ),
    "a list of speeds": lambda: pv.solve(
        pv.equation(
            NLS.replace("u_xx", "lap(u)"), pv.Grid((64, 64), 18.0), speed=[0.2, 0.3], frequency=0.5
        )
    ),
    "a list of frequencies": lambda: pv.solve(pv.equation(HARMONICS, GRID, frequency=[1, 2])),
    "an eliminated field": lambda: pv.solve(
        pv.equation("u_t + 2*u*u_x + u_xxx = v_y; v_x = u_y", pv.Grid((128, 64), 30.0), speed=1)
    ),
    "a fixed power": lambda: pv.solve_at_power(pv.equation(NLS, GRID), 3.0),
    "a function, a field and a fixed power": lambda: pv.solve_at_power(
        pv.equation("I*u_t + u_xx = V*u + v*u; v_xx = |u|^2", SMALL, V=lambda x: x**2 / 9), 3.0
    ),
    "a function of the radius": lambda: pv.solve(
        pv.equation(
            "2*u_t = lap(u) - u - V(sqrt(x^2 + y^2))*u + u^3",
            pv.Grid((64, 64), 16.0),
            V=lambda r: -np.exp(-(r**2)) / 2,
        )
    ),
}


@pytest.mark.parametrize("name", WAVES)
def test_a_loaded_wave_moves_as_it_did(name, tmp_path):
    wave = WAVES[name]()
    for suffix in (".npz", ".mat"):
        loaded = saved(wave, tmp_path, suffix)
        np.testing.assert_array_equal(loaded.u, wave.u)
        assert str(loaded.problem).splitlines()[1:] == str(wave.problem).splitlines()[1:]
        assert_moves_alike(wave, loaded)


@pytest.mark.parametrize(
    ("written", "V"),
    [
        ("V", well),
        ("V(x)", well),
        ("(-V(x)*V(0))", well),
        ("V(2*x)", lambda x: well(x / 2)),
        ("V", well(GRID.x[0])),
        ("V", untraced_well),
        ("V(x)", untraced_well),
    ],
)
def test_a_function_or_an_array_is_stored_with_the_pde(written, V, tmp_path):
    wave = pv.solve(pv.equation(WELL.replace("V", written), GRID, V=V))
    loaded = pickle.loads(pickle.dumps(saved(saved(wave, tmp_path, ".mat"), tmp_path)))
    assert pv.stability(loaded, count=1).growth_rate == pytest.approx(WELL_GROWTH, rel=1e-6)


def test_a_steady_text_with_a_function_keeps_its_sign(tmp_path):
    wave = pv.solve(pv.equation("u_xx - u - V*u + u^3 = 0", GRID, V=well, flow="gradient"))
    with pytest.warns(pv.FlowWarning, match="negated"):
        pv.evolve(saved(wave, tmp_path), 0.01, snapshots=2)


def _changed_after_the_solve():
    depth = [1.0]
    wave = pv.solve(pv.equation(WELL, GRID, V=lambda x: depth[0] * well(x)))
    depth[0] = 0.5
    return wave


@pytest.mark.parametrize(
    ("solved", "reason"),
    [
        (_changed_after_the_solve, "has changed since"),
        (
            lambda: pv.solve(
                pv.equation(WELL.replace("V", "V(2*x)"), GRID, V=lambda x: -j0(x) / 4)
            ),
            "V cannot be traced",
        ),
    ],
)
def test_a_pde_that_cannot_be_stored_is_refused_with_the_reason(solved, reason, tmp_path):
    loaded = saved(saved(solved(), tmp_path), tmp_path, ".mat")
    assert loaded.problem.residual(loaded.u) < 1e-8
    for flow in (None, "gradient"):
        with pytest.raises(ValueError, match=f"PDE is not in its file.*{reason}"):
            pv.stability(loaded, flow)
        with pytest.raises(ValueError, match=reason):
            pv.evolve(loaded, 1, flow=flow)


def test_a_pde_whose_text_is_refused_takes_no_other_flow(tmp_path):
    pv.solve(pv.equation(KDV, GRID, speed=1)).save(tmp_path / "wave.npz")
    edit_info(tmp_path / "wave.npz", lambda problem: problem.update(text="u_t + = 0"))
    with pytest.raises(ValueError, match="its text is refused"):
        pv.stability(pv.load(tmp_path / "wave.npz"), "kdv")


def test_a_picture_has_the_letters_and_the_frame_of_its_pde():
    figure = WAVES["optics' letters"]().plot()
    assert figure.axes[0].get_xlabel() == "t"
    assert "= 0, frequency = 1, peak" in figure.get_suptitle()


def test_the_sample_of_a_pde_opens():
    for suffix in (".npz", ".mat"):
        wave = pv.load(ROOT / f"tests/samples/pde_v2{suffix}")
        np.testing.assert_allclose(wave.u, 1 / np.cosh(wave.problem.grid.x[0]), atol=1e-4)
        assert pv.stability(wave, count=1).growth_rate == pytest.approx(WELL_GROWTH, rel=1e-4)


def test_an_old_file_keeps_names_that_now_have_a_meaning():
    wave = pv.load(ROOT / "tests/samples/names_v2.npz")
    assert wave.problem.parameters == {"speed": 2, "time": 3, "a_t": 0.5, "frequency": 1}
    assert wave.problem.residual(wave.u) < 1e-8
    assert "speed*u" in repr(wave.problem)


# Sweeps and branches.


def growth(wave):
    return pv.stability(wave, count=1).growth_rate


def test_a_sweep_of_speeds_builds_few_models(monkeypatch):
    from petvi_fast._model import Model

    bind, calls = Model.bind, []
    monkeypatch.setattr(Model, "bind", lambda *args: calls.append(1) or bind(*args))
    speeds = np.linspace(1, 4, 200)
    np.testing.assert_allclose(pv.sweep(KDV, {"speed": speeds}, grid=GRID).peak, speeds / 2, 1e-7)
    assert len(calls) < len(speeds) / 5


@pytest.mark.parametrize("given", [{"frequency": 1}, {"fixed": {"frequency": [1]}}])
def test_speeds_pass_through_zero(given):
    speeds = np.array([-0.5, -0.25, 0, 0.25, 0.5])
    swept = pv.sweep(NLS, {"speed": speeds}, grid=GRID, **given)
    followed = pv.continuation(NLS, "speed", speeds, grid=GRID, **given)
    for found in (swept, followed):
        np.testing.assert_allclose(found.peak, np.sqrt(2 - speeds**2), 1e-8)


def test_a_speed_along_y_is_swept_in_a_medium_that_varies_along_x():
    text = "I*u_t + lap(u)/2 + sech(x)^2*u/10 + |u|^2*u = 0"
    grid, speeds = pv.Grid((64, 64), 18.0), np.array([0, 0.2, 0.4])
    fixed = {"speed_x": 0, "frequency": 0.6}
    moving = pv.sweep(text, {"speed_y": speeds}, grid=grid, fixed=fixed)
    resting = pv.sweep(text, {"frequency": 0.6 - speeds**2 / 2}, grid=grid, speed=0)
    np.testing.assert_allclose(moving.power, resting.power, 1e-5)  # Galileo's symmetry


def test_frequencies_out_of_their_ratio_fail_in_the_middle_of_a_sweep():
    values = np.array([1, 1.1, 1.2])
    found = pv.sweep(HARMONICS, {"frequency_u": values, "frequency_v": 2 * values}, grid=GRID)
    np.testing.assert_array_equal(found.success, np.eye(3, dtype=bool))
    assert "cannot turn" in found.message[0, 1]


def test_the_waves_of_a_sweep_keep_their_pde_in_other_processes():
    with ProcessPoolExecutor(1) as pool:
        found = pv.sweep(HEAT, {"tau": [1, 2, 3]}, grid=SMALL, measure={"g": growth}, executor=pool)
    np.testing.assert_allclose(found.measurements["g"], [3, 1.5, 1], 1e-4)


def test_a_branch_keeps_its_pde(tmp_path):
    text = "2*A_z = A_tt - c*A + A^3"
    found = pv.branch(text, "c", 1, bounds=(1, 1.1), grid=SMALL, time="z", stability=True)
    np.testing.assert_allclose(found.growth_rate, 1.5 * found.values, 1e-4)
    assert growth(saved(found.at(1.05)[0], tmp_path)) == pytest.approx(1.575, 1e-4)


def test_a_start_may_be_text():
    text, start = KDV.replace("u*u_x", "u^2*u_x"), "-speed*sech(x)"
    assert pv.sweep(text, {"speed": [1, 1.1]}, start, grid=GRID).u.min() < -1
    assert pv.branch(text, "speed", 1, start, bounds=(1, 1.1), grid=GRID).u.min() < -1


def test_what_would_fail_at_every_point_is_refused_at_once():
    with pytest.raises(ValueError, match="its own flow"):
        pv.sweep(KDV, {"speed": [1, 2]}, flow="kdv")
    with pytest.raises(ValueError, match="its own flow"):
        pv.branch(lambda c: pv.equation(KDV, speed=c), "c", 1, bounds=(1, 2), flow="kdv")
    with pytest.raises(TypeError, match="both in fixed and as an option"):
        pv.sweep(NLS, {"speed": [0]}, frequency=1, fixed={"frequency": 2})


@pytest.mark.parametrize(
    "other",
    [
        {"fixed": {"tau": 2}},
        {"family": "tau*u_tt = u_xx - c*u + u^3"},
        {"family": "tau*u_z = u_xx - c*u + u^3", "time": "z"},
        {"family": "c*u - u_xx = u^3", "fixed": {}},
    ],
)
def test_a_store_with_measurements_belongs_to_one_pde(other, store):
    study = {"family": "tau*u_t = u_xx - c*u + u^3", "fixed": {"tau": 1}, "grid": GRID}
    study["parameters"] = {"c": [1, 1.5, 2]}
    measured = {"store": store, "measure": {"m": lambda wave: wave.peak}}
    pv.sweep(**study, **measured)
    assert pv.sweep(**study, **measured).reused == 3
    with pytest.raises(ValueError, match="belongs to a different study"):
        pv.sweep(**study | other, **measured)


def test_a_store_knows_one_pde_however_it_is_built(store):
    options = {"store": store, "measure": {"g": growth}}
    pv.sweep(HEAT, {"tau": [1, 2, 3]}, grid=SMALL, **options)
    again = pv.sweep(lambda tau: pv.equation(HEAT, SMALL, tau=tau), {"tau": [1, 2, 3]}, **options)
    assert again.reused == 3


def test_a_store_without_measurements_serves_any_pde_with_its_waves(store):
    pv.sweep("speed*u - u_xx = 3*u^2", {"speed": [1, 2, 3]}, grid=GRID, store=store)
    assert pv.sweep(KDV, {"speed": [1, 2, 3]}, grid=GRID, store=store).reused == 3
