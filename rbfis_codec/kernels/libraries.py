"""Where the built libraries are. Their names hold a digest of their source, so stale code is never found.

A checkout works the digests out from its source files. A wheel lists them in an index, and reads no source.
"""

import functools
import hashlib
import json
from pathlib import Path
from typing import Any

from rbfis_codec.kernels import builds, sources
from rbfis_codec.kernels.builds import BuildTarget, Platform

FOLDER = Path(__file__).parent / "built"
INDEX = FOLDER / "index.json"

_SUFFIXES = {builds.WINDOWS: ".dll", builds.MACOS: ".dylib", builds.WASM.platform.system: ".o"}


def modules(*, decoding: bool = False) -> list[str]:
    """The modules that have entries, or only those with an entry that decodes."""
    if index := _index():
        return list(index["decoding" if decoding else "digests"])
    return sources.modules_with_entries(decoding=decoding)


def digest(module: str) -> str:
    return _index().get("digests", {}).get(module) or sources.digest(module)


def index_text() -> str:
    """What a wheel built from this source has as its index."""
    digests = {module: digest(module) for module in modules()}
    index = {"digests": digests, "decoding": modules(decoding=True), "probe": _probe_digest()}
    return json.dumps(index, indent=1)


def file_stem(module: str, target: BuildTarget) -> str:
    """A name that only code from this very source, for this very target, can have."""
    mark = _mark(digest(module), target.platform.triple, target.build)
    return f"{_short_name(module)}-{mark}-{target.platform.name}-{target.build.name}"


def library_path(module: str, target: BuildTarget) -> Path:
    """For WebAssembly this is an object file, since the modules are linked into one decoder."""
    return FOLDER / (file_stem(module, target) + _suffix(target.platform))


def wasm_path() -> Path:
    """Of the linked decoder."""
    stems = [file_stem(module, builds.WASM) for module in modules(decoding=True)]
    return FOLDER / f"decoder-{_mark(*stems)}.wasm"


def probe_path(platform: Platform) -> Path:
    """Of the library that `processor` uses. Only a platform with a choice of builds has one."""
    return FOLDER / f"processor-{_mark(_probe_digest(), platform.triple)}-{platform.name}{_suffix(platform)}"


def ir_path(module: str) -> Path:
    """Where a build keeps what the front end made of the module."""
    return FOLDER / f"{_short_name(module)}-{_mark(sources.ir_digest(module))}.ir"


def wheel_files(platform: Platform) -> list[Path]:
    """All that the platform's wheel carries, apart from the index."""
    targets = [BuildTarget(platform, build) for build in platform.builds]
    paths = [library_path(module, target) for module in modules() for target in targets]
    if len(targets) > 1:
        paths.append(probe_path(platform))
    return [*paths, wasm_path()]


@functools.cache
def _index() -> dict[str, Any]:
    try:
        return json.loads(INDEX.read_bytes())
    except FileNotFoundError:
        return {}


def _probe_digest() -> str:
    return _index().get("probe") or sources.probe_digest()


def _mark(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def _short_name(module: str) -> str:
    return module.removeprefix("rbfis_codec.")


def _suffix(platform: Platform) -> str:
    return _SUFFIXES.get(platform.system, ".so")
