"""The wheels in dist/, on the processors and systems that can be emulated. `make test-wheels` runs this.

It needs qemu-user, Wine and a Debian system, so its name keeps it out of the ordinary suite.
"""

import json
import os
import struct
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec.kernels import builds, libraries, processor
from rbfis_codec.kernels.calls import CallableEntry
from tests.format.test_golden import GOLDEN
from tests.samples import ROOT, colour
from tests.wheels import exercise, windows
from tests.wheels.expected import assert_right, results_here

ARM64_ROOT = ROOT / "build" / "arm64"
ARM64_PYTHON = ["qemu-aarch64", "-L", ARM64_ROOT, ARM64_ROOT / "usr/bin/python3"]
WINDOWS = builds.PLATFORMS["windows-x86_64"]


def wheel_for(name):
    return ROOT / "dist" / f"rbfis_codec-{rc.__version__}-py3-none-{builds.PLATFORMS[name].wheel_tag}.whl"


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


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("windows")
    zipfile.ZipFile(wheel_for(WINDOWS.name)).extractall(folder)
    with windows.driver_in(folder / "rbfis_codec/kernels/built", tmp_path_factory.mktemp("wine")) as driver:
        yield driver


@pytest.mark.parametrize("build", WINDOWS.builds, ids=lambda build: build.name)
def test_the_windows_libraries_give_the_golden_samples_and_encode(wine, build, monkeypatch):
    if build not in processor.runnable_builds():
        pytest.skip(f"this processor cannot run {build.name}")
    results_here()  # before the calls are diverted
    used = set()

    def divert(entry, *arguments):
        used.add(entry.function.__module__)
        return wine.call_entry(entry, arguments, builds.BuildTarget(WINDOWS, build))

    with monkeypatch.context() as patch:
        patch.setattr(CallableEntry, "__call__", divert)
        results = exercise.results(GOLDEN)
    assert_right(results)
    assert used == set(libraries.modules())


def test_the_windows_probe_reads_the_processor(wine):
    wine.call(libraries.probe_path(WINDOWS), "cpuid", ["n7", "n0", "a0"])
    _, features, _, _ = struct.unpack_from("4I", wine.arena)
    bmi2_bit = 8
    assert (features >> bmi2_bit) & 1 == ("bmi2" in processor.features())
    x87_and_sse = 0b11
    assert wine.call(libraries.probe_path(WINDOWS), "saved_registers", []) & x87_and_sse == x87_and_sse
