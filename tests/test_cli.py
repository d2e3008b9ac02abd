import shlex
import subprocess
import sys

import numpy as np
import pytest
from cases import ROOT, environment

import petvi_fast as pv
from petvi_fast.cli import main

STUDY = """# Γ and é, for the encodings
model = "gkdv"
[grid]
shape = 256
length = 40
[fixed]
p = 3
[sweep]
c = { start = 1, stop = 2, num = 3 }
[output]
csv = "out.csv"
"""


@pytest.fixture
def petvi(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(line):
        try:
            code = main(shlex.split(line))
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


def test_the_main_job(tmp_path):
    words = (
        "solve benjamin2d Gamma=0.9 --shape 512 512 --length 256 128 --out lump.npz --plot lump.png"
    )
    done = subprocess.run(
        [sys.executable, "-m", "petvi_fast", *words.split()],
        cwd=tmp_path,
        env=environment(),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0
    assert "warning" not in done.stderr
    assert "peak 0.81208663" in done.stdout
    assert pv.load(tmp_path / "lump.npz").u.max() == pytest.approx(0.81208663, abs=1e-8)
    assert (tmp_path / "lump.png").stat().st_size > 20000


@pytest.mark.parametrize("options", ["--shape 150", "--shape 512 --length 20", "--tol 1e-5"])
def test_the_printed_error_is_near_the_true_one(petvi, options):
    out = petvi(f"solve gkdv p=3 {options} --out a.npz")[1]
    wave = pv.load("a.npz")
    error = abs(wave.u - wave.problem.exact).max() / wave.peak
    assert error / 3 < float(out.split("estimated error ")[1].split()[0]) < 10 * error


def test_a_condensate_is_solved_at_its_power(petvi):
    assert "shift -38.39854529, energy 26.13787034" in petvi("solve gpe depth=100 --out a.npz")[1]
    assert petvi("analyze a.npz")[0] == 0


def test_solve_then_analyze(petvi, tmp_path):
    assert petvi("solve gkdv --shape 512 p=3 --out a.npz")[0] == 0
    code, out, _ = petvi("analyze a.npz --plot s.png")
    assert (code, (tmp_path / "s.png").exists()) == (0, True)
    assert "orbitally convergent" in out
    assert "3, 1, 0.5, 0.3, 0.2" in out


def test_a_model_of_ones_own(petvi, tmp_path):
    (tmp_path / "my_waves.py").write_text(
        "import petvi_fast as pv\n"
        "def cubic(grid, c=1):\n"
        "    return pv.Problem(grid, lambda k: c + k**2, lambda u: u**3 * u.max() ** 0)\n"
    )
    out = petvi("solve my_waves:cubic c=2 --shape 512 --length 40 --tol 1e-12 --out a.npz")[1]
    assert "peak 2," in out
    assert "not traced, since it uses the array's .max" in out
    assert "--model" in petvi("analyze a.npz")[2]
    assert "orbitally" in petvi("analyze a.npz --model my_waves:cubic c=2")[1]
    assert "no default grid" in petvi("solve my_waves:cubic")[2]
    assert "peak 1," in petvi("solve my_waves:cubic c=1/2 --shape 512 --length 70 --tol 1e-12")[1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "required"),
        ("solve benjamin2", "Did you mean 'benjamin2d'"),
        ("solve benjamin2d gamma=0.5", "Did you mean 'Gamma'"),
        ("solve benjamin2d Gamma=1.1 --shape 64 64", "changes sign"),
        ("solve benjamin2d --shape 1000000 1000000", "memory"),
        ("solve gkdv p=two", "real number"),
        ("solve gkdv p", "name=value"),
        ("solve gkdv --shape many", "invalid int"),
        ("solve gkdv --length 3", "constant"),
        ("solve gkdv --out nowhere/a.npz", "does not exist"),
        ("solve gkdv --out a.txt", ".npz"),
        ("solve gkdv --plot a.doc", ".png"),
        ("solve nothing:here", "cannot import"),
        ("analyze missing.npz", "No such file"),
        ("sweep missing.toml", "No such file"),
    ],
)
def test_a_failure_is_one_line(petvi, tmp_path, line, words):
    code, out, err = petvi(line)
    assert (code != 0, out, err.count("\n")) == (True, "", 1)
    assert words in err
    assert not any(tmp_path.iterdir())


def test_models_lists_the_catalogue(petvi):
    out = petvi("models")[1]
    assert all(
        f"{name}: " in out and model.equation in out for name, model in pv.models.CATALOGUE.items()
    )


def test_paper(petvi, tmp_path):
    code, out, _ = petvi("paper --out figures")
    assert code == 0
    assert all(
        text in out
        for text in ("0.706399", "0.70640", "18.3726", "0.428571", "0.30413567", "0.287042")
    )
    assert len(list(tmp_path.glob("figures/figure?.png"))) == 6
    assert (tmp_path / "figures/tables.txt").read_text().split("Single well")[0] in (
        ROOT / "docs/paper.md"
    ).read_text()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_study_as_people_save_it(petvi, tmp_path, encoding, newline):
    (tmp_path / "a.toml").write_bytes(STUDY.replace("\n", newline).encode(encoding, "replace"))
    assert petvi("sweep a.toml")[0] == 0
    table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["peak"], np.sqrt([2, 3, 4]), rtol=1e-7)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("model", "modle", "Did you mean 'model'"),
        ("length", "lenght", "Did you mean 'length'"),
        ("[fixed]", "[fixd]", "Did you mean 'fixed'"),
        ("c = ", "C = ", "Did you mean 'c'"),
        ("stop", "stpo", "Did you mean 'stop'"),
        ("num = 3", "num = 1000000000000000", "memory"),
        ("num = 3", "step = -1", "lead from start to stop"),
        ("p = 3", "c = 3", "both"),
        ("out.csv", "a.toml", "must differ"),
        ("p = 3", "p = 0.5", "p > 1"),
        ("= 256", '= "256"', "must be a number"),
        ("= 256", "=", "not valid TOML"),
    ],
)
def test_a_mistake_in_a_study_is_named(petvi, tmp_path, old, new, words):
    (tmp_path / "a.toml").write_text(STUDY.replace(old, new), "utf-8")
    code, _, err = petvi("sweep a.toml")
    assert (code, err.count("\n")) == (1, 1)
    assert words in err


def test_the_example_study(petvi, tmp_path):
    (tmp_path / "study.toml").write_bytes((ROOT / "examples/study.toml").read_bytes())
    assert "400 of 400 points converged" in petvi("sweep study.toml")[1]
    assert {path.suffix for path in (tmp_path / "results").iterdir()} == {".zarr", ".csv", ".png"}


def test_a_typed_equation_needs_no_grid(petvi, tmp_path):
    code, out, err = petvi('solve "c*u - u_xx = u^2/2" c=0.001 --plot wave.png --out wave.csv')
    assert (code, err) == (0, "")
    assert "L = c + k^2" in out
    assert np.loadtxt("wave.csv", delimiter=",", skiprows=1)[:, 1].max() == pytest.approx(0.003)
    assert (tmp_path / "wave.png").stat().st_size > 10000


@pytest.mark.parametrize(
    ("line", "peak"),
    [
        ("gkdv c=400 --accuracy 1e-9", 600),
        ('"-u_xx = u^3" --power 8 --accuracy 1e-9', 8**0.5),
        ('"u - lap(u) = u^3" --ndim 2 --accuracy 1e-9', 2.20620086465),
        ('"c*u - u_xx = u^2" --shape 512 --length 90 c=1/3', 0.5),
        ("gkdv c=1/3 --accuracy 1e-10", 0.5),
        ('"c*u - u_xx = u^2; c = 4" --accuracy 1e-10', 6),
    ],
)
def test_accuracy_and_power(petvi, line, peak):
    assert petvi(f"solve {line} --out a.npz")[0] == 0
    assert pv.load("a.npz").peak == pytest.approx(peak, rel=1e-9)


def test_a_fault_in_a_text_is_pointed_at(petvi):
    code, _, err = petvi('solve "c*u - u_xx = u^2"')
    assert code == 1
    assert err.splitlines()[1:] == ["    c*u - u_xx = u^2", "    ^"]


@pytest.mark.parametrize("grid", ["", "[grid]\nshape = 512\nlength = 50\n"])
def test_a_study_may_type_its_equation(petvi, tmp_path, grid):
    study = f'equation = "c*u − u″ = u^p"\n{grid}{STUDY[STUDY.index("[fixed]") :]}'
    (tmp_path / "study.toml").write_text(study, "utf-8")
    assert petvi("sweep study.toml")[0] == 0
    table = np.genfromtxt("out.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["peak"], (2 * table["c"]) ** 0.5, rtol=1e-6)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (STUDY.replace("Γ and é", "波").replace("out.", "けっか.").encode("cp932"), "Shift-JIS"),
        (STUDY.replace("p = 3", "p\xa0= 3").encode(), "line 7 has a no-break space"),
        (rb'equation = "c*u - \nabla^2 u = u^2"' + b"\nsweep.c = [1]", "backslash of \\nabla"),
        (rb'equation = "\mu u - u_xx = u^2"' + b"\nsweep.mu = [1]", "between single quotes"),
        (b'model = "os:mkdir"\nsweep.path = ["made"]', "standard library"),
        (b'model = "numpy.f2py:os.mkdir"\nsweep.path = ["made"]', "numpy.f2py"),
    ],
    ids=[
        "Shift-JIS",
        "no-break space",
        "an escape",
        "no escape",
        "standard library",
        "through another module",
    ],
)
def test_an_unusable_study_names_its_cause(petvi, tmp_path, data, words):
    (tmp_path / "study.toml").write_bytes(data)
    code, _, error = petvi("sweep study.toml")
    assert code == 1
    assert words in error
    assert not (tmp_path / "made").exists()


def test_a_study_sweeps_the_power_and_is_resumed(petvi, tmp_path):
    study = 'equation = "-u_xx = g*u^3"\nfixed.g = 1\nsweep.power = [4, 8]\n'
    study += 'output = { store = "a.zarr", csv = "a.csv" }'
    (tmp_path / "study.toml").write_text(study)
    assert petvi("sweep study.toml")[0] == 0
    assert "2 points were reused" in petvi("sweep study.toml")[1]
    (tmp_path / "study.toml").write_text(study.replace("g = 1", "g = 2"))
    assert "Pass --retry" in petvi("sweep study.toml")[2]
    assert petvi("sweep study.toml --retry")[0] == 0
    shifts = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)["shift"]
    assert shifts == pytest.approx([4, 16], rel=1e-5)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("whitham c=1.2 --vary c --bounds 1.2 1.23 --shape 4096 --length 30", "at c = 1.2290407"),
        (
            "'c*u - u_xx = u^2' c=-1 --vary c --bounds -2e0 0 --length 6.283185307179586 "
            "--periodic --start 0",
            "branch point at c = -1:",
        ),
        ("'c*u - u_xx = u^2; c = 1' --vary c --bounds 1 2", "at c = 2"),
        ("'-u_xx = u^3' --vary power --power 4 --bounds 2 5 --start '-sech(x)'", "at power = 5"),
    ],
)
def test_branch(petvi, tmp_path, line, words):
    code, out, _ = petvi(f"branch {line} --out a.csv --plot a.png")
    assert (code, words in out) == (0, True)
    assert len(np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)) > 4


def test_stability_and_evolve(petvi, tmp_path):
    petvi("solve 'u - u_xx = u^3' --flow wave --out a.npz")
    code, out, _ = petvi("stability a.npz --plot a.png")
    assert (code, "grows as exp(1.73205" in out) == (0, True)
    assert petvi("evolve a.npz --time 1 --perturb 1e-4 --out b.npz --plot b.png")[0] == 0
    u = np.load(tmp_path / "b.npz")["u"]
    assert abs(u[-1] - u[0]).max() == pytest.approx(1e-4 * 2**0.5 * (np.cosh(3**0.5) - 1), rel=0.01)
    assert "--flow" in petvi("solve euler_solitary --out c.npz")[1] + petvi("stability c.npz")[2]


def test_a_range_by_steps_has_its_decimal_values_and_its_stop(petvi, tmp_path):
    study = STUDY.replace("start = 1, stop = 2, num = 3", "start = 1.1, stop = 1.4, step = 0.1")
    (tmp_path / "study.toml").write_text(study, "utf-8")
    assert petvi("sweep study.toml")[0] == 0
    rows = (tmp_path / "out.csv").read_text().splitlines()[1:]
    assert [row.partition(",")[0] for row in rows] == ["1.1", "1.2", "1.3", "1.4"]
