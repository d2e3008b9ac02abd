"""Files, pictures, the command line, the catalogue and the paper on radial and unbounded grids."""

import json
import pickle
import shlex

import numpy as np
import pytest
import scipy.io
from cases import ROOT
from numpy.testing import assert_allclose, assert_array_equal

import petvi_fast as pv
import petvi_fast.reference
from petvi_fast.cli import main
from petvi_fast.cli._parser import parse_arguments
from petvi_fast.paper._whole_plane import both_lumps, whole_plane_tables

BALL, RING = pv.RadialGrid(200, 16.0, 3), pv.RadialGrid(96, 24.0, 2, -1)
LINE, PLANE = pv.UnboundedGrid(64, 2.0), pv.UnboundedGrid((64, 48), (5.0, 4.0))
NLS = "u - lap(u) = |u|^2*u"
#: The powers of that equation's ground states in two and three dimensions, and of its first vortex.
TOWNES, GROUND_STATE, VORTEX = 11.7008965246, 18.8972513026, 48.29834986

PROBLEMS = {
    "functions": lambda: pv.Problem(
        BALL, lambda k: 1 + k**2, lambda u: u**3, potential=lambda r: -np.exp(-(r**2))
    ),
    "vortex": lambda: pv.equation("I*u_t + lap(u) + |u|^2*u = 0", RING, frequency=1),
    "eliminated": lambda: pv.equation(
        "u - lap(u) = v*u; -lap(v) = u^2", pv.RadialGrid(96, 24.0, 3)
    ),
    "given function": lambda: pv.equation(
        "u - lap(u) - V(r)*u = u^2", pv.RadialGrid(96, 20.0, 4), V=lambda r: np.exp(-(r**2))
    ),
    "moving": lambda: pv.equation(
        "I*u_t + u_xx + |u|^2*u = 0", pv.UnboundedGrid(128, 3.0), frequency=1, speed=0.5
    ),
    "lump": lambda: pv.models.kp1(PLANE),
    "multiplier": lambda: pv.Problem(
        LINE, lambda k: 1 + abs(k), pv.Power(2, multiplier=lambda k: 1 / (1 + k**2))
    ),
}
WITH_LAMBDAS = ("functions", "given function", "multiplier")  # which no pickle can hold


@pytest.fixture
def petvi(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


# Files.


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_wave_comes_back_whole(tmp_path, name):
    wave = pv.solve(PROBLEMS[name]())
    copies = [] if name in WITH_LAMBDAS else [pickle.loads(pickle.dumps(wave))]
    for suffix in ("npz", "mat"):
        wave.save(tmp_path / f"wave.{suffix}")
        copies.append(pv.load(tmp_path / f"wave.{suffix}"))
    for back in copies:
        assert (type(back.grid), back.grid) == (type(wave.grid), wave.grid)
        assert (back.peak, back.power) == (wave.peak, wave.power)
        assert back.parameters.keys() == wave.parameters.keys()
        assert_array_equal(back.u, wave.u)
        assert pv.solve(back.problem, back.u).peak == pytest.approx(wave.peak, rel=1e-8)


def test_every_export_has_the_points_and_weights_that_give_the_power(tmp_path):
    wave = pv.solve(pv.equation(NLS, BALL))
    wave.save(tmp_path / "wave.mat")
    wave.save(tmp_path / "wave.csv")
    table = np.genfromtxt(tmp_path / "wave.csv", delimiter=",", names=True)
    assert table.dtype.names == ("r", "u", "weights")
    for data in (scipy.io.loadmat(tmp_path / "wave.mat"), table, wave.to_xarray()):
        assert_array_equal(np.ravel(data["r"]), BALL.x[0])
        assert float((data["weights"] * data["u"] ** 2).sum()) == pytest.approx(GROUND_STATE, 1e-5)
    lump = pv.solve(pv.models.kp1(PLANE)).to_xarray()
    assert float((lump.weights * lump.u**2).sum()) == pytest.approx(24 * np.pi, rel=1e-3)


@pytest.mark.parametrize(("grid", "version"), [(pv.Grid(128, 30.0), 2), (RING, 3), (LINE, 3)])
def test_only_the_new_grids_need_the_new_version(tmp_path, grid, version):
    pv.solve(pv.Problem(grid, lambda k: 1 + k**2, pv.ModulusPower(2))).save(tmp_path / "wave.npz")
    with np.load(tmp_path / "wave.npz") as file:
        assert file["version"] == version


@pytest.mark.parametrize(
    ("name", "grid", "power"),
    [("vortex_v3.npz", RING, VORTEX), ("unbounded_v3.mat", LINE, 2 * np.pi)],
)
def test_version_3_files_open(name, grid, power):
    wave = pv.load(ROOT / "tests/samples" / name)
    assert wave.grid == grid
    assert pv.solve(wave.problem, wave.u).power == pytest.approx(power, rel=1e-5)


def _changed(folder, change):
    """The path of a copy of the sample vortex, after a change to its problem or its arrays."""
    with np.load(ROOT / "tests/samples/vortex_v3.npz") as file:
        arrays = dict(file)
    info = json.loads(str(arrays["info"]))
    change(info["problem"], arrays)
    np.savez(folder / "changed.npz", **arrays | {"info": json.dumps(info)})
    return folder / "changed.npz"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda info, _: info["grid"].update(charge=2), "entry r is not that of its grid"),
        (lambda info, _: info["grid"].update(charge=0, ndim=4), "entry weights is not"),
        (lambda info, _: info["grid"].update(radius=-1), "radius must be"),
        (lambda info, _: info["grid"].update(kind="polar"), "kind 'polar'"),
        (lambda info, _: info["grid"].update(kind="unbounded", scale=2), "entry x is not"),
        (lambda info, _: info.pop("grid"), "kind of its grid"),
        (lambda info, _: info.update(length=[48.0], center=[0.0]), "kind of its grid"),
    ],
)
def test_a_grid_that_contradicts_its_file_is_refused(tmp_path, change, words):
    with pytest.raises(ValueError, match=f"is damaged.*{words}"):
        pv.load(_changed(tmp_path, change))


def test_a_file_opens_on_a_machine_that_rounds_the_roots_differently(tmp_path):
    pv.solve(PROBLEMS["functions"]()).save(tmp_path / "wave.npz")
    with np.load(tmp_path / "wave.npz") as file:
        moved = {name: file[name] * (1 + 3e-11) for name in ("r", "weights", "symbol")}
        np.savez(tmp_path / "moved.npz", **dict(file) | moved)
    assert pv.load(tmp_path / "moved.npz").grid == BALL


# Pictures.


def test_a_vortex_is_drawn_from_the_origin():
    wave = pv.solve(pv.equation(NLS, RING))
    figure = wave.plot()
    assert "radial in 2 dimensions, charge -1" in " ".join(figure.get_suptitle().split())
    r, u = figure.axes[0].lines[0].get_data()
    assert (figure.axes[0].get_xlabel(), r[0], u[0]) == ("r", 0, 0)
    assert u.max() == pytest.approx(wave.peak, rel=1e-4)


def test_a_lump_is_drawn_on_true_coordinates_with_its_tails():
    panels = {each.get_title(): each for each in pv.solve(pv.models.kp1(PLANE)).plot().axes}
    x, u = panels["section along x through the peak"].lines[0].get_data()
    assert 10 < x[-1] < 25
    assert_allclose(u, 12 * (3 - x**2) / (3 + x**2) ** 2, atol=1e-3)
    (tails,) = [panel for title, panel in panels.items() if title.startswith("tails")]
    x, u = tails.lines[0].get_data()
    assert (tails.get_xscale(), tails.get_yscale()) == ("log", "log")
    assert x[-1] > 100
    assert u[-3] * x[-3] ** 2 == pytest.approx(12, rel=0.05)


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_failure_on_an_unbounded_grid_is_drawn(tmp_path, value):
    wave = pv.solve(pv.models.benjamin_ono(LINE))
    wave.u = np.full(64, value)
    wave.plot(tmp_path / "wave.png")


# The command line.


@pytest.mark.parametrize(
    ("words", "grid", "power"),
    [
        (f"'{NLS}' --radial --ndim 3", "RadialGrid(", GROUND_STATE),
        ("'u - lap(u) = u^2' --radial --ndim 4", "ndim=4", 408.85688668),
        (f"'{NLS}' --charge 1", "charge=1", VORTEX),
        (f"'{NLS}' --shape 128 --radius 20 --ndim 2", "RadialGrid(128, radius=20.0", TOWNES),
        ("nls --radial --ndim 2", "RadialGrid(", TOWNES),
        ("'u + op(|k|, u) = u^2/2' --unbounded", "UnboundedGrid(", 8 * np.pi),
        ("benjamin_ono --shape 64 --scale 2", "UnboundedGrid((64,), scale=(2.0,))", 8 * np.pi),
        ("benjamin_ono --unbounded", "UnboundedGrid(", 8 * np.pi),
    ],
)
def test_solve_takes_each_kind_of_grid(petvi, words, grid, power):
    code, out, err = petvi(f"solve {words} --out wave.npz")
    assert (code, err) == (0, "")
    assert grid in out
    assert pv.load("wave.npz").power == pytest.approx(power, rel=1e-5)


@pytest.mark.parametrize(
    ("words", "error"),
    [
        (f"solve '{NLS}' radial=True", "write --radial"),
        (f"solve '{NLS}' --radial ndim=3", "write --ndim"),
        (f"solve '{NLS}' --radial --unbounded", "radial and unbounded are for different kinds"),
        (f"solve '{NLS}' --radial --shape 64 --length 9", "a radial one has a radius"),
        (f"solve '{NLS}' --radial --ndim 2 --shape 64", "both the shape and the radius"),
        (f"solve '{NLS}' --scale 2", "both the shape and the scale"),
        (f"solve '{NLS}' --radius 9 --shape 64 64", "is one number"),
        (f"solve '{NLS}' --ndim 4", "--radial"),
        (f"solve '{NLS}' --radial", "as in --ndim 3"),
        ("solve nls --ndim 4", "unless the grid is radial"),
        ("solve nls --radial", "needs ndim"),
        ("solve nls --charge 1 --ndim 3", "only a wave in the plane"),
        (f"stability {ROOT}/tests/samples/vortex_v3.npz --charge 2", "leave --charge out"),
    ],
)
def test_options_that_make_no_grid_are_refused(petvi, words, error):
    code, _, err = petvi(words)
    assert code == 1
    assert error in err


def test_released_abbreviations_keep_their_meaning():
    assert parse_arguments(["stability", "nls", "--c", "3"]).count == 3
    assert parse_arguments(["stability", "nls"]).count == 6
    words = "branch nls --vary mu --bounds 1 2 --c table.csv"
    assert parse_arguments(words.split()).out == "table.csv"


@pytest.mark.parametrize(
    ("grid", "swept", "powers"),
    [
        ("shape = 128\nradius = 20\nndim = 2", "c = [1, 2]", [TOWNES, TOWNES]),
        ("radial = true\n[fixed]\nc = 1", "charge = [0, 1]", [TOWNES, VORTEX]),
    ],
)
def test_a_study_takes_a_radial_grid(petvi, tmp_path, grid, swept, powers):
    study = f'equation = "c*{NLS}"\n[grid]\n{grid}\n[sweep]\n{swept}\n[output]\ncsv = "out.csv"'
    (tmp_path / "study.toml").write_text(study)
    assert petvi("sweep study.toml")[0] == 0
    assert_allclose(np.genfromtxt("out.csv", delimiter=",", names=True)["power"], powers, 1e-5)


# The catalogue, the reference and the paper.


@pytest.mark.parametrize("name", ["gkdv", "benjamin_ono", "ilw", "nls", "second_harmonic"])
def test_a_closed_form_holds_on_the_whole_line(name):
    problem = pv.models.CATALOGUE[name].build(pv.UnboundedGrid(256, 4.0))
    assert_allclose(pv.solve(problem).u, problem.exact, atol=1e-7)


def test_the_catalogue_takes_a_radial_grid_of_any_dimension():
    wave = pv.solve(pv.models.zakharov_kuznetsov(pv.RadialGrid(160, 24.0, 4)))
    assert wave.peak == pytest.approx(8.6719343000, rel=1e-7)
    cloud = pv.solve(pv.models.gpe(pv.RadialGrid(96, 12.0, 3), beta=1000))
    assert cloud.shift == pytest.approx(-8.6703153557, rel=1e-8)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: pv.models.gpe(BALL, gamma_z=2), "round trap"),
        (lambda: pv.models.gpe(BALL, depth=1), "depth is not radial"),
        (lambda: pv.models.gpe(RING, omega=0.5), "omega is not radial"),
        (lambda: pv.models.gpe(BALL, dipolar=1), "dipolar is not radial"),
        (lambda: pv.models.nls(BALL, speed=1), "radial"),
        (lambda: pv.models.kp1(pv.RadialGrid(64, 20.0, 2)), "radial"),
        (lambda: pv.models.gkdv(BALL), "1 dimension"),
        (lambda: pv.models.euler_periodic(LINE), "periodic Grid"),
        (lambda: petvi_fast.reference.solve(pv.models.gkdv(LINE)), "covers periodic boxes"),
    ],
)
def test_what_does_not_hold_on_the_grid_is_refused(build, words):
    with pytest.raises(ValueError, match=words):
        build()


@pytest.mark.filterwarnings("ignore::petvi_fast.DomainWarning")
def test_the_papers_lump_is_compared_with_that_in_the_whole_plane():
    box = pv.Grid((128, 64), (48.0, 40.0))
    x, y = box.x
    exact = 12 * (3 - x**2 + y**2) / (3 + x**2 + y**2) ** 2
    lumps = both_lumps(0.0, exact, box, pv.UnboundedGrid((96, 96), 7.0))
    assert lumps.whole.power == pytest.approx(24 * np.pi, rel=1e-4)
    assert lumps.distance == pytest.approx(abs(lumps.periodic.u - exact).max() / 4, rel=1e-2)
    rows = whole_plane_tables({0.0: lumps}, count=4).split("\n\n")[1].splitlines()[2:]
    assert_allclose(list(map(float, rows)), [2, 1, 1, 0.787296], atol=1e-5)
    assert "0.787296" in (ROOT / "docs/paper.md").read_text()


def test_a_saved_wave_moves_to_a_periodic_grid_as_the_refusal_advises(petvi):
    assert petvi('solve "u_t + u*u_x = (|D|u)_x" --speed 1 --unbounded --out wave.npz')[0] == 0
    status, _, error = petvi("evolve wave.npz --time 1")
    assert status == 1
    assert "--shape and --length" in error
    assert "both" in petvi("evolve wave.npz --time 1 --shape 512")[2]
    assert petvi("evolve wave.npz --time 1 --shape 512 --length 100 --out run.npz")[0] == 0
    with np.load("run.npz") as run:
        assert abs(run["u"][-1] - 4 / (1 + run["x"] ** 2)).max() < 4e-3
