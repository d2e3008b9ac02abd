"""Accuracy, errors and warnings on unbounded grids, against closed forms and published values."""

import re
import warnings

import numpy as np
import pytest

import petvi_fast as pv
from petvi_fast._basis import dense
from petvi_fast._continuation import walker
from petvi_fast._refinement import ladder

KP = "(u - u_xx - u^2)_xx + u_yy = 0"
BENJAMIN_ONO = "u + op(|k|, u) = u^2/2"
KDV = "u - u_xx = u^2"


def sech(x):
    return 2 * np.exp(-abs(x)) / (1 + np.exp(-2 * abs(x)))


def lump(x, y):
    return 12 * (3 - x**2 + y**2) / (3 + x**2 + y**2) ** 2


def lorentzian(x):
    return 4 / (1 + x**2)


def soliton(x):
    return 1.5 * sech(x / 2) ** 2


def flat_top(x):
    """The wave of 0.1874 u - u'' = u^3 - u^5."""
    hump = sech(2 * 0.1874**0.5 * x)
    return np.sqrt(4 * 0.1874 * hump / (hump + np.sqrt(1 - 16 * 0.1874 / 3)))


def true_error(wave, exact):
    """The largest distance from a closed form, between the wave's points and beyond them."""
    sites = pv.UnboundedGrid([2 * n + 6 for n in wave.grid.shape], wave.grid.scale).x
    return abs(wave.at(*sites) - np.array(exact(*sites))).max() / wave.peak


def unbounded(text, accuracy, ndim=1, **options):
    return pv.solve(pv.equation(text, ndim=ndim, unbounded=True), accuracy=accuracy, **options)


@pytest.fixture
def grids(monkeypatch):
    """The bases on which a search for a grid solves."""
    seen, solve = [], ladder._Ladder._solve

    def recording(self, basis, *arguments):
        seen.append(basis)
        return solve(self, basis, *arguments)

    monkeypatch.setattr(ladder._Ladder, "_solve", recording)
    return seen


# An accuracy.

CLOSED_FORMS = {
    BENJAMIN_ONO: lorentzian,
    "1e-4*u - u_xx = u^2": lambda x: 1e-4 * soliton(x / 100),
    "1e4*u - u_xx = u^2": lambda x: 1e4 * soliton(100 * x),
    "u - u_xx = u^9": lambda x: (5 * sech(4 * x) ** 2) ** (1 / 8),
    "10*u + 6*I*u_x - u_xx = |u|^2*u": lambda x: 2**0.5 * sech(x) * np.exp(3j * x),
    "u - u_xx - sech(x - 20)^2*u = u^3": lambda x: sech(x - 20),
    "u - u_xx = u*v; v - v_xx = u^2/2": lambda x: [2**0.5 * soliton(x), soliton(x)],
    "0.1874*u - u_xx = u^3 - u^5": flat_top,
}


@pytest.mark.parametrize("accuracy", [1e-4, 1e-9])
@pytest.mark.parametrize("text", CLOSED_FORMS)
def test_the_error_on_a_line_is_honest(text, accuracy):
    wave = unbounded(text, accuracy)
    error, rounding = true_error(wave, CLOSED_FORMS[text]), 1e-11
    assert max(error, wave.error) <= accuracy
    assert error < 3 * wave.error + rounding
    assert wave.error < 3 * error + rounding


@pytest.mark.parametrize(("speed", "accuracy"), [(1, 1e-3), (1e-4, 1e-5), (1e4, 1e-6)])
def test_the_error_of_a_lump_is_honest(speed, accuracy):
    wave = unbounded(f"({speed}*u - u_xx - u^2)_xx + u_yy = 0", accuracy, 2)
    error = true_error(wave, lambda x, y: speed * lump(speed**0.5 * x, speed * y))
    assert error <= accuracy
    assert error / 3 < wave.error < 3 * error
    assert wave.power == pytest.approx(24 * np.pi * speed**0.5, rel=3 * wave.error)


@pytest.mark.parametrize(
    ("text", "ndim", "accuracy", "peak", "power"),
    [
        ("u + op(|k|^0.8, u) = u^2/2", 1, 1e-8, 4.73516597, 22.7289146),
        ("u + op(|k|^0.5, u) = u^2/2", 1, 1e-5, 9.37795, 9.25841),
        ("(u - op(|kx|, u) - u_xx - u^2)_xx + u_yy = 0", 2, 1e-6, 2.37553569, 31.359923),
        ("u - u_xx - u_yy = u^3", 2, 1e-9, 2.2062008647, 11.7008965246),
        ("u - 1e4*u_xx - 1e-2*u_yy = u^3", 2, 1e-7, 2.2062008647, 117.008965246),
    ],
)
def test_waves_without_a_closed_form(text, ndim, accuracy, peak, power):
    wave = unbounded(text, accuracy, ndim)
    assert wave.peak == pytest.approx(peak, rel=accuracy)
    assert wave.power == pytest.approx(power, rel=3 * accuracy)


@pytest.mark.parametrize(
    "text",
    [
        "u - u_xx - 15*exp(-(30*x)^2)*u = u^3",
        "u - u_xx = (1 + 0.5*cos(40*x))*u^3",
        "u - u_xx - 0.5*cos(x)*u = u^3",
        "-u_xx + (x - 3)^2*u = u^3",
        "u + op(|k|, u) - 0.3*cos(x)*u = u^2",
        "u + 1.9*u_xx + u_xxxx = u^2",
    ],
)
def test_functions_of_x_and_oscillating_tails_agree_with_a_box(text):
    wave, boxed = unbounded(text, 1e-4), pv.solve(pv.equation(text), accuracy=1e-6)
    x = np.linspace(-10, 10, 101)
    assert abs(wave.at(x) - boxed.at(x)).max() < 1e-4 * wave.peak


def test_the_error_covers_a_crest_between_the_points():
    wave = unbounded("u - lap(u) = u^3", 1e-6, 3)
    assert abs(wave.peak / 4.3373876800 - 1) < 1.5 * wave.error


@pytest.mark.parametrize("power", [1e-4, 100.0])
def test_a_fixed_power_finds_its_own_scale(power):
    problem, k = pv.equation("-u_xx = u^3", unbounded=True), power / 4
    wave = pv.solve_at_power(problem, power, accuracy=1e-7)
    assert true_error(wave, lambda x: 2**0.5 * k * sech(k * x)) < 1e-7


def test_a_wave_that_could_slide_is_no_rounding_error():
    wave = unbounded(BENJAMIN_ONO, 1e-9, u0=lambda x: sech(x - 3))
    assert wave.peak == pytest.approx(4, rel=1e-9)


def test_an_accuracy_beyond_the_dense_transforms_is_refused_early(grids):
    with pytest.raises(pv.ConvergenceError, match=r"dense transforms. accuracy=\S+ can be had"):
        unbounded("u + op(|k|^0.5, u) = u^2/2", 1e-12)
    assert max(basis.size for basis in grids) < 4096


@pytest.mark.parametrize("accuracy", [1e-6, 3e-7, 1e-10])
def test_an_offer_is_near_the_best_and_can_be_had(accuracy, monkeypatch):
    monkeypatch.setattr(dense, "_MOST_ROWS", 1024)
    text = "u + |D|^0.5 u = u^2/2"
    wave = unbounded(text, accuracy, check=False)
    if not wave.success:
        accuracy = float(re.search(r"accuracy=(\S+) can be had", wave.message)[1])
        wave = unbounded(text, accuracy)
    assert accuracy < 2e-5
    assert wave.peak == pytest.approx(9.377954, rel=accuracy)


def test_a_grid_is_cut_down_until_it_can_be_tested(monkeypatch):
    monkeypatch.setattr(dense, "_MOST_ROWS", 1024)
    assert unbounded("u + |D|^0.8 u = u^2/2", 2e-9).peak == pytest.approx(4.735165973, rel=2e-9)


def test_the_message_gives_the_error_of_an_eliminated_field():
    text = "u - lap(u) = u^3 + u*v_x; v_xx + v_yy = (u^2)_x"
    wave, boxed = unbounded(text, 1e-6, 2), pv.solve(pv.equation(text))
    sites = np.ix_(*[np.linspace(-10, 10, 21)] * 2)
    errors = abs(wave.at(*sites) - boxed.at(*sites)).max((1, 2)) / abs(boxed.u).max((1, 2))
    assert errors[0] < 1e-6
    assert errors[1] < float(re.search(r"eliminated v, .* about (\S+)", wave.message)[1]) < 0.05


# Traps.


@pytest.mark.parametrize(
    ("text", "shape"),
    [("u + |D|u + x^2*u = u^3", 256), ("-lap(u) + (x^2 + y^2)*u = u^3", (64, 48))],
)
def test_a_trap_takes_few_steps(text, shape):
    assert pv.solve(pv.equation(text, pv.UnboundedGrid(shape, 2.0))).nit < 80


def test_a_steep_trap_is_named_as_the_cause_of_a_failure():
    text = "-u_xx + x^4*u = u^3"
    problem = pv.equation(text, pv.UnboundedGrid(128, 3.0))
    assert pv.solve(problem, tol=1e-6).peak == pytest.approx(pv.solve(pv.equation(text)).peak, 1e-5)
    assert "periodic Grid suits such a trap" in pv.solve(problem, check=False).message


# No wave.


@pytest.mark.parametrize(
    ("text", "ndim"),
    [
        ("-u - u_xx = u^3", 1),
        ("u - u_xx - u_xxxx = u^2", 1),
        ("u + op(|k|^0.3, u) = u^2", 1),
        ("0.2*u - u_xx = u^3 - u^5", 1),
        ("(u - u_xx - u^2)_xx - u_yy = 0", 2),
        ("(u - u_xx - u^6)_xx + u_yy = 0", 2),
    ],
)
def test_where_there_is_no_wave_the_search_ends_soon(text, ndim, grids):
    assert not unbounded(text, 1e-6, ndim, check=False).success
    assert max(basis.size for basis in grids) < 300_000


@pytest.mark.parametrize(
    ("text", "ndim"),
    [
        ("-u_xx = u^3", 1),
        ("op(|k|^0.5, u) = u^2", 1),
        ("-1e-9*u - u_xx = u^3", 1),
        ("u + 2*u_xx + u_xxxx = u^3", 1),
        ("(-u_xx - u^2)_xx + u_yy = 0", 2),
    ],
)
def test_a_symbol_that_vanishes_between_the_wavenumbers_is_refused(text, ndim):
    with pytest.raises(ValueError, match="L is singular"):
        pv.solve(pv.equation(text, pv.UnboundedGrid((112,) * ndim, 4.5)))


def test_a_state_as_wide_as_the_grid_is_no_wave():
    text = "u - u_xx - v = u^3; v - v_xx - u = v^3"  # whose L is singular at k = 0
    with pytest.raises(pv.ConvergenceError, match="outermost points"):
        pv.solve(pv.equation(text, pv.UnboundedGrid(128, 4.0)))


def test_radiation_that_ends_short_of_the_outermost_points_is_seen():
    problem = pv.equation("u - u_xx - 0.3*u_xxxx = u^2", pv.UnboundedGrid(512, 4.0))
    assert pv.solve(problem, check=False).status == "resonant"


# The choice of this kind of grid.


def test_the_typed_lump_leaves_its_box_at_once(grids):
    wave = pv.solve(pv.equation(KP), accuracy=1e-7)
    assert isinstance(wave.grid, pv.UnboundedGrid)
    assert "UnboundedGrid" in wave.message
    assert true_error(wave, lump) < 1e-7
    assert max(basis.size for basis in grids) < 700_000


def test_a_line_leaves_its_box_only_for_a_high_accuracy(monkeypatch):
    monkeypatch.setattr("petvi_fast._refinement.grids.memory", lambda: 2 << 30)
    problem = pv.equation(BENJAMIN_ONO)
    assert type(pv.solve(problem).grid) is pv.Grid
    assert true_error(pv.solve(problem, accuracy=1e-12), lorentzian) < 1e-12
    wave = pv.solve_at_power(pv.equation("op(|k|, u) = u^2/2"), 8 * np.pi, accuracy=1e-12)
    assert true_error(wave, lorentzian) < 1e-12


def test_the_user_of_a_huge_box_is_told_of_this_grid(monkeypatch):
    assert "unbounded" not in pv.solve(pv.equation(BENJAMIN_ONO)).message
    monkeypatch.setattr(ladder, "_LARGE_BOX", 100)
    assert "unbounded=True" in pv.solve(pv.equation(BENJAMIN_ONO)).message
    assert "unbounded" not in pv.solve(pv.equation(KDV)).message


@pytest.mark.parametrize("space", [{}, {"unbounded": True}])
def test_continuation_chooses_each_grid_as_solve_does(space, monkeypatch):
    monkeypatch.setattr("petvi_fast._refinement.grids.memory", lambda: 1 << 27)
    options = {"accuracy": 1e-5, "measure": {"points": lambda wave: wave.grid.size}}
    waves = pv.continuation("u + |D|^a u = u^2/2", "a", [2, 1, 0.5], **options, **space)
    assert waves.peak == pytest.approx([3, 4, 9.377954], rel=1e-5)
    assert (waves.measurements["points"] > 4000).tolist() == [False, not space, False]


def test_a_branch_that_outgrows_its_boxes_begins_again(monkeypatch):
    monkeypatch.setitem(walker._MOST_POINTS, 1, 1 << 12)
    found = pv.branch("u + |D|^a u = u^2/2", "a", 2.0, bounds=(0.8, 2), direction=-1)
    assert found.reason == "bound"
    assert found.peak[[0, -1]] == pytest.approx([3, 4.73516597], rel=1e-6)
    assert isinstance(found.grid, pv.UnboundedGrid)


def test_a_narrowing_branch_shrinks_its_scale():
    found = pv.branch("c*u - u_xx = u^3", "c", 1.0, bounds=(1, 400), unbounded=True)
    assert max(wave.grid.size for wave in found.waves) < 256
    (x,), k = found.grid.x, np.sqrt(found.values)[:, None]
    assert abs(found.u / (2**0.5 * k) - sech(k * x)).max() < 1e-6


def test_a_given_box_is_kept_and_its_user_is_told():
    problem = pv.equation(BENJAMIN_ONO, pv.Grid(256, 20.0))
    with pytest.warns(pv.DomainWarning, match="UnboundedGrid"):
        pv.solve(problem)
    with pytest.raises(pv.ConvergenceError, match="UnboundedGrid"):
        pv.solve(pv.equation("u + op(|k|^0.5, u) = u^2/2", problem.grid), accuracy=1e-10)


@pytest.mark.parametrize("text", [KDV, "(u - u_xx - u^2)_xx = u"])
def test_an_exponential_tail_is_not_called_algebraic(text):
    with pytest.warns(pv.DomainWarning, match="peak. Use a longer box"):
        pv.solve(pv.equation(text, pv.Grid(128, 10.0)))


def test_a_wave_of_another_kind_of_grid_is_a_start():
    box, line = pv.Grid(128, 50.0), pv.UnboundedGrid(128, 4.0)
    boxed = pv.solve(pv.equation(KDV, box))
    for problem in (pv.equation(KDV, line), pv.equation(KDV, unbounded=True)):
        wave = pv.solve(problem, boxed)
        assert isinstance(wave.grid, pv.UnboundedGrid)
        assert wave.nit < 10
    for accuracy in (None, 1e-8):
        back = pv.solve(boxed.problem, wave, accuracy=accuracy)
        assert type(back.grid) is pv.Grid
        assert back.nit < 10


# A grid that the user gave.


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        (KDV, soliton),
        (BENJAMIN_ONO, lorentzian),
        ("u - u_xx - sech(x - 6)^2*u = u^3", lambda x: sech(x - 6)),
        ("0.1874*u - u_xx = u^3 - u^5", flat_top),
        (KP, lump),
    ],
)
def test_a_warning_comes_between_two_errors(text, exact):
    ndim = 2 if text == KP else 1
    for points in (32, 64):
        for scale in np.geomspace(0.2, 35, 8):
            problem = pv.equation(text, pv.UnboundedGrid((points,) * ndim, scale))
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                wave = pv.solve(problem, check=False)
            assert all(each.category is pv.ResolutionWarning for each in caught)
            if wave.success:
                error = true_error(wave, exact)
                assert error > 1e-4 if caught else error < 3e-3, (points, scale)


@pytest.mark.parametrize(
    ("scale", "advice"), [((0.3, 4), "larger scale along x"), ((4, 40), "smaller scale along y")]
)
def test_the_advice_names_the_scale(scale, advice):
    with pytest.warns(pv.ResolutionWarning, match=f"more points, or a {advice}"):
        pv.solve(pv.equation("u - u_xx - u_yy = u^2", pv.UnboundedGrid((48, 48), scale)))


def test_the_error_estimate_covers_the_whole_plane():
    wave = pv.solve(pv.equation(KP, pv.UnboundedGrid((64, 64), 3.0)))
    estimate = wave.error_estimate()
    assert estimate.domain == 0
    assert estimate.total == pytest.approx(true_error(wave, lump), rel=0.5)
