"""`stability` and `evolve` on unbounded grids."""

import numpy as np
import pytest

import petvi_fast as pv


def wave_of(shape, scale, symbol, p):
    return pv.solve(pv.Problem(pv.UnboundedGrid(shape, scale), symbol, pv.Power(p), flow="kdv"))


def kp(kx, ky):
    return 1 + kx**2 + (ky / kx) ** 2


def test_benjamin_and_onos_soliton_is_stable():
    text = "u_t + u*u_x = op(|k|, u)_x"
    found = pv.stability(pv.solve(pv.equation(text, pv.UnboundedGrid(64, 2), speed=1)))
    assert (found.verdict, found.growth_rate) == ("stable", 0)
    assert found.slope == pytest.approx(8 * np.pi, rel=1e-9)  # the power is 8π times the speed


@pytest.mark.parametrize(("s", "scale", "verdict"), [(0.55, 2, "stable"), (0.45, 0.5, "unstable")])
def test_fractional_kdv_turns_unstable_at_one_half(s, scale, verdict):
    wave = wave_of(512, scale, lambda k: 1 + abs(k) ** s, 2)
    found = pv.stability(wave, count=2)
    assert found.verdict == verdict
    assert found.slope == pytest.approx((2 - 1 / s) * wave.power, rel=1e-2)  # by scaling


def test_the_critical_case_is_marginal():
    assert pv.stability(wave_of(128, 2, lambda k: 1 + abs(k), 3)).verdict == "marginal"


def test_growth_matches_that_in_a_long_box():
    found = pv.stability(wave_of(256, 4, lambda k: 1 + k * k, 6))
    assert found.growth_rate == pytest.approx(0.6345076435, abs=1e-9)


def test_the_lump_is_stable_and_that_of_a_higher_power_is_not():
    found = pv.stability(wave_of((64, 64), 4, kp, 2))
    assert found.verdict == "stable"
    assert found.slope == pytest.approx(12 * np.pi, rel=1e-3)
    assert pv.stability(wave_of((64, 64), 2, kp, 3), count=1).verdict == "unstable"


def test_a_mode_that_may_radiate_cannot_be_judged():
    text = "I*u_t + u_xx + 2*|u|^2*u - u = 0.27*conj(u) - 0.25*I*u"
    turn, height = np.exp(0.5j * np.arcsin(0.25 / 0.27)), np.sqrt(1 + np.sqrt(0.27**2 - 0.25**2))
    problem = pv.equation(text, pv.UnboundedGrid(96, 4))
    found = pv.stability(
        pv.solve(problem, lambda x: height / turn / np.cosh(np.minimum(height * abs(x), 99)))
    )
    assert found.verdict == "marginal"
    assert "Solution.on" in " ".join(found.reasons)


def test_evolve_points_to_a_periodic_grid():
    wave = wave_of(64, 2, lambda k: 1 + abs(k), 2)
    with pytest.raises(ValueError, match=r"cannot follow radiation.*Solution\.on"):
        pv.evolve(wave, 1)
    grid = pv.Grid(512, 100.0)
    run = pv.evolve(pv.equation("u_t + 2*u*u_x = op(|k|, u)_x", grid), 1, wave)
    assert abs(run.u[-1] - 2 / (1 + (grid.x[0] - 1) ** 2)).max() < 2e-3
    assert pv.evolve(wave.on(pv.Grid(1024, 200.0)), 1).success
