"""The flow is the equation as it was typed, however the solver has rewritten that."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import petvi_fast as pv

LINE = pv.Grid(128, 30.0)
X = LINE.x[0]
BELL = np.exp(-(X**2) / 4)


def sech(x):
    return 1 / np.cosh(x)


# No way of writing a PDE changes its dynamics. Each equation here is a list of its terms.

PDES = [
    ([["u_t", "7*u^5*u_x", "u_xxx"]], {"speed": 1}),
    ([["u_t", "u_x", "u*u_x", "-u_xxt"]], {"speed": 3}),
    ([["I*u_t", "u_xx", "|u|^2*u"]], {"frequency": 1, "speed": 0.4}),
    ([["u_t", "-u_xx", "u", "-u^3"]], {}),
    ([["u_tt", "u_t/5", "-u_xx", "u", "-u^3"]], {}),
    ([["I*u_t", "u_xx", "conj(u)*v"], ["2*I*v_t", "v_xx", "2*v", "u^2/2"]], {"frequency": 1}),
    ([["I*u_t", "u_xx", "u*v"], ["v", "-v_xx", "-|u|^2"]], {"frequency": 1}),
]
FACTORS = ["1", "-1", "I", "-I", "3", "-0.07", "(1 + 2*I)"]


@st.composite
def rewritten(draw, equations):
    lines = []
    for terms in draw(st.permutations(equations)):
        terms, factor = draw(st.permutations(terms)), draw(st.sampled_from(FACTORS))
        cut = draw(st.integers(1, len(terms)))
        left, right = " + ".join(terms[:cut]), " + ".join(terms[cut:]) or "0"
        lines.append(f"{factor}*({left}) = -{factor}*({right})")
    return "; ".join(lines)


def dynamics_of(text, frame):
    """Return the spectrum, the slope, and the modulus of u after a disturbed run."""
    grid = pv.Grid(128, 28.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pv.ResolutionWarning)
        warnings.simplefilter("ignore", pv.DomainWarning)
        wave = pv.solve(pv.equation(text, grid, **frame))
        found = pv.stability(wave, count=2)
        run = pv.evolve(wave, 0.1, 0.9 * wave.u, snapshots=2, tol=1e-7)
    peaks = np.sort(abs(run.u[-1]).reshape(-1, 128).max(1))
    return found.verdict, [*found.eigenvalues, found.slope or 0, *peaks]


@pytest.mark.parametrize(("equations", "frame"), PDES)
def test_no_rewriting_of_a_pde_changes_its_dynamics(equations, frame):
    verdict, numbers = dynamics_of("; ".join(" + ".join(e) + " = 0" for e in equations), frame)

    @settings(max_examples=3)
    @given(rewritten(equations))
    def check(text):
        found = dynamics_of(text, frame)
        assert found[0] == verdict
        assert found[1] == pytest.approx(numbers, rel=1e-5, abs=1e-6)

    check()


# A named flow on a steady text that the solver rewrites.


def warns_of(change):
    return pytest.warns(pv.FlowWarning, match=f"was {change}.* This one will run: .*_t")


def test_a_cavity_soliton_is_stable_although_its_equation_is_divided_by_i():
    text = "(1+8*I)*u - I*u_xx = I*abs(u)^2*u + 3"
    problem = pv.equation(text, pv.Grid(256, 16.0), periodic=True, flow="gradient")
    wave = pv.solve(problem, lambda x: 3 / (1 + 8j) + 4 * np.exp(0.56j) * sech(2.83 * x))
    with warns_of("divided by i"):
        found = pv.stability(wave, count=40)
    assert found.verdict == "stable"
    assert abs(found.eigenvalues - (-1 + 4.8008j)).min() < 1e-3


def test_diracs_equations_are_not_swapped_in_time():
    text = "0.3*u + v_x = (abs(u)^2 - abs(v)^2)*u; -1.7*v - u_x = -(abs(u)^2 - abs(v)^2)*v"
    wave = pv.solve(pv.equation(text, pv.Grid(96, 40.0)))
    with warns_of("reordered"):
        assert pv.stability(wave, "schrodinger").growth_rate < 1e-2


def test_cahn_and_hilliards_pattern_is_stable_although_its_equation_is_integrated():
    problem = pv.equation("u_xxxx + u_xx = (u^3)_xx", pv.Grid(64, 8.0), periodic=True)
    wave = pv.solve(problem, lambda x: 0.7 * np.cos(np.pi * x / 4))
    with warns_of("integrated"):
        found = pv.stability(wave, "gradient")
    assert (found.verdict, found.growth_rate) == ("stable", pytest.approx(-0.463, abs=1e-3))


def last_of(text, flow, time, change, start=BELL):
    with warns_of(change):
        return pv.evolve(pv.equation(text, LINE), time, start, flow=flow, snapshots=2).u[-1]


def test_burgers_equation_keeps_its_mass():
    u = last_of("-0.5*u_xx + u*u_x = 0", "gradient", 1, "integrated")
    assert u.sum() == pytest.approx(BELL.sum())


def test_the_derivative_schrodinger_equation_keeps_its_power():
    u = last_of("-u_xx = I*(abs(u)^2*u)_x", "schrodinger", 0.7, "integrated")
    assert (abs(u) ** 2).sum() == pytest.approx((BELL**2).sum())


def test_viscosity_is_not_negated():
    u = last_of("u + u_xx + 0.2*u_x = u^2/2", "kdv", 1, "negated")
    assert (u**2).sum() < 0.95 * (BELL**2).sum()


def test_no_fields_time_is_reversed():
    text, start = "-u_xx = u*(1-u-v); 0 = v*(1-u-v)", [0 * X, 0.1 + 0 * X]
    assert last_of(text, "gradient", 3, "negated", start)[1] == pytest.approx(0.69057, abs=1e-5)


@pytest.mark.parametrize("flow", ["gradient", "wave"])
def test_the_solvers_sign_stands_where_the_typed_one_is_ill_posed(flow):
    wave = pv.solve(pv.equation("u_xx - u + u^3 = 0", pv.Grid(256, 50.0)))
    with warns_of("negated"):
        assert pv.stability(wave, flow).growth_rate == pytest.approx(
            3 if flow == "gradient" else 3**0.5
        )


@pytest.mark.parametrize(
    ("text", "flow"),
    [
        ("u - u_xx = u^3", "gradient"),
        ("u_xx - u + |u|^2*u = 0", "schrodinger"),
        ("-u_x + 6*u*u_x + u_xxx = 0", "kdv"),
    ],
)
def test_a_harmless_rewriting_draws_no_warning(text, flow):
    wave = pv.solve(pv.equation(text, pv.Grid(256, 50.0)))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert pv.evolve(wave, 0.1, flow=flow).success


def test_the_warnings_pde_is_the_one_that_runs():
    problem = pv.equation("u_xx - u + 0.3*u_x + u^3 = 0", LINE)
    with pytest.warns(pv.FlowWarning) as caught:
        run = pv.evolve(problem, 0.5, BELL, flow="gradient")
    assert caught[0].filename == __file__
    pde = str(caught[0].message).split("will run: ")[1].split(". To be sure")[0]
    assert abs(pv.evolve(pv.equation(pde, LINE), 0.5, BELL).u - run.u).max() < 1e-7


# Equations without a time derivative.


def runge_kutta(rate, u, time, steps):
    h = time / steps
    for _ in range(steps):
        a = rate(u)
        b = rate(u + h / 2 * a)
        c = rate(u + h / 2 * b)
        u = u + h / 6 * (a + 2 * b + 2 * c + rate(u + h * c))
    return u


K = 2 * np.pi * np.fft.fftfreq(128, 30 / 128)


def times(symbol, u):
    return np.fft.ifft(symbol * np.fft.fft(u))


def test_a_potential_follows_from_a_nonlinear_equation():
    def rate(state):
        n, u = state
        p = n
        for _ in range(40):
            p = times(1 / (1 + K**2), n - (np.exp(p) - 1 - p)).real
        return -times(1j * K, np.array([(1 + n) * u, u**2 / 2 + p])).real

    text = "n_t + ((1 + n)*u)_x = 0; u_t + u*u_x + p_x = 0; p_xx = exp(p) - 1 - n"
    start = np.array([0.2 * BELL, 0.1 * BELL])
    run = pv.evolve(pv.equation(text, LINE), 0.5, start, snapshots=2, tol=1e-7)
    assert abs(run.u[-1][:2] - runge_kutta(rate, start, 0.5, 20)).max() < 1e-6


def test_a_periodic_potential_says_that_it_drops_its_sources_mean():
    def rate(u):
        potential = times(-1 / np.where(K, K**2, np.inf), abs(u) ** 2)
        return -1j * (times(K**2 / 2, u) + potential * u)

    problem = pv.equation("I*u_t + u_xx/2 = V*u; V_xx = |u|^2", LINE, periodic=True)
    run = pv.evolve(problem, 0.2, BELL, snapshots=2)
    assert abs(run.u[-1][0] - runge_kutta(rate, BELL, 0.2, 100)).max() < 1e-6
    assert "mean of V's source left out" in str(run)


def test_viscosity_acts_on_the_modes_that_a_flux_leaves_alone():
    grid = pv.Grid((8, 16), 2 * np.pi)
    start = np.cos(grid.x[1]) + 0 * grid.x[0]
    run = pv.evolve(pv.equation("u_t + u*u_x = lap(u)", grid), 1, start)
    assert abs(run.u[-1] - start / np.e).max() < 1e-8


@pytest.mark.parametrize("term", ["V*u", "V*u^2"])
def test_a_function_that_has_changed_since_the_solve_is_refused(term):
    depth = 0.5
    problem = pv.equation(f"u_t = u_xx - u + {term} + u^3", LINE, V=lambda x: depth * sech(x) ** 2)
    wave = pv.solve(problem)
    assert pv.stability(wave).verdict == "unstable"
    depth = 0.2
    with pytest.raises(ValueError, match="V no longer gives"):
        pv.stability(wave)


def test_a_supersonic_wave_is_at_rest_on_a_grid_with_a_highest_mode():
    problem = pv.equation("u_tt - u_xx - u_xxtt = (u^2)_xx", pv.Grid(128, 60.0), speed=1.5)
    wave = pv.solve(problem)
    assert abs(pv.evolve(wave, 10, snapshots=2).u[-1] - wave.u).max() < 1e-7


def last_on_a_circle(text, start, time=0.3, **frame):
    grid = pv.Grid(32, 2 * np.pi)
    run = pv.evolve(pv.equation(text, grid, **frame), time, start, snapshots=2)
    return grid.x[0], np.fft.fftfreq(32, 1 / 32), run.u[-1]


def test_a_field_follows_its_own_equation_and_not_the_steady_form_of_another():
    x, k, (u, _) = last_on_a_circle("u_t = u_xx + w_xx - u^3; w - w_xx = u^2", "1 + cos(x)/3")

    def rate(u):
        return times(-(k**2), u + times(1 / (1 + k**2), u**2)) - u**3

    assert abs(u - runge_kutta(rate, 1 + np.cos(x) / 3, 0.3, 200)).max() < 1e-7


@pytest.mark.parametrize("flux", ["u*u_x + w_x", "w*u_x + 2*u*w_x"])
def test_the_start_goes_to_the_field_that_has_the_time_derivative(flux):
    x, _, (u, w) = last_on_a_circle(f"u_t + {flux} = 0; w - w_xx = u", "cos(x)", 1e-9)
    assert abs(np.array([u, 2 * w]) - np.cos(x)).max() < 1e-7


def test_a_field_whose_equation_is_real_may_still_be_complex():
    text = "I*u_t + u_xx + |v|^2*u = 0; v_t = v_xx + |v|^2*v"
    _, _, (u, v) = last_on_a_circle(text, "1; I")
    assert (u[0], v[0]) == pytest.approx((0.4**-0.5j, 1j * 0.4**-0.5))


def test_a_vortex_sheet_decays_with_its_stream_function():
    grid = pv.Grid((16, 16), 2 * np.pi)
    text = "w_t + p_y*w_x - p_x*w_y = lap(w)/10; lap(p) = -w"
    run = pv.evolve(pv.equation(text, grid, periodic=True), 1, "cos(x)*cos(y)")
    cell = np.cos(grid.x[0]) * np.cos(grid.x[1]) * np.exp(-0.2)
    assert abs(run.u[-1] - [cell, cell / 2]).max() < 1e-8


def test_a_complex_parameter_that_scales_a_pde_changes_nothing():
    wave = pv.solve(pv.equation("a*(u_t - u_xxt + u_x + u*u_x) = 0", speed=2, a=1 + 2j))
    assert (wave.u.dtype, pv.stability(wave).verdict) == (float, "stable")


def test_camassa_and_holms_wave_is_stable_and_at_rest_in_its_momentum_form():
    text = "m_t + 2*u_x + u*m_x + 2*m*u_x = 0; m = u - u_xx"
    wave = pv.solve(pv.equation(text, pv.Grid(192, 70.0), speed=3))
    assert (wave.peak, pv.stability(wave).verdict) == (pytest.approx(1), "stable")
    assert abs(pv.evolve(wave, 1, snapshots=2).u[-1] - wave.u).max() < 1e-6
