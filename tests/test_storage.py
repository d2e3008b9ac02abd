import json
import os

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from cases import LINE, ROOT, X, gkdv, helmholtz, sech, single_well
from numpy.testing import assert_allclose, assert_array_equal

import petvi_fast as pv

TRIDIAGONAL = np.array([[2.0, -1, 0], [-1, 2, -1], [0, -1, 2]])
PROBLEMS = {
    "potential": single_well,
    "sum": lambda: pv.Problem(
        LINE, helmholtz, pv.Power(2, np.ones(512)) + pv.ModulusPower(3, 2, lambda k: 1 / (1 + k**2))
    ),
    "complex": lambda: pv.models.nls(LINE, speed=1),
    "lump": lambda: pv.Problem(
        pv.Grid((512, 256), 140.0), lambda a, b: 1 + a**2 + b**2 / a**2, pv.Power(2), periodic=True
    ),
    "model system": pv.models.boussinesq,
    "system": lambda: pv.Problem(
        LINE, lambda k: [[2 + k**2, -1], [-1, 2 + k**2]], pv.Power(3), components=2
    ),
    "function": lambda: pv.Problem(
        LINE, helmholtz, lambda u: np.where(u > 0, u**2, 0) * (1 + sech(X))
    ),
    "functions": lambda: pv.Problem(
        LINE,
        lambda k: [1 + k**2, 2 + k**2],
        pv.Power(3)
        + pv.Nonlinearity(lambda w: LINE.multiplier(helmholtz(*LINE.k) ** -1)(w[0] * w)),
        potential=lambda x: [-sech(x) / 2, 0 * x],
        components=2,
    ),
    "steps": lambda: pv.Problem(
        LINE, helmholtz, lambda u: u**3 * (1 + ((u > 0.5) ** 2 + (u > 0.2)) / 1e6)
    ),
    "matrix function": lambda: pv.MatrixProblem(TRIDIAGONAL, lambda u: u**3 * np.sum(u * u)),
    "dense": lambda: pv.MatrixProblem(TRIDIAGONAL, pv.Power(-2)),
    "sparse": lambda: pv.MatrixProblem(scipy.sparse.csr_array(TRIDIAGONAL), pv.Power(-2)),
}


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_wave_and_its_problem_come_back_whole(tmp_path, kind, suffix):
    wave, path = pv.solve(PROBLEMS[kind]()), tmp_path / f"wave{suffix}"
    wave.save(path)
    again = pv.load(path)
    assert_array_equal(again.u, wave.u, strict=True)
    np.testing.assert_equal(tuple(again.history), tuple(wave.history))
    for name in vars(wave).keys() - {"u", "history", "problem"}:
        assert getattr(again, name) == getattr(wave, name)
    assert again.problem.grid == wave.problem.grid
    assert again.problem.residual(again.u) < 2e-10


def test_the_files_are_plain_numpy_and_matlab(tmp_path):
    wave = pv.solve(gkdv())
    wave.save(tmp_path / "a.npz")
    wave.save(tmp_path / "a.mat")
    assert_array_equal(dict(np.load(tmp_path / "a.npz", allow_pickle=False))["u"], wave.u)
    assert_array_equal(scipy.io.loadmat(tmp_path / "a.mat")["x"].ravel(), LINE.x[0])


def test_a_function_is_missed_only_when_it_is_needed(tmp_path):
    pv.solve(pv.Problem(LINE, helmholtz, lambda u: np.asarray(u) ** 3)).save(tmp_path / "a.npz")
    wave = pv.load(tmp_path / "a.npz")
    assert wave.u.max() == pytest.approx(2**0.5)
    with pytest.raises(ValueError, match="Python function"):
        pv.analyze(wave.problem, wave.u)


@pytest.mark.parametrize("name", ["solution_v1.npz", "solution_v1.mat"])
def test_version_1_files_open(name):
    wave = pv.load(ROOT / "tests/samples" / name)
    assert wave.success
    assert_allclose(wave.u, 1.5 / np.cosh(wave.problem.grid.x[0] / 2) ** 2, atol=1e-6)
    assert wave.problem.residual(wave.u) < 1e-10


def test_version_1_files_of_other_kinds_open():
    trap = pv.load(ROOT / "tests/samples/trap_v1.npz")
    assert (trap.method, trap.shift) == ("aitem", pytest.approx(-6.5527, abs=1e-4))
    assert trap.problem.shifted(trap.shift).residual(trap.u) < 1e-10
    system = pv.load(ROOT / "tests/samples/callable_v1.npz")
    assert system.problem.symbol.shape == (2, 2, 64)
    with pytest.raises(ValueError, match="Python function"):
        pv.solve(system.problem, system.u)


@pytest.mark.parametrize("name", ["solution_v2.npz", "solution_v2.mat"])
def test_version_2_files_open(name):
    wave = pv.load(ROOT / "tests/samples" / name)
    error = abs(wave.u - sech(wave.problem.grid.x[0])).max()
    assert error < 1e-5
    assert wave.error_estimate().total == pytest.approx(error, rel=0.2)


def camassa_holm(grid):
    def terms(u):
        slope = grid.derivative(u)
        return 1.5 * u * u - u * grid.derivative(slope) - slope**2 / 2

    return pv.Problem(grid, lambda k: 1 + 2 * k**2, terms)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_loaded_function_can_be_analyzed_and_refined(tmp_path, suffix):
    wave, fine = (pv.solve(camassa_holm(pv.Grid(n, 80.0))) for n in (256, 1024))
    wave.save(tmp_path / f"wave{suffix}")
    again = pv.load(tmp_path / f"wave{suffix}")
    assert again.problem.why_not_compiled is None
    assert pv.analyze(again.problem, again.u, 2).iteration_eigenvalues == pytest.approx(
        [2, 1], abs=1e-3
    )
    error = abs(wave.u - fine.u[::4]).max() / wave.peak
    for estimate in (wave.error_estimate(), again.error_estimate()):
        assert estimate.resolution == pytest.approx(error, rel=0.1)


def test_the_equation_is_saved_as_it_stood_in_the_solve(tmp_path):
    c = 1.0
    wave = pv.solve(pv.Problem(LINE, lambda k: c + k**2, lambda u: c * u * u))
    c = 2.0
    wave.save(tmp_path / "a.npz")
    again = pv.load(tmp_path / "a.npz")
    assert again.problem.residual(again.u) < 1e-10


@pytest.mark.parametrize(
    "node",
    [
        ["system", 0, 0],
        ["multiply", 0, 0],
        ["multiply", 0, 0, 99],
        ["multiply", 0, 0, -1],
        ["u", 1],
        ["field", 0],
        ["opaque", 0],
        ["integer_power", 10**9, 0],
        ["number", 0.5],
        "u",
    ],
)
def test_a_loaded_graph_is_checked_before_it_runs(tmp_path, node):
    path = tmp_path / "a.npz"
    pv.solve(pv.Problem(LINE, helmholtz, lambda u: u * u)).save(path)
    arrays = dict(np.load(path))
    info = json.loads(str(arrays["info"]))
    info["problem"]["terms"][0]["graph"]["nodes"][1] = node
    np.savez(path, **{**arrays, "info": json.dumps(info)})
    with pytest.raises(ValueError, match="damaged"):
        pv.load(path)


def test_damaged_and_foreign_files_are_refused(tmp_path):
    path = tmp_path / "a.npz"
    pv.solve(gkdv()).save(path)
    whole, arrays = path.read_bytes(), dict(np.load(path))
    for data in (
        b"",
        b"hello",
        whole[: len(whole) // 2],
        whole[:2000] + b"\xff" * 8 + whole[2008:],
    ):
        path.write_bytes(data)
        with pytest.raises(ValueError, match="not a wave saved"):
            pv.load(path)
    for contents in (
        {"u": np.ones(3)},
        {**arrays, "u": np.ones(3)},
        {**arrays, "u": np.array([{}])},
    ):
        np.savez(path, **contents)
        with pytest.raises(ValueError, match="not a wave saved"):
            pv.load(path)
    np.savez(path, **{**arrays, "version": 4})
    with pytest.raises(ValueError, match=r"version 4.*upgrade"):
        pv.load(path)


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "a.npz"
    path.write_bytes(b"old")

    def disk_full(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        pv.solve(gkdv()).save(path)
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("a.npz", b"old")]


@pytest.mark.parametrize(
    ("problem", "panels"),
    [
        (pv.models.nls(speed=1), 2),
        (pv.models.boussinesq(), 2),
        (PROBLEMS["dense"](), 2),
        (pv.models.second_harmonic(pv.Grid((96, 96), 30.0)), 5),
        (gkdv(2, pv.Grid((64,) * 3, 20.0)), 5),
    ],
)
def test_every_kind_of_wave_is_drawn(tmp_path, problem, panels):
    figure = pv.solve(problem).plot(tmp_path / "a.png")
    assert len(figure.axes) == panels
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_diverged_iterate_is_drawn_as_a_failure(tmp_path):
    wave = pv.solve(gkdv(), 9 * np.exp(-(LINE.x[0] ** 2)), method="classical", check=False)
    assert "FAILED" in wave.plot(tmp_path / "a.png").get_suptitle()
