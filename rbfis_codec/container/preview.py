"""A file's preview, as docs/format/preview.md lays it out."""

from dataclasses import replace

from rbfis_codec.container import chunks
from rbfis_codec.container.chunks import PREVIEW, SIGNATURE, Contents
from rbfis_codec.container.fields import Cursor, chunk_size, damaged
from rbfis_codec.container.header import read_header
from rbfis_codec.container.pages import CodedPages
from rbfis_codec.errors import RbfisError


def read_preview(contents: Contents) -> Contents | None:
    """Check the preview, if there is one, and take it apart."""
    if contents.preview is None:
        return None
    try:
        preview = chunks.read(contents.preview, None)
        has_pages = len(CodedPages.of(contents.preview)) > 1
    except RbfisError as error:
        raise damaged(f"its preview is unreadable ({error})") from None
    own, picture = preview.header, contents.header
    if preview.preview is not None or has_pages:
        raise damaged("its preview has a preview or pages of its own")
    if own.width > picture.width or own.height > picture.height:
        raise damaged("its preview is larger than its picture")
    if own.colour.dtype != picture.colour.dtype or own.meaning != picture.meaning:
        raise damaged("its preview has other channels or another sample type than its picture")
    return preview


def with_preview(data: bytes, preview: bytes) -> bytes:
    """A file of one page, with this preview."""
    return chunks.write(replace(chunks.read(data, None), preview=preview))


def preview_cost(preview: bytes) -> int:
    """The bytes that it adds to a file."""
    return chunk_size(len(preview))


def preview_end(data: bytes) -> int:
    """Where the preview of a valid file ends, or 0 unless that is its first chunk."""
    cursor = Cursor(memoryview(data)[len(SIGNATURE) :])
    if read_header(cursor).version == 1 or cursor.rest[:1] != PREVIEW:
        return 0
    cursor.chunk()
    return len(data) - len(cursor.rest)
