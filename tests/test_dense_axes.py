"""The radial and the unbounded axis: against closed forms, and the kernel against NumPy."""

import pickle

import numpy as np
import pytest
from scipy.special import gamma, jn_zeros

import petvi_fast as pv
from petvi_fast._basis import dense
from petvi_fast._basis.bessel import bessel_zeros
from petvi_fast._engine import Equation
from petvi_fast.grid import basis_of
from petvi_fast.problem import model_of

BALLS = [(2, 0), (3, 0), (4, 0), (9, 0), (2, 1), (2, -4), (2, 40)]


def squared(k):
    return sum(a * a for a in k)


@pytest.mark.parametrize("order", [0, 1, 7, 60, 300])
def test_the_zeros_of_any_order_are_the_tabulated_ones(order):
    assert bessel_zeros(order, 150) == pytest.approx(jn_zeros(order, 150), rel=1e-14)


@pytest.mark.parametrize(("ndim", "charge"), BALLS)
def test_a_radial_grid_integrates_and_differentiates_a_gaussian(ndim, charge):
    grid, m = pv.RadialGrid(121, 15, ndim, charge), abs(charge)
    (r,) = grid.x
    u = r**m * np.exp(-r * r) / np.sqrt(gamma(m + 1) / 2**m)
    assert grid.ndim == ndim and grid.shape == (121,)
    assert grid.integrate(u * u) == pytest.approx((np.pi / 2) ** (ndim / 2), rel=1e-13)
    assert grid.derivative(u) == pytest.approx((m / r - 2 * r) * u, abs=1e-11)
    laplacian = grid.multiplier(lambda k: -k * k)(u)
    assert laplacian == pytest.approx((4 * r * r - 2 * ndim - 4 * m) * u, abs=1e-7 * ndim**2 / 81)


def test_an_unbounded_grid_takes_the_hilbert_transform_of_a_slow_tail():
    grid = pv.UnboundedGrid(90, 2)
    (x,) = grid.x
    u = 1 / (1 + (x - 0.3) ** 2)
    assert (abs(x) < grid.scale[0]).sum() in (44, 46)
    assert grid.multiplier(lambda k: -1j * np.sign(k))(u) == pytest.approx((x - 0.3) * u, abs=1e-13)
    assert grid.derivative(u) == pytest.approx(-2 * (x - 0.3) * u * u, abs=1e-12)
    assert grid.integrate(u) == pytest.approx(np.pi, rel=1e-14)


@pytest.mark.usefixtures("instructions")
@pytest.mark.parametrize(
    "grid",
    [
        pv.RadialGrid(37, 9, 3),
        pv.RadialGrid(8, 9, 2, 2),
        pv.UnboundedGrid(4, 2),
        pv.UnboundedGrid(662, 2),
        pv.UnboundedGrid((22, 38), (2, 3)),
        pv.UnboundedGrid((6, 18, 20), 2),
    ],
    ids=repr,
)
def test_the_kernel_applies_any_symbol_as_numpy_does(grid):
    def symbol(*k):
        return 1 + squared(k) + k[0] * k[-1] / 2 + (0.3 + 0.2j) * k[0]

    problem = pv.Problem(grid, symbol, lambda u: u * grid.integrate(abs(u) ** 2))
    u = np.random.default_rng(0).normal(size=(*grid.shape, 2)) @ [1, 1j]
    equation = Equation(model_of(problem).statement, True)
    for fast, slow in [(equation.linear, problem.linear), (equation.nonlinear, problem.nonlinear)]:
        assert abs(fast(u) - slow(u)).max() < 1e-12 * abs(slow(u)).max()


@pytest.mark.parametrize("N", [pv.Power(2) + pv.Power(3, 0.1), lambda u: u * u + u**3 / 10])
@pytest.mark.parametrize(
    "grid",
    [
        pv.RadialGrid(400, 30, 3),
        pv.UnboundedGrid(800, 5),
        pv.UnboundedGrid((200, 168), 4),
        pv.UnboundedGrid((40, 48, 44), 3),
    ],
    ids=repr,
)
def test_folding_and_levels_lead_to_the_plain_iterations_wave(grid, N):
    problem = pv.Problem(grid, lambda *k: 1 + squared(k), N)
    fast, slow = (pv.solve(problem, method=method) for method in ("auto", "petviashvili"))
    assert abs(fast.u - slow.u).max() < 1e-8 * slow.peak
    assert fast.path == "compiled"
    assert "coarse-to-fine" in fast.shortcuts or grid.ndim == 3 == len(grid.shape)
    assert np.array_equal(pv.solve(problem, threads=1).u, fast.u)


def test_levels_serve_a_wave_without_symmetry():
    grid = pv.UnboundedGrid((192, 192), 4)
    wave = pv.solve(pv.Problem(grid, lambda a, b: 1 + a * a + a * b + b * b, pv.Power(3)))
    assert wave.shortcuts == ("anderson", "coarse-to-fine")
    assert len(wave.history.coarse[0]) > wave.nit
    assert wave.power == pytest.approx(11.7008965246 * np.sqrt(3) / 2, rel=1e-10)


def test_an_odd_wave_is_folded():
    odd, twin = (
        pv.solve(pv.equation("2*u - u_xx - 6*sech(x)^2*u = u^3", grid), "x*sech(x)")
        for grid in (pv.UnboundedGrid(200, 3), pv.Grid(512, 50.0))
    )
    assert "symmetry" in odd.shortcuts
    assert odd.at(*twin.x) == pytest.approx(twin.u, abs=1e-8)


@pytest.mark.parametrize("site", [(0.0, 0.0), (0.013, 0.0), (1.37, -0.61)])
def test_the_peak_is_the_greatest_value_anywhere(site):
    basis = basis_of(pv.UnboundedGrid((140, 120), 3))
    x, y = (a - b for a, b in zip(basis.x, site, strict=True))
    u = np.exp(-x * x - x * y - y * y + 1j * x)
    assert abs(u).max() < 1 - 1e-5
    assert basis.peaks(np.array([u, 0 * u, 2 * u])) == pytest.approx([1, 0, 2], abs=1e-11)


@pytest.mark.parametrize("dimple", [0.02, 0.3, 2.0])
def test_a_radial_peak_may_lie_on_a_ring(dimple):
    basis = basis_of(pv.RadialGrid(150, 9, 3))
    u = np.exp(-((basis.x[0] ** 2 - dimple**2) ** 2) / (1 + 4 * dimple**2))
    assert basis.peaks(u) == pytest.approx(1, abs=1e-11)


def test_grids_are_values():
    grids = [pv.RadialGrid(16, 8, 2), pv.RadialGrid(16, 8, 3), pv.RadialGrid(16, 8, 2, 1)]
    grids += [pv.UnboundedGrid(16, 1), pv.UnboundedGrid((16, 8), (0.1, 2)), pv.Grid(16, 16.0)]
    assert len(set(grids)) == len(grids)
    for grid in grids:
        assert eval(repr(grid), vars(pv)) == grid == pickle.loads(pickle.dumps(grid))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: pv.RadialGrid(64, 10, 1), "at least 2"),
        (lambda: pv.RadialGrid(64, 10, 2.5), "integer"),
        (lambda: pv.RadialGrid(64, 10, 3, 1), "in the plane"),
        (lambda: pv.RadialGrid(64, -1, 3), "radius"),
        (lambda: pv.RadialGrid(10**7, 10, 3), "memory"),
        (lambda: pv.RadialGrid(64, 10, 3).spacing, "not evenly spaced"),
        (lambda: pv.UnboundedGrid(65, 1), "even"),
        (lambda: pv.UnboundedGrid((8,) * 4, 1), "1 to 3"),
        (lambda: pv.UnboundedGrid((8, 8), (1, 2, 3)), "one scale"),
        (lambda: pv.UnboundedGrid(8, np.inf), "scale"),
    ],
)
def test_a_bad_grid_is_refused(make, words):
    with pytest.raises((ValueError, TypeError, MemoryError, AttributeError), match=words):
        make()


def test_transforms_are_shared_between_lengths_and_their_cache_is_bounded(monkeypatch):
    def transform(points, radius):
        return basis_of(pv.RadialGrid(points, radius, 5)).transforms[0]

    first = transform(50, 1.0)
    assert transform(50, 7.0) is first
    monkeypatch.setattr(dense, "_MOST_CACHED", first.nbytes)
    transform(51, 1.0)
    assert transform(50, 1.0) is not first
