"""The rarer ways and rules of `auto` and of the verdict, each on a problem that needs it."""

import numpy as np
import pytest
from cases import LINE, X, allow_doubts, helmholtz, numpy_residual, sech
from numpy.testing import assert_allclose

import petvi_fast as pv
from petvi_fast._basis import Basis
from petvi_fast._strategy.profiles import Profile, chain_mode, one_site
from petvi_fast._strategy.wells import site_indices, wells

pytestmark = pytest.mark.filterwarnings("error::petvi_fast.StartWarning")

BOX = Basis.periodic((200,), (20.0,), (0.0,))


def gardner(beta, grid):
    return pv.Problem(grid, helmholtz, pv.Power(2, 3) + pv.Power(3, 2 * beta))


def gardner_wave(beta, x):
    return 1 / (1 + (1 + beta) ** 0.5 * np.cosh(x))


def chain(diagonal, coupling):
    n = len(diagonal)
    return np.diag(diagonal) - coupling * (np.eye(n, k=1) + np.eye(n, k=-1))


def sign_changes(u):
    return np.diff(u[abs(u) > 1e-3 * abs(u).max()] > 0).sum()


# The builder of starts, and the finder of wells.


def test_a_profile_has_its_width_and_wraps_round_the_box():
    u = Profile((9.0,), (1.0,)).on(BOX)
    assert BOX.integrate(u) == pytest.approx((2 * np.pi) ** 0.5)


def test_a_profile_is_resolved_unless_it_is_on_one_site():
    modes = abs(np.fft.rfft(Profile((0.0,), (1e-3,)).on(BOX)))
    assert modes[-1] < 1e-5 * modes[0]
    assert_allclose(one_site((3.0,)).on(Basis.identity(5)), np.eye(5)[3], atol=1e-5)


@pytest.mark.parametrize("nodes", [0, 1, 4])
def test_a_chains_mode_is_an_eigenvector(nodes):
    u = chain_mode(Basis.identity(9), nodes)
    L = chain(np.zeros(9), 1.0)
    assert_allclose(L @ u, np.linalg.eigvalsh(L)[nodes] * u, atol=1e-14)


def test_of_wells_that_are_alike_only_the_nearest_to_the_middle_is_listed():
    (x,) = BOX.x
    assert_allclose(wells(np.sin(np.pi * (x - 1) / 4) ** 2, BOX), [[1.0]])
    assert wells(-1 / np.cosh(4 * x) ** 2, BOX) == [(0.0,)]  # its top is level, by rounding
    diagonal = np.array([0.0, 5, 2, 5, 2, 5, 1, 5, 5])
    assert wells(diagonal, Basis.identity(9)) == [(0.0,), (6.0,), (4.0,)]


def test_wells_of_one_depth_but_two_widths_are_both_listed():
    (x,) = BOX.x
    cost = np.minimum((x - 2) ** 2, 3 * (x + 4) ** 2)
    assert_allclose(sorted(wells(cost, BOX)), [[-4.0], [2.0]])


def test_a_lattice_that_the_grid_samples_unevenly_has_its_site_in_the_middle():
    (x,) = BOX.x
    (index,) = site_indices(np.sin(0.5 * (x - 0.315))[None] ** 2, BOX)
    assert x[index] == pytest.approx(0.3)


def test_on_a_grid_of_odd_size_the_wave_in_an_even_well_is_found_by_symmetry():
    grid = pv.Grid(511, 60.0)
    wave = pv.solve(pv.Problem(grid, helmholtz, pv.Power(3), potential=lambda x: -(sech(x) ** 2)))
    assert_allclose(wave.u, sech(grid.x[0]), atol=1e-8)
    assert "symmetry" in wave.shortcuts


# The ways.


def test_a_wave_that_balances_only_on_a_wide_start_comes_alone():
    grid = pv.Grid(512, 80.0)
    wave = pv.solve(gardner(-0.9878, grid))
    assert_allclose(wave.u, gardner_wave(-0.9878, grid.x[0]), atol=1e-6)


def test_the_flattest_tops_are_found_from_a_plateau():
    # One of them may stall, since so near the limit the search depends on rounding.
    errors = []
    for gap in (2e-5, 1.5e-5, 1e-5):
        N = pv.Power(3) - pv.Power(5, 3 / 16 * (1 - gap))
        wave = pv.solve(pv.Problem(pv.Grid(384, 60.0), helmholtz, N), check=False)
        errors.append(abs(wave.peak**2 - 4 / (1 + gap**0.5)) if wave.success else np.inf)
    assert sorted(errors)[1] < 1e-6


@pytest.mark.parametrize("depth", [0.5, 1.5])
def test_a_defocusing_lower_power_in_a_well(depth):
    N = pv.Power(5) - pv.Power(3, 5)
    wave = pv.solve(
        pv.Problem(pv.Grid(512, 30.0), helmholtz, N, potential=lambda x: -depth * sech(x) ** 2)
    )
    (x,), (k,) = wave.problem.grid.x, wave.problem.grid.k
    assert wave.u.min() > -1e-9
    assert (
        numpy_residual(1 + k**2, lambda u: u**5 - 5 * u**3 + depth * sech(x) ** 2 * u, wave.u)
        < 1e-9
    )


@allow_doubts
def test_a_focusing_gap_soliton_below_the_second_band_is_odd():
    grid = pv.Grid(256, 16 * np.pi)
    problem = pv.Problem(
        grid, lambda k: k**2 - 3.5, pv.Power(3), potential=lambda x: 6 * np.sin(x) ** 2
    )
    u = pv.solve(problem).u
    assert_allclose(u[1:], -u[:0:-1], atol=1e-8)
    assert (u**2)[abs(grid.x[0]) < np.pi / 2].sum() > 0.8 * (u**2).sum()


def test_a_gap_soliton_on_a_matrix():
    L = chain(0.3 + 0.5 * (-1.0) ** np.arange(40), 0.3)
    u = pv.solve(pv.MatrixProblem(L, pv.Power(3)), 5 * np.exp(-((np.arange(40) - 20) ** 2))).u
    assert u.argmax() == 20
    assert_allclose(L @ u, u**3, atol=1e-9)


@allow_doubts
def test_a_strong_condensates_nodes_are_kept_from_a_wide_start():
    problem = pv.Problem(
        pv.Grid(256, 30.0), lambda k: k**2 / 2 - 50, pv.Power(3, -1), potential=lambda x: x**2 / 2
    )
    u = pv.solve(problem, lambda x: (x**2 - 2) * np.exp(-(x**2) / 8)).u
    assert sign_changes(u[abs(problem.grid.x[0]) < 9]) == 2


def test_a_start_with_two_like_components_keeps_both():
    problem = pv.Problem(LINE, helmholtz, lambda w: (w**2 + w[::-1] ** 2 / 2) * w, components=2)
    u = pv.solve(problem, 1.2 * sech(X) * [[1], [0.9]]).u
    assert_allclose(u, (4 / 3) ** 0.5 * sech(X) * [[1], [1]], atol=1e-8)


def test_a_start_near_a_lattices_unstable_wave_gives_it():
    # The wave between two sites repels the iteration, and is very like the one on a site.
    problem, n = pv.MatrixProblem(chain(np.full(21, 5.0), 2.0), pv.Power(3)), np.arange(21) - 9.5
    between = pv.solve(problem, sech(n / 1.4), method="newton").u
    u = pv.solve(problem, between * (1 + 0.01 * n)).u
    assert u[9] == pytest.approx(u[10], rel=1e-3)


def test_a_matrixs_fundamental_wave_is_in_its_deepest_well():
    diagonal = np.full(31, 2.0)
    diagonal[[4, 25]] = 1.5, 1.0
    u = pv.solve(pv.MatrixProblem(chain(diagonal, 0.05), pv.Power(3))).u
    assert_allclose(u, np.eye(31)[25], atol=0.03)


# The verdict.


@allow_doubts
@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize(("c", "is_wave"), [(0.9999, False), (1.0, False), (1.0001, True)])
def test_a_ripple_is_a_wave_only_beyond_the_bifurcation(method, c, is_wave):
    # The constant u = c of c u - u'' = u**2 gives off a wave of period 2 pi at c = 1.
    problem = pv.Problem(pv.Grid(32, 2 * np.pi), lambda k: c + k**2, pv.Power(2), periodic=True)
    wave = pv.solve(problem, lambda x: c + 0.02 * np.cos(x), method=method, tol=1e-7, check=False)
    assert wave.success == is_wave
    if is_wave:
        assert np.ptp(wave.u) / 2 == pytest.approx((6 / 5 * (c - 1)) ** 0.5, rel=0.05)


def test_an_embedded_soliton_is_a_wave_but_one_with_ripples_is_not():
    # The symbol has real zeros, and sech**2(x / 2) solves the equation for one N alone.
    def embedded(detuning, b=0.05):
        N = pv.Power(2, 1.5 + 7.5 * b + detuning) - pv.Power(3, 7.5 * b)
        problem = pv.Problem(pv.Grid(256, 60.0), lambda k: 1 + b + k**2 - b * k**4, N)
        return pv.solve(problem, lambda x: sech(x / 2) ** 2, method="newton", check=False)

    wave = embedded(0.0)
    assert wave.success
    assert_allclose(wave.u, sech(wave.problem.grid.x[0] / 2) ** 2, atol=1e-8)
    assert embedded(1.0).status == "resonant"


def test_a_dip_on_a_constant_is_a_wave_on_that_background():
    # With u = 3/2 - v this is Gardner's equation for v, with beta = -7/9. Its wave peaks at 0.68.
    N = pv.Power(2, 4) - pv.Power(3, 14 / 9)
    dip = 1.5 - gardner_wave(-7 / 9, X)
    wave = pv.solve(pv.Problem(LINE, lambda k: 2.5 + k**2, N), dip, method="newton", check=False)
    assert_allclose(wave.u, dip, atol=1e-8)
    assert wave.problem.background == pytest.approx(1.5, abs=1e-12)
    assert wave.peak == pytest.approx(1.5 - dip.min(), abs=1e-8)


@allow_doubts
def test_a_vortex_between_the_points_settles_where_the_grid_exerts_no_force():
    grid = pv.Grid((113, 113), 30.0)
    z = grid.x[0] + 0.2367 + 1j * grid.x[1]
    problem = pv.Problem(grid, lambda kx, ky: 1 + kx**2 + ky**2, pv.ModulusPower(3))
    wave = pv.solve(problem, z**2 * np.exp(-(abs(z) ** 2) / 5))
    assert wave.power == pytest.approx(89.75, rel=1e-3)  # of the vortex of charge 2
