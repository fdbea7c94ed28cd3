"""What this machine's processor can do, and so which build of the kernels this process runs."""

import ctypes
import functools
import os

from rbfis_codec.kernels import builds, libraries
from rbfis_codec.kernels.builds import Build

_EAX, _EBX, _ECX = 0, 1, 2
_EXTENDED = 0x8000_0000  # the first of the extended leaves
# For each leaf, subleaf and register of x86's CPUID: LLVM's names for its features, and their bits.
_FEATURE_BITS = {
    (1, 0, _ECX): {
        "sse3": 0,
        "ssse3": 9,
        "fma": 12,
        "cx16": 13,
        "sse4.1": 19,
        "sse4.2": 20,
        "movbe": 22,
        "popcnt": 23,
        "xsave": 27,  # the system has turned it on, so XCR0 can be read
        "avx": 28,
        "f16c": 29,
    },
    (7, 0, _EBX): {
        "bmi": 3,
        "avx2": 5,
        "bmi2": 8,
        "avx512f": 16,
        "avx512dq": 17,
        "avx512cd": 28,
        "avx512bw": 30,
        "avx512vl": 31,
    },
    (7, 0, _ECX): {"avx512vnni": 11},
    (7, 1, _EAX): {"avxvnni": 4},
    (_EXTENDED + 1, 0, _ECX): {"lzcnt": 5},
}
# Features with these prefixes work only if the system saves their registers. The values are bits of XCR0.
_REGISTERS_NEEDED = {("avx", "fma", "f16c"): 0b0000_0110, ("avx512",): 0b1110_0110}


@functools.cache
def chosen_build() -> Build:
    """The fastest that runs here, unless RBFIS_KERNELS or NUMBA_BOUNDSCHECK asks for another."""
    if os.environ.get("NUMBA_BOUNDSCHECK", "") not in ("", "0"):
        return builds.CHECKED
    runnable = runnable_builds()
    by_name = {build.name: build for build in (*runnable, builds.IN_PROCESS)}
    return by_name.get(os.environ.get("RBFIS_KERNELS", ""), runnable[-1])


def runnable_builds() -> list[Build]:
    """From the slowest to the fastest."""
    baseline, *others = builds.host().builds
    return [baseline, *(build for build in others if features().issuperset(build.features))]


@functools.cache
def features() -> frozenset[str]:
    """Those of an x86 processor that a build may ask for."""
    try:
        probe = ctypes.CDLL(str(libraries.probe_path(builds.host())))
    except OSError:  # nothing has been built yet
        return features_from_llvm()
    found = set()
    for (leaf, subleaf, register), bits in _FEATURE_BITS.items():
        value = _cpuid(probe, leaf, subleaf)[register]
        found |= {name for name, bit in bits.items() if (value >> bit) & 1}
    saved = probe.saved_registers() if "xsave" in found else 0
    for prefixes, needed in _REGISTERS_NEEDED.items():
        if (saved & needed) != needed:
            found = {name for name in found if not name.startswith(prefixes)}
    return frozenset(found)


def features_from_llvm() -> frozenset[str]:
    """The same from LLVM, which is slow to load and comes only with Numba. Without it there are none."""
    try:
        from llvmlite.binding import get_host_cpu_features
    except ImportError:
        return frozenset()
    has = get_host_cpu_features()
    return frozenset(name for bits in _FEATURE_BITS.values() for name in bits if has.get(name))


def _cpuid(probe: ctypes.CDLL, leaf: int, subleaf: int) -> list[int]:
    """The four registers, or zeros for a leaf that the processor does not have."""
    registers = (ctypes.c_uint32 * 4)()
    probe.cpuid(ctypes.c_uint32(leaf & _EXTENDED), 0, registers)  # gives the last leaf of that range
    if leaf > registers[_EAX]:
        return [0] * len(registers)
    probe.cpuid(ctypes.c_uint32(leaf), subleaf, registers)
    return list(registers)
