"""A run, a branch or a store is sound wherever Ctrl-C lands, as at seeded places."""

import itertools
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from cases import sech
from interrupting import SPEEDS, ctrl_c, kdv
from interrupting import usual_handler as usual_handler
from numpy.testing import assert_allclose, assert_array_equal

import petvi_fast as pv
from petvi_fast.cli import main

# Python reports an interrupt that lands in a finaliser, and goes on. The flag must then stop it.
pytestmark = pytest.mark.filterwarnings(
    "ignore:interrupted at", "ignore::pytest.PytestUnraisableExceptionWarning"
)


def at_call(function, place, name=None):
    """Run a function with a SIGINT at the start of its nth Python call, or nth of a given name.

    Return its result, which is None if it raised the interrupt, and the number of calls.
    """
    count = itertools.count()

    def profile(frame, event, argument):
        if event == "call" and name in (None, frame.f_code.co_name) and next(count) == place:
            ctrl_c()

    try:
        sys.setprofile(profile)
        return function(), next(count)
    except KeyboardInterrupt:
        return None, next(count)
    finally:
        sys.setprofile(None)


def interrupted_run():
    wave = pv.solve(kdv(1.0))
    return at_call(partial(pv.evolve, wave, 1.0), 3, "_accept")[0].status


def at_seeded_places(function, count):
    """Return a function's undisturbed result, and its results after an interrupt at each place."""
    function()  # which fills the caches, so that later runs make about the same calls
    whole, calls = at_call(function, -1)
    places = np.sort(np.random.default_rng(0).integers(0, 0.95 * calls, count))
    return whole, [at_call(function, place)[0] for place in places]


def once_begun(parts):
    """Return the partial results. Only an early interrupt, with nothing to keep, may give none."""
    assert None not in parts[len(parts) // 2 :]
    return [part for part in parts if part is not None]


@pytest.mark.parametrize("dt", [None, 0.003])
def test_an_interrupted_run_ends_with_the_state_that_it_reached(dt):
    """The breather 2 sech x of i u_t + u_xx + 2|u|²u = 0 is Satsuma and Yajima's."""
    grid = pv.Grid(512, 40.0)
    (x,) = grid.x
    problem = pv.Problem(grid, lambda k: k**2, lambda u: 2 * abs(u) ** 2 * u, flow="schrodinger")

    def modulus(t):
        above = np.cosh(3 * x) + 3 * np.exp(8j * t) * np.cosh(x)
        return abs(4 * above / (np.cosh(4 * x) + 4 * np.cosh(2 * x) + 3 * np.cos(8 * t)))

    run = partial(pv.evolve, problem, 2.0, 2 * sech(x), snapshots=3, dt=dt, tol=1e-5)
    whole, parts = at_seeded_places(run, 30)
    parts = once_begun(parts)
    assert any(part.t[-1] not in whole.t for part in parts)
    for part in parts:
        assert part.status == "interrupted"
        assert part.message == f"interrupted at t = {part.t[-1]:.6g}"
        assert (np.diff(part.t) > 1e-6).all()
        assert_array_equal(part.u[:-1], whole.u[: len(part.t) - 1])
        assert_allclose(abs(part.u[-1]), modulus(part.t[-1]), atol=2e-3)
        assert len(part.conserved["power"]) == len(part.t)


def test_an_interrupted_branch_keeps_whole_rows():
    """A cubic-quintic lattice of three sites, whose branch turns at a fold."""
    coupling = 0.1 * np.array([[1.0, -1, 0], [-1, 2, -1], [0, -1, 1]])

    def family(c):
        return pv.MatrixProblem(
            c * np.eye(3) + coupling, lambda u: (2 - abs(u) ** 2) * abs(u) ** 2 * u
        )

    options = {"bounds": (0.8222, 1), "stability": True, "flow": "schrodinger"}
    measure = {"top": lambda wave: wave.u.max()}
    follow = partial(pv.branch, family, "c", 0.8222, [0.1, 0.98, 0.1], measure=measure, **options)
    whole, parts = at_seeded_places(follow, 12)
    parts = once_begun(parts)
    assert any(part.events for part in parts)
    for part in parts:
        count = len(part)
        assert part.reason == "interrupted"
        assert_array_equal(part.u, whole.u[:count])
        assert_array_equal(part.peak, whole.peak[:count])
        assert all(event.wave in part.waves for event in part.events)
        if count > 1:
            assert_array_equal(part.measurements["top"], whole.measurements["top"][:count])
            assert_array_equal(part.growth_rate, whole.growth_rate[:count])
            assert_array_equal(part.verdict, whole.verdict[:count])


def test_a_first_wave_that_was_not_judged_has_no_verdict(tmp_path):
    options = {"bounds": (1, 2), "stability": True, "measure": {"one": lambda wave: 1.0}}
    found, _ = at_call(partial(pv.branch, kdv, "c", 1, **options), 0, "stability")
    assert_allclose(found.peak, [1.5])
    assert np.isnan([found.growth_rate, found.measurements["one"]]).all()
    assert (found.verdict.tolist(), found.stable.tolist()) == ([""], [False])
    found.to_csv(tmp_path / "branch.csv")


def test_a_branch_stops_when_its_measurement_is_interrupted(tmp_path):
    measured = []

    def measure(wave):
        measured.append(wave)
        run = partial(pv.evolve, wave, 0.1, snapshots=2)
        return (at_call(run, 0, "_accept")[0] if len(measured) == 3 else run()).t[-1]

    found = pv.branch(kdv, "c", 1, bounds=(1, 2), measure={"t": measure})
    assert (found.reason, found.measurements["t"].tolist()) == ("interrupted", [0.1, 0.1])


def test_the_search_along_a_flat_state_does_not_swallow_the_interrupt():
    options = {"bounds": (-2, 0), "grid": pv.Grid(32, 2 * np.pi), "periodic": True}
    follow = partial(pv.branch, "c*u - u_xx = u^2", "c", -1.01, 0, **options)
    assert at_call(follow, 0, "propose")[0] is None


def test_a_branch_that_is_interrupted_as_it_leaves_a_flat_state_is_empty(tmp_path):
    options = {"bounds": (-2, 0), "grid": pv.Grid(32, 2 * np.pi), "periodic": True}
    found, _ = at_call(partial(pv.branch, "c*u - u_xx = u^2", "c", -1, 0, **options), 0, "examine")
    assert (found.reason, len(found), len(found.events)) == ("interrupted", 0, 1)
    assert found.to_xarray().u.shape == (0, 32)
    found.to_csv(tmp_path / "branch.csv")


def test_a_store_resumes_wherever_the_interrupt_lands(tmp_path):
    stores = (tmp_path / f"{i}.zarr" for i in itertools.count())
    measure = {"t": lambda wave: pv.evolve(wave, 0.1, dt=0.05, snapshots=2).t[-1]}
    study = partial(pv.sweep, kdv, {"c": SPEEDS}, measure=measure, workers=1)
    whole, parts = at_seeded_places(lambda: study(store=next(stores)), 12)
    assert parts == [None] * 12
    for store in tmp_path.glob("*.zarr"):
        resumed = study(store=store)
        assert_array_equal(resumed.u, whole.u)
        assert resumed.measurements["t"].tolist() == [0.1] * 3


def test_warnings_still_name_the_caller_s_line():
    failing = {"failing": lambda wave: 1 / 0}
    with pytest.warns(UserWarning) as caught:
        pv.sweep(kdv, {"c": [1]}, measure=failing)
        pv.continuation(kdv, "c", [1], measure=failing)
        pv.branch(kdv, "c", 1, bounds=(1, 2), max_steps=0, measure=failing)
        interrupted_run()
    assert [warning.filename for warning in caught] == [__file__] * 4


def test_the_command_line_writes_what_was_reached(tmp_path, capsys):
    wave, run, table = (str(tmp_path / name) for name in ("wave.npz", "run.npz", "branch.csv"))
    pv.solve(kdv(1.0)).save(wave)
    evolve = ["evolve", wave, "--time", "1000", "--dt", "0.01", "--out", run]
    assert at_call(partial(main, evolve), 2, "_accept")[0] == 130
    with np.load(run) as saved:
        assert_allclose(saved["t"], [0, 2 * 128 * 0.01])
        assert (saved["status"], len(saved["u"])) == ("interrupted", 2)
    branch = ["branch", "gkdv", "--vary", "c", "--bounds", "1", "2", "--stability", "--out", table]
    assert at_call(partial(main, branch), 3, "stability")[0] == 130
    assert Path(table).read_text().count("converged") == 3
    assert capsys.readouterr().err.count("error: interrupted") == 2
