"""Check wheels for what would keep them from loading: python -m tests.wheels.audit WHEEL...

The libraries are read with LIEF, so this does not rest on the linkers that made them.
"""

import json
import sys
import tempfile
import zipfile
from pathlib import Path

import lief

from rbfis_codec.kernels import builds, libraries
from rbfis_codec.kernels.compiler.linking import PROVIDED
from rbfis_codec.kernels.declarations import entries_of

_BUILT = "rbfis_codec/kernels/built"
_MACHINES = {"x86_64": "X86_64", "aarch64": "ARM64", "arm64": "ARM64"}  # LIEF's names
_FORMATS = {builds.LINUX: lief.ELF.Binary, builds.MACOS: lief.MachO.Binary, builds.WINDOWS: lief.PE.Binary}

lief.logging.disable()


def library_faults(path, platform, symbols):
    """Why the platform could not load the library, or find `symbols` in it."""
    binary = lief.parse(str(path))
    if not isinstance(binary, _FORMATS[platform.system]):
        return [f"it is no library for {platform.system}"]
    faults = []
    if binary.abstract.header.architecture.name != _MACHINES[platform.machine]:
        faults.append(f"it is not for {platform.machine}")
    needed, imported, exported = _linkage(binary)
    provided = PROVIDED[platform.system]
    available = {symbol for library in needed for symbol in provided.get(library, ())}
    faults += [f"it needs the library {library}" for library in sorted(needed - provided.keys())]
    faults += [f"it needs the symbol {symbol}" for symbol in sorted(imported - available)]
    faults += [f"it does not export {symbol}" for symbol in sorted(set(symbols) - exported)]
    if platform.system == builds.MACOS:
        major, minor, _ = binary.build_version.minos
        if not platform.wheel_tag.startswith(f"macosx_{major}_{minor}_"):
            faults.append(f"it is for macOS {major}.{minor}")
        if platform.machine == "arm64" and not binary.has_code_signature:
            faults.append("it is not signed")
    if platform.system == builds.LINUX and list(binary.symbols_version_requirement):
        faults.append("it needs a particular version of glibc")
    return faults


def _linkage(binary):
    """The libraries that it needs, the symbols that it imports, and those that it exports."""
    if isinstance(binary, lief.PE.Binary):
        imported = {entry.name for library in binary.imports for entry in library.entries}
        exported = {entry.name for entry in binary.get_export().entries}
        return {library.name for library in binary.imports}, imported, exported
    imported = {symbol.name for symbol in binary.imported_symbols if symbol.name}
    exported = {symbol.name for symbol in binary.exported_symbols}
    if isinstance(binary, lief.ELF.Binary):
        return set(binary.libraries), imported, exported
    # Mach-O puts an underscore before a C name, and lists a library's own name among those that it needs.
    needed = {library.name for library in binary.libraries if library.command != library.TYPE.ID_DYLIB}
    return needed, *({name.removeprefix("_") for name in names} for names in (imported, exported))


def platform_of(wheel):
    (platform,) = (it for it in builds.PLATFORMS.values() if wheel.stem.endswith(f"-py3-none-{it.wheel_tag}"))
    return platform


def wheel_faults(wheel):
    """The wheel must have been built from this source."""
    platform = platform_of(wheel)
    exports = {}
    for module in libraries.modules():
        for build in platform.builds:
            name = libraries.library_path(module, builds.BuildTarget(platform, build)).name
            exports[name] = [entry.symbol for entry in entries_of(module)]
    if len(platform.builds) > 1:
        exports[libraries.probe_path(platform).name] = ["cpuid", "saved_registers"]

    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(wheel) as archive:
        archive.extractall(scratch)
        built = Path(scratch, _BUILT)
        wanted = {*exports, libraries.wasm_path().name, libraries.INDEX.name}
        if odd := wanted ^ {path.name for path in built.iterdir()}:
            return [f"{name}: it is missing, or does not belong" for name in sorted(odd)]
        if json.loads((built / libraries.INDEX.name).read_text()) != json.loads(libraries.index_text()):
            return ["the index is of other source"]
        return [
            f"{name}: {fault}"
            for name, symbols in exports.items()
            for fault in library_faults(built / name, platform, symbols)
        ]


def main():
    failed = False
    for wheel in map(Path, sys.argv[1:]):
        faults = wheel_faults(wheel)
        print(f"{wheel.name}: {'faulty' if faults else 'needs only what its system provides'}")
        for fault in faults:
            print(f"  {fault}")
            failed = True
    sys.exit(failed)


if __name__ == "__main__":
    main()
