"""`accuracy=`: the grid that it chooses, and the honesty of its error."""

import numpy as np
import pytest
from cases import LINE, X, helmholtz, sech, soliton

import petvi_fast as pv
from petvi_fast import models
from petvi_fast._methods import Settings
from petvi_fast._refinement import attempt
from petvi_fast._refinement import grids as _grids
from petvi_fast._refinement.evidence import has_sech_wave
from petvi_fast.grid import basis_of, grid_of
from petvi_fast.problem import model_of

CLOSED_FORMS = [
    *[("gkdv", {"c": c, "p": p}) for c in (1e-12, 1e-3, 400, 1e12) for p in (1.5, 2, 9)],
    *[("bbm", {"c": c}) for c in (1.0001, 1.5, 1000)],
    *[("gardner", {"beta": beta}) for beta in (-0.9999, -0.9, 0, 100)],
    *[("ilw", {"c": c, "depth": depth}) for c, depth in ((1, 1), (0.01, 1), (3, 10))],
    *[("nls", {"mu": mu, "speed": v}) for mu, v in ((1, 0), (1, 1.99), (1e4, 30))],
    *[("cubic_quintic_nls", {"mu": mu}) for mu in (1e-4, 0.15, 0.1874)],
    ("kawahara", {}),
    ("second_harmonic", {}),
]


def true_error(wave, exact):
    return abs(wave.u - exact).max() / abs(exact).max()


@pytest.mark.parametrize("accuracy", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize(("name", "parameters"), CLOSED_FORMS, ids=str)
def test_the_estimate_is_honest(name, parameters, accuracy):
    wave = pv.solve(getattr(models, name)(**parameters), accuracy=accuracy)
    assert true_error(wave, wave.problem.exact) <= 3 * wave.error <= 3 * accuracy
    assert wave.u.size <= 1 << 15


@pytest.mark.parametrize(
    ("name", "c", "accuracy"),
    [("benjamin_ono", 1e-6, 1e-4), ("benjamin_ono", 1e3, 1e-8), ("kp1", 4, 1e-3)],
)
def test_the_estimate_is_honest_for_algebraic_tails(name, c, accuracy):
    wave = pv.solve(getattr(models, name)(c=c), accuracy=accuracy)
    assert true_error(wave, wave.problem.exact) <= 3 * wave.error <= 3 * accuracy


def bell(*x):
    return np.exp(-sum(a * a for a in x) / 2)


def lorentzian(x):
    return 1 / (1 + x * x)


# Each equation's potential is chosen so that the function beside it is a wave.
MANUFACTURED = [
    ("-u_xx + (x^2 - 1 + 2*exp(-x^2))*u = 2*u^3", bell),
    ("-lap(u) + (x^2 + y^2 - 2 + 3*exp(-x^2 - y^2))*u = 3*u^3", bell),
    ("u + op(|k|, u) - u/(1 + x^2) = u^2", lorentzian),
    ("9u - 10u_xx + u_xxxx = 24u^5", sech),
]


@pytest.mark.parametrize(("text", "exact"), MANUFACTURED)
def test_the_estimate_is_honest_beyond_the_catalogue(text, exact):
    wave = pv.solve(pv.equation(text), exact, accuracy=1e-5)
    assert true_error(wave, exact(*wave.problem.grid.x)) <= 3 * wave.error <= 3e-5


def test_an_estimate_that_proved_too_low_is_raised():
    """Near resonance the images of a tail change the wave by more than their own size."""
    text = "u - 1.98*op(|k|, u) - u_xx = u^2"
    wave = pv.solve(pv.equation(text), accuracy=1e-3)
    crest = pv.solve(pv.equation(text, pv.Grid(1 << 14, 4000.0))).peak
    assert abs(wave.peak / crest - 1) < 1.5 * wave.error


def test_two_grids_must_agree_where_the_decay_shows_nothing():
    """The wave's height errs by 1/length^2, which neither its spectrum nor its tails reveal."""

    def on(basis, parameters, like):
        height = 1 + 1 / basis.length[0] ** 2
        problem = pv.Problem(grid_of(basis), helmholtz, lambda u: u**3 / height**2)
        return model_of(problem).changed(definition=on)

    wave = attempt(on(basis_of(LINE), {}, None), None, Settings(accuracy=1e-5))
    assert abs(wave.peak / 2**0.5 - 1) <= wave.error <= 1e-5


@pytest.mark.parametrize(
    ("text", "is_sech"),
    [
        ("3u - 2u_xx = u^4", True),
        ("u - op(|k|, u) - u_xx = u^2", False),
        ("u - u_xx + u_xxxx/100 = u^2", False),
        ("u - u_xx = u^2 + u^3", False),
    ],
)
def test_only_a_sech_is_believed_without_a_second_grid(text, is_sech):
    assert has_sech_wave(model_of(pv.equation(text))) == is_sech


def test_the_townes_power_needs_no_grid():
    wave = pv.solve(pv.equation("u - lap(u) = abs(u)^2*u", ndim=2), accuracy=1e-10)
    assert wave.power == pytest.approx(11.7008965246, abs=1e-9)


def test_each_axis_gets_its_own_box():
    wave = pv.solve(pv.equation("u - u_xx - 1e4*u_yy = u^3"))
    assert wave.power == pytest.approx(1170.08965246, rel=1e-6)
    assert wave.error < 1e-6
    assert 50 < wave.problem.grid.length[1] / wave.problem.grid.length[0] < 200


def test_a_hand_built_problem_moves_too():
    grid = pv.Grid(32, 6.0)
    problem = pv.Problem(grid, helmholtz, lambda u: u**3, potential=lambda x: -(sech(x) ** 2))
    wave = pv.solve(problem, accuracy=1e-9)
    assert true_error(wave, sech(wave.problem.grid.x[0])) < 1e-9
    assert problem.grid is grid


def test_a_model_keeps_its_grid_without_accuracy():
    wave = pv.solve(models.gkdv())
    assert (wave.problem.grid, wave.error) == (models.CATALOGUE["gkdv"].grid, None)


@pytest.mark.parametrize(
    ("text", "energy"),
    [
        ("-u_xx/2 + x^2*u/2 = -1e5*u^3", 846.9332206365),
        ("-u_xx/2 + (x^2/2 + 100*sin(pi*x/4)^2)*u = -100*u^3", 26.1378703369),
        ("-u_xx/2 + (x^2/2 + 4*exp(-x^2))*u = u^3", 2.1877590255),
    ],
)
def test_traps(text, energy):
    wave = pv.solve_at_power(pv.equation(text), 1.0, accuracy=1e-9)
    assert wave.energy == pytest.approx(energy, rel=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "u - u_xx - 0.272*cos(124x)*u = u^3",
        "u - u_xx - exp(-x^2)*u = u^3",
        "u - u_xx - 0.448*cos(51x)*u = u^3",
        "u - u_xx = (1 + cos(90x)/2)*u^3/(1 + u^2/9)",
        "u - u_xx - (sech(x)^2/2 + exp(-((x - 0.1)/0.02)^2))*u = u^3",
    ],
)
@pytest.mark.parametrize("accuracy", [1e-2, 1e-7])
def test_a_fine_feature_is_not_missed(text, accuracy):
    wave, fine = (
        pv.solve(pv.equation(text), accuracy=accuracy),
        pv.equation(text, pv.Grid(1 << 15, 60.0)),
    )
    assert wave.power == pytest.approx(pv.solve(fine).power, rel=3 * accuracy)


def test_a_carrier_keeps_its_harmonics():
    wave = pv.solve(pv.equation("u + 1.999758u_xx + u_xxxx = u^2"), accuracy=1e-4)
    assert wave.peak == pytest.approx(0.02167, rel=1e-3)


@pytest.mark.parametrize(("beta", "accuracy"), [(10.6, 1e-3), (971, 1e-6)])
def test_an_odd_start_stays_odd_in_a_short_box(beta, accuracy):
    problem = pv.equation("-u_xx + x^2*u = -beta*u^3", beta=beta)
    wave = pv.solve_at_power(problem, 1, lambda x: x * np.exp(-x * x / 2), accuracy=accuracy)
    assert wave.u.min() == pytest.approx(-wave.peak)


def test_a_wave_too_low_to_measure_is_no_success():
    assert not pv.solve(models.gkdv(c=1e-3, p=1.02), accuracy=1e-6, check=False).success


def test_an_excited_state_stays_excited():
    trap = pv.equation("-u_xx/2 + x^2*u/2 = -1e-9*u^3")
    ground = pv.solve_at_power(trap, 1.0)
    assert pv.solve_at_power(trap, 1.0, orthogonal_to=[ground]).shift == pytest.approx(-1.5)


def test_the_schrodinger_newton_ground_state():
    wave = pv.solve_at_power(pv.equation("-lap(u)/2 = u*coulomb(u^2)"), 1.0, accuracy=1e-6)
    assert wave.shift == pytest.approx(0.16276920779, abs=2e-7)


def test_a_periodic_wave_keeps_its_period():
    from scipy.special import ellipj, ellipk

    grid = pv.Grid(8, 2 * ellipk(0.99))
    wave = pv.solve(pv.equation("1.01*u - u_xx = u^3", grid, periodic=True), accuracy=1e-11)
    assert wave.problem.grid.length == grid.length
    assert true_error(wave, 2**0.5 * ellipj(wave.problem.grid.x[0], 0.99)[2]) < 1e-11


def test_a_start_keeps_its_wave_on_every_grid():
    problem = pv.equation("u - lap(u) = |u|^2*u", ndim=2)
    wave = pv.solve(problem, lambda x, y: (x + 1j * y) * np.exp(-(x**2 + y**2) / 4), accuracy=1e-7)
    assert wave.power == pytest.approx(48.29834986, rel=1e-7)
    negative = pv.solve(pv.equation("u - u_xx = u^3", LINE), -soliton(X, 3), accuracy=1e-9)
    assert negative.u.min() == pytest.approx(-(2**0.5), rel=1e-9)


@pytest.mark.parametrize("how", [{"accuracy": 1e-5}, {}])
def test_oscillating_tails_near_resonance(how):
    wave = pv.solve(models.benjamin1d(pv.Grid(16384, 4000.0), Gamma=0.999), **how)
    assert wave.u[wave.u.size // 2] == pytest.approx(0.0537445, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "ndim"), [("1.23*u - op(sqrt(tanh(k)/k), u) = 3*u^2/4", 1), ("u - lap(u) = u^7", 3)]
)
def test_no_smooth_wave_is_unresolved(text, ndim):
    with pytest.raises(pv.ConvergenceError, match="probably no smooth wave") as caught:
        pv.solve(pv.equation(text, ndim=ndim))
    assert caught.value.solution.status == "unresolved"


def test_what_is_offered_for_want_of_memory_can_be_had(monkeypatch):
    monkeypatch.setattr(_grids, "memory", lambda: 1 << 25)
    wave = pv.solve(models.benjamin_ono(), accuracy=1e-12, check=False)
    assert wave.status == "unresolved"
    offer = float(wave.message.rpartition("accuracy=")[2].split()[0])
    assert pv.solve(models.benjamin_ono(), accuracy=offer).error <= offer < 1e-5


def test_accuracy_below_rounding_says_what_can_be_had():
    with pytest.raises(pv.ConvergenceError, match=r"rounding.*accuracy=\de-1\d can be had"):
        pv.solve(models.gkdv(), accuracy=1e-17)


@pytest.mark.parametrize("accuracy", [0, -1e-6, 8, np.nan, "high"])
def test_a_bad_accuracy_is_refused(accuracy):
    with pytest.raises((ValueError, TypeError), match="accuracy"):
        pv.solve(models.gkdv(), accuracy=accuracy)


def test_a_matrix_has_no_grid_to_choose():
    with pytest.raises(ValueError, match="MatrixProblem has none"):
        pv.solve(pv.MatrixProblem(np.eye(3), pv.Power(3)), accuracy=1e-6)
