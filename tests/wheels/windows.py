"""Running the Windows libraries under Wine, on behalf of the package in this process.

There is no Windows Python here. So a call's arrays are copied into a file that `driver.c` maps too, the
driver calls the DLL, and the arrays are copied back.
"""

import contextlib
import ctypes
import mmap
import os
import struct
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np

from rbfis_codec.kernels import checks, libraries

_ARENA_BYTES = 1 << 28
_ALIGNMENT = 64  # a copy keeps its place on a cache line
_RESULT, _EXCEPTION, _FIRST_COPY = 0, 8, _ALIGNMENT  # offsets in the arena


class Driver:
    def __init__(self, process, arena):
        self._process = process
        self.arena = arena
        self._start = np.frombuffer(arena, np.uint8).ctypes.data
        self._lock = threading.Lock()

    def call(self, library, symbol, words):
        """The words are as `driver.c` takes them."""
        print(library.name, symbol, len(words), *words, file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, f"the driver ended in {symbol}"
        return int(answer)

    def call_entry(self, entry, arguments, target):
        """What calling the entry would do, but in the target's library."""
        values = []
        checks.prepared(entry.kinds)(arguments, values, {})
        arrays = list(_arrays(arguments))
        offsets = _offsets(arrays)
        words = [f"a{_RESULT}", f"a{_EXCEPTION}"]
        for value, kind in zip(values, checks.word_types(entry.kinds), strict=True):
            if kind is ctypes.c_void_p:
                words.append(f"a{offsets[value]}")
            else:
                words.append(f"n{int.from_bytes(bytes(kind(value)), 'little')}")

        with self._lock:
            for array in arrays:
                ctypes.memmove(self._start + offsets[array.ctypes.data], array.ctypes.data, array.nbytes)
            status = self.call(libraries.library_path(entry.function.__module__, target), entry.symbol, words)
            assert status == 0, entry.symbol
            for array in arrays:
                if array.flags.writeable:
                    ctypes.memmove(array.ctypes.data, self._start + offsets[array.ctypes.data], array.nbytes)
            (result,) = struct.unpack_from("d" if entry.result is float else "q", self.arena, _RESULT)
        return None if entry.result is None else entry.result(result)


def _arrays(arguments):
    """Records too, as arrays of no dimensions."""
    for argument in arguments:
        if isinstance(argument, tuple):
            yield from _arrays(argument)
        elif isinstance(argument, np.ndarray | np.void):
            yield np.asarray(argument)


def _offsets(arrays):
    """For each array's address, the place of its copy. The copies overlap just as the arrays do."""
    offsets = {}
    shift = 0  # from an address to its offset, within a run of arrays that overlap
    run_end = 0  # an address
    used = _FIRST_COPY
    for address, size in sorted((array.ctypes.data, array.nbytes) for array in arrays):
        if address > run_end:
            shift = used + (address - used) % _ALIGNMENT - address
        run_end = max(run_end, address + size)
        offsets[address] = address + shift
        used = run_end + shift
    assert used <= _ARENA_BYTES
    return offsets


@contextlib.contextmanager
def driver_in(folder, scratch):
    """A driver for the DLLs in `folder`. Wine keeps its settings in `scratch`."""
    program = folder / "driver.exe"
    compiler = [sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu"]
    subprocess.run([*compiler, "-o", program, Path(__file__).with_name("driver.c")], check=True)
    with (folder / "arena").open("w+b") as file:
        file.truncate(_ARENA_BYTES)
        arena = mmap.mmap(file.fileno(), _ARENA_BYTES)
    # Without the overrides, a new prefix offers to download Mono and Gecko.
    settings = {"WINEPREFIX": str(scratch), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml="}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = ["wine", program, "arena"]
    with subprocess.Popen(command, cwd=folder, env=os.environ | settings, **pipes) as process:
        yield Driver(process, arena)
