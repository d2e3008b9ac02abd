"""Branches, against closed forms and values from bordered Newton steps in NumPy."""

import csv
from itertools import groupby

import numpy as np
import pytest
import scipy.sparse
from cases import LINE, X, sech
from numpy.testing import assert_allclose
from scipy.linalg import circulant
from scipy.sparse.linalg import aslinearoperator
from scipy.special import ellipk

import petvi_fast as pv

WHITHAM = "c*u - op(sqrt(tanh(k)/k), u) = 0.75*u^2"
KDV = "c*u - u_xx = u^2"
RING = {"grid": pv.Grid(128, 2 * np.pi), "periodic": True}


def swift_hohenberg(grid):
    return lambda r: pv.Problem(
        grid, lambda k: (1 - k**2) ** 2 - r, pv.Power(3, 2) + pv.Power(5, -1)
    )


def wells(mu=0.0):
    potential = -2 * sech(X - 2) ** 2 - 2 * sech(X + 2) ** 2
    return pv.Problem(LINE, lambda k: mu + k**2, pv.Power(3), potential=potential)


def kinds(found):
    return [event.kind for event in found.events]


def folds(found):
    return [event.value for event in found.events if event.kind == "fold"]


@pytest.fixture(scope="module")
def snake():
    family = swift_hohenberg(pv.Grid(800, 60 * np.pi))
    options = {"bounds": (-0.8, 0), "direction": -1, "max_steps": 170}
    return pv.branch(family, "r", -0.04, lambda x: 0.23 * sech(x / 10) * np.cos(x), **options)


def test_the_folds_of_a_snake(snake):
    expected = [0.7004588657, 0.6259623019, 0.7124216464, 0.6267758072]
    expected += [0.7126422784, 0.6267843714, 0.7126458782, 0.6267844619]
    assert_allclose(folds(snake)[:8], -np.array(expected), atol=2e-10, rtol=0)
    assert snake.reason == "max_steps"
    assert snake.at(-0.66)[4].power == pytest.approx(15.990717, abs=1e-6)
    assert all(wave.problem.residual(wave.u) < 1e-9 for wave in snake.at(-0.66))


def test_the_jacobian_is_singular_at_each_event_of_the_snake(snake):
    """Twice, with the translation."""
    for event in snake.events[:6]:
        u, symbol = event.wave.u, event.wave.problem.symbol
        jacobian = circulant(np.fft.ifft(symbol).real) - np.diag(6 * u**2 - 5 * u**4)
        assert np.sort(abs(np.linalg.eigvalsh(jacobian)))[1] < 1e-8


def test_a_rung_of_the_ladder_is_a_loop_of_asymmetric_waves(snake):
    rung = snake.switch([e for e in snake.events if e.kind == "branch point"][1])
    assert (rung.reason, set(kinds(rung))) == ("closed loop", {"branch point"})
    u = rung.at(-0.66)[0].u
    assert min(abs(u[1:] - u[:0:-1]).max(), abs(u[1:] + u[:0:-1]).max()) > 0.1


def test_exports(snake, tmp_path):
    data = snake.to_xarray()
    assert data.u.dims == ("step", "x")
    assert data.r.where(data.event == "fold", drop=True).values.tolist() == folds(snake)
    snake.to_csv(tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [float(row["r"]) for row in rows if row["event"] == "fold"] == folds(snake)
    (marks,) = [m for m in snake.plot(tmp_path / "a.png").axes[0].lines if m.get_label() == "fold"]
    assert list(marks.get_xdata()) == folds(snake)


@pytest.mark.parametrize("options", [{"grid": pv.Grid(8192, 30.0)}, {"accuracy": 1e-7}])
def test_whithams_fastest_wave(options):
    found = pv.branch(WHITHAM, "c", 1.2285, bounds=(1.2285, 1.3), **options)
    assert folds(found) == [pytest.approx(1.2290408, abs=1e-7)]
    assert_allclose([w.peak for w in found.at(1.229)], [0.68552540511, 0.70234834922], atol=2e-7)
    assert found.u.shape == (len(found), *found.grid.shape)


def test_eulers_fastest_wave():
    grid = pv.Grid(16384, 80.0)
    found = pv.branch(lambda F: pv.models.euler_solitary(grid, F), "F", 1.29, bounds=(1.29, 1.2943))
    assert folds(found) == [pytest.approx(1.294210977801, abs=1e-10)]
    assert found.events[0].wave.peak == pytest.approx(0.79590849, abs=2e-8)
    assert_allclose([w.peak for w in found.at(1.294)], [0.78739808206, 0.80382668723], atol=1e-9)
    assert found.reason == "grid"


def test_the_fold_of_a_kerr_soliton():
    text, start = "(D - I)*u - u_xx = |u|^2*u - 3*I", lambda x: (3.4 - 2.1j) * sech(2.8 * x) - 0.37j
    found = pv.branch(text, "D", 8, start, bounds=(8, 12), grid=pv.Grid(512, 20.0), periodic=True)
    assert [(e.kind, e.value) for e in found.events] == [("fold", pytest.approx(11.1028151004))]


def test_a_pitchfork_that_breaks_the_symmetry():
    even = pv.branch(wells, "mu", 1.1, sech(X / 3), bounds=(1.1, 1.3))
    (event,) = even.events
    assert event.kind == "branch point"
    assert_allclose([event.value, event.wave.power], [1.1470979216, 0.4199305652], atol=3e-10)
    left, right = (even.switch(event, direction=d).at(1.3)[0].u for d in (1, -1))
    assert_allclose(left[1:], right[:0:-1], atol=1e-8)
    assert abs(left - right).max() > 0.3


def test_the_same_pitchfork_at_a_fixed_power():
    (event,) = pv.branch(lambda: wells(), "power", 0.3, bounds=(0.3, 0.6)).events
    assert_allclose([event.wave.shift, event.value], [1.1470979216, 0.4199305652], atol=3e-10)


def test_a_branch_ends_at_its_linear_limit():
    text = "mu*u - u_xx - 2*sech(x)^2*u = u^3"
    found = pv.branch(text, "mu", 1.2, bounds=(0, 2), direction=-1, grid=LINE)
    assert (found.reason, found.events[-1].value) == ("flat", pytest.approx(1, abs=1e-8))
    assert found.success.all()
    zero = found.switch(found.events[-1])
    assert (zero.values[-1], zero.peak.max()) == (2, 0)


def test_a_coupler_breaks_its_symmetry_at_five_thirds():
    text = "mu*u - u_xx - v = u^3; mu*v - v_xx - u = v^3"
    (event,) = pv.branch(text, "mu", 1.5, bounds=(1.5, 1.8), grid=LINE).events
    assert event.value == pytest.approx(5 / 3, abs=1e-9)


@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array, aslinearoperator])
def test_a_dimer(kind):
    def dimer(m):
        return pv.MatrixProblem(kind(np.array([[m, -1.0], [-1, m]])), pv.Power(3))

    even = pv.branch(dimer, "m", 1.5, [0.7, 0.7], bounds=(1, 3))
    assert even.events[0].value == pytest.approx(2, abs=1e-9)
    (wave,) = even.switch(even.events[0]).at(3)
    assert_allclose([wave.u.prod(), wave.power], [1, 3])


def test_an_imperfect_pitchfork_is_not_crossed():
    def dimer(m):
        return pv.MatrixProblem([[m + 1e-5, -1], [-1, m]], pv.Power(3))

    found = pv.branch(dimer, "m", 1.5, [0.7, 0.7], bounds=(1, 3))
    assert found.events == []
    assert found.u[-1].prod() == pytest.approx(1, rel=1e-4)


def test_a_transcritical_point_is_left_in_either_direction():
    def family(a):
        return pv.MatrixProblem([[1.0]], lambda u: u + (u - 1) * (u - 1 - a))

    level = pv.branch(family, "a", -0.5, [1.0], bounds=(-0.5, 0.5), method="newton")
    ends = [level.switch(level.events[0], direction=d).u[-1, 0] for d in (1, -1)]
    assert_allclose(ends, [1.5, 0.5])


def test_an_isola_closes():
    def family(a):
        return pv.MatrixProblem([[1.0]], lambda u: u + (u - 2) ** 2 + a * a - 1)

    found = pv.branch(family, "a", 0, [3.0], bounds=(-2, 2), method="newton")
    assert (found.reason, folds(found)) == ("closed loop", pytest.approx([1, -1]))
    assert_allclose([wave.peak for wave in found.at(0)], [3, 1])


SYMMETRIC = {
    "off centre, with a phase": ("c*u - u_xx = |u|^2*u", LINE, (1 + 1j) * sech(X - 3.03)),
    "turning complex": ("u + I*(c - 1)*u_x - u_xx = |u|^2*u", LINE, None),
    "Manakov": ("c*u - u_xx = (u^2 + v^2)*u; c*v - v_xx = (u^2 + v^2)*v", LINE, None),
    "2-D": ("c*u - lap(u) = |u|^2*u", pv.Grid((96, 96), 24.0), None),
    "3-D": ("c*u - lap(u) = u^2", pv.Grid((40,) * 3, 18.0), None),
}


@pytest.mark.parametrize("kind", SYMMETRIC)
def test_symmetries_are_no_bifurcations(kind):
    text, grid, start = SYMMETRIC[kind]
    found = pv.branch(text, "c", 1, start, bounds=(1, 1.1), grid=grid, max_steps=30)
    assert (found.events, found.reason) == ([], "bound")
    alone = pv.solve(pv.equation(text, grid, c=1.1), start)
    assert found.power[-1] == pytest.approx(alone.power, rel=1e-7)


def test_a_double_eigenvalue_is_one_event():
    """A ring potential's state breaks its symmetry in any direction at once."""
    text = "-lap(u)/2 + (x^2 + y^2)/2*u + 6*exp(-x^2 - y^2)*u = u^3"
    ring = pv.branch(text, "power", 0.3, bounds=(0.3, 2.5), grid=pv.Grid((48, 48), 12.0))
    assert kinds(ring) == ["branch point"]
    lump = ring.switch(ring.events[0], max_steps=5)
    assert lump.events == []
    assert lump.energy[-1] < ring.at(lump.values[-1])[0].energy


def test_the_grids_own_wiggles_are_no_folds():
    found = pv.branch("mu*u - u_xx = u^3 - u^5", "mu", 0.18, bounds=(0, 1), grid=pv.Grid(128, 100))
    assert (found.events, found.reason) == ([], "box")
    assert found.values[-1] == pytest.approx(3 / 16, abs=1e-5)


@pytest.mark.parametrize(("start", "u0"), [(-1, None), (-1, 0), (-1.001, np.zeros(128))])
def test_a_periodic_branch_leaves_the_flat_state(start, u0):
    found = pv.branch("c*u - u_xx = 2*u^3", "c", start, u0, bounds=(-2, -0.2), **RING)
    assert found.events[0].value == pytest.approx(-1, abs=1e-9)
    m = 0.2  # u = sqrt(m) b cn(b x | m)
    b = 2 * ellipk(m) / np.pi
    assert found.at(b * b * (2 * m - 1))[0].u[64] == pytest.approx(m**0.5 * b, rel=1e-9)


def test_the_branch_points_of_a_constant():
    level = pv.branch(KDV, "c", 0.5, 0.5, bounds=(0.5, 5), **RING)
    assert_allclose([event.value for event in level.events], [1, 4], atol=1e-9)
    assert not level.success.any()
    assert level.switch(level.events[0]).at(4.5)[0].u.max() == pytest.approx(4.5 + 2.2492963435)


def test_accuracy_changes_the_grid():
    measure = {"mass": lambda wave: wave.problem.grid.integrate(wave.u)}
    found = pv.branch(KDV, "c", 1, bounds=(0.01, 1), direction=-1, accuracy=1e-8, measure=measure)
    assert_allclose(found.peak, 1.5 * found.values, rtol=1e-8)
    assert_allclose(found.measurements["mass"], 6 * found.values**0.5, rtol=1e-6)
    assert pv.branch(KDV, "c", 1, bounds=(0.01, 1), direction=-1, grid=LINE).reason == "box"


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_what_was_found_is_kept(error, recwarn, capsys):
    def family(c):
        if c > 1.5:
            raise error
        return pv.models.gkdv(LINE, c=c)

    found = pv.branch(family, "c", 1, bounds=(1, 2), progress=True)
    assert found.reason == ("error" if recwarn.list else "interrupted")
    assert 1.4 < found.values[-1] <= 1.5
    assert_allclose(found.peak, 1.5 * found.values)
    assert "waves" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bounds": (2, 3)}, "must lie between"),
        ({"bounds": 3}, "two numbers"),
        ({"bounds": (0, np.nan)}, "two numbers"),
        ({"direction": 0}, "1 or -1"),
        ({"max_steps": -1}, "max_steps"),
        ({"name": "celerity"}, "celerity"),
        ({"u0": np.ones(3)}, "shape"),
        ({"tolerance": 1}, "Did you mean 'tol'"),
    ],
)
def test_bad_arguments_are_named(change, words):
    arguments = {"family": KDV, "name": "c", "start": 1, "bounds": (1, 2), "grid": LINE}
    with pytest.raises((ValueError, TypeError), match=words):
        pv.branch(**arguments | change)


def test_continuation_stays_on_a_branch_that_repels_the_iteration(api):
    grid = pv.Grid(1024, 40 * np.pi)
    family, (x,) = swift_hohenberg(grid), grid.x
    start = 0.6 * np.cos(x) * (np.tanh(x + 10) - np.tanh(x - 10))
    wave = pv.solve(family(-0.68), start, method="newton", tol=1e-12)
    options = {} if api is pv else {"tol": 1e-8}
    found = api.continuation(family, "r", [-0.68, -0.679, -0.66, -0.6, -0.68], wave.u, **options)
    assert_allclose(found.power[[0, 2, 4]], [16.1886585, 15.990717, 16.1886585], atol=1e-6)
    assert found.status[3] == "fold"
    assert "r = -0.62677580" in found.message[3]


@pytest.mark.filterwarnings("ignore::petvi_fast.ResolutionWarning")
@pytest.mark.parametrize(("points", "status"), [(256, "unresolved"), (2048, "fold")])
def test_continuation_gives_no_spike_beyond_a_fold(points, status):
    found = pv.continuation(WHITHAM, "c", [1.2, 1.23, 1.3, 1.21], grid=pv.Grid(points, 30.0))
    assert found.status.tolist() == ["converged", status, status, "converged"]


def test_continuation_keeps_to_the_far_side_of_a_fold():
    grid = pv.Grid(8192, 30.0)
    upper = pv.branch(WHITHAM, "c", 1.2285, bounds=(1.2285, 1.3), grid=grid).at(1.229)[1]
    found = pv.continuation(WHITHAM, "c", [1.229, 1.22904, 1.2288], upper.u, grid=grid)
    assert (found.peak > 0.6938).all()


def test_continuation_takes_a_family_that_jumps():
    powers = [2, 3, 5]
    for whole in (int, powers.__getitem__):
        values = powers if whole is int else [0, 1, 2]
        found = pv.continuation(lambda p, f=whole: pv.models.gkdv(p=f(p)), "p", values)
        assert_allclose(found.peak, [((p + 1) / 2) ** (1 / (p - 1)) for p in powers])


def test_continuation_takes_a_forced_wave_through_zero():
    text, values = "u - u_xx = a*exp(-x^2) + u^2", [0.05, 0.02, 0, -0.02, -0.05]
    found = pv.continuation(text, "a", values, lambda x: 0.03 * sech(x), grid=LINE)
    assert found.success.tolist() == [True, True, False, True, True]
    assert np.nanmax(found.peak) < 0.03


ROLLS = "(1 - r)*u + 2*u_xx + u_xxxx = 1.8*u^2 - u^3"
COMB = "(1 - I)*u - 0.2*u_xx = |u|^2*u - I*F"


@pytest.mark.parametrize(
    ("text", "name", "start", "u0", "end", "expected"),
    [
        ("-r*u - u_xx = -u^3", "r", -0.5, 0, 5, [0, 1, 4]),
        (ROLLS, "r", -0.5, 0, 2, [0, 1]),
        (COMB, "F", 0.5, 0.3, 1.3, [1.0188705, 1.0740026, 1.2422706]),
    ],
)
def test_a_flat_state_is_followed_through_its_instabilities(text, name, start, u0, end, expected):
    found = pv.branch(text, name, start, u0, bounds=(start, end), **RING)
    assert_allclose([event.value for event in found.events], expected, atol=1e-7)
    assert found.reason == "bound"


def test_rolls_start_at_their_onset():
    found = pv.branch(ROLLS, "r", 0, 0, bounds=(-1, 0.1), stability=True, flow="gradient", **RING)
    assert folds(found) == [pytest.approx(-0.374370153)]
    assert [verdict for verdict, _ in groupby(found.verdict)][:3] == [
        "unstable",
        "marginal",
        "stable",
    ]


def test_the_zero_state_loses_its_stability():
    found = pv.branch(
        ROLLS, "r", -0.5, 0, bounds=(-1, 0.5), stability=True, flow="gradient", **RING
    )
    assert_allclose(found.growth_rate, found.values, atol=1e-9)


def test_a_matrix_whose_trace_changes_sign():
    def dimer(m):
        return pv.MatrixProblem([[m + 1, -1], [-1, m + 1]], pv.Power(3))

    assert pv.branch(dimer, "m", -1.5, [0.7, -0.7], bounds=(-3, 2)).peak[-1] == pytest.approx(2)
    zero = pv.branch(dimer, "m", 1, 0, bounds=(-3, 2), direction=-1)
    assert_allclose([event.value for event in zero.events], [0, -2], atol=1e-9)


def test_gain_and_loss_make_no_false_branch_point():
    text = "u - u_xx - (sech(x)^2 + I*W*sech(x)*tanh(x))*u = |u|^2*u"
    assert pv.branch(text, "W", 1.5, bounds=(1.5, 2), grid=pv.Grid(256, 30.0)).events == []


def test_a_branch_at_a_power_for_each_component_finds_both_shifts():
    """Uncoupled bright solitons have the shifts (g power / 4)**2."""
    text = "-u_xx = g*u^3; -v_xx = v^3"
    found = pv.branch(text, "g", 1, bounds=(1, 1.5), power=[4, 5], grid=LINE)
    assert found.reason == "bound"
    assert_allclose(found.waves[-1].shift, [1.5**2, 1.25**2], rtol=1e-8)


def test_a_branch_calls_its_family_a_few_times_for_each_wave():
    values = []

    def family(c):
        values.append(c)
        return pv.models.gkdv(LINE, c=c)

    found = pv.branch(family, "c", 1, bounds=(1, 3))
    assert len(values) < 7 * len(found)


def one_number(equation):
    """The family of matrix problems for ``equation(u, a) = 0``."""
    return lambda a: pv.MatrixProblem([[1.0]], lambda u: u + equation(u, a))


def test_a_small_range_far_from_zero_is_differenced_above_rounding():
    family = one_number(lambda u, a: (u - 2) ** 2 + 1e4 * (a - 1e6))
    low = 1e6 - 1e-4
    found = pv.branch(family, "a", low, [3.0], bounds=(low, 1e6 + 1e-4), method="newton", tol=1e-5)
    assert [event.wave.peak for event in found.events] == [pytest.approx(2, abs=1e-3)]


def test_two_close_folds_are_not_stepped_over():
    """a = s**3 - 0.0003 s, for s = u - 2, turns at s = ±0.01."""
    family = one_number(lambda u, a: (u - 2) ** 3 - 3e-4 * (u - 2) - a)
    found = pv.branch(family, "a", -(0.15**3), [1.85], bounds=(-1, 1), method="newton", max_steps=8)
    assert folds(found) == pytest.approx([2e-6, -2e-6])


def test_a_corner_is_passed():
    family = one_number(lambda u, a: (u - 2 - 100 * abs(a)) * u)
    found = pv.branch(family, "a", -0.02, [4.0], bounds=(-0.02, 0.02), method="newton")
    assert (found.reason, found.peak[-1]) == ("bound", pytest.approx(4))


def test_an_eigenvalue_that_jumps_across_zero_is_no_branch_point():
    def family(a):
        return pv.MatrixProblem([[1.0 if a < 1.00002 else -1.0]], pv.Power(3))

    with pytest.warns(UserWarning, match="no branch point could be located"):
        assert pv.branch(family, "a", 1, 0, bounds=(1, 2)).events == []
