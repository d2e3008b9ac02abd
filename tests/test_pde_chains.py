"""Chains in time, the highest mode of a grid, and what may count as growth or as conserved."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import j0

import petvi_fast as pv

pytestmark = pytest.mark.filterwarnings("error")

ABLOWITZ_LADIK = r"i\dot u_n + (u_{n+1}+u_{n-1})(1+|u_n|^2) = 0"
FPU = "r_n' = p_{n+1} - p_n; p_n' = r_n + r_n^2 - r_{n-1} - r_{n-1}^2"


def sites(count):
    return pv.Grid(count, float(count))


def ahead(u):
    return np.roll(u, -1)


def behind(u):
    return np.roll(u, 1)


# The highest mode.


@pytest.mark.parametrize("count", [64, 65])
def test_one_site_of_a_harmonic_chain_rings_as_a_bessel_function(count):
    chain = pv.equation("a_n' = b_{n+1} - b_n; b_n' = a_n - a_{n-1}", sites(count))
    start = np.zeros((2, count))
    start[0, 32] = 1.0
    assert pv.evolve(chain, 10.0, start).u[-1, 0, 32] == pytest.approx(j0(20), abs=1e-8)


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        (FPU, lambda r, p: [ahead(p) - p, r + r**2 - behind(r + r**2)]),
        (
            "a_n' = a_n(b_{n+1} - b_n); b_n' = 2(a_n^2 - a_{n-1}^2)",
            lambda a, b: [a * (ahead(b) - b), 2 * (a**2 - behind(a) ** 2)],
        ),
        (  # no difference is common to the terms of either row
            "a_n' = a_{n+1} - a_n + b_{n-1}^2 - b_n^2; b_n' = b_{n+2} - b_n + a_{n+1} - a_n",
            lambda a, b: [ahead(a) - a + behind(b) ** 2 - b**2, np.roll(b, -2) - b + ahead(a) - a],
        ),
    ],
)
def test_a_rough_chain_follows_its_ordinary_differential_equations(text, rates):
    start = np.random.default_rng(0).uniform(-0.2, 0.2, (2, 16))
    truth = solve_ivp(
        lambda t, w: np.ravel(rates(*w.reshape(2, -1))),
        (0, 2),
        start.ravel(),
        rtol=1e-11,
        atol=1e-12,
    )
    run = pv.evolve(pv.equation(text, sites(16)), 2.0, start, snapshots=2)
    assert run.u[-1].ravel() == pytest.approx(truth.y[:, -1], abs=1e-7)


def test_the_energy_of_a_chain_of_particles_is_its_own():
    r, p = start = np.random.default_rng(0).uniform(-0.2, 0.2, (2, 16))
    run = pv.evolve(pv.equation(FPU, sites(16)), 2.0, start, snapshots=3)
    assert run.conserved["energy"] == pytest.approx(np.sum(p**2 + r**2 + 2 * r**3 / 3), rel=1e-7)


@pytest.mark.parametrize(
    ("text", "rate"),
    [("u_t + u*u_x = 0.01*u_xx", -0.64), ("u_t + u*u_x + 0.01*u_xx + 0.001*u_xxxx = 0", -3.456)],
)
def test_viscosity_damps_the_highest_mode_though_a_derivative_was_cancelled(text, rate):
    zigzag = 1e-3 * (-1.0) ** np.arange(16)
    with pytest.warns(pv.ResolutionWarning):
        run = pv.evolve(pv.equation(text, pv.Grid(16, 2 * np.pi)), 1.0, zigzag, snapshots=2)
    assert run.u[-1] == pytest.approx(np.exp(rate) * zigzag, rel=1e-6)


@pytest.mark.parametrize("count", [12, 13])
@pytest.mark.parametrize(("back", "step"), [("n", 0), ("{n-1}", -1)])
def test_the_spectrum_of_a_level_chain_is_that_of_its_matrix(count, back, step):
    # The mode k = π grows fastest under a forward difference, and a central one holds it still.
    text = f"u_n' = u_{{n+1}} + u_{{n+1}}^2 - u_{back} - u_{back}^2"
    wave = pv.solve(pv.equation(text, sites(count), periodic=True), -np.ones(count), check=False)
    found = pv.stability(wave, count=count).eigenvalues
    truth = np.linalg.eigvals(np.roll(np.eye(count), step, 1) - np.roll(np.eye(count), 1, 1))
    truth = truth[abs(truth) > 1e-9]
    assert np.sort(found.real) == pytest.approx(np.sort(truth.real), abs=1e-9)
    assert np.sort(found.imag) == pytest.approx(np.sort(truth.imag), abs=1e-9)


def test_a_wave_between_two_sites_grows_as_its_matrix_says():
    # The first field has no neighbours in its own symbol, so only the text shows the lattice.
    text = "I*a_n' + u_n = 2*a_n; I*u_n' + u_{n+1} + u_{n-1} + a_n + |u_n|^2*u_n = 0"
    chain = pv.equation(text, sites(40), frequency=2.6)
    bump = 0.8 / np.cosh(0.7 * (np.arange(40) - 19.5))
    wave = pv.solve(chain, [bump, bump])
    u = wave.u[abs(wave.u).max(1).argmax()].real
    one, hop = np.eye(40), np.roll(np.eye(40), 1, 0) + np.roll(np.eye(40), -1, 0)
    plus, minus = (
        np.block([[4.6 * one, -one], [-one, 2.6 * one - hop - n * np.diag(u**2)]]) for n in (3, 1)
    )
    growth = np.sqrt(-np.linalg.eigvals(minus @ plus).real.min())
    assert growth > 1e-3
    assert pv.stability(wave).growth_rate == pytest.approx(growth, rel=1e-6)


# What counts as growth.


@pytest.mark.parametrize("frequency", [2.3, 2 * np.cosh(1), 6.0])
def test_the_sliding_soliton_of_ablowitz_and_ladik_does_not_grow(frequency):
    found = pv.stability(pv.solve(pv.equation(ABLOWITZ_LADIK, frequency=frequency)))
    assert found.verdict != "unstable"
    assert found.growth_rate == 0


def test_its_branch_has_no_change_of_stability_and_needs_no_more_points():
    found = pv.branch(ABLOWITZ_LADIK, "frequency", 3.5, bounds=(3.5, 4), stability=True)
    assert "unstable" not in found.verdict


def test_a_slow_growth_that_has_no_mirror_image_still_counts():
    # The pulse u = sech(x) is stable, and v's own mode in the well 2 sech²(x) grows at 3e-7.
    text = "I*u_t + u_xx + 2|u|^2*u = 0; v_t = v_xx + (3e-7 - 1)*v + 2|u|^2*v"
    equation = pv.equation(text, pv.Grid(256, 50.0), frequency_u=1, frequency_v=0)
    found = pv.stability(pv.solve(equation, "sech(x); 0", check=False))
    assert found.verdict == "unstable"
    assert found.growth_rate == pytest.approx(3e-7, rel=1e-3)


def test_a_pulse_on_an_unstable_state_grows_as_that_state_does():
    # Linear waves grow at the rate k² - k⁴.
    pulse = pv.equation("u_t + uu_x + u_xx + 4u_xxx + u_xxxx = 0", speed=6)
    found = pv.stability(pv.solve(pulse))
    assert found.verdict == "unstable"
    assert found.growth_rate == pytest.approx(0.25, rel=1e-8)
    assert "u = 0" in found.reasons[1]


def test_the_longest_linear_waves_of_a_box_leave_no_doubt():
    soliton = pv.equation("u_t + 2*u*u_x - op(|k|, u_x) = 0", pv.Grid(8192, 1600.0), speed=1)
    assert pv.stability(pv.solve(soliton)).verdict == "stable"


# What is conserved.


def test_a_chain_has_no_momentum():
    text = r"i\dot u_n + u_{n+1} + u_{n-1} - 2u_n + |u_n|^2u_n = 0"
    run = pv.evolve(text, 2.0, "1.5*sech(x)*exp(.5*I*x)", dt=0.005)
    assert run.success
    assert set(run.conserved) == {"power", "energy"}


@pytest.mark.parametrize(
    ("text", "grid", "start"),
    [
        (r"i\dot u_n + u_{n+1} + u_{n-1} = 0", sites(32), "exp(-50x^2)"),
        ("I*u_t + u_xx + |u|^2*u = 0", pv.Grid(128, 30.0), "sech(x)"),
        ("u_tt = u_xx + 25u - 25u^3", pv.Grid(256, 10.0), "1e-7*(cos(pi*x/5) + sin(2*pi*x/5))"),
    ],
)
def test_a_quantity_that_starts_near_zero_is_not_measured_against_that(text, grid, start):
    run = pv.evolve(pv.equation(text, grid), 3.5, start, dt=0.005, snapshots=3)
    assert run.success
    assert "energy" in run.drift
    assert max(run.drift.values()) < 1e-5


def test_a_shift_is_lifted_out_of_a_function_with_a_coefficient():
    text = r"\ddot r_n = 2e^{-r_n} - e^{-r_{n+1}} - e^{-r_{n-1}}"
    wave = pv.solve(pv.equation(text, speed=np.sinh(1)))
    assert wave.u.min() == pytest.approx(-2 * np.log(np.cosh(1)))


def test_a_chain_that_is_damped_in_its_waves_frame_has_growing_linear_waves():
    text = "r_tt + 0.1*(r_t + 1.2*r_x) = op(2*cos(k) - 2, r + r^2)"
    wave = pv.solve(pv.equation(text, pv.Grid(64, 32.0), speed=1.2))
    assert pv.stability(wave).verdict == "unstable"
