"""`evolve` from a start of one's own, on a grid that it chooses."""

import numpy as np
import pytest
from cases import LINE, X, sech
from numpy.testing import assert_allclose
from scipy.linalg import eigvalsh_tridiagonal
from scipy.special import erf, jv

import petvi_fast as pv
from petvi_fast.dynamics import _chosen_grid, _watch

KDV = "u_t + 6*u*u_x + u_xxx = 0"
NLS = "I*u_t + u_xx/2 + |u|^2*u = 0"
BOX = pv.Grid(128, 30.0)
(Y,) = BOX.x
BUMP = np.exp(-(Y**2) / 4)


def x_of(run):
    return run.problem.grid.x[0]


# Closed forms, on grids that evolve chooses.


def test_a_tall_sech_squared_splits_into_two_solitons():
    run = pv.evolve(KDV, 0.1, "6*sech(x)^2", tol=1e-6, snapshots=4)
    x, t = x_of(run), run.t[:, None]
    above = 3 + 4 * np.cosh(2 * x - 8 * t) + np.cosh(4 * x - 64 * t)
    below = 3 * np.cosh(x - 28 * t) + np.cosh(3 * x - 36 * t)
    assert_allclose(run.u, 12 * above / below**2, atol=2e-5)
    assert KDV in str(run)
    assert run.to_xarray().pde == KDV


def test_a_gaussian_sheds_the_soliton_that_scattering_predicts(tmp_path):
    """The lowest level -κ² in the well -u gives a soliton of height 2κ²."""
    run = pv.evolve(pv.equation(KDV), 5.0, "3*exp(-x^2/4)")
    x, h = np.linspace(-12, 12, 4001, retstep=True)
    well = 2 / h**2 - 3 * np.exp(-(x**2) / 4)
    (level,) = eigvalsh_tridiagonal(well, np.full(4000, -1 / h**2), "i", (0, 0))
    grid = run.problem.grid
    fine = grid.resample(run.u[-1], pv.Grid(1 << 16, grid.length[0]))
    assert run.success
    assert np.ptp(run.plot(tmp_path / "a.png").axes[0].get_xlim()) < 0.7 * grid.length[0]
    assert fine.max() == pytest.approx(-2 * level, rel=3e-4)


def test_a_breather_of_schrodingers_equation():
    run = pv.evolve(pv.equation(NLS.replace("|u|", "g*|u|"), g=4), 0.8, "2*sech(x)/sqrt(g)")
    x, t = x_of(run), run.t[:, None]
    above = 2 * np.exp(0.5j * t) * (np.cosh(3 * x) + 3 * np.exp(4j * t) * np.cosh(x))
    below = np.cosh(4 * x) + 4 * np.cosh(2 * x) + 3 * np.cos(4 * t)
    assert_allclose(run.u, above / below, atol=3e-6)


def test_a_start_has_the_letters_of_its_equation():
    run = pv.evolve(pv.equation("I*A_z + A_tt/2 + |A|^2*A = 0", time="z"), 1, "sech(t)")
    assert_allclose(run.u[-1], sech(x_of(run)) * np.exp(0.5j), atol=1e-6)


def test_burgers_against_cole_and_hopf():
    run = pv.evolve("u_t - 0.5*u_xx + u*u_x = 0", 1, "exp(-x^2/4)", snapshots=3)
    x, y = x_of(run)[:, None], np.linspace(-40, 40, 2001)
    weights = np.exp(-((x - y) ** 2) / 2 - np.sqrt(np.pi) * erf(y / 2))
    assert_allclose(run.u[-1], ((x - y) * weights).sum(1) / weights.sum(1), atol=1e-6)
    assert_allclose(run.conserved["mass"], 2 * np.sqrt(np.pi))


def test_a_sine_gordon_breather_from_its_velocity():
    run = pv.evolve("u_tt - u_xx + sin(u) = 0", 11, 0, velocity="3.2*sech(0.8*x)", snapshots=12)
    t, hump = run.t[:, None], 4 / 3 * sech(0.8 * x_of(run))
    assert_allclose(run.u, 4 * np.arctan(np.sin(0.6 * t) * hump), atol=1e-6)
    u_t = 2.4 * np.cos(0.6 * t) * hump / (1 + (np.sin(0.6 * t) * hump) ** 2)
    assert_allclose(run.velocity, u_t, atol=1e-6)


@pytest.mark.parametrize("frame", [0, 0.6, -0.3])
def test_a_boussinesq_soliton_from_any_frame(frame):
    problem = pv.equation("u_tt - u_xx + u_xxxx + (u^2)_xx = 0", speed=frame)
    wave = "0.96*sech(0.4*x)^2"
    velocity = f"(0.6 - {frame})*0.8*tanh(0.4*x)*{wave}"
    run = pv.evolve(problem, 4, wave, velocity=velocity, snapshots=2)
    assert_allclose(run.u[-1], 0.96 * sech(0.4 * (x_of(run) - 4 * (0.6 - frame))) ** 2, atol=1e-6)


def test_a_spreading_field_is_measured_against_what_is_left_of_it():
    run = pv.evolve("u_t = u_xx", 1e4, "1 + exp(-x^2)", snapshots=2)
    assert_allclose(run.u[-1] - 1, np.exp(-(x_of(run) ** 2) / 40001) / 40001**0.5, atol=5e-8)


@pytest.mark.parametrize("dt", [None, 0.01])
def test_a_pulse_cannot_go_round_the_box_between_two_snapshots(dt):
    run = pv.evolve("u_t + 50*u_x = 0", 3, "exp(-(x - 1000)^2)", snapshots=2, dt=dt)
    assert_allclose(run.u[-1], np.exp(-((x_of(run) - 1150) ** 2)), atol=1e-6)
    assert run.u[-1].max() > 0.9
    assert run.problem.grid.length[0] < 1000


def test_a_beam_spreads_in_the_plane():
    run = pv.evolve(pv.equation("I*u_t + lap(u) = 0", ndim=2), 0.3, "exp(-x^2 - y^2)", snapshots=2)
    x, y = run.problem.grid.x
    assert_allclose(run.u[-1], np.exp(-(x**2 + y**2) / (1 + 1.2j)) / (1 + 1.2j), atol=1e-6)


def test_a_packet_swings_across_its_trap():
    run = pv.evolve("I*u_t = -u_xx/2 + x^2/2*u", np.pi, "exp(-(x - 5)^2/2)", tol=1e-6, snapshots=2)
    assert_allclose(abs(run.u[-1]), np.exp(-((x_of(run) + 5) ** 2) / 2), atol=1e-5)


def test_the_grid_holds_a_narrow_source_far_from_the_start():
    run = pv.evolve("u_t = u_xx + exp(-((x - 20)/0.05)^2)", 1, "exp(-x^2)", snapshots=2)
    mass = run.problem.grid.integrate(run.u[-1])
    assert mass == pytest.approx(1.05 * np.sqrt(np.pi), rel=1e-6)


@pytest.mark.parametrize(
    ("start", "norm"),
    [
        ("cos(40*x)*exp(-x^2)", 1601 / 2 * np.sqrt(np.pi / 2)),  # a carrier
        ("4*exp(2*x)/(1 + exp(2*x))^2", 16 / 15),  # NaN far away
        ("sech(1e4*x)", 2e4 / 3),
        ("1/(1 + x^2)", np.pi / 4),
    ],
)
def test_the_first_grid_holds_the_slope_of_any_pulse(start, norm):
    run = pv.evolve("u_t = u_xx", 1e-12, start, snapshots=2)
    grid = run.problem.grid
    assert grid.integrate(grid.derivative(run.u[0]) ** 2) == pytest.approx(norm, rel=1e-5)


def test_a_chain_keeps_its_sites():
    """Light that enters one waveguide of an array spreads as Bessel's functions."""
    text = "I*u_t + op(2*cos(k), u) + 1e-12*|u|^2*u = 0"
    run = pv.evolve(text, 30, "exp(-100*x^2)", snapshots=2)
    assert_allclose(abs(run.u[-1]), abs(jv(x_of(run), 60)), atol=1e-6)


def test_a_wave_brings_its_grid_as_the_first_guess():
    wave = pv.solve(pv.equation(KDV, pv.Grid(256, 40.0), speed=4))
    assert pv.evolve(KDV, 0.1, wave, snapshots=2).problem.grid.shape == (256,)
    run = pv.evolve(KDV, 8, wave, snapshots=2)
    assert_allclose(run.u[-1], 2 * sech(x_of(run) - 32) ** 2, atol=1e-6)


def test_a_steady_text_with_a_flow_gets_a_grid_too():
    run = pv.evolve("-u_xx/2 = u^3", 2, "sech(x)*exp(I*x)", flow="schrodinger", snapshots=2)
    assert_allclose(abs(run.u[-1]), sech(x_of(run) - 2), atol=1e-6)


# How a run on a chosen grid fails.


def test_a_run_that_outgrows_the_largest_grid_says_when(monkeypatch):
    monkeypatch.setitem(_watch._MOST_POINTS, 1, 256)
    with pytest.warns(UserWarning, match=r"edge of its box at t = .* longer box"):
        run = pv.evolve("u_t + u_x = 0", 100, "exp(-x^2)")
    assert (run.status, run.success) == ("outgrown", False)
    assert run.t[-1] < run.problem.grid.length[0] / 2
    assert_allclose(run.u[-1], np.exp(-((x_of(run) - run.t[-1]) ** 2)), atol=1e-3)
    assert pv.evolve(pv.equation("u_t + u_x = 0", BOX), 100, "exp(-x^2)").success


def test_rounding_error_on_an_unstable_background_is_not_cured_by_a_longer_box(monkeypatch):
    monkeypatch.setitem(_watch._MOST_POINTS, 1, 2048)
    with pytest.warns(UserWarning, match="rounding error has grown"):
        assert pv.evolve("u_t = u_xx + u*(1 - u)", 60, "exp(-x^2/4)").status == "outgrown"


def test_a_shock_is_not_chased_for_ever(monkeypatch):
    monkeypatch.setattr(_chosen_grid, "_WORK_BEFORE_THE_AIM", 1e4)
    monkeypatch.setitem(_chosen_grid._MOST_WORK, "unresolved", 1e5)
    with pytest.warns(UserWarning, match="more points than Grid"):
        run = pv.evolve("u_t + u*u_x = 0", 3, "exp(-x^2)", tol=1e-5)
    assert run.status == "unresolved"
    assert run.problem.grid.size < 2000


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("I*u_t + u_xx + |u|^4*u = 0", "1.6*sech(x)"),
        ("u_t = u_xx + u^3", "2*sech(x)"),
        ("u_tt + 0.1*u_t - u_xx + u = u^3", "2*sech(x)"),
        ("u_t = v; v_t = u_xx - u + u^3", "2*sech(x); 0"),
        ("u_t = u_xx + v^2; v_t = 2*v_xx + u^2", "5*sech(x); 4*sech(x)"),
        ("u_t = -(u_xx + u^5)_xx", "2*sech(x)"),
        ("u_t = u^2", "1"),
    ],
)
def test_a_blow_up_is_named_on_a_modest_grid(text, start):
    with pytest.warns(UserWarning, match="blow up"):
        run = pv.evolve(text, 3, start, tol=1e-5)
    assert run.status == "blow-up"
    assert run.problem.grid.size < 3000


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("I*E_t + E_xx = n*E; n_tt - n_xx = (|E|^2)_xx", "3*exp(-x^2/16); 0"),
        ("I*u_t + u_xx + conj(u)*v = 0; I*v_t + v_xx + 9*u^2 = 0", "20*exp(-x^2/16); 0"),
        ("u_t + (u*w_x)_x = u_xx; w - w_xx = u", "20*exp(-x^2/16)"),
        ("I*u_t + u_xx + 1e-6*I*u_xxxx + |u|^6*u = 0", "1.4*sech(x)"),
    ],
)
def test_a_field_that_only_focuses_does_not_blow_up(text, start):
    with pytest.warns(UserWarning, match="more points"):
        run = pv.evolve(pv.equation(text, pv.Grid(256, 40.0)), 10, start, tol=1e-4)
    assert run.status == "unresolved"


@pytest.mark.parametrize("grid", [None, BOX])
@pytest.mark.parametrize(
    "text",
    [
        "u_t = -u_xx + u^3",
        "u_tt = u_xx + u_xxxx + (u^2)_xx",
        "u_t + u*u_x + u_xxx + 0.1*u_xx = 0",
        "u_t = v_x; v_t = -u_x + u^2",
    ],
)
def test_an_ill_posed_equation_is_called_so(text, grid):
    with pytest.warns(UserWarning, match="short waves grow without bound"):
        run = pv.evolve(pv.equation(text, grid), 10, "exp(-x^2/4)", tol=1e-5)
    assert run.status == "diverged"
    assert "points" not in run.message


def test_a_band_of_growing_waves_beyond_the_grid_is_not_ill_posed():
    with pytest.warns(UserWarning, match="more points"):
        pv.evolve(pv.equation("u_t + u_xx + 1e-10*u_xxxx = 0", BOX), 1, BUMP)


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ("cos(x)", "Give the equation a grid"),
        ("tanh(x)*cos(x)", "Give the equation a grid"),
        ("exp(x)", "Give the equation a grid"),
        ("sech(x) + sech(x/1e4)", "too wide for its detail"),
        (BUMP, "is an array"),
        ("a*sech(x)", "formula in the coordinates"),
        ("sech(x); 0", "2 parts"),
        ("sech(y)", "2 dimensions"),
    ],
)
def test_a_bad_start_is_named(start, words):
    with pytest.raises(ValueError, match=words):
        pv.evolve(KDV, 1, start)


def test_an_array_among_texts_needs_a_grid_too():
    with pytest.raises(ValueError, match="is an array"):
        pv.evolve("u_t = v_x; v_t = u_x", 1, [BUMP, "sech(x)"])


def test_a_periodic_wave_is_no_start_without_a_grid():
    problem = pv.equation(KDV, pv.Grid(32, 8.0), speed=1, periodic=True)
    with pytest.raises(ValueError, match="Give the equation a grid"):
        pv.evolve(KDV, 1, pv.solve(problem, "0.3 + 0.2*cos(pi*x/4)"))


def test_a_wave_of_mixed_orders_stays_in_its_frame():
    text = "I*E_t + E_xx = n*E; n_tt - n_xx = (|E|^2)_xx"
    wave = pv.solve(pv.equation(text, pv.Grid(256, 50.0), speed=0.5, frequency=1))
    run = pv.evolve(wave, 1, snapshots=2)
    assert_allclose(run.u[-1], wave.u, atol=1e-7)
    assert_allclose(run.velocity, 0, atol=1e-7)


def test_the_solvers_take_a_text_as_the_start():
    wave = pv.solve(pv.equation("c*u - u_xx = u^3", LINE, c=4), "-c*sech(x)")
    assert_allclose(wave.u, -np.sqrt(8) * sech(2 * X), atol=1e-8)
    state = pv.solve_at_power(pv.equation("-u_xx = u^3", LINE), 4, "-sech(x)")
    assert_allclose(state.u, -np.sqrt(2) * sech(X), atol=1e-7)
