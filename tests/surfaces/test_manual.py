"""The manual's examples run, and their assertions hold."""

import re
import runpy
from pathlib import Path

MANUAL = Path(__file__).parents[2] / "docs" / "surfaces.md"


def test_the_examples(tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    (tmp_path / "examples.py").write_text("".join(blocks), encoding="utf-8")
    assert runpy.run_path(str(tmp_path / "examples.py"))["heights"].shape == (487, 487)
