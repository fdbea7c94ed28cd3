"""Every test works in a folder of its own that holds photo.png."""

import logging
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec.cli.group import run

PICTURES = Path(__file__).parents[2] / "test_images"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def refusal(self):
        """The one line of a run that failed."""
        assert self.status != 0
        (line,) = self.err.splitlines()
        assert line.startswith("rbfis: ")
        return line.removeprefix("rbfis: ")


@pytest.fixture(scope="session")
def photo():
    return np.asarray(Image.open(PICTURES / "camera.png").reduce(4))[8:104]


@pytest.fixture(scope="session")
def colour():
    return np.asarray(Image.open(PICTURES / "astronaut.png").reduce(8))


@pytest.fixture(scope="session")
def coded(photo):
    """Making it fills the kernel cache too, so that no test meets the compile notice by chance."""
    data = rc.encode(photo, quality=50)
    rc.decode(data)
    return data


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, photo, coded):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(photo).save("photo.png")
    return tmp_path


@pytest.fixture
def rbfis(monkeypatch, capfd):
    """Runs a command line in this process, which saves loading the kernels every time."""
    log = logging.getLogger("rbfis_codec")
    monkeypatch.setattr(log, "handlers", [])
    level = log.level

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["rbfis", *arguments])
        with warnings.catch_warnings():
            try:
                status = run()
            except SystemExit as ended:
                status = ended.code
        out, err = capfd.readouterr()
        lines = [line for line in err.splitlines(keepends=True) if "compiling kernels" not in line]
        return Outcome(status, out, "".join(lines))

    yield invoke
    log.setLevel(level)
