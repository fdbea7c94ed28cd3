"""Which source a module's machine code comes from. Only a checkout and a build read it."""

import functools
import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

_IMPORT = re.compile(
    rb"^ *(?:from (rbfis_codec\S*) import (\([^)]*|.*)|import (rbfis_codec\S*))", re.MULTILINE
)
_ENTRY, _DECODING_ENTRY = re.compile(rb"\n@entry\("), re.compile(rb"\n@entry\([^@]*decodes=True")

_KERNELS = "rbfis_codec.kernels"
_FRONT_END = f"{_KERNELS}.compiler.module_ir"
_BACK_END = f"{_KERNELS}.compiler.back_end"
_LINKING = f"{_KERNELS}.compiler.linking"
_LANES = f"{_KERNELS}.lanes"
_ONLY_FOR_LANES = {_LANES, f"{_KERNELS}.compiler.lane_code", f"{_KERNELS}.compiler.lane_replacements"}


def modules_with_entries(*, decoding: bool = False) -> list[str]:
    """All of them, or those with an entry that decodes."""
    return list(_modules_matching(_DECODING_ENTRY if decoding else _ENTRY))


def ir_digest(module: str) -> str:
    """Of the module, the front end, and every module of the package that they import, however indirectly."""
    return _digest(_covered(module, [_FRONT_END]))


def digest(module: str) -> str:
    """Likewise, with the back end and the linking."""
    return _digest(_covered(module, [_FRONT_END, _BACK_END, _LINKING]))


def probe_digest() -> str:
    """Of the library that `processor` uses."""
    source = (PACKAGE / "kernels" / "compiler" / "processor.c").read_bytes()
    return hashlib.sha256(source + _digest({_LINKING}).encode()).hexdigest()


def size(module: str) -> int:
    """The number of modules that its code comes from, which says roughly how long it takes to compile."""
    return len(_covered(module, []))


@functools.cache
def _modules_matching(sign: re.Pattern[bytes]) -> tuple[str, ...]:
    paths = (path for path in PACKAGE.rglob("*.py") if sign.search(path.read_bytes()))
    names = (".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in paths)
    return tuple(sorted(name.removesuffix(".__init__") for name in names))


def _digest(modules: set[str]) -> str:
    hashes = [(module, _read(module)[0]) for module in sorted(modules)]
    return hashlib.sha256(repr(hashes).encode()).hexdigest()


def _covered(module: str, tools: list[str]) -> set[str]:
    # The package `kernels` leads to the code that checks and loads, which has no effect on machine code.
    own = _imported([module], {_KERNELS})
    unused = set() if _LANES in own else _ONLY_FOR_LANES
    return own | _imported(tools, {_KERNELS, *unused})


def _imported(modules: list[str], left_out: set[str]) -> set[str]:
    """The modules and all that they import, without going through those `left_out`."""
    found = set()
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name not in found and name not in left_out:
            found.add(name)
            waiting += _read(name)[1]
    return found


def forget() -> None:
    """Have `digest` read the files again."""
    _read.cache_clear()


@functools.cache
def _read(module: str) -> tuple[str, list[str]]:
    path = _path(module)
    source = path.read_bytes() if path else b""
    return hashlib.sha256(source).hexdigest(), list(_imports(source))


def _imports(source: bytes) -> Iterator[str]:
    for parent, names, whole in _IMPORT.findall(source):
        module = (parent or whole).decode()
        path = _path(module)
        if whole or not path or path.name != "__init__.py":
            yield module
        else:  # a package gives modules of its own, or names that its __init__ has
            inner = (f"{module}.{name.decode()}" for name in re.findall(rb"\w+", names))
            yield from (name if _path(name) else module for name in inner)


@functools.cache
def _path(module: str) -> Path | None:
    base = PACKAGE.parent.joinpath(*module.split("."))
    return next((path for path in (base.with_suffix(".py"), base / "__init__.py") if path.is_file()), None)
