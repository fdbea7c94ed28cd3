"""Putting the parts into one file: the ES module, or a page with the viewer."""

import base64
import json
import re
from pathlib import Path

from imagecodecs import deflate_encode

from rbfis_codec import container
from rbfis_codec.browser.manifest import manifest
from rbfis_codec.browser.scripts import joined_script
from rbfis_codec.browser.tables import PackedTables
from rbfis_codec.errors import RbfisError
from rbfis_codec.kernels import loading

MAX_PIXELS = 2**26  # of a picture in a browser
MAX_CANVAS_SIDE = 32767

_FOLDER = Path(__file__).parent
_BEST_DEFLATE_LEVEL = 12
_PLACEHOLDER = re.compile(r"/\*(?P<name>[A-Z]+)\*/")  # in viewer.html


def module_text() -> str:
    """An ES module that needs no other file."""
    return _embedded() + joined_script("module/main.js")


def page_text(data: bytes | None = None, name: str = "") -> str:
    """The viewer, opened on the file `data` if there is one."""
    file = None
    rest = b""
    if data is not None:
        _check_viewable(data)
        end = container.preview_end(data)
        file = {"name": name, "start": base64.b64encode(data[:end]).decode()}
        rest = data[end:]
    parts = {
        "STYLE": (_FOLDER / "viewer.css").read_text("utf-8"),
        "FILE": json.dumps(file).replace("<", "\\u003c"),  # so that no name can end its element
        "SCRIPT": _embedded() + joined_script("viewer/main.js"),
        "REST": json.dumps(base64.b64encode(rest).decode()),
    }
    template = (_FOLDER / "viewer.html").read_text("utf-8")
    return _PLACEHOLDER.sub(lambda placeholder: parts[placeholder["name"]], template)


def _check_viewable(data: bytes) -> None:
    header = container.read(data, MAX_PIXELS).header
    if max(header.width, header.height) > MAX_CANVAS_SIDE:
        raise RbfisError(
            f"{header.width} x {header.height} is past the limit of {MAX_CANVAS_SIDE} pixels a side"
        )


def _embedded() -> str:
    """The statement that gives js/module/embedded.js the limits, and all that a worker is made of."""
    tables = PackedTables()
    worker_script = (
        '"use strict";\n' + _constant("MANIFEST", manifest(tables)) + joined_script("worker/main.js")
    )
    embedded = {
        "maxPixels": MAX_PIXELS,
        "maxCanvasSide": MAX_CANVAS_SIDE,
        "script": _deflated_text(worker_script.encode()),
        "code": _deflated_text(loading.webassembly()),
        "tables": [[_deflated_text(plane) for plane in table] for table in tables],
    }
    return _constant("EMBEDDED", embedded)


def _constant(name: str, value: object) -> str:
    return f"const {name} = {json.dumps(value, separators=(',', ':'))};\n"


def _deflated_text(part: bytes) -> str:
    """Each part is deflated by itself, so that it gets Huffman codes of its own.

    Base64 adds a third, but a server's gzip takes nearly all of that back.
    """
    return base64.b64encode(deflate_encode(part, _BEST_DEFLATE_LEVEL)).decode()
