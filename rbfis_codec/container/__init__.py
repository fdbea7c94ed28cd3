"""The `.rfi` file: a header, chunks and a checksum, as docs/format/container.md lays them out."""

from rbfis_codec.container.bound import Bound
from rbfis_codec.container.chunks import (
    SIGNATURE,
    Coded,
    Contents,
    Maps,
    Stream,
    Tile,
    read,
    stream_keys,
    write,
)
from rbfis_codec.container.header import Header, Window, check_work
from rbfis_codec.container.layers import Layer
from rbfis_codec.container.pages import CodedPages, page_overhead, write_pages
from rbfis_codec.container.palette import Palette
from rbfis_codec.container.preview import preview_cost, preview_end, read_preview, with_preview
from rbfis_codec.container.spans import Span

__all__ = [
    "SIGNATURE",
    "Bound",
    "Coded",
    "CodedPages",
    "Contents",
    "Header",
    "Layer",
    "Maps",
    "Palette",
    "Span",
    "Stream",
    "Tile",
    "Window",
    "check_work",
    "page_overhead",
    "preview_cost",
    "preview_end",
    "read",
    "read_preview",
    "stream_keys",
    "with_preview",
    "write",
    "write_pages",
]
