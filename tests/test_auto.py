"""`auto` finds the plain iteration's wave, and never reports a false success."""

import numpy as np
import pytest
from cases import allow_doubts, gaussian, gkdv, helmholtz, numpy_residual
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from random_judge import verdict

import petvi_fast as pv

SHAPES = st.one_of(
    st.tuples(st.integers(200, 700)),
    st.sampled_from([(1 << 14,), (20001,)]),
    st.tuples(st.integers(130, 200), st.integers(130, 200)),
    st.tuples(*[st.integers(66, 72)] * 3),
)


@allow_doubts
@pytest.mark.filterwarnings("ignore:.*several humps:petvi_fast.StartWarning")
@settings(max_examples=60)
@given(
    shape=SHAPES,
    p=st.sampled_from([2, 3, 2.4]),
    c=st.floats(0.6, 1.5),
    alpha=st.floats(1.7, 3),
    dip=st.sampled_from([0, 0, 0.8]),
    start=st.sampled_from(["even", "moved", "half even", "skew", "complex", "two bumps"]),
    width=st.floats(0.7, 2.5),
)
def test_auto_finds_the_wave_of_the_plain_iteration(shape, p, c, alpha, dip, start, width):
    grid = pv.Grid(shape, [60.0, 22.0, 14.0][len(shape) - 1])
    p = 2 if grid.ndim == 3 else p
    symbol = c + sum(k**2 for k in grid.k) ** (alpha / 2) - dip * abs(grid.k[0])
    u0, x = gaussian(grid, width), grid.x[-1]
    u0 = {
        "even": u0,
        "moved": np.roll(u0, 7, tuple(range(grid.ndim))),
        "half even": u0 * (1 + 0.2 * np.sin(x)),
        "skew": u0 * (1 + 0.2 * np.sin(sum(grid.x) + 1)),
        "complex": u0 * np.exp(0.3j + 0.1j * x**2),
        "two bumps": np.roll(u0, shape[0] // 5, 0) + 0.97 * np.roll(u0, -shape[0] // 5, 0),
    }[start]
    problem = pv.Problem(grid, symbol, pv.ModulusPower(p))
    plain = pv.solve(problem, u0, method="petviashvili", maxiter=300, check=False)
    assume(plain.success)
    wave = pv.solve(problem, u0)
    rounding = 2e-16 * np.sqrt((symbol**2).mean())  # of u itself, magnified by L
    assert (
        numpy_residual(symbol, lambda u: abs(u) ** (p - 1) * u, wave.u) < 1.01e-10 + 10 * rounding
    )
    if start in ("even", "moved"):
        assert_allclose(wave.u, plain.u, atol=1e-8 * plain.peak)
    else:
        assert pv.fit_orbit(grid, wave.u, plain.u).distance < 1e-8 + plain.spectral_tail


@pytest.mark.parametrize(
    ("shape", "start", "shortcuts"),
    [
        ((512,), lambda x: np.exp(-(x**2)), {"symmetry"}),
        ((512,), lambda x: np.exp(-((x - 0.01) ** 2)), set()),
        ((300, 301), lambda x, y: np.exp(-((x - 1) ** 2) - y**2), {"symmetry", "coarse-to-fine"}),
        ((300, 301), lambda x, y: np.exp(-((x - 0.01) ** 2) - (y - x) ** 2), {"coarse-to-fine"}),
    ],
)
def test_the_solution_says_what_was_used(shape, start, shortcuts):
    grid = pv.Grid(shape, 30.0)
    wave = pv.solve(gkdv(3, grid), start(*grid.x))
    assert set(wave.shortcuts) == {"anderson", *shortcuts}
    assert bool(wave.history.coarse) == ("coarse-to-fine" in shortcuts)
    assert len(wave.history.residual) == len(wave.history.factor) == wave.nit + 1


def test_a_start_that_is_the_wave_is_left_alone():
    problem = gkdv(3, pv.Grid((256, 256), 30.0))
    wave = pv.solve(problem, tol=1e-12)
    again = pv.solve(problem, wave.u)
    assert again.nit == 0
    assert_allclose(again.u, wave.u, atol=1e-13)


def test_an_uneven_coefficient_is_not_folded():
    grid = pv.Grid((160, 128), 24.0)
    c = 1 + 0.3 * np.exp(-((grid.x[0] - 0.5) ** 2) - grid.x[1] ** 2)
    wave = pv.solve(pv.Problem(grid, helmholtz, pv.Power(2, c)), gaussian(grid))
    assert numpy_residual(helmholtz(*grid.k), lambda u: c * u**2, wave.u) < 1.1e-10


def test_random_problems_give_no_false_success():
    _, solvable, solved, wrong = zip(*map(verdict, range(300)), strict=True)
    assert [line for lines in wrong for line in lines] == []
    assert np.logical_and(solvable, solved).sum() >= 0.99 * sum(solvable) > 200
