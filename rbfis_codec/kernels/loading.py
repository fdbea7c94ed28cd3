"""Finding machine code: in the package's built libraries or, failing that, by compiling it."""

import ctypes
import functools
import os
import threading
from collections.abc import Callable
from pathlib import Path

from rbfis_codec.kernels import builds, libraries, processor
from rbfis_codec.kernels.builds import BuildTarget
from rbfis_codec.kernels.declarations import Entry, Function

Library = Callable[[str], int]
"""Gives the address of a symbol, or 0."""

_loaded: dict[str, Library] = {}
_lock = threading.Lock()


def address_of(module: str, symbol: str) -> int:
    with _lock:  # so that threads which meet a missing library compile it once
        if module not in _loaded:
            _loaded[module] = _load(module)
        address = _loaded[module](symbol)
    if not address:
        raise RuntimeError(f"the source of {module} changed after it was imported; start again")
    return address


@functools.cache
def compiled_in_process(entry: Entry) -> Function:
    """For RBFIS_KERNELS=jit, which is the one case where a process that runs kernels imports the compiler."""
    from rbfis_codec.kernels import first_use

    first_use.require_numba(_target())
    from rbfis_codec.kernels.compiler.front_end import compiled

    return compiled(entry)


def webassembly() -> bytes:
    """The entries that decode, as one module for browsers."""
    path = libraries.wasm_path()
    if not path.exists():
        from rbfis_codec.kernels import first_use

        first_use.build_webassembly()
    return path.read_bytes()


def description() -> str:
    """Which build this process runs, for a person to read."""
    target = _target()
    paths = [libraries.library_path(module, target) for module in libraries.modules()]
    missing = sum(not path.exists() for path in paths)
    faults = [fault for path in paths if (fault := _fault(path))]
    text = f"{target.build.name} for {target.platform.name}"
    if missing:
        text += f" ({missing} of {len(paths)} modules are not built, and compile on first use)"
    if faults:
        text += f" ({len(faults)} of {len(paths)} libraries are faulty; {faults[0]})"
    return text


def _target() -> BuildTarget:
    return BuildTarget(builds.host(), processor.chosen_build())


def _load(module: str) -> Library:
    path = libraries.library_path(module, _target())
    try:
        library = ctypes.CDLL(str(path))
    except OSError:
        from rbfis_codec.kernels import first_use

        return first_use.load(module, _target(), _fault(path))
    return lambda symbol: ctypes.cast(getattr(library, symbol, 0), ctypes.c_void_p).value or 0


def _fault(path: Path) -> str | None:
    """Why a library that is there does not load, in the words of the system's loader."""
    try:
        ctypes.CDLL(str(path))
    except OSError as error:
        if os.path.lexists(path):
            return f"the library {path} does not load: {str(error).removeprefix(f'{path}: ')}"
    return None


def _unlock() -> None:
    """A forked child does not have the thread that may have held the lock."""
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock)
