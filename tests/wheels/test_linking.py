"""Linking for every platform, from IR that is small enough to write out."""

import os

import pytest

from rbfis_codec.kernels import builds
from rbfis_codec.kernels.compiler.back_end import object_code
from rbfis_codec.kernels.compiler.linking import Linker
from tests.wheels.audit import library_faults

# On plain x86-64, LLVM turns these into calls to the system. On Windows, the large frame is one more.
FUNCTION = """
define double @function(double %value, i64 %count) {{
  %frame = alloca [20000 x i8]
  call void @llvm.memset.p0.i64(ptr %frame, i8 1, i64 %count, i1 true)
  %result = call double @llvm.{0}.f64(double %value)
  ret double %result
}}
"""


def linked(platform, operation, folder):
    baseline = platform.builds[0]
    entries = {"exported": (FUNCTION.format(operation), "function")}
    code = object_code(entries, platform.triple, baseline.cpu, baseline.features)
    linker = Linker(platform.system, platform.triple, folder / "scratch")
    path = folder / "library"
    path.write_bytes(linker.library("library.bin", [code], ["exported"]))
    return path


@pytest.mark.parametrize("name", builds.PLATFORMS)
def test_float_code_links_and_needs_only_what_the_system_provides(name, tmp_path):
    platform = builds.PLATFORMS[name]
    assert library_faults(linked(platform, "rint", tmp_path), platform, ["exported"]) == []


def test_the_tools_do_not_load_the_stubs(tmp_path, monkeypatch):
    monkeypatch.setenv("LD_LIBRARY_PATH", os.environ.get("LD_LIBRARY_PATH", "") + ":")  # the current folder
    platform = builds.PLATFORMS["linux-x86_64"]
    assert library_faults(linked(platform, "rint", tmp_path), platform, ["exported"]) == []


@pytest.mark.parametrize("name", ["linux-x86_64", "linux-aarch64", "windows-x86_64"])
def test_another_symbol_fails_the_link(name, tmp_path):
    with pytest.raises(RuntimeError, match="undefined symbol: sin"):
        linked(builds.PLATFORMS[name], "sin", tmp_path)


def test_the_audit_finds_what_the_linker_for_macos_lets_through(tmp_path):
    path = linked(builds.PLATFORMS["macos-x86_64"], "sin", tmp_path)
    assert library_faults(path, builds.PLATFORMS["macos-arm64"], ["absent"]) == [
        "it is not for arm64",
        "it needs the symbol sin",
        "it does not export absent",
        "it is not signed",
    ]
    assert library_faults(path, builds.PLATFORMS["linux-x86_64"], []) == ["it is no library for linux"]
