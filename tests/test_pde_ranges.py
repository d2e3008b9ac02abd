"""What a PDE is told if its speed or frequency is missing, or lies among the linear waves'."""

import numpy as np
import pytest
from cases import sech
from numpy.testing import assert_allclose

import petvi_fast as pv
from petvi_fast._refinement import frame_ranges

LINE = pv.Grid(128, 40.0)
PLANE = pv.Grid((16, 16), 20.0)
KDV = "u_t + 6*u*u_x + u_xxx = 0"
NLS = "I*u_t + u_xx/2 + |u|^2*u = 0"
DIRAC = "I*u_t + v_x - u + (|u|^2 - |v|^2)*u = 0; I*v_t - u_x + v - (|u|^2 - |v|^2)*v = 0"
HARMONICS = "I*u_t + u_xx + conj(u)*v = 0; 2*I*v_t + v_xx + 3*v + u^2/2 = 0"


def message(text, grid=LINE, **values):
    with pytest.raises((ValueError, pv.ConvergenceError)) as caught:
        pv.solve(pv.equation(text, grid, **values), maxiter=3, method="petviashvili")
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "values", "expected"),
    [
        (KDV, {"speed": -1}, "speed > 0"),
        ("u_t + |u|*u_x + u_xxx = 0", {"speed": -1}, "speed > 0"),
        ("u_t + 2*u*u_x = op(|k|, u_x)", {}, "speed > 0"),
        ("u_t + u_x + u*u_x - u_xxt = 0", {"speed": 0.5}, "speed > 1 or speed < 0"),
        ("u_t + op(sqrt(tanh(k)/k), u_x) + 2*u*u_x = 0", {"speed": 0.8}, "speed > 1 or speed < 0"),
        ("u_t + u*u_x + u_xxx + u_xxxxx = 0", {"speed": 1}, "speed < -0.25"),
        ("r_tt = op(2*cos(k) - 2, r + r^2)", {"speed": 0.5}, "speed > 1 or speed < -1"),
        ("u_tt - u_xx - u_xxxx = (u^2)_xx", {"speed": 0.5}, "speed > 1 or speed < -1"),
        ("u_tt - u_xx + u = u^3", {"speed": 2}, "-1 < speed < 1"),
        ("u_tt - u_xx + u = |u|^2*u", {"frequency": 1.5}, "-1 < frequency < 1"),
        ("u_tt - u_xx + u = |u|^2*u", {"frequency": 0.6, "speed": 2}, "-0.8 < speed < 0.8"),
        (NLS, {"speed": 2, "frequency": 1}, "frequency > 2"),
        ("-" + NLS, {"frequency": 1}, "frequency < 0"),
        (DIRAC, {"frequency": 1.3}, "-1 < frequency < 1"),
        (HARMONICS, {"frequency": 0.5}, "frequency > 0.75"),
        ("I*u_t + op(2*cos(k) - 2, u) + |u|^2*u = 0", {}, "frequency > 0 or frequency < -4"),
        ("I*u_t + u_xx - 3*tanh(x)^2*u + |u|^2*u = 0", {"frequency": -4}, "frequency > -3"),
        ("I*u_t + u_xx + u/sqrt(1 + x^2) + |u|^2*u = 0", {"frequency": -1}, "frequency > 0"),
    ],
)
def test_the_range_is_what_the_dispersion_relation_leaves(text, values, expected):
    assert f"a wave that decays is {expected}. " in message(text, **values)


def test_the_range_holds_in_every_direction():
    assert "is speed > 0. " in message("(u_t + 6*u*u_x + u_xxx)_x = u_yy", PLANE, speed=-1)
    assert "at every speed" in message("(u_t + 6*u*u_x + u_xxx)_x = -u_yy", PLANE, speed=1)
    moving = message("I*u_t + lap(u) + |u|^2*u = 0", PLANE, speed=[1, 2], frequency=1)
    assert "is frequency > 1.25. " in moving


@pytest.mark.parametrize(("text", "name"), [(KDV, "speed"), (NLS, "frequency")])
def test_a_missing_parameter_is_named(text, name):
    with pytest.raises(ValueError, match=f"singular: this equation needs a {name}.* {name} > 0"):
        pv.solve(pv.equation(text))


def test_a_resonant_wave_keeps_its_status():
    wave = pv.solve(pv.equation(KDV, speed=-1), check=False)
    assert wave.status == "resonant" and "speed > 0" in wave.message


def test_a_long_wave_beside_a_short_one_needs_a_speed():
    assert "needs a speed" in message("I*E_t + E_xx = n*E; n_t = (|E|^2)_x", frequency=1)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (KDV, {"speed": 1}),
        (KDV, {"speed": -1, "periodic": True}),
        ("I*u_t + u_xx - x^2*u + |u|^2*u = 0", {"frequency": -2}),
        ("I*u_t + u_xx - 4*cos(x)*u + |u|^2*u = 0", {"frequency": -0.5}),
        ("I*u_t + u_xx + 2*sech(x)^2*u - |u|^2*u = 0", {"frequency": 0.5}),
        ("I*u_t + u_xx + u*log(|u|^2) = 0", {"frequency": -1}),
        ("u_tt - u_xx + u - conj(u)/2 = |u|^2*u", {"speed": 1.5}),
    ],
)
def test_no_range_is_claimed_where_none_is_shown(text, values):
    assert "can hold" not in message(text, **values)


def test_a_bad_argument_is_not_blamed_on_the_speed():
    with pytest.raises(ValueError, match="zero everywhere"):
        pv.solve(pv.equation(KDV, LINE, speed=-1), np.zeros(128))


def test_a_dissipative_wave_may_need_a_frame():
    text = "u_t = -u/2 + (1 + I)*u_xx + (1 + 3*I)*|u|^2*u"
    assert "may need a frequency or a speed" in message(text)
    assert "may need" not in message(text, frequency=1)
    assert "may need a speed" in message("u_t + u*u_x + u_xx + u_xxxx = 0")


def test_a_wave_that_is_found_pays_nothing(monkeypatch):
    monkeypatch.delattr(frame_ranges, "ranges_of")
    for text in ("u_tt - u_xx + u = u^3", "u_t = u_xx - u + u^3"):
        assert pv.solve(pv.equation(text)).peak == pytest.approx(2**0.5)


def test_an_embedded_soliton_is_found_from_a_start():
    """Lax's soliton of speed 1 travels with the linear waves of wavenumber 1."""
    grid, text = pv.Grid(256, 60.0), "u_t + u_xxxxx + 10*u*u_xxx + 20*u_x*u_xx + 30*u^2*u_x = 0"
    exact = sech(grid.x[0] / 2) ** 2 / 2
    assert_allclose(pv.solve(pv.equation(text, grid, speed=1), exact).u, exact, atol=1e-6)


SERRE = "h_t + ((1+h)*u)_x = 0; u_t + h_x + u*u_x = ((1+h)^3*(u_xt + u*u_xx - u_x^2))_x/(3*(1+h))"
FPU = "q_n'' = q_{n+1} - 2q_n + q_{n-1} + (q_{n+1} - q_n)^2 - (q_n - q_{n-1})^2"
TRAP = "I*u_t = -u_xx/2 + x^2*u/2 + |u|^2*u"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SERRE, "steady equation h_x - speed*u_x"),
        ("a_n' = (1 + a_n)(b_{n+1} - b_n); b_n' = a_n - a_{n-1}", "conservation form"),
        ("u_t - u_xxt + 4*u^2*u_x = 3*u*u_x*u_xx + u^2*u_xxx", "conservation form"),
        ("u_t + u_xxx + 6*u_x^2 = 0", "the slope u_x"),
        (FPU, "the strain q_{n+1} - q_n"),
        ("h_t + p_xx + (h*p_x)_x + p_xxxx/3 = 0; p_t + h + p_x^2/2 = 0", "p appears only"),
        ("u_t + u_xxx + u_xxt + u_xxxxx + (u^2)_x = 0", "another speed would not"),
        ("u_t + v_x + u*u_x + u - v = 0; v_t + u_x + v_xxx + v - u = 0", "another speed would not"),
    ],
)
def test_a_speed_in_its_range_is_not_blamed_for_the_form(text, cause):
    said = message(text, None, speed=1.2)
    assert cause in said and "linear waves" not in said


def test_the_form_that_is_advised_has_the_wave():
    toda = "(log(1 + a_n))' = b_{n+1} - b_n; b_n' = a_n - a_{n-1}"
    a, _ = pv.solve(pv.equation(toda, speed=np.sinh(1))).u
    assert a.max() == pytest.approx(np.sinh(1) ** 2, rel=1e-3)  # the crest is between two points


def test_a_search_for_a_power_names_the_form():
    with pytest.raises(ValueError, match="strain"):
        pv.solve_at_power(pv.equation(FPU), 1)


def test_the_form_is_not_blamed_for_a_missing_frequency():
    assert "conservation" not in message(NLS, periodic=True)


def test_a_missing_speed_comes_first_and_alone():
    wave = pv.solve(pv.equation("u_t + u_x + u*u_x + u_xxxxt = 0"), check=False)
    assert wave.message.startswith("no wave was found: this equation needs a speed")
    assert "spike" not in wave.message


def test_rounding_error_is_no_edge_of_a_range():
    assert "is speed > 0. " in message("u_t + u_x + 2*u*u_x - op(k*coth(k), u_x) = 0", None)


@pytest.mark.parametrize(
    ("text", "frequency", "needs"),
    [
        (TRAP, 1000, "a wave needs frequency < -0.5. "),
        (TRAP, 0, "a wave needs frequency < -0.5. "),
        ("-" + TRAP, 0.3, "a wave needs frequency > 0.5. "),
        ("I*u_t = -lap(u)/2 + (x^2 + 4*y^2)*u/2 + |u|^2*u", 0, "a wave needs frequency < -1.5. "),
        ("I*u_t + u_xx + 2*sech(x)^2*u = |u|^2*u", 2, "a wave needs 0 < frequency < 1. "),
        (TRAP.replace("+ |", "- |"), -0.7, "without nodes needs frequency > -0.5"),
    ],
)
def test_the_lowest_level_of_a_trap_or_a_well_bounds_the_frequency(text, frequency, needs):
    said = message(text, None, frequency=frequency)
    assert needs in said and "sign of N" not in said


@pytest.mark.parametrize(
    ("text", "frequency"),
    [
        (TRAP, -2),
        (TRAP + " - |u|^4*u", 1),
        ("I*u_t + u_xx - sech(x)^2*u = |u|^2*u", 1),
        (TRAP + " + I*x*u/9", 1),
    ],
)
def test_no_level_is_claimed_where_it_shows_nothing(text, frequency):
    assert "lowest" not in message(text, frequency=frequency)
