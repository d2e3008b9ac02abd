"""The compiled step against its NumPy twin, on every instruction set."""

import numpy as np
import pytest
from cases import SHAPES, gaussian, helmholtz
from numpy.testing import assert_allclose, assert_array_equal

import petvi_fast as pv
from petvi_fast import _core, _survey, reference


def made_even(values, axis):
    return values + np.roll(np.flip(values, axis), 1, axis)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dtype", [float, complex])
def test_survey_agrees_with_numpy(instructions, shape, dtype):
    rng = np.random.default_rng(1)
    u = rng.normal(size=shape) + (1j * rng.normal(size=shape) if dtype is complex else 0)
    u = np.roll(made_even(u, -1), 1, -1)
    found = _survey.Survey(u, (0,) * (len(shape) - 1) + (1,))
    expected = [u.real.min(), u.real.max(), abs(u).min(), abs(u).max(), (abs(u) ** 2).sum()]
    assert_allclose(
        [found.least, found.most, found.smallest, found.largest, found.squares], expected
    )
    assert found.total == pytest.approx(u.real.sum())
    assert found.edge == pytest.approx(max(abs(u.take(0, a)).max() for a in range(u.ndim)))
    assert found.even(0.0) == sum(1 << a for a, n in enumerate((*shape[:-1], 2)) if n == 2)


def nonlinearities(grid):
    bump = 1 + 0.5 * np.cos(grid.x[-1] + 0.3)
    return [
        pv.Power(2),
        pv.Power(3, 0.7),
        pv.Power(5),
        pv.Power(2.5),
        pv.ModulusPower(2),
        pv.ModulusPower(3, bump),
        pv.ModulusPower(3.7),
        pv.Power(2, multiplier=lambda *k: 1 / helmholtz(*k) ** 0.3),
        pv.Power(2) + pv.ModulusPower(3, 0.2 * bump),
        pv.Power(2, 3) - pv.Power(3, 0.3),
    ]


def assert_same_iterates(problem, start, factor):
    options = {"method": "petviashvili", "factor": factor, "maxiter": 4, "check": False}
    fast, slow = pv.solve(problem, start, **options), reference.solve(problem, start, **options)
    assert (fast.path, fast.nit, fast.u.dtype) == ("compiled", 4, slow.u.dtype)
    assert_allclose(fast.u, slow.u, atol=1e-10 * slow.peak)
    assert_allclose(fast.history.residual, slow.history.residual, rtol=1e-9)
    assert_allclose(fast.history.factor, slow.history.factor, rtol=1e-9)


@pytest.mark.parametrize("shape", [(64,), (61,), (24, 20), (19, 23), (12, 11, 10)])
@pytest.mark.parametrize("phase", [1, np.exp(0.1j)])
def test_iterates_match_the_reference(instructions, shape, phase):
    grid = pv.Grid(shape, 9.0)
    start = phase * gaussian(grid, 2.0) * (1 + 0.1 * grid.x[0]) + 0.05
    for nonlinearity in nonlinearities(grid):
        assert_same_iterates(pv.Problem(grid, helmholtz, nonlinearity), start, None)


@pytest.mark.parametrize("r", [1, 1.5, 2, 3, 40, np.inf])
@pytest.mark.parametrize("shape", [(50,), (21, 18), (8, 9, 10)])
def test_norm_factors_match_the_reference(instructions, r, shape):
    grid = pv.Grid(shape, 9.0)
    for phase in (1, 1j):
        problem = pv.Problem(grid, helmholtz, pv.ModulusPower(3))
        assert_same_iterates(problem, phase * gaussian(grid, 2.0), pv.NormFactor(r))


@pytest.mark.parametrize(
    ("symbol", "dtype"),
    [
        (lambda a, b: 1 + a**2 + b**2 + 0.8 * a * b, float),
        (lambda a, b: 1 + a**2 + b**2 - a, complex),
        (lambda a, b: 1 + a**2 + b**2 / a**2, float),
    ],
)
def test_skew_moving_and_infinite_symbols_match_the_reference(instructions, symbol, dtype):
    grid = pv.Grid((24, 30), 12.0)
    problem = pv.Problem(grid, symbol, pv.ModulusPower(3))
    assert_same_iterates(problem, gaussian(grid), None)
    assert pv.solve(problem, maxiter=1, check=False).u.dtype == dtype


@pytest.mark.parametrize("method", ["petviashvili", "auto"])
@pytest.mark.parametrize("shape", [(300, 280), (48, 50, 45)])
def test_the_thread_count_changes_no_bit(method, shape):
    grid = pv.Grid(shape, 30.0)
    problem, start = (
        pv.Problem(grid, helmholtz, pv.Power(2)),
        gaussian(grid) * (1 + 0.1 * grid.x[1]),
    )
    waves = [
        pv.solve(problem, start, method=method, threads=n, maxiter=8, check=False)
        for n in (1, 2, 5)
    ]
    for wave in waves[1:]:
        assert_array_equal(wave.u, waves[0].u)
        assert_array_equal(wave.history.residual, waves[0].history.residual)


def test_the_cache_is_bounded_and_can_be_cleared():
    for n in range(200, 260):
        pv.solve(pv.Problem(pv.Grid(n, 30.0), helmholtz, pv.Power(2)))
    assert _core.cached()[0] == 32
    pv.clear_cache()
    assert _core.cached() == (0, 0)


def test_a_diverged_solve_leaves_nothing_behind_in_its_workspace():
    grid = pv.Grid((70, 61), 24.0)
    problem = pv.Problem(grid, helmholtz, pv.Power(2))
    before = pv.solve(problem, method="petviashvili").u
    assert (
        pv.solve(problem, 50 * gaussian(grid), method="classical", check=False).status == "diverged"
    )
    assert_array_equal(pv.solve(problem, method="petviashvili").u, before)
