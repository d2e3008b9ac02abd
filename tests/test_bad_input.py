"""Inputs on which solvers go wrong, under both imports."""

import pickle
import warnings

import numpy as np
import pytest
from cases import LINE, X, allow_doubts, gaussian, gkdv, helmholtz, sech
from numpy.testing import assert_allclose, assert_array_equal

import petvi_fast as pv


def failure(api, problem, *start, **options):
    with pytest.raises(api.ConvergenceError) as caught:
        api.solve(problem, *start, **options)
    assert not caught.value.solution.success
    return caught.value.solution


@pytest.mark.parametrize(("p", "peak"), [(7, 4 ** (1 / 6)), (5, 3**0.25)])
def test_high_powers(api, p, peak):
    assert api.solve(gkdv(p, api.Grid(2048, 60.0)), method="petviashvili").peak == pytest.approx(
        peak, rel=1e-9
    )


def test_a_singular_symbol_is_named_with_its_wavenumber(api):
    with pytest.raises(ValueError, match=r"singular.*k = 0\b"):
        api.solve(api.Problem(LINE, lambda k: k**2, api.Power(3)))
    with pytest.raises(ValueError, match=r"singular.*k = 1\b.*changes sign"):
        api.solve(api.Problem(api.Grid(64, 8 * np.pi), lambda k: 1 - k**2, api.Power(3)))


def test_a_symbol_that_changes_sign_resonates(api):
    lump = api.models.benjamin2d(api.Grid((128, 64), 80.0), Gamma=1.1)
    for problem in (api.Problem(LINE, lambda k: 1 - abs(k), api.Power(2)), lump):
        wave = failure(api, problem, maxiter=200)
        assert wave.status == "resonant"
        assert "changes sign" in wave.message


def test_the_wrong_sign_of_an_odd_power(api):
    assert "sign of N" in failure(api, api.Problem(LINE, helmholtz, api.Power(3, -1))).message


@pytest.mark.parametrize("p", [2, 4])
def test_an_even_power_of_the_other_sign_gives_a_depression(api, p):
    with warnings.catch_warnings(action="ignore", category=pv.StartWarning):
        wave = api.solve(api.Problem(LINE, helmholtz, api.Power(p, -1)), gaussian(LINE))
    assert_allclose(wave.u, -api.solve(gkdv(p)).u, atol=1e-9)
    assert wave.u.min() < -1


@pytest.mark.parametrize("tol", [1e-4, 1e-10])
def test_a_constant_is_no_wave(api, tol):
    wave = failure(api, gkdv(3, api.Grid(64, 3.0)), tol=tol)
    assert wave.status == "constant"
    assert "longer box" in wave.message


def test_a_coarse_grid_and_a_short_box_warn(api):
    with pytest.warns(api.ResolutionWarning, match="more points") as caught:
        api.solve(gkdv(3, api.Grid(32, 60.0)))
    assert caught[0].filename == __file__
    with pytest.warns(api.DomainWarning, match="longer box"):
        api.solve(gkdv(3, api.Grid(128, 9.0)))


def test_points_that_include_their_end(api):
    x = np.linspace(-20, 20, 512)
    wave = api.solve(gkdv(3, api.Grid.from_points(x)), np.exp(-(x**2)))
    assert_allclose(wave.u, 2**0.5 * sech(x), atol=1e-8)


@pytest.mark.parametrize(
    ("symbol", "limit", "error"),
    [
        (lambda k: np.tanh(k) / k, 1, 1e-15),
        (lambda k: k / np.tanh(3 * k) + abs(k) ** 0.5, 1 / 3, 1e-14),
        (lambda k: (1 - np.cos(k)) / k**2, 0.5, 1e-6),
        (lambda k: 2 + k / abs(k), 2, 1e-15),
        (lambda k: 1 + k**2 * np.log(abs(k)), 1, 1e-15),
        (lambda k: np.sin(k) / k**3, np.inf, 0),
    ],
)
def test_the_limit_is_taken_at_zero_over_zero(symbol, limit, error):
    assert pv.Problem(LINE, symbol, pv.Power(2)).symbol[0] == pytest.approx(limit, abs=error)


@allow_doubts
def test_modes_with_an_infinite_symbol_stay_zero(api):
    grid = api.Grid((256, 256), 128.0)
    wave = api.solve(
        api.Problem(grid, lambda kx, kz: 1 + kx**2 + kz**2 / kx**2, api.Power(2)), tol=1e-4
    )
    assert abs(wave.u.sum(0)).max() < 1e-11
    assert wave.peak == pytest.approx(4, rel=0.01)


def test_an_unreachable_tolerance_stops_at_round_off(api):
    wave = failure(api, gkdv(), tol=1e-18)
    assert "round-off" in wave.message
    assert wave.nit < 100
    assert wave.peak == pytest.approx(2**0.5, rel=1e-13)


@pytest.mark.parametrize(
    ("start", "error", "words"),
    [
        (np.zeros(512), ValueError, "zero everywhere"),
        (np.full(512, np.nan), ValueError, "NaN"),
        (np.where(X == 0, np.inf, 1), ValueError, "infinity"),
        (np.ones(511), ValueError, "shape"),
        (np.ones((512, 1)), ValueError, "shape"),
        ("bump", TypeError, "numbers"),
    ],
)
def test_bad_starts_are_refused(api, start, error, words):
    with pytest.raises(error, match=words):
        api.solve(gkdv(), start)


def test_any_kind_of_array_gives_the_same_wave_and_is_left_alone(api):
    bump = np.round(5 * gaussian(LINE))
    read_only = bump.copy()
    read_only.flags.writeable = False
    expected = api.solve(gkdv(), bump.copy()).u
    for start in (
        bump,
        bump.astype(int),
        bump.astype("f4"),
        bump.astype(">f8"),
        read_only,
        np.repeat(bump, 2)[::2],
        list(bump),
    ):
        assert_array_equal(api.solve(gkdv(), start).u, expected)
        assert_array_equal(start, np.round(5 * gaussian(LINE)))


def test_a_problem_keeps_its_own_copy_of_the_arrays():
    symbol, coefficient = helmholtz(*LINE.k), np.ones(512)
    problem = pv.Problem(LINE, symbol, pv.Power(3, coefficient))
    symbol *= 2
    coefficient *= 3
    assert pv.solve(problem).peak == pytest.approx(2**0.5)


@pytest.mark.parametrize("height", [1e-200, 1e-30, 1e30, 1e200])
def test_auto_copes_with_a_start_of_any_height(height):
    assert pv.solve(gkdv(), height * gaussian(LINE)).peak == pytest.approx(2**0.5)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"method": "newtn"}, ValueError, "unknown method"),
        ({"tol": 0}, ValueError, "tol"),
        ({"tol": np.nan}, ValueError, "tol"),
        ({"maxiter": -1}, ValueError, "maxiter"),
        ({"maxiter": 2.5}, TypeError, "maxiter"),
        ({"threads": 0}, ValueError, "threads"),
        ({"callback": 3}, TypeError, "callback"),
        ({"factor": 1.5}, TypeError, "factor"),
        ({"factor": pv.InnerProductFactor(gamma=2)}, ValueError, "1 < gamma < 2"),
        ({"factor": pv.NormFactor(2, gamma=1)}, ValueError, "1 < gamma < 2"),
        ({"factor": pv.CustomFactor(np.sum, -1)}, ValueError, "-4 < q < -2"),
    ],
)
def test_bad_options_are_refused(api, options, error, words):
    with pytest.raises(error, match=words):
        api.solve(gkdv(), **options)


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: pv.Power(1), ValueError, r"\|p\| > 1"),
        (lambda: pv.Power(2, np.nan), ValueError, "finite"),
        (lambda: pv.NormFactor(0.5), ValueError, "between 1"),
        (lambda: pv.Problem(LINE, helmholtz, 3), TypeError, "function of u"),
        (lambda: pv.Problem(LINE, np.ones(5), pv.Power(2)), ValueError, "shape"),
        (lambda: pv.Problem(LINE, np.full(512, np.nan), pv.Power(2)), ValueError, "NaN at k = 0"),
        (lambda: pv.Problem(LINE, lambda k: np.sqrt(k), pv.Power(2)), ValueError, "NaN"),
        (lambda: pv.Problem(LINE, lambda a, b: a + b, pv.Power(2)), TypeError, "each axis"),
        (lambda: pv.Problem(pv.Grid((8, 8), 1.0), np.ones(8), pv.Power(2)), ValueError, "shape"),
        (
            lambda: pv.Problem(LINE, helmholtz, pv.Power(2, multiplier=lambda k: 1 / k**2)),
            ValueError,
            "infinite",
        ),
        (
            lambda: pv.Problem(LINE, lambda k: [1, 2, 3], pv.Power(2), components=2),
            ValueError,
            "components",
        ),
        (
            lambda: pv.Problem(LINE, helmholtz, pv.Nonlinearity(lambda u: u[:5])),
            ValueError,
            "shape",
        ),
        (
            lambda: pv.Problem(LINE, helmholtz, pv.Nonlinearity(lambda u: u**3, 2)),
            ValueError,
            "has degree 3",
        ),
        (
            lambda: pv.Problem(LINE, helmholtz, pv.Nonlinearity(np.sinh, 3)),
            ValueError,
            "not homogeneous",
        ),
        (
            lambda: pv.solve(pv.Problem(LINE, helmholtz, pv.Nonlinearity(lambda u: 2 * u))),
            ValueError,
            "degree 1",
        ),
        (lambda: pv.MatrixProblem(np.ones((2, 3)), pv.Power(2)), ValueError, "square"),
        (lambda: pv.solve(pv.MatrixProblem(np.ones((3, 3)), pv.Power(2))), ValueError, "singular"),
        (lambda: pv.solve("gkdv"), TypeError, "Problem"),
    ],
)
def test_bad_problems_are_refused(make, error, words):
    with pytest.raises(error, match=words):
        make()


@pytest.mark.parametrize(
    "nonlinearity",
    [pv.Power(3, 0.0), pv.Nonlinearity(lambda u: u * np.nan), pv.Power(3) - pv.Power(5)],
)
def test_an_equation_without_a_wave_fails(nonlinearity):
    assert failure(pv, pv.Problem(LINE, helmholtz, nonlinearity)).message


def test_a_failure_survives_pickling():
    error = pv.ConvergenceError(pv.solve(pv.models.gkdv(), maxiter=2, check=False))
    again = pickle.loads(pickle.dumps(error))
    assert (str(again), again.solution.status, again.solution.nit) == (str(error), "maxiter", 2)


@pytest.mark.parametrize("p", [1.3, 1.8, 3.1])
def test_the_exponent_at_the_end_of_its_range_is_refused_despite_rounding(p):
    problem = pv.Problem(pv.Grid(64, 20.0), lambda k: 1 + k**2, pv.Power(p))
    with pytest.raises(ValueError, match="1 < gamma <"):
        pv.solve(problem, factor=pv.InnerProductFactor(gamma=(p + 1) / (p - 1)))
