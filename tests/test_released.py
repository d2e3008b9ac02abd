"""What was released keeps working."""

import json
import re

import pytest
from cases import ROOT
from interface import interface

RELEASED = ROOT / "tests/released"
PROGRAMS = dict(
    re.findall(
        r"## (\S+)\n\n```python\n(.*?)```", (RELEASED / "manual.md").read_text("utf-8"), re.DOTALL
    )
)


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_of_the_released_manual_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(PROGRAMS[name], names)
    assert names["pv"].__name__ == "petvi_fast"


def test_every_released_name_keeps_its_arguments():
    now = interface()
    for name, arguments in json.loads((RELEASED / "interface.json").read_text()).items():
        today = now[name]
        if arguments and arguments[-1].startswith("**"):  # new keywords stand before it
            assert arguments.pop() == today.pop(), name
        for old, new in zip(arguments, today[: len(arguments)], strict=True):
            assert new in (old, f"{old}=None"), name
        assert all("=" in added for added in today[len(arguments) :]), name
