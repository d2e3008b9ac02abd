"""Typed PDEs in time, and one's own start, against closed forms and plain NumPy."""

import math

import numpy as np
import pytest
from cases import LINE, X, sech
from numpy.testing import assert_allclose
from scipy.linalg import eigvalsh_tridiagonal, expm
from scipy.special import erf, jv

import petvi_fast as pv
from petvi_fast.dynamics import _chosen_grid, _watch
from petvi_fast.dynamics._phi import phis_of_half_and_whole

KDV = "u_t + 6*u*u_x + u_xxx = 0"
NLS = "I*u_t + u_xx/2 + |u|^2*u = 0"
BOX = pv.Grid(128, 30.0)
(Y,) = BOX.x
BUMP = np.exp(-(Y**2) / 4)


def x_of(run):
    return run.problem.grid.x[0]


# The functions of a matrix.


@pytest.mark.parametrize(
    "matrix",
    [
        lambda k: [[0, 1], [-(k**4), 0]],
        lambda k: [[0, 1], [-(k**2), -2 * k]],
        lambda k: [[0, 1], [-(k**2), -(k**4)]],
        lambda k: [[-1j * k**2, 1, 0], [0, -1j * k**2, 1], [0, 0, -1j * k**2]],
    ],
    ids=["beam", "critically damped", "stiff", "defective"],
)
def test_the_functions_of_a_matrix_against_scipy(matrix):
    """A fast mode beside them must not cost the slow ones their digits."""
    stack = np.array([matrix(k) for k in (0.0, 1e-4, 0.7, 3.0, 1e3)])
    n, found = stack.shape[-1], phis_of_half_and_whole(np.moveaxis(stack, 0, -1))
    for share, phis in zip((0.5, 1), found, strict=True):
        for mode, z in enumerate(stack[:-1]):
            bordered = np.eye(4 * n, k=n, dtype=complex)
            bordered[:n, :n] = share * z
            assert_allclose(np.hstack(phis)[..., mode], expm(bordered)[:n], atol=2e-14)


def test_a_badly_scaled_matrix_keeps_its_small_entries():
    k = 100.0
    exponential = phis_of_half_and_whole(np.array([[[0], [1]], [[-(k**4)], [0]]]))[1][0][..., 0]
    c, s = math.cos(k**2), math.sin(k**2)
    assert_allclose(exponential, [[c, s / k**2], [-s * k**2, c]], rtol=1e-10)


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
        ("tanh(x)", "Give the equation a grid"),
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


# On a given grid.


@pytest.mark.parametrize("damping", [0.3, 2.0, 9.0])
def test_a_damped_klein_gordon_field(damping):
    """At 2 the mean is critically damped, and its matrix is defective."""
    run = pv.evolve(pv.equation("u_tt + g*u_t - u_xx + u = 0", BOX, g=damping), 3, BUMP)
    w = np.sqrt(1 + BOX.k[0] ** 2 - damping**2 / 4 + 0j)
    factor = np.exp(-1.5 * damping) * (np.cos(3 * w) + 1.5 * damping * np.sinc(3 * w / np.pi))
    assert_allclose(run.u[-1], np.fft.ifft(factor * np.fft.fft(BUMP)).real, atol=1e-12)


def test_a_moving_and_turning_frame_against_the_rest_frame():
    text, u0 = "u_tt + 0.2*u_t - u_xx + u = |u|^2*u", 0.5 * BUMP
    rest = pv.evolve(pv.equation(text, BOX), 2, u0, velocity=0.3j * u0, snapshots=2)
    speed = 2 * 30 / 128  # which moves it by four points
    problem = pv.equation(text, BOX, speed=speed, frequency=0.7)
    moving = pv.evolve(problem, 2, u0, velocity=(-0.4j - speed * Y / 2) * u0, snapshots=2)
    assert_allclose(np.roll(moving.u[-1], 4) * np.exp(1.4j), rest.u[-1], atol=1e-7)
    assert "speed" in str(moving)


def test_each_equation_keeps_its_own_time():
    problem = pv.equation("u_t - u_xx = u*(1 - u - v); v_t = v*(1 - u - v)", BOX)
    assert_allclose(pv.evolve(problem, 3, [0, 0.1]).u[-1, 1], 0.69057, atol=1e-5)


def test_a_derivative_of_the_nonlinearity_keeps_the_power():
    run = pv.evolve(
        pv.equation("I*u_t + u_xx + I*(|u|^2*u)_x = 0", pv.Grid(256, 30.0)), 0.7, "exp(-x^2/4)"
    )
    assert_allclose(run.problem.grid.integrate(abs(run.u) ** 2), np.sqrt(2 * np.pi), rtol=1e-7)


def test_viscosity_takes_power_from_kdv():
    run = pv.evolve(pv.equation("u_t = (u + u_xx + 0.2*u_x - u^2/2)_x", BOX), 1, BUMP)
    loss = np.trapezoid([0.4 * BOX.integrate(BOX.derivative(u) ** 2) for u in run.u], run.t)
    assert BOX.integrate(run.u[0] ** 2 - run.u[-1] ** 2) == pytest.approx(loss, rel=1e-4)


def d(u, order=1):
    return np.fft.ifft((1j * BOX.k[0]) ** order * np.fft.fft(u))


def screened(f):
    return np.fft.ifft(np.fft.fft(f) / (1 + BOX.k[0] ** 2))


#: Each PDE with its start, and the rates of its fields and then of any velocities.
SYSTEMS = {
    "Zakharov": (
        "I*E_t + E_xx = n*E; n_tt - n_xx = (|E|^2)_xx",
        [BUMP, -BUMP / 2, Y * BUMP],
        lambda E, n, v: [1j * (d(E, 2) - n * E), v, d(n + abs(E) ** 2, 2)],
    ),
    "Dirac, folded": (
        "I*u_t + v_x - u + (|u|^2 - |v|^2)*u = 0; I*v_t - u_x + v - (|u|^2 - |v|^2)*v = 0",
        [BUMP, Y * BUMP / 3],
        lambda u, v: [
            1j * (d(v) - u + (abs(u) ** 2 - abs(v) ** 2) * u),
            1j * (v - d(u) - (abs(u) ** 2 - abs(v) ** 2) * v),
        ],
    ),
    "long waves": (
        "h_t + u_x + (h*u)_x = 0; u_t + h_x + u*u_x - u_xxt = 0",
        [BUMP / 2, 0 * Y],
        lambda h, u: [-d(u + h * u), -screened(d(h + u**2 / 2))],
    ),
    "a coupled J, with two parities": (
        "u_t + v_t/2 = u_xx - u^3; v_t + u_t/2 = v_xx - v^3",
        [BUMP, Y * BUMP],
        lambda u, v: np.linalg.solve([[1, 0.5], [0.5, 1]], [d(u, 2) - u**3, d(v, 2) - v**3]),
    ),
    "thermoelastic": (
        "q_t - q_xx + u_xt = 0; u_tt - u_xx + q_x + u^3 = 0",
        [BUMP, BUMP, -BUMP],
        lambda q, u, v: [d(q, 2) - d(v), v, d(u, 2) - d(q) - u**3],
    ),
    "N has no phase": (
        "I*u_t + u_xx + u^3 = 0",
        [BUMP],
        lambda u: [1j * (d(u, 2) + u**3)],
    ),
    "Cahn-Hilliard": (
        "u_t = (u^3 - u - 0.05*u_xx)_xx",
        [BUMP / 2],
        lambda u: [d(u**3 - u - 0.05 * d(u, 2), 2)],
    ),
}


@pytest.mark.parametrize("kind", SYSTEMS)
def test_against_runge_and_kutta_in_numpy(kind):
    text, start, rates = SYSTEMS[kind]
    n, h, w = text.count(";") + 1, 0.3 / 250, np.array(start, complex)
    for _ in range(250):
        a = np.array(rates(*w))
        b = np.array(rates(*w + h / 2 * a))
        c = np.array(rates(*w + h / 2 * b))
        w = w + h / 6 * (a + 2 * b + 2 * c + np.array(rates(*w + h * c)))
    options = {"velocity": [0, start[n]]} if len(start) > n else {}
    u0 = start[:n] if n > 1 else start[0]
    run = pv.evolve(pv.equation(text, BOX), 0.3, u0, snapshots=2, **options)
    assert_allclose(run.u[-1].reshape(n, -1), w[:n], atol=1e-7)
    assert (run.u.dtype.kind == "c") == ("I*" in text)
    if options:
        assert_allclose(run.velocity[-1], rates(*w)[:n], atol=1e-6)


@pytest.mark.parametrize("start", ["exp(-x^2/4)", ["exp(-x^2/4)", np.cos], [BUMP, BUMP]])
def test_a_field_with_no_time_derivative_is_filled_in(start, tmp_path):
    problem = pv.equation("u_tt - u_xx + u = u*v; v - v_xx = u^2", BOX)
    run = pv.evolve(problem, 1, start, snapshots=3)
    (u, v), (u_t, v_t) = run.u[-1], run.velocity[-1]
    assert_allclose(v, screened(u**2).real, atol=1e-6)
    assert_allclose(v_t, screened(2 * u * u_t).real, atol=1e-6)
    assert run.to_xarray().u.shape == (3, *problem.shape)
    if isinstance(start, str):
        assert {"u", "v"} <= {axes.get_ylabel() for axes in run.plot(tmp_path / "a.png").axes}


def test_kp_holds_the_mean_along_x_at_zero():
    grid = pv.Grid((64, 32), 24.0)
    problem = pv.equation("(u_t + 2*u*u_x + u_xxx)_x = u_yy", grid)
    with pytest.warns(UserWarning, match="taken out of the start"):
        run = pv.evolve(problem, 0.2, "exp(-x^2/4 - y^2/9)/2", snapshots=3)
    assert_allclose(np.ptp(run.u.mean(1)), 0, atol=1e-14)
    power = grid.integrate(run.u**2)
    assert_allclose(power, power[0], rtol=1e-7)


def test_a_start_may_have_derivatives_but_no_transform():
    problem = pv.equation(KDV, BOX)
    run = pv.evolve(problem, 1e-3, "(exp(-x^2/4))_x + lap(exp(-x^2/4))", snapshots=2)
    assert_allclose(run.u[0], (Y**2 / 4 - Y / 2 - 1 / 2) * BUMP, atol=1e-14)
    for start in ("op(k^2, sech(x))", "(|x|*sech(x))_x"):
        with pytest.raises(ValueError, match="needs a transform"):
            pv.evolve(problem, 1e-3, start)


@pytest.mark.parametrize("n", ["n", "i"])
def test_a_chain_starts_from_a_formula_in_its_index(n):
    text = "r_{#}'' = r_{#+1} - 2r_{#} + r_{#-1} - r_{#}^3".replace("#", n)
    run = pv.evolve(text, 0.01, f"sech({n} - 1)", snapshots=2)
    assert_allclose(run.u[0], sech(x_of(run) - 1), atol=1e-14)


@pytest.mark.parametrize("width", [1e-18, 1e-12, 1e9])
def test_a_soliton_in_any_units_gets_a_grid(width):
    fibre = pv.equation("I*A_z + b*A_TT/2 + |A|^2*A = 0", time="z", b=width**2)
    run = pv.evolve(fibre, 0.1, f"sech(T/{width} - 30)", snapshots=2)
    assert_allclose(run.u[-1], sech(x_of(run) / width - 30) * np.exp(0.05j), atol=1e-6)


def test_a_mean_that_the_equation_forbids_is_named(monkeypatch):
    monkeypatch.setitem(_watch._MOST_POINTS, 1, 512)
    with pytest.warns(UserWarning) as caught:
        run = pv.evolve("(u_t - u_xxx + (u^2)_x)_x = u", 1.0, "sech(x)^2")
    assert run.status == "outgrown" and "start's mean" in run.message
    assert "longer box" not in str(caught[-1].message)


def test_each_axis_of_a_start_has_its_own_unit():
    bullet = pv.equation("I*A_z + 1e-6*A_xx + 1e-24*A_TT = 0", time="z")
    run = pv.evolve(bullet, 0.01, "exp(-(x/1e-3)^2 - (T/1e-12)^2)", snapshots=2)
    assert abs(run.u[-1]).max() == pytest.approx(abs(1 + 0.04j) ** -1, rel=1e-6)
