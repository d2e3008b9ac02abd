"""Potentials, systems and nonlocal terms get every shortcut, and the same waves as without."""

import numpy as np
import pytest
from cases import LINE, X, allow_doubts, gaussian, helmholtz, sech, single_well
from numpy.testing import assert_allclose, assert_array_equal

import petvi_fast as pv
from petvi_fast import reference

ALL = {"anderson", "symmetry", "coarse-to-fine"}


def kinetic(*k):
    return sum(axis**2 for axis in k) / 2


def problems(grid):
    heat = grid.multiplier(lambda *k: 1 / helmholtz(*k))
    return {
        "saturable": pv.Problem(grid, helmholtz, lambda u: 2 * u**3 / (1 + u * u / 4)),
        "nonlocal": pv.Problem(grid, helmholtz, lambda u: u * heat(u * u)),
        "lattice": pv.Problem(
            grid, helmholtz, pv.Power(2), potential=lambda x, y: np.sin(x) ** 2 + np.sin(y) ** 2
        ),
        "coefficient": pv.Problem(grid, helmholtz, pv.Power(2, lambda x, y: 1 + sech(x) * sech(y))),
        "system": pv.models.second_harmonic(grid, alpha=2.0),
        "moving": pv.Problem(grid, lambda a, b: 1 + a**2 + b**2 - a, lambda u: abs(u) * u),
        "slopes": pv.Problem(grid, helmholtz, lambda u: u * u + 0.1 * grid.derivative(u, 1) ** 2),
    }


@pytest.mark.parametrize("kind", problems(pv.Grid((8, 8), 1.0)))
@pytest.mark.parametrize("shape", [(256, 256), (210, 189)])
def test_every_shortcut_serves_and_changes_no_wave(kind, shape):
    problem = problems(pv.Grid(shape, 24.0))[kind]
    start = 2 * np.broadcast_to(gaussian(problem.grid, 1.5), problem.shape)
    wave, slow = pv.solve(problem, start), pv.solve(problem, start, method="anderson")
    assert (wave.path, set(wave.shortcuts), wave.fallbacks) == ("compiled", ALL, ())
    assert_allclose(wave.u, slow.u, atol=1e-8)
    assert problem.residual(wave.u) < 1.1e-10
    assert_array_equal(pv.solve(problem, start, threads=1).u, pv.solve(problem, start, threads=3).u)


@pytest.mark.parametrize("name", pv.models.CATALOGUE)
def test_every_model_is_compiled(name):
    problem = getattr(pv.models, name)()
    assert problem.why_not_compiled is None
    assert pv.solve(problem, maxiter=0, check=False).path == "compiled"


@pytest.mark.parametrize(
    "factor", [None, pv.NormFactor(1.5), pv.NormFactor(np.inf), pv.InnerProductFactor(np.tanh)]
)
@pytest.mark.parametrize("kind", ["saturable", "nonlocal", "lattice", "moving", "slopes"])
def test_petviashvili_gives_the_papers_iterates(kind, factor):
    problem = problems(pv.Grid((24, 20), 9.0))[kind]
    start = gaussian(problem.grid, 2.0) * (1 + 0.1 * problem.grid.x[0])
    options = {"method": "petviashvili", "factor": factor, "maxiter": 4, "check": False}
    fast, slow = pv.solve(problem, start, **options), reference.solve(problem, start, **options)
    assert_allclose(fast.u, slow.u, atol=1e-8 * slow.peak)
    assert_allclose(fast.history[:2], slow.history[:2], rtol=1e-7)


def test_a_potential_needs_no_inner_solves(monkeypatch):
    monkeypatch.setattr("petvi_fast._engine.equation.PotentialSolver", None)
    assert pv.solve(single_well()).peak == pytest.approx(1.22948118)


def test_an_odd_start_is_folded_and_stays_odd():
    # tanh sech is the linear odd state of this well, and the term in N makes it a wave.
    exact = np.tanh(X) * sech(X)
    problem = pv.Problem(LINE, helmholtz, lambda u: u**3, potential=exact**2 - 6 * sech(X) ** 2)
    wave = pv.solve(problem, X * gaussian(LINE))
    assert "symmetry" in wave.shortcuts
    assert_array_equal(wave.u[1:], -wave.u[:0:-1])
    assert_allclose(wave.u, exact, atol=1e-9)


def test_a_vortex_is_folded_by_the_parity_of_its_two_parts():
    grid = pv.Grid((128, 128), 16.0)
    x, y = grid.x
    trap = pv.Problem(grid, kinetic, lambda u: -1e-9 * abs(u) ** 2 * u, potential=kinetic)
    wave = pv.solve_at_power(trap, 1.0, (x + 1j * y) * gaussian(grid))
    assert "symmetry" in wave.shortcuts
    assert_allclose(wave.u, (x + 1j * y) * gaussian(grid, 2**0.5) / np.pi**0.5, atol=1e-8)


@pytest.mark.parametrize("shape", [(300,), (160, 128), (96, 80, 72)])
@pytest.mark.parametrize("centre", [0.0, 0.37])
def test_a_manufactured_condensate(shape, centre):
    grid = pv.Grid(shape, 16.0)
    r2 = sum((x - centre) ** 2 for x in grid.x)
    exact = np.exp(-r2 / 2)
    problem = pv.Problem(grid, kinetic, lambda u: -2 * u**3, potential=r2 / 2 - 2 * exact**2)
    wave = pv.solve_at_power(problem, np.pi ** (grid.ndim / 2), gaussian(grid, 2.0))
    assert (wave.method, wave.path, "symmetry" in wave.shortcuts) == ("cg", "compiled", not centre)
    assert wave.shift == pytest.approx(-grid.ndim / 2, abs=1e-9)
    assert wave.nit < 45
    assert_allclose(wave.u, exact, atol=1e-8)


@allow_doubts
@pytest.mark.parametrize("index", [4096, 4097])
def test_a_defect_that_a_coarse_grid_misses_does_not_mislead(index):
    grid = pv.Grid(8192, 40.0)
    defect = -np.eye(1, 8192, index)[0] / grid.cell
    wave = pv.solve(pv.Problem(grid, helmholtz, pv.Power(3), potential=defect), gaussian(grid))
    assert wave.u.argmax() == index
    assert wave.peak == pytest.approx(1.5**0.5, rel=1e-3)  # of a delta function


@pytest.mark.parametrize("shape", [(12,), (9, 8), (4, 5, 6)])
def test_a_multiplier_acts_on_arrays_as_numpy_does(shape):
    grid, axes = pv.Grid(shape, 7.0), range(-len(shape), 0)
    u = np.random.default_rng(0).normal(size=(2, *shape))
    for symbol, dtype in ((helmholtz, float), (lambda *k: k[0] + 0 * sum(k), complex)):
        found = grid.multiplier(symbol)(u)
        assert found.dtype == dtype
        assert_allclose(
            found, np.fft.ifftn(symbol(*grid.k) * np.fft.fftn(u, axes=axes), axes=axes), atol=1e-12
        )
    assert_allclose(grid.multiplier(lambda *k: 1j * k[0])(u), grid.derivative(u), atol=1e-12)
    with pytest.raises(ValueError, match="shape"):
        grid.multiplier(helmholtz)(np.ones(3))
    with pytest.raises(ValueError, match="infinite"):
        grid.multiplier(lambda *k: 1 / k[0] ** 2)
