"""An installed wheel does all its work without Numba, its own source or a writable folder, in each build."""

import compileall
import ctypes
import email
import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement
from packaging.tags import sys_tags
from packaging.utils import parse_wheel_filename

import rbfis_codec as rc
from rbfis_codec.kernels import builds, libraries, processor
from rbfis_codec.kernels.calls import CallableEntry
from tests.format.test_golden import GOLDEN
from tests.samples import ROOT
from tests.wheels import audit, exercise
from tests.wheels.expected import assert_right

WITHOUT_NUMBA = "import sys; sys.modules['numba'] = sys.modules['llvmlite'] = None\n"


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """It is unpacked in its folder, where only bytecode is left of the Python files."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True
    )
    (path,) = folder.glob("*.whl")
    zipfile.ZipFile(path).extractall(folder)
    assert compileall.compile_dir(folder, quiet=1, legacy=True)
    for source in list(folder.rglob("*.py")):
        source.unlink()
    return path


def run(wheel, script, *arguments, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": os.devnull} | variables
    command = [sys.executable, "-B", "-c", WITHOUT_NUMBA + script, *arguments]
    return subprocess.run(command, cwd=wheel.parent, env=environment, capture_output=True, text=True)


def test_the_name_has_the_version_and_a_tag_that_this_interpreter_accepts(wheel):
    _, version, _, (tag,) = parse_wheel_filename(wheel.name)
    assert str(version) == rc.__version__
    assert tag in set(sys_tags()) and (tag.interpreter, tag.abi) == ("py3", "none")


@pytest.mark.skipif(builds.host().name not in builds.PLATFORMS, reason="no wheel is published for here")
def test_the_libraries_need_only_what_the_system_provides(wheel):
    assert audit.wheel_faults(wheel) == []


def test_only_extras_require_the_compiler(wheel):
    (metadata,) = wheel.parent.glob("*.dist-info/METADATA")
    required = map(Requirement, email.message_from_bytes(metadata.read_bytes()).get_all("Requires-Dist"))
    always = {requirement.name for requirement in required if requirement.marker is None}
    assert "numpy" in always and not always & {"numba", "llvmlite", "ziglang"}


@pytest.mark.parametrize("build", builds.host().builds, ids=lambda build: build.name)
def test_each_build_gives_the_golden_samples_and_encodes(wheel, build):
    if build not in processor.runnable_builds():
        pytest.skip(f"this processor cannot run {build.name}")
    script = f"import runpy; runpy.run_path({exercise.__file__!r}, run_name='__main__')"
    ended = run(wheel, script, GOLDEN, RBFIS_KERNELS=build.name)
    assert ended.returncode == 0, ended.stderr
    results = json.loads(ended.stdout)
    assert results["build"] == f"{build.name} for {builds.host().name}"
    assert_right(results)


def test_the_exercise_calls_every_library(monkeypatch):
    """Other platforms get no other test. After adding a module of entries, add a case that uses it."""
    used = set()
    call = CallableEntry.__call__

    def noted(entry, *arguments):
        used.add(entry.function.__module__)
        return call(entry, *arguments)

    monkeypatch.setattr(CallableEntry, "__call__", noted)
    exercise.results(GOLDEN)
    assert used == set(libraries.modules())


def test_the_decoder_for_browsers_is_there(wheel):
    ended = run(wheel, "from rbfis_codec import browser; print(len(browser.module_text()))")
    assert int(ended.stdout) > 100_000


def test_where_no_library_fits_one_line_says_what_to_install(wheel, tmp_path):
    script = "from rbfis_codec.cli import main; main()"
    target = tmp_path / "a.rfi"
    ended = run(wheel, script, "encode", ROOT / "test_images/camera.png", "-o", target, NUMBA_BOUNDSCHECK="1")
    (line,) = ended.stderr.splitlines()
    assert ended.returncode == 1 and not target.exists()
    assert 'needs Numba: pip install ".[compile]" in a clone' in line


def test_a_library_that_does_not_load_gives_the_loaders_error(wheel, tmp_path):
    shutil.copytree(wheel.parent / "rbfis_codec", tmp_path / "rbfis_codec")
    for library in (tmp_path / "rbfis_codec/kernels/built").glob("methods.*"):
        library.write_text("This is no library, although it is as long as the header of one would be.")
    with pytest.raises(OSError) as loader:
        ctypes.CDLL(str(library))
    cause = str(loader.value).removeprefix(f"{library}: ")

    script = "from rbfis_codec.cli import main; main()"
    damaged = tmp_path / wheel.name
    ended = run(damaged, script, "encode", ROOT / "test_images/camera.png", "-o", "a.rfi")
    (line,) = ended.stderr.splitlines()
    assert ended.returncode == 1 and "methods." in line and line.endswith(f"does not load: {cause}")
    assert f"does not load: {cause}" in run(damaged, script, "--version").stdout


def test_the_modules_with_kernels_import_only_what_a_build_installs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    for_building = {Requirement(line).name for line in project["build-system"]["requires"]}
    for_running = {Requirement(line).name for line in project["project"]["dependencies"]}
    script = """
import importlib, importlib.metadata, sys
from rbfis_codec.kernels import libraries
for module in libraries.modules():
    importlib.import_module(module)
owners = importlib.metadata.packages_distributions()
print(*{owner.lower() for name in sys.modules for owner in owners.get(name, ())})
"""
    ended = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert set(ended.stdout.split()) & (for_running - for_building) == {"numpy"}  # which Numba brings


def test_the_extras_for_compiling_ask_for_what_a_build_does():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    extras = project["project"]["optional-dependencies"]
    repeated = {*extras["compile"], *extras["build"], *project["project"]["dependencies"]}
    assert set(project["build-system"]["requires"]) <= repeated
