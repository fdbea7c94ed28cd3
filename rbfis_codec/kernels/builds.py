"""The platforms that the kernels are built for, and the builds that each one's wheel carries."""

import functools
import os
import sys
from typing import NamedTuple

LINUX, MACOS, WINDOWS = "linux", "macos", "windows"


class Build(NamedTuple):
    """Code for one class of processors. `cpu` and `features` are LLVM's names."""

    name: str
    cpu: str
    features: tuple[str, ...] = ()  # a processor runs this build if `processor.features` finds them all


class Platform(NamedTuple):
    system: str
    machine: str
    triple: str  # LLVM's name for it; empty for "wherever LLVM runs"
    wheel_tag: str
    builds: tuple[Build, ...]  # from the one that runs everywhere to the fastest

    @property
    def name(self) -> str:
        return f"{self.system}-{self.machine}"


class BuildTarget(NamedTuple):
    platform: Platform
    build: Build


_X86_64_V2 = ("cx16", "popcnt", "sse3", "sse4.1", "sse4.2", "ssse3")
_X86_64_V3 = (*_X86_64_V2, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe")
_X86_64_V4 = (*_X86_64_V3, "avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl")

_X86_BUILDS = (
    Build("baseline", "x86-64"),
    Build("avx2", "x86-64-v3", _X86_64_V3),
    Build("avx512", "x86-64-v4", (*_X86_64_V4, "avx512vnni")),
)
_GENERIC_BUILDS = (Build("baseline", "generic"),)
_APPLE_BUILDS = (Build("baseline", "apple-m1"),)

PLATFORMS = {
    platform.name: platform
    for platform in (
        Platform(LINUX, "x86_64", "x86_64-unknown-linux-gnu", "manylinux_2_17_x86_64", _X86_BUILDS),
        Platform(LINUX, "aarch64", "aarch64-unknown-linux-gnu", "manylinux_2_17_aarch64", _GENERIC_BUILDS),
        Platform(MACOS, "x86_64", "x86_64-apple-macosx11.0", "macosx_11_0_x86_64", _X86_BUILDS),
        Platform(MACOS, "arm64", "aarch64-apple-macosx11.0", "macosx_11_0_arm64", _APPLE_BUILDS),
        Platform(WINDOWS, "x86_64", "x86_64-pc-windows-msvc", "win_amd64", _X86_BUILDS),
    )
}

_WASM_BUILD = Build("wasm", "", ("simd128", "bulk-memory", "sign-ext", "nontrapping-fptoint"))
WASM = BuildTarget(Platform("wasm", "32", "wasm32-unknown-unknown", "", (_WASM_BUILD,)), _WASM_BUILD)
"""The entries that decode, for browsers. Every wheel carries them."""

CHECKED = Build("checked", "generic")  # with bounds checks, for tests and the fuzzer; compiled on first use
IN_PROCESS = Build("jit", "")  # Numba compiles in this process, so it sees kernels that were replaced there


@functools.cache
def host() -> Platform:
    """The platform of this interpreter, which under emulation is not that of the processor."""
    if sys.platform == "win32":
        import sysconfig

        system = WINDOWS
        machine = sysconfig.get_platform().removeprefix("win-").replace("amd64", "x86_64")
    else:
        system = MACOS if sys.platform == "darwin" else sys.platform
        machine = os.uname().machine
    if sys.maxsize < 2**32:
        machine += "_32bit"
    unlisted = Platform(system, machine, "", "", _GENERIC_BUILDS)
    return PLATFORMS.get(unlisted.name, unlisted)
