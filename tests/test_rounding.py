"""A symmetry that rounding has disturbed still holds, and one that a term breaks does not."""

import numpy as np
import pytest

import petvi_fast as pv


def uneven(power):
    """One unit in the last place higher for a negative argument, as some processors give it."""
    return lambda k: np.where(k < 0, np.nextafter(abs(k) ** power, np.inf), abs(k) ** power)


def test_a_symbol_that_cancels_keeps_its_wave_real():
    grid = pv.Grid(4096, 2000.0)
    wave = pv.solve(pv.Problem(grid, lambda k: 1 - 1.999 * k**2 + uneven(4)(k), pv.Power(2)))
    assert wave.u.dtype == float and "symmetry" in wave.shortcuts
    assert wave.peak == pytest.approx(0.04456721, abs=1e-8)


@pytest.mark.parametrize(
    "symbol",
    [
        lambda kx, ky: 1.001 - 2 * (kx**2 + ky**2) + uneven(4)(kx) + 2 * (kx * ky) ** 2 + ky**4,
        lambda kx, ky: 1.001 - 2 * kx**2 + uneven(4)(kx) + ky**2 + kx * ky / 50,
        lambda kx, ky: 1.001 - 2 * kx**2 + uneven(4)(kx) + ky**2 + 1j * ky,
        lambda kx, ky: 1.001 - 2 * kx**2 + (kx * np.exp(0.5j * np.pi)) ** 4 + ky**2,
    ],
)
def test_a_real_operator_stays_real_in_the_plane(symbol):
    grid = pv.Grid((256, 32), (200.0, 30.0))
    u = np.exp(-sum(x**2 for x in grid.x))
    image = pv.Problem(grid, symbol, pv.Power(2)).linear(u)
    assert image.dtype == float
    np.testing.assert_allclose(
        image, np.fft.ifft2(symbol(*grid.k) * np.fft.fft2(u)).real, atol=1e-12
    )


@pytest.mark.parametrize(
    "drift", [lambda k: 1e-10 * k, lambda k: 1e-10 * np.exp(-((k - 1) ** 2) * 100)]
)
def test_a_small_odd_term_is_not_taken_for_rounding(drift):
    grid = pv.Grid(4096, 40.0)  # where the symbol reaches 1e10
    problem = pv.Problem(grid, lambda k: 1.001 - 2 * k**2 + k**4 + drift(k), pv.Power(2))
    assert problem.linear(np.exp(-(grid.x[0] ** 2))).dtype == complex


def test_a_steep_trap_keeps_its_parity():
    grid = pv.Grid(256, 8.0)
    problem = pv.Problem(grid, lambda k: 1 + k**2, pv.Power(3), potential=uneven(10))
    assert "symmetry" in pv.solve(problem).shortcuts


def test_a_wall_hides_no_lopsided_well():
    def potential(x):
        return np.where(abs(x) > 4, 1e3, 0.0) - 1e-8 * np.exp(-((x - 1) ** 2))

    problem = pv.Problem(pv.Grid(256, 20.0), lambda k: 1 + k**2, pv.Power(3), potential=potential)
    assert "symmetry" not in pv.solve(problem, maxiter=1, check=False).shortcuts


def jitter(term):
    """A term with each value moved at random by a unit in its last place, or left."""
    return term * (1 + np.random.default_rng(0).integers(-1, 2, term.shape) * np.finfo(float).eps)


GRIDS = [
    pv.Grid(64, 2 * np.pi),  # whose first mode lies in the dip at k = 1
    pv.Grid(63, 2 * np.pi),
    pv.Grid(4096, 2000.0),
    pv.Grid((64, 63), 60.0),
    pv.Grid((128, 64), 400.0),  # whose last does
]
CANCELLING_SYMBOLS = {
    "carrier": lambda k: 1 - 1.999 * k**2 + jitter(k**4),
    "deep carrier": lambda k: 1 + 1e-9 - 2 * k**2 + jitter(k**4),
    "Benjamin": lambda k: 1.001 - jitter(2 * k) + k**2,
    "Whitham": lambda k: 1.001 - jitter(np.sqrt(np.tanh(k + 1e-30) / (k + 1e-30))),
    "lattice": lambda k: 2.001 - 2 * jitter(np.cos(k)),
    "relativistic": lambda k: jitter(np.sqrt(1 + k**2)) - 0.999,
}
CANCELLING_POTENTIALS = {
    "flat well": lambda r: jitter(np.tanh(r - 3)) - np.tanh(r + 3),
    "round well": lambda r: jitter(np.tanh(r) ** 2) - 1,
    "trap": lambda r: jitter(np.cosh(r / 5)) - 1,
    "double well": lambda r: jitter(r**4 / 50) - r**2 + 12.5,
    "lattice": lambda r: 1 - jitter(np.cos(r)),
}


def radius(coordinates):
    return np.sqrt(sum(x**2 for x in coordinates))


def is_folded(grid, potential):
    problem = pv.Problem(grid, lambda *k: 3 + radius(k) ** 2, pv.Power(3), potential=potential)
    start = np.exp(-(radius(grid.x) ** 2))
    return "symmetry" in pv.solve(problem, start, maxiter=1, check=False).shortcuts


@pytest.mark.parametrize("name", CANCELLING_SYMBOLS)
def test_a_radial_symbol_is_real_whatever_its_last_bits(name):
    for grid in GRIDS[:-1] if name == "deep carrier" else GRIDS:
        problem = pv.Problem(grid, CANCELLING_SYMBOLS[name](radius(grid.k)), pv.Power(2))
        assert problem.linear(np.exp(-radius(grid.x))).dtype == float, grid


@pytest.mark.parametrize("name", CANCELLING_POTENTIALS)
def test_a_radial_potential_is_even_whatever_its_last_bits(name):
    for grid in (pv.Grid(8192, 40.0), pv.Grid(255, 60.0), pv.Grid((32, 31), 40.0)):
        assert is_folded(grid, CANCELLING_POTENTIALS[name](radius(grid.x))), grid


@pytest.mark.parametrize("wall", [lambda x: abs(x) > 4, lambda x: abs(x) < 0.2])
def test_nor_does_a_very_high_wall_or_barrier_hide_one(wall):
    grid = pv.Grid(256, 20.0)
    assert not is_folded(grid, lambda x: 1e10 * wall(x) - 1e-8 * np.exp(-((x - 1) ** 2)))
