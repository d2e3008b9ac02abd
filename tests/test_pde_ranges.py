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
