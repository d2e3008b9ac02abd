"""Anderson, Newton, AITEM, potentials, matrices and the error estimate."""

import numpy as np
import pytest
import scipy.sparse
from cases import (
    LINE,
    X,
    allow_doubts,
    double_well,
    gaussian,
    gkdv,
    helmholtz,
    numpy_residual,
    sech,
    single_well,
    soliton,
)
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator

import petvi_fast as pv

SECOND_DIFFERENCE = scipy.sparse.diags_array(
    [-100.0, 201.0, -100.0], offsets=[-1, 0, 1], shape=(301, 301)
)


def matrix_free():
    return pv.MatrixProblem(
        LinearOperator((301, 301), lambda v: SECOND_DIFFERENCE @ v), pv.Power(3)
    )


KINDS = {
    "fused": gkdv,
    "complex": lambda: pv.models.nls(LINE, speed=1),
    "callable": lambda: pv.Problem(LINE, helmholtz, pv.Nonlinearity(lambda u: u**3)),
    "potential": single_well,
    "sparse": lambda: pv.MatrixProblem(SECOND_DIFFERENCE, pv.Power(3)),
    "matrix-free": matrix_free,
    "system": pv.models.boussinesq,
    "two multipliers": lambda: pv.Problem(
        LINE, helmholtz, pv.Power(2) + pv.Power(2, 1, lambda k: 1 / (1 + k**2))
    ),
    "complex symbol": lambda: pv.Problem(
        LINE, lambda k: (1 + k**2) * (1 + 2j), pv.ModulusPower(3, 1 + 2j)
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["anderson", "newton"])
def test_faster_methods_reach_the_same_wave_in_fewer_steps(kind, method):
    problem = KINDS[kind]()
    plain, fast = pv.solve(problem, method="petviashvili"), pv.solve(problem, method=method)
    assert_allclose(fast.u, plain.u, atol=1e-7)
    assert fast.method == method
    assert fast.nit < 0.6 * plain.nit
    assert problem.residual(fast.u) < 2e-10


def test_newton_copes_with_the_null_directions_of_translation_and_phase():
    grid = pv.Grid((128, 128), 24.0)
    x, y = grid.x
    start = 2 * np.exp(-((x - 1.3) ** 2) - (y + 0.7) ** 2 + 0.8j) * (1 + 0.2 * x - 0.1j * y)
    wave = pv.solve(pv.Problem(grid, helmholtz, pv.ModulusPower(3)), start, method="newton")
    assert wave.power == pytest.approx(11.7008965246, rel=1e-6)
    assert wave.nit < 12


@pytest.mark.parametrize("points", [512, 1024])
@pytest.mark.parametrize("method", ["auto", "newton"])
def test_the_double_wells_odd_state(points, method):
    grid = pv.Grid(points, 60.0)
    (x,) = grid.x
    wave = pv.solve(double_well(1.43, grid), x * np.exp(-(x**2) / 3), method=method)
    assert wave.power == pytest.approx(9.9815766, abs=1e-6)
    assert_allclose(wave.u[1:], -wave.u[:0:-1], atol=1e-9)
    assert bool(wave.fallbacks) == (method == "auto")


@pytest.mark.parametrize("shape", [(2048,), (96, 96), (48, 48, 48)])
@pytest.mark.parametrize("method", ["auto", "petviashvili"])
@allow_doubts
def test_a_manufactured_solution_in_a_potential(shape, method):
    grid = pv.Grid(shape, 16.0)
    r2 = sum(x**2 for x in grid.x)
    u = np.exp(-r2 / 2)
    potential = r2 - grid.ndim - 1 + u
    wave = pv.solve(pv.Problem(grid, helmholtz, pv.Power(2), potential=potential), method=method)
    assert_allclose(wave.u, u, atol=1e-8)


def test_an_indefinite_operator_on_a_large_grid():
    # sech solves (1 - d2 - 4 sech^2) u = -2 u^3, and that L has the eigenvalue -1.44.
    grid = pv.Grid(2048, 60.0)
    problem = pv.Problem(grid, helmholtz, pv.Power(3, -2), potential=lambda x: -4 * sech(x) ** 2)
    assert_allclose(pv.solve(problem).u, sech(grid.x[0]), atol=1e-9)


@pytest.mark.parametrize("power", [2.0, 4.0, 12.0])
def test_the_soliton_of_a_given_power(power):
    grid = pv.Grid(1024, 90.0)
    wave = pv.solve_at_power(pv.Problem(grid, lambda k: k**2, pv.Power(3)), power)
    a = power / 4
    assert (wave.shift, wave.power) == pytest.approx((a**2, power), rel=1e-7)
    assert_allclose(wave.u, 2**0.5 * a * sech(a * grid.x[0]), atol=1e-6)


@pytest.mark.parametrize("g", [1e-9, 1.0])
def test_excited_states_of_a_trap(g):
    grid = pv.Grid(256, 24.0)
    problem = pv.Problem(grid, lambda k: k**2 / 2, pv.Power(3, -g), potential=lambda x: x**2 / 2)
    states = []
    for n in range(4):
        wave = pv.solve_at_power(problem, 1.0, orthogonal_to=states)
        body = wave.u[abs(wave.u) > 1e-4]
        assert (np.diff(np.sign(body)) != 0).sum() == n
        assert -wave.shift == pytest.approx(n + 0.5, abs=0.4 * g + 1e-9)
        assert abs(problem.linear(wave.u) + wave.shift * wave.u + g * wave.u**3).max() < 1e-9
        states.append(wave.u)


def test_a_condensates_published_chemical_potential():
    # Bao and Du (2004), SIAM J. Sci. Comput. 25, for the interaction 31.371.
    problem = pv.Problem(
        pv.Grid(256, 32.0), lambda k: k**2 / 2, pv.Power(3, -31.371), potential=lambda x: x**2 / 2
    )
    assert pv.solve_at_power(problem, 1.0).shift == pytest.approx(-6.5527, abs=1e-4)


def test_solve_at_power_on_a_matrix_inverts_solve():
    wave = pv.solve(pv.MatrixProblem(SECOND_DIFFERENCE, pv.Power(3)))
    for problem in (wave.problem, matrix_free()):
        again = pv.solve_at_power(problem.shifted(-1), wave.power)
        assert again.shift == pytest.approx(1, abs=1e-8)


def test_the_degree_of_a_callable_is_detected():
    def degree(func):
        return pv.Problem(LINE, helmholtz, pv.Nonlinearity(func)).degree

    assert degree(lambda u: abs(u) ** 1.5 * u) == 2.5
    assert degree(lambda u: u * np.fft.ifft(np.fft.fft(u**2) / helmholtz(*LINE.k))) == 3
    assert degree(lambda u: u**3 / (1 + u**2)) is None


def test_a_callable_may_overwrite_its_argument():
    problem = pv.Problem(LINE, helmholtz, pv.Nonlinearity(lambda u: np.multiply(u, u, out=u)))
    assert_allclose(pv.solve(problem).u, soliton(X, 2), atol=1e-9)


@allow_doubts
@pytest.mark.parametrize(
    ("grid", "cause"), [(pv.Grid(128, 60.0), "resolution"), (pv.Grid(256, 14.0), "domain")]
)
def test_the_error_estimate_is_the_true_error(grid, cause):
    wave = pv.solve(gkdv(3, grid))
    estimate, error = wave.error_estimate(), abs(wave.u - soliton(grid.x[0], 3)).max() / wave.peak
    assert getattr(estimate, cause) == pytest.approx(error, rel=0.1)
    assert estimate.total == pytest.approx(error, rel=0.1)


def test_a_mean_follows_the_box_in_an_error_estimate():
    wave = pv.solve(pv.Problem(LINE, helmholtz, lambda u: u**3 * np.mean(u * u)))
    assert wave.error_estimate().domain == pytest.approx(2**0.25 - 1)


def test_an_error_estimate_does_not_use_a_function_that_has_changed():
    c = depth = 1.0
    wave = pv.solve(
        pv.Problem(LINE, lambda k: c + k**2, pv.Power(3), potential=lambda x: -depth * sech(x) ** 2)
    )
    depth = 0.5
    assert wave.error_estimate().total < 1e-8
    c = 2.0
    with pytest.raises(ValueError, match="no longer gives"):
        wave.error_estimate()


def test_an_error_estimate_needs_the_symbol_as_a_function():
    with pytest.raises(ValueError, match="functions of the wavenumbers"):
        pv.solve(pv.Problem(LINE, helmholtz(*LINE.k), pv.Power(3))).error_estimate()


@allow_doubts
def test_tail_and_edge_match_the_closed_form():
    assert pv.solve(gkdv(3, pv.Grid(256, 20.0))).edge == pytest.approx(2 * sech(10), rel=1e-3)
    wave = pv.solve(gkdv(3, pv.Grid(256, 60.0)), gaussian(pv.Grid(256, 60.0)))
    assert wave.spectral_tail == pytest.approx(sech(np.pi / 2 * 112 * 2 * np.pi / 60), rel=0.02)
    assert numpy_residual(wave.problem.symbol, lambda u: u**3, wave.u) == pytest.approx(
        wave.relative_residual, rel=0.01
    )


@pytest.mark.parametrize("mu", [2.7, 5.1, 20.1])
def test_a_condensate_at_a_fixed_chemical_potential_is_in_its_ground_state(mu):
    grid = pv.Grid(256, 24.0)
    trap = pv.Problem(grid, lambda k: k**2 / 2, pv.Power(3, -1), potential=lambda x: x**2 / 2)
    wave = pv.solve(trap.shifted(-mu))
    assert wave.u.min() > -1e-9
    assert wave.peak == pytest.approx(mu**0.5, rel=0.2 / mu**2)  # Thomas-Fermi
    assert pv.solve_at_power(trap, wave.power).shift == pytest.approx(-mu, rel=1e-8)


def test_a_vortex_where_l_is_singular():
    grid = pv.Grid((96, 96), 16.0)
    x, y = grid.x
    trap = pv.Problem(
        grid,
        lambda a, b: (a**2 + b**2) / 2 - 6,
        pv.ModulusPower(3, -1),
        potential=(x**2 + y**2) / 2,
    )
    u = pv.solve(trap, (x + 1j * y) * gaussian(grid, 2.0)).u
    momentum = grid.integrate(
        u.conj() * (x * grid.derivative(u, 1) - y * grid.derivative(u, 0))
    ).imag
    assert momentum == pytest.approx(grid.integrate(abs(u) ** 2), rel=1e-6)


@pytest.mark.parametrize(("height", "site"), [(-1, 0.0), (-1, X[400]), (1, 0.0)])
def test_the_default_start_finds_a_well_or_a_barrier(height, site):
    problem = pv.Problem(LINE, helmholtz, pv.Power(3), potential=height * sech(X - site) ** 2)
    assert_allclose(pv.solve(problem).u, (2 + height) ** 0.5 * sech(X - site), atol=1e-5)


def test_a_potential_does_not_hide_a_resonance():
    problem = pv.Problem(LINE, lambda k: k**2, pv.Power(3), potential=-1 - sech(X) ** 2)
    assert pv.solve(problem, check=False).status == "resonant"


def test_a_defocusing_lower_power():
    wave = pv.solve(pv.Problem(pv.Grid(2048, 40.0), helmholtz, pv.Power(5) - pv.Power(3, 5)))
    assert wave.peak**2 == pytest.approx(4 / (-5 + (25 + 16 / 3) ** 0.5), rel=1e-8)


def test_a_depression_of_a_given_power():
    wave = pv.solve_at_power(pv.Problem(LINE, lambda k: k**2, pv.Power(2, -1)), 6)
    assert_allclose(wave.u, -soliton(X, 2), atol=1e-8)


def test_a_solution_or_a_function_serves_as_a_start():
    wave = pv.solve(gkdv(), lambda x: np.exp(-(x**2)))
    assert pv.solve(gkdv(), wave).nit == 0
