"""With no start, `solve` gives the simplest wave, and after a failure says only what it saw."""

import numpy as np
import pytest
import typed_judge
from cases import LINE, X, allow_doubts, helmholtz, sech
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import petvi_fast as pv
from petvi_fast._basis import Basis, central_differences, nearest_well, period_of
from petvi_fast._engine.banded import banded_inverse
from petvi_fast._methods import Settings
from petvi_fast._strategy import new_job, plans, search
from petvi_fast._strategy.traits import copies
from petvi_fast.problem import model_of

pytestmark = pytest.mark.filterwarnings("error::petvi_fast.StartWarning")

GAP = "u_xx - 6*sin(x)^2*u + mu*u = u^3"
MAGMA = "(-u + ((1+u)^3-1)/c)/(1+u)^3 + u_xx = 0"
ION = "phi_xx = exp(phi) - 1/sqrt(1-2*phi/M^2)"
BRAGG = (
    "om*u + I*u_x + v + (|v|^2+|u|^2/2)*u = 0; om*v - I*v_x + u + (|u|^2+|v|^2/2)*v = 0"
)  # fmt: skip
GAIN_AND_LOSS = "U_xx + 6*(cos(x)^2+0.45*I*sin(2*x))*U - |U|^2*U = mu*U"
SERRE = (
    "-(1/3)/(1+e)^2*((1+e)^3*(e/(1+e))_x)_x + ((1+e)*(e/(1+e))_x)^2/2 + e/(1+e) - e/c^2"
    " - (e/(1+e))^2/2 = 0"
)


def solved(text, grid=None, start=None, accuracy=None, **values):
    return pv.solve(pv.equation(text, grid, **values), start, accuracy=accuracy)


def failure(text, grid=None, start=None, **values):
    wave = pv.solve(pv.equation(text, grid, **values), start, check=False)
    assert not wave.success
    return wave


# Gap solitons.


@pytest.mark.parametrize(
    ("mu", "peak", "power"), [(2.5, 0.6797048016, 0.6310665889), (2.4, 0.5536233333, 0.4427157841)]
)
@pytest.mark.parametrize("grid", [None, pv.Grid(512, 16 * np.pi), pv.Grid(1000, 77.0)])
def test_a_gap_soliton_sits_in_one_well(mu, peak, power, grid):
    wave = solved(GAP, grid, mu=mu)
    assert_allclose([wave.u[wave.u.size // 2], wave.power], [peak, power], atol=2e-9)


@pytest.mark.parametrize("offset", [0.3, np.pi / 2, 2.9])
def test_a_moved_lattice_has_the_same_soliton_in_its_nearest_well(offset):
    wave = solved("u_xx - 6*sin(x - a)^2*u + 2.5*u = u^3", a=offset)
    nearest = offset if offset < 2 else offset - np.pi
    assert wave.problem.grid.x[0][wave.u.argmax()] == pytest.approx(nearest, abs=1e-9)
    assert wave.peak == pytest.approx(0.6797048016, abs=1e-8)


def test_a_deep_lattice_has_one_well_filled_although_several_would_lower_the_action():
    wave = solved("u_xx - 20*sin(x)^2*u + 6*u = u^3")
    (x,) = wave.problem.grid.x
    assert (wave.u**2)[abs(x) < np.pi / 2].sum() > 0.99 * (wave.u**2).sum()


def test_a_weak_trap_on_a_deep_lattice_still_holds_a_condensate():
    wave = solved("u_xx - (20*sin(x)^2 + x^2/1000)*u + 4.3*u = u^3", pv.Grid(512, 60.0))
    assert wave.method == "descent"
    assert wave.u[abs(wave.problem.grid.x[0] - 2 * np.pi) < 1].max() > wave.peak / 2


def test_a_gap_soliton_in_the_plane():
    # Yang's soliton in the first gap of a square lattice: one hump, with small negative ones.
    text = "lap(u) - 6*(sin(x)^2 + sin(y)^2)*u + 5*u = u^3"
    wave = solved(text, pv.Grid((96, 96), 10 * np.pi))
    x, y = wave.problem.grid.x
    in_the_well = (abs(x) < np.pi / 2) & (abs(y) < np.pi / 2)
    assert (wave.u**2)[in_the_well].sum() > 0.9 * (wave.u**2).sum()
    assert_allclose(wave.u, wave.u.T, atol=1e-8)


@pytest.mark.parametrize("start", [None, sech])
def test_a_lattice_with_gain_and_loss(start):
    wave = solved(GAIN_AND_LOSS, start=start, mu=2)
    assert abs(wave.u[wave.u.size // 2]) == pytest.approx(0.9576631843, abs=1e-8)


def test_a_wide_soliton_is_not_coarsened_until_a_harmonic_is_lost():
    assert typed_judge.verdict(5683).outcome == "solved"


def test_a_lattices_well_and_period_are_found_to_rounding():
    def lattice(x):
        return 3 * np.sin(0.7 * x + 0.4) ** 2

    well = nearest_well(lattice, 0, [0.0])
    assert well == pytest.approx(-0.4 / 0.7, abs=1e-14)
    assert period_of(lattice, 0, [well]) == pytest.approx(np.pi / 0.7, abs=1e-14)
    assert period_of(lambda x: lattice(x) + 0.01 * np.cos(x), 0, [well]) is None


def test_a_long_lattice_is_folded_although_its_coordinates_are_rounded():
    grid = pv.Grid(4096, 400.0, center=0.3)
    assert "symmetry" in solved("u_xx - 6*sin(x - 0.3)^2*u + 2.5*u = u^3", grid).shortcuts


def test_the_banded_inverse_is_near_the_spectral_one():
    problem = pv.equation(GAP, pv.Grid(1024, 100.0), mu=2.5)
    u = sech(problem.grid.x[0])
    inverse = banded_inverse(model_of(problem).statement)
    assert_allclose(inverse(problem.linear(u)), u, atol=1e-7)
    (axis,) = Basis.periodic((256,), (30.0,), (0.0,)).axes
    assert central_differences(axis, abs(axis.wavenumbers)) is None


# An N that is singular, or saturates.


@pytest.mark.parametrize("c", [3.1, 4, 5, 7, 10, 30])
def test_magma_waves(c):
    wave = solved(MAGMA, c=c)
    assert wave.peak == pytest.approx((c - 3) / 2, rel=2e-6)
    assert c != 4 or wave.power == pytest.approx(28 / 15, rel=2e-6)


@pytest.mark.parametrize(("M", "peak"), [(1.05, 0.144633267184), (1.2, 0.524385484936)])
def test_the_ion_acoustic_soliton(M, peak):
    assert solved(ION, M=M, accuracy=1e-11).peak == pytest.approx(peak, abs=1e-11)


@pytest.mark.parametrize("M", [1.03, 1.4, 1.55])
def test_the_ion_acoustic_peak_is_the_zero_of_sagdeevs_potential(M):
    def sagdeev(phi):
        return 1 - np.exp(phi) + M**2 * (1 - np.sqrt(1 - 2 * phi / M**2))

    assert solved(ION, M=M).peak == pytest.approx(brentq(sagdeev, 0.01, M**2 / 2), rel=2e-6)


def test_a_function_that_is_not_traced_is_followed_by_differences():
    def nonlinear(u):
        u = np.array(u.tolist())
        return 1 / np.sqrt(1 - 2 * u / 1.5**2) - np.exp(u) + (1 - 1 / 1.5**2) * u

    problem = pv.Problem(pv.Grid(2048, 40.0), lambda k: 1 - 1 / 1.5**2 + k**2, nonlinear)
    with np.errstate(all="ignore"):
        wave = pv.solve(problem)
    assert (wave.path, wave.peak) == ("general", pytest.approx(1.1164671, abs=1e-6))


def test_of_two_signs_the_one_that_grows_from_the_edge_is_given():
    # The quadratic term is negative, although the positive wave, of peak 1.19, is the smaller.
    wave = solved("f*exp(u) + 1 - f - u_xx = 1/sqrt(1 - 2*u/c^2)", f=0.5266131047, c=1.64437)
    assert wave.u.min() == pytest.approx(-8.9206545, abs=1e-5)


def test_a_wave_of_the_sign_on_which_n_has_the_shorter_range():
    assert typed_judge.verdict(7111).outcome == "solved"


def test_a_bubble_that_is_typed_about_its_background():
    wave = solved("u_xx = (u+0.9)^3 - (u+0.9) + 0.171")
    assert wave.u.min() == pytest.approx(-1.1835586, abs=2e-6)


# Systems of first order.


@pytest.mark.parametrize("om", [0.95, 0.3, 0.0, -0.8])
def test_braggs_soliton(om):
    wave = solved(BRAGG, om=om)
    theta, (x,) = np.arccos(om), wave.problem.grid.x
    exact = (2 / 3) ** 0.5 * np.sin(theta) / np.cosh(x * np.sin(theta) - 0.5j * theta)
    assert_allclose(abs(wave.u), [abs(exact)] * 2, atol=3e-6)
    assert wave.power == pytest.approx(8 * theta / 3, rel=1e-6)


@pytest.mark.parametrize("om", [0.9, 0.7, 0.2])
def test_diracs_soliton(om):
    text = "(1-om)*u + v_x = (u^2-v^2)*u; (1+om)*v + u_x = (u^2-v^2)*v"
    assert solved(text, om=om).power == pytest.approx(2 * (1 - om**2) ** 0.5 / om, rel=1e-5)


def test_a_thirring_soliton_is_found_beside_the_edge_that_it_does_not_grow_from():
    wave = solved("om*u + I*u_x + v + |v|^2*u = 0; om*v - I*v_x + u + |u|^2*v = 0", om=-0.95)
    assert wave.power == pytest.approx(4 * np.arccos(-0.95), rel=1e-5)


# The same wave on every processor.


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [(GAP, "mu", 2.5), (MAGMA, "c", 4.0), (MAGMA, "c", 12.0), (ION, "M", 1.45), (BRAGG, "om", 0.3),
     (GAIN_AND_LOSS, "mu", 2.0), ("-u_xx - 6*cos(x)^2*u + mu*u = u^3", "mu", 4.5),
     ("-u_xx + 6*cos(x)^2*u - mu*u = u^3", "mu", 4.5)],
)  # fmt: skip
def test_the_last_bits_do_not_change_the_wave(text, name, value):
    first, *others = [solved(text, **{name: value * (1 + n * 2**-52)}) for n in (0, 1, -2, 5)]
    for other in others:
        assert other.problem.grid.shape == first.problem.grid.shape
        assert_allclose(other.problem.grid.x, first.problem.grid.x, atol=1e-9)
        assert_allclose(other.u, first.u, atol=1e-6 * first.peak)


# Copies, and starts that are waves already.


def test_copies_are_told_from_the_crests_of_one_packet():
    assert copies(sech(X - 8) + sech(X + 8), 1) == 2
    assert copies(sech(X / 20) * np.cos(2 * X), 1) == 1


def test_separate_copies_give_way_to_the_single_wave_or_draw_a_warning(monkeypatch):
    problem = pv.Problem(LINE, helmholtz, pv.Power(3))
    pair = 2**0.5 * (sech(X - 14) + sech(X + 14))

    def astray(job):
        return plans.ways.mixing(job.restarted(pair))

    monkeypatch.setitem(plans.PLANS, plans.Kind.POWER, (astray, plans.from_a_shallow_well))
    assert pv.solve(problem).power == pytest.approx(4)
    monkeypatch.setitem(plans.PLANS, plans.Kind.POWER, (astray,))
    with pytest.warns(pv.StartWarning, match="2 pulses"):
        assert pv.solve(problem).power == pytest.approx(8)


@allow_doubts
def test_one_method_alone_warns_of_copies(monkeypatch):
    problem = pv.equation(GAP, pv.Grid(512, 16 * np.pi), mu=2.5)
    single = pv.solve(problem).u
    pair = np.roll(single, 96) + np.roll(single, -96)
    monkeypatch.setattr("petvi_fast._strategy.jobs.default_start", lambda _: pair)
    with pytest.warns(pv.StartWarning, match="2 pulses"):
        pv.solve(problem, method="newton")


def test_an_exact_start_is_kept():
    grid = pv.Grid(1024, 20 * np.pi)
    exact = 99 * sech(grid.x[0] * 297**0.5 / 20) ** 2
    assert_allclose(solved(SERRE, grid, exact, c=10).u, exact, atol=1e-6)


@allow_doubts
def test_a_start_that_cannot_be_polished_to_the_tolerance_is_still_the_result():
    # A ripple in N of 1e-8 hides the wave from Newton's method, and mixing would leave it.
    def rough(u):
        return np.array(u.tolist()) ** 3 * (1 + 1e-8 * np.sin(1e12 * np.array(u.tolist())))

    pair = 2**0.5 * (sech(X - 14) + (1 + 1e-9) * sech(X + 13))
    wave = pv.solve(pv.Problem(LINE, helmholtz, rough), pair, check=False)
    assert not wave.success
    assert_allclose(wave.u, pair, atol=1e-3)


def test_an_embedded_soliton_is_polished_although_l_has_linear_waves():
    b = 0.05
    N = pv.Power(2, 1.5 + 7.5 * b) - pv.Power(3, 7.5 * b)
    problem = pv.Problem(pv.Grid(256, 60.0), lambda k: 1 + b + k**2 - b * k**4, N)
    exact = sech(problem.grid.x[0] / 2) ** 2
    assert_allclose(pv.solve(problem, exact * (1 + 1e-7)).u, exact, atol=1e-7)


# What a failure says.


@pytest.mark.parametrize(
    ("text", "values", "words"),
    [
        (ION, {"M": 1.7}, "corner"),
        ("u - u_xx = u^3 - u^5", {}, "shallow well"),
        (GAP, {"mu": 2.15}, "inside a band"),
        ("f_xx = f*(f^2-1)/2 + 0.055", {}, "u = 0 does not solve"),
        ("u_xx = (u+0.9)^3 - (u+0.9) + 0.2", {}, "u = 0 does not solve"),
        ("-u_xx/2 + V*u = u; V_xx = |u|^2", {}, ""),
    ],
)
def test_a_failure_denies_no_wave_without_evidence(text, values, words):
    message = failure(text, **values).message
    assert words in message
    assert not any(claim in message for claim in ("no smooth wave", "resonat"))


def test_a_linear_term_in_n_is_no_resonance():
    problem = pv.Problem(LINE, lambda k: k**2 - 1, lambda u: u**3 - 2 * u)
    assert_allclose(pv.solve(problem).u, 2**0.5 * sech(X), atol=1e-8)


def test_advice_names_only_what_has_not_been_tried():
    text = "u - u_xx = u^3 - u^5"
    chosen = failure(text).message
    assert not any(done in chosen for done in ("another start", "more points", "longer box"))
    assert "another start" in failure(text, LINE, sech(X)).message
    assert "with continuation" in chosen
    job = new_job(model_of(pv.equation(text, LINE)), None, Settings(is_continuing=True))
    assert "with continuation" not in search.auto(job).message


@pytest.mark.parametrize("seed", range(120))
def test_random_typed_equations(seed):
    verdict = typed_judge.verdict(seed, limit=60)
    assert verdict.outcome in ("solved", "refused"), verdict


# Places other than the origin. The powers are from an independent Newton's method.


@pytest.mark.parametrize(
    ("text", "power"),
    [
        ("1.5*u + u_xx - (8*sin(x)^2 + 2*cos(x))*u = u^3", 1.225859),
        ("u - u_xx = (1 - 0.5*cos(2x))*u^3", 2.871554),
        ("u + u_xx - 6*sin(x)^2*u = cos(2x)*u^3", 11.45441),
        (
            "0.3*u + I*u_x + (1 - sech(x)/2)*v + (|v|^2 + |u|^2/2)*u = 0;"
            "0.3*v - I*v_x + (1 - sech(x)/2)*u + (|u|^2 + |v|^2/2)*v = 0",
            2.4534172,
        ),
    ],
    ids=["superlattice", "nonlinear lattice", "N focuses on the barriers", "a grating's defect"],
)
def test_one_pulse_is_given_where_a_symmetric_start_would_make_several(text, power):
    assert solved(text).power == pytest.approx(power, rel=1e-6)


@pytest.mark.parametrize(("mu", "power"), [(-0.5, 2.139991), (0.5, 5.032884), (0.8, 6.184991)])
def test_a_diatomic_chains_gap_soliton(mu, power):
    L = np.diag((-1.0) ** np.arange(101) - mu) - np.eye(101, k=1) - np.eye(101, k=-1)
    assert pv.solve(pv.MatrixProblem(L, pv.Power(3, -1))).power == pytest.approx(power, rel=1e-6)


def test_a_coefficient_that_grows_does_not_stretch_the_first_box():
    assert solved("u - ((1 + x^2/9)*u_x)_x = u^3").peak == pytest.approx(1.4716778, abs=2e-6)


@pytest.mark.parametrize("text", ["u - u_xx = 3u^2 - 2u^3", "3*u/16 - u_xx = u^3 - u^5"])
def test_the_limit_of_flat_tops_is_a_kink_and_no_pulse(text):
    assert "two kinks" in failure(text).message


@pytest.mark.parametrize("bits", range(-3, 4))
def test_the_gausson_survives_an_exact_zero_in_its_tail(bits):
    assert solved("m*u - u_xx = u*log(u^2)", m=1 + bits * 2**-52).peak == pytest.approx(np.e)
