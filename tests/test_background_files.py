"""Waves on a background, kinks and waves with free parameters: shown, kept and moved."""

import ast
import copy
import itertools
import json
import pickle
import re
import shlex
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import petvi_fast as pv
from petvi_fast import reference
from petvi_fast._model import on_the_given_background
from petvi_fast.cli import main
from petvi_fast.problem import model_of, problem_of
from petvi_fast.solvers import wave_of

ROOT = Path(__file__).parents[1]
GRID = pv.Grid(512, 60.0)
PHI4 = "f'' + 2*f*(1 - f^2) = 0"
NAGUMO = "u_t = u_xx + u*(1-u)*(u-a)"
SINE_GORDON = "u_tt - u_xx + sin(u) = 0"
DEFOCUSING = "I*u_t + u_xx/2 = |u|^2*u"
KDV = "u_t + 6*u*u_x + u_xxx = 0"
Q = 0.75**0.5


def cubic(u):
    return 3 * u - 2 * u**3


def pedestal(u):
    return 1 + (u - 1) ** 2


def solved(text, grid=GRID, free=(), where=None, **given):
    return pv.solve(pv.equation(text, grid, **given), free=free, where=where)


def black_soliton():
    plain = model_of(pv.models.cubic_quintic_nls(GRID, mu=0.09)).changed(problem=None)
    return pv.solve(problem_of(on_the_given_background(plain, (-1, 1))))


#: Each has a function that solves it, and its closed form.
CASES = {
    "kink": (lambda: solved(PHI4, background=(-1, 1)), np.tanh),
    "unbounded": (lambda: solved(PHI4, pv.UnboundedGrid(160, 4.0), background=(-1, 1)), np.tanh),
    "untyped": (
        lambda: pv.solve(pv.Problem(GRID, lambda k: 1 + k**2, cubic, background=(-1, 1))),
        np.tanh,
    ),
    "front": (
        lambda: solved(NAGUMO, pv.Grid(320, 80.0), "speed", a=0.2, background=(1, 0)),
        lambda x: (1 - np.tanh(x / 8**0.5)) / 2,
    ),
    "grey": (
        lambda: solved(DEFOCUSING, speed=0.5, frequency=-1, background=(0.5j - Q, 0.5j + Q)),
        lambda x: 0.5j + Q * np.tanh(Q * x),
    ),
    "system": (
        lambda: solved(
            "u_xx + 2*u*(1-u^2) = 0; v - v_xx = 6*u - 4*u^3", background=([-1, -2], [1, 2])
        ),
        lambda x: np.array([np.tanh(x), 2 * np.tanh(x)]),
    ),
    "pedestal": (
        lambda: solved("u - 1 - u_xx = (u - 1)^2", background=1),
        lambda x: 1 + 1.5 * (1 - np.tanh(x / 2) ** 2),
    ),
    "height": (
        lambda: solved(KDV, free="speed", where="integral(u) = 4", speed=1),
        lambda x: 2 * (1 - np.tanh(x) ** 2),
    ),
    "leak": (lambda: solved("u_t = u_xx + u*(1-u)", speed=5 / 6**0.5, background=(1, 0)), None),
    "radial": (
        lambda: pv.solve(
            pv.Problem(pv.RadialGrid(128, 20.0, 2), lambda k: 1 + k**2, pedestal, background=1)
        ),
        None,
    ),
    "catalogue": (black_soliton, None),
}
EXACT = [name for name, (_, exact) in CASES.items() if exact]


@cache
def wave(name):
    return CASES[name][0]()


# Between the points, and on other grids.


@pytest.mark.parametrize("name", EXACT)
def test_a_wave_has_its_closed_form_between_the_points_and_beyond_the_box(name):
    x = np.array([-1e6, -45.0, -2.03, -0.01, 0.777, 3.21, 45.0, 1e6])
    assert wave(name).at(x) == pytest.approx(CASES[name][1](x), abs=1e-8)


def test_beyond_the_box_nothing_is_left_of_a_wide_step():
    problem = pv.Problem(GRID, 1 + GRID.k[0] ** 2, cubic, background=(-1, 1))
    assert pv.solve(problem).at([-30.1, 30.1]).tolist() == [-1, 1]


OTHER_GRIDS = [pv.Grid(640, 90.0), pv.Grid(500, 70.0, center=3.0), pv.UnboundedGrid(256, 5.0)]


@pytest.mark.parametrize(("name", "grid"), list(zip(EXACT, itertools.cycle(OTHER_GRIDS))))
def test_a_moved_wave_keeps_its_values_and_its_equation(name, grid):
    moved = wave(name).on(grid)
    assert moved.u == pytest.approx(CASES[name][1](grid.x[0]), abs=1e-8)
    assert moved.problem.residual(moved.u) < 1e-6
    assert moved.peak == pytest.approx(wave(name).peak, rel=0.06)
    assert moved.edge < 1e-6
    assert wave_of(moved).model.free == wave_of(wave(name)).model.free


def test_a_wave_on_a_background_moves_between_a_ball_and_a_box():
    text = "u - 1 - lap(u) = (u - 1)^3; v - lap(v) = u"
    radial = solved(text, pv.RadialGrid(128, 20.0, 2), background=[1, 1])
    plane = radial.on(pv.Grid((128, 128), 28.0))
    assert plane.u[0].max() == pytest.approx(1 + 2.2062008647, abs=1e-6)  # Townes's soliton
    assert plane.problem.residual(plane.u) < 1e-3
    assert plane.on(radial.grid).u == pytest.approx(radial.u, abs=1e-4)


def test_a_grid_that_cannot_hold_a_kink_is_refused_or_draws_a_warning():
    with pytest.raises(ValueError, match="1 and 2 dimensions"):
        wave("kink").on(pv.RadialGrid(64, 10.0, 2))
    with pytest.warns(pv.DomainWarning, match="cuts the wave off"):
        wave("front").on(pv.Grid(64, 6.0))


# Files.


def assert_the_same(other, original):
    assert other.u == pytest.approx(original.u, abs=1e-15)
    assert other.problem.background == original.problem.background
    assert other.parameters == original.parameters
    assert other.problem.residual(other.u) < 1e-9
    assert other.at(0.3) == pytest.approx(original.at(0.3), abs=1e-13)
    assert wave_of(other).model.free == wave_of(original).model.free


@pytest.mark.parametrize("name", CASES)
def test_a_file_a_pickle_and_a_copy_give_the_same_wave(name, tmp_path):
    original = wave(name)
    for suffix in (".npz", ".mat"):
        original.save(tmp_path / f"wave{suffix}")
        assert_the_same(pv.load(tmp_path / f"wave{suffix}"), original)
    for other in (
        pickle.loads(pickle.dumps(original)),
        copy.copy(original),
        copy.deepcopy(original),
    ):
        assert_the_same(other, original)
    with np.load(tmp_path / "wave.npz") as file:
        assert file["version"] == (2 if original.problem.background is None else 3)
        assert file["u"] == pytest.approx(original.u, abs=1e-15)


def test_the_exports_hold_the_whole_wave(tmp_path):
    wave("front").save(tmp_path / "front.csv")
    x, u = np.loadtxt(tmp_path / "front.csv", delimiter=",", skiprows=1).T
    assert u == pytest.approx(CASES["front"][1](x), abs=1e-8)
    data = wave("front").to_xarray()
    assert data.u.values == pytest.approx(u)
    assert (data.background, data.free) == ("(1, 0)", "speed")
    assert wave("height").to_xarray().attrs["where"] == "integral(u) = 4"


def test_the_sample_front_opens_and_frees_its_speed_again():
    front = pv.load(ROOT / "tests/samples/front_v3.npz")
    assert front.problem.background == pytest.approx((1, 0))
    assert front.parameters["speed"] == pytest.approx(0.6 / 2**0.5, abs=1e-8)
    assert front.at(1.1) == pytest.approx(CASES["front"][1](1.1), abs=1e-7)
    assert wave_of(front).model.free.names == ("speed",)
    assert front.error_estimate().total < 1e-6


def test_a_file_holds_n_as_it_was_solved(tmp_path):
    numbers = {"a": 2.0}
    problem = pv.Problem(
        GRID, lambda k: 1 + k**2, lambda u: u + numbers["a"] * (u - u**3), background=(-1, 1)
    )
    kink = pv.solve(problem)
    numbers["a"] = 5.0
    kink.save(tmp_path / "kink.npz")
    loaded = pv.load(tmp_path / "kink.npz")
    assert loaded.problem.residual(np.tanh(GRID.x[0])) < 1e-9
    assert kink.energy == pytest.approx(8 / 3)


@pytest.mark.parametrize("lacks", ["N", "symbol"])
def test_a_wave_loads_without_a_function_that_is_not_traced(lacks, tmp_path):
    def symbol(k):
        return 1 + (np.asarray(k) if lacks == "symbol" else k) ** 2

    def N(u):
        return cubic(np.asarray(u) if lacks == "N" else u)

    pv.solve(pv.Problem(pv.UnboundedGrid(128, 4.0), symbol, N, background=(-1, 1))).save(
        tmp_path / "kink.npz"
    )
    pv.load(tmp_path / "kink.npz").save(tmp_path / "again.npz")
    kink = pv.load(tmp_path / "again.npz")
    assert kink.at(0.3) == pytest.approx(np.tanh(0.3), abs=1e-9)
    with pytest.raises(ValueError, match="not in its file"):
        kink.problem.residual(kink.u)


DAMAGES = [
    lambda problem, entries: problem.pop("background"),
    lambda problem, entries: entries.pop("background"),
    lambda problem, entries: entries.update(background=np.array([[0.9], [0.0]])),
    lambda problem, entries: entries.update(background=np.array([[np.nan], [0.0]])),
    lambda problem, entries: problem["background"].update(width=0),
    lambda problem, entries: problem["background"].update(leak="none"),
    lambda problem, entries: problem["background"].pop("center"),
    lambda problem, entries: problem.update(periodic=True),
    lambda problem, entries: problem["freedom"].update(free=["b"]),
    lambda problem, entries: problem["freedom"].update(where="power ="),
]


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_entry_is_refused(damage, tmp_path):
    with np.load(ROOT / "tests/samples/front_v3.npz") as file:
        entries = dict(file)
    info = json.loads(str(entries["info"]))
    damage(info["problem"], entries)
    np.savez(tmp_path / "front.npz", **entries | {"info": json.dumps(info)})
    with pytest.raises(ValueError, match="is damaged"):
        pv.load(tmp_path / "front.npz")


# Pictures.


def test_a_picture_shows_the_whole_front_its_states_and_its_speed():
    figure = wave("front").plot()
    curve, *marks = figure.axes[0].lines
    x, u = curve.get_data()
    assert u == pytest.approx(CASES["front"][1](x), abs=1e-8)
    assert 10 < x[-1] < 20 and -20 < x[0] < -10
    assert sorted(mark.get_ydata()[0] for mark in marks[:2]) == pytest.approx([0, 1])
    assert "speed = 0.42426407 (found), from 1 to 0" in figure.get_suptitle().replace("\n", " ")


# The energy.


@pytest.mark.parametrize(
    ("text", "given", "energy"),
    [
        (SINE_GORDON, {"background": (0, 2 * np.pi)}, 16),
        (SINE_GORDON, {"background": (2 * np.pi, 0), "speed": 0.6}, 16 * 0.8),
        (PHI4, {"background": (1, -1)}, 8 / 3),
        (PHI4, {"background": (-1, 1), "grid": pv.UnboundedGrid(160, 4.0)}, 8 / 3),
        ("u_t - 6*u^2*u_x + u_xxx = 0", {"background": (-1, 1), "speed": -2}, 8 / 3),
        (DEFOCUSING, {"background": (-1, 1), "frequency": -1}, 4 / 3),
        (NAGUMO, {"background": (1, 0), "a": 0.5}, 2**0.5 / 6),
        ("u - 1 - u_xx = (u - 1)^2", {"background": 1}, 12 / 5),
    ],
)
def test_the_energy_is_twice_the_textbook_one(text, given, energy):
    assert solved(text, **given).energy == pytest.approx(energy, rel=1e-8)


def test_the_energy_of_a_kink_with_a_nonlocal_term_is_that_of_its_functional():
    kink = solved("u_xx + 2*u = 2*u*op(1/(1 + k^2/9), u^2)", background=(-1, 1))
    x, h = GRID.x[0], 1e-4
    slope, hole = (kink.at(x + h) - kink.at(x - h)) / (2 * h), 1 - kink.u**2
    spread = np.fft.ifft(np.fft.fft(hole) / (1 + GRID.k[0] ** 2 / 9)).real
    assert kink.energy == pytest.approx(GRID.integrate(slope**2 + hole * spread), rel=1e-7)


def test_a_kink_with_no_finite_energy_has_none():
    pinned = solved("op(2 - 2*cos(k), u)/20 = u*(1 - u)*(u - 0.48)", None, background=(1, 0))
    dislocation = solved(
        "op(|k|, u) + sin(u) = 0", pv.UnboundedGrid(128, 1.0), background=(0, 6.28)
    )
    assert [each.energy for each in (wave("front"), pinned, dislocation)] == [None] * 3


# The analysis, and the reference.


def test_on_a_pedestal_the_iteration_is_that_of_the_soliton():
    """At 1.5 sech²(x/2), S has the eigenvalues 12 / ((n + 2)(n + 3))."""
    exact = [12 / ((n + 2) * (n + 3)) for n in range(4)]
    for package in (pv, reference):
        report = package.analyze(wave("pedestal"), count=4)
        assert report.iteration_eigenvalues == pytest.approx(exact, abs=1e-6)
        assert "less its background" in " ".join(str(report).split())
    for start in (None, wave("pedestal").u, lambda x: 1 + np.exp(-(x**2))):
        found = reference.solve(wave("pedestal").problem, start)
        assert found.u == pytest.approx(CASES["pedestal"][1](GRID.x[0]), abs=1e-8)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pv.analyze(wave("kink")), "no Petviashvili iteration"),
        (lambda: reference.analyze(wave("kink")), "no Petviashvili iteration"),
        (lambda: reference.solve(wave("kink").problem), "no Petviashvili iteration"),
        (lambda: reference.solve(wave("height").problem, free="speed"), "find no parameter"),
        (lambda: reference.solve_at_power(wave("pedestal").problem, 2), "change the background"),
        (lambda: pv.fit_orbit(GRID, wave("kink"), wave("untyped")), "does not repeat"),
    ],
)
def test_what_has_no_meaning_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


# The command line, and study files.


@pytest.fixture
def petvi(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr()
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("text", "words", "printed"),
    [
        (PHI4, "--background -1,1", "(-1, 1)"),
        (PHI4, "--background 0.9 -1.1", "(1, -1)"),
        (PHI4, "--background '(-1, 1)'", "(-1, 1)"),
        (PHI4, "--background=-1,1", "(-1, 1)"),
        (PHI4, "background=[-1,1]", "(-1, 1)"),
        (SINE_GORDON, "--background '-(1+1)*pi, 0'", "(-6.283185307, 0)"),
        ("f_xx = f*(f^2-1)/2 + 0.055", "--background 0.94", "0.9396460181"),
        (DEFOCUSING, "speed=0.6 --fre -1 --background 0.6j-0.8,0.8+0.6*I", "(-0.8+0.6j, 0.8+0.6j)"),
        ("u_xx + 2*u*(1-u^2) = 0; v - v_xx = 2*u", "--background -1,-2 1,2", "([-1, -2], [1, 2])"),
        (
            "u_xx + 2*u*(1-u^2) = 0; v - v_xx = 2*u",
            "--background [-1,-2],[1,2]",
            "([-1, -2], [1, 2])",
        ),
        ("cubic_quintic_nls", "mu=0.09 --background -1,1", "(-0.9486832981, 0.9486832981)"),
        ("gkdv", "--background -0.25", "0"),
    ],
)
def test_the_spellings_of_a_background(petvi, text, words, printed):
    out = petvi(f'solve "{text}" {words} --shape 320 --length 50')
    found = ast.literal_eval(re.search("(?m)^background (.*)", out)[1])
    assert np.array(found) == pytest.approx(np.array(ast.literal_eval(printed)), abs=1e-8)


@pytest.mark.parametrize(
    "words",
    [
        "--free speed --free b --where peak=2 --where 'integral(u) = 4'",
        "--free speed,b --where 'peak = 2; integral(u) = 4'",
        "free=speed free=b 'where=peak=2; integral(u) = 4'",
    ],
)
def test_the_spellings_of_free_and_where(petvi, words):
    out = petvi(f"solve 'u_t + b*u*u_x + u_xxx = 0' speed=3 b=5 --shape 320 --length 50 {words}")
    speed, b = re.search(r"found speed (\S+), b (\S+)", out).groups()
    assert (float(speed), float(b)) == pytest.approx((4, 6), rel=1e-8)


def test_a_saved_front_is_a_start_on_another_grid(petvi):
    line = f"solve '{NAGUMO}' --background 1,0 --free speed"
    assert "found speed 0.424264" in petvi(f"{line} a=0.2 --out front.npz")
    assert "found speed 0.353553" in petvi(
        f"{line} a=0.25 --start front.npz --shape 400 --length 120"
    )
    assert "leave --free out" in petvi("stability front.npz --free speed", 1)
    assert "no Petviashvili iteration" in petvi("analyze front.npz", 1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--background 1,,0", "not '1,,0'"),
        ("--background '(1, 0'", "a kink's left and right ones"),
        (
            "--background 1,0 --free speed --power 2",
            'give the power as a condition: --where "power',
        ),
        ("--background 1,0 --power 2", 'as in --free mu --where "power = 2"'),
    ],
)
def test_a_bad_option_is_explained(petvi, words, message):
    assert message in petvi(f"solve '{NAGUMO}' a=0.2 {words}", 1)


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def test_a_branch_of_fronts_and_one_in_a_condition(petvi):
    rest = "--free speed --shape 256 --length 70 --out b.csv"
    out = petvi(f"branch '{NAGUMO}' a=0.2 --background 1,0 --vary a --b 0.2 0.22 {rest}")
    assert "found speed from 0.3959797" in out
    assert table("b.csv")["speed"] == pytest.approx((1 - 2 * table("b.csv")["a"]) / 2**0.5)
    petvi(f"branch '{KDV}' speed=1 h=0.5 --where 'peak = h' --vary h --bounds 0.5 0.52 {rest}")
    assert table("b.csv")["speed"] == pytest.approx(2 * table("b.csv")["h"])


@pytest.mark.parametrize(
    "keys",
    [
        'background = [1, 0]\nfree = "speed"',
        '[options]\nbackground = "(1, 0)"\nfree = ["speed"]',
        'free = "speed"\n[fixed]\nbackground = ["2/2", 0]',
    ],
)
def test_a_study_of_fronts(petvi, keys):
    rest = '[grid]\nshape = 256\nlength = 70\n[sweep]\na = [0.2, 0.3]\n[output]\ncsv = "s.csv"'
    Path("study.toml").write_text(f'equation = "{NAGUMO}"\n{keys}\n{rest}')
    assert "found speed from 0.2828427" in petvi("sweep study.toml")
    assert table("s.csv")["speed"] == pytest.approx(np.array([0.6, 0.4]) / 2**0.5)


def test_a_study_of_a_model_under_a_condition(petvi):
    """A black soliton's energy is twice the integral of its squared slope."""
    keys = 'model = "cubic_quintic_nls"\nbackground = [-1, 1]\nfree = "mu"'
    rest = '[sweep]\nh = [0.35, 0.4]\n[output]\ncsv = "s.csv"'
    Path("study.toml").write_text(f'{keys}\nwhere = "integral(u_x^2) = h"\n{rest}')
    petvi("sweep study.toml")
    assert table("s.csv")["energy"] == pytest.approx([0.7, 0.8])
