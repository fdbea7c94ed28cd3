"""Where no built library fits, as after editing a kernel: compile, keep the object code, and load that."""

import contextlib
import functools
import hashlib
import importlib.util
import logging
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from rbfis_codec import installing
from rbfis_codec.atomic import write_atomically
from rbfis_codec.errors import RbfisError
from rbfis_codec.kernels import builds, libraries, sources
from rbfis_codec.kernels.builds import BuildTarget
from rbfis_codec.text import plain

_SEAL_BYTES = 32

_log = logging.getLogger("rbfis_codec")


def load(module: str, target: BuildTarget, fault: str | None) -> Callable[[str], int]:
    """Something that gives the address of each of the module's symbols, or 0.

    `fault` says why the module's built library does not load, if it has one.
    """
    if fault:
        if not _has("numba", "llvmlite"):
            raise RbfisError(plain(fault))
        _log.warning("%s; Numba compiles it instead", plain(fault))
    require_numba(target)
    stem = libraries.file_stem(module, target)
    code = _cached(stem)
    if code is None:
        if not fault:
            _announce()
        code = _run("compiler", module, libraries.digest(module), target.build.name)
        with contextlib.suppress(OSError, RuntimeError):  # with no room or no home, every process compiles
            _cache_path(stem).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(_cache_path(stem), _seal(stem, code) + code)
    return _linked_into_process(code)


def build_webassembly() -> None:
    """Unlike native code it needs a linker, and it goes into the package's own folder."""
    if not _has("numba", "ziglang"):
        raise RbfisError(
            f"the decoder for browsers is not built, and building it needs: {installing.command('build')}"
        )
    if not os.access(libraries.FOLDER.parent, os.W_OK):
        raise RbfisError(
            f"the decoder for browsers is not built, and the package is read-only: {installing.command()}"
        )
    _announce()
    _run("build", "--builds", builds.WASM.build.name)


def require_numba(target: BuildTarget) -> None:
    if not _has("numba", "llvmlite"):
        raise RbfisError(
            f"no built kernels fit ({target.build.name} for {target.platform.name}), "
            f"and compiling them needs Numba: {installing.command('compile')}"
        )


def _has(*packages: str) -> bool:
    return all(map(importlib.util.find_spec, packages))


def _linked_into_process(code: bytes) -> Callable[[str], int]:
    """The result keeps the code alive."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address


def _cached(stem: str) -> bytes | None:
    try:
        sealed = _cache_path(stem).read_bytes()
    except (OSError, RuntimeError):
        return None
    code = sealed[_SEAL_BYTES:]
    return code if sealed[:_SEAL_BYTES] == _seal(stem, code) else None


def _seal(stem: str, code: bytes) -> bytes:
    """Tells a whole file under its own name from one that is damaged or renamed."""
    return hashlib.sha256(stem.encode() + code).digest()


def _cache_path(stem: str) -> Path:
    folder = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(folder, "rbfis-codec", f"{stem}.o")


def _run(tool: str, *arguments: str) -> bytes:
    """In a process of its own, since Numba's settings are global and the host program may use Numba too."""
    path = os.pathsep.join([str(sources.PACKAGE.parent), *filter(None, sys.path)])
    command = [sys.executable, "-P", "-m", f"rbfis_codec.kernels.{tool}", *arguments]
    environment = os.environ | {"PYTHONPATH": path}
    ended = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
    if ended.returncode:
        raise RuntimeError(f"the kernels did not compile:\n{ended.stderr.decode(errors='replace')}")
    return ended.stdout


@functools.cache
def _announce() -> None:
    _log.info("compiling kernels, as no built ones fit this source and machine")
