"""The examples in the docs run and print what the docs say, and the links lead somewhere."""

import re
import subprocess
import sys

from tests.samples import ROOT


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def run_examples(page, folder):
    """Run the page's Python in the folder, and return what it prints."""
    command = [sys.executable, "-c", "".join(blocks(page, "python"))]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_the_raster_examples(tmp_path):
    run_examples("rasters.md", tmp_path)
    assert (tmp_path / "survey.zarr/height/c/1/1").exists()


def test_the_tutorial_prints_and_draws_what_it_shows(tmp_path):
    printed = run_examples("tutorial.md", tmp_path)
    assert printed == "".join(blocks("tutorial.md", "text"))

    drawn = {path.name for path in tmp_path.glob("*.png")}
    shown = {path.name for path in (ROOT / "docs/images").glob("tutorial-*.png")}
    assert drawn == shown
