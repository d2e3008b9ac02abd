"""The methods, fixed powers and analyses on radial and unbounded grids."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import petvi_fast as pv
from petvi_fast._engine import Equation, Linearised, symmetries, vector_of
from petvi_fast.factors import factor_value
from petvi_fast.grid import basis_of
from petvi_fast.problem import model_of

CUBIC = pv.ModulusPower(3)
DISC, BALL = pv.RadialGrid(200, 24.0, 2), pv.RadialGrid(320, 24.0, 3)
LINE, PLANE = pv.UnboundedGrid(128, 4.0), pv.UnboundedGrid((64, 64), 4.0)
TOWNES_PEAK, TOWNES_POWER = 2.2062008647, 11.7008965246


def sech(x):
    return 2 * np.exp(-abs(x)) / (1 + np.exp(-2 * abs(x)))


def squares(*x):
    return sum(each**2 for each in x)


def halves(*x):
    return squares(*x) / 2


def massive(*k):
    return 1 + squares(*k)


def kp(kx, ky):
    return kx**2 + (ky / kx) ** 2


def lump(x, y):
    return 12 * (3 - x**2 + y**2) / (3 + x**2 + y**2) ** 2


def equation_of(problem):
    return Equation(model_of(problem).statement, True)


# The engine.


@pytest.mark.parametrize("grid", [BALL, pv.RadialGrid(64, 12.0, 2, 3), LINE, PLANE], ids=repr)
def test_the_jacobian_is_a_symmetric_matrix(grid):
    u = np.exp(-squares(*grid.x)) + 0j
    problem = pv.Problem(grid, massive, CUBIC, potential=-u.real)
    with Linearised(equation_of(problem), u, 1.0) as near:
        rng = np.random.default_rng(0)
        a, b = near.noise(rng), near.noise(rng)
        assert a @ near.derivative(b) == pytest.approx(b @ near.derivative(a), rel=1e-11)
    basis = basis_of(grid)
    vector = vector_of(u, basis)
    assert vector @ vector * basis.mean_weight == pytest.approx(grid.integrate(abs(u) ** 2))


@pytest.mark.parametrize(
    ("grid", "potential", "axes"),
    [(BALL, None, []), (LINE, None, [1]), (LINE, sech, []), (PLANE, lambda x, y: sech(x), [2])],
)
def test_each_basis_has_its_own_translations(grid, potential, axes):
    equation = equation_of(pv.Problem(grid, massive, CUBIC, potential=potential))
    found = symmetries(equation, equation.basis, np.exp(-squares(*grid.x)) + 0j)
    assert [each.axes for each in found if each.is_exact] == [*axes, 0]


# At a fixed frequency.


@pytest.mark.parametrize("method", ["petviashvili", "anderson", "newton", "auto"])
@pytest.mark.parametrize("grid", [DISC, PLANE], ids=repr)
def test_each_method_finds_townes_soliton(grid, method):
    seen = []
    problem = pv.Problem(grid, massive, CUBIC)
    wave = pv.solve(problem, method=method, callback=lambda n, u, residual: seen.append(u.shape))
    assert wave.peak == pytest.approx(TOWNES_PEAK, rel=1e-6)
    assert (wave.power, wave.energy) == pytest.approx((TOWNES_POWER,) * 2, rel=1e-8)
    assert set(seen) == {grid.shape}


@pytest.mark.parametrize("method", ["petviashvili", "anderson", "newton", "auto"])
@pytest.mark.parametrize("points", [128, 700])  # which are solved for directly, and by gradients
def test_a_moving_wave_in_a_well_has_its_closed_form(points, method):
    grid = pv.UnboundedGrid(points, 4.0)
    x = grid.x[0]
    exact = np.exp(0.5j * x) * sech(x - 1)
    problem = pv.Problem(grid, lambda k: 1 + (k - 0.5) ** 2, CUBIC, potential=-(abs(exact) ** 2))
    wave = pv.solve(problem, exact * (1.2 + 0.1 * sech(x)), method=method)
    assert_allclose(abs(wave.u), abs(exact), atol=1e-8)


def test_exact_solves_with_a_radial_trap_agree_with_mixing():
    problem = pv.Problem(pv.RadialGrid(660, 8.0, 3), massive, CUBIC, potential=squares)
    plain = pv.solve(problem, method="petviashvili", tol=1e-7)
    assert plain.peak == pytest.approx(pv.solve(problem).peak, rel=1e-6)


def test_the_classical_iteration_multiplies_an_error_in_height_by_p():
    problem = pv.Problem(BALL, massive, CUBIC)
    u = pv.solve(problem).u
    wave = pv.solve(problem, 1.001 * u, method="classical", maxiter=2, check=False)
    assert_allclose(wave.u, 1.001**9 * u, atol=1e-7)


@pytest.mark.parametrize("order", [1, 2.5, np.inf])
@pytest.mark.parametrize("N", [pv.Power(2), lambda u: u * u], ids=["power", "program"])
@pytest.mark.parametrize("grid", [BALL, LINE], ids=repr)
def test_a_norm_factor_takes_integrals(grid, N, order):
    problem, factor = pv.Problem(grid, massive, N), pv.NormFactor(order)
    u = np.exp(-squares(*grid.x) / 3)
    lu, nu = problem.linear(u), problem.nonlinear(u)
    left, right = (
        abs(f).max() if order == np.inf else grid.integrate(abs(f) ** order) ** (1 / order)
        for f in (lu, nu)
    )
    run = pv.solve(problem, u, method="petviashvili", factor=factor, maxiter=1, check=False)
    in_numpy = factor_value(factor, basis_of(grid), u, lu, nu, 2.0)
    assert (run.history.factor[0], in_numpy) == pytest.approx(((left / right) ** 2,) * 2, rel=1e-7)


def test_factors_in_python_take_the_kernels_steps():
    problem = pv.Problem(BALL, massive, CUBIC)

    def ratio(u):
        return (BALL.integrate(problem.linear(u) * u) / BALL.integrate(u**4)) ** 1.5

    factors = None, pv.InnerProductFactor(lambda u: u), pv.CustomFactor(ratio, -3)
    start = np.exp(-(BALL.x[0] ** 2))
    own, *others = (pv.solve(problem, start, method="petviashvili", factor=f) for f in factors)
    for other in others:
        assert_allclose(other.history.factor[:5], own.history.factor[:5], rtol=1e-9)


@pytest.mark.parametrize("method", ["anderson", "newton"])
def test_a_radial_system_is_a_multiple_of_one_equation(method):
    grid = pv.RadialGrid(320, 24.0, 4)
    problem = pv.Problem(grid, massive, lambda u: [u[0] * u[1], u[0] ** 2 / 2], components=2)
    wave = pv.solve(problem, lambda r: [11 * sech(r) ** 2, 9 * sech(r) ** 2], method=method)
    assert wave.peak == pytest.approx(np.sqrt(2) * 8.6719343000, rel=1e-7)


def test_a_trap_on_the_whole_line_converges_in_few_steps():
    grid = pv.UnboundedGrid(512, 4.0)
    wave = pv.solve(pv.Problem(grid, massive, CUBIC, potential=squares))
    twin = pv.solve(pv.Problem(pv.Grid(256, 24.0), massive, CUBIC, potential=squares))
    assert wave.power == pytest.approx(twin.power, rel=1e-9)
    assert wave.nit < 100


def test_a_trap_on_the_whole_line_is_not_given_up_for_rounding_error():
    problem = pv.Problem(LINE, lambda k: abs(k) ** 1.2, CUBIC, potential=squares)
    assert pv.solve_at_power(problem, 1.0).relative_residual < 1e-10


# At a fixed power.


def test_the_condensate_of_three_dimensions():
    problem = pv.Problem(pv.RadialGrid(128, 10.0, 3), halves, -1000 * CUBIC, potential=halves)
    wave = pv.solve_at_power(problem, 1.0)
    assert (wave.shift, wave.energy) == pytest.approx((-8.6703153557, 6.3088348622), abs=1e-9)


def test_a_trapped_vortex_is_that_of_the_plane():
    def trapped(grid):
        return pv.Problem(grid, halves, -100 * CUBIC, potential=halves)

    wave = pv.solve_at_power(trapped(pv.RadialGrid(96, 9.0, 2, 1)), 1.0)
    box = trapped(pv.Grid((96, 96), 16.0))
    twin = pv.solve_at_power(box, 1.0, lambda x, y: (x + 1j * y) * np.exp(-squares(x, y)))
    assert (wave.shift, wave.energy) == pytest.approx((twin.shift, twin.energy), rel=1e-8)
    assert "among radial waves of charge 1" in wave.message


def test_a_ring_that_is_a_saddle_in_the_plane_is_a_minimum_only_among_radial_waves():
    def ring(grid):
        potential = (np.sqrt(squares(*grid.x)) - 4) ** 2 / 2
        return pv.Problem(grid, halves, CUBIC, potential=potential)

    wave = pv.solve_at_power(ring(pv.RadialGrid(96, 12.0, 2)), 3.0)
    assert "among radial waves, though one that is not may be lower" in wave.message
    plane = ring(pv.Grid((96, 96), 20.0))
    lower = pv.solve_at_power(plane, 3.0, lambda x, y: np.exp(-squares(x - 4, y)), tol=1e-4)
    assert lower.energy < wave.energy - 0.1


@pytest.mark.parametrize("atoms", [18.0, 19.5, 22.0, 23.0])
def test_a_droplet_binds_above_petrovs_numbers(atoms):
    """It is metastable from 18.65 atoms, and has a negative energy from 22.55."""
    problem = pv.Problem(pv.RadialGrid(200, 40.0, 3), halves, 3 * CUBIC - 2.5 * pv.ModulusPower(4))
    wave = pv.solve_at_power(problem, atoms, check=False)
    assert wave.success == (atoms > 18.65)
    if wave.success:
        assert (wave.energy < 0) == (atoms > 22.55)
    else:
        assert "only the wall holds it" in wave.message


@pytest.mark.parametrize("dimension", [2, 8])
def test_a_wave_that_fills_its_ball_is_no_success(dimension):
    problem = pv.Problem(pv.RadialGrid(100, 30.0, dimension), squares, CUBIC)
    assert pv.solve_at_power(problem, 5.0, check=False).status == "constant"


@pytest.mark.parametrize(
    ("dimension", "charge", "power"), [(2, 0, 5.9), (3, 0, 8.0), (2, 1, 30.0), (2, 8, 200.0)]
)
def test_a_radial_collapse_is_no_success(dimension, charge, power):
    """The critical powers in this trap are 5.85, 7.23, 24.1 and about 175."""
    problem = pv.Problem(
        pv.RadialGrid(128, 8.0, dimension, charge), halves, CUBIC, potential=halves
    )
    assert pv.solve_at_power(problem, power, check=False).status == "collapsed"


def test_excited_radial_states_have_the_oscillators_levels():
    problem = pv.Problem(pv.RadialGrid(96, 10.0, 3), halves, -1e-6 * CUBIC, potential=halves)
    states = []
    for level in (1.5, 3.5, 5.5):
        states.append(pv.solve_at_power(problem, 1.0, orthogonal_to=states))
        assert states[-1].shift == pytest.approx(-level, abs=1e-6)


def test_each_component_of_a_radial_mixture_has_its_power():
    grid = pv.RadialGrid(100, 8.0, 2)
    mixture = pv.Problem(
        grid, halves, lambda u: -100 * (u[0] ** 2 + u[1] ** 2) * u, potential=halves, components=2
    )
    wave = pv.solve_at_power(mixture, [0.75, 0.25])
    single = pv.solve_at_power(pv.Problem(grid, halves, -100 * CUBIC, potential=halves), 1.0)
    assert_allclose(grid.integrate(wave.u**2), [0.75, 0.25])
    assert_allclose(wave.shift, single.shift)


def test_benjamin_and_onos_soliton_at_its_power():
    problem = pv.Problem(pv.UnboundedGrid(64, 2.0), abs, pv.Power(2, 0.5))
    wave = pv.solve_at_power(problem, 8 * np.pi)
    assert (wave.peak, wave.shift, wave.energy) == pytest.approx((4, 1, -4 * np.pi), rel=1e-9)


@pytest.mark.filterwarnings("ignore::petvi_fast.ResolutionWarning")
def test_the_check_for_a_minimum_leaves_a_lump_at_the_centre():
    grid = pv.UnboundedGrid((64, 64), 10.0)  # on which a slight move would lower the energy
    wave = pv.solve_at_power(pv.Problem(grid, kp, pv.Power(2)), 24 * np.pi)
    assert "checked minimum" in wave.message
    assert_allclose(wave.u, lump(*grid.x), atol=0.02)


# Analyses.


@pytest.mark.parametrize("N", [pv.Power(2), np.vectorize(lambda u: u * u)], ids=["power", "opaque"])
def test_kdv_on_the_whole_line_has_its_known_eigenvalues(N):
    report = pv.analyze(pv.solve(pv.Problem(LINE, massive, N)))
    n = np.arange(6)
    assert_allclose(report.iteration_eigenvalues, 12 / ((n + 2) * (n + 3)), rtol=1e-6)
    assert (report.verdict, report.symmetry_dimension) == ("orbitally convergent", 1)
    even = sech(LINE.x[0] / 2) ** 2
    assert_allclose(abs(report.eigenvectors[0]), even / np.linalg.norm(even), atol=1e-7)


def test_a_lump_has_the_eigenvalue_one_for_each_translation():
    report = pv.analyze(pv.solve(pv.Problem(PLANE, lambda *k: 1 + kp(*k), pv.Power(2))))
    assert_allclose(report.iteration_eigenvalues[:3], [2, 1, 1], atol=1e-6)
    assert report.symmetry_dimension == 2
    assert all(hypothesis.holds for hypothesis in report.hypotheses)


def test_a_radial_analysis_has_the_planes_radial_eigenvalues_and_says_so():
    radial, plane = (pv.analyze(pv.solve(pv.Problem(g, massive, CUBIC))) for g in (DISC, PLANE))
    assert_allclose(radial.iteration_eigenvalues[:2], plane.iteration_eigenvalues[[0, 3]], 1e-6)
    assert radial.symmetries == ()
    assert "radial errors" in str(radial)
    assert "radial" not in str(plane)


@pytest.mark.parametrize("shift", [0.3, -2.7])
def test_an_orbit_is_fitted_on_the_whole_line(shift):
    def wave(x):
        return np.exp(0.5j * x) * sech(x)

    fit = pv.fit_orbit(LINE, np.exp(0.4j) * wave(LINE.x[0] + shift), wave(LINE.x[0]))
    assert (*fit.shift, fit.phase, fit.distance) == pytest.approx((shift, 0.4, 0), abs=1e-8)


def test_a_radial_orbit_has_only_a_phase():
    u = sech(BALL.x[0])
    fit = pv.fit_orbit(BALL, 2j * u, u)
    assert (*fit.shift, fit.phase, fit.distance) == pytest.approx((0, np.pi / 2, 0.5))
