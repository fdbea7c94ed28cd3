"""The examples in the docs run and print what the docs say, and the links lead somewhere."""

import re
import subprocess
import sys

import pytest

from tests.samples import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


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


def test_the_examples_of_comparing(tmp_path):
    assert "BD-rate" in run_examples("compare.md", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"curves.png", "maps.png"}


def test_the_example_of_decode_picture():
    (example,) = [block for block in blocks("api.md", "python") if "decode_picture" in block]
    subprocess.run([sys.executable, "-c", example], check=True)


def test_the_tutorial_prints_and_draws_what_it_shows(tmp_path):
    printed = run_examples("tutorial.md", tmp_path)
    assert printed == "".join(blocks("tutorial.md", "text"))

    drawn = {path.name for path in tmp_path.glob("*.png")}
    shown = {path.name for path in (ROOT / "docs/images").glob("tutorial-*.png")}
    assert drawn == shown


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_within_the_project_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
