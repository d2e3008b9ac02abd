"""The paper's methods and results, under both imports."""

import numpy as np
import pytest
import scipy.sparse
from cases import LINE, X, double_well, gaussian, gkdv, sech, single_well, soliton
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

import petvi_fast as pv

ODD_START = X * np.exp(-(X**2) / 3)
TRIDIAGONAL = np.array([[2, -1, 0], [-1, 2, -1], [0, -1, 2]])


def moving(sigma):
    problem = pv.Problem(LINE, lambda k: k**2 - k + 1, pv.ModulusPower(2 * sigma + 1))
    modulus = (0.75 * (sigma + 1)) ** (0.5 / sigma) * sech(sigma * 0.75**0.5 * X) ** (1 / sigma)
    return problem, modulus * np.exp(0.5j * X)


def test_single_well(api):
    wave = api.solve(single_well(), gaussian(LINE), method="petviashvili", tol=3e-13)
    assert wave.peak == pytest.approx(1.2294811803, abs=1e-9)
    assert wave.history.residual[25] == pytest.approx(2e-12, rel=0.2)
    report = api.analyze(wave.problem, wave.u)
    rest = [0.70640, 0.32731, 0.19060, 0.12518, 0.08865]
    assert_allclose(report.iteration_eigenvalues, [3, *rest], atol=1e-5)
    assert_allclose(report.jacobian_eigenvalues, [*rest, 0.06613], atol=1e-5)
    assert (report.verdict, report.symmetry_dimension) == ("convergent", 0)
    assert wave.history.residual[16] / wave.history.residual[15] == pytest.approx(0.32731, rel=1e-3)


def test_double_well_at_the_tables_true_mu(api):
    report = api.analyze(double_well(0.9994), pv.solve(double_well(0.9994), ODD_START).u)
    assert_allclose(
        report.iteration_eigenvalues, [8.0032, -5.6760, 3, -1.5841, 1.1350, -0.9721], atol=1e-3
    )
    assert_allclose(
        report.jacobian_eigenvalues, [8.0032, -5.6760, -1.5841, 1.1350, -0.9721, -0.5773], atol=1e-3
    )


def test_aitem_finds_the_odd_state_that_petviashvili_leaves(api):
    odd = api.solve_at_power(double_well(0.0), 9.9815766, ODD_START, maxiter=3000)
    assert odd.shift == pytest.approx(1.43, abs=1e-7)
    problem = double_well(odd.shift)
    report = api.analyze(problem, odd.u, u0=odd.u + 1e-3 * gaussian(LINE))
    assert_allclose(
        report.iteration_eigenvalues, [18.3727, -3.1024, 3, 1.1181, -1.0651, -0.6954], atol=1e-4
    )
    assert report.verdict == "divergent"
    assert "outside the unit circle: 18.37" in str(report)
    assert len(report.start_components) == 4
    for start in (ODD_START, odd.u + 1e-6 * gaussian(LINE)):
        wave = api.solve(problem, start, method="petviashvili", check=False)
        assert not (wave.success and abs(wave.u - odd.u).max() < 0.1)


@pytest.mark.parametrize(
    ("sigma", "values"),
    [(1, [3, 1, 1, 1 / 2, 1 / 3, 3 / 10]), (2, [5, 1, 1, 3 / 7, 5 / 21, 1 / 5])],
)
def test_nls_eigenvalues(api, sigma, values):
    report = api.analyze(*moving(sigma))
    assert_allclose(report.iteration_eigenvalues, values, atol=1e-6)
    assert report.verdict == "orbitally convergent"
    assert report.symmetries == ("translation along axis 0", "phase")


def test_a_rotated_start_ends_on_a_rotated_wave(api):
    problem, U = moving(1)
    fit = api.fit_orbit(LINE, api.solve(problem, U + 0.2j * U, method="petviashvili").u, U)
    assert (fit.phase, fit.shift[0], fit.distance) == pytest.approx(
        (np.arctan(0.2), 0, 0), abs=1e-8
    )


def test_a_shifted_start_ends_on_a_shifted_wave(api):
    problem, U = moving(1)
    wave = api.solve(
        problem, U + 0.2j * U + 0.2 * LINE.derivative(U), method="petviashvili", tol=5e-13
    )
    fit = api.fit_orbit(LINE, wave.u, U)
    assert np.argmax(wave.history.residual < 1e-11) == 33
    assert (-fit.shift[0], fit.phase + fit.shift[0] / 2) == pytest.approx(
        (-0.179971, 0.287042), abs=1e-6
    )


@pytest.mark.parametrize("p", [2, 3, 4.5])
def test_the_eigenvalues_of_gkdv_follow_the_formula(api, p):
    grid, n = api.Grid(1024, 60.0), np.arange(6)
    report = api.analyze(gkdv(p, grid), soliton(grid.x[0], p))
    assert_allclose(
        report.iteration_eigenvalues,
        2 * p * (p + 1) / ((2 + n * (p - 1)) * (p + 1 + n * (p - 1))),
        atol=1e-7,
    )


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_matrix, aslinearoperator])
@pytest.mark.parametrize("method", ["auto", "petviashvili"])
def test_a_negative_degree(api, form, method):
    problem = api.MatrixProblem(form(TRIDIAGONAL), api.Power(-2))
    wave = api.solve(problem, method=method)
    assert_allclose(wave.u, [1.09779608, 1.36582421, 1.09779608], atol=1e-8)
    assert_allclose(
        api.analyze(problem, wave.u).iteration_eigenvalues, [-2, -0.755849, -0.296654], atol=1e-6
    )


@pytest.mark.parametrize("p", [2, 3])
def test_the_classical_error_grows_by_p_a_step(api, p):
    wave = api.solve(gkdv(p), (1 + 1e-7) * soliton(X, p), method="classical", check=False)
    assert_allclose(wave.history.residual[2:6] / wave.history.residual[1:5], p, rtol=1e-3)
    assert wave.status == "diverged"
    assert api.solve(gkdv(p), 0.9 * soliton(X, p), method="classical", check=False).status == "zero"


FACTORS = [
    None,
    pv.InnerProductFactor(gamma=1.1),
    pv.InnerProductFactor(f=lambda u: u**3),
    pv.NormFactor(1),
    pv.NormFactor(2.5),
    pv.NormFactor(np.inf),
    pv.CustomFactor(lambda u: (u.sum() / (u**3).sum()) ** 1.5, degree=-3),
]


@pytest.mark.parametrize("factor", FACTORS, ids=repr)
def test_the_predicted_rate_is_the_observed_one(api, factor):
    wave = api.solve(gkdv(), gaussian(LINE) * (1 + 0.3 * X), method="petviashvili", factor=factor)
    assert api.fit_orbit(LINE, wave.u, soliton(X, 3)).distance < 1e-9
    residual = wave.history.residual
    report = api.analyze(gkdv(), wave.u, factor=factor)
    assert (residual[-1] / residual[-7]) ** (1 / 6) == pytest.approx(report.rate, rel=0.02)
    assert report.rate == pytest.approx(0.8 if getattr(factor, "gamma", None) else 0.5, abs=1e-6)


def test_the_callback_sees_each_iterate_and_can_stop(api):
    seen = []
    wave = api.solve(
        gkdv(), gaussian(LINE), method="petviashvili", callback=lambda *a: seen.append(a)
    )
    assert [n for n, _, _ in seen] == list(range(wave.nit + 1))
    assert_allclose([seen[0][1], seen[-1][1]], [gaussian(LINE), wave.u], atol=1e-14)
    assert_allclose([residual for _, _, residual in seen], wave.history.residual)
    stopped = api.solve(gkdv(), callback=lambda n, u, residual: n == 3, check=False)
    assert (stopped.status, stopped.nit) == ("stopped", 3)


def test_continuation_records_what_it_cannot_reach(api):
    def family(c):
        return api.Problem(LINE, lambda k: c + k**2, api.Power(2))

    branch = api.continuation(family, "c", [1.0, 2.0, 0.0, 3.0])
    assert branch.success.tolist() == [True, True, False, True]
    assert_allclose(branch.peak, [1.5, 3.0, np.nan, 4.5], rtol=1e-8)
    assert "singular" in branch.message[2]
