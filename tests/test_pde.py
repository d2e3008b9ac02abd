"""From a PDE to its wave: closed forms, the frame's parameters, and what is refused."""

import pickle

import numpy as np
import pytest

import petvi_fast as pv

KDV = "u_t + 6*u*u_x + u_xxx = 0"
NLS = "I*u_t + u_xx/2 + |u|^2*u = 0"
HARMONICS = "I*u_t + u_xx + conj(u)*v = 0; 2*I*v_t + v_xx + 3*v + u^2/2 = 0"
MANAKOV = "I*u_t + u_xx/2 + (|u|^2 + |v|^2)*u = 0; I*v_t + v_xx/2 + (|u|^2 + |v|^2)*v = 0"
CAVITY = "A_t = F - (1 + I*theta)*A + I*A_xx + I*|A|^2*A"
LINE = pv.Grid(512, 80.0)
X = LINE.x[0]


def sech(x):
    return 1 / np.cosh(x)


CLOSED_FORMS = {
    "KdV": (KDV, {"speed": 4}, 2 * sech(X) ** 2),
    "KdV, backwards": ("u_t = 6*u*u_x + u_xxx", {"speed": -4}, 2 * sech(X) ** 2),
    "BBM": ("u_t + u_x + u*u_x - u_xxt = 0", {"speed": 2}, 3 * sech(X / 8**0.5) ** 2),
    "Schrödinger": (NLS, {"frequency": 0.5}, sech(X)),
    "Schrödinger, moving": (NLS, {"frequency": 1, "speed": 1}, sech(X) * np.exp(1j * X)),
    "Schrödinger, conjugate": ("-I*u_t + u_xx/2 + |u|^2*u = 0", {"frequency": -0.5}, sech(X)),
    "reaction and diffusion": ("u_t = u_xx - u + u^2", {}, 1.5 * sech(X / 2) ** 2),
    "Klein-Gordon": ("u_tt - u_xx + u = u^3", {}, 2**0.5 * sech(X)),
    "Klein-Gordon, damped": ("u_tt + u_t/3 - u_xx + u = u^3", {}, 2**0.5 * sech(X)),
    "Klein-Gordon, moving": ("u_tt - u_xx + u = u^3", {"speed": 0.6}, 2**0.5 * sech(X / 0.8)),
    "Q-ball": ("u_tt - u_xx + u = |u|^2*u", {"frequency": 0.6}, 0.8 * 2**0.5 * sech(0.8 * X)),
    "Boussinesq": (
        "u_tt - u_xx + u_xxxx + (u^2)_xx = 0",
        {"speed": 0.6},
        0.96 * sech(0.4 * X) ** 2,
    ),
    "Toda's chain": (
        "r_tt = op(2*cos(k) - 2, exp(r) - 1)",
        {"speed": np.sinh(0.6) / 0.6},
        np.log1p((np.sinh(0.6) * sech(0.6 * X)) ** 2),
    ),
    "two harmonics": (HARMONICS, {"frequency": 1}, np.outer([3 / 2**0.5, 1.5], sech(X / 2) ** 2)),
    "a field without time": (
        "I*u_t + u_xx + u*h = 0; h - h_xx = |u|^2",
        {"frequency": 1},
        np.outer([1.5, 1.5], sech(X / 2) ** 2),
    ),
    "a field that is only a name": (
        "u_t + (3*u^2 + w)_x = 0; w = u_xx",
        {"speed": 4},
        np.array([2 * sech(X) ** 2, 8 * sech(X) ** 2 - 12 * sech(X) ** 4]),
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_a_pde_gives_its_closed_form(name):
    text, frame, exact = CLOSED_FORMS[name]
    assert abs(pv.solve(pv.equation(text, LINE, **frame)).u - exact).max() < 1e-7


def test_zakharovs_density_does_not_turn():
    # E = sqrt(1.28) sech(x) and n = -2 sech(x)^2, up to a phase and a shift.
    text = "I*E_t + E_xx = n*E; n_tt - n_xx = (|E|^2)_xx"
    E, n = pv.solve(pv.equation(text, LINE, frequency=1.09, speed=0.6)).u
    assert [LINE.integrate(abs(E) ** 2), LINE.integrate(n)] == pytest.approx([2.56, -4])


def test_kp_gives_its_lump():
    wave = pv.solve(pv.equation("(u_t + 2*u*u_x + u_xxx)_x = u_yy", speed=1), accuracy=1e-2)
    assert wave.peak == pytest.approx(4, rel=1e-2)


def test_whithams_wave_is_the_catalogues():
    expected = pv.solve(pv.models.whitham(c=1.1))
    text = "u_t + op(sqrt(tanh(k)/k), u_x) + 3*u*u_x/2 = 0"
    wave = pv.solve(pv.equation(text, expected.problem.grid, speed=1.1))
    assert abs(wave.u - expected.u).max() < 1e-9


def test_ginzburg_and_landaus_pulse_is_pereira_and_stenflos():
    # A sech^(1 + ia) x solves A_t = g A + b A_xx + c |A|^2 A if its terms in sech^3 cancel.
    chirp, b = 0.5, 1 + 1j
    s = 1 + 1j * chirp
    c, rate = b * s * (s + 1), b * s * s
    text = "A_t = g*A + b*A_xx + c*|A|^2*A"
    problem = pv.equation(text, LINE, g=-rate.real, b=b, c=c, frequency=rate.imag)
    exact = sech(X) ** s
    assert abs(abs(pv.solve(problem, 1.02 * exact).u) - abs(exact)).max() < 1e-7


def test_cahn_and_hilliards_pattern_is_jacobis():
    from scipy.special import ellipj, ellipk

    m = 0.5
    grid = pv.Grid(64, 4 * ellipk(m) * (1 + m) ** 0.5)
    exact = (2 * m / (1 + m)) ** 0.5 * ellipj(grid.x[0] / (1 + m) ** 0.5, m)[0]
    problem = pv.equation("u_t = (u^3 - u - u_xx)_xx", grid, periodic=True)
    assert abs(pv.solve(problem, 0.9 * exact).u - exact).max() < 1e-8


@pytest.mark.parametrize(("force", "peak"), [(4, 5.597563264), (8, 5.914892651)])
def test_the_cavity_soliton_decays_to_its_background(force, peak):
    problem = pv.equation(CAVITY, pv.Grid(512, 20.0), F=force, theta=15)
    turn = np.exp(1j * np.arccos(120**0.5 / (np.pi * force)))

    def start(x):
        return force / (1 + 15j) + 30**0.5 * turn * sech(15**0.5 * x)

    wave = pv.solve(problem, start)
    assert wave.peak == pytest.approx(peak, rel=1e-9)
    assert pv.stability(wave).growth_rate == pytest.approx(-1 if force == 4 else 0.48860674)
    short = pv.equation(CAVITY, pv.Grid(128, 2.0), F=force, theta=15)
    with pytest.warns(pv.DomainWarning):
        pv.solve(short, start)


@pytest.mark.parametrize("step", [1, 0.3])
def test_a_chain_at_rest_gets_a_point_at_each_site(step):
    # Ablowitz and Ladik's soliton is sinh(b) sech(b n), at the frequency 2 cosh(b) - 2.
    text = "I*u_t - 4*op(sin(h*k/2)^2, u) + |u|^2*op(2*cos(h*k), u) = 0"
    wave = pv.solve(pv.equation(text, frequency=2 * np.cosh(1.5) - 2, h=step))
    sites = wave.problem.grid.x[0] / step
    assert np.diff(sites) == pytest.approx(1)
    assert abs(wave.u - np.sinh(1.5) * sech(1.5 * sites)).max() < 1e-6
    pv.solve(pv.equation(text, wave.problem.grid, frequency=3, h=step))  # which must not warn


def test_a_kernel_that_dies_out_is_no_chains():
    assert pv.solve(pv.equation("u = op(exp(-50*k^2), u^2)")).peak == pytest.approx(2**0.5)


# The frame.


def test_printing_shows_the_pde_and_its_steady_equation():
    printed = str(pv.equation(KDV, speed=4))
    assert KDV in printed
    assert "steady equation: speed*u - u_xx - 3*u^2 = 0" in printed
    assert "exp(I*2*frequency*t)*v(x)" in str(pv.equation(HARMONICS, frequency=1))
    fibre = pv.equation("I*A_z + A_tt/2 + |A|^2*A = 0", time="z", frequency=1, speed=1)
    assert "exp(I*frequency*z)*A(t - speed*z)" in str(fibre)
    assert "I*speed*A_t - A_tt/2" in str(fibre)


def test_the_slowest_field_has_the_frequency_in_any_order():
    reordered = ";".join(HARMONICS.split(";")[::-1])
    wave = pv.solve(pv.equation(reordered, LINE, frequency=1))
    assert abs(wave.u).max(1) == pytest.approx([1.5, 3 / 2**0.5])


def test_a_list_gives_each_field_its_frequency():
    problem = pv.equation(MANAKOV, LINE, frequency=[0.5, 2])
    assert problem.parameters == {"speed": 0, "frequency_u": 0.5, "frequency_v": 2}
    assert problem.residual([sech(X), 0 * X]) < 1e-9
    assert problem.residual([0 * X, 2 * sech(2 * X)]) < 1e-4


def test_a_list_of_frequencies_asks_for_every_field():
    text = "I*u_t + u_xx/2 + (|u|^2 + b*|v|^2)*u = 0; I*v_t + v_xx/2 + (|v|^2 + b*|u|^2)*v = 0"
    wave = pv.solve(pv.equation(text, frequency=[1, 0.8], b=2 / 3))
    assert abs(wave.u).max(1).min() > 0.7
    with pytest.warns(pv.StartWarning, match="has a frequency of its own, but is zero"):
        pv.solve(pv.equation(text, LINE, frequency=[1, 0.2], b=2 / 3))


def test_a_list_gives_each_axis_its_speed():
    grid = pv.Grid((96, 96), 24.0)
    text = "I*u_t + lap(u)/2 + |u|^2*u = 0"
    moving = pv.solve(pv.equation(text, grid, frequency=1.125, speed=(0.3, -0.4)))
    resting = pv.solve(pv.equation(text, grid, frequency=1))
    x, y = grid.x
    assert abs(moving.u - resting.u * np.exp(0.3j * x - 0.4j * y)).max() < 1e-4


@pytest.mark.parametrize("name", ["speed", "frequency", "time"])
def test_a_keyword_that_the_text_uses_is_its_parameter(name):
    assert pv.solve(pv.equation(f"{name}*u - u_xx = u^2", LINE, **{name: 2})).peak == pytest.approx(
        3
    )
    at_rest = pv.equation(f"u_t = u_xx - {name}*u + u^2", LINE, **{name: 2})
    assert pv.solve(at_rest).peak == pytest.approx(3)
    with pytest.raises(ValueError, match=f"{name} has no value"):
        pv.equation(f"{name}*u - u_xx = u^2")


def test_a_pde_survives_a_pickle():
    problem = pickle.loads(pickle.dumps(pv.equation(KDV, LINE, speed=4)))
    assert pv.stability(pv.solve(problem)).verdict == "stable"


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (KDV, {"frequency": 1}, "no wave of this equation turns"),
        ("I*u_t + u_xx + u^3 = 0", {"frequency": 1}, r"\|u\|\^2\*u"),
        (HARMONICS, {"frequency": [1, 1]}, "in the ratio 1 : 2"),
        (NLS + " + sech(x)*u", {"speed": 1}, "depends on the place"),
        (KDV, {"speed": [1, 2]}, "one for each axis"),
        (KDV, {"speed": 1j}, "real number"),
        (KDV, {"speed": np.nan}, "finite"),
        (KDV, {"speed": 1, "speed_x": 1}, "either speed or"),
        (KDV, {"speed_y": 1}, "there is no speed_y"),
        (KDV, {"speed": 4, "flow": "kdv"}, "is its own flow"),
        ("u - u_xx = u^2", {"speed": 1}, "no derivative in t"),
        ("a*u_t + u - u_xx = u^2", {"a": 0}, "no time derivative left"),
    ],
)
def test_a_frame_that_has_no_meaning_is_refused(text, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pv.equation(text, **arguments)


# Time derivatives that the flow cannot take.


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(1 + u^2)*u_t = u_xx - u + u^2", "coefficient that depends on u or on x"),
        ("u_ttt + u_t = u_xx - u + u^2", "order 2 at most"),
        ("u_t + v_t = u_xx - u + u^2; v - v_xx = u^2/9", "cannot be solved for"),
    ],
)
def test_a_wave_is_found_although_its_flow_cannot_be_run(text, message):
    wave = pv.solve(pv.equation(text, LINE))
    assert abs(wave.u).max() == pytest.approx(1.5)
    with pytest.raises(ValueError, match=message):
        pv.stability(wave)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("u*u_tt", {}),
        ("u_t + v_x = u; a*v_t + a*u = 0", {"a": 0}),
        ("u + op(sin(a*k), u) + op(exp(-k^2), u) + op(|k|, u_t) = 0", {"frequency": 1, "a": 1j}),
    ],
)
def test_a_degenerate_pde_still_prints(text, values):
    assert "L" in str(pv.equation(text, pv.Grid(16, 16.0), **values))
