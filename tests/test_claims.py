"""Verdicts and messages claim only what was shown: of stability, of blow-up and of branches."""

import re

import numpy as np
import pytest
from cases import LINE, X, allow_doubts, sech
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

import petvi_fast as pv

NLS = "schrodinger"
SHORT = pv.Grid(128, 32.0)


# The slope criterion.


def test_the_slope_is_not_quoted_for_braggs_soliton():
    """Its linear waves have both signs of energy, and frequencies from 1 - 0.8 up."""
    text = (
        "0.8*u + I*u_x + v + (|v|^2 + |u|^2/2)*u = 0; 0.8*v - I*v_x + u + (|u|^2 + |v|^2/2)*v = 0"
    )
    grid = pv.Grid(160, 90.0)
    u = (2 / 3) ** 0.5 * 0.6 * sech(0.6 * grid.x[0] - 0.5j * np.arccos(0.8))
    wave = pv.solve(pv.equation(text, grid), [u, -u.conj()], method="newton")
    found = pv.stability(wave, NLS, count=2)
    assert (found.verdict, found.slope) == ("stable", None)
    assert "energy" not in str(found)
    assert found.eigenvalues[0] == pytest.approx(0.2j, abs=2e-3)


@pytest.mark.parametrize(
    ("symbol", "sign"), [(lambda k: -1 - k**2, -1), (lambda k: 1 + k**2 + 0.02 * k**3, 1)]
)
def test_the_slope_needs_a_symbol_that_is_bounded_below(symbol, sign):
    """The second symbol turns negative only far beyond the grid's wavenumbers."""
    wave = pv.solve(pv.Problem(SHORT, symbol, pv.ModulusPower(3, sign)))
    found = pv.stability(wave, NLS)
    assert (found.verdict, found.slope) == ("stable", None)


def test_the_momentum_holds_a_wave_whose_power_has_no_slope():
    """The derivative NLS has the power 2π at every frequency, yet its wave is stable."""
    problem = pv.equation("u - u_xx = I*|u|^2*u_x", pv.Grid(256, 30.0))
    (x,) = problem.grid.x
    exact = 2 * sech(2 * x) ** 0.5 * np.exp(-1j * np.arctan(np.tanh(x)))
    found = pv.stability(pv.solve(problem, exact, method="newton"), NLS)
    assert (found.verdict, found.slope) == ("stable", None)


def test_the_slope_is_quoted_for_a_system_that_no_charge_holds():
    text = "u - u_xx = (|u|^2 + |v|^2)^3*u; v - v_xx = (|u|^2 + |v|^2)^3*v"
    wave = pv.solve(pv.equation(text, pv.Grid(192, 24.0)))
    assert pv.stability(wave, NLS).slope == pytest.approx(-wave.power / 6, rel=1e-4)


@allow_doubts
@pytest.mark.parametrize("grid", [(64, 40), (104, 40), (112, 24)])
def test_a_coarse_grid_does_not_make_the_critical_wave_unstable(grid):
    wave = pv.solve(pv.equation("u - u_xx = |u|^4*u", pv.Grid(*grid)))
    assert pv.stability(wave, NLS, count=2).verdict == "marginal"


# Modes that the box must hold.


def driven_soliton(loss, drive, length, as_array=False):
    grid = pv.Grid(8 * length, length)

    def symbol(k):
        return 1 - 1j * loss + k**2

    problem = pv.Problem(
        grid,
        symbol(grid.k[0]) if as_array else symbol,
        lambda u: 2 * abs(u) ** 2 * u - drive * np.conj(u),
    )
    height = (1 + (drive**2 - loss**2) ** 0.5) ** 0.5
    phase = np.exp(-0.5j * np.arcsin(loss / drive))
    return pv.solve(problem, height * phase * sech(height * grid.x[0]))


@pytest.mark.parametrize(
    ("loss", "drive", "length", "rate"),
    [(0.3, 0.7, 16, 0.047), (0.3, 0.45, 16, 0.020), (0.4, 0.8, 12, -0.046)],
)
def test_a_short_box_does_not_decide_a_driven_solitons_growth(loss, drive, length, rate):
    """The rates are a dense NumPy solver's in a box of 160. These boxes give the wrong sign."""
    found = pv.stability(driven_soliton(loss, drive, length), NLS)
    assert found.verdict == ("unstable" if rate > 0 else "stable")
    assert found.growth_rate == pytest.approx(rate, abs=5e-3)


def test_a_short_box_that_cannot_be_lengthened_leaves_a_doubt():
    found = pv.stability(driven_soliton(0.3, 0.7, 16, as_array=True), NLS)
    assert found.verdict == "marginal"
    assert "edge of the box" in found.reasons[0]


# Blow-up.


def burgers(symbol, grid):
    return pv.Problem(grid, symbol, pv.Power(2, -0.5, lambda k: 1j * k), periodic=True)


@pytest.mark.parametrize(("points", "viscosity"), [(64, 1e-6), (256, 1e-3)])
def test_a_shock_is_no_blow_up(points, viscosity):
    """With so few snapshots the run is checked long after the grid has lost it."""
    problem = burgers(lambda k: viscosity * k**2, pv.Grid(points, 2 * np.pi))
    with pytest.warns(UserWarning, match="no longer resolves"):
        run = pv.evolve(problem, 3, np.sin, flow="gradient", dt=0.01, snapshots=2)
    assert run.status == "unresolved"


BOUNDED = {
    "Kuramoto-Sivashinsky": (
        burgers(lambda k: k**4 - k**2, pv.Grid(32, 60.0)),
        lambda x: 0.01 * np.sin(x * np.pi / 6),
        "gradient",
    ),
    "below the critical power": ("-u_xx = |u|^3*u", 2 * sech(X / 3), NLS),
    "arrested": ("-u_xx = |u|^4*u - 1e-3*|u|^6*u", 1.6 * sech(X), NLS),
    "absorbed": ("-u_xx = |u|^4*u + 1e-3*I*|u|^6*u", 1.6 * sech(X), NLS),
    "saturated": ("-u_xx = u^3/(1 + 1e-3*u^2)", 1.4 * sech(X), "gradient"),
}


@pytest.mark.parametrize("kind", BOUNDED)
def test_an_equation_with_global_solutions_does_not_blow_up(kind):
    problem, start, flow = BOUNDED[kind]
    problem = pv.equation(problem, LINE) if isinstance(problem, str) else problem
    with pytest.warns(UserWarning, match="its peak has gone from"):
        run = pv.evolve(problem, 40, start, flow=flow, tol=1e-4, snapshots=11)
    assert run.status == "unresolved"


@pytest.mark.parametrize(
    ("text", "flow"),
    [("-u_xx = |u|^4*u", NLS), ("u - u_xx = u^3", "wave"), ("-u_xx = exp(u) - 1", "gradient")],
)
def test_a_true_blow_up_is_named(text, flow):
    with pytest.warns(UserWarning, match="blow up"):
        assert pv.evolve(pv.equation(text, LINE), 5, 1.6 * sech(X), flow=flow).status == "blow-up"


def test_a_field_that_meets_a_pole_of_n_does_not_blow_up():
    problem = pv.MatrixProblem(np.eye(2), lambda u: 1 / (1 - u))
    with pytest.warns(UserWarning, match="no step is short enough"):
        run = pv.evolve(problem, 5, [0.1, 0.2], flow="gradient", tol=1e-4)
    assert run.status == "diverged"
    assert "dt" not in run.message


# Branches.

WELLS = "mu*u - u_xx - 2*(sech(x - 6)^2 + sech(x + 6)^2)*u = u^3"


def test_a_pitchfork_beside_the_flat_state_is_found_from_either_side():
    options = {"bounds": (0.5, 1.3), "direction": -1, "grid": pv.Grid(256, 50.0)}
    down = pv.branch(WELLS, "mu", 1.3, lambda x: (sech(x - 6) + sech(x + 6)) / 2, **options)
    up = pv.branch(WELLS, "mu", 1.005, 0, **options)
    expected = pytest.approx([1.00004915, 1.00002458], abs=1e-8)
    assert [event.value for event in down.events] == expected
    assert [event.value for event in up.events[::-1]] == expected


def test_a_pitchfork_that_a_step_lands_beside_is_no_fold():
    """The constant √c has the eigenvalue 1 - 2c for cos x."""
    ring = {"grid": pv.Grid(32, 2 * np.pi), "periodic": True, "direction": -1}
    found = pv.branch("c*u - u_xx = u^3", "c", 1, lambda x: 1.4 * sech(x), bounds=(0.49, 1), **ring)
    assert [(e.kind, e.value) for e in found.events] == [("branch point", pytest.approx(0.5))]


@pytest.mark.parametrize(
    ("start", "bounds", "rate"), [(0, (0, 1e5), 1), (1e5, (1e5, 2e5), 1), (0, (0, 100), 1000)]
)
def test_wide_bounds_do_not_stall_a_branch(start, bounds, rate):
    text = f"(1.5 + 0.4*sin({rate}*a))*u - u_xx = u^2"
    found = pv.branch(text, "a", start, bounds=bounds, grid=pv.Grid(128, 40.0), max_steps=70)
    assert found.reason == "max_steps"
    assert rate * (found.values[-1] - start) > np.pi
    assert found.peak == pytest.approx(1.5 * (1.5 + 0.4 * np.sin(rate * found.values)))


def test_wide_bounds_do_not_blur_a_flat_states_branch_points():
    ring = {"grid": pv.Grid(32, 2 * np.pi), "periodic": True, "max_steps": 3}
    found = pv.branch("-r*u - u_xx = -u^3", "r", -0.5, 0, bounds=(-1e7, 1e7), **ring)
    assert found.events[0].value == pytest.approx(0, abs=1e-8)


def test_a_parameter_whose_scale_is_large_takes_few_steps():
    found = pv.branch("(1 + a/1e5)*u - u_xx = u^2", "a", 0, bounds=(0, 1e5), grid=SHORT)
    assert found.reason == "bound"
    assert len(found) < 50


@pytest.mark.parametrize(
    ("N", "start", "last"), [("u^3 - u^5", 0.18, 3 / 16), ("u^2 - u^3", 0.2, 2 / 9)]
)
def test_the_box_carries_no_wave_beyond_the_flat_topped_limit(N, start, last):
    found = pv.branch(f"mu*u - u_xx = {N}", "mu", start, bounds=(0, 1), grid=pv.Grid(256, 80.0))
    assert found.reason == "box"
    assert last - 1e-6 < found.values.max() < last


def test_a_branch_prints_where_it_loses_stability():
    def power(mu):
        """By quadrature in s = u², from u_x² = s (top - s) (1/2 + (top² + top s + s²) / 4)."""
        top = brentq(lambda s: mu - s / 2 - s**3 / 4, 0, 9, xtol=1e-15)
        weight = {"weight": "alg", "wvar": (0, -0.5)}
        return quad(lambda s: (0.5 + (top**2 + top * s + s * s) / 4) ** -0.5, 0, top, **weight)[0]

    options = {"bounds": (0.68, 0.8), "grid": pv.Grid(256, 32.0), "stability": True, "flow": NLS}
    text = str(pv.branch("mu*u - u_xx = u^3 + u^7", "mu", 0.68, **options))
    (printed,) = re.findall(r"loses stability at mu = ([\d.]+)", text)
    expected = minimize_scalar(lambda mu: -power(mu), (0.5, 0.9, 1.5)).x
    assert float(printed) == pytest.approx(expected, abs=1e-5)
    assert "\nstable from mu = 0.68 to" in text


def test_a_branch_prints_the_event_at_which_it_gains_stability():
    def family(a):
        return pv.MatrixProblem([[1.0]], lambda u: u - (u - 2) ** 2 + a)

    options = {"direction": -1, "stability": True, "flow": "gradient", "method": "newton"}
    found = pv.branch(family, "a", 1, [1.0], bounds=(-1, 1), **options)
    assert "it gains stability at the fold" in str(found)


def test_an_analysis_does_not_send_a_solution_to_be_solved():
    with pytest.raises(pv.ConvergenceError) as caught:
        pv.solve(pv.equation("u - u_xx = u^2", SHORT), lambda x: np.exp(-(x**2)), maxiter=1)
    with pytest.warns(pv.AnalysisWarning, match="about convergence$"):
        pv.analyze(caught.value.solution)
