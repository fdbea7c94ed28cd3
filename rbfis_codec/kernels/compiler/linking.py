"""From object code to a library for any platform, with the tools in the ziglang package.

So building needs no C compiler and no SDK. For Linux and Windows, the linker sees stubs of the system's
libraries that hold only what `PROVIDED` lists, and any other symbol fails the link. For macOS it sees Zig's
list of what libSystem exports.
"""

import functools
import os
import subprocess
import sys
from pathlib import Path

_MEMORY = ("memcpy", "memmove", "memset")
# LLVM calls these where a processor has no instruction. They are exact, so all systems give one result.
_ROUNDING = tuple(
    name + suffix for name in ("ceil", "floor", "nearbyint", "rint", "round", "trunc") for suffix in ("", "f")
)
_DARWIN_ONLY = ("bzero", "__bzero", "memset_pattern16", "__chkstk_darwin", "dyld_stub_binder")

PROVIDED = {
    "linux": {"libc.so.6": _MEMORY, "libm.so.6": _ROUNDING},
    "windows": {"ucrtbase.dll": (*_MEMORY, *_ROUNDING), "ntdll.dll": ("__chkstk",)},
    "macos": {"/usr/lib/libSystem.B.dylib": (*_MEMORY, *_ROUNDING, *_DARWIN_ONLY)},
}
"""By system, the libraries that a kernel may use, and which of their symbols."""

_PROBE_SOURCE = Path(__file__).with_name("processor.c")
_PROBE_SYMBOLS = ["cpuid", "saved_registers"]


class Linker:
    """Links for one platform, and keeps its files in the folder `scratch`."""

    def __init__(self, system: str, triple: str, scratch: Path) -> None:
        self._system = system
        self._triple = triple
        self._scratch = scratch
        scratch.mkdir()

    def library(self, name: str, objects: list[bytes], symbols: list[str]) -> bytes:
        """The contents of a library with the file name `name`, which exports `symbols`."""
        inputs = [f"input{number}.o" for number in range(len(objects))]
        for file, code in zip(inputs, objects, strict=True):
            (self._scratch / file).write_bytes(code)
        if self._system == "windows":
            self._dll(name, [*inputs, *self._dll_stubs], symbols)
        elif self._system == "macos":
            self._dylib(name, inputs)
        elif self._system == "wasm":
            self._wasm(name, inputs)
        else:
            self._elf(name, inputs)
        return (self._scratch / name).read_bytes()

    def probe(self, name: str) -> bytes:
        """The library with which `processor` asks an x86 processor for its features."""
        code = (self._scratch / self._compile_c("probe", _PROBE_SOURCE.read_text())).read_bytes()
        return self.library(name, [code], _PROBE_SYMBOLS)

    def _elf(self, name: str, inputs: list[str]) -> None:
        # On another system, such as a BSD, symbols are left to whatever the process has loaded.
        stubs = ["--no-undefined", "--as-needed", *self._elf_stubs] if self._system == "linux" else []
        self._zig("ld.lld", "-shared", "-z", "noexecstack", "-o", name, *inputs, *stubs)

    @functools.cached_property
    def _elf_stubs(self) -> list[str]:
        """No file has the real name: a stray colon in LD_LIBRARY_PATH would make the tools load it."""
        files = []
        for library, symbols in PROVIDED["linux"].items():
            files.append(f"stub-{library}")
            self._zig("ld.lld", "-shared", "-soname", library, "-o", files[-1], self._stub(symbols))
        return files

    @functools.cached_property
    def _dll_stubs(self) -> list[str]:
        """The import libraries, and `_fltused`, which any float code names and a C runtime would define."""
        files = [self._compile_c("fltused", "int _fltused = 1;")]
        for library, symbols in PROVIDED["windows"].items():
            self._dll(library, [self._stub(symbols)], list(symbols))
            files.append(library.removesuffix(".dll") + ".lib")
        return files

    def _dll(self, name: str, inputs: list[str], symbols: list[str]) -> None:
        exports = [f"-export:{symbol}" for symbol in symbols]
        options = ["-dll", "-noentry", "-nodefaultlib", "-Brepro"]  # the last leaves out the time
        self._zig("lld-link", *options, f"-out:{name}", *exports, *inputs)

    def _dylib(self, name: str, inputs: list[str]) -> None:
        """Zig's own linker signs a library for arm64, as macOS demands."""
        processor, version = self._triple.split("-apple-macosx")
        options = ["-target", f"{processor}-macos.{version}", "-fno-compiler-rt", "-fno-ubsan-rt", "-fstrip"]
        room_to_sign = ["-headerpad", "100"]  # for whoever bundles the library in an application
        self._zig("build-lib", "-dynamic", *options, *room_to_sign, f"-femit-bin={name}", *inputs)

    def _wasm(self, name: str, inputs: list[str]) -> None:
        options = ["--no-entry", "--export-dynamic", "--strip-all", "--compress-relocations"]
        self._zig("wasm-ld", *options, "-o", name, *inputs)

    def _stub(self, symbols: tuple[str, ...]) -> str:
        return self._compile_c("stub", "".join(f"void {symbol}(void) {{}}\n" for symbol in symbols))

    def _compile_c(self, stem: str, source: str) -> str:
        """Gives the name of the object file."""
        (self._scratch / f"{stem}.c").write_text(source)
        options = [f"--target={self._triple}", "-ffreestanding", "-fno-stack-protector", "-O2"]
        self._zig("clang", *options, "-c", f"{stem}.c", "-o", f"{stem}.o")
        return f"{stem}.o"

    def _zig(self, *arguments: str) -> None:
        caches = dict.fromkeys(("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(self._scratch))
        command = [sys.executable, "-m", "ziglang", *arguments]
        ended = subprocess.run(command, cwd=self._scratch, env=os.environ | caches, capture_output=True)
        if ended.returncode:
            raise RuntimeError(
                f"{arguments[0]} failed for {self._triple}:\n{ended.stderr.decode(errors='replace')}"
            )
