"""The training scripts run in processes of their own, since they change the tables that theirs codes with."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from bench.training import corpus
from bench.training.filter_examples import examples_for
from rbfis_codec import tables
from rbfis_codec.constants import VERSION
from tests.samples import colour

PROJECT = Path(__file__).parents[2]

OBSERVE_AND_REFIT = """
import sys
from pathlib import Path
from bench.training import coder, observation, output, planes

output.use_folder(Path(sys.argv[2]))
coded = list(planes.coded_planes(Path(sys.argv[1]), "fractal"))
log, by_root = observation.observe(coded, with_patches=True)
assert set(log[:, observation.VALUE_COLUMN]) == {0, 1}
assert len(log) > 4 * sum(len(it.payload) for it in coded)
coder.refit_patches(by_root)
"""


@pytest.fixture
def pictures(tmp_path):
    (tmp_path / "pictures").mkdir()
    Image.fromarray(colour(112, 112)).save(tmp_path / "pictures" / "one.png")
    return tmp_path / "pictures"


def python(*arguments):
    environment = os.environ | {"NUMBA_OPT": "0"}  # compiling takes far longer than the work
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=PROJECT, env=environment, capture_output=True, text=True)


def changed_tables(folder):
    """Those that differ from the format's, after a check that they keep their shape."""
    changed = set()
    for released in (tables.FOLDER / f"v{VERSION}").rglob("*.txt"):
        old, new = released.read_text(), (folder / released.relative_to(tables.FOLDER)).read_text()
        assert [len(line.split()) for line in new.splitlines()] == [
            len(line.split()) for line in old.splitlines()
        ]
        if new != old:
            changed.add(released.stem)
    return changed


def test_the_corpus_has_crops_of_the_packages_pictures_and_is_always_the_same(tmp_path):
    backgrounds = tmp_path / "unpacked/usr/share/backgrounds"
    backgrounds.mkdir(parents=True)
    Image.new("RGB", (1600, 1000), (200, 0, 0)).save(backgrounds / "large.jpg")
    Image.new("RGB", (100, 1000), (0, 200, 0)).save(backgrounds / "narrow.jpg")
    for name in ("one", "other"):
        corpus.build(tmp_path / name, tmp_path / "unpacked")
    paths = sorted((tmp_path / "one").iterdir())
    crops = [np.asarray(Image.open(path).convert("RGB")) for path in paths]
    assert len(crops) == 12 and {crop.shape for crop in crops} == {(corpus.SIDE, corpus.SIDE, 3)}
    assert crops[0].mean(axis=(0, 1)) == pytest.approx([200, 0, 0], abs=2)
    assert all(path.read_bytes() == (tmp_path / "other" / path.name).read_bytes() for path in paths)


def test_the_filters_examples_have_the_channels_of_their_tables(pictures):
    for name, channels in (("fractal", 8), ("chroma", 12)):
        example = examples_for(pictures, name)[0]
        assert example.inputs.shape == (56, 56, channels) and example.wanted.shape == (56, 56, 4)
        assert 0 < example.wanted.std() < 0.5


def test_training_refuses_to_write_over_the_formats_tables(pictures):
    ended = python("-m", "bench.training.coder", pictures, tables.FOLDER)
    assert ended.returncode == 1 and "never change" in ended.stderr


def test_patches_are_refitted_into_the_folder_named(pictures, tmp_path):
    ended = python("-c", OBSERVE_AND_REFIT, pictures, tmp_path / "tables")
    assert ended.returncode == 0, ended.stderr
    assert "patch_weights" in changed_tables(tmp_path / "tables") <= {"patch_weights", "term_patches"}


@pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="PyTorch is too large for the test extra")
def test_the_networks_are_refitted_into_the_folder_named(pictures, tmp_path):
    for script, *arguments in (("coder", "hybrid"), ("post_filter", "chroma", 20, 0.05)):
        ended = python("-m", f"bench.training.{script}", pictures, tmp_path / "tables", *arguments)
        assert ended.returncode == 0, ended.stderr
    assert changed_tables(tmp_path / "tables") == {"hybrid_weights", "hybrid_hidden", "chroma"}
