"""Equations that need more than a rearrangement: a division, a cancellation or an elimination."""

import pickle

import numpy as np
import pytest
from cases import sech
from numpy.testing import assert_allclose
from scipy.integrate import solve_bvp
from scipy.special import erf

import petvi_fast as pv

LINE = pv.Grid(256, 50.0)
MAGMA = "-u + ((1+u)^3 - 1)/c + (1+u)^3*u_xx = 0"
CAMASSA_HOLM = "(2*kappa - 3)*u + 3*u^2/2 - (u - 3)*u_xx - u_x^2/2 = 0"
CHAIN = "c^2*r_xx = op(2*cos(k) - 2, r + r^2)"
MEAN_FLOW = "-m*u + lap(u)/2 + u^3 + u*phi_x = 0; phi_xx + phi_yy/2 = (u^2)_x"
GRAVITY = "-lap(u)/2 + V*u = 0; lap(V) = 4*pi*|u|^2"


# A highest derivative whose coefficient varies.


def test_the_magma_wave_of_the_multiplied_equation():
    wave = pv.solve(pv.equation(MAGMA, c=4), accuracy=1e-9)
    assert (wave.peak, wave.power) == pytest.approx((1 / 2, 28 / 15), rel=1e-8)
    tall = pv.solve(pv.equation(MAGMA, c=20), lambda x: 8 * sech(x / 6) ** 2)
    assert tall.peak == pytest.approx(17 / 2, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "peak"),
    [
        (MAGMA.replace("c", "3.000001"), 5e-7),
        (CAMASSA_HOLM.replace("kappa", "0.1"), 2.8),
        ("u_xx/(1 + u_x^2)^1.5 = u - u^3/2", 2),
        ("(u_x/sqrt(1 + u_x^2))_x = u - u^3/2", 2),
        ("u - u_xx = |u|^2*u + 3*u*(|u|^2)_xx", 2**0.5),
        ("((1 + u)*u_xx - (1 + u)*(u - u^2))_x = 0", 1.5),
        ("cosh(x)^2*u_xx - sinh(x)^2*u + cosh(x)^2*u^3 = 0", 1),
        ("(cosh(x)^2*u_x)_x = cosh(x)^2*(3*u - 6*u^(5/3))", 1),
        ("(1 + 9*u^2)*lap(u) = (1 + 9*u^2)*(u - u^3) + 0*y", 2.2062008647),
    ],
)
def test_peaks_that_a_first_integral_or_a_closed_form_gives(text, peak):
    assert pv.solve(pv.equation(text)).peak == pytest.approx(peak, rel=3e-6)


def test_each_equation_of_a_system_is_divided():
    text = "(1 + 9*v)*(u - u_xx - u*v) = 0; (1 + 9*u^2)*(v - v_xx - u^2/2) = 0"
    v, u = pv.solve(pv.equation(text, LINE)).u
    assert_allclose([u / 2**0.5, v], [1.5 * sech(LINE.x[0] / 2) ** 2] * 2, atol=1e-8)


def test_a_tall_wave_keeps_its_digits():
    """Serre's equation, whose terms cancel to one part in 1e8 if they are expanded about 0."""
    text = (
        "-(1/3)/(1+e)^2*((1+e)^3*(e/(1+e))_x)_x + ((1+e)*(e/(1+e))_x)^2/2 + e/(1+e) - e/100"
        " - (e/(1+e))^2/2 = 0"
    )
    grid = pv.Grid(1024, 20 * np.pi)
    exact = 99 * sech(grid.x[0] * 297**0.5 / 20) ** 2
    assert_allclose(pv.solve(pv.equation(text, grid), 1.001 * exact).u, exact, atol=1e-6)


def bump(x):
    return 1 + 12 * sech(x) ** 2


@pytest.mark.parametrize("a", [bump, lambda x: 2 + np.cos(x)], ids=["steep", "mild"])
def test_a_coefficient_of_x_against_collocation(a):
    wave = pv.solve(pv.equation("(a(x)*u_x)_x = u - u^3", a=a), sech, accuracy=1e-8)
    x = np.linspace(0, 25, 400)
    found = solve_bvp(
        lambda x, y: [y[1] / a(x), y[0] - y[0] ** 3],
        lambda left, right: [left[1], right[0]],
        x,
        np.array([1.4 * sech(x / 1.5), -sech(x / 1.5) * np.tanh(x / 1.5)]),
        tol=1e-8,
        max_nodes=20000,
    )
    assert wave.peak == pytest.approx(found.y[0, 0], rel=1e-7)


def test_a_mild_coefficient_does_not_move_the_wave():
    wave = pv.solve(pv.equation("(1 - cos(x)/10)*u_xx = u - u^3", LINE))
    assert wave.u.argmax() == 128


def test_a_small_extra_derivative_is_not_divided_by():
    grid = pv.Grid(128, 30.0)
    wave = pv.solve(pv.equation("u - u_xx + sech(x)^2*u_xxxx/100 = u^3", grid))
    assert wave.problem.residual(wave.u) < 1e-9


@pytest.mark.parametrize(
    ("text", "method"),
    [
        ("u_xx/(1 - u) = (u - u^2)/(1 - u)", "auto"),
        (CAMASSA_HOLM.replace("kappa", "0"), "auto"),
        (CAMASSA_HOLM.replace("kappa", "(-0.05)"), "petviashvili"),
        ("(1 - u)^2*u_xx = u - u^2", "auto"),
    ],
)
def test_a_wave_on_which_the_coefficient_vanishes_is_no_success(text, method):
    assert not pv.solve(pv.equation(text, LINE), method=method, check=False).success


def test_a_coefficient_that_changes_sign_in_the_box_is_refused():
    with pytest.raises(ValueError, match="changes sign"):
        pv.solve(pv.equation("cos(x)*u_xx = u - u^3", LINE))


def test_energy_shift_and_flow_are_those_of_the_typed_equation():
    problem = pv.equation("u - (a*u_x)_x = |u|^2*u", LINE, a=bump)
    wave, a = pv.solve(problem), bump(LINE.x[0])
    u, slope = wave.u, LINE.derivative(wave.u)
    assert wave.problem is problem
    assert wave.energy == pytest.approx(LINE.integrate(u**2 + a * slope**2 - u**4 / 2))
    at_power = pv.solve_at_power(pv.equation("-(a*u_x)_x = u^3", LINE, a=bump), wave.power, u)
    assert at_power.shift == pytest.approx(1)
    run = pv.evolve(problem, 1e-5, u / 2, flow="gradient", snapshots=2)
    assert_allclose((run.u[1] - run.u[0]) / 1e-5, -3 * u**3 / 8, atol=1e-3)


def test_a_linear_derivative_is_not_taken_of_the_modulus():
    problem = pv.equation("u - (2 + cos(x))*u_xx = u^3", LINE)
    with pytest.raises(ValueError, match="abs and conj"):
        pv.evolve(problem, 0.1, sech, flow="schrodinger")


def test_a_vast_coefficient_leaves_only_the_quotient():
    text = "cosh(x)^2*(m*u - u_xx - 2*u^3) = 0"
    wave = pv.solve(pv.equation(text, LINE, m=1))
    assert wave.energy is None and wave.error_estimate().total < 1e-8
    branch = pv.branch(text, "m", 1.0, bounds=(1.0, 1.1), grid=LINE)
    assert_allclose(branch.peak, branch.values**0.5, rtol=1e-8)
    assert np.isnan(pv.sweep(text, {"m": np.linspace(1, 1.1, 6)}, grid=LINE).energy).all()
    with pytest.raises(ValueError, match="as it was typed"):
        pv.stability(wave, "gradient")
    with pytest.raises(ValueError, match="as it was typed"):
        pv.solve_at_power(wave.problem, 1.0)


# A factor that both sides share.


@pytest.mark.parametrize(
    "text",
    [
        CHAIN,
        "c^2*r_xx + op(4*sin(k/2)^2, r + r^2) = 0",
        "c^2*r_xx = op(exp(I*k), r + r^2) - 2*(r + r^2) + op(exp(-I*k), r + r^2)",
        "c^2*r_xx = op(2e6*(cos(k/1000) - 1), r + r^2)",
        "-c*r_x = op(2*I*sin(k/2), p); -c*p_x = op(2*I*sin(k/2), r + r^2)",
    ],
)
def test_a_chain_of_particles(text):
    wave = pv.solve(pv.equation(text, c=1.2), accuracy=1e-10)
    r = wave.u[0] if wave.u.ndim > 1 else wave.u
    assert r.max() == pytest.approx(0.6383550986, abs=2e-10)


@pytest.mark.parametrize("force", ["exp(r) - 1", "exp(r)"])
def test_todas_soliton(force):
    grid = pv.Grid(128, 30.0)
    wave = pv.solve(pv.equation(f"c^2*r_xx = op(2*cos(k) - 2, {force})", grid, c=np.sinh(1)))
    assert_allclose(wave.u, np.log1p(np.sinh(1) ** 2 * sech(grid.x[0]) ** 2), atol=1e-9)


@pytest.mark.parametrize(
    ("symbol", "quotient"),
    [
        ("2 - 2*cos(k)", lambda k: np.sinc(k / 2 / np.pi) ** 2),
        ("6 - 8*cos(k) + 2*cos(2*k)", lambda k: np.sinc(k / 2 / np.pi) ** 4),
        ("sqrt(1 + k^2) - 1", lambda k: 1 / (np.sqrt(1 + k * k) + 1)),
        ("log(1 + k^2)", lambda k: np.log1p(k * k + 1e-99) / (k * k + 1e-99)),
        ("1 - exp(-k^4)", lambda k: -np.expm1(-(k**4) - 1e-99) / (k**4 + 1e-99)),
    ],
)
@pytest.mark.parametrize("length", [60.0, 1e7])
def test_a_quotient_loses_no_digits(symbol, quotient, length):
    grid, order = pv.Grid(64, length), 4 if symbol[0] == "6" or "k^4" in symbol else 2
    problem = pv.equation(f"op(k^{order}, u) + op({symbol}, u) = op(k^{order}, u^2)", grid)
    assert_allclose(problem.symbol, 1 + quotient(grid.k[0]), rtol=2e-12)


@pytest.mark.parametrize("factor", ["I*k", "|k|", "|k|^0.5", "|k|^s", "sin(k)"])
def test_a_factor_that_is_written_out(factor):
    problem = pv.equation(f"op({factor}, s*u - u_xx - u^2) = 0", LINE, s=1.0)
    assert_allclose(pv.solve(problem).u, 1.5 * sech(LINE.x[0] / 2) ** 2, atol=1e-8)


@pytest.mark.parametrize("form", ["lap({})", "({})_y", "({})_xy"])
def test_a_factor_in_the_plane(form):
    problem = pv.equation(form.format("u - lap(u) - u^3") + " = 0", ndim=2)
    assert pv.solve(problem).power == pytest.approx(11.7008965246, rel=1e-6)


def test_a_flow_keeps_the_shared_factor():
    grid = pv.Grid(64, 30.0)
    problem, start = pv.equation(CHAIN, grid, c=1.2), sech(grid.x[0])
    with pytest.warns(pv.FlowWarning, match="integrated"):
        run = pv.evolve(problem, 0.5, start, flow="gradient", snapshots=2)
    assert run.u[-1].sum() == pytest.approx(start.sum())


# A field that is given linearly.


@pytest.mark.parametrize(
    "text",
    [
        MEAN_FLOW,
        "phi_xx + phi_yy/2 = (u^2)_xx; -m*u + lap(u)/2 + u^3 + u*phi = 0",
        # The same, turned by 45 degrees.
        "-m*u + lap(u)/2 + u^3 + u*(phi_x + phi_y)/2 = 0;"
        "3*lap(phi)/4 + phi_xy/2 = (u^2)_x + (u^2)_y",
    ],
)
def test_the_lump_of_davey_and_stewartson(text):
    wave = pv.solve(pv.equation(text, m=1))
    assert wave.u.shape == wave.problem.shape == (2, *wave.problem.grid.shape)
    assert abs(wave.peak - 1.7313653646) < 3 * wave.error * wave.peak
    assert wave.power == pytest.approx(3.647017787, abs=2e-9)


def test_the_ground_state_of_schrodinger_and_poisson():
    wave = pv.solve(pv.equation("u - lap(u)/2 + V*u = 0; lap(V) = 4*pi*u^2", ndim=3))
    assert wave.power == pytest.approx(2.4786424034, abs=1e-9)
    u, V = wave.u
    r = np.sqrt(sum(x**2 for x in wave.problem.grid.x))
    assert wave.peak == u.max()
    assert_allclose(V[r > 10], -wave.power / r[r > 10], rtol=1e-5)


def test_at_a_fixed_power_the_field_has_no_shift(tmp_path):
    grid, power = pv.Grid((36, 36, 36), 18.0), 2.4786424034
    wave = pv.solve_at_power(pv.equation(GRAVITY, grid), power)
    assert (wave.shift, wave.energy) == pytest.approx((1, -power / 3), rel=1e-4)
    run = pv.evolve(wave, 0.02, flow="schrodinger", snapshots=2)
    assert_allclose(abs(run.u[-1]), wave.u[0], atol=1e-8)
    with pytest.raises(ValueError, match="field was eliminated"):
        pv.stability(wave, "gradient")
    wave.save(tmp_path / "wave.npz")
    loaded = pv.load(tmp_path / "wave.npz")
    assert np.array_equal(loaded.u, wave.u) and loaded.energy == pytest.approx(wave.energy)


def test_a_power_for_each_unknown_eliminates_nothing():
    problem = pv.equation("-u_xx = u*v; -v_xx = u^2/2", LINE)
    assert_allclose(pv.solve_at_power(problem, [12, 6]).shift, 1, rtol=1e-7)


HARMONICS = "-u_xx = u*v; -v_xx = u^2/2"


@pytest.mark.parametrize("text", [HARMONICS, HARMONICS.replace("u^2", "|u|^2")])
def test_one_power_shifts_both_of_two_waves(text, tmp_path):
    problem = pv.equation(text, LINE)
    exact = np.outer([2**0.5, 1], 1.5 * sech(LINE.x[0] / 2) ** 2)
    pv.solve_at_power(problem, 18).save(tmp_path / "wave.npz")
    wave = pv.load(tmp_path / "wave.npz")
    assert (wave.shift, wave.power, wave.energy) == pytest.approx((1, 18, -10.8))
    swept = pv.sweep(text, {"power": [18, 19]}, grid=LINE)
    assert_allclose([wave.u, swept.u[0], pv.solve(problem.shifted(1)).u], [exact] * 3, atol=1e-7)
    assert pv.stability(wave, "gradient").growth_rate == pytest.approx(5 / 4)


def test_waves_in_the_plane_or_without_an_energy_take_the_shift():
    plane = pv.equation("-lap(u) = u*v; -lap(v) = u^2/2", pv.Grid((48, 48), 20.0))
    assert pv.solve(plane.shifted(1)).power == pytest.approx(3 * 31.00317, rel=1e-5)
    wave = pv.solve_at_power(pv.equation("-u_xx = u*v; -v_xx = u^2", LINE), 12)
    assert (wave.shift, wave.peak) == pytest.approx((1, 1.5))


def test_a_list_without_the_field_asks_for_poissons_equation():
    wave = pv.solve_at_power(pv.equation(HARMONICS, LINE), [2])
    (x,), (u, v) = LINE.x, wave.u
    assert LINE.integrate(u**2) == pytest.approx(2)
    assert v[0] == pytest.approx(x[0] / 2)


def test_a_study_has_one_reading():
    text = "-u_xx = u*v; -v_xx = g*|u|^2"
    branch = pv.branch(text, "g", 0.5, bounds=(0.5, 0.51), grid=LINE, power=18)
    assert_allclose(branch.shift, 1, atol=0.01)
    with pytest.raises(ValueError, match="only some of these points"):
        pv.sweep(text, {"g": [0.4, 0.5]}, grid=LINE, power=18)


@pytest.mark.parametrize(
    "text",
    [
        "u - u_xx = u*v; -v_xx = |u|^2/2",
        "u - u_xx = conj(v)*w; -v_xx = 2*conj(u)*w; w - w_xx = u*v",
    ],
)
def test_coupled_waves_all_evolve(text):
    problem = pv.equation(text, LINE)
    start = np.ones(problem.shape) * sech(LINE.x[0])
    assert (
        pv.evolve(problem, 0.01, start, flow="schrodinger", snapshots=2).u.shape[1:] == start.shape
    )


def test_a_wave_with_a_field_in_free_space_takes_no_other_flow():
    wave = pv.solve(pv.equation("u - u_xx = u^3 + u*phi_x; phi_xx = (u^2)_x", LINE))
    with pytest.raises(ValueError, match="field was eliminated"):
        pv.evolve(wave, 0.1, flow="gradient")


def test_the_field_is_kept_on_other_grids_although_there_is_an_array():
    problem = pv.equation("a*u - u_xx = u^3 + u*phi_x; phi_xx = (u^2)_x", LINE, a=np.ones(256))
    wave = pv.solve(problem, accuracy=1e-12)
    (x,) = wave.problem.grid.x
    assert_allclose(wave.u, [sech(x), np.tanh(x)], atol=1e-9)


@pytest.mark.filterwarnings("ignore:the box is too short")
def test_kp_as_a_system():
    grid = pv.Grid((128, 128), 60.0)
    u, v = pv.solve(pv.equation("-u_x + u_xxx + (u^2)_x = v_y; v_x = u_y", grid)).u
    assert_allclose(u, pv.solve(pv.equation("(-u + u_xx + u^2)_xx = u_yy", grid)).u, atol=1e-8)
    x, y = grid.x
    exact = -24 * x * y / (x**2 + y**2 + 3) ** 2  # of the lump u = 6 log(x² + y² + 3)_xx
    assert abs(v - exact).max() < 0.06 * exact.max()


def test_a_field_comes_from_its_own_equation_and_not_from_one_that_uses_its_slope():
    assert "green" in str(pv.equation("u - lap(u) = u^2 + v_x/2; lap(v) = u_x", ndim=2))


def gaussians_field(operator, source, grid):
    """The field V of a Gaussian source u², from an N that is made to be V itself."""
    problem = pv.equation(f"u - lap(u) = V; {operator} = {source}", grid)
    r = np.sqrt(sum(x**2 for x in grid.x))
    return r, problem.nonlinear(np.exp(-(r**2) / 4))


def test_a_kernel_in_a_long_box():
    grid = pv.Grid((64, 64, 400), (24.0, 24.0, 150.0), center=(0.1, 0, 0))
    r, V = gaussians_field("-lap(V)", "u^2", grid)
    assert abs(V - (np.pi / 2) ** 0.5 * erf(r / 2**0.5) / r)[r < 3].max() < 1e-12


def test_an_odd_kernel_in_the_plane():
    grid = pv.Grid((96, 80), (30.0, 27.0), center=(0.1, 0))
    r, V = gaussians_field("-lap(V)", "(u^2)_x", grid)
    assert abs(V - np.expm1(-(r**2) / 2) * grid.x[0] / r**2)[r < 3].max() < 1e-13


def test_a_kernel_that_grows_on_a_line():
    r, V = gaussians_field("V_xx", "u^2", pv.Grid(96, 30.0))
    assert (
        abs(V - (np.pi / 2) ** 0.5 * r * erf(r / 2**0.5) - np.exp(-(r**2) / 2))[r < 3].max() < 1e-9
    )


def test_a_kernel_that_is_not_homogeneous():
    """1/(k² + k⁴) is the difference of Coulomb's symbol and Yukawa's."""
    grid = pv.Grid((64, 64, 64), 24.0, center=(0.1, 0, 0))
    r, V = gaussians_field("lap(lap(V)) - lap(V)", "u^2", grid)
    yukawa = grid.multiplier(lambda a, b, c: 1 / (1 + a * a + b * b + c * c))(np.exp(-(r**2) / 2))
    assert abs(V + yukawa - (np.pi / 2) ** 0.5 * erf(r / 2**0.5) / r)[r < 3].max() < 1e-9


def test_a_mean_flow_on_a_line():
    u, phi = pv.solve(pv.equation("u - u_xx = u^3 + u*phi_x; phi_xx = (u^2)_x", LINE)).u
    assert_allclose([u, phi], [sech(LINE.x[0]), np.tanh(LINE.x[0])], atol=1e-8)


def test_families_and_starts_have_every_unknown():
    grid, values = pv.Grid((80, 64), (18.0, 14.0)), [1.0, 1.05, 1.1]
    wave = pv.solve(pv.equation(MEAN_FLOW, grid, m=1))
    assert pv.solve(pickle.loads(pickle.dumps(wave.problem)), wave.u).nit == 0
    assert wave.problem.residual(wave.u) < 1e-9
    swept = pv.sweep(MEAN_FLOW, {"m": values}, grid=grid, u0=wave)
    branch = pv.branch(MEAN_FLOW, "m", 1.0, bounds=(1.0, 1.01), grid=grid)
    assert_allclose([swept.u[0], branch.u[0]], [wave.u] * 2, atol=1e-8)
    assert_allclose(swept.peak, 1.7313654 * np.sqrt(values), rtol=1e-3)


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ("V_xx - V_yy = (u^2)_x", "hyperbolic"),
        ("V_xx + 1.99*V_xy + V_yy = (u^2)_x", "nearly"),
        ("lap(V) + lap(lap(V)) = (u^2)_x", "away from k = 0"),
        ("lap(V) = u^2", "logarithm"),
        ("lap(V) = (u^2)_x - 1", "does not vanish"),
    ],
)
def test_a_field_without_a_meaning_in_free_space_is_refused(field, cause):
    problem = pv.equation(f"u - lap(u) = u*V; {field}", pv.Grid((16, 16), 10.0))
    with pytest.raises(ValueError, match=cause):
        pv.solve(problem)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("u - u_xx = u*v; v_xx = (u^2)_xx", {}),
        ("u - u_xx = u^2 + v; -v_xx = u", {}),
        ("u - u_xx = u*v; op(|k|, v - v_xx - u^2) = 0", {}),
        ("u_x = v; v_x = u - u^3", {}),
        ("-u_xx = conj(u)*v; -v_xx = u^2/2", {}),
        ("u - u_xx = u*v; v_xx = u^2", {"periodic": True}),
    ],
)
def test_other_systems_keep_their_unknowns(text, options):
    assert "eliminated" not in str(pv.equation(text, LINE, **options))
