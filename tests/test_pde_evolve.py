"""`evolve` of a PDE on a given grid, and the functions of a matrix that its step uses."""

import math

import numpy as np
import pytest
from cases import sech
from numpy.testing import assert_allclose
from scipy.linalg import expm

import petvi_fast as pv
from petvi_fast.dynamics import _watch
from petvi_fast.dynamics._phi import phis_of_half_and_whole

KDV = "u_t + 6*u*u_x + u_xxx = 0"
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
