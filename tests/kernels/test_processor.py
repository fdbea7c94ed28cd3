import os
import sys
import sysconfig
from types import SimpleNamespace

import pytest

from rbfis_codec.kernels import builds, libraries, processor

X86 = builds.PLATFORMS["linux-x86_64"]
AVX2 = X86.builds[1]


@pytest.mark.skipif(not libraries.probe_path(builds.host()).exists(), reason="no probe is built for here")
def test_the_probe_agrees_with_llvm():
    assert processor.features() == processor.features_from_llvm()


@pytest.mark.parametrize(
    ("lacking", "asked", "chosen"),
    [
        (None, "", "avx2"),
        (None, "baseline", "baseline"),
        (None, "jit", "jit"),
        (None, "nonsense", "avx2"),
        ("bmi2", "", "baseline"),
        ("avx2", "avx2", "baseline"),
    ],
)
def test_a_build_is_chosen_only_if_the_processor_has_all_that_it_uses(lacking, asked, chosen, monkeypatch):
    monkeypatch.setattr(builds, "host", lambda: X86)
    monkeypatch.setattr(processor, "features", lambda: frozenset(AVX2.features) - {lacking})
    monkeypatch.setenv("RBFIS_KERNELS", asked)
    monkeypatch.delenv("NUMBA_BOUNDSCHECK", raising=False)
    assert processor.chosen_build.__wrapped__().name == chosen


@pytest.mark.parametrize(
    ("system", "machine", "interpreter", "name"),
    [
        ("win32", "ARM64", "win-amd64", "windows-x86_64"),
        ("win32", "ARM64", "win-arm64", "windows-arm64"),
        ("darwin", "arm64", "macosx-10.9-universal2", "macos-arm64"),
        ("darwin", "x86_64", "macosx-10.9-universal2", "macos-x86_64"),
        ("linux", "aarch64", "linux-aarch64", "linux-aarch64"),
        ("linux", "ppc64le", "linux-ppc64le", "linux-ppc64le"),
    ],
)
def test_the_platform_is_that_of_the_running_interpreter(system, machine, interpreter, name, monkeypatch):
    monkeypatch.setattr(builds, "sys", SimpleNamespace(platform=system, maxsize=sys.maxsize))
    monkeypatch.setattr(os, "uname", lambda: SimpleNamespace(machine=machine), raising=False)
    monkeypatch.setattr(sysconfig, "get_platform", lambda: interpreter)
    host = builds.host.__wrapped__()
    assert host.name == name
    assert host == builds.PLATFORMS.get(name) or [build.cpu for build in host.builds] == ["generic"]
