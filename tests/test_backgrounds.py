"""Waves on a constant state, and kinks between two."""

import numpy as np
import pytest

import petvi_fast as pv

QUARTIC = "f'' + 2*f*(1-f^2) = 0"
NAGUMO = "u_t = u_xx + u*(1-u)*(u-a)"
SINE_GORDON = "u_tt - u_xx + sin(u) = 0"
DEFOCUSING = "I*u_t + u_xx/2 = |u|^2*u"
BUBBLE = "lap(f) = f*(f^2-1)/2 + 0.055"
FISHER = "u_t = u_xx + u*(1-u)"
BURGERS = "u_t + u*u_x = u_xx"
LINE = pv.Grid(512, 80.0)
GRIDS = pytest.mark.parametrize("grid", [LINE, None], ids=["given", "chosen"])


def accurately(text, grid, free=(), **values):
    return pv.solve(pv.equation(text, grid, **values), free=free, accuracy=None if grid else 1e-9)


def error(wave, exact):
    return abs(wave.u - exact(wave.x[0])).max()


@GRIDS
@pytest.mark.parametrize("sign", [1, -1])
def test_the_quartic_kink(grid, sign):
    wave = accurately(QUARTIC, grid, background=(-sign, sign))
    assert error(wave, lambda x: sign * np.tanh(x)) < 1e-8
    assert (wave.peak, wave.power) == pytest.approx((1, 4 * np.log(2) - 2), abs=1e-8)
    assert wave.error_estimate().total < 1e-8


@GRIDS
def test_a_moving_sine_gordon_kink_is_stable(grid):
    wave = accurately(SINE_GORDON, grid, speed=0.6, background=(0, 6.28))
    assert error(wave, lambda x: 4 * np.arctan(np.exp(x / 0.8))) < 1e-8
    assert wave.problem.background == pytest.approx((0, 2 * np.pi), abs=1e-14)
    assert grid or pv.stability(wave).verdict == "stable"


@GRIDS
@pytest.mark.parametrize("a", [0.05, 0.2, 0.5, 0.8])
@pytest.mark.parametrize("method", ["auto", "newton"])
def test_nagumos_front_and_its_speed(grid, a, method):
    problem = pv.equation(NAGUMO, grid, a=a, background=(1, 0))
    wave = pv.solve(problem, free="speed", method=method, accuracy=None if grid else 1e-9)
    assert wave.parameters["speed"] == pytest.approx((1 - 2 * a) / np.sqrt(2), abs=1e-8)
    assert error(wave, lambda x: 1 / (1 + np.exp(x / np.sqrt(2)))) < 1e-8


@GRIDS
@pytest.mark.parametrize("v", [0, 0.5, -0.8])
def test_grey_solitons(grid, v):
    q = np.sqrt(1 - v * v)
    ends = np.round([1j * v - q, 1j * v + q], 2)
    wave = accurately(DEFOCUSING, grid, speed=v, frequency=-1, background=tuple(ends))
    assert error(wave, lambda x: 1j * v + q * np.tanh(q * x)) < 1e-8


@pytest.mark.parametrize("grid", [LINE, None, pv.UnboundedGrid(128, 5.0)])
def test_a_bubble(grid):
    wave = accurately(BUBBLE, grid, background=0.94)
    assert wave.problem.background == pytest.approx(0.9396460181, abs=1e-10)
    assert wave.at(0) == pytest.approx(-0.4557754555, abs=1e-8)
    assert wave.peak == pytest.approx(0.9396460181 + 0.4557754555, abs=1e-8)


@GRIDS
def test_the_same_bubble_typed_about_its_background(grid):
    wave = accurately("u_xx = (u+0.9)^3 - (u+0.9) + 0.171", grid)
    assert wave.at(0) == pytest.approx(-1.1835586, abs=1e-7)


@pytest.mark.parametrize("options", [{"ndim": 3, "radial": True}, {"ndim": 2}])
def test_a_ground_state_on_a_pedestal(options):
    wave = pv.solve(pv.equation("u - 2 - lap(u) = (u - 2)^3", background=2, **options))
    height = {2: 2.2062008647, 3: 4.3373876800}[options["ndim"]]
    assert wave.at(*[0] * len(wave.x)) == pytest.approx(2 + height, rel=1e-6)


def test_an_equation_may_be_singular_at_zero():
    # Here log(h) is the soliton of v - v'' = v^2.
    wave = pv.solve(pv.equation("h_xx/h = h_x^2/h^2 + log(h) - log(h)^2", background=1))
    assert error(wave, lambda x: np.exp(1.5 / np.cosh(x / 2) ** 2)) < 1e-5


def test_a_magma_soliton_has_the_speed_of_its_height():
    conduit = pv.equation("A_t + (A^2)_x - (A^2*(A_t/A)_x)_x = 0", speed=2.5, background=1)
    wave = pv.solve(conduit, free="speed", where="peak = 1")
    assert wave.parameters["speed"] == pytest.approx(8 * np.log(2) - 3, abs=1e-6)


def test_a_quotient_keeps_its_slope_where_its_numerator_vanishes():
    wave = pv.solve(pv.equation("h_xx = (h - 1)*(2*h - h^2)/h", background=1))
    assert wave.peak == pytest.approx(1.5, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "values", "exact"),
    [
        (
            "u_xx = u*(1-u^2)*(1-3*u^2)",
            {"background": (0, 1)},
            lambda x: 1 / np.sqrt(1 + 3 * np.exp(-2 * x)),
        ),
        ("u_t - 6*u^2*u_x + u_xxx = 0", {"background": (-1, 1), "speed": -2}, np.tanh),
        (
            "op(|k|, u) + sin(u) = 0",
            {"background": (0, 2 * np.pi)},
            lambda x: np.pi + 2 * np.arctan(x),
        ),
        (QUARTIC, {"background": (-1, 1), "unbounded": True}, np.tanh),
        (
            FISHER,
            {"background": (1, 0), "speed": 5 / np.sqrt(6)},
            lambda x: 1 / (1 + (np.sqrt(2) - 1) * np.exp(x / np.sqrt(6))) ** 2,
        ),
        (BURGERS, {"background": (1, 0), "free": "speed"}, lambda x: (1 - np.tanh(x / 4)) / 2),
        (
            "u_xx = u*(u^2 + 3*v^2 - 1); v_xx = v*(v^2 + 3*u^2 - 1)",
            {"background": ([1, 0], [0, 1])},
            lambda x: (1 + np.outer([-1, 1], np.tanh(x / np.sqrt(2)))) / 2,
        ),
    ],
    ids=["sextic", "mKdV", "Peierls", "unbounded", "Fisher", "Burgers", "domain wall"],
)
def test_other_kinks_in_closed_form(text, values, exact):
    assert error(accurately(text, None, **values), exact) < 1e-8


def test_a_kink_from_python_functions():
    problem = pv.Problem(LINE, lambda k: k * k, lambda u: 2 * u * (1 - u * u), background=(-1, 1))
    assert error(pv.solve(problem), np.tanh) < 1e-8


def test_a_kink_stays_where_its_start_put_it_and_keeps_its_power():
    wave = pv.solve(pv.equation(QUARTIC, LINE), "tanh(x - 3.3)")
    assert error(wave, lambda x: np.tanh(x - 3.3)) < 1e-6
    assert wave.power == pytest.approx(4 * np.log(2) - 2, abs=1e-8)
    assert "was not given, but found" in wave.message


def test_a_backgrounds_rounding_error_is_no_wave():
    roots = {"p": 0.963, "q": 0.963 - 0.2, "s": 0.963 - 1}
    text = "lap(u) = (u - p)*(u - q)*(u - s)"
    wave = pv.solve(pv.equation(text, background=0.963, ndim=2, radial=True, **roots))
    twin = pv.solve(pv.equation("lap(u) = u*(u + 0.2)*(u + 1)", ndim=2, radial=True))
    assert wave.peak == pytest.approx(twin.peak, abs=1e-6)


def test_a_thin_walled_bubble_is_the_same_on_any_background():
    grid = pv.RadialGrid(270, 81.0, 2)
    text = "lap(u) = (u - p)*(u - p + 0.4)*(u - p + 1)"
    wave, twin = (pv.solve(pv.equation(text, grid, p=p, background=p)) for p in (-0.584, 0))
    assert abs(wave.u + 0.584 - twin.u).max() < 1e-7


def test_a_shallow_grey_soliton_off_the_centre_of_a_long_box():
    v, q = 0.945, np.sqrt(1 - 0.945**2)
    ends = 1j * v - q, 1j * v + q
    problem = pv.equation(DEFOCUSING, pv.Grid(160, 120.0), speed=v, frequency=-1, background=ends)
    wave = pv.solve(problem, lambda x: 1j * v + q * np.tanh((x - 0.9) / 2.9))
    assert wave.problem.background == pytest.approx(ends, abs=1e-7)


def test_a_grey_solitons_states_give_its_speed():
    problem = pv.equation(DEFOCUSING, speed=0.5, frequency=-1, background=(0.8j - 0.6, 0.8j + 0.6))
    assert pv.solve(problem, free="speed").parameters["speed"] == pytest.approx(0.8, abs=1e-6)


def test_a_grey_soliton_whose_phase_feels_the_box_warns_or_fails():
    ends = 0.6j - 0.8, 0.6j + 0.8
    problem = pv.equation(DEFOCUSING, pv.Grid(128, 10.0), speed=0.6, frequency=-1, background=ends)
    with pytest.warns(pv.DomainWarning):
        pv.solve(problem)
    with pytest.raises(pv.ConvergenceError, match="a longer box"):
        pv.solve(problem, free="speed")


def test_a_kink_is_sought_at_a_defect():
    wave = pv.solve(pv.equation("u_xx = (1 - sech(x-3)^2/2)*sin(u)", background=(0, 2 * np.pi)))
    assert wave.at(3) == pytest.approx(np.pi, abs=1e-6)


def test_a_coefficient_that_never_settles_leaves_no_background():
    text, grid = "u - u_xx = u^2 + 0.1 + 0.02*cos(x)", pv.Grid(128, 16 * np.pi)
    with pytest.raises(ValueError, match="a coefficient still varies"):
        pv.solve(pv.equation(text, grid, background=0.11))


def test_a_wave_that_leaves_its_starts_pedestal_says_so():
    with pytest.warns(pv.StartWarning, match="background="):
        pv.solve(pv.equation("u_t + 6*u*u_x + u_xxx = 0", speed=7), "0.5 + 2*sech(x)^2")


def test_a_speed_that_is_nearly_right_is_to_be_freed():
    with pytest.raises(pv.ConvergenceError, match='pass free="speed"'):
        pv.solve(pv.equation(NAGUMO, a=0.2, speed=0.424264, background=(1, 0)))


def test_a_sweep_turns_a_grey_solitons_states():
    found = pv.sweep(DEFOCUSING, {"speed": [0, 0.9]}, frequency=-1, background=(-1, 1), workers=1)
    assert found.peak == pytest.approx([1, np.sqrt(0.19)], abs=1e-6)


def test_a_kinks_power_fixes_a_parameter():
    problem = pv.equation("f'' + 2*m*f*(1-f^2) = 0", m=2, background=(-1, 1))
    wave = pv.solve(problem, free="m", where="power = 2*log(2) - 1")
    assert wave.parameters["m"] == pytest.approx(4, abs=1e-6)


def test_the_only_state_that_fits_is_found():
    wave = pv.solve(pv.equation("u_xx = 1 - u^2"))
    assert error(wave, lambda x: 3 / np.cosh(x / np.sqrt(2)) ** 2 - 1) < 1e-6


def test_several_states_are_listed():
    with pytest.raises(pv.ConvergenceError, match=r"0\.939646, -1\.05103.*pass background="):
        pv.solve(pv.equation(BUBBLE))


@pytest.mark.parametrize(
    ("text", "values", "words"),
    [
        (NAGUMO, {"a": 0.2, "background": (1, 0)}, r"speed = 0\.424264: .*free=.speed"),
        (BURGERS, {"speed": 0.4, "background": (1, 0)}, "Rankine and Hugoniot"),
        (SINE_GORDON, {"speed": 1.5, "background": (0, 2 * np.pi)}, "has linear waves"),
        (SINE_GORDON, {"background": (0, 4 * np.pi)}, "separate kinks"),
        (FISHER, {"speed": -3, "background": (1, 0)}, "too few tails"),
        (DEFOCUSING, {"speed": 0.5, "frequency": -1, "background": (-1, 1)}, "jump in phase"),
    ],
)
def test_states_that_no_wave_joins(text, values, words):
    with pytest.raises(pv.ConvergenceError, match=words):
        pv.solve(pv.equation(text, pv.Grid(256, 60.0), **values))


def test_a_front_that_only_a_coarse_grid_pins_is_no_success():
    problem = pv.equation("u_xx + u*(1-u)*(u-0.49) = 0", pv.Grid(32, 200.0), background=(1, 0))
    with pytest.raises(pv.ConvergenceError, match="this grid holds one in place"):
        pv.solve(problem)


@pytest.mark.parametrize(("length", "start"), [(12, None), (80, "1 + tanh(x-15) - tanh(x+15)")])
def test_a_pair_of_kinks_is_no_bubble(length, start):
    with pytest.raises(pv.ConvergenceError, match="two kinks"):
        pv.solve(pv.equation(QUARTIC, pv.Grid(512, float(length)), background=1), start)


def test_a_front_into_an_unstable_state_has_no_one_speed():
    with pytest.raises(ValueError, match="whole range of speeds"):
        pv.solve(pv.equation(FISHER, background=(1, 0)), free="speed")


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"background": 7}, "not near a constant solution.*0, 1, -1"),
        ({"background": (1, 1.01)}, "of its own"),
        ({"background": (1, 2, 3)}, "a tuple .left, right."),
        ({"background": np.nan}, "NaN"),
        ({"background": (-1, 1), "ndim": 2}, "Only a line has two ends"),
    ],
)
def test_a_bad_background_is_named(values, words):
    with pytest.raises(ValueError, match=words):
        pv.equation("lap(f) + 2*f*(1-f^2) = 0", **values)


def test_a_multiplier_is_not_applied_to_what_does_not_settle():
    problem = pv.equation("c*(u-1) - lap(u) = (u-1)^3", c=1, radial=True, ndim=2, background=1)
    with pytest.raises(ValueError, match="only on what tends to a constant"):
        pv.solve(problem, free="c", where="integral(u_r^2) = 20")


def test_the_states_follow_a_sweep():
    mu = np.array([1, 2, 9])
    found = pv.sweep("f'' + mu*f = f^3", {"mu": mu}, grid=pv.Grid(512, 40.0), background=(-1, 1))
    assert found.u[:, -1] == pytest.approx(np.sqrt(mu), abs=1e-8)


def test_a_branch_of_fronts_passes_through_rest():
    options = {"grid": pv.Grid(256, 70.0), "background": (1, 0), "free": "speed"}
    found = pv.branch(NAGUMO, "a", 0.4, bounds=(0.4, 0.6), **options)
    assert found.reason == "bound"
    speeds = (1 - 2 * found.values) / np.sqrt(2)
    assert found.measurements["speed"] == pytest.approx(speeds, abs=1e-8)


def test_a_continuation_turns_a_grey_solitons_states():
    options = {"grid": pv.Grid(256, 50.0), "frequency": -1, "background": (-1, 1)}
    found = pv.continuation(DEFOCUSING, "speed", [0, 0.3], **options)
    assert found.u[1, -1] == pytest.approx(np.sqrt(0.91) + 0.3j, abs=1e-8)
