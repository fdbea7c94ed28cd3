"""The Linux wheels in dist/, on the processors that can be emulated. `make test-wheels` runs this.

It needs qemu-user and a Debian system, so its name keeps it out of the ordinary suite.
"""

import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from tests.format.test_golden import GOLDEN
from tests.samples import ROOT, colour
from tests.wheels import exercise
from tests.wheels.expected import assert_right, wheel_for

ARM64_ROOT = ROOT / "build" / "arm64"
ARM64_PYTHON = ["qemu-aarch64", "-L", ARM64_ROOT, ARM64_ROOT / "usr/bin/python3"]


def output(python, folder, *arguments):
    """Of a Python that imports the package from `folder`."""
    environment = os.environ | {"PYTHONPATH": str(folder)}
    ended = subprocess.run([*python, *arguments], cwd=folder, env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


@pytest.fixture(scope="module")
def on_arm64(tmp_path_factory):
    """The folder where pip has installed the wheel, with all that it requires."""
    folder = tmp_path_factory.mktemp("aarch64")
    script = "import os, platform; print(platform.python_version(), os.confstr('CS_GNU_LIBC_VERSION'))"
    python_version, _, glibc_version = output(ARM64_PYTHON, folder, "-c", script).split()
    minors = range(17, int(glibc_version.split(".")[1]) + 1)
    options = [f"--platform=manylinux_2_{minor}_aarch64" for minor in minors]
    options += [
        "--platform=manylinux2014_aarch64",
        f"--python-version={python_version}",
        "--only-binary=:all:",
    ]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--target", folder]
    subprocess.run([*pip, *options, wheel_for("linux-aarch64")], check=True)
    assert not list(folder.glob("numba*"))
    return folder


def test_aarch64_gives_the_golden_samples_and_encodes(on_arm64):
    results = json.loads(output(ARM64_PYTHON, on_arm64, exercise.__file__, GOLDEN))
    assert results["build"] == "baseline for linux-aarch64"
    assert_right(results)


def test_the_command_on_aarch64(on_arm64, tmp_path):
    source, coded, copy = (tmp_path / name for name in ("source.png", "coded.rfi", "copy.png"))
    Image.fromarray(colour()).save(source)
    output(ARM64_PYTHON, on_arm64, "-m", "rbfis_codec", "encode", source, "-o", coded, "--psnr", "35")
    output(ARM64_PYTHON, on_arm64, "-m", "rbfis_codec", "decode", coded, "-o", copy)
    decoded = np.asarray(Image.open(copy))
    assert np.array_equal(decoded, rc.decode(coded.read_bytes()))
    assert 10 * np.log10(255**2 / np.mean((decoded.astype(float) - colour()) ** 2)) >= 35


@pytest.fixture(scope="module")
def on_x86_64(tmp_path_factory):
    folder = tmp_path_factory.mktemp("x86_64")
    zipfile.ZipFile(wheel_for("linux-x86_64")).extractall(folder)
    return folder


@pytest.mark.parametrize(
    ("model", "build"), [("Haswell", "avx2"), ("Haswell,-bmi2", "baseline"), ("Haswell,-xsave", "baseline")]
)
def test_an_x86_processor_gets_a_build_that_it_can_run(on_x86_64, model, build):
    python = ["qemu-x86_64", "-cpu", model, sys.executable]
    assert f"kernels: {build} for linux-x86_64\n" in output(
        python, on_x86_64, "-m", "rbfis_codec", "--version"
    )


def test_a_processor_without_avx_gives_the_golden_samples_and_encodes(on_x86_64):
    python = ["qemu-x86_64", "-cpu", "Nehalem", sys.executable]
    results = json.loads(output(python, on_x86_64, exercise.__file__, GOLDEN))
    assert results["build"] == "baseline for linux-x86_64"
    assert_right(results)
