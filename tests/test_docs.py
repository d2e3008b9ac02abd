"""The manual's code runs, its generated pages are current, and the layers hold."""

import re
import runpy
import textwrap

import pytest
from cases import ROOT

import petvi_fast as pv
from petvi_fast._methods import Job, Settings
from petvi_fast.problem import model_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE = re.compile(r"(?<!needs a cluster -->\n)^```python\n(.*?)```", re.DOTALL | re.MULTILINE)


def text(path):
    return path.read_text("utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if CODE.search(text(p))], ids=lambda p: p.name)
def test_the_code_on_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(CODE.findall(text(page))), names)
    assert names["pv"] is pv


@pytest.mark.parametrize(
    ("equation", "peak"), [("u - u_xx = u^2", 1.5), ("u - u_xx - sech(x)^2*u = u^3", 1.0)]
)
def test_the_contributors_sample_method_solves(equation, peak):
    source = re.search(r"   ```python\n(.*?)```", text(ROOT / "docs/architecture.md"), re.DOTALL)[1]
    names = {"__package__": "petvi_fast._methods"}
    exec(textwrap.dedent(source), names)
    grid = pv.Grid(512, 60.0)
    job = Job(model_of(pv.equation(equation, grid)), 1 / (1 + grid.x[0] ** 4), Settings())
    assert names["relaxed"](job).u.max() == pytest.approx(peak, rel=1e-8)


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_prints_a_small_error(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script))
    assert float(capsys.readouterr().out.rpartition("error:")[2]) < 1e-7


def test_generated_pages_are_current_and_complete():
    for name, page in runpy.run_path(str(ROOT / "docs/generate.py"))["PAGES"].items():
        assert text(ROOT / "docs" / name) == page(), "run python docs/generate.py"
    assert [n for n in pv.__all__ if f"### `{n}" not in text(ROOT / "docs/api.md")] == ["models"]


def test_every_status_has_its_cure_and_every_link_its_file():
    assert all(f"| `{status}` |" in text(ROOT / "docs/troubleshooting.md") for status in pv.Status)
    for page in PAGES:
        for link in re.findall(r"\]\((?!http)([\w./]+)[^)]*\)", text(page)):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
