"""The examples in the docs run and print what the docs say, the options are named, and the links hold."""

import dataclasses
import os
import re
import shutil
import subprocess
import sys

import click
import numpy as np
import pytest
import rasterio
import tifffile
import xarray
from PIL import Image

import rbfis_codec as rc
from rbfis_codec.cli.group import rbfis
from rbfis_codec.options.decoding import DecodeOptions
from rbfis_codec.options.encoding import EncodeOptions
from tests.samples import ROOT, colour, grey, hills

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]

# What the examples of each page leave behind, among other files.
SHELL_OUTPUTS = {
    "../README.md": ["photo.rfi"],
    "getting-started.md": ["photo.rfi", "screenshot.rfi", "scan.rfi", "cells.rfi", "dem.rfi", "weather.zarr"],
    "cli.md": ["copy.png", "coded/page.rfi", "scan.rfi"],
    "rasters.md": ["part.tif", "back.npy", "small.zarr/t2m"],
    "pages.md": ["copy.tif", "stack.png"],
}
PYTHON_OUTPUTS = {
    "../README.md": [],
    "getting-started.md": SHELL_OUTPUTS["getting-started.md"],
    "api.md": ["photo.rfi"],
    "files.md": ["photo.rfi", "exact.rfi"],
    "rasters.md": ["v2.zarr", "weather.zarr/t2m", "survey.zarr/height/c/1/1"],
    "bounds.md": [],
}


def blocks(page, language):
    text = (DOCS / page).read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def run_examples(page, folder):
    """Run the page's Python in the folder, and return what it prints."""
    examples = blocks(page, "python")
    assert examples
    command = [sys.executable, "-c", "".join(examples)]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def run_commands(page, folder):
    """Run the page's `rbfis` commands in a shell. The others install and build, which `.ci/run` covers."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    commands = [line for line in lines if line.startswith("rbfis ")]
    assert commands
    for command in commands:  # one by one, since `sh -e` lets a failure before && pass
        script = f'rbfis() {{ "$PYTHON" -m rbfis_codec "$@"; }}\n{command}'
        subprocess.run(
            ["sh", "-c", script], cwd=folder, check=True, env=os.environ | {"PYTHON": sys.executable}
        )


def write_pictures(folder):
    for name in ("photo.png", "photo.jpg", "screenshot.png"):
        Image.fromarray(colour()).save(folder / name)
    for name in ("scans/page.png", "kodak/one.png", "kodak/two.png"):
        (folder / name).parent.mkdir(exist_ok=True)
        Image.fromarray(grey()).save(folder / name)
    Image.fromarray(grey()).save(folder / "scan.tif")
    cells = np.random.default_rng(0).poisson(400, (3, 48, 64)).astype(np.uint16)
    tifffile.imwrite(folder / "cells.tif", cells[0])
    tifffile.imwrite(folder / "stack.tif", cells, photometric="minisblack")


def write_rasters(folder):
    heights = hills()
    place = {"crs": "EPSG:32632", "transform": rasterio.Affine(30, 0, 500_000, 0, -30, 5_000_000)}
    shape = {"height": heights.shape[0], "width": heights.shape[1], "count": 1}
    with rasterio.open(folder / "dem.tif", "w", dtype=heights.dtype, **shape, **place) as dem:
        dem.write(heights, 1)
    np.save(folder / "cube.npy", np.stack([heights, heights + 1]).astype(np.float64))

    temperatures = np.where(heights < 300, np.nan, 300 - heights / 100)
    weather = xarray.Dataset({"t2m": (("y", "x"), temperatures), "dust": (("y", "x"), np.exp(heights / -20))})
    packing = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -999}
    weather.to_netcdf(folder / "weather.nc", encoding={"t2m": packing})


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """Small files under the names that the examples use."""
    folder = tmp_path_factory.mktemp("inputs")
    write_pictures(folder)
    write_rasters(folder)
    return folder


@pytest.fixture
def folder(inputs, tmp_path):
    return shutil.copytree(inputs, tmp_path / "examples")


@pytest.mark.parametrize("page", SHELL_OUTPUTS)
def test_the_commands_run(page, folder):
    run_commands(page, folder)
    assert not [name for name in SHELL_OUTPUTS[page] if not (folder / name).exists()]


@pytest.mark.parametrize("page", PYTHON_OUTPUTS)
def test_the_python_runs(page, folder):
    run_examples(page, folder)
    assert not [name for name in PYTHON_OUTPUTS[page] if not (folder / name).exists()]


def test_the_examples_of_comparing(tmp_path):
    assert "BD-rate" in run_examples("compare.md", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"curves.png", "maps.png"}


def test_the_tutorial_prints_and_draws_what_it_shows(tmp_path):
    printed = run_examples("tutorial.md", tmp_path)
    assert printed == "".join(blocks("tutorial.md", "text"))

    drawn = {path.name for path in tmp_path.glob("*.png")}
    shown = {path.name for path in (DOCS / "images").glob("tutorial-*.png")}
    assert drawn == shown


def named_in(*pages):
    """The words and flags that these pages set as code."""
    spans = [span for page in pages for span in re.findall(r"`([^`]+)`", prose(DOCS / page))]
    return set(re.findall(r"[\w-]+", " ".join(spans)))


def test_the_reference_names_all_of_the_python_interface():
    options = {field.name for kind in (EncodeOptions, DecodeOptions) for field in dataclasses.fields(kind)}
    keys = rc.info(rc.encode(grey(8, 8)))
    assert {*rc.__all__, *options, *keys} - named_in("api.md", "files.md", "paper.md") == set()


@pytest.mark.parametrize("name", ["encode", "decode", "info", "zarr"])
def test_the_reference_names_every_flag(name):
    command = rbfis.get_command(click.Context(rbfis), name)
    flags = {flag for option in command.params for flag in option.opts if flag.startswith("-")}
    commands = set(" ".join(blocks("paper.md", "sh")).split())
    assert flags - named_in("api.md", "cli.md", "rasters.md") - commands == set()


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
