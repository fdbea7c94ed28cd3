"""Joining the ES modules of js/ into one script, so that installing needs no JavaScript tools.

It understands only the forms that those modules use: `import { a, b } from "./path.js";`, and `export` in
front of a declaration. No two modules may export the same name.
"""

import re
from pathlib import Path

_FOLDER = Path(__file__).resolve().parent / "js"
_IMPORT = re.compile(r'^import \{[^}]*\} from "(?P<path>[^"]+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export (?P<keyword>const|class|function|async function) (?P<name>\w+)", re.MULTILINE)
_BLOCK_COMMENT = re.compile(r"^ */\*.*?\*/\n", re.MULTILINE | re.DOTALL)
_LINE_COMMENT = re.compile(r"(^| )// .*|^//$", re.MULTILINE)


def joined_script(main: str) -> str:
    """The module `main`, after all that it imports. Comments and indentation are left out."""
    sources: dict[Path, str] = {}
    _collect(_FOLDER / main, sources)
    *imported, main_source = sources.values()
    script = "".join(map(_in_own_scope, imported)) + main_source
    script = _LINE_COMMENT.sub("", _BLOCK_COMMENT.sub("", script))
    lines = (line.strip() for line in script.splitlines())
    return "".join(f"{line}\n" for line in lines if line)


def _collect(path: Path, sources: dict[Path, str]) -> None:
    """Add a module's source to `sources`, after those of the modules that it imports."""
    if path in sources:
        return
    source = path.read_text("utf-8")
    for statement in _IMPORT.finditer(source):
        _collect((path.parent / statement["path"]).resolve(), sources)
    sources[path] = _IMPORT.sub("", source)


def _in_own_scope(source: str) -> str:
    """A statement that runs a module, and declares only its exports."""
    names = ", ".join(export["name"] for export in _EXPORT.finditer(source))
    body = _EXPORT.sub(r"\g<keyword> \g<name>", source)
    return f"const {{ {names} }} = (() => {{\n{body}return {{ {names} }};\n}})();\n"
