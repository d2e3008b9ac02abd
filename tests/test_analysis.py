import numpy as np
import pytest
from cases import LINE, X, allow_doubts, gaussian, gkdv, helmholtz, sech, soliton
from numpy.testing import assert_allclose

import petvi_fast as pv
from petvi_fast.analysis._eigen import leading


@pytest.mark.parametrize("size", [60, 900])
def test_repeated_and_complex_eigenvalues_are_all_found(size):
    diagonal = np.concatenate(
        [[3, 1, 1, 1, 1, 1, -0.9, -0.9, 0.6, 0.6], np.linspace(0.5, 0, size - 10)]
    )

    def apply(x):
        y = diagonal * x
        y[8:10] += 0.3 * np.array([-x[9], x[8]])
        return y

    spectrum = leading(apply, size, 10)
    assert_allclose(spectrum.values[:8], diagonal[:8], atol=1e-8)
    assert_allclose(np.sort_complex(spectrum.values[8:10]), [0.6 - 0.3j, 0.6 + 0.3j], atol=1e-8)
    assert spectrum.residuals.max() < 1e-8


def test_eigenvectors_are_the_wave_and_its_derivative():
    u = soliton(X, 3)
    report = pv.analyze(gkdv(), u, count=2)
    assert pv.analyze(gkdv(), u, count=1).rate == pytest.approx(0.5)
    for vector, expected in zip(report.eigenvectors, (u, u * np.tanh(X)), strict=True):
        assert abs(vector @ expected) == pytest.approx(np.linalg.norm(expected))
    assert report.rate == pytest.approx(0.5)


@pytest.mark.parametrize("count", [1, 6])
def test_every_symmetry_of_a_complex_ground_state_is_matched(count):
    grid = pv.Grid((96, 96), 20.0)
    problem = pv.Problem(grid, helmholtz, pv.ModulusPower(3))
    report = pv.analyze(problem, pv.solve(problem, gaussian(grid) * np.exp(0.4j)).u, count)
    assert (report.verdict, report.symmetry_dimension) == ("orbitally convergent", 3)
    assert_allclose(report.iteration_eigenvalues[:4], [3, 1, 1, 1][:count], atol=1e-4)
    assert 0.5 < report.rate < 0.7


@allow_doubts
def test_the_lumps_rate_is_the_observed_one():
    problem = pv.models.benjamin2d(pv.Grid((256, 128), (128.0, 128.0)), Gamma=0.5)
    wave = pv.solve(problem, method="petviashvili")
    report, residual = pv.analyze(problem, wave.u), wave.history.residual
    assert report.symmetry_dimension == 2
    assert min(abs(abs(report.jacobian_eigenvalues) - residual[-1] / residual[-2])) < 0.01


def test_a_weak_potential_is_not_taken_for_a_symmetry():
    problem = pv.Problem(LINE, helmholtz, pv.Power(3), potential=-1e-3 * sech(X) ** 2)
    report = pv.analyze(problem, pv.solve(problem).u)
    assert (report.verdict, report.symmetry_dimension) == ("convergent", 0)
    assert 0.999 < report.rate < 1


def test_second_harmonic_generation_is_case_iii():
    problem = pv.models.second_harmonic(LINE)
    u = problem.exact
    harmful = u * [[1], [-2]]  # the eigenvector of -1
    report = pv.analyze(problem, u, u0=1.3 * u + 0.01 * harmful)
    assert report.verdict == "conditionally convergent"
    assert_allclose(report.iteration_eigenvalues[:3], [2, 1, -1], atol=1e-8)
    (size,) = [c.size for c in report.start_components if not c.symmetry]
    assert size == pytest.approx(0.01 * np.linalg.norm(harmful) / np.linalg.norm(u))
    assert pv.solve(problem, u + 0.01 * harmful, method="petviashvili", check=False).nit > 500
    holds = {h.name: h.holds for h in pv.analyze(problem, u, u0=1.3 * u).hypotheses}
    assert all(holds.values())


@pytest.mark.filterwarnings("ignore:u is not a solution")
@pytest.mark.parametrize("error", [0, 3e-6])
def test_a_start_with_a_component_on_the_circle_fails_case_iii(error):
    problem = pv.models.second_harmonic(LINE)
    u = problem.exact
    report = pv.analyze(problem, (1 + error) * u, u0=u + 1e-5 * u * [[1], [-2]])
    assert report.verdict == "conditionally convergent"
    assert [h.name for h in report.hypotheses if not h.holds] == ["(iii)"]


def test_components_of_a_start_are_oblique():
    u = np.ones(3)
    vectors = np.array([u, [1, 0, 2], [0.7, 1, 0]]).T
    S = vectors @ np.diag([2, 1.5, 0.2]) @ np.linalg.inv(vectors)
    problem = pv.MatrixProblem(np.linalg.inv(S) * 2, pv.Power(2))
    report = pv.analyze(problem, u, 1, u0=u + vectors @ [0.3, 0.01, 0.5])
    assert report.verdict == "divergent"
    assert report.start_components[0].size == pytest.approx(0.01 * (5 / 3) ** 0.5)


@pytest.mark.filterwarnings("ignore:an eigenpair")  # a Jordan block lacks one
def test_a_jordan_block_on_the_unit_circle_diverges():
    vectors = np.array([[1, 1, 1], [1, 0, 2], [0.7, 1, 0]]).T
    S = vectors @ [[2, 0, 0], [0, -1, 1], [0, 0, -1]] @ np.linalg.inv(vectors)
    report = pv.analyze(pv.MatrixProblem(np.linalg.inv(S) * 2, pv.Power(2)), np.ones(3))
    assert report.verdict == "divergent"
    assert "Jordan" in str(report)


def test_a_field_that_is_no_solution_warns():
    with pytest.warns(pv.AnalysisWarning, match="not a solution"):
        assert "IN DOUBT" in str(pv.analyze(gkdv(), gaussian(LINE)))
    with pytest.raises(ValueError, match="zero"):
        pv.analyze(gkdv(), 0 * X)


@pytest.mark.parametrize("shape", [(128,), (72, 65), (60, 62, 61)])
@pytest.mark.parametrize("phase", [0.0, -2.1])
def test_fit_orbit_finds_shift_and_phase_far_below_a_cell(shape, phase):
    grid = pv.Grid(shape, 20.0)
    shift = np.array([1.2345, -0.4321, 2.0101])[: grid.ndim]

    def packet(x):
        carrier = np.exp(1j * x[0]) if phase else np.cos(3 * x[0])
        return np.exp(-sum(axis**2 for axis in x) / 2.5) * carrier

    u = packet([x + s for x, s in zip(grid.x, shift, strict=True)])
    fit = pv.fit_orbit(grid, u * np.exp(1j * phase) if phase else u, packet(grid.x))
    assert_allclose([*fit.shift, fit.phase, fit.distance], [*shift, phase, 0], atol=1e-8)


def test_a_plane_waves_translation_is_its_phase():
    grid = pv.Grid(32, 2 * np.pi)
    problem = pv.Problem(grid, helmholtz, pv.ModulusPower(3))
    report = pv.analyze(problem, 2**0.5 * np.exp(1j * grid.x[0]))
    assert len(report.symmetries) == 1


@allow_doubts
def test_a_coarse_grid_breaks_the_translation():
    problem = pv.Problem(pv.Grid(32, 40.0), helmholtz, pv.Power(3))
    assert pv.analyze(pv.solve(problem)).symmetries == ()


def test_fit_orbit_is_not_misled_by_a_neighbouring_crest():
    def packet(x):
        return np.exp(-(x**2) / 4) * np.cos(6 * x)

    grid = pv.Grid(128, 20.0)
    fit = pv.fit_orbit(grid, packet(grid.x[0] + 1.33), packet(grid.x[0]))
    assert fit.shift[0] == pytest.approx(1.33)
