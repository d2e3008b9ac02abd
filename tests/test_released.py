"""What was released keeps working."""

import json
import re

import pytest
from cases import ROOT
from interface import interface
from test_docs import CODE, PAGES, text

RELEASES = sorted((ROOT / "tests/released").glob("release_*"))
PROGRAM = re.compile(r"## (\S+)\n\n```python\n(.*?)```", re.DOTALL)


def programs_to_run():
    """The released programs, less those that test_docs.py runs as pages of today's manual."""
    todays = {"\n".join(CODE.findall(text(page))) for page in PAGES}
    return [
        pytest.param(program, id=f"{release.name}-{name}")
        for release in RELEASES
        for name, program in PROGRAM.findall(text(release / "manual.md"))
        if program not in todays
    ]


@pytest.mark.parametrize("program", programs_to_run())
def test_a_program_of_a_released_manual_runs(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(program, names)
    assert names["pv"].__name__ == "petvi_fast"


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_every_released_name_keeps_its_arguments(release):
    now = interface()
    for name, arguments in json.loads(text(release / "interface.json")).items():
        today = list(now[name])
        if arguments and arguments[-1].startswith("**"):  # new keywords stand before it
            assert arguments.pop() == today.pop(), name
        for old, new in zip(arguments, today[: len(arguments)], strict=True):
            assert new in (old, f"{old}=None"), name
        assert all("=" in added for added in today[len(arguments) :]), name
