"""No warning means right to 0.3%, and a wave good to 0.01% draws none."""

import pickle
import warnings

import numpy as np
import pytest
from cases import gkdv, helmholtz, sech, soliton
from scipy.special import ellipk

import petvi_fast as pv

models = pv.models


def odd_state(grid):
    """Its edge is a node."""

    def exact(x):
        return np.tanh(x) * sech(x)

    def potential(x):
        return exact(x) ** 2 - 6 * sech(x) ** 2

    problem = pv.Problem(grid, helmholtz, pv.Power(3), potential=potential, guess=exact)
    return problem, exact(*grid.x)


def closed_form(model, **parameters):
    return lambda grid: (problem := model(grid, **parameters), problem.exact)


# Each with a box and a number of points that hold it well.
FAMILIES = {
    "p = 2": (closed_form(models.gkdv), 50.0, 256),
    "p = 7": (lambda grid: (gkdv(7, grid), soliton(grid.x[0], 7)), 40.0, 1024),
    "moving": (closed_form(models.nls, speed=1.5), 70.0, 512),
    "algebraic": (closed_form(models.benjamin_ono), 800.0, 8192),
    "flat top": (closed_form(models.cubic_quintic_nls, mu=0.187), 140.0, 400),
    "system": (closed_form(models.second_harmonic), 50.0, 256),
    "odd": (odd_state, 40.0, 256),
}


def solved(problem):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        wave = pv.solve(problem, check=False)
    return wave, {warning.category for warning in caught}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", [pv.ResolutionWarning, pv.DomainWarning])
def test_warnings_part_good_waves_from_bad(family, kind):
    (make, length, points), seen = FAMILIES[family], set()
    for share in np.geomspace(0.04, 1, 30):
        n = 2 * max(round(share * points / 2), 4)
        problem, exact = make(pv.Grid(n, length * (n / points if kind is pv.DomainWarning else 1)))
        wave, warned = solved(problem)
        error = abs(wave.u - exact).max() / abs(exact).max()
        if wave.success and not 1e-4 < error < 3e-3:
            assert bool(warned) == (error > 1e-3), (n, error)
            seen.add(frozenset(warned))
    assert {frozenset(), frozenset([kind])} <= seen


@pytest.mark.parametrize(("length", "warns"), [(40.0, True), (60.0, True), (100.0, False)])
def test_a_kernel_may_be_too_long_for_the_box_though_the_wave_is_not(length, warns):
    grid = pv.Grid(512, length)
    heat = grid.multiplier(lambda k: 1 / (1 + 100 * k**2))
    wave, warned = solved(pv.Problem(grid, helmholtz, lambda u: u * heat(u * u)))
    assert (abs(wave.peak / 2.2549129346 - 1) > 1e-4) == warns == (warned == {pv.DomainWarning})
    weak = pv.Problem(grid, helmholtz, lambda u: u**3 + 1e-3 * u * heat(u * u))
    assert solved(weak)[1] == set()


def test_a_ripple_that_aliases_onto_a_long_one_is_seen():
    with pytest.warns(pv.ResolutionWarning):
        pv.solve(
            pv.Problem(pv.Grid(128, 64.0), helmholtz, pv.Power(3, lambda x: 1 + np.cos(12 * x) / 2))
        )


def test_a_flat_top_feels_a_short_box_long_before_its_tails_do():
    problem = models.cubic_quintic_nls(pv.Grid(256, 50.0), mu=0.187498)
    with pytest.warns(pv.DomainWarning):
        assert pv.solve(problem, problem.exact).edge < 2e-3


def test_many_small_modes_add_up_in_three_dimensions():
    with pytest.warns(pv.ResolutionWarning, match="Use more points"):
        pv.solve(gkdv(3, pv.Grid((64,) * 3, 20.0)))
    assert pv.solve(gkdv(3, pv.Grid((128,) * 3, 20.0))).peak == pytest.approx(4.33738768, rel=1e-4)


def whitham(points, speed):
    return pv.Problem(
        pv.Grid(points, 30.0), lambda k: speed - np.sqrt(np.tanh(k) / k), pv.Power(2, 0.75)
    )


@pytest.mark.parametrize("problem", [whitham(1024, 1.23), gkdv(7, pv.Grid((48,) * 3, 20.0))])
def test_more_points_do_not_help_where_there_is_no_smooth_wave(problem):
    with pytest.warns(pv.ResolutionWarning, match="will not help.*no smooth wave") as caught:
        pv.solve(problem)
    assert "Use more points" not in str(caught[0].message)


@pytest.mark.parametrize(
    "problem",
    [
        whitham(128, 1.225),
        gkdv(3, pv.Grid((16,) * 3, 24.0)),
        models.fractional_kdv(pv.Grid(1024, 60.0), alpha=0.4),
    ],
)
def test_they_do_where_there_is_one_though_the_grid_shows_a_spike(problem):
    with pytest.warns(pv.ResolutionWarning, match="Use more points"):
        assert pv.solve(problem).spectral_tail > 0.01


def test_a_steep_euler_wave_needs_more_than_the_default_grid():
    with pytest.raises(pv.ConvergenceError, match="more points"):
        pv.solve(models.euler_solitary(F=1.294))
    wave = pv.solve(models.euler_solitary(pv.Grid(16384, 80.0), F=1.294))
    assert wave.peak == pytest.approx(0.78739808206, abs=1e-8)


def test_other_grids_cope_with_a_function_that_differs_from_its_trace():
    def terms(u):
        return (0.75 if isinstance(u, np.ndarray) else 0.7) * u * u

    assert pv.solve(pv.Problem(pv.Grid(256, 50.0), helmholtz, terms)).error_estimate().total < 1e-8
    spike = pv.Problem(pv.Grid(256, 30.0), lambda k: 1.25 - np.sqrt(np.tanh(k) / k), terms)
    assert solved(spike)[1] == {pv.ResolutionWarning}


def near_the_onset(c):
    return pv.Problem(pv.Grid(256, 2 * np.pi), lambda k: c + k**2, pv.Power(2), periodic=True)


def test_a_ripple_that_only_the_tolerance_allows_is_the_constant():
    assert pv.solve(near_the_onset(1.0), check=False).status == "constant"
    # Stokes's expansion gives the amplitude sqrt(1.2 (c - 1)).
    assert np.ptp(pv.solve(near_the_onset(1 + 1e-7)).u) / 2 == pytest.approx(1.2e-7**0.5, rel=0.01)


@pytest.mark.parametrize("tol", [1e-8, 1e-10])
def test_the_estimate_includes_the_iterations_own_error(tol):
    from scipy.optimize import brentq

    def speed(m):
        return 4 * (ellipk(m) / np.pi) ** 2 * (1 - m + m * m) ** 0.5

    m = brentq(lambda m: speed(m) - 1.0001, 1e-3, 0.5, xtol=1e-16)  # the cnoidal wave's modulus
    crest = 1.0001 / 2 + 2 * (ellipk(m) / np.pi) ** 2 * (1 + m)
    wave = pv.solve(near_the_onset(1.0001), tol=tol)
    estimate, error = wave.error_estimate(), abs(wave.peak / crest - 1)
    assert error < 1.5 * estimate.total + 1e-12 < 10 * error + 1e-11
    resolution, domain = estimate
    assert estimate.total == resolution + domain + estimate.iteration
    assert pickle.loads(pickle.dumps(estimate)).iteration == estimate.iteration


def test_a_stiff_symbol_magnifies_rounding_in_a_residual_from_the_values():
    wave = pv.solve(models.kawahara(pv.Grid(4096, 120.0)))
    assert wave.relative_residual < 1e-10 < wave.problem.residual(wave.u) < 1e-6
    assert "rounding" in pv.Problem.residual.__doc__


@pytest.mark.parametrize("points", [48, 64, 96, 256])
def test_functions_that_refuse_other_grids_do_not_stop_a_solve(points):
    def on_one_grid(function):
        def checked(values):
            assert np.size(values) == points
            return function(values)

        return checked

    N = pv.Power(3, multiplier=on_one_grid(lambda k: 1 / (1 + 9 * k**2)))
    well = on_one_grid(lambda x: -0.5 / np.cosh(2 * x) ** 2)
    problem = pv.Problem(pv.Grid(points, 30.0), on_one_grid(lambda k: 1 + k**2), N, potential=well)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert problem.residual(pv.solve(problem).u) < 1e-8
