"""Branches on radial and unbounded grids."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import petvi_fast as pv

SQUARE, CUBIC = pv.Power(2), pv.ModulusPower(3)


def sech(x):
    return 2 * np.exp(-abs(x)) / (1 + np.exp(-2 * abs(x)))


def test_a_cubic_quintic_bullet_folds_at_its_least_power():
    problem = pv.Problem(pv.RadialGrid(200, 60.0, 3), np.square, pv.Power(3) - pv.Power(5))
    found = pv.branch(lambda: problem, "power", 230.0, bounds=(100, 230), direction=-1)
    (fold,) = found.events
    assert (fold.kind, found.reason) == ("fold", "bound")
    # At a fixed frequency the same waves have no fold, and their power is least there.
    shifts = fold.wave.shift * np.array([0.99, 1.0, 1.01])
    powers = [
        pv.solve(pv.Problem(problem.grid, lambda k, c=c: c + k**2, problem.nonlinearity)).power
        for c in shifts
    ]
    assert powers[1] == pytest.approx(fold.value, rel=1e-8)
    assert np.argmin(powers) == 1


def test_a_vortex_keeps_its_power_at_every_frequency():
    grid = pv.RadialGrid(256, 32.0, 2, 1)
    found = pv.branch(
        lambda c: pv.Problem(grid, lambda k: c + k**2, CUBIC), "c", 0.7, bounds=(0.7, 1.5)
    )
    assert not found.events
    assert_allclose(found.power, 48.29834986, rtol=1e-8)
    assert_allclose(found.peak / np.sqrt(found.values), found.peak[0] / np.sqrt(0.7), rtol=1e-7)


def test_the_fractional_order_is_followed_on_the_whole_line():
    grid = pv.UnboundedGrid(256, 1.0)

    def family(s):
        return pv.Problem(grid, lambda k: 1 + abs(k) ** s, pv.Power(2, 0.5))

    found = pv.branch(family, "s", 1.0, bounds=(0.6, 1), direction=-1)
    assert (found.events, found.reason) == ([], "bound")
    (wave,) = found.at(0.8)
    assert (wave.peak, wave.power) == pytest.approx((4.73516597, 22.7289146), rel=2e-5)


def test_the_lump_is_followed_from_kp_towards_benjamin():
    grid = pv.UnboundedGrid((64, 64), 4.0)

    def family(gamma):
        return pv.Problem(grid, lambda a, b: 1 - 2 * gamma * abs(a) + a**2 + (b / a) ** 2, SQUARE)

    found = pv.branch(family, "gamma", 0.0, bounds=(0, 0.5))
    assert not found.events
    assert_allclose(found.peak[[0, -1]], [4, 2.37553569], rtol=1e-4)


def test_a_second_field_is_born_at_its_bound_state():
    """In the well 4 sech²x that has the rate of decay (√17 - 1) / 2."""
    grid = pv.UnboundedGrid(100, 3.0)
    x = grid.x[0]

    def N(u):
        return [(u[0] ** 2 + 2 * u[1] ** 2) * u[0], (2 * u[0] ** 2 + u[1] ** 2) * u[1]]

    def family(c):
        return pv.Problem(grid, lambda k: [1 + k**2, c + k**2], N, components=2)

    found = pv.branch(family, "c", 2.0, np.array([sech(x), 0 * x]), bounds=(2, 3))
    (event,) = found.events
    assert event.value == pytest.approx((np.sqrt(17) - 1) ** 2 / 4, rel=1e-8)
    mixed = found.switch(event)
    assert mixed.values[-1] == 2
    assert abs(mixed.u[-1]).max(1).min() > 0.3


def test_a_double_well_breaks_its_symmetry_as_in_a_box():
    def family(mu):
        potential = -2 * sech(grid.x[0] - 2) ** 2 - 2 * sech(grid.x[0] + 2) ** 2
        return pv.Problem(grid, lambda k: mu + k**2, CUBIC, potential=potential)

    grid = pv.UnboundedGrid(160, 5.0)
    even = pv.branch(family, "mu", 1.1, lambda x: np.exp(-(x**2) / 9), bounds=(1.1, 1.2))
    (event,) = even.events
    assert event.value == pytest.approx(1.147097922, rel=1e-8)
    lopsided = even.switch(event).u[-1]
    assert abs(lopsided - lopsided[::-1]).max() > 0.1


@pytest.mark.parametrize(("dimension", "charge", "level"), [(3, 0, 3), (2, 2, 6)])
def test_waves_leave_zero_at_the_oscillators_levels(dimension, charge, level):
    grid = pv.RadialGrid(64, 8.0, dimension, charge)

    def family(mu):
        return pv.Problem(grid, lambda k: k**2 - mu, -1 * CUBIC, potential=np.square)

    found = pv.branch(family, "mu", level + 0.005, 0.0, bounds=(level - 1, level + 1))
    assert found.events[0].value == pytest.approx(level, rel=1e-8)
    assert found.waves[-1].power == pytest.approx(pv.solve(family(level + 1)).power, rel=1e-8)


@pytest.mark.filterwarnings("ignore::petvi_fast.DomainWarning")
def test_a_branch_that_outgrows_its_ball_asks_for_a_larger_radius():
    text, grid = "c*u - laplacian(u) = u^3", pv.RadialGrid(128, 12.0, 2)
    found = pv.branch(text, "c", 1.0, bounds=(0, 1), direction=-1, grid=grid)
    assert found.reason == "box"
    assert "larger radius" in found.ending.lower()


def test_a_radial_branch_chooses_its_grids():
    def family(c):
        return pv.equation("c*u - laplacian(u) = u^3", radial=True, ndim=3, c=c)

    found = pv.branch(family, "c", 1.0, bounds=(0.25, 1), direction=-1)
    assert_allclose(found.peak, 4.3373876800 * np.sqrt(found.values), rtol=1e-6)
    assert isinstance(found.grid, pv.RadialGrid)
    assert_allclose(found.grid.integrate(found.u**2), 18.8972513026 / np.sqrt(found.values), 1e-5)


def test_a_branch_on_the_whole_line_chooses_its_grids():
    def family(c):
        return pv.equation("c*u + op(abs(k), u) = u^2/2", unbounded=True, c=c)

    found = pv.branch(family, "c", 1.0, bounds=(1, 2))
    c, x = found.values[:, None], found.grid.x[0]
    assert_allclose(found.u, 4 * c / (1 + (c * x) ** 2), atol=2e-5)
