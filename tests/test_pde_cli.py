"""PDEs on the command line and in study files."""

import csv
import shlex

import numpy as np
import pytest
from scipy.io import loadmat

import petvi_fast as pv
from petvi_fast.cli import main

KDV = '"u_t + 6*u*u_x + u_xxx = 0"'
NLS = '"I*u_t + u_xx/2 + |u|^2*u = 0"'
FIBRE = '"I*A_z + A_tt/2 + |A|^2*A = 0" time=z'
HEAT = '"2*u_t = u_xx - u + u^3"'
GRID = "--shape 256 --length 40"


@pytest.fixture
def petvi(tmp_path, monkeypatch, capsys):
    """Run a command, and return its output. It must succeed, or else say what it `fails` with."""
    monkeypatch.chdir(tmp_path)

    def run(line, fails=None):
        try:
            code = main(shlex.split(line))
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        assert (code != 0 and fails in err) if fails else code == 0, err
        return out + err

    return run


def column(name):
    with open("out.csv") as file:
        return np.array([float(row[name]) for row in csv.DictReader(file)])


@pytest.mark.parametrize(
    ("words", "peak"),
    [
        (f"{KDV} speed=4", 2),
        (f"{KDV} --speed 8/2 {GRID}", 2),
        (f"{NLS} --speed -1/2 --frequency 1 {GRID}", 1.75**0.5),
        (f"{FIBRE} frequency=2 {GRID}", 2),
        (f'{FIBRE} frequency=2 --start "frequency*sech(t)" {GRID}', 2),
        (f"{FIBRE} --power 4 {GRID}", 2),
        (f'"time*u - u_xx = speed*u^2" time=1/2 speed=3 {GRID}', 0.25),
    ],
)
def test_solve(petvi, words, peak):
    petvi(f"solve {words} --out wave.npz")
    assert pv.load("wave.npz").peak == pytest.approx(peak, 1e-5)


@pytest.mark.parametrize("speeds", ["speed=0.2,-1/4", "speed=[0.2,-0.25]", "--speed 0.2 -0.25"])
def test_a_list_of_speeds(petvi, speeds):
    text = NLS.replace("u_xx", "lap(u)")
    petvi(f"solve {text} {speeds} frequency=0.5 --shape 64 64 --length 18 --out wave.npz")
    found = pv.load("wave.npz").problem.parameters
    assert found == {"speed_x": 0.2, "speed_y": -0.25, "frequency": 0.5}


def test_branch(petvi):
    petvi(f"branch {FIBRE} --frequency 1 --vary frequency --bounds 1 1.2 {GRID} --out out.csv")
    np.testing.assert_allclose(column("peak") ** 2, 2 * column("frequency"), 1e-7)


def test_stability_of_a_file_and_of_an_equation(petvi):
    petvi(f"solve {HEAT} {GRID} --out wave.mat")
    for words in ("wave.mat", f"{HEAT} {GRID}"):
        said = petvi(f"stability {words} --count 1")
        assert all(part in said for part in ("unstable", "1.5", HEAT.strip('"')))


def test_a_wave_is_solved_and_evolved(petvi):
    petvi(f"evolve {HEAT} {GRID} --time 1 --perturb 1e-5 --out run.npz")
    run = np.load("run.npz")
    change = abs(run["u"] - 2**0.5 / np.cosh(run["x"])).max(1)
    assert change[-1] / change[0] == pytest.approx(np.exp(1.5), 1e-2)
    assert run["pde"] == HEAT.strip('"')


@pytest.mark.parametrize("grid", [GRID, ""])
def test_a_start_is_evolved(petvi, grid):
    petvi(f'evolve {KDV} --start "2*sech(x)^2" --time 0.5 {grid} --tol 1e-6 --out run.npz')
    run = np.load("run.npz")
    np.testing.assert_allclose(run["u"][-1], 2 / np.cosh(run["x"] - 2) ** 2, atol=1e-4)


def test_a_start_has_a_velocity(petvi):
    start = '--start "exp(-x^2)" --velocity "-2*x*exp(-x^2)"'
    petvi(f'evolve "u_tt = c^2*u_xx" c=1 {start} --time 2 {GRID} --out run.mat')
    run = loadmat("run.mat")
    x = run["x"].ravel() + 2
    np.testing.assert_allclose(run["u"][-1], np.exp(-(x**2)), atol=1e-7)
    np.testing.assert_allclose(run["velocity"][-1], -2 * x * np.exp(-(x**2)), atol=1e-7)


def test_a_start_for_a_saved_wave_or_a_catalogue_name(petvi):
    petvi(f"solve {KDV} speed=1 {GRID} --out wave.npz")
    petvi('evolve wave.npz --start "2*sech(x)^2" --time 0.5 --out run.npz')
    run = np.load("run.npz")  # in the saved wave's frame
    np.testing.assert_allclose(run["u"][-1], 2 / np.cosh(run["x"] - 1.5) ** 2, atol=1e-4)
    assert "mass" in petvi(f'evolve gkdv --start "-sech(x)/9" --time 0.1 {GRID}')


def test_a_saved_wave_is_a_start(petvi):
    petvi(f"solve {KDV} speed=4 --out wave.npz")
    petvi(f"evolve {KDV} --start wave.npz --time 0.5 {GRID} --out run.npz")
    run = np.load("run.npz")
    np.testing.assert_allclose(run["u"][-1], 2 / np.cosh(run["x"] - 2) ** 2, atol=1e-4)


@pytest.mark.filterwarnings("default::petvi_fast.FlowWarning")
def test_a_flow_warning_is_one_plain_line(petvi):
    said = petvi(f'evolve "u_xx - u + u^3 = 0" --flow gradient {GRID} --time 0.1 --perturb 1e-3')
    (line,) = [line for line in said.splitlines() if "negated" in line]
    assert line.startswith("petvi: warning: ")
    assert line.endswith("leave --flow out")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"solve {KDV} speed=4 --flow kdv", "leave --flow out"),
        (f"branch {KDV} speed=1 --vary speed --bounds 1 2 --flow kdv", "leave --flow out"),
        (f"solve {KDV} speed=4 --speed 3", "speed is given twice"),
        (f"solve {KDV} speed=1,2", "one for each axis"),
        (f"evolve {NLS} --time z", "write time=z"),
        (f'evolve {KDV} --start "sech(x)" --perturb 0.1', "leave one out"),
        (f'evolve {KDV} --start "sech(x)" --power 2', "leave --power out"),
        (f"evolve {KDV}", "with no --start"),
        ('stability "u - u_xx = u^3"', "--flow with one of"),
        ("stability wave.npz speed=2", "leave speed=2 out"),
        ("evolve wave.npz --shape 64", "leave --shape out"),
        ("evolve missing", "No such file"),
    ],
)
def test_mistakes(petvi, line, message):
    pv.solve(pv.equation(KDV.strip('"'), pv.Grid(128, 40.0), speed=1)).save("wave.npz")
    petvi(line, fails=message)


@pytest.mark.parametrize("table", ["", "[fixed]", "[options]"])
def test_a_study_takes_the_frame(petvi, tmp_path, table):
    (tmp_path / "study.toml").write_text(f"""
        equation = "I*A_z + A_tt/2 + |A|^2*A = 0"
        {table}
        time = "z"
        frequency = [1]
        [grid]
        shape = 256
        length = 40
        [sweep]
        speed = [-0.5, 0, 0.5]
        [output]
        csv = "out.csv"
    """)
    petvi("sweep study.toml")
    np.testing.assert_allclose(column("peak") ** 2, 2 - column("speed") ** 2, 1e-7)
