import numpy as np
import pytest
from cases import allow_doubts, sech
from numpy.testing import assert_allclose

import petvi_fast as pv
from petvi_fast.compat.ssgw import SSGW
from petvi_fast.compat.swtools import NSOM, SRM, SRM2D

XI = np.linspace(-30, 30, 1024)
BUMP = np.exp(-(XI**2))


def test_deep_water_wave():
    wave = SSGW(np.inf, 0.3)
    assert (wave.ce, wave.crest_height) == pytest.approx(
        (1.0460159955676, 0.3516705664169), abs=1e-11
    )
    assert wave.zs.shape == wave.ws.shape == (4096,)
    assert wave.zs[0] == pytest.approx(1j * wave.crest_height)


def test_finite_depth_wave():
    wave = SSGW(1.0, 0.2)
    assert (wave.ce, wave.cs) == pytest.approx((0.9125134701049, 0.8916318911046), abs=1e-11)
    assert_allclose(abs(wave.ws) ** 2 + 2 * wave.zs.imag, wave.bernoulli, atol=1e-11)


def test_a_small_wave_has_the_linear_speeds():
    wave, c = SSGW(1.0, 1e-4), np.tanh(1) ** 0.5
    assert (wave.ce, wave.group_velocity) == pytest.approx(
        (c, c / 2 * (1 + 2 / np.sinh(2))), rel=1e-6
    )


def test_a_wave_above_the_limit_fails_instead_of_running_for_ever():
    with pytest.raises(pv.ConvergenceError, match="limit"):
        SSGW(0.5, 0.4, N=256)
    for arguments in [(-1, 0.1), (1, -0.1), (1j, 0.1), (np.inf, 0.5)]:
        with pytest.raises(ValueError, match=r"kd|steepness"):
            SSGW(*arguments)


@pytest.mark.parametrize(
    ("F", "exact"),
    [
        (lambda I, xi: I, 2**0.5 * sech(XI)),
        (lambda I, xi: I**3, (2 * sech(3 * XI)) ** (1 / 3)),
        (lambda I, xi: I + sech(xi) ** 2, sech(XI)),
        (lambda I, xi: 4 * I - 9 / 4 * I**2, (1 + np.cosh(2 * XI) / 2) ** -0.5),
        (lambda I, xi: np.where(I < 1e3, I, 0) + 0 * np.sin(I), 2**0.5 * sech(XI)),
    ],
)
def test_srm_matches_closed_forms(F, exact):
    solver = SRM(XI, (0, -1, 0, 0), F)
    U, acc, success, message = solver.solve(BUMP, 1.0)
    assert_allclose(U, exact, atol=1e-9)
    assert (U.dtype, success, acc <= 1e-12) == (complex, True, True)
    assert "successfully" in message
    assert_allclose(solver.H_list, list(map(solver.functional_H, solver.U_list)), rtol=1e-9)
    assert (solver.kap, solver.N) == pytest.approx((1, np.trapezoid(exact**2, XI)))
    assert (
        len({len(getattr(solver, f"{name}_list")) for name in ("iter", "U", "acc", "N", "H", "K")})
        == 1
    )


def test_srm_keeps_swtools_sign_of_k():
    U = SRM(XI, (1, -1, 0, 0), lambda I, xi: I).solve(BUMP, 1.25)[0]
    assert_allclose(U, 2**0.5 * sech(XI) * np.exp(-0.5j * XI), atol=1e-9)


def test_srm_with_a_saturable_response():
    solver = SRM(XI, (0, -1, 0, 0), lambda I, xi: I / (1 + I))
    assert solver.solve(BUMP, 0.5)[2]
    assert solver.kap == pytest.approx(0.5, abs=1e-11)


def test_srm_reports_failure():
    assert SRM(XI, (0, -1, 0, 0), lambda I, xi: -I).solve(BUMP, 1.0)[2] is False
    assert SRM(XI, (0, -1, 0, 0), lambda I, xi: I * np.nan).solve(BUMP, 1.0)[2] is False
    assert SRM(XI, (0, -1, 0, 0), lambda I, xi: I, maxiter=4).solve(BUMP, 1.0)[2:] == (
        False,
        "Maximum number of iterations reached.",
    )


def test_srm2d_finds_townes(tmp_path):
    x = np.linspace(-15, 15, 193)
    xi = np.meshgrid(x, x, indexing="ij")
    solver = SRM2D(xi, (-1, -1), lambda I, xi: I)
    solver.solve(np.exp(-(xi[0] ** 2) - xi[1] ** 2), 1.0)
    assert (solver.U.real.max(), solver.N) == pytest.approx(
        (2.20620086465, 11.7008965246), rel=1e-9
    )
    solver.show(tmp_path / "a.png")
    assert (tmp_path / "a.png").exists()


def test_nsom_finds_the_gausson(capsys, tmp_path):
    xi = np.linspace(-15, 15, 1024)
    solver = NSOM(xi, (0, -1, 0, 0), lambda I, xi: np.log(I), ORP=1.7, nskip=10, verbose=True)
    assert solver.solve(np.exp(-(xi**2)), 1.0)[2]
    assert_allclose(solver.U, np.exp(-(xi**2) / 2) / np.pi**0.25, atol=1e-7)
    assert solver.kap == pytest.approx(-np.log(np.pi) / 2 - 1, abs=1e-7)
    assert str(solver) in capsys.readouterr().out
    solver.show(str(tmp_path / "a.png"))


def test_nsom_finds_excited_states():
    xi = np.linspace(-8, 8, 512)
    solver, states = NSOM(xi, (0, -0.5, 0, 0), lambda I, xi: -0.5 * xi**2 - I), []
    # The same states, computed spectrally.
    for n, mu in enumerate([0.86994381, 1.7901471, 2.7510168, 3.726292]):
        start = np.polynomial.Hermite.basis(n)(xi) * np.exp(-(xi**2) / 2)
        assert solver.solve(start, 1.0, ortho_set=states)[2]
        assert solver.kap == pytest.approx(-mu, abs=1e-5)
        states.append(solver.U)


def test_an_unresolved_water_wave_draws_a_warning():
    with pytest.warns(pv.ResolutionWarning, match="raise N"):
        wave = SSGW(np.inf, 0.4, N=48)
    assert abs(wave.ce - SSGW(np.inf, 0.4).ce) > 1e-6


def test_a_spike_is_not_taken_for_a_water_wave():
    """These modes have a solution with the speed 1.11. No deep-water wave is faster than 1.093."""
    with pytest.raises(pv.ConvergenceError, match="as rough as the grid"):
        SSGW(np.inf, 0.443, N=32)


def test_srm_solves_a_response_that_leaves_its_power_law_at_a_high_intensity():
    def F(I, xi):
        return I + np.maximum(I - 45, 0) ** 3 / 1000

    solver = SRM(XI / 6, (0, -1, 0, 0), F)
    assert solver.solve(BUMP, 30.0)[2]
    assert abs(solver.U).max() ** 2 > 50
    assert solver.functional_H(solver.U) / solver.N == pytest.approx(30, rel=1e-9)


def test_srm_does_not_stop_at_a_large_residual_whatever_the_change():
    solver = SRM(XI, (0, -1, 0, 0), lambda I, xi: I)
    assert solver.solve(BUMP, 1.0, acc_fun=lambda xi, before, after: 0.0)[2]
    assert_allclose(solver.U, 2**0.5 * sech(XI), atol=1e-6)


def test_srm_takes_a_loose_tolerance():
    solver = SRM(XI, (0, -1, 0, 0), lambda I, xi: I, tol=1e-2)
    assert solver.solve(BUMP, 1.0)[2]
    assert 1e-6 < solver.acc <= 1e-2


@allow_doubts
def test_srm_integrates_by_trapezoids_in_a_short_box():
    xi = np.linspace(-4, 4, 64)
    solver = SRM(xi, (0, -1, 0, 0), lambda I, xi: I)
    solver.solve(np.exp(-(xi**2)), 1.0)
    assert_allclose(solver.N, np.trapezoid(abs(solver.U) ** 2, xi), rtol=1e-12)
