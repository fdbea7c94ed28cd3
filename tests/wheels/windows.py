"""The Windows wheel in dist/, in Python for Windows under Wine. `make test-windows` runs this.

It needs what `windows_root.sh` sets up, so its name keeps it out of the ordinary suite.
"""

import json
import os
import shutil
import subprocess

import pytest

from rbfis_codec.kernels import builds, processor
from tests.format.test_golden import GOLDEN
from tests.samples import ROOT
from tests.wheels import exercise
from tests.wheels.expected import assert_right, wheel_for

WINDOWS = builds.PLATFORMS["windows-x86_64"]
WINDOWS_ROOT = ROOT / "build" / "windows"
WINE = {
    "WINEPREFIX": str(WINDOWS_ROOT / "wine"),
    "WINEDEBUG": "-all",
    # No debugger, for which a crash would wait, and no desktop, which would hold its starter's pipes open.
    "WINEDLLOVERRIDES": "winedbg.exe,explorer.exe=",
    "LC_ALL": "C.UTF-8",  # how Wine reads the names of files
}
# The tests of what meets the system: files, names, streams, threads and the libraries for pictures.
SUITES = ["cli/on_windows.py", "cli", "api", "pictures", "test_workers.py"]
FOR_SUITES = ["pytest", "hypothesis", "imageio", "rasterio", "ssimulacra2"]


def output(*arguments, folder=WINDOWS_ROOT, **variables):
    """Of Python for Windows. Under Wine all its standard streams have to be pipes."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    environment = inherited | WINE | variables
    command = ["wine", WINDOWS_ROOT / "python/python.exe", *arguments]
    ended = subprocess.run(command, cwd=folder, env=environment, input=b"", capture_output=True)
    assert ended.returncode == 0, (ended.stdout + ended.stderr).decode(errors="replace")
    return ended.stdout.decode(errors="replace")


@pytest.fixture(scope="module", autouse=True)
def installed():
    """Wine's services start first and apart, or they would inherit a test's pipes and hold them open."""
    apart = {"env": os.environ | WINE, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    subprocess.run(["wineserver", "--persistent"], **apart)
    try:
        subprocess.run(["wineboot"], check=True, **apart)
        pip = ["-m", "pip", "install", "--quiet", "--no-compile", "--only-binary=:all:"]
        wheel = wheel_for(WINDOWS.name)
        output(*pip, f"{os.path.relpath(wheel, WINDOWS_ROOT)}[heic,zarr]", *FOR_SUITES)
        output(*pip, "--force-reinstall", "--no-deps", wheel)  # an earlier one had the same version
        yield
    finally:
        subprocess.run(["wineserver", "--kill"], **apart)


@pytest.mark.parametrize("build", WINDOWS.builds, ids=lambda build: build.name)
def test_each_build_gives_the_golden_samples_and_encodes(build):
    if build not in processor.runnable_builds():
        pytest.skip(f"this processor cannot run {build.name}")
    results = json.loads(output(exercise.__file__, GOLDEN, RBFIS_KERNELS=build.name))
    assert results["build"] == f"{build.name} for {WINDOWS.name}"
    assert_right(results)


def test_the_processor_gets_the_same_build_as_on_linux():
    build = processor.runnable_builds()[-1]
    assert (
        f"kernels: {build.name} for {WINDOWS.name}" in output("-m", "rbfis_codec", "--version").splitlines()
    )


@pytest.fixture(scope="module")
def copy_of_tests(tmp_path_factory):
    """Without the package's source beside them, they import the wheel."""
    folder = tmp_path_factory.mktemp("tests")
    for name in ("tests", "test_images"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("node_modules", "*.pyc"))
    shutil.copy(ROOT / "pyproject.toml", folder)
    return folder


@pytest.mark.parametrize("suite", SUITES)
def test_the_suite_passes_on_windows(copy_of_tests, suite):
    print(output("-m", "pytest", "-q", "-rfEs", "--tb=short", f"tests/{suite}", folder=copy_of_tests))
