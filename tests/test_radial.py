"""Radial waves at a fixed frequency: which wave is found, and what is said of its error."""

import math
import warnings

import numpy as np
import pytest
from scipy.integrate import simpson, solve_bvp
from scipy.special import eval_genlaguerre, jv

import petvi_fast as pv
from petvi_fast._basis.bessel import bessel
from petvi_fast._methods import Settings
from petvi_fast._refinement import grids
from petvi_fast._refinement.errors import Errors
from petvi_fast._strategy import new_job
from petvi_fast._strategy.shells import unwanted_nodes
from petvi_fast.grid import basis_of
from petvi_fast.problem import model_of
from petvi_fast.solvers.solution import wave_of

CUBIC = "u - Δu = u^3"
BUBBLE = "Δf = f^3 - 1.47*f^2 + 0.47*f"
R = pv.RadialGrid


def radial(text, ndim, **keywords):
    return pv.equation(text, ndim=ndim, radial=True, **keywords)


def nodes(wave):
    u = wave.u[abs(wave.u) > 1e-6 * wave.peak]
    return int(np.diff(u > 0).sum())


def with_nodes(count, ndim):
    return lambda r: eval_genlaguerre(count, ndim / 2 - 1, r * r) * np.exp(-r * r / 2)


def true_error(wave, exact):
    r = np.linspace(0, 1.1, 400) ** 2 * wave.x[0][-1]
    return abs(wave.at(r) - exact(r)).max() / wave.peak


def failure(problem, u0=None, **keywords):
    with pytest.raises(pv.ConvergenceError) as caught:
        pv.solve(problem, u0, **keywords)
    return str(caught.value)


# The state without nodes.


@pytest.mark.parametrize(
    ("text", "grid", "peak", "power"),
    [
        (CUBIC, (256, 26, 2), 2.2062008647, 11.7008965246),
        (CUBIC, (512, 26, 3), 4.3373876800, 18.8972513026),
        ("u - Δu = u^2", (256, 26, 4), 8.6719343000, 408.85688668),
    ],
)
def test_ground_states_have_their_known_values(text, grid, peak, power):
    given = pv.solve(pv.equation(text, R(*grid)), tol=1e-13)
    chosen = pv.solve(radial(text, grid[2]), accuracy=1e-12)
    for wave in (given, chosen):
        assert (wave.peak, wave.power) == pytest.approx((peak, power), rel=3e-11)


def test_a_biharmonic_tail_is_no_node():
    wave = pv.solve(radial("u + Δ(Δu) = u^3", 2), accuracy=1e-10)
    assert (wave.peak, wave.power) == pytest.approx((1.641888838, 20.36035972), rel=4e-10)
    assert not wave.fallbacks


@pytest.mark.parametrize(
    ("charge", "power"), [(1, 48.29834986), (3, 132.4233830), (5, 218.7614643)]
)
def test_a_vortex_is_found_in_few_steps(charge, power):
    wave = pv.solve(pv.equation(CUBIC, R(320, 36, 2, charge)))
    assert wave.power == pytest.approx(power, rel=5e-10)
    assert wave.nit < 25


@pytest.mark.parametrize("charge", [10, 20])
def test_a_vortex_of_high_charge_is_a_thin_ring(charge):
    wave = pv.solve(radial(CUBIC, 2, charge=charge))
    assert wave.peak == pytest.approx(math.sqrt(3), rel=1e-4)
    assert wave.power == pytest.approx(8 * math.sqrt(3) * math.pi * charge, rel=2e-3)


@pytest.mark.parametrize(
    ("ndim", "radius", "action"), [(3, 70, 1093.183057), (4, 100, 204979.95667)]
)
def test_a_thin_walled_bubble_has_its_known_action(ndim, radius, action):
    given = pv.solve(pv.equation(BUBBLE, R(256, radius, ndim)), tol=1e-12)
    for wave in (given, pv.solve(radial(BUBBLE, ndim), accuracy=1e-10)):
        slope = wave.grid.derivative(wave.u)
        assert wave.grid.integrate(slope**2) / ndim == pytest.approx(action, rel=5e-10)


@pytest.mark.parametrize(("ndim", "charge"), [(2, 0), (2, 3), (3, 0)])
def test_a_flat_top_obeys_pohozaevs_identity(ndim, charge):
    wave = pv.solve(radial("0.175*u - Δu = u^3 - u^5", ndim, charge=charge), accuracy=1e-8)
    u, (r,), integrate = wave.u, wave.x, wave.grid.integrate
    gradient = integrate(wave.grid.derivative(u) ** 2 + (charge * u / r) ** 2)
    well = integrate(u**4 / 4 - u**6 / 6 - 0.175 * u**2 / 2)
    assert nodes(wave) == 0
    assert ndim * well == pytest.approx((ndim - 2) / 2 * gradient, abs=1e-6 * gradient)


@pytest.mark.parametrize(("text", "count"), [(CUBIC, 1), ("1.2*u + 2*Δu + Δ(Δu) = u^3", 0)])
def test_a_node_is_unwanted_unless_the_tails_oscillate(text, count):
    problem = pv.equation(text, R(128, 30, 2))
    job = new_job(model_of(problem), None, Settings())
    assert unwanted_nodes(job, with_nodes(1, 2)(problem.grid.x[0])) == count


def test_a_ripple_in_a_potential_keeps_the_grid_radial():
    assert isinstance(pv.solve(radial("2*u - Δu + cos(3*r)*u = u^3", 2)).grid, R)


def test_the_deeper_of_two_wells_is_found_on_the_whole_line():
    text = "u - u_xx + (x^2/50 - exp(-(x-3)^2) - 0.8*exp(-(x+3)^2))*u = u^3"
    wave = pv.solve(pv.equation(text, pv.UnboundedGrid(160, 5)))
    assert wave.x[0][wave.u.argmax()] == pytest.approx(3, abs=0.3)


# States with nodes.


@pytest.mark.parametrize(
    ("ndim", "peak", "power"), [(2, 3.331989267, 77.17287928), (3, 14.10358440, 118.9807147)]
)
def test_the_state_with_one_node_has_its_known_values(ndim, peak, power):
    wave = pv.solve(radial(CUBIC, ndim), with_nodes(1, ndim), accuracy=1e-9)
    assert (wave.peak, wave.power) == pytest.approx((peak, power), rel=2e-9)


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_a_start_keeps_its_nodes_and_its_sign(count):
    wave = pv.solve(pv.equation(CUBIC, R(256, 28, 2)), with_nodes(count, 2))
    assert nodes(wave) == count
    assert wave.u[0] > 0


@pytest.mark.parametrize(
    "text", ["u/2 - Δu = u^3/(1 + u^2)", "(r^2/9 - 1)*u - Δu = u^3", "(r^2/9 - 6)*u - Δu = -u^3"]
)
def test_other_equations_keep_two_nodes(text):
    assert nodes(pv.solve(pv.equation(text, R(256, 30, 2)), with_nodes(2, 2))) == 2


def test_a_complex_start_and_a_system_keep_their_nodes():
    def start(r):
        return with_nodes(1, 2)(r / 2)

    wave = pv.solve(pv.equation("u - Δu = abs(u)^2*u", R(200, 20, 2)), lambda r: 1j * start(r))
    assert wave.power == pytest.approx(77.17287928, rel=1e-6)
    system = pv.equation("u - Δu = u^3 + v^2*u/10; v - Δv = v^3 + u^2*v/10", R(200, 20, 2))
    u, v = pv.solve(system, lambda r: [start(r), np.exp(-r * r)]).u
    assert u[0] > 1 > -0.5 > u.min()
    assert v.min() > -1e-8
    assert v[0] > 0.1


def test_nodes_that_no_state_has_are_warned_of():
    problem = pv.equation("(r^2 - 5)*u - Δu = -u^3", R(64, 8, 2))  # which binds only one state
    with pytest.warns(pv.StartWarning, match=r"nodes \(it has 0, not 2\)"):
        pv.solve(problem, with_nodes(2, 2))


# States that only a grid has.


@pytest.mark.parametrize(
    ("text", "ndim", "words"),
    [
        (CUBIC, 4, "Pohozaev's bound, which is 3 "),
        (CUBIC, 5, "Pohozaev's bound, which is 2.333 "),
        ("u - Δu = u^5", 3, "Pohozaev's bound, which is 5 "),
        ("u + op(abs(k), u) = u^3", 2, "Pohozaev's bound, which is 3 "),
        ("-Δu = u^3", 3, "L vanishes at k = 0"),
        ("-Δu = u^5", 3, "sets no width"),
        ("-0.001*u - Δu = u^3", 3, "resonates"),
    ],
)
def test_an_equation_without_a_wave_is_refused(text, ndim, words):
    assert words in failure(pv.equation(text, R(128, 20, ndim)))
    assert words in failure(radial(text, ndim))


def test_pohozaevs_bound_holds_on_the_whole_line():
    problem = pv.equation("u + op(abs(k)^0.3, u) = u^2", pv.UnboundedGrid(64, 1))
    assert "Pohozaev's bound, which is 1.857" in failure(problem)


@pytest.mark.parametrize(
    ("text", "grid"), [("u - Δu = u^3 + u^5", (320, 4, 3)), ("(1 + r^2)*u - Δu = u^3", (100, 7, 4))]
)
def test_a_spike_that_no_identity_rules_out_is_refused(text, grid):
    assert "spike" in failure(pv.equation(text, R(*grid)))


def test_a_trap_holds_a_wave_at_the_critical_power():
    assert pv.solve(pv.equation("(r^2 - 3)*u - Δu = u^3", R(40, 7, 4))).success


def test_a_bubble_that_does_not_fit_asks_for_a_larger_ball():
    assert "Try a larger radius" in failure(pv.equation(BUBBLE, R(128, 40, 3)))


def test_the_state_that_fills_the_ball_is_no_wave():
    problem = pv.equation(BUBBLE, R(256, 90, 2))
    wave = pv.solve(problem, lambda r: np.tanh((90 - r) / 3), method="newton", check=False)
    assert not wave.success or wave.edge < 1e-6


@pytest.mark.parametrize(
    ("text", "ndim", "peak", "grid", "category", "cure"),
    [
        (CUBIC, 3, 4.33738768, (90, 20), pv.ResolutionWarning, "more points, or a smaller radius"),
        (CUBIC, 3, 4.33738768, (150, 20), None, ""),
        ("u - Δu = u^2", 4, 8.6719343, (64, 4.5), pv.DomainWarning, "larger radius$"),
        ("u - Δu = u^2", 4, 8.6719343, (64, 8), None, ""),
    ],
)
def test_warnings_follow_the_error_at_the_origin(text, ndim, peak, grid, category, cure):
    with (
        pytest.warns(category, match=cure) if category else warnings.catch_warnings(action="error")
    ):
        wave = pv.solve(pv.equation(text, R(*grid, ndim)))
    error = abs(wave.peak / peak - 1)
    assert 3e-3 < error < 3e-2 if category else 1e-6 < error < 1e-4


def test_rounding_at_the_origin_is_warned_of():
    with pytest.warns(pv.ResolutionWarning, match="fewer points"):
        pv.solve(pv.equation("u - Δu = u^1.1", R(512, 40, 20)))


# Errors.


@pytest.mark.parametrize("accuracy", [1e-4, 1e-7, 1e-10])
@pytest.mark.parametrize("ndim", [2, 3, 6])
def test_the_error_is_near_the_true_one(ndim, accuracy):
    text = f"u - Δu - {ndim - 1}*tanh(r)/r*u - sech(r)^2*u = sech(r)^1.5*u^1.5"
    wave = pv.solve(radial(text, ndim), accuracy=accuracy)
    assert wave.error <= accuracy
    error = true_error(wave, lambda r: 1 / np.cosh(r))
    assert error / 3 < wave.error < max(3 * error, 1e-12)  # below which it is rounding error


def test_the_error_of_a_gausson_is_not_overstated():
    wave = pv.solve(radial("3*u - Δu = u*log(u^2)", 3), accuracy=1e-5)
    assert 1 / 3 < wave.error / true_error(wave, lambda r: np.exp(3 - r * r / 2)) < 3


def test_the_wall_does_not_reach_the_peak_in_ten_dimensions():
    small, large = (pv.equation("u - Δu = u^1.3", R(8 * radius, radius, 10)) for radius in (16, 28))
    assert pv.solve(small).peak == pytest.approx(pv.solve(large).peak, rel=1e-7)


@pytest.mark.parametrize("ndim", [2, 3, 5])
def test_the_error_of_a_cusp_is_not_understated(ndim):
    problem = pv.equation(f"u - Δu - {ndim - 1}*u/r + exp(-r)*u = u^2", R(400, 12, ndim))
    with pytest.warns(pv.ResolutionWarning):
        wave = pv.solve(problem, lambda r: np.exp(-r))  # which is its wave
    assert 1 / 3 < Errors(wave_of(wave)).total / abs(wave.peak - 1) < 3


def test_a_fine_ripple_is_resolved():
    text = "u - Δu + cos(46*r)*u = u^3"
    wave = pv.solve(radial(text, 2), accuracy=1e-4)
    exact = pv.solve(pv.equation(text, R(768, 14, 2)))
    assert true_error(wave, exact.at) < 3 * wave.error


def test_an_algebraic_tail_is_followed_or_refused_at_once():
    problem = radial("u + op(abs(k), u) = u^2", 2)
    wave = pv.solve(problem, accuracy=1e-3)
    exact = pv.solve(pv.equation("u + op(abs(k), u) = u^2", R(768, 50, 2)))
    assert 1 / 3 < wave.error / true_error(wave, exact.at) < 3
    assert "can be had" in failure(problem, accuracy=1e-10)


def test_error_estimate_sees_the_origin():
    wave = pv.solve(pv.equation(CUBIC, R(200, 20, 3)))
    assert wave.error_estimate().total == pytest.approx(abs(wave.peak / 4.33738768 - 1), rel=0.3)


def test_the_ground_state_in_space_needs_two_small_solves():
    sizes = set()
    pv.solve(radial(CUBIC, 3), accuracy=1e-10, callback=lambda n, u, residual: sizes.add(u.size))
    assert len(sizes) == 2
    assert max(sizes) <= 448


@pytest.mark.parametrize("order", [1.5, 2, 7.5, 21])
def test_the_recurrence_gives_bessels_function(order):
    z = np.geomspace(1e-3, 3e3, 2000)
    assert abs(bessel(order, z) - jv(order, z)).max() < 2e-14


def test_a_round_wave_that_will_not_fit_is_sent_to_a_radial_grid_at_once(monkeypatch):
    monkeypatch.setattr(grids, "memory", lambda: 16 << 30)
    sizes = set()
    problem = pv.equation("u - lap(u) = abs(u)^2*u", ndim=3)
    message = failure(problem, accuracy=1e-10, callback=lambda n, u, residual: sizes.add(u.size))
    assert "pass radial=True" in message
    assert max(sizes) <= 64**3


# Equations from the literature, against collocation.


def by_collocation(wave, force, ndim):
    """The wave of ``Δu = force(r, u)`` that is near this one, as a function of r."""
    r = np.linspace(0, 2 * wave.grid.radius, 400)
    u = wave.at(r)
    found = solve_bvp(
        lambda r, y: np.array([y[1], force(r, y[0])]),
        lambda a, b: np.array([a[1], b[0]]),
        r,
        np.array([u, np.gradient(u, r)]),
        S=np.diag([0.0, 1 - ndim]),
        tol=1e-8,
        max_nodes=20000,
    )
    assert found.success
    return lambda r: found.sol(r)[0]


@pytest.mark.parametrize(
    ("text", "ndim", "force"),
    [
        ("0.0139*u - Δu = u^3 - u^4", 4, lambda r, u: 0.0139 * u - u**3 + u**4),
        ("0.03*u - Δu = u^3 - u^4", 6, lambda r, u: 0.03 * u - u**3 + u**4),
        ("Δu = sin(u) - (1 - cos(u))/5", 3, lambda r, u: np.sin(u) - (1 - np.cos(u)) / 5),
    ],
)
def test_a_bubble_is_found_beside_a_spike_or_under_a_sine(text, ndim, force):
    wave = pv.solve(radial(text, ndim), accuracy=1e-6)
    assert wave.u[0] > 0
    assert true_error(wave, by_collocation(wave, force, ndim)) < 1e-6


def test_a_wave_without_mass_meets_its_accuracy():
    # The true peak is the limit of those in larger balls.
    text = "-Δu = u^3 - u^4"
    wave = pv.solve(radial(text, 5), accuracy=1e-3)
    assert wave.grid.radius < 300
    assert wave.error / 5 < abs(wave.peak / 0.861157 - 1) < wave.error
    with pytest.warns(pv.DomainWarning):
        assert pv.solve(pv.equation(text, R(160, 50, 5))).peak == pytest.approx(0.86, abs=0.01)


def test_a_slope_over_r_needs_no_more_points_than_its_wave():
    wave = pv.solve(radial("div(grad(u)/sqrt(1 + |grad(u)|^2)) = 0.1*u - u^3", 2), accuracy=1e-8)
    assert wave.u.size < 400
    r = np.linspace(0, wave.grid.radius, 4001)
    u = wave.at(r)
    # The equation times r, integrated from the origin, leaves nothing.
    assert abs(simpson(r * (0.1 * u - u**3), x=r)) < 1e-6


def test_a_vortex_with_a_rough_core_has_an_honest_estimate():
    text = "u - Δu = |u|^2.5*u"
    wave, exact = (pv.solve(pv.equation(text, R(n, 24, 2, 1))) for n in (256, 768))
    assert 1 / 4 < Errors(wave_of(wave)).total / true_error(wave, exact.at) < 4


@pytest.mark.parametrize("grid", [(300, 40), (400, 60), (700, 150)])
def test_a_lattice_has_its_wave_in_the_innermost_well_that_holds_one(grid):
    central = pv.solve(pv.equation("u - Δu + 3*sin(r)^2*u = u^3", R(*grid, 2)))
    assert central.u.argmax() == 0
    ring = pv.solve(pv.equation("-3*u - Δu + 6*sin(r)^2*u = -u^3", R(*grid, 2)))
    assert ring.x[0][abs(ring.u).argmax()] == pytest.approx(math.pi, abs=0.3)


def test_a_power_just_below_pohozaevs_bound_is_not_said_to_have_no_wave():
    assert "would need about" in failure(radial("u - Δu = u^4.9", 3))


def test_ripples_are_not_sought_as_a_flat_top():
    said = failure(radial("(1 + Δ)^2 u + 0.5*u = 1.6*u^2 - u^3", 2))
    assert "It failed on" not in said  # as it would have, on ever larger balls


@pytest.fixture
def few_points(monkeypatch):
    """A search for a grid gives up early."""
    monkeypatch.setattr("petvi_fast._basis.dense._MOST_ROWS", 1400)


def test_rounding_at_the_origin_is_not_said_to_need_a_few_points_too_many(few_points):
    said = failure(radial("u - Δu = u^1.15", 20))
    assert "would need" not in said
    assert "rounding error near r = 0" in said


def test_the_hydrogen_atom_is_not_said_to_collapse(few_points):
    with pytest.raises(pv.ConvergenceError, match="cusp") as caught:
        pv.solve_at_power(radial("-Δu/2 - u/r = 1e-12*u^3", 3), 1, accuracy=1e-3)
    assert "no smooth wave" not in str(caught.value)


def test_a_coulomb_potential_is_refused_with_a_cure_that_works():
    said = failure(radial("u - Δu - u/r = u^3", 3))
    assert "cusp" in said
    assert "ndim=4" in said
    smooth = pv.solve(radial("4*r^2*u - Δu - 4*u = 4*r^2*u^3", 4))
    with pytest.warns(pv.ResolutionWarning):
        rough = pv.solve(pv.equation("u - Δu - u/r = u^3", R(768, 10, 3)))
    r = np.linspace(0.2, 5, 20)
    assert rough.at(r) == pytest.approx(smooth.at(np.sqrt(r)), abs=2e-3)


@pytest.mark.parametrize("text", ["-Δu/2 - 2*u/r = -u^3", "u - Δu + 6*u/r^2 = u^3"])
def test_a_pole_does_not_hide_the_scale_of_the_first_grid(text):
    assert 5 < radial(text, 3).grid.radius < 50


def test_the_interpolant_keeps_its_digits_beside_the_points():
    grid = R(640, 20, 2, 7)
    r = grid.x[0].ravel()
    sites = r[:-1] + 0.011 * np.diff(r)

    def ring(r):
        return (r / 8) ** 7 * np.exp(-((r / 8) ** 4) * 2)

    assert abs(basis_of(grid).ball.at(ring(r), sites) - ring(sites)).max() < 1e-13


def test_an_ample_ball_does_not_grow_when_its_wave_is_tested():
    problem = radial(CUBIC, 2)
    wave = pv.solve(pv.equation(CUBIC, R(256, 30, 2)))
    assert pv.solve(problem, wave, accuracy=1e-8).grid.radius <= 30


@pytest.mark.parametrize(("ndim", "accuracy"), [(5, 1e-3), (6, 1e-4), (8, 1e-4), (12, 1e-6)])
def test_the_error_of_a_gausson_is_measured_in_many_dimensions(ndim, accuracy):
    problem = pv.equation("u - lap(u) = u*log(u^2)", ndim=ndim, radial=True)
    wave, r = pv.solve(problem, accuracy=accuracy), np.linspace(0, 12, 500)
    true = abs(wave.at(r) - np.exp((ndim + 1 - r * r) / 2)).max() / wave.peak
    assert true / 3 < wave.error < 3 * true
