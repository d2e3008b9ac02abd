"""Parameters that a solve finds: under conditions, and as the one speed or frequency of a wave."""

import numpy as np
import pytest

import petvi_fast as pv

KDV = "u_t + 6*u*u_x + u_xxx = 0"
KURAMOTO = "u_t + u*u_x + u_xx + u_xxxx = 0"
QUINTIC = "A_t = -A/2 + (1+I)/2*A_xx + (gain+I)*|A|^2*A - (1+0.1*I)*|A|^4*A"
CAVITY = "A_t = F - (1 + I*theta)*A + I*A_xx + I*|A|^2*A + 0.001*A_xxx"
CAVITY_START = "F/(1+15*I) + sqrt(30)*exp(I*arccos(sqrt(120)/pi/F))*sech(sqrt(15)*x)"
SPINOR = """
(mu + lam)*a = -a_xx/2 + x^2/2*a + c0*(a^2+b^2+c^2)*a + c2*(a^2+b^2-c^2)*a + c2*c*b^2;
mu*b = -b_xx/2 + x^2/2*b + c0*(a^2+b^2+c^2)*b + c2*(a^2+c^2)*b + 2*c2*a*c*b;
(mu - lam)*c = -c_xx/2 + x^2/2*c + c0*(a^2+b^2+c^2)*c + c2*(c^2+b^2-a^2)*c + c2*a*b^2
"""
LINE = pv.Grid(512, 60.0)
GRIDS = pytest.mark.parametrize("grid", [LINE, None], ids=["given", "chosen"])


def accurately(problem, grid, *start, **options):
    return pv.solve(problem, *start, accuracy=None if grid else 1e-9, **options)


@GRIDS
def test_a_soliton_of_a_given_height(grid):
    wave = accurately(pv.equation(KDV, grid, speed=1), grid, free="speed", where="peak = 2")
    assert wave.parameters["speed"] == pytest.approx(4, abs=1e-8)
    assert abs(wave.u - 2 / np.cosh(wave.x[0]) ** 2).max() < 1e-8
    assert "speed = 4" in wave.message


@pytest.mark.parametrize(
    ("where", "speed"),
    [
        ("integral(u) = 3", 2.25),
        ("power = 2/3", 1.0),
        ("integral(u_x^2) = power/2", 2.5),
        ("peak = speed - 1", 2.0),
    ],
)
def test_conditions_on_integrals_and_parameters(where, speed):
    wave = pv.solve(pv.equation(KDV, LINE, speed=1.5), free="speed", where=where)
    assert wave.parameters["speed"] == pytest.approx(speed, abs=1e-8)


def test_the_grid_follows_a_condition_that_is_far_from_the_guess():
    wave = pv.solve(pv.equation(KDV, speed=1), "sech(x - 0.5)", free="speed", where="peak = 12.5")
    assert wave.parameters["speed"] == pytest.approx(25, rel=1e-6)


@GRIDS
def test_the_pulse_of_kuramoto_and_sivashinsky(grid):
    box = grid and pv.Grid(512, 100.0)
    wave = accurately(pv.equation(KURAMOTO, box, speed=1.2), box, "3*sech(x/2)^2", free="speed")
    assert wave.parameters["speed"] == pytest.approx(1.21615012396, abs=1e-8)
    assert wave.peak == pytest.approx(3.13741192, abs=1e-8)


@GRIDS
def test_a_pulse_with_gain_and_loss(grid):
    problem = pv.equation(QUINTIC, grid, gain=2.5, frequency=1)
    wave = accurately(problem, grid, "1.6*sech(x)", free="frequency")
    found = wave.parameters["frequency"], wave.peak, wave.power
    assert found == pytest.approx((1.2295993919, 1.5714635105, 8.026292249), abs=1e-8)
    assert grid or pv.stability(wave).verdict == "stable"


@GRIDS
def test_a_drifting_cavity_soliton_finds_its_background(grid):
    box = grid and pv.Grid(512, 20.0)
    wave = accurately(pv.equation(CAVITY, box, F=8, theta=15), box, CAVITY_START, free="speed")
    assert wave.parameters["speed"] == pytest.approx(0.0169228004, abs=1e-8)
    assert abs(wave.problem.background) == pytest.approx(0.5427640748, abs=1e-9)


def test_one_hump_does_not_become_a_bound_pair():
    problem = pv.equation("A_t = -0.75*A + A_xx + (1.75+1.5*I)*|A|^2*A", frequency=1)
    wave = pv.solve(problem, "sech(x/2)", free="frequency")
    assert (wave.parameters["frequency"], wave.power) == pytest.approx((1, 2), abs=1e-6)


def test_two_parameters_of_a_catalogue_model():
    # With sigma = 2, the peak is (3 mu)^(1/4) and the power is pi sqrt(3)/2.
    where = "peak = 6^(1/4); power = pi*sqrt(3)/2"
    wave = pv.solve(pv.models.nls(sigma=1.7, mu=1.8), free=["mu", "sigma"], where=where)
    assert (wave.parameters["mu"], wave.parameters["sigma"]) == pytest.approx((2, 2), abs=1e-7)


def test_a_model_at_a_fixed_power_keeps_it():
    wave = pv.solve(pv.models.gpe(), free="beta", where="peak = 0.35")
    plain = pv.solve(pv.models.gpe(beta=wave.parameters["beta"]))
    assert (wave.power, plain.peak) == pytest.approx((1, 0.35), abs=1e-8)
    assert wave.shift == pytest.approx(plain.shift, rel=1e-8)


def test_a_ferromagnetic_spinor_is_a_single_mode():
    grid = pv.Grid(128, 16.0)
    problem = pv.equation(SPINOR, grid, mu=3.3, lam=0, c0=10, c2=-1)
    wave = pv.solve(problem, free=["mu", "lam"], where="power = 1; integral(a^2 - c^2) = 0.3")
    single = pv.solve(pv.models.gpe(grid, beta=9))
    weights = [1.3 / 2, np.sqrt((1 - 0.3**2) / 2), 0.7 / 2]
    assert abs(abs(wave.u) - np.outer(weights, abs(single.u))).max() < 1e-8
    assert wave.parameters["mu"] == pytest.approx(-single.shift, abs=1e-8)


def test_a_radial_wave_of_a_given_height():
    problem = pv.equation("mu*u - lap(u) = u^3", pv.RadialGrid(200, 18.0, 2), mu=1)
    wave = pv.solve(problem, free="mu", where="peak = 3")
    assert wave.parameters["mu"] == pytest.approx((3 / 2.2062008647) ** 2, abs=1e-8)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"free": "speed"}, "1 parameter .speed., where has no condition, and a whole range"),
        ({"where": "peak = 2"}, "too many conditions: where has 1 condition"),
        ({"free": "speed", "where": "peak = 2; power = 1"}, "where has 2 conditions"),
        ({"free": "sped", "where": "peak = 2"}, "Did you mean 'speed'"),
        ({"free": "speed", "where": "peak > 2"}, "needs one ="),
        ({"free": "speed", "where": "height = 2"}, "unknown name in where"),
        ({"free": "speed", "where": "speed = 2"}, "says nothing of the wave"),
        ({"free": "speed", "where": "integral(u"}, "not closed"),
    ],
)
def test_bad_conditions_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        pv.solve(pv.equation(KDV, LINE, speed=1), **options)


def test_an_equation_that_fixes_its_frequency_takes_no_condition_for_it():
    problem = pv.equation(QUINTIC, pv.Grid(256, 40.0), gain=2.5, frequency=1)
    with pytest.raises(ValueError, match="itself fixes the frequency"):
        pv.solve(problem, "1.6*sech(x)", free="frequency", where="peak = 1.5")
    wave = pv.solve(problem, "1.6*sech(x)", free=["frequency", "gain"], where="peak = 1.5714635105")
    assert wave.parameters["gain"] == pytest.approx(2.5, abs=1e-7)


@pytest.mark.parametrize(
    ("text", "values", "free", "where"),
    [
        ("mu*u - u_xx = u^5", {"mu": 1}, "mu", "power = pi*sqrt(3)/2"),
        ("c*u - u_xx = 2*u^3", {"c": 1}, "c", "integral(u) = pi"),
        ("u - b*u_xx = a*u^2", {"a": 1, "b": 1}, ["a", "b"], "peak = 2; 2*peak = 4"),
    ],
)
def test_conditions_that_a_whole_range_meets_are_too_few(text, values, free, where):
    with pytest.raises(ValueError, match="so do other values"):
        pv.solve(pv.equation(text, **values), free=free, where=where)


def test_a_condition_out_of_reach_is_a_failure():
    townes = pv.equation("mu*u - lap(u) = u^3", pv.RadialGrid(64, 20.0, 2), mu=1)
    with pytest.raises(pv.ConvergenceError, match=r"power = 10 has the sides 11\.70"):
        pv.solve(townes, free="mu", where="power = 10")


def test_a_guess_with_no_wave_is_named():
    with pytest.raises(ValueError, match="at the guess speed = 0"):
        pv.solve(pv.equation(KDV), free="speed", where="peak = 2")


@pytest.mark.parametrize(
    ("text", "values", "start", "name"),
    [
        (KURAMOTO, {"speed": 1.2}, "3*sech(x/2)^2", "speed"),
        (QUINTIC, {"gain": 2.5, "frequency": 1}, "1.6*sech(x)", "frequency"),
    ],
)
def test_a_stalled_solve_says_what_to_free(text, values, start, name):
    with pytest.raises(pv.ConvergenceError, match=f'pass free="{name}"'):
        pv.solve(pv.equation(text, pv.Grid(256, 60.0), **values), start)


def test_a_sweep_varies_a_condition_and_resumes(tmp_path):
    options = {"grid": LINE, "speed": 2, "free": "speed", "store": tmp_path / "heights.zarr"}
    for _ in range(2):
        found = pv.sweep(KDV, {"height": [1, 1.5]}, where="peak = height", **options)
        assert found.measurements["speed"] == pytest.approx([2, 3], abs=1e-8)
    with pytest.raises(ValueError, match="different study"):
        pv.sweep(KDV, {"height": [1, 1.5]}, where="peak = 2*height", **options)


def test_a_branch_of_pulses_reports_their_frequency():
    options = {"grid": pv.Grid(256, 40.0), "frequency": 1, "free": "frequency", "direction": -1}
    found = pv.branch(QUINTIC, "gain", 2.5, "1.6*sech(x)", bounds=(1, 2.6), max_steps=14, **options)
    assert found.measurements["frequency"][0] == pytest.approx(1.2295993919, abs=1e-8)
    assert [event.kind for event in found.events] == ["fold"]


def test_an_ising_wall_becomes_a_bloch_wall_that_drifts():
    text, nu = "A_t = (1 + 0.1*I)*A + g*conj(A) + A_xx - |A|^2*A", 0.1
    options = {"grid": pv.Grid(128, 36.0), "background": (-1.17 - 0.15j, 1.17 + 0.15j)}
    ising = pv.branch(text, "g", 0.37, bounds=(0.335, 0.37), direction=-1, **options)
    (onset,) = ising.events
    assert onset.value == pytest.approx(np.sqrt(1 / 9 + nu**2), abs=1e-6)

    bloch = ising.switch(onset)
    wave, speed = bloch.waves[-1], bloch.measurements["speed"][-1]
    assert abs(speed) > 0.01
    x, h = np.linspace(-5, 5, 11), 1e-3
    left, A, right = (wave.at(x + shift) for shift in (-h, 0, h))
    rate = (1 + 1j * nu - abs(A) ** 2) * A + 0.335 * A.conj() + (left - 2 * A + right) / h**2
    assert abs(rate + speed * (right - left) / (2 * h)).max() < 1e-5
