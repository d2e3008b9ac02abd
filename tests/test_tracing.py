"""Tracing never changes an answer."""

import pickle

import numpy as np
import pytest
import scipy.special
from cases import LINE, X, gaussian, helmholtz, sech, soliton
from numpy.testing import assert_allclose

import petvi_fast as pv

PLANE = pv.Grid((96, 96), 24.0)


def in_place(u):
    alias = u
    alias *= u
    np.multiply(u, 1.0, out=alias)
    return u


def on_a_copy(u):
    v = u.copy()
    v *= 7
    return u * v / 7


def through_a_mask(u):
    v = u * u
    v[v < 0] = 5.0
    return v


def into_a_new_array(u):
    out = np.zeros_like(u)
    out[...] += u**2
    return out


def with_a_scratch_array(u):
    scale = np.full(u.shape, 2.0)
    v = scale * u
    scale[:] = 0.5
    return v * scale * u


def with_a_running_total(u):
    total = before = np.sum(u * u)
    total += 3.0
    return u * u * (total - before) / 3


TRACED = [
    in_place,
    on_a_copy,
    through_a_mask,
    into_a_new_array,
    with_a_scratch_array,
    with_a_running_total,
]
TRACED += [np.square, lambda u: np.polyval([1, 0, 0], u), lambda u: (u.astype(complex) ** 2).real]
TRACED += [lambda u: np.select([u > 9, u < -9], [0, u], np.copysign(u * u, 1.0))]
TRACED += [lambda u: np.logaddexp(u * u, -99.0) * scipy.special.expit(99 + u)]
TRACED += [lambda u: u * u * (1 + 0j), lambda u: u * u if np.isrealobj(u) else None]


@pytest.mark.parametrize("function", TRACED)
def test_numpys_ways_of_writing_a_square_are_compiled(function):
    problem = pv.Problem(LINE, helmholtz, function)
    wave = pv.solve(problem, gaussian(LINE))
    assert (wave.path, problem.why_not_compiled, wave.u.dtype) == ("compiled", None, float)
    assert_allclose(wave.u, soliton(X, 2), atol=1e-9)


def catching(u):
    try:
        return u * u if u.max() > 0 else -u * u
    except Exception:
        return u**3


BUFFER = np.empty(512)
OPAQUE = {
    r"\.max": catching,
    "numpy.where instead": lambda u: u * u if np.sum(u * u) > 0 else u,
    "plain array": lambda u: np.asarray(u) ** 2,
    "grid.multiplier": lambda u: np.fft.ifft(np.fft.fft(u * u)).real,
    "array of its own": lambda u: np.multiply(u, u, out=BUFFER),
    "index or a mask": lambda u: (u[::-1] ** 2)[::-1],
    "loops over": lambda u: [value**2 for value in u],
    "j0": lambda u: u * u * scipy.special.j0(0 * u),
    "differ from its trace": lambda u: u * u if isinstance(u, np.ndarray) else u**3,
    "differ from": lambda u: u * u if type(u) is np.ndarray else -(u**3),
}


@pytest.mark.parametrize("reason", OPAQUE)
def test_any_other_function_still_works_and_says_why_it_is_slower(reason):
    problem = pv.Problem(LINE, helmholtz, OPAQUE[reason])
    wave = pv.solve(problem)
    assert_allclose(wave.u, soliton(X, 2), atol=1e-9)
    assert wave.path == "general"
    assert reason.lstrip("\\") in problem.why_not_compiled
    assert problem.why_not_compiled in wave.message
    assert pv.analyze(problem, wave.u, 3).iteration_eigenvalues == pytest.approx([2, 1, 0.6])


@pytest.mark.parametrize("solve", [pv.solve, lambda problem: pv.solve_at_power(problem, 30.0)])
def test_a_false_trace_is_caught_on_a_large_grid(solve):
    smooth = PLANE.multiplier(lambda *k: 1 / helmholtz(*k) ** 0.1)
    waves = [
        solve(pv.Problem(PLANE, helmholtz, function))
        for function in (
            lambda u: smooth(u * u),
            lambda u: smooth(u * u) * (1 if isinstance(u, np.ndarray) else 1.1),
        )
    ]
    assert [wave.path for wave in waves] == ["compiled", "general"]
    assert_allclose(waves[0].u, waves[1].u, atol=1e-8)


def test_analyze_checks_the_trace_too():
    problem = pv.Problem(LINE, helmholtz, OPAQUE["differ from its trace"])
    assert pv.analyze(problem, soliton(X, 2), 1).iteration_eigenvalues == pytest.approx([2])


@pytest.mark.parametrize("wrap", [lambda u: u, np.asarray], ids=["traced", "opaque"])
def test_a_closure_may_change_between_solves(wrap):
    c, p, field = 1.0, 2, np.ones(512)
    problem = pv.Problem(LINE, helmholtz, lambda u: c * field * wrap(u) ** p)
    assert pv.solve(problem).peak == pytest.approx(1.5)
    c = 2.0
    assert pv.solve(problem).peak == pytest.approx(0.75)
    field *= 3
    assert pv.solve(problem).peak == pytest.approx(0.25)
    p = 3
    assert pv.solve(problem).peak == pytest.approx((2 / 6) ** 0.5)
    c, p = 1j, 2
    assert_allclose(pv.solve(problem, -1j * sech(X)).u, soliton(X, 2) / 3j, atol=1e-9)
    assert pv.solve(problem, sech(X), maxiter=1, check=False).u.dtype == complex


def test_a_closure_may_change_during_a_solve():
    c = [1.0]

    def callback(n, u, residual):
        c[0] = 2.0

    wave = pv.solve(pv.Problem(LINE, helmholtz, lambda u: c[0] * u * u), callback=callback)
    assert wave.peak == pytest.approx(0.75)


@pytest.mark.parametrize("wrap", [lambda u: u, np.asarray], ids=["traced", "opaque"])
def test_an_imaginary_part_that_appears_only_near_the_peak_is_not_dropped(wrap):
    def function(u):
        return wrap(u) ** 2 + 0.01j * np.maximum(abs(u) - 1, 0) * (u - 1.3)

    wave = pv.solve(pv.Problem(LINE, helmholtz, function))
    assert wave.u.dtype == complex
    assert abs(wave.problem.linear(wave.u) - function(wave.u)).max() < 1e-9


def test_a_function_that_counts_its_calls():
    calls = []

    def ramped(u):
        calls.append(1)
        return min(len(calls) / 8, 2) * u * u

    assert pv.solve(pv.Problem(LINE, helmholtz, ramped), gaussian(LINE)).peak == pytest.approx(0.75)


@pytest.mark.parametrize("grid", [LINE, PLANE])
def test_a_function_may_keep_a_buffer_or_a_result(grid):
    kept = {}

    def function(u):
        np.multiply(u, u, out=kept.setdefault("buffer", np.empty_like(u)))
        kept["density"] = kept["buffer"] + 0
        return kept["density"]

    wave = pv.solve(pv.Problem(grid, helmholtz, function))
    assert_allclose(wave.u, pv.solve(pv.Problem(grid, helmholtz, pv.Power(2))).u, atol=1e-9)
    assert_allclose(kept["density"], wave.u**2, atol=1e-13)


STRENGTH = 1.0


def test_a_kept_trace_follows_every_number_that_the_function_reads(monkeypatch):
    def peak(function):
        wave = pv.solve(pv.Problem(LINE, helmholtz, function))
        assert wave.path == "compiled"
        return wave.peak

    for a in (1.0, 2.0, 1.0, 3):
        monkeypatch.setitem(globals(), "STRENGTH", a)
        box = [a]
        functions = [lambda u: a * u * u, lambda u, b=a: b * u * u]  # noqa: B023
        functions += [lambda u: STRENGTH * np.square(u), lambda u: box[0] * u * u]  # noqa: B023
        functions += [lambda u: (lambda: STRENGTH)() * u * u]
        assert_allclose([peak(function) for function in functions], 1.5 / a)


def test_a_function_that_keeps_a_log_sees_every_iterate():
    log = []

    def function(u):
        log.append(LINE.integrate(u * u))
        return u * u

    wave = pv.solve(pv.Problem(LINE, helmholtz, function))
    assert "keeps values" in wave.message
    assert len(np.array(log, float)) > wave.nit
    assert f"{[float(power) for power in log][-1]:.6f}" == "6.000000"


def by_rows(w):
    out = np.empty_like(w)
    u, v = w
    out[0], out[1] = u * v, u**2
    second = out[1]
    second /= 2
    return out


@pytest.mark.parametrize(
    "function",
    [
        by_rows,
        lambda w: w[[1, 0]] * w[0] / [[1], [2]] * (1 + 0 * np.linalg.norm(w, axis=0)),
        lambda w: [w[0] * w[1], w[0] ** 2 / 2],
        lambda w: np.stack([w[1], w[0] / 2]) * w[0],
        lambda w: np.vstack((w[1], w[0] / 2)) * w[:1],
        lambda w: np.array([w[1], w[0]]) * w[0] * np.array([[1.0], [0.5]]),
        lambda w: np.array([w[1], w[0]]) * np.array([[1.0], [0.5]]) * w[0],
        lambda w: np.exp(np.array([0 * w[0], 0 * w[1]])) * np.array([w[1], w[0] / 2]) * w[0],
        lambda w: w[0] * (np.array([[0, 1], [0.5, 0]]) @ w),
        lambda w: w[0] * (w.sum(axis=0) - w) / [[1], [2]],
        lambda w: (
            w[0] * w[::-1] / [[1], [2]] * (LINE.integrate(w**2) / LINE.integrate(w * w))[:, None]
        ),
    ],
)
def test_the_ways_of_writing_a_system_are_compiled(function):
    wave = pv.solve(pv.Problem(LINE, helmholtz, function, components=2))
    assert wave.path == "compiled"
    assert_allclose(wave.u, soliton(X, 2) * [[2**0.5], [1]], atol=1e-9)


def test_a_sum_may_mix_powers_with_both_kinds_of_function():
    terms = (
        pv.Power(2, 0.5)
        + pv.Nonlinearity(np.square) / 4
        + 0.25 * pv.Nonlinearity(OPAQUE["plain array"])
    )
    assert_allclose(pv.solve(pv.Problem(LINE, helmholtz, terms)).u, soliton(X, 2), atol=1e-9)


@pytest.mark.parametrize("factor", [2, np.float64(2)])
def test_a_number_times_a_nonlinearity_is_one(factor):
    for terms in (pv.Power(2), pv.Power(2, lambda x: 1 + 0 * x), pv.Power(2, 3) - pv.Power(2, 2)):
        assert pv.solve(pv.Problem(LINE, helmholtz, factor * terms)).peak == pytest.approx(0.75)
    with pytest.raises(ValueError, match="finite"):
        np.nan * pv.Power(2)


def test_an_error_in_the_function_reaches_the_user():
    with pytest.raises(NameError, match="undefined"):
        pv.Problem(PLANE, helmholtz, lambda u: undefined * u)  # noqa: F821


def test_a_wave_with_a_traced_function_survives_pickling():
    wave = pickle.loads(pickle.dumps(pv.solve(pv.Problem(LINE, helmholtz, np.square))))
    assert pv.solve(wave.problem, wave).nit == 0
