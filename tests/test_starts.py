"""`auto` gives the wave that the start asks for, or says what was lost."""

import warnings

import numpy as np
import pytest
import scipy.sparse
from cases import LINE, X, gaussian, gkdv, helmholtz, sech
from numpy.testing import assert_allclose
from scipy.special import ellipk

import petvi_fast as pv

pytestmark = pytest.mark.filterwarnings("error::petvi_fast.StartWarning")

RING = pv.Grid(256, 2 * np.pi)


def whitham(points, speed=1.229):
    return pv.Problem(
        pv.Grid(points, 30.0), lambda k: speed - np.sqrt(np.tanh(k) / k), pv.Power(2, 0.75)
    )


def trap(mu, beta):
    return pv.Problem(
        pv.Grid(512, 32.0),
        lambda k: k**2 / 2 - mu,
        pv.Power(3, -beta),
        potential=lambda x: x**2 / 2,
    )


def nodes(u):
    return np.diff(u[abs(u) > 1e-4 * abs(u).max()] > 0).sum()


def vortex(charge, at=0.0):
    return lambda x, y: (x - at + 1j * y) ** charge * np.exp(-((x - at) ** 2 + y**2) / 4)


@pytest.mark.parametrize(("points", "at"), [(192, 0), (256, 0), (255, 0), (384, 0), (192, 1.3)])
def test_a_vortex_on_any_grid_by_the_first_method(points, at):
    problem = pv.Problem(pv.Grid((points, points), 40.0), helmholtz, pv.ModulusPower(3))
    wave = pv.solve(problem, vortex(1, at))
    assert wave.power == pytest.approx(48.29834986, abs=1e-7)
    assert (wave.method, wave.path) == ("anderson", "compiled")
    assert wave.nit < 30


@pytest.mark.parametrize("points", [128, 192])
def test_a_radial_node_is_kept(points):
    grid = pv.Grid((points, points), 30.0)
    r2 = sum(x**2 for x in grid.x)
    wave = pv.solve(pv.Problem(grid, helmholtz, pv.Power(3)), 3 * (1 - r2) * np.exp(-r2 / 3))
    assert wave.power == pytest.approx(77.17, abs=0.01)


def coupled():
    return pv.Problem(LINE, helmholtz, lambda w: (w**2 + w[::-1] ** 2 / 2) * w, components=2)


def test_a_vector_soliton_keeps_both_components():
    exact = (4 / 3) ** 0.5 * sech(X) * [[1], [-1]]
    assert_allclose(pv.solve(coupled(), exact * [[1], [0.9]]).u, exact, atol=1e-8)


@pytest.mark.parametrize("noise", [1e-4, 1e-3, 1e-2])
def test_a_wave_on_a_barrier_stays_there(noise):
    grid = pv.Grid(512, 80.0)
    problem = pv.Problem(
        grid, helmholtz, pv.Power(3), potential=lambda x: 2 * np.cos(np.pi * x / 2) ** 2
    )
    wave = pv.solve(problem, lambda x: 1.9 * sech(1.3 * x))
    start = wave.u + noise * np.random.default_rng(0).normal(size=512)
    assert_allclose(pv.solve(problem, start).u, wave.u, atol=1e-8)


@pytest.mark.parametrize("coupling", [0.02, 0.2])
@pytest.mark.parametrize("sites", [3, 5])
def test_a_lattice_soliton_keeps_its_sites(coupling, sites):
    L = np.eye(41) + coupling * (2 * np.eye(41) - np.eye(41, k=1) - np.eye(41, k=-1))
    start = 1.0 * (abs(np.arange(41) - 20) <= sites // 2)
    assert_allclose(pv.solve(pv.MatrixProblem(L, pv.Power(3)), start).u, start, atol=coupling * 1.1)


@pytest.mark.parametrize("height", [1e-200, 0.1, 1e200])
def test_any_bump_gives_a_condensates_ground_state(height):
    wave = pv.solve(trap(35.5775, 400), lambda x: height * np.exp(-((x - 1) ** 2)))
    assert wave.power == pytest.approx(1.00000165, abs=1e-8)


def test_a_thomas_fermi_start_gives_the_ground_state():
    wave = pv.solve(trap(35.5775, 400), lambda x: np.sqrt(np.maximum(35.5775 - x**2 / 2, 0) / 400))
    assert (nodes(wave.u), wave.power) == (0, pytest.approx(1.00000165, abs=1e-8))


@pytest.mark.parametrize("mu", [8, 30])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_an_excited_state_keeps_its_nodes(mu, count):
    wave = pv.solve(
        trap(mu, 1), lambda x: np.polynomial.Hermite.basis(count)(x) * np.exp(-(x**2) / 2)
    )
    assert nodes(wave.u) == count


def test_a_dark_pair():
    problem = pv.Problem(LINE, lambda k: k**2 / 2 - 1, pv.Power(3, -1), periodic=True)
    wave = pv.solve(problem, np.tanh(0.8 * (X - 15)) * np.tanh(0.8 * (X + 15)))
    assert (nodes(wave.u), wave.power) == (2, pytest.approx(56))


def test_two_pulses_move_to_where_their_tails_bind_them():
    problem = pv.Problem(pv.Grid(1024, 160.0), lambda k: k**4 - k**2 + 1, pv.Power(2))
    wave = pv.solve(
        problem, lambda x: 1.1 * (np.exp(-((x - 11) ** 2) / 4) + np.exp(-((x + 11) ** 2) / 4))
    )
    assert_allclose(wave.u[1:], wave.u[:0:-1], atol=1e-12)
    assert wave.power == pytest.approx(2 * pv.solve(problem).power, rel=1e-3)

    noise = 1e-3 * np.random.default_rng(0).normal(size=1024)
    again = pv.solve(problem, wave.u * (1 + 0.02 * np.tanh(problem.grid.x[0]) + noise))
    assert pv.fit_orbit(problem.grid, again.u, wave.u).distance < 1e-5
    assert len(again.fallbacks) <= 1


def test_an_odd_nonlinearity_keeps_the_starts_sign():
    def family(p):
        terms = pv.Power(p, multiplier=lambda k: (np.sin(k / 2) / (k / 2)) ** 2)
        return pv.Problem(pv.Grid(1024, 128.0), lambda k: 1.0, terms)

    assert pv.solve(family(1.01)).u.max() == pytest.approx(1.644224, abs=1e-6)
    assert pv.solve(family(1.01), lambda x: -np.exp(-(x**2))).u.min() == pytest.approx(-1.644224)
    assert (pv.sweep(family, {"p": [1.01, 1.02]}).u[:, 512] > 1).all()


@pytest.mark.parametrize("points", [4096, 8192, 16384, 20000, 32768])
def test_near_a_fold_no_grid_changes_the_branch(points):
    assert pv.solve(whitham(points)).peak == pytest.approx(0.68552540511, abs=1e-8)


def test_a_start_near_the_upper_branch_gives_it():
    problem = whitham(16384)
    (x,) = problem.grid.x
    lower = pv.solve(problem).u
    upper = pv.solve(problem, lower + 0.02 * np.exp(-abs(x) / 0.03), method="newton")
    assert upper.peak == pytest.approx(0.70234834922, abs=1e-7)
    assert pv.solve(problem, 1.002 * upper.u).peak == pytest.approx(upper.peak, abs=1e-7)


@pytest.mark.parametrize("start", [None, lambda x: 1.5 * np.cos(x)])
def test_a_periodic_wave_keeps_its_period(start):
    wave = pv.solve(pv.Problem(RING, lambda k: 4.5 - k**2, pv.Power(2, -1), periodic=True), start)
    assert wave.u.max() == pytest.approx(2.2492963435, abs=1e-9)


def test_a_wave_that_repeats_keeps_doing_so():
    m, count = 0.999, 3  # dn(x|m) has the period 2K(m)
    grid = pv.Grid(250, 2 * count * ellipk(m))
    problem = pv.Problem(grid, lambda k: 2 - m + k**2, pv.Power(3), periodic=True)
    wave = pv.solve(problem, lambda x: 1 + 0.3 * np.cos(np.pi * x / ellipk(m)))
    assert wave.peak == pytest.approx(2**0.5)
    assert wave.power == pytest.approx(4 * count, rel=0.01)


@pytest.mark.parametrize("points", [64, 128, 192])
def test_a_cosine_under_an_odd_nonlinearity_keeps_its_trough(points):
    problem = pv.Problem(pv.Grid(points, 20.0), helmholtz, pv.Power(3), periodic=True)
    with warnings.catch_warnings(action="ignore", category=pv.ResolutionWarning):
        u = pv.solve(problem, lambda x: 1.4 * np.cos(np.pi * x / 10)).u
    assert_allclose(np.roll(u, points // 2), -u, atol=1e-8)


def test_a_plane_wave_is_no_constant():
    problem = pv.Problem(RING, helmholtz, pv.ModulusPower(3), periodic=True)
    assert_allclose(pv.solve(problem, lambda x: np.exp(1j * x)).u, 2**0.5 * np.exp(1j * RING.x[0]))


def test_with_no_start_a_defocusing_wave_has_the_boxs_period():
    m = 0.9
    problem = pv.Problem(
        pv.Grid(256, 4 * ellipk(m)), lambda k: k**2 - 1 - m, pv.Power(3, -1), periodic=True
    )
    assert pv.solve(problem).peak == pytest.approx((2 * m) ** 0.5)


def test_a_cavity_soliton_on_the_branch_that_the_start_is_near():
    problem = pv.Problem(
        pv.Grid(1024, 40.0), lambda k: 15 - 1j + k**2, lambda u: abs(u) ** 2 * u - 8j, periodic=True
    )
    wave = pv.solve(problem, lambda x: 0.04 - 0.54j + 5.5 * np.exp(1.12j) * sech(3.9 * x))
    assert wave.peak == pytest.approx(5.91489265, abs=1e-8)
    assert len(wave.fallbacks) == 1


@pytest.mark.parametrize("level", [0.3, 2.7, 4.159720326227079])
def test_the_default_start_is_not_misled_by_a_formula_that_cancels(level):
    wave = pv.solve(
        pv.Problem(LINE, helmholtz, lambda u: (level + u) ** 2 - level**2 - 2 * level * u)
    )
    assert (wave.peak, wave.fallbacks) == (pytest.approx(1.5), ())


def test_a_pole_that_rounding_left_finite_holds_its_mode():
    c = 2 * np.sinh(0.5)
    toda = pv.Problem(
        pv.Grid(1024, 64.0),
        lambda k: (c * k / 2) ** 2 / np.sin(k / 2) ** 2 - 1,
        lambda u: np.exp(u) - 1 - u,
    )
    assert pv.solve(toda).peak == pytest.approx(0.24022901392, abs=1e-10)
    assert np.isinf(toda.symbol).sum() == 15


@pytest.mark.parametrize("size", [20, 21])
def test_a_matrixs_fundamental_wave_is_on_a_site(size):
    L = scipy.sparse.diags_array([-0.3, 1.6, -0.3], offsets=[-1, 0, 1], shape=(size, size))
    u = np.sort(pv.solve(pv.MatrixProblem(L, pv.Power(3))).u)
    assert u[0] > 0
    assert u[-1] > 3 * u[-2] == pytest.approx(3 * u[-3])


@pytest.mark.parametrize(("mu", "sign"), [(1.0, 1), (3.0, -1)])
def test_a_lattices_fundamental_wave_is_in_one_well(mu, sign):
    grid = pv.Grid(512, 20 * np.pi)
    problem = pv.Problem(
        grid, lambda k: k**2 - mu, pv.Power(3, sign), potential=lambda x: 6 * np.sin(x) ** 2
    )
    wave = pv.solve(problem)
    assert wave.u.argmax() == 256
    assert grid.integrate(wave.u**2 * (abs(grid.x[0]) < np.pi / 2)) > 0.9 * wave.power


@pytest.mark.parametrize(
    ("problem", "start", "words"),
    [
        (pv.Problem(LINE, helmholtz, pv.Power(2, -1)), gaussian(LINE), "sign"),
        (gkdv(2), X * gaussian(LINE), "odd parity"),
        (gkdv(3), (1 - 2 * X**2) * gaussian(LINE), "nodes"),
        (pv.models.nls(LINE), 1j * (1 - 2 * X**2) * gaussian(LINE), "nodes"),
        (coupled(), [sech(X), 0.5 * sech(X) * np.tanh(X)], "component 1"),
        (gkdv(3), sech(X - 3) + 0.7 * sech(X + 3), "humps"),
        (
            pv.Problem(pv.Grid((96, 96), 24.0), helmholtz, pv.Power(2)),
            vortex(1),
            "winding number 1",
        ),
        (
            pv.Problem(RING, lambda k: 3 + k**2, pv.Power(2), periodic=True),
            lambda x: 3 + np.cos(2 * x) + 0.01 * np.cos(x),
            "period",
        ),
    ],
)
def test_a_wave_that_lacks_something_of_its_start_says_what(problem, start, words):
    with pytest.warns(pv.StartWarning, match=words) as caught:
        wave = pv.solve(problem, start)
    assert caught[0].filename == __file__
    assert words in wave.message


def test_a_sweep_warns_of_a_lost_sign_too():
    def family(c):
        return pv.Problem(LINE, lambda k: c + k**2, pv.Power(2, -1))

    with pytest.warns(pv.StartWarning, match="sign") as caught:
        result = pv.sweep(family, {"c": [1.0, 1.1, 1.2]}, u0=gaussian(LINE))
    assert len(caught) == 1
    assert (result.message == "").all()


@pytest.mark.parametrize(
    "start",
    [
        1.0 * (abs(X) < 3),
        np.exp(-((X - 7.3) ** 2) / 20),
        -1j * np.exp(-(X**2) / 4 + 2j * X),
        np.random.default_rng(1).normal(size=512) * gaussian(LINE, 3.0),
    ],
)
def test_an_ordinary_start_draws_no_warning(start):
    problem = pv.Problem(LINE, helmholtz, pv.ModulusPower(3))
    assert pv.solve(problem, start).power == pytest.approx(4)


@pytest.mark.parametrize(
    ("problem", "blamed"),
    [
        (pv.Problem(LINE, helmholtz, lambda u: -(u**3) / (1 + u**2)), True),
        (pv.Problem(LINE, helmholtz, pv.Power(3) - pv.Power(5)), False),
        (pv.Problem(LINE, lambda k: k**2 - 145, pv.Power(3), potential=lambda x: x**2 / 2), False),
    ],
)
def test_the_sign_of_n_is_blamed_only_where_that_is_certain(problem, blamed):
    wave = pv.solve(problem, gaussian(LINE), check=False)
    assert not wave.success
    assert ("sign of N" in wave.message) == ("no wave" in wave.message) == blamed
