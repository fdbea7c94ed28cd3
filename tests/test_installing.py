"""The commands that messages suggest would work."""

import re
import tomllib

from tests.samples import ROOT

SOURCES = {path: path.read_text("utf-8") for path in (ROOT / "rbfis_codec").rglob("*.py")}


def test_every_extra_that_a_message_names_exists():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    named = set(re.findall(r"installing\.command\(.(\w+).\)", "".join(SOURCES.values())))
    assert named and named <= set(project["optional-dependencies"])


def test_no_message_spells_out_a_command_of_its_own():
    assert [path.name for path, source in SOURCES.items() if "pip install" in source] == ["installing.py"]
