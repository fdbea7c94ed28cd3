"""A module's object code for any targets, from one run of the front end.

The front end takes four fifths of the time, so a build keeps the IR for targets that are asked for later.
"""

import json
import zlib
from typing import NamedTuple

import llvmlite.binding as llvm

from rbfis_codec.atomic import write_atomically
from rbfis_codec.kernels import builds, libraries, sources
from rbfis_codec.kernels.builds import Build, BuildTarget, Platform
from rbfis_codec.kernels.compiler.back_end import object_code
from rbfis_codec.kernels.compiler.module_ir import EntryIR, module_ir

_FASTEST = 1  # of zlib's levels


class ObjectFile(NamedTuple):
    code: bytes
    symbols: list[str]  # that it exports


def for_linker(module: str, digest: str, targets: list[BuildTarget]) -> list[ObjectFile]:
    """One for each target."""
    kept = _kept_ir(module)
    entries = kept or module_ir(module, checked=False)
    _check_unchanged(module, digest)
    if not kept:
        write_atomically(libraries.ir_path(module), zlib.compress(json.dumps(entries).encode(), _FASTEST))
    decoding = [entry for entry in entries if entry.decodes]
    return [
        _compiled(decoding if target == builds.WASM else entries, triple_of(target.platform), target.build)
        for target in targets
    ]


def for_process(module: str, digest: str, build: Build) -> bytes:
    """Object code for `first_use` to load into a process on this machine."""
    checked = build == builds.CHECKED
    kept = None if checked else _kept_ir(module)
    entries = kept or module_ir(module, checked=checked)
    _check_unchanged(module, digest)
    triple = llvm.get_process_triple()
    if builds.host().system == builds.WINDOWS:
        triple += "-elf"  # the only format that LLVM can load there
    return _compiled(entries, triple, build).code


def triple_of(platform: Platform) -> str:
    return platform.triple or llvm.get_process_triple()


def _kept_ir(module: str) -> list[EntryIR] | None:
    try:
        packed = libraries.ir_path(module).read_bytes()
        return [EntryIR(*fields) for fields in json.loads(zlib.decompress(packed))]
    except (OSError, zlib.error):
        return None


def _check_unchanged(module: str, digest: str) -> None:
    sources.forget()
    if sources.digest(module) != digest:
        raise RuntimeError(f"the source of {module} changed meanwhile; start again")


def _compiled(entries: list[EntryIR], triple: str, build: Build) -> ObjectFile:
    by_symbol = {entry.symbol: (entry.text, entry.name) for entry in entries}
    return ObjectFile(object_code(by_symbol, triple, build.cpu, build.features), list(by_symbol))
