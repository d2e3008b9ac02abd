"""The slope, ripples and conserved quantities of a PDE, however its rows are written."""

import numpy as np
import pytest
from cases import sech
from dense_flows import HARMONICS, Line, solved
from numpy.testing import assert_allclose

import petvi_fast as pv
from petvi_fast.dynamics._conserved import conserved_quantities
from petvi_fast.dynamics._flows import moving_model
from petvi_fast.problem import model_of

# The slope.


def bbm_momentum(c):
    """The integral of u² + u_x², for u = 3(c - 1) sech²(bx)."""
    b = ((c - 1) / c) ** 0.5 / 2
    return 9 * (c - 1) ** 2 * (4 / (3 * b) + 16 * b / 15)


SLOPES = [
    ("u_t + 6*u*u_x + u_xxx", "speed", 4, lambda c: 2 / 3 * c**1.5, "momentum rises"),
    ("u_t - 6*u*u_x - u_xxx", "speed", -4, lambda c: -2 / 3 * (-c) ** 1.5, "momentum falls"),
    ("u_t + u_x + u*u_x - u_xxt", "speed", 2, bbm_momentum, "momentum rises"),
    ("3*I*u_t + u_xx + |u|^2*u", "frequency", 1, lambda w: 4 * (3 * w) ** 0.5, "power rises"),
    ("-I*u_t + u_xx + |u|^2*u", "frequency", -1, lambda w: -4 * (-w) ** 0.5, "power falls"),
    (
        "u_tt - u_xx + u - u^3",
        "speed",
        0.6,
        lambda c: -8 / 3 * c / (1 - c * c) ** 0.5,
        "momentum falls",
    ),
    (
        "u_tt - u_xx + u - |u|^2*u",
        "frequency",
        0.8,
        lambda w: -8 * w * (1 - w * w) ** 0.5,
        "charge falls",
    ),
    (
        "u_tt - (u - u_xx - u^2)_xx",
        "speed",
        0.7,
        lambda c: -12 * c * (1 - c * c) ** 1.5,
        "momentum falls",
    ),
]


@pytest.mark.parametrize(("text", "name", "value", "charge", "words"), SLOPES)
def test_the_slope_is_that_of_the_true_charge(text, name, value, charge, words):
    found = pv.stability(pv.solve(pv.equation(f"{text} = 0", **{name: value})), count=1)
    slope = (charge(value + 1e-5) - charge(value - 1e-5)) / 2e-5
    assert found.slope == pytest.approx(slope, rel=1e-5)
    assert words in found.reasons[-1]
    assert (found.verdict == "stable") == (slope > 0)


def test_the_slope_of_camassa_and_holm_is_that_of_its_momentum():
    s, text = Line(192, 60.0), "u_t + 2*u_x - u_xxt + 3*u*u_x = 2*u_x*u_xx + u*u_xxx"
    slower, wave, faster = (
        pv.solve(pv.equation(text, s.grid, speed=c), tol=1e-12) for c in (2.9999, 3, 3.0001)
    )
    low, high = (s.grid.integrate(w.u**2 + s.d(w.u) ** 2) for w in (slower, faster))
    assert pv.stability(wave, count=1).slope == pytest.approx((high - low) / 2e-4, rel=1e-5)


def test_the_slope_of_two_harmonics_is_that_of_manley_and_rowes_power():
    def wave(rows, w):
        return pv.solve(pv.equation(";".join(rows), pv.Grid(96, 36.0), frequency=w), tol=1e-12)

    def power(w):
        own = wave(HARMONICS, w)
        return own.problem.grid.integrate(abs(own.u) ** 2) @ [1, 4]

    slope = (power(1.0001) - power(0.9999)) / 2e-4
    scaled = ["-3*I*v_t = 1.5*v_xx + 4.5*v + 0.75*u^2", "u_t = I*u_xx + I*conj(u)*v"]
    for rows in (HARMONICS, scaled):
        assert pv.stability(wave(rows, 1), count=1).slope == pytest.approx(slope, rel=1e-6)


# Ripples, and longer periods.


@pytest.mark.parametrize(
    ("text", "frame", "q", "rate"),
    [
        ("2*I*u_t + 4*u_xx + |u|^2*u = 0", {"frequency": 0.5}, 0.5, 1.468809897 / 2),
        ("u_tt - u_xx + u = u^3", {"speed": 0.6}, 1, 0.8 * 2**0.5),
        (
            "2*u_t + 2*(u^2 + u_xx)_x = 0",
            {"speed": 1},
            lambda k: 0.16 / k**2,
            0.8 / 3**0.5 * (1 - 1.6 / 3**0.5) ** 0.5,
        ),
    ],
)
def test_a_ripple_is_one_along_a_further_axis(text, frame, q, rate):
    found = pv.stability(pv.solve(pv.equation(text, **frame)), count=1, transverse=q)
    assert found.growth_rate == pytest.approx(rate, abs=2e-6)


@pytest.mark.parametrize(
    ("text", "frame"),
    [
        ("u_t + u_x + u*u_x - u_xxt = 0", {"speed": 2}),
        ("I*u_t + u_xx + a*u = 0; a - 2*a_xx = |u|^2", {"frequency": 1}),
        ("I*u_t + u_xx + a*u = 0; a + a^3/10 - 2*a_xx = |u|^2", {"frequency": 1}),
    ],
)
def test_a_ripple_is_refused_where_it_could_mean_several_things(text, frame):
    wave = pv.solve(pv.equation(text, pv.Grid(96, 36.0), **frame))
    with pytest.raises(ValueError, match="function of k"):
        pv.stability(wave, transverse=0.5)


@pytest.mark.parametrize(
    ("text", "frame", "start"),
    [
        ("u_tt + 0.1*u_t - u_xx + u = u^3", {}, lambda x: 1.6 * np.cos(x)),
        ("u_tt - u_xx + u = |u|^2*u", {"frequency": 0.5}, lambda x: 1.5 * np.cos(x)),
        ("u_tt - (u - u_xx - u^3)_xx = 0", {"speed": 0.5}, lambda x: 1.5 * np.cos(x)),
        (
            ";".join(HARMONICS),
            {"frequency": 1},
            lambda x: [2.5 * np.cos(x), 1.5 + 0.5 * np.cos(2 * x)],
        ),
    ],
)
def test_floquet_is_the_spectrum_of_several_periods(text, frame, start):
    one = solved(text, Line(25, 2 * np.pi), start, **frame)
    three = solved(text, Line(75, 6 * np.pi), np.tile(one.u, 3), **frame)
    every = pv.stability(three, count=60).eigenvalues
    for value in pv.stability(one, floquet=1 / 3, count=3).eigenvalues:
        assert abs(every - value).min() < 1e-6


# What a run conserves.


def run_by_runge_and_kutta(model, start):
    """Return u and its velocity at t = 0.2."""
    statement, motion = model.statement, model.motion
    J, G = motion.j_entries(statement), motion.g_entries(statement)
    second = motion.with_velocities(len(start))

    def rates(state):
        u, velocity = state[0].reshape(model.shape), state[1]
        R = (statement.linear(u) - statement.nonlinear(u)).reshape(start.shape)
        found = np.zeros_like(state)
        for table, fields in ((J, R), (G, velocity)):
            for (i, j), symbol in table.items():
                found[int(i in second), i] += symbol(fields[j])
        found[0, second] = velocity[second]
        return found

    state, h = np.array([start, 0 * start]), 0.002
    for _ in range(100):
        a = rates(state)
        b = rates(state + h / 2 * a)
        c = rates(state + h / 2 * b)
        state = state + h / 6 * (a + 2 * b + 2 * c + rates(state + h * c))
    return state


@pytest.mark.parametrize(
    ("text", "frame", "names"),
    [
        ("u_t + 6*u*u_x + u_xxx = 0", {"speed": 1}, "mass power energy"),
        ("u_t + u_x + u*u_x - u_xxt = 0", {}, "mass momentum energy"),
        ("u_t + u*u_x = u_xx", {}, "mass"),
        ("u_t = u_xx - u*v; v_t = v_xx + u*v", {}, "mass"),
        ("u_t = u_xx + u^2", {}, ""),
        ("-I*u_t + u_xx + |u|^2*u = 0", {"speed": 0.3}, "power momentum energy"),
        (";".join(HARMONICS), {"frequency": 1}, "power momentum energy"),
        ("u_tt - u_xx + u = u^3", {"speed": 0.5}, "momentum energy"),
        ("u_tt + u_t - u_xx + u = u^3", {}, ""),
        ("u_tt - (u - u_xx - u^2)_xx = 0", {"speed": 0.5}, "mass momentum energy"),
        ("I*E_t + E_xx = n*E; n_tt - n_xx = (|E|^2)_xx", {}, "mass power momentum energy"),
        ("h_t + (u + h*u)_x = h_xxt; u_t + (h + u^2/2)_x = u_xxt", {}, "mass momentum energy"),
    ],
)
def test_conserved_quantities(text, frame, names):
    s = Line(128, 40.0)
    model = moving_model(model_of(pv.equation(text, s.grid, **frame)), None)
    bump = 0.5 * np.exp(-(s.x**2) / 4) * (1 + 0.3 * s.x)
    start = np.array([bump, np.roll(bump, 3)][: model.components]) + (0j if "I" in text else 0)
    u, velocity = np.swapaxes([[start, 0 * start], run_by_runge_and_kutta(model, start)], 0, 1)
    u, velocity = u.reshape(2, *model.shape), velocity.reshape(2, *model.shape)
    velocity = velocity if model.motion.is_second_order else None
    found = conserved_quantities(model.statement, model.motion, u, velocity)
    assert found.keys() == set(names.split())
    assert all(quantity.drift < 1e-6 for quantity in found.values())
    assert "power" not in found or found["power"].values[0] > 0


# The same PDE, written in other ways.


@pytest.mark.parametrize(
    ("first", "second", "frame"),
    [
        ("I*u_t + u_xx + conj(u)*v", "2*I*v_t + v_xx + 3*v + u^2/2", {"frequency": 1}),
        ("u_t + (u*v + u_xx)_x", "v_t + (u^2/2 + 2*v_xx)_x", {"speed": 1}),
        ("u_tt - u_xx + u - u*v", "2*v_tt - 2*v_xx + v - u^2/2", {"speed": 0.5}),
    ],
)
def test_rows_may_be_scaled_reordered_and_mixed(first, second, frame):
    s = Line(64, 32.0)
    start = np.outer([2.1, 1.5], sech(s.x / 2) ** 2)
    texts = [f"{first} = 0; {second} = 0", f"-7*({second}) = 0; 0 = ({first})/3"]
    if "speed" in frame:
        texts.append(f"{first} = {second}; {first} + 2*({second}) = 0")
    expected, *others = (
        pv.stability(pv.solve(pv.equation(t, s.grid, **frame), start, tol=1e-11), count=2)
        for t in texts
    )
    for found in others:
        assert found.verdict == expected.verdict != "marginal"
        assert_allclose(found.eigenvalues, expected.eigenvalues, atol=1e-7)
        assert found.slope == pytest.approx(expected.slope, rel=1e-6)
