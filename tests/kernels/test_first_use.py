"""Kernels without a built library, in a copy of the package that has two small modules more."""

import os
import shutil
import subprocess
import sys

import pytest

from rbfis_codec.kernels import sources

PROBE = """
import numpy as np
from rbfis_codec.kernels import Array, entry
from rbfis_codec.probed import (
    ADDED,
)

@entry(Array(np.int64, "length"), int)
def probe(array, at) -> int:
    return array[at] + ADDED
"""
SCRIPT = """
import logging, sys, numpy as np
logging.basicConfig(level=logging.INFO, stream=sys.stdout, format="%(message).9s")
from rbfis_codec.probe import probe
print(probe(np.arange(5), int(sys.argv[1])), "numba" in sys.modules)
"""
DAMAGE = """
from rbfis_codec.kernels import builds, libraries, processor
libraries.FOLDER.mkdir()
target = builds.BuildTarget(builds.host(), processor.chosen_build())
libraries.library_path("rbfis_codec.probe", target).write_text("no library")
"""


@pytest.fixture
def run(tmp_path):
    package = tmp_path / "rbfis_codec"
    shutil.copytree(sources.PACKAGE, package, ignore=shutil.ignore_patterns("built", "__pycache__"))
    (package / "probe.py").write_text(PROBE)

    def run(added, at=3, **switches):
        (package / "probed.py").write_text(f"ADDED = {added}\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | switches
        command = [sys.executable, "-B", "-c", SCRIPT, str(at)]
        ended = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        return ended.stdout.split() + ended.stderr.splitlines()[-1:]

    return run


def test_code_is_compiled_once_and_never_outlives_its_source(run, tmp_path):
    assert run(10) == ["compiling", "13", "False"]
    assert run(10) == ["13", "False"]
    (old,) = (tmp_path / "cache").rglob("*.o")
    assert run(20) == ["compiling", "23", "False"]

    (new,) = set((tmp_path / "cache").rglob("*.o")) - {old}
    shutil.copy(old, new)
    assert run(20) == ["compiling", "23", "False"]


def test_without_a_writable_folder_it_still_runs(run, tmp_path):
    (tmp_path / "cache").write_text("a file is in the way")
    assert run(10) == ["compiling", "13", "False"]


def test_a_library_that_does_not_load_is_named_and_compiled_instead(run, tmp_path):
    (tmp_path / "rbfis_codec/probed.py").write_text("ADDED = 10\n")
    subprocess.run([sys.executable, "-B", "-c", DAMAGE], cwd=tmp_path, check=True)
    assert run(10) == ["the", "libra", "13", "False"]


def test_the_checked_build_catches_an_index_past_the_end(run):
    assert run(10, at=5, NUMBA_BOUNDSCHECK="1")[-1].startswith("IndexError: probe")


def test_numba_can_compile_in_the_process(run):
    assert run(10, RBFIS_KERNELS="jit") == ["13", "True"]
