"""Evolution in time, against closed forms and against `stability`."""

import numpy as np
import pytest
from cases import LINE, X, sech
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import petvi_fast as pv

KDV = pv.equation("-u_xx = 3*u^2", pv.Grid(512, 80.0), flow="kdv")
NLS = pv.equation("-u_xx/2 = |u|^2*u", LINE, flow="schrodinger")


def collision(t, x=KDV.grid.x[0], a=1.5, b=1.0):
    f, g = np.exp(a * (x + 6) - a**3 * t), np.exp(b * (x + 4) - b**3 * t)
    both = ((a - b) / (a + b)) ** 2 * f * g
    tau, slope = 1 + f + g + both, a * f + b * g + (a + b) * both
    return 2 * ((a * a * f + b * b * g + (a + b) ** 2 * both) / tau - (slope / tau) ** 2)


def breather(t):
    top = 4 * np.exp(0.5j * t) * (np.cosh(3 * X) + 3 * np.exp(4j * t) * np.cosh(X))
    return top / (np.cosh(4 * X) + 4 * np.cosh(2 * X) + 3 * np.cos(4 * t))


def test_a_collision_converges_at_the_fourth_order():
    runs = [pv.evolve(KDV, 4, collision(0), dt=dt, snapshots=8) for dt in (0.02, 0.01, 0.005)]
    errors = [abs(run.u - collision(run.t[:, None])).max() for run in runs]
    assert_allclose(np.log2(np.divide(errors[:-1], errors[1:])), 4, atol=0.35)
    assert [run.steps for run in runs] == [200, 400, 800]


@pytest.mark.parametrize("tol", [1e-5, 1e-8, 1e-10])
def test_chosen_steps_meet_the_tolerance(tol):
    run = pv.evolve(KDV, 4, collision(0), tol=tol, snapshots=5)
    assert tol / 3000 < abs(run.u - collision(run.t[:, None])).max() < tol
    assert run.drift.keys() == {"mass", "power", "energy"}
    assert max(run.drift.values()) < 3 * tol


def test_a_breather():
    grid = pv.Grid(1024, 60.0)
    run = pv.evolve(
        pv.equation("-u_xx/2 = u^3", grid), 1, lambda x: 2 * sech(x), flow="schrodinger"
    )
    assert_allclose(run.u[:, ::2], breather(run.t[:, None]), atol=1e-7)
    assert_allclose(run.conserved["power"], 8)


def test_a_moving_soliton():
    run = pv.evolve(NLS, 3, sech(X) * np.exp(1j * X), snapshots=4)
    assert_allclose(run.u, sech(X - run.t[:, None]) * np.exp(1j * X), atol=1e-8)


def test_a_steady_wave_needs_few_steps_at_any_speed():
    """In its own frame a soliton does not change, so a step of any length is exact."""
    problem = pv.equation("-u_xx = 3*u^2", pv.Grid(2048, 60.0), flow="kdv")
    run = pv.evolve(problem, 1, lambda x: 2 * sech(x) ** 2, snapshots=3)
    assert_allclose(run.u[-1], 2 * sech(problem.grid.x[0] - 4) ** 2, atol=1e-8)
    assert run.steps < 20


def test_a_narrow_barrier_breaks_translation_on_a_large_grid():
    """It lies between the points of a grid that would hold the field."""
    text = "-u_xx + exp(-((x - 0.117)/0.02)^2)*u = 3*u^2"
    problem = pv.equation(text, pv.Grid(8192, 60.0), flow="kdv")
    run = pv.evolve(problem, 1e-6, lambda x: 0.5 * sech((x + 20) / 2) ** 2, dt=1e-6, snapshots=2)
    assert run.conserved.keys() == {"mass", "energy"}


def test_a_slight_asymmetry_is_not_folded_away():
    """Under the heat equation the amplitude of sin(x) falls as exp(-t)."""
    grid = pv.Grid(32, 2 * np.pi)
    (x,) = grid.x
    problem = pv.equation("-u_xx = 1e-12*u^3", grid, flow="gradient", periodic=True)
    run = pv.evolve(problem, 1, np.cos(x) + 1e-11 * np.sin(x), snapshots=2)
    assert 2 * np.mean(run.u[-1] * np.sin(x)) == pytest.approx(1e-11 / np.e, rel=1e-3, abs=0)


def test_two_harmonics_conserve_the_power_of_manley_and_rowe():
    text = "u - u_xx = conj(u)*v; 2*v - v_xx/2 = u^2/2"
    run = pv.evolve(pv.equation(text, LINE), 1, [sech(X), 0 * X], flow="schrodinger", snapshots=3)
    assert LINE.integrate(abs(run.u[-1, 1]) ** 2) > 0.01
    assert_allclose(run.conserved["power"], 2)


def test_a_flow_that_is_a_function():
    problem = pv.equation("-u = u^2/2", LINE)  # a symbol of 1, and u_t + u_x + u u_x = u_xxt
    wave = pv.models.bbm(LINE, c=2.0).exact
    flow = lambda k: -1j * k / (1 + k**2)  # noqa: E731
    run = pv.evolve(problem, 2, wave, flow=flow, snapshots=2)
    assert_allclose(run.u[-1], 3 * sech((X - 4) / 8**0.5) ** 2, atol=1e-6)
    assert run.drift["momentum"] < 1e-8


def test_a_sine_gordon_breather():
    def exact(t):
        return 4 * np.arctan(0.8 / 0.6 * np.sin(0.6 * t) * sech(0.8 * X))

    problem = pv.equation("u - u_xx = u - sin(u)", LINE, flow="wave")
    run = pv.evolve(problem, 5, 0 * X, velocity=3.2 * sech(0.8 * X), snapshots=6)
    assert_allclose(run.u, exact(run.t[:, None]), atol=1e-7)
    assert run.drift["energy"] < 1e-8


SMALL = pv.Grid(48, 12.0), pv.Grid((20, 18), 8.0), pv.Grid((12, 10, 12), 6.0)
TWINS = {
    "trap": ("-u_xx/2 + x^2/2*u = -|u|^2*u", 0, "schrodinger"),
    "coupler": ("u - u_xx - v = |u|^2*u; 2*v - v_xx - u = |v|^2*v", 0, "schrodinger"),
    "loss and forcing": ("(1 - I)*u - u_xx = |u|^2*u - I", 0, "schrodinger"),
    "nonlocal": ("u - u_xx = u*op(1/(1 + k^2), u^2)", 0, "gradient"),
    "2-D": ("u - lap(u) = |u|^2*u/(1 + |u|^2)", 1, "schrodinger"),
    "3-D": ("u - lap(u) = u^2", 2, "gradient"),
}


@pytest.mark.filterwarnings("ignore::petvi_fast.ResolutionWarning")
@pytest.mark.parametrize("skew", [0, 0.3])
@pytest.mark.parametrize("kind", TWINS)
def test_against_runge_and_kutta_in_numpy(kind, skew):
    text, size, flow = TWINS[kind]
    problem, J = pv.equation(text, SMALL[size]), -1j if flow == "schrodinger" else -1.0
    u0 = np.exp(-sum((x - skew) ** 2 for x in problem.grid.x) / 2) * np.ones(problem.shape) * -J

    def rate(t, u):
        u = u.reshape(problem.shape)
        return J * (problem.linear(u) - problem.nonlinear(u)).ravel()

    slow = solve_ivp(rate, (0, 0.2), u0.ravel(), "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    assert_allclose(
        pv.evolve(problem, 0.2, u0, flow=flow, snapshots=2).u[-1].ravel(), slow, atol=3e-8
    )


def test_a_matrix():
    dimer = pv.MatrixProblem([[0, -1], [-1, 0]], pv.ModulusPower(3, 1e-12))
    run = pv.evolve(dimer, 2, [1, 0], flow="schrodinger")
    assert_allclose(abs(run.u[:, 0]), abs(np.cos(run.t)), atol=1e-8)


@pytest.mark.parametrize(
    ("p", "flow"), [(6, "kdv"), (7, "schrodinger"), (3, "wave"), (3, "gradient")]
)
def test_a_wave_grows_along_its_leading_mode_as_predicted(p, flow):
    wave = pv.solve(pv.equation(f"u - u_xx = u^{p}", pv.Grid(1024, 80.0), flow=flow), tol=1e-13)
    found = pv.stability(wave)
    change, rate = 1e-6 * found.modes[0], found.growth_rate
    options = {"velocity": rate * change} if flow == "wave" else {}
    run = pv.evolve(wave, 3 / rate, wave.u + change, tol=1e-11, snapshots=4, **options)
    assert_allclose(abs(run.u - wave.u).max(1), 1e-6 * np.exp(rate * run.t), rtol=2e-3)


@pytest.mark.parametrize("name", ["gkdv", "nls", "bbm", "boussinesq", "second_harmonic", "gpe"])
def test_a_stable_wave_stays(name):
    wave = pv.solve(getattr(pv.models, name)())
    assert pv.stability(wave).verdict == "stable"
    run = pv.evolve(wave, 5, wave.u * (1 + 1e-5), snapshots=3)
    assert abs(abs(run.u) - abs(wave.u)).max() < 1e-3
    assert max(run.drift.values()) < 1e-7


@pytest.mark.parametrize(
    ("text", "flow", "options", "status"),
    [
        ("-u_xx = |u|^6*u", "schrodinger", {}, "blow-up"),
        ("-u_xx = u^3", "gradient", {}, "blow-up"),
        ("-1e-6*u_xx = u^2", "kdv", {}, "unresolved"),
        ("-u_xx = u^3", "gradient", {"dt": 0.5}, "diverged"),
    ],
)
def test_a_run_that_cannot_go_on_keeps_its_snapshots(text, flow, options, status, tmp_path):
    with pytest.warns(UserWarning, match="t = "):
        run = pv.evolve(pv.equation(text, LINE), 5, 1.4 * sech(X), flow=flow, **options)
    assert (run.status, type(run.status), run.success) == (status, str, False)
    assert 1 <= len(run.t) == len(run.u) < 101
    assert np.isfinite(run.u).all()
    assert status in run.plot(tmp_path / "a.png").get_suptitle()


def test_a_field_that_only_focuses_does_not_blow_up():
    """The cubic equation on a line has global solutions, however its peak may grow."""
    problem = pv.equation("-u_xx/2 = |u|^2*u", pv.Grid(128, 30.0), flow="schrodinger")
    with pytest.warns(UserWarning, match="more points"):
        run = pv.evolve(problem, 20, lambda x: 2 * sech(x / 2), tol=1e-4)
    assert run.status == "unresolved"


def test_exports(tmp_path, capsys):
    run = pv.evolve(
        pv.solve(pv.models.nls(pv.Grid((96, 96), 24.0))), 0.1, snapshots=5, progress=True
    )
    assert "4/4" in capsys.readouterr().err
    assert run.to_xarray().u.dims == ("t", "x", "y")
    assert len(run.plot(tmp_path / "a.png").axes) == 5


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"snapshots": 10**10}, "memory"),
        ({"snapshots": 1}, "at least 2"),
        ({"time": -1}, "positive"),
        ({"dt": 1e-300}, "steps"),
        ({"u0": None}, "needs a start"),
        ({"u0": X * np.nan}, "NaN"),
        ({"flow": "schroedinger"}, "Did you mean"),
        ({"velocity": X}, "second order"),
        ({"wave_or_problem": pv.equation("u - u_xx = u^2", LINE)}, "no flow"),
    ],
)
def test_bad_arguments_are_named(change, words):
    with pytest.raises((ValueError, TypeError), match=words):
        pv.evolve(**{"wave_or_problem": NLS, "time": 1, "u0": sech(X)} | change)


def test_steps_lengthen_after_a_rough_start():
    problem = pv.equation("0.7*u + 2*u_xx + u_xxxx = -u^3", pv.Grid(256, 40.0), periodic=True)
    noise = 1e-3 * np.random.default_rng(0).normal(size=256)
    with pytest.warns(pv.ResolutionWarning, match="the start"):
        assert pv.evolve(problem, 100, noise, flow="gradient").steps < 10000


def test_too_long_a_step_is_no_success():
    problem = pv.equation("u - u_xx = 2*u^3", pv.Grid(1024, 40.0), flow="schrodinger")
    with pytest.warns(UserWarning, match="shorter dt"):
        assert pv.evolve(problem, 2, lambda x: 2 * sech(x), dt=0.05).status == "inaccurate"


def test_a_text_whose_loss_was_negated_warns():
    problem = pv.equation("-0.5j*u + u_xx = |u|^2*u", LINE)
    for flow in ("schrodinger", lambda k: 1j):  # a function acts on the printed, negated problem
        with pytest.warns(pv.FlowWarning, match="negated"):
            run = pv.evolve(problem, 1, sech(X), flow=flow)
        assert LINE.integrate(abs(run.u[-1]) ** 2) == pytest.approx(2 / np.e)
