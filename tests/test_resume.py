"""A reused point is a checked point."""

import zipfile

import numpy as np
import pytest
import scipy.sparse
import xarray
from cases import LINE, ROOT, allow_doubts, contents, sech
from families import GRID, POINTS, Counted, gkdv
from numpy.testing import assert_allclose, assert_array_equal

import petvi_fast as pv

SPEEDS = {"c": np.linspace(1, 2, 64)}
C = SPEEDS["c"]


def kdv(c, a=1.0):
    return pv.Problem(GRID, lambda k: c + a * k**2, pv.Power(2))


def mass(wave):
    return wave.problem.grid.integrate(wave.u)


def untraced(c, a):
    return pv.Problem(GRID, lambda k: c + k**2, lambda u: a * np.array(u.tolist()) ** 2)


def lattice(c, a):
    L = scipy.sparse.diags_array([-a, c + 2 * a, -a], offsets=[-1, 0, 1], shape=(21, 21))
    return pv.MatrixProblem(L, pv.Power(3), guess=np.eye(21)[10])


EDITS = {
    "symbol": kdv,
    "by a millionth": lambda c, a: kdv(c, 1 + 1e-6 * a),
    "coefficient": lambda c, a: pv.Problem(GRID, lambda k: c + k**2, pv.Power(2, a)),
    "exponent": lambda c, a: gkdv(c, 1 + a),
    "box": lambda c, a: pv.Problem(pv.Grid(256, 45.0 + a), lambda k: c + k**2, pv.Power(2)),
    "potential": lambda c, a: pv.Problem(
        GRID, lambda k: c + k**2, pv.Power(2), potential=lambda x: -0.1 * a * sech(x)
    ),
    "guess": lambda c, a: pv.Problem(
        GRID, lambda k: c + k**2, pv.Power(3), guess=lambda x: (1.5 - a) * sech(x)
    ),
    "traced number": lambda c, a: pv.Problem(
        GRID, lambda k: c + k**2, lambda u: u**2 / (1 + 0.01 * a * u**2)
    ),
    "traced operation": lambda c, a: pv.Problem(
        GRID, lambda k: c + k**2, lambda u: u**2 + 0.01 * (np.sin if a == 1 else np.tanh)(u) ** 2
    ),
    "untraced": untraced,
    "system": lambda c, a: pv.models.second_harmonic(GRID, alpha=c * a),
    "matrix": lattice,
}


@allow_doubts
@pytest.mark.parametrize("keep", [True, False])
@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_to_one_point_is_refused_and_then_solved_again(store, edit, keep):
    def edited(c):
        return EDITS[edit](c, 2.0 if c == C[5] else 1.0)

    options = {"parameters": {"c": C[:8]}, "keep_profiles": keep}
    pv.sweep(lambda c: EDITS[edit](c, 1.0), store=store, **options)
    before = contents(store)
    assert pv.sweep(lambda c: EDITS[edit](c, 1.0), store=store, **options).reused == 8
    with pytest.raises(ValueError, match=rf"at c={C[5]} the equation.*retry=True"):
        pv.sweep(edited, store=store, **options)
    assert contents(store) == before
    result = pv.sweep(edited, store=store, retry=True, **options)
    assert result.reused == 7
    assert_array_equal(result.power, pv.sweep(edited, **options).power)
    assert pv.sweep(edited, store=store, **options).reused == 8


@pytest.mark.parametrize(
    "change",
    [
        {"family": lambda c, p: gkdv(c**2, p)},  # the same at the first point
        {"family": lambda c, p: pv.models.gkdv(LINE, c=c, p=p)},
        {"parameters": {"c": [1, 3], "p": [2]}},
        {"parameters": {"c": [1, 2, 3], "p": [2]}},
        {"tol": 1e-6},
        {"power": 2.0},
        {"u0": -np.exp(-(GRID.x[0] ** 2))},
        {"keep_profiles": False},
        {"measure": {"low": lambda wave: wave.u.min()}},
    ],
)
def test_another_study_is_refused_and_the_store_untouched(store, change):
    study = {"family": gkdv, "parameters": {"c": [1, 2], "p": [2]}, "store": store}
    pv.sweep(**study)
    before = contents(store)
    with pytest.raises(ValueError, match="different study"):
        pv.sweep(**study | change)
    assert contents(store) == before


def test_a_text_and_its_function_are_the_same_study(store):
    pv.sweep(kdv, SPEEDS, store=store)
    assert pv.sweep("c*u - u_xx = u^2", SPEEDS, grid=GRID, store=store).reused == 64
    with pytest.raises(ValueError, match="different study"):
        pv.sweep("c*u - u_xx = u^2/2", SPEEDS, grid=GRID, store=store)


@pytest.mark.parametrize("keep", [True, False])
@pytest.mark.parametrize("beyond", [0, 1.7])
def test_an_edited_measurement_is_taken_again(store, keep, beyond):
    def edited(wave):
        return mass(wave) * (2 if wave.peak > 1.5 * beyond else 1)

    options = {"store": store, "keep_profiles": keep}
    pv.sweep(kdv, SPEEDS, measure={"mass": mass}, **options)
    assert pv.sweep(kdv, SPEEDS, measure={"mass": mass}, **options).reused == 64
    with pytest.raises(ValueError, match=r"at c=.* the measurement mass differs"):
        pv.sweep(kdv, SPEEDS, measure={"mass": edited}, **options)
    result = pv.sweep(kdv, SPEEDS, measure={"mass": edited}, retry=True, **options)
    assert_allclose(result.measurements["mass"], 6 * C**0.5 * (1 + (beyond < C)), rtol=1e-8)


def test_a_measurement_of_the_history_resumes(store):
    measure = {"first": lambda wave: wave.history.residual[0]}
    for reused in (0, 64):
        assert (
            pv.sweep(kdv, SPEEDS, measure=measure, store=store, method="anderson").reused == reused
        )


@pytest.mark.parametrize("below", [1.001, 1.5, 3])
def test_a_mended_family_can_be_retried(store, below):
    assert not pv.sweep(lambda c: kdv(c / (c > below)), SPEEDS, store=store).success[0]
    result = pv.sweep(kdv, SPEEDS, store=store, retry=True)
    assert_allclose(result.u.max(1), 1.5 * C, rtol=1e-8)
    assert result.reused == (below < C).sum() // 2 * 2


def test_a_mended_family_is_pointed_to_retry(store):
    pv.sweep(Counted(30, lambda: 1 / 0), POINTS, store=store, workers=1)
    with pytest.warns(UserWarning, match="no longer raises an error at 1 .*retry=True"):
        assert pv.sweep(gkdv, POINTS, store=store).success.sum() == 127


def test_a_family_that_now_raises_loses_nothing(store):
    pv.sweep(kdv, SPEEDS, store=store)
    before = contents(store)
    with pytest.raises(ValueError, match="now raises"):
        pv.sweep(lambda c: 1 / 0, SPEEDS, store=store, retry=True)
    assert contents(store) == before


@pytest.mark.parametrize("retry", [True, False])
def test_a_larger_maxiter_solves_the_failures(store, retry):
    assert not pv.sweep(kdv, SPEEDS, store=store, maxiter=2).success.any()
    assert_allclose(pv.sweep(kdv, SPEEDS, store=store, retry=retry).peak, 1.5 * C, rtol=1e-8)


def test_another_grid_is_solved_afresh_under_retry(store):
    pv.sweep(kdv, SPEEDS, store=store)
    result = pv.sweep("c*u - u_xx = u^2", SPEEDS, grid=LINE, store=store, retry=True)
    assert (result.reused, xarray.open_zarr(store).u.shape) == (0, (64, 512))


def test_a_resume_repeats_the_warnings(store):
    for _ in range(2):
        with pytest.warns(pv.DomainWarning):
            pv.sweep(kdv, {"c": [0.1, 1]}, store=store)


def sample(folder, name):
    zipfile.ZipFile(ROOT / f"tests/samples/{name}.zip").extractall(folder)
    return folder / f"{name}.zarr"


def test_a_half_finished_version_1_store_resumes(tmp_path):
    store, points = sample(tmp_path, "sweep_v1"), {"c": [1.0, 2.0, 0.0, 1.5], "p": [2]}
    for reused in (2, 4):
        result = pv.sweep(gkdv, points, store=store)
        assert_allclose(result.peak[:, 0], [1.5, 3, np.nan, 2.25], rtol=1e-8)
        assert_allclose(result.energy[0, 0], 2.4)
        assert result.reused == reused


@pytest.mark.parametrize("name", ["measured_v1", "bare_v1", "sweep_v2"])
def test_a_finished_store_of_each_version_is_checked_and_reused(tmp_path, name):
    study = {"parameters": {"c": [1.0, 1.5, 2.0]}, "store": sample(tmp_path, name)}
    study |= {"keep_profiles": name != "bare_v1", "measure": {"mass": mass}}
    before, peaks = contents(study["store"]), xarray.open_zarr(study["store"]).peak.values
    for change in ({"family": lambda c: kdv(c, 1 + (c > 1.7))}, {"measure": {"mass": np.size}}):
        with pytest.raises(ValueError, match="different study"):
            pv.sweep(**{"family": kdv} | study | change)
    assert contents(study["store"]) == before
    for _ in range(2):
        result = pv.sweep(kdv, **study)
        assert result.reused == 3
        assert_array_equal(result.peak, peaks)
        assert_allclose(result.measurements["mass"], 6 * np.sqrt([1, 1.5, 2]))


@pytest.mark.parametrize("file", ["u/c/1/0", "peak/c/1", "mass/c/1"])
def test_a_lost_chunk_of_version_1_is_solved_again(tmp_path, file):
    store = sample(tmp_path, "measured_v1")
    (store / file).unlink()
    result = pv.sweep(kdv, {"c": [1.0, 1.5, 2.0]}, store=store, measure={"mass": mass})
    assert result.reused == 2
    assert_allclose([result.u[1].max(), result.peak[1]], 2.25)
    assert_allclose(result.measurements["mass"][1], 6 * 1.5**0.5)


def test_a_measurement_that_magnifies_the_error_of_a_solve_is_not_refused(store):
    """The residual of the grid values changes greatly with the last bits of u."""
    calls = []

    def residual(wave):
        calls.append(wave)
        return wave.problem.residual(wave.u * (1 + 1e-13 * len(calls)))

    for reused in (0, 2):
        result = pv.sweep(kdv, {"c": [1, 2]}, measure={"r": residual}, store=store, workers=1)
        assert result.reused == reused


def test_a_version_1_store_refuses_the_same_values_in_another_box(tmp_path):
    def stretched(c):
        return pv.Problem(pv.Grid(256, 100.0), lambda k: c + 4 * k**2, pv.Power(2))

    store = sample(tmp_path, "measured_v1")
    with pytest.raises(ValueError, match="the equation or the start differs"):
        pv.sweep(stretched, {"c": [1.0, 1.5, 2.0]}, store=store, measure={"mass": mass})


@pytest.mark.parametrize(
    ("column", "warning"), [("edge", pv.DomainWarning), ("spectral_tail", pv.ResolutionWarning)]
)
def test_a_doubtful_point_of_version_1_warns_without_its_profile(tmp_path, column, warning):
    store = sample(tmp_path, "bare_v1")
    (store / column / "c/1").write_bytes(np.array(0.05, "<f8").tobytes())
    study = {"store": store, "keep_profiles": False, "measure": {"mass": mass}}
    with pytest.warns(warning):
        assert pv.sweep(kdv, {"c": [1.0, 1.5, 2.0]}, **study).reused == 3
