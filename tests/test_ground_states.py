"""`solve_at_power` gives a checked minimum. The energies come from solvers that share no code."""

import numpy as np
import pytest
import scipy.sparse
from cases import LINE, X, allow_doubts, sech
from numpy.testing import assert_allclose
from scipy.integrate import quad

import petvi_fast as pv
from petvi_fast._engine import Equation
from petvi_fast._methods import Settings
from petvi_fast._strategy import may_be_singular, orthonormal, power_job, run_at_power
from petvi_fast._strategy.at_power import _within_symmetry
from petvi_fast.problem import model_of


def kinetic(*k):
    return sum(axis**2 for axis in k) / 2


def bump(at=0.0):
    return lambda x: np.exp(-((x - at) ** 2) / 2)


def double_well():
    return pv.Problem(
        pv.Grid(256, 24.0), kinetic, pv.Power(3), potential=lambda x: x**2 / 2 + 4 * np.exp(-(x**2))
    )


def mixture(cross, symbol=kinetic):
    return pv.Problem(
        pv.Grid(256, 32.0),
        symbol,
        lambda w: -(100 * w**2 + cross * w[::-1] ** 2) * w,
        potential=kinetic,
        components=2,
    )


def rotating(omega):
    return pv.models.gpe(pv.Grid((64, 64), 16.0), omega=omega)


def strong():
    return pv.models.gpe(pv.Grid(2048, 128.0), beta=1e5)


@pytest.mark.parametrize("start", [None, bump(), bump(0.3)])
def test_a_lattices_outer_wells_are_filled(start):
    wave = pv.solve_at_power(pv.models.gpe(depth=100), 1.0, start)
    assert wave.shift == pytest.approx(-38.398545, abs=1e-6)
    assert wave.energy == pytest.approx(26.1378703369, abs=1e-9)
    assert wave.u[192] == pytest.approx(0.1252969, abs=1e-7)
    assert "checked minimum" in wave.message


@pytest.mark.parametrize("start", [None, *map(bump, (0, 0.15, 0.3, 0.45, 0.6, 3.0))])
def test_a_strong_interaction_leaves_no_nodes(start):
    wave = pv.solve_at_power(strong(), 1.0, start)
    assert wave.u.min() > -1e-8
    assert wave.energy == pytest.approx(846.9332206365, abs=1e-8)


@pytest.mark.parametrize("start", [None, bump(0.1), bump(1e-6), bump(1e-10)])
def test_a_saddle_is_left_unless_the_start_is_exactly_even(start):
    assert pv.solve_at_power(double_well(), 1.0, start).energy == pytest.approx(2.1877590255)


def test_an_exact_symmetry_of_the_start_is_kept():
    assert pv.solve_at_power(double_well(), 1.0, bump()).energy == pytest.approx(2.29165, abs=1e-5)
    x = np.linspace(-8, 8, 400)
    stencil = np.array([-0.5, 1, -0.5]) / (x[1] - x[0]) ** 2
    L = scipy.sparse.diags_array(stencil, offsets=[-1, 0, 1], shape=(400, 400))
    matrix = pv.MatrixProblem(L + scipy.sparse.diags_array(x**2 / 2), pv.Power(3, -0.01))
    for start, level in (((x - x[::-1]) * bump()(x), 1.5), ((x + 0.01) * bump()(x), 0.5)):
        assert pv.solve_at_power(matrix, 1.0, start, tol=1e-8).shift == pytest.approx(
            -level, abs=1e-3
        )


def test_a_vortex_of_charge_two_keeps_its_quarter_turn():
    wave = pv.solve_at_power(
        rotating(0), 1.0, lambda x, y: (x + 1j * y) ** 2 * bump()(np.hypot(x, y))
    )
    assert abs(wave.u[32, 32]) < 1e-9


@pytest.mark.parametrize("shape", [(160, 128), (64, 48, 48)])
def test_a_saddle_is_found_on_a_coarser_grid(shape):
    grid = pv.Grid(shape, 11.0)
    problem = pv.Problem(
        grid, kinetic, pv.Power(3, 2), potential=lambda *x: kinetic(*x) + 4 * np.exp(-(x[0] ** 2))
    )
    even = np.exp(-kinetic(*grid.x))
    saddle, wave = (pv.solve_at_power(problem, 1.0, even * (1 + e * grid.x[0])) for e in (0, 1e-10))
    assert wave.energy < saddle.energy - 1e-3
    assert abs(grid.integrate(grid.x[0] * wave.u**2)) > 1


def test_the_lowest_of_unlike_wells_is_found():
    # A weak wave prefers the wide well, and a strong, narrow one the deep well.
    wells = -3.5 * np.exp(-8 * (X - 5) ** 2) - 2 * np.exp(-((X + 5) ** 2) / 4)
    problem = pv.Problem(pv.Grid(512, 60.0), kinetic, pv.Power(3), potential=wells)
    narrow = pv.solve_at_power(problem, 4.0)
    assert X[narrow.u.argmax()] == pytest.approx(5, abs=0.2)
    assert X[pv.solve_at_power(problem, 0.1).u.argmax()] == pytest.approx(-5, abs=0.2)


def test_the_wells_of_every_component_and_of_a_coefficient_are_tried():
    grid = pv.Grid(256, 24.0)
    (x,) = grid.x
    pair = pv.Problem(
        grid,
        kinetic,
        lambda w: [-(w[0] ** 3), 3 * w[1] ** 3],
        potential=[x**2 / 2, -4 * np.exp(-((x + 5) ** 2)) - 2 * np.exp(-((x - 1) ** 2))],
        components=2,
    )
    assert pv.solve_at_power(pair, [1, 1]).energy == pytest.approx(-3.1079681)
    spot = pv.Problem(grid, kinetic, pv.Power(3, 8 * np.exp(-((x - 5) ** 2))), potential=x**2 / 50)
    assert pv.solve_at_power(spot, 1).energy == pytest.approx(-2.0650276)


def test_a_disordered_matrix_has_its_lowest_well_found():
    disorder = np.diag(np.random.default_rng(0).uniform(-2, 2, 41))
    L = 2 * np.eye(41) - np.eye(41, k=1) - np.eye(41, k=-1) + disorder
    assert pv.solve_at_power(pv.MatrixProblem(L, pv.Power(3)), 1).energy == pytest.approx(
        -1.4454983
    )


@pytest.mark.parametrize(("cross", "rabi", "power"), [(50, 0.2, 1.0), (150, 1.0, [0.3, 0.7])])
def test_a_coupling_of_either_sign_gives_the_same_energy(cross, rabi, power):
    def energy(c, start=None):
        problem = mixture(cross, lambda k: [[k**2 / 2, c], [c, k**2 / 2]])
        return pv.solve_at_power(problem, power, start).energy

    assert energy(rabi) == pytest.approx(energy(-rabi))
    start = bump(0.1)(pv.Grid(256, 32.0).x[0]) * [[1], [0.9]]
    assert energy(rabi, start) == pytest.approx(energy(-rabi, start * [[1], [-1]]))


@pytest.mark.parametrize("height", [1e-200, 1e200])
def test_the_starts_height_does_not_matter(height):
    wave = pv.solve_at_power(double_well(), 1.0, lambda x: height * bump(0.1)(x))
    assert wave.energy == pytest.approx(2.1877590255)


def test_an_immiscible_mixture_separates(tmp_path):
    assert pv.solve_at_power(mixture(150), 1.0).energy == pytest.approx(8.5085267562)
    assert pv.solve_at_power(mixture(150), [0.5, 0.5]).energy == pytest.approx(8.7389452552)
    wave = pv.solve_at_power(mixture(150), np.array([0.3, 0.7]))
    assert_allclose(wave.problem.grid.integrate(wave.u**2), [0.3, 0.7])
    assert wave.problem.shifted(wave.shift).residual(wave.u) < 1.1e-10
    for name in ("wave.npz", "wave.mat"):
        wave.save(tmp_path / name)
        loaded = pv.load(tmp_path / name)
        assert_allclose(loaded.shift, wave.shift, rtol=0)
        assert loaded.energy == pytest.approx(wave.energy, rel=1e-13)
    assert loaded.error_estimate().total < 1e-5


def test_coupled_components_whose_symbol_is_singular():
    problem = mixture(80, lambda k: [[k**2 / 2, -1], [-1, k**2 / 2]])
    assert pv.solve_at_power(problem, 1.0).energy == pytest.approx(6.9362616056)


@pytest.mark.parametrize(
    ("power", "start", "error", "words"),
    [
        ([1.0], None, ValueError, "2 component"),
        ([1.0, 0.0], None, ValueError, "positive"),
        ([1.0, "2"], None, TypeError, "real number"),
        ([1.0, 1.0], np.eye(2, 256) * [[1], [0]], ValueError, "zero everywhere"),
    ],
)
def test_bad_powers_are_refused(power, start, error, words):
    with pytest.raises(error, match=words):
        pv.solve_at_power(mixture(150), power, start)


@pytest.mark.parametrize("start", [None, lambda x, y: (1 + x + 1j * y) * np.exp(-kinetic(x, y))])
def test_a_rotating_condensate_takes_a_vortex(start):
    assert pv.solve_at_power(rotating(0.5), 1.0, start).energy == pytest.approx(
        3.8689225026, abs=1e-9
    )


@pytest.mark.parametrize(("points", "length", "omega"), [(48, 14.0, 0.5), (64, 16.0, 0.7)])
def test_neither_its_phase_nor_its_vortices_angle_is_an_error(points, length, omega):
    wave = pv.solve(pv.models.gpe(pv.Grid((points, points), length), omega=omega))
    assert 1e-5 < wave.error_estimate().total < 1e-3


def test_a_faster_one_takes_several_though_their_orbit_is_nearly_level():
    assert pv.solve_at_power(rotating(0.8), 1.0).energy == pytest.approx(3.19037122, abs=1e-7)


@pytest.mark.parametrize(
    ("problem", "power", "start"),
    [
        (strong, 1.0, bump(3.0)),
        (double_well, 1.0, bump(1e-11)),
        (double_well, 3.0, lambda x: np.cos(3 * x + 1) * bump()(x / 3)),
        (lambda: mixture(150), [0.3, 0.7], lambda x: [bump()(x), bump(0.01)(x)]),
        (lambda: pv.models.gpe(depth=100), 1.0, bump(5.0)),
        (lambda: rotating(0.5), 1.0, lambda x, y: (1 + x + 1j * y) * np.exp(-kinetic(x, y))),
    ],
)
def test_each_step_lowers_the_energy(problem, power, start):
    problem, steps, energies = problem(), [], []

    def record(n, u, residual):  # each N here is cubic, but for rotation's linear term
        linear = problem.nonlinear(1e-9 * u) / 1e-9
        energies.append(np.vdot(u, problem.linear(u) - (problem.nonlinear(u) + linear) / 2).real)
        steps.append(n)

    wave = pv.solve_at_power(problem, power, start, callback=record)
    assert steps == list(range(wave.nit + 1))
    assert np.diff(energies).max() < 1e-12 * abs(energies[-1])
    assert energies[-1] * problem.grid.cell == pytest.approx(wave.energy)


def test_a_saddle_is_no_success_when_the_steps_run_out():
    saddle = pv.solve_at_power(double_well(), 1.0, bump())
    start = saddle.u * (1 + 1e-11 * np.tanh(saddle.problem.grid.x[0]))
    assert pv.solve_at_power(double_well(), 1.0, start, maxiter=0, check=False).status == "maxiter"


@pytest.mark.parametrize(
    ("shape", "length", "terms"),
    [
        ((128, 128), 12.0, {"beta": -6}),
        ((48, 48, 48), 10.0, {"beta": -7.5}),
        ((48, 48, 48), 16.0, {"beta": 100, "dipolar": 300}),
    ],
)
def test_collapse_is_a_failure_that_says_so(shape, length, terms):
    with pytest.raises(pv.ConvergenceError, match=r"collapses.*no ground state") as caught:
        pv.solve_at_power(pv.models.gpe(pv.Grid(shape, length), **terms), 1.0)
    assert caught.value.solution.status == "collapsed"


def test_a_grid_that_cannot_hold_a_narrow_wave_is_blamed_for_its_collapse():
    with pytest.raises(pv.ConvergenceError, match=r"collapses.*128 x 128.*Use more points"):
        pv.solve(pv.models.gpe(pv.Grid((64, 64), 12.0), beta=-5.75))


def test_a_narrow_wave_is_not_taken_for_a_collapse():
    # The critical strengths are 5.85 in 2-D, and 7.23 for the metastable state in 3-D.
    assert pv.solve(pv.models.gpe(pv.Grid((128, 128), 12.0), beta=-5.8)).success
    assert pv.solve(pv.models.gpe(pv.Grid((48, 48, 48), 9.0), beta=-7.0)).energy > 1
    lattice = pv.Problem(
        pv.Grid((32, 32), 32.0), lambda a, b: 4 - 2 * np.cos(a) - 2 * np.cos(b), pv.Power(3)
    )
    for problem in (pv.models.gpe(pv.Grid(64, 32.0), beta=-30), lattice):
        with pytest.warns(pv.ResolutionWarning, match="Use more points"):
            pv.solve_at_power(problem, 9.0)


def test_the_schrodinger_newton_equation_needs_a_truncated_kernel():
    grid = pv.Grid((64, 64, 64), 64.0)

    def solve(symbol):
        convolve = grid.multiplier(symbol)
        return pv.solve_at_power(pv.Problem(grid, kinetic, lambda u: u * convolve(u * u)), 1.0)

    wave = solve(lambda *k: 4 * np.pi * np.sin(16 * np.sqrt(2 * kinetic(*k))) ** 2 / kinetic(*k))
    assert wave.shift == pytest.approx(0.16276920779, abs=1e-8)
    with pytest.warns(pv.DomainWarning, match="periodic images"):
        solve(lambda *k: np.where(kinetic(*k) > 0, 2 * np.pi / kinetic(*k), 0))


def test_gain_and_loss_have_no_energy_to_check():
    # Musslimani, Makris, El-Ganainy and Christodoulides's closed form, for V0 = 1 and W0 = 0.3.
    problem = pv.Problem(
        LINE,
        lambda k: k**2,
        pv.ModulusPower(3),
        potential=lambda x: -(sech(x) ** 2) - 0.3j * sech(x) * np.tanh(x),
    )
    wave = pv.solve_at_power(problem, 2 * 1.01)
    assert_allclose(abs(wave.u), 1.01**0.5 * sech(X), atol=1e-7)
    assert wave.energy is None
    assert "does not apply" in wave.message


def test_the_energy_of_any_gradient_and_of_nothing_else():
    def energy(terms, components=1):
        return pv.solve(pv.Problem(LINE, lambda k: 1 + k**2, terms, components=components)).energy

    assert energy(pv.Power(3)) == pytest.approx(8 / 3)
    assert energy(lambda w: [w[0] * w[1], w[0] ** 2 / 2], 2) == pytest.approx(7.2)
    assert energy(lambda w: [w[0] * w[1], w[0] ** 2], 2) is None
    assert energy(pv.Power(2, multiplier=lambda k: 1 / (1 + k**2))) is None

    # On a line u'^2 = u^2 - 2F(u), and the energy is twice its integral over x.
    def primitive(u):
        return u**2.5 / 2.5 + 2 * (u * u - np.log1p(u * u))

    wave = pv.solve(
        pv.Problem(LINE, lambda k: 1 + k**2, lambda u: abs(u) ** 0.5 * u + 4 * u**3 / (1 + u * u))
    )
    expected = 4 * quad(lambda u: np.sqrt(abs(u * u - 2 * primitive(u))), 0, wave.peak)[0]
    assert wave.energy == pytest.approx(expected, rel=1e-7)


def test_the_energy_is_that_of_the_equation_as_it_was_solved():
    strength = 1.0
    wave = pv.solve(pv.Problem(LINE, lambda k: 1 + k**2, lambda u: strength * u**3))
    strength = 5.0
    assert wave.energy == pytest.approx(8 / 3)


@allow_doubts
def test_the_terms_of_gpe_on_a_gaussian():
    grid, ratio = pv.Grid((48, 56, 96), (14.0, 16.0, 40.0)), 0.4
    x, y, z = grid.x
    u = np.exp(-(x * x + y * y + (ratio * z) ** 2) / 2)

    def work(**terms):
        value = pv.models.gpe(grid, **{"beta": 0} | terms).nonlinear(u)
        return -grid.integrate(value * u) / grid.integrate(u**4)

    e = (1 - ratio**2) ** 0.5  # a Gaussian's dipolar energy has a closed form
    assert work(dipolar=1) == pytest.approx(
        3 * ratio**2 * np.arctanh(e) / e**3 - (3 - 2 * e * e) / e**2
    )
    assert work(lhy=1) == pytest.approx(0.8**1.5)
    linear = pv.models.gpe(pv.Grid((32,) * 3, 12.0), beta=1e-9, gamma_y=1.5, gamma_z=2)
    assert pv.solve(linear).shift == pytest.approx(-2.25, abs=1e-4)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: pv.models.gpe(omega=0.5), "2 or 3 dimensions"),
        (lambda: rotating(1.0), "no ground state"),
        (lambda: pv.models.gpe(dipolar=1), "3 dimensions"),
        (lambda: pv.solve(pv.models.gpe(), method="newton"), "fixed power"),
    ],
)
def test_gpe_refuses_what_it_cannot_do(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_only_a_wave_that_passed_the_search_is_marked_as_a_minimum():
    def run(checked, maxiter=1000):
        job = power_job(model_of(double_well()), bump(0.1), [], Settings(maxiter=maxiter))
        return run_at_power(job, (1.0,), [], checked)

    assert run(checked=True).is_checked_minimum
    for wave in (run(checked=False), run(checked=True, maxiter=1)):
        assert not wave.is_checked_minimum
        assert "checked minimum" not in wave.message


def oscillator():
    """A nearly linear one, whose levels are n + 1/2."""
    return pv.Problem(pv.Grid(128, 20.0), kinetic, pv.Power(3, 1e-6), potential=kinetic)


def test_a_state_that_is_given_twice_is_avoided_once():
    ground = pv.solve_at_power(oscillator(), 1.0)
    wave = pv.solve_at_power(oscillator(), 1.0, orthogonal_to=[ground, 0.3 * ground.u])
    assert wave.shift == pytest.approx(-1.5, abs=1e-5)
    with pytest.raises(ValueError, match="lies in the span"):
        pv.solve_at_power(oscillator(), 1.0, 0.3 * ground.u, orthogonal_to=ground)


def test_states_of_both_parities_are_avoided_on_half_of_the_grid():
    states = []
    for level in (0.5, 1.5, 2.5, 3.5):
        states.append(pv.solve_at_power(oscillator(), 1.0, orthogonal_to=states))
        assert states[-1].shift == pytest.approx(-level, abs=1e-5)
        assert "symmetry" in states[-1].shortcuts
    model = model_of(oscillator())
    lower = orthonormal([state.u for state in states], model)
    reflection, avoided = _within_symmetry(power_job(model, None, lower, Settings()), lower)
    assert (reflection.axes, len(avoided)) == (1, 2)  # the fifth state is even, as two of them are


def test_the_critical_nonlinearity_may_collapse_and_a_weaker_one_may_not():
    def may_collapse(p, ndim, at_power):
        grid = pv.Grid((16,) * ndim, 8.0)
        problem = pv.Problem(grid, lambda *k: 1 + kinetic(*k), pv.Power(p))
        equation = Equation(model_of(problem).statement)
        return may_be_singular(equation, np.exp(-kinetic(*grid.x)), at_power)

    # At a fixed power the critical degree is 1 + 4/d. At a fixed frequency it is (d + 2)/(d - 2).
    for critical, ndim, at_power in ((5, 1, True), (3, 2, True), (7 / 3, 3, True), (5, 3, False)):
        assert may_collapse(critical, ndim, at_power)
        assert not may_collapse(0.9 * critical, ndim, at_power)


def test_the_relativistic_cubic_equation_is_critical_on_a_line():
    grid = pv.Grid(64, 8.0)
    problem = pv.Problem(grid, lambda k: np.sqrt(1 + k**2), pv.Power(3))
    assert may_be_singular(Equation(model_of(problem).statement), bump()(grid.x[0]), True)


def test_lobes_that_hardly_touch_get_one_sign():
    wells = pv.Problem(
        pv.Grid(256, 24.0),
        kinetic,
        pv.Power(3, -30),
        potential=lambda x: x**2 / 2 + 150 * np.exp(-(x**2)),
    )
    wave = pv.solve_at_power(wells, 1.0, lambda x: (x + 0.1) * bump()(x / 2))
    assert wave.u.min() * wave.u.max() > -1e-8


@allow_doubts
def test_a_metastable_state_is_preferred_to_a_collapse():
    def wells(x):
        return x**2 / 50 - 3 * np.exp(-8 * (x - 4) ** 2) - 1.5 * np.exp(-((x + 4) ** 2) / 4)

    grid = pv.Grid(128, 24.0)
    wave = pv.solve_at_power(pv.Problem(grid, kinetic, pv.Power(7, 2), potential=wells), 1.0)
    assert grid.x[0][wave.u.argmax()] == pytest.approx(-4, abs=0.5)  # in the wide well


@allow_doubts
def test_newtons_method_finishes_a_descent_that_has_no_energy_to_go_by():
    lattice = pv.Problem(
        pv.Grid(256, 10 * np.pi),
        lambda k: k**2,
        pv.ModulusPower(3),
        potential=lambda x: -4 * (np.cos(x) ** 2 + 0.45j * np.sin(2 * x)),
    )
    wave = pv.solve_at_power(lattice, 2.0, sech)
    assert lattice.shifted(wave.shift).residual(wave.u) < 1e-9
